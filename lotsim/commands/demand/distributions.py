"""Distributions for a period's demand, ranked on one scale.

Every candidate keeps the mean. On whole numbers each is scored by the chance that it gives to each
count, a continuous one by rounding. Otherwise all share the chance of a zero, and are scored by
their density. So a chance is never compared with a density.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim.scenario.distributions import Floats

SEASONAL_POISSON = "Poisson, with a seasonal mean"

_SMALL_COUNT = 10
_MOST_OBSERVED = 12
_MOST_LISTED = 200
# The simulator counts a normal draw below 0 as 0; this far from 0, that adds under 0.1%.
_NORMAL_MARGIN = 2.5


@dataclass(frozen=True)
class Fit:
    """`size` and `chance` are those of periodic demand. `aic` is Akaike's: lower is better."""

    name: str
    size: float | dict[str, Any]
    chance: float
    aic: float


def fit(values: Floats, widening: float = 1.0) -> list[Fit]:
    """The best first. `widening` restores the spread that fitting a season took away."""
    positive = values[values > 0]
    chance = len(positive) / len(values)
    if not len(positive):
        return [Fit("fixed", 0.0, 1.0, math.nan)]
    if np.ptp(positive) <= 1e-9 * positive.max():
        return [Fit("fixed", float(positive.mean()), chance, math.nan)]
    whole = bool(np.all(values == np.round(values)))
    fits = list(_counts(values)) if whole else []
    # Rounding a small continuous amount would move its mean, and not rounding it sells fractions.
    if not whole or positive.mean() >= _SMALL_COUNT:
        fits += _amounts(values, whole, widening)
    ranked = sorted((each for each in fits if math.isfinite(each.aic)), key=lambda each: each.aic)
    return [replace(e, name=f"{e.name}, with zeros") if e.chance < 1 else e for e in ranked]


def seasonal_poisson(counts: Floats, factors: Floats, mean: float) -> Fit:
    """Counts whose mean follows the season. It is scored as a density, as their ratios are."""
    from scipy import stats

    logs = stats.poisson.logpmf(counts, mean * factors) + (counts > 0) * np.log(factors)
    return Fit(SEASONAL_POISSON, {"dist": "poisson", "mean": mean}, 1.0, _aic(logs, 1))


def _aic(logs: Floats, parameters: int) -> float:
    return 2 * parameters - 2 * float(np.sum(logs))


def _counts(values: Floats) -> Iterator[Fit]:
    from scipy import optimize, stats

    mean, variance = float(values.mean()), float(values.var(ddof=1))
    size: dict[str, Any] = {"dist": "poisson", "mean": mean}
    yield Fit("Poisson", size, 1.0, _aic(stats.poisson.logpmf(values, mean), 1))

    if np.mean(values == 0) > math.exp(-mean):
        busy = values[values > 0].mean()
        rate = optimize.brentq(lambda x: x / -math.expm1(-x) - busy, 1e-12, busy + 1)
        chance = min(mean / rate, 1.0)
        zero = math.log1p(chance * math.expm1(-rate))
        logs = np.where(values == 0, zero, math.log(chance) + stats.poisson.logpmf(values, rate))
        yield Fit("Poisson", {"dist": "poisson", "mean": rate}, chance, _aic(logs, 2))

    if variance > mean * (1 + 1e-6) and mean < _MOST_LISTED:
        law = stats.nbinom(mean**2 / (variance - mean), mean / variance)
        # The simulator takes it as a list of chances, which has to be short enough to paste.
        if law.sf(_MOST_LISTED) < 1e-6:
            counts = np.arange(int(law.ppf(1e-6)), int(law.isf(1e-6)) + 1)
            size = _discrete(counts, law.pmf(counts))
            yield Fit("negative binomial", size, 1.0, _aic(law.logpmf(values), 2))

    seen, times = np.unique(values, return_counts=True)
    if len(seen) <= _MOST_OBSERVED and len(values) >= 3 * len(seen):
        logs = np.log(times / len(values)) * times.astype(float)
        yield Fit("observed shares", _discrete(seen, times), 1.0, _aic(logs, len(seen) - 1))


def _discrete(values: Any, weights: Any) -> dict[str, Any]:
    return {"dist": "discrete", "values": values.tolist(), "weights": weights.tolist()}


def _amounts(values: Floats, whole: bool, widening: float) -> Iterator[Fit]:
    from scipy import stats

    positive = values[values > 0]
    zeros, chance = len(values) - len(positive), len(positive) / len(values)
    mean, sd = float(positive.mean()), float(positive.std(ddof=1))
    log_variance = math.log1p((sd / mean) ** 2)
    laws = {
        "gamma": stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
        "lognormal": stats.lognorm(log_variance**0.5, scale=mean * math.exp(-log_variance / 2)),
        "exponential": stats.expon(scale=mean),
    }
    if mean >= _NORMAL_MARGIN * sd * widening:
        laws["normal"] = stats.norm(mean, sd)
    for name, law in laws.items():
        logs = _rounded(law, positive) if whole else law.logpdf(positive)
        nothing = 1 - chance
        if whole:
            nothing += chance * law.cdf(0.5)
        logs = np.append(logs + math.log(chance), zeros * math.log(nothing) if zeros else 0.0)
        size: dict[str, Any] = {"dist": name, "mean": mean}
        if name != "exponential":
            size["sd"] = sd * widening
        parameters = len(size) - 1
        if zeros:
            parameters += 1  # The chance of a zero.
        yield Fit(name, size, chance, _aic(logs, parameters))


def _rounded(law: Any, counts: Floats) -> Floats:
    """The log of the chance of rounding to each count; where that is lost, of the density."""
    low, high = counts - 0.5, counts + 0.5
    upper = counts > law.mean()
    chances = np.where(upper, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
    usable = (chances > 1e-300) & (law.std() < 1e6)
    return np.asarray(np.where(usable, np.log(np.maximum(chances, 1e-300)), law.logpdf(counts)))
