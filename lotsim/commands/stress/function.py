"""The function `lotsim.stress`."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from lotsim.commands.stress.notes import Note, NoteKind, notes_on
from lotsim.commands.stress.result import Stress
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.history import read_history
from lotsim.inputs.history.reader import Paths
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import (
    Changes,
    Source,
    case_from,
    read,
    refuse_end_of_long_run,
    refuse_horizon_ends,
    scenario_from,
)
from sim import Scenario
from sim.errors import choices
from sim.progress import Progress
from sim.replications.options import RunOptions
from sim.replications.parallel import Compute
from sim.replications.warmup import choose_warmup
from validation.stress.levels import Trials
from validation.stress.pressure import LIMITS, Pressure, Shape
from validation.stress.scenarios import own_cvs
from validation.stress.study import run_stress, steps, usual_period
from validation.stress.subjects import ModelPolicy, ScenarioPolicy, Stressed

DEFAULT_FILL_RATE = 0.95
_IN_YEARS = {"day": 1 / 365, "week": 1 / 52, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}


def _amounts(given: Mapping[str, Any]) -> dict[str, list[float]]:
    amounts = {}
    for key, value in given.items():
        if key not in LIMITS:
            raise InputError(f"{key}: no such kind of pressure; {choices(key, LIMITS)}")
        values = list(value) if isinstance(value, Iterable) else [value]
        if value is not None and not (values and all(isinstance(each, Real) for each in values)):
            raise InputError(f"{key}: {value!r} is not valid; give a number or a list of them")
        if value is not None:
            amounts[key] = [float(each) for each in values]
    return amounts


def _length(period: float | str, scenario: Scenario, label: str) -> float:
    if not isinstance(period, str):
        return period
    unit = scenario.time.unit
    if period not in _IN_YEARS or unit not in _IN_YEARS:
        raise InputError(
            f"{label}: period: '{period}' has no length in the unit '{unit}'; give a number, "
            f"or use one of {', '.join(_IN_YEARS)} for both"
        )
    return _IN_YEARS[period] / _IN_YEARS[unit]


def _recorded(
    path: Paths, reading: Mapping[str, Any], period: float | str | None, unit: str
) -> tuple[tuple[float, ...], float | str | None, list[str]]:
    """A history's values, the length of its period, and what to say of it."""
    named: dict[str, Any] = {"period": period} if isinstance(period, str) else {}
    history = read_history(path, **named, **reading)
    length = history.period_in(unit) if period is None or named else period
    if length is None:
        raise InputError(
            f"{history.label}: period: how long is a row, in {unit}s? Say so with --period"
        )
    count = len(history.values)
    told = f"The {count} periods of {history.label} are scaled to the system's mean demand."
    return history.values, length, [*history.how, *history.warnings, told]


def _subject(
    source: Source, overrides: Changes, policy: Changes, form: str | None, horizon_ends: bool
) -> tuple[str, Stressed]:
    document = read(source)
    refuse_horizon_ends(document, horizon_ends)
    with as_input_error(document.label):
        if document.is_model:
            return document.label, ModelPolicy(case_from(document, overrides, policy, form))
        # Every level and every rival policy is measured after the same warm-up.
        scenario = choose_warmup(scenario_from(document, overrides, policy, form), seed=0).scenario
    refuse_end_of_long_run(scenario, document.label, horizon_ends)
    return document.label, ScenarioPolicy(scenario, horizon_ends)


