"""A user's own functions as the subject of an audit."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from analytic import Claim, ModelError
from sim import Scenario
from sim.results import Basis
from sim.scenario.money import Category
from validation.audit.builtin import Instances
from validation.audit.calling import Function, caller, explain
from validation.audit.subject import FormulaError, Subject
from validation.judging import Claims
from validation.own.cash import PROFIT, TOTAL, cash_for, is_income, model_experiments
from validation.probes import Cash
from validation.ranges import Point, range_from, show_point
from validation.system import Case, Experiment
from validation.systems.registry import model_names, system_named


@dataclass(frozen=True)
class Formula:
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


class Own(Subject):
    def __init__(
        self,
        given: Formula,
        surroundings: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self._surroundings, self.own_scenario = surroundings, not isinstance(given.scenario, str)
        if not isinstance(given.ranges, Mapping) or not given.ranges:
            raise ModelError('ranges: give a dictionary, such as {"demand": (100.0, 900.0)}')
        if given.basis is not None and given.basis not in list(Basis):
            raise ModelError(f"basis: there is no '{given.basis}'; use {', '.join(Basis)}")
        if not isinstance(given.terms, Mapping) or not all(
            isinstance(cash, Cash) for cash in given.terms.values()
        ):
            raise ModelError('terms: give a dictionary, such as {"rent": Cash("holding", "shop")}')
        self._given, self.usual, self.claims_optimum = given, {}, given.optimum is not None
        self.ranges = {key: range_from(key, each) for key, each in given.ranges.items()}
        self.instances = self._built_in()
        known = list(self.ranges)
        if self.instances:
            known = [*self.instances.values, *self.instances.case.model.parameters.model_fields]
        else:
            self._scenario = caller("scenario", given.scenario, known)
        rules = (
            given.constraints if isinstance(given.constraints, Sequence) else [given.constraints]
        )
        self._constraints = [(rule, caller("constraints", rule, known)) for rule in rules]
        self._formula = caller("formula", given.formula, known)
        self._optimum = None if given.optimum is None else caller("optimum", given.optimum, known)

    def surroundings(self) -> AbstractContextManager[object]:
        return self._surroundings()

    def allows(self, point: Point) -> bool:
        if self.instances and not self.instances.allows(point):
            return False
        values = self._values(point)
        for rule, check in self._constraints:
            try:
                if not check(values):
                    return False
            except Exception as error:
                where = f"{explain(error, rule)} at {show_point(point)}"
                raise ModelError(f"constraints: {where}; fix the constraint") from None
        return True

    def claims(self, point: Point) -> Claims:
        values = self._values(point)
        try:
            answer = self._formula(values)
        except Exception as error:
            raise FormulaError(f"raises {explain(error, self._given.formula)}") from None
        terms = dict(answer) if isinstance(answer, Mapping) else {TOTAL: answer}
        for name, value in terms.items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise FormulaError(f"gives {value} for {name}")
        if not terms or (len(terms) > 1 and {TOTAL, PROFIT} & terms.keys()):
            raise ModelError(f"formula: return its terms, or '{TOTAL}' or '{PROFIT}' alone")
        loose = self._given.approximate
        for name in (loose := [loose] if isinstance(loose, str) else loose):
            if name not in terms:
                raise ModelError(f"approximate: there is no term '{name}'; use {', '.join(terms)}")
        # The value is always a cost, so that least is best.
        income = {PROFIT, *(name for name in terms if self._is_income(name, point))}
        return Claims(
            terms={str(name): float(value) for name, value in terms.items()},
            kinds=dict.fromkeys(loose, Claim.APPROXIMATION),
            weight=lambda name: -1.0 if name in income else 1.0,
        )

    def experiments(self, point: Point, claims: Claims) -> Sequence[Experiment]:
        if self.instances:
            return model_experiments(self.instances.at(point), claims)
        scenario = self._build(point)
        if self._given.basis is None and scenario.money.discount_rate:
            raise ModelError(
                'basis: missing, and the scenario discounts; set it to "present_value" or '
                '"annuity" to say what the formula gives'
            )
        terms = {name: cash_for(name, scenario, self._given.terms) for name in claims.terms}
        # A formula for cost need not mention sales.
        beside = {"revenue": Cash(Category.REVENUE)}
        return [Experiment(scenario, Basis(self._given.basis or Basis.AVERAGE), terms, beside)]

    def optimum(self, point: Point) -> Point | None:
        if self._optimum is None or self._given.optimum is None:
            return None
        values = self._values(point)
        try:
            decisions = self._optimum(values)
        except Exception as error:
            raise FormulaError(f"raises {explain(error, self._given.optimum)}") from None
        if not isinstance(decisions, Mapping) or not decisions or decisions.keys() - self.ranges:
            raise ModelError('optimum: return decisions that have a range, as in {"lot": 40.0}')
        for key, value in decisions.items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise FormulaError(f"gives {value} for {key}")
        return dict(decisions)

    def _is_income(self, name: str, point: Point) -> bool:
        stated = self._given.terms.get(name)
        category = stated.category if stated else str(name).replace(" ", "_").split("_")[-1]
        if category == Category.SALVAGE and not self.instances:
            return is_income(Cash(Category.SALVAGE), self._build(point))
        return category == Category.REVENUE if stated else str(name).endswith(Category.REVENUE)

    def _built_in(self) -> Instances | None:
        name, given = self._given.scenario, self._given
        if not isinstance(name, str):
            if given.form:
                raise ModelError("form: it applies to a built-in model only; remove it")
            return None
        if name not in model_names():
            raise ModelError(
                f"scenario: there is no model '{name}'; use {', '.join(model_names())}"
            )
        if given.terms or given.basis:
            raise ModelError(f"terms: {name} has its own terms and basis; remove yours")
        system = system_named(name)
        model = system.model
        model.form(given.form)
        case = Case(system, model.parameters(**model.example), given.form or model.default_form)
        instances = Instances(case)
        instances.check_keys(list(self.ranges))
        return instances

    def _values(self, point: Point) -> Point:
        """For a built-in model, all its parameters and decisions, not only those that vary."""
        if self.instances is None:
            return point
        case = self.instances.at(point)
        return self.instances.values | dict(case.parameters) | case.policy_values() | point

    def _build(self, point: Point) -> Scenario:
        assert callable(self._given.scenario)
        try:
            return Scenario.model_validate(self._scenario(point))
        except Exception as error:
            raise ModelError(
                f"scenario: {explain(error, self._given.scenario)} at {show_point(point)}; "
                "fix it, or rule such points out with a constraint"
            ) from None
