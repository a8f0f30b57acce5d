"""From a search's winner to advice: it is set against the start, on a longer run."""

from collections.abc import Iterator
from functools import partial
from numbers import Real
from typing import NamedTuple

from lotsim.commands.optimize.problems import Problem
from sim import Estimate
from sim.replications.options import RunOptions
from sim.statistics.estimates import estimate
from sim.statistics.precision import Goal
from validation.ranges import Point, Range
from validation.search import Found
from validation.search.confirmation import is_confirmed


class Advice(NamedTuple):
    """The fields of an `Optimum` that come from the longer run."""

    policy: Point
    value: Estimate
    fill_rate: Estimate
    feasible: bool
    start_value: Estimate
    start_fill_rate: Estimate
    gain: Estimate
    replications: int
    warnings: list[str]


def confirm(
    problem: Problem,
    found: Found,
    start: Point,
    target: float | None,
    options: RunOptions,
    goal: Goal | None,
) -> Advice:
    """The winner if it beats the start on new replications, and else the start."""
    longer, count = problem.confirming(), options.replications or 1
    random = any(each.is_random for each in longer.scenarios({}))
    judge = partial(estimate, confidence=options.confidence, random=random)
    policy, sign, doubts = problem.as_ordered(found.point), 1 if problem.maximises else -1, []
    best = longer.value(policy, options, count)
    while goal:
        wanted = goal.next([judge(best.value)], count)
        if wanted <= count:
            break
        count, best = wanted, longer.value(policy, options, wanted)
    before = best if policy == start else longer.value({}, options, count)
    gain, was = judge(sign * (best.value - before.value)), judge(before.fill_rate)
    selected = found.feasible
    # A start that overfills a stock is no rival.
    fair = judge(sign * (best.value - before.value) + before.penalty - best.penalty)
    if policy != start and not is_confirmed(
        fair, longer.resolution(), was, judge(best.fill_rate), target
    ):
        if all(_holds(found.ranges[key], value) for key, value in start.items()):
            selected |= target is not None and was.mean >= target
            policy, best, gain = problem.as_ordered(start), before, judge(0 * before.value)
        elif gain.high < 0:
            doubts = ["vary: the start is better than all that was found in these ranges; keep it"]
    served = judge(best.fill_rate)
    missed = list(_missed(target, selected, served))
    warnings = [
        *missed,
        *dict.fromkeys([*problem.warnings, *best.warnings]),
        *doubts,
        *_of_the_search(found, target, served),
    ]
    if goal:
        warnings += goal.warnings([judge(best.value)], count)
    return Advice(
        policy,
        judge(best.value),
        served,
        not missed,
        judge(before.value),
        was,
        gain,
        count,
        warnings,
    )


def _holds(span: Range, value: object) -> bool:
    if span.choices:
        return value in span.choices
    return isinstance(value, Real) and span.low <= float(value) <= span.high


def _missed(target: float | None, selected: bool, served: Estimate) -> Iterator[str]:
    if target is None:
        return
    if not selected:
        yield (
            f"fill_rate: no candidate reached {target:g}, and the nearest has {served}; "
            "widen the ranges, or lower the target"
        )
    elif served.high < target - 1e-12:
        yield (
            f"fill_rate: on new replications the winner has {served}, short of {target:g}; "
            "raise the budget, or ask for a little more"
        )


def _of_the_search(found: Found, target: float | None, served: Estimate) -> Iterator[str]:
    if not found.converged:
        yield (
            f"budget: the search had not converged after {found.replications:,} replications, so "
            "a better policy may well exist; raise --budget, or start again from this one"
        )
    if target is None and served.mean < 0.5:
        yield (
            "fill_rate: the best policy serves under half of the demand at once; if that is not "
            "meant, give shortages a cost, or set --fill-rate"
        )
