"""Cutting the ranges of integrals into panels, inside which the body hides nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from sim.expressions.landmarks import Landmark
from sim.expressions.operations import Values
from sim.expressions.roots import find_roots
from sim.expressions.rounding import ULP, Rounded
from sim.expressions.tree import Node

# A scan looks at these shares of a panel from each end: evenly, and ever nearer the end.
_HALF_SCAN = np.array(
    [*2.0 ** -np.array([70, 41, 33, 26, 20, 15, 11, 8, 6]), *np.arange(1, 17) / 32]
)
_SCAN = np.concatenate([_HALF_SCAN, -_HALF_SCAN[-2::-1]])[:, None]
_ENDS, _INNER = _SCAN[[0, -1]], slice(4, -4)
_QUARTERS = np.array([0.25, 0.5, -0.25])[:, None]
_CHECKED = np.array([0.0123456789, -0.0123456789])[:, None]
# No rule sees what lies near 0 from a vast distance, so vast ranges are cut here first.
_VAST = np.outer([-1, 1], 1e12 ** np.arange(1, 26)).ravel()

Cuts = tuple[Values, Values]
"""The numbers of some panels, and a place in each."""


class Sampler(Protocol):
    """Values trees along a variable. The other names have the values of numbered points."""

    def at(self, tree: Node, places: Values, points: Values, bounded: bool = False) -> Rounded:
        """Each column of `places` belongs to one of the `points`. `bounded` insists on errors."""

    def counted(self, total: Node, places: Values, points: Values) -> tuple["Sampler", Values]:
        """A sampler with a point for each summand at these places, and each one's place."""


@dataclass(frozen=True)
class Panels:
    """Each runs from `low` up to `high`, and is part of the range at its `point`."""

    point: Values
    low: Values
    high: Values

    def only(self, chosen: Values) -> "Panels":
        """Those that a mask or an array of numbers picks."""
        return Panels(self.point[chosen], self.low[chosen], self.high[chosen])

    def at(self, shares: Values) -> Values:
        """A row of places for each share of the width. A negative one counts from the high end."""
        return np.where(shares > 0, self.low, self.high) + shares * (self.high - self.low)

    @cached_property
    def ends(self) -> Values:
        """Two rows of places just inside. At a cut, a value may be that of the other side."""
        places = self.at(_ENDS)
        inset = np.minimum(4 * ULP * abs(places), (self.high - self.low) / 2)
        return places + np.sign(_ENDS) * inset

    @cached_property
    def grain(self) -> Values:
        """The distance within which floats can hardly tell places in the panel apart."""
        return 4 * ULP * np.maximum(abs(self.low), abs(self.high)) + 1e-300

    def cut(self, numbers: Values, places: Values) -> "Panels":
        """The pieces that such `Cuts` leave."""
        if not len(numbers):
            return self
        every = np.arange(len(self.point))
        parents = np.concatenate([every, numbers, every])
        edges = np.concatenate([self.low, places, self.high])
        order = np.lexsort((edges, parents))
        parents, edges = parents[order], edges[order]
        is_empty = (self.low == self.high)[parents[1:]]
        kept = (parents[1:] == parents[:-1]) & ((edges[1:] > edges[:-1]) | is_empty)
        return Panels(self.point[parents[1:][kept]], edges[:-1][kept], edges[1:][kept])


def joined(groups: Sequence[Panels]) -> Panels:
    """All the panels of one or more groups."""
    columns = zip(*[(each.point, each.low, each.high) for each in groups], strict=True)
    return Panels(*map(np.concatenate, columns))


