"""How often the statistical verdict is wrong.

    python benchmarks/calibration.py [--seeds 200] [--controlled]

For each seed, `compare` judges a right formula, and that formula with one term 5% too high or too
low. It adds replications as it does for `lotsim validate`. The system is a newsvendor; with
`--controlled`, it is each of three whose verdicts rest on control variates. The exit status is
1 if the right formula is called `differs` for more than 5% of the seeds, or a wrong one is ever
called `agrees`.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from analytic.newsvendor import Parameters, Policy
from lotsim.inputs.sources import case_from, read
from sim import Time
from sim.replications import engines
from sim.replications.parallel import Compute
from validation.claims import Claims, Settings, claims_of
from validation.comparison import agreement, compare, corrected_confidence, until_clear
from validation.system import Case, Experiment
from validation.systems.newsvendor import SYSTEM
from validation.verdicts import Verdict

RIGHT = "right"
SLIP = 0.05
MOST_FALSE_ALARMS = 0.05

# Skewed demand, with a large order so that every term is common and the runs are short.
CASE = Case(
    SYSTEM,
    Parameters(
        distribution="gamma", demand_mean=100, demand_sd=25, price=10, unit_cost=4, salvage_value=1
    ),
    "exact",
    Policy(quantity=190),
)
# The first 20 replications are too few to settle the right formula, so more must be added.
PERIODS = 200
MOST_REPLICATIONS = 200

CONTROLLED = (
    "rq-textbook",
    "ss-textbook",
    {
        "model": "serial",
        "parameters": {
            "demand_mean": 5,
            "backorder_cost": 19,
            "stages": [{"holding_cost": 2, "lead_time": 1}, {"holding_cost": 1, "lead_time": 1}],
        },
    },
)

Counts = Mapping[str, Counter[Verdict]]


def formulas(right: Claims) -> dict[str, Claims]:
    """The right formula, and for each term that is not 0, one `SLIP` too high and one too low."""
    found = {RIGHT: right}
    for name, value in right.terms.items():
        if not value:
            continue
        for slip in (SLIP, -SLIP):
            terms = {**right.terms, name: value * (1 + slip)}
            found[f"{name} {slip:+.0%}"] = replace(right, terms=terms)
    return found


def experiment() -> Experiment:
    """The newsvendor's own, cut to `PERIODS` periods and at most `MOST_REPLICATIONS`."""
    (usual,) = CASE.experiments()
    time = Time(unit="period", warmup=1, horizon=1 + PERIODS)
    scenario = usual.scenario.model_copy(update={"time": time})
    return replace(usual, scenario=scenario, most_replications=MOST_REPLICATIONS)


@contextmanager
def replications_remembered() -> Iterator[None]:
    """Simulate each replication of one scenario once. It does not depend on the formula."""
    simulate, known = engines.replicate, {}

    def remembered(scenario: Any, seed: int, number: int, *rest: Any) -> Any:
        if (seed, number) not in known:
            known[seed, number] = simulate(scenario, seed, number, *rest)
        return known[seed, number]

    with patch.object(engines, "replicate", remembered):
        yield


def count_verdicts(seeds: int, tolerance: float | None = None) -> Counts:
    """How often each of the newsvendor's formulas gets each verdict, over so many seeds."""
    counts: dict[str, Counter[Verdict]] = defaultdict(Counter)
    candidates, experiments = formulas(claims_of(CASE)), [experiment()]
    for seed in range(seeds):
        settings = Settings(seed=seed, tolerance=tolerance, compute=Compute("simpy", 1))
        with replications_remembered():
            for name, claims in candidates.items():
                counts[name][compare(claims, experiments, settings).verdict] += 1
    return counts


def count_controlled(source: Any, seeds: int) -> Counts:
    """The replications that the right formula needed are judged against the wrong ones too."""
    counts: dict[str, Counter[Verdict]] = defaultdict(Counter)
    case = case_from(read(source)).solved()
    right, (usual,) = claims_of(case), case.experiments()
    for seed in range(seeds):
        settings = Settings(seed=seed, seconds=30, compute=Compute("compiled", 1))
        level = corrected_confidence([usual], settings)
        measured = until_clear(right, usual, settings, level)
        for name, claims in formulas(right).items():
            counts[name][agreement(claims, [measured], settings, level).verdict] += 1
    return counts


def failures(counts: Counts) -> list[str]:
    """The formulas that were misjudged too often."""
    failed = []
    for name, seen in counts.items():
        if name == RIGHT:
            is_misjudged = seen[Verdict.DIFFERS] > MOST_FALSE_ALARMS * seen.total()
        else:
            is_misjudged = seen[Verdict.AGREES] > 0
        if is_misjudged:
            failed.append(name)
    return failed


def main() -> int:
    """Run the study that the command line asks for, and return the exit status."""
    parser = argparse.ArgumentParser(description="Count the verdicts on right and wrong formulas.")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--controlled", action="store_true")
    given = parser.parse_args()
    seeds = given.seeds
    if seeds < 1:
        parser.error(f"--seeds: {seeds} is too few; ask for 1 or more")
    if given.controlled:
        return max(report(count_controlled(source, seeds)) for source in CONTROLLED)
    return report(count_verdicts(seeds))


def report(counts: Counts) -> int:
    """Print the counts as a table. Return 1 if any formula was misjudged too often, or else 0."""
    print(f"{'formula':26}", *(f"{verdict:>13}" for verdict in Verdict))
    for name, seen in counts.items():
        print(f"{name:26}", *(f"{seen[verdict]:13}" for verdict in Verdict))
    failed = failures(counts)
    print(f"Misjudged: {', '.join(failed)}" if failed else "Calibrated.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
