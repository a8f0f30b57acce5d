"""What a model file and an audit file have in common: flat names, and a search for the optimum."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, create_model, model_validator

from analytic import Claim, ModelError
from analytic.model import Form, Model, Table, Whole
from sim.scenario.distributions import Floats
from sim.scenario.numbers import Number, as_int
from validation.formulas.optimum.grounds import Grounds
from validation.formulas.solver import Solver
from validation.formulas.values import Columns, nested
from validation.own.edges import range_edges
from validation.ranges import Point, Range, flattened, show_point
from validation.system import CLAIMED, SEARCH, Case, Edge, Experiment, NoValueError, System

_VALUE_NAMES = {
    "average": "{} per unit of time",
    "annuity": "annuity of {}",
    "present_value": "present value of {}",
    "total": "total {}",
}


class OwnSystem(System[Any, Any], ABC):
    """A subclass reads its file into the attributes below, and then calls this `__init__`.

    `example` has the parameters' values, and `policy` any that the file gives its decisions.
    `whole` names the parameters that must be whole numbers, and `listed` the decisions that are
    lists. `forms` has each form's summary, and `form` is the one that the file chooses.
    """

    is_own = own_scenario = True
    name: str
    summary: str
    source: str = ""
    basis: str
    income: tuple[str, ...]
    example: Mapping[str, Any]
    policy: Mapping[str, Any] = {}
    decisions: Mapping[str, Range]
    whole: frozenset[str]
    listed: Collection[str] = ()
    about: Mapping[str, str] = {}
    forms: Mapping[str, str]
    form: str | None = None

    def __init__(self, notes: Callable[[Point], dict[str, Any]] | None = None) -> None:
        kinds = {name: self._kind(name, value) for name, value in self.example.items()}
        decided = {name: _kind_in(span) for name, span in self.decisions.items()}
        decided |= {name: _list_of(decided[name]) for name in self.listed}
        model: Model[Any, Any] = Model(
            name=self.name,
            summary=self.summary,
            source=self.source,
            value_name=_VALUE_NAMES[self.basis].format("profit" if self.income else "cost"),
            parameters=self._table("Parameters", kinds),
            policy=self._table("Policy", decided),
            example=self.example,
            forms={name: self._form(name, summary) for name, summary in self.forms.items()},
            income=self.income,
            check=partial(_with_values, self._check),
            notes=partial(_with_values, notes) if notes else None,
        )
        super().__init__(model, partial(_with_values, self._experiments))

    def solver(self, case: Case) -> Solver:
        """It searches the decisions' ranges, and knows the file's optimum."""
        return self._solver(dict(case.parameters), case.form)

    def edges(self, case: Case) -> list[Edge]:
        """The ends of the decisions' ranges that the policy lies on."""
        return list(range_edges(self.decisions, values_in(case)))

    def with_middle_policy(self, case: Case) -> Case:
        """The case with each decision in the middle of its range."""
        spans = self._spans(dict(case.parameters))
        middle = {key: span.at(0.5) for key, span in spans.items()}
        return replace(case, policy=self.model.policy(**middle))

    @abstractmethod
    def _terms(self, values: Point, form: str) -> dict[str, float]:
        """Raises `NoValueError`."""

    @abstractmethod
    def _costs(self, columns: Columns, form: str) -> Floats:
        """For the `Solver`."""

    @abstractmethod
    def _broken(self, values: Point) -> str | None:
        """The first constraint that does not hold, as the start of a message."""

    @abstractmethod
    def _experiments(self, values: Point, form: str) -> Sequence[Experiment]: ...

    @abstractmethod
    def _approximate(self, form: str) -> Sequence[str]: ...

    @abstractmethod
    def _claims(self, form: str) -> Mapping[str, Callable[[Columns], Any]]:
        """The claimed optimum of some decisions. Each may use the others that come before it."""

    def _spans(self, values: Point) -> dict[str, Range]:
        """The decisions' ranges for these parameters, with a key for each entry of a list."""
        return dict(self.decisions)

    def _solver(self, parameters: Point, form: str) -> Solver:
        costs, formulas = partial(self._costs, form=form), self.formulas.get(form)
        spans, claims = self._spans(parameters), self._claims(form)
        return Solver(costs, parameters, spans, claims, formulas, self.income)

    def _kind(self, name: str, value: Any) -> Any:
        # Older pydantic keeps only the last such validator, so it does the work of `Whole` too.
        one = Annotated[Whole, BeforeValidator(as_int)] if name in self.whole else Number
        if isinstance(value, tuple) and self.formulas:
            return _list_of(one)
        return one if type(value) in (int, float) and math.isfinite(value) else Any

    def _refuse_reserved(self, names: Iterable[str]) -> None:
        for name in filter(_is_reserved, names):
            fault = "a name may not start with _" if name[0] == "_" else "that name is reserved"
            raise ModelError(f"{name}: {fault}; choose another")

    def _table(self, title: str, kinds: Mapping[str, Any]) -> type[Table]:
        if self.formulas:
            self._refuse_reserved(kinds)
        fields: dict[str, Any] = {
            name: (kind, Field(description=self.about.get(name, "")))
            for name, kind in kinds.items()
            if not _is_reserved(name)
        }
        base = _WithLists if self.listed else Table
        if len(fields) < len(kinds):
            base = _WithAnyNames
        with warnings.catch_warnings(action="ignore"):  # `copy` and `json` are fair names.
            return create_model(title, __base__=base, **fields)

    def _form(self, name: str, summary: str) -> Form[Any, Any]:
        solvers = {SEARCH: partial(self._search, name)}
        if self._claims(name):
            solvers[CLAIMED] = partial(self._claimed, name)
        loose = dict.fromkeys(self._approximate(name), Claim.APPROXIMATION)
        return Form(summary, partial(_with_values, self._terms, form=name), solvers, claims=loose)

    def _check(self, values: Point) -> list[str]:
        spans, policy = self._spans(values), flattened({key: values[key] for key in self.decisions})
        for name in self.listed:
            wanted = sum(key.startswith(f"{name}.") for key in spans)
            if wanted != len(values[name]):
                raise ModelError(
                    f"policy.{name}: it has {len(values[name])} entries; give {wanted}"
                )
        broken = self._broken(values)
        if broken:
            at = show_point({key: values[key] for key in self.decisions} or values)
            raise ModelError(f"{broken} at {at}; choose other values")
        return [
            f"{key}: {policy[key]:.7g} is outside its range; widen that to search there"
            for key, span in spans.items()
            if not span.admits(policy[key])
        ]

    def _search(self, form: str, parameters: Table) -> Any:
        return self.optimum(form, parameters)[0]

    def optimum(self, form: str, parameters: Table) -> tuple[Table, Grounds]:
        """The best policy that lotsim's own search finds, and how sure that is."""
        solver = self._solver(dict(parameters), form)
        best, grounds = solver.optimum()
        if best is not None:
            return self.model.policy(**best), grounds
        middle = solver.parameters | nested({k: span.at(0.5) for k, span in solver.ranges.items()})
        broken = self._broken(middle)
        if broken:
            others = "is possible" if grounds.certain else "was found to be possible"
            raise ModelError(
                f"{broken} in the middle of the decisions' ranges, and no other policy in them "
                f"{others}; change the ranges, the constraints or the parameters"
            )
        self._terms(middle, form)
        raise ModelError("formula: it is too large to minimise; use less extreme numbers")

    def _claimed(self, form: str, parameters: Table) -> Any:
        policy = self._solver(dict(parameters), form).claimed()
        for key, value in policy.items():
            if not math.isfinite(value):
                name, at = key.partition(".")[0], show_point(dict(parameters))
                message = f"optimum.{name}: no value at {at}: look for a mistake"
                raise NoValueError(message, f"has no value for {name}", {})
        return self.model.policy(**policy)


