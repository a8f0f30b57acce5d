"""How often nominal 95% intervals cover exact values, with a fixed number and with a precision.

python benchmarks/intervals.py [SEEDS]

Both systems use a base stock, so they are exactly in their steady state after one lead time.
"""

import sys
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.stats import poisson

from sim import Scenario, simulate
from sim.replications.engines import load_kernel

LOW, HIGH = 0.93, 0.97
HOLDING, BACKORDER, LEVEL, RATE, LEAD, DISCOUNT = 1.0, 9.0, 13, 5.0, 2, 0.004
SPAN = 500


class Known(NamedTuple):
    """A scenario, with its exact average cost, NPV and fill rate."""

    scenario: Scenario
    exact: dict[str, float]


def known(periodic: bool) -> Known:
    """Net stock is the level less a Poisson demand of mean RATE * LEAD, in either system."""
    demand: dict[str, object] = {"kind": "poisson", "rate": RATE}
    policy: dict[str, object] = {"kind": "base-stock", "order_up_to": LEVEL}
    if periodic:
        demand = {"kind": "periodic", "period": 1, "size": {"dist": "poisson", "mean": RATE}}
        policy["review_period"] = 1
    shop = {
        "initial": LEVEL,
        "holding_cost": HOLDING,
        "demand": demand | {"backorder_cost": BACKORDER},
        "supply": {"lead_time": LEAD - 1 if periodic else LEAD},
        "policy": policy,
    }
    time, money = {"warmup": LEAD, "horizon": LEAD + SPAN}, {"discount_rate": DISCOUNT}
    scenario = Scenario.model_validate({"time": time, "money": money, "stock": {"shop": shop}})

    def waiting(periods: int) -> float:
        units = np.arange(LEVEL, 200)
        return float((units - LEVEL) @ poisson.pmf(units, RATE * periods))

    cost = HOLDING * (LEVEL - RATE * LEAD + waiting(LEAD)) + BACKORDER * waiting(LEAD)
    late = (waiting(LEAD) - waiting(LEAD - 1)) / RATE
    exact = {
        "average cost": cost,
        "NPV": cost * float(np.expm1(-DISCOUNT * SPAN)) / DISCOUNT,
        "fill rate": 1 - late if periodic else float(poisson.cdf(LEVEL - 1, RATE * LEAD)),
    }
    return Known(scenario, exact)


def coverage(case: Known, precision: float | None, seeds: int) -> dict[str, float]:
    """The share of seeds whose interval holds each exact value.

    With them come the mean number of replications, and the number of runs that warned.
    """
    shares: dict[str, float] = defaultdict(float)
    for seed in range(seeds):
        result = simulate(case.scenario, precision=precision, seed=seed, workers=1)
        found = (result.average_cost, result.npv, result.stocks["shop"].fill_rate)
        for (name, exact), estimate in zip(case.exact.items(), found, strict=True):
            shares[name] += (estimate.low <= exact <= estimate.high) / seeds
        shares["replications"] += result.replications / seeds
        if result.warnings:
            shares["warned"] += 1
    return shares


def main(seeds: int) -> bool:
    """Print the table, and say whether every coverage lies between `LOW` and `HIGH`."""
    load_kernel()
    print("| Review | Precision | Replications | Average cost | NPV | Fill rate | Warnings |")
    print("| --- " * 7 + "|")
    passed = True
    for periodic in (False, True):
        case = known(periodic)
        for precision in (None, 0.015):
            shares = coverage(case, precision, seeds)
            passed &= all(LOW <= round(shares[name], 9) <= HIGH for name in case.exact)
            cells = [
                "periodic" if periodic else "continuous",
                f"{precision:.1%}" if precision else "none",
                f"{shares['replications']:.0f}",
                *(f"{shares[name]:.1%}" for name in case.exact),
                f"{shares['warned']:.0f}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
    return passed


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    sys.exit(0 if main(seeds) else 1)
