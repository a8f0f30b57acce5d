"""A better policy for one level of pressure, found and then confirmed over the long run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sim import Estimate, Result
from sim.results import Basis
from sim.scenario.distributions import Floats
from sim.scenario.policies import Timetable
from sim.statistics.estimates import estimate
from validation.long_run import LongRun, crowding, lead_time
from validation.ranges import Point
from validation.search import Evaluate, Trial, search
from validation.search.confirming import is_confirmed
from validation.stress.levels import Trials, fill_rate_of
from validation.stress.pressing import own_cvs
from validation.stress.pressure import Pressure
from validation.stress.subjects import SAFETY
from validation.system import Operation

_FEWEST_CONFIRMING = 12
# Of the small sample; of the fill rate in the large one; and the errors by which to clear a target.
_FEW, _STANDARD_ERROR, _ERRORS = 300, 0.001, 3


def _trial(
    trials: Trials,
    pressure: Pressure,
    run: LongRun,
    decisions: Point,
    seed: int,
    count: int,
    *,
    searches: bool = False,
) -> Trial | None:
    """A rival's cost per unit of time over the long run; None if it is not possible."""
    try:
        rival = trials.for_search(trials.subject.policy | decisions, pressure)
    except ValueError:
        return None
    basis = rival.experiment.basis
    basis = Basis.ANNUITY if basis is Basis.PRESENT_VALUE else basis
    scenario = run.apply(rival.experiment.scenario)
    rival = replace(rival, experiment=replace(rival.experiment, scenario=scenario, basis=basis))
    result = trials.simulate(rival, count if scenario.is_random else 1, seed)
    values = trials.values(rival, result, run.correction(result, basis))
    costs = -values if trials.subject.maximises else values
    if searches:
        costs = costs + crowding(result) * np.abs(result.samples("average_cost"))
    trial = (costs, fill_rate_of(rival, result))
    return Trial(*(np.resize(each, count) for each in trial))