@with_shared_parameters
def stress(
    source: Source,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    period: float | str | None = None,
    shape: str = "smooth",
    outage_length: float | None = None,
    history: Paths | None = None,
    reading: Mapping[str, Any] | None = None,
    shortage_cost: float | None = None,
    backorder_cost: float | None = None,
    fill_rate: float | None = None,
    tune: bool = True,
    horizon: float | None = None,
    horizon_ends: bool = False,
    replications: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **pressures: float | Sequence[float] | None,
) -> Stress:
    """Simulate a policy as one kind of pressure rises, and re-tune it for each level.

    Args:
        period: The time over which demand has the given cv: a length, or a name such as "week".
        shape: How demand arrives: "smooth", "lumpy" or "intermittent".
        outage_length: The mean length of a breakdown or a disruption. By default, one period.
        history: A sales file, a folder or a list of them, to replay and resample, in place of a cv.
        reading: Keywords of `lotsim.demand` for that file.
        fill_rate: The fill rate to reach. By default, 0.95.
        horizon: Measure this long, such as one year, in place of the system's own run.
        **pressures: `cv`, `autocorrelation`, `correlation`, `season`, `trend`, `forecast_error`,
            `lead_time_cv`, `yield_loss`, `breakdowns` and `disruptions`. Each is a number, and
            one may be a list of levels.

    Returns:
        A `Stress`, with the value, its spread and the service at each level.

    Raises:
        InputError: If the input or an option is not valid, or a pressure has nothing to act on.

    Examples:
        >>> import lotsim
        >>> found = lotsim.stress("shop", cv=[0, 2], horizon=2, tune=False, replications=5)
        >>> found.fails_at
        2.0
    """
    label, subject = _subject(source, overrides, policy, form, horizon_ends)
    costs = {"shortage_cost": shortage_cost, "backorder_cost": backorder_cost}
    check_options(
        label, costs, fill_rate, replications, shape=shape, horizon=horizon, precision=precision
    )
    if reading and history is None:
        raise InputError(
            f"{label}: {next(iter(reading))}: it is for a history; give one, or drop it"
        )
    with as_input_error(label):
        scenario = subject.operation(subject.policy).experiment.scenario
        values: tuple[float, ...] = ()
        told: list[str] = []
        if history is not None:
            values, period, told = _recorded(history, reading or {}, period, scenario.time.unit)
        length = usual_period(scenario) if period is None else _length(period, scenario, label)
        base = Pressure(length, shape=Shape(shape), history=values, outage_length=outage_length)
        own = own_cvs(scenario, length)
        pressure, levels = steps(base, _amounts(pressures), subject.formula is not None, own)
        given = {key: float(cost) for key, cost in costs.items() if cost is not None}
        demands = (stock.demand for stock in scenario.stock.values() if stock.demand)
        priced = any(given.values()) or any(each.is_priced for each in demands)
        target = DEFAULT_FILL_RATE if fill_rate is None else fill_rate
        trials = Trials(
            subject=subject,
            shortage=given,
            fill_rate=fill_rate if priced else target,
            tune=tune,
            levels=len(levels),
            horizon=horizon,
            options=RunOptions(
                replications=replications,
                precision=precision,
                seed=seed,
                confidence=confidence,
                compute=Compute(engine, workers, scheduler),
            ),
        )
        found = run_stress(trials, levels, progress)
    notes = [Note(NoteKind.HISTORY, text) for text in told]
    notes += notes_on(trials, levels, found, own, scenario.time.unit, priced)
    return Stress(trials, pressure, found, target, notes, max(own, default=None))


def check_options(
    label: str,
    costs: Mapping[str, float | None],
    fill_rate: float | None,
    replications: int | None,
    *,
    shape: str = Shape.SMOOTH,
    horizon: float | None = None,
    precision: float | None = None,
) -> None:
    """Refuse a stress test's bad options. A report does so too, before any of its work."""
    if shape not in list(Shape):
        raise InputError(
            f"{label}: shape: there is no '{shape}'; {choices(shape, map(str, Shape))}"
        )
    if fill_rate is not None and not 0 < fill_rate <= 1:
        raise InputError(f"{label}: fill_rate: use a share above 0 and up to 1, such as 95%")
    if horizon is not None and not 0 < horizon < 1e300:
        raise InputError(f"{label}: horizon: use a finite length above 0")
    if replications is not None and replications < 2:
        raise InputError(f"{label}: replications: ask for 2 or more")
    if replications and precision:
        raise InputError(f"{label}: replications: a precision sets their number; drop one")
    for key, cost in costs.items():
        if cost is not None and not 0 <= cost < 1e300:
            raise InputError(f"{label}: {key}: use a finite cost of 0 or more")
