"""The best policy of one instance by its formula, and the policy that a file claims to be best."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic import ModelError
from sim.scenario.distributions import Floats
from validation.formulas.cases import Cases
from validation.formulas.form import Formulas
from validation.formulas.minimiser import FORBIDDEN, THOROUGH, Cost, Effort, minimise
from validation.formulas.values import ROUGH, Accuracy, Columns, nested
from validation.ranges import Point, Range, flattened

# How much wider a range is made at a time, if it may be; and how often.
_WIDER, _WIDER_IF_WHOLE, _WIDENINGS = 1000, 5, 2


@dataclass(frozen=True)
class Solver:
    """`ranges` and policies have a key such as `m.0` for each entry of a list.

    `costs` takes the `parameters` with many policies at once, and gives a profit as a negative
    cost. A claim gives one decision, and may use the others that come before it.
    """

    costs: Callable[[Columns], Floats]
    parameters: Point
    ranges: Mapping[str, Range]
    claims: Mapping[str, Callable[[Columns], Any]]
    formulas: Formulas | None = None

    def costs_at(self, policies: Sequence[Point]) -> Floats:
        """One for each policy: NaN for no value, and `FORBIDDEN` or more if it is ruled out."""
        columns = {key: np.array([each[key] for each in policies], float) for key in policies[0]}
        return np.broadcast_to(self._cost(columns), len(policies))

    def best(self, effort: Effort = THOROUGH) -> Point | None:
        """A claim is one more candidate. It wins a tie, since its digits are exact."""
        found, claimed = self._minimum(self._cost, self.ranges, effort), None
        if self.claims:
            with suppress(ModelError):
                claimed = self.claimed()
        is_inside = claimed and all(span.admits(claimed[key]) for key, span in self.ranges.items())
        if not (claimed and is_inside and self._cost_at(claimed) < FORBIDDEN):
            return found
        least = self._cost_at(found) if found else math.inf
        return claimed if self._cost_at(claimed) <= least + 1e-14 * abs(least) else found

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

        best = self._minimum(cost, open_, THOROUGH, has_cases=False) if open_ else {}
        values = flattened(filled(best or {key: span.at(0.5) for key, span in open_.items()}))
        return {key: float(np.ravel(values.get(key, math.nan))[0]) for key in self.ranges}

    def _columns(self, policies: Mapping[str, Any]) -> dict[str, Any]:
        """Only formulas have lists; in Python, a dot may be part of a name."""
        return self.parameters | (nested(policies) if self.formulas else dict(policies))

    def _cost(self, policies: Mapping[str, Any]) -> Floats:
        return self.costs(self._columns(policies))

    def _cost_at(self, policy: Point) -> float:
        return float(np.nan_to_num(self.costs_at([policy])[0], nan=math.inf))

    def _minimum(
        self, cost: Cost, ranges: Mapping[str, Range], effort: Effort, has_cases: bool = True
    ) -> Point | None:
        """In the ranges as given, and then in wider ones for the decisions that allow it.

        A cost that still falls at the end of the widest has no optimum out there.
        """

        def within(spans: Mapping[str, Range]) -> tuple[Point | None, float]:
            cases = cases_of(self.formulas if has_cases else None, spans, self.parameters)
            found = minimise(cost, spans, cases, effort)
            if found is None:
                return None, math.inf
            return found, cost({key: np.array([each], float) for key, each in found.items()})[0]

        best, least = within(ranges)
        keys = [key for key, span in ranges.items() if span.most and "." not in key]
        if not keys:
            return best
        for _ in range(_WIDENINGS):
            ranges = {**ranges, **{key: _widened(ranges[key]) for key in keys}}
            found, value = within(ranges)
            if found is None or value >= least or math.isclose(value, least, rel_tol=1e-9):
                break
            if not any(_is_far_out(found[key], ranges[key]) for key in keys):
                return found
        return best


def costs_of(
    formulas: Formulas, income: Collection[str], columns: Columns, accuracy: Accuracy = ROUGH
) -> Floats:
    """A `Solver`'s costs from a file's formulas: the costs less the income."""
    terms = formulas.values(columns, accuracy)
    cost = sum(-value if name in income else value for name, value in terms.items())
    breach = formulas.breaches(columns).sum(axis=0)
    return np.where(breach > 0, FORBIDDEN * (1 + breach), cost)


def one_by_one(
    function: Callable[[Point], float], keys: Collection[str], columns: Columns
) -> Floats:
    """A function of one point, at many. Those of the `keys` that are there may be arrays."""
    varying = [key for key in keys if key in columns]
    rows = np.column_stack(np.broadcast_arrays(*(columns[key] for key in varying), [0.0]))
    points = ({**columns, **dict(zip(varying, row, strict=False))} for row in rows.tolist())
    return np.array([function(each) for each in points], dtype=float)


def cases_of(formulas: Formulas | None, ranges: Mapping[str, Range], fixed: Point) -> Cases | None:
    """The cases of the formulas that a choice within the ranges can move between."""
    if formulas is None:
        return None
    varying = {key.partition(".")[0] for key in ranges}
    return Cases([each for each in formulas.switches if each.names & varying], ranges, fixed)


def _is_far_out(value: float, span: Range) -> bool:
    return value == span.high if span.whole else not 3 * span.low <= value <= span.high / 3


def _widened(span: Range) -> Range:
    if span.whole:
        return replace(span, low=min(span.low, 1), high=_WIDER_IF_WHOLE * span.high)
    return replace(span, low=span.low / _WIDER, high=_WIDER * span.high)
