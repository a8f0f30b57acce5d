"""A scenario or a model, as something whose policy can be varied and valued by simulation."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error, parse
from lotsim.inputs.sources import (
    SCENARIO_TABLES,
    Document,
    as_data,
    policy_key,
    refuse_end_of_long_run,
    scenario_data,
)
from lotsim.inputs.symbols import has_symbols, ranges_of_decisions, value_of
from sim import Result, Scenario, ScenarioError
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.reference.long_run.periods import long_run_window, no_long_run
from sim.replications.options import RunOptions
from sim.replications.runs import run_replications
from sim.replications.warmup import choose_warmup, sized_for_the_long_run
from sim.results import Basis
from sim.scenario.distributions import Floats
from sim.scenario.oddities import warnings_for
from sim.scenario.policies import Policy
from validation.long_run import LongRun, common_window, crowding, needs_common_window, plan_long_run
from validation.measurement import measure
from validation.ranges import Point, Range, range_from
from validation.search import Trial
from validation.search.moves import Structure, chain_moves, structure_of
from validation.search.ranges import around, for_policies, least_of
from validation.system import Case

# A policy that orders so often that a run is this much longer than the start's is passed over.
_SLOWER, _TOLERABLE_SECONDS = 200, 5.0


class Valuation(NamedTuple):
    """Each replication's value, and a row of fill rates for each stock that has customers.

    `penalty` is what a search adds to the cost where a stock's capacity is exceeded.
    """

    value: Floats
    fill_rates: Floats
    warnings: list[str]
    penalty: Floats

    @property
    def fill_rate(self) -> Floats:
        """At the stock that serves its customers worst."""
        counted = [row for row in self.fill_rates if not np.isnan(row).any()]
        return min(counted, key=np.mean, default=np.full(len(self.value), math.nan))


class Problem(ABC):
    """What `optimize` needs of its input. `label` names that input in messages."""

    label: str
    name: str
    value_name: str
    maximises: bool
    warnings: tuple[str, ...] = ()
    long_run: LongRun | None = None

    @abstractmethod
    def full_key(self, key: str) -> str:
        """The key under which a value is searched, from any shorter way to write it."""

    @abstractmethod
    def current(self, key: str) -> object:
        """The value that the search starts from, if there is one."""

    @abstractmethod
    def default_ranges(self, options: RunOptions) -> dict[str, Range]:
        """The keys to search and their ranges, for a user who names none."""

    @abstractmethod
    def least(self, key: str) -> float:
        """The value below which a range could not be widened."""

    @abstractmethod
    def structure(self) -> Structure:
        """What the system's shape tells a search."""

    def policy_of(self, key: str) -> Policy | None:
        """The policy whose lot size this key is."""
        return None

    def as_ordered(self, point: Point) -> Point:
        """With each lot size as the rules for an order's size leave it."""
        ordered = dict(point)
        for key, size in point.items():
            policy = self.policy_of(key)
            if policy and not math.isclose(policy.size_of(size), size):
                ordered[key] = policy.size_of(size)
        return ordered

    def shorten(self, share: float) -> None:  # noqa: B027
        """Search on this share of the run, as far as that is still a long run."""

    def confirming(self) -> "Problem":
        """The same problem on a longer run, where there is such a thing."""
        return self

    def resolution(self) -> float:
        """A gain too small to tell from the ends of the run."""
        return 0.0

    @abstractmethod
    def scenarios(self, point: Point) -> list[Scenario]:
        """What a point is valued on. Raises `InputError` if the point is impossible."""

    def systems(self, point: Point) -> list[Scenario]:
        """`scenarios`, without the work of checking that the point is within a model's limits."""
        return self.scenarios(point)

    def unbounded(self) -> "Problem":
        """The same problem, in which a point may leave the ranges of its file."""
        return self

    @abstractmethod
    def _value(self, point: Point, results: Sequence[Result]) -> Floats: ...

    def value(self, point: Point, options: RunOptions, replications: int) -> Valuation:
        """Simulate a point on the seed of the `options`, which the search never uses."""
        return self._simulate(point, self.scenarios(point), options.exactly(replications))

    def trial(
        self, options: RunOptions, usual_seconds: float, point: Point, seed: int, replications: int
    ) -> Trial | None:
        """A point's costs for a search; None if it is impossible, or far too slow to simulate."""
        try:
            scenarios = self.scenarios(point)
        except InputError:
            return None
        if seconds_of(scenarios) > max(_SLOWER * usual_seconds, _TOLERABLE_SECONDS):
            return None
        try:
            value, fill_rates, _, penalty = self._simulate(
                point, scenarios, options.exactly(replications, seed)
            )
        except ScenarioError:  # Such as a cover that is longer than the shelf life.
            return None
        return Trial((-value if self.maximises else value) + penalty, fill_rates)

    def _simulate(self, point: Point, scenarios: list[Scenario], options: RunOptions) -> Valuation:
        count = options.replications or 1
        results = [
            run_replications(each, options if each.is_random else options.exactly(1))
            for each in scenarios
        ]
        served = [
            result.samples("fill_rate", name)
            for result in results
            for name, stock in result.scenario.stock.items()
            if stock.demand
        ]
        rates = np.array([np.resize(each, count) for each in served or [np.array([math.nan])]])
        warnings = [warning for result in results for warning in result._instabilities]
        value = self._value(point, results)
        warnings += [warning for result in results for warning in result._at_the_door()]
        penalties = (crowding(each) * np.abs(each.samples("average_cost")) for each in results)
        penalty = sum((np.resize(each, count) for each in penalties), np.zeros(count))
        return Valuation(np.resize(value, count), rates, warnings, penalty)


