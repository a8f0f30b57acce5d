"""The event queue, a binary heap, and the alarms on it."""

import math
from typing import Any

from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import MACHINE_ALARMS, NONE, STOCK_ALARMS, Status, World
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.days import working_later

# An event's turn in its instant and its sequence number share one integer, to compare at once.
SEQUENCE_BITS = 39


@inlined
def _precedes(time: float, order: int, event: Any) -> bool:
    return bool((time < event.time) | ((time == event.time) & (order < event.order)))


@inlined
def _sink(events: Any, size: int, time: float, order: int) -> int:
    """Move a vacancy at the top down to where an event belongs."""
    place, child = 0, 1
    while child < size:
        if child + 1 < size:
            # Added, not tested: the processor could not predict such a branch.
            child += _precedes(events[child + 1].time, events[child + 1].order, events[child])
        if _precedes(time, order, events[child]):
            break
        events[place] = events[child]
        place, child = child, 2 * child + 1
    return place


@inlined
def _rise(events: Any, place: int, time: float, order: int) -> int:
    while place > 0 and _precedes(time, order, events[(place - 1) >> 1]):
        events[place] = events[(place - 1) >> 1]
        place = (place - 1) >> 1
    return place


@inlined
def enqueue(
    clock: Any, events: Any, time: float, turn: int, kind: int, index: int, value: float
) -> None:
    """Put an event on the heap, unless its time is infinite. A full heap halts the run."""
    if time <= clock.instant_end:
        time = clock.now
    if not time < math.inf:
        # NaN would break the order of the heap, and with it the rule of one draw to an event.
        if math.isnan(time):
            clock.halt, clock.culprit = Status.UNDEFINED_TIME.value, turn
        return
    clock.sequence += 1
    order = (turn << SEQUENCE_BITS) + clock.sequence
    if clock.vacant:
        # Most events schedule another, which takes their place for the price of one sift.
        clock.vacant = False
        place = _sink(events, clock.events, time, order)
    elif clock.events < clock.room:
        place = _rise(events, clock.events, time, order)
        clock.events += 1
    else:
        clock.halt = Status.FULL.value
        return
    event = events[place]
    event.time, event.order, event.kind, event.index, event.value = time, order, kind, index, value


@kernel
def _enqueue(
    clock: Any, events: Any, time: float, turn: int, kind: int, index: int, value: float
) -> None:
    enqueue(clock, events, time, turn, kind, index, value)


@inlined
def schedule(world: World, time: float, turn: int, kind: Any, index: int, value: float) -> None:
    """`enqueue` as a call, for all but customers."""
    _enqueue(world.clock[0], world.events, time, turn, kind.value, index, value)


@inlined
def alarm_of(world: World, kind: int, owner: int) -> Any:
    """`owner` is the number of a stock or of a machine, as the kind requires."""
    if kind < STOCK_ALARMS:
        return world.alarms[owner * STOCK_ALARMS + kind]
    first = world.clock[0].first_machine_alarm
    return world.alarms[first + owner * MACHINE_ALARMS + kind - STOCK_ALARMS]


@inlined
def set_alarm(world: World, kind: Any, owner: int, time: float) -> None:
    """Have it ring at `time`, unless it is already set for earlier."""
    alarm = alarm_of(world, kind.value, owner)
    if time < alarm.due:
        alarm.due = time
        schedule(world, time, alarm.turn, kind, owner, time)


@inlined
def ring_now(world: World, kind: Any, owner: int) -> None:
    """Have an alarm ring in this instant, once, when its turn comes."""
    set_alarm(world, kind, owner, world.clock[0].now)


@inlined
def next_time(clock: Any, events: Any) -> float:
    """That of the first event but the one that is running."""
    if not clock.vacant:
        return float(events[0].time)
    time = events[1].time if clock.events > 1 else math.inf
    return float(min(time, events[2].time) if clock.events > 2 else time)


@kernel
def later(world: World, calendar: int, time: float, wait: float) -> float:
    """The first open moment after a wait that counts only the calendar's open time."""
    if calendar == NONE:
        return time + wait
    return working_later(world.calendars[calendar], world.indexes, time, wait)


@inlined
def close_vacancy(clock: Any, events: Any) -> None:
    """Take the first event, which has run, off the heap, unless another has taken its place."""
    if clock.vacant:
        clock.vacant = False
        clock.events -= 1
        last = events[clock.events]
        events[_sink(events, clock.events, last.time, last.order)] = last


@inlined
def open_instant(clock: Any, events: Any) -> None:
    """Move the clock on to the first event, and gather those that only rounding sets apart."""
    clock.now = events[0].time
    clock.instant_end = close = instant_end(clock.now)
    clock.repeats = 0
    size = clock.events
    if (size > 1 and events[1].time <= close) or (size > 2 and events[2].time <= close):
        _merge_instant(clock, events)


@kernel
def _merge_instant(clock: Any, events: Any) -> None:
    """Give all the instant's events one time. They wait just past the end of the heap meanwhile."""
    size = clock.events
    while clock.events and events[0].time <= clock.instant_end:
        first = events[0]
        order, kind, index, value = first.order, first.kind, first.index, first.value
        clock.vacant = True
        close_vacancy(clock, events)
        parked = events[clock.events]
        parked.order, parked.kind, parked.index, parked.value = order, kind, index, value
    for place in range(clock.events, size):
        parked = events[place]
        order, kind, index, value = parked.order, parked.kind, parked.index, parked.value
        event = events[_rise(events, place, clock.now, order)]
        event.time, event.order = clock.now, order
        event.kind, event.index, event.value = kind, index, value
    clock.events = size
