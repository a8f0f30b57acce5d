"""Points in every case of a formula, however narrow. A point is a share of each range."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.expressions.tree import Node
from sim.scenario.distributions import Floats
from validation.formulas.values import QUICK, Columns, evaluate, nested
from validation.ranges import Range

_LINES, _MOST_CROSSINGS, _SECTIONS, _NARROWINGS = 24, 6, 16, 10
_HUNTS, _HUNTERS = 24, 64


@dataclass(frozen=True)
class Cases:
    """The `switches` of some formulas, over `ranges`. All other names have `fixed` values."""

    switches: Sequence[Node]
    ranges: Mapping[str, Range]
    fixed: Mapping[str, Any]

    def labels(self, shares: Floats) -> Floats:
        """A row for each point. Two points are in the same case if their rows are equal."""
        values = self._values(shares)
        is_difference = np.array([each.kind == "-" for each in self.switches], dtype=bool)
        labels: Floats = np.nan_to_num(np.where(is_difference, np.sign(values), values), nan=0.5)
        return labels

    def numbers(self, shares: Floats) -> NDArray[np.intp]:
        """The same number for all the points of one case."""
        return np.unique(self.labels(shares), axis=0, return_inverse=True)[1].ravel()

    def explore(
        self, known: Floats, generator: np.random.Generator, inset: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Points in the middle of cases, and points at their borders or a share `inset` inside.

        It walks along lines between `known` points that differ in some switch, from each border
        to the next.
        """
        found = self._other_sides(known, generator)
        known = np.concatenate([known, found])
        labels, pairs = self.labels(known), []
        changing = [column for column in labels.T if np.ptp(column)]
        for column in changing:
            for value in generator.choice(np.unique(column), max(_LINES // len(changing), 2)):
                sides = (np.flatnonzero(column == value), np.flatnonzero(column != value))
                pairs.append([generator.choice(side) for side in sides])
        starts, ends = known[np.array(pairs, dtype=int).reshape(-1, 2).T]
        stretches = [(starts[:0], ends[:0])]
        for crossing in range(_MOST_CROSSINGS):
            if not len(starts):
                break
            before, after = _first_change(self.labels, starts, ends)
            goes_on = (self.labels(after) != self.labels(ends)).any(axis=1)
            stretches += [(before, starts), (after[~goes_on], ends[~goes_on])]
            if crossing:
                stretches.append((starts, before))
            starts, ends = after[goes_on], ends[goes_on]
        borders, others = map(np.concatenate, zip(*stretches, strict=True))
        # A border itself is no case: there, only rounding decides.
        is_case = np.abs(others - borders).max(axis=1) > (1e-9 if inset else -1)
        borders, ways = borders[is_case], (others - borders)[is_case]
        return np.concatenate([found, borders + ways / 2]), borders + inset * ways

    def columns(self, shares: Floats) -> Columns:
        """Every name's values at the points, which are the rows of `shares`."""
        spread = {key: span.over(shares[:, i]) for i, (key, span) in enumerate(self.ranges.items())}
        return {**self.fixed, **nested(spread)}

    def _values(self, shares: Floats) -> Floats:
        return evaluate(self.switches, self.columns(shares), QUICK).T

    def _other_sides(self, known: Floats, generator: np.random.Generator) -> Floats:
        """For a difference with one sign at all known points, a search for the other sign."""
        found = [known[:0]]
        for place, column in enumerate(self._values(known).T):
            signs = np.unique(np.sign(column[~np.isnan(column)]))
            if self.switches[place].kind != "-" or len(signs) != 1 or not signs[0]:
                continue
            best = known[np.nanargmin(signs[0] * column)]
            for hunt in range(_HUNTS):
                moves = generator.normal(size=(_HUNTERS, len(best))) * 0.3 * 0.6**hunt
                tried = np.clip(np.vstack([best, best + moves]), 0, 1)
                values = signs[0] * self._values(tried)[:, place]
                best = tried[np.nanargmin(values)]
                if (values <= 0).any():
                    found.append(tried[values <= 0][:_LINES])
                    break
        return np.concatenate(found)


def _first_change(
    labels: Callable[[Floats], Floats], starts: Floats, ends: Floats
) -> tuple[Floats, Floats]:
    """On each line, the last point that is like its start, and the first that is not."""
    own, lines = labels(starts)[:, None], np.arange(len(starts))
    steps = np.linspace(0, 1, _SECTIONS + 1)[:, None]
    for _ in range(_NARROWINGS):
        points = starts[:, None] + steps * (ends - starts)[:, None]
        points[:, -1] = ends
        seen = labels(points.reshape(-1, starts.shape[1])).reshape(*points.shape[:2], -1)
        first = np.maximum((seen != own).any(axis=2).argmax(axis=1), 1)
        starts, ends = points[lines, first - 1], points[lines, first]
    return starts, ends
