"""Moving levels and positions on to the present, along their lines or as they decay."""

import math
from typing import Any

from sim.compiled.agenda import ring_now
from sim.compiled.batches import next_out
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import Kind, World
from sim.compiled.meters import add, meter_of
from sim.mechanics.arithmetic import rounding_slack
from sim.mechanics.decay import decay_over
from sim.mechanics.tally import StockCount


@inlined
def slack_of(holder: Any, now: float) -> float:
    """The rounding slack of a stock or of a buyer's position."""
    slack = rounding_slack(holder.scale, holder.speed, now)
    return float(max(slack, holder.accuracy * holder.scale))


@inlined
def position_at(buyer: Any, now: float) -> float:
    """The inventory position, less what has drained since it was last booked."""
    return float(buyer.value - buyer.drain * (now - buyer.since))


@inlined
def is_low(buyer: Any, now: float) -> bool:
    """Whether the position is at or below the reorder point, up to rounding."""
    return bool(position_at(buyer, now) <= buyer.trigger + slack_of(buyer, now))


@inlined
def is_stocked(stock: Any) -> bool:
    """Whether units are on hand, or are about to be."""
    return bool(stock.net > 0.0 or (stock.net == 0.0 and stock.slope > 0.0))


@kernel
def advance(world: World, number: int) -> None:
    """Bring the level up to now. A level within rounding of zero becomes zero."""
    stock, now = world.stocks[number], world.clock[0].now
    if now > stock.since and stock.decaying and is_stocked(stock):
        _advance_decaying(world, number)
    elif now > stock.since and (stock.slope != 0.0 or stock.held_slope != 0.0):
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
def _advance_decaying(world: World, number: int) -> None:
    stock, buyer, now = world.stocks[number], world.buyers[number], world.clock[0].now
    opening = stock.net
    waste = book_decay(world, number)
    stock.scale = max(stock.scale, stock.net)
    if stock.net != 0.0 and abs(stock.net) <= min(slack_of(stock, now), opening):
        if stock.slope == 0.0:
            add(world, number, StockCount.WASTE, stock.net)
        waste, stock.net = waste + stock.net, 0.0
        ring_now(world, Kind.UPDATE_FLOWS, number)
    buyer.value -= waste
    if is_low(buyer, now):
        ring_now(world, Kind.REVIEW, number)


@kernel
def book_decay(world: World, number: int) -> float:
    """Move a decaying stock and its batches on to the present, and return their waste."""
    stock, clock, batches = world.stocks[number], world.clock[0], world.batches
    held = meter_of(world, number, StockCount.ON_HAND)
    wasted = meter_of(world, number, StockCount.WASTE)
    growth = held.growth if held.discounting else wasted.growth if wasted.discounting else 0.0
    span, crumb = clock.now - stock.since, rounding_slack(stock.scale, stock.speed, clock.now)
    out, kept = next_out(stock), stock.first_batch
    waste = area = present_waste = present_area = stock.stored = 0.0
    for place in range(stock.first_batch, stock.last_batch):
        batch, flow = batches[place], stock.slope if place == out else 0.0
        age = stock.since - batch.born
        found = decay_over(stock, world.scratch, batch.amount, flow, age, span, growth)
        waste, area, present_area = waste + found[0], area + found[1], present_area + found[3]
        lost = found[0]
        if wasted.discounting and wasted.growth != growth:
            found = decay_over(stock, world.scratch, batch.amount, flow, age, span, wasted.growth)
        present_waste += found[2]
        batch.amount = batch.amount + flow * span - lost
        if batch.amount > crumb or (place == stock.last_batch - 1 and kept == stock.first_batch):
            stock.stored += batch.amount
            if kept != place:
                batches[kept] = batch
            kept += 1
    stock.last_batch = kept
    _book(held, area, present_area, stock.since - clock.origin)
    _book(wasted, waste, present_waste, stock.since - clock.origin)
    stock.net, stock.since = stock.net + stock.slope * span - waste, clock.now
    return waste


@inlined
def _book(meter: Any, plain: float, present: float, start: float) -> None:
    meter.total += plain
    if meter.discounting:
        meter.present += present * math.exp(meter.growth * start)
