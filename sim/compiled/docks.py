"""The docks from which stocks ship down their lanes."""

from typing import Any

from sim.compiled.agenda import ring_now
from sim.compiled.batches import trim
from sim.compiled.jit import kernel
from sim.compiled.lanes import ship
from sim.compiled.layout import NONE, Kind, World
from sim.compiled.levels import advance, slack_of
from sim.compiled.meters import add, hold
from sim.compiled.queues import detach_first, drop_first, merge
from sim.compiled.stocks import issue
from sim.mechanics.tally import StockCount


@kernel
def _ship_by_age(world: World, stock: Any, order: Any, quantity: float) -> None:
    trim(world, stock)
    born = world.clock[0].now
    for turn in range(stock.last_batch - stock.first_batch):
        place = stock.last_batch - 1 - turn if stock.newest_first else stock.first_batch + turn
        batch = world.batches[place]
        if quantity <= batch.amount + slack_of(stock, world.clock[0].now):
            born = batch.born
            break
        ship(world, order.lane, batch.amount, order.price, batch.born)
        quantity -= batch.amount
    ship(world, order.lane, quantity, order.price, born)


@kernel
def _fill(world: World, number: int, order: Any, quantity: float) -> None:
    stock = world.stocks[number]
    order.quantity -= quantity
    stock.owed -= quantity
    stock.promised -= quantity
    if order.due == world.clock[0].now:
        add(world, number, StockCount.PROMPT, quantity)
    if stock.shelf != NONE and world.lanes[order.lane].carries_ages:
        _ship_by_age(world, stock, order, quantity)
    else:
        ship(world, order.lane, quantity, order.price, world.clock[0].now)
    issue(world, number, quantity)
    if stock.follows_shipments:
        world.batches[stock.first_batch].born = world.clock[0].now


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
    """Ship what the stock can of its waiting orders, in turn or in proportion."""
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
