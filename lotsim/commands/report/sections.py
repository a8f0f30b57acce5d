"""A report's sections, for a model and for a scenario. One that fails says why."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from lotsim import plots
from lotsim.commands.audit.function import audit
from lotsim.commands.audit.result import Audit
from lotsim.commands.report import findings, inputs
from lotsim.commands.report.findings import Finding, Tone
from lotsim.commands.report.formulas import Typeset, all_typeset
from lotsim.commands.report.referee import Passage, of_audit, passages
from lotsim.commands.report.request import Request
from lotsim.commands.report.sensitivity import STEP, sensitivity
from lotsim.commands.run.function import run
from lotsim.commands.run.result import Run
from lotsim.commands.solve.function import solve
from lotsim.commands.stress.function import DEFAULT_FILL_RATE, stress
from lotsim.commands.stress.result import Stress
from lotsim.commands.sweep.function import sweep
from lotsim.commands.validate.function import validate
from lotsim.errors import InputError
from lotsim.inputs.description import description_of_case, description_of_run
from lotsim.outputs.fields import described
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import READINGS, TextTable
from sim.progress import Progress, part_of
from validation.description.system import Description
from validation.stress.study import AS_WRITTEN
from validation.system import DEFAULT_FORM, Case

OutcomeT = TypeVar("OutcomeT", bound=Outcome)

# The stress test is most of the work: all but two of this many parts.
_PARTS = 8


@dataclass(frozen=True)
class Drawing:
    """A figure that is yet to be drawn. `draw` returns its axes."""

    caption: str
    draw: Callable[[], Any]


@dataclass(frozen=True)
class Section:
    """`key` names it in the report's results. `missing` is why it could not be made."""

    key: str
    title: str
    introduction: str = ""
    drawings: Sequence[Drawing] = ()
    tables: Sequence[TextTable] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    outcome: Outcome | None = None
    findings: Sequence[Finding] = ()
    missing: str | None = None
    formulas: Sequence[Typeset] = ()
    passages: Sequence[Passage] = ()
    description: Description | None = None


def reason(error: Exception) -> str:
    """Why a part of the report is missing, in words for its reader."""
    if isinstance(error, InputError):
        return str(error)
    return f"an unexpected {type(error).__name__}: {error}"


def _study(
    key: str,
    title: str,
    introduction: str,
    make: Callable[[], OutcomeT],
    tell: Callable[[OutcomeT], Finding | list[Finding]],
    caption: str,
) -> Section:
    try:
        outcome = make()
        told = tell(outcome)
        return Section(
            key,
            title,
            introduction,
            [Drawing(caption, outcome.plot)],  # type: ignore[attr-defined]
            outcome._tables(),
            outcome._remarks(),
            outcome.warnings,
            outcome,
            told if isinstance(told, list) else [told],
        )
    except Exception as error:  # Whatever it was, the other sections are still worth having.
        lead = f"This report is incomplete: the {title.lower()} could not be made."
        return Section(
            key,
            title,
            findings=[Finding(lead, f"Reason: {reason(error)}", Tone.CAUTION)],
            missing=reason(error),
        )


def _drawing(plot: Callable[..., Any], caption: str, request: Request, **more: Any) -> Drawing:
    return Drawing(caption, partial(plot, request.source, **request.changes, **more))


def _network(request: Request) -> Drawing:
    return _drawing(plots.network, "The stocks, and how goods move between them.", request)


def _stress(request: Request, progress: Progress | None, is_scenario: bool = False) -> Section:
    def report(share: float) -> None:
        if progress:
            progress((2 + share * (_PARTS - 2)) / _PARTS)

    keys = ("shortage_cost", "backorder_cost", "fill_rate", "tune", "horizon_ends")
    options = {key: getattr(request, key) for key in keys} | request.changes | request.sampling
    introduction = (
        "Demand keeps its mean while its coefficient of variation (cv: its standard deviation over "
        "its mean) rises. The fill rate is the share of demand that is served at once."
    )
    if request.tune and not is_scenario:
        introduction += (
            " A re-tuned safety stock raises the reorder and order-up-to levels of the stocks that "
            "serve customers."
        )
    if request.prices_shortages:
        introduction += " The shortage costs that were asked for apply in this section only."
    return _study(
        "stress",
        "Stress test",
        introduction,
        lambda: stress(request.source, **options, progress=report),
        findings.of_stress,
        "The value and the service as demand grows more variable, and the spread of outcomes.",
    )


