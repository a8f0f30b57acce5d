"""Auditing one model's mutants, and marking each audit."""

import copy
import math
import random
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache

from analytic import Claim
from benchmarks.mutations.cache import ALONE, remembered
from benchmarks.mutations.mutants import Kind, Mutant, Terms, mutants
from validation.audit.report import Report, run_audit
from validation.audit.subject import FormulaError, Subject
from validation.claims import Claims, Settings
from validation.ranges import Point
from validation.system import Case, Experiment
from validation.systems.registry import system_named
from validation.verdicts import Verdict

LEAST_MOVE, LEAST_RANDOM_MOVE = 0.001, 0.02
WITNESSES = 50
# An example's zeros would stay 0 in an audit, and hide every error in the terms that they price.
_FOR_ZEROS = {"unit_cost": (1.0, 8.0), "shortage_cost": (1.0, 8.0), "credit_period": (0.05, 0.5)}


class Group(StrEnum):
    """What a mutant does at the witnesses, which are points that the audit never sees."""

    EXACT = "moves an exact term"
    LOOSE = "moves only an approximation or a bound"
    NO_VALUE = "only loses its value somewhere"
    SLIGHT = "moves no term enough"


@dataclass(frozen=True)
class Trial:
    """`moved` has the terms that the mutant moves enough, and `touched` those it moves at all.

    `named` has those that the audit calls wrong; `failed` says that it found a point of no value.
    """

    model: str
    mutant: Mutant
    group: Group
    moved: frozenset[str]
    touched: frozenset[str]
    named: frozenset[str]
    failed: bool

    @property
    def caught(self) -> bool:
        """Every term that moved is named, and none that the error leaves alone."""
        return bool(self.named) and self.moved <= self.named <= self.touched


@dataclass(frozen=True)
class Study:
    """The audit of the `right` form, and a trial for each mutant."""

    right: Report
    trials: list[Trial]


class Planted(Subject):
    """A model's default form with `terms` in place of its own.

    Its optimum is not contested. A mutant is allowed only the points at which the right form was
    audited, which leaves its verdicts as they are and spares the search for a round example.
    """

    def __init__(self, name: str) -> None:
        case = system_named(name).example_case().solved()
        values = case.values()
        super().__init__(case, {k: span for k, span in _FOR_ZEROS.items() if values.get(k) == 0})
        self.terms: Terms = case.model.form().terms
        self.only: set[str] | None = None
        self._allows = cache(lambda items: Subject.allows(self, dict(items)))
        self._case = cache(lambda items: case.at(dict(items)))
        self._right = cache(lambda items: Subject.claims(self, dict(items)))
        self._experiments = cache(lambda items: self._case(items).experiments())

    def mutated(self, terms: Terms, right: Report) -> "Planted":
        """A copy with other terms, held to the points of the `right` form's audit."""
        other = copy.copy(self)
        other.terms, other.only = terms, {repr(each.point) for each in right.observations}
        return other

    def case_at(self, point: Point) -> Case:
        """The right form's case at a point, built only once."""
        return self._case(tuple(point.items()))

    def allows(self, point: Point) -> bool:
        """For a mutant, only the points at which the right form was audited."""
        listed = self.only is None or repr(point) in self.only
        return listed and self._allows(tuple(point.items()))

    def claims(self, point: Point) -> Claims:
        """The planted terms, with the right form's other figures."""
        case = self.case_at(point)
        assert case.policy is not None
        try:
            with warnings.catch_warnings(action="ignore"):
                terms = {k: float(v) for k, v in self.terms(case.parameters, case.policy).items()}
        except Exception as error:
            raise FormulaError(f"raises {error!r}") from None
        if not all(map(math.isfinite, terms.values())):
            raise FormulaError("gives no finite number")
        return replace(self._right(tuple(point.items())), terms=terms)

    def experiments(self, point: Point) -> Sequence[Experiment]:
        """The same objects each time, so that their simulations can be remembered."""
        return self._experiments(tuple(point.items()))

    def optimum(self, point: Point) -> None:
        """None, so that no search is run."""


def study(name: str, each_kind: int, seed: int = 0, points: int | None = None) -> Study:
    """Audit the right form, then up to `each_kind` mutants of each kind, drawn by lot."""
    subject, lot = Planted(name), random.Random(f"{name} {seed}")
    witnesses = _witnesses(subject, lot)
    pool = mutants([subject.case_at(point) for point in witnesses])
    lot.shuffle(pool)
    drawn = [one for kind in Kind for one in [m for m in pool if m.kind is kind][:each_kind]]
    settings, trials = Settings(seed=seed, compute=ALONE), []
    with remembered():
        right = run_audit(subject, settings, points)
        for mutant in drawn:
            wrong = subject.mutated(mutant.terms, right)
            report = run_audit(wrong, settings, points)
            trial = _mark(name, mutant, subject, wrong, witnesses, report)
            # A bound that fails with no error planted says nothing of a mutant.
            trials.append(replace(trial, named=trial.named - _named(right)))
    if any(subject.claims(each.point) != each.claims for each in right.observations):
        raise RuntimeError(f"{name}: a mutant has left its error in the right formula")
    return Study(right, trials)


def _named(report: Report) -> frozenset[str]:
    return frozenset(each.name for each in report.findings if each.verdict is Verdict.DIFFERS)


def _witnesses(subject: Planted, lot: random.Random) -> list[Point]:
    found: list[Point] = []
    while len(found) < WITNESSES:
        point = {key: span.at(lot.random()) for key, span in subject.ranges.items()}
        if subject.allows(point):
            found.append(point)
    return found


def _moves(right: Planted, wrong: Planted, points: Sequence[Point]) -> dict[str | None, float]:
    """Each term's largest change, as a share of its right value; None if a value is lost."""
    moves: dict[str | None, float] = {}
    for point in points:
        try:
            terms = wrong.claims(point).terms
        except FormulaError:
            moves[None] = 0.0
            continue
        for name, value in right.claims(point).terms.items():
            change = abs(terms.get(name, 0.0) - value)
            if change:
                moves[name] = max(moves.get(name, 0.0), change / abs(value) if value else math.inf)
    return moves


def _mark(
    model: str,
    mutant: Mutant,
    right: Planted,
    wrong: Planted,
    witnesses: Sequence[Point],
    report: Report,
) -> Trial:
    claims = right.claims(witnesses[0])
    experiments = right.experiments(witnesses[0])
    noisy = {name for each in experiments if each.scenario.is_random for name in each.terms}
    moves = _moves(right, wrong, witnesses)
    moved = {
        name
        for name in claims.terms
        if moves.get(name, 0.0) >= (LEAST_RANDOM_MOVE if name in noisy else LEAST_MOVE)
    }
    exact = {name for name in moved if claims.kinds.get(name, Claim.EXACT) is Claim.EXACT}
    if moved:
        group = Group.EXACT if exact else Group.LOOSE
    else:
        group = Group.NO_VALUE if None in moves else Group.SLIGHT
    touched = {*moves, *_moves(right, wrong, [each.point for each in report.observations])}
    return Trial(
        model=model,
        mutant=mutant,
        group=group,
        moved=frozenset(exact or moved),
        touched=frozenset(filter(None, touched)),
        named=_named(report),
        failed=bool(report.failures),
    )
