"""What several stocks share: a machine, or the cost of an order."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import Till
from sim.money.ledger import Meter
from sim.randomness.streams import Streams, one_by_one
from sim.reference.books import Books
from sim.reference.clock import Clock, Moment
from sim.reference.machine import Outage
from sim.scenario.money import Category

if TYPE_CHECKING:
    from sim.reference.detailed.machine import DetailedMachine


class JointCost:
    """Paid once at each instant at which any of its lanes is ordered on."""

    def __init__(self, name: str, books: Books) -> None:
        table = books.network.scenario.joint[name]
        key = books.chart.key("", Category.JOINT_ORDERING, table.party)
        self._till, self.paid = books.till(Till(key, table.order_cost)), -1.0

    def order(self, now: float) -> None:
        if now != self.paid:
            self.paid = now
            self._till.add(now, 1.0)


class Station:
    """One machine that several `ways` of making use. `queue` has a place for each waiting run."""

    def __init__(self, name: str, clock: Clock, books: Books, streams: Streams) -> None:
        self.name, self._clock, self._books = name, clock, books
        self.ways: list[DetailedMachine] = []
        self.queue: list[DetailedMachine] = []
        self.user: DetailedMachine | None = None
        if outages := books.network.scenario.machine[name].breakdowns:
            switches = one_by_one(streams.switches(f"machine.{name}.breakdowns", outages))
            clock.launch(self._break_down(switches))

    def add(self, way: "DetailedMachine") -> None:
        self.ways.append(way)
        self._books.busy.setdefault((self.name, way.stock.number), Meter())

    def admit(self, way: "DetailedMachine") -> bool:
        """Give the machine to this way, if it is free and the turn has come."""
        if self.user or next(filter(self._is_ready, self.queue), None) is not way:
            return False
        self.queue.remove(way)
        self._set_user(way)
        return True

    def leave(self) -> None:
        self._set_user(None)
        for way in self.ways:
            way.wake()

    def _is_ready(self, way: "DetailedMachine") -> bool:
        """A run that needs what this very machine has yet to make would block it for ever."""
        made = [each.stock for each in self.ways] + [each.rejects for each in self.ways]
        return way.table.rework or all(
            feed.stock.net_at(self._clock.now) + feed.stock.slack()
            >= way.queue[0] / feed.output_per_unit
            for feed in way.feeds
            if feed.stock in made
        )

    def _set_user(self, way: "DetailedMachine | None") -> None:
        if changed := way or self.user:
            self._books.busy[self.name, changed.stock.number].hold(
                self._clock.now, float(bool(way))
            )
        self.user = way
        for each in self.ways:
            each.stock.expect()

    def _break_down(self, switches: Iterator[float]) -> Generator[Moment, None, None]:
        for time in switches:
            yield Moment(self._clock, time, priority(Phase.EXPIRY, self.ways[0].stock.number))
            for way in self.ways:
                way.switch(Outage.SHARED)
