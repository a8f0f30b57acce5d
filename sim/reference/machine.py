"""A machine: it makes runs one at a time, as fast as its rate and its inputs allow."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from enum import Enum, IntFlag, auto
from typing import TYPE_CHECKING

from sim.expressions.laws import typical
from sim.mechanics.arithmetic import instant_end, is_instantaneous, net_rate, rounding_slack
from sim.mechanics.network import MachinePlan
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.randomness.streams import Streams, one_by_one
from sim.reference.books import Books
from sim.reference.clock import Alarm, Moment

if TYPE_CHECKING:
    from sim.reference.stock import Stock


class State(Enum):
    IDLE = auto()
    SETTING_UP = auto()
    RUNNING = auto()


class Outage(IntFlag):
    OWN = auto()
    SHARED = auto()


@dataclass(slots=True)
class Feed:
    """One input of one machine. `late` says that the present run has had to wait for it."""

    stock: "Stock"
    machine: "Machine"
    output_per_unit: float
    rate: float = 0.0
    late: bool = False

    def limit(self) -> float:
        """The output rate that this input can keep up, after machines that rank earlier."""
        offer = self.stock.offer()
        if offer == math.inf:
            return offer
        taken = 0.0
        for feed in self.stock.feeds:
            if feed is self:
                break
            taken += feed.rate
        return max(net_rate(offer, taken), 0.0) * self.output_per_unit


class Machine:
    """`remaining` is what the present run has yet to make, as of `since`.

    `ordered` is what has been announced and has not begun.
    """

    def __init__(
        self, plan: MachinePlan, stocks: list["Stock"], books: Books, streams: Streams
    ) -> None:
        key, table, number, network = plan.key, plan.production, plan.product, books.network
        self.key, self.table, self.stock, self.share = key, table, stocks[number], plan.share
        self.top_rate = typical(table.rate)
        self.clock, self.meters = self.stock.clock, self.stock.meters
        self.feeds = [
            Feed(stocks[network.number[entry.source]], self, entry.yield_) for entry in table.inputs
        ]
        for feed in self.feeds:
            feed.stock.feeds.append(feed)
        self.state, self.instantaneous = State.IDLE, False
        self.broken = Outage(0)
        self.queue: deque[float] = deque()
        self.ordered = self.size = self.remaining = self.rate = self.since = self.ready_at = 0.0
        self.good = 1.0
        self._setup_times = one_by_one(streams.amounts(f"{key}.setup_time", table.setup_time))
        self._good = one_by_one(streams.amounts(f"{key}.good_fraction", table.good_fraction))
        self._work_alarm = Alarm(self.clock, priority(Phase.DISPATCH, 2 * number), self._work)
        self._end_alarm = Alarm(self.clock, priority(Phase.RECEIPT, number), self._end_if_done)
        if table.breakdowns:
            switches = one_by_one(streams.switches(f"{key}.breakdowns", table.breakdowns))
            self.clock.launch(self._break_down(switches))

    def remaining_at(self, now: float) -> float:
        return self.remaining - self.rate * (now - self.since)

    def can_cover(self, quantity: float) -> bool:
        """Whether its inputs hold enough for that much, beyond what they have promised."""
        for feed in self.feeds:
            stock = feed.stock
            stock.advance()
            spare = stock.net - stock.promised(self.clock.now)
            if spare < quantity / feed.output_per_unit - stock.slack():
                return False
        return True

    def announce(self, quantity: float) -> None:
        self.ordered += quantity
        for feed in self.feeds:
            feed.stock.shift_position(-quantity / feed.output_per_unit)

    def release(self, quantity: float) -> None:
        self.queue.append(quantity)
        self._work_alarm.set(self.clock.now)

    def wake(self) -> None:
        """An input has arrived, which a machine of unlimited rate uses at once."""
        if self.state is State.RUNNING and self._outruns_clock():
            self.instantaneous = True
            self._work_alarm.set(self.clock.now)

    def use_up_inputs(self) -> None:
        """An input will run out before the clock can stop again, so it is used at once."""
        self._advance()
        possible = self.remaining
        for feed in self.feeds:
            feed.stock.advance()
            possible = min(possible, feed.stock.net * feed.output_per_unit)
        if self.rate and possible > 0.0:
            self._make(possible)
            self.stock.flow_alarm.set(self.clock.now)

    def pace(self) -> None:
        """Set the rate that holds from this instant on."""
        now = self.clock.now
        self._advance()
        rate, starved = 0.0, False
        if self.state is State.RUNNING and not self.broken:
            full = math.inf if self.instantaneous else self.top_rate
            limits = [feed.limit() for feed in self.feeds]
            rate = min([full, *limits])
            starved = rate < full and net_rate(rate, full) != 0.0
            if rate == math.inf:
                rate = 0.0
                self._work_alarm.set(now)
            for feed, limit in zip(self.feeds, limits, strict=True):
                if starved and limit == rate:
                    self._wait_for(feed)
        self._set_rate(rate)
        self.meters[StockCount.STARVED].hold(now, float(starved))
        if self.state is State.RUNNING:
            self._end_alarm.set(self._end_time())

    def _advance(self) -> None:
        now = self.clock.now
        self.remaining, self.since = self.remaining_at(now), now

    def _set_rate(self, rate: float) -> None:
        now, stock = self.clock.now, self.stock
        if rate == self.rate:
            return
        self.rate = rate
        stock.advance()
        if self.table.ship == "after":
            stock.held_slope = rate * self.good
        else:
            stock.inflow = rate * self.good
        self.meters[StockCount.PRODUCED].hold(now, rate)
        self.meters[StockCount.RUNNING].hold(now, float(rate > 0.0))
        for feed in self.feeds:
            feed.rate = rate / feed.output_per_unit
            if feed.stock.offer() < math.inf:
                # An empty input is shared, so the other machines' parts of it change.
                feed.stock.last_offer = math.nan
            feed.stock.flow_alarm.set(now)

    def _wait_for(self, feed: Feed) -> None:
        feed.stock.ran_short = True
        if not feed.late:
            feed.late = True
            unmet = self.remaining / feed.output_per_unit
            feed.stock.meters[StockCount.PROMPT].add(self.clock.now, -unmet)

    def _work(self) -> None:
        now = self.clock.now
        self._advance()
        if self.state is State.IDLE and self.queue and self._may_set_up():
            self._set_up()
        if self.state is State.SETTING_UP:
            if self.ready_at > instant_end(now):
                self._work_alarm.set(self.ready_at)
                return
            self._start()
        if self.state is State.RUNNING and self.instantaneous and not self.broken:
            self._make_at_once()
        self.stock.flow_alarm.set(now)

    def _may_set_up(self) -> bool:
        return True

    def _set_up(self) -> None:
        now = self.clock.now
        self.state = State.SETTING_UP
        self.size = self.remaining = self.queue.popleft()
        self.ordered -= self.size
        self.ready_at, self.good = now + next(self._setup_times), next(self._good)
        self.meters[StockCount.SETUPS].add(now, 1.0)
        self.stock.scale = max(self.stock.scale, self.size)
        if self.good != 1.0:
            self.stock.shift_position(self.size * (self.good - 1.0))

    def _start(self) -> None:
        now = self.clock.now
        self.state, self.instantaneous = State.RUNNING, self._outruns_clock()
        for feed in self.feeds:
            need = self.size / feed.output_per_unit
            feed.late = False
            feed.stock.scale = max(feed.stock.scale, need)
            feed.stock.meters[StockCount.REQUESTED].add(now, need)
            feed.stock.meters[StockCount.PROMPT].add(now, need)

    def _outruns_clock(self) -> bool:
        rate, linked = self.top_rate, bool(self.feeds or self.stock.feeds)
        return rate == math.inf or (linked and is_instantaneous(self.size, rate, self.clock.now))

    def _make_at_once(self) -> None:
        possible = self.remaining
        for feed in self.feeds:
            feed.stock.advance()
            if feed.stock.net + feed.stock.slack() < self.remaining / feed.output_per_unit:
                possible = min(possible, feed.stock.net * feed.output_per_unit)
        if possible == self.remaining:
            self._finish()
        elif possible > 0.0:
            self._make(possible)

    def _make(self, quantity: float) -> None:
        now = self.clock.now
        self.remaining -= quantity
        for feed in self.feeds:
            feed.stock.issue(quantity / feed.output_per_unit)
        self.meters[StockCount.PRODUCED].add(now, quantity)
        self.meters[StockCount.RECEIVED].add(now, quantity * self.good)
        self._hand_over(quantity)

    def _hand_over(self, quantity: float) -> None:
        if self.table.ship == "after":
            self.stock.hold_back(quantity * self.good)
        else:
            self.stock.receive(quantity * self.good)

    def _release_output(self) -> None:
        self.stock.release_held()

    def _end_time(self) -> float:
        now = self.clock.now
        if self.remaining <= rounding_slack(self.size, self.stock.speed, now):
            return now
        # An input may have run out at this very instant.
        rate = min([self.rate, *(feed.limit() for feed in self.feeds)])
        return now + self.remaining / rate if rate else math.inf

    def _end_if_done(self) -> None:
        if self.state is State.RUNNING:
            self._advance()
            end = self._end_time()
            if end <= instant_end(self.clock.now):
                self._finish()
            else:
                self._end_alarm.set(end)

    def _finish(self) -> None:
        stock = self.stock
        self._set_rate(0.0)
        # Making up the remainder gives the run its exact size, however the clock rounded.
        self._make(self.remaining)
        if self.table.ship == "after":
            self._release_output()
        stock.close_cycle()
        self.state = State.IDLE
        if self.queue:
            self._work_alarm.set(self.clock.now)

    def _break_down(self, switches: Iterator[float]) -> Generator[Moment, None, None]:
        turn = priority(Phase.EXPIRY, self.stock.number)
        for time in switches:
            yield Moment(self.clock, time, turn)
            self.switch(Outage.OWN)

    def switch(self, outage: Outage) -> None:
        """An outage begins or ends."""
        self.broken ^= outage
        self.wake()
        self.stock.flow_alarm.set(self.clock.now)
