"""Crossing the jumps of a cost, to the valleys that no small step would reach."""

from collections.abc import Sequence

import numpy as np

from validation.search.directions import descend_along, directions_on
from validation.search.grid import Place
from validation.search.moves import Structure
from validation.search.pattern import Stage

_PASSES, _VALLEYS = 4, 3
# A descent's first steps, as a share of the ranges; and its trials, for each value that it moves.
_FIRST_STEP, _VISITS = 1 / 8, 24


def cross_jumps(stage: Stage, centre: Place, share: float) -> list[Place]:
    """Try the jumps of each value in turn, and descend on the far side of the most promising.

    It spends at most this `share` of the stage's room, and returns the bottoms that it reached.
    """
    borders, size, bottoms = stage.bench.borders, stage.bench.grid.size, []
    kept, descended = int((1 - share) * stage.room), set[tuple[int, float]]()
    for _ in range(_PASSES):
        before = centre
        for axis in range(size):
            allowed = (stage.room - kept) // (size - axis)
            places = borders.across(stage.bench.grid, centre, axis) if allowed > 0 else []
            stage.visit(places[: max(allowed // 2, 2)])
            tried = [place for place in places if place in stage.trials]
            new = [each for each in tried if (axis, each[axis]) not in descended]
            chosen = _promising(stage, new, centre, axis)
            descended |= {(axis, each[axis]) for each in chosen}
            for place in chosen:
                visits = (allowed - len(tried)) // len(chosen)
                bottoms.append(_descend_beyond(stage, centre, place, axis, visits))
            centre = stage.best_of([centre, *tried, *bottoms])
            stage.bench.grid.include(centre)
        if stage.is_slight(before, centre, 0.0):
            break
    return bottoms


def _promising(stage: Stage, places: Sequence[Place], centre: Place, axis: int) -> list[Place]:
    """The best, and the furthest: at an incremental break, the gain only begins."""
    furthest = sorted(places, key=lambda place: abs(place[axis] - centre[axis]))[-1:]
    return list(dict.fromkeys([*sorted(places, key=stage.rank)[: _VALLEYS - 1], *furthest]))


def _descend_beyond(stage: Stage, centre: Place, place: Place, axis: int, visits: int) -> Place:
    """It may not slide back to the `centre`, whose valley is known."""
    bench = stage.bench
    whole, limit, converged = bench.grid, stage.limit, stage.converged
    bench.grid = whole.beyond(centre, place, axis)
    related = bench.borders.related(whole, axis)
    directions = [
        each
        for each in directions_on(bench.grid, Structure(), _FIRST_STEP)
        if np.flatnonzero(each.vector)[0] in related
    ]
    visits = min(visits, _VISITS * len(related))
    stage.limit = min(limit, bench.spent + visits * stage.replications)
    bottom = descend_along(stage, place, directions, roughly=False)
    bench.grid, stage.limit, stage.converged = whole, limit, converged
    whole.note(bottom)
    return bottom
