"""One model solved at many points. A point that cannot be solved keeps its reason."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from pydantic import ValidationError

from analytic import ModelError
from sim import ScenarioError
from sim.progress import Progress
from sim.replications.parallel import Compute, spread
from validation.claims import Settings
from validation.comparison import PILOT_REPLICATIONS, compare_case
from validation.formulas.optimum.grounds import Grounds
from validation.jobs import plan_job
from validation.own.solution import solved_with_grounds
from validation.system import Case
from validation.verdicts import Verdict

_REFUSALS = (ModelError, ScenarioError, ValidationError, OverflowError, ZeroDivisionError)
_TIMED_POINTS = 3


@dataclass(frozen=True)
class Regret:
    """A policy beside the optimum of the true form, both valued under the true form."""

    true_policy: Mapping[str, float]
    true_optimum: float
    true_value: float
    loss: float

    @property
    def loss_share(self) -> float:
        """The loss as a share of the true optimum; NaN where that is 0."""
        return self.loss / abs(self.true_optimum) if self.true_optimum else math.nan


@dataclass(frozen=True)
class Confirmation:
    """What a simulation made of a point. `doubted` names the terms that did not agree."""

    verdict: Verdict
    simulated: float = math.nan
    half_width: float = math.nan
    doubted: tuple[str, ...] = ()
    refusal: str | None = None
    tolerances: frozenset[float] = frozenset()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class SolvedPoint:
    """A policy and its value; or, at an infeasible point, the `reason` why there is none.

    A `doubt` says why a policy that was solved for, or the true form's, may not be the optimum.
    """

    policy: Mapping[str, float] = field(default_factory=dict)
    value: float = math.nan
    terms: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    regret: Regret | None = None
    confirmation: Confirmation | None = None
    reason: str | None = None
    doubt: str | None = None

    @property
    def feasible(self) -> bool:
        """Whether the point has a policy and a value."""
        return self.reason is None


def solve_points(
    cases: Sequence[Case | SolvedPoint],
    against: str | None,
    compute: Compute,
    progress: Progress | None = None,
) -> list[SolvedPoint]:
    """Solve each case. A point that is already known to be infeasible passes through."""
    work = partial(solve_point, against=against)
    first, times = [], []
    for case in cases[:_TIMED_POINTS]:
        began = time.perf_counter()
        first.append(work(case))
        times.append(time.perf_counter() - began)
    # The very first solve also pays for imports.
    seconds = max(times[1:], default=0.0) * len(cases)
    return first + spread(work, cases[_TIMED_POINTS:], seconds, compute, progress)


def solve_point(case: Case | SolvedPoint, against: str | None = None) -> SolvedPoint:
    """The solution or the reason for none, with its regret under the form `against`."""
    if isinstance(case, SolvedPoint):
        return case
    try:
        solved, grounds = solved_with_grounds(case)
        found = solved.evaluate()
    except _REFUSALS as error:
        return SolvedPoint(reason=_reason(error))
    try:
        regret, true_grounds = _regret(solved, against) if against else (None, None)
    except _REFUSALS as error:
        return SolvedPoint(reason=f"under the form {against}, {_reason(error)}")
    doubt = next((e.reason for e in (grounds, true_grounds) if e and not e.certain), None)
    policy = solved.policy_values()
    return SolvedPoint(policy, found.value, found.terms, found.warnings, regret, doubt=doubt)


def _regret(followed: Case, true_form: str) -> tuple[Regret, Grounds | None]:
    best, grounds = solved_with_grounds(replace(followed, form=true_form, policy=None, method=None))
    optimum = best.evaluate().value
    value = replace(followed, form=true_form).evaluate().value
    loss = optimum - value if followed.model.maximises else value - optimum
    return Regret(best.policy_values(), optimum, value, loss), grounds


def confirm_points(
    cases: Sequence[Case | SolvedPoint],
    points: Sequence[SolvedPoint],
    settings: Settings,
    progress: Progress | None = None,
) -> list[SolvedPoint]:
    """Simulate each feasible point. The confidence level holds for all of them together."""
    solved = {
        place: replace(case, policy=case.model.policy.model_validate(point.policy))
        for place, (case, point) in enumerate(zip(cases, points, strict=True))
        if isinstance(case, Case) and point.feasible
    }
    if not solved:
        return list(points)
    each = replace(settings.alone(), confidence=1 - (1 - settings.confidence) / len(solved))
    try:
        typical = [experiment.scenario for experiment in next(iter(solved.values())).experiments()]
    except _REFUSALS:
        typical = []
    runs = settings.replications or 2 * PILOT_REPLICATIONS
    sizes = [(one, len(solved) * (runs if one.is_random else 1)) for one in typical]
    job = plan_job(sizes, settings.compute)
    found = job.map(partial(_confirm, settings=each), list(solved.values()), progress)
    if all(one.refusal for one in found):
        raise ScenarioError(found[0].refusal)
    by_place = dict(zip(solved, found, strict=True))
    return [_confirmed(point, by_place.get(place)) for place, point in enumerate(points)]


def _confirmed(point: SolvedPoint, confirmation: Confirmation | None) -> SolvedPoint:
    if confirmation is None:
        return point
    warnings = (*point.warnings, *confirmation.warnings)
    return replace(point, confirmation=confirmation, warnings=warnings)


def _confirm(case: Case, settings: Settings) -> Confirmation:
    try:
        found = compare_case(case, settings)
    except _REFUSALS as error:
        return Confirmation(Verdict.INCONCLUSIVE, refusal=_reason(error))
    doubted = [each for each in (*found.terms, *found.checks) if each.verdict is not Verdict.AGREES]
    names = tuple(each.name for each in doubted if each.verdict is found.verdict)
    shares = frozenset(each.tolerance for each in found.terms)
    total = found.simulated
    return Confirmation(
        found.verdict,
        total.mean,
        total.half_width,
        names,
        tolerances=shares,
        warnings=found.warnings,
    )


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        fault = error.errors()[0]
        return ": ".join(filter(None, [".".join(map(str, fault["loc"])), fault["msg"]]))
    if isinstance(error, ArithmeticError):
        return "the numbers are too large or too small to work with"
    return str(error)
