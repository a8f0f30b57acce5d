"""A claimed optimum against a search. The simulator has the last word on both policies."""

import itertools
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sim import Estimate
from sim.replications.runs import run_replications
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.audit.subject import FormulaError, Subject
from validation.claims import Settings
from validation.formulas.minimiser import FORBIDDEN, Effort, minimise
from validation.formulas.solver import one_by_one
from validation.measurement import measure
from validation.ranges import Point, Range
from validation.verdicts import NEGLIGIBLE

_REPLICATIONS = 20
_RIVALS, _TRIALS_A_DECISION, _SIMULATIONS = 32, 800, 40
_NEGLIGIBLE_IF_RANDOM = 1e-3


@dataclass(frozen=True)
class Contest:
    """At `point`, following `claimed` instead of `found` loses `loss`, a `share` of the value."""

    point: Point
    claimed: Point
    found: Point
    loss: Estimate
    share: float
    beaten: bool
    failure: str | None = None


@dataclass(frozen=True)
class Screening:
    """By the formula alone, a `rival` beats the claimed optimum by this `share` of the value."""

    point: Point
    share: float = 0.0
    rival: Point | None = None
    failed: bool = False
    forbidden: bool = False

    @property
    def beaten(self) -> bool:
        """Whether the rival's gain is more than rounding."""
        return self.share > NEGLIGIBLE


def screen(subject: Subject, point: Point) -> Screening | None:
    """A quick look, with no simulation, at rivals all over the ranges and close by."""
    try:
        claimed = subject.optimum(point)
    except FormulaError:
        return Screening(point, failed=True)
    if claimed is None:
        return None
    spans = _reaches(subject, claimed)
    solver = subject.solver(point, spans)
    theirs = float(solver.costs_at([claimed])[0])
    if not theirs < FORBIDDEN:
        return Screening(point, failed=math.isnan(theirs), forbidden=not math.isnan(theirs))
    rivals = _rivals(point, claimed, spans)
    costs = np.nan_to_num(solver.costs_at(rivals), nan=math.inf)
    ours = float(costs.min())
    if ours >= theirs:
        return Screening(point)
    return Screening(point, (theirs - ours) / abs(ours or theirs), rivals[costs.argmin()])


def _rivals(point: Point, claimed: Point, spans: Mapping[str, Range]) -> list[Point]:
    # Each point has other rivals, so that together they leave no part of a range out.
    generator = np.random.default_rng(zlib.crc32(repr(point).encode()))
    shares = generator.random((_RIVALS, len(spans))).argsort(axis=0) + generator.random(len(spans))
    rivals = [
        dict(zip(spans, map(Range.at, spans.values(), row / _RIVALS), strict=True))
        for row in shares
    ]
    for (key, span), step in itertools.product(spans.items(), (-0.1, -0.003, 0.003, 0.1)):
        if span.whole:
            move = math.copysign(1, step)
        else:
            move = step * (abs(claimed[key]) or span.high - span.low)
        value = min(max(claimed[key] + move, span.low), span.high)
        rivals.append(claimed | {key: round(value) if span.whole else float(value)})
    return rivals


def contest(
    subject: Subject, settings: Settings, trusted: bool, screened: Screening
) -> Contest | None:
    """The search runs on the formula and, unless that is `trusted`, goes on by simulation."""
    point = screened.point
    try:
        claimed = subject.optimum(point)
        if claimed is None:
            return None
        if screened.forbidden:
            raise FormulaError(f"gives {claimed}, which breaks a constraint")
        subject.claims(point | claimed)
    except FormulaError as error:
        return Contest(point, {}, {}, Estimate(math.nan, math.nan), math.nan, True, str(error))
    if not subject.allows(point | claimed):
        return None  # It is too large to simulate.
    spans = _reaches(subject, claimed)
    solver = subject.solver(point, spans)

    def by_formula(decisions: Point) -> float:
        return float(np.nan_to_num(solver.costs_at([decisions])[0], nan=math.inf))

    known: dict[tuple[float, ...], Floats] = {}

    def samples(decisions: Point) -> Floats:
        key = tuple(decisions[name] for name in spans)
        if key not in known:
            known[key] = _simulated_costs(subject, point | decisions, settings)
        return known[key]

    def by_simulation(decisions: Point) -> float:
        possible = by_formula(decisions) < FORBIDDEN and subject.allows(point | decisions)
        return float(samples(decisions).mean()) if possible else math.inf

    theirs = samples(claimed)
    start = min(claimed, screened.rival or claimed, key=by_formula)
    # Formulas that are not trees are valued one policy at a time.
    trials = math.inf if subject.formulas else _TRIALS_A_DECISION * len(spans)
    found = min(solver.best(Effort(trials=trials, start=start)) or start, start, key=by_formula)
    if trusted and by_formula(claimed) - by_formula(found) <= NEGLIGIBLE * abs(by_formula(found)):
        found = claimed  # Any loss in a simulation would be its noise, or its ends.
    random = len(theirs) > 1
    if not trusted and not random:
        start = min(found, claimed, key=by_simulation)
        costs = partial(one_by_one, by_simulation, spans)
        further = minimise(costs, spans, effort=Effort(trials=_SIMULATIONS, start=start))
        found = min(start, further or start, key=by_simulation)
    ours = samples(found) if found != claimed and subject.allows(point | found) else theirs
    loss, size = estimate(theirs - ours, settings.confidence, random=random), abs(ours.mean())
    if loss.mean <= 0:
        found, loss = claimed, Estimate(0.0, 0.0)
    beaten = loss.low > size * (_NEGLIGIBLE_IF_RANDOM if random else NEGLIGIBLE)
    rest = {key: value for key, value in point.items() if key not in claimed}
    return Contest(
        rest, claimed, found, loss, float(loss.mean / size) if size else 0.0, bool(beaten)
    )


def _simulated_costs(subject: Subject, point: Point, settings: Settings) -> Floats:
    """One for each replication, with a profit as a negative cost."""
    model = subject.case.model
    total: Any = 0.0
    for experiment in subject.experiments(point):
        count = _REPLICATIONS if experiment.scenario.is_random else 1
        result = run_replications(experiment.scenario, settings.exactly(count))
        measured = measure(experiment, result)
        total = total + measured.value(model.weight)[: None if measured.random else 1]
    return np.asarray(-total if model.maximises else total)


def _reaches(subject: Subject, claimed: Point) -> dict[str, Range]:
    return {key: _reach(subject.ranges[key], value) for key, value in claimed.items()}


def _reach(span: Range, claimed: float) -> Range:
    """A decision's range, stretched to hold the claimed value with room on both sides."""
    if span.choices:
        whole = all(isinstance(each, int) for each in span.choices)
        span = Range(min(span.choices), max(span.choices), whole)
    # A rival held to whole numbers would hide what a fractional claim loses.
    whole = span.whole and claimed % 1 == 0
    room = 1 if whole else abs(claimed) / 2
    low, high = span.low, span.high
    if claimed < low:
        # A count of 1 is not stretched to 0.
        low = claimed if claimed == room else claimed - room
    if claimed > high:
        high = claimed + room
    return Range(low, high, whole)
