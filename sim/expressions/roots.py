"""Roots at many points at once. SciPy's `brentq` takes one at a time; a search has thousands."""

from collections.abc import Callable

import numpy as np

from sim.expressions.operations import Values

ABSOLUTE, RELATIVE, MOST_STEPS = 1e-300, 1e-15, 3000
"""How narrow the bracket must become, and in how many steps."""


def find_roots(function: Callable[[Values, Values], Values], low: Values, high: Values) -> Values:
    """A place in each bracket where the sign changes; NaN if it is the same at both ends.

    `function` takes places, and the numbers of their brackets. This is Brent's method with the
    steps that `brentq` takes, so that of several roots both find the same.
    """
    rows, found = np.arange(len(low)), np.full(len(low), np.nan)
    at_low, at_high = function(np.stack([low, high]), rows)
    is_bracketed = np.sign(at_low) * np.sign(at_high) <= 0
    # Each of these holds places and their values. The root lies between `best` and `across`.
    last, best = np.stack([low, at_low]), np.stack([high, at_high])
    best = np.where(at_low == 0, last, best)
    rows, last, best = rows[is_bracketed], last[:, is_bracketed], best[:, is_bracketed]
    across, steps = last, np.zeros_like(last)
    for _ in range(MOST_STEPS):
        has_crossed = (last[1] < 0) != (best[1] < 0)
        across = np.where(has_crossed, last, across)
        steps = np.where(has_crossed, best[0] - last[0], steps)
        swaps = abs(across[1]) < abs(best[1])
        last = np.where(swaps, best, last)
        best, across = np.where(swaps, across, best), np.where(swaps, best, across)
        least, half = (ABSOLUTE + RELATIVE * abs(best[0])) / 2, (across[0] - best[0]) / 2
        is_found = (best[1] == 0) | (abs(half) < least)
        has_value = ~np.isnan(best[1])
        found[rows[is_found & has_value]] = best[0, is_found & has_value]
        going = has_value & ~is_found
        if not going.any():
            break
        if not going.all():
            rows, least, half = rows[going], least[going], half[going]
            last, best, across, steps = (each[:, going] for each in (last, best, across, steps))
        trial = _interpolated(last, best, across)
        is_gaining = (abs(steps[0]) > least) & (abs(best[1]) < abs(last[1]))
        is_short = 2 * abs(trial) < np.minimum(abs(steps[0]), 3 * abs(half) - least)
        steps = np.where(is_gaining & is_short, [steps[1], trial], half)
        places = best[0] + np.where(abs(steps[1]) > least, steps[1], np.copysign(least, half))
        last, best = best, np.stack([places, function(places[None], rows)[0]])
    return found


def _interpolated(last: Values, best: Values, across: Values) -> Values:
    """The step to the root of a line through two of the points, or a curve through three."""
    to_last = (last[1] - best[1]) / (last[0] - best[0])
    to_across = (across[1] - best[1]) / (across[0] - best[0])
    line = -best[1] * (best[0] - last[0]) / (best[1] - last[1])
    bend = to_across * to_last * (across[1] - last[1])
    curve = -best[1] * (across[1] * to_across - last[1] * to_last) / bend
    return np.where(last[0] == across[0], line, curve)
