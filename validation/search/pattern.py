"""A pattern search on one fixed sample, on which the cost is an ordinary function."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from sim.scenario.distributions import Floats
from validation.search.grid import Place
from validation.search.surface import fitted_best
from validation.search.trials import Bench, Rank, Trial

_FINEST, _COARSEST = 1e-4, 0.25
_NEAR = 0.02
_FINE_ENOUGH, _SLIGHT = 1 / 16, 0.003


@dataclass
class Stage:
    """Trials that share a seed. It stops when the bench has spent `limit` replications.

    It has `converged` if its last descent ended at a bottom, not just for want of budget.
    """

    bench: Bench
    seed: int
    replications: int
    limit: int
    generator: np.random.Generator
    trials: dict[Place, Trial] = field(default_factory=dict)
    converged: bool = False

    @property
    def room(self) -> int:
        """How many more places it can afford."""
        return max(self.limit - self.bench.spent, 0) // self.replications

    @property
    def best(self) -> Place:
        """The place that ranks first of all that were tried."""
        return self.best_of(self.trials)

    def rank(self, place: Place) -> Rank:
        """How a place that was tried compares with others."""
        return self.bench.rank(self.trials[place])

    def ranked(self) -> list[Place]:
        """All places that were tried, best first."""
        return sorted(self.trials, key=self.rank)

    def visit(self, places: Sequence[Place]) -> None:
        """Try those that are new, in order, for as long as there is room."""
        known = self.trials.keys() | self.bench.impossible
        new = [place for place in dict.fromkeys(places) if place not in known]
        self.trials |= self.bench.run(new[: self.room], self.seed, self.replications)

    def descend(self, centre: Place, share: float, visits: float = math.inf) -> Place:
        """The bottom of a valley, from first steps that are this share of each range."""
        grid, gains, most = self.bench.grid, 0, len(self.trials) + visits
        self.converged = False
        while self.room and share >= _FINEST and len(self.trials) < most:
            steps, before = grid.steps(share), centre
            whole_poll = self.room >= 2 * grid.size
            centre = self._poll(centre, steps)
            if whole_poll:
                fine = share <= _FINE_ENOUGH or bool((grid.whole & (steps == 1)).all())
                self.converged = fine and self.is_slight(before, centre)
            if grid.widen(centre):
                self.converged = False
                continue
            gains = gains + 1 if (np.abs(np.subtract(centre, before)) / steps).max() > 0.99 else 0
            if gains >= 2:
                share, gains = min(2 * share, _COARSEST), 0
            elif not gains:
                if grid.whole.all() and steps.max() == 1:
                    break
                share /= 2
        return centre

    def is_slight(self, before: Place, after: Place, share: float = _SLIGHT) -> bool:
        """Whether a move gained too little to matter."""
        if before not in self.trials:
            return False
        old, new = (self.rank(place) for place in (before, after))
        return old.shortfall == new.shortfall and old.cost - new.cost <= share * abs(new.cost)

    def other_valleys(self, centre: Place, count: int) -> list[Place]:
        """The dips, best first, among `count` places along each axis through `centre`.

        An (s, S) policy has a valley for each number of periods that an order may cover.
        """
        grid, dips = self.bench.grid, []
        for axis in range(grid.size):
            line = np.tile(centre, (count, 1))
            line[:, axis] = np.linspace(grid.low[axis], grid.high[axis], count)
            self.visit(grid.places(line))
            seen = sorted({centre, *grid.places(line)} & self.trials.keys())
            dips += [
                place
                for at, place in enumerate(seen)
                if place != centre and place == self.best_of(seen[max(at - 1, 0) : at + 2])
            ]
        return sorted(dips, key=self.rank)

    def best_of(self, places: Iterable[Place]) -> Place:
        """The first in rank among those of the places that were tried."""
        tried = (place for place in places if place in self.trials)
        return min(tried, key=self.rank)

    def smoothed(self, target: float | None) -> Place:
        """The best place on a fit to all that came near the best, in which their noise cancels."""
        best, grid = self.best, self.bench.grid
        least = self.trials[best].cost.mean()
        near = [
            p for p, t in self.trials.items() if abs(t.cost.mean() - least) <= _NEAR * abs(least)
        ]
        steps = np.maximum(np.ptp(near, axis=0) / 2, grid.steps(_FINEST))
        return fitted_best(grid, self.trials, best, steps, target, self.generator)

    def _poll(self, centre: Place, steps: Floats) -> Place:
        """The best of the centre, its neighbours and the fitted best."""
        grid = self.bench.grid
        axes = np.eye(grid.size)
        moves = [*axes, *-axes]
        # Only a move in two values at once follows a valley, and shows the fit where it runs.
        pairs = list(combinations(axes, 2))
        chosen = [pairs[at] for at in self.generator.permutation(len(pairs))]
        if self.room > 10 * grid.size:
            moves += [m for a, b in chosen[: grid.size] for m in (a - b, b - a, a + b, -a - b)]
        else:
            moves += [(a - b) * self.generator.choice((-1, 1)) for a, b in chosen[: grid.size // 2]]
        around = [self.bench.step(centre, steps * move) for move in moves]
        self.visit(around)
        best = self.best_of([centre, *around])
        # A second fit corrects the first, as when that fell just short of the target.
        for near in (steps, steps / 2):
            fit = fitted_best(grid, self.trials, best, near, self.bench.target, self.generator)
            self.visit([fit])
            best = self.best_of([best, fit])
        return best
