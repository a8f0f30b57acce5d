"""The manufacturer: a machine that makes runs one at a time, from its inputs if it has any.

Preprocessing is the same story. Its product is a stock that another machine has as an input.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, TypeVar

from sim.errors import ScenarioError
from sim.expressions.laws import Law, typical, value_at, variables_of
from sim.mechanics.arithmetic import instant_end, is_instantaneous, rounding_slack
from sim.mechanics.network import MachinePlan
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount, Till
from sim.money.ledger import Meter
from sim.randomness.streams import Streams, one_by_one
from sim.reference.actors.shared_machine import Outage, SharedMachine
from sim.reference.books import Books
from sim.reference.clock import Alarm, Either, Story
from sim.reference.stocks.stock import Stock
from sim.scenario.money import Category
from sim.scenario.prices import lot_state

StockT = TypeVar("StockT", bound=Stock)


class State(Enum):
    """Where a machine is in its story."""

    IDLE = auto()
    SETTING_UP = auto()
    RUNNING = auto()
    # A run with a processing time goes through these two in place of running.
    GATHERING = auto()
    PROCESSING = auto()


@dataclass(eq=False, slots=True)
class Feed(Generic[StockT]):
    """One input of one machine. `late` says that the present run has had to wait for it."""

    stock: StockT
    machine: "Machine[StockT]"
    output_per_unit: float
    late: bool = False

    def has(self, output: float) -> bool:
        """Whether the stock holds enough for that much."""
        self.stock.advance()
        return self.stock.net + self.stock.slack() >= output / self.output_per_unit

    def reserved(self, now: float) -> float:
        """The units that the machine has been told to use, and has not taken yet."""
        return (self.machine.ordered + self.machine.unfed_at(now)) / self.output_per_unit

    def wake(self) -> None:
        """Units have arrived."""
        self.machine.wake()


class Machine(ABC, Generic[StockT]):
    """One way of making `stock`. Each kind of stock has its own way to move a run on.

    `queue` holds the sizes of the runs that are due, and `ordered` is all that has been announced
    and has not begun. The present run is of `size`, has `remaining` to make, and the share `good`
    of it is usable. Its setup or its processing ends at `ready_at`, or `left` after a repair.
    `rejects` is the stock that bad output goes to.
    """

    def __init__(
        self, plan: MachinePlan, stocks: Mapping[int, StockT], books: Books, streams: Streams
    ) -> None:
        key, table, number = plan.key, plan.production, plan.product
        self.key, self.table, self.share = key, table, plan.share
        self.stock = stock = stocks[number]
        self.clock, self.meters = stock.clock, stock.meters
        self.feeds = [
            Feed(stocks[books.network.number[entry.source]], self, entry.yield_)
            for entry in table.inputs
        ]
        for feed in self.feeds:
            feed.stock.feeds.append(feed)
        self.shared: SharedMachine[Machine[Any]] | None = None
        self.rejects: StockT | None = None
        self.queue: deque[float] = deque()
        self.state, self.broken, self.runs = State.IDLE, Outage(0), 0
        self.ordered = self.size = self.remaining = self.ready_at = self.left = 0.0
        self.top_rate, self.instantaneous, self.good = typical(table.rate), False, 1.0
        self.rate_varies = "t" in variables_of(table.rate)
        self.claims_inputs = table.inputs_due == "order"
        self._setup_till = self._till_for(table.setup_cost, Category.SETUP, books)
        times = streams.amounts(f"{key}.processing_time", table.processing_time)
        self._processing_times = one_by_one(times)
        self._setup_times = one_by_one(streams.amounts(f"{key}.setup_time", table.setup_time))
        self._good = one_by_one(streams.amounts(f"{key}.good_fraction", table.good_fraction))
        self._work_alarm = Alarm(self.clock, priority(Phase.DISPATCH, 2 * number))
        self._end_alarm = Alarm(self.clock, priority(Phase.RECEIPT, number))
        if table.breakdowns:
            switches = one_by_one(streams.switches(f"{key}.breakdowns", table.breakdowns))
            self.clock.launch(self._break_down(switches))

    def work(self) -> Story:
        """Make one run after another."""
        while True:
            yield from self._wait_for_order()
            yield from self._set_up()
            if self.table.processing_time:
                yield from self._process()
            else:
                yield from self._produce()
            self._hand_over()

    def _wait_for_order(self) -> Story:
        """Until a run is due, and a shared machine is free for it. Then take it up."""
        yield from self._pause()
        while not self.queue or (self.shared and not self.shared.admit(self)):
            yield from self._pause()
        self._take_order()

    def _set_up(self) -> Story:
        while self.ready_at > instant_end(self.clock.now):
            self._work_alarm.set(self.ready_at)
            yield self._work_alarm
            self._advance()
        self._start_run()

    def _produce(self) -> Story:
        """Output flows as fast as the rate and the inputs allow, or comes at once if it can."""
        while not self._make_at_once():
            has_ended = yield from self._pause()
            if has_ended:
                return

    def _process(self) -> Story:
        """Wait for the whole run's inputs, take them, and work on them for the processing time."""
        while self.broken or self._lacks_inputs():
            yield from self._pause()
        self._take_inputs(self.remaining)
        self.state = State.PROCESSING
        self.ready_at = self.clock.now + next(self._processing_times)
        self._end_alarm.set(self.ready_at)
        has_ended = False
        while not has_ended:
            has_ended = yield from self._pause()

    def _hand_over(self) -> None:
        # Making up the remainder gives the run its exact size, however the clock rounded.
        self._make(self.remaining)
        if self.table.ship == "after":
            self._release_output()
        self.stock.replenished(0.0 if self.table.rework else self.size)
        self.state = State.IDLE
        if self.queue:
            self._work_alarm.set(self.clock.now)
        if self.shared:
            self.shared.leave()

    def _pause(self) -> Generator[Either, Alarm, bool]:
        """Let the stock's flows go on until something calls. Return whether the run has ended."""
        self.stock.flow_alarm.set(self.clock.now)
        while True:
            rung = yield Either(self._work_alarm, self._end_alarm)
            if rung is self._work_alarm:
                self._advance()
                return False
            if self._has_ended():
                return True

    def _carry_on(self) -> Story:
        """A forecast joins the story in the middle of a run."""
        yield from self._pause()
        if self.state is State.SETTING_UP:
            yield from self._set_up()
        yield from self._produce()
        self._hand_over()
        yield from self.work()

    def _break_down(self, switches: Iterator[float]) -> Story:
        turn = priority(Phase.EXPIRY, self.stock.number)
        for time in switches:
            yield self.clock.at(time, turn)
            self.switch(Outage.OWN)

    def open(self) -> None:
        """Start its process."""
        self.clock.start(self.work())

    def copy_from(self, other: "Machine[Any]") -> None:
        """Start a forecast, in which setups take no time but each run comes when it is expected."""
        now = self.clock.now
        self.state, self.instantaneous, self.runs = other.state, other.instantaneous, other.runs
        self.size, self.remaining, self.good = other.size, other.remaining_at(now), other.good
        self.ready_at, self.top_rate = other.ready_at, other.top_rate
        self._work_alarm.set(now)
        self.clock.start(self.work() if self.state is State.IDLE else self._carry_on())

    @abstractmethod
    def remaining_at(self, now: float) -> float:
        """What the present run has yet to make. Looking changes nothing."""

    def unfed_at(self, now: float) -> float:
        """The part of the present run whose inputs are still to be taken."""
        return 0.0 if self.state is State.PROCESSING else self.remaining_at(now)

    @property
    def ways(self) -> "list[Machine[Any]]":
        """The ways of making that use the same machine, itself among them."""
        return self.shared.ways if self.shared else [self]

    @property
    def is_processing(self) -> bool:
        """Whether a processing time is running out."""
        return self.state is State.PROCESSING and not self.broken

    @property
    def awaits_inputs(self) -> bool:
        """Whether only a lack of inputs keeps a processing time from starting."""
        return self.state is State.GATHERING and not self.broken

    @property
    def lot_numbers(self) -> dict[str, float]:
        """What `lot_number` has come to, for the keys that use it."""
        return dict.fromkeys(("rate", "setup_cost", "unit_cost"), self.runs)

    def can_cover(self, quantity: float) -> bool:
        """Whether its inputs hold enough for that much, beyond what they have promised."""
        for feed in self.feeds:
            stock = feed.stock
            stock.advance()
            spare = stock.net - stock.promised(self.clock.now)
            if spare < quantity / feed.output_per_unit - stock.slack():
                return False
        return True

    def lacks_any_of(self, stocks: list[Stock | None]) -> bool:
        """Whether its next run needs more than one of these holds. Rework makes do with less."""
        now = self.clock.now
        return not self.table.rework and any(
            feed.stock.net_at(now) + feed.stock.slack() < self.queue[0] / feed.output_per_unit
            for feed in self.feeds
            if feed.stock in stocks
        )

    def announce(self, quantity: float) -> None:
        """An order is placed. Its runs fall due now or later."""
        self.ordered += quantity
        for feed in self.feeds:
            feed.stock.shift_position(-quantity / feed.output_per_unit)

    def release(self, lot: float) -> None:
        """One run of an announced order falls due."""
        if self.shared:
            self.shared.join(self, is_urgent=self.table.rework)
        self.queue.append(lot)
        self._work_alarm.set(self.clock.now)
        self.stock.expect()

    def wake(self) -> None:
        """An input has arrived, or the machine is free again, so its story may go on."""
        if self.state is State.RUNNING and self._outruns_clock():
            self.instantaneous = True
            self._work_alarm.set(self.clock.now)
        elif self.state is State.GATHERING or (self.state is State.IDLE and self.queue):
            self._work_alarm.set(self.clock.now)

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
        self.stock.flow_alarm.set(now)

    @abstractmethod
    def _advance(self) -> None:
        """Bring `remaining` up to the present."""

    @abstractmethod
    def _end_time(self) -> float:
        """When a run that is under way ends, as far as that is known."""

    @abstractmethod
    def _put_out(self, quantity: float) -> None:
        """Give the stock this much output, good and bad."""

    @abstractmethod
    def _release_output(self) -> None:
        """Free the output that has waited for the run's end."""

    def _till_for(self, cost: float | Law, category: Category, books: Books) -> Meter | None:
        """For a cost that the chart cannot price, since it has one fixed price for each stock."""
        if isinstance(cost, Law) or (cost and len(self.stock.table.productions) > 1):
            return books.till(Till(books.chart.key(self.stock.name, category)))
        return None

    def _take_order(self) -> None:
        now, table = self.clock.now, self.table
        self.state = State.SETTING_UP
        self.size = self.remaining = self.queue.popleft()
        self.ordered -= self.size
        self.runs += 1
        self.ready_at, self.good = now + next(self._setup_times), next(self._good)
        self.meters[StockCount.SETUPS].add(now, 1.0)
        self.stock.scale = max(self.stock.scale, self.size)
        if self.good != 1.0:
            self.stock.shift_position(self.size * (self.good - 1.0))
        state = lot_state(self.size, self.runs, now)
        if self._setup_till:
            self._setup_till.add(now, value_at(table.setup_cost, f"{self.key}.setup_cost", state))
        if isinstance(table.rate, Law) and not self.rate_varies:
            self.top_rate = table.rate.at(f"{self.key}.rate", state)
            if not self.top_rate:
                raise ScenarioError(
                    f'{self.key}.rate: "{table.rate.text}" is 0 for the run at time {now:.6g}, '
                    "which would never end; keep it above 0"
                )

    def _start_run(self) -> None:
        now = self.clock.now
        self.stock.restart_ages()
        self.state = State.GATHERING if self.table.processing_time else State.RUNNING
        self.instantaneous = self._outruns_clock()
        for feed in self.feeds:
            need = self.size / feed.output_per_unit
            feed.late = False
            feed.stock.scale = max(feed.stock.scale, need)
            if not self.claims_inputs:
                feed.stock.meters[StockCount.REQUESTED].add(now, need)
                feed.stock.meters[StockCount.PROMPT].add(now, need)

    def _outruns_clock(self) -> bool:
        if self.rate_varies:
            return False
        rate, is_linked = self.top_rate, bool(self.feeds or self.stock.feeds)
        return rate == math.inf or (is_linked and is_instantaneous(self.size, rate, self.clock.now))

    def _lacks_inputs(self) -> bool:
        lacking = [feed for feed in self.feeds if not feed.has(self.remaining)]
        for feed in lacking:
            self._go_short(feed)
        return bool(lacking)

    def _go_short(self, feed: Feed[StockT]) -> None:
        """Book that the run has to wait for this input."""
        feed.stock.cycles.ran_short = True
        if feed.late:
            return
        feed.late = True
        for way in self.ways:
            way.stock.expect()
        if not self.claims_inputs:
            unmet = self.remaining / feed.output_per_unit
            feed.stock.meters[StockCount.PROMPT].add(self.clock.now, -unmet)

    def _make_at_once(self) -> bool:
        """If its rate is no limit, use what inputs there are. Return whether they end the run."""
        if self.broken or not self.instantaneous:
            return False
        possible = self.remaining
        for feed in self.feeds:
            if not feed.has(self.remaining):
                possible = min(possible, feed.stock.net * feed.output_per_unit)
        if possible == self.remaining:
            return True
        if possible > 0.0:
            self._make(possible)
        return False

    def _make(self, quantity: float) -> None:
        now = self.clock.now
        self.remaining -= quantity
        if self.state is not State.PROCESSING:
            self._take_inputs(quantity)
        self.meters[StockCount.PRODUCED].add(now, quantity)
        self.meters[StockCount.RECEIVED].add(now, quantity * self.good)
        self._put_out(quantity)

    def _take_inputs(self, quantity: float) -> None:
        for feed in self.feeds:
            feed.stock.issue(quantity / feed.output_per_unit)

    def _is_done(self) -> bool:
        return self.remaining <= rounding_slack(self.size, self.stock.speed, self.clock.now)

    def _has_ended(self) -> bool:
        """If the run has been held up, set the alarm for its new end."""
        if self.state is State.RUNNING:
            self._advance()
            end = self._end_time()
        else:
            end = self.ready_at if self.is_processing else math.inf
        if end <= instant_end(self.clock.now):
            return True
        self._end_alarm.set(end)
        return False
