"""What a stress test works on: a model's policy, or a scenario's, with the values it may tune."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, assert_never

from sim import FixedCycle, Scenario, Stock
from sim.results import Basis
from sim.scenario import graph
from sim.scenario.money import Category
from sim.scenario.policies import (
    AnyPolicy,
    BaseStock,
    CustomPolicy,
    Joint,
    MinMax,
    ReorderQuantity,
    Schedule,
    Timetable,
)
from validation.probes import AllIncome, Cash
from validation.ranges import Point, Range
from validation.search.moves import LEVELS
from validation.search.ranges import least_of
from validation.system import Case, Experiment, Operation

SAFETY, UPSTREAM, LOT_FACTOR = "safety_stock", "upstream_safety", "lot_factor"


class Stressed(ABC):
    """`policy` holds the decisions as they are; a re-tuned policy changes some of them."""

    name: str
    policy: Point
    value_name: str
    maximises: bool
    formula: float | None = None
    horizon_ends = False

    @abstractmethod
    def operation(self, decisions: Point) -> Operation:
        """The system under those decisions, before any safety stock."""

    def weight(self, term: str) -> float:
        """The sign with which a term enters the value."""
        return -1.0 if self.maximises and term != Category.REVENUE else 1.0

    def is_level(self, key: str) -> bool:
        """Whether a decision is a level of stock, and so may have to take in a safety stock."""
        return False

    def settings(self, decisions: Point) -> Point:
        """The policy in the keys that its user wrote, where those differ from the decisions."""
        return {}

    def with_safety(self, decisions: Point) -> Operation:
        """The system under those decisions, with their safety stocks added to its levels."""
        own = {key: value for key, value in decisions.items() if key not in (SAFETY, UPSTREAM)}
        operation = self.operation(own)
        scenario = operation.experiment.scenario
        for key, stocks in _safety_stocks(operation).items():
            scenario = _buffered(scenario, stocks, decisions.get(key))
        return operation.on(scenario)

    def ranges(self, centre: Point, spread: float) -> dict[str, Range]:
        """Where to look for a better policy, with a safety stock of about `spread` at most."""
        operation = self.operation(self.policy)
        ranges = {
            key: _around(centre[key], spread if self.is_level(key) else 0.0)
            for key in operation.tunable or self.policy
            if "." not in key  # The entries of a list are too many to tune.
        }
        ranges |= dict.fromkeys(_safety_stocks(operation), Range(0.0, spread, most=math.inf))
        return ranges


def _safety_stocks(operation: Operation) -> dict[str, tuple[str, ...]]:
    groups = {SAFETY: operation.buffers, UPSTREAM: operation.upstream}
    return {key: stocks for key, stocks in groups.items() if stocks}


def _around(value: float, spread: float) -> Range:
    if isinstance(value, int):
        reach = max(2, abs(value))
        first = value - reach if spread else max(1, value - reach)
        return Range(first, value + max(reach, round(spread)), True, most=math.inf)
    low, high = (value / 3, value * 3) if value > 0 else (0.0, 3.0)
    return Range(low, high, least=low / 100, most=math.inf)


class ModelPolicy(Stressed):
    """A model's given policy, or else its optimum. Re-tuning varies its own decisions."""

    def __init__(self, case: Case) -> None:
        self._case = case = case.solved()
        self.name, self.policy = case.title, case.policy_values()
        self.value_name, self.maximises = case.model.value_name, case.model.maximises
        self.formula = case.evaluate().value

    def weight(self, term: str) -> float:
        """The sign that the model gives the term."""
        return self._case.model.weight(term)

    def is_level(self, key: str) -> bool:
        """Whether the model sets the decision no lower limit."""
        # A count or a lot cannot be below 1, but a level can be anything.
        assert self._case.policy is not None
        return least_of(self._case.policy, key) == -math.inf

    def ranges(self, centre: Point, spread: float) -> dict[str, Range]:
        """As for any subject, but they end where those of a model file do."""
        ranges = super().ranges(centre, spread)
        for key, span in ranges.items():
            own = self._case.system.range_of(key) if self._case.system.is_own else None
            if (
                own
                and not own.choices
                and own.most is None
                and own.holds(centre.get(key, math.nan))
            ):
                low, high = max(span.low, own.low), min(span.high, own.high)
                ranges[key] = replace(span, low=low, high=high, least=own.low, most=own.high)
        return ranges

    def operation(self, decisions: Point) -> Operation:
        """The model's rules, or else its first experiment. Raises `ValueError` past its limits."""
        model = self._case.model
        case = replace(self._case, policy=model.policy(**self.policy | decisions))
        if case.evaluate().warnings and not self._case.evaluate().warnings:
            raise ValueError("a re-tuned policy must keep within the model's limits")
        if case.system.operation:
            return case.system.operation(case.parameters, case.policy, case.form)
        experiment = case.experiments()[0]
        if experiment.scenario.is_random and not case.system.is_own:
            return Operation(experiment)  # Its policy already holds a safety stock.
        operation = Operation(experiment, buffers=_shops(experiment.scenario))
        return (
            operation
            if experiment.basis is Basis.PRESENT_VALUE
            else _with_shifted_window(operation)
        )


