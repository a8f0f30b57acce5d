"""How far a sketch may be trusted: the errors of its curves, and what lies between its points."""

import math
from typing import NamedTuple

import numpy as np

from sim.errors import ScenarioError
from sim.reference.curves.grid import TO_SERIES, TO_TAIL, WEIGHTS, Grid, terms_at
from sim.reference.curves.sketch import Sketch, TooWideError, Watched
from sim.scenario.distributions import Floats

_TO_END = TO_SERIES @ terms_at(1.0)


class Errors(NamedTuple):
    """For each watched curve: its error, its integral, and its least value."""

    tails: Floats
    sizes: Floats
    lowest: Floats


def errors_of(watched: list[Watched], grid: Grid) -> Errors:
    """Judge each curve by the last terms of its series."""
    curves = np.array([each.curve for each in watched])
    paced = curves * grid.pace
    sizes = np.maximum(np.abs(paced) @ WEIGHTS, [each.least for each in watched])
    return Errors(np.abs(paced @ TO_TAIL).max(axis=1), sizes, np.abs(curves).min(axis=1))


def is_noise(sketch: Sketch, watched: Watched) -> bool:
    """A law that loses digits, as exp(x) − 1 does, has terms that stop falling."""
    terms = np.abs((watched.curve * sketch.grid.pace) @ TO_SERIES)
    return bool(terms[8:20].mean() < 2 * terms[20:].mean())


def in_doubt(gaps: Floats, noise: Floats, grid: Grid, shortest: float) -> bool:
    """Whether a switch swings so fast that it could cross zero unseen between the points."""
    sizes, tails = np.abs(gaps), np.abs(gaps @ TO_TAIL).max(axis=1)
    rough = (tails > 1e-3 * sizes.max(axis=1) + 100 * noise) & (10 * tails > sizes.min(axis=1))
    if not rough.any() or grid.width <= 1e3 * shortest:
        return False
    turns = np.count_nonzero(np.diff(np.sign(np.diff(gaps[rough]))), axis=1)
    return bool(turns.max() > 3)


def check_ends(sketch: Sketch) -> None:
    """A law may leave its range after the last point."""
    for key, curve, least, law in sketch.watched:
        is_near = law and (curve[-1] < 3 * (curve[-2] - curve[-1]) or law.most < math.inf)
        if law and is_near and sketch.stop >= sketch.grid.width and sketch.grid.power > 0:
            paced, pace = curve * sketch.grid.pace, sketch.grid.pace_at(1.0)
            end, noise = paced @ _TO_END / pace, 1e-3 * abs(curve[-1] - curve[-2])
            # A law that has all but faded is not drawn to its own last digits.
            rounding = max(1e-11 * curve.max(), 1e-9 * least / sketch.grid.width)
            if not -noise - rounding <= end <= law.most * (1 + 1e-11) + noise:
                raise TooWideError(len(curve), law.refusal(key, sketch.start, end))


def unbounded(sketch: Sketch, worst: Watched) -> ScenarioError:
    """The refusal of a curve that no panel is short enough for."""
    if worst.law:
        return worst.law.refusal(worst.key, sketch.start, math.inf)
    return sketch.too_fast(worst.key, 0).refusal
