"""When units are lost: at their life's end, one by one, on the way, or by steady decay."""

import math
from typing import Any

from sim.compiled.agenda import set_alarm
from sim.compiled.batches import drop, next_out, trim
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import Kind, World
from sim.compiled.levels import advance, position_at, slack_of
from sim.compiled.meters import draw
from sim.compiled.stocks import needed, remove
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.decay import (
    lost_in_transit,
    next_loss,
    steady_span,
    time_to_close,
    unit_lost,
    whole_units,
)
from sim.mechanics.tally import StockCount


@kernel
def waste_in_transit(world: World, stock: Any, quantity: float, shipment: Any) -> float:
    """How much of a shipment decayed or expired between its dispatch and now."""
    now, born = world.clock[0].now, shipment.born
    if born + stock.life <= instant_end(now):
        return quantity
    chance = draw(world, stock.picks) if stock.is_whole else 0.0
    return lost_in_transit(stock, quantity, shipment.due - born, now - born, chance)


@kernel
def _soonest(world: World, stock: Any) -> int:
    found = int(stock.first_batch)
    if not stock.is_whole:
        return found
    for place in range(found + 1, stock.last_batch):
        if world.batches[place].due < world.batches[found].due:
            found = place
    return found


@inlined
def _lose_a_unit(world: World, stock: Any, batch: Any) -> float:
    lost = 0.0
    if batch.units != 0.0:
        lost = unit_lost(batch.amount, batch.units, draw(world, stock.picks))
    batch.units = whole_units(batch.amount - lost)
    if batch.units != 0.0:
        chance = draw(world, stock.lives)
        batch.due = next_loss(stock, batch.units, batch.born, world.clock[0].now, chance)
    return lost


@kernel
def expire(world: World, number: int) -> None:
    """Waste the batch or the whole unit whose life ends now, and set the alarm for the next."""
    stock = world.stocks[number]
    advance(world, number)
    trim(world, stock)
    if stock.first_batch == stock.last_batch:
        return
    place = _soonest(world, stock)
    batch = world.batches[place]
    if batch.due <= instant_end(world.clock[0].now):
        lost = _lose_a_unit(world, stock, batch) if stock.is_whole else batch.amount
        batch.amount, stock.stored = batch.amount - lost, stock.stored - lost
        if batch.amount == 0.0:
            drop(world, stock, place)
        if lost != 0.0:
            remove(world, number, lost, StockCount.WASTE)
    if stock.first_batch < stock.last_batch:
        set_alarm(world, Kind.EXPIRE, number, world.batches[_soonest(world, stock)].due)


@inlined
def _ring_in(world: World, kind: Kind, number: int, wait: float) -> None:
    now = world.clock[0].now
    set_alarm(world, kind, number, max(now + wait, instant_end(instant_end(now))))


@kernel
def look_ahead(world: World, number: int) -> None:
    """Set alarms for when decay empties a batch or brings the position to the reorder point."""
    stock, buyer, clock = world.stocks[number], world.buyers[number], world.clock[0]
    trim(world, stock)
    batches, first, last, out = world.batches, stock.first_batch, stock.last_batch, next_out(stock)
    now, slope, scratch = clock.now, stock.slope, world.scratch
    reach = (stock.next_customer - now) * (1.0 + 1e-9) if stock.next_customer > now else math.inf
    span = steady_span(stock, batches, first, last, now, min(reach, clock.end))
    gap = (math.inf, 0.0, 0.0)
    if first < last and slope < 0.0:
        gap = (batches[out].amount, -slope, 1.0)
    elif slope > 0.0 and needed(world, stock) - stock.net > slack_of(stock, now):
        gap = (needed(world, stock) - stock.net, slope, -1.0)
    if gap[0] < math.inf:
        places = (out, out + 1, out)
        span = min(span, time_to_close(stock, scratch, batches, places, slope, gap, now, span))
    if span < reach:
        _ring_in(world, Kind.CROSS, number, span)
    above = position_at(buyer, now) - buyer.trigger
    if slack_of(buyer, now) < above < math.inf:
        places, gap = (first, last, out), (above, buyer.drain, 1.0)
        wait = time_to_close(stock, scratch, batches, places, slope, gap, now, span)
        _ring_in(world, Kind.REVIEW, number, wait)