class ScenarioPolicy(Stressed):
    """Every lot is scaled by one factor, and the stocks with customers share one safety stock."""

    def __init__(self, scenario: Scenario, horizon_ends: bool = False) -> None:
        self._scenario, self.name, self.horizon_ends = scenario, scenario.name, horizon_ends
        policies = (stock.policy for stock in scenario.stock.values())
        has_lots = any(map(_has_lots, policies))
        self.policy = {LOT_FACTOR: 1.0} if has_lots else {}
        self.maximises = scenario.has_income
        self._basis = Basis.PRESENT_VALUE if scenario.is_discounted else Basis.AVERAGE
        what = "profit" if self.maximises else "cost"
        discounted = self._basis is Basis.PRESENT_VALUE
        self.value_name = f"present value of {what}" if discounted else f"average {what}"

    def operation(self, decisions: Point) -> Operation:
        """The scenario with all its lots scaled by the lot factor."""
        factor = decisions.get(LOT_FACTOR, 1.0)
        stocks = {name: _with_lots(stock, factor) for name, stock in self._scenario.stock.items()}
        scenario = self._scenario.model_copy(update={"stock": stocks})
        # Costs need no names: whatever no term claims is added to the value.
        terms: dict[str, Cash] = {str(Category.REVENUE): AllIncome()} if self.maximises else {}
        return Operation(Experiment(scenario, self._basis, terms), buffers=_shops(scenario))

    def settings(self, decisions: Point) -> Point:
        """Every value that re-tuning can move, by its key for `--set`."""
        found: Point = {}
        for name, stock in self.with_safety(decisions).experiment.scenario.stock.items():
            for key, value in _tunable_values(stock):
                found[f"stock.{name}.{key}"] = value
        return found

    def ranges(self, centre: Point, spread: float) -> dict[str, Range]:
        """As for any subject, but the safety stock may also be negative."""
        ranges = super().ranges(centre, spread)
        # The scenario may hold too much already.
        least = -spread - max(
            (e.policy.trigger or 0.0 for e in self._scenario.stock.values() if e.policy),
            default=0.0,
        )
        demands = [each.demand for each in self._scenario.stock.values() if each.demand]
        if all(each.backorder_cost and each.waiting_share == 1 for each in demands):
            least = -math.inf  # The best backlog grows with the lot, which a jump may multiply.
        safety = Range(-spread, spread, least=min(least, -spread), most=math.inf)
        return ranges | ({SAFETY: safety} if SAFETY in ranges else {})


def _shops(scenario: Scenario) -> tuple[str, ...]:
    return tuple(
        name
        for name, stock in scenario.stock.items()
        if stock.demand and stock.policy and _levels_of(stock.policy)
    )


