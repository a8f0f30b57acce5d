"""What an audit needs of a formula, and what it learns of it at one point."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from validation.comparison import Agreement, Claims, Settings, compare
from validation.ranges import Point, Range
from validation.system import Experiment
from validation.verdicts import Comparison, Verdict


class FormulaError(Exception):
    """The formula raised, or gave something that is not a finite number."""


class Subject(ABC):
    """A formula and its system. `usual` holds values that need no mention in a counterexample."""

    ranges: Mapping[str, Range]
    usual: Point
    maximises = False

    @abstractmethod
    def allows(self, point: Point) -> bool: ...

    @abstractmethod
    def claims(self, point: Point) -> Claims:
        """Raises `FormulaError` if the formula has no value there."""

    @abstractmethod
    def experiments(self, point: Point, claims: Claims) -> Sequence[Experiment]: ...

    @abstractmethod
    def optimum(self, point: Point) -> Point | None:
        """The decisions that are claimed to be best, if any are."""

    def allows_policy(self, point: Point) -> bool:
        """Whether a rival to the claimed optimum may use this point."""
        return self.allows(point)


@dataclass(frozen=True)
class Observation:
    """`failure` says why the formula has no value at the point; otherwise it was compared."""

    point: Point
    claims: Claims | None = None
    agreement: Agreement | None = None
    failure: str | None = None

    @property
    def comparisons(self) -> dict[str, Comparison]:
        found = (*self.agreement.terms, *self.agreement.checks) if self.agreement else ()
        return {each.name: each for each in found}

    def differs_in(self, name: str) -> bool:
        return name in self.comparisons and self.comparisons[name].verdict is Verdict.DIFFERS


@dataclass(frozen=True)
class Observer:
    """Compares at any point. `budget` caps the replications there."""

    subject: Subject
    settings: Settings
    budget: int | None = None

    def __call__(self, point: Point) -> Observation:
        try:
            claims = self.subject.claims(point)
        except FormulaError as error:
            return Observation(point, failure=str(error))
        experiments = self.subject.experiments(point, claims)
        if self.budget is not None:
            experiments = [replace(each, most_replications=self.budget) for each in experiments]
        return Observation(point, claims, compare(claims, experiments, self.settings))
