"""A built-in form as the subject of an audit."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from analytic import ModelError
from sim.errors import ScenarioError, choices
from validation.audit.subject import FormulaError, Subject
from validation.comparison import claims_of
from validation.judging import Claims
from validation.ranges import Point, Range, range_from
from validation.system import Case, Experiment

Path = tuple[str | int, ...]


def _leaves(value: Any, key: str = "", path: Path = ()) -> Iterator[tuple[str, Path, Any]]:
    """Each number in nested parameters, with its dotted key. List entries go by name or number."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, f"{key}.{name}".lstrip("."), (*path, name))
    elif isinstance(value, list):
        for place, inner in enumerate(value):
            name = inner.get("name", place) if isinstance(inner, dict) else place
            yield from _leaves(inner, f"{key}.{name}", (*path, place))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield key, path, value


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_lists(each) for key, each in value.items()}
    return list(map(_as_lists, value)) if isinstance(value, list | tuple) else value


def _around(value: float) -> Range:
    """From half to twice a value; a small whole number ranges a little further."""
    if isinstance(value, int):
        low, high = sorted((int(value / 2), 2 * value))
        low, high = min(low, value - 2), max(high, value + 2)
        return Range(max(low, 0) if value >= 0 else low, high, whole=True)
    if not value or math.isinf(value):
        return Range(choices=(value,))
    return Range(min(value / 2, value * 2), max(value / 2, value * 2))


class Instances:
    """The cases near one case, addressed by flat keys of its parameters and its policy."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._parameters = _as_lists(case.parameters.model_dump(exclude_none=True))
        leaves = list(_leaves(self._parameters))
        self._paths = {key: path for key, path, _ in leaves}
        self.policy = case.policy_values()
        self.values = {key: value for key, _, value in leaves} | self.policy

    def check_keys(self, keys: Sequence[str]) -> None:
        for key in keys:
            if key not in self.values:
                fix = choices(key, self.values)
                raise ModelError(f"ranges.{key}: {self.case.model.name} has no such number; {fix}")

    def unsolved(self, point: Point) -> Case:
        data = copy.deepcopy(self._parameters)
        for key in point.keys() & self._paths.keys():
            *way, last = self._paths[key]
            holder = data
            for step in way:
                holder = holder[step]
            holder[last] = point[key]
        return replace(self.case, parameters=self.case.model.parameters(**data), policy=None)

    def at(self, point: Point) -> Case:
        """Decisions that the point leaves out are those of its optimum."""
        case = self.unsolved(point)
        decisions = {key: point[key] for key in self.policy if key in point}
        if len(decisions) < len(self.policy):
            decisions = case.policy_values() | decisions
        return replace(case, policy=case.model.policy(**decisions))

    def allows(self, point: Point) -> bool:
        try:
            case = self.at(point)
            case.evaluate()
            case.experiments()
        except (ModelError, ScenarioError, ValidationError):
            return False
        except ArithmeticError:
            pass  # That is a finding, not a bad point.
        return True


class BuiltIn(Subject):
    """Every parameter and decision varies about its value in `case`, unless `ranges` says how."""

    def __init__(self, case: Case, ranges: Mapping[str, Any]) -> None:
        self.instances = instances = Instances(case)
        instances.check_keys(list(ranges))
        self.usual = {k: v for k, v in instances.values.items() if k not in instances.policy}
        self.maximises = case.model.maximises
        self.ranges = {
            key: range_from(key, ranges[key]) if key in ranges else _around(value)
            for key, value in instances.values.items()
        }

    def allows(self, point: Point) -> bool:
        return self.instances.allows(point)

    def allows_policy(self, point: Point) -> bool:
        try:
            return not self.instances.at(point).evaluate().warnings
        except (ValueError, ArithmeticError):
            return False

    def claims(self, point: Point) -> Claims:
        try:
            return claims_of(self.instances.at(point))
        except ArithmeticError as error:
            raise FormulaError(f"raises {error!r}") from None

    def experiments(self, point: Point, claims: Claims) -> Sequence[Experiment]:
        return self.instances.at(point).experiments()

    def optimum(self, point: Point) -> Point | None:
        try:
            return self.instances.unsolved(point).policy_values()
        except ModelError:
            return None
