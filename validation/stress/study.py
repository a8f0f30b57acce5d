"""A stress test from start to end."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from analytic import ModelError
from sim import Scenario
from sim.progress import Progress
from sim.reference.long_run.periods import long_run_window
from sim.replications.runs import run_replications
from sim.scenario.cycles import cycle_lengths
from validation.jobs import plan_job
from validation.search.confirmation import NEAR_ENOUGH
from validation.stress.advice import retuned
from validation.stress.levels import Level, Trials
from validation.stress.pressure import LIMITS, Pressure
from validation.stress.scenarios import produced_correlations

# Each default level is so many times the system's own cv, and at least so much.
_DEFAULT_STEPS = ((1.25, 0.25), (1.5, 0.5), (2.0, 1.0))
_FEWEST_PERIODS, _MOST_PERIODS = 4, 200_000
_MOST_IN_A_CYCLE, _LONGER = 110, {1 / 52: 1 / 12, 1 / 12: 1.0}

AS_WRITTEN = "as written"
Steps = list[tuple[float | str, Pressure]]


def usual_period(scenario: Scenario) -> float:
    """The period of demand that comes in lumps; else a week or one unit, if that suits the run."""
    for stock in scenario.stock.values():
        if stock.demand and stock.demand.timetable and not stock.demand.is_flow:
            return stock.demand.timetable
    period = 1 / 52 if scenario.time.unit == "year" else 1.0
    if scenario.is_long_run:
        # A run holds many cycles, so a cycle of years would take millions of weeks.
        found = None if scenario.is_random else long_run_window(scenario).found.period
        cycle = found or max(cycle_lengths(scenario.stock))
        while cycle > _MOST_IN_A_CYCLE * period:
            period = _LONGER.get(period, 10 * period)
    elif scenario.is_infinite and scenario.time.unit == "year" and any(scenario.laws()):
        # A run lasts a century or more, and the laws are solved afresh in every period.
        period = _LONGER[period]
    while scenario.end < _FEWEST_PERIODS * period:
        period /= 10
    while scenario.end > _MOST_PERIODS * period:
        period *= 10
    return period


def default_cvs(own: float) -> list[float]:
    """From the system's own cv upward."""
    raised = (max(own * times, least) for times, least in _DEFAULT_STEPS)
    return [own, *(float(f"{each:.2g}") for each in raised)]


def steps(
    base: Pressure, amounts: Mapping[str, Sequence[float]], has_formula: bool, own: Sequence[float]
) -> tuple[str, Steps]:
    """The name of the one pressure that rises, and its levels. The others stay as given.

    `own` holds the cv of each stock's demand as written.
    """
    for key, values in amounts.items():
        low, high = LIMITS[key]
        for value in values:
            if not low <= value <= high:
                raise ModelError(f"{key}: {value:g} is out of range; use {low:g} to {high:g}")
    rising = [key for key, values in amounts.items() if len(values) > 1]
    if len(rising) > 1 or (rising and base.history):
        keys = [*rising, "history"][:2]
        raise ModelError(f"{keys[1]}: {keys[0]} has several levels too; give one of them one value")
    fixed: dict[str, Any] = {key: values[0] for key, values in amounts.items() if key not in rising}
    first: Steps = [] if has_formula else [(AS_WRITTEN, Pressure(base.period))]
    if base.history:
        ways = [(how, replace(base, resample=how, **fixed)) for how in ("replay", "bootstrap")]
        return "demand", first + ways
    key = rising[0] if rising else "cv"
    if key != "cv" and "cv" not in fixed and not any(own):
        for needy in ("autocorrelation", "correlation", "shape"):
            if needy in amounts or (needy == "shape" and base.shape != "smooth"):
                raise ModelError(f"{needy}: it needs demand that varies; give a cv too")
    values = amounts.get(key) or default_cvs(max(own, default=0.0))
    if key not in amounts and not own:
        # With no demand, there is no cv to raise.
        if fixed:
            first.append(("pressed", replace(base, **fixed)))
        return key, first
    if key not in amounts and first and max(own) and not fixed and base.shape == "smooth":
        values = values[1:]  # The system as written stands for its own cv.
    changes: list[dict[str, Any]] = [{**fixed, key: value} for value in sorted(values)]
    return key, first + [(each[key], replace(base, **each)) for each in changes]


def run_stress(trials: Trials, levels: Steps, progress: Progress | None = None) -> list[Level]:
    """Run the levels, on workers if that repays. With no formula, gaps are to the first."""
    runs: list[tuple[Scenario, float]] = []
    values = len(trials.subject.ranges(trials.subject.policy, 1.0))
    for _, pressure in levels:
        scenario = trials.operation(trials.subject.policy, pressure).experiment.scenario
        count = trials.replications_of(scenario)
        runs.append((scenario, 2 * count if trials.tune else count))
        if trials.tune:
            searched = trials.for_search(trials.subject.policy, pressure).experiment.scenario
            longer = trials.long_run(pressure).apply(searched)
            runs.append((longer, 1.5 * trials.search_budget(longer, values)))
    job = plan_job(runs, trials.options.compute)
    # The harshest levels take longest, so they go first.
    found = job.map(
        partial(run_level, replace(trials, options=trials.options.alone())), levels[::-1], progress
    )[::-1]
    if trials.subject.formula is not None:
        return found
    usual = found[0].given.value.mean
    return [
        replace(each, gap=(each.given.value.mean - usual) / abs(usual) if usual else None)
        for each in found
    ]


def run_level(trials: Trials, named: tuple[float | str, Pressure]) -> Level:
    """Measure the given policy at one level, and a re-tuned one if that was asked for."""
    label, pressure = named
    operation = trials.operation(trials.subject.policy, pressure)
    scenario = operation.experiment.scenario
    count = trials.replications_of(scenario)
    refined = trials.options.precision and scenario.is_random
    result = run_replications(
        scenario, trials.options if refined else trials.options.exactly(count)
    )
    given = trials.measured(trials.subject.policy, operation, result)
    tuned, saving, on_a_jump, warnings = None, None, False, list(result.warnings)
    if trials.tune and trials.subject.ranges(trials.subject.policy, 1.0):
        decisions, saving, on_a_jump = retuned(trials, pressure, result)
        other = trials.operation(decisions, pressure)
        tuned = trials.measured(decisions, other, trials.simulate(other, result.replications))
        if trials.fill_rate and tuned.fill_rate.high < trials.fill_rate - NEAR_ENOUGH:
            warnings.append("the re-tuned policy still falls short of the fill rate")
    formula = trials.formula_at(operation, pressure)
    gap = (given.value.mean - formula) / abs(formula) if formula else None
    produced = produced_correlations(scenario)
    count = max(len(each.samples) for each in (given, tuned) if each)
    return Level(label, formula, gap, given, tuned, saving, count, warnings, produced, on_a_jump)
