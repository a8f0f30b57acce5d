"""A stock's units by delivery. They lie in order of age, from `first_batch` to `last_batch`."""

from typing import Any

from sim.compiled.agenda import set_alarm
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import Kind, Status, World


@inlined
def next_out(stock: Any) -> int:
    """The place of the batch that units are taken from."""
    return int(stock.last_batch - 1 if stock.newest_first else stock.first_batch)


@kernel
def open_shelf(world: World, number: int) -> None:
    """Give a stock its stretch of `batches`, and put its opening units there."""
    stock = world.stocks[number]
    stock.first_batch = stock.last_batch = stock.shelf * world.clock[0].batch_room
    if stock.is_pool:
        stock.last_batch += 1
        world.batches[stock.first_batch].born = 0.0
    store(world, number, stock.net, 0.0)


@kernel
def drop(world: World, stock: Any, place: int) -> None:
    """Take a batch off the shelf, and close the gap."""
    if place == stock.first_batch:
        stock.first_batch += 1
        return
    stock.last_batch -= 1
    for each in range(place, stock.last_batch):
        world.batches[each] = world.batches[each + 1]


@kernel
def trim(world: World, stock: Any) -> None:
    """Take from the batches, in the order of issue, what has left the stock since the last time."""
    level, batches = max(stock.net, 0.0), world.batches
    surplus, stock.stored = stock.stored - level, level
    if level == 0.0 and not stock.is_pool:
        stock.last_batch = stock.first_batch
    while stock.last_batch - stock.first_batch > 1:
        batch = batches[next_out(stock)]
        if batch.amount > surplus + 1e-14 * level:
            batch.amount -= surplus
            return
        surplus -= batch.amount
        drop(world, stock, next_out(stock))
    if stock.first_batch < stock.last_batch:
        batches[stock.first_batch].amount = level


@kernel
def store(world: World, number: int, amount: float, born: float) -> None:
    """Put a batch in its place by age, and set the alarm for its expiry."""
    stock, clock, batches = world.stocks[number], world.clock[0], world.batches
    if amount <= 0.0 or stock.is_pool:
        return
    start, count = stock.shelf * clock.batch_room, stock.last_batch - stock.first_batch
    if stock.last_batch == start + clock.batch_room:
        # Moving them back pays only while the shelf is half empty.
        if 2 * count > clock.batch_room:
            clock.halt = Status.BATCHES_FULL.value
            return
        for each in range(count):
            batches[start + each] = batches[stock.first_batch + each]
        stock.first_batch, stock.last_batch = start, start + count
    place = stock.last_batch
    while place > stock.first_batch and batches[place - 1].born > born:
        batches[place] = batches[place - 1]
        place -= 1
    batch = batches[place]
    batch.amount, batch.born, batch.units = amount, born, 0.0
    batch.due = clock.now if stock.is_whole else born + stock.life
    stock.last_batch += 1
    stock.stored += amount
    set_alarm(world, Kind.EXPIRE, number, batch.due)
