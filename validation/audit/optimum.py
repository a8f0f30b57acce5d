"""A claimed optimum against a search. The simulator has the last word on both policies."""

import itertools
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sim import Estimate
from sim.replications.running import run_replications
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.audit.subject import FormulaError, Subject
from validation.judging import Claims, Settings
from validation.measuring import measure
from validation.ranges import Point, Range
from validation.verdicts import NEGLIGIBLE

Cost = Callable[[Point], float]

_REPLICATIONS = 20
_SIMULATED_STEPS, _RIVALS = 30, 32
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
        return self.share > NEGLIGIBLE


def screen(subject: Subject, point: Point) -> Screening | None:
    """A quick look, with no simulation, at rivals all over the ranges and close by."""
    try:
        if (claimed := subject.optimum(point)) is None:
            return None
        if not subject.allows_policy(point | claimed):
            return Screening(point, forbidden=True)
        subject.claims(point | claimed)
    except FormulaError:
        return Screening(point, failed=True)
    spans = {key: _reach(subject.ranges[key], value) for key, value in claimed.items()}
    # Each point has other rivals, so that together they leave no part of a range out.
    generator = np.random.default_rng(zlib.crc32(repr(point).encode()))
    shares = generator.random((_RIVALS, len(spans))).argsort(axis=0) + generator.random(len(spans))
    rivals = [
        dict(zip(spans, map(Range.at, spans.values(), row / _RIVALS), strict=True))
        for row in shares
    ]
    for (key, span), step in itertools.product(spans.items(), (-0.1, -0.003, 0.003, 0.1)):
        move = (
            math.copysign(1, step)
            if span.whole
            else step * (abs(claimed[key]) or span.high - span.low)
        )
        rivals.append(claimed | _typed({key: claimed[key] + move}, spans))
    theirs, *costs = subject.costs(point, [claimed, *rivals])
    ours, rival = min(zip(costs, rivals, strict=True), key=lambda each: each[0])
    return (
        Screening(point, (theirs - ours) / abs(ours or theirs), rival)
        if ours < theirs
        else Screening(point)
    )


def contest(
    subject: Subject, settings: Settings, trusted: bool, screened: Screening
) -> Contest | None:
    """The search runs on the formula and, unless that is `trusted`, goes on by simulation."""
    point = screened.point
    try:
        claimed = subject.optimum(point)
        if claimed is None:
            return None
        if not subject.allows_policy(point | claimed):
            raise FormulaError(f"gives {claimed}, which breaks a constraint")
        subject.claims(point | claimed)
    except FormulaError as error:
        return Contest(point, {}, {}, Estimate(math.nan, math.nan), math.nan, True, str(error))
    if not subject.allows(point | claimed):
        return None  # It is too large to simulate.
    spans = {key: _reach(subject.ranges[key], value) for key, value in claimed.items()}
    sign = -1.0 if subject.maximises else 1.0

    by_formula = partial(_by_formula, subject, point)

    def samples(decisions: Point) -> Floats:
        return sign * _simulated(subject, point | decisions, settings)

    def by_simulation(decisions: Point) -> float:
        possible = by_formula(decisions) < math.inf and subject.allows(point | decisions)
        return float(samples(decisions).mean()) if possible else math.inf

    theirs = samples(claimed)
    start = min(claimed, screened.rival or claimed, key=by_formula)
    if (found := subject.best(point, spans)) is None:
        found = _descend(by_formula, _evolve(by_formula, start, spans, settings.seed), spans, 300)
    found = min(found, start, key=by_formula)
    if trusted and by_formula(claimed) - by_formula(found) <= NEGLIGIBLE * abs(by_formula(found)):
        found = claimed  # Any loss in a simulation would be its noise, or its ends.
    random = len(theirs) > 1
    if not trusted and not random:
        found = _descend(
            by_simulation, min(found, claimed, key=by_simulation), spans, _SIMULATED_STEPS
        )
    ours = samples(found) if found != claimed and subject.allows(point | found) else theirs
    loss, size = estimate(theirs - ours, settings.confidence, random=random), abs(ours.mean())
    if loss.mean <= 0:
        found, loss = claimed, Estimate(0.0, 0.0)
    beaten = loss.low > size * (_NEGLIGIBLE_IF_RANDOM if random else NEGLIGIBLE)
    rest = {key: value for key, value in point.items() if key not in claimed}
    return Contest(
        rest, claimed, found, loss, float(loss.mean / size) if size else 0.0, bool(beaten)
    )


def _by_formula(subject: Subject, point: Point, decisions: Point) -> float:
    return subject.costs(point, [decisions])[0]


def _simulated(subject: Subject, point: Point, settings: Settings) -> Floats:
    claims: Claims = subject.claims(point)
    total: Any = 0.0
    for experiment in subject.experiments(point, claims):
        count = _REPLICATIONS if experiment.scenario.is_random else 1
        result = run_replications(experiment.scenario, settings.exactly(count))
        measured = measure(experiment, result)
        total = total + measured.value(claims.weight)[: None if measured.random else 1]
    return np.asarray(total)


def _reach(span: Range, claimed: float) -> Range:
    """A decision's range, stretched to hold the claimed value with room on both sides."""
    if span.choices:
        whole = all(isinstance(each, int) for each in span.choices)
        span = Range(min(span.choices), max(span.choices), whole)
    # A rival held to whole numbers would hide what a fractional claim loses.
    whole = span.whole and claimed % 1 == 0
    room = 1 if whole else abs(claimed) / 2
    low = span.low if claimed >= span.low else claimed - room * (claimed - room != 0)
    high = span.high if claimed <= span.high else claimed + room
    return Range(low, high, whole)


def _typed(values: Mapping[str, float], spans: Mapping[str, Range]) -> Point:
    inside = {
        key: min(max(value, spans[key].low), spans[key].high) for key, value in values.items()
    }
    return {key: round(each) if spans[key].whole else float(each) for key, each in inside.items()}


def _evolve(cost: Cost, start: Point, spans: Mapping[str, Range], seed: int) -> Point:
    from scipy.optimize import differential_evolution

    def decisions(row: Floats) -> Point:
        return _typed(dict(zip(spans, row.tolist(), strict=True)), spans)

    best = differential_evolution(
        lambda row: min(cost(decisions(row)), 1e150),
        [(span.low - span.whole / 2, span.high + span.whole / 2) for span in spans.values()],
        popsize=10,
        maxiter=15,
        tol=0,
        polish=False,
        seed=np.random.default_rng(abs(seed)),
    )
    return min(start, decisions(best.x), key=cost)


def _descend(cost: Cost, start: Point, spans: Mapping[str, Range], tries: int) -> Point:
    """Step along one decision at a time, with shorter steps whenever none helps."""
    best, known, stride = start, {repr(start): cost(start)}, 0.1
    while len(known) < tries and stride > 1e-5:
        before = best
        for key, span in spans.items():
            step = 1 if span.whole else stride * (abs(best[key]) or span.high - span.low)
            for move in (step, -step):
                rival = best | _typed({key: best[key] + move}, spans)
                if repr(rival) not in known:
                    known[repr(rival)] = cost(rival)
                best = min(best, rival, key=lambda each: known[repr(each)])
        stride /= 3 if best is before else 1
    return best
