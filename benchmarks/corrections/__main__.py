"""Plant slips in the catalogue's deterministic formulas, and count those that the audit puts right.

    python -m benchmarks.corrections [MODEL ...] [--each-kind 1] [--seed 0]

A mutant counts if it moves a term by 0.1% at one of 300 random points that the audit does not see.
It is caught if the audit names every such term, and none that it leaves alone. It is corrected if,
with the audit's corrections, every term equals the original at those points. The exit status is 1
if under 99% of single slips are caught, under 90% are corrected, or any correction is false.
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.corrections.slips import Slip
from benchmarks.corrections.study import TWO_SLIPS, Study, Trial
from validation.systems.registry import catalogue_names

LEAST_CAUGHT, LEAST_CORRECTED = 0.99, 0.90


def trials_of(each_kind: int, seed: int, name: str) -> list[Trial]:
    """The marked audits of one model's mutants; none if its system is random."""
    study = Study(name, seed)
    return [] if study.is_random else list(study.trials(each_kind))


def row(label: str, trials: Sequence[Trial]) -> None:
    """Print how many slips were planted, caught, corrected and falsely reported."""
    counts = (
        sum(bool(getattr(t, key)) for t in trials) for key in ("caught", "corrected", "false")
    )
    print(f"{label:<22}{len(trials):>8}" + "".join(f"{each:>10}" for each in counts), flush=True)


def main() -> int:
    """Run the study and print its table. Returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=catalogue_names())
    parser.add_argument("--each-kind", type=int, default=1, help="most mutants a model and kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    trials: list[Trial] = []
    print(f"{'':<22}{'planted':>8}{'caught':>10}{'corrected':>10}{'false':>10}")
    with ProcessPoolExecutor() as pool:
        work = partial(trials_of, options.each_kind, options.seed)
        for found in filter(None, pool.map(work, options.models)):
            row(found[0].model, [each for each in found if each.kind != TWO_SLIPS])
            trials += found
    print()
    single = [each for each in trials if each.kind != TWO_SLIPS]
    for slip in Slip:
        row(slip, [each for each in single if each.kind == slip])
    row("all single slips", single)
    row(TWO_SLIPS, [each for each in trials if each.kind == TWO_SLIPS])
    for each in trials:
        if each.false or not each.caught or not (each.corrected or each.kind == TWO_SLIPS):
            what = "not corrected" if each.caught else "MISSED"
            if each.false:
                what = "FALSE"
            print(f"\n{what}: {each.model}, {each.kind}: {each.change}")
            print("".join(f"  {line}\n" for line in (*each.false, each.remark) if line), end="")
    caught, corrected = (sum(getattr(t, key) for t in single) for key in ("caught", "corrected"))
    is_short = caught < LEAST_CAUGHT * len(single) or corrected < LEAST_CORRECTED * len(single)
    return int(is_short or any(each.false for each in trials))


if __name__ == "__main__":
    sys.exit(main())
