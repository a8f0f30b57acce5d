"""Proving from a law's tree that it comes round again, and with which periods."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sim.expressions.bounds import FURTHEST, Stretch
from sim.expressions.intervals import Interval, apply, hull, size
from sim.expressions.operations import COMPARE
from sim.expressions.tree import Node, make, number

SAME = 1e-11
"""Periods, or values of a law, that differ by less than this share are the same."""

_EARLIEST, _LATEST, _MOST_TURNS = 1e-9, 1e15, 10_000
_JUMPING = (*COMPARE, "floor", "ceil")


class Seasons(NamedTuple):
    """From `start` on, a law repeats after any stretch that all its `periods` go into."""

    start: float
    periods: frozenset[float]


@lru_cache(maxsize=512)
def periods_from(
    tree: Node, variable: str, since: float, tolerance: float = SAME
) -> frozenset[float] | None:
    """Those of its `Seasons`, if they provably start by then. A constant has an empty set.

    What has faded to the `tolerance`, as a share of the rest, counts as gone.
    """
    course = _Proof(variable, since).course(tree, tolerance)
    return course.periods if course and not course.slope else None


@lru_cache(maxsize=512)
def seasons_of(tree: Node, variable: str, tolerance: float = SAME) -> Seasons | None:
    """None if there is no proof. The start may be a few percent later than it need be."""
    periods = periods_from(tree, variable, 0.0, tolerance)
    if periods is not None:
        return Seasons(0.0, periods)
    early, late = _EARLIEST, _LATEST
    periods = periods_from(tree, variable, late, tolerance)
    if periods is None:
        return None
    while late > 1.03 * early:
        middle = math.sqrt(early * late)
        if periods_from(tree, variable, middle, tolerance) == periods:
            late = middle
        else:
            early = middle
    return Seasons(late, periods)


def goes_into(period: float, length: float) -> bool:
    """Whether the length is a whole number of periods."""
    turns = length / period
    return abs(turns - round(turns)) <= SAME * turns


def common_period(periods: Iterable[float]) -> float:
    """The least length that all go into. It is 0 for none, and infinite if it is out of reach."""
    common, *others = sorted(periods, reverse=True) or [0.0]
    for period in others:
        common *= Fraction(common / period).limit_denominator(_MOST_TURNS).denominator
        if not goes_into(period, common):
            return math.inf
    return common


class _Course(NamedTuple):
    """A part is `slope` times the variable, plus something with these `periods`.

    It has a `value` if it is one number for ever.
    """

    slope: float = 0.0
    periods: frozenset[float] = frozenset()
    value: float | None = None


class _Proof:
    """Finds the course of each part of a tree, from the time `since` on."""

    def __init__(self, variable: str, since: float) -> None:
        self._variable, self._since = variable, since

    def course(self, node: Node, tolerance: float) -> _Course | None:
        """None if the part has no course of that form, or none that can be proved."""
        if node.kind == "number":
            return _Course(value=node.value)
        if self._variable not in node.names:
            return _Course()
        if node.kind == "name":
            return _Course(slope=1.0)
        found = self._by_parts(node, tolerance)
        if found is None:
            values = self._narrow(node, tolerance, 0.0)
            return _Course(value=values[0]) if values else None
        return found

    def _by_parts(self, node: Node, tolerance: float) -> _Course | None:
        kind, parts = node.kind, node.parts
        if kind == "where":
            condition = self.course(parts[0], 0.0)
            if condition and condition.value is not None:
                return self.course(parts[1 if condition.value else 2], tolerance)
        if kind in ("min", "max"):
            parts = self._contenders(node)
        # Before a jump, the least remainder could still tip it.
        courses = [self.course(part, 0.0 if kind in _JUMPING else tolerance) for part in parts]
        values = [each.value for each in courses if each and each.value is not None]
        if len(values) == len(parts):
            return _Course(value=apply(kind, values))
        if (kind in ("*", "and") and 0.0 in values) or (kind == "or" and any(values)):
            return _Course(value=float(kind == "or"))
        known = [each for each in courses if each]
        if len(known) == len(parts):
            return self._halved(node) or _combined(kind, known)
        if kind in ("+", "-") and known and not known[0].slope:
            lasting, other = parts if courses[0] else parts[::-1]
            room = tolerance * size(self._values(lasting, self._since, 0.0))[0]
            if self._narrow(other, 0.0, room):
                return _Course(periods=known[0].periods)
        return None

    def _contenders(self, node: Node) -> tuple[Node, ...]:
        """The arguments of a min or a max, without those that another always beats."""
        kept = list(node.parts)
        for part in node.parts:
            others = [each for each in kept if each is not part]
            if others:
                best = make(node.kind, *others)
                beaten = make(">=" if node.kind == "min" else "<=", part, best)
                if self._narrow(beaten, 0.0, 0.0) == (1.0, 1.0):
                    kept = others
        return tuple(kept)

    def _halved(self, node: Node) -> _Course | None:
        """abs(sin(t)) and cos(t)^2 come round twice as often as the wave in them."""
        wave, last = node.parts[0], node.parts[-1]
        is_even = node.kind == "^" and last.kind == "number" and last.value % 2 == 0
        if not ((is_even or node.kind == "abs") and wave.kind in ("sin", "cos")):
            return None
        return self.course(make(wave.kind, make("*", number(2), wave.parts[0])), 0.0)

    def _narrow(self, node: Node, share: float, room: float) -> Interval | None:
        """All its values to come, if they differ by no more than this share and this room."""

        def is_narrow(values: Interval) -> bool:
            return values[1] - values[0] <= share * size(values)[0] + room

        start = self._since
        passed: tuple[float, ...] = ()
        while start < FURTHEST:
            values = hull(*self._values(node, start, FURTHEST), *passed)
            if is_narrow(values):
                return values
            # Shorter stretches have closer bounds.
            values = hull(*self._values(node, start, start), *passed)
            if not (start and is_narrow(values)):
                return None
            start, passed = 2 * start, values
        return values

    def _values(self, node: Node, start: float, width: float) -> Interval:
        return Stretch({self._variable: (start, 1.0)}, width).bounds(node).values


def _combined(kind: str, parts: list[_Course]) -> _Course | None:
    """The course of an operation, from those of its parts."""
    first, last = parts[0], parts[-1]
    if kind == "where" and last.value is not None and last.value == parts[1].value:
        return last
    periods = frozenset[float]().union(*[each.periods for each in parts])
    if not any(each.slope for each in parts):
        return _Course(0.0, periods)
    turn = {"floor": 1.0, "ceil": 1.0, "sin": math.tau, "cos": math.tau}.get(kind)
    if kind == "^" and first.value == -1.0:
        turn = 2.0
    if turn:
        slope = last.slope if kind in ("floor", "ceil") else 0.0
        return _Course(slope, periods | {turn / abs(last.slope)})
    found = _slope(kind, parts)
    return None if found is None or not math.isfinite(found) else _Course(found, periods)


def _slope(kind: str, parts: list[_Course]) -> float | None:
    """That of an operation of which some part keeps growing, if it grows evenly."""
    first, last = parts[0], parts[-1]
    if kind == "negate":
        return -first.slope
    if kind in ("+", "-"):
        return _difference(first.slope, last.slope if kind == "-" else -last.slope)
    if kind == "*" and first.value is not None:
        return first.value * last.slope
    if kind in ("*", "/") and last.value:
        return first.slope * last.value if kind == "*" else first.slope / last.value
    if kind == "where" and not first.slope:
        parts = parts[1:]
    elif kind not in (*COMPARE, "min", "max"):
        return None
    if any(_difference(each.slope, last.slope) for each in parts):
        return None
    return 0.0 if kind in COMPARE else last.slope


def _difference(one: float, other: float) -> float:
    """Slopes that differ only by rounding cancel, as in t - 7 * floor(t / 7)."""
    return 0.0 if math.isclose(one, other, rel_tol=1e-14) else one - other
