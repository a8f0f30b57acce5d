"""The first place in a panel at which a curve passes through zero."""

import math
from collections.abc import Callable

import numpy as np

from sim.reference.curves.grid import NODES, SIZE, TO_SERIES, TO_TAIL, probe, terms_at
from sim.reference.curves.sketch import Sketch
from sim.scenario.distributions import Floats

_FINE = np.sin(np.linspace(0, np.pi / 2, 4 * SIZE + 1)) ** 2
_TO_FINE = TO_SERIES @ terms_at(_FINE).T
_NOISE = 1e-13


def root(function: Callable[[float], float], before: float, after: float) -> float:
    """Where a sign changes. If rounding hides the change, it is at the end that is nearer zero."""
    from scipy.optimize import brentq

    first, last = function(before), function(after)
    if (first > 0) == (last > 0):
        return float(before if abs(first) < abs(last) else after)
    return float(brentq(function, before, after, xtol=1e-300, rtol=1e-15, disp=False))


def first_crossings(sketch: Sketch, gaps: Floats, noise: Floats, smooth: bool) -> list[float]:
    """The offsets at which a switch, and a guard, first end the panel; infinity if none does.

    Only `smooth` curves can be trusted between their points. A switch that flips within the
    panel's first instant has flipped already: it is what ended the panel before.
    """
    grid, switches = sketch.grid, len(gaps) - len(sketch.guards)
    places, values = (_FINE, gaps @ _TO_FINE) if smooth else (NODES, gaps)
    low, high = values.min(axis=1), values.max(axis=1)
    # A curve may also dip through zero between two points.
    bend = np.abs(np.diff(values, 2)).max(axis=1) if smooth else 0.0
    suspect = (low < bend - noise) & (high > noise - bend)
    suspect[switches:] |= low[switches:] < 0.0
    rough = np.abs(gaps @ TO_TAIL).max(axis=1) > 1e-9 * (high - low) + noise
    rough[switches:] = False
    first = [math.inf, math.inf]
    for row in sorted(np.flatnonzero(suspect | rough), key=rough.__getitem__):
        # A switch with a kink in it is misread, so any other reason to cut the panel comes first.
        if rough[row] and min(*first, sketch.stop) < grid.width * (1 - 1e-9):
            return [min(*first, sketch.stop), first[1]]
        begun = 0.0
        if row < switches:
            begun = grid.share_at(min(1e-12 * (sketch.start + grid.width), grid.width))
        found = _crossing(gaps[row] @ TO_SERIES, places, values[row], noise[row], begun, smooth)
        if found < math.inf:
            kind = int(row >= switches)
            first[kind] = min(first[kind], float(grid.offset_at(found)))
    return first


def gaps_of(sketch: Sketch) -> tuple[Floats, Floats]:
    """A row for each switch that may flip and then for each guard, and the rounding in each row."""
    rows, noise = [], []
    for one, other in sketch.switches:
        gap = one - other
        if not isinstance(gap, float) and np.ndim(gap):
            terms = np.abs(gap @ TO_SERIES)
            size = float(terms.sum())
            # A size that is no number belongs to a branch that is not taken.
            if size < math.inf and 2 * terms[0] <= 1.001 * size:
                rows.append(gap)
                noise.append(_NOISE * (size + abs(probe(other) if np.ndim(other) else other)))
    sketch.guards = [each for each in sketch.guards if not _stays_above_zero(each)]
    return np.array(rows + sketch.guards), np.array(noise + [0.0] * len(sketch.guards))


def _stays_above_zero(curve: Floats) -> bool:
    terms = curve @ TO_SERIES
    return bool(2 * terms[0] > 1.001 * np.abs(terms).sum())


def _crossing(
    series: Floats, places: Floats, values: Floats, noise: float, begun: float, smooth: bool
) -> float:
    def curve(share: float) -> float:
        return float(terms_at(share) @ series)

    if begun:
        later = places > begun
        places, values = places[later], values[later]
        if smooth:
            places, values = np.append(begun, places), np.append(curve(begun), values)
        clear = np.flatnonzero(np.abs(values) > noise)
        if not len(clear):
            return math.inf
        places, sign = places[clear[0] :], math.copysign(1.0, values[clear[0]])
        values, series = sign * values[clear[0] :], sign * series
    beyond = np.flatnonzero(values < -noise)
    last = int(beyond[0]) if len(beyond) else len(values)
    dip = _dip(curve, places[:last], values[:last], noise) if smooth else None
    if dip:
        return root(curve, *dip)
    if not len(beyond):
        return math.inf
    above = np.flatnonzero(values[:last] > 0.0)
    return root(curve, places[above[-1]], places[last]) if len(above) else float(NODES[0])


def _dip(
    curve: Callable[[float], float], places: Floats, values: Floats, noise: float
) -> tuple[float, float] | None:
    """A point above zero, and a later one below it that lies between two of the `places`."""
    before, middle, after = values[:-2], values[1:-1], values[2:]
    lowest = (middle < before) & (middle <= after) & (middle < before + after - 2 * middle)
    for at in np.flatnonzero(lowest & (before > noise)):
        from scipy.optimize import minimize_scalar

        ends = places[at], places[at + 2]
        bottom = minimize_scalar(curve, bounds=ends, method="bounded", options={"xatol": 1e-12})
        if bottom.fun < -noise:
            return ends[0], bottom.x
    return None
