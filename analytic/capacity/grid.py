"""The paper's search (section 4): a grid, then a shrinking neighbourhood of each local optimum."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from analytic.capacity.inputs import Parameters, Policy, total_demand
from analytic.capacity.optimum import require_optimum
from analytic.capacity.values import Usage, avoidable_cost

# The paper's settings: the step (tau) on both axes, and the moves from each local optimum.
_STEP = 0.2
_ITERATIONS = 100
# The step has no unit, so it is widened or narrowed to keep the grid to a useful size.
_FEWEST_CELLS = 10
_MOST_LOT_CELLS = 500
_MOST_INVESTMENT_CELLS = 50
_AROUND = tuple(product((-1, 0, 1), repeat=2))


class _Point(NamedTuple):
    cost: float
    lot_size: float
    investment: float


def grid_search(
    usage: Callable[[Parameters, float, float], Usage], parameters: Parameters
) -> Policy:
    """Search 0 < Q ≤ DH within the limits on M. The result need not be the optimum."""
    require_optimum(parameters)
    demand = total_demand(parameters)
    least, most = parameters.min_investment, parameters.max_investment
    rows, columns = _cells(demand, _MOST_LOT_CELLS), _cells(most - least, _MOST_INVESTMENT_CELLS)
    lot_step, investment_step = demand / rows, (most - least) / columns

    def point(lot_size: float, investment: float) -> _Point:
        lot_size, investment = min(lot_size, demand), min(max(investment, least), most)
        if lot_size < 1e-9 * demand:
            return _Point(math.inf, lot_size, investment)
        cost = avoidable_cost(parameters, usage(parameters, lot_size, investment), investment)
        return _Point(cost, lot_size, investment)

    def refine(best: _Point) -> _Point:
        reach = 0.5
        for _ in range(_ITERATIONS):
            along, across = reach * lot_step, reach * investment_step
            near = min(
                point(best.lot_size + up * along, best.investment + right * across)
                for up, right in _AROUND
            )
            if near.cost < best.cost:
                best = near
            else:
                reach /= 2
                if reach < 1e-12:
                    break
        return best

    grid = {
        (row, column): point(row * lot_step, least + column * investment_step)
        for row in range(1, rows + 1)
        for column in range(columns + 1 if most > least else 1)
    }
    starts = (
        here
        for (row, column), here in grid.items()
        if all(here <= grid.get((row + up, column + right), here) for up, right in _AROUND)
    )
    best = min(map(refine, starts))
    return Policy(lot_size=best.lot_size, investment=best.investment)


def _cells(width: float, most: int) -> int:
    return math.ceil(min(max(width / _STEP, _FEWEST_CELLS), most))
