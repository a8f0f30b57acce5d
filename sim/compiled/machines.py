"""Machines: their runs, and the pace that their inputs allow. `number` is a machine's own."""

import math
from typing import Any

from sim.compiled.agenda import ring_now, set_alarm
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Kind, MachineState, World
from sim.compiled.levels import advance, slack_of
from sim.compiled.meters import add, draw, hold
from sim.compiled.positions import shift_position
from sim.compiled.queues import append, drop_first
from sim.compiled.service import claim, replenished
from sim.compiled.stocks import issue, offer, outruns_clock, receive, wake_machine
from sim.mechanics.arithmetic import instant_end, net_rate, rounding_slack
from sim.mechanics.tally import StockCount


@inlined
def _advance(machine: Any, now: float) -> None:
    machine.remaining -= machine.rate * (now - machine.since)
    machine.since = now


@inlined
def _is_processing(machine: Any) -> bool:
    return bool(machine.state == MachineState.PROCESSING and not machine.broken)


@inlined
def _awaits_inputs(machine: Any) -> bool:
    return bool(machine.state == MachineState.GATHERING and not machine.broken)


@kernel
def _has(world: World, feed: Any, output: float) -> bool:
    stock = world.stocks[feed.stock]
    advance(world, feed.stock)
    return bool(stock.net + slack_of(stock, world.clock[0].now) >= output / feed.output_per_unit)


@kernel
def _limit(world: World, place: int) -> float:
    feed = world.feeds[place]
    offered = offer(world, feed.stock)
    if offered == math.inf:
        return offered
    taken, use = 0.0, world.stocks[feed.stock].first_use
    while world.indexes[use] != place:
        taken += world.feeds[world.indexes[use]].rate
        use += 1
    return float(max(net_rate(offered, taken), 0.0) * feed.output_per_unit)


@kernel
def _within_limits(world: World, machine: Any, rate: float) -> float:
    for place in range(machine.first_feed, machine.last_feed):
        rate = min(rate, _limit(world, place))
    return rate


@kernel
def release_run(world: World, number: int, quantity: float) -> None:
    """A run falls due, and joins the machine's queue."""
    machine = world.machines[number]
    machine.queue = append(world.clock[0], world.orders, machine.queue, quantity)
    machine.due += quantity
    if machine.claims_inputs:
        for place in range(machine.first_feed, machine.last_feed):
            claim(world, world.feeds[place].stock, quantity / world.feeds[place].output_per_unit)
    ring_now(world, Kind.WORK, number)


@kernel
def _set_rate(world: World, number: int, rate: float) -> None:
    machine = world.machines[number]
    stock = world.stocks[machine.product]
    if rate == machine.rate:
        return
    machine.rate = rate
    advance(world, machine.product)
    if machine.ships_after:
        stock.held_slope = rate * machine.good
    else:
        stock.inflow = rate * machine.good
    hold(world, machine.product, StockCount.PRODUCED, rate, 0.0)
    hold(world, machine.product, StockCount.RUNNING, 1.0 if rate > 0.0 else 0.0, 0.0)
    for place in range(machine.first_feed, machine.last_feed):
        feed = world.feeds[place]
        feed.rate = rate / feed.output_per_unit
        if offer(world, feed.stock) < math.inf:
            world.stocks[feed.stock].last_offer = math.nan
        ring_now(world, Kind.UPDATE_FLOWS, feed.stock)


@kernel
def _take_inputs(world: World, machine: Any, quantity: float) -> None:
    for place in range(machine.first_feed, machine.last_feed):
        issue(world, world.feeds[place].stock, quantity / world.feeds[place].output_per_unit)


