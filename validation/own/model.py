"""What a model file and an audit file have in common, and the `System` that either becomes."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model, model_validator

from analytic import Claim, ModelError
from analytic.model import Form, Model, Table, Whole
from sim.scenario.distributions import Floats
from sim.scenario.numbers import Number, worked_out
from validation.formulas.evaluating import Columns, nested
from validation.formulas.written import Formulas
from validation.own.optimum import range_edges
from validation.own.solving import Solver
from validation.ranges import Point, Range, flattened, show_point
from validation.system import CLAIMED, SEARCH, Edge, Experiment, System

_VALUE_NAMES = {
    "average": "{} per unit of time",
    "annuity": "annuity of {}",
    "present_value": "present value of {}",
    "total": "total {}",
}


class NoValueError(ModelError):
    """A formula with no value at some point. In `terms`, those that have none are NaN."""

    def __init__(self, key: str, reason: str, at: str, terms: Mapping[str, float]) -> None:
        super().__init__(key, reason, at, terms)
        self.key, self.reason, self.at, self.terms = key, reason, at, terms

    def __str__(self) -> str:
        return f"{self.key}: no value at {self.at}: {self.reason}"


class OwnModel(ABC):
    """`example` has the parameters' values, and `policy` any that the file gives its decisions.

    `ranges` covers both, and a list's range is that of each entry. `whole` names the
    parameters that must be whole numbers, and `forms` has each form's summary.
    """

    name: str
    summary: str
    source: str = ""
    basis: str
    income: tuple[str, ...]
    example: Mapping[str, Any]
    policy: Mapping[str, Any] = {}
    decisions: Mapping[str, Range]
    ranges: Mapping[str, Range]
    whole: frozenset[str]
    about: Mapping[str, str] = {}
    forms: Mapping[str, str]
    form: str | None = None
    formulas: Mapping[str, Formulas] = {}
    listed: Collection[str] = ()
    """The decisions that are lists."""

    @abstractmethod
    def terms(self, values: Point, form: str) -> dict[str, float]:
        """Raises `NoValueError`."""

    @abstractmethod
    def costs(self, columns: Columns, form: str) -> Floats:
        """For `minimise`. A profit is a negative cost."""

    @abstractmethod
    def broken(self, values: Point) -> str | None:
        """The first constraint that does not hold, as the start of a message."""

    @abstractmethod
    def experiments(self, values: Point, form: str) -> Sequence[Experiment]: ...

    @abstractmethod
    def approximate(self, form: str) -> Sequence[str]: ...

    @abstractmethod
    def claims(self, form: str) -> Mapping[str, Callable[[Columns], Any]]:
        """The claimed optimum of some decisions. Each may use the others that come before it."""

    def edges(self, values: Point) -> list[Edge]:
        return list(range_edges(self.decisions, values))

    def spans(self, values: Point) -> dict[str, Range]:
        """The decisions' ranges for these parameters, with a key for each entry of a list."""
        return dict(self.decisions)

    def solver(self, parameters: Point, form: str) -> Solver:
        costs, formulas = partial(self.costs, form=form), self.formulas.get(form)
        return Solver(costs, parameters, self.spans(parameters), self.claims(form), formulas)

    @cached_property
    def system(self) -> System[Any, Any]:
        kinds = {name: self._kind(name, value) for name, value in self.example.items()}
        decided = {name: _kind_in(span) for name, span in self.decisions.items()}
        self._policy = self._table(
            "Policy", decided | {e: _list_of(decided[e]) for e in self.listed}
        )
        model: Model[Any, Any] = Model(
            name=self.name,
            summary=self.summary,
            source=self.source,
            value_name=_VALUE_NAMES[self.basis].format("profit" if self.income else "cost"),
            parameters=self._table("Parameters", kinds),
            policy=self._policy,
            example=self.example,
            forms={name: self._form(name, summary) for name, summary in self.forms.items()},
            income=self.income,
            check=partial(_with_values, self._check),
        )
        system = System(model, partial(_with_values, self.experiments), is_own=True)
        edges = partial(_with_values, self.edges)
        return self._completed(
            replace(
                system, ranges=self.ranges, formulas=self.formulas, edges=edges, solver=self.solver
            )
        )

    @abstractmethod
    def _completed(self, system: System[Any, Any]) -> System[Any, Any]:
        """With what only this kind of file has."""

    def _kind(self, name: str, value: Any) -> Any:
        one = Annotated[Whole, BeforeValidator(worked_out)] if name in self.whole else Number
        if isinstance(value, tuple) and self.formulas:
            return _list_of(one)
        return one if type(value) in (int, float) and math.isfinite(value) else Any

    def _table(self, title: str, kinds: Mapping[str, Any]) -> type[Table]:
        for name in kinds:
            if name.startswith(("_", "model_")):
                raise ModelError(f"{name}: a name may not start with _ or model_; choose another")
        fields: dict[str, Any] = {
            name: (kind, Field(description=self.about.get(name, "")))
            for name, kind in kinds.items()
        }
        with warnings.catch_warnings(action="ignore"):  # `copy` and `json` are fair names.
            return create_model(title, __base__=_WithLists if self.listed else Table, **fields)

    def _form(self, name: str, summary: str) -> Form[Any, Any]:
        solvers = {SEARCH: partial(self._search, name)}
        solvers |= {CLAIMED: partial(self._claimed, name)} if self.claims(name) else {}
        loose = dict.fromkeys(self.approximate(name), Claim.APPROXIMATION)
        return Form(summary, partial(_with_values, self.terms, form=name), solvers, claims=loose)

    def _check(self, values: Point) -> list[str]:
        spans, policy = self.spans(values), flattened({key: values[key] for key in self.decisions})
        for name in (e for e in self.listed if spans.keys() != policy.keys()):
            if (wanted := sum(key.startswith(f"{name}.") for key in spans)) != len(values[name]):
                raise ModelError(
                    f"policy.{name}: it has {len(values[name])} entries; give {wanted}"
                )
        if broken := self.broken(values):
            at = show_point({key: values[key] for key in self.decisions} or values)
            raise ModelError(f"{broken} at {at}; choose other values")
        return [
            f"{key}: {policy[key]:.7g} is outside its range; widen that to search there"
            for key, span in spans.items()
            if not span.admits(policy[key])
        ]

    def _search(self, form: str, parameters: Table) -> Table:
        solver = self.solver(dict(parameters), form)
        if (best := solver.best()) is not None:
            return self._policy(**best)
        middle = solver.parameters | nested({k: span.at(0.5) for k, span in solver.ranges.items()})
        if broken := self.broken(middle):
            raise ModelError(
                f"{broken} in the middle of the decisions' ranges, and no other policy in them "
                "is possible; change the ranges, the constraints or the parameters"
            )
        self.terms(middle, form)
        raise ModelError("formula: it is too large to minimise; use less extreme numbers")

    def _claimed(self, form: str, parameters: Table) -> Table:
        policy = self.solver(dict(parameters), form).claimed()
        for key in (key for key, value in policy.items() if not math.isfinite(value)):
            key = f"optimum.{key.partition('.')[0]}"
            raise NoValueError(key, "look for a mistake", show_point(dict(parameters)), {})
        return self._policy(**policy)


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
