"""Reviews, order sizes, and the routing of orders."""

import math
from typing import Any

from sim.compiled.agenda import later, ring_now, schedule, set_alarm
from sim.compiled.jit import inlined, kernel
from sim.compiled.lanes import announce, can_cover, release_lot
from sim.compiled.layout import NONE, Kind, Rule, World
from sim.compiled.levels import advance, position_at, slack_of
from sim.compiled.machines import release_run
from sim.compiled.positions import forecast, shift_position
from sim.compiled.service import ordered, reviewed
from sim.mechanics.arithmetic import instant_end, lots_to_order, top_up, within_rules
from sim.mechanics.days import on_an_open_day


@kernel
def _release_in_lots(world: World, buyer: Any, kind: Kind, supplier: int, quantity: float) -> None:
    for lot in range(buyer.lots):
        wait, part = buyer.delay + lot * buyer.spacing, quantity / buyer.lots
        if wait != 0.0:
            schedule(world, world.clock[0].now + wait, buyer.turn, kind, supplier, part)
        elif kind == Kind.RELEASE_LOT:
            release_lot(world, supplier, part)
        else:
            release_run(world, supplier, part)


@inlined
def _first_available(world: World, buyer: Any, quantity: float) -> int:
    for lane in range(buyer.first_lane, buyer.last_lane):
        if can_cover(world, world.lanes[lane], quantity):
            return lane
    return int(buyer.first_lane)


@kernel
def _order_by_lane(world: World, buyer: Any, quantity: float) -> None:
    first, last = buyer.first_lane, buyer.last_lane
    if buyer.routed:
        first = _first_available(world, buyer, quantity)
        last = first + 1
    for number in range(first, last):
        lane = world.lanes[number]
        part = quantity if buyer.routed else quantity * lane.share
        announce(world, number, part)
        _release_in_lots(world, buyer, Kind.RELEASE_LOT, number, part)


@kernel
def _order_within_limit(world: World, number: int, wanted: float) -> None:
    buyer, made_by = world.buyers[number], world.stocks[number].machine
    slack, most = slack_of(buyer, world.clock[0].now), min(buyer.allowance, buyer.maximum)
    quantity = within_rules(wanted, buyer.minimum, buyer.multiple, most, slack)
    if quantity == 0.0:
        return
    buyer.allowance -= quantity
    shift_position(world, number, quantity)
    ordered(world, number, quantity)
    if buyer.maximum < math.inf and quantity < wanted - slack and buyer.interval == 0.0:
        ring_now(world, Kind.REVIEW, number)
    if made_by == NONE:
        _order_by_lane(world, buyer, quantity)
        return
    machine = world.machines[made_by]
    for place in range(machine.first_feed, machine.last_feed):
        feed = world.feeds[place]
        shift_position(world, feed.stock, -quantity / feed.output_per_unit)
    _release_in_lots(world, buyer, Kind.RELEASE_RUN, made_by, quantity)


@inlined
def _quantity(buyer: Any, position: float, slack: float) -> float:
    if buyer.rule == Rule.CYCLE:
        return float(buyer.target)
    if buyer.rule == Rule.LOTS:
        return lots_to_order(position, buyer.reorder_point, buyer.target, slack)
    if buyer.rule == Rule.TOP_UP:
        return top_up(position, buyer.reorder_point, buyer.target, slack)
    raise AssertionError("the kernel has no case for this rule")


@inlined
def _position_of(world: World, number: int) -> float:
    if world.buyers[number].decaying:
        advance(world, number)
    return position_at(world.buyers[number], world.clock[0].now)


@kernel
def review(world: World, number: int) -> None:
    """Apply the policy to the position, and order what it asks for."""
    buyer, now = world.buyers[number], world.clock[0].now
    if buyer.calendar != NONE and buyer.interval == 0.0:
        opening = later(world, buyer.calendar, now, 0.0)
        if opening > now:
            set_alarm(world, Kind.REVIEW, number, opening)
            return
    slack = slack_of(buyer, now)
    if (
        buyer.speed == 0.0
        and not buyer.decaying
        and abs(buyer.value - buyer.reorder_point) <= slack
    ):
        buyer.value = buyer.reorder_point
    position = _position_of(world, number)
    if buyer.rule != Rule.JOINT:
        _order_within_limit(world, number, _quantity(buyer, position, slack))
    elif position <= buyer.reorder_point + slack:
        for place in range(buyer.first_member, buyer.last_member):
            member = world.indexes[place]
            wanted = world.buyers[member].target - _position_of(world, member)
            _order_within_limit(world, member, wanted)
    forecast(world, number)


@kernel
def await_review(world: World, number: int, last: float) -> None:
    """Schedule the next review that comes after `last`."""
    buyer = world.buyers[number]
    while True:
        time = buyer.start + buyer.interval * buyer.reviews
        buyer.reviews += 1
        if buyer.calendar == NONE or buyer.interval == 0.0:
            break
        time = on_an_open_day(world.calendars[buyer.calendar], world.indexes, time)
        if time > instant_end(last):
            break
    schedule(world, time, buyer.turn, Kind.TIMED_REVIEW, number, time)


@kernel
def timed_review(world: World, number: int, time: float) -> None:
    """A review by the clock. Under continuous review, this first one starts the watch."""
    buyer = world.buyers[number]
    if buyer.interval == 0.0:
        buyer.trigger = buyer.reorder_point
    review(world, number)
    if buyer.interval != 0.0:
        reviewed(world, number)
        await_review(world, number, time)