@kernel
def _make(world: World, number: int, quantity: float) -> None:
    machine = world.machines[number]
    machine.remaining -= quantity
    if machine.state != MachineState.PROCESSING:
        _take_inputs(world, machine, quantity)
    add(world, machine.product, StockCount.PRODUCED, quantity)
    add(world, machine.product, StockCount.RECEIVED, quantity * machine.good)
    if machine.ships_after:
        advance(world, machine.product)
        world.stocks[machine.product].held += quantity * machine.good
    else:
        receive(world, machine.product, quantity * machine.good, world.clock[0].now)


@kernel
def _finish(world: World, number: int) -> None:
    machine = world.machines[number]
    stock = world.stocks[machine.product]
    _set_rate(world, number, 0.0)
    _make(world, number, machine.remaining)
    if machine.ships_after:
        output, stock.held = stock.held, 0.0
        receive(world, machine.product, output, world.clock[0].now)
    replenished(world, machine.product, machine.run_size)
    machine.state = MachineState.IDLE.value
    if machine.queue != NONE:
        ring_now(world, Kind.WORK, number)


@kernel
def _end_time(world: World, number: int) -> float:
    machine, now = world.machines[number], world.clock[0].now
    if machine.remaining <= rounding_slack(
        machine.run_size, world.stocks[machine.product].speed, now
    ):
        return float(now)
    rate = _within_limits(world, machine, machine.rate)
    return float(now + machine.remaining / rate) if rate != 0.0 else math.inf


@kernel
def end_if_done(world: World, number: int) -> None:
    """Finish the run if its time has come; otherwise set the alarm again."""
    machine, now = world.machines[number], world.clock[0].now
    if machine.state == MachineState.RUNNING:
        _advance(machine, now)
        end = _end_time(world, number)
        if end <= instant_end(now):
            _finish(world, number)
        else:
            set_alarm(world, Kind.END_RUN, number, end)
    elif _is_processing(machine) and machine.ready_at <= instant_end(now):
        _finish(world, number)
    elif _is_processing(machine):
        set_alarm(world, Kind.END_RUN, number, machine.ready_at)


@kernel
def use_up_inputs(world: World, number: int) -> None:
    """Make at once what a last trace of an input allows, too little for the clock to time."""
    machine = world.machines[number]
    _advance(machine, world.clock[0].now)
    possible = machine.remaining
    for place in range(machine.first_feed, machine.last_feed):
        feed = world.feeds[place]
        advance(world, feed.stock)
        possible = min(possible, world.stocks[feed.stock].net * feed.output_per_unit)
    if machine.rate != 0.0 and possible > 0.0:
        _make(world, number, possible)
        ring_now(world, Kind.UPDATE_FLOWS, machine.product)


@kernel
def _wait_for(world: World, machine: Any, feed: Any) -> None:
    world.stocks[feed.stock].ran_short = True
    if not (feed.late or machine.claims_inputs):
        add(world, feed.stock, StockCount.PROMPT, -machine.remaining / feed.output_per_unit)
    feed.late = True


@kernel
def pace(world: World, number: int) -> None:
    """Set the rate to what the inputs allow, and forecast the end of the run."""
    machine = world.machines[number]
    _advance(machine, world.clock[0].now)
    rate, starved = 0.0, False
    if machine.state == MachineState.RUNNING and not machine.broken:
        full = math.inf if machine.instantaneous else machine.top_rate
        rate = _within_limits(world, machine, full)
        starved = rate < full and net_rate(rate, full) != 0.0
        if rate == math.inf:
            rate = 0.0
            ring_now(world, Kind.WORK, number)
        for place in range(machine.first_feed, machine.last_feed):
            if starved and _limit(world, place) == rate:
                _wait_for(world, machine, world.feeds[place])
    _set_rate(world, number, rate)
    starved |= _awaits_inputs(machine)
    hold(world, machine.product, StockCount.STARVED, 1.0 if starved else 0.0, 0.0)
    if machine.processes:
        running = 1.0 if _is_processing(machine) else 0.0
        hold(world, machine.product, StockCount.RUNNING, running, 0.0)
    if machine.state == MachineState.RUNNING:
        set_alarm(world, Kind.END_RUN, number, _end_time(world, number))


