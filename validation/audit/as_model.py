"""An audit file as a model, for the commands other than `audit`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from analytic import ModelError
from sim import Scenario
from sim.errors import choices
from sim.scenario.distributions import Floats
from validation.audit.formula import Own
from validation.audit.sampling import sample
from validation.audit.subject import FormulaError
from validation.formulas.evaluating import Columns
from validation.formulas.minimising import FORBIDDEN
from validation.own.model import NoValueError, OwnModel
from validation.ranges import Point, show_point
from validation.system import DEFAULT_FORM, Experiment, Operation, System

_SCOUTS = 32


class AuditFileModel(OwnModel):
    """With no `decisions`, they are those of its optimum, or else those that only set the policy.

    A parameter that the `example` leaves out is in the middle of its range. `guessed` says whether
    the decisions had to be found from the scenario.
    """

    def __init__(
        self, name: str, summary: str, own: Own, decisions: Any = None, example: Any = None
    ) -> None:
        self.name, self.summary, self._own = name, summary, own
        self.ranges, self.forms = own.ranges, {DEFAULT_FORM: "As the file gives it"}
        _check_names(own, decisions, example)
        with self._running():
            typical = self._typical = self._choose_example(example or {})
            claims = self._claims_at(typical)
            self._claimed_keys = list(self._optimum_at(typical))
            self.guessed = decisions is None and not self._claimed_keys
            keys = [*(decisions or ()), *self._claimed_keys]
            keys = [
                key
                for key in own.ranges
                if key in keys or (self.guessed and self._only_sets_policy(key))
            ]
            self.basis = str(own.experiments(typical, claims)[0].basis)
        for key in keys:
            if not all(isinstance(each, Real) for each in own.ranges[key].choices):
                raise ModelError(f"ranges.{key}: a decision must be a number; list numbers only")
        self.decisions = {key: own.ranges[key] for key in keys}
        self.example = {key: value for key, value in typical.items() if key not in keys}
        self.policy = {key: value for key, value in (example or {}).items() if key in keys}
        self.whole = frozenset(
            key
            for key in self.example
            if own.ranges[key].whole or (type(typical[key]) is int and own.ranges[key].varies)
        )
        self.income = tuple(name for name in claims.terms if claims.weight(name) < 0)
        self._loose = list(claims.kinds)

    @contextmanager
    def _running(self) -> Iterator[None]:
        with self._own.surroundings(), np.errstate(all="ignore"):
            yield

    def terms(self, values: Point, form: str) -> dict[str, float]:
        with self._running():
            return dict(self._claims_at(self._typed(values)).terms)

    def costs(self, columns: Columns, form: str) -> Floats:
        def cost(point: Point) -> float:
            try:
                return self._own.claims(point).value if self._own.allows(point) else FORBIDDEN
            except FormulaError:
                return math.nan

        return self._for_each(cost, columns)

    def broken(self, values: Point) -> str | None:
        with self._running():
            return (
                None if self._own.allows(self._typed(values)) else "constraints: one does not hold"
            )

    def experiments(self, values: Point, form: str) -> Sequence[Experiment]:
        with self._running():
            return self._own.experiments(point := self._typed(values), self._claims_at(point))

    def approximate(self, form: str) -> Sequence[str]:
        return self._loose

    def claims(self, form: str) -> Mapping[str, Callable[[Columns], Floats]]:
        return {
            key: partial(self._for_each, partial(self._claim, key)) for key in self._claimed_keys
        }

    def _completed(self, system: System[Any, Any]) -> System[Any, Any]:
        instances = self._own.instances
        has_rules = instances and instances.case.system.operation
        return replace(system, operation=self._operation) if has_rules else system

    def _operation(self, parameters: Any, policy: Any, form: str) -> Operation:
        """That of the built-in model, in which only this file's decisions are re-tuned."""
        assert self._own.instances is not None
        case = self._own.instances.at(self._typed(dict(parameters) | dict(policy)))
        assert case.system.operation is not None
        operation = case.system.operation(case.parameters, case.policy, case.form)
        if bool(self.income) != case.model.maximises:
            raise ModelError(
                f"formula: to stress it, give {case.model.name}'s {case.model.value_name}"
            )
        return replace(
            operation,
            tunable=tuple(e for e in operation.tunable if e in self.decisions),
            formula_at=None,
        )

    def _claims_at(self, point: Point) -> Any:
        try:
            return self._own.claims(point)
        except FormulaError as error:
            raise NoValueError("formula", f"it {error}", show_point(point), {}) from None

    def _optimum_at(self, point: Point) -> Point:
        try:
            return self._own.optimum(point) or {}
        except FormulaError as error:
            raise NoValueError("optimum", f"it {error}", show_point(point), {}) from None

    def _claim(self, key: str, point: Point) -> float:
        return float(self._optimum_at(point).get(key, math.nan))

    def _typed(self, values: Mapping[str, Any]) -> Point:
        """As the file's functions expect them: all there, and whole numbers as `int`."""
        point = {key: values.get(key, usual) for key, usual in self._typical.items()}
        is_count = (
            k for k, v in point.items() if type(self._typical[k]) is int and isinstance(v, float)
        )
        return point | {key: int(point[key]) for key in is_count if point[key] % 1 == 0}

    def _for_each(self, function: Callable[[Point], float], columns: Columns) -> Floats:
        varying = [key for key in self.decisions if key in columns]
        rows = np.column_stack(np.broadcast_arrays(*(columns[key] for key in varying), [0.0]))
        with self._running():
            points = ({**columns, **dict(zip(varying, row, strict=False))} for row in rows.tolist())
            return np.array([function(self._typed(each)) for each in points], dtype=float)

    def _choose_example(self, given: Mapping[str, Any]) -> Point:
        """The middle of the ranges, or as much of it as the constraints allow."""
        own = self._own
        middle = {key: span.at(0.5) for key, span in own.ranges.items()} | dict(given)
        if own.allows(middle):
            return middle
        point = sample(own.ranges, lambda each: own.allows(each | dict(given)), _SCOUTS, 0)[
            -1
        ] | dict(given)
        for key, value in middle.items():
            point = moved if own.allows(moved := point | {key: value}) else point
        return point

    def _only_sets_policy(self, key: str) -> bool:
        own, typical = self._own, self._typical
        if own.instances:
            return key in own.instances.policy
        others = (typical | {key: own.ranges[key].at(share)} for share in (0.45, 0.55, 0.0, 1.0))
        other = next((each for each in others if each != typical and own.allows(each)), None)
        if other is None:
            return False
        claims = self._claims_at(typical)
        one, two = (_parts(own.experiments(each, claims)[0].scenario) for each in (typical, other))
        return one[0] != two[0] and one[1] == two[1]


def _parts(scenario: Scenario) -> tuple[str, str]:
    """The policies; and the world that they act in, apart from how a run begins and ends."""
    timing: Any = {"policy": True, "initial": True, "anchor": True, "demand": {"start"}}
    world = scenario.model_dump(
        exclude={
            "time": True,
            "name": True,
            "processes": True,
            "money": {"anchor"},
            "stock": {"__all__": timing},
        }
    )
    rules = [
        e.policy and {k: getattr(v, "__dict__", v) for k, v in e.policy}
        for e in scenario.stock.values()
    ]
    return repr(rules), repr(world)


def _check_names(own: Own, decisions: Any, example: Any) -> None:
    if not isinstance(decisions, list | tuple | None):
        raise ModelError('decisions: give a list of names, such as ["lot"]')
    if not isinstance(example, Mapping | None):
        raise ModelError('example: give a dictionary, such as {"demand": 1000}')
    for table, keys in (("decisions", decisions), ("example", example)):
        for key in (str(key) for key in keys or () if key not in own.ranges):
            raise ModelError(f"{table}: '{key}' has no range; {choices(key, own.ranges)}")
