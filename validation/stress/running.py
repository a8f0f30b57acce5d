"""A stress test from start to end."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analytic import ModelError
from sim import Scenario
from sim.progress import Progress
from validation.jobs import plan_job
from validation.stress.levels import Level, Trials
from validation.stress.pressure import Pressure

DEFAULT_CVS = (0.0, 0.25, 0.5, 1.0)
SECONDS = 32.0
"""About how much work a whole test is sized to take."""

AS_WRITTEN = "as written"
Steps = list[tuple[float | str, Pressure]]


def usual_period(scenario: Scenario) -> float:
    """The demand's own period if it comes in lumps by the clock; else a week, or one unit."""
    for stock in scenario.stock.values():
        if stock.demand and stock.demand.timetable and not stock.demand.is_flow:
            return stock.demand.timetable
    return 1 / 52 if scenario.time.unit == "year" else 1.0


def steps(
    base: Pressure, amounts: Mapping[str, Sequence[float]], has_formula: bool
) -> tuple[str, Steps]:
    """The name of the one pressure that rises, and its levels. The others stay as given."""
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
    if key != "cv" and "cv" not in fixed:
        for needy in ("autocorrelation", "correlation", "shape"):
            if needy in amounts or (needy == "shape" and base.shape != "smooth"):
                raise ModelError(f"{needy}: it needs demand that varies; give a cv too")
    values = amounts.get(key, DEFAULT_CVS)
    changes: list[dict[str, Any]] = [{**fixed, key: value} for value in sorted(values)]
    return key, first + [(each[key], replace(base, **each)) for each in changes]


def run_stress(trials: Trials, levels: Steps, progress: Progress | None = None) -> list[Level]:
    runs = []
    for _, pressure in levels:
        scenario = trials.operation(trials.subject.policy, pressure).experiment.scenario
        count, budget = trials.effort(scenario)
        runs.append((scenario, count + trials.tune * (count + budget)))
    job = plan_job(runs, trials.options.compute)
    # The harshest levels take longest, so they go first.
    found = job.map(replace(trials, options=trials.options.alone()), levels[::-1], progress)[::-1]
    if trials.subject.formula is not None:
        return found
    usual = found[0].given.value.mean
    return [
        replace(each, gap=(each.given.value.mean - usual) / abs(usual) if usual else None)
        for each in found
    ]
