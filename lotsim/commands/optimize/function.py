"""The function `lotsim.optimize`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from analytic import ModelError
from lotsim.commands.optimize.problems import (
    ModelProblem,
    Problem,
    ScenarioProblem,
    Valuation,
    seconds_of,
)
from lotsim.commands.optimize.result import Optimum
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.loading import SCENARIO_TABLES, Changes, Source, case_from, read, scenario_from
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.vary import Variation, as_range, parse_variation
from sim import Estimate, Scenario
from sim.compiled.coverage import uncovered
from sim.progress import Progress
from sim.replications.engines import SPEED_UP
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute
from sim.statistics.estimates import estimate
from sim.statistics.precision import DEFAULT_BUDGET, Goal
from validation.jobs import plan_job
from validation.ranges import Point, Range, range_from
from validation.search import search

# The default budget is the replications that one core makes in about this many seconds.
_COMPILED_SECONDS, _SIMPY_SECONDS, _OVERHEAD = 1.5, 20.0, 2e-4
_FEWEST, _MOST = 120, 20_000
_SEARCH_SHARE = 0.9


@with_shared_parameters
def optimize(
    source: Source,
    *,
    vary: Mapping[str, Any] | None = None,
    fill_rate: float | None = None,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    budget: int | None = None,
    replications: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """Search for the best policy of a scenario or a model, by simulation.

    Args:
        vary: For each key to search, (low, high), a list of values, or text such as "1:40". A
            range is whole if both ends are. By default, all the policies' levels and lots.
        fill_rate: The least mean fill rate at every stock that has customers.
        policy: The policy to start from. By default the scenario's own, or the model's optimum.
        budget: The most replications in the search. By default, it is sized from the scenario.
        replications: The replications of the final estimate.

    Returns:
        An `Optimum`, with the best policy found and its gain over the start.

    Raises:
        InputError: If the input or an option is not valid, or no policy in the ranges is possible.

    Example:
        >>> import lotsim
        >>> given = {"demand_rate": 1000, "order_cost": 50, "holding_cost": 2.5}
        >>> lotsim.optimize("eoq", vary={"lot_size": [100, 200, 400]}, overrides=given).policy
        {'lot_size': 200}
    """
    document = read(source)
    with as_input_error(document.label):
        if fill_rate is not None and not 0 < fill_rate <= 1:
            raise ModelError(f"fill_rate: {fill_rate:g} is out of range; use 0.95 for 95%")
        options = RunOptions(
            replications=replications,
            seed=seed,
            confidence=confidence,
            compute=Compute(engine, workers, scheduler),
        )
        goal = None if precision is None else Goal(precision, max(budget or DEFAULT_BUDGET, 2))
        first = goal.first(replications) if goal else replications
        keys = [*(vary or {}), *(overrides or {})]
        if document.is_model and not any(key.startswith(SCENARIO_TABLES) for key in keys):
            case = case_from(document, overrides, policy, form)
            problem: Problem = ModelProblem(document.label, case)
        else:
            scenario = scenario_from(document, overrides, policy, form)
            problem = ScenarioProblem(document.label, scenario, seed)
        ranges = _ranges(problem, vary, options)
        scenarios = problem.scenarios({})
        if fill_rate and not any(s.demand for each in scenarios for s in each.stock.values()):
            raise ModelError("fill_rate: no stock has customers; add a demand, or drop it")
        random = any(each.is_random for each in scenarios)
        budget = _default_budget(scenarios) if budget is None else budget
        if any(each.has_user_code for each in scenarios) and scheduler is None:
            options = replace(options, compute=Compute(engine, workers or 1))
        runs = budget if random else min(budget, 150 * len(ranges))
        start = {key: problem.current(key) for key in ranges}
        try:
            found = search(
                partial(problem.trial, options.alone(), seconds_of(scenarios)),
                ranges,
                start,
                fill_rate=fill_rate,
                budget=budget,
                seed=seed,
                job=plan_job([(each, runs) for each in scenarios], options.compute),
                progress=progress and (lambda share: progress(_SEARCH_SHARE * share)),
            )
        except ModelError:
            # If nothing was possible, this says why.
            problem.scenarios({key: each.at(0.5) for key, each in ranges.items()})
            raise
        judge = partial(estimate, confidence=confidence, random=random)
        count = (first or min(max(budget // 20, 20), 200)) if random else 1
        best = problem.value(found.point, options, count)
        while goal and (wanted := goal.next([judge(best.value)], count)) > count:
            count, best = wanted, problem.value(found.point, options, wanted)
        before = best if found.point == start else problem.value({}, options, count)
    if progress:
        progress(1.0)
    served = judge(best.fill_rate)
    missed = list(_missed(fill_rate, found.feasible, served))
    return Optimum(
        name=problem.name,
        policy=found.point,
        value=judge(best.value),
        value_name=problem.value_name,
        maximised=problem.maximises,
        fill_rate=served,
        target=fill_rate,
        feasible=not missed,
        start=start,
        start_value=judge(before.value),
        start_fill_rate=judge(before.fill_rate),
        gain=judge(best.value - before.value if problem.maximises else before.value - best.value),
        replications=count,
        seed=seed,
        confidence=confidence,
        _ranges=ranges,
        _found=found,
        _random=random,
        _warnings=[
            *missed,
            *_warnings_about(problem, ranges, found.point, best, fill_rate),
            *(goal.warnings([judge(best.value)], count) if goal else ()),
        ],
    )


def _ranges(
    problem: Problem, vary: Mapping[str, Any] | None, options: RunOptions
) -> dict[str, Range]:
    ranges = {} if vary else problem.default_ranges(options)
    for key, given in (vary or {}).items():
        if problem.full_key(key) in ranges:
            raise ModelError(f"vary: {problem.full_key(key)} is given twice; keep one")
        where = f"{problem.label}: vary: {key}"
        if isinstance(given, str):
            given = parse_variation(given, where)
        if isinstance(given, Variation):
            given = as_range(given, problem.current(problem.full_key(key)), where)
        try:
            ranges[problem.full_key(key)] = range_from(key, given)
        except ModelError:
            raise InputError(
                f"{where}: {given!r} is no range; give two finite numbers, "
                "the lower first, or a list of values"
            ) from None
    if not ranges:
        raise ModelError("vary: no policy has values to search; name some, as KEY=LOW:HIGH")
    return ranges


def _default_budget(scenarios: list[Scenario]) -> int:
    """It depends on the scenarios alone, so that the answer is the same on any machine."""
    seconds = seconds_of(scenarios)
    if any(map(uncovered, scenarios)):
        affordable = _SIMPY_SECONDS / seconds
    else:
        affordable = _COMPILED_SECONDS / (seconds / SPEED_UP + _OVERHEAD)
    return min(max(int(affordable), _FEWEST), _MOST)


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


def _warnings_about(
    problem: Problem, ranges: dict[str, Range], point: Point, best: Valuation, target: float | None
) -> Iterator[str]:
    yield from dict.fromkeys([*problem.warmup_warnings, *best.warnings])
    for key, each in ranges.items():
        if each.choices:
            continue
        near = 0.0 if each.whole else 1e-3 * (each.high - each.low)
        at_low = point[key] <= each.low + near and not math.isclose(each.low, problem.least(key))
        if at_low or point[key] >= each.high - near:
            yield f"{key}: the best value is at the edge of its range; widen that with --vary"
    if target is None and best.fill_rate.mean() < 0.5:
        yield (
            "fill_rate: the best policy serves under half of the demand at once; if that is not "
            "meant, give shortages a cost, or set --fill-rate"
        )
