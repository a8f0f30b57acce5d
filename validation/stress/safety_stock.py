"""The safety stock that meets a fill rate, set on a larger sample than a search can afford."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.ranges import Point, Range
from validation.search import Evaluate, Trial
from validation.stress.subjects import SAFETY

ERRORS = 2
"""The standard errors by which a re-tuned fill rate must clear its target."""
# The small sample is this share of the largest, within these limits.
_SMALL_SHARE, _FEWEST, _MOST = 1 / 16, 4, 200
# Two policies are compared on so many small samples, and with this confidence.
_COMPARED, _CONFIDENCE = 4, 0.9
# What the large sample aims at.
_STANDARD_ERROR = 0.0005
# The first step and the longest, in widths of the range.
_FIRST_STEP, _LONGEST_STEP = 1 / 32, 8
# A safety stock is close enough if it misses this share of what it may; or after so many tries.
_CLOSE, _TRIES = 0.99, 6


def with_safety_for(
    target: float,
    evaluate: Evaluate,
    policy: Point,
    span: Range,
    most: int,
    seed: int,
    plain: Point | None = None,
) -> Point:
    """The policy with enough safety stock to clearly meet a fill rate, and no costly excess.

    A search judges the rate on few replications, and favours policies that were lucky. Here a
    sample of up to `most` gives the rate, and a small one tells how it moves with the safety stock.
    The `plain` policy takes its place, unless that is clearly dearer for the same service. If no
    safety stock is enough, the policy stays as it is.
    """
    few, allowed = min(max(int(_SMALL_SHARE * most), _FEWEST), _MOST), 1 - target
    policies = [policy]
    if plain is not None and plain | {SAFETY: policy[SAFETY]} != policy:
        policies.insert(0, plain)
    samples = (_Sample(evaluate, each, span, seed, few) for each in policies)
    rivals = [_Rival(each, each.safety_for(allowed, policy[SAFETY])) for each in samples]
    rivals = [each for each in rivals if not math.isnan(each.safety)]
    if not rivals:
        return policy
    (small, safety), seen = _cheaper(rivals, allowed, _COMPARED * few, seed + 1)
    spread = _missed(small.trial(safety)).std(ddof=1)
    count = int(min(max((spread / _STANDARD_ERROR) ** 2, 4 * few), most))
    missed = np.append(seen, _missed(evaluate(small.policy | {SAFETY: safety}, seed, count)))
    at_worst = missed.mean() + ERRORS * missed.std(ddof=1) / math.sqrt(len(missed))
    if at_worst:
        # What is missed changes by about the same factor in any sample.
        safety = small.safety_for(allowed / at_worst * small.missed(safety), safety)
    return policy if math.isnan(safety) else small.policy | {SAFETY: safety}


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

    def missed(self, safety: float) -> float:
        trial = self.trial(safety)
        return math.inf if trial is None else float(_missed(trial).mean())

    def cost(self, safety: float) -> float:
        trial = self.trial(safety)
        return math.inf if trial is None else float(trial.cost.mean())

    def safety_for(self, allowed: float, start: float) -> float:
        """About the least that misses no more than is `allowed`; or `start`, if that is better.

        It is NaN if nothing is enough.
        """
        least = self._least(allowed, start)
        # Where shortage has a price, more safety stock than the target needs may pay for itself.
        return start if least < start and self.cost(start) <= self.cost(least) else least

    def price_of_service(self, safety: float) -> float:
        """What it costs to miss less with more safety stock, per share of the demand."""
        more = _rounded(safety + self.step / 2)
        gained, paid = self.missed(safety) - self.missed(more), self.cost(more) - self.cost(safety)
        return max(paid / gained, 0.0) if gained > 0 else 0.0

    @property
    def floor(self) -> float:
        return self.span.low if self.span.least is None else self.span.least

    @property
    def step(self) -> float:
        return _FIRST_STEP * (self.span.high - self.span.low)

    def _least(self, allowed: float, start: float) -> float:
        """By longer and longer steps, and then by interpolation."""
        falls = self.missed(start) <= allowed
        step = -self.step if falls else self.step
        near, far = start, max(_rounded(start + step), self.floor)
        while (self.missed(far) <= allowed) == falls:
            if far == self.floor and falls:
                return far
            if abs(step) > _LONGEST_STEP * (self.span.high - self.span.low):
                return math.nan
            step *= 3
            near, far = far, max(_rounded(start + step), self.floor)
        return _closed_in(self.missed, allowed, *sorted((near, far)))


def _closed_in(missed: Callable[[float], float], allowed: float, low: float, high: float) -> float:
    """From a safety stock that is too low and one that is enough, to about the least that is."""
    before, last = low, high
    for _ in range(_TRIES):
        if missed(high) >= _CLOSE * allowed:
            break
        middle = math.nan
        if 0 < min(missed(before), missed(last)) < max(missed(before), missed(last)) < math.inf:
            # What is missed falls about geometrically.
            share = math.log(math.sqrt(_CLOSE) * allowed / missed(last))
            middle = last + (before - last) * share / math.log(missed(before) / missed(last))
        before, last = last, _rounded(middle if low < middle < high else (low + high) / 2)
        low, high = (low, last) if missed(last) <= allowed else (last, high)
    return high


class _Rival(NamedTuple):
    sample: _Sample
    safety: float


def _cheaper(
    rivals: Sequence[_Rival], allowed: float, count: int, seed: int
) -> tuple[_Rival, Floats]:
    """The first, unless the second clearly costs less; and what it missed on these replications.

    Each is charged for what it misses, so that neither can win by serving less.
    """
    if len(rivals) == 1:
        return rivals[0], np.zeros(0)
    costs, misses = [], []
    for sample, safety in rivals:
        trial = sample.evaluate(sample.policy | {SAFETY: safety}, seed, count)
        assert trial is not None
        excess = _missed(trial) - allowed
        # Service beyond the target is worth nothing if it does not pay to drop safety stock.
        less = max(_rounded(safety - sample.step / 2), sample.floor)
        is_free = excess.mean() < 0 and sample.cost(less) >= sample.cost(safety)
        costs.append(trial.cost + (0.0 if is_free else sample.price_of_service(safety)) * excess)
        misses.append(_missed(trial))
    winner = int(estimate(costs[0] - costs[1], _CONFIDENCE).low > 0)
    return rivals[winner], misses[winner]


def _rounded(safety: float) -> float:
    return float(f"{safety:.4g}")
