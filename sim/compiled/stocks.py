"""Lumps into and out of a stock."""

import math
from typing import Any

from sim.compiled.agenda import ring_now
from sim.compiled.batches import store, trim
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Kind, MachineState, World
from sim.compiled.levels import advance, slack_of
from sim.compiled.meters import add, hold, hold_on, meter_of
from sim.compiled.positions import shift_position
from sim.mechanics.arithmetic import backlog_spell, is_instantaneous
from sim.mechanics.tally import StockCount


@inlined
def _drop_rounding(stock: Any, now: float) -> None:
    if abs(stock.net) <= 1e-7 * stock.scale and abs(stock.net) <= slack_of(stock, now):
        stock.net = 0.0


@kernel
def time_backlog(stock: Any, now: float) -> None:
    """Keep track of when the present backlog began, and of the longest one."""
    stock.short_since, stock.longest_backlog = backlog_spell(
        stock.short_since, stock.longest_backlog, now, stock.net, stock.slope
    )


@inlined
def book_levels(world: World, number: int, was_short: bool) -> None:
    """Have the meters hold the new level of a stock that only moves in lumps."""
    net, cap = world.stocks[number].net, world.stocks[number].cap
    if world.stocks[number].limit < math.inf:
        hold(world, number, StockCount.AT_DOOR, max(net - world.stocks[number].limit, 0.0), 0.0)
        net = min(net, world.stocks[number].limit)
    hold_on(world.clock[0], meter_of(world, number, StockCount.ON_HAND), max(net, 0.0), 0.0)
    if net < 0.0 or was_short:
        hold(world, number, StockCount.BACKORDERS, max(-net, 0.0), 0.0)
        time_backlog(world.stocks[number], world.clock[0].now)
    if cap < math.inf:
        hold(world, number, StockCount.OVER_CAP, max(net - cap, 0.0), 0.0)


@inlined
def change(world: World, number: int, amount: float) -> None:
    """Add to the net stock, which must be up to date."""
    stock = world.stocks[number]
    was_short = stock.net < 0.0
    stock.net += amount
    _drop_rounding(stock, world.clock[0].now)
    if stock.flowing:
        ring_now(world, Kind.UPDATE_FLOWS, number)
    else:
        book_levels(world, number, was_short)


@kernel
def _change(world: World, number: int, amount: float) -> None:
    """`change` as a call, for all but customers."""
    change(world, number, amount)


@inlined
def outruns_clock(machine: Any, now: float) -> bool:
    """Whether its run is so quick that it must be made in one lump."""
    rate = machine.top_rate
    return bool(
        rate == math.inf or (machine.linked and is_instantaneous(machine.run_size, rate, now))
    )


@kernel
def wake_machine(world: World, number: int) -> None:
    """Have a machine that may be waiting for a lump of input look again."""
    machine = world.machines[number]
    if machine.state == MachineState.RUNNING and outruns_clock(machine, world.clock[0].now):
        machine.instantaneous = True
        ring_now(world, Kind.WORK, number)
    elif machine.state == MachineState.GATHERING:
        ring_now(world, Kind.WORK, number)


@inlined
def needed(world: World, stock: Any) -> float:
    """The stock that would let the dock fill its next order; infinite if none waits."""
    if stock.orders == NONE:
        return math.inf
    return float(stock.owed if stock.proportional else world.orders[stock.orders].quantity)


@inlined
def wake_dock(world: World, number: int) -> None:
    """Have the dock dispatch in this instant, if any order waits."""
    if world.stocks[number].orders != NONE:
        ring_now(world, Kind.DISPATCH, number)


@kernel
def receive(world: World, number: int, quantity: float, born: float) -> None:
    """Units arrive. They serve waiting customers first, then the dock and the machines."""
    stock = world.stocks[number]
    advance(world, number)
    if stock.shelf != NONE:
        trim(world, stock)
        store(world, number, quantity + min(stock.net, 0.0), born)
    stock.scale = max(stock.scale, quantity, stock.net + quantity)
    if stock.net < 0.0:
        add(world, number, StockCount.SOLD, min(quantity, -stock.net))
    _change(world, number, quantity)
    wake_dock(world, number)
    for place in range(stock.first_use, stock.last_use):
        wake_machine(world, world.feeds[world.indexes[place]].machine)


@kernel
def issue(world: World, number: int, quantity: float) -> None:
    """Units leave for a lane or a machine. The position fell when they were ordered."""
    advance(world, number)
    add(world, number, StockCount.ISSUED, quantity)
    _change(world, number, -quantity)


@kernel
def remove(world: World, number: int, quantity: float, count: Any) -> None:
    """Units are wasted or, if `quantity` is negative, waiting customers are lost."""
    add(world, number, count, abs(quantity))
    _change(world, number, -quantity)
    shift_position(world, number, -quantity)


@kernel
def offer(world: World, number: int) -> float:
    """The rate at which machines may draw on the stock; infinite while it has units."""
    stock = world.stocks[number]
    advance(world, number)
    if stock.net > 0.0:
        return math.inf
    return float(max(stock.inflow - stock.demand_rate, 0.0)) if stock.net == 0.0 else 0.0
