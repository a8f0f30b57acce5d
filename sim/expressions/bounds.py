"""What a law can do over a whole stretch of time, and not just at some points of it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sim.expressions import intervals
from sim.expressions.intervals import ANYTHING, ZERO, Interval, apply, hull, negated, plus, times
from sim.expressions.operations import COMPARE, entries_of
from sim.expressions.tree import Node

FURTHEST = 1e30
"""No time, count or level of a run is taken to pass this."""


class Bounds(NamedTuple):
    """The `values` and `slopes` of a tree over a stretch, and its value at the `start` or NaN."""

    values: Interval
    slopes: Interval = ANYTHING
    start: float = math.nan

    @property
    def is_fixed(self) -> bool:
        """Whether it has just one value."""
        return self.values[0] == self.values[1]


class Doubt(NamedTuple):
    """A switch that may flip: not before the offset `soonest`, and surely by `latest`."""

    node: Node
    soonest: float
    latest: float


def fixed(value: float) -> Bounds:
    """The bounds of a constant."""
    return Bounds(ANYTHING) if math.isnan(value) else Bounds((value, value), ZERO, value)


class Stretch:
    """Bounds trees from the offset 0 to `width`. They hold but for rounding.

    `lines` has the start and the slope of some variables. Any other may be anything from 0 up.
    `doubts` gathers the switches of those variables that may flip, the innermost first. A branch
    that is surely not taken is passed over. `seen` has the values of all other parts, by their id.
    """

    def __init__(self, lines: Mapping[str, tuple[float, float]], width: float) -> None:
        self._lines, self._width = lines, width
        self.doubts: list[Doubt] = []
        self.seen: dict[int, Interval] = {}

    def bounds(self, node: Node) -> Bounds:
        """They may be wider than the truth, but come closer to it as the stretch gets shorter."""
        kind = node.kind
        if kind == "number":
            found = fixed(node.value)
        elif kind == "name":
            found = self._variable(node.value)
        elif kind in ("where", "and", "or", "not"):
            found = self._choice(node)
        elif kind == "entry":
            found = self._entry(node)
        else:
            found = self._operation(node, [self.bounds(part) for part in node.parts])
        self.seen[id(node)] = found.values
        return found

    def _variable(self, name: str) -> Bounds:
        if name not in self._lines:
            return Bounds((0.0, FURTHEST))
        start, slope = self._lines[name]
        return Bounds(hull(start, start + slope * self._width), (slope, slope), start)

    def _operation(self, node: Node, parts: list[Bounds]) -> Bounds:
        kind, first = node.kind, parts[0]
        if all(part.is_fixed for part in parts):
            return fixed(apply(kind, [part.values[0] for part in parts]))
        if kind in COMPARE:
            return self._comparison(node, *parts)
        if kind in ("floor", "ceil"):
            return self._whole_number(node, first)
        if kind == "negate":
            return _negated(first)
        if kind == "abs":
            found = self._greater(node, first, _negated(first))
            return found._replace(values=intervals.size(first.values))
        if kind in ("min", "max"):
            found, *others = parts if kind == "max" else map(_negated, parts)
            for other in others:
                found = self._greater(node, found, other)
            return found if kind == "max" else _negated(found)
        return self._smooth(kind, *parts)

    def _smooth(self, kind: str, *parts: Bounds) -> Bounds:
        """A variable that stands twice widens plain intervals. The slopes narrow them again."""
        (low, high), slopes = _arithmetic(kind, *parts)
        start = apply(kind, [part.start for part in parts])
        if math.isfinite(start):
            least = start + min(slopes[0], 0.0) * self._width
            most = start + max(slopes[1], 0.0) * self._width
            low, high = min(max(low, least), start), max(min(high, most), start)
        return Bounds((low, high), slopes, start)

    def _comparison(self, node: Node, left: Bounds, right: Bounds) -> Bounds:
        gap = self._smooth("-", left, right)
        # The allowance for a tie goes by the size of the right side.
        side = right.start if math.isfinite(right.start) else 0.0
        low, high = gap.values
        gaps = (low, 0.0, high) if low < 0.0 < high else (low, high)
        truths = {apply(node.kind, (side + each, side)) for each in gaps}
        if len(truths) == 1:
            return fixed(truths.pop())
        self._doubt(node, gap, 0.0)
        return Bounds((0.0, 1.0))

    def _whole_number(self, node: Node, inner: Bounds) -> Bounds:
        low, high = intervals.image(node.kind, inner.values)
        if low == high:
            return fixed(low)
        below = apply(node.kind, (inner.start,)) - (1 if node.kind == "ceil" else 0)
        self._doubt(node, inner, below + 1 if inner.slopes[1] > 0.0 else below)
        return Bounds((low, high))

    def _greater(self, node: Node, one: Bounds, other: Bounds) -> Bounds:
        gap = self._smooth("-", one, other)
        if gap.values[0] >= 0.0 or gap.values[1] <= 0.0:
            return one if gap.values[0] >= 0.0 else other
        self._doubt(node, gap, 0.0)
        low, high = map(max, one.values, other.values)
        return Bounds((low, high))

    def _doubt(self, node: Node, curve: Bounds, level: float) -> None:
        if not node.names <= self._lines.keys():
            return
        distance = abs(level - curve.start)
        slowest, fastest = curve.slopes if level > curve.start else negated(curve.slopes)
        soonest = distance / fastest if distance > 0.0 < fastest else 0.0
        latest = distance / slowest if distance > 0.0 < slowest else math.inf
        self.doubts.append(Doubt(node, soonest, latest))

    def _truth(self, node: Node) -> Interval:
        low, high = intervals.size(self.bounds(node).values)
        return float(low > 0.0), float(high > 0.0)

    def _choice(self, node: Node) -> Bounds:
        kind, (condition, *others) = node.kind, node.parts
        low, high = self._truth(condition)
        if kind == "where":
            if low == high:
                return self.bounds(others[0 if low else 1])
            return Bounds(hull(*[end for each in others for end in self.bounds(each).values]))
        if kind == "not":
            low, high = 1 - high, 1 - low
        elif high if kind == "and" else not low:
            low, high = map(min if kind == "and" else max, (low, high), self._truth(others[0]))
        return fixed(low) if low == high else Bounds((low, high))

    def _entry(self, node: Node) -> Bounds:
        entries, place = entries_of(node), self.bounds(node.parts[1])
        number = apply("whole", place.values[:1])
        if place.is_fixed and 1 <= number <= len(entries):
            return self.bounds(entries[int(number) - 1])
        if place.values[0] >= 1 and place.values[1] <= len(entries):
            return Bounds(hull(*[self.bounds(each).start for each in entries]))
        return Bounds(ANYTHING)


def _negated(bounds: Bounds) -> Bounds:
    return Bounds(negated(bounds.values), negated(bounds.slopes), -bounds.start)


def _arithmetic(kind: str, left: Bounds, right: Bounds | None = None) -> tuple[Interval, Interval]:
    """The values and the slopes of a smooth operation."""
    if right is None:
        values = intervals.image(kind, left.values)
        return values, times(intervals.derivative(kind, left.values, values), left.slopes)
    if kind in ("+", "-"):
        right = right if kind == "+" else _negated(right)
        return plus(left.values, right.values), plus(left.slopes, right.slopes)
    if kind == "*":
        slopes = plus(times(left.slopes, right.values), times(left.values, right.slopes))
        return times(left.values, right.values), slopes
    if kind == "/":
        inverse = intervals.reciprocal(right.values)
        values = times(left.values, inverse)
        return values, times(plus(left.slopes, negated(times(values, right.slopes))), inverse)
    values = intervals.power(left.values, right.values)
    if not right.is_fixed:
        return values, ANYTHING
    lower = intervals.power(left.values, plus(right.values, (-1.0, -1.0)))
    return values, times(times(right.values, lower), left.slopes)
