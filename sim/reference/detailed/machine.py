"""A way of making a stock on a shared machine, or at costs that vary. It knows what is coming."""

import math
from collections.abc import Iterator

from sim.errors import ScenarioError
from sim.expressions.laws import Law, value_at, variables_of
from sim.mechanics.network import MachinePlan
from sim.mechanics.tally import Till
from sim.randomness.streams import Streams
from sim.reference.books import Books
from sim.reference.detailed.sharing import Station
from sim.reference.detailed.stock import DetailedStock
from sim.reference.machine import Feed, Machine, State
from sim.reference.stock import Stock
from sim.scenario.distributions import mean_of
from sim.scenario.money import Category
from sim.scenario.prices import lot_state


class DetailedMachine(Machine):
    """`runs` counts those that have been set up. `rejects` is the stock that bad output goes to."""

    stock: DetailedStock

    def __init__(
        self, plan: MachinePlan, stocks: list[Stock], books: Books, streams: Streams
    ) -> None:
        super().__init__(plan, stocks, books, streams)
        self.station: Station | None = None
        self.rejects: Stock | None = None
        self.runs = 0
        # The chart has one price for the counts of a stock.
        self.is_one_of_several = len(self.stock.table.productions) > 1
        cost, self._setup_till = self.table.setup_cost, None
        if isinstance(cost, Law) or (cost and self.is_one_of_several):
            self._setup_till = books.till(Till(books.chart.key(self.stock.name, Category.SETUP)))

    @property
    def counters(self) -> dict[str, float]:
        """What `lot_number` has come to, for the keys that use it."""
        return dict.fromkeys(("rate", "setup_cost", "unit_cost"), self.runs)

    def release(self, quantity: float) -> None:
        if self.station:
            self.station.queue.insert(0 if self.table.rework else len(self.station.queue), self)
        super().release(quantity)
        self.stock.expect()

    def wake(self) -> None:
        super().wake()
        if self.state is State.IDLE and self.queue:
            self._work_alarm.set(self.clock.now)

    def run_time(self, size: float) -> float:
        """How long a run takes at the rate of this moment."""
        state = lot_state(size, self.runs + 1, self.clock.now)
        rate = value_at(self.table.rate, f"{self.key}.rate", state) if size else math.inf
        return size / (rate or self.top_rate)

    def _time_left(self) -> float:
        """How long the present run still takes, after its setup."""
        left = self.remaining_at(self.clock.now)
        return self.run_time(left) if "t" in variables_of(self.table.rate) else left / self.top_rate

    def starts(self) -> tuple[list[tuple[float, float]], float]:
        """The expected start and the size of each run that waits, and when the machine is free."""
        now, station = self.clock.now, self.station
        user = station.user if station else self
        free = now
        if user and user.state is not State.IDLE:
            free = max(user.ready_at, now) + user._time_left()
        sizes = {id(way): iter(way.queue) for way in (station.ways if station else [self])}
        found = []
        for way in station.queue if station else [self] * len(self.queue):
            size, start = next(sizes[id(way)]), free + mean_of(way.table.setup_time)
            found += [(start, size)] if way is self else []
            free = start + way.run_time(size)
        return found, free

    def delivery_after(self, release: float, size: float = 0.0) -> float:
        """When the first output is expected of a run that falls due then."""
        return self._first_output(
            max(release, self.starts()[1]) + mean_of(self.table.setup_time), size
        )

    @property
    def is_punctual(self) -> bool:
        """Whether the time of its next output can be told beforehand."""
        ways = self.station.ways if self.station else [self]
        if not all(isinstance(way.table.setup_time, float) for way in ways):
            return False
        # Otherwise the time at which a run ends matters too.
        return (not self.station and self.table.ship == "during") or not any(
            "t" in variables_of(way.table.rate) or way.broken or way._is_held_up() for way in ways
        )

    def _is_held_up(self) -> bool:
        return self.state is State.RUNNING and any(feed.late for feed in self.feeds)

    def known_deliveries(self) -> Iterator[float]:
        now = self.clock.now
        if self.broken:
            return
        if self.state is not State.IDLE and self.table.ship == "during":
            yield max(self.ready_at, now)
        elif self.state is not State.IDLE and self.is_punctual:
            yield max(self.ready_at, now) + self._time_left()
        elif self.is_punctual:
            yield from (self._first_output(*run) for run in self.starts()[0][:1])

    def _first_output(self, start: float, size: float) -> float:
        return start + (self.run_time(size) if self.table.ship == "after" else 0.0)

    def copy_from(self, other: "DetailedMachine") -> None:
        """Start a forecast, in which setups take no time but each run comes when it is expected."""
        now = self.since = self.clock.now
        self.state, self.instantaneous, self.runs = other.state, other.instantaneous, other.runs
        self.size, self.remaining, self.good = other.size, other.remaining_at(now), other.good
        self.ready_at, self.top_rate = other.ready_at, other.top_rate
        self._work_alarm.set(now)

    def _may_set_up(self) -> bool:
        return self.station is None or self.station.admit(self)

    def _set_up(self) -> None:
        super()._set_up()
        self.runs += 1
        now, table = self.clock.now, self.table
        state = lot_state(self.size, self.runs, now)
        if self._setup_till:
            self._setup_till.add(now, value_at(table.setup_cost, f"{self.key}.setup_cost", state))
        if isinstance(table.rate, Law) and "t" not in variables_of(table.rate):
            self.top_rate = table.rate.at(f"{self.key}.rate", state)
            if not self.top_rate:
                raise ScenarioError(
                    f'{self.key}.rate: "{table.rate.text}" is 0 for the run at time {now:.6g}, '
                    "which would never end; keep it above 0"
                )

    def _outruns_clock(self) -> bool:
        return "t" not in variables_of(self.table.rate) and super()._outruns_clock()

    def _wait_for(self, feed: Feed) -> None:
        if not feed.late:
            for way in self.station.ways if self.station else [self]:
                way.stock.expect()
        super()._wait_for(feed)

    def _start(self) -> None:
        self.stock.restart_ages()
        super()._start()

    def _finish(self) -> None:
        super()._finish()
        if self.station:
            self.station.leave()
