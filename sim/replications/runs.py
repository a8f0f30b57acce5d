"""Running a scenario several times over."""

import math
import time
from dataclasses import replace
from functools import partial

from sim import limits
from sim.mechanics.network import Network
from sim.mechanics.tally import Tally
from sim.mechanics.workload import check_size, check_trace, simpy_seconds
from sim.money.accounts import Chart
from sim.progress import Progress, part_of
from sim.reference.long_run.periods import long_run_window, no_long_run, summed_for_ever
from sim.reference.simulation import replicate
from sim.replications.budget import expected_seconds
from sim.replications.engines import Engine, choose, note_wait, prepare, run_batch
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute, spread_batches
from sim.replications.warmup import choose_warmup, settle, sized_for_the_long_run
from sim.results import Result
from sim.results.result import LongRunResult
from sim.scenario.cycles import dated_lengths, trends
from sim.scenario.money import TAIL_TOLERANCE
from sim.scenario.scenario import Scenario
from sim.statistics.precision import Goal, goal_from

DEFAULT_REPLICATIONS = 10
# With a precision, the first replications take one of this many parts of the progress bar.
_PARTS = 5


def simulate(
    scenario: Scenario,
    *,
    replications: int | None = None,
    precision: float | None = None,
    budget: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    trace: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run independent replications of a scenario.

    Args:
        scenario: The system to simulate.
        replications: How many runs to make. By default ten, or one if nothing is random.
        precision: Add replications until the half-widths of the NPV, the annuity and the average
            cost are at most this share of their means.
        budget: With `precision`, the most replications to make. By default, 10,000.
        seed: The seed of all random numbers. The same seed gives the same result.
        confidence: The level of the intervals.
        trace: Whether to keep every level and cash entry of the first replication.
        engine: "simpy", "compiled", or "auto" for the faster of the two.
        workers: How many local processes to use. By default, a long job uses every core.
        scheduler: The address of a Dask scheduler to send the work to, in place of `workers`.
        progress: A function that is told the share of the work that is done, from 0 to 1.

    Returns:
        A `Result`, with the cash and the service, each as an `Estimate`.

    Raises:
        ScenarioError: If an option is not valid, the job is past a limit, or a run cannot go on.
        ConservationError: If the units did not add up, which is a fault in lotsim.

    Examples:
        >>> import sim
        >>> shop = sim.Stock(initial=10, holding_cost=2, demand=sim.ConstantDemand(rate=10))
        >>> scenario = sim.Scenario(time=sim.Time(horizon=1), stock={"shop": shop})
        >>> print(sim.simulate(scenario).average_cost)  # A mean stock of 5, at 2 each.
        10
    """
    options = RunOptions(
        replications=replications,
        precision=precision,
        budget=budget,
        seed=seed,
        confidence=confidence,
        compute=Compute(engine, workers, scheduler),
    )
    return run_replications(scenario, options, progress, trace=trace)


def run_replications(
    scenario: Scenario,
    options: RunOptions,
    progress: Progress | None = None,
    *,
    trace: bool = False,
) -> Result:
    """`simulate`, with its options in one piece."""
    goal, replications = goal_from(options.precision, options.budget), options.replications
    if goal and scenario.is_random:
        replications = goal.first(replications)
    if replications is None:
        replications = DEFAULT_REPLICATIONS if scenario.is_random else 1
    if isinstance(scenario.time.horizon, str) and not scenario.is_random:
        found = _for_ever(scenario, options.exactly(replications), progress, trace)
        if found:
            return found
    seed, compute, is_long_run = options.seed, options.compute, scenario.is_long_run
    automatic = scenario.time.auto_warmup or is_long_run
    scenario = sized_for_the_long_run(scenario)
    network = Network(scenario)
    check_size(network, replications)
    if trace:
        check_trace(network, network.end)
    drifting = [*dated_lengths(scenario.laws())[1], *trends(scenario.stock)] if is_long_run else []
    if is_long_run and not drifting:
        scenario, warnings = settle(scenario, seed, Engine(compute.engine))
    else:
        scenario, warnings = choose_warmup(scenario, seed, keep_length=is_long_run)
    if automatic:
        network = Network(scenario)
        check_size(network, replications)
    overall, progress = progress, part_of(progress, 0, _PARTS) if goal else progress
    chosen = choose(Engine(compute.engine), scenario, replications * simpy_seconds(network), trace)
    tallies, record = [], None
    if trace:
        first, record = replicate(scenario, seed, 0, True, part_of(progress, 0, replications))
        tallies.append(first)
    tallies += _run(network, seed, range(len(tallies), replications), chosen, compute, progress)
    result = Result(Chart(network), tallies, str(chosen), seed, record, options.confidence)
    result._chose_warmup, result._run_warnings = automatic, warnings
    if is_long_run:
        result.long_run = LongRunResult(False, None, math.inf if drifting else None)
        result._run_warnings += tuple(f"time.horizon: {no_long_run(key)}" for key in drifting[:1])
    return _refine(result, goal, compute, overall) if goal else result


def _for_ever(
    scenario: Scenario, options: RunOptions, progress: Progress | None, trace: bool
) -> Result | None:
    """A deterministic system's long run; or its infinite horizon, if that can be summed exactly."""
    # This also refuses a compiled engine that cannot run it.
    is_compiled = choose(Engine(options.compute.engine), scenario, 0.0, trace) is Engine.COMPILED
    copies = options.replications or 1
    limits.REPLICATIONS.check(copies, "replications", "ask for fewer")
    if scenario.is_long_run:
        window, found, tally, warnings = long_run_window(scenario)
        money = scenario.money
        if trace or is_compiled or money.discount_rate or money.inflation:
            result = run_replications(window, options, progress, trace=trace)
        else:
            result = _from_tally(window, tally, options)
        result.long_run, result._run_warnings = found, warnings
    else:
        # A looser tolerance asks for a run that stops early.
        stops = is_compiled or scenario.time.auto_warmup or scenario.time.tolerance > TAIL_TOLERANCE
        summed = None if stops else summed_for_ever(scenario)
        if not summed:
            return None
        result = _from_tally(scenario, summed, options)
        result.tail_is_summed = True
        if trace:
            check_trace(result._network, result.end)
            result.trace = replicate(scenario, options.seed, 0, True, part_of(progress, 0, 1))[1]
    _report(progress, 1.0, 0.0, 0.0)
    return result


def _from_tally(scenario: Scenario, tally: Tally, options: RunOptions) -> Result:
    tallies = [tally] * (options.replications or 1)
    chart = Chart(Network(scenario))
    return Result(chart, tallies, str(Engine.SIMPY), options.seed, None, options.confidence)


def _refine(result: Result, goal: Goal, compute: Compute, progress: Progress | None) -> Result:
    done = 1 / _PARTS
    while True:
        headline, count = [result.npv, result.annuity, result.average_cost], result.replications
        wanted = goal.next(headline, count)
        if wanted <= count:
            result._run_warnings += tuple(goal.warnings(headline, count))
            break
        if not result.is_stable:
            result._run_warnings += (
                "precision: not pursued, as the system has no long-run average",
            )
            break
        # The total is only a forecast, so each look takes its share of what is left of the bar.
        left = min(goal.needed(headline, count), goal.budget) - count
        step = 0.9 * (1 - done) * min((wanted - count) / left, 1)
        result = extend(result, wanted, compute, partial(_report, progress, done, step))
        done += step
    _report(progress, 1.0, 0.0, 0.0)
    return result


def _report(progress: Progress | None, done: float, step: float, share: float) -> None:
    if progress:
        progress(done + step * share)


def extend(
    result: Result, replications: int, compute: Compute, progress: Progress | None = None
) -> Result:
    """The result that `replications` in all would have given, at the cost of the new ones."""
    chart, numbers = result._chart, range(result.replications, replications)
    check_size(chart.network, replications)
    seconds = len(numbers) * simpy_seconds(chart.network)
    chosen = choose(Engine(compute.engine), result.scenario, seconds)
    if result.tail_is_summed:
        chosen, more = Engine(result.engine), [result._tallies[0]] * len(numbers)
    else:
        more = _run(chart.network, result.seed, numbers, chosen, compute, progress)
    tallies = [*result._tallies, *more]
    longer = Result(chart, tallies, str(chosen), result.seed, result.trace, result.confidence)
    longer._chose_warmup, longer._run_warnings = result._chose_warmup, result._run_warnings
    longer.long_run, longer.tail_is_summed = result.long_run, result.tail_is_summed
    return longer


def _run(
    network: Network,
    seed: int,
    numbers: range,
    engine: Engine,
    compute: Compute,
    progress: Progress | None,
) -> list[Tally]:
    scenario = network.scenario
    if scenario.has_user_code and compute.scheduler is None:
        # What a user's code records as it runs would be lost with the worker.
        compute = replace(compute, workers=compute.workers or 1)
    planned = prepare(engine) if compute.scheduler is None else engine
    seconds = len(numbers) * expected_seconds(network, planned)
    work = partial(run_batch, engine, scenario, seed)
    began = time.perf_counter()
    tallies = spread_batches(work, numbers, seconds, compute, progress)
    if compute.engine == Engine.AUTO and engine is Engine.SIMPY:
        note_wait(scenario, time.perf_counter() - began)
    return tallies
