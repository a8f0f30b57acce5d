"""Integrals at many points at once.

The range is cut at the body's landmarks, and each panel is halved until the tanh-sinh rule settles
on it. That rule crowds its nodes at the ends, which is where the cuts have left all that is sharp.
SciPy's `quad` takes one point at a time, and knows nothing of the body's tree.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sim.expressions.landmarks import landmarks_of, without_ties
from sim.expressions.operations import Values
from sim.expressions.panels import Cutter, Panels, Sampler, joined
from sim.expressions.rounding import ULP, Rounded, is_exact
from sim.expressions.tree import Node

_REACH = 3.5
# Towards an end at which the body is infinite: the cuts, and the shells of the last sliver.
_GRADES, _SHELLS, _SHELL_NODES = 64.0 ** -np.arange(1, 11)[:, None], 14, 12


class Rule(NamedTuple):
    """A panel is done when doubling the rule's `step` moves it by less than the `tolerance`.

    Its error is then about the square of that. An integral may have `most` panels.
    """

    step: float
    tolerance: float
    most: int


class _Nodes(NamedTuple):
    """`weights` has a row for the step and one for twice the step. `rims` are near the two ends."""

    shares: Values
    weights: Values
    rims: list[int]


class Areas(NamedTuple):
    """An integral at each point, which is NaN if it cannot be found; and the panels it took."""

    value: Values
    error: Values
    panels: list[Panels]


def integrate(integral: Node, sampler: Sampler, low: Rounded, high: Rounded, rule: Rule) -> Areas:
    """The limits have a value for each of the sampler's points, and may be in either order."""
    body, variable = integral.parts[0], integral.parts[1].value
    first, last = np.minimum(low[0], high[0]), np.maximum(low[0], high[0])
    has_limits = np.isfinite(first) & np.isfinite(last)
    cutter = Cutter(sampler, len(first), rule.most, body)
    panels = Panels(np.arange(len(first)), first, last).only(has_limits)
    panels = cutter.split(panels, landmarks_of(body, variable))
    totals = _Totals(without_ties(body, variable), sampler, rule, first, last)
    taken = [panels]
    while len(panels.point):
        panels = totals.add(panels)
        if len(panels.point):
            panels = cutter.within_limit(panels, totals.counts)
    is_known = has_limits & ~cutter.given_up & np.isfinite(totals.area)
    value = np.where(is_known, np.where(high[0] < low[0], -totals.area, totals.area), np.nan)
    error = totals.error + totals.rim * (low[1] + high[1])
    return Areas(value, error, totals.done if is_known.all() else taken)


@cache
def _nodes(step: float) -> _Nodes:
    counts = np.arange(-_REACH / step, _REACH / step + 1)
    distance = 1 / (1 + np.exp(np.pi * np.abs(np.sinh(step * counts))))
    weights = step * np.pi * np.cosh(step * counts) * distance * (1 - distance)
    coarse = np.where(counts % 2 == 0, 2 * weights, 0.0)
    rim = int(np.argmax(distance > 1e-4))
    shares = np.where(counts > 0, -distance, distance)[:, None]
    return _Nodes(shares, np.stack([weights, coarse]), [rim, -1 - rim])


