"""What it costs to follow a formula: its own optimum against the best policy, both simulated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analytic import Claim, ModelError
from sim import Estimate
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from validation.audit.guide import REFUSALS, Guide
from validation.audit.report import Report
from validation.audit.rivals import Rivals, share_of
from validation.audit.subject import Subject
from validation.claims import Settings
from validation.formulas.minimiser import FORBIDDEN, Effort
from validation.formulas.values import ROUGH, nested
from validation.ranges import Point
from validation.search import Trial, search
from validation.search.ranges import around
from validation.system import CLAIMED
from validation.verdicts import Verdict

# A search by simulation: its runs for each decision, and about what all such searches may take.
_RUNS, _SECONDS, _OVERHEAD, _MOST_SECONDS, _MOST_SEARCHES = 60, 6.0, 0.008, 30.0, 5
# The audit's policies that are tried at other parameters than their own, where nothing is random.
_BORROWED, _BORROWED_IF_RANDOM = 24, 4
# The worst instance by the corrected formula: how many are tried, and how closely each is solved.
_SCREENED, _ROUGHLY = 16, Effort(tolerance=1e-7)
# Screening only picks an instance, whose loss is then found in full. So it can bear some rounding,
# and makes do with few trials where each may need many digits.
_SCREENING, _DELICATE_TRIALS = ROUGH._replace(rounding=1e-4), 100
# A smaller share of the changeable cost is the last digits of two searches for the same policy.
_NO_LOSS = 1e-10


@dataclass(frozen=True)
class Loss:
    """At these `parameters`, the formula advises one policy and the simulation finds another.

    Both values are simulated. The `loss` between them is a `share` of the best one, and a
    `changeable_share` of the cost that the decisions can change. No loss `is_certain` to be none
    unless an exact formula has no better policy either. A policy `beyond` the decisions' ranges,
    on a jump of the cost, is better still.
    """

    parameters: Point
    by_formula: Point
    by_formula_value: float
    by_simulation: Point
    by_simulation_value: float
    loss: Estimate
    share: float
    changeable_share: float
    is_certain: bool
    beyond: Point | None


@dataclass(frozen=True)
class Regret:
    """At the `example`, and at the `worst` of so many `instances` in the ranges.

    If it `is_guided`, a formula that agrees with the simulation found the best policy. If it
    `is_claimed`, the advice is the optimum that the author claims, and not one found by a search.
    There are no instances if the system is too slow to search.
    """

    example: Loss | None
    worst: Loss | None
    instances: int
    is_guided: bool
    is_claimed: bool


class _Found(NamedTuple):
    best: Point
    jumps: list[Point]


def is_sound(report: Report) -> bool:
    """Whether the audit found nothing that could move the optimum."""
    exact = all(
        e.claim is Claim.EXACT and e.verdict is not Verdict.DIFFERS for e in report.findings
    )
    return exact and not report.failures


def regret_of(subject: Subject, report: Report, settings: Settings) -> Regret | None:
    """None if the model has no decision."""
    if not subject.decisions:
        return None
    comparer = _Comparer(subject, report, settings)
    example = subject.parameters_of(subject.case.values())
    if comparer.is_guided:
        others, count = comparer.worst_by_formula()
    else:
        seconds = comparer.seconds_a_search()
        if seconds > _MOST_SECONDS:
            return Regret(None, None, 0, False, comparer.has_claim)
        others = comparer.most_wrong()[: min(max(int(_SECONDS / seconds), 2), _MOST_SEARCHES) - 1]
        count = len(others)
    lost = [each for each in report.optimum.contests if each.loss.mean > 0]
    if lost:
        others.append(subject.parameters_of(max(lost, key=lambda each: each.share).point))
    others = [each for each in _distinct(others) if each != example]
    rest = list(filter(None, map(comparer.loss_at, others)))
    first = comparer.loss_at(example, [each.by_simulation for each in rest])
    losses = [first, *rest] if first else rest
    # Where all instances lose alike, rounding should not pick another than the example.
    worst = max(losses, key=lambda each: float(f"{each.share:.8g}"), default=None)
    instances = max(count, len(others)) + 1
    return Regret(first, worst, instances, comparer.is_guided, comparer.has_claim)


class _Comparer:
    def __init__(self, subject: Subject, report: Report, settings: Settings) -> None:
        self._subject, self._report, self._settings = subject, report, settings.alone()
        self._case = case = subject.case
        self._guide = Guide.after(subject, report.findings, report.corrected)
        self.has_claim = CLAIMED in case.model.form(case.form).solvers
        is_right = bool(report.corrected) or (case.system.is_own and is_sound(report))
        self.is_guided = is_right and self._guide.is_trusted

    def loss_at(self, parameters: Point, more: Sequence[Point] = ()) -> Loss | None:
        """None if the advice is not allowed, or cannot be simulated."""
        try:
            advised = self._advice(parameters)
            rivals = Rivals(self._guide, parameters, advised, self._settings)
            if not self._subject.allows(parameters | advised):
                return None
            cost = rivals.cost()
            promised = self._guide.best(parameters, advised) if self.is_guided else None
            if promised:
                found, jumps = self._checked(rivals, promised, more)
            else:
                found, jumps = self._searched(rivals, more)
            loss = rivals.loss(found)
            beyond = rivals.best_of(e for e in jumps if not self._guide.admits(advised, e))
            is_beyond = beyond != advised and rivals.beats(beyond, found if loss.mean else advised)
            changeable = rivals.changeable(found) if loss.mean else 0.0
        except REFUSALS:
            return None
        best, is_certain = found, loss.low > 0
        if loss.mean <= _NO_LOSS * changeable:
            best, loss = advised, Estimate(0.0, 0.0)
            is_certain = bool(promised) and not self._is_hidden(rivals, promised or advised)
        sign = -1.0 if self._case.model.maximises else 1.0
        shares = share_of(loss.mean, cost - loss.mean), share_of(loss.mean, changeable)
        theirs, ours = sign * cost, sign * (cost - loss.mean)
        further = beyond if is_beyond else None
        return Loss(parameters, advised, theirs, best, ours, loss, *shares, is_certain, further)

    def _advice(self, parameters: Point) -> Point:
        method = CLAIMED if self.has_claim else None
        return replace(self._case.at(parameters), method=method).policy_values()

    def _checked(self, rivals: Rivals, best: Point, more: Sequence[Point]) -> _Found:
        """The formula was confirmed at sampled points alone, which may all have missed a jump."""
        jumps = rivals.on_jumps(best)
        known = [*more, *self._known(rivals, 0)]
        if rivals.is_random:  # Such runs are slow, and the formula tells small gaps better.
            known = [each for each in known if self._guide.gain(rivals.point, best, each) > 0]
        others = [*known, *self._admitted(rivals, jumps)]
        other = rivals.best_of(each for each in others if each != best)
        is_better = other != rivals.advised and rivals.beats(other, best)
        return _Found(other if is_better else best, jumps)

    def _is_hidden(self, rivals: Rivals, best: Point) -> bool:
        """Whether the formula shows a loss that the simulation's noise hides."""
        gain = self._guide.gain(rivals.point, rivals.advised, best) if rivals.is_random else 0.0
        return gain > 0 and gain > _NO_LOSS * self._guide.changeable(rivals.point, best)

    def _admitted(self, rivals: Rivals, policies: Iterable[Point]) -> list[Point]:
        return [each for each in policies if self._guide.admits(rivals.advised, each)]

    def _known(self, rivals: Rivals, borrowed: int) -> list[Point]:
        """The policies that the audit has simulated, and that may beat the advice."""
        report, subject = self._report, self._subject
        sign = -1 if self._case.model.maximises else 1
        seen = [(e.agreement, e.point) for e in report.observations if e.agreement]
        seen.sort(key=lambda each: sign * each[0].simulated.mean)
        here = [point for _, point in seen if subject.parameters_of(point) == rivals.point]
        # A policy is overlooked where the formula makes it seem worse than it is.
        seen.sort(key=lambda each: sign * _error(each[0].analytic, each[0].simulated.mean))
        points = [
            *(each.point | each.found for each in report.optimum.contests if each.found),
            *(each.point for each in report.counterexamples.values()),
            self._case.values(),
            *here[:_BORROWED_IF_RANDOM],
            *(point for _, point in seen[:borrowed]),
        ]
        keys = rivals.advised.keys()
        return _distinct({key: e[key] for key in keys} for e in points if keys <= e.keys())

    def worst_by_formula(self) -> tuple[list[Point], int]:
        """The instance that loses most, and how many were tried."""
        subject = self._subject
        if self._report.corrected is None:
            return [], len(self._report.optimum.screenings)
        shares: dict[str, float] = {}

        def share(parameters: Point) -> float:
            key = repr(parameters)
            if key not in shares:
                try:
                    shares[key] = self._share_lost(parameters)
                except REFUSALS:
                    shares[key] = -1.0
            return shares[key]

        seen = [subject.parameters_of(each.point) for each in self._report.observations]
        worst = max([*seen[: _SCREENED // 2], *self.most_wrong()[: _SCREENED // 2]], key=share)
        ranges = subject.ranges
        keys = [key for key in worst if ranges[key].count > 1 and not ranges[key].choices]
        for key in keys[:_SCREENED]:
            worst = max([worst, *(worst | {key: ranges[key].at(end)} for end in (0, 1))], key=share)
        return [worst], len(shares)

    def _share_lost(self, parameters: Point) -> float:
        guide, effort = self._guide, _ROUGHLY
        spans = {key: guide.range_of(key) for key in self._subject.decisions}
        solver = guide.solver(parameters | self._case.policy_values(), spans, _SCREENING)
        middle = {key: span.at(0.5) for key, span in spans.items()}
        if solver.formulas and solver.formulas.is_delicate(solver.parameters | nested(middle)):
            effort = replace(effort, trials=_DELICATE_TRIALS * len(middle))
        point = parameters | self._case.policy_values()
        if self.has_claim:
            advised: Point | None = self._advice(parameters)
        else:
            advised = replace(guide, corrected=None).solver(point, spans, _SCREENING).best(effort)
        best = advised and guide.best(point, advised, effort, _SCREENING)
        if not (advised and best):
            raise ModelError("no policy is possible")
        for each in (best, advised):
            self._subject.experiments(parameters | each)
        ours, theirs = solver.costs_at([best, advised]).tolist()
        return share_of(theirs - ours, ours) if theirs < FORBIDDEN else -1.0

    def most_wrong(self) -> list[Point]:
        """The audit's instances, by how far off the whole formula was."""
        seen = [(e.agreement, e.point) for e in self._report.observations if e.agreement]
        seen.sort(key=lambda each: -abs(_error(each[0].analytic, each[0].simulated.mean)))
        return _distinct(self._subject.parameters_of(point) for _, point in seen)

    def seconds_a_search(self) -> float:
        scenarios = [each.scenario for each in self._case.experiments() if each.terms]
        a_run = sum(simpy_seconds(Network(each)) + _OVERHEAD for each in scenarios)
        return a_run * self._budget()

    def _budget(self) -> int:
        is_random = any(each.scenario.is_random for each in self._case.experiments() if each.terms)
        return _RUNS * len(self._subject.decisions) * (2 if is_random else 1)

    def _searched(self, rivals: Rivals, more: Sequence[Point]) -> _Found:
        """From the best that is known, on seeds that the loss is then not measured on."""
        advised = rivals.advised

        def trial(policy: Point, seed: int, count: int) -> Trial | None:
            costs = rivals.trial(advised | policy, seed, count)
            return None if costs is None else Trial(np.resize(costs, count), np.ones(count))

        if self._case.system.is_own:
            spans = self._guide.limits(advised)
        else:
            spans = dict(around(self._case.model.policy(**advised)))
        borrowed = _BORROWED_IF_RANDOM if rivals.is_random else _BORROWED
        jumps = rivals.on_jumps(advised)
        known = [*more, *self._known(rivals, borrowed), *self._admitted(rivals, jumps)]
        start = min(advised, rivals.best_of(known), key=rivals.excess)
        first, seed = {key: start[key] for key in spans}, self._settings.seed
        found = search(trial, spans, first, fill_rate=None, budget=self._budget(), seed=seed)
        best = advised | found.point
        # Of a row of jumps, such as full trucks, only those near a policy are given.
        further = rivals.on_jumps(best) if jumps else []
        return _Found(rivals.best_of([*known, best, *self._admitted(rivals, further)]), jumps)


def _error(analytic: float, simulated: float) -> float:
    return (simulated - analytic) / (abs(simulated) or 1)


def _distinct(points: Iterable[Point]) -> list[Point]:
    return list({repr(each): each for each in points}.values())
