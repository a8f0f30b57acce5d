"""An audit file, or the same functions given in Python, as a `System`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from analytic import Model, ModelError
from sim import Scenario
from sim.results import Basis
from sim.scenario.distributions import Floats
from sim.scenario.money import Category
from validation.audit.definitions import Definitions, caller, explain
from validation.audit.points import sample
from validation.audit.subject import check_keys
from validation.formulas.minimiser import FORBIDDEN
from validation.formulas.solver import one_by_one
from validation.formulas.values import Columns
from validation.own.cash import PROFIT, TOTAL, cash_for, check_salvage, is_income, model_experiments
from validation.own.system import OwnSystem, values_in
from validation.probes import Cash
from validation.ranges import Point, Range, range_from, show_point
from validation.system import DEFAULT_FORM, Case, Experiment, NoValueError, Operation
from validation.systems.registry import system_named

_SCOUTS = 32


@dataclass(frozen=True)
class _ModelOfFunctions(Model[Any, Any]):
    """A function may first give a term at any point, so `is_income` grows as terms are seen."""

    is_income: dict[str, bool] = field(default_factory=dict)

    def weight(self, term: str) -> float:
        return 1.0 if self.is_income.get(term, False) == self.maximises else -1.0


class AuditFileSystem(OwnSystem):
    """It loads even if the formula or the optimum fails, since that is for an audit to find.

    A parameter that the example leaves out is in the middle of its range. With no `decisions`
    given, they are those of the optimum; or else they are `guessed`, as those that only set the
    policy.
    """

    has_example = False

    def __init__(
        self,
        name: str,
        summary: str,
        given: Definitions,
        surroundings: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self.name, self.summary = name, summary
        self._given, self._surroundings = given, surroundings
        self.forms = {DEFAULT_FORM: "As the file gives it"}
        self.ranges = {key: range_from(key, each) for key, each in given.ranges.items()}
        self.states_example = bool(given.example)
        self.own_scenario = not isinstance(given.scenario, str)
        self._bind_functions()
        with self._running():
            self._typical = self._choose_example()
            scouts = self._scouts()
            self._find_terms(scouts)
            self._find_decisions(scouts)
        self.example = {k: v for k, v in self._typical.items() if k not in self.decisions}
        self.policy = {k: v for k, v in (given.example or {}).items() if k in self.decisions}
        self.whole = frozenset(key for key in self.example if _counts(self.ranges[key]))
        self.basis = given.basis or Basis.AVERAGE
        if self._built_in:
            self.basis = self._built_in.experiments()[0].basis
        super().__init__()
        self.model = _ModelOfFunctions(**vars(self.model), is_income=self._is_income)
        if self._built_in and self._built_in.system.operation:
            self.operation = self._operation

    def check_example(self) -> None:
        """Raise if a function fails at the example, where all commands but `audit` start.

        Those commands also need a field of a table for each name.
        """
        self._refuse_reserved(self.ranges)
        with self._running():
            self._experiments(self._typical, DEFAULT_FORM)
            self._optimum_at(self._typical)

    def surroundings(self) -> AbstractContextManager[object]:
        """The modules that lie beside the file."""
        return self._surroundings()

    def with_some_policy(self, case: Case) -> Case:
        """Its own, or else the example's. Nothing is solved, as the formula may be slow."""
        if case.policy is not None:
            return case
        decisions = {key: self._typical[key] for key in self.decisions}
        return replace(case, policy=self.model.policy.model_construct(**decisions))

    def values_of(self, case: Case) -> Point:
        """In the order of `ranges`. A value may be anything that a list of choices holds."""
        return self._typed(values_in(case))

    def case_at(self, case: Case, point: Point) -> Case:
        """Values go to the functions unchecked, so a stated optimum of 12.6 is not rounded."""
        changes = {key: point[key] for key in self.example if key in point}
        moved = replace(case, parameters=case.parameters.model_copy(update=changes), policy=None)
        decisions = {key: point[key] for key in self.decisions if key in point}
        if self.decisions and not decisions:
            return moved
        if len(decisions) < len(self.decisions):
            decisions = moved.decisions() | decisions
        return replace(moved, policy=self.model.policy.model_construct(**decisions))

    def allows(self, case: Case) -> bool:
        """Whether the constraints hold. A scenario that fails there is a fault of the file."""
        return not self._broken(values_in(case))

    def states_optimum(self, form: str) -> bool:
        """Whether the file defines `optimum`."""
        return self._given.optimum is not None

    def stated_optimum(self, case: Case) -> Point | None:
        """Just what `optimum` returns, so any other decision stays as it is."""
        with self._running():
            return self._optimum_at(self.values_of(case)) or None

    def _terms(self, values: Point, form: str) -> dict[str, float]:
        with self._running():
            return self._terms_at(self._typed(values))

    def _costs(self, columns: Columns, form: str) -> Floats:
        def cost(point: Point) -> float:
            if not self._holds(point):
                return FORBIDDEN
            try:
                terms = self._terms_at(point)
            except NoValueError:
                return math.nan
            return math.fsum(-v if self._is_income[name] else v for name, v in terms.items())

        return self._for_each(cost, columns)

    def _broken(self, values: Point) -> str | None:
        with self._running():
            return None if self._holds(self._typed(values)) else "constraints: one does not hold"

    def _experiments(self, values: Point, form: str) -> Sequence[Experiment]:
        point = self._typed(values)
        with self._running():
            names = self._names_at(point)
            if self._built_in:
                return model_experiments(self._built_in_at(point), names)
            scenario = self._build(point)
        if self._given.basis is None and scenario.money.discount_rate:
            raise ModelError(
                'basis: missing, and the scenario discounts; set it to "present_value" or '
                '"annuity" to say what the formula gives'
            )
        check_salvage(scenario, is_profit=bool(self.income))
        terms = {name: cash_for(name, scenario, self._given.terms) for name in names}
        # A formula for cost need not mention sales.
        beside = {"revenue": Cash(Category.REVENUE)}
        return [Experiment(scenario, Basis(self.basis), terms, beside)]

    def _approximate(self, form: str) -> Sequence[str]:
        names = self._given.approximate
        return [names] if isinstance(names, str) else names

    def _claims(self, form: str) -> Mapping[str, Callable[[Columns], Floats]]:
        def claim(key: str, point: Point) -> float:
            return float(self._optimum_at(point).get(key, math.nan))

        return {key: partial(self._for_each, partial(claim, key)) for key in self._stated}

    def _operation(self, parameters: Any, policy: Any, form: str) -> Operation:
        """That of the built-in model, in which only this file's decisions are re-tuned."""
        case = self._built_in_at(self._typed(dict(parameters) | dict(policy)))
        assert case.system.operation is not None
        operation = case.system.operation(case.parameters, case.policy, case.form)
        if bool(self.income) != case.model.maximises:
            raise ModelError(
                f"formula: to stress it, give {case.model.name}'s {case.model.value_name}"
            )
        tunable = tuple(key for key in operation.tunable if key in self.decisions)
        return replace(operation, tunable=tunable, formula_at=None)

    # Calling the file's functions.

    def _bind_functions(self) -> None:
        given, known = self._given, list(self.ranges)
        self._built_in: Case | None = None
        if isinstance(given.scenario, str):
            self._built_in = system_named(given.scenario).example_case(given.form).solved()
            check_keys(self._built_in, known)
            self._built_in_values = self._built_in.values()
            unranged = self._built_in_values.keys() - {*known, *self._built_in.policy_values()}
            self.held = {k: v for k, v in self._built_in_values.items() if k in unranged}
            self._latest: tuple[Point, Case] = {}, self._built_in
            known = [*self._built_in_values, *self._built_in.model.parameters.model_fields]
        else:
            self._scenario = caller("scenario", given.scenario, known)
        self._constraints = [(rule, caller("constraints", rule, known)) for rule in given.rules]
        self._formula = caller("formula", given.formula, known)
        if given.optimum is not None:
            self._optimum = caller("optimum", given.optimum, known)

    @contextmanager
    def _running(self) -> Iterator[None]:
        with self._surroundings(), np.errstate(all="ignore"):
            yield

    def _typed(self, values: Mapping[str, Any]) -> Point:
        """As the file's functions expect them: all there, and whole numbers as `int`."""
        point = {}
        for key, usual in self._typical.items():
            value = values.get(key, usual)
            is_count = isinstance(value, float) and isinstance(usual, Integral) and value % 1 == 0
            point[key] = int(value) if is_count else value
        return point

    def _for_each(self, function: Callable[[Point], float], columns: Columns) -> Floats:
        with self._running():
            return one_by_one(lambda row: function(self._typed(row)), self.decisions, columns)

    def _built_in_at(self, point: Point) -> Case:
        """The latest is remembered, since a decision with no range takes a solve."""
        assert self._built_in is not None
        latest, case = self._latest
        if point != latest:
            case = self._built_in.at(point).solved()
            self._latest = point, case
        return case

    def _arguments(self, point: Point) -> Point:
        """For a built-in model, all its parameters and decisions, not only those that vary."""
        if self._built_in is None:
            return point
        case = self._built_in_at(point)
        return self._built_in_values | dict(case.parameters) | case.policy_values() | point

    def _holds(self, point: Point) -> bool:
        if self._built_in:
            try:
                case = self._built_in_at(point)
            except (ValueError, ArithmeticError):
                return False
            if not case.system.allows(case):
                return False
        arguments = self._arguments(point)
        for rule, check in self._constraints:
            try:
                if not check(arguments):
                    return False
            except Exception as error:
                where = f"{explain(error, rule)} at {show_point(point)}"
                raise ModelError(f"constraints: {where}; fix the constraint") from None
        return True

    def _terms_at(self, point: Point) -> dict[str, float]:
        terms = self._answer_at(point)
        for name in terms:
            if name not in self._is_income:
                self._is_income[name] = self._earns(name, point)
        return terms

    def _names_at(self, point: Point) -> list[str]:
        """Of its terms. Where the formula fails, the system is still there to be looked at."""
        try:
            return list(self._terms_at(point))
        except NoValueError:
            if point == self._typical or not self.own_scenario:
                raise
            return list(self._is_income)

    def _answer_at(self, point: Point) -> dict[str, float]:
        arguments = self._arguments(point)
        try:
            answer = self._formula(arguments)
        except Exception as error:
            failure = f"raises {explain(error, self._given.formula)}"
            raise _no_value("formula", failure, point) from None
        terms = dict(answer) if isinstance(answer, Mapping) else {TOTAL: answer}
        _check_finite("formula", terms, point)
        if not terms or (len(terms) > 1 and {TOTAL, PROFIT} & terms.keys()):
            raise ModelError(f"formula: return its terms, or '{TOTAL}' or '{PROFIT}' alone")
        for name in self._approximate(DEFAULT_FORM):
            if name not in terms:
                raise ModelError(f"approximate: there is no term '{name}'; use {', '.join(terms)}")
        return {str(name): float(value) for name, value in terms.items()}

    def _optimum_at(self, point: Point) -> Point:
        if self._given.optimum is None:
            return {}
        arguments = self._arguments(point)
        try:
            decisions = self._optimum(arguments)
        except Exception as error:
            failure = f"raises {explain(error, self._given.optimum)}"
            raise _no_value("optimum", failure, point) from None
        if not isinstance(decisions, Mapping) or not decisions or decisions.keys() - self.ranges:
            raise ModelError('optimum: return decisions that have a range, as in {"lot": 40.0}')
        _check_finite("optimum", decisions, point)
        return dict(decisions)

    def _build(self, point: Point) -> Scenario:
        assert callable(self._given.scenario)
        try:
            return Scenario.model_validate(self._scenario(point))
        except Exception as error:
            raise ModelError(
                f"scenario: {explain(error, self._given.scenario)} at {show_point(point)}; "
                "fix it, or rule such points out with a constraint"
            ) from None

    # What the file does not declare, found by trying its functions.

    def _choose_example(self) -> Point:
        """The middle of the ranges, or as much of it as the constraints allow."""
        given = dict(self._given.example or {})
        middle = {key: span.at(0.5) for key, span in self.ranges.items()} | given
        if self._holds(middle):
            return middle
        try:
            found = sample(self.ranges, lambda each: self._holds(each | given), _SCOUTS, 0)
        except ModelError:
            return middle  # A command that uses the example will say that it is not allowed.
        point = found[-1] | given
        for key, value in middle.items():
            if self._holds(point | {key: value}):
                point = point | {key: value}
        return point

    def _scouts(self) -> list[Point]:
        """Allowed points all over the ranges. `sample` is slow to import, so it comes last."""
        rows = np.random.default_rng(0).random((_SCOUTS, len(self.ranges))).tolist()
        spans = self.ranges.values()
        points = [dict(zip(self.ranges, map(Range.at, spans, row), strict=True)) for row in rows]
        allowed = [point for point in (self._typical, *points) if self._holds(point)]
        return allowed or sample(self.ranges, self._holds, _SCOUTS, 0)

    def _find_terms(self, scouts: Sequence[Point]) -> None:
        """A formula may give some terms at only some points."""
        self._is_income: dict[str, bool] = {}
        for point in scouts:
            with suppress(NoValueError):
                self._terms_at(point)
        self.income = tuple(name for name, is_income in self._is_income.items() if is_income)

    def _earns(self, name: str, point: Point) -> bool:
        if name == PROFIT:
            return True
        stated = self._given.terms.get(name)
        category = stated.category if stated else name.replace(" ", "_").split("_")[-1]
        if category == Category.SALVAGE and not self._built_in:
            return is_income(Cash(Category.SALVAGE), self._build(point))
        return category == Category.REVENUE if stated else name.endswith(Category.REVENUE)

    def _find_decisions(self, scouts: Sequence[Point]) -> None:
        self._stated: dict[str, Any] = {}
        for point in scouts:
            with suppress(NoValueError):
                self._stated |= self._optimum_at(point)
        self.guessed = self._given.decisions is None and not self._stated
        named = {*(self._given.decisions or ()), *self._stated}
        self.decisions = {}
        for key, span in self.ranges.items():
            is_number = all(isinstance(each, Real) for each in span.choices)
            if key in named and not is_number:
                raise ModelError(f"ranges.{key}: a decision must be a number; list numbers only")
            if key in named or (self.guessed and is_number and self._only_sets_policy(key)):
                self.decisions[key] = span

    def _only_sets_policy(self, key: str) -> bool:
        if self._built_in:
            return key in self._built_in.policy_values()
        typical, span = self._typical, self.ranges[key]
        for value in map(span.at, (0.45, 0.55, 0.0, 1.0)):
            if value != typical[key] and self._holds(typical | {key: value}):
                # A scenario that fails is reported where it is needed.
                with suppress(ModelError):
                    rules, world = _parts(self._build(typical))
                    other_rules, other_world = _parts(self._build(typical | {key: value}))
                    return rules != other_rules and world == other_world
        return False


def _counts(span: Range) -> bool:
    """Whether it holds several values, all of them whole."""
    is_whole = span.whole or (bool(span.choices) and all(type(e) is int for e in span.choices))
    return is_whole and span.varies


def _no_value(function: str, failure: str, point: Point) -> NoValueError:
    return NoValueError(f"{function}: no value at {show_point(point)}: it {failure}", failure, {})


def _check_finite(function: str, answers: Mapping[str, Any], point: Point) -> None:
    for name, value in answers.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise _no_value(function, f"gives {value} for {name}", point)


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
