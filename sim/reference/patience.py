"""Customers who wait only so long."""

import math
from typing import TYPE_CHECKING

from sim.mechanics.arithmetic import crossing_time
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount

if TYPE_CHECKING:
    from sim.reference.stock import Stock


class Patience:
    """Customers are served in turn, so the backlog is at most what joined it within `limit`.

    That is `recent`, and what exceeds it is lost. A flow adds to it at the rate `joining`, and
    takes from it at the rate `overdue`, that of one `limit` ago. `pending` counts the events.
    """

    def __init__(self, stock: "Stock", limit: float) -> None:
        self.stock, self.clock, self.limit = stock, stock.clock, limit
        self.recent = self.since = self.joining = self.overdue = 0.0
        self._pending = 0
        self._turn = priority(Phase.EXPIRY, stock.number)

    def recent_at(self, now: float) -> float:
        return self.recent + (self.joining - self.overdue) * (now - self.since)

    def join(self, quantity: float) -> None:
        self.recent += quantity
        self._pending += 1
        self.clock.call(self.clock.now + self.limit, self._turn, self._run_out, quantity)

    def leaving(self, joining: float) -> float:
        """The rate at which customers give up, now that they join at this rate."""
        self._advance()
        stock = self.stock
        if joining != self.joining:
            self.joining = joining
            self._pending += 1
            self.clock.call(self.clock.now + self.limit, self._turn, self._fall_due, joining)
        is_full = stock.net < 0.0 and self.recent + stock.net <= stock.slack()
        return max(self.overdue - stock.inflow, 0.0) if is_full else 0.0

    def first_loss(self) -> float:
        """When the customer at the head of a flowing queue will have waited too long."""
        stock = self.stock
        spare = self.recent + stock.net
        if stock.net > 0.0 or spare <= stock.slack():
            return math.inf
        return crossing_time(self.clock.now, spare, stock.inflow - self.overdue, 0.0)

    def _advance(self) -> None:
        self.recent, self.since = self.recent_at(self.clock.now), self.clock.now

    def _fall_due(self, rate: float) -> None:
        self._advance()
        self.overdue = rate
        self._run_out(0.0)
        self.stock.flow_alarm.set(self.clock.now)

    def _run_out(self, quantity: float) -> None:
        self._advance()
        stock = self.stock
        self.recent -= quantity
        self._pending -= 1
        if not self._pending:
            self.recent = self.joining * self.limit  # This clears the rounding.
        stock.advance()
        if (late := -stock.net - max(self.recent, 0.0)) > stock.slack():
            stock.remove(-late, StockCount.LOST)
        elif quantity and stock.flowing:
            stock.flow_alarm.set(self.clock.now)
