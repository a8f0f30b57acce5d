"""Settings that are valid, but do not do what they seem to."""

import math
from collections.abc import Iterator

from sim.expressions.laws import Law
from sim.scenario import graph
from sim.scenario.conventions import doubtful_defaults
from sim.scenario.deterioration import ShelfLife
from sim.scenario.policies import Schedule
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Stock

# Times that are closer than this share are one instant to the engines.
_ROUNDING = 1e-12
# About the least level that a curve follows.
_SPECK = 1e-200


def lost_tail(stock: Stock) -> float:
    """The share of the time to run empty that passes at levels too small to follow, if it matters.

    Under demand such as on_hand^0.99, the last speck of stock takes a long time to sell.
    """
    law = getattr(stock.demand, "rate", None)
    runs_empty = stock.policy and not (stock.policy.trigger or 0.0) > 0
    if not (runs_empty and isinstance(law, Law) and "on_hand" in law.variables):
        return 0.0
    state = dict.fromkeys(law.variables, 1.0)
    low, high = (law.unchecked(state | {"on_hand": level}) for level in (_SPECK, _SPECK**0.5))
    if not 0 < low < high:
        return 0.0
    power = math.log(low / high) / math.log(_SPECK**0.5)
    share: float = _SPECK ** (1 - power)
    return share if 1e-9 < share < 1 - 1e-9 else 0.0


def warnings_for(scenario: Scenario) -> Iterator[str]:
    """All that can be said before a run, each starting with the key that it is about."""
    if "tolerance" in scenario.time.model_fields_set and not scenario.is_infinite:
        yield 'time.tolerance: has no effect unless the horizon is "infinite"'
    if scenario.time.auto_warmup:
        yield 'time.warmup: "auto" has no effect on a Simulation that you step; give a number'
    if not scenario.money.discount_rate:
        yield from (f"{key}: has no effect unless cash is discounted" for key in _delays(scenario))
    end = scenario.end
    for key, part in scenario.parts():
        yield from (f"{key}: {warning}" for warning in part.warnings(end))
    for name, stock in sorted(scenario.stock.items()):
        if (stock.supply or stock.production) and not stock.policy and not scenario.processes:
            yield f"stock.{name}: it has no policy, so it never orders or produces"
        for key, need in _idle_keys(scenario, name):
            yield f"stock.{name}.{key}: has no effect unless {need}"
        if lost_tail(stock):
            yield (
                f"stock.{name}.demand: it fades so nearly in step with the stock that the last "
                f"{lost_tail(stock):.1g} or so of a cycle is lost in rounding; reorder above 0"
            )
        yield from _near_misses(name, stock)
        yield from _overruled(name, stock)
        yield from doubtful_defaults(scenario.stock, name)
        for lane in stock.lanes:
            source = scenario.stock.get(lane.source)
            if lane.priority is not None and (not source or source.allocation != "priority"):
                yield (
                    f"stock.{name}.supply.priority: has no effect unless '{lane.source}' is a "
                    'stock with allocation = "priority"'
                )
    for name, payment in scenario.cash.items():
        if payment.at >= end or (payment.amount and payment.at < scenario.time.warmup):
            yield f"cash.{name}.at: {payment.at:g} is outside the measured time and is not counted"


def _delays(scenario: Scenario) -> Iterator[str]:
    """The keys that put off a payment."""
    delay = scenario.money.payment_delay
    if any(delay.values()) if isinstance(delay, dict) else delay:
        yield "money.payment_delay"
    for name, stock in sorted(scenario.stock.items()):
        late = (key for key, lane in graph.keyed(stock, "supply") if lane.payment_delay)
        yield from (f"stock.{name}.{key}.payment_delay" for key in late)


