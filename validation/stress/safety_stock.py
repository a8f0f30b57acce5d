"""The safety stock that meets a fill rate, set on a larger sample than a search can afford."""

import math
from dataclasses import dataclass, field

import numpy as np

from sim.scenario.distributions import Floats
from validation.ranges import Point, Range
from validation.search import Evaluate, Trial
from validation.stress.subjects import SAFETY

# The small sample is this share of the largest, within these limits.
_SMALL_SHARE, _FEWEST, _MOST = 1 / 16, 4, 200
# The standard error that the large sample aims at, and by how many it must clear the target.
_STANDARD_ERROR, _ERRORS = 0.0005, 2
# The first step and the longest, in widths of the range; and how often the last one is halved.
_FIRST_STEP, _LONGEST_STEP, _HALVINGS = 1 / 128, 8, 3


def with_safety_for(
    target: float, evaluate: Evaluate, policy: Point, span: Range, most: int, seed: int
) -> Point:
    """The policy with enough safety stock to clearly meet a fill rate, and no costly excess.

    A search judges the rate on few replications, and favours policies that were lucky. Here a
    sample of up to `most` gives the rate, and a small one tells how it moves with the safety stock.
    If no safety stock is enough, the policy stays as it is.
    """
    few = min(max(int(_SMALL_SHARE * most), _FEWEST), _MOST)
    small = _Sample(evaluate, policy, span, seed, few)
    safety = small.safety_for(1 - target, policy[SAFETY])
    if safety is None:
        return policy
    spread = _missed(small.trial(safety)).std(ddof=1)
    count = int(min(max((spread / _STANDARD_ERROR) ** 2, 4 * few), most))
    missed = _missed(evaluate(policy | {SAFETY: safety}, seed, count))
    at_worst = missed.mean() + _ERRORS * missed.std(ddof=1) / math.sqrt(count)
    if at_worst:
        # What is missed changes by about the same factor in any sample.
        factor = (1 - target) / at_worst
        safety = small.safety_for(factor * _missed(small.trial(safety)).mean(), safety)
    return policy if safety is None else policy | {SAFETY: safety}


def _missed(trial: Trial | None) -> Floats:
    """The share of demand that each replication does not serve at once."""
    assert trial is not None
    return 1 - np.nan_to_num(trial.fill_rate, nan=1.0)


@dataclass
class _Sample:
    """One policy with various safety stocks, on the same random numbers."""

    evaluate: Evaluate
    policy: Point
    span: Range
    seed: int
    count: int
    trials: dict[float, Trial | None] = field(default_factory=dict)

    def trial(self, safety: float) -> Trial | None:
        if safety not in self.trials:
            point = self.policy | {SAFETY: safety}
            self.trials[safety] = self.evaluate(point, self.seed, self.count)
        return self.trials[safety]

    def safety_for(self, allowed: float, start: float) -> float | None:
        """About the least that misses no more than is `allowed`; or `start`, if that is better."""
        least = self._least(allowed, start)
        if least is None:
            return None
        here, there = self.trial(start), self.trial(least)
        assert here is not None
        assert there is not None
        # Where shortage has a price, more safety stock than the target needs may pay for itself.
        return least if least > start or there.cost.mean() < here.cost.mean() else start

    def _least(self, allowed: float, start: float) -> float | None:
        """By longer and longer steps, and then bisection. It is None if nothing is enough."""

        def is_enough(safety: float) -> bool:
            trial = self.trial(safety)
            return trial is not None and _missed(trial).mean() <= allowed

        floor = self.span.low if self.span.least is None else self.span.least
        width, falls = self.span.high - self.span.low, is_enough(start)
        step = -_FIRST_STEP * width if falls else _FIRST_STEP * width
        near, far = start, max(_rounded(start + step), floor)
        while is_enough(far) == falls:
            if far == floor:
                return floor
            if abs(step) > _LONGEST_STEP * width:
                return None
            step *= 3
            near, far = far, max(_rounded(start + step), floor)
        low, high = sorted((near, far))
        for _ in range(_HALVINGS):
            middle = _rounded((low + high) / 2)
            if is_enough(middle):
                high = middle
            else:
                low = middle
        return high


def _rounded(safety: float) -> float:
    return float(f"{safety:.4g}")