def _tunable_values(stock: Stock) -> Iterator[tuple[str, Any]]:
    for key, way in graph.keyed(stock, "production"):
        if way.quantity:
            yield f"{key}.quantity", way.quantity
    if stock.policy:
        for key in dict.fromkeys([*_levels_of(stock.policy), *_scaled(stock.policy, 1.0)]):
            value = getattr(stock.policy, key)
            yield f"policy.{key}", list(value) if isinstance(value, tuple) else value


def _with_policy(stock: Stock, changes: dict[str, Any]) -> Stock:
    assert stock.policy is not None
    return stock.model_copy(update={"policy": stock.policy.model_copy(update=changes)})


def _has_lots(policy: AnyPolicy | None) -> bool:
    return isinstance(policy, FixedCycle) or bool(policy and policy.cycle_stock)


def _with_lots(stock: Stock, factor: float) -> Stock:
    if any(each.quantity for each in stock.productions):
        ways = (e.model_copy(update=_times(e, ["quantity"], factor)) for e in stock.productions)
        stock = stock.model_copy(update={"production": tuple(ways)})
    return _with_policy(stock, _scaled(stock.policy, factor)) if stock.policy else stock


def _times(table: object, keys: Iterable[str], factor: float) -> dict[str, Any]:
    """Those of the keys that hold numbers, multiplied."""
    given = {key: getattr(table, key, None) for key in keys}
    lists = {k: tuple(e * factor for e in v) for k, v in given.items() if isinstance(v, tuple)}
    return lists | {key: each * factor for key, each in given.items() if isinstance(each, float)}


def _levels_of(policy: AnyPolicy | None) -> list[str]:
    """The keys that a safety stock raises."""
    if isinstance(policy, Timetable):
        return ["safety_stock"] if policy.covers else []
    return [level for level in LEVELS if getattr(policy, level, None) is not None]


def _scaled(policy: AnyPolicy, factor: float) -> dict[str, Any]:
    match policy:
        case FixedCycle():
            return _times(policy, ("quantity", "period", "cover"), factor)
        case ReorderQuantity() | Schedule():
            return _times(policy, ("quantity", "quantities"), factor)
        case MinMax() | Joint():
            return {"order_up_to": policy.reorder_point + policy.cycle_stock * factor}
        case BaseStock() | CustomPolicy():
            return {}
        case _:
            assert_never(policy)


def _buffered(scenario: Scenario, buffers: tuple[str, ...], safety: float | None) -> Scenario:
    """Raise the buffers' levels, in proportion to their demand, and the echelons' above them.

    The opening stock stays as it was, so the safety stock has to be bought or made.
    """
    if not safety:
        return scenario
    demands = (scenario.stock[name].demand for name in buffers)
    rates = [demand.mean_rate if demand and demand.mean_rate else 1.0 for demand in demands]
    echelons, raised = graph.echelons(scenario.stock), dict.fromkeys(scenario.stock, 0.0)
    for name, rate in zip(buffers, rates, strict=True):
        for watcher, weight in (echelons[name] | {name: 1.0}).items():
            raised[watcher] += weight * safety * rate / sum(rates)
    stocks = dict(scenario.stock)
    for name, stock in scenario.stock.items():
        if raised[name]:
            changes = {k: getattr(stock.policy, k) + raised[name] for k in _levels_of(stock.policy)}
            if changes.get("safety_stock", 0.0) < 0.0:
                raise ValueError("a cover cannot end with less than nothing")
            stocks[name] = _with_policy(stock, changes)
    return scenario.model_copy(update={"stock": stocks})


def _with_shifted_window(operation: Operation) -> Operation:
    """Shift an undiscounted window, so that the least noise cannot tip an order out of it."""
    scenario = operation.experiment.scenario
    if scenario.money.discount_rate or scenario.is_long_run:
        return operation
    shift = 0.0185 * (scenario.end - scenario.time.warmup)
    window = {"warmup": scenario.time.warmup + shift, "horizon": scenario.end + shift}
    return operation.on(
        scenario.model_copy(update={"time": scenario.time.model_copy(update=window)})
    )
