"""The function `lotsim.audit`."""

import os
import shlex
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from analytic import ModelError
from lotsim.commands.audit.result import Audit, Replay
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.audit_file import definitions_in
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.modules import OwnModules
from lotsim.inputs.sources import Changes, Source, case_from, read
from lotsim.inputs.vary import Variation, as_range
from sim.errors import ScenarioError, choices
from sim.limits import POINTS
from sim.progress import Progress
from sim.replications.parallel import Compute
from validation.audit.definitions import Definitions
from validation.audit.file import AuditFileSystem
from validation.audit.regret import Regret, regret_of
from validation.audit.report import Report, run_audit
from validation.audit.sentences import unusual
from validation.audit.subject import Subject, check_keys
from validation.audit.system_doubts import doubts_about
from validation.claims import Settings
from validation.comparison import SECONDS_A_POINT
from validation.description.system import Description, describe_case
from validation.ranges import Point, show_value


class _Audited(NamedTuple):
    name: str
    subject: Subject
    replay: Replay
    tables: Mapping[str, Any] = {}


def _command(start: list[str], flags: Mapping[str, Mapping[str, Any]], settings: Settings) -> str:
    for flag, values in flags.items():
        start = start + [w for k, v in values.items() for w in (flag, f"{k}={show_value(v)}")]
    for key in ("seed", "tolerance", "replications"):
        value = getattr(settings, key)
        if value:
            start += [f"--{key}", str(value)]
    return shlex.join(["lotsim", *start])


def _resolved(ranges: Mapping[str, Any], own: Mapping[str, Any], label: str) -> dict[str, Any]:
    """What `--vary` said, as an audit file would say it. `own` has the keys' own values."""
    return {
        key: as_range(given, own.get(key), f"{label}: {key}")
        if isinstance(given, Variation)
        else given
        for key, given in ranges.items()
    }


def _of_model(
    source: Source,
    overrides: Changes,
    ranges: Mapping[str, Any],
    form: str | None,
    settings: Settings,
) -> _Audited:
    document = read(source)
    with as_input_error(document.label):
        case = case_from(document, overrides, form=form)
        case = case.system.with_some_policy(case)
        check_keys(case, ranges)
        subject = Subject(case, _resolved(ranges, case.values(), document.label))
    is_plain = case.system.is_own and len(case.model.forms) == 1
    chosen = [] if is_plain else ["--form", case.form]

    def replay(point: Point) -> str:
        policy = {key: value for key, value in point.items() if key not in subject.usual}
        changed = {k: v for k, v in unusual(point, subject.usual).items() if k not in policy}
        given = {
            k: v for k, v in (overrides or {}).items() if k.removeprefix("policy.") not in policy
        }
        flags = {"--set": given | changed, "--policy": policy}
        return _command(["validate", document.label, *chosen], flags, settings)

    name = document.label if is_plain else f"{document.label} ({case.form})"
    return _Audited(name, subject, replay, document.data)


def _of_functions(
    source: Any, definitions: dict[str, Any], ranges: Mapping[str, Any], settings: Settings
) -> _Audited:
    modules = OwnModules()
    if callable(source):
        name, given = getattr(source, "__name__", "formula"), {"formula": source, "ranges": ranges}
        if "scenario" not in definitions:
            raise InputError(f"{name}: scenario: missing; give a function, or a model's name")
    else:
        name, given = os.fspath(source), definitions_in(Path(source), modules)
        known = given["ranges"]
        if isinstance(known, Mapping):
            for key in ranges:
                # A built-in model has more keys than the file gives a range.
                if key not in known and not isinstance(given["scenario"], str):
                    raise InputError(f"{name}: ranges.{key}: no such key; {choices(key, known)}")
            with as_input_error(name):
                given["ranges"] = {**known, **_resolved(ranges, known, name)}
    with as_input_error(name):
        subject = _subject_of(name, given | definitions, modules)

    def replay(point: Point) -> str | None:
        return None if callable(source) else _command(["audit", name], {"--set": point}, settings)

    return _Audited(name, subject, replay)


