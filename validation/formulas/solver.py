"""The best policy of one instance by its formula, and the policy that a file claims to be best."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from analytic import ModelError
from sim.expressions.tree import ExpressionError
from sim.scenario.distributions import Floats
from validation.formulas.form import Formulas
from validation.formulas.minimiser import FORBIDDEN, THOROUGH, Cost, Effort, can_try_all, minimise
from validation.formulas.objective import cases_of, costs_of
from validation.formulas.optimum.grounds import BEATEN, EXHAUSTIVE, UNBOUNDED, UNSEEN, Optimum
from validation.formulas.optimum.problem import SMALL, Problem, problem_of
from validation.formulas.optimum.search import optimum_of
from validation.formulas.trees import make, symbol
from validation.formulas.values import Columns, nested
from validation.ranges import Point, Range, flattened

__all__ = ["Solver", "cases_of", "costs_of", "one_by_one"]

# How much wider a range is made at a time, if it may be; and how often.
_WIDER, _WIDER_IF_WHOLE, _WIDENINGS = 1000, 5, 2


@dataclass(frozen=True)
class Solver:
    """`ranges` and policies have a key such as `m.0` for each entry of a list.

    `costs` takes the `parameters` with many policies at once, and gives a profit as a negative
    cost. A claim gives one decision, and may use the others that come before it. With the
    `formulas` behind the costs, of which some terms are `income`, their structure is used.
    """

    costs: Callable[[Columns], Floats]
    parameters: Point
    ranges: Mapping[str, Range]
    claims: Mapping[str, Callable[[Columns], Any]]
    formulas: Formulas | None = None
    income: Collection[str] = ()

    def costs_at(self, policies: Sequence[Point]) -> Floats:
        """One for each policy: NaN for no value, and `FORBIDDEN` or more if it is ruled out."""
        columns = {key: np.array([each[key] for each in policies], float) for key in policies[0]}
        return np.broadcast_to(self._cost(columns), len(policies))

    def best(self, effort: Effort = THOROUGH) -> Point | None:
        """The policy of the `optimum`."""
        return self.optimum(effort).policy

    def optimum(self, effort: Effort = THOROUGH) -> Optimum:
        """A claim is one more candidate, and no ground. It wins a tie: its digits are exact."""
        found = _widening(partial(self._within, effort=effort), self._cost, self.ranges)
        claimed = None
        if self.claims:
            with suppress(ModelError):
                claimed = self.claimed()
        is_inside = claimed and all(span.admits(claimed[key]) for key, span in self.ranges.items())
        if not (claimed and is_inside and self._cost_at(claimed) < FORBIDDEN):
            return found
        least, theirs = _cost_of(self._cost, found.policy), self._cost_at(claimed)
        if theirs > least + 1e-14 * abs(least):
            return found
        return Optimum(claimed, found.grounds if least - theirs <= 1e-7 * abs(theirs) else BEATEN)

    def claimed(self) -> Point:
        """What the claim leaves open is searched, such as which way to round a whole number."""
        open_: dict[str, Range] = {}
        for key, span in self.ranges.items():
            if key in self.claims:
                if span.whole:
                    open_[key] = Range(0, 1, whole=True)
            elif key.partition(".")[0] not in self.claims:
                open_[key] = span

        def filled(chosen: Mapping[str, Any]) -> dict[str, Any]:
            columns = self._columns(chosen)
            for key, claim in self.claims.items():
                value = claim(columns)
                if key in open_:
                    value = np.where(chosen[key], np.ceil(value - 1e-9), np.floor(value + 1e-9))
                columns[key] = value
            return columns

        def cost(chosen: Mapping[str, Any]) -> Floats:
            # A claim that breaks a constraint is still the claim.
            costs: Floats = np.minimum(self.costs(filled(chosen)), FORBIDDEN / 2)
            return costs

        def within(spans: Mapping[str, Range]) -> Optimum:
            return Optimum(minimise(cost, spans), UNSEEN)

        best = _widening(within, cost, open_).policy if open_ else {}
        values = flattened(filled(best or {key: span.at(0.5) for key, span in open_.items()}))
        return {key: float(np.ravel(values.get(key, math.nan))[0]) for key in self.ranges}

    def _columns(self, policies: Mapping[str, Any]) -> dict[str, Any]:
        """Only formulas have lists; in Python, a dot may be part of a name."""
        return self.parameters | (nested(policies) if self.formulas else dict(policies))

    def _cost(self, policies: Mapping[str, Any]) -> Floats:
        return self.costs(self._columns(policies))

    def _cost_at(self, policy: Point) -> float:
        return _cost_of(self._cost, policy)

    def _within(self, ranges: Mapping[str, Range], effort: Effort) -> Optimum:
        """By the formulas' structure, unless the trials are few or are enough for every policy."""
        if can_try_all(ranges, effort.trials):
            return Optimum(minimise(self._cost, ranges, effort=effort), EXHAUSTIVE)
        if self.formulas and effort.trials == math.inf:
            with suppress(ExpressionError):  # It is too large to write out.
                found = self._by_structure(self.formulas, ranges, effort)
                if found:
                    return found
        cases = cases_of(self.formulas, ranges, self.parameters)
        return Optimum(minimise(self._cost, ranges, cases, effort), UNBOUNDED if cases else UNSEEN)

    def _by_structure(
        self, formulas: Formulas, ranges: Mapping[str, Range], effort: Effort
    ) -> Optimum | None:
        """None if the parts do not add up to the costs, or a start does better."""
        if any(span.choices and span.varies for span in ranges.values()):
            return None
        # A dot would make a name an entry of a list again.
        names = {key: key.replace(".", "#") for key, span in ranges.items() if span.varies}
        fixed = {key: span.at(0) for key, span in ranges.items()}
        known = self._columns(fixed | {key: symbol(name) for key, name in names.items()})
        terms = [make("negate", e) if k in self.income else e for k, e in formulas.trees.items()]
        rules = [formulas.written_out(line.tree) for line in formulas.constraints]
        middle = self._columns({key: span.at(0.5) for key, span in ranges.items()})
        # Parts that nearly cancel must stay together, to be worked out with more digits.
        splits = len(names) > SMALL or not formulas.is_delicate(middle)
        spans = {name: ranges[key] for key, name in names.items()}
        problem = problem_of(terms, rules, spans, known, splits)
        found, grounds = optimum_of(problem, effort)
        if found is None:
            return Optimum(None, grounds)
        policy = fixed | {key: _as_given(found[name], ranges[key]) for key, name in names.items()}
        cost = self._cost_at(policy)
        if _adds_up(problem, found, cost) and cost <= _cost_of(self._cost, effort.start):
            return Optimum(policy, grounds)
        return None


