"""Choosing among finalists by sequential halving (Karnin, Koren and Somekh, 2013)."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from validation.search.grid import Place
from validation.search.trials import Bench, Trial


class Selection(NamedTuple):
    """`trials` pool each finalist's replications over the rounds that it took part in."""

    winner: Place
    trials: dict[Place, Trial]


def rounds_for(finalists: int) -> int:
    """How many halvings leave one, but at least one round."""
    return max(math.ceil(math.log2(finalists)), 1)


def select(
    bench: Bench, finalists: Sequence[Place], budget: int, seeds: Iterator[int]
) -> Selection:
    """Each round has an equal share of the budget and a new seed, and keeps the better half."""
    alive, limit = list(finalists), bench.spent + budget
    pooled: dict[Place, Trial] = {}
    for rounds_left in range(rounds_for(len(alive)), 0, -1):
        replications = (limit - bench.spent) // (rounds_left * len(alive))
        if not replications:
            continue
        for place, trial in bench.run(alive, next(seeds), replications).items():
            pooled[place] = pooled[place].joined(trial) if place in pooled else trial
        alive = sorted((p for p in alive if p in pooled), key=lambda p: bench.rank(pooled[p]))
        kept = alive[: math.ceil(len(alive) / 2)]
        if bench.target is not None and rounds_left > 1:
            kept = list(dict.fromkeys([*kept, _reserve(alive, pooled, bench.target)]))
        alive = kept
    return Selection(alive[0], pooled)


def _reserve(ranked: Sequence[Place], trials: dict[Place, Trial], target: float) -> Place:
    """The best that clearly meets the target, in case those ahead of it met it by luck."""
    floors = {p: trials[p].fill_rate.mean() - 2 * trials[p].standard_error for p in ranked}
    return max(ranked, key=lambda place: min(floors[place], target))