def _near_misses(name: str, stock: Stock) -> Iterator[str]:
    """Times that look like a whole number of periods, rounded. A hair too late costs a period."""
    demand, policy = stock.demand, stock.policy
    lumps = demand.timetable if demand and not demand.is_flow else None
    review = policy.interval if policy and not isinstance(policy, Schedule) else None
    times = {
        "supply" + (f".{place}" if len(stock.lanes) > 1 else "") + ".lead_time": lane.lead_time
        for place, lane in enumerate(stock.lanes)
    }
    times |= {f"{key}.setup_time": e.setup_time for key, e in graph.keyed(stock, "production")}
    if policy:
        times["policy.delay"] = policy.delay
    if isinstance(stock.deterioration, ShelfLife):
        times["deterioration.life"] = stock.deterioration.life
    pairs = [(key, time, period) for key, time in times.items() for period in (lumps, review)]
    warned = set()
    for key, time, period in [*pairs, ("policy", review, lumps), ("demand.period", lumps, review)]:
        if not (period and isinstance(time, float)) or not time / period < 1e6 or key in warned:
            continue
        periods, whole = time / period, round(time / period)
        if _ROUNDING * whole < abs(periods - whole) <= min(0.01 * whole, 0.25):
            warned |= {key, "demand.period"} if key == "policy" else {key}
            yield (
                f"stock.{name}.{key}: {time:.10g} is {periods:.10g} periods of {period:.10g}, "
                f"nearly {whole} but not quite, which can act like a whole period more or less; "
                f"if you mean {whole}, write {whole * period:.15g}, or count time in periods"
            )


def _overruled(name: str, stock: Stock) -> Iterator[str]:
    """Numbers that a rule turns into others."""
    policy, demand = stock.policy, stock.demand
    quantity = getattr(policy, "quantity", None)
    if policy and quantity and not math.isclose(policy.size_of(quantity), quantity, rel_tol=1e-9):
        yield (
            f"stock.{name}.policy.quantity: minimum, multiple and maximum turn {quantity:g} into "
            f"an order of {policy.size_of(quantity):g}"
        )
    if demand and demand.patience and math.isclose(demand.patience, stock.response_time):
        yield (
            f"stock.{name}.demand.patience: it equals the lead time, so a customer leaves just "
            "before the order comes; add a little to it if such a customer should be served"
        )


def _idle_keys(scenario: Scenario, name: str) -> Iterator[tuple[str, str]]:
    """Keys that have no effect, each with what it needs."""
    stock = scenario.stock[name]
    if stock.policy and stock.policy.lots == 1:
        if stock.policy.spacing:
            yield "policy.spacing", "lots is above 1"
        if stock.policy.growth != 1:
            yield "policy.growth", "lots is above 1"
    demand = stock.demand
    if demand and demand.is_flow:
        usual = {"backorder_by": "quantity", "at_once": "on-hand"}
        unusual = (key for key, value in usual.items() if getattr(demand, key) != value)
        yield from ((f"demand.{key}", "customers come one by one") for key in unusual)
    if demand and demand.lost_sale_cost and demand.shortage == "backorder" and not demand.patience:
        yield "demand.lost_sale_cost", 'shortage is "lost" or "mixed"'
    if demand and demand.backorder_cost and demand.shortage == "lost" and stock.initial >= 0:
        yield "demand.backorder_cost", 'shortage is "backorder" or "mixed"'
    if isinstance(stock.deterioration, ShelfLife) and stock.deterioration.units == "whole":
        yield "deterioration.units", "lives are random"
    for key, lane in graph.keyed(stock, "supply"):
        if lane.when_closed == "skip" and not (
            stock.ways[1:] and (lane.disruptions or lane.calendar or lane.dispatch_calendar)
        ):
            yield f"{key}.when_closed", "the lane can close, and there is another"
        on_price = lane.credit and lane.credit.earn_on == "price"
        needs_cost = lane.credit and (lane.credit.interest_charged or not on_price)
        if needs_cost and not (lane.unit_cost or lane.transfer_price):
            yield f"{key}.credit", "the lane has a unit_cost"
    for key, production in graph.keyed(stock, "production"):
        if production.rejects_to and production.good_fraction == 1:
            yield f"{key}.rejects_to", "good_fraction is below 1"
    if (
        stock.carrying_rate
        and scenario.stock[graph.owner_of(scenario.stock, name)].fixed_price == 0
    ):
        yield "carrying_rate", "the stock has a unit_cost"
    needs = {
        "has a supply": (stock.lanes and stock.policy, "per_order per_shipment"),
        "has production": (stock.production, "per_setup per_unit_made"),
        "has demand": (stock.demand, "per_unit_sold per_unit_waiting"),
        "has deterioration": (stock.deterioration, "per_unit_wasted"),
    }
    for category, charge in stock.charge.items():
        for what, (present, keys) in needs.items():
            if not present and not scenario.processes:
                idle = (key for key in keys.split() if getattr(charge, key))
                yield from ((f"charge.{category}.{key}", f"the stock {what}") for key in idle)
