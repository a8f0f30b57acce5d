"""Carrying out a stock's policy: reviews, order sizes, and the routing of orders."""

import copy
import math
from collections.abc import Generator
from typing import TYPE_CHECKING, assert_never

from sim.mechanics.arithmetic import lots_to_order, top_up
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.randomness.streams import one_by_one, ticks
from sim.reference.clock import Moment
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
)

if TYPE_CHECKING:
    from sim.reference.lane import Lane
    from sim.reference.machine import Machine
    from sim.reference.stock import Stock


class Buyer:
    """Orders for one stock. `group` holds the buyers that replenish jointly, itself among them."""

    def __init__(self, stock: "Stock", network: Network, kind: type[Position]) -> None:
        table = network.stocks[stock.number]
        self.stock, self.clock, self.name = stock, stock.clock, network.names[stock.number]
        self.policy = policy = table.policy
        self.routed = table.sourcing == "first-available"
        self.lanes: list[Lane] = []
        self.group = [self]
        limit = policy.total_limit if policy else None
        self.allowance = math.inf if limit is None else limit
        self.turn = priority(Phase.REVIEW, network.review_ranks[stock.number])
        self.position = kind(self.clock, self.turn, policy.scale if policy else 0.0, self.review)
        self.view = StockView(self)
        if isinstance(policy, CustomPolicy):
            self._rule = copy.deepcopy(policy.rule)
        if policy:
            self.clock.launch(self._reviews(policy))

    def review(self) -> None:
        policy = self.policy
        assert policy is not None
        if policy.trigger is not None:
            self.position.drop_rounding(policy.trigger)
        position, slack = self.position.at(self.clock.now), self.position.slack()
        trigger = math.inf if policy.trigger is None else policy.trigger
        match policy:
            case FixedCycle():
                self._order_within_limit(policy.quantity)
            case ReorderQuantity():
                self._order_within_limit(lots_to_order(position, trigger, policy.quantity, slack))
            case MinMax() | BaseStock():
                self._order_within_limit(top_up(position, trigger, policy.order_up_to, slack))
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

    def order(self, quantity: float) -> None:
        """Announce an order now, and have its lots released as they fall due."""
        now, policy = self.clock.now, self.policy
        lots, delay, spacing = (policy.lots, policy.delay, policy.spacing) if policy else (1, 0, 0)
        self.stock.shift_position(quantity)
        for supplier, part in self._route(quantity):
            supplier.announce(part)
            for lot in range(lots):
                if wait := delay + lot * spacing:
                    self.clock.call(now + wait, self.turn, supplier.release, part / lots)
                else:
                    supplier.release(part / lots)

    def _reviews(self, policy: Policy) -> Generator[Moment, None, None]:
        if policy.interval is None:
            yield Moment(self.clock, policy.start, self.turn)
            self.position.trigger = math.inf if policy.trigger is None else policy.trigger
            self.review()
            return
        for time in one_by_one(ticks(policy.start, policy.interval)):
            yield Moment(self.clock, time, self.turn)
            self.review()

    def _join_order(self) -> None:
        assert self.policy is not None
        self._order_within_limit(self.policy.target - self.position.at(self.clock.now))

    def _order_within_limit(self, quantity: float) -> None:
        quantity = min(quantity, self.allowance)
        if quantity > self.position.slack():
            self.allowance -= quantity
            self.order(quantity)

    def _route(self, quantity: float) -> list[tuple["Lane | Machine", float]]:
        if self.stock.machine:
            return [(self.stock.machine, quantity)]
        if self.routed:
            able = (lane for lane in self.lanes if lane.can_cover(quantity))
            return [(next(able, self.lanes[0]), quantity)]
        return [(lane, quantity * lane.link.share) for lane in self.lanes]