@kernel
def _set_up(world: World, number: int) -> None:
    machine, clock = world.machines[number], world.clock[0]
    stock = world.stocks[machine.product]
    machine.state = MachineState.SETTING_UP.value
    machine.run_size = machine.remaining = world.orders[machine.queue].quantity
    machine.queue = drop_first(clock, world.orders, machine.queue)
    machine.due = machine.due - machine.run_size if machine.queue != NONE else 0.0
    machine.ready_at = clock.now + draw(world, machine.setup_times)
    machine.good = draw(world, machine.good_fractions)
    add(world, machine.product, StockCount.SETUPS, 1.0)
    stock.scale = max(stock.scale, machine.run_size)
    if machine.good != 1.0:
        shift_position(world, machine.product, machine.run_size * (machine.good - 1.0))


@inlined
def _start(world: World, machine: Any) -> None:
    machine.state = (
        MachineState.GATHERING.value if machine.processes else MachineState.RUNNING.value
    )
    machine.instantaneous = outruns_clock(machine, world.clock[0].now)
    for place in range(machine.first_feed, machine.last_feed):
        feed = world.feeds[place]
        need, stock = machine.run_size / feed.output_per_unit, world.stocks[feed.stock]
        feed.late = False
        stock.scale = max(stock.scale, need)
        if not machine.claims_inputs:
            add(world, feed.stock, StockCount.REQUESTED, need)
            add(world, feed.stock, StockCount.PROMPT, need)


@kernel
def _gather(world: World, number: int) -> None:
    machine, is_lacking = world.machines[number], False
    for place in range(machine.first_feed, machine.last_feed):
        if not _has(world, world.feeds[place], machine.remaining):
            is_lacking = True
            _wait_for(world, machine, world.feeds[place])
    if not is_lacking:
        _take_inputs(world, machine, machine.remaining)
        machine.state = MachineState.PROCESSING.value
        machine.ready_at = world.clock[0].now + draw(world, machine.processing_times)
        set_alarm(world, Kind.END_RUN, number, machine.ready_at)


@kernel
def _make_at_once(world: World, number: int) -> None:
    machine = world.machines[number]
    possible = machine.remaining
    for place in range(machine.first_feed, machine.last_feed):
        feed = world.feeds[place]
        if not _has(world, feed, machine.remaining):
            possible = min(possible, world.stocks[feed.stock].net * feed.output_per_unit)
    if possible == machine.remaining:
        _finish(world, number)
    elif possible > 0.0:
        _make(world, number, possible)


@kernel
def work(world: World, number: int) -> None:
    """Take the machine as far as it can go now: set up, start, gather inputs or produce."""
    machine, now = world.machines[number], world.clock[0].now
    _advance(machine, now)
    if machine.state == MachineState.IDLE and machine.queue != NONE:
        _set_up(world, number)
    if machine.state == MachineState.SETTING_UP:
        if machine.ready_at > instant_end(now):
            set_alarm(world, Kind.WORK, number, machine.ready_at)
            return
        _start(world, machine)
    if machine.state == MachineState.RUNNING and machine.instantaneous and not machine.broken:
        _make_at_once(world, number)
    elif _awaits_inputs(machine):
        _gather(world, number)
    ring_now(world, Kind.UPDATE_FLOWS, machine.product)


@kernel
def switch(world: World, number: int) -> None:
    """The machine breaks down, or is repaired. A processing time pauses meanwhile."""
    machine, now = world.machines[number], world.clock[0].now
    was_processing = _is_processing(machine)
    machine.broken = not machine.broken
    if was_processing:
        machine.left = machine.ready_at - now
    elif _is_processing(machine):
        machine.ready_at = now + machine.left
        set_alarm(world, Kind.END_RUN, number, machine.ready_at)
    wake_machine(world, number)
    ring_now(world, Kind.UPDATE_FLOWS, machine.product)
