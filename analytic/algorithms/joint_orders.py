"""The best multiples of a basic period for items that share an order cost, by branch and bound."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

FIRST_MOST = 8
"""The item that is best ordered most often is ordered at least once in so many periods."""

_MOST_MULTIPLE, _MOST_BRANCHES = 1000, 2_000_000


@lru_cache(maxsize=4096)
def share_with_an_order(multiples: frozenset[int]) -> float:
    """The share of periods that some multiple divides (Dagpunar, 1982)."""
    if not multiples:
        return 0.0
    *others, last = sorted(multiples)
    if any(last % each == 0 for each in others):
        return share_with_an_order(frozenset(others))
    together = frozenset(math.lcm(each, last) // last for each in others)
    return share_with_an_order(frozenset(others)) + (1 - share_with_an_order(together)) / last


def joint_multiples(
    joint_cost: float,
    order_costs: Sequence[float],
    holding_rates: Sequence[float],
    demands: Sequence[float],
    is_always_paid: float = 0,
) -> list[int]:
    """The joint cost is paid in each period with an order, or else in every period.

    At its best period T, a plan costs √(2AB), where A/T is what its orders cost and BT/2 its stock.

    >>> joint_multiples(600, [120, 840, 300], [160, 20, 50], [1, 1, 1])
    [1, 3, 1]
    """
    held = [rate * demand for rate, demand in zip(holding_rates, demands, strict=True)]
    if min(held) <= 0 or min(order_costs) < 0 or joint_cost < 0:
        raise ValueError("each item needs a holding cost, and no cost may be negative")
    items = sorted(zip(order_costs, held, itertools.count()), key=lambda e: e[0] / e[1])
    alone = [math.sqrt(2 * cost * stock) for cost, stock, _ in items]
    branches = itertools.count()

    def joint(multiples: Sequence[int]) -> float:
        return joint_cost * (1 if is_always_paid else share_with_an_order(frozenset(multiples)))

    # Ordering everything in every period is the first plan to beat.
    best = math.sqrt(2 * (joint_cost + sum(order_costs)) * sum(held)), (1,) * len(items)

    def descend(chosen: tuple[int, ...], ordering: float, stock: float) -> None:
        nonlocal best
        # No further item costs less than it would with a period of its own.
        (cost, rate, _), rest = items[len(chosen)], sum(alone[len(chosen) + 1 :])
        least = joint(chosen) + ordering
        if next(branches) > _MOST_BRANCHES:
            raise ValueError("there are too many items")
        # The bound falls up to this multiple, and rises beyond it.
        turn = min(int(math.sqrt(cost * stock / (least * rate))) if least else 0, _MOST_MULTIPLE)
        for way in (
            range(turn, 0, -1),
            range(turn + 1, 1 + (_MOST_MULTIPLE if chosen else FIRST_MOST)),
        ):
            for multiple in way:
                plan, own, more = (*chosen, multiple), cost / multiple, stock + rate * multiple
                if chosen and math.sqrt(2 * (least + own) * more) + rest >= best[0]:
                    break
                bound = math.sqrt(2 * (joint(plan) + ordering + own) * more) + rest
                if bound < best[0] * (1 - 1e-14) and len(plan) == len(items):
                    best = bound, plan
                elif bound < best[0] * (1 - 1e-14):
                    descend(plan, ordering + own, more)

    descend((), 0.0, 0.0)
    by_place = dict(zip((place for *_, place in items), best[1], strict=True))
    return [by_place[place] for place in range(len(items))]