class Cutter:
    """Follows landmarks at `count` points. It has `given_up` those that need over `most` panels.

    Among many points it also gives up those where the `body` overflows, to spare their cuts.
    """

    def __init__(self, sampler: Sampler, count: int, most: int, body: Node | None = None) -> None:
        self._sampler, self._most = sampler, most
        self._unchecked = body if count > 1 else None
        self.given_up = np.zeros(count, dtype=bool)

    def split(self, panels: Panels, landmarks: Sequence[Landmark]) -> Panels:
        """The pieces, without those of the points that were given up."""
        if max(-panels.low.min(initial=0), panels.high.max(initial=0)) > 1e12:
            rows, numbers = np.nonzero(
                (panels.low < _VAST[:, None]) & (_VAST[:, None] < panels.high)
            )
            panels = panels.cut(numbers, _VAST[rows])
        for landmark in landmarks:
            if not len(panels.point):
                break
            if landmark.kind == "sum":
                panels = self.within_limit(self._by_summands(landmark, panels))
            else:
                panels = self._follow(landmark, panels)
        return panels

    def within_limit(self, panels: Panels, others: Values = 0) -> Panels:
        """Give up the points that have too many of these panels, with so many `others`."""
        counts = np.bincount(panels.point, minlength=len(self.given_up))
        self.given_up |= counts + others > self._most
        return panels.only(~self.given_up[panels.point]) if self.given_up.any() else panels

    def _by_summands(self, landmark: Landmark, panels: Panels) -> Panels:
        middles = (panels.low + panels.high) / 2
        sampler, parents = self._sampler.counted(landmark.tree, middles, panels.point)
        cutter = Cutter(sampler, len(parents), self._most)
        copies = Panels(np.arange(len(parents)), panels.low[parents], panels.high[parents])
        pieces = cutter.split(copies, landmark.inner)
        self.given_up[panels.point[parents[cutter.given_up]]] = True
        is_new = pieces.low > copies.low[pieces.point]
        return panels.cut(parents[pieces.point[is_new]], pieces.low[is_new])

    def _follow(self, landmark: Landmark, panels: Panels) -> Panels:
        """Scan the pieces of each cut again, until there is nothing more to find."""
        done: list[Panels] = []
        counts: Values = 0
        while len(panels.point):
            numbers, places = self._cuts(landmark, panels)
            if len(numbers):
                room = np.minimum(places - panels.low[numbers], panels.high[numbers] - places)
                is_inside = room > 4 * ULP * abs(places) + 1e-300
                numbers, places = numbers[is_inside], places[is_inside]
            if not len(numbers):
                break
            if landmark.is_monotone and landmark.kind != "steep":
                return self.within_limit(panels.cut(numbers, places))
            if landmark.kind == "steep":
                self._check_body(panels.only(np.unique(numbers)))
            is_cut = np.bincount(numbers, minlength=len(panels.point)) > 0
            done.append(panels.only(~is_cut))
            counts += np.bincount(done[-1].point, minlength=len(self.given_up))
            pieces = panels.only(is_cut).cut(np.cumsum(is_cut)[numbers] - 1, places)
            panels = self.within_limit(pieces, counts)
        if done:
            panels = joined([*done, panels])
        return self.within_limit(panels) if self.given_up.any() else panels

    def _check_body(self, panels: Panels) -> None:
        if self._unchecked is not None:
            values = self._sampler.at(self._unchecked, panels.at(_CHECKED), panels.point)[0]
            self.given_up[panels.point[~np.isfinite(values).all(axis=0)]] = True
            self._unchecked = None

    def _cuts(self, landmark: Landmark, panels: Panels) -> Cuts:
        is_monotone = landmark.is_monotone
        places = panels.ends if is_monotone else np.clip(panels.at(_SCAN), *panels.ends)
        values, errors = self._sampler.at(landmark.tree, places, panels.point, not is_monotone)
        if landmark.kind == "steep":
            cuts = _steep(landmark, panels, values if is_monotone else values[_INNER])
        else:
            cuts = self._crossings(landmark, panels, places, values, errors)
        if is_monotone:
            return cuts
        found = [cuts, _turns(landmark, places, values, errors)]
        if landmark.kind == "zero":
            found += [_turns(landmark, places, *_deflated(values, errors)), _lopsided(panels)]
        numbers, places = map(np.concatenate, zip(*found, strict=True))
        return numbers, places

    def _crossings(
        self, landmark: Landmark, panels: Panels, places: Values, values: Values, errors: Values
    ) -> Cuts:
        """Each level that lies between two neighbouring values. Those within rounding of one are
        passed over.
        """
        if landmark.kind == "zero":
            sides, distances = np.where(values > 0, 0.0, -1.0), abs(values)
        else:
            sides, distances = np.floor(values), abs(values - np.rint(values))
        if (sides == sides[0]).all():
            return np.zeros(0, dtype=int), np.zeros(0)
        is_clear = (distances > 0) & ~(distances < errors)
        if landmark.kind == "whole":
            # There may be further levels between an end and the next value.
            is_clear[[0, -1]] = np.isfinite(values[[0, -1]])
            self.given_up[panels.point[np.isinf(values).any(axis=0)]] = True
        numbers, rows = np.nonzero(is_clear.T)
        sides, places, values = (each[rows, numbers] for each in (sides, places, values))
        counts = np.where(numbers[1:] == numbers[:-1], abs(np.diff(sides)), 0.0)
        points = panels.point[numbers[1:]]
        self.given_up |= np.bincount(points, counts, len(self.given_up)) > self._most
        cells, ranks = repeated(np.where(self.given_up[points], 0, counts))
        levels = np.minimum(sides[cells], sides[cells + 1]) + 1 + ranks

        if not len(cells):
            return cells, np.zeros(0)

        def excess(tried: Values, chosen: Values) -> Values:
            return self._sampler.at(landmark.tree, tried, points[cells[chosen]])[0] - levels[chosen]

        low, high = places[cells], places[cells + 1]
        slope = (values[cells + 1] - values[cells]) / (high - low)
        return numbers[cells], _roots(
            excess, low, high, low + (levels - values[cells]) / slope, slope
        )


