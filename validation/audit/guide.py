"""The formula that leads an audit to good policies, and how far it can be trusted."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from pydantic import ValidationError

from analytic import Claim, ModelError
from sim import ScenarioError
from validation.audit.findings import Finding
from validation.audit.subject import FormulaError, Subject
from validation.floor import changeable
from validation.formulas.form import Formulas
from validation.formulas.minimiser import THOROUGH, Effort
from validation.formulas.solver import Solver, costs_of
from validation.formulas.values import ROUGH, Accuracy, columns_from, value_at
from validation.own.cash import is_income
from validation.probes import Cash
from validation.ranges import Point, Range
from validation.verdicts import DETERMINISTIC, Verdict

REFUSALS = (ModelError, ScenarioError, ValidationError, ArithmeticError)
"""What a policy may raise if it cannot be valued or simulated."""
_STRETCHES, _STRETCH, _NEAR_AN_END = 5, 4, 1e-3


@dataclass(frozen=True)
class Guide:
    """The subject's formula, or the `corrected` one, of which the `doubted` terms are not exact.

    The stated optimum is the subject's, unless other formulas have it `restated`. A point's
    decisions stay as they are unless a policy names them. A profit is a negative cost.
    """

    subject: Subject
    doubted: frozenset[str]
    corrected: Formulas | None = None
    restated: Formulas | None = None

    @classmethod
    def after(
        cls, subject: Subject, findings: Sequence[Finding], corrected: Formulas | None
    ) -> "Guide":
        """From what an audit found of each term."""
        if corrected:
            return cls(subject, frozenset(), None if corrected is subject.formulas else corrected)
        doubted = (
            e for e in findings if e.verdict is Verdict.DIFFERS or e.claim is not Claim.EXACT
        )
        return cls(subject, frozenset(each.name for each in doubted))

    @property
    def is_trusted(self) -> bool:
        """Whether the formula's best policy is the system's too."""
        return not self.doubted

    @cached_property
    def _income(self) -> list[str]:
        """A term that a correction adds is named after its cash."""
        case = self.subject.case
        added = {
            name: Cash(name.removeprefix("unclaimed_").partition("_at_")[0])
            for name in (self.corrected.terms if self.corrected else ())
            if name.startswith("unclaimed_")
        }
        earned = (name for name, cash in added.items() if is_income(cash, case.scenario()))
        return [*case.model.income, *earned]

    def sign_of(self, term: str) -> float:
        """That with which a term of a model file enters the cost."""
        return -1.0 if term in self._income else 1.0

    def costs(self, point: Point) -> dict[str, float]:
        """Each term, even where a constraint is broken. None at all if one has no value."""
        model = self.subject.case.model
        try:
            if self.corrected:
                values = self.corrected.values(columns_from([point]))
                costs = {name: self.sign_of(name) * each[0] for name, each in values.items()}
            else:
                case, sign = self.subject.case.at(point), -1 if model.maximises else 1
                terms = model.form(case.form).terms(case.parameters, case.solved().policy)
                costs = {name: sign * model.weight(name) * each for name, each in terms.items()}
        except (ValueError, ArithmeticError):
            return {}
        is_finite = all(map(math.isfinite, costs.values()))
        return {name: float(each) for name, each in costs.items()} if is_finite else {}

    def changeable(self, point: Point, policy: Point) -> float:
        """The cost that the decisions can change, by the formula."""
        return changeable(lambda each: self.costs(point | each), policy)

    def gain(self, point: Point, theirs: Point, ours: Point) -> float:
        """What our policy saves. Term by term, so that a large fixed one rounds nothing away."""
        before, after = self.costs(point | theirs), self.costs(point | ours)
        if not (before and after):
            return 0.0
        pairs = [(before.get(name, 0.0), after.get(name, 0.0)) for name in before | after]
        moved = [pair for pair in pairs if not math.isclose(*pair, rel_tol=DETERMINISTIC.floor)]
        gain = math.fsum(old - new for old, new in moved)
        return gain if abs(gain) > DETERMINISTIC.floor * sum(abs(old) for old, _ in moved) else 0.0

    def solver(
        self, point: Point, spans: Mapping[str, Range], accuracy: Accuracy = ROUGH
    ) -> Solver:
        """A search of just these ranges, which knows no stated optimum."""
        closed = {key: replace(span, least=None, most=None) for key, span in spans.items()}
        return self._corrected(self.subject.solver(point, closed), accuracy)

    def _corrected(self, solver: Solver, accuracy: Accuracy = ROUGH) -> Solver:
        formulas = self.corrected or self.subject.formulas
        if formulas is None or (not self.corrected and accuracy is ROUGH):
            return solver
        costs = partial(costs_of, formulas, self._income, accuracy=accuracy)
        return replace(solver, costs=costs, formulas=formulas, income=self._income)

    def stated(self, point: Point) -> Point | None:
        """The stated optimum, where this formula chooses what is left open.

        Raises `FormulaError`.
        """
        subject = self.subject
        if not (self.corrected or self.restated):
            return subject.optimum(point)
        formulas = self.restated or subject.formulas
        assert formulas is not None
        claims = {
            k: partial(value_at, formulas.written_out(e.tree)) for k, e in formulas.optimum.items()
        }
        case = subject.case.at(subject.parameters_of(point))
        policy = replace(self._corrected(subject.system.solver(case)), claims=claims).claimed()
        for key, value in policy.items():
            if not math.isfinite(value):
                raise FormulaError(f"has no value for {key.partition('.')[0]}")
        try:
            return replace(case, policy=case.model.policy(**policy)).policy_values()
        except ValidationError:
            raise FormulaError("gives a count that is too small") from None

    @property
    def left_open(self) -> list[str]:
        """The decisions that the stated optimum leaves to our search, and is not blamed for."""
        formulas = self.subject.formulas
        if not formulas:
            return []
        return [k for k in self.subject.decisions if k.partition(".")[0] not in formulas.optimum]

    def range_of(self, key: str) -> Range:
        """A decision's range in the user's file, whatever part of it the audit has sampled."""
        system = self.subject.system
        return (system.range_of(key) if system.is_own else None) or self.subject.ranges[key]

    def reaches(self, advised: Point) -> dict[str, Range]:
        """The decisions' ranges, stretched to hold the advised values with room on both sides."""
        is_stated = self.subject.system.states_optimum(self.subject.case.form)
        spans = {key: self.range_of(key) for key in advised}
        return {
            key: span if span.choices and not is_stated else _reach(span, advised[key])
            for key, span in spans.items()
        }

    def limits(self, advised: Point) -> dict[str, Range]:
        """The reaches, which a search may widen past an end that the advice ignores."""
        spans = self.reaches(advised)
        for key, span in spans.items():
            own = _as_interval(self.range_of(key))
            if not span.choices and span.high > own.high:
                spans[key] = replace(spans[key], least=span.least or span.low, most=math.inf)
            if not span.choices and 0 < span.low < own.low:
                least = 1 if span.whole else span.low / _STRETCH**_STRETCHES
                spans[key] = replace(spans[key], least=least, most=spans[key].most or span.high)
        return spans

    def admits(self, advised: Point, policy: Point) -> bool:
        """Whether a policy is a fair rival to the advice. A built-in model has no ranges."""
        spans = self.limits(advised) if self.subject.system.is_own else {}
        return all(span.admits(policy[key]) for key, span in spans.items())

    def best(
        self,
        point: Point,
        advised: Point,
        effort: Effort = THOROUGH,
        accuracy: Accuracy = ROUGH,
        bounded: Collection[str] = (),
    ) -> Point | None:
        """An end of a range that the advice ignores is no limit to its rivals either.

        The `bounded` decisions go no further than their `reaches`.
        """
        own = {key: _as_interval(self.range_of(key)) for key in advised}
        spans, found = self.reaches(advised), None
        if effort.start:
            spans = {key: _reach(span, effort.start[key]) for key, span in spans.items()}
        for _ in range(_STRETCHES):
            found = self.solver(point, spans, accuracy).best(effort) or found
            if found is None:
                break
            # A formula may take very long over large entries of a list.
            free = (key for key in spans if "." not in key and key not in bounded)
            wider = spans | {key: _further(own[key], spans[key], found[key]) for key in free}
            if wider == spans:
                break
            spans = wider
        return found


