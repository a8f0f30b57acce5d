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
    # A run with a processing time goes through these two in place of running.
    GATHERING = auto()
    PROCESSING = auto()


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

    def has(self, output: float) -> bool:
        """Whether the stock holds enough for that much."""
        self.stock.advance()
        return self.stock.net + self.stock.slack() >= output / self.output_per_unit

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

    `ordered` is what has been announced and has not begun, and `due` the part of it in `queue`.
    Processing ends at `ready_at`, or `left` after the machine is repaired.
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
        self.good, self.due, self.left = 1.0, 0.0, 0.0
        self.claims_inputs = table.inputs_due == "order"
        times = streams.amounts(f"{key}.processing_time", table.processing_time)
        self._processing_times = one_by_one(times)
        self._setup_times = one_by_one(streams.amounts(f"{key}.setup_time", table.setup_time))
        self._good = one_by_one(streams.amounts(f"{key}.good_fraction", table.good_fraction))
        self._work_alarm = Alarm(self.clock, priority(Phase.DISPATCH, 2 * number), self._work)
        self._end_alarm = Alarm(self.clock, priority(Phase.RECEIPT, number), self._end_if_done)
        if table.breakdowns:
            switches = one_by_one(streams.switches(f"{key}.breakdowns", table.breakdowns))
            self.clock.launch(self._break_down(switches))

    def remaining_at(self, now: float) -> float:
        return self.remaining - self.rate * (now - self.since)

    def unfed_at(self, now: float) -> float:
        """The part of the present run whose inputs are still to be taken."""
        return 0.0 if self.state is State.PROCESSING else self.remaining_at(now)

    @property
    def is_processing(self) -> bool:
        return self.state is State.PROCESSING and not self.broken

    @property
    def awaits_inputs(self) -> bool:
        return self.state is State.GATHERING and not self.broken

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
        self.due += quantity
        for feed in self.feeds if self.claims_inputs else ():
            feed.stock.service.claim(quantity / feed.output_per_unit)
        self._work_alarm.set(self.clock.now)

    def wake(self) -> None:
        """An input has arrived, which a machine of unlimited rate uses at once."""
        if self.state is State.RUNNING and self._outruns_clock():
            self.instantaneous = True
            self._work_alarm.set(self.clock.now)
        elif self.state is State.GATHERING:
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
        self.meters[StockCount.STARVED].hold(now, float(starved or self.awaits_inputs))
        if self.table.processing_time:
            self.meters[StockCount.RUNNING].hold(now, float(self.is_processing))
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
        if not (feed.late or self.claims_inputs):
            unmet = self.remaining / feed.output_per_unit
            feed.stock.meters[StockCount.PROMPT].add(self.clock.now, -unmet)
        feed.late = True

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
        elif self.awaits_inputs:
            self._gather()
        self.stock.flow_alarm.set(now)

    def _may_set_up(self) -> bool:
        return True

    def _set_up(self) -> None:
        now = self.clock.now
        self.state = State.SETTING_UP
        self.size = self.remaining = self.queue.popleft()
        self.ordered -= self.size
        self.due = self.due - self.size if self.queue else 0.0
        self.ready_at, self.good = now + next(self._setup_times), next(self._good)
        self.meters[StockCount.SETUPS].add(now, 1.0)
        self.stock.scale = max(self.stock.scale, self.size)
        if self.good != 1.0:
            self.stock.shift_position(self.size * (self.good - 1.0))

    def _start(self) -> None:
        now = self.clock.now
        self.state = State.GATHERING if self.table.processing_time else State.RUNNING
        self.instantaneous = self._outruns_clock()
        for feed in self.feeds:
            need = self.size / feed.output_per_unit
            feed.late = False
            feed.stock.scale = max(feed.stock.scale, need)
            if not self.claims_inputs:
                feed.stock.meters[StockCount.REQUESTED].add(now, need)
                feed.stock.meters[StockCount.PROMPT].add(now, need)

    def _gather(self) -> None:
        """Take the whole run's inputs and begin to process, if they are all there."""
        lacking = [feed for feed in self.feeds if not feed.has(self.remaining)]
        for feed in lacking:
            self._wait_for(feed)
        if not lacking:
            self._take_inputs(self.remaining)
            self.state = State.PROCESSING
            self.ready_at = self.clock.now + next(self._processing_times)
            self._end_alarm.set(self.ready_at)

    def _take_inputs(self, quantity: float) -> None:
        for feed in self.feeds:
            feed.stock.issue(quantity / feed.output_per_unit)

    def _outruns_clock(self) -> bool:
        rate, linked = self.top_rate, bool(self.feeds or self.stock.feeds)
        return rate == math.inf or (linked and is_instantaneous(self.size, rate, self.clock.now))

    def _make_at_once(self) -> None:
        possible = self.remaining
        for feed in self.feeds:
            if not feed.has(self.remaining):
                possible = min(possible, feed.stock.net * feed.output_per_unit)
        if possible == self.remaining:
            self._finish()
        elif possible > 0.0:
            self._make(possible)

    def _make(self, quantity: float) -> None:
        now = self.clock.now
        self.remaining -= quantity
        if self.state is not State.PROCESSING:
            self._take_inputs(quantity)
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
        elif self.is_processing and self.ready_at <= instant_end(self.clock.now):
            self._finish()
        elif self.is_processing:
            self._end_alarm.set(self.ready_at)

    def _finish(self) -> None:
        stock = self.stock
        self._set_rate(0.0)
        # Making up the remainder gives the run its exact size, however the clock rounded.
        self._make(self.remaining)
        if self.table.ship == "after":
            self._release_output()
        stock.service.replenished(0.0 if self.table.rework else self.size)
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
        now, was_processing = self.clock.now, self.is_processing
        self.broken ^= outage
        if was_processing:
            self.left = self.ready_at - now
        elif self.is_processing:
            self.ready_at = now + self.left
            self._end_alarm.set(self.ready_at)
        self.wake()
        self.stock.flow_alarm.set(self.clock.now)
