"""What an audit needs of a formula, and what it learns of it at one point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from sim import ScenarioError
from validation.audit.caveats import Shortage, allow_for_horizon, unpriced_shortages
from validation.comparison import Agreement, agreement, compare, corrected_confidence, until_clear
from validation.formulas.written import Formulas
from validation.judging import Claims, Settings
from validation.ranges import Point, Range, show_point
from validation.system import Experiment
from validation.verdicts import Comparison, Verdict


class FormulaError(Exception):
    """The formula raised, or gave something that is not a finite number.

    A `stand_in` names its terms, so that the system can still be simulated there.
    """

    def __init__(self, reason: str, stand_in: Claims | None = None) -> None:
        super().__init__(reason)
        self.stand_in = stand_in


class Subject(ABC):
    """A formula and its system. `usual` holds values that need no mention in a counterexample.

    With `own_scenario`, a user wrote the scenario, which may then be at fault too. A model file
    also gives its `formulas` as trees, its `decisions` and its `example`.
    """

    ranges: Mapping[str, Range]
    usual: Point
    maximises = own_scenario = False
    claims_optimum = True
    formulas: Formulas | None = None
    decisions: tuple[str, ...] = ()
    example: Point = {}  # noqa: RUF012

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

    def costs(self, point: Point, policies: Sequence[Point]) -> list[float]:
        """By the formula, with a profit as a negative cost. Infinite for what is not allowed."""

        def cost(policy: Point) -> float:
            try:
                if not self.allows_policy(point | policy):
                    return math.inf
                return (-1.0 if self.maximises else 1.0) * self.claims(point | policy).value
            except FormulaError:
                return math.inf

        return list(map(cost, policies))

    def best(self, point: Point, spans: Mapping[str, Range]) -> Point | None:
        """The best policy by the formula, if the subject has a way of its own to find it."""
        return None

    def aimed(self, seed: int, formulas: Formulas | None = None) -> list[Point]:
        """Allowed points in the cases of its formulas, or of others in the same names."""
        return []


@dataclass(frozen=True)
class Observation:
    """`failure` says why the formula has no value at the point; otherwise it was compared.

    With `part_cycle`, a term is inconclusive because of where the run begins and ends.
    `measured` has the simulated terms, even for some failures.
    """

    point: Point
    claims: Claims | None = None
    agreement: Agreement | None = None
    failure: str | None = None
    part_cycle: bool = False
    shortages: tuple[Shortage, ...] = ()
    measured: tuple[Comparison, ...] = ()

    @property
    def comparisons(self) -> dict[str, Comparison]:
        found = (*self.agreement.terms, *self.agreement.checks) if self.agreement else ()
        return {each.name: each for each in found}

    @property
    def is_unsettled(self) -> bool:
        """Whether a deterministic long run never repeated, so that its averages are rough."""
        return bool(self.agreement and self.agreement.unsettled)

    def differs_in(self, name: str) -> bool:
        return name in self.comparisons and self.comparisons[name].verdict is Verdict.DIFFERS


@dataclass(frozen=True)
class Observer:
    """Compares at any point. `budget` caps the replications there.

    With `only`, no replication is added for the sake of other terms.
    """

    subject: Subject
    settings: Settings
    budget: int | None = None
    only: tuple[str, ...] = ()

    def __call__(self, point: Point) -> Observation:
        try:
            claims = self.subject.claims(point)
        except FormulaError as error:
            measured = self._compared(point, error.stand_in).measured if error.stand_in else ()
            return Observation(point, failure=str(error), measured=measured)
        try:
            return self._compared(point, claims)
        except ScenarioError as error:
            if not self.subject.formulas:
                raise
            raise ScenarioError(
                f"{error}. That is at {show_point(point)}; a constraint can rule such points out"
            ) from None

    def _compared(self, point: Point, claims: Claims) -> Observation:
        experiments = self.subject.experiments(point, claims)
        settings = self.settings
        if self.budget is not None:
            settings = replace(settings, seconds=0.0)
            experiments = [replace(each, most_replications=self.budget) for each in experiments]
        if not self.subject.own_scenario:
            return Observation(point, claims, compare(claims, experiments, settings))
        (experiment,), level = experiments, corrected_confidence(experiments, settings)
        measured = until_clear(claims, experiment, settings, level, only=self.only)
        found = agreement(claims, [measured], settings, level)
        found, part_cycle = allow_for_horizon(claims, experiment, measured, found, settings, level)
        shortages = tuple(unpriced_shortages(experiment, measured))
        return Observation(point, claims, found, None, part_cycle, shortages, found.terms)
