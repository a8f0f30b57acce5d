"""The warehouse: any stock in its role of filling the orders of stocks downstream."""

import itertools
from heapq import heappop, heappush

from sim.mechanics.tally import StockCount
from sim.reference.clock import Story
from sim.reference.stocks.dock import Order
from sim.reference.stocks.neighbours import Carrier
from sim.reference.stocks.stock import Stock


class Warehouse:
    """Ships after all reviews of an instant, so that its rule sees simultaneous orders together."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self.dock, self.clock = stock, stock.dock, stock.clock
        self._sequence = itertools.count()
        self.clock.start(self.dispatch())

    def dispatch(self) -> Story:
        """Wait for an order or for stock, ship what can go, and book what is still owed."""
        stock, dock = self.stock, self.dock
        while True:
            yield dock.alarm
            stock.advance()

            if dock.is_proportional and stock.net < dock.owed - stock.slack():
                self._ration()
            else:
                self._fill_in_turn()

            if dock.orders:
                stock.cycles.ran_short = True
            else:
                dock.owed = 0.0
            stock.meters[StockCount.OWED].hold(self.clock.now, dock.owed)
            if stock.flowing:
                stock.flow_alarm.set(self.clock.now)

    def can_cover(self, quantity: float) -> bool:
        """Whether it holds that much beyond what it has promised to lanes."""
        self.stock.advance()
        return self.stock.net - self.dock.promised >= quantity - self.stock.slack()

    def foresee(self, quantity: float) -> None:
        """An order is sent. It moves nothing out of an echelon, which cannot wait to see it."""
        self._lower_positions(quantity, echelons=True)

    def promise(self, quantity: float) -> None:
        """The order is seen here."""
        self.dock.promised += quantity
        self._lower_positions(quantity, echelons=False)

    def request(self, lane: Carrier, rank: float, quantity: float, price: float) -> None:
        """A promised lot falls due. The lowest `rank` is served first."""
        now, stock, dock = self.clock.now, self.stock, self.dock
        heappush(dock.orders, Order(rank, next(self._sequence), quantity, now, lane, price))
        dock.owed += quantity
        stock.scale = max(stock.scale, quantity)
        stock.meters[StockCount.REQUESTED].add(now, quantity)
        dock.wake()

    def _lower_positions(self, quantity: float, echelons: bool) -> None:
        for position, weight in self.stock.watchers:
            if position.is_echelon == echelons:
                position.shift(weight * -quantity)

    def _fill_in_turn(self) -> None:
        stock, orders = self.stock, self.dock.orders
        while orders and stock.net > 0.0:
            first = orders[0]
            if first.quantity <= stock.net + stock.slack():
                self._ship(heappop(orders), first.quantity)
            elif self.dock.ships_parts:
                self._ship(first, stock.net)
            else:
                break

    def _ration(self) -> None:
        if self.stock.net > 0.0:
            part = self.stock.net / self.dock.owed
            for order in sorted(self.dock.orders):
                self._ship(order, order.quantity * part)

    def _ship(self, order: Order, quantity: float) -> None:
        now, stock = self.clock.now, self.stock
        order.quantity -= quantity
        self.dock.owed -= quantity
        self.dock.promised -= quantity
        if order.due == now:
            stock.meters[StockCount.PROMPT].add(now, quantity)
        parts = [(quantity, now)]
        if stock.batches and order.lane.carries_ages:
            parts = stock.batches.parts(quantity, stock.net, stock.slack())
        stock.ship(quantity)
        for part, born in parts:
            order.lane.ship(part, order.price, born)
