"""A model file as the subject of an audit."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from analytic import ModelError
from analytic.model import Table
from sim.scenario.distributions import Floats
from validation.audit.builtin import BuiltIn
from validation.audit.subject import FormulaError
from validation.comparison import claims_of
from validation.formulas.cases import Cases
from validation.formulas.evaluating import columns_from
from validation.formulas.minimising import FORBIDDEN
from validation.formulas.written import Formulas
from validation.judging import Claims
from validation.own.model import NoValueError
from validation.own.solving import Solver
from validation.ranges import Point, Range
from validation.system import CLAIMED, Case

_SCOUTS, _A_CASE, _MOST_TRIED = 512, 3, 24
# How far from a border a point lies, as a share of the way through its case.
_INSET = 0.005


class Written(BuiltIn):
    """Only an optimum that the file claims is contested, since lotsim's own search is no claim."""

    own_scenario = True

    def __init__(self, case: Case, ranges: Mapping[str, Any]) -> None:
        super().__init__(case := with_some_policy(case), ranges)
        declared = {key: case.system.range_of(key) for key in self.ranges if key not in ranges}
        self.ranges = {key: declared.get(key) or span for key, span in self.ranges.items()}
        self.formulas, self.claims_optimum = (
            case.formulas,
            CLAIMED in case.model.form(case.form).solvers,
        )
        self.decisions, self.example = tuple(self.instances.policy), self.instances.values

    def allows(self, point: Point) -> bool:
        try:
            return self.allows_policy(point) and bool(self.instances.at(point).experiments())
        except (ModelError, ValidationError):
            return False

    def allows_policy(self, point: Point) -> bool:
        try:
            case = self.instances.at(point)
            assert case.model.check is not None
            case.model.check(case.parameters, case.policy)
        except (ModelError, ValidationError):
            return False
        return True

    def claims(self, point: Point) -> Claims:
        case = self.instances.at(point)
        try:
            return claims_of(case)
        except NoValueError as error:
            terms = {name: 0.0 if math.isnan(each) else each for name, each in error.terms.items()}
            stand_in = Claims(terms, weight=case.model.weight) if terms else None
            raise FormulaError(f"fails in {error.key}: {error.reason}", stand_in) from None

    def optimum(self, point: Point) -> Point | None:
        try:
            return replace(self.instances.unsolved(point), method=CLAIMED).policy_values()
        except NoValueError as error:
            raise FormulaError(f"has no value for {error.key.rpartition('.')[2]}") from None
        except ValidationError:
            raise FormulaError("gives a count that is too small") from None

    def costs(self, point: Point, policies: Sequence[Point]) -> list[float]:
        solver = self._solver(point)
        costs = solver.costs(solver.parameters | columns_from(policies))
        return [each if each < FORBIDDEN else math.inf for each in costs.tolist()]

    def best(self, point: Point, spans: Mapping[str, Range]) -> Point | None:
        return replace(self._solver(point), ranges=spans, claims={}).best()

    def _solver(self, point: Point) -> Solver:
        case = self.instances.unsolved(point)
        assert case.system.solver is not None
        solver: Solver = case.system.solver(dict(case.parameters), case.form)
        return solver

    def aimed(self, seed: int, formulas: Formulas | None = None) -> list[Point]:
        """Points inside each case of the formulas and just inside its borders, rare cases first."""
        formulas = formulas or self.formulas
        if not (formulas and formulas.switches and any(e.varies for e in self.ranges.values())):
            return []
        cases, generator = (
            Cases(formulas.switches, self.ranges, {}),
            np.random.default_rng(abs(seed)),
        )
        known = generator.random((_SCOUTS, len(self.ranges)))
        # A line between two points that the constraints allow mostly stays allowed.
        is_allowed = ~formulas.breaches(cases.columns(known)).any(axis=0)
        known = known[np.broadcast_to(is_allowed, len(known))] if is_allowed.sum() > 16 else known
        middles, borders = cases.explore(known, generator, _INSET)
        every = np.concatenate([known, middles, borders])
        numbers = cases.numbers(every)
        usual, inner, outer = np.split(numbers, np.cumsum([len(known), len(middles)]))
        rarest = sorted(np.unique(numbers), key=lambda number: (usual == number).sum())
        groups = [
            self._allowed(shares[labels == number])
            for number in rarest[:_MOST_TRIED]
            for shares, labels in ((middles, inner), (borders, outer))
        ]
        return [point for row in itertools.zip_longest(*groups) for point in row if point]

    def _allowed(self, shares: Floats) -> list[Point]:
        spans = self.ranges.items()
        rows = shares[:_MOST_TRIED].tolist()
        points = ({k: span.at(e) for (k, span), e in zip(spans, row, strict=True)} for row in rows)
        return list(itertools.islice(filter(self.allows, points), _A_CASE))


def with_some_policy(case: Case) -> Case:
    """Its own or its optimum; for a formula with no value anywhere, the middle of the ranges."""
    with suppress(NoValueError):
        return case.solved()
    return replace(case, policy=middle_policy(case))


def middle_policy(case: Case) -> Table:
    assert case.system.solver is not None
    spans = case.system.solver(dict(case.parameters), case.form).ranges
    middle = {key: span.at(0.5) for key, span in spans.items()}
    policy: Table = case.model.policy(**middle)
    return policy
