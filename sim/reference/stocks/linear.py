"""A stock whose level moves in straight lines between events."""

import math

from sim.mechanics.arithmetic import above, crossing_time, net_rate, shortest_step, unserved_rate
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.reference.books import Books
from sim.reference.clock import Alarm, Clock, Story
from sim.reference.stocks.neighbours import Draw, Impatience, Producer
from sim.reference.stocks.stock import BACKORDERS, ON_HAND, SOLD, Stock
from sim.reference.sums import add_up


class LinearStock(Stock):
    """From `since` on, `net` changes at `slope`, and `held` at `held_slope`.

    `crossing_alarm` rings when a line reaches a level at which a flow changes. `last_offer` is the
    `offer` that the machines which draw on the stock have paced themselves by.
    """

    producer: Producer | None = None
    impatience: Impatience | None = None

    def __init__(self, clock: Clock, books: Books, number: int) -> None:
        super().__init__(clock, books, number)
        self.since, self.held_slope = clock.now, 0.0
        self.draws: list[Draw] = []
        self.last_offer = math.inf
        self._accepted_rate = self._new_claims = 0.0
        review = priority(Phase.REVIEW, books.network.review_ranks[number])
        self.crossing_alarm = Alarm(clock, review)
        if self.flowing:
            clock.start(self.flow())
            clock.start(self._watch_crossings())

    def flow(self) -> Story:
        """After each change, work out the flows that hold from then on, and when they end."""
        while True:
            yield self.flow_alarm
            now = self.clock.now
            self.advance()
            self._pace_machines()
            self._book_flows(now)
            if 0.0 < self.net <= -self.slope * shortest_step(now):
                for draw in self.draws:
                    draw.use_up()
            self._draw_lines(now)
            self._book_lack(now)
            if self.impatience:
                self.crossing_alarm.set(self.impatience.first_loss())
            self.time_backlog(now)
            self.dock.wake_if_stalled(self.net, self.slope)

    def net_at(self, now: float) -> float:
        """Where the line of `net` has come to."""
        return self.net + self.slope * (now - self.since)

    def held_at(self, now: float) -> float:
        """Where the line of `held` has come to."""
        return self.held + self.held_slope * (now - self.since)

    def advance(self) -> None:
        """Move the levels along their lines to the present."""
        now = self.clock.now
        if now > self.since and (self.slope or self.held_slope):
            was_short = self.net < 0.0
            self.net, self.held = self.net_at(now), self.held_at(now)
            self.scale = max(self.scale, abs(self.net), self.held)
            if was_short and self.net > 0.0:
                # A fast machine may clear a queue between two instants; the rest was not sold.
                self.meters[SOLD].add(now, -self.net)
            if self.net and abs(self.net) <= self.slack():
                # A position that kept this would, after many cycles, never reach its trigger.
                for position, weight in self.watchers:
                    position.value -= weight * self.net
                self.net = 0.0
        self.since = now

    def offer(self) -> float:
        """The rate at which machines may draw: any, until the stock is empty."""
        self.advance()
        if self.net > 0.0:
            return math.inf
        return max(self.inflow - self.demand_rate, 0.0) if self.net == 0.0 else 0.0

    def claim(self, quantity: float) -> None:
        """A run has fallen due that needs so much of this stock."""
        now = self.clock.now
        self._new_claims += quantity
        self.scale = max(self.scale, quantity)
        self.meters[StockCount.REQUESTED].add(now, quantity)
        self.meters[StockCount.PROMPT].add(now, quantity)
        self.flow_alarm.set(now)

    def _watch_crossings(self) -> Story:
        while True:
            yield self.crossing_alarm
            self.advance()
            if self.net >= self.dock.needed() - self.slack():
                self.dock.wake()
            self.flow_alarm.set(self.clock.now)

    def _pace_machines(self) -> None:
        if self.producer:
            self.producer.pace()
        if self.draws and self.offer() != self.last_offer:
            self.last_offer = self.offer()
            for draw in self.draws:
                draw.pace_again()

    def _book_flows(self, now: float) -> None:
        demand, meters, waiting_share = self.demand_rate, self.meters, self.backlog_rule.share
        short = unserved_rate(self.net, demand, self.inflow, waiting_share)
        lost = short * (1.0 - waiting_share)
        if self.impatience:
            lost += self.impatience.leaving(short - lost)
        drawn = add_up(draw.rate for draw in self.draws)
        self.slope = net_rate(self.inflow, demand - lost + drawn)
        self.speed = max(self.speed, self.inflow, self.held_slope, demand + drawn)
        if short > 0.0:
            self.cycles.ran_short = True
        meters[StockCount.DEMANDED].hold(now, demand)
        meters[SOLD].hold(now, self.inflow if short or self.net < 0.0 else demand)
        meters[StockCount.SHORT].hold(now, short)
        meters[StockCount.LOST].hold(now, lost)
        meters[StockCount.ISSUED].hold(now, drawn)
        meters[StockCount.RECEIVED].hold(now, self.inflow + self.held_slope)
        change = demand - lost - self._accepted_rate
        if change != 0.0:
            self._accepted_rate = demand - lost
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

    def _book_lack(self, now: float) -> None:
        """Meter what the runs that are due need beyond the stock, until that passes 0."""
        claims = [draw for draw in self.draws if draw.claims]
        if not claims:
            return
        lack = slope = 0.0
        for draw in claims:
            lack += draw.claimed(now)
            slope -= draw.rate
        if self.net > 0.0 or (self.net == 0.0 and self.slope > 0.0):
            lack, slope = lack - self.net, slope - self.slope
        if abs(slope) <= 1e-12 * self.speed:
            slope = 0.0
        lack, slope, crossing = above(now, lack, slope, 0.0, self.slack())
        if lack or slope:
            self.cycles.ran_short = True
        self.meters[StockCount.LACKING].hold(now, lack, slope)
        self.meters[StockCount.PROMPT].add(now, -min(self._new_claims, lack))
        self._new_claims = 0.0
        self.crossing_alarm.set(crossing)
