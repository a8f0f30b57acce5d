"""Whether a proposed demand gives the right stock: `python benchmarks/fits.py [HISTORIES [SEED]]`.

Each daily history, of 12 weeks to 3 years, comes from a known law. A base stock is set to serve 95%
of the demand that `lotsim.demand` proposes, and then faces the law's next 13 weeks, many times.

The exit status is 1 if any fill rate is more than 3 points off and no warning applies to it.
"""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.optimize import brentq

import lotsim
from sim import HistoryDemand, PeriodicDemand
from sim.randomness.sizes import periodic_sizes, recorded_sizes
from sim.randomness.streams import Streams

Law = Callable[[np.ndarray], np.ndarray]
SERVICE, NEAR_ENOUGH, DRAWN = 0.95, 0.03, 91 * 2000
LENGTHS, LEAD_TIMES = (84, 182, 364, 728, 1092), (0, 1, 3, 6)


def _counts(random: Generator) -> Law:
    """Poisson counts around a mean that varies by up to 40% from day to day."""
    level, shape = 10 ** random.uniform(0.3, 2.3), random.uniform(0.05, 0.4) ** -2
    return lambda factors: random.poisson(
        level * factors * random.gamma(shape, 1 / shape, len(factors))
    )


def closed_days(random: Generator) -> Law:
    """A weekly season, with no sales on the last day or two of each week."""
    counts, week = _counts(random), random.uniform(0.7, 1.4, 7)
    week[random.integers(5, 7) :] = 0
    return lambda days: counts(week[days % 7])


def rare_weekend_sales(random: Generator) -> Law:
    """Counts on weekdays, and now and then one to three units on a Saturday or a Sunday."""
    counts, chance = _counts(random), random.uniform(0.02, 0.2)
    return lambda days: np.where(
        days % 7 < 5,
        counts(np.ones(len(days))),
        (random.random(len(days)) < chance) * random.integers(1, 4, len(days)),
    )


def intermittent(random: Generator) -> Law:
    """A sale of geometric size on 8% to 50% of the days."""
    chance, size = random.uniform(0.08, 0.5), random.uniform(1.2, 12)
    return lambda days: (random.random(len(days)) < chance) * random.geometric(1 / size, len(days))


def promotions(random: Generator) -> Law:
    """Counts whose mean is 1.5 to 4 times as high in some weeks, which come at random."""
    counts, chance, lift = _counts(random), random.uniform(0.04, 0.15), random.uniform(1.5, 4)

    def law(days: np.ndarray) -> np.ndarray:
        weeks = np.repeat(random.random(len(days) // 7) < chance, 7)
        return counts(np.where(weeks, lift, 1.0))

    return law


def trend(random: Generator) -> Law:
    """Counts whose mean grows or falls exponentially, at a yearly rate from -0.25 to 0.4."""
    counts, growth = _counts(random), random.uniform(-0.25, 0.4)
    return lambda days: counts(np.exp(growth * days / 365))


def fill_rate(demands: np.ndarray, level: float, lead_time: int) -> float:
    """Each morning's order brings the position up to the level. What is short waits."""
    before = np.convolve(demands, [0] + [1] * lead_time)[: len(demands)]
    return float(np.minimum(demands, np.maximum(level - before, 0)).sum() / demands.sum())


def base_stock(table: dict[str, Any], lead_time: int) -> float:
    """The level that serves the share `SERVICE` of the demand that this table describes."""
    if table["kind"] == "history":
        drawn = recorded_sizes("shop", HistoryDemand(**table), Streams(12345, 0))(DRAWN)
    else:
        drawn = periodic_sizes("shop", PeriodicDemand(**table), Streams(12345, 0))(DRAWN)
    most = (lead_time + 1) * drawn.max()
    return float(brentq(lambda level: fill_rate(drawn, level, lead_time) - SERVICE, 0, most))


def applies(warning: str, lead_time: int) -> bool:
    """A warning about longer lead times excuses nothing."""
    safe = re.search(r"stock for more than (\d+)", warning)
    return not safe or lead_time + 1 > int(safe[1])


def main(count: int = 200, seed: int = 0) -> int:
    """Try so many histories, print the tallies by law and by length, and return the exit status."""
    kinds = (closed_days, rare_weekend_sales, intermittent, promotions, trend)
    tallies: dict[str, Counter[str]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            random = np.random.default_rng([seed, number])
            kind = kinds[number % len(kinds)]
            law = kind(random)
            length, lead_time = random.choice(LENGTHS), random.choice(LEAD_TIMES)
            dates = pd.date_range("2024-01-01", periods=length)
            file = Path(folder, "sales.csv")
            pd.DataFrame({"date": dates, "units": law(np.arange(length))}).to_csv(file, index=False)
            found = lotsim.demand(file, unit="day")
            level = base_stock(found.demand, lead_time)
            served = fill_rate(law(length + np.arange(DRAWN) % 91), level, lead_time)
            is_off = abs(served - SERVICE) > NEAR_ENOUGH
            is_warned = any(applies(each, lead_time) for each in found.warnings)
            for name in (kind.__name__, f"{length:>4} days", "~all"):
                tallies.setdefault(name, Counter()).update(
                    histories=1,
                    warned=int(bool(found.warnings)),
                    applies=int(is_warned),
                    bootstrap=int(found.fit == "bootstrap"),
                    off=int(is_off),
                    silent=int(is_off and not is_warned),
                )
            if is_off and not is_warned:
                print(f"{number}: {kind.__name__}, {length} days, {found.fit} serves {served:.1%}")
    print(pd.DataFrame(tallies).T.sort_index().rename({"~all": "all"}))
    return 1 if tallies["~all"]["silent"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
