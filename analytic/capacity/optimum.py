"""The best policy, from the structure of the cost.

A policy changes only A·setups + g·held + M, and `held` rises with both Q and M. So if g > 0 the
least investment is best. Otherwise stock pays for itself, and one run covers the horizon.
"""

import math
from functools import partial

from analytic.capacity.inputs import Parameters, Policy, Schedule, total_demand
from analytic.capacity.values import (
    avoidable_cost,
    carrying_cost,
    cost_growth,
    fractional,
    scheduled,
)
from analytic.discounting import rising
from analytic.model import ModelError
from analytic.search import Minimum, minimise_between, minimise_unimodal, whole_neighbours


def require_optimum(parameters: Parameters) -> None:
    """Refuse parameters under which every policy is beaten by another."""
    if not parameters.setup_cost and not _one_run_is_best(parameters):
        raise ModelError(
            "setup_cost: with free setups a smaller lot is always better, so no lot is best; "
            "give a positive setup_cost, or a policy to value"
        )


def best_fractional(parameters: Parameters) -> Policy:
    """The cost falls and then rises in Q, which is kept to at most the horizon's demand."""
    require_optimum(parameters)
    demand, investment = total_demand(parameters), parameters.min_investment
    if _one_run_is_best(parameters):
        return Policy(lot_size=demand, investment=_single_run_investment(parameters))

    def cost(lot_size: float) -> float:
        if lot_size > demand:
            return math.inf
        return avoidable_cost(parameters, fractional(parameters, lot_size, investment), 0.0)

    # Start from the undiscounted EPQ. Far above it, discounting can flatten the cost to a constant.
    idle_share = -math.expm1(-parameters.capacity_scale * investment)
    squared = 2 * parameters.setup_cost * parameters.demand_rate / carrying_cost(parameters)
    start = min(demand, math.sqrt(squared / idle_share))
    rate = abs(cost_growth(parameters))
    if rate:
        start = min(start, parameters.demand_rate / rate)
    best = min(minimise_unimodal(cost, start), Minimum(cost(demand), demand))
    return Policy(lot_size=best.at, investment=investment)


def best_exact(parameters: Parameters) -> Policy:
    """The best number of runs is next to the fractional optimum's.

    The cost is a weighted mean of the fractional costs of the whole lot and of the last one. With
    any other number of runs, both can be brought at least as near to the fractional optimum.
    """
    relaxed, demand = best_fractional(parameters), total_demand(parameters)
    if _one_run_is_best(parameters):
        return relaxed

    def cost(runs: int, lot_size: float) -> float:
        length = lot_size / parameters.demand_rate
        plan = Schedule(runs - 1, parameters.horizon - (runs - 1) * length)
        usage = scheduled(parameters, length, plan, relaxed.investment)
        return avoidable_cost(parameters, usage, 0.0)

    best = min(
        minimise_between(partial(cost, runs), demand / runs, demand / max(1, runs - 1))
        for runs in whole_neighbours(demand / relaxed.lot_size)
    )
    return Policy(lot_size=best.at, investment=relaxed.investment)


def _one_run_is_best(parameters: Parameters) -> bool:
    # With no investment the plant just keeps pace with demand, and holds nothing.
    return carrying_cost(parameters) <= 0 or not parameters.min_investment


def _single_run_investment(parameters: Parameters) -> float:
    """The cost of one run is convex in M where g < 0, and rises with M otherwise."""
    scale, horizon = parameters.capacity_scale, parameters.horizon
    least, most = parameters.min_investment, parameters.max_investment

    def slope(investment: float) -> float:
        busy = horizon * math.exp(-scale * investment)
        held = scale * total_demand(parameters) * busy * rising(-cost_growth(parameters) * busy)
        return 1 + carrying_cost(parameters) * held

    if slope(least) >= 0:
        return least
    if slope(most) <= 0:
        return most
    from scipy.optimize import brentq

    # Beyond this the run takes no time at all, and the slope is 1.
    return float(brentq(slope, least, min(most, 750 / scale), xtol=1e-13 / scale, maxiter=500))
