"""The cheapest plan for demand that changes from period to period (Wagner and Whitin, 1958)."""

from collections.abc import Sequence


def wagner_whitin(
    demands: Sequence[float], order_costs: Sequence[float], holding_cost: float
) -> list[int]:
    """1 for each period with an order, and 0 for the others. An order lasts until the next.

    >>> wagner_whitin([10, 10, 50], [30, 30, 30], 1)
    [1, 0, 1]
    """
    if len(order_costs) != len(demands):
        raise ValueError("each period needs its own order cost")
    # For the first so many periods: the least cost, and the period of the last order, if any.
    plans: list[tuple[float, int | None]] = [(0.0, None)]
    for last, demand in enumerate(demands):
        options, lot, held = list[tuple[float, int | None]](), 0.0, 0.0
        for first in range(last, -1, -1):
            held += holding_cost * lot
            lot += demands[first]
            options.append((plans[first][0] + order_costs[first] + held, first))
        plans.append(min(options) if demand else plans[-1])
    orders = [0] * len(demands)
    start = plans[-1][1]
    while start is not None:
        orders[start] = 1
        start = plans[start][1]
    return orders
