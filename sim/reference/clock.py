"""A SimPy environment in which times that differ only by rounding are one instant."""

import math
from collections.abc import Callable, Generator
from heapq import heappop, heappush
from typing import Any, cast

import simpy
from simpy.events import NORMAL, Event, EventPriority

from sim.errors import ScenarioError
from sim.limits import PENDING
from sim.mechanics.arithmetic import TIME_TOLERANCE, instant_end
from sim.mechanics.days import WorkingDays, working_later
from sim.mechanics.network import Network
from sim.mechanics.phases import RANKS, Phase
from sim.mechanics.runaway import Pace, loop_limit, loop_message, pile_up

_STEPS_A_LOOK = 10_000


class Moment(Event):
    """Like a timeout, but for a time on the clock and a place in its instant."""

    def __init__(self, clock: "Clock", time: float, priority: int, value: Any = None) -> None:
        self.env = clock
        self.callbacks = []
        self._value = value
        self._ok = True
        clock.enqueue(self, time, priority)


class Ring(Moment):
    """A moment at which an alarm rings. It only says to look, so it is no part of the state."""


class Clock(simpy.Environment):
    """However it is driven, by `run`, `step` or `run_before`, events come in the same order."""

    def __init__(self, network: Network, start: float = 0.0) -> None:
        super().__init__(start)
        stocks, self._horizon, self._name_of = len(network.names), network.end, network.owner_of
        self._pace, self._room = Pace(stocks), PENDING.most + 8 * stocks
        self._repeats = 0
        self._instant, self._instant_end = start, instant_end(start)
        self._loop_limit = loop_limit(stocks)
        self._launching = False

    def enqueue(self, event: Event, time: float, priority: int) -> None:
        if time <= self._instant_end:
            time = self._instant
        if time < math.inf:
            heappush(self._queue, (time, cast(EventPriority, priority), next(self._eid), event))

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        turn = -Phase.USER * RANKS if self._launching else priority
        self.enqueue(event, self._now + delay, turn)

    def call(self, time: float, priority: int, action: Callable[[Any], None], value: Any) -> None:
        """Have `action(value)` called at `time`."""
        if len(self._queue) > self._room:
            raise pile_up(self._name_of(priority), self._now)
        Moment(self, time, priority, value).callbacks.append(lambda _: action(value))

    def launch(self, generator: Generator[Any, None, None]) -> None:
        """Start a process before the first phase, so that the phases hold at time 0 as well."""
        self._launching = True
        self.process(generator)
        self._launching = False

    def run(self, until: float | Event | None = None) -> Any:
        """As in SimPy, but a run with no end of its own stops at the horizon."""
        if isinstance(until, Event):
            return super().run(until)
        end = max(self._horizon, self._now) if until in (None, math.inf) else float(until or 0)
        if not end >= self._now:
            raise ScenarioError(f"until: {end:g} is out of reach; give a time from {self._now:g}")
        return self.run_before(end, end)

    def step(self) -> None:
        """Process the next event."""
        if self._queue:
            self._enter(self._queue[0][0])
        super().step()

    def run_before(self, end: float, goal: float) -> None:
        """Process every instant before `end`, on the way to `goal`."""
        queue, enter, step, unwatched = self._queue, self._enter, super().step, 0
        last = end - TIME_TOLERANCE * end
        while queue and (time := queue[0][0]) < last:
            enter(time)
            if (unwatched := unwatched + 1) > _STEPS_A_LOOK:
                unwatched = 0
                self._pace.check(next(self._eid), time, goal, self._next_owner)
            step()
        self._now = end

    def agenda(self) -> list[tuple[float, int, Any]]:
        """The time, the turn and the value of each event to come, but for alarms."""
        events = (each for each in self._queue if not isinstance(each[3], Ring))
        return [(time, turn, event._value) for time, turn, _, event in sorted(events, key=_by_turn)]

    def _enter(self, time: float) -> None:
        """Make ready for the next event, which is due at `time`."""
        if time > self._instant:
            self._instant, self._repeats = time, 0
            self._instant_end = close = instant_end(time)
            # In a heap, the second earliest event is one of these two.
            queue = self._queue
            size = len(queue)
            if (size > 1 and queue[1][0] <= close) or (size > 2 and queue[2][0] <= close):
                self._merge_instant()
        else:
            self._repeats += 1
            if self._repeats > self._loop_limit:
                raise ScenarioError(loop_message(self._next_owner(), time))

    def _next_owner(self) -> str:
        return self._name_of(self._queue[0][1])

    def _merge_instant(self) -> None:
        queue, ties = self._queue, []
        while queue and queue[0][0] <= self._instant_end:
            ties.append(heappop(queue))
        for _, priority, sequence, event in ties:
            heappush(queue, (self._instant, priority, sequence, event))


def later(days: WorkingDays | None, time: float, wait: float) -> float:
    """The first open moment after a wait that counts only open time."""
    return working_later(*days, time, wait) if days else time + wait


def _by_turn(entry: tuple[float, int, int, Event]) -> tuple[int, int]:
    """Not by time, in which rounding may swap two events."""
    return entry[1], entry[2]


class Alarm:
    """Calls `action` at the earliest time asked for since it last rang.

    A later time never displaces an earlier one, so `action` must check what is due and set the
    alarm again. In return, a forecast that changes often does not fill the event queue.
    """

    __slots__ = ("_action", "_clock", "_due", "_priority")

    def __init__(self, clock: Clock, priority: int, action: Callable[[], None]) -> None:
        self._clock, self._priority, self._action = clock, priority, action
        self._due = math.inf

    def set(self, time: float) -> None:
        if time < self._due:
            self._due = time
            Ring(self._clock, time, self._priority, time).callbacks.append(self._ring)

    def _ring(self, event: Event) -> None:
        if event.value == self._due:
            self._due = math.inf
            self._action()
