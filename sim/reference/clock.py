"""SimPy's clock, with our order of events. No other file touches SimPy's private fields.

Times that differ only by rounding are one instant. Within it, each event has a `turn`, which
`sim.mechanics.phases` gives. SimPy's own events have no turns, so actors wait for `Clock.at` in
place of a timeout, and for an `Alarm` in place of a plain event.
"""

import math
from collections.abc import Generator
from heapq import heappop, heappush
from typing import Any, TypeAlias, cast

import simpy
from simpy.events import NORMAL, Event, EventPriority, Process

from sim.errors import ScenarioError
from sim.limits import PENDING
from sim.mechanics.arithmetic import TIME_TOLERANCE, instant_end
from sim.mechanics.days import WorkingDays, working_later
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.runaway import Pace, loop_limit, loop_message, pile_up

Story: TypeAlias = Generator[Event, Any, None]
"""What an actor does, as the generator of a SimPy process."""

_STEPS_A_LOOK = 10_000


class _Moment(Event):
    """An event that cannot fail, and that has a turn in its instant."""

    def __init__(self, clock: "Clock", turn: int, value: Any) -> None:
        self.env = clock
        self.callbacks = []
        self.turn = turn
        self._value = value
        self._ok = True


class _Ring(_Moment):
    """A moment at which an alarm rings. It only says to look, so it is no part of the state."""


class _Actor(Process):
    """A process whose start and end are no events of their own, which would need turns."""

    def __init__(self, clock: "Clock", story: Story) -> None:
        Event.__init__(self, clock)
        self._generator = story


class Clock(simpy.Environment):
    """However it is driven, by `run`, `step` or `run_before`, events come in the same order."""

    def __init__(self, network: Network, start: float = 0.0) -> None:
        super().__init__(start)
        stocks = len(network.names)
        self._horizon, self._name_of = network.end, network.owner_of
        self._pace = Pace(stocks)
        self._room = PENDING.most + 8 * stocks
        self._instant, self._instant_end = start, instant_end(start)
        self._repeats, self._loop_limit = 0, loop_limit(stocks)
        self._go = _Moment(self, 0, None)

    def at(self, time: float, turn: int, value: Any = None) -> Event:
        """Like a timeout, but for a time on the clock and a turn in its instant.

        `value` is what the actor has in hand meanwhile. The search for a repeat compares it.
        """
        moment = _Moment(self, turn, value)
        self._enqueue(moment, time, turn)
        return moment

    def start(self, story: Story) -> None:
        """Start an actor's process within the present event, and run it up to its first wait."""
        actor, caller = _Actor(self, story), self._active_proc
        actor._resume(self._go)
        self._active_proc = caller
        if len(self._queue) > self._room and isinstance(actor.target, _Moment):
            raise pile_up(self._name_of(actor.target.turn), self._now)

    def launch(self, story: Story) -> None:
        """Start an actor's process when the clock starts, before the first phase."""
        opening = self.at(self._now, priority(Phase.MEASURE, 0))
        opening.callbacks.append(_Actor(self, story)._resume)

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """As in SimPy. But nobody waits for an actor to end, and its failure stops the run now."""
        if not isinstance(event, _Actor):
            self._enqueue(event, self._now + delay, priority)
        elif not event.ok:
            raise cast(BaseException, event.value)

    def run(self, until: float | Event | None = None) -> Any:
        """As in SimPy, but a run with no end of its own stops at the horizon."""
        if isinstance(until, Event):
            return super().run(until)
        if until is None or until == math.inf:
            until = max(self._horizon, self._now)
        end = float(until)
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
        queue, enter, step = self._queue, self._enter, super().step
        last = end - TIME_TOLERANCE * end
        unwatched = 0
        while queue and queue[0][0] < last:
            time = queue[0][0]
            enter(time)
            unwatched += 1
            if unwatched > _STEPS_A_LOOK:
                unwatched = 0
                self._pace.check(next(self._eid), time, goal, self._next_owner)
            step()
        self._now = end

    def agenda(self) -> list[tuple[float, int, Any]]:
        """The time, the turn and the value of each event to come, but for alarms."""
        events = (each for each in self._queue if not isinstance(each[3], _Ring))
        return [(time, turn, event._value) for time, turn, _, event in sorted(events, key=_by_turn)]

    def _enqueue(self, event: Event, time: float, turn: int) -> None:
        if time <= self._instant_end:
            time = self._instant
        if time < math.inf:
            heappush(self._queue, (time, cast(EventPriority, turn), next(self._eid), event))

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
        for _, turn, sequence, event in ties:
            heappush(queue, (self._instant, turn, sequence, event))


class Alarm(_Moment):
    """An event that happens again and again, at the earliest time asked for since it last rang.

    A later time never displaces an earlier one, so the actor that it wakes must check what is due
    and set it again. In return, a forecast that changes often does not fill the event queue.
    """

    def __init__(self, clock: Clock, turn: int) -> None:
        super().__init__(clock, turn, self)
        self._clock, self._due = clock, math.inf

    def set(self, time: float) -> None:
        """Have it ring at this time, unless it is to ring earlier."""
        if time < self._due:
            self._due = time
            ring = _Ring(self._clock, self.turn, time)
            ring.callbacks.append(self._ring)
            self._clock._enqueue(ring, time, self.turn)

    def _ring(self, ring: Event) -> None:
        if ring._value == self._due:
            self._due = math.inf
            sleepers, self.callbacks = self.callbacks, []
            for wake in sleepers:
                wake(self)


class Either(Event):
    """The next ring of either of two alarms. Its value is the alarm that rang."""

    def __init__(self, one: Alarm, other: Alarm) -> None:
        super().__init__(one.env)
        self._one, self._other = one, other
        one.callbacks.append(self._ring)
        other.callbacks.append(self._ring)

    def _ring(self, rung: Event) -> None:
        silent = self._other if rung is self._one else self._one
        silent.callbacks.remove(self._ring)
        for wake in self.callbacks:
            wake(rung)


def later(days: WorkingDays | None, time: float, wait: float) -> float:
    """The first open moment after a wait that counts only open time."""
    return working_later(*days, time, wait) if days else time + wait


def _by_turn(entry: tuple[float, int, int, Event]) -> tuple[int, int]:
    """Not by time, in which rounding may swap two events."""
    return entry[1], entry[2]
