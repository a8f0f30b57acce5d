"""The orders that a stock owes downstream, and the rule that fills them."""

import itertools
import math
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import TYPE_CHECKING

from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.reference.clock import Alarm
from sim.scenario.stock import Stock as StockTable

if TYPE_CHECKING:
    from sim.reference.lane import Lane
    from sim.reference.stock import Stock


@dataclass(order=True, slots=True)
class Order:
    priority: float
    sequence: int
    quantity: float = field(compare=False)
    due: float = field(compare=False)
    lane: "Lane" = field(compare=False)
    price: float = field(compare=False)


class Dock:
    """Ships after all reviews of an instant, so the rule sees simultaneous orders together.

    `promised` counts every unit ordered by lane and not yet shipped; `owed` only those due.
    """

    def __init__(self, stock: "Stock", table: StockTable) -> None:
        self.stock, self.clock = stock, stock.clock
        self.proportional = table.allocation == "proportional"
        self.partial = table.partial_shipments
        self.orders: list[Order] = []
        self.promised = self.owed = 0.0
        self._sequence = itertools.count()
        turn = priority(Phase.DISPATCH, 2 * stock.number + 1)
        self._alarm = Alarm(self.clock, turn, self._dispatch)

    def promise(self, quantity: float) -> None:
        """The stock sees an order."""
        self.promised += quantity
        self.tell(-quantity, echelons=False)

    def tell(self, change: float, echelons: bool) -> None:
        """An order moves nothing out of an echelon, so its position cannot wait to see it."""
        for position, weight in self.stock.watchers:
            if position.is_echelon == echelons:
                position.shift(weight * change)

    def request(self, lane: "Lane", quantity: float, price: float) -> None:
        """A promised lot falls due."""
        now, turn = self.clock.now, next(self._sequence)
        heappush(self.orders, Order(lane.link.priority, turn, quantity, now, lane, price))
        self.owed += quantity
        self.stock.scale = max(self.stock.scale, quantity)
        self.stock.meters[StockCount.REQUESTED].add(now, quantity)
        self.wake()

    def needed(self) -> float:
        """The level at which a rising stock can complete its next shipment."""
        if not self.orders:
            return math.inf
        return self.owed if self.proportional else self.orders[0].quantity

    def wake(self) -> None:
        if self.orders:
            self._alarm.set(self.clock.now)

    def wake_if_stalled(self) -> None:
        """Output that has stopped growing is shipped as it is."""
        if self.partial and self.stock.net > 0.0 and self.stock.slope <= 0.0:
            self.wake()

    def _dispatch(self) -> None:
        stock, orders, now = self.stock, self.orders, self.clock.now
        stock.advance()
        if self.proportional and stock.net < self.owed - stock.slack():
            self._ration()
        else:
            self._fill_in_turn()
        if orders:
            stock.ran_short = True
        else:
            self.owed = 0.0
        stock.meters[StockCount.OWED].hold(now, self.owed)
        if stock.flowing:
            stock.flow_alarm.set(now)

    def _fill_in_turn(self) -> None:
        stock, orders = self.stock, self.orders
        while orders and stock.net > 0.0:
            first = orders[0]
            if first.quantity <= stock.net + stock.slack():
                self._ship(heappop(orders), first.quantity)
            elif self.partial:
                self._ship(first, stock.net)
            else:
                break

    def _ration(self) -> None:
        if self.stock.net > 0.0:
            part = self.stock.net / self.owed
            for order in sorted(self.orders):
                self._ship(order, order.quantity * part)

    def _ship(self, order: Order, quantity: float) -> None:
        now = self.clock.now
        order.quantity -= quantity
        self.owed -= quantity
        self.promised -= quantity
        if order.due == now:
            self.stock.meters[StockCount.PROMPT].add(now, quantity)
        batches = self.stock.batches if order.lane.carries_ages else None
        parts = batches.parts(quantity) if batches else [(quantity, now)]
        self.stock.ship(quantity)
        for part, born in parts:
            order.lane.ship(part, order.price, born)
