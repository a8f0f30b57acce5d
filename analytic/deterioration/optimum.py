"""The best number of shipments and, with a retailer, the best wholesale price."""

import math
from collections.abc import Callable
from functools import cache

from analytic.deterioration.cycle import InfeasibleError, Plan
from analytic.deterioration.inputs import MOST_SHIPMENTS, Parameters, Policy, Retailer
from analytic.deterioration.profit import decay_of, profit, terms
from analytic.deterioration.retailer import highest_wholesale_price
from analytic.model import ModelError
from analytic.search import Minimum, minimise_between

# Each number of shipments in the game costs a search over the price.
_MOST_IN_GAME = 256
# Costs this close, relatively, differ only by rounding.
_TIE = 1e-13


def optimum(plan: Plan, parameters: Parameters) -> Policy:
    """Each shipment adds more cost than the one before, so the mean cost has a single dip."""
    if parameters.retailer:
        return _lead(plan, parameters, parameters.retailer)

    @cache
    def cost(shipments: int) -> float:
        found = terms(plan, parameters, Policy(shipments=shipments))
        return found["setup"] + found["holding"] + found["production"]

    return Policy(shipments=_first_dip(cost, MOST_SHIPMENTS))


def doubt(parameters: Parameters, method: str) -> str | None:
    """The single dip is not proved for a game, in which the price moves with the shipments."""
    if parameters.retailer:
        return "with a retailer, the search stops where more shipments first earn less"
    return None


def _first_dip(cost: Callable[[int], float], most: int) -> int:
    def falls_after(shipments: int) -> bool:
        return cost(shipments + 1) < cost(shipments) - _TIE * abs(cost(shipments))

    low, high = 0, 1
    while falls_after(high):
        if high >= most:
            raise ModelError(
                f"shipments: profit still rises at {most} shipments a run, as when it is best "
                "never to stop the machine; give a policy, or lower setup_cost, or raise "
                "holding_cost or production_rate"
            )
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if falls_after(middle) else (low, middle)
    return high


def _lead(plan: Plan, parameters: Parameters, retailer: Retailer) -> Policy:
    """The producer's best move, knowing how the retailer replies."""
    highest = highest_wholesale_price(retailer, decay_of(parameters))
    margin = highest - parameters.unit_cost
    if margin <= 0:
        raise ModelError(
            f"unit_cost: the retailer can pay {highest:.6g} a unit at most; bring it below that"
        )

    def policy_at(shipments: int, place: float) -> Policy:
        """Places from 1 to 5 run from the highest price down to the cost of a unit."""
        price = max(0.0, highest - margin * (place - 1) / 4)
        return Policy(shipments=shipments, wholesale_price=price)

    def loss(shipments: int, place: float) -> float:
        try:
            return -profit(plan, parameters, policy_at(shipments, place))
        except InfeasibleError:
            return math.inf

    @cache
    def best(shipments: int) -> Minimum:
        return minimise_between(lambda place: loss(shipments, place), 1.0, 5.0)

    if math.isinf(best(1).value):
        profit(plan, parameters, policy_at(1, 1.0))  # Says why even the least demand is too much.
    shipments = _first_dip(lambda count: best(count).value, _MOST_IN_GAME)
    if best(shipments).value > 0:
        raise ModelError(
            "retailer: the producer makes a loss at every wholesale price that the retailer "
            "accepts; raise retailer.demand_intercept or lower the costs"
        )
    return policy_at(shipments, best(shipments).at)