def _roots(
    function: Callable[[Values, Values], Values],
    low: Values,
    high: Values,
    guess: Values,
    slope: Values,
) -> Values:
    """Most landmarks are straight lines, whose root is the `guess`, at most one step away."""
    open_ = np.arange(len(guess))
    for _ in range(2):
        excess = function(guess[None, open_], open_)[0]
        guess[open_] -= excess / slope[open_]
        open_ = open_[
            ~((excess == 0) & (low[open_] <= guess[open_]) & (guess[open_] <= high[open_]))
        ]
        if not len(open_):
            return guess
    guess[open_] = find_roots(lambda x, rows: function(x, open_[rows]), low[open_], high[open_])
    return guess


def repeated(counts: Values) -> tuple[Values, Values]:
    """Each position as often as its count says, and which of its copies that is, from 0."""
    counts = counts.astype(int)
    positions = np.repeat(np.arange(len(counts)), counts)
    return positions, np.arange(len(positions)) - (np.cumsum(counts) - counts)[positions]


def _steep(landmark: Landmark, panels: Panels, values: Values) -> Cuts:
    values = np.minimum(np.maximum(values, -landmark.reach), landmark.reach)
    numbers = np.flatnonzero(np.fmax.reduce(values) - np.fmin.reduce(values) > landmark.span)
    if not len(numbers):
        return numbers, np.zeros(0)
    return np.tile(numbers, len(_QUARTERS)), panels.only(numbers).at(_QUARTERS).ravel()


def _lopsided(panels: Panels) -> Cuts:
    """Roots tend to lie about as far apart as they are from 0, so a scan must be fine near 0."""
    near, far = np.sort([abs(panels.low), abs(panels.high)], axis=0)
    is_one_sided = np.sign(panels.low) == np.sign(panels.high)
    numbers = np.flatnonzero(is_one_sided & (1e-12 * far < near) & (near < far / 256))
    return numbers, (np.sign(panels.low) * np.sqrt(near) * np.sqrt(far))[numbers]


def _deflated(values: Values, errors: Values) -> Rounded:
    """A scan divided by the distance to a root at an end, which could hide two more near it."""
    at_ends, shares = abs(values[[0, -1]]), np.where(_SCAN > 0, _SCAN, 1 + _SCAN)
    is_root = at_ends < 1e-12 * abs(values).max(axis=0)
    distance = np.where(is_root[0], shares, 1.0) * np.where(is_root[1], 1 - shares, 1.0)
    # The root is not exactly at the end, which shows in the nearest values.
    is_clear = abs(values) > 100 * np.where(_SCAN > 0, *at_ends)
    return np.where(is_clear, values / distance, np.nan), errors / distance


def _turns(landmark: Landmark, places: Values, values: Values, errors: Values) -> Cuts:
    """Both sides of each turning point at which the value may go far enough to matter, unseen."""
    errors = np.broadcast_to(errors, values.shape)
    rises = np.diff(values, axis=0)
    rises[~(abs(rises) > 2 * (errors[1:] + errors[:-1])) & np.isfinite(rises)] = 0.0
    bends = np.diff(np.sign(rises), axis=0)
    rows, numbers = np.nonzero(abs(bends) > 0)
    before, place, after = (places[rows + step, numbers] for step in range(3))
    # It goes no further than the line through the two values on either side does.
    ratio = (after - place) / (place - before)
    further = np.fmax(abs(rises[rows, numbers]) * ratio, abs(rises[rows + 1, numbers]) / ratio)
    bend = bends[rows, numbers]
    height = np.sign(bend) * values[rows + 1, numbers]  # So that each turn is a trough.
    if landmark.kind == "steep":
        room = np.where(height < -landmark.reach, np.inf, height - landmark.reach)
        matters = further > np.fmax(room, landmark.span)
    else:
        room = height if landmark.kind == "zero" else height - np.floor(height)
        error = errors[rows + 1, numbers]
        is_clear = np.where(abs(bend) == 2, room >= -error, room > error)
        matters = is_clear & (further > room)
    cuts = np.concatenate([before[matters], place[matters], after[matters]])
    return np.tile(numbers[matters], 3), cuts
