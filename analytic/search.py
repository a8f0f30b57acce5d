"""Minimisation over one positive number, or over one whole number.

The built-in solvers use these with what they know of a formula's shape. They share nothing with
the minimiser of users' formulas, so each is a check on the other.
"""

import heapq
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from analytic.model import ModelError

Function = Callable[[float], float]

_GRID_RATIO = 1.25
_FEWEST_CELLS = 6
# Costs this close, relatively, differ only by rounding.
_TIE = 1e-14


class Minimum(NamedTuple):
    """A least value and where it is taken. Minima order by value."""

    value: float
    at: float


def minimise_unimodal(function: Function, start: float) -> Minimum:
    """The minimum on (0, ∞) of a function that falls and then rises."""
    at, value = start, function(start)
    for step in (0.5, 2.0):
        next_value = function(at * step)
        while next_value < value or next_value == value == math.inf:
            at, value = at * step, next_value
            if not 1e-150 < at < 1e150:
                raise ModelError(
                    "parameters: the optimum is too large or too small to compute; "
                    "use less extreme numbers"
                )
            next_value = function(at * step)
    return min(Minimum(value, at), _refine(function, at / 2, at * 2))


def minimise_between(function: Function, low: float, high: float) -> Minimum:
    """The minimum on [low, high], ends included: scan a geometric grid and refine every dip."""
    if low >= high:
        return Minimum(function(high), high)
    cells = max(_FEWEST_CELLS, math.ceil(math.log(high / low, _GRID_RATIO)))
    points = [low * (high / low) ** (cell / cells) for cell in range(cells)] + [high]
    values = [function(point) for point in points]
    best = min(map(Minimum, values, points))
    falls = [True, *(after < before for before, after in pairwise(values)), False]
    for index, (falls_to, falls_from) in enumerate(pairwise(falls)):
        if falls_to and not falls_from and math.isfinite(values[index]):
            dip = _refine(function, points[max(index - 1, 0)], points[min(index + 1, cells)])
            best = min(best, dip)
    return best


def minimise_whole(bound: Callable[[int, float], float], most: float) -> int:
    """The best of 1, 2, ..., `most`, by branch and bound.

    `bound(first, last)` is at most the cost of any number in that range, and is the cost itself
    when first == last. If `most` is infinite, the bound must grow without limit in `first`.
    """
    best, least = 1, bound(1, 1)
    ranges: list[tuple[float, int, float]] = [(-math.inf, 2, most)] if most > 1 else []
    while ranges and ranges[0][0] < least - _TIE * abs(least):
        _, first, last = heapq.heappop(ranges)
        middle = int(min(2 * first, (first + last) / 2))
        cost = bound(middle, middle)
        if cost < least:
            best, least = middle, cost
        for low, high in ((first, middle - 1), (middle + 1, last)):
            if low <= high:
                heapq.heappush(ranges, (bound(low, high), low, high))
    return best


def whole_neighbours(number: float) -> list[int]:
    """The whole numbers, from 1 up, on either side of a number."""
    return sorted({max(1, math.floor(number)), max(1, math.ceil(number))})


def _refine(function: Function, low: float, high: float) -> Minimum:
    import numpy as np
    from scipy.optimize import minimize_scalar

    # Brent's tolerance is relative to its variable, so measure from the middle of the bracket.
    middle, reach = (low + high) / 2, (high - low) / 2
    with np.errstate(invalid="ignore", over="ignore"):  # an infinite cost forces a golden step
        found = minimize_scalar(
            lambda offset: function(middle + reach * float(offset)),
            bounds=(-1, 1),
            method="bounded",
            options={"xatol": 1e-8},
        )
    return Minimum(float(found.fun), middle + reach * float(found.x))
