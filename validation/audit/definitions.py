"""What an audit file defines; and calling its functions, and saying where they failed."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from analytic import ModelError
from sim.errors import choices, nearest
from sim.results import Basis
from validation.probes import Cash
from validation.ranges import Point
from validation.systems.registry import model_names

Function = Callable[..., Any]


@dataclass(frozen=True)
class Definitions:
    """What an audit file defines, under the same names. The manual describes each."""

    formula: Function
    scenario: Function | str
    ranges: Mapping[str, Any]
    constraints: Function | Sequence[Function] = ()
    optimum: Function | None = None
    terms: Mapping[str, Cash] = field(default_factory=dict)
    basis: str | None = None
    approximate: Sequence[str] = ()
    form: str | None = None
    decisions: Sequence[str] | None = None
    example: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ranges, Mapping) or not self.ranges:
            raise ModelError('ranges: give a dictionary, such as {"demand": (100.0, 900.0)}')
        if self.basis is not None and self.basis not in list(Basis):
            raise ModelError(f"basis: there is no '{self.basis}'; use {', '.join(Basis)}")
        if not isinstance(self.terms, Mapping) or not all(
            isinstance(cash, Cash) for cash in self.terms.values()
        ):
            raise ModelError('terms: give a dictionary, such as {"rent": Cash("holding", "shop")}')
        self._check_scenario()
        self._check_names()

    @property
    def rules(self) -> Sequence[Function]:
        """The constraints as a list, even if there is just one."""
        return self.constraints if isinstance(self.constraints, Sequence) else [self.constraints]

    def _check_scenario(self) -> None:
        name = self.scenario
        if not isinstance(name, str):
            if self.form:
                raise ModelError("form: it applies to a built-in model only; remove it")
        elif name not in model_names():
            raise ModelError(
                f"scenario: there is no model '{name}'; {choices(name, model_names())}"
            )
        elif self.terms or self.basis:
            raise ModelError(f"terms: {name} has its own terms and basis; remove yours")

    def _check_names(self) -> None:
        if not isinstance(self.decisions, list | tuple | None):
            raise ModelError('decisions: give a list of names, such as ["lot"]')
        if not isinstance(self.example, Mapping | None):
            raise ModelError('example: give a dictionary, such as {"demand": 1000}')
        for table, keys in (("decisions", self.decisions), ("example", self.example)):
            for key in map(str, keys or ()):
                if key not in self.ranges:
                    raise ModelError(f"{table}: '{key}' has no range; {choices(key, self.ranges)}")


class Values(dict[str, Any]):
    """A point, whose values can also be read as attributes."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in self else super().__getattribute__(name)


def explain(error: Exception, function: Function) -> str:
    """An exception in a user's code, with the last line of that code which it passed through."""
    if isinstance(error, ValidationError):
        fault = error.errors()[0]
        reason = "no such key" if fault["type"] == "extra_forbidden" else fault["msg"]
        text = ": ".join(filter(None, [".".join(map(str, fault["loc"])), reason]))
    else:
        text = f"{type(error).__name__}: {error}"
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return f"{text} (line {lines[-1]})" if lines else text


def caller(role: str, function: Any, known: Sequence[str]) -> Callable[[Point], Any]:
    """Functions take the values that they name, or else all of them in one argument."""
    if not callable(function):
        raise ModelError(f"{role}: {function!r} is not a function; define one")
    arguments = inspect.signature(function).parameters.values()
    everything = any(each.kind is each.VAR_KEYWORD for each in arguments)
    named = [each for each in arguments if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    unknown = [e.name for e in named if e.name not in known and e.default is e.empty]
    if unknown and len(named) == 1 and not everything:
        return lambda point: function(Values(point))
    if unknown:
        near = nearest(unknown[0], known)
        fix = f"did you mean '{near}'?" if near else "add it to ranges"
        raise ModelError(f"{role}: its argument '{unknown[0]}' has no range; {fix}")
    wanted = [each.name for each in named if each.name in known]
    return lambda point: function(**(point if everything else {key: point[key] for key in wanted}))
