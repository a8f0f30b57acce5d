"""A wrong term that is a truncated series, and the range in which it holds to 1%.

A series in x that is cut after x^n is a polynomial in x, and is off by about x^(n + 1). So x is
halved again and again, and the simulation shows how fast the gap goes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, islice

import numpy as np

from analytic import ModelError
from sim import ScenarioError
from validation.audit.findings import WITHIN, Series, columns_of
from validation.audit.points import is_corner, sample
from validation.audit.regions import Condition, Feature
from validation.audit.subject import FormulaError, Observation, Subject
from validation.ranges import Point
from validation.verdicts import Comparison

_HALVINGS, _HIGHEST_ORDER, _MOST_KEYS = 9, 6, 30
# A gap that is smaller than this share of the term is too near rounding to show an order.
_FAINTEST = 2e-9
_POOL, _ROUNDS, _NEAR = 256, 4, 0.2


@dataclass(frozen=True)
class SeriesFinder:
    """Works from the `observations`, and may `observe` about `effort` more at a time."""

    subject: Subject
    observations: Sequence[Observation]
    observe: Callable[[list[Point]], list[Observation]]
    effort: int
    seed: int

    def find(self, name: str) -> Series | None:
        """The series that this term is, if two wrong points show the same keys and order."""
        wrong = [
            each
            for each in self.observations
            if each.differs_in(name)
            and not each.is_unsettled
            and not is_corner(self.subject.ranges, each.point)
        ]
        if len(wrong) < 2 or any(each.comparisons[name].half_width for each in wrong):
            return None
        wrong.sort(key=lambda each: abs(each.comparisons[name].gap))
        first, second = wrong[len(wrong) // 2], wrong[-1 - len(wrong) // 4]
        for keys in self._suspects(name, first):
            order = self._order(name, first.point, keys)
            if order is not None and order == self._order(name, second.point, keys):
                series = self._mapped(name, Series(keys, order))
                return series if series.holds else None
        return None

    def _compared(
        self, name: str, point: Point, keys: Sequence[str], factor: float
    ) -> Comparison | None:
        point = point | {key: factor * point[key] for key in keys}
        try:
            return (
                self.observe([point])[0].comparisons.get(name)
                if self.subject.allows(point)
                else None
            )
        except (ModelError, ScenarioError):  # The point may lie outside the ranges.
            return None

    def _suspects(self, name: str, start: Observation) -> Iterator[tuple[str, ...]]:
        """The parameters whose halving narrows the gap, the most first; then pairs of them."""
        gap, shares = abs(start.comparisons[name].gap), {}
        floats = (key for key, value in start.point.items() if isinstance(value, float) and value)
        for key in [key for key in floats if key not in self.subject.decisions][:_MOST_KEYS]:
            halved = self._compared(name, start.point, [key], 0.5)
            if halved and abs(abs(halved.gap) / gap - 1) > 1e-3:
                shares[key] = abs(halved.gap) / gap
        ranked = sorted(shares, key=shares.__getitem__)
        yield from ((key,) for key in ranked if shares[key] < 0.75)
        curved = [key for key in ranked if self._degree(name, start.point, [key]) is not None]
        for pair in combinations(curved, 2):
            halved = self._compared(name, start.point, pair, 0.5)
            if halved and abs(halved.gap) < 0.6 * gap:
                yield pair

    def _order(self, name: str, point: Point, keys: Sequence[str]) -> int | None:
        gaps, shares = [], []
        for halving in range(_HALVINGS):
            term = self._compared(name, point, keys, 0.5**halving)
            if term is None or abs(term.gap) < _FAINTEST:
                break
            gaps.append(abs(term.analytic - term.simulated))
            shares.append(abs(term.gap))
        if len(gaps) < 3:
            return None
        slopes = -np.diff(np.log2(gaps))
        power, degree = round(slopes[-1]), self._degree(name, point, keys)
        is_settled = abs(slopes[-1] - power) < 0.1 and shares[-1] < 0.6 * shares[-2]
        # A gap of exactly one power is a summand that was left out, and not the rest of a series.
        has_more = np.abs(slopes - power).max() > 1e-5
        # With a series in a divisor, the term is no polynomial; one order could then be chance.
        least = 2 if self.subject.formulas else math.inf
        if degree is not None:
            least = degree + 1
        return power - 1 if is_settled and has_more and power >= least else None

    def _degree(self, name: str, point: Point, keys: Sequence[str]) -> int | None:
        """The term's degree as a polynomial in the keys, if it is one."""
        try:
            points = (
                point | {k: f * point[k] for k in keys} for f in np.linspace(0.1, 1.0, 10).tolist()
            )
            values = np.array([self.subject.claims(each).terms.get(name, 0.0) for each in points])
        except (FormulaError, ValueError):
            return None
        sizes = [np.abs(np.diff(values, n)).max() for n in range(_HIGHEST_ORDER + 2)]
        for degree in range(_HIGHEST_ORDER + 1):
            # The differences of any smooth function fade, but those of a polynomial stop at once.
            if sizes[degree + 1] < min(1e-13 * 2**degree * sizes[0], 1e-4 * sizes[degree]):
                return degree
        return None

    def _mapped(self, name: str, series: Series) -> Series:
        seen = [each for each in self.observations if name in each.comparisons]
        holds = sum(_excess(each.comparisons[name]) <= 1 for each in seen)
        region = None if series.keys[1:] or holds == len(seen) else self._region(name, series, seen)
        return replace(
            series, holds=holds, points=len(seen), region=region, limit=self._limit(name, series)
        )

    def _region(self, name: str, series: Series, seen: list[Observation]) -> str | None:
        """A bound on the key, alone or with one other value. It is tried on points at its edge."""
        (key,), pool = (
            series.keys,
            sample(self.subject.ranges, lambda _: True, _POOL, abs(self.seed) + 1),
        )
        for _ in range(_ROUNDS):
            columns = columns_of(seen)
            excess = np.array([_excess(each.comparisons[name]) for each in seen])
            # The gap is nearly a power of the key, so each point says where it would be 1%.
            reach = np.where(excess > _NEAR, excess, np.nan) ** (-1 / (series.order + 1))
            if key not in columns or not (columns[key] > 0).all() or np.isnan(reach).all():
                return None
            others = [other for other, each in columns.items() if other != key and (each > 0).all()]
            features = [
                Feature((key,)),
                *(Feature((key, e), s) for e in others for s in ("×", "/")),
            ]
            cuts = (_round_down(0.95 * np.nanmin(each.of(columns) * reach)) for each in features)
            rule = max(
                map(partial(Condition, above=False), features, cuts),
                key=lambda e: e.holds(columns).sum(),
            )
            moved = (e | {key: e[key] * rule.cut / float(rule.feature.of(e))} for e in pool)
            inside = (e for e in moved if self.subject.ranges[key].holds(e[key]) and e[key] > 0)
            fresh = self.observe(list(islice(filter(self.subject.allows, inside), 2 * self.effort)))
            fresh = [each for each in fresh if name in each.comparisons]
            if fresh and all(_excess(each.comparisons[name]) <= 1 for each in fresh):
                return str(rule)
            seen = [*seen, *fresh]
        return None

    def _limit(self, name: str, series: Series) -> float | None:
        """The gap is nearly a power, so each step can aim at 1% by that."""
        example, factor = self.subject.example, 1.0
        if not example:
            return None
        for _ in range(12):
            term = self._compared(name, example, series.keys, factor)
            if term is None or not term.gap or not term.simulated:
                return None
            excess = _excess(term)
            if 0.98 < excess <= 1:
                limit = factor * example[series.keys[0]]
                return _round_down(limit) if limit > 0 else None
            factor *= min((0.99 / excess) ** (1 / (series.order + 1)), 4.0)
        return None


def _excess(term: Comparison) -> float:
    """The gap, in units of what it may be."""
    return abs(term.analytic - term.simulated) / max(
        WITHIN * abs(term.simulated), term.allowance, 1e-300
    )


def _round_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(max(value, 1e-300))) - 1)
    return float(f"{math.floor(value / unit) * unit:.2g}")
