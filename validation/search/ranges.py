"""Where to search when the user does not say."""

import math
from collections.abc import Iterator
from typing import assert_never

import numpy as np

from analytic.model import Table
from sim import Result
from sim.scenario.distributions import mean_of
from sim.scenario.policies import (
    AnyPolicy,
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
)
from sim.scenario.stock import Stock
from validation.ranges import Range

_TIMES = 3


def around(policy: Table) -> dict[str, Range]:
    """For a model: from a third of each value to three times it, or as far either way."""
    values = policy.model_dump(exclude_none=True)
    largest = max(abs(value) for value in values.values())
    ranges = {}
    for key, value in values.items():
        if isinstance(value, int):
            least = least_of(policy, key)
            reach = max(2 * abs(value), 5, 0 if math.isfinite(least) else int(largest // 2))
            ranges[key] = Range(max(value - reach, least), value + reach, True)
        elif value:
            ranges[key] = Range(*sorted((value / _TIMES, value * _TIMES)))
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
    ranges = {}
    for name, stock in sorted(scenario.stock.items()):
        for field, low, high in _ends(stock, rates[name] or customers):
            whole = counted and _is_whole(getattr(stock.policy, field))
            ends = (math.floor(low), math.ceil(high)) if whole else (low, high)
            least = (1 if whole else high / 100) if field == "quantity" else ends[0]
            ranges[f"stock.{name}.policy.{field}"] = Range(least, ends[1], whole)
    return ranges


def _is_whole(values: object) -> bool:
    numbers = np.asarray(values, dtype=float)
    return bool(np.allclose(numbers, np.round(numbers), rtol=0, atol=1e-6))


def _ends(stock: Stock, rate: float) -> Iterator[tuple[str, float, float]]:
    if (policy := stock.policy) is None:
        return
    economic = _economic_lot(stock, rate)
    delay = max((mean_of(lane.lead_time) for lane in stock.lanes), default=0.0)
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
            max(cover + 3 * economic, 2 * abs(policy.target), 1.0),
        ),
    }
    for field in _decisions(policy):
        yield field, *ends[field]


def _decisions(policy: AnyPolicy) -> tuple[str, ...]:
    match policy:
        case ReorderQuantity():
            return "quantity", "reorder_point"
        case MinMax() | Joint():
            return "reorder_point", "order_up_to"
        case BaseStock():
            return ("order_up_to",)
        case FixedCycle():
            return ("quantity",)
        case CustomPolicy():
            return ()
        case _:
            assert_never(policy)


def _economic_lot(stock: Stock, rate: float) -> float:
    fixed = sum(lane.order_cost + lane.transport_cost for lane in stock.lanes)
    fixed += stock.production.setup_cost if stock.production else 0.0
    return math.sqrt(2 * fixed * rate / stock.holding_cost) if stock.holding_cost else 0.0
