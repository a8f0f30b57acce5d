"""When a stock's next delivery comes, as far as that can be known."""

import math
from typing import cast

from sim.reference.buyer import Buyer
from sim.reference.detailed.lane import DetailedLane
from sim.reference.detailed.machine import DetailedMachine
from sim.scenario.policies import Timetable

Foreseen = DetailedLane | DetailedMachine

_MOST_EMPTY_DATES = 10_000


def ways_of(buyer: Buyer) -> list[Foreseen]:
    return cast("list[Foreseen]", buyer.ways)


def next_order(buyer: Buyer, turn: int) -> float:
    """The first date of a timetable, from this turn on, at which something is to be ordered."""
    policy = buyer.policy
    if isinstance(policy, Timetable) and buyer.allowance > 0.0:
        for each in range(turn, turn + _MOST_EMPTY_DATES):
            if policy.quantity_of(each) != 0.0:
                return policy.time_of(each)
    return math.inf


def next_delivery(buyer: Buyer) -> float:
    """The earliest that is on its way or timetabled; infinity if there is none."""
    ways, policy = ways_of(buyer), buyer.policy
    planned = [(due, cast(Foreseen, way), lot) for due, way, lot in buyer.pending or ()]
    if isinstance(policy, Timetable) and (date := next_order(buyer, buyer.turns)) < math.inf:
        lot = buyer.lots_of(policy.quantity_of(buyer.turns) or 0.0)[0][1]
        planned += [
            (date + policy.delay, way, lot * way.share)
            for way in ways
            if lot or _needs_no_size(way)
        ]
    return min(
        [
            *(time for way in ways for time in way.known_deliveries()),
            *(way.delivery_after(due, lot) for due, way, lot in planned if way.is_punctual),
        ],
        default=math.inf,
    )


def _needs_no_size(way: Foreseen) -> bool:
    """Whether the time of a delivery is known before its size is."""
    return isinstance(way, DetailedLane) or way.table.ship == "during" or not way.table.is_gradual
