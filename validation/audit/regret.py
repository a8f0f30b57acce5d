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
from sim.replications.running import run_replications
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.audit.builtin import Instances
from validation.audit.running import Report
from validation.audit.written import with_some_policy
from validation.formulas.evaluating import nested
from validation.formulas.written import Formulas
from validation.judging import Settings
from validation.measuring import measure
from validation.own.optimum import costs_of
from validation.ranges import Point, Range
from validation.search import Trial, search
from validation.search.ranges import around
from validation.system import CLAIMED, SEARCH, Case
from validation.verdicts import Verdict

_REFUSALS = (ModelError, ScenarioError, ValidationError, ArithmeticError)
_REPLICATIONS = 20
# A search by simulation: its runs for each decision, and about what all such searches may take.
_RUNS, _SECONDS, _OVERHEAD, _MOST_SECONDS, _MOST_SEARCHES = 60, 6.0, 0.008, 30.0, 5
# The worst instance by the corrected formula: how many are tried, and how closely each is solved.
_SCREENED, _ROUGHLY = 16, 1e-7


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


def regret_of(
    case: Case, ranges: dict[str, Range], report: Report, settings: Settings
) -> Regret | None:
    """`ranges` are the audit's. None if the model has no decision, or is too slow to search."""
    comparer = _Comparer(with_some_policy(case), report, settings)
    if not comparer.decisions:
        return None
    example = comparer.parameters_of(comparer.instances.values)
    if comparer.is_guided:
        others, count = comparer.worst_by_formula(ranges)
    else:
        seconds = comparer.seconds_a_search()
        if seconds > _MOST_SECONDS:
            return None
        others = comparer.most_wrong()[: min(max(int(_SECONDS / seconds), 2), _MOST_SEARCHES) - 1]
        count = len(others)
    first, *rest = (comparer.loss_at(each) for each in (example, *others))
    worst = max(filter(None, [first, *rest]), key=lambda each: each.share, default=None)
    return (
        Regret(first, worst, count + 1, comparer.is_guided, comparer.has_claim) if worst else None
    )


