"""Carrying out a stock's policy: reviews, order sizes, and the routing of orders."""

import copy
import math
from collections.abc import Callable, Generator
from itertools import accumulate, count
from typing import TYPE_CHECKING, TypeAlias, assert_never

from sim.errors import ScenarioError
from sim.expressions.laws import Law
from sim.mechanics.arithmetic import instant_end, lots_to_order, top_up, within_rules
from sim.mechanics.days import on_an_open_day
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.runaway import loop_message
from sim.randomness.streams import one_by_one, ticks
from sim.reference.adding import add_up
from sim.reference.clock import Moment, later
from sim.reference.machine import Machine
from sim.reference.position import Position
from sim.reference.view import StockView, checked_quantity
from sim.scenario.policies import (
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    Policy,
    ReorderQuantity,
    Schedule,
    Timetable,
)

if TYPE_CHECKING:
    from sim.reference.lane import Lane
    from sim.reference.stock import Stock


Way: TypeAlias = "Lane | Machine"

_MOST_AT_ONCE = 100_000


class Buyer:
    """Orders for one stock. `group` holds the buyers that replenish jointly, itself among them.

    `ways` are the machines and lanes that take orders. `turns` counts the dates of a timetable, or
    the quantities of a list, that have been used. `pending` are the lots that are not due yet.
    """

    def __init__(self, stock: "Stock", network: Network, kind: Callable[..., Position]) -> None:
        table = network.stocks[stock.number]
        self.stock, self.clock, self.name = stock, stock.clock, network.names[stock.number]
        self.policy = policy = table.policy
        self.routed = table.sourcing == "first-available"
        self.lanes: list[Lane] = []
        self.machines: list[Machine] = []
        self.ways: list[Way] = []
        self.group = [self]
        self.turns = 0
        self.pending: list[tuple[float, Way, float]] | None = None
        self.cover: Callable[[int], float] | None = None
        self.before_ordering: Callable[[Buyer, float], None] | None = None
        self._has_own_sizes = any(each.quantity for each in table.productions)
        limit = policy.total_limit if policy else None
        self.allowance = math.inf if limit is None else limit
        self.turn = priority(Phase.REVIEW, network.review_ranks[stock.number])
        self.position = kind(self.clock, self.turn, policy.scale if policy else 0.0, self.review)
        self.position.is_echelon = bool(policy and policy.watches_echelon)
        self.days = network.calendars.get(policy.calendar) if policy else None
        self.view = StockView(self, table.limit)
        if isinstance(policy, CustomPolicy):
            self._rule = copy.deepcopy(policy.rule)

    def open(self) -> None:
        if self.policy:
            self.clock.launch(self._reviews(self.policy))

    def review(self) -> None:
        policy = self.policy
        assert policy is not None
        now = self.clock.now
        if self.days and not policy.interval and (opening := later(self.days, now, 0.0)) > now:
            self.position.alarm.set(opening)
            return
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
                if position <= trigger + slack:
                    key = f"stock.{self.name}.policy.rule"
                    self._order_within_limit(checked_quantity(key, self._rule(self.view)))
            case _:
                assert_never(policy)
        self.position.forecast()

    def order(self, quantity: float, way: "Way | None" = None) -> None:
        """Announce an order now, and have its lots released as they fall due."""
        if self.before_ordering and not self.cover:
            self.before_ordering(self, quantity)
        self.stock.shift_position(quantity)
        self.stock.service.ordered(quantity)
        for supplier, part in [(way, quantity)] if way else self._route(quantity):
            supplier.announce(part)
            for wait, lot in self.lots_of(part):
                if wait:
                    self.release_at(self.clock.now + wait, supplier, lot)
                else:
                    supplier.release(lot)

    def on_order(self) -> float:
        now = self.clock.now
        making = add_up(each.ordered + each.remaining_at(now) * each.good for each in self.machines)
        return making + add_up(lane.on_order for lane in self.lanes)

    def lots_of(self, quantity: float) -> list[tuple[float, float]]:
        """The wait and the size of each lot of an order."""
        if (policy := self.policy) is None or policy.lots == 1:
            return [(policy.delay if policy else 0.0, quantity)]
        weights = [policy.growth**lot for lot in range(policy.lots)]
        whole = add_up(weights)
        sizes = [quantity * weight / whole for weight in weights]
        if not isinstance(spacing := policy.spacing, Law):
            return [(policy.delay + lot * spacing, size) for lot, size in enumerate(sizes)]
        key, now = f"stock.{self.name}.policy.spacing", self.clock.now
        gaps = (spacing.at(key, {"lot": size, "t": now}) for size in sizes[:-1])
        return list(zip(accumulate(gaps, initial=policy.delay), sizes, strict=True))

    def release_at(self, time: float, way: Way, lot: float) -> None:
        if (pending := self.pending) is None:
            self.clock.call(time, self.turn, way.release, lot)
            return

        def release(lot: float) -> None:
            pending.remove((time, way, lot))
            way.release(lot)

        pending.append((time, way, lot))
        self.clock.call(time, self.turn, release, lot)
        self.stock.expect()

    def _reviews(self, policy: Policy) -> Generator[Moment, None, None]:
        if policy.interval is None:
            yield Moment(self.clock, policy.start, self.turn)
            self.position.trigger = math.inf if policy.trigger is None else policy.trigger
            self.review()
            return
        times = one_by_one(ticks(policy.start, policy.interval))
        is_listed, last = isinstance(policy, Schedule), -1.0
        for time in map(policy.time_of, count()) if isinstance(policy, Schedule) else times:
            moved = on_an_open_day(*self.days, time) if self.days else time
            # Reviews that closed days have brought together are one. Listed orders are all placed.
            if is_listed or not self.days or moved > instant_end(last):
                yield Moment(self.clock, last := moved, self.turn)
                self.review()
                self.stock.service.reviewed()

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
            lacking -= self._order_within_limit(size, way) or math.inf
        raise ScenarioError(loop_message(f"stock.{self.name}.policy", self.clock.now))

    def _order_within_limit(self, wanted: float, way: "Way | None" = None) -> float:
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
        if self.routed:
            able = (way for way in self.ways if way.can_cover(quantity))
            return [(next(able, self.ways[0]), quantity)]
        return [(way, quantity * way.share) for way in self.ways]


def _size_of(way: Way) -> float | None:
    return way.table.quantity if isinstance(way, Machine) else None
