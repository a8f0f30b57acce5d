"""Adding replications until the intervals are narrow enough."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from sim.errors import ScenarioError
from sim.statistics.estimates import Estimate

DEFAULT_BUDGET = 10_000
# With fewer, a run would too often stop on a spread that is small by luck.
_FIRST = 30
_MARGIN, _FASTEST_GROWTH = 1.1, 10


@dataclass(frozen=True)
class Goal:
    """Half-widths of at most `precision` times their means, in at most `budget` replications."""

    precision: float
    budget: int = DEFAULT_BUDGET

    def __post_init__(self) -> None:
        if not 0 < self.precision < 1:
            raise ScenarioError(
                f"precision: {self.precision:g} is out of range; use 0.005 for half a percent"
            )
        if self.budget < 2:
            raise ScenarioError(f"budget: {self.budget} is too few; allow 2 replications or more")

    def first(self, asked: int | None) -> int:
        """How many replications to make before the first look."""
        if asked is not None and asked > self.budget:
            raise ScenarioError(
                f"budget: {self.budget} is less than replications ({asked}); raise it"
            )
        return min(_FIRST, self.budget) if asked is None else asked

    def needed(self, estimates: Iterable[Estimate], count: int) -> float:
        """About how many replications the goal takes; `count` if it is met."""
        reached = _precision_of(estimates)
        if math.isnan(reached):
            return _FIRST
        if reached <= self.precision:
            return count
        return _MARGIN * count * (reached / self.precision) ** 2

    def next(self, estimates: Iterable[Estimate], count: int) -> int:
        """How many to have at the next look; `count` if it is time to stop."""
        needed = self.needed(estimates, count)
        return math.ceil(min(needed, max(_FASTEST_GROWTH * count, _FIRST), self.budget))

    def warnings(self, estimates: list[Estimate], count: int) -> list[str]:
        """That the goal was missed, with the budget that would meet it; or nothing."""
        needed = self.needed(estimates, count)
        if needed <= count:
            return []
        fix = f"raise it to about {needed:,.0f}" if needed < 1e9 else "an estimate is close to 0"
        return [
            f"precision: {100 * _precision_of(estimates):.3g}% was reached, not "
            f"{100 * self.precision:g}%, when the budget of {count:,} replications ended; {fix}"
        ]


def goal_from(precision: float | None, budget: int | None) -> Goal | None:
    """None if no precision is asked for. A budget without one is refused."""
    if precision is not None:
        return Goal(precision, DEFAULT_BUDGET if budget is None else budget)
    if budget is not None:
        raise ScenarioError("budget: has no effect without a precision; give one, or drop it")
    return None


def _precision_of(estimates: Iterable[Estimate]) -> float:
    """The widest half-width, as a share of its mean; NaN if there are no intervals yet."""
    spread = [each for each in estimates if each.half_width and math.isfinite(each.mean)]
    return max((e.half_width / abs(e.mean) if e.mean else math.inf for e in spread), default=0.0)
