"""The keys of a model that can vary, and the case that a change to them makes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from analytic.model import Table
from lotsim.errors import InputError
from lotsim.inputs.messages import parse
from lotsim.inputs.overrides import parameter_key
from sim.errors import choices
from validation.sweep.points import SolvedPoint
from validation.system import Case

_Path = tuple[str | int, ...]
# These are slips in the input. Any other refusal is a fact about the point.
_SLIPS = {"extra_forbidden", "missing", "float_type", "literal_error", "model_type", "tuple_type"}


@dataclass(frozen=True)
class Key:
    """One value of a model. `name` is its full dotted key, and `base` its value as given."""

    name: str
    path: _Path
    base: Any

    @property
    def is_decision(self) -> bool:
        """Whether it belongs to the policy, and not to the parameters."""
        return self.path[0] == "policy"

    @property
    def is_whole(self) -> bool:
        """Whether its value as given is an integer, so that a range takes only integers."""
        return type(self.base) is int

    @property
    def is_number(self) -> bool:
        """Whether its value as given is a number, and not text, true, false or unset."""
        return type(self.base) in (int, float)

    @property
    def scales(self) -> bool:
        """Whether a percentage of it is another number."""
        return self.is_number and self.base != 0 and math.isfinite(self.base)


class Space:
    """A model's case, and the others that differ from it in some keys."""

    def __init__(self, case: Case, label: str) -> None:
        self.case, self.label = case, label
        self._data = case.parameters.model_dump()
        self.parameters = list(_leaves(self._data, "", ("parameters",)))
        self._held: Table | None = case.policy

    def find(self, name: str) -> Key | None:
        """The key that `--set` would take `name` for."""
        if name.startswith("policy."):
            field = name.removeprefix("policy.")
            if field not in self.case.model.policy.model_fields:
                return None
            return Key(name, ("policy", field), getattr(self.held_policy(), field))
        full = parameter_key(self._data, name)
        by_number = {".".join(map(str, key.path[1:])): key for key in self.parameters}
        return (by_number | {key.name: key for key in self.parameters}).get(full)

    def key(self, name: str) -> Key:
        """As `find`, but an unknown name is an `InputError`."""
        found = self.find(name)
        if found:
            return found
        raise InputError(f"{self.label}: {name}: unknown key; {self.fix(name)}")

    def fix(self, name: str) -> str:
        """What to write in place of an unknown name, as the end of a message."""
        decisions = [f"policy.{field}" for field in self.case.model.policy.model_fields]
        if f"policy.{name}" in decisions:
            return f"it is a decision, so write policy.{name}"
        return choices(name, [*(key.name for key in self.parameters), *decisions])

    def held_policy(self) -> Table:
        """The decisions that stay put while others vary: as given, or else the base optimum."""
        if self._held is None:
            self._held = self.case.solved().policy
        assert self._held is not None
        return self._held

    def hold_policy(self) -> None:
        """Keep to that policy at every point."""
        self.case = replace(self.case, policy=self.held_policy())

    def at(self, changes: Mapping[Key, Any]) -> Case | SolvedPoint:
        """The changed case, or an infeasible point if the model refuses the values."""
        tables = {"parameters": self.case.parameters.model_dump()}
        if any(key.is_decision for key in changes):
            tables["policy"] = self.held_policy().model_dump()
        for key, value in changes.items():
            holder: Any = tables
            for step in key.path[:-1]:
                if isinstance(holder[step], tuple):
                    holder[step] = list(holder[step])
                holder = holder[step]
            holder[key.path[-1]] = value
        checked: dict[str, Any] = {}
        for name, data in tables.items():
            schema = getattr(self.case.model, name)
            try:
                checked[name] = parse(schema, data, self.label, name)
            except InputError as error:
                if _is_a_slip(schema, data):
                    raise
                reason = str(error).removeprefix(f"{self.label}: ")
                return SolvedPoint(reason=reason.removeprefix("parameters").lstrip(".: "))
        return replace(self.case, **checked)


def _is_a_slip(schema: type[Table], data: Any) -> bool:
    try:
        schema.model_validate(data)
    except ValidationError as error:
        return any(fault["type"] in _SLIPS for fault in error.errors())
    return False


def _leaves(value: Any, name: str, path: _Path) -> Iterator[Key]:
    if isinstance(value, dict):
        for field, each in value.items():
            if field != "name":
                yield from _leaves(each, f"{name}.{field}" if name else field, (*path, field))
    elif isinstance(value, list | tuple):
        for place, each in enumerate(value):
            called = each.get("name") if isinstance(each, dict) else None
            yield from _leaves(each, f"{name}.{called or place}", (*path, place))
    else:
        yield Key(name, path, value)
