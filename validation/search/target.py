"""From a policy that misses the fill rate to the nearest ones that meet it.

A search ranks any policy that meets the target above all that do not. Without these, it would leave
a cheap policy that only just misses for the first one that it came upon, however far and costly.
"""

import math

import numpy as np

from sim.scenario.distributions import Floats
from validation.search.grid import Place
from validation.search.pattern import Stage

# The first step, as a share of the range; and how often the last one is halved.
_FIRST_STEP, _HALVINGS = 1 / 32, 3
# The share of a stage's places that this may take.
_SHARE = 1 / 3


def approach_target(stage: Stage, start: Place) -> None:
    """Change one value at a time until the target is met, first where service costs least."""
    if start not in stage.trials or not stage.rank(start).shortfall:
        return
    grid, last_room = stage.bench.grid, (1 - _SHARE) * stage.room
    steps = np.diag(grid.steps(_FIRST_STEP))
    moves = {grid.nearest(start + move): move for move in (*steps, *-steps)}
    if stage.room - len(moves) <= last_room:
        return
    stage.visit(list(moves))
    here, prices = stage.rank(start), {}
    for place in moves:
        if _serves_better(stage, place, start):
            there = stage.rank(place)
            prices[place] = (there.cost - here.cost) / (here.shortfall - there.shortfall)
    for place in sorted(prices, key=prices.__getitem__):
        if stage.room > last_room:
            _follow(stage, start, moves[place])


def _follow(stage: Stage, start: Place, move: Floats) -> None:
    """Double a move until it meets the target, and then close in on the least that does."""
    grid, best = stage.bench.grid, stage.rank(stage.best)
    too_costly = math.inf if best.shortfall else best.cost
    short, far = start, grid.nearest(start + move)
    while _serves_better(stage, far, short) and stage.rank(far).shortfall:
        if stage.rank(far).cost > too_costly:
            return
        move = 2 * move
        short, far = far, grid.nearest(start + move)
        stage.visit([far])
    if not _serves_better(stage, far, short):
        return
    for _ in range(_HALVINGS):
        middle = grid.nearest(np.add(short, far) / 2)
        stage.visit([middle])
        if middle not in stage.trials:
            return
        if stage.rank(middle).shortfall:
            short = middle
        else:
            far = middle


def _serves_better(stage: Stage, place: Place, other: Place) -> bool:
    return place in stage.trials and stage.rank(place).shortfall < stage.rank(other).shortfall
