"""Whether a range kept the search from a better policy."""

import math
from collections.abc import Iterator, Mapping

from lotsim.commands.optimize.advice import Advice
from lotsim.commands.optimize.problems import Problem, Valuation, seconds_of
from lotsim.outputs.tables import number
from sim.replications.options import RunOptions
from sim.statistics.estimates import estimate
from validation.ranges import Point, Range
from validation.search.crossings import Crossings

# The share of a range that counts as its edge, and that a step beyond it takes.
_EDGE, _STEP = 1e-3, 1 / 16
# Of the jumps beyond one range, so many are tried. Each is also passed by this factor.
_MOST_JUMPS, _PAST = 4, 1.5
_REPLICATIONS, _SLOWER = 12, 20


def doubts_about_ranges(
    problem: Problem,
    ranges: Mapping[str, Range],
    crossings: Crossings,
    advice: Advice,
    target: float | None,
    options: RunOptions,
) -> list[str]:
    """A warning for each value that is on the edge of its range, or is beaten beyond a jump."""
    count = min(advice.replications, _REPLICATIONS)
    rivals, doubts = _Rivals(problem.unbounded(), advice.policy, target, options.exactly(count)), []
    for key, span in ranges.items():
        if _is_held_back(rivals, key, span):
            doubts.append(
                f"{key}: the best value is at the edge of its range; widen that with --vary"
            )
        for value, cause in _beyond_jumps(crossings, advice.policy, key, span):
            if rivals.is_better(key, value):
                doubts.append(
                    f"{key}: {number(value)} is better than any value in its range, because of "
                    f"{cause}; widen the range with --vary"
                )
                break
    return doubts


class _Rivals:
    """Policies that differ from the advised one in one value, on the same random numbers."""

    def __init__(
        self, problem: Problem, policy: Point, target: float | None, options: RunOptions
    ) -> None:
        self.problem, self.policy, self._target, self._options = problem, policy, target, options
        self._advised: Valuation | None = None

    def is_better(self, key: str, value: float) -> bool:
        problem, options, rival = self.problem, self._options, self.policy | {key: value}
        count, usual = options.replications or 1, problem.systems(self.policy)
        try:
            if seconds_of(problem.systems(rival)) > _SLOWER * seconds_of(usual):
                return False
            theirs = problem.value(rival, options, count)
        except ValueError:
            return False
        ours = self._advised = self._advised or problem.value(self.policy, options, count)
        demands = (stock.demand for each in usual for stock in each.stock.values())
        # Where shortage is free, serving fewer customers would always seem better.
        least = 0.0 if all(e.is_priced for e in demands if e) else ours.fill_rate.mean() - 1e-9
        if theirs.fill_rate.mean() < (self._target or least):
            return False
        gain = (theirs.value - ours.value) * (1 if problem.maximises else -1)
        gain = gain + ours.penalty - theirs.penalty
        found = estimate(gain, options.confidence, random=count > 1)
        return found.low > problem.resolution() + 1e-9 * abs(float(ours.value.mean()))


def _is_held_back(rivals: _Rivals, key: str, span: Range) -> bool:
    value, rules = rivals.policy[key], rivals.problem.policy_of(key)
    if span.choices:
        # A list is all that there is, unless it stands for the multiples of a pack.
        if not (rules and rules.multiple and value == max(span.choices)):
            return False
        return rivals.is_better(key, value + rules.multiple)
    if rules and value in (rules.minimum, rules.maximum):
        return False
    width = span.high - span.low
    near = 0.0 if span.whole else _EDGE * width
    if value > span.low + near:
        return bool(value >= span.high - near)
    if not math.isclose(span.low, rivals.problem.least(key)):
        return True
    # It looks like a natural end, but a reorder point, say, may well be below 0.
    step = 1 if span.whole else min(_STEP * width, value / 2 or math.inf)
    return rivals.is_better(key, value - step)


def _beyond_jumps(
    crossings: Crossings, policy: Point, key: str, span: Range
) -> Iterator[tuple[float, str]]:
    """Values outside the range: on its nearest jumps and its furthest, and then past those."""
    if span.choices:
        return
    outside = [each for each in crossings.at(policy, [key]) if not span.holds(each.value)]
    outside.sort(key=lambda each: abs(each.value - policy[key]))
    chosen = list(dict.fromkeys([*outside[: _MOST_JUMPS - 1], *outside[-1:]]))
    yield from ((each.value, each.cause) for each in chosen)
    for each in chosen:
        past = each.value * (_PAST if (each.value > policy[key]) == (each.value > 0) else 1 / _PAST)
        yield round(past) if span.whole else float(f"{past:.3g}"), each.cause
