"""A stock that starts every period with the same quantity, and loses the demand it cannot meet.

What is left is written down from cost to salvage value, as a holding cost for the period, and
stands in for new units in the next. That is the same cash as selling it off and buying afresh.
"""

from analytic.newsvendor import MODEL, Parameters, Policy
from sim import BaseStock, Gamma, Normal, PeriodicDemand, Poisson, Scenario, Stock, Supply, Time
from sim.results import Basis
from validation.probes import Cash
from validation.system import Experiment, System

_PERIODS = 2000
_MOST_REPLICATIONS = 400


def _demand(parameters: Parameters) -> Poisson | Normal | Gamma:
    mean, sd = parameters.demand_mean, parameters.demand_sd
    if sd is None:
        return Poisson(mean=mean)
    normal = parameters.distribution == "normal"
    return Normal(mean=mean, sd=sd) if normal else Gamma(mean=mean, sd=sd)


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """Many periods in a row. Holding a leftover costs what its salvage would lose."""
    shop = Stock(
        holding_cost=parameters.unit_cost - parameters.salvage_value,
        demand=PeriodicDemand(
            period=1,
            size=_demand(parameters),
            shortage="lost",
            price=parameters.price,
            shortage_cost=parameters.shortage_cost,
        ),
        supply=Supply(unit_cost=parameters.unit_cost),
        policy=BaseStock(order_up_to=policy.quantity, review_period=1),
    )
    # The first period buys the whole quantity; each later one replaces what was sold.
    time = Time(unit="period", warmup=1, horizon=1 + _PERIODS)
    terms = {
        "revenue": Cash("revenue"),
        "cost_of_sales": Cash("purchase"),
        "overage": Cash("holding"),
        "shortage": Cash("shortage"),
    }
    scenario = Scenario(name="Newsvendor", time=time, stock={"shop": shop})
    return [Experiment(scenario, Basis.AVERAGE, terms, most_replications=_MOST_REPLICATIONS)]


SYSTEM = System(MODEL, experiments)
