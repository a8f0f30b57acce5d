"""How a stress test simulates and values a policy at any one level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sim import Estimate, Result, Scenario, Stock, Time
from sim.reference.long_run.periods import long_run_window
from sim.replications.budget import affordable
from sim.replications.options import RunOptions
from sim.replications.runs import extend, run_replications
from sim.replications.warmup import sized_for_the_long_run
from sim.results.ends import change_in_worth
from sim.scenario.cycles import cycle_lengths
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate, linearised_ratio
from sim.statistics.precision import DEFAULT_BUDGET, Goal
from validation.long_run import (
    LongRun,
    common_window,
    needs_common_window,
    plan_long_run,
    really_ends,
)
from validation.measurement import measure
from validation.ranges import Point
from validation.search.budget import search_budget
from validation.stress.pressure import Pressure
from validation.stress.scenarios import Correlations, press
from validation.stress.subjects import Stressed
from validation.system import Operation

TAIL = 0.05
_FEWEST, _MOST = 20, 400
# The seconds that all levels share; and the shares of a level's that one estimate may take.
_SECONDS, _USUAL_SHARE, _PRECISE_SHARE = 32.0, 1 / 6, 1 / 3
_PRECISION = 0.005
_TAIL_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Performance:
    """`cvar` is the mean of the worst 5% of replications. `waste` is per unit of time.

    For a scenario, `settings` has the policy's own values, by their keys for `--set`.
    """

    policy: Point
    value: Estimate
    p5: float
    p95: float
    cvar: float
    fill_rate: Estimate
    waste: Estimate
    samples: Floats = field(repr=False, compare=False)
    settings: Point = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Level:
    """`gap` is the value's excess over `formula`, as a share. `saving` is paired, in money.

    `produced` holds the correlations that demand really had.
    """

    level: float | str
    formula: float | None
    gap: float | None
    given: Performance
    tuned: Performance | None
    saving: Estimate | None
    replications: int
    warnings: list[str]
    produced: Correlations = field(default_factory=Correlations)
    _on_a_jump: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Trials:
    """How to simulate at each of so many `levels`.

    `shortage` holds the costs to put on demand. `fill_rate` binds the re-tuned policy.
    """

    subject: Stressed
    shortage: Mapping[str, float]
    fill_rate: float | None
    tune: bool
    levels: int
    horizon: float | None = None
    options: RunOptions = field(default_factory=RunOptions)

    def operation(self, decisions: Point, pressure: Pressure) -> Operation:
        """The system under those decisions and that pressure, over the time that is shown."""
        operation = self._pressed(decisions, pressure)
        scenario = operation.experiment.scenario
        if not (scenario.is_long_run and scenario.is_random):
            return operation
        # Rival policies are measured over the same time, and so on the same demand.
        given = self._pressed(self.subject.policy, pressure).experiment.scenario
        time = sized_for_the_long_run(given, brief=True, cycle=self._period).time
        return operation.on(scenario.model_copy(update={"time": time}))

    @cached_property
    def _period(self) -> float:
        """That of the system as written, unless it is only the coincidence of several cycles."""
        own = self.subject.operation(self.subject.policy).experiment.scenario
        period = None if own.is_random else long_run_window(own).found.period
        return period if period and period < 10 * max(cycle_lengths(own.stock)) else 0.0

    def _pressed(self, decisions: Point, pressure: Pressure) -> Operation:
        operation = self.subject.with_safety(decisions)
        written = operation.experiment.scenario
        scenario = press(self._priced(_windowed(written, self.horizon), operation), pressure)
        if scenario.is_infinite and not scenario.is_random and not pressure.changes_demand:
            # Its tail is summed. With other demand, the search for a repeat would be long.
            scenario = scenario.with_time(tolerance=written.time.tolerance)
        return operation.on(scenario)

    def replications_of(self, scenario: Scenario) -> int:
        """The usual number for a policy's estimates. `measured` may add to it."""
        count = int(min(max(_USUAL_SHARE * self._affordable(scenario), _FEWEST), _MOST))
        return (self.options.replications or count) if scenario.is_random else 1

    def search_budget(self, scenario: Scenario, values: int) -> int:
        """The replications for re-tuning so many values at one level."""
        return search_budget([scenario], values, searches=self.levels)

    @cached_property
    def really_ends(self) -> bool:
        """Whether nothing follows the horizon, so that what is left there is worth nothing."""
        own = self.subject.operation(self.subject.policy).experiment.scenario
        return self.subject.horizon_ends or really_ends(own)

    def long_run(self, pressure: Pressure) -> LongRun:
        """How to judge rival policies."""
        experiment = self.for_search(self.subject.policy, pressure).experiment
        is_model = self.subject.formula is not None
        return plan_long_run(
            experiment.scenario,
            experiment.basis,
            horizon_ends=self.really_ends,
            keep_start=is_model,
        )

    def for_search(self, decisions: Point, pressure: Pressure) -> Operation:
        """A `horizon` says what to show. Unless it is a real end, it should not shape a policy."""
        trials = self if self.really_ends else replace(self, horizon=None)
        operation = trials.operation(decisions, pressure)
        scenario = operation.experiment.scenario
        if not needs_common_window(scenario):
            return operation
        given = trials.operation(self.subject.policy, pressure).experiment.scenario
        return operation.on(scenario.model_copy(update={"time": common_window(given).time}))

    def _affordable(self, scenario: Scenario) -> float:
        """The replications that fit in one level's share of the time."""
        return affordable([scenario], _SECONDS, 1 / self.levels)

    def values(self, operation: Operation, result: Result, worth: Floats) -> Floats:
        """`worth` is what the change in stock and backlog adds to the profit."""
        values = measure(operation.experiment, result).value(self.subject.weight)
        price = self.shortage.get("shortage_cost")
        if operation.served_by and price:
            worth = worth - price * result.samples("shortage_rate", operation.served_by)
        return values + worth if self.subject.maximises else values - worth

    def formula_at(self, operation: Operation, pressure: Pressure) -> float | None:
        """The formula's value to set a level against, if it has one for the time shown."""
        if self.horizon is not None:
            return None  # The formula is for another stretch of time.
        if operation.formula_at and pressure.cv is not None:
            return operation.formula_at(pressure.cv * math.sqrt(pressure.period))
        return self.subject.formula

    def _priced(self, scenario: Scenario, operation: Operation) -> Scenario:
        costs = dict(self.shortage)
        if operation.served_by:
            costs.pop("shortage_cost", None)  # It is charged in `values`.
        stocks: dict[str, Stock] = {
            name: stock.model_copy(update={"demand": stock.demand.model_copy(update=costs)})
            for name, stock in scenario.stock.items()
            if stock.demand
        }
        return scenario.model_copy(update={"stock": scenario.stock | stocks})

    def simulate(self, operation: Operation, count: int, seed: int | None = None) -> Result:
        """Exactly so many replications, on the test's own seed unless another is given."""
        return run_replications(operation.experiment.scenario, self.options.exactly(count, seed))

    def measured(self, decisions: Point, operation: Operation, result: Result) -> Performance:
        """The performance, with intervals of 0.5% if affordable replications can give that."""
        found = self.performance(decisions, operation, result)
        if self.options.replications or self.options.precision or not result.scenario.is_random:
            return found
        most = min(int(_PRECISE_SHARE * self._affordable(result.scenario)), DEFAULT_BUDGET)
        while result.replications < most:
            goal, figures = Goal(_PRECISION, most), [found.value, found.fill_rate]
            count = result.replications
            # A value near 0, such as a thin profit, would take them all and still miss.
            if not count < goal.needed(figures, count) <= 1.5 * most:
                break
            result = extend(result, goal.next(figures, count), self.options.compute)
            found = self.performance(decisions, operation, result)
        return found

    def performance(self, decisions: Point, operation: Operation, result: Result) -> Performance:
        """The value, its tail, the service and the waste, from just these replications."""

        def summary(samples: Floats) -> Estimate:
            return estimate(samples, self.options.confidence, random=result.scenario.is_random)

        worth = change_in_worth(result, operation.experiment.basis, closing=not self.really_ends)
        values = self.values(operation, result, worth)
        ordered = np.sort(values) if self.subject.maximises else np.sort(values)[::-1]
        # The replication at the edge of the tail counts in part.
        weights = np.clip(TAIL * len(values) - np.arange(len(values)), 0, 1)
        waste = np.sum([result.samples("waste_rate", name) for name in result.scenario.stock], 0)
        return Performance(
            policy=decisions,
            value=summary(values),
            p5=float(np.quantile(values, TAIL)),
            p95=float(np.quantile(values, 1 - TAIL)),
            cvar=float(np.average(ordered, weights=weights)),
            fill_rate=summary(fill_rate_of(operation, result)),
            waste=summary(waste),
            samples=values,
            settings=self.subject.settings(decisions),
        )


def fill_rate_of(operation: Operation, result: Result) -> Floats:
    """Samples whose mean is the share of all customers' demand that is served at once."""
    shops = [name for name, stock in result.scenario.stock.items() if stock.demand]
    names = [operation.served_by] if operation.served_by else shops
    asked, short = (
        sum((result.samples(rate, name) for name in names), np.zeros(result.replications))
        for rate in ("demand_rate", "shortage_rate")
    )
    return linearised_ratio(asked - short, asked)


def _windowed(scenario: Scenario, horizon: float | None) -> Scenario:
    time = dict(scenario.time)
    if horizon is not None:
        time = {"unit": time["unit"], "warmup": time["warmup"], "horizon": time["warmup"] + horizon}
    elif scenario.is_infinite:
        time["tolerance"] = max(time["tolerance"], _TAIL_TOLERANCE)
    else:
        return scenario
    return scenario.model_copy(update={"time": Time(**time)})
