"""Demand under pressure. Whatever pattern it has of its own stays, and the pressure is added."""

import cmath
import math
from typing import Any, assert_never

import numpy as np

from analytic import ModelError
from sim import (
    ConstantDemand,
    Discrete,
    Exponential,
    FlowDemand,
    Gamma,
    HistoryDemand,
    PeriodicDemand,
    PoissonDemand,
)
from sim.expressions.laws import Law, times
from sim.scenario.demand import AnyDemand, Demand
from sim.scenario.distributions import Distribution, mean_of, variance_of
from validation.stress.pressure import PATTERNS, Pressure, Shape

SEASON_PERIODS = 12


def pressed_demand(demand: AnyDemand, pressure: Pressure, year: bool, may_flow: bool) -> AnyDemand:
    """`may_flow` is false where a policy would answer a flow with an order at every moment."""
    as_written = demand
    demand = _with_law_as_factor(demand)
    terms = {key: getattr(demand, key) for key in Demand.model_fields}
    if pressure.history:
        return _recorded(demand, pressure, terms, may_flow)
    own = as_written.cv_over(pressure.period)
    cv = own if pressure.cv is None else pressure.cv
    same_cv = math.isclose(cv, own, rel_tol=1e-9) and (pressure.shape is Shape.SMOOTH or not cv)
    patterned = any(getattr(pressure, key) for key in PATTERNS)
    if same_cv and not patterned:
        return _forecast_missed(as_written, 1 + pressure.forecast_error)
    mean = demand.bare_rate * (1 + pressure.forecast_error)
    if cv and pressure.shape is Shape.LUMPY:
        if _shape_of(demand) != _PLAIN:
            raise ModelError(
                "shape: lumpy demand has no periods, so it would lose the pattern that this "
                "demand has; use another shape"
            )
        rate = 2 / (cv**2 * pressure.period)
        return PoissonDemand(**terms, rate=rate, size=Exponential(mean=mean / rate))
    # A flow is no likeness of less than a customer a period.
    grouped = pressure.shape is Shape.SMOOTH and not patterned and (own >= 1 or not may_flow)
    if isinstance(as_written, PoissonDemand) and grouped and cv > own:
        return _forecast_missed(
            _in_groups(as_written, (cv / own) ** 2), 1 + pressure.forecast_error
        )
    # Lumps keep their timetable, and so does a pattern.
    timetabled = not demand.is_flow or _shape_of(demand) != _PLAIN or same_cv
    period = demand.timetable if timetabled and demand.timetable else pressure.period
    spread = demand.is_flow or (demand.timetable is None and may_flow)
    variance = cv**2 * pressure.period / period
    shape = _shape_of(demand)
    if isinstance(demand, HistoryDemand):
        shape["season"], variance = _as_season(demand, variance)
    if pressure.shape is Shape.INTERMITTENT:
        # The empty periods make about half of the variance.
        shape["chance"] = min(shape["chance"], 1 / (1 + variance / 2))
    chance = shape["chance"] = max(shape["chance"], 1 / (1 + variance))
    size: Any = mean * period / chance / float(np.mean(shape["season"]))
    rest = chance * (1 + variance) - 1
    if same_cv and isinstance(demand, PeriodicDemand):
        size = scaled(demand.size, 1 + pressure.forecast_error)
    elif rest > 1e-15:
        size = Gamma(mean=size, sd=size * math.sqrt(rest))
    for key in ("autocorrelation", "correlation"):
        asked = getattr(pressure, key)
        shape[key] = max(shape[key], asked) if shape[key] and asked else shape[key] or asked
        if not isinstance(size, Distribution):
            shape[key] = 0.0
    shape["trend"] += pressure.trend
    if pressure.season:
        steps = max(round(1 / period), 2) if year else SEASON_PERIODS
        shape["season"] = _with_wave(shape["season"], pressure.season, steps)
    if isinstance(demand, PeriodicDemand) and size is demand.size:
        shape["season_scales"] = demand.season_scales
    return PeriodicDemand(**terms, **shape, period=period, spread=spread, size=size)


