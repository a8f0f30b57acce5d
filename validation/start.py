"""Whether a verdict on a random system owes anything to how its run began.

The same replications are measured over another stretch of time. How far each number then moves is
the bias of the start, and the shared random numbers take most of the noise out of it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim import Estimate, Scenario
from sim.mechanics.network import Network
from sim.mechanics.workload import traffic
from sim.replications.budget import affordable
from sim.replications.engines import Engine
from sim.replications.runs import run_replications
from sim.replications.settling import memory_of, roughly
from sim.replications.warmup import longest_cycle
from sim.results import Basis
from sim.scenario.cycles import FEWEST_CYCLES
from sim.scenario.distributions import Floats
from sim.scenario.money import Money
from sim.statistics.estimates import estimate
from validation.claims import Settings
from validation.long_run import plan_long_run
from validation.measurement import Measurement, Shift, StartBias, measure
from validation.system import Experiment
from validation.verdicts import Comparison, Verdict, judge

_FIRST_REPLICATIONS = 10
# The share of a long run that is set against the rest of it.
_HEAD = 0.25
# With fewer orders than this and no warm-up, a horizon may well be a season of its own.
_FEWEST_ORDERS = 10
_LEAST_CYCLES = 3
# An agreement needs the bias known to within so many times the tolerance.
_WIDEST = 1.5
SKEWED = 2.0
"""How much wider an interval must be to accuse, where a few long runs may all miss a long queue."""


def start_bias(
    experiment: Experiment,
    measurement: Measurement,
    compared: Sequence[Comparison],
    settings: Settings,
    level: float,
) -> StartBias | None:
    """None where the start is part of what the formula is about, or can have swayed nothing."""
    result, scenario = measurement.result, experiment.scenario
    if not measurement.random or result.replications < 2 or measurement.has_no_long_run:
        return None
    wrong = [each for each in compared if each.verdict is Verdict.DIFFERS]
    if scenario.is_long_run:
        return _from_the_head(experiment, measurement, wrong, settings, level) if wrong else None
    if not _may_stand_for_the_long_run(experiment):
        return None
    is_settled = result.warmup or scenario.time.goes_on
    is_season = not is_settled and _fewest_orders(result.scenario) < _FEWEST_ORDERS
    if is_season and not wrong:
        return None
    found = _from_a_later_run(
        experiment, measurement, wrong if is_season else compared, settings, level
    )
    return _only_what_is_plain(found) if is_season else found


def is_biased(comparison: Comparison, bias: StartBias) -> bool:
    """Whether the start has plainly moved the number by more than its tolerance."""
    shift = (bias.shifts or {}).get(comparison.name)
    return shift is not None and shift.is_plain and abs(shift.mean) > comparison.allowance


def holds(comparison: Comparison, shifts: dict[str, Shift] | None) -> bool:
    """Whether its verdict would stand without the bias of the start, if that is known."""
    if shifts is None:
        return False
    shift = shifts.get(comparison.name)
    if shift is None or comparison.verdict is Verdict.INCONCLUSIVE:
        return True
    if comparison.verdict is Verdict.DIFFERS:
        width = shift.shifted
    elif shift.half_width > _WIDEST * comparison.allowance:
        return False
    elif not shift.is_plain:
        return True
    else:
        width = 0.0
    unbiased = Estimate(comparison.simulated + shift.mean, width)
    name, claimed, allowance = comparison.name, comparison.analytic, comparison.allowance
    return judge(name, claimed, unbiased, allowance, comparison.claim).verdict is comparison.verdict


def _may_stand_for_the_long_run(experiment: Experiment) -> bool:
    scenario = experiment.scenario
    is_dated = scenario.processes or any(each.amount for each in scenario.cash.values())
    policies = [stock.policy for stock in scenario.stock.values() if stock.policy]
    orders_again = any((each.interval or 0.0) < scenario.end for each in policies)
    if experiment.basis is not Basis.AVERAGE or is_dated or not orders_again:
        return False
    plan = plan_long_run(scenario, experiment.basis)
    return not (plan.really_ends or plan.drifts)


def _fewest_orders(scenario: Scenario) -> float:
    """How many orders the horizon is meant to hold, at the stock that places the fewest."""
    network = Network(scenario)
    pairs = zip(network.stocks, traffic(network), strict=True)
    rates = (each.lots / stock.policy.lots for stock, each in pairs if stock.policy and each.lots)
    return min(rates, default=0.0) * scenario.end


def _from_the_head(
    experiment: Experiment,
    measurement: Measurement,
    wrong: Sequence[Comparison],
    settings: Settings,
    level: float,
) -> StartBias | None:
    """A number that still drifts towards the formula is about as far off as it has come."""
    result = measurement.result
    head = result.scenario.with_time(horizon=result.warmup + _HEAD * (result.end - result.warmup))
    count = min(result.replications, 2 * _FIRST_REPLICATIONS)
    moves = _moves(replace(experiment, scenario=head), measurement, wrong, count, settings, level)
    rest = 1 - _HEAD
    shifts = {
        name: Shift(-each.mean / rest, each.half_width / rest, each.shifted / rest)
        for name, each in moves.items()
    }
    warning = (
        "time.horizon: the averages were still moving during the run, so they depend on how it "
        "started; give a long horizon and a long warm-up as numbers"
    )
    return _only_what_is_plain(StartBias(shifts, warning))


def _from_a_later_run(
    experiment: Experiment,
    measurement: Measurement,
    compared: Sequence[Comparison],
    settings: Settings,
    level: float,
) -> StartBias:
    result = measurement.result
    scenario = result.scenario.with_time(horizon=result.end, goes_on=True)
    scenario, cycle = scenario.model_copy(update={"money": Money()}), longest_cycle(scenario)
    engine = Engine(settings.compute.engine)
    memory = memory_of(scenario, _LEAST_CYCLES * cycle, settings.seed, engine)
    if memory.warning:
        return StartBias(None, memory.warning)
    length = max(result.end - result.warmup, FEWEST_CYCLES * cycle)
    later = memory.fit(scenario.with_time(horizon=result.warmup + length))
    experiment = replace(experiment, scenario=later)
    twice_the_work = 2 * result.replications * result.end / later.end
    most = int(min(max(twice_the_work, affordable([later], settings.seconds)), result.replications))
    # A start that spoils only one replication in many could be missed by the first few.
    is_accused = any(each.verdict is Verdict.DIFFERS for each in compared)
    count = max(min(result.replications, _FIRST_REPLICATIONS), most // 4 if is_accused else 0)
    shifts = _moves(experiment, measurement, compared, count, settings, level)
    while count < most and any(_is_too_rough(each, shifts) for each in compared):
        count = min(4 * count, most)
        shifts = _moves(experiment, measurement, compared, count, settings, level)
    return StartBias(
        shifts,
        f"time.horizon: the averages from {result.warmup:g} to {result.end:g} may depend on how "
        f"the run starts and ends, as the system needs about {roughly(memory.time)} to forget its "
        'start; write horizon = "long-run" or, if the formula is for this horizon only, give it as '
        "a total",
    )


def _is_too_rough(comparison: Comparison, shifts: dict[str, Shift]) -> bool:
    """Whether a verdict is in doubt that more replications might save."""
    shift = shifts[comparison.name]
    gap = abs(comparison.simulated + shift.mean - comparison.analytic)
    # With the gap gone, the formula is right in the long run, however closely that is measured.
    is_vague = (
        gap > comparison.allowance if comparison.verdict is Verdict.DIFFERS else not shift.is_plain
    )
    return is_vague and not holds(comparison, shifts)


def _moves(
    other: Experiment,
    measurement: Measurement,
    compared: Sequence[Comparison],
    count: int,
    settings: Settings,
    level: float,
) -> dict[str, Shift]:
    """How much higher each number is in the other experiment, over the first replications."""
    results = (measurement.result, run_replications(other.scenario, settings.exactly(count)))
    first, second = (
        each.figures | each.zeros | each.terms for each in (measure(other, e) for e in results)
    )
    none = np.zeros(count)
    return {e.name: _move(e, first[e.name], second.get(e.name, none), level) for e in compared}


def _move(comparison: Comparison, first: Floats, second: Floats, level: float) -> Shift:
    """Pairs help only where they share their luck. Elsewhere a few of `first` would mislead."""
    pairs = second - first[: len(second)]
    if pairs.var() <= second.var() / 2:
        move = estimate(pairs, level)
        width = math.hypot(comparison.half_width, SKEWED * move.half_width)
        return Shift(move.mean, move.half_width, width)
    alone = estimate(second, level)
    width = math.hypot(comparison.half_width, alone.half_width)
    return Shift(alone.mean - comparison.simulated, width, SKEWED * alone.half_width)


def _only_what_is_plain(bias: StartBias) -> StartBias | None:
    plain = {name: e for name, e in (bias.shifts or {}).items() if e.is_plain}
    return bias._replace(shifts=plain) if plain else None
