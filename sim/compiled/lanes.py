"""Supply lanes: orders go up them, and shipments come down."""

from typing import Any

from sim.compiled.agenda import later, schedule
from sim.compiled.decay import waste_in_transit
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Kind, Occasion, World
from sim.compiled.levels import advance, slack_of
from sim.compiled.meters import add, add_to, draw, follow
from sim.compiled.positions import shift_position, tell
from sim.compiled.queues import discard, new_order, push
from sim.compiled.service import ordered, replenished
from sim.compiled.stocks import receive, wake_dock
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.tally import LaneCount, StockCount


@inlined
def _count(world: World, lane: Any, count: Any, amount: float) -> None:
    add_to(world.clock[0], world.meters[lane.meters + count.value], amount)


@inlined
def _bill(world: World, lane: Any, occasion: Occasion, quantity: float, price: float) -> None:
    if lane.pay_on == occasion.value:
        _count(world, lane, LaneCount.BILLED, quantity)
        if price != 0.0:
            _count(world, lane, LaneCount.SPENT, quantity * price)


@kernel
def _price_of(world: World, lane: Any, lot: float) -> float:
    """The mean price per unit of a lot, where there are price breaks."""
    price = paid = reached = 0.0
    for place in range(lane.first_break, lane.last_break):
        band = world.breaks[place]
        if band.size > lot * (1 + 1e-11):
            break
        paid, reached, price = paid + (band.size - reached) * price, band.size, band.price
    return (paid + (lot - reached) * price) / lot if lane.incremental and reached != 0.0 else price


@inlined
def _carry(world: World, lane: Any, quantity: float) -> None:
    lane.in_transit = lane.in_transit + quantity if lane.under_way else 0.0
    meter = world.meters[lane.meters + LaneCount.IN_TRANSIT.value]
    follow(world.clock[0], meter, lane.in_transit, 0.0)


@kernel
def _send(world: World, number: int, quantity: float, price: float, born: float) -> None:
    lane = world.lanes[number]
    lane.under_way += 1
    _carry(world, lane, quantity)
    shipment = new_order(world.clock[0], world.orders, quantity, number, price)
    if shipment != NONE:
        world.orders[shipment].born = born
        schedule(world, lane.arrival, lane.receipt_turn, Kind.DELIVER, shipment, 0.0)


@kernel
def open_lane(world: World, number: int) -> None:
    """Send off the orders that were already on the way at time 0."""
    lane = world.lanes[number]
    for place in range(lane.first_open, lane.last_open):
        at, quantity = world.open_orders[place].at, world.open_orders[place].quantity
        latest, lane.arrival = max(lane.arrival, at), at
        shift_position(world, lane.destination, quantity)
        ordered(world, lane.destination, quantity)
        _send(world, number, quantity, _price_of(world, lane, quantity), 0.0)
        lane.arrival = latest


@inlined
def _seen(world: World, lane: Any) -> float:
    now = world.clock[0].now
    return later(world, lane.calendar, now, lane.order_delay) if lane.order_delay != 0.0 else now


@inlined
def _leaving(world: World, lane: Any) -> float:
    return later(world, lane.dispatch_calendar, max(world.clock[0].now, lane.reopening), 0.0)


@kernel
def can_cover(world: World, lane: Any, quantity: float) -> bool:
    """Whether the lane may take an order, and its source has that much not yet promised."""
    now = world.clock[0].now
    if lane.skips and _leaving(world, lane) > instant_end(now):
        return False
    if lane.source == NONE:
        return True
    advance(world, lane.source)
    source = world.stocks[lane.source]
    return bool(source.net - source.promised >= quantity - slack_of(source, now))


@kernel
def announce(world: World, number: int, quantity: float) -> None:
    """Tell the source of a whole order, before its lots fall due."""
    lane = world.lanes[number]
    if lane.source != NONE:
        tell(world, lane.source, -quantity, False, True)
        seen, turn = _seen(world, lane), world.buyers[lane.destination].turn
        if seen == world.clock[0].now:
            promise(world, lane.source, quantity)
        else:
            schedule(world, seen, turn, Kind.ANNOUNCE, lane.source, quantity)


@kernel
def promise(world: World, source: int, quantity: float) -> None:
    """The source learns of an order, which lowers its local position."""
    world.stocks[source].promised += quantity
    tell(world, source, -quantity, True, False)


@kernel
def release_lot(world: World, number: int, quantity: float) -> None:
    """A lot falls due: count it, price it, and send its request up the lane."""
    lane, clock = world.lanes[number], world.clock[0]
    _count(world, lane, LaneCount.ORDERS, 1.0)
    price = _price_of(world, lane, quantity)
    _bill(world, lane, Occasion.ORDER, quantity, price)
    due = later(world, lane.dispatch_calendar, _seen(world, lane), 0.0)
    order = new_order(clock, world.orders, quantity, number, price)
    if order != NONE and due == clock.now:
        request(world, order)
    elif order != NONE:
        schedule(world, due, world.buyers[lane.destination].turn, Kind.REQUEST, order, 0.0)


@kernel
def request(world: World, number: int) -> None:
    """The order of this number reaches its source."""
    order, clock = world.orders[number], world.clock[0]
    lane, quantity = world.lanes[order.lane], order.quantity
    if lane.source == NONE:
        discard(clock, world.orders, number)
        ship(world, order.lane, quantity, order.price, clock.now)
        return
    source = world.stocks[lane.source]
    source.orders = push(clock, world.orders, source.orders, lane.priority, number)
    source.owed += quantity
    source.scale = max(source.scale, quantity)
    add(world, lane.source, StockCount.REQUESTED, quantity)
    wake_dock(world, lane.source)


@kernel
def ship(world: World, number: int, quantity: float, price: float, born: float) -> None:
    """Send units down the lane. Those that leave in one instant share a lead time."""
    lane, now = world.lanes[number], world.clock[0].now
    if now != lane.departure:
        arrival = later(world, lane.calendar, _leaving(world, lane), draw(world, lane.lead_times))
        lane.arrival = max(arrival, lane.arrival) if lane.keep_order else arrival
        lane.departure = now
        _count(world, lane, LaneCount.SHIPMENTS, 1.0)
    _count(world, lane, LaneCount.SHIPPED, quantity)
    _bill(world, lane, Occasion.DISPATCH, quantity, price)
    _send(world, number, quantity, price, born)


@kernel
def deliver(world: World, number: int) -> None:
    """The shipment of this number arrives."""
    shipment, born = world.orders[number], world.clock[0].now
    lane, quantity = world.lanes[shipment.lane], shipment.quantity
    good = quantity * draw(world, lane.good_fractions)
    _count(world, lane, LaneCount.DELIVERED, quantity)
    _bill(world, lane, Occasion.RECEIPT, quantity, shipment.price)
    lane.under_way -= 1
    _carry(world, lane, -quantity)
    add(world, lane.destination, StockCount.RECEIVED, good)
    if lane.carries_ages:
        waste = waste_in_transit(world, world.stocks[lane.destination], good, shipment)
        add(world, lane.destination, StockCount.WASTE, waste)
        good, born = good - waste, shipment.born
    discard(world.clock[0], world.orders, number)
    receive(world, lane.destination, good, born)
    replenished(world, lane.destination, quantity)
    if good != quantity:
        shift_position(world, lane.destination, good - quantity)
