"""Plant errors in every model's default form, and count those that the audit catches.

    python -m benchmarks.mutations [MODEL ...] [--each-kind 4] [--seed 0]

A mutant counts if, at any of 50 random points that the audit does not see, it moves an exact term
by 0.1% (2% if the term is random). It is caught if the audit names every such term, and no term
that the error leaves alone. The exit status is 1 if under 99% are caught, or an exact term of a
right form is accused. Approximations and bounds promise less, so they are reported apart.
"""

import argparse
import sys
import time
from collections.abc import Sequence

from analytic import Claim
from benchmarks.mutations.mutants import Kind
from benchmarks.mutations.study import Group, Trial, study
from sim.replications.engines import load_kernel
from validation.systems.registry import python_names
from validation.verdicts import Verdict

LEAST_CAUGHT = 0.99


def row(label: str, trials: Sequence[Trial], remark: str = "") -> None:
    """Print how many mutants were planted, how many count, and how many were caught."""
    counted = [each for each in trials if each.group is Group.EXACT]
    caught = sum(each.caught for each in counted)
    print(f"{label:<16}{len(trials):>8}{len(counted):>8}{caught:>8}  {remark}".rstrip(), flush=True)


def main() -> int:
    """Run the study and print its table. Returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=python_names())
    parser.add_argument("--each-kind", type=int, default=4, help="most mutants a model and kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    load_kernel()
    trials: list[Trial] = []
    accused = 0
    print(f"{'':<16}{'planted':>8}{'count':>8}{'caught':>8}  right form")
    for name in options.models:
        start = time.process_time()
        found = study(name, options.each_kind, options.seed)
        trials += found.trials
        wrong = [each for each in found.right.findings if each.verdict is Verdict.DIFFERS]
        accused += bool(found.right.failures) or any(each.claim is Claim.EXACT for each in wrong)
        row(name, found.trials, f"{found.right.verdict} ({time.process_time() - start:.0f} s)")
        for finding in wrong:
            print(f"  With no error planted: {finding.describe()}")
    print()
    for kind in Kind:
        row(kind, [each for each in trials if each.mutant.kind is kind])
    row("all", trials, f"{accused} accused in an exact term ({time.process_time():.0f} s)")
    print()
    for group in Group:
        seen = [bool(each.named) or each.failed for each in trials if each.group is group]
        print(f"{group}: {len(seen)}, of which {sum(seen)} are reported")
    for each in trials:
        if (each.moved and not each.caught) or each.named - each.touched:
            print(f"\nMissed, {each.model}, {each.group}: {each.mutant.label}")
            print(f"  moved {sorted(each.moved)}, named {sorted(each.named)}")
    counted = [each.caught for each in trials if each.group is Group.EXACT]
    return int(bool(accused) or sum(counted) < LEAST_CAUGHT * len(counted))


if __name__ == "__main__":
    sys.exit(main())
