"""The best policy of a user's model, and the policy that its file claims to be best."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic import ModelError
from sim.scenario.distributions import Floats
from validation.formulas.evaluating import Columns, nested
from validation.formulas.minimising import FORBIDDEN, minimise
from validation.formulas.written import Formulas
from validation.own.optimum import cases_of
from validation.ranges import Point, Range

# How much wider a range is made at a time, if it may be; and how often.
_WIDER, _WIDER_IF_WHOLE, _WIDENINGS = 1000, 5, 2


@dataclass(frozen=True)
class Solver:
    """For one instance. `ranges` and policies have a key such as `m.0` for each entry of a list.

    A claim gives one decision, and may use the others that come before it.
    """

    costs: Callable[[Columns], Floats]
    parameters: Point
    ranges: Mapping[str, Range]
    claims: Mapping[str, Callable[[Columns], Any]]
    formulas: Formulas | None = None

    def best(self, tolerance: float | None = None) -> Point | None:
        """A claim is one more candidate. It wins a tie, since its digits are exact."""
        found, claimed = self._minimum(self._cost, self.ranges, tolerance), None
        with suppress(ModelError):
            claimed = self.claimed() if self.claims else None
        is_inside = claimed and all(span.admits(claimed[key]) for key, span in self.ranges.items())
        if not (claimed and is_inside and self._cost_at(claimed) < FORBIDDEN):
            return found
        least = self._cost_at(found) if found else math.inf
        return claimed if self._cost_at(claimed) <= least + 1e-14 * abs(least) else found

    def claimed(self) -> Point:
        """What the claim leaves open is searched, such as which way to round a whole number."""
        open_ = {
            key: Range(0, 1, whole=True) if key in self.claims else span
            for key, span in self.ranges.items()
            if key.partition(".")[0] not in self.claims or (key in self.claims and span.whole)
        }

        def filled(chosen: Mapping[str, Any]) -> dict[str, Any]:
            columns = self.parameters | nested(chosen)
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

        best = self._minimum(cost, open_, has_cases=False) if open_ else {}
        columns = filled(best or {key: span.at(0.5) for key, span in open_.items()})
        entries = {
            f"{k}.{i}": e
            for k, v in columns.items()
            if isinstance(v, tuple)
            for i, e in enumerate(v)
        }
        return {
            key: float(np.ravel((columns | entries).get(key, math.nan))[0]) for key in self.ranges
        }

    def _cost(self, policies: Mapping[str, Any]) -> Floats:
        return self.costs(self.parameters | nested(policies))

    def _cost_at(self, policy: Point) -> float:
        return float(
            np.nan_to_num(self._cost({k: float(v) for k, v in policy.items()}), nan=math.inf)[0]
        )

    def _minimum(
        self,
        cost: Callable[[Mapping[str, Any]], Floats],
        ranges: Mapping[str, Range],
        tolerance: float | None = None,
        has_cases: bool = True,
    ) -> Point | None:
        """In the ranges as given, and then in wider ones for the decisions that allow it.

        A cost that still falls at the end of the widest has no optimum out there.
        """

        def within(spans: Mapping[str, Range]) -> tuple[Point | None, float]:
            cases = cases_of(self.formulas if has_cases else None, spans, self.parameters)
            found = minimise(cost, spans, cases, tolerance)
            return found, math.inf if found is None else cost(
                {k: float(v) for k, v in found.items()}
            )[0]

        (best, least), keys = (
            within(ranges),
            [k for k, e in ranges.items() if e.most and "." not in k],
        )
        for _ in range(_WIDENINGS if keys else 0):
            ranges = {**ranges, **{key: _widened(ranges[key]) for key in keys}}
            found, value = within(ranges)
            if found is None or value >= least or math.isclose(value, least, rel_tol=1e-9):
                break
            if not any(_is_far_out(found[key], ranges[key]) for key in keys):
                return found
        return best


def _is_far_out(value: float, span: Range) -> bool:
    return value == span.high if span.whole else not 3 * span.low <= value <= span.high / 3


def _widened(span: Range) -> Range:
    if span.whole:
        return replace(span, low=min(span.low, 1), high=_WIDER_IF_WHOLE * span.high)
    return replace(span, low=span.low / _WIDER, high=_WIDER * span.high)
