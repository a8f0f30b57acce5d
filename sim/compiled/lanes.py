"""Supply lanes, and the docks from which stocks ship down them."""

import math
from typing import Any

from sim.compiled.agenda import ring_now, schedule
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Kind, Occasion, World
from sim.compiled.meters import add, add_to, draw, follow, hold
from sim.compiled.positions import shift_position, slack_of
from sim.compiled.queues import detach_first, drop_first, merge, push
from sim.compiled.stocks import advance, close_cycle, issue, receive, wake_dock
from sim.mechanics.tally import LaneCount, StockCount


@inlined
def _count(world: World, lane: Any, count: Any, amount: float) -> None:
    add_to(world.clock[0], world.meters[lane.meters + count.value], amount)


@inlined
def _bill(world: World, lane: Any, occasion: Occasion, quantity: float) -> None:
    if lane.pay_on == occasion.value:
        _count(world, lane, LaneCount.BILLED, quantity)


@inlined
def _carry(world: World, lane: Any, quantity: float) -> None:
    lane.in_transit = lane.in_transit + quantity if lane.under_way else 0.0
    meter = world.meters[lane.meters + LaneCount.IN_TRANSIT.value]
    follow(world.clock[0], meter, lane.in_transit, 0.0)


@kernel
def _ship(world: World, number: int, quantity: float) -> None:
    lane, now = world.lanes[number], world.clock[0].now
    if now != lane.departure:
        arrival = max(now, lane.reopening) + draw(world, lane.lead_times)
        lane.arrival = max(arrival, lane.arrival) if lane.keep_order else arrival
        lane.departure = now
        _count(world, lane, LaneCount.SHIPMENTS, 1.0)
    _count(world, lane, LaneCount.SHIPPED, quantity)
    _bill(world, lane, Occasion.DISPATCH, quantity)
    lane.under_way += 1
    _carry(world, lane, quantity)
    schedule(world, lane.arrival, lane.receipt_turn, Kind.DELIVER, number, quantity)


@kernel
def release_lot(world: World, number: int, quantity: float) -> None:
    lane = world.lanes[number]
    _count(world, lane, LaneCount.ORDERS, 1.0)
    _bill(world, lane, Occasion.ORDER, quantity)
    if lane.source == NONE:
        _ship(world, number, quantity)
        return
    source = world.stocks[lane.source]
    source.orders = push(
        world.clock[0], world.orders, source.orders, lane.priority, quantity, number
    )
    source.owed += quantity
    source.scale = max(source.scale, quantity)
    add(world, lane.source, StockCount.REQUESTED, quantity)
    wake_dock(world, lane.source)


@kernel
def deliver(world: World, number: int, quantity: float) -> None:
    lane = world.lanes[number]
    good = quantity * draw(world, lane.good_fractions)
    _count(world, lane, LaneCount.DELIVERED, quantity)
    _bill(world, lane, Occasion.RECEIPT, quantity)
    lane.under_way -= 1
    _carry(world, lane, -quantity)
    add(world, lane.destination, StockCount.RECEIVED, good)
    receive(world, lane.destination, good)
    close_cycle(world, lane.destination)
    if good != quantity:
        shift_position(world, lane.destination, good - quantity)


@inlined
def needed(world: World, stock: Any) -> float:
    if stock.orders == NONE:
        return math.inf
    return float(stock.owed if stock.proportional else world.orders[stock.orders].quantity)


@kernel
def _fill(world: World, number: int, order: Any, quantity: float) -> None:
    stock = world.stocks[number]
    order.quantity -= quantity
    stock.owed -= quantity
    stock.promised -= quantity
    if order.due == world.clock[0].now:
        add(world, number, StockCount.PROMPT, quantity)
    issue(world, number, quantity)
    _ship(world, order.lane, quantity)


@kernel
def _fill_in_turn(world: World, number: int) -> None:
    stock, clock = world.stocks[number], world.clock[0]
    while stock.orders != NONE and stock.net > 0.0:
        first = world.orders[stock.orders]
        if first.quantity <= stock.net + slack_of(stock, clock.now):
            _fill(world, number, first, first.quantity)
            stock.orders = drop_first(clock, world.orders, stock.orders)
        elif stock.partial:
            _fill(world, number, first, stock.net)
        else:
            break


@kernel
def _ration(world: World, number: int) -> None:
    stock, orders = world.stocks[number], world.orders
    if stock.net > 0.0:
        part, waiting = stock.net / stock.owed, stock.orders
        stock.orders = NONE
        while waiting != NONE:
            first, waiting = waiting, detach_first(orders, waiting)
            _fill(world, number, orders[first], orders[first].quantity * part)
            stock.orders = merge(orders, stock.orders, first)


@kernel
def dispatch(world: World, number: int) -> None:
    stock = world.stocks[number]
    advance(world, number)
    if stock.proportional and stock.net < stock.owed - slack_of(stock, world.clock[0].now):
        _ration(world, number)
    else:
        _fill_in_turn(world, number)
    if stock.orders != NONE:
        stock.ran_short = True
    else:
        stock.owed = 0.0
    hold(world, number, StockCount.OWED, stock.owed, 0.0)
    if stock.flowing:
        ring_now(world, Kind.UPDATE_FLOWS, number)
