"""One level of a stress test: the policy as it is, the policy re-tuned, and the saving."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim import Estimate, Result, Scenario, Stock, Time
from sim.compiled.coverage import uncovered
from sim.mechanics.network import Network
from sim.replications.engines import Engine
from sim.replications.options import RunOptions
from sim.replications.running import expected_seconds, run_replications
from sim.scenario.distributions import Floats, mean_of
from sim.statistics.estimates import estimate, linearised_ratio
from validation.measuring import measure
from validation.ranges import Point
from validation.search import Trial, search
from validation.stress.pressure import Pressure, press
from validation.stress.subjects import Stressed
from validation.system import Operation

TAIL = 0.05
_FEWEST, _MOST = 20, 400
_SMALLEST_SEARCH, _LARGEST_SEARCH = 120, 4000
_TAIL_TOLERANCE = 1e-6
# A policy tuned to meet a target exactly lands a little to either side of it on new seeds.
_NEAR_ENOUGH = 0.002


@dataclass(frozen=True)
class Performance:
    """`cvar` is the mean of the worst 5% of replications. `waste` is per unit of time."""

    policy: Point
    value: Estimate
    p5: float
    p95: float
    cvar: float
    fill_rate: Estimate
    waste: Estimate
    samples: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class Level:
    """`gap` is the value's excess over `formula`, as a share. `saving` is paired, in money."""

    level: float | str
    formula: float | None
    gap: float | None
    given: Performance
    tuned: Performance | None
    saving: Estimate | None
    replications: int
    warnings: list[str]


