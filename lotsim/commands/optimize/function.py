"""The function `lotsim.optimize`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from analytic import ModelError
from lotsim.commands.optimize.advice import confirm
from lotsim.commands.optimize.edges import doubts_about_ranges
from lotsim.commands.optimize.problems import (
    ModelProblem,
    Problem,
    ScenarioProblem,
    seconds_of,
)
from lotsim.commands.optimize.result import Optimum
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import (
    SCENARIO_TABLES,
    Changes,
    Document,
    Source,
    case_from,
    read,
    refuse_horizon_ends,
    scenario_data,
)
from lotsim.inputs.symbols import check_all_are_used, with_starting_values
from lotsim.inputs.vary import Variation, as_range, parse_variation
from sim.progress import Progress
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute
from sim.statistics.precision import DEFAULT_BUDGET, Goal
from validation.jobs import plan_job
from validation.ranges import Range, range_from
from validation.search import MANY, search
from validation.search.budget import affordable_in_search, search_budget
from validation.search.crossings import Crossings

# With many values to search, the run is cut short until each can have so many replications.
_WANTED_A_VALUE = 110
_SEARCH_SHARE = 0.9


@with_shared_parameters
def optimize(
    source: Source,
    *,
    vary: Mapping[str, Any] | None = None,
    fill_rate: float | None = None,
    horizon_ends: bool = False,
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

    The winner is checked on a longer run. If it is not clearly better there, the start is kept.

    Args:
        vary: For each key to search, (low, high), a list of values, or text such as "1:40". A
            range is whole if both ends are. By default, all the policies' levels and lots,
            in ranges that widen as needed.
        fill_rate: The least mean fill rate at every stock that has customers.
        policy: The policy to start from. By default the scenario's own, or the model's optimum.
        budget: The most replications in the search. By default, it is sized from the scenario.
        replications: The replications of the final estimate.

    Returns:
        An `Optimum`, with the best policy found and its gain over the start.

    Raises:
        InputError: If the input or an option is not valid, or no policy in the ranges is possible.

    Examples:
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
            refuse_horizon_ends(document, horizon_ends)
            case = case_from(document, overrides, policy, form)
            problem: Problem = ModelProblem(document.label, case)
        else:
            data = with_starting_values(scenario_data(document, overrides, policy, form))
            check_all_are_used(data, document.data, document.label)
            problem = ScenarioProblem(Document(document.label, data), seed, horizon_ends)
        ranges = _ranges(problem, vary, options)
        if budget is None and len(ranges) >= MANY:
            # Many values need many trials, more than they need long ones.
            affordable = affordable_in_search(problem.scenarios({}), len(ranges))
            problem.shorten(affordable / (_WANTED_A_VALUE * len(ranges)))
        scenarios = problem.scenarios({})
        if fill_rate and not any(s.demand for each in scenarios for s in each.stock.values()):
            raise ModelError("fill_rate: no stock has customers; add a demand, or drop it")
        random = any(each.is_random for each in scenarios)
        budget = search_budget(scenarios, len(ranges)) if budget is None else budget
        if any(each.has_user_code for each in scenarios) and scheduler is None:
            options = replace(options, compute=Compute(engine, workers or 1))
        start = {key: problem.current(key) for key in ranges}
        crossings = Crossings(problem.systems, ranges)
        runs = budget if random else min(budget, 150 * len(ranges))
        try:
            found = search(
                partial(problem.trial, options.alone(), seconds_of(scenarios)),
                ranges,
                start,
                fill_rate=fill_rate,
                budget=budget,
                seed=seed,
                structure=problem.structure() if len(ranges) >= MANY else None,
                crossings=crossings,
                job=plan_job([(each, runs) for each in scenarios], options.compute),
                progress=progress and (lambda share: progress(_SEARCH_SHARE * share)),
            )
        except ModelError:
            # If nothing was possible, this says why.
            problem.scenarios({key: each.at(0.5) for key, each in ranges.items()})
            problem.value({}, options, 1)
            raise
        count = (first or min(max(budget // max(40, 10 * len(ranges)), 20), 200)) if random else 1
        advice = confirm(problem, found, start, fill_rate, options.exactly(count), goal)
        edges = doubts_about_ranges(problem, found.ranges, crossings, advice, fill_rate, options)
    if progress:
        progress(1.0)
    return Optimum(
        name=problem.name,
        value_name=problem.value_name,
        maximised=problem.maximises,
        target=fill_rate,
        start=start,
        seed=seed,
        confidence=confidence,
        converged=found.converged,
        **{key: value for key, value in advice._asdict().items() if key != "warnings"},
        _warnings=[*advice.warnings, *edges],
        _found=found,
        _random=random,
        _runs=(problem.long_run, problem.confirming().long_run),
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
