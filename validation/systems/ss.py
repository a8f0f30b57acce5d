"""One stock under periodic review.

A period's demand comes in one lump, just after its review and its receipts. The level that it
leaves lasts the whole period, so continuous charges equal the textbook's end-of-period ones.
"""

import math

from analytic.ss import MODEL, Parameters, Policy
from sim import MinMax, PeriodicDemand, Poisson, Scenario, Stock, Supply, Time
from sim.results import Basis
from validation.probes import Cash
from validation.system import Experiment, System
from validation.systems.rq import plan

# This many periods take about 20 seconds.
_BUDGET = 1_000_000


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """Runs of whole periods, whose length and number fit a budget of work."""
    mean, span = parameters.demand_mean, policy.order_up_to - policy.reorder_point
    # The position passes s by half a period's demand, on average.
    cycle = max(1.0, span / mean + 0.5)
    runs = plan(cycle, parameters.lead_time + 1, cycle**2 * mean / 4, _BUDGET)
    shop = Stock(
        initial=policy.order_up_to,
        holding_cost=parameters.holding_cost,
        demand=PeriodicDemand(
            period=1, size=Poisson(mean=mean), backorder_cost=parameters.backorder_cost
        ),
        supply=Supply(lead_time=parameters.lead_time, order_cost=parameters.order_cost),
        policy=MinMax(
            reorder_point=policy.reorder_point, order_up_to=policy.order_up_to, review_period=1
        ),
    )
    warmup = math.ceil(runs.warmup)
    time = Time(unit="period", warmup=warmup, horizon=warmup + round(runs.measured))
    return [
        Experiment(
            Scenario(name="One stock under (s, S)", time=time, stock={"shop": shop}),
            Basis.AVERAGE,
            terms={name: Cash(name) for name in ("ordering", "holding", "backorder")},
            most_replications=runs.most_replications,
        )
    ]


SYSTEM = System(MODEL, experiments)
