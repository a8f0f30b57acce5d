"""Simulating candidates, within a budget of replications."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from sim.progress import Progress
from sim.scenario.distributions import Floats
from validation.jobs import Job
from validation.ranges import Point
from validation.search.borders import Borders
from validation.search.grid import Grid, Place

# To miss twice the demand that the target allows is as bad as this many times the largest cost.
# That is steep, but where the target is out of reach, no fortune is paid for a trace of service.
_PENALTY = 10.0
_LEAST_ALLOWED = 1e-6


class Trial(NamedTuple):
    """A point's results, with one entry for each replication. The least cost is best.

    `fill_rates` has a row for each stock that must reach the target, or is one such row.
    """

    cost: Floats
    fill_rates: Floats

    @property
    def fill_rate(self) -> Floats:
        """That of the stock that serves its customers worst."""
        rows = np.atleast_2d(self.fill_rates)
        worst: Floats = rows[rows.mean(axis=1).argmin()]
        return worst

    @property
    def standard_error(self) -> float:
        """That of the mean fill rate."""
        count = len(self.fill_rate)
        return float(self.fill_rate.std(ddof=1)) / math.sqrt(count) if count > 1 else 0.0

    def joined(self, other: "Trial") -> "Trial":
        """With the other's replications after its own."""
        return Trial(*(np.concatenate(both, axis=-1) for both in zip(self, other, strict=True)))


Evaluate = Callable[[Point, int, int], Trial | None]
"""Takes a point, a seed and a number of replications. None means that the point is impossible."""


class Candidate(NamedTuple):
    """A point that was tried, with its means in the last stage that tried it."""

    point: Point
    cost: float
    fill_rate: float
    replications: int
    finalist: bool


class Rank(NamedTuple):
    """The lesser is better: any that meets the fill rate, and then the least `penalised` cost."""

    misses: bool
    penalised: float
    shortfall: float
    cost: float


@dataclass
class Bench:
    """Runs the trials, and counts them. A fill rate must clear the target by so many `errors`."""

    evaluate: Evaluate
    grid: Grid
    target: float | None
    budget: int
    job: Job | None
    progress: Progress | None
    borders: Borders = field(default_factory=Borders)
    errors: float = 0.0
    spent: int = 0
    largest_cost: float = 0.0
    impossible: set[Place] = field(default_factory=set)

    def run(self, places: Sequence[Place], seed: int, replications: int) -> dict[Place, Trial]:
        """The trials of those places that are possible, all on the same random numbers."""
        work = partial(_try, self.evaluate, seed, replications)
        points = [self.grid.point(place) for place in places]
        job = self.job and self.job.part(len(points) * replications / self.budget)
        answers = job.map(work, points) if job and points else map(work, points)
        trials = {}
        for place, trial in zip(places, answers, strict=True):
            if trial is None:
                self.impossible.add(place)
            else:
                trials[place] = trial
                self.largest_cost = max(self.largest_cost, abs(float(trial.cost.mean())))
        self.spent += replications * len(trials)
        if self.progress:
            self.progress(min(self.spent / self.budget, 1.0))
        return trials

    def step(self, centre: Place, move: Floats) -> Place:
        """The allowed place that a move leads to, along any jump that the centre is on."""
        return self.borders.step(self.grid, centre, move)

    def rank(self, trial: Trial) -> Rank:
        """By a trial's mean cost, and by how far its mean fill rates fall short of the target."""
        cost = float(trial.cost.mean())
        if self.target is None:
            return Rank(False, cost, 0.0, cost)
        wanted = self.target + (self.errors * trial.standard_error if self.errors else 0.0)
        # The sum lets a search fix several stocks at once.
        shortfall = float(np.maximum(wanted - trial.fill_rates.mean(axis=-1), 0).sum())
        if shortfall <= 1e-12:
            return Rank(False, cost, 0.0, cost)
        price = _PENALTY * self.largest_cost / max(1 - self.target, _LEAST_ALLOWED)
        return Rank(True, cost + price * shortfall, shortfall, cost)


def _try(evaluate: Evaluate, seed: int, replications: int, point: Point) -> Trial | None:
    trial = evaluate(point, seed, replications)
    if trial is None or not math.isfinite(np.sum(trial.cost)):
        return None
    # With no demand, none was missed.
    return Trial(np.asarray(trial.cost), np.nan_to_num(trial.fill_rates, nan=1.0))
