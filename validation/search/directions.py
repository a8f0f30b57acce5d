"""A descent for many values at once, along the axes and along the moves that a system suggests.

Each direction has a step of its own. One round tries them all both ways, and then takes together
those that gained, so that a round moves every value and not just one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.scenario.distributions import Floats
from validation.search.grid import Grid, Place
from validation.search.moves import Structure
from validation.search.pattern import Stage
from validation.search.surface import fitted_best

_FINEST_SHARE, _FURTHEST = 1 / 256, 3
# With more values than this, the trials of a round do not settle a quadratic.
_MOST_FITTED = 8
# A round of so many trials gains about this share from their noise alone.
_SLIGHT = 0.01


@dataclass
class Direction:
    """`way` is the sign of its last gain. It `rests` after failing at its smallest step.

    A `minor` one is used only in the first descent, whose trials are the cheapest.
    """

    vector: Floats
    step: float
    smallest: float
    minor: bool
    way: int = 0
    rests: bool = False

    @property
    def is_fine(self) -> bool:
        """Whether its step is within one failure of the smallest."""
        return self.step <= 4 * self.smallest

    def move(self, way: int) -> Floats:
        """One step forward for a `way` of 1, or back for -1."""
        return way * self.step * self.vector

    def bottom(self, stage: Stage, *places: Place) -> Floats:
        """The move to the bottom of a parabola through a step back, the centre and a step on."""
        if len(set(places) & stage.trials.keys()) < 3:
            return 0 * self.vector
        back, here, on = (stage.rank(place).cost for place in places)
        bend = back + on - 2 * here
        steps = (back - on) / (2 * bend) if bend > 0 else _FURTHEST * np.sign(back - on)
        length = float(np.clip(steps, -_FURTHEST, _FURTHEST)) * self.step / self.smallest
        return round(length) * self.smallest * self.vector

    def gained(self, way: int) -> None:
        """Note a gain. A second one the same way doubles the step."""
        if way == self.way:
            self.step *= 2
        self.way = way

    def failed(self) -> None:
        """Note that neither way gained, which shortens the step."""
        self.rests = self.step <= self.smallest
        self.step, self.way = max(self.step / 4, self.smallest), 0


def directions_on(grid: Grid, structure: Structure, share: float) -> list[Direction]:
    """The system's main moves and the axes that those leave, and then the minor directions.

    Their first steps are this `share` of the ranges.
    """
    main = [grid.vector(move) for move in structure.main]
    reached = np.any([*main, np.zeros(grid.size)], axis=0)
    covered = reached & (grid.vector(dict.fromkeys(structure.covered, 1.0)) != 0)
    axes = np.eye(grid.size)
    groups = {
        False: [*main, *axes[~covered]],
        True: [*map(grid.vector, structure.others), *axes[covered]],
    }
    directions: dict[tuple[float, ...], Direction] = {}
    for minor, vector in ((minor, each) for minor, group in groups.items() for each in group):
        used = vector != 0
        if not used.any():
            continue
        vector = vector / (vector[used][0] if used.sum() == 1 else np.sign(vector[used][0]))
        width = float(((grid.high - grid.low)[used] / np.abs(vector[used])).min())
        smallest = 1.0 if grid.whole[used].any() else _FINEST_SHARE * width
        doublings = max(round(math.log2(share * width / smallest)), 0)
        directions.setdefault(
            tuple(vector + 0.0), Direction(vector, smallest * 2**doublings, smallest, minor)
        )
    return list(directions.values())


def descend_along(
    stage: Stage, centre: Place, directions: Sequence[Direction], roughly: bool
) -> Place:
    """Go on until no direction gains or the budget ends; `roughly`, until a round gains little."""
    woken = None
    while stage.room:
        awake = [each for each in directions if not each.rests]
        if not awake or woken is None:
            if woken is not None and stage.is_slight(woken, centre, _SLIGHT):
                stage.converged = True
                break
            # What failed at an earlier centre may gain at this one.
            woken, awake = centre, list(directions)
        before, whole_round = centre, stage.room >= 2 * len(awake)
        fine = all(each.is_fine for each in awake)
        centre = _round(stage, centre, awake)
        widened = stage.bench.grid.widen(centre)
        if whole_round:
            stage.converged = fine and not widened and stage.is_slight(before, centre, _SLIGHT)
            if roughly and stage.converged and len(awake) > len(directions) / 2:
                break
    return centre


def _round(stage: Stage, centre: Place, directions: Sequence[Direction]) -> Place:
    grid = stage.bench.grid

    def reached(move: Floats) -> Place:
        return stage.bench.step(centre, move)

    tried = [{way: reached(each.move(way)) for way in (1, -1)} for each in directions]
    stage.visit([place for both in tried for place in both.values()])
    gains: list[Place] = []
    bottoms = np.zeros(grid.size)
    for direction, both in zip(directions, tried, strict=True):
        if not direction.minor:
            bottoms += direction.bottom(stage, both[-1], centre, both[1])
        best = stage.best_of([centre, *both.values()])
        direction.rests = False
        if best != centre:
            direction.gained(1 if best == both[1] else -1)
            gains.append(best)
        elif all(
            place in stage.trials or place in stage.bench.impossible for place in both.values()
        ):
            direction.failed()
    gains.sort(key=stage.rank)
    moves = _combined(np.array(gains).reshape(-1, grid.size) - centre)
    together = [reached(move) for move in (*moves, bottoms, bottoms / 2)]
    if grid.size <= _MOST_FITTED:
        steps = np.ptp([place for both in tried for place in both.values()], axis=0) / 2
        steps = np.maximum(steps, grid.steps(_FINEST_SHARE))
        target = stage.bench.target
        together.append(fitted_best(grid, stage.trials, centre, steps, target, stage.generator))
    stage.visit(together)
    return stage.best_of([centre, *gains, *together])


def _combined(moves: Floats) -> list[Floats]:
    """Sums of ever more of the best moves, leaving out any that would repeat an earlier one."""
    sums: list[Floats] = []
    for move in moves:
        if not sums or not (sums[-1] * move > 0).any():
            sums.append(sums[-1] + move if sums else move)
    counts = sorted({*(2**power for power in range(1, 12)), len(sums)})
    return [sums[count - 1] for count in counts if 1 < count <= len(sums)]
