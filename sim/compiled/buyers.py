"""Reviews, order sizes, and the routing of orders."""

from typing import Any

from sim.compiled.agenda import schedule
from sim.compiled.jit import inlined, kernel
from sim.compiled.lanes import release_lot
from sim.compiled.layout import NONE, Kind, Rule, World
from sim.compiled.machines import release_run
from sim.compiled.positions import forecast, position_at, shift_position, slack_of
from sim.compiled.stocks import advance
from sim.mechanics.arithmetic import lots_to_order, top_up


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
        number = world.lanes[lane].source
        if number == NONE:
            return lane
        advance(world, number)
        source = world.stocks[number]
        if source.net - source.promised >= quantity - slack_of(source, world.clock[0].now):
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
        if lane.source != NONE:
            world.stocks[lane.source].promised += part
            shift_position(world, lane.source, -part)
        _release_in_lots(world, buyer, Kind.RELEASE_LOT, number, part)


@kernel
def _order_within_limit(world: World, number: int, wanted: float) -> None:
    buyer, made_by = world.buyers[number], world.stocks[number].machine
    quantity = min(wanted, buyer.allowance)
    if quantity <= slack_of(buyer, world.clock[0].now):
        return
    buyer.allowance -= quantity
    shift_position(world, number, quantity)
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


@kernel
def review(world: World, number: int) -> None:
    buyer, now = world.buyers[number], world.clock[0].now
    slack = slack_of(buyer, now)
    if buyer.speed == 0.0 and abs(buyer.value - buyer.reorder_point) <= slack:
        buyer.value = buyer.reorder_point
    position = position_at(buyer, now)
    if buyer.rule != Rule.JOINT:
        _order_within_limit(world, number, _quantity(buyer, position, slack))
    elif position <= buyer.reorder_point + slack:
        for place in range(buyer.first_member, buyer.last_member):
            member = world.buyers[world.indexes[place]]
            _order_within_limit(
                world, world.indexes[place], member.target - position_at(member, now)
            )
    forecast(world, number)
