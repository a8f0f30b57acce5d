"""Simulating one point of an audit, and judging the formula there."""

from dataclasses import dataclass, replace

from analytic import ModelError
from sim import ScenarioError
from validation.audit.caveats import allow_for_horizon, unpriced_shortages
from validation.audit.degenerate import lack_of_capacity, lack_of_demand
from validation.audit.subject import FormulaError, Observation, Subject
from validation.claims import Claims, Settings
from validation.comparison import (
    agreement,
    compare,
    corrected_confidence,
    until_clear,
)
from validation.floor import changes_of_terms
from validation.ranges import Point, show_point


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
        """Simulate the point, and judge the formula there."""
        try:
            seen = self._observed(point)
        except ScenarioError:
            reason = self._lack_of_demand(point)
            if reason:
                return Observation(point, left_out=reason)
            raise
        is_faulted = seen.failure or any(map(seen.differs_in, seen.comparisons))
        reason = self._lack_of_demand(point) if is_faulted else None
        return Observation(point, left_out=reason) if reason else seen

    def _lack_of_demand(self, point: Point) -> str | None:
        if not self.subject.own_scenario:
            return None
        try:
            (experiment,) = self.subject.experiments(point)
        except ModelError:  # The formula's failure stands.
            return None
        return lack_of_demand(experiment.scenario, self.settings)

    def _observed(self, point: Point) -> Observation:
        try:
            claims = self.subject.claims(point)
        except FormulaError as error:
            seen = self._compared(point, error.stand_in) if error.stand_in else Observation(point)
            if seen.left_out:
                return seen
            return Observation(point, failure=str(error), measured=seen.measured)
        try:
            return self._compared(point, claims)
        except ScenarioError as error:
            if not self.subject.formulas:
                raise
            raise ScenarioError(
                f"{error}. That is at {show_point(point)}; a constraint can rule such points out"
            ) from None

    def _compared(self, point: Point, claims: Claims) -> Observation:
        experiments = self.subject.experiments(point)
        overload = self.subject.own_scenario and lack_of_capacity(experiments[0].scenario)
        if overload and not lack_of_capacity(self.subject.case.scenario()):
            return Observation(point, left_out=overload)
        settings = self.settings
        if self.budget is not None:
            settings = replace(settings, seconds=0.0)
            experiments = [replace(each, most_replications=self.budget) for each in experiments]
        judged = claims
        if self.subject.is_approximate or any(each.scenario.is_random for each in experiments):
            judged = replace(claims, changes=changes_of_terms(self.subject.case.at(point)))
        if not self.subject.own_scenario:
            return Observation(point, claims, compare(judged, experiments, settings))
        (experiment,), level = experiments, corrected_confidence(experiments, settings)
        measured = until_clear(judged, experiment, settings, level, only=self.only)
        found = agreement(judged, [measured], settings, level)
        found, part_cycle = allow_for_horizon(judged, experiment, measured, found, settings, level)
        shortages = tuple(unpriced_shortages(experiment, measured))
        return Observation(point, claims, found, None, part_cycle, shortages, found.terms)
