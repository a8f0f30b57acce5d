"""Branch and bound over the few decisions of one block.

The ranges are cut into cells. A cell's samples show what can be had, and its floors what cannot be
beaten in it. A cell whose floor is below the best sample is cut again. The floors come from the
value at the centre and the limits on the slopes, so they close in with the square of the width.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.expressions.operations import Values
from sim.expressions.tree import Node
from sim.scenario.distributions import Floats
from validation.formulas.optimum.enclosures import (
    STEEP,
    Enclosure,
    can_enclose,
    enclose,
    exactly,
    truth_of,
)
from validation.formulas.optimum.problem import Problem, added, in_floats
from validation.ranges import Point, Range

Mask = NDArray[np.bool_]

MOST_DECISIONS = 4
"""The most that are cut into cells."""

# By the number of decisions: the slices of each at first, and the most in a later cut.
_FIRST_SLICES, _SLICES = (64, 14, 6, 4), (32, 6, 3, 2)
# The new cells of one round: fewer slices are cut to keep to the first, and none beyond the second.
_USUAL_A_ROUND, _MOST_A_ROUND = 1000, 8192
_MOST_OPTIONS, _GRID, _FINEST = 2000, 256, 1e-13


class Table(NamedTuple):
    """A row for each cell. `samples` has its corners and then its centre, and `floors` its corners.

    Their last axis has the cost, and then what is used of each limit. A cell is `marked` like the
    one that it was cut from.
    """

    lows: Floats
    highs: Floats
    samples: Floats
    floors: Floats
    jumps: Mask
    marked: Mask

    def at(self, rows: Values) -> "Table":
        """Only those cells."""
        return Table._make(each[rows] for each in self)


class Cells:
    """The cells of a block, which takes `usages` of some shared limits.

    If the block has links, only those are cut, and each branch takes its best option at each point.
    """

    def __init__(self, block: Problem, usages: Sequence[Node] = ()) -> None:
        self._trunk, branches = block.branches()
        self._branches = [(each, _options(each.ranges)) for each in branches]
        self.names, spans = list(self._trunk.ranges), self._trunk.ranges.values()
        self.whole = np.array([span.whole for span in spans])
        self._usages = usages
        self._sides = np.array(list(itertools.product((False, True), repeat=len(spans))))
        self.is_proof = all(map(can_enclose, [block.cost, block.condition, *usages]))
        self.is_complete = all(_count(each.ranges) <= _MOST_OPTIONS for each in branches)
        lows, highs = np.array([[(span.low, span.high) for span in spans]], float).transpose(
            2, 0, 1
        )
        self._tiny = 1e-6 * (highs - lows)[0] * (lows * highs <= 0)[0]
        self.table = self._cut(lows, highs, np.ones(1, bool), _FIRST_SLICES[len(spans) - 1])
        costs = np.unique(self.table.samples[..., 0])
        costs = costs[costs < STEEP]
        self._spread = costs[len(costs) // 10] - costs[0] if len(costs) else 0.0

    def size(self) -> float:
        """What a share of the cost is taken of: the best sample's, unless that is close to 0."""
        least = self.table.samples[..., 0].min(initial=STEEP)
        return float(max(abs(least), 1e-6 * self._spread)) if least < STEEP else 0.0

    def refine(self, weights: Floats, tolerance: float) -> int:
        """Cut the marked cells that may beat the best sample, and say how many those were."""
        table, floors = self.table, self.floors(weights)
        best = _least(table.samples, weights)[table.marked].min(initial=STEEP)
        rows = np.flatnonzero(table.marked & (floors < best - tolerance))
        self.split(rows[floors[rows].argsort(kind="stable")])
        return len(rows)

    def split(self, rows: NDArray[np.intp]) -> None:
        """Cut these cells; if they are many, only the first."""
        if not len(rows):
            return
        size = len(self.names)
        slices = int(np.clip((_USUAL_A_ROUND / len(rows)) ** (1 / size), 2, _SLICES[size - 1]))
        rows = rows[: _MOST_A_ROUND // slices**size]
        old = self.table.at(rows)
        new = self._cut(old.lows, old.highs, old.marked, slices)
        kept = (np.delete(each, rows, axis=0) for each in self.table)
        self.table = Table._make(map(np.concatenate, zip(kept, new, strict=True)))

    def floors(self, weights: Floats) -> Floats:
        """For each cell, the least that the weighted cost and usages can come to."""
        return _least(self.table.floors, weights)

    def points(self, lows: Floats, highs: Floats) -> Floats:
        """Each cell's corners, and then its centre."""
        centres = np.where(self.whole, np.floor((lows + highs) / 2), (lows + highs) / 2)
        corners = np.where(self._sides, highs[:, None], lows[:, None])
        return np.concatenate([corners, centres[:, None]], axis=1)

    def cheapest(self, fan: Floats) -> tuple[Floats, Floats]:
        """For each row of weights, the place and the values of the best marked sample."""
        rows = np.flatnonzero(self.table.marked)
        samples = self.table.samples[rows]
        best = (fan @ samples.reshape(-1, samples.shape[-1]).T).argmin(axis=1)
        cells, own = np.divmod(best, samples.shape[1])
        points = self.points(self.table.lows[rows[cells]], self.table.highs[rows[cells]])
        return points[np.arange(len(fan)), own], samples[cells, own]

    def around(self, place: Floats) -> NDArray[np.intp]:
        """The cells that hold the place, and can be cut."""
        lows, highs = self.table.lows, self.table.highs
        holds = ((lows <= place) & (place <= highs)).all(axis=1)
        return np.flatnonzero(holds & ~self.is_point(lows, highs))

    def is_point(self, lows: Floats, highs: Floats) -> Mask:
        """Whether each cell is too small to cut, so that its samples are all there is."""
        finest = _FINEST * (np.maximum(abs(lows), abs(highs)) + self._tiny)
        is_point: Mask = (highs - lows <= finest).all(axis=1)
        return is_point

    def best(self, weights: Floats) -> Floats:
        """The place of the best marked sample; with none allowed, that of the lowest floor."""
        table = self.table.at(self.table.marked)
        values, points = table.samples @ weights, self.points(table.lows, table.highs)
        if values.min() < STEEP:
            return np.array(points.reshape(-1, len(self.names))[values.argmin()])
        return np.array(points[(table.floors @ weights).min(axis=1).argmin(), -1])

    def policy(self, place: Floats) -> Point:
        """All the block's decisions at a place."""
        point = dict(zip(self.names, place.tolist(), strict=True))
        for branch, options in self._branches:
            best = branch.costs(point | options).argmin()
            point |= {name: float(each[best]) for name, each in options.items()}
        return point

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """The cost and the usages; and the same with a cost of `STEEP` where it is not allowed."""
        columns = {name: points[..., place] for place, name in enumerate(self.names)}
        raw = np.stack([in_floats(e, columns) for e in (self._trunk.cost, *self._usages)], axis=-1)
        for branch, options in self._branches:
            wide = {name: each[..., None] for name, each in columns.items()}
            raw[..., 0] += branch.costs(wide | options).min(axis=-1)
        holds = abs(in_floats(self._trunk.condition, columns)) > 0
        is_allowed = holds & (abs(raw) < STEEP).all(axis=-1)
        ruled_out = np.array([STEEP, *np.zeros(len(self._usages))])
        return raw, np.where(is_allowed[..., None], raw, ruled_out)

    def _cut(self, lows: Floats, highs: Floats, marked: Mask, slices: int) -> Table:
        for place, is_whole in enumerate(self.whole):
            starts, ends = _slices(lows[:, place], highs[:, place], slices, is_whole)
            parents, own = np.nonzero(starts <= ends if is_whole else starts < ends)
            lows, highs, marked = lows[parents], highs[parents], marked[parents]
            lows[:, place], highs[:, place] = starts[parents, own], ends[parents, own]
        return self._table(lows, highs, marked)

    def _table(self, lows: Floats, highs: Floats, marked: Mask) -> Table:
        points, units = self.points(lows, highs), np.eye(len(self.names))[..., None, None]
        raw, samples = self.values(points)
        boxes = {
            name: Enclosure((lows[:, [place]], highs[:, [place]]), (units[place],) * 2)
            for place, name in enumerate(self.names)
        }
        outlines = [self._outline_of_cost(raw[..., 0], points, boxes)]
        for place, tree in enumerate(self._usages, 1):
            outlines.append(self._outline(tree, raw[..., place], points, boxes))
        floors = np.stack([each.floors() for each in outlines], axis=-1)
        if not self._usages:
            floors[:] = self._highest_floor(outlines[0], points, boxes)[:, None, None]
        is_sampled = samples[..., 0].min(axis=1) < STEEP
        may_hold = ~np.isnan([each.low for each in outlines]).any(axis=0)
        if can_enclose(self._trunk.condition):
            may_hold &= np.ravel(truth_of(enclose(self._trunk.condition, boxes))[1])
        is_point = self.is_point(lows, highs)
        best = samples[np.arange(len(lows)), samples[..., 0].argmin(axis=1)]
        floors = np.where(is_point[:, None, None], best[:, None], floors)
        floors = np.clip(np.where(np.isnan(floors), -STEEP, floors), -STEEP, STEEP)
        jumps = np.any([each.jumps() for each in outlines], axis=0) & ~is_point
        table = Table(lows, highs, samples, floors, jumps, marked)
        return table.at(is_sampled | (may_hold & ~is_point))

    def _outline_of_cost(
        self, values: Floats, points: Floats, boxes: Mapping[str, Enclosure]
    ) -> "_Outline":
        cost = self._trunk.cost
        if self._branches:
            found = [enclose(cost, boxes), *(_best_of(*each, boxes) for each in self._branches)]
            return _Outline.within(found, values[:, -1], points)
        return self._outline(cost, values, points, boxes, self._trunk.parts)

    def _outline(
        self,
        tree: Node,
        values: Floats,
        points: Floats,
        boxes: Mapping[str, Enclosure],
        parts: Sequence[Node] = (),
    ) -> "_Outline":
        """What has no enclosure is taken to bend no more than its samples show."""
        if self.is_proof or can_enclose(tree):
            return _Outline.within([enclose(tree, boxes)], values[:, -1], points)
        plain = added([each for each in parts if can_enclose(each)])
        known = in_floats(plain, dict(zip(self.names, points.transpose(2, 0, 1), strict=True)))
        outline, rest = self._outline(plain, known, points, boxes), values - known
        corners = rest[:, :-1] - 2 * abs(rest[:, :-1].mean(axis=1) - rest[:, -1])[:, None]
        low = outline.low + np.fmin.reduce(np.column_stack([corners, rest]), axis=1)
        high = outline.high + np.fmax.reduce(rest, axis=1)
        return _Outline(low, high, outline.corners + corners)

    def _highest_floor(
        self, cost: "_Outline", points: Floats, boxes: Mapping[str, Enclosure]
    ) -> Floats:
        """Where a limit cuts a cell, it is priced so as to level the cost across the cell."""
        best: Floats = np.fmax(cost.low, cost.corners.min(axis=1))
        centres = {name: points[:, -1, place] for place, name in enumerate(self.names)}
        for limit in self._trunk.limits if self.is_proof and len(self.names) > 1 else ():
            tree = added(limit.parts)
            used = _Outline.within([enclose(tree, boxes)], in_floats(tree, centres), points).corners
            tilt = used - used.mean(axis=1, keepdims=True)
            price = np.maximum(-(cost.corners * tilt).sum(axis=1) / (tilt**2).sum(axis=1), 0)
            priced = cost.corners + price[:, None] * (used - limit.most)
            best = np.fmax(best, priced.min(axis=1))
        return best


class _Outline(NamedTuple):
    """In each cell, a value is from `low` to `high`, and above every mix of its `corners`."""

    low: Floats
    high: Floats
    corners: Floats

    @classmethod
    def within(cls, summands: Sequence[Enclosure], centres: Floats, points: Floats) -> "_Outline":
        count, _, size = points.shape
        low, high = (sum(e.value[end] for e in summands) + np.zeros((count, 1)) for end in (0, 1))
        slopes = (
            sum(e.slope[end] for e in summands) + np.zeros((size, count, 1)) for end in (0, 1)
        )
        ways = (points[:, :-1] - points[:, -1:]).transpose(2, 0, 1)
        corners = centres[:, None] + np.minimum(*(each * ways for each in slopes)).sum(axis=0)
        return cls(low[:, 0], high[:, 0], np.where(np.isfinite(corners), corners, -np.inf))

    def jumps(self) -> Mask:
        jumps: Mask = self.corners.min(axis=1) < -math.sqrt(STEEP)
        return jumps

    def floors(self) -> Floats:
        """The corners keep the slope, so they are better unless they lie far too low."""
        is_close = self.low - self.corners.min(axis=1) <= (self.high - self.low) / 4
        return np.where((is_close & ~self.jumps())[:, None], self.corners, self.low[:, None])


def can_cut(block: Problem) -> bool:
    """Whether `Cells` takes the block."""
    if block.links:
        return can_enclose(block.cost) and can_enclose(block.condition)
    return len(block.ranges) <= MOST_DECISIONS


def _best_of(
    branch: Problem, options: Mapping[str, Floats], boxes: Mapping[str, Enclosure]
) -> Enclosure:
    """The least of a branch's options. Its slope is that of some option that may be the least."""
    scope = {**boxes, **{name: exactly(each[None]) for name, each in options.items()}}
    found = enclose(branch.cost, scope)
    surely, perhaps = truth_of(enclose(branch.condition, scope))
    shape = np.broadcast_shapes(*(np.shape(each.value[0]) for each in scope.values()))
    lows, highs = (np.broadcast_to(each, shape) for each in found.value)
    low = np.fmin.reduce(np.where(perhaps, lows, np.nan), axis=1, keepdims=True)
    high = np.fmin.reduce(np.where(surely, highs, np.inf), axis=1, keepdims=True)
    may_win = perhaps & (lows <= high)
    least, most = (
        np.where(may_win, np.where(surely, sign * slope, -STEEP), STEEP).min(axis=-1, keepdims=True)
        for sign, slope in zip((1, -1), found.slope, strict=True)
    )
    return Enclosure((low, high), (least, -most))


def _least(values: Floats, weights: Floats) -> Floats:
    """For each cell, over its points. NumPy is far slower with many short rows."""
    weighted = (values.reshape(-1, len(weights)) @ weights).reshape(values.shape[:2])
    least: Floats = reduce(np.minimum, weighted.T)
    return least


def _count(ranges: Mapping[str, Range]) -> float:
    return math.prod(span.count for span in ranges.values())


def _options(ranges: Mapping[str, Range]) -> dict[str, Floats]:
    """Every policy of a branch; if there are too many, a grid."""
    most = _MOST_OPTIONS if _count(ranges) <= _MOST_OPTIONS else _GRID ** (1 / len(ranges))
    axes = []
    for span in ranges.values():
        is_listed = span.count <= max(most, 24)
        shares = (np.arange(span.count) + 0.5) / span.count if is_listed else None
        axes.append(span.over(np.linspace(0, 1, int(most)) if shares is None else shares))
    return {name: each.ravel() for name, each in zip(ranges, np.meshgrid(*axes), strict=True)}


def _slices(lows: Floats, highs: Floats, count: int, is_whole: bool) -> tuple[Floats, Floats]:
    """A row of starts and a row of ends for each range. A wide one is cut by ratios."""
    low, high = lows[:, None], highs[:, None] + (1 if is_whole else 0)
    shares = np.linspace(0, 1, count + 1)
    is_wide = (low > 0) & (high > 4 * low)
    edges = np.where(is_wide, low * (high / low) ** shares, low + shares * (high - low))
    edges = np.clip(np.round(edges) if is_whole else edges, low, high)
    edges[:, -1:] = high
    return edges[:, :-1], edges[:, 1:] - (1 if is_whole else 0)
