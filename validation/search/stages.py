"""Sharing a budget between searches on growing samples and the final selection."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analytic import ModelError
from sim.progress import Progress
from validation.jobs import Job
from validation.ranges import Point, Range
from validation.search.grid import Grid, Place
from validation.search.pattern import Stage
from validation.search.selection import select, standard_error
from validation.search.trials import Bench, Candidate, Evaluate, Trial

LEAST_BUDGET = 20
# The shares of the budget that are spent by the end of the rough search and of the fine one.
_ROUGH, _FINE = 0.35, 0.75
# The places that a stage visits, for each value that varies.
_FEWEST_PLACES, _MOST_PLACES = 35, 70
_LONGEST_SCAN, _OTHER_VALLEYS = 32, 3
_TRIES = 40


@dataclass(frozen=True)
class Found:
    """`feasible` is whether the winner met the fill rate in the selection.

    The winner is the first of `candidates`. Its cost there is biased low by its having won, so
    estimate it afresh: the search runs on seeds derived from the one given, never on that one.
    """

    point: Point
    feasible: bool
    candidates: list[Candidate]
    replications: int


def search(
    evaluate: Evaluate,
    ranges: Mapping[str, Range],
    start: Point | None,
    *,
    fill_rate: float | None,
    budget: int,
    seed: int,
    job: Job | None = None,
    progress: Progress | None = None,
) -> Found:
    """The point of least mean cost whose mean fill rate is at least `fill_rate`.

    At most `budget` replications are run. A `start` outside the ranges is moved to their edge.
    """
    if budget < LEAST_BUDGET:
        raise ModelError(f"budget: {budget} is too few to search; allow {LEAST_BUDGET} or more")
    grid, generator = Grid(ranges), np.random.default_rng([abs(seed), seed < 0])
    bench = Bench(evaluate, grid, fill_rate, budget, job, progress)
    seeds = iter(lambda: int(generator.integers(1 << 32, 1 << 62)), None)
    first = [] if start is None else [grid.place(start)]
    stages = _explore(bench, first, seeds, generator)
    allowed = min(budget - bench.spent, budget // 2)
    finalists = _finalists(stages[-1], first, 4 if allowed < 100 else 8)
    winner, final = select(bench, finalists, allowed, seeds)
    trials: dict[Place, Trial] = {}
    for tried in (*(stage.trials for stage in stages), final):
        trials |= tried
    order = sorted(trials, key=lambda p: (p != winner, p not in final, bench.rank(trials[p])))
    candidates = [_candidate(grid.point(place), trials[place], place in final) for place in order]
    if progress:
        progress(1.0)
    return Found(
        grid.point(winner), not bench.rank(final[winner]).shortfall, candidates, bench.spent
    )


def _explore(
    bench: Bench, first: list[Place], seeds: Iterator[int], generator: np.random.Generator
) -> list[Stage]:
    """A rough search and a fine one; or only one, if the budget allows no more."""
    # A larger budget buys both more places and more replications of each.
    each = min(max(round(bench.budget**0.5), _FEWEST_PLACES), _MOST_PLACES)
    places = each * max(bench.grid.size, 1)

    def stage_until(share: float, visits: float) -> Stage:
        limit = int(share * bench.budget)
        replications = max(int((limit - bench.spent) / visits), 1)
        return Stage(bench, next(seeds), replications, limit, generator)

    if _ROUGH * bench.budget < places or not bench.grid.size:
        only = stage_until(_FINE, places)
        _open(only, first)
        if bench.grid.size:
            only.descend(only.best, 1 / 8 if first else 1 / 4)
        return [only]
    rough = stage_until(_ROUGH, 2 * places)
    _open(rough, first)
    bottoms = [rough.descend(rough.best, 1 / 4, 0.6 * places)]
    count = min(rough.room // (2 * bench.grid.size), _LONGEST_SCAN)
    for dip in rough.other_valleys(bottoms[0], count)[:_OTHER_VALLEYS]:
        bottoms.append(rough.descend(dip, 1 / 64, 0.2 * places))
    fine = stage_until(_FINE, 0.8 * places)
    fine.visit([rough.best, rough.smoothed(bench.target), *bottoms])
    if not fine.trials:
        _open(fine, first)
    fine.descend(fine.best, 1 / 32)
    return [rough, fine]


def _open(stage: Stage, first: list[Place]) -> None:
    """The start, and a look around in case it lies in the wrong valley."""
    grid = stage.bench.grid
    stage.visit([*first, *grid.scatter(min(stage.room // 10, 6 * grid.size), stage.generator)])
    for _ in range(_TRIES):
        if stage.trials:
            return
        stage.visit(grid.scatter(max(stage.room // 5, 2), stage.generator))
    raise ModelError("vary: no possible policy was found in these ranges; move or narrow them")


def _finalists(stage: Stage, first: list[Place], count: int) -> list[Place]:
    """The best tried, the best fitted, the start, and some with fill rate to spare."""
    bench, ranked = stage.bench, stage.ranked()
    if not bench.grid.size:
        return ranked
    chosen = [ranked[0], stage.smoothed(bench.target)]
    if bench.target is not None:
        error = standard_error(stage.trials[ranked[0]]) or (1 - bench.target) / 20
        for errors in (3, 1) if count > 4 else (2,):
            wanted = bench.target + errors * error
            safe = [place for place in ranked if stage.trials[place].fill_rate.mean() >= wanted]
            chosen += [*safe[:1], stage.smoothed(wanted)]
    possible = [place for place in (*chosen, *first, *ranked) if place not in bench.impossible]
    return list(dict.fromkeys(possible))[:count]


def _candidate(point: Point, trial: Trial, finalist: bool) -> Candidate:
    cost, fill_rate = float(trial.cost.mean()), float(trial.fill_rate.mean())
    return Candidate(point, cost, fill_rate, len(trial.cost), finalist)
