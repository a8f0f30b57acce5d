"""What a series shows besides its mean: a trend, a season and memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotsim.inputs.history.periods import PERIODS
from lotsim.inputs.history.record import History
from sim.scenario.distributions import Floats

LEVEL = 0.01
"""The chance that each test finds a pattern in a series that has none."""

SELDOM, UNEVEN = 1.32, 0.49
PATTERNS = (("smooth", "erratic"), ("intermittent", "lumpy"))
"""By whether sales are seldom, and then uneven; after Syntetos, Boylan and Croston (2005)."""

_FEWEST_PERIODS = 12
_FEWEST_CYCLES = 3


@dataclass(frozen=True)
class Patterns:
    """`trend` is in units a period, each period. `season` starts with the history's first period.

    Each p is that of the test for no such pattern, and is NaN where the series is too short.
    """

    autocorrelation: float
    trend: float
    trend_p: float
    season: tuple[float, ...]
    season_p: float
    factors: Floats
    """Each period's seasonal factor; all are 1 when no season is found."""


def autocorrelation(values: Floats) -> float:
    """At lag 1."""
    centred = values - values.mean()
    if len(values) < 3 or np.ptp(values) <= 1e-12 * np.abs(values).max():
        return math.nan
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def lumpiness(values: Sequence[float]) -> tuple[float, float]:
    """The periods for each one with a sale, and the squared cv of those sales."""
    sales = np.array([each for each in values if each > 0])
    if not len(sales):
        return math.inf, 0.0
    return len(values) / len(sales), float(sales.var() / sales.mean() ** 2)


def pattern_of(values: Sequence[float]) -> str:
    """The class of the demand: smooth, erratic, intermittent or lumpy."""
    interval, spread = lumpiness(values)
    even, uneven = PATTERNS[1] if interval >= SELDOM else PATTERNS[0]
    return uneven if spread >= UNEVEN else even


def find_patterns(history: History) -> Patterns:
    """Fit a line and a season by least squares, and test each by an F test at `LEVEL`."""
    values = np.array(history.values)
    times, places = _calendar(history)
    line = np.column_stack([np.ones(len(values)), times - times.mean()])
    season: tuple[float, ...] = ()
    trend_p = season_p = math.nan
    design, factors = line, np.ones(len(values))
    testable = len(values) >= _FEWEST_PERIODS and np.ptp(values) > 0
    present, members, counts = np.unique(places, return_inverse=True, return_counts=True)
    if testable and len(present) > 1 and counts.min() >= _FEWEST_CYCLES:
        seasonal = np.column_stack([line, np.eye(len(present))[members][:, 1:]])
        season_p = _f_test(values, line, seasonal)
        if season_p < LEVEL:
            design = seasonal
    slope = float(np.linalg.lstsq(design, values, rcond=None)[0][1])
    if testable:
        trend_p = _trend_test(values, design)
    if design is not line:
        level = np.full(len(values), values.mean())
        if trend_p < LEVEL:
            level += slope * line[:, 1]
        if level.min() <= 0:
            level = np.ones(len(values))
        ratios = np.bincount(members, values) / np.bincount(members, level)
        # Days that never appear, such as skipped weekends, are left out of the cycle.
        season = tuple((ratios / ratios.mean()).tolist())
        factors = np.array(season)[members]
    trend = slope if len(values) > 1 else math.nan
    return Patterns(autocorrelation(values), trend, trend_p, season, season_p, factors)


def _calendar(history: History) -> tuple[Floats, Floats]:
    """Each period's time from the first, and its place in the seasonal cycle."""
    times = np.arange(len(history.values), dtype=float)
    if history.period is None:
        return times, np.zeros(len(times))
    period = PERIODS[history.period]
    if history.dates:
        origin = history.dates[0].toordinal()
        times = np.array([period.number(day, origin) for day in history.dates], dtype=float)
        times -= times[0]
    return times, times % (period.cycle or 1)


def _residuals(values: Floats, design: Floats) -> Floats:
    return np.asarray(values - design @ np.linalg.lstsq(design, values, rcond=None)[0])


def _f_test(values: Floats, small: Floats, large: Floats, inflation: float = 1.0) -> float:
    """The p of the larger design's extra columns."""
    from scipy.special import fdtrc

    floor = 1e-20 * float(values @ values)  # A perfect fit leaves only rounding.
    before, after = (max(np.sum(_residuals(values, x) ** 2), floor) for x in (small, large))
    extra, free = large.shape[1] - small.shape[1], (len(values) - large.shape[1]) / inflation
    return float(fdtrc(extra, free, max(before - after, 0.0) / extra / (after / free)))


def _trend_test(values: Floats, design: Floats) -> float:
    """A series with memory wanders, so it counts as fewer periods: n(1 − r)/(1 + r)."""
    residuals = _residuals(values, design)
    exact = np.abs(residuals).max() <= 1e-9 * values.max()
    memory = 0.0 if exact else max(0.0, autocorrelation(residuals))
    return _f_test(values, np.delete(design, 1, axis=1), design, (1 + memory) / (1 - memory))
