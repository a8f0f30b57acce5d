"""Lumps into and out of a stock."""

import math
from typing import Any

from sim.compiled.agenda import ring_now
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Kind, MachineState, World
from sim.compiled.meters import add, hold, hold_on, meter_of
from sim.compiled.positions import shift_watchers, slack_of
from sim.mechanics.arithmetic import backlog_spell, is_instantaneous
from sim.mechanics.tally import StockCount


@inlined
def _drop_rounding(stock: Any, now: float) -> None:
    if abs(stock.net) <= 1e-7 * stock.scale and abs(stock.net) <= slack_of(stock, now):
        stock.net = 0.0


@kernel
def advance(world: World, number: int) -> None:
    stock, now = world.stocks[number], world.clock[0].now
    if now > stock.since and (stock.slope != 0.0 or stock.held_slope != 0.0):
        queued = stock.net < 0.0
        stock.net += stock.slope * (now - stock.since)
        stock.held += stock.held_slope * (now - stock.since)
        stock.scale = max(stock.scale, abs(stock.net), stock.held)
        if queued and stock.net > 0.0:
            add(world, number, StockCount.SOLD, -stock.net)
        if stock.net != 0.0 and abs(stock.net) <= slack_of(stock, now):
            for place in range(stock.first_watcher, stock.last_watcher):
                watcher = world.watchers[place]
                world.buyers[watcher.buyer].value -= watcher.weight * stock.net
            stock.net = 0.0
    stock.since = now


@kernel
def time_backlog(stock: Any, now: float) -> None:
    stock.short_since, stock.longest_backlog = backlog_spell(
        stock.short_since, stock.longest_backlog, now, stock.net, stock.slope
    )


@inlined
def book_levels(world: World, number: int, was_short: bool) -> None:
    net, cap = world.stocks[number].net, world.stocks[number].cap
    hold_on(world.clock[0], meter_of(world, number, StockCount.ON_HAND), max(net, 0.0), 0.0)
    if net < 0.0 or was_short:
        hold(world, number, StockCount.BACKORDERS, max(-net, 0.0), 0.0)
        time_backlog(world.stocks[number], world.clock[0].now)
    if cap < math.inf:
        hold(world, number, StockCount.OVER_CAP, max(net - cap, 0.0), 0.0)


@inlined
def _change(world: World, number: int, amount: float) -> None:
    stock = world.stocks[number]
    was_short = stock.net < 0.0
    stock.net += amount
    _drop_rounding(stock, world.clock[0].now)
    if stock.flowing:
        ring_now(world, Kind.UPDATE_FLOWS, number)
    else:
        book_levels(world, number, was_short)


@inlined
def serve(world: World, number: int, size: float) -> None:
    stock = world.stocks[number]
    meter_of(world, number, StockCount.ARRIVALS).total += 1.0
    meter_of(world, number, StockCount.DEMANDED).total += size
    if stock.flowing:
        advance(world, number)
    lost = 0.0
    if size <= stock.net:
        add(world, number, StockCount.SOLD, size)
    else:
        lost = _fall_short(world, number, size)
    _change(world, number, lost - size)
    shift_watchers(world, number, lost - size)


@kernel
def _fall_short(world: World, number: int, size: float) -> float:
    stock = world.stocks[number]
    stock.scale = max(stock.scale, size)
    short = size - max(stock.net, 0.0)
    if short <= slack_of(stock, world.clock[0].now):
        add(world, number, StockCount.SOLD, size)
        return 0.0
    add(world, number, StockCount.SOLD, size - short)
    lost = short * (1.0 - stock.waiting_share)
    stock.ran_short = True
    add(world, number, StockCount.SHORT, short)
    add(world, number, StockCount.LOST, lost)
    return float(lost)


@inlined
def outruns_clock(machine: Any, now: float) -> bool:
    rate = machine.top_rate
    return bool(
        rate == math.inf or (machine.linked and is_instantaneous(machine.run_size, rate, now))
    )


@kernel
def wake_machine(world: World, number: int) -> None:
    machine = world.machines[number]
    if machine.state == MachineState.RUNNING and outruns_clock(machine, world.clock[0].now):
        machine.instantaneous = True
        ring_now(world, Kind.WORK, number)


@inlined
def wake_dock(world: World, number: int) -> None:
    if world.stocks[number].orders != NONE:
        ring_now(world, Kind.DISPATCH, number)


@kernel
def receive(world: World, number: int, quantity: float) -> None:
    stock = world.stocks[number]
    advance(world, number)
    stock.scale = max(stock.scale, quantity, stock.net + quantity)
    if stock.net < 0.0:
        add(world, number, StockCount.SOLD, min(quantity, -stock.net))
    _change(world, number, quantity)
    wake_dock(world, number)
    for place in range(stock.first_use, stock.last_use):
        wake_machine(world, world.feeds[world.indexes[place]].machine)


@kernel
def issue(world: World, number: int, quantity: float) -> None:
    advance(world, number)
    add(world, number, StockCount.ISSUED, quantity)
    _change(world, number, -quantity)


@kernel
def close_cycle(world: World, number: int) -> None:
    stock, now = world.stocks[number], world.clock[0].now
    if now > stock.cycle_start:
        add(world, number, StockCount.CYCLES, 1.0)
        add(world, number, StockCount.SHORT_CYCLES, 1.0 if stock.ran_short else 0.0)
        stock.cycle_start = now
    stock.ran_short = stock.net < 0.0


@kernel
def offer(world: World, number: int) -> float:
    stock = world.stocks[number]
    advance(world, number)
    if stock.net > 0.0:
        return math.inf
    return float(max(stock.inflow - stock.demand_rate, 0.0)) if stock.net == 0.0 else 0.0