def _widening(
    within: Callable[[Mapping[str, Range]], Optimum], cost: Cost, ranges: Mapping[str, Range]
) -> Optimum:
    """In the ranges as given, and then in wider ones for the decisions that allow it.

    A cost that still falls at the end of the widest has no optimum out there.
    """
    best = within(ranges)
    keys = [key for key, span in ranges.items() if span.most and "." not in key]
    if not keys:
        return best
    least = _cost_of(cost, best.policy)
    for _ in range(_WIDENINGS):
        ranges = {**ranges, **{key: _widened(ranges[key]) for key in keys}}
        found = within(ranges)
        value = _cost_of(cost, found.policy)
        if found.policy is None or value >= least or math.isclose(value, least, rel_tol=1e-9):
            break
        if not any(_is_far_out(found.policy[key], ranges[key]) for key in keys):
            return found
    return best


def _cost_of(cost: Cost, policy: Point | None) -> float:
    if policy is None:
        return math.inf
    found = cost({key: np.array([each], float) for key, each in policy.items()})
    return float(np.nan_to_num(np.ravel(found)[0], nan=math.inf, posinf=math.inf))


def _adds_up(problem: Problem, policy: Point, cost: float) -> bool:
    error = abs(problem.constant + problem.cost_at(policy) - cost)
    return error <= 1e-6 * problem.size_at(policy) + 1e-12 * abs(problem.constant)


def _as_given(value: float, span: Range) -> float:
    return round(value) if span.whole else float(value)


def one_by_one(
    function: Callable[[Point], float], keys: Collection[str], columns: Columns
) -> Floats:
    """A function of one point, at many. Those of the `keys` that are there may be arrays."""
    varying = [key for key in keys if key in columns]
    rows = np.column_stack(np.broadcast_arrays(*(columns[key] for key in varying), [0.0]))
    points = ({**columns, **dict(zip(varying, row, strict=False))} for row in rows.tolist())
    return np.array([function(each) for each in points], dtype=float)


def _is_far_out(value: float, span: Range) -> bool:
    return value == span.high if span.whole else not 3 * span.low <= value <= span.high / 3


def _widened(span: Range) -> Range:
    if span.whole:
        return replace(span, low=min(span.low, 1), high=_WIDER_IF_WHOLE * span.high)
    return replace(span, low=span.low / _WIDER, high=_WIDER * span.high)
