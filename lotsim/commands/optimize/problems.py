"""A scenario or a model, as something whose policy can be varied and valued by simulation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotsim.errors import InputError
from lotsim.inputs.loading import Document, as_data, policy_key, scenario_from
from lotsim.inputs.messages import as_input_error, parse
from sim import Result, Scenario
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.replications.options import RunOptions
from sim.replications.running import run_replications
from sim.replications.warmup import choose_warmup
from sim.scenario.distributions import Floats
from validation.measuring import measure
from validation.ranges import Point, Range
from validation.search import Trial
from validation.search.ranges import around, for_policies, least_of
from validation.system import Case

# A policy that orders so often that a run is this much longer than the start's is passed over.
_SLOWER, _TOLERABLE_SECONDS = 200, 5.0


class Valuation(NamedTuple):
    """Each replication's value, and its fill rate at the stock that serves customers worst."""

    value: Floats
    fill_rate: Floats
    warnings: list[str]


class Problem(ABC):
    label: str
    name: str
    value_name: str
    maximises: bool
    warmup_warnings: tuple[str, ...] = ()

    @abstractmethod
    def full_key(self, key: str) -> str: ...

    @abstractmethod
    def current(self, key: str) -> object:
        """The value that the search starts from, if there is one."""

    @abstractmethod
    def default_ranges(self, options: RunOptions) -> dict[str, Range]: ...

    @abstractmethod
    def least(self, key: str) -> float:
        """The value below which a range could not be widened."""

    @abstractmethod
    def scenarios(self, point: Point) -> list[Scenario]:
        """What a point is valued on. Raises `InputError` if the point is impossible."""

    @abstractmethod
    def _value(self, point: Point, results: Sequence[Result]) -> Floats: ...

    def value(self, point: Point, options: RunOptions, replications: int) -> Valuation:
        return self._simulate(point, self.scenarios(point), options.exactly(replications))

    def trial(
        self, options: RunOptions, usual_seconds: float, point: Point, seed: int, replications: int
    ) -> Trial | None:
        try:
            scenarios = self.scenarios(point)
        except InputError:
            return None
        if seconds_of(scenarios) > max(_SLOWER * usual_seconds, _TOLERABLE_SECONDS):
            return None
        value, fill_rate, _ = self._simulate(point, scenarios, options.exactly(replications, seed))
        return Trial(-value if self.maximises else value, fill_rate)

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
        counted = [each for each in served if not np.isnan(each).any()]
        worst = min(counted, key=np.mean, default=np.array([math.nan]))
        warnings = [warning for result in results for warning in result.warnings]
        value = self._value(point, results)
        return Valuation(np.resize(value, count), np.resize(worst, count), warnings)


def seconds_of(scenarios: Sequence[Scenario]) -> float:
    return sum(simpy_seconds(Network(each)) for each in scenarios)


class ScenarioProblem(Problem):
    """The value is the cost per unit of time, or the profit if anything is sold."""

    def __init__(self, label: str, scenario: Scenario, seed: int) -> None:
        # One warm-up for all candidates, so that they are measured on the same demand.
        self._scenario, self.warmup_warnings = choose_warmup(scenario, seed)
        self._document = Document(label, as_data(self._scenario))
        self.label, self.name = label, scenario.name
        sold = (stock.demand.price for stock in scenario.stock.values() if stock.demand)
        self.maximises = any(sold) or "revenue" in scenario.cash
        self._timed = bool(scenario.money.discount_rate or scenario.money.inflation)
        what = "profit" if self.maximises else "cost"
        self.value_name = f"annuity of {what}" if self._timed else f"average {what}"

    def full_key(self, key: str) -> str:
        return policy_key(self._document.data, key, self.label)

    def current(self, key: str) -> object:
        table, _, field = key.rpartition(".")
        return getattr(dict(self._scenario.parts()).get(table), field, None)

    def default_ranges(self, options: RunOptions) -> dict[str, Range]:
        return for_policies(run_replications(self._scenario, options.exactly(1)))

    def least(self, key: str) -> float:
        return 1.0 if key.endswith((".quantity", ".lots")) else 0.0

    def scenarios(self, point: Point) -> list[Scenario]:
        return [scenario_from(self._document, point)]

    def _value(self, point: Point, results: Sequence[Result]) -> Floats:
        (result,) = results
        if self.maximises:
            return result.samples("annuity")
        return -result.samples("annuity") if self._timed else result.samples("average_cost")


class ModelProblem(Problem):
    """The value is the model's own, measured as `validate` measures it."""

    def __init__(self, label: str, case: Case) -> None:
        self._case = case.solved()
        self._case.evaluate()  # Refuses an infeasible policy.
        self.label, self.name = label, f"{case.model.name}, form {case.form}"
        self.value_name, self.maximises = case.model.value_name, case.model.maximises

    def full_key(self, key: str) -> str:
        return key.removeprefix("policy.")

    def current(self, key: str) -> object:
        return self._case.policy_values().get(key)

    def default_ranges(self, options: RunOptions) -> dict[str, Range]:
        assert self._case.policy is not None
        return around(self._case.policy)

    def least(self, key: str) -> float:
        assert self._case.policy is not None
        return least_of(self._case.policy, key)

    def scenarios(self, point: Point) -> list[Scenario]:
        with as_input_error(self.label):
            case = self._at(point)
            for warning in case.evaluate().warnings:
                # A formula values a policy beyond the model's limits, but that is no answer.
                if warning.partition(":")[0] in point:
                    raise InputError(f"{self.label}: vary: {warning.partition(';')[0]}; narrow it")
            return [each.scenario for each in case.experiments() if each.terms]

    def _at(self, point: Point) -> Case:
        values = self._case.policy_values() | point
        policy = parse(self._case.model.policy, values, self.label, "policy")
        return replace(self._case, policy=policy)

    def _value(self, point: Point, results: Sequence[Result]) -> Floats:
        case = self._at(point)
        pairs = zip((each for each in case.experiments() if each.terms), results, strict=True)
        return sum((measure(*pair).value(case.model.weight) for pair in pairs), np.zeros(1))
