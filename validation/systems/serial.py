"""Stocks in series, each of which restores its echelon position at the start of every period."""

from analytic import ModelError
from analytic.serial import MODEL, Parameters, Policy
from sim import BaseStock, PeriodicDemand, Poisson, Scenario, Stock, Supply, Time
from sim.results import Basis
from validation.controls import FEWEST_REPLICATIONS
from validation.probes import Cash
from validation.system import Experiment, System

# This many periods of one stage take about 20 seconds.
_BUDGET = 700_000
_PERIODS = 1000


def _stock(parameters: Parameters, levels: list[int], place: int) -> Stock:
    stage, above = parameters.stages[place], parameters.stages[place + 1 : place + 2]
    demand = PeriodicDemand(
        period=1,
        size=Poisson(mean=parameters.demand_mean),
        backorder_cost=parameters.backorder_cost,
    )
    return Stock(
        # An echelon that began above its level might take long to come down to it.
        initial=0 if place else min(0, *levels),
        holding_cost=stage.holding_cost,
        demand=None if place else demand,
        supply=Supply(
            source=f"stage_{place + 2}" if above else "outside",
            lead_time=stage.lead_time,
            transit_holding_cost=above[0].holding_cost if above else 0.0,
        ),
        policy=BaseStock(order_up_to=levels[place], position="echelon", review_period=1),
    )


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """Runs of the chain, measured once the start has left all its lead times."""
    count, levels = len(parameters.stages), policy.levels
    # The chain remembers nothing older than its lead times, so this leaves no bias.
    warmup = sum(stage.lead_time for stage in parameters.stages) + 1
    affordable = _BUDGET // count
    horizon = warmup + min(max(_PERIODS, 20 * warmup), max(affordable // 25, warmup))
    if horizon > affordable:
        raise ModelError(
            "stages: the lead times hold too many periods to simulate; "
            "use a longer period, or use `lotsim solve`"
        )
    scenario = Scenario(
        name="Stages in series",
        time=Time(unit="period", warmup=warmup, horizon=horizon),
        stock={f"stage_{place + 1}": _stock(parameters, levels, place) for place in range(count)},
    )
    terms = {"holding_and_backorder": Cash(("holding", "backorder"))}
    # A term that cannot arise would only widen the other's interval.
    if any(stage.lead_time for stage in parameters.stages[:-1]):
        terms["transit_holding"] = Cash("transit_holding")
    # Errors in the two parts of the first term could cancel.
    parts = {name: Cash(name) for name in ("holding", "backorder")}
    most = min(affordable // horizon, FEWEST_REPLICATIONS)
    return [Experiment(scenario, Basis.AVERAGE, terms, parts, most_replications=most)]


SYSTEM = System(MODEL, experiments)
