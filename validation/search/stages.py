"""Sharing a budget between searches on growing samples and the final selection."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analytic import ModelError
from sim.progress import Progress
from validation.jobs import Job
from validation.ranges import Point, Range
from validation.search.borders import Borders
from validation.search.crossings import Crossings
from validation.search.directions import descend_along, directions_on
from validation.search.grid import Grid, Place
from validation.search.moves import Structure
from validation.search.pattern import Stage
from validation.search.selection import select
from validation.search.target import approach_target
from validation.search.trials import Bench, Candidate, Evaluate, Trial
from validation.search.valleys import cross_jumps

LEAST_BUDGET = 20
# The shares of the budget that are spent by the end of the rough search and of the fine one.
_ROUGH, _FINE = 0.35, 0.75
# The places that a stage visits, for each value that varies.
_FEWEST_PLACES, _MOST_PLACES = 35, 70
_LONGEST_SCAN, _OTHER_VALLEYS = 32, 3
_TRIES = 40
# The share of what a stage has left that may go to the far sides of jumps.
_JUMPS = 0.7
# The safest finalist misses only this share of the demand that the fill rate lets it miss.
_SAFE_SHARE = 1 / 3
MANY = 4
"""From this many values on, a search follows directions in place of polling all pairs."""
_MANY_FINE, _SCATTERED = 0.95, 1
# The first steps, as a share of the ranges: from anywhere, and from a rule of thumb.
_FAR_STEP, _NEAR_STEP = 1 / 8, 1 / 32
# Each descent's share of what is left of the budget, and the rounds that it is expected to take.
_DESCENTS = ((0.2, 8), (0.2, 4), (1.0, 3.5))


@dataclass(frozen=True)
class Found:
    """`feasible` is whether the winner met the fill rate in the selection.

    `ranges` are as far as they were widened. `converged` is false if the budget ended first.
    The winner is the first of `candidates`. Its cost there is biased low by its having won, so
    estimate it afresh: the search runs on seeds derived from the one given, never on that one.
    """

    point: Point
    feasible: bool
    candidates: list[Candidate]
    replications: int
    ranges: Mapping[str, Range]
    converged: bool


def search(
    evaluate: Evaluate,
    ranges: Mapping[str, Range],
    start: Point | None,
    *,
    fill_rate: float | None,
    budget: int,
    seed: int,
    structure: Structure | None = None,
    crossings: Crossings | None = None,
    errors: float = 0.0,
    job: Job | None = None,
    progress: Progress | None = None,
) -> Found:
    """The point of least mean cost whose mean fill rate is at least `fill_rate`.

    At most `budget` replications are run. A `start` outside the ranges is moved to their edge.
    The points on `crossings` are tried too, as far as the ranges may grow. The winner must clear
    the fill rate by so many standard `errors`.
    """
    if budget < LEAST_BUDGET:
        raise ModelError(f"budget: {budget} is too few to search; allow {LEAST_BUDGET} or more")
    structure = structure or Structure()
    grid, generator = Grid(ranges, structure.ceilings), np.random.default_rng([abs(seed), seed < 0])
    bench = Bench(evaluate, grid, fill_rate, budget, job, progress, Borders(crossings))
    seeds = iter(lambda: int(generator.integers(1 << 32, 1 << 62)), None)
    first = [] if start is None else [grid.place(start)]
    if grid.size < MANY:
        stages = _explore(bench, first, seeds, generator)
    else:
        stages = _explore_many(bench, start, seeds, generator, structure)
    allowed = min(budget - bench.spent, budget // 2)
    finalists = _finalists(stages[-1], first, 4 if allowed < 100 else 8)
    bench.errors = errors
    winner, final = select(bench, finalists, allowed, seeds)
    trials: dict[Place, Trial] = {}
    for tried in (*(stage.trials for stage in stages), final):
        trials |= tried
    order = sorted(trials, key=lambda p: (p != winner, p not in final, bench.rank(trials[p])))
    candidates = [_candidate(grid.point(place), trials[place], place in final) for place in order]
    if progress:
        progress(1.0)
    feasible, converged = not bench.rank(final[winner]).shortfall, stages[-1].converged
    return Found(
        grid.point(winner),
        feasible,
        candidates,
        bench.spent,
        grid.ranges,
        converged or not grid.size,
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
        if not bench.grid.size:
            return [only]
        if bench.borders.exist(bench.grid, only.best):
            cross_jumps(only, only.descend(only.best, 1 / 8, only.room / 4), _JUMPS)
            only.descend(only.best, 1 / 32)
        else:
            only.descend(only.best, 1 / 8 if first else 1 / 4)
        return [only]
    rough = stage_until(_ROUGH, 2 * places)
    _open(rough, first)
    bottoms = [rough.descend(rough.best, 1 / 4, 0.6 * places)]
    if bench.borders.exist(bench.grid, bottoms[0]):
        rough.limit += int((_FINE - _ROUGH) * bench.budget / 3)
        bottoms += sorted(cross_jumps(rough, bottoms[0], _JUMPS), key=rough.rank)[:_OTHER_VALLEYS]
    count = min(rough.room // (2 * bench.grid.size), _LONGEST_SCAN)
    for dip in rough.other_valleys(bottoms[0], count)[:_OTHER_VALLEYS]:
        bottoms.append(rough.descend(dip, 1 / 64, 0.2 * places))
    fine = stage_until(_FINE, 0.8 * places)
    fine.visit([rough.best, rough.smoothed(bench.target), *bottoms])
    approach_target(fine, rough.best)
    if not fine.trials:
        _open(fine, first)
    bench.grid.include(fine.best)
    fine.descend(fine.best, 1 / 32)
    return [rough, fine]


def _explore_many(
    bench: Bench,
    start: Point | None,
    seeds: Iterator[int],
    generator: np.random.Generator,
    structure: Structure,
) -> list[Stage]:
    """Descents on ever larger samples. The first has the longest way to go, so it has the least."""
    grid, stages = bench.grid, list[Stage]()
    limit = min(int(_MANY_FINE * bench.budget), bench.budget - LEAST_BUDGET // 2)
    first = [] if start is None else [grid.place(start)]
    guesses = [grid.place((start or {}) | guess) for guess in structure.guesses]
    directions = directions_on(grid, structure, _FAR_STEP)
    for share, rounds in _DESCENTS:
        directions = [each for each in directions if not (stages and each.minor)]
        left, a_round = limit - bench.spent, 2 * len(directions)
        if stages and left < a_round:
            break
        replications = max(int(share * left / (rounds * a_round)), 1)
        stage = Stage(bench, next(seeds), replications, limit, generator)
        if stages:
            stage.visit([stages[-1].best])
        if not stage.trials:
            _open(stage, [*first, *guesses], _SCATTERED)
        if not stages and stage.best in guesses:
            directions = directions_on(grid, structure, _NEAR_STEP)
        bottom = descend_along(stage, stage.best, directions, roughly=share < 1)
        beyond = [] if stages else cross_jumps(stage, bottom, _JUMPS)
        if beyond and stage.best != bottom:
            directions = directions_on(grid, structure, _NEAR_STEP)
        stages.append(stage)
    return stages


def _open(stage: Stage, first: list[Place], a_value: int = 6) -> None:
    """The start, and a look around in case it lies in the wrong valley."""
    grid = stage.bench.grid
    stage.visit(
        [*first, *grid.scatter(min(stage.room // 10, a_value * grid.size), stage.generator)]
    )
    if first:
        approach_target(stage, first[0])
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
        # Should the whole sample have been lucky, this one saves the search from a costly start.
        chosen += _cheapest_with(stage, 1 - _SAFE_SHARE * (1 - bench.target))
        # One replication says nothing of its own error, so that is taken to be large.
        error = stage.trials[ranked[0]].standard_error or (1 - bench.target) / 8
        margins = (3 * error, error) if count > 4 else (2 * error,)
        for margin in margins:
            wanted = bench.target + margin
            chosen += [stage.smoothed(wanted), *_cheapest_with(stage, wanted)]
    possible = [place for place in (*chosen, *first, *ranked) if place not in bench.impossible]
    return list(dict.fromkeys(possible))[:count]


def _cheapest_with(stage: Stage, fill_rate: float) -> list[Place]:
    """The best place that has this fill rate, if any has."""
    places = [each for each in stage.ranked() if stage.trials[each].fill_rate.mean() >= fill_rate]
    return places[:1]


def _candidate(point: Point, trial: Trial, finalist: bool) -> Candidate:
    cost, fill_rate = float(trial.cost.mean()), float(trial.fill_rate.mean())
    return Candidate(point, cost, fill_rate, len(trial.cost), finalist)