def seconds_of(scenarios: Sequence[Scenario]) -> float:
    """About how long one replication of them all takes on SimPy."""
    return sum(simpy_seconds(Network(each)) for each in scenarios)


def _with_common_times(scenario: Scenario) -> tuple[Scenario, tuple[str, ...]]:
    if not needs_common_window(scenario):
        return sized_for_the_long_run(scenario), ()
    found = long_run_window(scenario).found
    common = common_window(scenario, found.period)
    if found.repeats:
        return common, ()
    if found.error_bound == math.inf:
        return common, (f"time.horizon: {no_long_run('the system')}",)
    return common, (
        "time.horizon: the state does not repeat, so each value may hold the same part of a "
        "season; trust the gain more than the values",
    )


class ScenarioProblem(Problem):
    """The value is the cost per unit of time, or the profit if anything is sold."""

    def __init__(self, document: Document, seed: int, horizon_ends: bool) -> None:
        self.label, data = document.label, document.data
        scenario = parse(Scenario, data, self.label)
        refuse_end_of_long_run(scenario, self.label, horizon_ends)
        self._declared = ranges_of_decisions(data)
        # One warm-up for all candidates, so that they are measured on the same demand.
        sized, caveats = _with_common_times(scenario)
        self._scenario, doubts = choose_warmup(sized, seed, keep_length=sized is not scenario)
        self.warnings = (*caveats, *doubts, *warnings_for(self._scenario))
        fixed = as_data(self._scenario)
        if has_symbols(data):
            fixed = data if self._scenario is scenario else data | {"time": fixed["time"]}
        self._document, self.name = Document(self.label, fixed), scenario.name
        self.maximises = scenario.has_income or "revenue" in scenario.cash
        money = scenario.money
        self._timed = bool(money.discount_rate or money.inflation) and not (
            scenario.is_long_run or scenario.time.goes_on
        )
        what = "profit" if self.maximises else "cost"
        self.value_name = f"annuity of {what}" if self._timed else f"average {what}"
        self._basis = Basis.ANNUITY if self._timed else Basis.AVERAGE
        plan = plan_long_run(self._scenario, self._basis, horizon_ends=horizon_ends)
        self.long_run: LongRun = replace(plan, is_common=needs_common_window(scenario))

    def full_key(self, key: str) -> str:
        """A policy's short key, such as `quantity`, with its stock's path before it."""
        return policy_key(self._document.data, key, self.label)

    def current(self, key: str) -> object:
        """What the file gives for a key, a parameter or an entry of a list."""
        if not key.startswith(SCENARIO_TABLES):
            return value_of(self._document.data, key.rpartition(".")[2])
        parts, (table, _, field) = dict(self._scenario.parts()), key.rpartition(".")
        listed = self.current(table) if field.isdecimal() else None
        if isinstance(listed, tuple):
            return listed[int(field)] if int(field) < len(listed) else None
        return getattr(parts.get(table), field, None)

    def default_ranges(self, options: RunOptions) -> dict[str, Range]:
        """Those of the file's decisions; or else ranges sized from a pilot run."""
        if self._declared:
            return {name: range_from(name, ends) for name, ends in self._declared.items()}
        return for_policies(run_replications(self._scenario, options.exactly(1)))

    def scenarios(self, point: Point) -> list[Scenario]:
        """The one scenario, with the point's values set and its run made long enough."""
        data = scenario_data(self._document, point)
        return [self.long_run.apply(parse(Scenario, data, self.label))]

    def least(self, key: str) -> float:
        """1 for a lot size or a number of lots, and 0 for anything else."""
        return 1.0 if key.endswith((".quantity", ".lots")) else 0.0

    def policy_of(self, key: str) -> Policy | None:
        """The stock's policy, if the key is its `quantity`."""
        name = key.removeprefix("stock.").removesuffix(".policy.quantity")
        stock = self._scenario.stock.get(name) if key.endswith(".policy.quantity") else None
        return stock.policy if stock else None

    def structure(self) -> Structure:
        """Moves and first guesses that follow the network of stocks."""
        return structure_of(self._scenario)

    def shorten(self, share: float) -> None:
        """Cut the run towards this share, but keep a hundred cycles and any seasons."""
        self.long_run = self.long_run.shortened(self._scenario, share)

    def confirming(self) -> Problem:
        """A copy whose run is several times as long, unless its length matters."""
        longer = copy.copy(self)
        longer.long_run = self.long_run.confirming(self._scenario)
        return longer

    def resolution(self) -> float:
        """The cost of one order at each stock, spread over the run."""
        return self.long_run.resolution(self._scenario)

    def _value(self, point: Point, results: Sequence[Result]) -> Floats:
        (result,) = results
        averaged = result.scenario.time.goes_on
        profit = result._profit(Basis.AVERAGE) if averaged else result.samples("annuity")
        profit = profit + self.long_run.correction(result, self._basis)
        return profit if self.maximises else -profit