class _Totals:
    """Sums over the panels that are `done`, by point. `rim` is the body's size at the limits."""

    def __init__(
        self, body: Node, sampler: Sampler, rule: Rule, first: Values, last: Values
    ) -> None:
        self._body, self._sampler, self._rule = body, sampler, rule
        self._first, self._last = first, last
        self.area, self.error, self.rim, self.counts, self._size = np.zeros((5, len(first)))
        self.done: list[Panels] = []

    def add(self, panels: Panels) -> Panels:
        """Take in the panels that settle, and return the pieces of the others."""
        nodes, tolerance = _nodes(self._rule.step), self._rule.tolerance
        width = panels.high - panels.low
        values, errors, grows = self._sample(panels, nodes)
        area, coarse = nodes.weights @ values * width
        size = nodes.weights[0] @ abs(values) * width
        noise = 0.0 if is_exact(errors) else nodes.weights[0] @ errors * width
        whole = (self._size + self._by_point(panels, size))[panels.point]
        gap = abs(area - coarse)
        has_settled = gap <= tolerance * np.maximum(size, 1e-3 * whole)
        is_done = has_settled | (gap <= 2 * noise) | (width <= 4 * panels.grain)
        is_done |= ~np.isfinite(whole + self.area[panels.point])
        poles = self._poles(panels, grows, whole) if grows.any() else grows
        is_done &= ~poles.any(axis=0)
        error = noise + 4 * ULP * size + np.where(has_settled, 0.0, gap)
        at_limit = [
            panels.low == self._first[panels.point],
            panels.high == self._last[panels.point],
        ]
        rim = np.where(at_limit, abs(values[nodes.rims]), 0.0).sum(axis=0)
        if is_done.all():
            self._book(panels, area, error, size, rim)
            return panels.only(slice(0))
        self._book(panels.only(is_done), *(each[is_done] for each in (area, error, size, rim)))
        has_one_pole = poles[0] != poles[1]
        rough = panels.only(~is_done & ~has_one_pole)
        halves = rough.cut(np.arange(len(rough.point)), rough.low / 2 + rough.high / 2)
        if not has_one_pole.any():
            return halves
        return joined(
            [halves, self._beside_pole(panels.only(has_one_pole), poles[0, has_one_pole])]
        )

    def _by_point(self, panels: Panels, values: Values) -> Values:
        return np.bincount(panels.point, values, len(self.area))

    def _book(self, panels: Panels, area: Values, error: Values, size: Values, rim: Values) -> None:
        self.done.append(panels)
        self.area += self._by_point(panels, area)
        self.error += self._by_point(panels, error)
        self.rim += self._by_point(panels, rim)
        self.counts += self._by_point(panels, None)
        self._size += self._by_point(panels, size)

    def _sample(self, panels: Panels, nodes: _Nodes) -> tuple[Values, Values, Values]:
        """The body's values and errors, and whether it grows towards each of the two ends."""
        values, errors = self._sampler.at(self._body, panels.at(nodes.shares), panels.point)
        grows = ~(abs(values[[0, -1]]) <= 4 * abs(values[nodes.rims]))
        if not np.isfinite(values.sum() + np.sum(errors)):
            # So near an end, rounding may take away a value; its weight is next to nothing.
            width = panels.high - panels.low
            is_at_end = abs(nodes.shares) * width <= np.maximum(1e-15 * width, panels.grain)
            errors = np.where(is_at_end & ~np.isfinite(values + errors), 0.0, errors)
            values = np.where(is_at_end & ~np.isfinite(values), 0.0, values)
        return values, errors, grows

    def _poles(self, panels: Panels, grows: Values, whole: Values) -> Values:
        """The ends at which the body still grows where the nodes stop, and enough to matter."""
        sides, numbers = np.nonzero(grows)
        suspects = panels.only(numbers)
        ends: Values = np.where(sides, suspects.high, suspects.low)
        width = suspects.high - suspects.low
        nearest = np.maximum(1e-23 * width, 256 * ULP * abs(ends))
        places = ends + np.where(sides, -nearest, nearest) * np.array([[1], [64]])
        values, errors = self._sampler.at(self._body, places, suspects.point, bounded=True)
        near, far = abs(values) - np.nan_to_num(errors, posinf=0.0) * np.array([[1], [-1]])
        matters = nearest * near > 1e-4 * self._rule.tolerance * whole[numbers]
        is_pole = ((near > 1.2 * far) & matters) | np.isinf(near)
        poles = np.zeros_like(grows)
        poles[sides, numbers] = is_pole & (width > 1e4 * nearest)
        return poles

    def _beside_pole(self, panels: Panels, is_low: Values) -> Panels:
        """Take in a sliver at each pole, and return the rest in ever narrower pieces towards it."""
        width, inward = panels.high - panels.low, np.where(is_low, 1.0, -1.0)
        poles: Values = np.where(is_low, panels.low, panels.high)
        # Floats are dense only around 0. Elsewhere the sliver must stay wide.
        depths = np.maximum(_GRADES * width, np.minimum(abs(poles), width) / 64)
        cuts = poles + inward * depths
        area, error = self._sliver(poles, cuts[-1] - poles, panels.point)
        low, high = np.where(is_low, cuts[-1], panels.low), np.where(is_low, panels.high, cuts[-1])
        slivers = Panels(panels.point, np.minimum(poles, cuts[-1]), np.maximum(poles, cuts[-1]))
        self._book(slivers, area, error, abs(area), np.zeros(len(area)))
        numbers = np.tile(np.arange(len(poles)), len(cuts))
        return Panels(panels.point, low, high).cut(numbers, cuts.ravel())

    def _sliver(self, poles: Values, reach: Values, points: Values) -> Rounded:
        """As the limit of a sum over shells, each half as far from the pole as the one before."""
        shares, weights = np.polynomial.legendre.leggauss(_SHELL_NODES)
        outer = 0.5 ** np.arange(_SHELLS)[:, None]
        places = poles + (outer * (0.75 + shares / 4)).reshape(-1, 1) * reach
        values, errors = self._sampler.at(self._body, places, points)
        shells, noise = (
            weights @ each.reshape(_SHELLS, _SHELL_NODES, -1) * outer * abs(reach) / 4
            for each in np.broadcast_arrays(values, errors)
        )
        area, error = _limit(np.cumsum(shells, axis=0))
        converges = (abs(shells[-1]) < (1 - 1e-6) * abs(shells[-2])) & (error < 1e-4 * abs(area))
        return np.where(converges, area, np.nan), error + noise[0]


def _limit(sums: Values) -> Rounded:
    """The limit of each column, by Wynn's epsilon algorithm: its steadiest estimate."""
    before, table = np.zeros_like(sums), sums
    estimates, changes = [], []
    while len(table) > 4:
        for _ in range(2):
            before, table = table, before[1 : len(table)] + 1 / np.diff(table, axis=0)
        steps = abs(np.diff(table, axis=0))
        estimates.append(table[2:])
        changes.append(steps[1:] + steps[:-1])
    change = np.concatenate(changes)
    change[np.isnan(change)] = np.inf
    best = change.argmin(axis=0), np.arange(sums.shape[1])
    return np.concatenate(estimates)[best], change[best]