def of_model(request: Request, progress: Progress | None) -> list[Section]:
    """The system, a model file's audit, the policy, its validation, a sweep and a stress test."""
    source = request.source
    options: dict[str, Any] = {**request.changes, "method": request.method}
    solution = solve(source, **options)
    case = solution._case
    # Stress tests and figures take no method, so they are given the policy that it found.
    held = replace(request, policy=solution.policy) if request.method else request
    system = Section(
        "system",
        "System",
        _about(case),
        [_network(held)],
        described(case.parameters, "parameter"),
        formulas=list(all_typeset(case.formulas)) if case.formulas else (),
        description=_description(request, case),
    )
    assert case.policy is not None
    curves = [
        _drawing(plots.cost_curve, "The formula's value as the policy varies.", held),
        _drawing(
            plots.levels, "Simulated stock under the policy.", held, seed=request.settings.seed
        ),
    ]
    # A solution's first table has the decisions, which are described here more fully.
    tables = solution._tables()[1:] if solution.policy else solution._tables()
    about = "The policy that is best by the formula."
    if not solution.certain:
        about = "It may not be the formula's best." if solution.optimal else "The policy as given."
    policy = Section(
        "policy",
        "Policy",
        about,
        curves if any(not isinstance(e, list) for e in solution.policy.values()) else curves[1:],
        [*described(case.policy, "decision"), *tables],
        solution._remarks(),
        solution.warnings,
        solution,
        [findings.of_solution(solution)],
    )
    validation = _study(
        "validation",
        "Validation",
        "The policy is simulated with no use of the formula, and the two are compared term by "
        "term. A gap is the formula's excess, as a share of the larger of the two.",
        lambda: validate(
            source,
            **options,
            **request.sampling,
            tolerance=request.settings.tolerance,
            progress=part_of(progress, 0, _PARTS),
        ),
        findings.of_validation,
        "Each term by formula and by simulation.",
    )
    caption = "The simulated cash so far in one run, and the formula's value of it."
    closing = _drawing(plots.cumulative_npv, caption, held, seed=request.settings.seed)
    if validation.outcome:
        validation = replace(validation, drawings=[*validation.drawings, closing])
    where: dict[str, Any] = {key: request.sampling[key] for key in ("workers", "scheduler")}
    swept = _study(
        "sensitivity",
        "Sensitivity analysis",
        "Each parameter is moved by 40% either way, one at a time, and "
        + ("the model is solved again." if solution.optimal else "the policy is held."),
        lambda: sweep(source, **options, **where, progress=part_of(progress, 1, _PARTS)),
        findings.of_sweep,
        "The value as each parameter moves, with the widest swing on top.",
    )
    audited = [_audit(request)] if case.system.is_own else []
    sections = [system, *audited, policy, validation, swept, _stress(held, progress)]
    # The first section has each formula as it was read, so the others need not repeat that.
    sections = [
        replace(e, tables=[t for t in e.tables if t.rows and t.columns != READINGS])
        for e in sections
    ]
    # The verdict gives a known error, as a warning about the policy.
    erratum = case.model.form(case.form).erratum
    if erratum:
        sections = [
            replace(e, remarks=[r for r in e.remarks if erratum not in r]) for e in sections
        ]
    return sections


def _description(request: Request, case: Case) -> Description | None:
    try:
        return description_of_case(request.source, case, request.settings.seed)
    except InputError:  # The validation will say why it cannot be simulated.
        return None


def _about(case: Case) -> str:
    model = case.model
    source = f" Source: {model.source.rstrip('.')}." if model.source else ""
    form = ""
    if case.title != model.name:
        form = f" Form {case.form}: {model.form(case.form).summary}."
    read = " Each formula is shown as lotsim read it." if case.formulas else ""
    return f"{model.summary}.{source}{form}{read}"


def _audit(request: Request) -> Section:
    changes = {k: v for k, v in (request.overrides or {}).items() if not k.startswith("policy.")}
    options: dict[str, Any] = request.sampling | {
        "overrides": changes,
        "tolerance": request.settings.tolerance,
    }
    form = (
        None
        if request.form == DEFAULT_FORM and str(request.source).endswith(".py")
        else request.form
    )
    section = _study(
        "audit",
        "Audit",
        "The formula is compared with a simulation of the system, term by term, at points all "
        "over the ranges of its parameters and decisions.",
        lambda: audit(request.source, form=form, **options),
        of_audit,
        "The points that were tried, and the gap in the term that is furthest off.",
    )
    found = section.outcome
    if not isinstance(found, Audit):
        return section
    drawings = section.drawings if any(each.differs for each in found.findings.values()) else ()
    # The note has the audit's other warnings, with their advice.
    warnings = found._doubts.warnings()
    return replace(
        section, passages=list(passages(found)), remarks=(), warnings=warnings, drawings=drawings
    )


def of_scenario(request: Request, progress: Progress | None) -> list[Section]:
    """The system, its policy, a simulation, its sensitivity and a stress test."""
    options = request.changes | request.sampling
    simulated = run(request.source, **options, progress=part_of(progress, 0, _PARTS))
    scenario = simulated.scenario
    network = [_network(request)]
    description = description_of_run(
        request.source, scenario, request.overrides, request.policy, request.settings.seed
    )
    tables = [inputs.stock_table(scenario)]
    system = Section("system", "System", "", network, tables, description=description)
    policy = Section("policy", "Policy", tables=[inputs.policy_table(scenario)])
    moved = _study(
        "sensitivity",
        "Sensitivity analysis",
        f"Each kind of cost or rate is moved by {STEP:.0%} either way, at all stocks together. "
        "The policy stays as written.",
        lambda: sensitivity(simulated.result, request.settings, part_of(progress, 1, _PARTS)),
        findings.of_sensitivity,
        "The change in the result as each input moves, with the widest swing on top.",
    )
    stressed = _stress(request, progress, is_scenario=True)
    return [system, policy, _simulation(request, simulated, stressed), moved, stressed]


def _simulation(request: Request, simulated: Run, stressed: Section) -> Section:
    """The stress test values the same scenario more precisely, and one estimate is enough."""
    first = stressed.outcome.levels[0] if isinstance(stressed.outcome, Stress) else None
    is_same = first and first.level == AS_WRITTEN and not request.prices_shortages
    usual = first.given if first and is_same else None
    introduction = "The scenario as written: its cash, and the service at each stock."
    if usual:
        introduction += " The total is in the verdict, from the stress test's estimate."
    section = _study(
        "simulation",
        "Simulation",
        introduction,
        lambda: simulated,
        partial(findings.of_run, target=request.fill_rate or DEFAULT_FILL_RATE, usual=usual),
        "Stock and discounted cash in the first replication.",
    )
    return replace(section, tables=section.tables[1:]) if usual else section