def values_in(case: Case) -> Point:
    """A case's parameters and policy by the file's own names, with each list whole."""
    return dict(case.parameters) | dict(case.solved().policy or {})


def _is_reserved(name: str) -> bool:
    return name.startswith("_") or (name.startswith("model_") and name in dir(Table))


class _WithAnyNames(Table):
    """An audit of Python functions may use names that pydantic will not have as fields."""

    model_config = ConfigDict(extra="allow")


class _WithLists(Table):
    @model_validator(mode="before")
    @classmethod
    def _takes_entries(cls, given: Any) -> Any:
        """A search and the command line give a list entry by entry, as `m.0`, `m.1` and so on."""
        if not isinstance(given, dict):
            return given
        flat = flattened(given)
        lists = nested(dict.fromkeys(flat))
        wanted = flattened(lists)
        return nested({key: flat[key] for key in wanted}) if wanted.keys() == flat.keys() else given


def _list_of(kind: Any) -> Any:
    return Annotated[tuple[kind, ...], Field(min_length=1)]


def _with_values(
    function: Callable[..., Any], parameters: Table, policy: Table, *more: Any, **named: Any
) -> Any:
    return function(dict(parameters) | dict(policy), *more, **named)


def _kind_in(span: Range) -> Any:
    if not (span.whole or (span.choices and all(isinstance(e, int) for e in span.choices))):
        return Number
    least = min(span.choices) if span.choices else span.low
    return Annotated[Whole, Field(ge=min(int(least), 1))] if least >= 0 else Whole
