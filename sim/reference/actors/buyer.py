"""The buyer: it reviews a stock's position, and places the orders that its policy asks for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, count
from typing import Any, TypeAlias, assert_never

from sim.errors import ScenarioError
from sim.expressions.laws import Law
from sim.mechanics.arithmetic import instant_end, lots_to_order, top_up, within_rules
from sim.mechanics.days import on_an_open_day
from sim.mechanics.network import Network
from sim.mechanics.phases import LAST, Phase, priority
from sim.mechanics.runaway import loop_message
from sim.randomness.streams import one_by_one, ticks
from sim.reference.actors.manufacturer import Machine
from sim.reference.actors.supplier import Lane
from sim.reference.clock import Story, later
from sim.reference.stocks.position import Position
from sim.reference.stocks.stock import Stock
from sim.reference.sums import add_up
from sim.scenario.policies import (
    AnyPolicy,
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
    Schedule,
    Timetable,
)

Way: TypeAlias = Lane | Machine[Any]
"""A way of getting a stock."""

_MOST_AT_ONCE = 100_000


@dataclass(eq=False, slots=True)
class PendingLot:
    """A part of an order that has been announced, and falls `due` later."""

    due: float
    way: Way
    size: float


class Buyer:
    """Orders for one stock. `group` holds the buyers that replenish jointly, itself among them.

    `ways` are the machines and lanes that take orders. `turns` counts the dates of a timetable, or
    the quantities of a list, that have been used. The quantity of a `cover`, and that of a user's
    `rule`, are worked out elsewhere.
    """

    def __init__(
        self,
        stock: Stock,
        network: Network,
        position: Position,
        lanes: list[Lane],
        machines: list[Machine[Any]],
    ) -> None:
        self.stock, self.clock, self.name = stock, stock.clock, stock.name
        self.position, self.turn = position, position.alarm.turn
        self.policy = policy = stock.table.policy
        self.lanes, self.machines = lanes, machines
        self.ways: list[Way] = [*(each for each in machines if not each.table.rework), *lanes]
        self.group = [self]
        self.turns = 0
        self.pending: dict[PendingLot, None] = {}
        self.cover: Callable[[int], float] | None = None
        self.rule: Callable[[], float] | None = None
        self.before_ordering: Callable[[Buyer, float], None] | None = None
        self._has_own_sizes = any(each.table.quantity for each in machines)
        limit = policy.total_limit if policy else None
        self.allowance = math.inf if limit is None else limit
        self.days = network.calendars.get(policy.calendar) if policy else None

    def review_continuously(self, policy: AnyPolicy) -> Story:
        """Review at the start, and then whenever the position is down to the reorder point."""
        yield self.clock.at(policy.start, self.turn)
        self.position.trigger = math.inf if policy.trigger is None else policy.trigger
        while True:
            opening = later(self.days, self.clock.now, 0.0)
            if opening > self.clock.now:
                self.position.alarm.set(opening)
            else:
                self._review(policy)
            yield self.position.alarm

    def review_periodically(self, policy: AnyPolicy, interval: float) -> Story:
        """Review on each date of the policy."""
        for time in self._dates(policy, interval):
            yield self.clock.at(time, self.turn)
            self._review(policy)
            if self.stock.table.service_cycle == "review":
                self.clock.start(self._end_period())

    def open(self) -> None:
        """Start its process, if the stock has a policy."""
        policy = self.policy
        if policy is None:
            return
        if policy.interval is None:
            self.clock.launch(self.review_continuously(policy))
        else:
            self.clock.launch(self.review_periodically(policy, policy.interval))

    def order(self, quantity: float, way: Way | None = None) -> None:
        """Announce an order now, and have its lots released as they fall due."""
        if self.before_ordering and not self.cover:
            self.before_ordering(self, quantity)
        self.stock.shift_position(quantity)
        self.stock.cycles.ordered(quantity)
        parts = [(way, quantity)] if way else self._route(quantity)
        for supplier, part in parts:
            supplier.announce(part)
            for wait, lot in self.lots_of(part):
                if wait:
                    self.release_at(self.clock.now + wait, supplier, lot)
                else:
                    supplier.release(lot)

    def on_order(self) -> float:
        """The units that have been ordered, and not yet received or made."""
        now = self.clock.now
        making = add_up(each.ordered + each.remaining_at(now) * each.good for each in self.machines)
        return making + add_up(lane.on_order for lane in self.lanes)

    def lots_of(self, quantity: float) -> list[tuple[float, float]]:
        """The wait and the size of each lot of an order."""
        policy = self.policy
        if policy is None or policy.lots == 1:
            return [(policy.delay if policy else 0.0, quantity)]
        weights = [policy.growth**lot for lot in range(policy.lots)]
        whole = add_up(weights)
        sizes = [quantity * weight / whole for weight in weights]
        spacing = policy.spacing
        if not isinstance(spacing, Law):
            return [(policy.delay + lot * spacing, size) for lot, size in enumerate(sizes)]
        key, now = f"stock.{self.name}.policy.spacing", self.clock.now
        gaps = (spacing.at(key, {"lot": size, "t": now}) for size in sizes[:-1])
        return list(zip(accumulate(gaps, initial=policy.delay), sizes, strict=True))

    def release_at(self, time: float, way: Way, lot: float) -> None:
        """Have a lot of an announced order fall due at that time."""
        self.clock.start(self._fall_due(PendingLot(time, way, lot)))

    def _fall_due(self, lot: PendingLot) -> Story:
        self.pending[lot] = None
        self.stock.expect()
        yield self.clock.at(lot.due, self.turn, lot.size)
        del self.pending[lot]
        lot.way.release(lot.size)

    def _end_period(self) -> Story:
        """A review's cycle ends after the deliveries of that instant, and before its customers."""
        stock, end = self.stock, self.clock.now + self.stock.table.response_time
        yield self.clock.at(end, priority(Phase.DISPATCH, LAST))
        stock.advance()
        # A shortage that goes on belongs to the next period too.
        stock.cycles.close(self.clock.now, stock.net < 0.0 or bool(stock.dock.orders))
        if stock.flowing:
            stock.flow_alarm.set(self.clock.now)

    def _dates(self, policy: AnyPolicy, interval: float) -> Iterator[float]:
        if isinstance(policy, Schedule):
            times: Iterator[float] = map(policy.time_of, count())
        else:
            times = one_by_one(ticks(policy.start, interval))
        last = -1.0
        for time in times:
            moved = on_an_open_day(*self.days, time) if self.days else time
            # Reviews that closed days have brought together are one. Listed orders are all placed.
            if not self.days or isinstance(policy, Schedule) or moved > instant_end(last):
                last = moved
                yield moved

    def _review(self, policy: AnyPolicy) -> None:
        if policy.trigger is not None:
            self.position.drop_rounding(policy.trigger)
        position, slack = self.position.at(self.clock.now), self.position.slack()
        trigger = math.inf if policy.trigger is None else policy.trigger
        match policy:
            case ReorderQuantity():
                if policy.quantities or self._has_own_sizes:
                    self._order_lot_by_lot(policy, trigger + slack - position)
                else:
                    self._order_within_limit(lots_to_order(position, trigger, policy.target, slack))
            case MinMax() | BaseStock():
                self._order_within_limit(top_up(position, trigger, policy.order_up_to, slack))
            case FixedCycle() | Schedule():
                self._order_by_timetable(policy)
            case Joint():
                if position <= trigger + slack:
                    for member in self.group:
                        member._join_order()
            case CustomPolicy():
                assert self.rule is not None
                if position <= trigger + slack:
                    self._order_within_limit(self.rule())
            case _:
                assert_never(policy)
        self.position.forecast()

    def _join_order(self) -> None:
        assert self.policy is not None
        self._order_within_limit(self.policy.target - self.position.at(self.clock.now))

    def _order_by_timetable(self, policy: Timetable) -> None:
        # A search for a repeat may end here, before the work of finding a cover.
        if self.cover and self.before_ordering:
            self.before_ordering(self, 0.0)
        quantity = self.cover(self.turns) if self.cover else policy.quantity_of(self.turns)
        self.turns += 1
        self._order_within_limit(quantity or 0.0)
        self.stock.expect()

    def _order_lot_by_lot(self, policy: ReorderQuantity, lacking: float) -> None:
        """Each lot is an order of its own, since its size goes by its turn or by its way."""
        sizes, least = policy.quantities or (policy.target,), self.position.slack()
        for _ in range(_MOST_AT_ONCE):
            if lacking < 0.0 or self.allowance <= least:
                return
            size, way = sizes[self.turns % len(sizes)], None
            if self._has_own_sizes:
                own = [(each, _size_of(each) or size) for each in self.ways]
                way, size = next((pair for pair in own if pair[0].can_cover(pair[1])), own[0])
            self.turns += 1
            ordered = self._order_within_limit(size, way)
            if not ordered:
                return
            lacking -= ordered
        raise ScenarioError(loop_message(f"stock.{self.name}.policy", self.clock.now))

    def _order_within_limit(self, wanted: float, way: Way | None = None) -> float:
        """Order as much of it as the rules allow, and return that."""
        policy, slack = self.policy, self.position.slack()
        assert policy is not None
        most = min(self.allowance, policy.maximum or math.inf)
        quantity = within_rules(wanted, policy.minimum, policy.multiple or 0.0, most, slack)
        if quantity:
            self.allowance -= quantity
            self.order(quantity, way)
            is_cut = policy.maximum and quantity < wanted - slack
            if is_cut and policy.interval is None and policy.follows_position:
                self.position.alarm.set(self.clock.now)  # It may still be at its reorder point.
        return quantity

    def _route(self, quantity: float) -> list[tuple[Way, float]]:
        if self.stock.table.sourcing == "first-available":
            able = (way for way in self.ways if way.can_cover(quantity))
            return [(next(able, self.ways[0]), quantity)]
        return [(way, quantity * way.share) for way in self.ways]


def _size_of(way: Way) -> float | None:
    return way.table.quantity if isinstance(way, Machine) else None
