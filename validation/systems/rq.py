"""One stock under continuous review, whose customers arrive at random."""

import math
from typing import NamedTuple

from analytic import ModelError
from analytic.rq import MODEL, Parameters, Policy
from sim import PoissonDemand, ReorderQuantity, Scenario, Stock, Supply, Time
from sim.results import Basis
from validation.probes import Cash
from validation.system import Experiment, System

# Work is counted in customers, and this much takes about 20 seconds.
_BUDGET = 4_000_000
_WORK_OF_AN_ORDER = 5
_CYCLES = 300


class Plan(NamedTuple):
    """How long to warm up and to measure, in steps, and how often that can be afforded."""

    warmup: float
    measured: float
    most_replications: int


def plan(cycle: float, lead: float, mixing: float, affordable: float) -> Plan:
    """Plan the runs of a stock that starts just after an order. All four are in steps.

    `mixing` is how long the stock takes to forget where in its cycle it began. In case that is
    too long to wait for, measuring starts in mid-cycle and covers a whole number of cycles.
    """
    share = affordable / 25
    wanted = max(_CYCLES * cycle, 20 * lead, share / 20)
    measured = cycle * max(1, math.floor(min(wanted, share) / cycle))
    warmup = cycle * (math.ceil((lead + min(mixing, measured / 10)) / cycle) + 0.5)
    if warmup + measured > affordable:
        raise ModelError(
            "parameters: an order cycle or a lead time holds too much demand to simulate; "
            "count in larger units, or use `lotsim solve`"
        )
    return Plan(warmup, measured, int(affordable / (warmup + measured)))


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """Runs of Poisson demand, whose length and number fit a budget of work."""
    rate, lot = parameters.demand_rate, policy.quantity
    affordable = _BUDGET / (1 + _WORK_OF_AN_ORDER / lot)
    runs = plan(lot, rate * parameters.lead_time, lot**2 / 4, affordable)
    shop = Stock(
        initial=policy.reorder_point + lot,
        holding_cost=parameters.holding_cost,
        demand=PoissonDemand(
            rate=rate,
            backorder_cost=parameters.backorder_cost,
            shortage_cost=parameters.shortage_cost,
        ),
        supply=Supply(lead_time=parameters.lead_time, order_cost=parameters.order_cost),
        policy=ReorderQuantity(reorder_point=policy.reorder_point, quantity=lot),
    )
    time = Time(warmup=runs.warmup / rate, horizon=(runs.warmup + runs.measured) / rate)
    return [
        Experiment(
            Scenario(name="One stock under (r, Q)", time=time, stock={"shop": shop}),
            Basis.AVERAGE,
            terms={name: Cash(name) for name in ("ordering", "holding", "backorder", "shortage")},
            most_replications=runs.most_replications,
        )
    ]


SYSTEM = System(MODEL, experiments)
