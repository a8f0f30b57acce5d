"""The cycles of the cycle service level, which end with a delivery, an order or a review."""

from collections import deque

from sim.mechanics.tally import StockCount
from sim.money.ledger import Meter
from sim.scenario.stock import Stock as StockTable


class ServiceCycles:
    """The present cycle began at `start`, and `ran_short` says whether anyone has gone short in it.

    `orders` is what each open order still has to bring, where orders end the cycles.
    """

    def __init__(self, meters: list[Meter], table: StockTable) -> None:
        self._meters, self._ended_by = meters, table.service_cycle
        self.start, self.ran_short = 0.0, table.initial < 0
        self.orders: deque[float] = deque()

    def ordered(self, quantity: float) -> None:
        """Note an order, if its last unit will end a cycle."""
        if self._ended_by == "order":
            self.orders.append(quantity)

    def replenished(self, now: float, quantity: float, slack: float, is_short: bool) -> None:
        """A delivery or a run has brought so many units, good or bad. Orders fill in turn."""
        orders = self.orders
        while orders and orders[0] <= quantity + 1e-9 * orders[0] + slack:
            quantity -= orders.popleft()
            self.close(now, is_short)
        if orders:
            orders[0] -= quantity
        elif self._ended_by == "delivery":
            self.close(now, is_short)

    def close(self, now: float, is_short: bool) -> None:
        """End the cycle, unless it began at this very instant. The next may start out short."""
        if now > self.start:
            self._meters[StockCount.CYCLES].add(now, 1.0)
            self._meters[StockCount.SHORT_CYCLES].add(now, float(self.ran_short))
            self.start = now
        self.ran_short = is_short