@dataclass(frozen=True)
class Trials:
    """How to simulate at every level. `seconds` is the work that one level may take.

    `shortage` holds the costs to put on demand. `fill_rate` binds the re-tuned policy.
    """

    subject: Stressed
    shortage: Mapping[str, float]
    fill_rate: float | None
    tune: bool
    seconds: float
    horizon: float | None = None
    options: RunOptions = field(default_factory=RunOptions)

    def operation(self, decisions: Point, pressure: Pressure) -> Operation:
        operation = self.subject.with_safety(decisions)
        scenario = _windowed(operation.experiment.scenario, self.horizon)
        return operation.on(press(self._priced(scenario, operation), pressure))

    def effort(self, scenario: Scenario) -> tuple[int, int]:
        """Replications to evaluate with, and to search with. The engine in use changes neither."""
        engine = Engine.SIMPY if uncovered(scenario) else Engine.COMPILED
        # A job that has nothing to compile can spend that time on more replications.
        seconds = self.seconds * (1.5 if engine is Engine.SIMPY else 1)
        affordable = seconds / expected_seconds(Network(scenario), engine)
        count = self.options.replications or int(min(max(affordable / 6, _FEWEST), _MOST))
        budget = int(min(max(affordable * 2 / 3, _SMALLEST_SEARCH), _LARGEST_SEARCH))
        return count if scenario.is_random else 1, budget

    def __call__(self, named: tuple[float | str, Pressure]) -> Level:
        label, pressure = named
        operation = self.operation(self.subject.policy, pressure)
        count, budget = self.effort(operation.experiment.scenario)
        scenario = operation.experiment.scenario
        refined = self.options.precision and scenario.is_random
        result = run_replications(
            scenario, self.options if refined else self.options.exactly(count)
        )
        given = self._performance(self.subject.policy, operation, result)
        tuned, saving, warnings = None, None, list(result.warnings)
        if self.tune:
            decisions = self._retuned(pressure, operation, budget)
            other = self.operation(decisions, pressure)
            again = self._simulate(other, result.replications)
            tuned = self._performance(decisions, other, again)
            if self.fill_rate and tuned.fill_rate.mean < self.fill_rate - _NEAR_ENOUGH:
                warnings.append("the re-tuned policy still falls short of the fill rate")
            gain = (tuned.samples - given.samples) * (1 if self.subject.maximises else -1)
            saving = estimate(gain, self.options.confidence, random=result.scenario.is_random)
        formula = self._formula(operation, pressure)
        gap = (given.value.mean - formula) / abs(formula) if formula else None
        return Level(label, formula, gap, given, tuned, saving, result.replications, warnings)

    def _formula(self, operation: Operation, pressure: Pressure) -> float | None:
        if self.horizon is not None:
            return None  # The formula is for another stretch of time.
        if operation.formula_at and pressure.cv is not None:
            return operation.formula_at(pressure.cv * math.sqrt(pressure.period))
        return self.subject.formula

    def _priced(self, scenario: Scenario, operation: Operation) -> Scenario:
        costs = dict(self.shortage)
        if operation.served_by:
            costs.pop("shortage_cost", None)  # It is charged in `_values`.
        stocks: dict[str, Stock] = {
            name: stock.model_copy(update={"demand": stock.demand.model_copy(update=costs)})
            for name, stock in scenario.stock.items()
            if stock.demand
        }
        return scenario.model_copy(update={"stock": scenario.stock | stocks})

    def _simulate(self, operation: Operation, count: int, seed: int | None = None) -> Result:
        return run_replications(operation.experiment.scenario, self.options.exactly(count, seed))

    def _values(self, operation: Operation, result: Result) -> Floats:
        values = measure(operation.experiment, result).value(self.subject.weight)
        if operation.served_by and (price := self.shortage.get("shortage_cost")):
            cost = price * result.samples("shortage_rate", operation.served_by)
            values += -cost if self.subject.maximises else cost
        return values

    def _performance(self, decisions: Point, operation: Operation, result: Result) -> Performance:
        def summary(samples: Floats) -> Estimate:
            return estimate(samples, self.options.confidence, random=result.scenario.is_random)

        values = self._values(operation, result)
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
            fill_rate=summary(_fill_rate(operation, result)),
            waste=summary(waste),
            samples=values,
        )

    def _retuned(self, pressure: Pressure, operation: Operation, budget: int) -> Point:
        subject, sign = self.subject, -1 if self.subject.maximises else 1

        def evaluate(decisions: Point, seed: int, count: int) -> Trial | None:
            try:
                rival = self.operation(subject.policy | decisions, pressure)
            except ValueError:
                return None
            random = rival.experiment.scenario.is_random
            result = self._simulate(rival, count if random else 1, seed)
            trial = (sign * self._values(rival, result), _fill_rate(rival, result))
            return Trial(*(np.resize(each, count) for each in trial))

        best, reach = subject.policy, _reach(operation, pressure)
        for attempt in (1, 2):
            ranges = subject.ranges(best, attempt * reach)
            start = {key: best.get(key, 0.0) for key in ranges}
            # The search has seeds of its own, so the saving is not flattered by its luck.
            options: dict[str, Any] = {
                "budget": budget // attempt,
                "seed": self.options.seed + attempt,
            }
            found = search(evaluate, ranges, start, fill_rate=self.fill_rate, **options)
            best = best | found.point
            # Near the top of a range, there may be better beyond it.
            if all(
                best[k] < each.high - 0.05 * (each.high - each.low) for k, each in ranges.items()
            ):
                break
        return best


def _fill_rate(operation: Operation, result: Result) -> Floats:
    shops = [name for name, stock in result.scenario.stock.items() if stock.demand]
    names = [operation.served_by] if operation.served_by else shops
    asked, short = (
        np.sum([result.samples(rate, name) for name in names], axis=0)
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


def _reach(operation: Operation, pressure: Pressure) -> float:
    """A generous bound on useful safety stock: what demand can do while the system responds."""
    stocks = operation.experiment.scenario.stock.values()
    demand = sum(stock.demand.mean_rate for stock in stocks if stock.demand)
    lot = max((stock.policy.target for stock in stocks if stock.policy), default=0.0)
    waits = (mean_of(lane.lead_time) for stock in stocks for lane in stock.lanes)
    exposed = max(waits, default=0.0) + lot / demand + pressure.period
    history = np.array(pressure.history or [1.0])
    cv = float(history.std() / history.mean()) if pressure.cv is None else pressure.cv
    return float(demand * (3 * cv * math.sqrt(pressure.period * exposed) + exposed / 2))
