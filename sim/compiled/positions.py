"""The inventory positions that policies watch."""

from typing import Any

from sim.compiled.agenda import ring_now, set_alarm
from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import Kind, World
from sim.mechanics.arithmetic import crossing_time, rounding_slack


@inlined
def slack_of(holder: Any, now: float) -> float:
    """The rounding slack of a stock or of a buyer's position."""
    return rounding_slack(holder.scale, holder.speed, now)


@inlined
def position_at(buyer: Any, now: float) -> float:
    return float(buyer.value - buyer.drain * (now - buyer.since))


@inlined
def _is_low(buyer: Any, now: float) -> bool:
    return bool(position_at(buyer, now) <= buyer.trigger + slack_of(buyer, now))


@kernel
def forecast(world: World, number: int) -> None:
    buyer, now = world.buyers[number], world.clock[0].now
    if buyer.drain != 0.0 and not _is_low(buyer, now):
        due = crossing_time(now, position_at(buyer, now), -buyer.drain, buyer.trigger)
        set_alarm(world, Kind.REVIEW, number, due)


@inlined
def shift_watchers(world: World, stock: int, amount: float) -> None:
    now = world.clock[0].now
    for place in range(world.stocks[stock].first_watcher, world.stocks[stock].last_watcher):
        number, change = world.watchers[place].buyer, world.watchers[place].weight * amount
        buyer = world.buyers[number]
        if buyer.drain != 0.0:
            buyer.value, buyer.since = position_at(buyer, now), now
        buyer.value += change
        buyer.scale = max(buyer.scale, abs(change))
        near = buyer.value <= buyer.trigger + 1e-7 * buyer.scale
        if near and change < 0.0 and _is_low(buyer, now):
            ring_now(world, Kind.REVIEW, number)
        elif buyer.drain != 0.0:
            forecast(world, number)


@kernel
def shift_position(world: World, stock: int, amount: float) -> None:
    shift_watchers(world, stock, amount)


@kernel
def steepen(world: World, stock: int, change: float) -> None:
    now = world.clock[0].now
    for place in range(world.stocks[stock].first_watcher, world.stocks[stock].last_watcher):
        watcher = world.watchers[place]
        buyer = world.buyers[watcher.buyer]
        buyer.value, buyer.since = position_at(buyer, now), now
        buyer.drain += watcher.weight * change
        buyer.speed = max(buyer.speed, buyer.drain)
        if buyer.drain <= 1e-12 * buyer.speed:
            buyer.drain = 0.0
        forecast(world, watcher.buyer)
