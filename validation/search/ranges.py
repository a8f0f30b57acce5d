"""Where to start a search when the user does not say. It widens these ranges as it needs."""

import math
from collections.abc import Iterator
from typing import assert_never

import numpy as np

from analytic.model import Table
from sim import Result, Scenario
from sim.scenario.graph import sources_of, upstream_first
from sim.scenario.policies import (
    AnyPolicy,
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
    Schedule,
    Timetable,
)
from sim.scenario.stock import Stock
from validation.long_run import economic_lot, lead_time
from validation.ranges import Range
from validation.search.jumps import jumps_of
from validation.search.sizes import Measure

_TIMES, _MOST_PACKS = 3, 200


def around(policy: Table) -> dict[str, Range]:
    """For a model: from a third of each value to three times it, or as far either way."""
    values = policy.model_dump(exclude_none=True)
    largest = max(abs(value) for value in values.values())
    ranges = {}
    for key, value in values.items():
        if isinstance(value, int):
            least = least_of(policy, key)
            reach = max(2 * abs(value), 5, 0 if math.isfinite(least) else int(largest // 2))
            ranges[key] = Range(max(value - reach, least), value + reach, True, (), least, math.inf)
        elif value:
            low, high = sorted((value / _TIMES, value * _TIMES))
            floor, ceiling = (low / 1000, math.inf) if value > 0 else (-math.inf, high / 1000)
            ranges[key] = Range(
                low, high, False, (), max(floor, min(least_of(policy, key), low)), ceiling
            )
    return ranges


def least_of(policy: Table, key: str) -> float:
    """The lowest value that a model allows."""
    field = type(policy).model_fields.get(key)
    bounds = [getattr(each, "ge", None) for each in field.metadata] if field else []
    return max((float(bound) for bound in bounds if bound is not None), default=-math.inf)


def for_policies(pilot: Result) -> dict[str, Range]:
    """For a scenario: wide enough for its own values, the EOQ and the demand in a lead time."""
    scenario = pilot.scenario
    counted = not any(stock.drains for stock in scenario.stock.values()) and all(
        _is_whole(pilot.samples("demand_rate", name) * (pilot.end - pilot.warmup))
        for name, stock in scenario.stock.items()
        if stock.demand
    )
    rates = {name: stock.demand_rate.mean for name, stock in pilot.stocks.items()}
    customers = sum(rates[name] for name, stock in scenario.stock.items() if stock.demand)
    ranges, delays = {}, _delays(scenario)
    jumps = [each for each in jumps_of(scenario) if each.measure is Measure.ORDER]
    for name, stock in sorted(scenario.stock.items()):
        for field, planned in _planned(stock, rates[name] or customers, scenario.end):
            ranges[f"stock.{name}.policy.{field}"] = planned
        for field, low, high in _ends(stock, rates[name] or customers, delays[name]):
            whole = counted and _is_whole(getattr(stock.policy, field))
            ends = (math.floor(low), math.ceil(high)) if whole else (low, high)
            # Only a price on waiting keeps a search from letting customers wait without end.
            priced = stock.demand is None or stock.demand.backorder_cost > 0
            low, least = ends[0], -math.inf if priced and ends[0] < 0 else ends[0]
            if field == "quantity":
                low, least = (1, 1) if whole else (high / 100, high / 10_000)
            span = Range(low, ends[1], whole, (), least, math.inf)
            if field == "quantity" and stock.policy:
                last = max((each.at for each in jumps if each.stock == name), default=0.0)
                span = _within_rules(span, stock.policy, last)
            ranges[f"stock.{name}.policy.{field}"] = span
    return ranges


def _within_rules(span: Range, policy: AnyPolicy, last_jump: float) -> Range:
    """The lot sizes that can be ordered. A list of them cannot widen, so it passes every jump."""
    if not (policy.minimum or policy.multiple or policy.maximum):
        return span
    high = policy.size_of(max(span.high, 2 * policy.minimum, 2 * (policy.multiple or 0.0)))
    low = policy.size_of(min(span.low, high / 100))
    step, last = policy.multiple, policy.size_of(max(high, 2 * last_jump))
    if step and last - low < _MOST_PACKS * step:
        packs = range(round(low / step), round(last / step) + 1)
        return Range(choices=tuple(float(f"{step * count:.12g}") for count in packs))
    whole = span.whole and _is_whole([policy.minimum, policy.maximum or 0.0])
    low = math.ceil(low) if whole else low
    return Range(
        low, high, whole, (), max(span.least or 0.0, policy.minimum), policy.maximum or math.inf
    )


def _delays(scenario: Scenario) -> dict[str, float]:
    """The time that each policy has to cover. An echelon's goes on down to the customers."""
    below, delays = dict.fromkeys(scenario.stock, 0.0), {}
    for name in reversed(upstream_first(scenario.stock)):
        stock = scenario.stock[name]
        echelon = stock.policy is not None and stock.policy.watches_echelon
        delays[name] = lead_time(stock) + (below[name] if echelon else 0.0)
        for source in sources_of(stock):
            below[source] = max(below[source], below[name] + lead_time(stock))
    return delays


def _is_whole(values: object) -> bool:
    numbers = np.asarray(values, dtype=float)
    return bool(np.allclose(numbers, np.round(numbers), rtol=0, atol=1e-6))


def _ends(stock: Stock, rate: float, delay: float) -> Iterator[tuple[str, float, float]]:
    policy = stock.policy
    if policy is None:
        return
    economic = economic_lot(stock, rate)
    exposed = rate * (delay + policy.delay + (policy.interval or 0.0))
    cover, trigger = 2 * exposed + 5 * math.sqrt(exposed), policy.trigger or 0.0
    # Lost sales never take the position below zero, so a negative level would never order.
    waits = stock.demand is None or stock.demand.waiting_share > 0
    ends = {
        "quantity": (0.0, max(4 * economic, 2 * policy.target, cover)),
        "reorder_point": (
            min(-economic if waits else 0.0, trigger),
            max(cover + economic / 2, 2 * abs(trigger), policy.target / 2, 1.0),
        ),
        "order_up_to": (
            min(0.0, policy.target),
            max(
                cover + max(3 * economic, policy.minimum),
                2 * abs(policy.target),
                1.0,
            ),
        ),
    }
    for field in _decisions(policy):
        yield field, *ends[field]


def _planned(stock: Stock, rate: float, end: float) -> Iterator[tuple[str, Range]]:
    """The times of a cover and of a schedule, and the entries of a list of quantities."""

    def about(value: float, usual: float) -> Range:
        low, high = min(value, usual) / _TIMES, max(value, usual) * _TIMES
        return Range(low, high, least=low / 100, most=math.inf)

    policy, demand = stock.policy, stock.demand
    # Where shortage is free, the cheapest plan would be to let every customer go short.
    if (
        isinstance(policy, Timetable)
        and policy.cover_of(0) != "next"
        and demand
        and not demand.is_priced
    ):
        return
    if isinstance(policy, FixedCycle) and policy.covers:
        cycle = economic_lot(stock, rate) / (rate or math.inf) or policy.period
        yield "period", about(policy.period, cycle)
        if isinstance(policy.cover, float):
            yield "cover", about(policy.cover or cycle, cycle)
    if isinstance(policy, Schedule):
        last = policy.times[0] + policy.repeat if policy.repeat else end - policy.start
        for place, time in enumerate(policy.times):
            if place and time < last:
                yield f"times.{place}", Range(policy.times[0], last)
    for key in ("cover", "quantities"):
        listed = getattr(policy, key, None)
        if isinstance(listed, tuple) and any(listed):
            for place in range(len(listed)):
                yield f"{key}.{place}", Range(0.0, 2 * max(listed), most=math.inf)


def _decisions(policy: AnyPolicy) -> tuple[str, ...]:
    match policy:
        case ReorderQuantity():
            return ("reorder_point",) if policy.quantities else ("quantity", "reorder_point")
        case MinMax() | Joint():
            return "reorder_point", "order_up_to"
        case BaseStock():
            return ("order_up_to",)
        case FixedCycle():
            return () if policy.covers else ("quantity",)
        case CustomPolicy() | Schedule():
            return ()
        case _:
            assert_never(policy)
