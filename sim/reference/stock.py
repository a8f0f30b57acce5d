"""A stock's level: exact between events, and changed by lumps at them."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sim.mechanics.arithmetic import (
    above,
    backlog_spell,
    crossing_time,
    net_rate,
    rounding_slack,
    shortest_step,
    unserved_rate,
)
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.reference.adding import add_up
from sim.reference.books import Books
from sim.reference.clock import Alarm, Clock
from sim.reference.dock import Dock
from sim.reference.patience import Patience
from sim.reference.service import Service

if TYPE_CHECKING:
    from sim.reference.batches import Batches
    from sim.reference.machine import Feed, Machine
    from sim.reference.position import Position

ON_HAND, BACKORDERS = int(StockCount.ON_HAND), int(StockCount.BACKORDERS)
ARRIVALS, DEMANDED, SOLD = int(StockCount.ARRIVALS), int(StockCount.DEMANDED), int(StockCount.SOLD)


class Stock:
    """`net` is what may be issued; below zero it is what customers wait for.

    `held` is output that stays with the machine until its run ends. Both move in straight lines
    from `since`, and `update_flows` draws new lines after anything has changed. Units that wait
    at the door, above `limit`, are a part of both. `luck` decides which customers wait.
    """

    # Set only where they are used: with 30 attributes or more, an instance is slower to read.
    patience: Patience | None = None
    batches: "Batches | None" = None
    luck: Iterator[float] | None = None

    def __init__(self, clock: Clock, books: Books, number: int) -> None:
        network = books.network
        table = network.stocks[number]
        self.clock, self.number, self.meters = clock, number, books.of_stock(number)
        self.net = table.initial
        self.held = self.slope = self.held_slope = self.since = 0.0
        self.scale, self.speed = abs(table.initial), 0.0
        self.flowing = network.flowing[number]
        self.cap = table.cap.level if table.cap else math.inf
        self.limit = network.limits[number]
        self.waiting_share = table.demand.waiting_share if table.demand else 1.0
        self.demand_rate = self.accepted_rate = self.inflow = 0.0
        self.last_offer = math.inf
        self.ran_short, self.cycle_start = table.initial < 0, 0.0
        self.short_since, self.longest_backlog = math.inf, 0.0
        self.dock, self.service = Dock(self, table), Service(self, table)
        if table.demand and table.demand.patience:
            self.patience = Patience(self, table.demand.patience)
        self.machine: Machine | None = None
        self.feeds: list[Feed] = []
        self.watchers: list[tuple[Position, float]] = []
        self.flow_alarm = Alarm(clock, priority(Phase.FLOW, number), self.update_flows)
        review = priority(Phase.REVIEW, network.review_ranks[number])
        self.crossing_alarm = Alarm(clock, review, self._cross)

    def open(self) -> None:
        self.shift_position(self.net)
        self.book_levels(0.0)
        if self.flowing:
            self.flow_alarm.set(0.0)
        if self.patience and self.net < 0.0:
            self.patience.join(-self.net)

    def slack(self) -> float:
        return rounding_slack(self.scale, self.speed, self.clock.now)

    def net_at(self, now: float) -> float:
        return self.net + self.slope * (now - self.since)

    def held_at(self, now: float) -> float:
        return self.held + self.held_slope * (now - self.since)

    def bad_at(self, now: float) -> float:
        """The part of `held` that waits to be sold off."""
        return 0.0

    def own_levels(self, now: float) -> tuple[float, float]:
        """`net` and `held`, without what is in a second store."""
        return self.net_at(now), self.held_at(now)

    def advance(self) -> None:
        """Move the levels along their lines to the present."""
        now = self.clock.now
        if now > self.since and (self.slope or self.held_slope):
            queued = self.net < 0.0
            self.net, self.held = self.net_at(now), self.held_at(now)
            self.scale = max(self.scale, abs(self.net), self.held)
            if queued:
                self._book_overshoot(now)
            if self.net and abs(self.net) <= self.slack():
                # A position that kept this would, after many cycles, never reach its trigger.
                for position, weight in self.watchers:
                    position.value -= weight * self.net
                self.net = 0.0
        self.since = now

    def serve(self, size: float) -> None:
        """A customer takes what there is; the rest waits or is lost."""
        now, meters = self.clock.now, self.meters
        meters[ARRIVALS].total += 1.0
        meters[DEMANDED].total += size
        if self.flowing:
            self.advance()
        if size <= self.net and size <= self.limit:
            lost = 0.0
            meters[SOLD].add(now, size)
        else:
            lost = self._fall_short(now, size)
        self._change(lost - size)
        self.shift_position(lost - size)

    def receive(self, quantity: float, born: float | None = None) -> None:
        """Add units, which are new unless they were `born` before. Waiting customers come first."""
        now = self.clock.now
        self.advance()
        if self.batches:
            self.batches.add(quantity, now if born is None else born)
        self.scale = max(self.scale, quantity, self.net + quantity)
        if self.net < 0.0:
            self.meters[SOLD].add(now, min(quantity, -self.net))
        self._change(quantity)
        self.dock.wake()
        for feed in self.feeds:
            feed.machine.wake()

    def take_back(self, quantity: float) -> None:
        """Add units that nobody ordered, such as returns."""
        self.meters[StockCount.RECEIVED].add(self.clock.now, quantity)
        self.meters[StockCount.ROUTED].add(self.clock.now, quantity)
        self.receive(quantity)
        self.shift_position(quantity)

    def issue(self, quantity: float) -> None:
        """Hand units to a lane or a machine."""
        self.advance()
        self.meters[StockCount.ISSUED].add(self.clock.now, quantity)
        self._change(-quantity)

    def remove(self, quantity: float, count: StockCount) -> None:
        """Book units that go bad or, with a minus sign, customers who give up."""
        self.meters[count].add(self.clock.now, abs(quantity))
        self._change(-quantity)
        self.shift_position(-quantity)

    def ship(self, quantity: float) -> None:
        """Hand units to a lane."""
        self.issue(quantity)

    def hold_back(self, quantity: float) -> None:
        """Add output that may not leave until its run ends."""
        self.advance()
        self.held += quantity

    def release_held(self) -> None:
        output, self.held = self.held, 0.0
        self.receive(output)

    def set_demand_rate(self, rate: float) -> None:
        self.advance()
        self.demand_rate = rate
        self.flow_alarm.set(self.clock.now)

    def shift_position(self, change: float) -> None:
        for position, weight in self.watchers:
            position.shift(weight * change)

    def promised(self, now: float) -> float:
        """The units that stocks and machines downstream have ordered, and not had yet."""
        reserved = add_up(
            (feed.machine.ordered + feed.machine.unfed_at(now)) / feed.output_per_unit
            for feed in self.feeds
        )
        return self.dock.promised + reserved

    def expect(self) -> None:
        """The time of the next delivery may have changed. A plain stock does not care."""

    def offer(self) -> float:
        """The rate at which machines may draw: any, until the stock is empty."""
        self.advance()
        if self.net > 0.0:
            return math.inf
        return max(self.inflow - self.demand_rate, 0.0) if self.net == 0.0 else 0.0

    def update_flows(self) -> None:
        """Work out the flows that hold from this instant on, and when they next change."""
        now = self.clock.now
        self.advance()
        if self.machine:
            self.machine.pace()
        if self.feeds and (offer := self.offer()) != self.last_offer:
            self.last_offer = offer
            for feed in self.feeds:
                feed.machine.stock.flow_alarm.set(now)
        self._book_flows(now)
        if 0.0 < self.net <= -self.slope * shortest_step(now):
            for feed in self.feeds:
                feed.machine.use_up_inputs()
        self._draw_lines(now)
        self.crossing_alarm.set(self.service.book_lack())
        if self.patience:
            self.crossing_alarm.set(self.patience.first_loss())
        self._time_backlog(now)
        self.dock.wake_if_stalled()

    def _time_backlog(self, now: float) -> None:
        self.short_since, self.longest_backlog = backlog_spell(
            self.short_since, self.longest_backlog, now, self.net, self.slope
        )

    def _book_overshoot(self, now: float) -> None:
        """A fast machine may clear a queue between two instants; the rest was not sold."""
        if self.net > 0.0:
            self.meters[SOLD].add(now, -self.net)

    def _fall_short(self, now: float, size: float) -> float:
        """Book a sale that the stock may not cover, and return the part that is lost."""
        self.scale = max(self.scale, size)
        short = size - min(max(self.net, 0.0), self.limit)
        if short <= self.slack():
            self.meters[SOLD].add(now, size)
            return 0.0
        share = float(next(self.luck) < self.waiting_share) if self.luck else self.waiting_share
        lost = short * (1.0 - share)
        # What was at the door comes in at once, for a customer who waits.
        let_in = min(short - lost, max(self.net - self.limit, 0.0))
        self.meters[SOLD].add(now, size - short + let_in)
        self.meters[StockCount.LOST].add(now, lost)
        self.service.short(short, short - lost)
        if self.patience and short - lost > let_in:
            self.patience.join(short - lost - let_in)
        return lost

    def _change(self, amount: float) -> None:
        self.net += amount
        if abs(self.net) <= 1e-7 * self.scale:
            self._drop_rounding()
        if self.flowing:
            self.flow_alarm.set(self.clock.now)
        else:
            self.book_levels(self.clock.now)

    def _drop_rounding(self) -> None:
        if abs(self.net) <= self.slack():
            self.net = 0.0

    def book_levels(self, now: float) -> None:
        """Meter a level that stands still."""
        net, meters = self.net, self.meters
        if self.limit < math.inf:
            meters[StockCount.AT_DOOR].hold(now, max(net - self.limit, 0.0))
            net = min(net, self.limit)
        meters[ON_HAND].hold(now, net if net > 0.0 else 0.0)
        if net < 0.0 or meters[BACKORDERS].level:
            meters[BACKORDERS].hold(now, max(-net, 0.0))
            self._time_backlog(now)
        if self.cap < math.inf:
            meters[StockCount.OVER_CAP].hold(now, max(net - self.cap, 0.0))

    def _book_flows(self, now: float) -> None:
        demand, meters = self.demand_rate, self.meters
        short = unserved_rate(self.net, demand, self.inflow, self.waiting_share)
        lost = short * (1.0 - self.waiting_share)
        if self.patience:
            lost += self.patience.leaving(short - lost)
        drawn = add_up(feed.rate for feed in self.feeds)
        self.slope = net_rate(self.inflow, demand - lost + drawn)
        self.speed = max(self.speed, self.inflow, self.held_slope, demand + drawn)
        self.ran_short |= short > 0.0
        meters[DEMANDED].hold(now, demand)
        meters[SOLD].hold(now, self.inflow if short or self.net < 0.0 else demand)
        meters[StockCount.SHORT].hold(now, short)
        meters[StockCount.LOST].hold(now, lost)
        meters[StockCount.ISSUED].hold(now, drawn)
        meters[StockCount.RECEIVED].hold(now, self.inflow + self.held_slope)
        if (change := demand - lost - self.accepted_rate) != 0.0:
            self.accepted_rate = demand - lost
            for position, weight in self.watchers:
                position.steepen(weight * change)

    def _draw_lines(self, now: float) -> None:
        net, slope, meters = self.net, self.slope, self.meters
        if net < 0.0 or (net == 0.0 and slope < 0.0):
            on_hand, rise = self.held, self.held_slope
            meters[BACKORDERS].hold(now, -net, -slope)
        else:
            on_hand, rise = net + self.held, slope + self.held_slope
            meters[BACKORDERS].hold(now, 0.0)
        due = crossing_time(now, net, slope, 0.0)
        if slope > 0.0:
            due = min(due, crossing_time(now, net, slope, self.dock.needed()))
        if self.limit < math.inf:
            excess, growth, crossing = above(now, on_hand, rise, self.limit, self.slack())
            meters[StockCount.AT_DOOR].hold(now, excess, growth)
            on_hand, rise, due = on_hand - excess, rise - growth, min(due, crossing)
        meters[ON_HAND].hold(now, on_hand, rise)
        if self.cap < math.inf:
            excess, growth, crossing = above(now, on_hand, rise, self.cap, self.slack())
            meters[StockCount.OVER_CAP].hold(now, excess, growth)
            due = min(due, crossing)
        self.crossing_alarm.set(due)

    def _cross(self) -> None:
        self.advance()
        if self.net >= self.dock.needed() - self.slack():
            self.dock.wake()
        self.flow_alarm.set(self.clock.now)
