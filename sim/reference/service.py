"""The other ways of counting service: by order or review, within an instant, and for inputs."""

import math
from collections import deque
from typing import TYPE_CHECKING

from sim.mechanics.arithmetic import above
from sim.mechanics.phases import LAST, Phase, priority
from sim.mechanics.tally import StockCount
from sim.reference.clock import Alarm
from sim.scenario.stock import Stock as StockTable

if TYPE_CHECKING:
    from sim.reference.stock import Stock


class Service:
    """`orders` is what each open order still has to bring, where they end the cycles.

    `unjudged` is what customers wait for since this instant, and `claimed` what runs do.
    """

    def __init__(self, stock: "Stock", table: StockTable) -> None:
        self.stock, self.clock, self.cycle = stock, stock.clock, table.service_cycle
        self.is_lenient = bool(table.demand and table.demand.at_once == "same-instant")
        self.orders: deque[float] = deque()
        self.unjudged = self.claimed = 0.0
        self._lag = table.response_time if self.cycle == "review" else 0.0
        self._alarm = Alarm(self.clock, priority(Phase.FLOW, LAST), self._judge)

    def ordered(self, quantity: float) -> None:
        if self.cycle == "order":
            self.orders.append(quantity)

    def reviewed(self) -> None:
        """Its cycle ends after the deliveries of that instant, and before its customers."""
        if self.cycle == "review":
            turn = priority(Phase.DISPATCH, LAST)
            self.clock.call(self.clock.now + self._lag, turn, self._end_period, None)

    def replenished(self, quantity: float) -> None:
        """A delivery or a run has brought so many units, good or bad. Orders fill in turn."""
        orders = self.orders
        while orders and orders[0] <= quantity + 1e-9 * orders[0] + self.stock.slack():
            quantity -= orders.popleft()
            self._close_cycle()
        if orders:
            orders[0] -= quantity
        elif self.cycle == "delivery":
            self._close_cycle()

    def _close_cycle(self) -> None:
        """Unless one ended at this very instant."""
        stock, now = self.stock, self.clock.now
        if now > stock.cycle_start:
            stock.meters[StockCount.CYCLES].add(now, 1.0)
            stock.meters[StockCount.SHORT_CYCLES].add(now, float(stock.ran_short))
            stock.cycle_start = now
        stock.ran_short = stock.net < 0.0

    def _end_period(self, _: None) -> None:
        stock = self.stock
        stock.advance()
        self._close_cycle()
        # A shortage that goes on belongs to the next period too.
        stock.ran_short |= bool(stock.dock.orders)
        if stock.flowing:
            stock.flow_alarm.set(self.clock.now)

    def short(self, quantity: float, waiting: float) -> None:
        """A customer has not found this much, and waits for a part of it."""
        if self.is_lenient and waiting:
            self.unjudged, quantity = self.unjudged + waiting, quantity - waiting
            self._alarm.set(self.clock.now)
        if quantity:
            self.stock.ran_short = True
            self.stock.meters[StockCount.SHORT].add(self.clock.now, quantity)

    def _judge(self) -> None:
        late, self.unjudged = min(self.unjudged, -self.stock.net), 0.0
        if late > self.stock.slack():
            self.short(late, 0.0)

    def claim(self, quantity: float) -> None:
        """A run has fallen due that needs so much of this stock."""
        stock, now = self.stock, self.clock.now
        self.claimed += quantity
        stock.scale = max(stock.scale, quantity)
        stock.meters[StockCount.REQUESTED].add(now, quantity)
        stock.meters[StockCount.PROMPT].add(now, quantity)
        stock.flow_alarm.set(now)

    def book_lack(self) -> float:
        """Meter what the runs that are due need beyond the stock, and say when that passes 0."""
        stock, now, lack, slope = self.stock, self.clock.now, 0.0, 0.0
        claims = [feed for feed in stock.feeds if feed.machine.claims_inputs]
        if not claims:
            return math.inf
        for feed in claims:
            lack += (feed.machine.due + feed.machine.unfed_at(now)) / feed.output_per_unit
            slope -= feed.rate
        if stock.net > 0.0 or (stock.net == 0.0 and stock.slope > 0.0):
            lack, slope = lack - stock.net, slope - stock.slope
        slope = 0.0 if abs(slope) <= 1e-12 * stock.speed else slope
        lack, slope, crossing = above(now, lack, slope, 0.0, stock.slack())
        stock.ran_short |= bool(lack or slope)
        stock.meters[StockCount.LACKING].hold(now, lack, slope)
        stock.meters[StockCount.PROMPT].add(now, -min(self.claimed, lack))
        self.claimed = 0.0
        return crossing