def retuned(trials: Trials, pressure: Pressure, shown: Result) -> tuple[Point, Estimate]:
    """The policy to advise, and what it saves over a run like the one that is `shown`."""
    subject, run, seed = trials.subject, trials.long_run(pressure), trials.options.seed
    operation = trials.for_search(subject.policy, pressure)
    scenario = operation.experiment.scenario
    ranges = subject.ranges(subject.policy, _reach(operation, pressure))
    start = {key: subject.policy.get(key, 0.0) for key in ranges}
    budget = trials.search_budget(run.apply(scenario))
    evaluate = partial(_trial, trials, pressure, run, searches=True)
    # The search has seeds of its own, so the saving is not flattered by its luck.
    found = search(
        evaluate, ranges, start, fill_rate=trials.fill_rate, budget=budget, seed=seed + 1
    )
    best = _without_idle_changes(evaluate, found.point, start, seed)
    # Elsewhere a stored seed has to keep its numbers.
    if trials.fill_rate and SAFETY in ranges and (subject.is_own or scenario.is_long_run):
        best = _or_only_safer(
            evaluate, best, start, trials.fill_rate, ranges[SAFETY].high, seed + 3
        )
    if trials.fill_rate and SAFETY in ranges and (spare := trials.spare_replications(scenario)):
        # The rate must hold over the run that is shown too, which may start with an empty stock.
        runs = [partial(_trial, trials, pressure, each) for each in dict.fromkeys([run, LongRun()])]
        best = _topped_up(runs, best, trials.fill_rate, ranges[SAFETY].high, spare, seed + 2)
    longer = run.confirming(scenario)
    count = max(min(shown.replications, budget // 20), _FEWEST_CONFIRMING)
    count = count if scenario.is_random else 1
    before, after = (_trial(trials, pressure, longer, each, seed, count) for each in (start, best))
    assert before is not None
    assert after is not None
    judge = partial(estimate, confidence=trials.options.confidence, random=scenario.is_random)
    gain, rates = before.cost - after.cost, (judge(before.fill_rate), judge(after.fill_rate))
    if not is_confirmed(judge(gain), longer.resolution(scenario), *rates, trials.fill_rate):
        best, gain = start, np.zeros(count)
    if operation.experiment.basis is Basis.PRESENT_VALUE:
        gain = gain / shown._annuity_factor()
    return subject.policy | best, judge(gain)


def _topped_up(
    runs: Sequence[Evaluate], found: Point, target: float, reach: float, most: int, seed: int
) -> Point:
    """With as much more safety stock as it takes to meet the fill rate beyond doubt.

    A search judges the rate on few replications, and favours those that were lucky. Here a large
    sample gives the rate, and a small one, on the same demand throughout, how it rises.
    """

    few = max(min(_FEW, most // 12), 2)
    run, first = min(
        ((each, _rates(each, found, seed, few)) for each in runs), key=lambda e: e[1].mean()
    )
    if first.mean() - 4 * first.std() / math.sqrt(few) >= target:
        return found
    many = _rates(run, found, seed, int(min(max((first.std() / _STANDARD_ERROR) ** 2, few), most)))
    lacking = target + _ERRORS * many.std() / math.sqrt(len(many)) - many.mean()
    if lacking <= 0.0:
        return found
    # What is short falls by about the same share in any sample.
    wanted = 1 - (1 - first.mean()) * max(1 - lacking / (1 - many.mean() or 1.0), 0.0)
    return _with_safety_for(wanted, run, found, reach, seed, few) or found


def _rates(run: Evaluate, policy: Point, seed: int, count: int) -> Floats:
    trial = run(policy, seed, count)
    return np.nan_to_num(trial.fill_rate, nan=1.0) if trial else np.zeros(count)


def _with_safety_for(
    wanted: float, run: Evaluate, policy: Point, reach: float, seed: int, count: int
) -> Point | None:
    """With about the least added safety stock that gives this fill rate on a sample."""

    def is_short(more: float) -> bool:
        rates = _rates(run, policy | {SAFETY: policy[SAFETY] + more}, seed, count)
        return bool(rates.mean() < wanted)

    low, high = 0.0, reach / 32
    while is_short(high):
        if high > 8 * reach:
            return None
        low, high = high, 4 * high
    for _ in range(5):
        middle = (low + high) / 2
        low, high = (middle, high) if is_short(middle) else (low, middle)
    return policy | {SAFETY: float(f"{policy[SAFETY] + high:.4g}")}


def _or_only_safer(
    run: Evaluate, found: Point, start: Point, target: float, reach: float, seed: int
) -> Point:
    """The given policy with more safety stock, if that meets the target and costs less.

    A search with a small budget stays where it first met the target, however costly that is.
    """
    count = _FEWEST_CONFIRMING
    if found == start or not (given := run(start, seed, count)):
        return found
    rates, searched = np.nan_to_num(given.fill_rate, nan=1.0), run(found, seed, count)
    if rates.mean() >= target or not searched or searched.cost.mean() <= given.cost.mean():
        return found
    wanted = min(target + 2 * rates.std() / math.sqrt(count), (1 + target) / 2)
    rival = _with_safety_for(wanted, run, start, reach, seed, count)
    tried = run(rival, seed, count) if rival else None
    return rival if rival and tried and tried.cost.mean() < searched.cost.mean() else found


def _without_idle_changes(evaluate: Evaluate, found: Point, start: Point, seed: int) -> Point:
    """Undo each change that makes no difference at all."""
    best, seen = found, evaluate(found, seed, 2)
    for key in (key for key in found if found[key] != start[key]):
        undone = evaluate(best | {key: start[key]}, seed, 2)
        if seen and undone and all(map(partial(np.array_equal, equal_nan=True), seen, undone)):
            best = best | {key: start[key]}
    return best


def _reach(operation: Operation, pressure: Pressure) -> float:
    """A generous bound on useful safety stock: what demand can do while the system responds."""
    stocks = operation.experiment.scenario.stock.values()
    demand = sum(stock.demand.mean_rate for stock in stocks if stock.demand)
    if not demand:
        return 1.0
    lot = max((stock.policy.target for stock in stocks if stock.policy), default=0.0)
    covers = (
        s.policy.interval for s in stocks if isinstance(s.policy, Timetable) and s.policy.covers
    )
    cycle = max(abs(lot) / demand, *(each or 0.0 for each in covers), 0.0)
    exposed = max(map(lead_time, stocks)) + cycle + pressure.period
    cv = own_cvs(operation.experiment.scenario, pressure.period)[-1]
    return float(demand * (3 * cv * math.sqrt(pressure.period * exposed) + exposed / 2))
