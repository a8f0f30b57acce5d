"""The inventory positions that policies watch."""

from sim.compiled.agenda import ring_now, set_alarm
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import Kind, World
from sim.compiled.levels import advance, is_low, position_at
from sim.mechanics.arithmetic import crossing_time


@kernel
def forecast_drain(world: World, number: int) -> None:
    """Set the review for when a steadily falling position reaches the reorder point."""
    buyer, now = world.buyers[number], world.clock[0].now
    if buyer.drain != 0.0 and not is_low(buyer, now):
        due = crossing_time(now, position_at(buyer, now), -buyer.drain, buyer.trigger)
        set_alarm(world, Kind.REVIEW, number, due)


@kernel
def forecast(world: World, number: int) -> None:
    """Plan the next review. A decaying stock does that when it updates its flows."""
    if world.buyers[number].decaying:
        ring_now(world, Kind.UPDATE_FLOWS, number)
    else:
        forecast_drain(world, number)


@inlined
def shift(world: World, number: int, change: float) -> None:
    """One buyer's position. If its stock decays, the caller sees to that."""
    buyer, now = world.buyers[number], world.clock[0].now
    if buyer.drain != 0.0:
        buyer.value, buyer.since = position_at(buyer, now), now
    buyer.value += change
    buyer.scale = max(buyer.scale, abs(change))
    near = buyer.value <= buyer.trigger + 1e-7 * buyer.scale
    if near and change < 0.0 and is_low(buyer, now):
        ring_now(world, Kind.REVIEW, number)
    elif buyer.drain != 0.0:
        forecast(world, number)


@inlined
def shift_watchers(world: World, stock: int, amount: float) -> None:
    """For a stock that is up to date, and will look ahead again."""
    for place in range(world.stocks[stock].first_watcher, world.stocks[stock].last_watcher):
        shift(world, world.watchers[place].buyer, world.watchers[place].weight * amount)


@kernel
def tell(world: World, stock: int, amount: float, local: bool, echelons: bool) -> None:
    """Shift the stock's local position, those of echelons, or both."""
    for place in range(world.stocks[stock].first_watcher, world.stocks[stock].last_watcher):
        number = world.watchers[place].buyer
        if echelons if world.buyers[number].is_echelon else local:
            if world.buyers[number].decaying:
                advance(world, number)
                ring_now(world, Kind.UPDATE_FLOWS, number)
            shift(world, number, world.watchers[place].weight * amount)


@inlined
def shift_position(world: World, stock: int, amount: float) -> None:
    """Move every position that counts this stock, local or echelon."""
    tell(world, stock, amount, True, True)


@kernel
def steepen(world: World, stock: int, change: float) -> None:
    """Add `change` to the rate at which the stock drains the positions that count it."""
    now = world.clock[0].now
    for place in range(world.stocks[stock].first_watcher, world.stocks[stock].last_watcher):
        watcher = world.watchers[place]
        buyer = world.buyers[watcher.buyer]
        buyer.value, buyer.since = position_at(buyer, now), now
        buyer.drain += watcher.weight * change
        buyer.speed = max(buyer.speed, abs(buyer.drain))
        if abs(buyer.drain) <= 1e-12 * buyer.speed:
            buyer.drain = 0.0
        forecast(world, watcher.buyer)
