"""Whether a fitted demand behaves like the history that it came from."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsim.outputs.tables import number
from sim import PeriodicDemand
from sim.randomness.sizes import periodic_sizes
from sim.randomness.streams import Streams
from sim.scenario.distributions import Floats

SERVICE, NEAR_ENOUGH = 0.95, 0.03
"""A base stock that serves the first share on the fit should do so within the second in truth."""

_WINDOWS = (1, 2, 4, 7)
_FEWEST_SERIES, _PERIODS = 50, 30_000
# A gap counts if it is so many standard errors, and also this share (or as many points, halved).
_ERRORS, _MATERIAL = 3.0, 0.1
_BATCHES = 12


@dataclass(frozen=True)
class Check:
    """`faults` say how the fit differs.

    `doubts` say how far its service may be from the truth, by the periods that a stock covers.
    """

    faults: list[str]
    doubts: dict[int, float]


def check_fit(values: Floats, table: dict[str, Any]) -> Check:
    """Set the history among many series of its length, which the simulator draws from the table."""
    if not np.ptp(values):
        return Check([], {})
    drawn, history = _series(table, len(values)), values[None, :]
    windows = [each for each in _WINDOWS if each == 1 or 4 * each <= len(values)]
    # Where the history has a 0, a continuous fit has a crumb.
    crumb = 0.05 * values.mean()
    if (values == values.round()).all():
        crumb = max(crumb, 0.5)
    figures: dict[str, Any] = {
        "mean": lambda series: series.mean(axis=1),
        "standard deviation": lambda series: series.std(axis=1),
        "share of periods with next to no demand": lambda series: (series < crumb).mean(axis=1),
    }
    for window in windows:
        name = "top twentieth of demand"
        if window > 1:
            name += f" over {window} periods"
        figures[name] = lambda series, window=window: _top(_sums(series, window))
    faults = []
    for name, figure in figures.items():
        own, fitted = float(figure(history)[0]), figure(drawn)
        material = _MATERIAL * (0.5 if name.startswith("share") else own)
        if abs(own - fitted.mean()) > max(_ERRORS * fitted.std(), material):
            faults.append(f"its {name} is {number(fitted.mean(), 3)}, against {number(own, 3)}")
    doubts = {}
    for window in windows:
        level = _level(drawn, window)
        short = _short(history, window, level)[0]
        luck = _fill_rates(drawn, window, level).std()
        served = 1 - short.sum() / values.sum()
        if abs(served - SERVICE) > max(_ERRORS * luck, NEAR_ENOUGH):
            faults.append(
                f"a stock that serves {SERVICE:.0%} on it serves {served:.0%} of the history"
            )
        error = max(luck, _standard_error(short - (1 - served) * values) / values.mean())
        doubts[window] = min(abs(served - SERVICE) + _ERRORS * error, SERVICE)
    return Check(faults, doubts)


def _series(table: dict[str, Any], length: int) -> Floats:
    """A row for each, all from the start of the season."""
    demand = PeriodicDemand(**table)
    stride = len(demand.season) * math.ceil(length / len(demand.season))
    count = max(_PERIODS // stride, _FEWEST_SERIES if stride < _PERIODS else 10)
    draw = periodic_sizes("check", demand, Streams(0, 0))
    return draw(count * stride).reshape(count, -1)[:, :length]


def _sums(series: Floats, window: int) -> Floats:
    """Of each period and those before it, going round at the start."""
    return sum((np.roll(series, back, axis=1) for back in range(1, window)), series)


def _top(series: Floats) -> Floats:
    count = math.ceil(series.shape[1] / 20)
    top: Floats = np.partition(series, -count, axis=1)[:, -count:].mean(axis=1)
    return top


def _short(series: Floats, window: int, level: float) -> Floats:
    """What a base stock that has to cover `window` periods leaves unserved in each."""
    short: Floats = np.clip(_sums(series, window) - level, 0.0, series)
    return short


def _fill_rates(series: Floats, window: int, level: float) -> Floats:
    rates: Floats = 1 - _short(series, window, level).sum(axis=1) / (series.sum(axis=1) + 1e-300)
    return rates


def _level(series: Floats, window: int) -> float:
    from scipy.optimize import brentq

    sums, allowed = _sums(series, window), (1 - SERVICE) * series.sum()
    if not allowed:
        return 0.0
    top = float(sums.max())
    return float(
        brentq(lambda s: np.clip(sums - s, 0.0, series).sum() - allowed, 0, top, xtol=1e-4 * top)
    )


def _standard_error(values: Floats) -> float:
    """Of the mean, from batches, since shortages come in runs."""
    means = [each.mean() for each in np.array_split(values, min(_BATCHES, len(values)))]
    return float(np.std(means, ddof=1) / math.sqrt(len(means)))
