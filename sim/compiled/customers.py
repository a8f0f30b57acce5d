"""Customers: their arrival, their service, and a short cut for long streaks of them."""

import math
from typing import Any

from sim.compiled.agenda import enqueue, later, next_time, ring_now
from sim.compiled.decay import look_ahead
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Kind, World
from sim.compiled.levels import advance, slack_of
from sim.compiled.meters import add, draw, meter_of
from sim.compiled.patience import join
from sim.compiled.positions import shift_watchers
from sim.compiled.service import book_short
from sim.compiled.stocks import change
from sim.mechanics.arithmetic import TIME_TOLERANCE, instant_end, level_integral
from sim.mechanics.tally import StockCount


@inlined
def await_customer(world: World, number: int) -> None:
    """Draw the next arrival, or the next change in a flow of demand, and schedule it."""
    stock = world.stocks[number]
    time = draw(world, stock.times)
    size = stock.customer_size if stock.sizes == NONE else draw(world, stock.sizes)
    if stock.times_are_gaps:
        time = stock.last_arrival = stock.last_arrival + time
    if stock.calendar != NONE:
        time = later(world, stock.calendar, stock.demand_start, time - stock.demand_start)
    if stock.decaying:
        stock.next_customer = time
    enqueue(
        world.clock[0], world.events, time, stock.demand_turn, Kind.CUSTOMER.value, number, size
    )


@inlined
def customer(world: World, number: int, value: float) -> None:
    """Serve a customer who wants `value` units, or let demand flow at that rate from now on."""
    stock, must_look = world.stocks[number], False
    if stock.demand_is_flow:
        advance(world, number)
        stock.demand_rate = value
        ring_now(world, Kind.UPDATE_FLOWS, number)
    else:
        must_look = _serve(world, number, value)
    if stock.is_alone and stock.net > 0.0 and _is_first(world, number):
        _serve_streak(world, number)
    await_customer(world, number)
    if must_look:
        look_ahead(world, number)


@kernel
def book_customers(world: World, number: int) -> None:
    """They are counted in the stock meanwhile, which spares each of them two cache lines."""
    stock = world.stocks[number]
    meter_of(world, number, StockCount.ARRIVALS).total += stock.arrivals
    meter_of(world, number, StockCount.DEMANDED).total += stock.demanded
    stock.arrivals = stock.demanded = 0.0


@inlined
def _serve(world: World, number: int, size: float) -> bool:
    """Returns whether it is a decaying stock that has yet to look ahead."""
    stock, is_quick = world.stocks[number], False
    stock.arrivals, stock.demanded = stock.arrivals + 1.0, stock.demanded + size
    if stock.flowing:
        advance(world, number)
        is_busy = stock.slope != 0.0 or stock.machine != NONE or stock.orders != NONE
        is_busy |= stock.first_use < stock.last_use
        is_quick = stock.decaying and not is_busy and stock.net - size > 1e-7 * stock.scale
    lost = 0.0
    if size <= stock.net and size <= stock.limit:
        add(world, number, StockCount.SOLD, size)
    else:
        lost = _fall_short(world, number, size)
    if is_quick:
        stock.net -= size
    else:
        change(world, number, lost - size)
    shift_watchers(world, number, lost - size)
    return is_quick


@kernel
def _fall_short(world: World, number: int, size: float) -> float:
    stock = world.stocks[number]
    stock.scale = max(stock.scale, size)
    short = size - min(max(stock.net, 0.0), stock.limit)
    if short <= slack_of(stock, world.clock[0].now):
        add(world, number, StockCount.SOLD, size)
        return 0.0
    share = stock.waiting_share
    if stock.luck != NONE:
        share = 1.0 if draw(world, stock.luck) < share else 0.0
    lost = short * (1.0 - share)
    let_in = min(short - lost, max(stock.net - stock.limit, 0.0))
    add(world, number, StockCount.SOLD, size - short + let_in)
    add(world, number, StockCount.LOST, lost)
    book_short(world, number, short, short - lost)
    if stock.patience != 0.0 and short - lost > let_in:
        join(world, number, short - lost - let_in)
    return float(lost)


@inlined
def _is_first(world: World, number: int) -> bool:
    """Whether the stock's next customer comes before any other event."""
    stock = world.stocks[number]
    times = world.series[stock.times]
    if times.next == times.stop:
        return False
    time = world.draws[times.next] + (stock.last_arrival if stock.times_are_gaps else 0.0)
    return bool(time < next_time(world.clock[0], world.events))


@kernel
def _serve_streak(world: World, number: int) -> None:
    """Serve customers with no events, for as long as each finds stock and sets nothing off.

    This is what `_serve` does, with the sums in registers and one running discount factor.
    """
    stock, buyer = world.stocks[number], world.buyers[number]
    clock, draws = world.clock[0], world.draws
    held = meter_of(world, number, StockCount.ON_HAND)
    sold = meter_of(world, number, StockCount.SOLD)
    wasted = meter_of(world, number, StockCount.WASTE)
    # The three are priced at one rate of growth, if at all.
    growth = held.growth if held.priced else sold.growth if sold.priced else wasted.growth
    weight = math.exp(growth * (clock.now - clock.origin))
    limit = min(next_time(clock, world.events), clock.end - TIME_TOLERANCE * clock.end)
    times, sizes = world.series[stock.times], world.series[max(stock.sizes, 0)]
    has_sizes, are_gaps = stock.sizes != NONE, stock.times_are_gaps
    rate = stock.hazard_scale if stock.decaying else 0.0
    # The last number of a block is left to `draw`, which asks for the next block.
    most = min(times.stop - times.next, sizes.stop - sizes.next if has_sizes else times.stop) - 1
    now, last, net, position = clock.now, stock.last_arrival, stock.net, buyer.value
    size, least, reach = stock.customer_size, 1e-7 * stock.scale, buyer.scale
    trigger, count = buyer.trigger + 1e-7 * reach, 0
    units = area = present_units = present_area = 0.0
    while count < most:
        time = draws[times.next + count] + (last if are_gaps else 0.0)
        if time <= instant_end(now) or instant_end(time) >= limit:
            break
        size = draws[sizes.next + count] if has_sizes else size
        span = time - now
        plain, present = net * span, level_integral(growth, span)
        factor = 1.0 + growth * present
        if rate != 0.0:
            plain, present = net * level_integral(-rate, span), level_integral(growth - rate, span)
        waste = rate * plain if rate != 0.0 else 0.0
        if net - waste - size <= least or position - waste - size <= trigger or size > reach:
            break
        area, present_area = area + plain, present_area + weight * net * present
        if rate != 0.0:
            net, position = net - waste, position - waste
        weight *= factor
        units, present_units = units + size, present_units + weight * size
        net, position, now, last, count = net - size, position - size, time, time, count + 1
    if count == 0:
        return
    times.next, clock.sequence = times.next + count, clock.sequence + count
    if has_sizes:
        sizes.next += count
    clock.now, clock.instant_end, clock.repeats = now, instant_end(now), 0
    stock.net, stock.since, stock.last_arrival, buyer.value = net, now, last, position
    stock.arrivals, stock.demanded = stock.arrivals + count, stock.demanded + units
    held.since, held.level = now, 0.0 if stock.decaying else net
    _book(held, area, present_area)
    _book(sold, units, present_units)
    _book(wasted, rate * area, rate * present_area)


@inlined
def _book(meter: Any, plain: float, present: float) -> None:
    meter.total += plain
    if meter.discounting:
        meter.present += present
