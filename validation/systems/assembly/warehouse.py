"""The warehouse, its customers, and the warehouse on its own with an ample source."""

import math

from analytic.assembly import Parameters, Policy
from sim import (
    ConstantDemand,
    Gamma,
    Money,
    Payment,
    PeriodicDemand,
    ReorderQuantity,
    Scenario,
    Stock,
    Supply,
    Time,
)
from sim.scenario.demand import AnyDemand
from validation.probes import Cash

WAREHOUSE_TERMS = {
    "warehouse_ordering": Cash("ordering", "warehouse"),
    "warehouse_holding": Cash("holding", "warehouse"),
    "shortage": Cash("shortage", "warehouse"),
}


def reorder_point(parameters: Parameters, policy: Policy) -> float:
    """The mean demand in a lead time, plus K of its standard deviations."""
    safety = policy.safety_factor * parameters.demand_sd * math.sqrt(parameters.lead_time)
    return parameters.demand_rate * parameters.lead_time + safety


def order_interval(parameters: Parameters, policy: Policy) -> float:
    """The mean time between the warehouse's orders (Q/D)."""
    return policy.order_quantity / parameters.demand_rate


def flow_period(parameters: Parameters, policy: Policy) -> float:
    """An eighth of the lead time, but from 4 to 24 periods an order, to bound the work."""
    interval = order_interval(parameters, policy)
    return min(max(parameters.lead_time / 8, interval / 24), interval / 4)


def near_continuous(parameters: Parameters, policy: Policy) -> AnyDemand:
    """A flow whose rate is drawn afresh each period, so the position meets r exactly."""
    if not parameters.demand_sd:
        return ConstantDemand(rate=parameters.demand_rate)
    period = flow_period(parameters, policy)
    size = Gamma(mean=parameters.demand_rate * period, sd=parameters.demand_sd * math.sqrt(period))
    return PeriodicDemand(period=period, size=size, spread=True)


def investment(parameters: Parameters, policy: Policy) -> dict[str, Payment]:
    """The charge on the capital that buys the order cost: a price, which no event changes."""
    saving = (parameters.base_order_cost - policy.order_cost) / policy.order_cost
    capital = math.log1p(saving) / parameters.reduction_rate
    return {"investment": Payment(rate=parameters.capital_rate * capital, party="warehouse")}


def warehouse(
    parameters: Parameters, policy: Policy, demand: AnyDemand, source: str, initial: float
) -> Stock:
    """`demand` says how customers come; the cost of a shortage is the model's."""
    return Stock(
        party="warehouse",
        initial=initial,
        holding_cost=parameters.warehouse_holding_cost,
        demand=demand.model_copy(update={"shortage_cost": parameters.shortage_cost}),
        supply=Supply(source=source, lead_time=parameters.lead_time, order_cost=policy.order_cost),
        policy=ReorderQuantity(
            reorder_point=reorder_point(parameters, policy), quantity=policy.order_quantity
        ),
    )


def warehouse_alone(
    parameters: Parameters, policy: Policy, demand: AnyDemand, orders: int
) -> Scenario:
    """Measured for the mean time of that many `orders`, each of which takes just the lead time."""
    interval = order_interval(parameters, policy)
    warmup = (math.ceil(parameters.lead_time / interval) + 1) * interval
    # Starting midway between orders keeps the count of them from leaning either way.
    initial = reorder_point(parameters, policy) + policy.order_quantity / 2
    return Scenario(
        name="Warehouse with an ample source",
        time=Time(warmup=warmup, horizon=warmup + orders * interval),
        money=Money(discount_rate=parameters.discount_rate),
        stock={"warehouse": warehouse(parameters, policy, demand, "outside", initial)},
    )
