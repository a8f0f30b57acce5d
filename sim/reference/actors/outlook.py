"""When a stock's next delivery comes, as far as that can be known."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from sim.expressions.laws import value_at
from sim.reference.actors.buyer import Buyer, Way
from sim.reference.actors.manufacturer import Machine, State
from sim.reference.actors.supplier import Lane
from sim.scenario.distributions import mean_of
from sim.scenario.policies import Timetable
from sim.scenario.prices import lot_state

_MOST_EMPTY_DATES = 10_000


class Agenda(NamedTuple):
    """The expected start and the size of each run that waits, and when the machine is `free`."""

    runs: list[tuple[float, float]]
    free: float


def next_delivery(buyer: Buyer) -> float:
    """The earliest that is on its way or timetabled; infinity if there is none."""
    policy = buyer.policy
    planned = [(lot.due, lot.way, lot.size) for lot in buyer.pending]
    date = _next_order(buyer)
    if isinstance(policy, Timetable) and date < math.inf:
        lot = buyer.lots_of(policy.quantity_of(buyer.turns) or 0.0)[0][1]
        for way in buyer.ways:
            if lot or _needs_no_size(way):
                planned.append((date + policy.delay, way, lot * way.share))
    times = [time for way in buyer.ways for time in _known_deliveries(way)]
    times += [delivery_after(way, due, size) for due, way, size in planned if _is_punctual(way)]
    return min(times, default=math.inf)


def delivery_after(way: Way, due: float, size: float) -> float:
    """When the first units are expected of a lot that falls due then."""
    if isinstance(way, Lane):
        return due + mean_of(way.table.lead_time)
    return _first_output(way, start_after(way, due), size)


def start_after(machine: Machine[Any], due: float) -> float:
    """When a run that falls due then is expected to have been set up."""
    return max(due, agenda_of(machine).free) + mean_of(machine.table.setup_time)


def agenda_of(machine: Machine[Any]) -> Agenda:
    """Its runs that wait, behind those of any other product that shares the machine."""
    now, shared = machine.clock.now, machine.shared
    user = shared.user if shared else machine
    free = now
    if user and user.state is not State.IDLE:
        free = _end_of_run(user)
    sizes = {way: iter(way.queue) for way in machine.ways}
    queue = shared.queue if shared else [machine] * len(machine.queue)
    runs = []
    for way in queue:
        size, start = next(sizes[way]), free + mean_of(way.table.setup_time)
        if way is machine:
            runs.append((start, size))
        free = start + _run_time(way, size)
    return Agenda(runs, free)


def _next_order(buyer: Buyer) -> float:
    """The first date of a timetable, from the buyer's turn on, at which something is ordered."""
    policy = buyer.policy
    if isinstance(policy, Timetable) and buyer.allowance > 0.0:
        for turn in range(buyer.turns, buyer.turns + _MOST_EMPTY_DATES):
            if policy.quantity_of(turn) != 0.0:
                return policy.time_of(turn)
    return math.inf


def _known_deliveries(way: Way) -> Iterator[float]:
    if isinstance(way, Lane):
        yield from (shipment.arrival for shipment in way.shipments)
    elif way.broken:
        return
    elif way.state is not State.IDLE and way.table.ship == "during":
        yield max(way.ready_at, way.clock.now)
    elif way.state is not State.IDLE and _is_punctual(way):
        yield _end_of_run(way)
    elif _is_punctual(way):
        yield from (_first_output(way, *run) for run in agenda_of(way).runs[:1])


def _is_punctual(way: Way) -> bool:
    """Whether the time of its next delivery can be told beforehand."""
    if isinstance(way, Lane):
        return isinstance(way.table.lead_time, float)
    if not all(isinstance(each.table.setup_time, float) for each in way.ways):
        return False
    if not way.shared and way.table.ship == "during":
        return True
    # Otherwise the time at which a run ends matters too.
    return not any(each.rate_varies or each.broken or _is_held_up(each) for each in way.ways)


def _needs_no_size(way: Way) -> bool:
    """Whether the time of a delivery is known before its size is."""
    return isinstance(way, Lane) or way.table.ship == "during" or not way.table.is_gradual


def _is_held_up(machine: Machine[Any]) -> bool:
    return machine.state is State.RUNNING and any(feed.late for feed in machine.feeds)


def _first_output(machine: Machine[Any], start: float, size: float) -> float:
    return start + _run_time(machine, size) if machine.table.ship == "after" else start


def _end_of_run(machine: Machine[Any]) -> float:
    now = machine.clock.now
    left = machine.remaining_at(now)
    duration = _run_time(machine, left) if machine.rate_varies else left / machine.top_rate
    return max(machine.ready_at, now) + duration


def _run_time(machine: Machine[Any], size: float) -> float:
    """How long a run takes at the rate of this moment."""
    if not size:
        return 0.0
    state = lot_state(size, machine.runs + 1, machine.clock.now)
    return size / (value_at(machine.table.rate, f"{machine.key}.rate", state) or machine.top_rate)