def _subject_of(name: str, given: Mapping[str, Any], modules: OwnModules) -> Subject:
    """An audit can do without `decisions` and `example`, which may be a file's own variables."""

    def subject(definitions: Mapping[str, Any]) -> Subject:
        system = AuditFileSystem(name, name, Definitions(**definitions), modules.installed)
        return Subject(system.example_case(), {})

    needed = {key: each for key, each in given.items() if key not in ("decisions", "example")}
    try:
        return subject(given)
    except ModelError as error:
        if len(needed) == len(given):
            raise
        found = subject(needed)
        warnings.warn(f"{name}: {error}. The audit goes on without it", stacklevel=1)
        return found


def _regret(audited: _Audited, report: Report, settings: Settings) -> Regret | None:
    """The findings stand even if the formula cannot be solved."""
    with as_input_error(audited.name), audited.subject.system.surroundings(), suppress(ModelError):
        return regret_of(audited.subject, report, settings)
    return None


def _description(audited: _Audited, report: Report, seed: int) -> Description:
    """At the example; or, if that cannot be simulated, at a point that could."""
    subject = audited.subject
    with as_input_error(audited.name):
        with suppress(ModelError, ScenarioError, ValidationError):
            return describe_case(subject.case, audited.tables, seed)
        for each in reversed(report.observations):
            if each.agreement:
                return describe_case(subject.case.at(each.point), audited.tables, seed)
    return Description([], {})


@with_shared_parameters
def audit(
    source: Source | Callable[..., Any],
    scenario: Callable[..., Any] | str | None = None,
    ranges: Mapping[str, Any] | None = None,
    *,
    overrides: Changes = None,
    form: str | None = None,
    points: int | None = None,
    budget: int | None = None,
    replications: int | None = None,
    seed: int = 0,
    tolerance: float | None = None,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **definitions: Any,
) -> Audit:
    """Test a formula against simulation at many points, and describe what is wrong with it.

    Args:
        source: The formula as a function; an audit file's path, which is run as Python; or a
            model, such as a file with a `[formula]`.
        scenario: With a function, the system that it is about: a function that builds the
            scenario, or a built-in model's name.
        ranges: For each parameter and decision, (low, high), a list of values, or one value. A
            range is whole if both ends are.
        overrides: Fixed values for your own formula, or the centre of a model's ranges.
        points: How many points to test. By default 200, or 16 if the system is random.
        budget: The most replications at one point of a random system.
        **definitions: The optional names of an audit file: `constraints`, `optimum`, `terms`,
            `basis` and `approximate`.

    Returns:
        An `Audit`, with a finding for each term and a counterexample for each wrong one. For a
        model file, a finding has its `repair`, if a small edit puts the term right.

    Raises:
        InputError: If the input or an option is not valid, or your scenario fails. A formula that
            fails is a finding, not an error.

    Examples:
        >>> import lotsim
        >>> def cost(order_cost, demand_rate, holding_cost, lot_size):
        ...     ordering = order_cost * demand_rate / lot_size
        ...     return {"ordering": ordering, "holding": holding_cost * lot_size}
        >>> found = lotsim.audit(cost, "eoq", {"lot_size": (10.0, 90.0)}, points=8)
        >>> found.findings["holding"].pattern
        'it is off by a constant factor: formula = simulation × 2'
    """
    with as_input_error("audit"):
        POINTS.check(points or 1, "points", "ask for fewer")
        settings = Settings(
            replications=replications,
            seconds=SECONDS_A_POINT,
            tolerance=tolerance,
            seed=seed,
            confidence=confidence,
            compute=Compute(engine, workers, scheduler),
        )
    if scenario:
        definitions["scenario"] = scenario
    if callable(source) or (isinstance(source, str | os.PathLike) and Path(source).suffix == ".py"):
        if form:
            definitions["form"] = form
        spans = {**(ranges or {}), **(overrides or {})}
        audited = _of_functions(source, definitions, spans, settings)
    elif definitions:
        raise InputError(f"{next(iter(definitions))}: goes with a formula of your own; remove it")
    else:
        audited = _of_model(source, overrides, ranges or {}, form, settings)
    name, subject, replay, _ = audited
    with as_input_error(name), subject.system.surroundings():
        report = run_audit(subject, settings, points, budget, progress)
        doubts = doubts_about(subject, report, settings)
    regret = partial(_regret, audited, report, settings)
    description = partial(_description, audited, report, seed)
    return Audit(name, report, subject, replay, seed, regret, doubts, description)
