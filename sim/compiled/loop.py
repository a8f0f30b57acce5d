"""The event loop, and the recurring events that are processes in the reference engine."""

import math
from typing import Any

from sim.compiled.agenda import alarm_of, close_vacancy, open_instant, ring_now, schedule
from sim.compiled.batches import open_shelf
from sim.compiled.buyers import await_review, review, timed_review
from sim.compiled.customers import await_customer, book_customers, customer
from sim.compiled.decay import expire
from sim.compiled.docks import dispatch
from sim.compiled.flows import cross, update_flows
from sim.compiled.jit import inlined, kernel
from sim.compiled.lanes import deliver, open_lane, promise, release_lot, request
from sim.compiled.layout import ALARMS, NONE, Kind, Rule, Status, World
from sim.compiled.levels import advance, book_decay, is_stocked
from sim.compiled.machines import end_if_done, release_run, switch, work
from sim.compiled.meters import book_up_to_now, draw, start_measuring
from sim.compiled.patience import fall_due, join, run_out
from sim.compiled.positions import shift_position
from sim.compiled.service import end_period, judge
from sim.compiled.stocks import book_levels
from sim.mechanics.arithmetic import TIME_TOLERANCE
from sim.mechanics.phases import Phase, priority

_MEASURING_TURN = priority(Phase.MEASURE, 0)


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
        if stock.shelf != NONE:
            open_shelf(world, number)
        shift_position(world, number, stock.net)
        if stock.flowing:
            ring_now(world, Kind.UPDATE_FLOWS, number)
        else:
            book_levels(world, number, stock.net < 0.0)
        if stock.patience != 0.0 and stock.net < 0.0:
            join(world, number, -stock.net)
        if stock.times != NONE:
            await_customer(world, number)
        if world.buyers[number].rule != Rule.NONE:
            await_review(world, number, -1.0)
        if stock.machine != NONE:
            _await_switch(world, stock.machine)
    for number in range(clock.lanes):
        open_lane(world, number)
        _await_closure(world, number)
    schedule(world, clock.origin, _MEASURING_TURN, Kind.MEASURE, 0, 0.0)


@kernel
def _measure(world: World) -> None:
    for number in range(world.clock[0].stocks):
        book_customers(world, number)
        if world.stocks[number].decaying:
            advance(world, number)
    start_measuring(world.clock[0], world.meters)


@kernel
def _close(world: World) -> None:
    clock = world.clock[0]
    clock.now = clock.end
    for number in range(clock.stocks):
        stock = world.stocks[number]
        book_customers(world, number)
        if stock.decaying and is_stocked(stock):
            book_decay(world, number)
    book_up_to_now(clock, world.meters)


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
    elif kind == Kind.EXPIRE:
        expire(world, number)
    elif kind == Kind.JUDGE:
        judge(world, number)
    else:
        raise AssertionError("the kernel has no case for this alarm")


@inlined
def _happen(world: World, event: Any) -> None:
    kind, number, value = event.kind, event.index + 0, event.value
    if kind == Kind.CUSTOMER:
        customer(world, number, value)
    elif kind < ALARMS:
        _ring(world, kind, number, value)
    elif kind == Kind.DELIVER:
        deliver(world, number)
    elif kind == Kind.TIMED_REVIEW:
        timed_review(world, number, value)
    elif kind == Kind.RELEASE_LOT:
        release_lot(world, number, value)
    elif kind == Kind.RELEASE_RUN:
        release_run(world, number, value)
    elif kind == Kind.ANNOUNCE:
        promise(world, number, value)
    elif kind == Kind.REQUEST:
        request(world, number)
    elif kind == Kind.RUN_OUT:
        run_out(world, number, value)
    elif kind == Kind.FALL_DUE:
        fall_due(world, number, value)
    elif kind == Kind.END_PERIOD:
        end_period(world, number)
    elif kind == Kind.BREAK_OR_REPAIR:
        switch(world, number)
        _await_switch(world, number)
    elif kind == Kind.CLOSE_LANE:
        world.lanes[number].reopening = value
        _await_closure(world, number)
    elif kind == Kind.MEASURE:
        _measure(world)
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
        if clock.halt or clock.exhausted:
            break
        if clock.events == 0 or events[0].time >= last:
            _close(world)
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
    return int(clock.halt) if clock.halt else Status.PAUSED.value
