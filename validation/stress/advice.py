"""A better policy for one level of pressure, found and then confirmed over the long run."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sim import Estimate, Result, Scenario, ScenarioError
from sim.results import Basis
from sim.scenario.policies import Timetable
from sim.statistics.estimates import estimate
from validation.long_run import LongRun, crowding, lead_time
from validation.ranges import Point
from validation.search import Evaluate, Trial, search
from validation.search.confirmation import is_confirmed
from validation.search.crossings import Crossings
from validation.stress.levels import Trials, fill_rate_of
from validation.stress.pressure import Pressure
from validation.stress.safety_stock import ERRORS, with_safety_for
from validation.stress.scenarios import own_cvs
from validation.stress.subjects import SAFETY
from validation.system import Operation

_FEWEST_CONFIRMING = 12
# With a safety stock to set afterwards: the search's share of the budget, and its largest sample's.
_SEARCH_SHARE, _SAFETY_SHARE = 2 / 3, 1 / 2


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
    try:
        result = trials.simulate(rival, count if scenario.is_random else 1, seed)
    except ScenarioError:  # Such as a cover that is longer than the shelf life.
        if searches:
            return None
        raise
    values = trials.values(rival, result, run.correction(result, basis))
    costs = -values if trials.subject.maximises else values
    if searches:
        costs = costs + crowding(result) * np.abs(result.samples("average_cost"))
    trial = (costs, fill_rate_of(rival, result))
    return Trial(*(np.resize(each, count) for each in trial))


def _scenarios(trials: Trials, pressure: Pressure, decisions: Point) -> list[Scenario]:
    return [trials.for_search(trials.subject.policy | decisions, pressure).experiment.scenario]


class Retuned(NamedTuple):
    """A policy that is `on_a_jump` of the cost may lose all its `saving` if it is rounded."""

    policy: Point
    saving: Estimate
    on_a_jump: bool


def retuned(trials: Trials, pressure: Pressure, shown: Result) -> Retuned:
    """The policy to advise, and what it saves over a run like the one that is `shown`."""
    subject, run, seed = trials.subject, trials.long_run(pressure), trials.options.seed
    operation = trials.for_search(subject.policy, pressure)
    scenario = operation.experiment.scenario
    ranges = subject.ranges(subject.policy, _reach(operation, pressure))
    start = {key: subject.policy.get(key, 0.0) for key in ranges}
    budget = trials.search_budget(run.apply(scenario), len(ranges))
    evaluate = partial(_trial, trials, pressure, run, searches=True)
    # Without chance, a search meets the target exactly by itself.
    target = trials.fill_rate if scenario.is_random and SAFETY in ranges else None
    allowed = int(_SEARCH_SHARE * budget) if target else budget
    crossings = Crossings(partial(_scenarios, trials, pressure), ranges)
    # These have seeds of their own, so the saving is not flattered by their luck.
    best = search(
        evaluate,
        ranges,
        start,
        fill_rate=trials.fill_rate,
        budget=allowed,
        seed=seed + 1,
        crossings=crossings,
        errors=0 if target else ERRORS,
    ).point
    if target:
        most = int(_SAFETY_SHARE * budget)
        best = with_safety_for(target, evaluate, best, ranges[SAFETY], most, seed + 2, plain=start)
    best = _without_idle_changes(evaluate, best, start, seed)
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
    near = (math.isclose(e.value, best[e.key], rel_tol=1e-3) for e in crossings.at(best))
    return Retuned(subject.policy | best, judge(gain), any(near))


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
