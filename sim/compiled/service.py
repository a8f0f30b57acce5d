"""Counting service: its cycles, shortage within an instant, and what runs lack."""

from sim.compiled.agenda import ring_now, schedule
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Cycle, Kind, MachineState, World
from sim.compiled.levels import advance, is_stocked, slack_of
from sim.compiled.meters import add, hold
from sim.compiled.queues import append, drop_first
from sim.mechanics.arithmetic import above
from sim.mechanics.phases import LAST, Phase, priority
from sim.mechanics.tally import StockCount

_PERIOD_TURN = priority(Phase.DISPATCH, LAST)


@inlined
def ordered(world: World, number: int, quantity: float) -> None:
    """Remember an order, if its last delivery is to end a cycle."""
    stock = world.stocks[number]
    if stock.cycle == Cycle.ORDER:
        stock.open_orders = append(world.clock[0], world.orders, stock.open_orders, quantity)


@inlined
def reviewed(world: World, number: int) -> None:
    """If reviews mark the cycles, have this one end a cycle a mean lead time later."""
    stock = world.stocks[number]
    if stock.cycle == Cycle.REVIEW:
        schedule(world, world.clock[0].now + stock.lag, _PERIOD_TURN, Kind.END_PERIOD, number, 0.0)


@kernel
def replenished(world: World, number: int, quantity: float) -> None:
    """Set a delivery against the open orders, and end the cycles that it completes."""
    stock, clock = world.stocks[number], world.clock[0]
    while stock.open_orders != NONE:
        first = world.orders[stock.open_orders]
        if first.quantity > quantity + 1e-9 * first.quantity + slack_of(stock, clock.now):
            first.quantity -= quantity
            return
        quantity -= first.quantity
        stock.open_orders = drop_first(clock, world.orders, stock.open_orders)
        _close_cycle(world, number)
    if stock.cycle == Cycle.DELIVERY:
        _close_cycle(world, number)


@kernel
def _close_cycle(world: World, number: int) -> None:
    stock, now = world.stocks[number], world.clock[0].now
    if now > stock.cycle_start:
        add(world, number, StockCount.CYCLES, 1.0)
        add(world, number, StockCount.SHORT_CYCLES, 1.0 if stock.ran_short else 0.0)
        stock.cycle_start = now
    stock.ran_short = stock.net < 0.0


@kernel
def end_period(world: World, number: int) -> None:
    """End the cycle of a review. A backlog that remains counts against the next one too."""
    stock = world.stocks[number]
    advance(world, number)
    _close_cycle(world, number)
    stock.ran_short |= stock.orders != NONE
    if stock.flowing:
        ring_now(world, Kind.UPDATE_FLOWS, number)


@kernel
def book_short(world: World, number: int, quantity: float, waiting: float) -> None:
    """Count a shortage. With "same-instant", the part that waits is judged later."""
    stock = world.stocks[number]
    if stock.is_lenient and waiting != 0.0:
        stock.unjudged, quantity = stock.unjudged + waiting, quantity - waiting
        ring_now(world, Kind.JUDGE, number)
    if quantity != 0.0:
        stock.ran_short = True
        add(world, number, StockCount.SHORT, quantity)


@kernel
def judge(world: World, number: int) -> None:
    """At the end of an instant, count as short those of its customers who still wait."""
    stock = world.stocks[number]
    late, stock.unjudged = min(stock.unjudged, -stock.net), 0.0
    if late > slack_of(stock, world.clock[0].now):
        book_short(world, number, late, 0.0)


@kernel
def claim(world: World, number: int, quantity: float) -> None:
    """Count a run's need of an input from the time that the run falls due."""
    stock = world.stocks[number]
    stock.claimed += quantity
    stock.scale = max(stock.scale, quantity)
    add(world, number, StockCount.REQUESTED, quantity)
    add(world, number, StockCount.PROMPT, quantity)
    ring_now(world, Kind.UPDATE_FLOWS, number)


@kernel
def book_lack(world: World, number: int) -> float:
    """Book what the stock lacks for the runs that are due. Returns when that starts or ends."""
    stock, now, lack, slope = world.stocks[number], world.clock[0].now, 0.0, 0.0
    for use in range(stock.first_use, stock.last_use):
        feed = world.feeds[world.indexes[use]]
        machine = world.machines[feed.machine]
        if machine.claims_inputs:
            unfed = machine.remaining - machine.rate * (now - machine.since)
            unfed = 0.0 if machine.state == MachineState.PROCESSING else unfed
            lack += (machine.due + unfed) / feed.output_per_unit
            slope -= feed.rate
    if is_stocked(stock):
        lack, slope = lack - stock.net, slope - stock.slope
    slope = 0.0 if abs(slope) <= 1e-12 * stock.speed else slope
    lack, slope, crossing = above(now, lack, slope, 0.0, slack_of(stock, now))
    stock.ran_short |= lack != 0.0 or slope != 0.0
    hold(world, number, StockCount.LACKING, lack, slope)
    add(world, number, StockCount.PROMPT, -min(stock.claimed, lack))
    stock.claimed = 0.0
    return crossing