def _as_interval(span: Range) -> Range:
    if not span.choices:
        return span
    whole = all(isinstance(each, int) for each in span.choices)
    return Range(min(span.choices), max(span.choices), whole)


def _reach(span: Range, claimed: float) -> Range:
    span = _as_interval(span)
    # A rival held to whole numbers would hide what a fractional claim loses.
    whole = span.whole and claimed % 1 == 0
    room = 1 if whole else abs(claimed) / 2
    low, high = span.low, span.high
    if claimed < low:
        # A count of 1 is not stretched to 0.
        low = claimed if claimed == room else claimed - room
    if claimed > high:
        high = claimed + room
    return replace(span, low=low, high=high, whole=whole)


def _further(own: Range, span: Range, found: float) -> Range:
    """Stretched, if the best policy lies at an end that was stretched before, or may be widened."""
    if span.choices:
        return span
    width, times = span.high - span.low, 2 if span.whole else _STRETCH
    if (own.most or span.high > own.high) and span.high - found <= _NEAR_AN_END * width:
        return replace(span, high=span.low + times * width)
    if (own.most or span.low < own.low) and found - span.low <= _NEAR_AN_END * abs(span.low):
        low = span.low / times if span.low > 0 else span.low * times
        return replace(span, low=math.ceil(low) if span.whole else low)
    return span