def _with_law_as_factor(demand: AnyDemand) -> AnyDemand:
    """Demand of rate 1 that its law multiplies. Noise then replaces the 1, and the law stays."""
    if not isinstance(demand, FlowDemand | PoissonDemand) or not isinstance(demand.rate, Law):
        return demand
    return demand.model_copy(update={"rate": 1.0, "factor": times(demand.rate, demand.factor)})


def _slower(rate: float | Law, factor: float) -> float | Law:
    return rate.times(1 / factor) if isinstance(rate, Law) else rate / factor


def scaled(amount: float | Distribution, factor: float) -> Any:
    """So many times as large, with the same cv."""
    if factor == 1:
        return amount
    mean, sd = factor * mean_of(amount), factor * math.sqrt(variance_of(amount))
    return Gamma(mean=mean, sd=sd) if sd else mean


_PLAIN = {"chance": 1.0, "season": (1.0,), "trend": 0.0, "autocorrelation": 0.0, "correlation": 0.0}


def _shape_of(demand: AnyDemand) -> dict[str, Any]:
    match demand:
        case PeriodicDemand():
            return {key: getattr(demand, key) for key in _PLAIN}
        case HistoryDemand():
            return _PLAIN | {"season": demand.values}
        case ConstantDemand() | FlowDemand() | PoissonDemand():
            return dict(_PLAIN)
        case _:
            assert_never(demand)


def _forecast_missed(demand: AnyDemand, factor: float) -> AnyDemand:
    changes: dict[str, Any]
    match demand:
        case ConstantDemand() | FlowDemand() | PoissonDemand():
            changes = {"rate": times(demand.rate, factor)}
        case PeriodicDemand():
            changes = {"season": tuple(factor * each for each in demand.season)}
        case HistoryDemand():
            changes = {"values": tuple(factor * each for each in demand.values)}
        case _:
            assert_never(demand)
    return demand.model_copy(update=changes)


def _recorded(
    demand: AnyDemand, pressure: Pressure, terms: dict[str, Any], may_flow: bool
) -> AnyDemand:
    mean = demand.bare_rate * (1 + pressure.forecast_error)
    scale = mean * pressure.period * len(pressure.history) / math.fsum(pressure.history)
    return HistoryDemand(
        **terms,
        values=tuple(scale * value for value in pressure.history),
        resample=pressure.resample,
        period=pressure.period,
        spread=demand.is_flow or (demand.timetable is None and may_flow),
    )


def _in_groups(demand: PoissonDemand, factor: float) -> PoissonDemand:
    """The same mean with `factor` times the variance, from fewer and larger customers."""
    if isinstance(demand.size, Distribution):
        changes = {"rate": _slower(demand.rate, factor), "size": scaled(demand.size, factor)}
        return demand.model_copy(update=changes)
    # Groups of two sizes keep the units whole. The larger bring `share` of the demand.
    small, share = math.floor(factor), factor % 1
    rates = ((1 - share) / small, share / (small + 1))
    size = Discrete(values=(small * demand.size, (small + 1) * demand.size), weights=rates)
    return demand.model_copy(update={"rate": times(demand.rate, sum(rates)), "size": size})


def _as_season(history: HistoryDemand, variance: float) -> tuple[tuple[float, ...], float]:
    """A history's shape as factors, and the variance that noise has to add to reach `variance`."""
    factors = np.array(history.values) / np.mean(history.values)
    own = float(factors.var())
    if variance < own:
        return tuple((1 + (factors - 1) * math.sqrt(variance / own)).tolist()), 0.0
    return tuple(factors.tolist()), (1 + variance) / (1 + own) - 1


def _with_wave(season: tuple[float, ...], height: float, steps: int) -> tuple[float, ...]:
    """A season of the demand's own sets the wave's length and its peak, so that they add up."""
    own = np.array(season)
    if not np.ptp(own):
        waves = (math.sin(2 * math.pi * (k + 0.5) / steps) for k in range(steps))
        return tuple(season[0] * (1 + height * wave) for wave in waves)
    spectrum = np.fft.rfft(own)
    cycles = 1 + int(np.abs(spectrum[1:]).argmax())
    angles = 2 * math.pi * cycles * np.arange(len(own)) / len(own) + cmath.phase(spectrum[cycles])
    both = own * (1 + height * np.cos(angles))
    return tuple((both * own.mean() / both.mean()).tolist())
