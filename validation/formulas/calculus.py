"""Integrals and roots at many points at once. Each adds its own axis before the points' axes.

SciPy's routines take one point at a time, or cost a millisecond a call; a search makes thousands.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

Values = Any
"""A number or an array."""

Function = Callable[[Values], Values]

_FIRST_STEP, _FINEST_STEP, _REACH = 1 / 4, 1 / 128, 4
_SCAN, _MOST_STEPS = 9, 200


def along_new_axis(values: Values, axes: int) -> Values:
    return np.reshape(values, (-1, *[1] * axes))


@cache
def _rule(step: float, only_odd: bool) -> tuple[Values, Values, Values]:
    """The tanh-sinh rule on [0, 1]: each node's signed distance from its nearer end, and weight."""
    counts = np.arange(-_REACH / step, _REACH / step + 1)
    counts = counts[counts % 2 == 1] if only_odd else counts
    distance = 1 / (1 + np.exp(np.pi * np.abs(np.sinh(step * counts))))
    weights = step * np.pi * np.cosh(step * counts) * distance * (1 - distance)
    return np.where(counts > 0, -distance, distance), weights, counts % 2 == 0


def integrate(function: Function, edges: Values, tolerance: float) -> Values:
    """From the first edge to the last, for a function that is smooth between each two.

    It may be infinite at an edge. The step is halved until that changes the result by less than
    `tolerance`, and the error is then about the square of that. NaN means that it never did.
    """
    low, high, axes = edges[:-1], edges[1:], edges.ndim

    def weighted(step: float, only_odd: bool) -> Values:
        offsets, weights, _ = (along_new_axis(each, axes) for each in _rule(step, only_odd))
        places = np.where(offsets > 0, low, high) + offsets * (high - low)
        values = function(places.reshape(-1, *places.shape[2:]))
        values = values.reshape(*places.shape[:2], *values.shape[1:])
        # So near an edge, rounding may take away a value; its weight is next to nothing.
        is_lost = ((np.abs(offsets) < 1e-13) | (low == high)) & ~np.isfinite(values)
        return (np.where(is_lost, 0.0, values) * weights * (high - low)).sum(axis=1)

    # In a search, one far point that does not settle would hold up all the others.
    step, finest = _FIRST_STEP, _FINEST_STEP * (1 if tolerance < 1e-6 else 4)
    pieces = weighted(step, False)
    area, size = pieces.sum(axis=0), np.abs(pieces).sum(axis=0)
    before = 2 * pieces[_rule(step, False)[2]].sum(axis=0)
    while (unsettled := np.abs(area - before) > tolerance * size).any() and step > finest:
        step /= 2
        pieces = weighted(step, True)
        before, area = area, area / 2 + pieces.sum(axis=0)
        size = size / 2 + np.abs(pieces).sum(axis=0)
    return np.where(unsettled, np.nan, area)


def scan(low: Values, high: Values, axes: int) -> Values:
    """A few places from one limit to the other, at which to look for kinks."""
    return low + along_new_axis(np.linspace(0, 1, _SCAN), axes) * (high - low)


def edges_between(low: Values, high: Values, kinks: Sequence[Function], axes: int) -> Values:
    """The two limits, and between them the first and the last root of each of the `kinks`."""
    found = []
    for kink in kinks:
        above = kink(scan(low, high, axes)) > 0
        crosses = above[1:] != above[:-1]
        first, last = crosses.argmax(axis=0), _SCAN - 2 - crosses[::-1].argmax(axis=0)
        for cell, wanted in ((first, crosses.any(axis=0)), (last, crosses.sum(axis=0) > 1)):
            if wanted.any():
                ends = (low + (cell + side) / (_SCAN - 1) * (high - low) for side in (0, 1))
                place = find_root(kink, *(each[None] for each in ends))[0]
                found.append(np.where(wanted & ~np.isnan(place), place, low))
    edges = np.stack(np.broadcast_arrays(low, *found, high, np.zeros([1] * axes))[:-1])
    if len(found) > 1:
        direction = np.where(high < low, -1.0, 1.0)
        return np.sort(edges * direction, axis=0) * direction
    return edges


def find_root(function: Function, low: Values, high: Values) -> Values:
    """By the Illinois method, with bisection where that is slow. NaN if the signs do not differ."""
    old, new, at_old, at_new = np.broadcast_arrays(low, high, function(low), function(high))
    new, at_new = np.where(at_old == 0, old, new), np.where(at_old == 0, 0.0, at_new)
    is_bracketed = (np.sign(at_old) * np.sign(at_new) < 0) | (at_new == 0)
    going = is_bracketed & (at_new != 0)
    for step in range(1, _MOST_STEPS):
        if not going.any():
            break
        share = at_new / (at_new - at_old)
        share = np.where((share > 0) & (share < 1) & bool(step % 5), share, 0.5)
        place = np.where(going, new + share * (old - new), new)
        value = function(place)
        flips = np.sign(value) != np.sign(at_new)
        old, at_old = np.where(flips, new, old), np.where(flips, at_new, at_old / 2)
        new, at_new = place, value
        going = going & (np.abs(value) > 0) & (np.abs(new - old) > 1e-15 * np.abs(new))
    return np.where(is_bracketed & ~np.isnan(at_new), new, np.nan)