def _holding(span: Range | None, value: float) -> Range:
    """A decision's own range, stretched to the start if the file allows that."""
    assert span is not None
    if span.holds(value) or not span.admits(value):
        return span
    low = max(value // 2, span.least or 0) if span.whole else value / 2
    return replace(span, low=min(span.low, low), high=max(span.high, 2 * value))


class ModelProblem(Problem):
    """The value is the model's own, measured as `validate` measures it."""

    def __init__(self, label: str, case: Case) -> None:
        self._case, self._is_bounded = case.solved(), True
        self._case.evaluate()  # Refuses an infeasible policy.
        self.label, self.name = label, case.model.name
        self.name += f", form {case.form}" if case.title != self.name else ""
        self.value_name, self.maximises = case.model.value_name, case.model.maximises

    def full_key(self, key: str) -> str:
        """The decision's bare name."""
        return key.removeprefix("policy.")

    def current(self, key: str) -> object:
        """The decision's value in the given policy, or else in the formula's optimum."""
        return self._case.policy_values().get(key)

    def default_ranges(self, options: RunOptions) -> dict[str, Range]:
        """Those of a model file; or, for a built-in model, ranges around the start."""
        assert self._case.policy is not None
        if self._case.system.is_own:
            values = self._case.policy_values().items()
            return {key: _holding(self._case.system.range_of(key), value) for key, value in values}
        return around(self._case.policy)

    def least(self, key: str) -> float:
        """The lowest value that the model allows the decision."""
        assert self._case.policy is not None
        return least_of(self._case.policy, key)

    def structure(self) -> Structure:
        """Moves that raise several of a chain's numbered levels together."""
        return Structure(others=list(chain_moves(self._case.policy_values())))

    def scenarios(self, point: Point) -> list[Scenario]:
        """Those of the model's experiments that measure a term of its value."""
        with as_input_error(self.label):
            for warning in self._at(point).evaluate().warnings:
                # A formula values a policy beyond the model's limits, but that is no answer.
                if self._is_bounded and warning.partition(":")[0] in point:
                    raise InputError(f"{self.label}: vary: {warning.partition(';')[0]}; narrow it")
            return self.systems(point)

    def systems(self, point: Point) -> list[Scenario]:
        """The formula is not worked out, which far from its optimum may take very long."""
        return [each.scenario for each in self._at(point).experiments() if each.terms]

    def unbounded(self) -> Problem:
        """A built-in model's limits stay, and so do a file's constraints."""
        free = copy.copy(self)
        free._is_bounded = not self._case.system.is_own
        return free

    def _at(self, point: Point) -> Case:
        values = self._case.policy_values() | point
        policy = parse(self._case.model.policy, values, self.label, "policy")
        return replace(self._case, policy=policy)

    def _value(self, point: Point, results: Sequence[Result]) -> Floats:
        case = self._at(point)
        pairs = zip((each for each in case.experiments() if each.terms), results, strict=True)
        return sum((measure(*pair).value(case.model.weight) for pair in pairs), np.zeros(1))
