"""What an audit needs of a formula, and what it learns of it at one point."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from validation.audit.caveats import Shortage, allow_for_horizon, unpriced_shortages
from validation.comparison import Agreement, agreement, compare, corrected_confidence, until_clear
from validation.judging import Claims, Settings
from validation.ranges import Point, Range
from validation.system import Experiment
from validation.verdicts import Comparison, Verdict


class FormulaError(Exception):
    """The formula raised, or gave something that is not a finite number."""


class Subject(ABC):
    """A formula and its system. `usual` holds values that need no mention in a counterexample.

    With `own_scenario`, a user wrote the scenario, which may then be at fault too.
    """

    ranges: Mapping[str, Range]
    usual: Point
    maximises = own_scenario = False
    claims_optimum = True

    def surroundings(self) -> AbstractContextManager[object]:
        """What its code needs around it, in whichever process it runs."""
        return nullcontext()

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
    """`failure` says why the formula has no value at the point; otherwise it was compared.

    With `part_cycle`, a term is inconclusive because of where the run begins and ends.
    """

    point: Point
    claims: Claims | None = None
    agreement: Agreement | None = None
    failure: str | None = None
    part_cycle: bool = False
    shortages: tuple[Shortage, ...] = ()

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
        settings = self.settings
        if self.budget is not None:
            settings = replace(settings, seconds=0.0)
            experiments = [replace(each, most_replications=self.budget) for each in experiments]
        if not self.subject.own_scenario:
            return Observation(point, claims, compare(claims, experiments, settings))
        (experiment,), level = experiments, corrected_confidence(experiments, settings)
        measured = until_clear(claims, experiment, settings, level)
        found = agreement(claims, [measured], settings, level)
        found, part_cycle = allow_for_horizon(claims, experiment, measured, found, settings, level)
        shortages = tuple(unpriced_shortages(experiment, measured))
        return Observation(point, claims, found, part_cycle=part_cycle, shortages=shortages)
