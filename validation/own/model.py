"""What a model file and an audit file have in common, and the `System` that either becomes."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, create_model

from analytic import Claim, ModelError
from analytic.model import Form, Model, Table, Whole
from sim.scenario.distributions import Floats
from sim.scenario.numbers import Number, worked_out
from validation.formulas.evaluating import Columns
from validation.formulas.minimising import FORBIDDEN, minimise
from validation.formulas.written import Formulas
from validation.own.optimum import cases_of, range_edges
from validation.ranges import Point, Range, show_point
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

    `ranges` covers both, with a key such as `D.0` for each entry of a list. `whole` names the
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
    def claims(self, form: str) -> Mapping[str, Callable[[Columns], Floats]]:
        """The claimed optimum of some decisions. Each may use the others that come before it."""

    def edges(self, values: Point) -> list[Edge]:
        return list(range_edges(self.decisions, values))

    @cached_property
    def system(self) -> System[Any, Any]:
        kinds = {name: self._kind(name, value) for name, value in self.example.items()}
        self._policy = self._table("Policy", {k: _kind_in(v) for k, v in self.decisions.items()})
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
            replace(system, ranges=self.ranges, formulas=self.formulas, edges=edges)
        )

    @abstractmethod
    def _completed(self, system: System[Any, Any]) -> System[Any, Any]:
        """With what only this kind of file has."""

    def _kind(self, name: str, value: Any) -> Any:
        one = Annotated[Whole, BeforeValidator(worked_out)] if name in self.whole else Number
        if isinstance(value, tuple) and self.formulas:
            return tuple[(one,) * len(value)]  # type: ignore[misc]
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
            return create_model(title, __base__=Table, **fields)

    def _form(self, name: str, summary: str) -> Form[Any, Any]:
        solvers = {SEARCH: partial(self._search, name)}
        solvers |= {CLAIMED: partial(self._claimed, name)} if self.claims(name) else {}
        loose = dict.fromkeys(self.approximate(name), Claim.APPROXIMATION)
        return Form(summary, partial(_with_values, self.terms, form=name), solvers, claims=loose)

    def _check(self, values: Point) -> list[str]:
        if broken := self.broken(values):
            at = show_point({key: values[key] for key in self.decisions} or values)
            raise ModelError(f"{broken} at {at}; choose other values")
        return [
            f"{key}: {values[key]:.7g} is outside its range; widen that to search there"
            for key, span in self.decisions.items()
            if not span.holds(values[key])
        ]

    def _search(self, form: str, parameters: Table) -> Table:
        fixed = dict(parameters)
        cases = cases_of(self.formulas.get(form), self.decisions, fixed)
        best = minimise(
            lambda policies: self.costs(fixed | dict(policies), form), self.decisions, cases
        )
        if best is None:
            middle = fixed | {key: span.at(0.5) for key, span in self.decisions.items()}
            if broken := self.broken(middle):
                raise ModelError(
                    f"{broken} in the middle of the decisions' ranges, and no other policy in them "
                    "is possible; change the ranges, the constraints or the parameters"
                )
            self.terms(middle, form)
            raise ModelError("formula: it is too large to minimise; use less extreme numbers")
        return self._policy(**best)

    def _claimed(self, form: str, parameters: Table) -> Table:
        """What the claim leaves open is searched, such as which way to round a whole number."""
        claims, fixed = self.claims(form), dict(parameters)
        open_ = {
            key: Range(0, 1, whole=True) if key in claims else span
            for key, span in self.decisions.items()
            if key not in claims or span.whole
        }

        def filled(chosen: Mapping[str, Any]) -> dict[str, Any]:
            columns = fixed | dict(chosen)
            for key, claim in claims.items():
                value = claim(columns)
                if key in open_:
                    value = np.where(chosen[key], np.ceil(value - 1e-9), np.floor(value + 1e-9))
                columns[key] = value
            return columns

        # A claim that breaks a constraint is still the claim.
        best = minimise(lambda e: np.minimum(self.costs(filled(e), form), FORBIDDEN / 2), open_)
        columns = filled(best or {key: span.at(0.5) for key, span in open_.items()})
        policy = {key: float(np.ravel(columns[key])[0]) for key in self.decisions}
        for key in (key for key, value in policy.items() if math.isnan(value)):
            raise NoValueError(f"optimum.{key}", "look for a slip", show_point(fixed), {})
        return self._policy(**policy)


def _with_values(
    function: Callable[..., Any], parameters: Table, policy: Table, *more: Any, **named: Any
) -> Any:
    return function(dict(parameters) | dict(policy), *more, **named)


def _kind_in(span: Range) -> Any:
    if not (span.whole or (span.choices and all(isinstance(e, int) for e in span.choices))):
        return Number
    least = min(span.choices) if span.choices else span.low
    return Annotated[Whole, Field(ge=min(int(least), 1))] if least >= 0 else Whole
