"""What it costs to follow a formula: its own optimum against the best policy, both simulated."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import ValidationError

from analytic import Claim, ModelError
from sim import Estimate, ScenarioError
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.replications.runs import run_replications
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.audit.report import Report
from validation.audit.subject import Subject
from validation.claims import Settings
from validation.formulas.form import Formulas
from validation.formulas.minimiser import THOROUGH, Effort
from validation.formulas.solver import Solver, costs_of
from validation.formulas.values import ROUGH, Accuracy, nested
from validation.measurement import measure
from validation.ranges import Point
from validation.search import Trial, search
from validation.search.ranges import around
from validation.system import CLAIMED, SEARCH
from validation.verdicts import Verdict

_REFUSALS = (ModelError, ScenarioError, ValidationError, ArithmeticError)
_REPLICATIONS = 20
# A search by simulation: its runs for each decision, and about what all such searches may take.
_RUNS, _SECONDS, _OVERHEAD, _MOST_SECONDS, _MOST_SEARCHES = 60, 6.0, 0.008, 30.0, 5
# The worst instance by the corrected formula: how many are tried, and how closely each is solved.
_SCREENED, _ROUGHLY = 16, Effort(tolerance=1e-7)
# Screening only picks an instance, whose loss is then found in full. So it can bear some rounding,
# and makes do with few trials where each may need many digits.
_SCREENING, _DELICATE_TRIALS = ROUGH._replace(rounding=1e-4), 100


@dataclass(frozen=True)
class Loss:
    """At these `parameters`, the formula advises one policy and the simulation finds another.

    Both values are simulated. The `loss` between them is a `share` of the best one.
    """

    parameters: Point
    by_formula: Point
    by_formula_value: float
    by_simulation: Point
    by_simulation_value: float
    loss: Estimate
    share: float


@dataclass(frozen=True)
class Regret:
    """At the `example`, and at the `worst` of so many `instances` in the ranges.

    If it `is_guided`, a formula that agrees with the simulation found the best policy. If it
    `is_claimed`, the advice is the optimum that the author claims, and not one found by a search.
    """

    example: Loss | None
    worst: Loss | None
    instances: int
    is_guided: bool
    is_claimed: bool


def is_sound(report: Report) -> bool:
    """Whether the audit found nothing that could move the optimum."""
    exact = all(
        e.claim is Claim.EXACT and e.verdict is not Verdict.DIFFERS for e in report.findings
    )
    return exact and not report.failures


def regret_of(subject: Subject, report: Report, settings: Settings) -> Regret | None:
    """None if the model has no decision, or is too slow to search."""
    if not subject.decisions:
        return None
    comparer = _Comparer(subject, report, settings)
    example = subject.parameters_of(subject.case.values())
    if comparer.is_guided:
        others, count = comparer.worst_by_formula()
    else:
        seconds = comparer.seconds_a_search()
        if seconds > _MOST_SECONDS:
            return None
        others = comparer.most_wrong()[: min(max(int(_SECONDS / seconds), 2), _MOST_SEARCHES) - 1]
        count = len(others)
    first, *rest = (comparer.loss_at(each) for each in (example, *others))
    worst = max(filter(None, [first, *rest]), key=lambda each: each.share, default=None)
    if worst is None:
        return None
    return Regret(first, worst, count + 1, comparer.is_guided, comparer.has_claim)


class _Comparer:
    def __init__(self, subject: Subject, report: Report, settings: Settings) -> None:
        self._subject, self._report, self._settings = subject, report, settings.alone()
        self._case = case = subject.case
        self._sign = -1.0 if case.model.maximises else 1.0
        self.has_claim = CLAIMED in case.model.form(case.form).solvers
        self.is_guided = bool(report.corrected) or (case.system.is_own and is_sound(report))

    def loss_at(self, parameters: Point) -> Loss | None:
        try:
            advised = self._advice(parameters)
            theirs = self._costs(parameters | advised, self._settings)
            best = (
                self._guided(parameters) if self.is_guided else self._searched(parameters, advised)
            )
            ours = self._costs(parameters | best, self._settings)
        except _REFUSALS:
            return None
        if theirs.mean() - ours.mean() <= 1e-10 * abs(ours.mean()):
            best, ours = advised, theirs
        loss = estimate(theirs - ours, self._settings.confidence, random=len(ours) > 1)
        values = [self._sign * float(each.mean()) for each in (theirs, ours)]
        share = math.inf if loss.mean else 0.0
        if values[1]:
            share = loss.mean / abs(values[1])
        return Loss(parameters, advised, values[0], best, values[1], loss, share)

    def _advice(self, parameters: Point) -> Point:
        method = CLAIMED if self.has_claim else None
        return replace(self._case.at(parameters), method=method).policy_values()

    def _guided(self, parameters: Point) -> Point:
        if self._report.corrected:
            return _best(self._solver(self._report.corrected, parameters), THOROUGH)
        return replace(self._case.at(parameters), method=SEARCH).policy_values()

    def _solver(self, formulas: Formulas, parameters: Point, accuracy: Accuracy = ROUGH) -> Solver:
        """The model's own, but for other formulas and with no claim."""
        found = (name for name in formulas.terms if name.startswith("unclaimed_revenue"))
        costs = partial(costs_of, formulas, [*self._case.model.income, *found], accuracy=accuracy)
        solver = self._case.system.solver(self._case.at(parameters))
        return replace(solver, costs=costs, formulas=formulas, claims={})

    def _costs(self, point: Point, settings: Settings, count: int = _REPLICATIONS) -> Floats:
        case, total = self._case.at(point), np.zeros(1)
        for experiment in (each for each in case.experiments() if each.terms):
            runs = settings.exactly(count if experiment.scenario.is_random else 1)
            measured = measure(experiment, run_replications(experiment.scenario, runs))
            total = total + measured.value(case.model.weight)[: None if measured.random else 1]
        return self._sign * total

    def worst_by_formula(self) -> tuple[list[Point], int]:
        """The instance that loses most, and how many were tried."""
        subject, corrected, written = self._subject, self._report.corrected, self._case.formulas
        if corrected is None or written is None:
            contest = self._report.optimum.worst_contest
            found = [subject.parameters_of(contest.point)] if contest else []
            return found, len(self._report.optimum.screenings)
        shares: dict[str, float] = {}

        def share(parameters: Point) -> float:
            key = repr(parameters)
            if key not in shares:
                try:
                    shares[key] = self._share_lost(written, corrected, parameters)
                except _REFUSALS:
                    shares[key] = -1.0
            return shares[key]

        seen = [subject.parameters_of(each.point) for each in self._report.observations]
        worst = max([*seen[: _SCREENED // 2], *self.most_wrong()[: _SCREENED // 2]], key=share)
        ranges = subject.ranges
        keys = [key for key in worst if ranges[key].count > 1 and not ranges[key].choices]
        for key in keys[:_SCREENED]:
            worst = max([worst, *(worst | {key: ranges[key].at(end)} for end in (0, 1))], key=share)
        return [worst], len(shares)

    def _share_lost(self, written: Formulas, corrected: Formulas, parameters: Point) -> float:
        solver, effort = self._solver(corrected, parameters, _SCREENING), _ROUGHLY
        middle = {key: span.at(0.5) for key, span in solver.ranges.items()}
        if corrected.is_delicate(solver.parameters | nested(middle)):
            effort = replace(effort, trials=_DELICATE_TRIALS * len(middle))
        best = _best(solver, effort)
        if self.has_claim:
            advised = self._advice(parameters)
        else:
            advised = _best(self._solver(written, parameters, _SCREENING), effort)
        for each in (best, advised):
            self._subject.experiments(parameters | each)
        ours, theirs = solver.costs_at([best, advised]).tolist()
        return (theirs - ours) / abs(ours) if theirs < 1e100 else 0.0

    def most_wrong(self) -> list[Point]:
        """The audit's instances, by how far off the whole formula was."""
        seen = [(e.agreement, e.point) for e in self._report.observations if e.agreement]
        seen.sort(
            key=lambda e: (
                -abs(e[0].analytic - e[0].simulated.mean) / (abs(e[0].simulated.mean) or 1)
            )
        )
        return [self._subject.parameters_of(point) for _, point in seen]

    def seconds_a_search(self) -> float:
        scenarios = [each.scenario for each in self._case.experiments() if each.terms]
        a_run = sum(simpy_seconds(Network(each)) + _OVERHEAD for each in scenarios)
        return a_run * self._budget()

    def _budget(self) -> int:
        is_random = any(each.scenario.is_random for each in self._case.experiments() if each.terms)
        return _RUNS * len(self._subject.decisions) * (2 if is_random else 1)

    def _searched(self, parameters: Point, advised: Point) -> Point:
        """On seeds of its own, so that the loss is then measured on others."""

        def trial(policy: Point, seed: int, count: int) -> Trial | None:
            point = parameters | advised | policy
            try:
                case = self._case.at(point)
                if case.model.check and case.model.check(case.parameters, case.policy):
                    return None
                costs = np.resize(
                    self._costs(point, replace(self._settings, seed=seed), count), count
                )
            except _REFUSALS:
                return None
            return Trial(costs, np.full(count, math.nan))

        system = self._case.system
        if system.is_own:
            ranges = {key: system.range_of(key) or self._subject.ranges[key] for key in advised}
        else:
            ranges = dict(around(self._case.model.policy(**advised)))
        start = {key: advised[key] for key in ranges}
        seed = self._settings.seed
        found = search(trial, ranges, start, fill_rate=None, budget=self._budget(), seed=seed)
        return advised | found.point


def _best(solver: Solver, effort: Effort) -> Point:
    best = solver.best(effort)
    if best is None:
        raise ModelError("no policy is possible")
    return best
