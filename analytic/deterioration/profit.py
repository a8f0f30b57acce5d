"""The producer's profit per unit of time (eqs. 15–20), and the figures beside it."""

from analytic.deterioration.cycle import Orders, Plan, exact, series
from analytic.deterioration.inputs import Parameters, Policy
from analytic.deterioration.retailer import Reply, accounts, reply
from analytic.deterioration.weibull import Weibull


def decay_of(parameters: Parameters) -> Weibull:
    """The Weibull law by which the producer's stock decays."""
    return Weibull(parameters.decay_scale, parameters.decay_shape)


def orders_of(parameters: Parameters, policy: Policy) -> Orders:
    """The given orders, or the retailer's reply to the wholesale price."""
    if parameters.retailer:
        return _reply(parameters, policy).orders
    assert parameters.price is not None
    assert parameters.order_interval
    assert parameters.order_quantity
    return Orders(parameters.price, parameters.order_interval, parameters.order_quantity)


def _reply(parameters: Parameters, policy: Policy) -> Reply:
    assert parameters.retailer
    assert policy.wholesale_price is not None
    return reply(parameters.retailer, decay_of(parameters), policy.wholesale_price)


def terms(plan: Plan, parameters: Parameters, policy: Policy) -> dict[str, float]:
    """The revenue and each cost, per unit of time, for the cycle that `plan` gives."""
    orders, rate = orders_of(parameters, policy), parameters.production_rate
    cycle = plan(decay_of(parameters), rate, orders, policy.shipments)
    length = policy.shipments * orders.interval
    return {
        "revenue": orders.price * orders.quantity / orders.interval,
        "setup": parameters.setup_cost / length,
        "shipment": parameters.shipment_cost / orders.interval,
        "holding": parameters.holding_cost * cycle.area / length,
        "production": parameters.unit_cost * rate * cycle.production_time / length,
    }


def profit(plan: Plan, parameters: Parameters, policy: Policy) -> float:
    """The revenue less all the costs, per unit of time."""
    costs = terms(plan, parameters, policy)
    return costs.pop("revenue") - sum(costs.values())


def figures(plan: Plan, parameters: Parameters, policy: Policy) -> dict[str, float]:
    """What is reported beside the profit, such as the production time and the units lost."""
    orders, decay = orders_of(parameters, policy), decay_of(parameters)
    cycle = plan(decay, parameters.production_rate, orders, policy.shipments)
    whole = min(cycle.production_time // orders.interval, policy.shipments - 1)
    found = {
        "production_time": cycle.production_time,
        "whole_intervals": whole,
        "remainder": cycle.production_time - whole * orders.interval,
        "cycle": policy.shipments * orders.interval,
        "units_lost": cycle.lost,
    }
    if plan is series:
        true = exact(decay, parameters.production_rate, orders, policy.shipments)
        found["production_time_gap"] = cycle.production_time - true.production_time
        found["profit_gap"] = profit(series, parameters, policy) - profit(exact, parameters, policy)
    if parameters.retailer:
        found |= accounts(parameters.retailer, _reply(parameters, policy))
    return found
