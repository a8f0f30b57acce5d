"""One machine on which several products take turns."""

from collections.abc import Iterator
from enum import IntFlag, auto
from typing import Generic, Protocol, TypeVar

from sim.mechanics.phases import Phase, priority
from sim.money.ledger import Meter
from sim.randomness.streams import Streams, one_by_one
from sim.reference.books import Books
from sim.reference.clock import Clock, Story
from sim.reference.stocks.stock import Stock


class Outage(IntFlag):
    """Whose breakdown stops a run: that of its own way of making, or of the machine it shares."""

    OWN = auto()
    SHARED = auto()


class User(Protocol):
    """A way of making `stock` on the shared machine. Its bad output may go to `rejects`."""

    stock: Stock
    rejects: Stock | None

    def lacks_any_of(self, stocks: list[Stock | None]) -> bool:
        """Whether its next run needs more than one of these holds."""

    def wake(self) -> None:
        """The machine is free."""

    def switch(self, outage: Outage) -> None:
        """An outage begins or ends."""


UserT = TypeVar("UserT", bound=User)


class SharedMachine(Generic[UserT]):
    """One of its `ways` is the `user` at a time. `queue` has a place for each waiting run."""

    def __init__(self, name: str, clock: Clock, books: Books, streams: Streams) -> None:
        self.name, self._clock, self._books = name, clock, books
        self.ways: list[UserT] = []
        self.queue: list[UserT] = []
        self.user: UserT | None = None
        outages = books.network.scenario.machine[name].breakdowns
        if outages:
            switches = one_by_one(streams.switches(f"machine.{name}.breakdowns", outages))
            clock.launch(self._break_down(switches))

    def add(self, way: UserT) -> None:
        """Let this way of making use the machine, and meter its time on it."""
        self.ways.append(way)
        self._books.busy.setdefault((self.name, way.stock.number), Meter())

    def join(self, way: UserT, is_urgent: bool) -> None:
        """Queue one run, at the head if it is urgent."""
        self.queue.insert(0 if is_urgent else len(self.queue), way)

    def admit(self, way: UserT) -> bool:
        """Give the machine to this way, if it is free and the turn has come."""
        if self.user or self._next_ready() is not way:
            return False
        self.queue.remove(way)
        self._set_user(way)
        return True

    def leave(self) -> None:
        """The user's run has ended."""
        self._set_user(None)
        for way in self.ways:
            way.wake()

    def _next_ready(self) -> UserT | None:
        """A run that needs what this very machine has yet to make would block it for ever."""
        made = [each.stock for each in self.ways] + [each.rejects for each in self.ways]
        return next((way for way in self.queue if not way.lacks_any_of(made)), None)

    def _set_user(self, way: UserT | None) -> None:
        changed = way or self.user
        if changed:
            meter = self._books.busy[self.name, changed.stock.number]
            meter.hold(self._clock.now, 1.0 if way else 0.0)
        self.user = way
        for each in self.ways:
            each.stock.expect()

    def _break_down(self, switches: Iterator[float]) -> Story:
        for time in switches:
            yield self._clock.at(time, priority(Phase.EXPIRY, self.ways[0].stock.number))
            for way in self.ways:
                way.switch(Outage.SHARED)
