"""What a policy makes of a stock: its orders, its cycle and its highest level, with no full run."""

import math
from collections.abc import Callable, Iterator
from enum import StrEnum
from itertools import pairwise

from sim import Scenario, Simulation, Stock
from sim.expressions.laws import typical
from sim.scenario.distributions import mean_of
from sim.scenario.graph import shares_of, units_drawn, upstream_first
from sim.scenario.policies import Policy, Schedule, Timetable

# The cycles after the first delivery in which a cover's orders settle.
_SETTLING = 3


class Measure(StrEnum):
    """`LASTS` is the time from a delivery until it is used up, and `WAIT` the rest of the cycle."""

    ORDER = "order"
    CYCLE = "cycle"
    PEAK = "peak"
    LASTS = "lasts"
    WAIT = "wait"


Sizes = dict[Measure, list[float]]
"""One entry for each order of a schedule or a list, and else just one."""


def sizes_of(scenario: Scenario) -> dict[str, Sizes]:
    """For each stock that orders. An order counts before the rules for its size are applied.

    They are exact for a steady flow with no decay, and rough otherwise.
    """
    rates = dict.fromkeys(scenario.stock, 0.0)
    lumps, sizes = dict(rates), {}
    for name in reversed(upstream_first(scenario.stock)):
        stock = scenario.stock[name]
        rates[name] += stock.demand.mean_rate if stock.demand else 0.0
        if not (stock.policy and rates[name]):
            continue
        sizes[name] = _sizes(stock, rates[name], lumps[name], scenario.end)
        for source, units in units_drawn(stock):
            rates[source] += units * rates[name] / _good_share(stock)
            lumps[source] = max(lumps[source], units * max(sizes[name][Measure.ORDER]))
    return sizes


def has_curved_cover(stock: Stock) -> bool:
    """Whether its orders are certain, but only a simulation can tell their size."""
    policy, demand = stock.policy, stock.demand
    if not (isinstance(policy, Timetable) and policy.covers and demand) or demand.is_random:
        return False
    runs_short = policy.cover_of(0) != "next" and demand.shortage != "backorder"
    return bool(stock.decays or demand.is_shaped or demand.returns or demand.pattern or runs_short)


def covered_orders(scenario: Scenario, name: str) -> list[float]:
    """What a stock's cover asks for once it has settled, from a run of a few cycles."""
    stock = scenario.stock[name]
    policy = stock.policy
    assert isinstance(policy, Timetable)
    assert policy.interval
    count = len(policy.times) if isinstance(policy, Schedule) else 1
    first, end = 0, scenario.end
    if policy.most_orders == math.inf:
        first = count * math.ceil((_SETTLING + stock.response_time / policy.interval) / count)
        end = policy.time_of(first + 2 * count) + stock.response_time
        stock = stock.model_copy(update={"initial": 0.0})
    short = scenario.model_copy(update={"stock": scenario.stock | {name: stock}})
    simulation = Simulation(short.with_time(warmup=0.0, horizon=end, auto_warmup=False, stagger=0))
    (buyer,) = (each for each in simulation._chain.buyers if each.name == name)
    asked: dict[int, float] = {}
    assert buyer.cover is not None
    buyer.cover = _recording(buyer.cover, asked)
    simulation.run(min(policy.time_of(first + count), end))
    return [asked.get(first + place, 0.0) for place in range(count)]


def _recording(cover: Callable[[int], float], asked: dict[int, float]) -> Callable[[int], float]:
    def recorded(order: int) -> float:
        asked[order] = cover(order)
        return asked[order]

    return recorded


def _sizes(stock: Stock, rate: float, lump: float, end: float) -> Sizes:
    """`lump` is the largest order that it gets from downstream."""
    policy, good = stock.policy, _good_share(stock)
    assert policy is not None
    listed = getattr(policy, "quantities", None)
    if isinstance(policy, Timetable):
        cycles = list(_gaps(policy, end))
        orders = [
            policy.quantity_of(place) or (rate * cycle / good if policy.covers else 0.0)
            for place, cycle in enumerate(cycles)
        ]
    else:
        # Whatever the policy's own step, an order has to make up for what went since the last.
        least = max(rate * (policy.interval or 0.0) / good, lump)
        is_fixed = hasattr(policy, "quantity")
        orders = list(
            listed or [policy.cycle_stock if is_fixed else max(policy.cycle_stock, least)]
        )
        own = [each.quantity for each in stock.productions if each.quantity]
        orders = own or orders
        cycles = [max(order * good / rate, policy.interval or 0.0) for order in orders]
    lasts = [
        _stocked(stock, policy, place, order * good, rate) / rate
        for place, order in enumerate(orders)
    ]
    speeds = [typical(each.rate) * good for each in stock.productions if each.ship == "during"]
    used_in_run = min(rate / max(speeds), 1.0) if speeds else 0.0
    return {
        Measure.ORDER: orders,
        Measure.CYCLE: cycles,
        Measure.PEAK: [
            rate * time - used_in_run * order * good
            for time, order in zip(lasts, orders, strict=True)
        ],
        Measure.LASTS: lasts,
        Measure.WAIT: [cycle - time for cycle, time in zip(cycles, lasts, strict=True)],
    }


def _gaps(policy: Timetable, end: float) -> Iterator[float]:
    if not isinstance(policy, Schedule):
        yield policy.interval or 0.0
        return
    last = policy.times[0] + policy.repeat if policy.repeat else end - policy.start
    yield from (later - time for time, later in pairwise([*policy.times, last]))


def _stocked(stock: Stock, policy: Policy, place: int, usable: float, rate: float) -> float:
    """What a whole delivery would leave on hand, if it came at once."""
    if isinstance(policy, Timetable):
        cover = policy.cover_of(place)
        return policy.safety_stock + (rate * cover if isinstance(cover, float) else usable)
    top = getattr(policy, "order_up_to", (policy.trigger or 0.0) + usable)
    return top - rate * stock.response_time


def _good_share(stock: Stock) -> float:
    pairs = zip(stock.ways, shares_of(stock), strict=True)
    return sum(share * mean_of(way.good_fraction) for way, share in pairs) or 1.0
