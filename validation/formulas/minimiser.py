"""The global minimum of a formula with whole and continuous decisions, kinks and jumps.

A sample of the ranges gives several starts, with one in each case of the formula. Around each, a
small population is improved by differential evolution, which needs no slope. SciPy's version runs
one population at a time; here they all share each call of the formula, which is what takes time.

It needs only the costs, and proves nothing. Where there are trees, `optimum` tries to do better.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sim.scenario.distributions import Floats
from validation.formulas.cases import Cases
from validation.ranges import Point, Range

Cost = Callable[[Mapping[str, Floats]], Floats]
"""The costs of many policies: NaN for none, and `FORBIDDEN` or more for a broken constraint."""

FORBIDDEN = 1e200
_ALL_AT_ONCE, EACH_IN_TURN = 20_000, 40
_DISTANT_STARTS, CASE_STARTS, _APART, _RESTARTS = 5, 12, 0.12, 40
# With fewer trials, a search only goes downhill from its start, one decision at a time.
_FEWEST_TRIALS = 100
_ROUNDING, _LARGEST_POPULATION, _MANY = 2e-15, 64, 5


@dataclass(frozen=True)
class Effort:
    """How hard to search; by default, to the last digit.

    With a `tolerance`, it stops within about that share of the least cost. For a cost that is slow,
    `trials` limits about how many policies are tried. The answer is no worse than a `start`.
    """

    tolerance: float | None = None
    trials: float = math.inf
    start: Point | None = None


THOROUGH = Effort()


def minimise(
    cost: Cost, ranges: Mapping[str, Range], cases: Cases | None = None, effort: Effort = THOROUGH
) -> Point | None:
    """None if no policy in the ranges is allowed and has a value. The answer is never random."""
    search = _Search(cost, ranges, effort)
    with np.errstate(all="ignore"):
        best = search.run(cases)
        if not search.costs(best[None])[0] < FORBIDDEN:
            return None
        point = {key: span.at(float(best[i])) for i, (key, span) in enumerate(ranges.items())}
        return point if effort.tolerance or search.is_brief else neatened(cost, ranges, point)


def can_try_all(ranges: Mapping[str, Range], trials: float = math.inf) -> bool:
    """Whether there are so few policies that `minimise` tries every one."""
    return math.prod(span.count for span in ranges.values()) <= min(_ALL_AT_ONCE, trials)


class _Search:
    """A policy is a share of each range."""

    def __init__(self, cost: Cost, ranges: Mapping[str, Range], effort: Effort) -> None:
        self._tolerance, self._trials_left = effort.tolerance or _ROUNDING, effort.trials
        self.is_brief = effort.trials < _FEWEST_TRIALS
        self._cost, self._ranges, self._generator = cost, ranges, np.random.default_rng(0)
        self._counts = np.array([span.count for span in ranges.values()], dtype=float)
        self._whole = np.isfinite(self._counts)
        self._size, self._population = len(ranges), min(8 + 6 * len(ranges), _LARGEST_POPULATION)
        self._given = np.empty((0, self._size))
        if effort.start:
            self._given = np.array([[e.share_of(effort.start[key]) for key, e in ranges.items()]])

    def costs(self, shares: Floats) -> Floats:
        rows = shares.reshape(math.prod(shares.shape[:-1]), self._size)
        self._trials_left -= len(rows)
        spans = enumerate(self._ranges.items())
        costs = self._cost({key: span.over(rows[:, place]) for place, (key, span) in spans})
        costs = np.broadcast_to(np.where(np.isnan(costs), np.inf, costs), len(rows))
        return np.array(costs, dtype=float).reshape(shares.shape[:-1])

    def run(self, cases: Cases | None) -> Floats:
        if can_try_all(self._ranges, self._trials_left):
            return self._best_of(self._combinations())
        if len(self._given) and self.is_brief:
            return self._descend(self._given[0])
        count = min(256 * self._size**2, 4096, max(self._trials_left / 12, self._population))
        sample = np.concatenate([self._given, self._sample(int(count))])
        if cases and cases.switches:
            sample = np.concatenate([sample, *cases.explore(sample, self._generator)])
        sample = sample[self.costs(sample).argsort(kind="stable")]
        if self._trials_left < math.inf:
            # There is time for one population, and for descents with what that leaves.
            generations = int(0.55 * self._trials_left / self._population)
            best, _ = self._evolve(sample[None, : self._population], generations=generations)
            return self._best_descent([best, *self._starts(sample, None)])
        if self._whole.all() and self._size >= _MANY:
            return self._best_descent(self._starts(sample, None))
        radius = 2 * len(sample) ** (-1 / self._size)
        best, least = self._evolve(self._around(np.array([*self._starts(sample, cases)]), radius))
        tried: set[bytes] = set()
        for _ in range(_RESTARTS):
            # A population can stall on a ridge, and whole numbers make steps that it cannot climb.
            rivals = [self._around(best[None], 1e-3), *self._other_wholes(best, sample, tried)]
            rival, value = self._evolve(np.concatenate(rivals), least)
            gain = least - value
            if value < least:
                best, least = rival, value
            if not gain > max(1e-11, 10 * self._tolerance) * abs(least):
                break
        return best

    def _best_of(self, policies: Floats) -> Floats:
        best: Floats = policies[self.costs(policies).argmin()]
        return best

    def _best_descent(self, starts: Iterable[Floats]) -> Floats:
        return self._best_of(np.array([self._descend(each) for each in starts]))

    def _descend(self, start: Floats) -> Floats:
        """Raise or lower one decision, or two neighbours; by shorter steps whenever none helps."""
        least, stride = self.costs(start[None])[0], 0.05
        trail: list[Floats] = []
        for _ in range(_RESTARTS * (self._size + 1)):
            if self._trials_left <= 0:
                break
            moves = np.diag(np.where(self._whole, 1 / self._counts, stride))
            if not self.is_brief:
                moves = np.concatenate([moves, moves[1:] - moves[:-1], moves[1:] + moves[:-1]])
            # Steps zigzag along a valley, so the last few together point down it.
            ahead = 2 * start - np.array(trail[-6:]).reshape(-1, self._size)[::2]
            options = np.clip(np.concatenate([start + moves, start - moves, ahead]), 0, 1)
            costs = self.costs(options)
            if costs.min() < least:
                trail.append(start)
                start, least = options[costs.argmin()], costs.min()
            elif self._whole.all() or stride < 1e-7:
                break
            else:
                stride /= 4
        return start

    def _sample(self, count: int) -> Floats:
        """A Latin hypercube, with some points drawn towards the low ends and some on the edges."""
        order = self._generator.random((count, self._size)).argsort(axis=0)
        even = (order + 0.5) / count
        low, edges = even[: count // 4] ** 5, np.clip(2 * even[-64:] - 0.5, 0, 1)
        sample: Floats = np.concatenate([even, low, edges])
        return sample

    def _combinations(self) -> Floats:
        middles = [(np.arange(count) + 0.5) / count for count in self._counts[self._whole]]
        return np.array(list(itertools.product(*middles)), dtype=float)

    def _starts(self, ranked: Floats, cases: Cases | None) -> Iterator[Floats]:
        if cases and cases.switches:
            firsts = np.unique(cases.numbers(ranked), return_index=True)[1]
            yield from ranked[np.sort(firsts)[:CASE_STARTS]]
        for _ in range(_DISTANT_STARTS):
            yield from ranked[:1]
            ranked = ranked[np.abs(ranked - ranked[:1]).max(axis=1) > _APART]
            if not len(ranked):
                return

    def _around(self, centres: Floats, radius: float) -> Floats:
        moves = self._generator.uniform(
            -radius, radius, (len(centres), self._population, self._size)
        )
        moves[:, 0] = 0.0
        # Reflected, since a population that lies all on one edge could never leave it.
        groups: Floats = np.clip(1 - np.abs(1 - np.abs(centres[:, None] + moves)), 0, 1)
        return groups

    def _other_wholes(self, best: Floats, ranked: Floats, tried: set[bytes]) -> Iterator[Floats]:
        """A population for each set of whole numbers; if they are many, for those near the best."""
        counts = self._counts[self._whole]
        if not len(counts):
            return
        own = (np.minimum(np.floor(best[self._whole] * counts), counts - 1) + 0.5) / counts
        if counts.prod() <= EACH_IN_TURN:
            others = self._combinations()
        else:
            units = np.vstack([np.eye(len(counts)), np.ones(len(counts))])
            steps = (-1, 1) if len(counts) >= _MANY else (-4, -2, -1, 1, 2, 4)
            others = np.concatenate([own + step * units / counts for step in steps])
        for other in others[((others > 0) & (others < 1)).all(axis=1)]:
            key = np.floor(other * counts).tobytes()
            if key not in tried:
                tried.add(key)
                places = self._generator.integers(len(ranked), size=3 * self._population)
                options = np.concatenate([self._around(best[None], 0.1)[0], ranked[places]])
                options[:, self._whole] = other
                yield options[None, self.costs(options).argsort()[: self._population]]

    def _evolve(
        self, groups: Floats, to_beat: float = math.inf, generations: int | None = None
    ) -> tuple[Floats, float]:
        """The best member of any population. One that cannot catch up with the best is dropped."""
        costs, random = self.costs(groups), self._generator
        best, least = groups[0, 0], math.inf
        usual = 150 + 100 * min(int((~self._whole).sum()) + 1, 20)
        for generation in range(generations or usual):
            rows, places = np.arange(len(groups)), costs.argmin(axis=1)
            leaders, lows = groups[rows, places], costs[rows, places]
            if lows.min() < least:
                best, least = leaders[lows.argmin()].copy(), float(lows.min())
            spreads = costs.max(axis=1) - lows
            going = (spreads > self._tolerance * np.abs(lows)) & (
                np.ptp(groups, axis=1).max(axis=1) > 1e-14
            )
            if generation > 4 * self._size:
                going &= lows - 20 * spreads < min(least, to_beat)
                near = np.abs(leaders[:, None] - leaders).max(axis=2) < 1e-4
                going &= ~(near & (lows[:, None] > lows)).any(axis=1)
            if not going.any():
                break
            groups, costs, leaders = groups[going], costs[going], leaders[going]
            one, other = (groups[:, random.permutation(self._population)] for _ in range(2))
            pull, scale = random.uniform(0.5, 1.0, (2, *costs.shape, 1))
            trials = np.clip(
                groups + pull * (leaders[:, None] - groups) + scale * (one - other), 0, 1
            )
            found = self.costs(trials)
            better = found <= costs
            groups, costs = np.where(better[..., None], trials, groups), np.minimum(found, costs)
        return best, least


def neatened(cost: Cost, ranges: Mapping[str, Range], point: Point) -> Point:
    """799.9999999997 is 800, if that is no worse: an optimum often lies at a break or a limit."""
    for key in (key for key, span in ranges.items() if span.count == math.inf):
        span, value = ranges[key], point[key]
        neat = [span.low, span.high, *(float(f"{value:.{digits}g}") for digits in range(1, 11))]
        equal = [float(each) for name, each in point.items() if name != key]
        options = np.clip([*neat[:8], *equal, *neat[8:], value], span.low, span.high)
        costs = cost(
            {k: options if k == key else np.full(len(options), v, float) for k, v in point.items()}
        )
        moves = np.abs(options - value) / (abs(value) or 1.0)
        slack = np.where(moves < 1e-11, 1e-10, _ROUNDING) * abs(costs[-1])
        point = point | {key: float(options[(costs <= costs[-1] + slack).argmax()])}
    return point
