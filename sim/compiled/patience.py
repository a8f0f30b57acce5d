"""Customers who wait only so long."""

import math
from typing import Any

from sim.compiled.agenda import ring_now, schedule
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import Kind, World
from sim.compiled.levels import advance, slack_of
from sim.compiled.stocks import remove
from sim.mechanics.arithmetic import crossing_time
from sim.mechanics.tally import StockCount


@inlined
def _advance(stock: Any, now: float) -> None:
    stock.recent += (stock.joining - stock.overdue) * (now - stock.recent_since)
    stock.recent_since = now


@inlined
def _await(world: World, kind: Kind, number: int, value: float) -> None:
    stock = world.stocks[number]
    stock.pending += 1
    schedule(world, world.clock[0].now + stock.patience, stock.expiry_turn, kind, number, value)


@kernel
def join(world: World, number: int, quantity: float) -> None:
    """Units of demand begin to wait, and their patience begins to run."""
    world.stocks[number].recent += quantity
    _await(world, Kind.RUN_OUT, number, quantity)


@kernel
def leaving(world: World, number: int, joining: float) -> float:
    """The rate at which waiting demand gives up, now that it joins at the rate `joining`."""
    stock, now = world.stocks[number], world.clock[0].now
    _advance(stock, now)
    if joining != stock.joining:
        stock.joining = joining
        _await(world, Kind.FALL_DUE, number, joining)
    is_full = stock.net < 0.0 and stock.recent + stock.net <= slack_of(stock, now)
    return float(max(stock.overdue - stock.inflow, 0.0)) if is_full else 0.0


@kernel
def first_loss(stock: Any, now: float) -> float:
    """When the oldest of a waiting flow will first run out of patience; infinity if never."""
    spare = stock.recent + stock.net
    if stock.net > 0.0 or spare <= slack_of(stock, now):
        return math.inf
    return crossing_time(now, spare, stock.inflow - stock.overdue, 0.0)


@kernel
def fall_due(world: World, number: int, rate: float) -> None:
    """The flow that joined one patience ago, at this rate, begins to reach its limit."""
    _advance(world.stocks[number], world.clock[0].now)
    world.stocks[number].overdue = rate
    run_out(world, number, 0.0)
    ring_now(world, Kind.UPDATE_FLOWS, number)


@kernel
def run_out(world: World, number: int, quantity: float) -> None:
    """The patience of these units ends. Those that still wait are lost."""
    stock, now = world.stocks[number], world.clock[0].now
    _advance(stock, now)
    stock.recent -= quantity
    stock.pending -= 1
    if stock.pending == 0:
        stock.recent = stock.joining * stock.patience
    advance(world, number)
    late = -stock.net - max(stock.recent, 0.0)
    if late > slack_of(stock, now):
        remove(world, number, -late, StockCount.LOST)
    elif quantity != 0.0 and stock.flowing:
        ring_now(world, Kind.UPDATE_FLOWS, number)
