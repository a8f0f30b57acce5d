"""What every closed-form model offers: parameters, a policy, forms and solvers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class ModelError(ValueError):
    """Parameters or a policy that a model cannot take. The message names the key and the fix."""


class Table(BaseModel):
    """Parameters or a policy: immutable, with no unknown key, no NaN and no text for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _whole(value: Any) -> Any:
    """Let 3.0 and NumPy's integers through as the whole numbers that they are."""
    is_number = not isinstance(value, bool | str) and hasattr(value, "__float__")
    return int(value) if is_number and float(value).is_integer() else value


Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
PositiveOrInfinite = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=True)]
NonNegativeOrInfinite = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=True)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Count = Annotated[int, Field(strict=True, ge=1), BeforeValidator(_whole)]

ParametersT = TypeVar("ParametersT", bound=Table)
PolicyT = TypeVar("PolicyT", bound=Table)


class Claim(StrEnum):
    """What a formula says of one of its terms, and so how that term is judged."""

    EXACT = "exact"
    APPROXIMATION = "approximation"
    UPPER_BOUND = "upper bound"
    LOWER_BOUND = "lower bound"


@dataclass(frozen=True)
class Evaluation:
    """A policy's value under one form.

    `terms` make up the value. `figures` are other numbers that the form reports beside it, and
    `notes` are facts that are not numbers.
    """

    value: float
    terms: dict[str, float]
    figures: dict[str, float] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Form(Generic[ParametersT, PolicyT]):
    """One formula for a system, with its solvers; the first solver is the default.

    `claims` lists the terms and `figures` that are not exact. `erratum` says what is wrong with a
    form that is kept for its error. Given the parameters and a solver's name, `doubt` says why
    that solver may miss the optimum, or gives None if it cannot.
    """

    summary: str
    terms: Callable[[ParametersT, PolicyT], dict[str, float]]
    solvers: Mapping[str, Callable[[ParametersT], PolicyT]]
    figures: Callable[[ParametersT, PolicyT], dict[str, float]] | None = None
    claims: Mapping[str, Claim] = field(default_factory=dict)
    erratum: str | None = None
    doubt: Callable[[ParametersT, str], str | None] | None = None


@dataclass(frozen=True)
class Model(Generic[ParametersT, PolicyT]):
    """A system's closed forms; the first form is the default.

    With no `income`, the value is the sum of the terms and least is best. Otherwise it is the
    terms named in `income` less the rest, and greatest is best. `check` raises `ModelError` for an
    infeasible policy, and returns warnings for one that is merely unusual.
    """

    name: str
    summary: str
    source: str
    value_name: str
    parameters: type[ParametersT]
    policy: type[PolicyT]
    example: Mapping[str, Any]
    forms: Mapping[str, Form[ParametersT, PolicyT]]
    income: tuple[str, ...] = ()
    check: Callable[[ParametersT, PolicyT], list[str]] | None = None
    notes: Callable[[ParametersT, PolicyT], dict[str, Any]] | None = None

    @property
    def default_form(self) -> str:
        """The name of the first form."""
        return next(iter(self.forms))

    @property
    def maximises(self) -> bool:
        """Whether the value is a profit, so that more is better."""
        return bool(self.income)

    def form(self, name: str | None = None) -> Form[ParametersT, PolicyT]:
        """One of the model's formulas.

        Args:
            name: The form's name. By default, the first.

        Raises:
            ModelError: If there is no such form.
        """
        if name is not None and name not in self.forms:
            choices = ", ".join(self.forms)
            raise ModelError(f"form: {self.name} has no form '{name}'; choose one of {choices}")
        return self.forms[name or self.default_form]

    def weight(self, term: str) -> float:
        """The sign, 1 or -1, with which a term enters the value.

        Args:
            term: The term's name.
        """
        return -1.0 if self.maximises and term not in self.income else 1.0

    def evaluate(
        self, parameters: ParametersT, policy: PolicyT, form: str | None = None
    ) -> Evaluation:
        """Value a policy, term by term.

        Args:
            parameters: An instance of the model's `Parameters`.
            policy: An instance of its `Policy`.
            form: The form's name. By default, the first.

        Returns:
            An `Evaluation`.

        Raises:
            ModelError: If there is no such form, or the policy is not feasible.

        Examples:
            >>> from analytic.eoq import MODEL, Parameters, Policy
            >>> given = Parameters(demand_rate=1000, order_cost=50, holding_cost=2)
            >>> MODEL.evaluate(given, Policy(lot_size=100)).value
            600.0
        """
        chosen = self.form(form)
        warnings = self.check(parameters, policy) if self.check else []
        terms = {name: float(value) for name, value in chosen.terms(parameters, policy).items()}
        for name, value in terms.items():
            if not math.isfinite(value):
                raise ModelError(
                    f"policy: the term {name} comes to {value}; use less extreme numbers"
                )
        return Evaluation(
            value=math.fsum(self.weight(name) * value for name, value in terms.items()),
            terms=terms,
            figures=chosen.figures(parameters, policy) if chosen.figures else {},
            notes=self.notes(parameters, policy) if self.notes else {},
            warnings=tuple(warnings),
        )

    def solve(
        self, parameters: ParametersT, form: str | None = None, method: str | None = None
    ) -> PolicyT:
        """Find the best policy under a form.

        Args:
            parameters: An instance of the model's `Parameters`.
            form: The form's name. By default, the first.
            method: The name of one of the form's solvers. By default, the first.

        Returns:
            An instance of the model's `Policy`.

        Raises:
            ModelError: If there is no such form or method, or no policy is feasible.

        Examples:
            >>> from analytic.eoq import MODEL, Parameters
            >>> given = Parameters(demand_rate=1000, order_cost=50, holding_cost=2.5)
            >>> MODEL.solve(given).lot_size
            200.0
        """
        solvers = self.form(form).solvers
        if method is not None and method not in solvers:
            raise ModelError(
                f"method: the form {form or self.default_form} of {self.name} has no method "
                f"'{method}'; choose one of {', '.join(solvers)}"
            )
        return solvers[method or next(iter(solvers))](parameters)