class _Comparer:
    def __init__(self, case: Case, report: Report, settings: Settings) -> None:
        self.instances, self._report, self._settings = Instances(case), report, settings.alone()
        self._case, self._sign = case, -1.0 if case.model.maximises else 1.0
        self.decisions = {key: case.system.range_of(key) for key in self.instances.policy}
        self.has_claim = CLAIMED in case.model.form(case.form).solvers
        self.is_guided = bool(report.corrected) or (case.system.is_own and is_sound(report))

    def parameters_of(self, point: Point) -> Point:
        return {key: value for key, value in point.items() if key not in self.decisions}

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
        share = loss.mean / abs(values[1]) if values[1] else math.inf if loss.mean else 0.0
        return Loss(parameters, advised, values[0], best, values[1], loss, share)

    def _advice(self, parameters: Point) -> Point:
        case = self.instances.unsolved(parameters)
        return replace(case, method=CLAIMED if self.has_claim else None).policy_values()

    def _guided(self, parameters: Point) -> Point:
        if self._report.corrected:
            return self._minimum(self._report.corrected, parameters)
        return replace(self.instances.unsolved(parameters), method=SEARCH).policy_values()

    def _income(self, formulas: Formulas) -> list[str]:
        found = (name for name in formulas.terms if name.startswith("unclaimed_revenue"))
        return [*self._case.model.income, *found]

    def _cost_by(self, formulas: Formulas, parameters: Point, policy: Point) -> Floats:
        values = nested(parameters | {key: float(each) for key, each in policy.items()})
        return costs_of(formulas, self._income(formulas), values)

    def _minimum(
        self, formulas: Formulas, parameters: Point, tolerance: float | None = None
    ) -> Point:
        assert self._case.system.solver is not None
        solver = self._case.system.solver(nested(parameters), self._case.form)
        costs = partial(costs_of, formulas, self._income(formulas))
        best: Point | None = replace(solver, costs=costs, formulas=formulas, claims={}).best(
            tolerance
        )
        if best is None:
            raise ModelError("no policy is possible")
        return best

    def _costs(self, point: Point, settings: Settings, count: int = _REPLICATIONS) -> Floats:
        case, total = self.instances.at(point), np.zeros(1)
        for experiment in (each for each in case.experiments() if each.terms):
            runs = settings.exactly(count if experiment.scenario.is_random else 1)
            measured = measure(experiment, run_replications(experiment.scenario, runs))
            total = total + measured.value(case.model.weight)[: None if measured.random else 1]
        return self._sign * total

    def worst_by_formula(self, ranges: dict[str, Range]) -> tuple[list[Point], int]:
        """The instance that loses most, and how many were tried."""
        corrected, written = self._report.corrected, self._case.formulas
        if corrected is None or written is None:
            contest = self._report.worst_contest
            return [self.parameters_of(contest.point)] if contest else [], len(
                self._report.screenings
            )
        shares: dict[str, float] = {}

        def share(parameters: Point) -> float:
            if (key := repr(parameters)) not in shares:
                try:
                    best = self._minimum(corrected, parameters, _ROUGHLY)
                    advised = (
                        self._advice(parameters)
                        if self.has_claim
                        else self._minimum(written, parameters, _ROUGHLY)
                    )
                    for each in (best, advised):
                        self.instances.at(parameters | each).experiments()
                    ours, theirs = (
                        self._cost_by(corrected, parameters, e)[0] for e in (best, advised)
                    )
                    shares[key] = (theirs - ours) / abs(ours) if theirs < 1e100 else 0.0
                except _REFUSALS:
                    shares[key] = -1.0
            return shares[key]

        seen = [self.parameters_of(each.point) for each in self._report.observations]
        worst = max([*seen[: _SCREENED // 2], *self.most_wrong()[: _SCREENED // 2]], key=share)
        for key in [key for key in worst if ranges[key].count > 1 and not ranges[key].choices][
            :_SCREENED
        ]:
            worst = max([worst, *(worst | {key: ranges[key].at(end)} for end in (0, 1))], key=share)
        return [worst], len(shares)

    def most_wrong(self) -> list[Point]:
        """The audit's instances, by how far off the whole formula was."""
        seen = [(e.agreement, e.point) for e in self._report.observations if e.agreement]
        seen.sort(
            key=lambda e: (
                -abs(e[0].analytic - e[0].simulated.mean) / (abs(e[0].simulated.mean) or 1)
            )
        )
        return [self.parameters_of(point) for _, point in seen]

    def seconds_a_search(self) -> float:
        scenarios = [each.scenario for each in self._case.experiments() if each.terms]
        a_run = sum(simpy_seconds(Network(each)) + _OVERHEAD for each in scenarios)
        return a_run * self._budget()

    def _budget(self) -> int:
        is_random = any(each.scenario.is_random for each in self._case.experiments() if each.terms)
        return _RUNS * len(self.decisions) * (2 if is_random else 1)

    def _searched(self, parameters: Point, advised: Point) -> Point:
        """On seeds of its own, so that the loss is then measured on others."""

        def trial(policy: Point, seed: int, count: int) -> Trial | None:
            point = parameters | advised | policy
            try:
                case = self.instances.at(point)
                if case.model.check and case.model.check(case.parameters, case.policy):
                    return None
                costs = np.resize(
                    self._costs(point, replace(self._settings, seed=seed), count), count
                )
            except _REFUSALS:
                return None
            return Trial(costs, np.full(count, math.nan))

        usual = {} if self._case.system.is_own else around(self._case.model.policy(**advised))
        ranges = {k: span or usual[k] for k, span in self.decisions.items() if span or k in usual}
        start = {key: advised[key] for key in ranges}
        return (
            advised
            | search(
                trial,
                ranges,
                start,
                fill_rate=None,
                budget=self._budget(),
                seed=self._settings.seed,
            ).point
        )
