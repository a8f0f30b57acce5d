"""What is audited, and what an audit learns of it at one point."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from analytic import Claim, ModelError
from sim import Scenario
from sim.errors import choices
from validation.audit.borders import points_in_cases
from validation.audit.caveats import Shortage
from validation.audit.default_ranges import above_zero, around_decision, around_parameter
from validation.claims import Claims, claims_of
from validation.comparison import (
    Agreement,
)
from validation.formulas.form import Formulas
from validation.formulas.solver import Solver
from validation.ranges import Point, Range, range_from
from validation.search.crossings import Crossings
from validation.system import Case, Experiment, NoValueError
from validation.verdicts import Comparison, Verdict

_LARGEST_COUNT = 100
_MOST_JUMPS, _BESIDE = 4, 0.005


class FormulaError(Exception):
    """The formula raised, or gave something that is not a finite number.

    A `stand_in` names its terms, so that the system can still be simulated there.
    """

    def __init__(self, reason: str, stand_in: Claims | None = None) -> None:
        super().__init__(reason)
        self.stand_in = stand_in


class Subject:
    """A case of any `System`, with a range for each of its values.

    A value keeps the range that `ranges` or its file gives it, or else varies about the case's;
    `unranged` names those parameters. `usual` holds the values that need no mention in a
    counterexample. A model file also gives its `formulas` as trees. The `example` is a point to
    test, for a model file and for an approximation.
    """

    def __init__(self, case: Case, ranges: Mapping[str, Any]) -> None:
        self.system, self.formulas = case.system, case.formulas
        self.own_scenario = case.system.own_scenario
        self.case = case = self.system.with_some_policy(case)
        check_keys(case, ranges)
        values = case.values()
        self.decisions = tuple(case.policy_values())
        given = {
            key: range_from(key, ranges[key]) if key in ranges else self.system.range_of(key)
            for key in values
        }
        # With a parameter at 0, the optimum may lie far beyond the ranges.
        inside = values | {
            key: span.at(0.5) for key, span in given.items() if span and not span.holds(values[key])
        }
        self.ranges = {key: span or self._around(key, inside) for key, span in given.items()}
        self.unranged = [key for key in self.parameters_of(values) if not given[key]]
        kinds = case.model.form(case.form).claims.values()
        self.is_approximate = Claim.APPROXIMATION in kinds
        is_tested = bool(self.formulas) or (self.is_approximate and self.system.states_example)
        self.example = values if is_tested else {}
        # An approximation must hold at its example, unless the caller's ranges leave that out.
        binding = ranges if self.is_approximate else values.keys() - {*self.unranged}
        self.tests_example = is_tested and all(self.ranges[k].holds(values[k]) for k in binding)
        self.usual = self.parameters_of(values) if self.system.has_example else {}

    def _around(self, key: str, values: Point) -> Range:
        value = values[key]
        if key in self.decisions:
            return around_decision(value)
        if key in self.system.tied_counts:
            return Range(choices=(value,))
        if value == 0 and isinstance(value, float):
            return above_zero(self.case, values, key, self.allows)
        return around_parameter(value)

    @property
    def possible_counts(self) -> list[str]:
        """The parameters with no range whose small whole values the system takes as any others."""
        values = self.case.values()
        numbers = (key for key in self.unranged if isinstance(values[key], float))
        return [key for key in numbers if values[key] in range(1, _LARGEST_COUNT + 1)]

    def is_in_default_ranges(self, point: Point) -> bool:
        """The example is not, if one of its parameters is 0."""
        return all(self.ranges[key].holds(point[key]) for key in self.unranged)

    def parameters_of(self, point: Point) -> Point:
        """The point without its decisions."""
        return {key: value for key, value in point.items() if key not in self.decisions}

    def allows(self, point: Point) -> bool:
        """Whether the point may be tested. The formula need not have a value there."""
        try:
            case = self.case.at(point)
        except (ModelError, ValidationError):
            return False
        return self.system.allows(case)

    def claims(self, point: Point) -> Claims:
        """Raises `FormulaError` if the formula has no value there."""
        try:
            return claims_of(self.case.at(point), is_exact=True)
        except NoValueError as error:
            terms = {name: 0.0 if math.isnan(each) else each for name, each in error.terms.items()}
            stand_in = Claims(terms, weight=self.case.model.weight) if terms else None
            raise FormulaError(error.failure, stand_in) from None
        except ArithmeticError as error:
            raise FormulaError(f"raises {error!r}") from None

    def experiments(self, point: Point) -> Sequence[Experiment]:
        """The simulations that test the formula there."""
        return self.case.at(point).experiments()

    def optimum(self, point: Point) -> Point | None:
        """The decisions that are stated to be best, if any are. Raises `FormulaError`."""
        try:
            return self.system.stated_optimum(self.case.at(point))
        except NoValueError as error:
            raise FormulaError(error.failure) from None

    def solver(self, point: Point, ranges: Mapping[str, Range]) -> Solver:
        """A search of these decisions by the formula alone, with the rest as at the point."""
        case = self.case.at(point)
        solver = self.system.solver(case)
        fixed = solver.parameters | dict(case.solved().policy or {})
        return replace(solver, parameters=fixed, ranges=ranges, claims={})

    def beside_jumps(self) -> list[Point]:
        """The example, on either side of each jump of its system that `solve` could reach.

        A formula that forgets a price break has no case there, to draw a point to it.
        """
        if not (self.formulas and self.tests_example):
            return []
        spans = {key: self.ranges[key] for key in self.decisions}

        def scenarios(point: Point) -> list[Scenario]:
            return [each.scenario for each in self.experiments(point)]

        points = []
        for each in Crossings(scenarios, spans).at(self.example)[:_MOST_JUMPS]:
            step = 1 if spans[each.key].whole else _BESIDE * each.value
            values = filter(spans[each.key].admits, (each.value - step, each.value + step))
            points += [self.example | {each.key: value} for value in values]
        return list(filter(self.allows, points))

    def aimed(self, seed: int, formulas: Formulas | None = None) -> list[Point]:
        """Allowed points in the cases of its formulas, or of others in the same names."""
        formulas = formulas or self.formulas
        return points_in_cases(formulas, self.ranges, self.allows, seed) if formulas else []


def check_keys(case: Case, ranges: Iterable[str]) -> None:
    """Refuse a range for anything but one of the case's values."""
    known = case.values()
    for key in ranges:
        if key not in known:
            fix = choices(key, known)
            raise ModelError(f"ranges.{key}: {case.model.name} has no such number; {fix}")


@dataclass(frozen=True)
class Observation:
    """`failure` says why the formula has no value at the point; otherwise it was compared.

    With `part_cycle`, a term is inconclusive because of where the run begins and ends.
    `measured` has the simulated terms, even for some failures. A point is `left_out`, for that
    reason, if it is no instance of the model. It stands in for one at a `limit`, if that is given.
    """

    point: Point
    claims: Claims | None = None
    agreement: Agreement | None = None
    failure: str | None = None
    part_cycle: bool = False
    shortages: tuple[Shortage, ...] = ()
    measured: tuple[Comparison, ...] = ()
    left_out: str | None = None
    limit: str | None = None

    @property
    def comparisons(self) -> dict[str, Comparison]:
        """Each term and check by name; none if the formula failed."""
        found = (*self.agreement.terms, *self.agreement.checks) if self.agreement else ()
        return {each.name: each for each in found}

    @property
    def is_unsettled(self) -> bool:
        """Whether a long run never repeated or never forgot its start, so that it is rough."""
        return bool(self.agreement and self.agreement.unsettled)

    def differs_in(self, name: str) -> bool:
        """Whether that term or check was compared here, and found wrong."""
        return name in self.comparisons and self.comparisons[name].verdict is Verdict.DIFFERS
