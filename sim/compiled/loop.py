"""The event loop, and the recurring events that are processes in the reference engine."""

import math
from typing import Any

from sim.compiled.agenda import alarm_of, close_vacancy, enqueue, open_instant, ring_now, schedule
from sim.compiled.buyers import review
from sim.compiled.flows import cross, update_flows
from sim.compiled.jit import entry_point, inlined, kernel
from sim.compiled.lanes import deliver, dispatch, release_lot
from sim.compiled.layout import ALARMS, NONE, Kind, Rule, Status, World
from sim.compiled.machines import end_if_done, release_run, work
from sim.compiled.meters import book_up_to_now, draw, start_measuring
from sim.compiled.pointers import world_at
from sim.compiled.positions import shift_position
from sim.compiled.stocks import advance, book_levels, serve, wake_machine
from sim.mechanics.arithmetic import TIME_TOLERANCE
from sim.mechanics.phases import Phase, priority

_MEASURING_TURN = priority(Phase.MEASURE, 0)


@inlined
def _await_customer(world: World, number: int) -> None:
    stock = world.stocks[number]
    time = draw(world, stock.times)
    size = stock.customer_size if stock.sizes == NONE else draw(world, stock.sizes)
    if stock.times_are_gaps:
        time = stock.last_arrival = stock.last_arrival + time
    enqueue(
        world.clock[0], world.events, time, stock.demand_turn, Kind.CUSTOMER.value, number, size
    )


@inlined
def _customer(world: World, number: int, value: float) -> None:
    if world.stocks[number].demand_is_flow:
        advance(world, number)
        world.stocks[number].demand_rate = value
        ring_now(world, Kind.UPDATE_FLOWS, number)
    else:
        serve(world, number, value)
    _await_customer(world, number)


@inlined
def _timed_review(world: World, number: int) -> None:
    buyer = world.buyers[number]
    if buyer.interval == 0.0:
        buyer.trigger = buyer.reorder_point
    review(world, number)
    if buyer.interval != 0.0:
        buyer.reviews += 1
        time = buyer.start + buyer.interval * buyer.reviews
        schedule(world, time, buyer.turn, Kind.TIMED_REVIEW, number, 0.0)


@kernel
def _await_switch(world: World, number: int) -> None:
    machine = world.machines[number]
    schedule(world, draw(world, machine.switches), machine.turn, Kind.BREAK_OR_REPAIR, number, 0.0)


@kernel
def _await_closure(world: World, number: int) -> None:
    lane = world.lanes[number]
    failure = draw(world, lane.switches)
    schedule(world, failure, lane.closing_turn, Kind.CLOSE_LANE, number, draw(world, lane.switches))


@kernel
def _open(world: World) -> None:
    clock = world.clock[0]
    clock.opened = True
    for number in range(clock.stocks):
        stock = world.stocks[number]
        shift_position(world, number, stock.net)
        book_levels(world, number, stock.net < 0.0)
        if stock.flowing:
            ring_now(world, Kind.UPDATE_FLOWS, number)
        if stock.times != NONE:
            _await_customer(world, number)
        buyer = world.buyers[number]
        if buyer.rule != Rule.NONE:
            schedule(world, buyer.start, buyer.turn, Kind.TIMED_REVIEW, number, 0.0)
        if stock.machine != NONE:
            _await_switch(world, stock.machine)
    for number in range(clock.lanes):
        _await_closure(world, number)
    schedule(world, clock.origin, _MEASURING_TURN, Kind.MEASURE, 0, 0.0)


@inlined
def _ring(world: World, kind: int, number: int, time: float) -> None:
    alarm = alarm_of(world, kind, number)
    if alarm.due != time:
        return
    alarm.due = math.inf
    if kind == Kind.REVIEW:
        review(world, number)
    elif kind == Kind.UPDATE_FLOWS:
        update_flows(world, number)
    elif kind == Kind.DISPATCH:
        dispatch(world, number)
    elif kind == Kind.CROSS:
        cross(world, number)
    elif kind == Kind.WORK:
        work(world, number)
    elif kind == Kind.END_RUN:
        end_if_done(world, number)
    else:
        raise AssertionError("the kernel has no case for this alarm")


@inlined
def _happen(world: World, event: Any) -> None:
    kind, number, value = event.kind, event.index + 0, event.value
    if kind == Kind.CUSTOMER:
        _customer(world, number, value)
    elif kind < ALARMS:
        _ring(world, kind, number, value)
    elif kind == Kind.DELIVER:
        deliver(world, number, value)
    elif kind == Kind.TIMED_REVIEW:
        _timed_review(world, number)
    elif kind == Kind.RELEASE_LOT:
        release_lot(world, number, value)
    elif kind == Kind.RELEASE_RUN:
        release_run(world, number, value)
    elif kind == Kind.BREAK_OR_REPAIR:
        world.machines[number].broken = not world.machines[number].broken
        wake_machine(world, number)
        ring_now(world, Kind.UPDATE_FLOWS, world.machines[number].product)
        _await_switch(world, number)
    elif kind == Kind.CLOSE_LANE:
        world.lanes[number].reopening = value
        _await_closure(world, number)
    elif kind == Kind.MEASURE:
        start_measuring(world.clock[0], world.meters)
    else:
        raise AssertionError("the kernel has no case for this event")


@inlined
def run(world: World, most_events: int) -> int:
    """Go on until the horizon, or until Python has to see to something. Returns a `Status`."""
    clock, events = world.clock[0], world.events
    if not clock.opened:
        _open(world)
    last = clock.end - TIME_TOLERANCE * clock.end
    for _ in range(most_events):
        if clock.full or clock.exhausted:
            break
        if clock.events == 0 or events[0].time >= last:
            clock.now = clock.end
            book_up_to_now(clock, world.meters)
            return Status.FINISHED.value
        if events[0].time > clock.now:
            open_instant(clock, events)
        else:
            clock.repeats += 1
            if clock.repeats > clock.loop_limit:
                return Status.LOOPING.value
        clock.vacant = True
        _happen(world, events[0])
        close_vacancy(clock, events)
    return Status.FULL.value if clock.full else Status.PAUSED.value


@entry_point
def run_at(addresses: Any, most_events: int) -> int:
    return run(world_at(addresses), most_events)
