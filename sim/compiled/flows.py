"""The rates at which a stock changes between events."""

import math

from sim.compiled.agenda import ring_now, set_alarm
from sim.compiled.decay import look_ahead
from sim.compiled.jit import kernel
from sim.compiled.layout import NONE, Kind, World
from sim.compiled.levels import advance, is_stocked, slack_of
from sim.compiled.machines import pace, use_up_inputs
from sim.compiled.meters import hold
from sim.compiled.patience import first_loss, leaving
from sim.compiled.positions import forecast_drain, steepen
from sim.compiled.service import book_lack
from sim.compiled.stocks import needed, offer, time_backlog, wake_dock
from sim.mechanics.arithmetic import above, crossing_time, net_rate, shortest_step, unserved_rate
from sim.mechanics.tally import StockCount


@kernel
def _book_flows(world: World, number: int) -> None:
    stock = world.stocks[number]
    demand, drawn = stock.demand_rate, 0.0
    short = unserved_rate(stock.net, demand, stock.inflow, stock.waiting_share)
    lost = short * (1.0 - stock.waiting_share)
    if stock.patience != 0.0:
        lost += leaving(world, number, short - lost)
    for use in range(stock.first_use, stock.last_use):
        drawn += world.feeds[world.indexes[use]].rate
    stock.slope = net_rate(stock.inflow, demand - lost + drawn)
    stock.speed = max(stock.speed, stock.inflow, stock.held_slope, demand + drawn)
    stock.ran_short |= short > 0.0
    sold = stock.inflow if short != 0.0 or stock.net < 0.0 else demand
    hold(world, number, StockCount.DEMANDED, demand, 0.0)
    hold(world, number, StockCount.SOLD, sold, 0.0)
    hold(world, number, StockCount.SHORT, short, 0.0)
    hold(world, number, StockCount.LOST, lost, 0.0)
    hold(world, number, StockCount.ISSUED, drawn, 0.0)
    hold(world, number, StockCount.RECEIVED, stock.inflow + stock.held_slope, 0.0)
    change = demand - lost - stock.accepted_rate
    if change != 0.0:
        stock.accepted_rate = demand - lost
        steepen(world, number, change)


@kernel
def _draw_lines(world: World, number: int) -> None:
    stock, now = world.stocks[number], world.clock[0].now
    net, slope = stock.net, stock.slope
    if net < 0.0 or (net == 0.0 and slope < 0.0):
        on_hand, rise = stock.held, stock.held_slope
        hold(world, number, StockCount.BACKORDERS, -net, -slope)
    else:
        on_hand, rise = net + stock.held, slope + stock.held_slope
        hold(world, number, StockCount.BACKORDERS, 0.0, 0.0)
    due = crossing_time(now, net, slope, 0.0)
    if slope > 0.0:
        due = min(due, crossing_time(now, net, slope, needed(world, stock)))
    if stock.limit < math.inf:
        excess, growth, crossing = above(now, on_hand, rise, stock.limit, slack_of(stock, now))
        hold(world, number, StockCount.AT_DOOR, excess, growth)
        on_hand, rise, due = on_hand - excess, rise - growth, min(due, crossing)
    hold(world, number, StockCount.ON_HAND, on_hand, rise)
    if stock.cap < math.inf:
        excess, growth, crossing = above(now, on_hand, rise, stock.cap, slack_of(stock, now))
        hold(world, number, StockCount.OVER_CAP, excess, growth)
        due = min(due, crossing)
    set_alarm(world, Kind.CROSS, number, due)


@kernel
def update_flows(world: World, number: int) -> None:
    """Work out the stock's rates afresh, and set alarms for when they next change."""
    stock = world.stocks[number]
    advance(world, number)
    if stock.machine != NONE:
        pace(world, stock.machine)
    if stock.first_use < stock.last_use and offer(world, number) != stock.last_offer:
        stock.last_offer = offer(world, number)
        for use in range(stock.first_use, stock.last_use):
            user = world.machines[world.feeds[world.indexes[use]].machine]
            ring_now(world, Kind.UPDATE_FLOWS, user.product)
    _book_flows(world, number)
    if 0.0 < stock.net <= -stock.slope * shortest_step(world.clock[0].now):
        for use in range(stock.first_use, stock.last_use):
            use_up_inputs(world, world.feeds[world.indexes[use]].machine)
    if stock.decaying and is_stocked(stock):
        hold(world, number, StockCount.BACKORDERS, 0.0, 0.0)
        look_ahead(world, number)
    else:
        _draw_lines(world, number)
        if stock.decaying:
            forecast_drain(world, number)
    if stock.is_claimed:
        set_alarm(world, Kind.CROSS, number, book_lack(world, number))
    if stock.patience != 0.0:
        set_alarm(world, Kind.CROSS, number, first_loss(stock, world.clock[0].now))
    time_backlog(stock, world.clock[0].now)
    if stock.partial and stock.net > 0.0 and stock.slope <= 0.0:
        wake_dock(world, number)


@kernel
def cross(world: World, number: int) -> None:
    """The level may have reached zero, a limit or the size of a waiting order, so look again."""
    stock = world.stocks[number]
    advance(world, number)
    if stock.net >= needed(world, stock) - slack_of(stock, world.clock[0].now):
        wake_dock(world, number)
    ring_now(world, Kind.UPDATE_FLOWS, number)
