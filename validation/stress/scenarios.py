"""A scenario under pressure, and the demand that this really produces."""

from typing import Any, NamedTuple

import numpy as np

from analytic import ModelError
from sim import PeriodicDemand, Scenario, Stock
from sim.randomness.sizes import periodic_sizes
from sim.randomness.streams import Streams
from sim.scenario import graph
from sim.scenario.distributions import mean_of
from sim.scenario.supply import OUTSIDE
from validation.stress.demand import pressed_demand
from validation.stress.pressure import PATTERNS, Pressure
from validation.stress.supply import pressed_lane, pressed_machine, pressed_production

_PERIODS_SAMPLED, _STOCKS_SAMPLED = 100_000, 4


class Correlations(NamedTuple):
    """Of the amounts in a period, apart from season and trend; None where there is none."""

    autocorrelation: float | None = None
    correlation: float | None = None


def press(scenario: Scenario, pressure: Pressure) -> Scenario:
    """The scenario under that pressure, with the same policies."""
    _check_it_bites(scenario, pressure)
    year, echelons, stocks = scenario.time.unit == "year", graph.echelons(scenario.stock), {}
    for name, stock in scenario.stock.items():
        changes: dict[str, Any] = {}
        if stock.demand and stock.demand.mean_rate:
            watching = (scenario.stock[each].policy for each in (name, *echelons[name]))
            may_flow = not any(each and each.answers_every_change for each in watching)
            may_flow &= not _counts_customers(stock)
            changes["demand"] = pressed_demand(stock.demand, pressure, year, may_flow)
        if stock.production:
            ways = tuple(pressed_production(each, pressure) for each in stock.productions)
            changes["production"] = ways if ways[1:] else ways[0]
        if stock.policy and stock.lanes:
            changes["supply"] = tuple(pressed_lane(lane, pressure) for lane in stock.lanes)
        stocks[name] = Stock(**dict(stock) | changes)
    machines = {name: pressed_machine(each, pressure) for name, each in scenario.machine.items()}
    return Scenario(**dict(scenario) | {"stock": stocks, "machine": machines})


def _counts_customers(stock: Stock) -> bool:
    """Whether it has a key that means less, or nothing, for a flow."""
    demand, decay = stock.demand, stock.deterioration
    by_customer = demand and (demand.backorder_by, demand.at_once) != ("quantity", "on-hand")
    return bool(by_customer or (demand and demand.patience) or (decay and decay.is_whole))


def own_cvs(scenario: Scenario, period: float) -> list[float]:
    """The cv that each stock's demand has over that period, least first."""
    demands = (stock.demand for stock in scenario.stock.values())
    return sorted(each.cv_over(period) for each in demands if each and each.mean_rate)


def produced_correlations(scenario: Scenario) -> Correlations:
    """Measured on a sample. A scenario's own keys are those of normal scores, which is more."""
    demands = [
        (name, stock.demand.model_copy(update={"season": (1.0,), "trend": 0.0}))
        for name, stock in sorted(scenario.stock.items())
        if isinstance(stock.demand, PeriodicDemand) and stock.demand.cv_over(1.0)
    ]

    def series(key: str) -> list[Any]:
        chosen = [each for each in demands if getattr(each[1], key)][:_STOCKS_SAMPLED]
        drawn = (periodic_sizes(*each, Streams(0, 0))(_PERIODS_SAMPLED) for each in chosen)
        return [each for each in drawn if np.ptp(each)]

    lagged = [np.corrcoef(each[1:], each[:-1])[0, 1] for each in series("autocorrelation")]
    linked = series("correlation")
    pairs = np.corrcoef(linked)[np.triu_indices(len(linked), 1)] if linked[1:] else []
    return Correlations(*(float(np.mean(each)) if len(each) else None for each in (lagged, pairs)))


def _check_it_bites(scenario: Scenario, pressure: Pressure) -> None:
    stocks, shops = list(scenario.stock.values()), len(own_cvs(scenario, 1.0))
    lanes = [lane for stock in stocks if stock.policy for lane in stock.lanes]
    made = any(stock.production for stock in stocks)
    needs = {
        **dict.fromkeys(("cv", "history", "forecast_error", *PATTERNS), (shops > 0, "demand")),
        "correlation": (shops > 1, "second stock with demand"),
        "lead_time_cv": (any(mean_of(lane.lead_time) for lane in lanes), "lead time above 0"),
        "yield_loss": (made or any(lane.source == OUTSIDE for lane in lanes), "run or purchase"),
        "breakdowns": (made, "machine"),
        "disruptions": (bool(lanes), "supply lane"),
    }
    for key, (present, what) in needs.items():
        if getattr(pressure, key) and not present:
            raise ModelError(f"{key}: this system has no {what}, so it has no effect; drop it")
