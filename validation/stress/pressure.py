"""The kinds of disorder, and what each does to a scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from analytic import ModelError
from sim import (
    Beta,
    Exponential,
    Gamma,
    HistoryDemand,
    Outages,
    PeriodicDemand,
    PoissonDemand,
    Production,
    Scenario,
    Stock,
    Supply,
)
from sim.scenario.demand import AnyDemand, Demand
from sim.scenario.distributions import mean_of

SEASON_PERIODS = 12


class Shape(StrEnum):
    """How demand with a given mean and variance arrives."""

    SMOOTH = "smooth"
    LUMPY = "lumpy"
    INTERMITTENT = "intermittent"


@dataclass(frozen=True)
class Pressure:
    """One level of a stress test. With no `cv` and no `history`, demand keeps its own law.

    The manual's page on stress tests says what each of these does.
    """

    period: float
    cv: float | None = None
    shape: Shape = Shape.SMOOTH
    history: Sequence[float] = ()
    resample: str = "replay"
    autocorrelation: float = 0.0
    correlation: float = 0.0
    season: float = 0.0
    trend: float = 0.0
    forecast_error: float = 0.0
    lead_time_cv: float = 0.0
    yield_loss: float = 0.0
    breakdowns: float = 0.0
    disruptions: float = 0.0
    outage_length: float | None = None

    def __post_init__(self) -> None:
        for key, (low, high) in LIMITS.items():
            value = getattr(self, key)
            if value is not None and not low <= value <= high:
                raise ModelError(f"{key}: {value:g} is out of range; use {low:g} to {high:g}")
        for key in ("period", "outage_length"):
            if (value := getattr(self, key)) is not None and not 0 < value < math.inf:
                raise ModelError(f"{key}: {value:g} is no length of time; use a value above 0")
        if self.history and not any(self.history):
            raise ModelError("history: it holds no demand; choose another item or column")
        patterns = [key for key in _PATTERNS if getattr(self, key)]
        if self.history and (patterns or self.cv is not None or self.shape is not Shape.SMOOTH):
            raise ModelError("history: it has its own variability and pattern; drop those options")
        if patterns and self.shape is Shape.LUMPY:
            raise ModelError(f"{patterns[0]}: lumpy demand has no periods; use another shape")


_PATTERNS = ("autocorrelation", "correlation", "season", "trend")
LIMITS = {
    "cv": (0, 20),
    "autocorrelation": (-0.99, 0.99),
    "correlation": (0, 1),
    "season": (0, 1),
    "trend": (-100, 100),
    "forecast_error": (-0.99, 100),
    "lead_time_cv": (0, 20),
    "yield_loss": (0, 0.6),
    "breakdowns": (0, 0.95),
    "disruptions": (0, 0.95),
}
"""The kinds of pressure that a test can raise step by step."""

assert LIMITS.keys() <= {each.name for each in fields(Pressure)}


def press(scenario: Scenario, pressure: Pressure) -> Scenario:
    """The scenario under that pressure, with the same policies."""
    _check_it_bites(scenario, pressure)
    year = scenario.time.unit == "year"
    stocks = {}
    for name, stock in scenario.stock.items():
        changes: dict[str, Any] = {}
        if stock.demand and stock.demand.mean_rate:
            changes["demand"] = _demand(stock.demand, pressure, year)
        if stock.production:
            changes["production"] = _production(stock.production, pressure)
        elif stock.policy:
            changes["supply"] = tuple(_lane(lane, pressure) for lane in stock.lanes)
        stocks[name] = Stock(**dict(stock) | changes)
    return Scenario(**dict(scenario) | {"stock": stocks})


def _check_it_bites(scenario: Scenario, pressure: Pressure) -> None:
    stocks = list(scenario.stock.values())
    lanes = [lane for stock in stocks if stock.policy for lane in stock.lanes]
    needs = {
        "correlation": (
            sum(bool(stock.demand) for stock in stocks) > 1,
            "second stock with demand",
        ),
        "lead_time_cv": (any(mean_of(lane.lead_time) for lane in lanes), "lead time above 0"),
        "breakdowns": (any(stock.production for stock in stocks), "machine"),
        "disruptions": (bool(lanes), "supply lane"),
    }
    for key, (present, what) in needs.items():
        if getattr(pressure, key) and not present:
            raise ModelError(f"{key}: this system has no {what}, so it has no effect; drop it")


def _demand(demand: AnyDemand, pressure: Pressure, year: bool) -> AnyDemand:
    terms = {key: getattr(demand, key) for key in Demand.model_fields}
    mean = demand.mean_rate * (1 + pressure.forecast_error)
    # Demand that comes in lumps on a timetable keeps that timetable.
    own = demand.timetable
    spread = demand.is_flow or own is None
    period = pressure.period if spread or own is None else own
    if pressure.history:
        scale = mean * pressure.period * len(pressure.history) / math.fsum(pressure.history)
        values = tuple(scale * value for value in pressure.history)
        record = {"values": values, "resample": pressure.resample, "period": pressure.period}
        return HistoryDemand(**terms, **record, spread=spread)
    if pressure.cv is None:
        if mean == demand.mean_rate and not any(getattr(pressure, key) for key in _PATTERNS):
            return demand
        if demand.is_random or isinstance(demand, HistoryDemand):
            raise ModelError("cv: missing; a change to random demand needs it, so give one")
    variance = (pressure.cv or 0.0) ** 2 * pressure.period / period
    if variance and pressure.shape is Shape.LUMPY:
        rate = 2 / (variance * period)
        return PoissonDemand(**terms, rate=rate, size=Exponential(mean=mean / rate))
    # The empty periods make about half of the variance.
    chance = 1 / (1 + variance / 2) if pressure.shape is Shape.INTERMITTENT else 1.0
    size, rest = mean * period / chance, chance * (1 + variance) - 1
    steps = max(round(1 / period), 2) if year else SEASON_PERIODS
    wave = (1 + pressure.season * math.sin(2 * math.pi * (k + 0.5) / steps) for k in range(steps))
    return PeriodicDemand(
        **terms,
        period=period,
        spread=spread,
        size=Gamma(mean=size, sd=size * math.sqrt(rest)) if rest > 0 else size,
        chance=chance,
        season=tuple(wave) if pressure.season else (1.0,),
        trend=pressure.trend,
        autocorrelation=pressure.autocorrelation if rest > 0 else 0.0,
        correlation=pressure.correlation if rest > 0 else 0.0,
    )


def _outages(share: float, pressure: Pressure) -> Outages:
    length = pressure.outage_length or pressure.period
    uptime = Exponential(mean=length * (1 - share) / share)
    return Outages(uptime=uptime, downtime=Exponential(mean=length))


def _yield(pressure: Pressure) -> dict[str, Any]:
    loss = pressure.yield_loss
    return {"good_fraction": Beta(mean=1 - loss, sd=loss / 2)} if loss else {}


def _production(production: Production, pressure: Pressure) -> Production:
    changes = _yield(pressure)
    if pressure.breakdowns:
        changes["breakdowns"] = _outages(pressure.breakdowns, pressure)
    return production.model_copy(update=changes)


def _lane(lane: Supply, pressure: Pressure) -> Supply:
    changes, mean = _yield(pressure) if lane.source == "outside" else {}, mean_of(lane.lead_time)
    if pressure.lead_time_cv and mean:
        changes["lead_time"] = Gamma(mean=mean, sd=mean * pressure.lead_time_cv)
    if pressure.disruptions:
        changes["disruptions"] = _outages(pressure.disruptions, pressure)
    return lane.model_copy(update=changes)
