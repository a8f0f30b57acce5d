"""Customers who wait only so long."""

import math

from sim.mechanics.arithmetic import crossing_time
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.reference.clock import Story
from sim.reference.stocks.linear import LinearStock
from sim.reference.stocks.stock import Stock


class Patience:
    """Customers are served in turn, so the backlog is at most what joined it within `limit`.

    That is `recent`, and what exceeds it is lost. A flow adds to it at the rate `joining`, and
    takes from it at the rate `overdue`, that of one `limit` ago.
    """

    def __init__(self, stock: Stock, limit: float) -> None:
        self.stock, self.clock, self.limit = stock, stock.clock, limit
        self.recent = self.since = self.joining = self.overdue = 0.0
        self._waits = 0
        self._turn = priority(Phase.EXPIRY, stock.number)
        if isinstance(stock, LinearStock):
            stock.impatience = self

    def recent_at(self, now: float) -> float:
        """What `recent` has come to. Looking changes nothing."""
        return self.recent + (self.joining - self.overdue) * (now - self.since)

    def join(self, quantity: float) -> None:
        """A customer starts to wait for so much."""
        self.clock.start(self._wait(quantity))

    def leaving(self, joining: float) -> float:
        """The rate at which customers give up, now that they join at this rate."""
        self._advance()
        stock = self.stock
        if joining != self.joining:
            self.clock.start(self._wait_as_a_flow(joining))
        is_full = stock.net < 0.0 and self.recent + stock.net <= stock.slack()
        return max(self.overdue - stock.inflow, 0.0) if is_full else 0.0

    def first_loss(self) -> float:
        """When the customer at the head of a flowing queue will have waited too long."""
        stock = self.stock
        spare = self.recent + stock.net
        if stock.net > 0.0 or spare <= stock.slack():
            return math.inf
        return crossing_time(self.clock.now, spare, stock.inflow - self.overdue, 0.0)

    def _wait(self, quantity: float) -> Story:
        self.recent += quantity
        yield from self._lose_patience(quantity)
        self.recent -= quantity
        self._give_up()

    def _wait_as_a_flow(self, rate: float) -> Story:
        self.joining = rate
        yield from self._lose_patience(rate)
        self.overdue = rate
        self._give_up()

    def _lose_patience(self, amount: float) -> Story:
        self._waits += 1
        yield self.clock.at(self.clock.now + self.limit, self._turn, amount)
        self._waits -= 1
        self._advance()

    def _advance(self) -> None:
        self.recent, self.since = self.recent_at(self.clock.now), self.clock.now

    def _give_up(self) -> None:
        stock = self.stock
        if not self._waits:
            self.recent = self.joining * self.limit  # This clears the rounding.
        stock.advance()
        late = -stock.net - max(self.recent, 0.0)
        if late > stock.slack():
            stock.remove(-late, StockCount.LOST)
        elif stock.flowing:
            stock.flow_alarm.set(self.clock.now)
