"""A claimed optimum against a search. The simulator has the last word on both policies."""

import itertools
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sim import Estimate
from sim.statistics.estimates import estimate
from validation.audit.guide import REFUSALS, Guide
from validation.audit.rivals import NEGLIGIBLE_IF_RANDOM, REPLICATIONS, Rivals, share_of
from validation.audit.subject import FormulaError
from validation.claims import Settings
from validation.formulas.minimiser import FORBIDDEN, Effort, minimise
from validation.formulas.solver import one_by_one
from validation.ranges import Point, Range, rounded
from validation.verdicts import NEGLIGIBLE

_RIVALS, _TRIALS_A_DECISION, _SIMULATIONS = 32, 800, 40
# How many times its end a rival may lie beyond a range that a search may widen.
_FARTHEST = 30
_MORE_REPLICATIONS = 10 * REPLICATIONS


@dataclass(frozen=True)
class Contest:
    """At `point`, following `claimed` instead of `found` loses `loss`, a `share` of the value.

    That is a `changeable_share` of the cost that the decisions can change; the formula alone makes
    it a `formula_share`. It is `unclear` if noise hides a loss that an exact formula shows.
    """

    point: Point
    claimed: Point
    found: Point
    loss: Estimate
    share: float
    beaten: bool
    failure: str | None = None
    changeable_share: float = 0.0
    formula_share: float = 0.0
    unclear: bool = False


@dataclass(frozen=True)
class Screening:
    """By the formula alone, a `rival` beats the claimed optimum by this `share` of the value.

    It is `beaten` if that is not negligible, and `outside` if it lies outside a range.
    """

    point: Point
    share: float = 0.0
    rival: Point | None = None
    beaten: bool = False
    outside: bool = False
    failed: bool = False
    forbidden: bool = False


def screen(guide: Guide, point: Point) -> Screening | None:
    """A quick look, with no simulation, at rivals all over the ranges and close by."""
    try:
        claimed = guide.stated(point)
    except FormulaError:
        return Screening(point, failed=True)
    if claimed is None:
        return None
    spans, outside = guide.reaches(claimed), _within_ranges(guide, claimed) != claimed
    spans |= {key: replace(spans[key], least=None, most=None) for key in guide.left_open}
    solver = guide.solver(point, spans)
    theirs = float(solver.costs_at([claimed])[0])
    if not theirs < FORBIDDEN:
        return Screening(point, failed=math.isnan(theirs), forbidden=not math.isnan(theirs))
    subject = guide.subject
    is_unusual = outside or any(value <= 0 for value in claimed.values())
    if is_unusual and subject.system.is_own and not subject.allows(point | claimed):
        return Screening(point, forbidden=True)
    rivals = _rivals(point, claimed, spans)
    costs = np.nan_to_num(solver.costs_at(rivals), nan=math.inf)
    if costs.min() >= theirs:
        return Screening(point, outside=outside)
    rival = rivals[costs.argmin()]
    gain = guide.gain(point, claimed, rival)
    beaten = gain > NEGLIGIBLE * guide.changeable(point, rival)
    return Screening(point, share_of(gain, costs.min() or theirs), rival, beaten, outside)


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
        values = [min(max(claimed[key] + move, span.low), span.high)]
        if span.most and not span.whole:
            values.append(span.high * _FARTHEST ** generator.random())
        rivals += [claimed | {key: round(e) if span.whole else float(e)} for e in values]
    return rivals


def _within_ranges(guide: Guide, policy: Point) -> Point:
    """The nearest policy that a user's file would search. Only there was the formula tested."""
    moved = dict(policy)
    for key, value in policy.items():
        span = guide.range_of(key)
        if guide.subject.system.is_own and not (span.choices or span.admits(value)):
            moved[key] = span.at(float(value > span.high))
    return moved


def contest(
    guide: Guide, settings: Settings, cuts_cycles: bool, screened: Screening
) -> Contest | None:
    """The search runs on the formula and, unless that is trusted, goes on by simulation.

    Where the horizon `cuts_cycles`, a search by simulation would only find where to cut the last.
    """
    subject, point = guide.subject, screened.point
    try:
        claimed = guide.stated(point)
        if claimed is None:
            return None
        if screened.forbidden:
            raise FormulaError(f"gives {rounded(claimed)}, which is not allowed,")
        if not guide.corrected:
            subject.claims(point | claimed)
    except FormulaError as error:
        return _failed(guide, point, str(error))
    if not subject.allows(point | claimed):
        return None  # It is too large to simulate.
    rivals = Rivals(guide, point, claimed, settings)
    try:
        rivals.run(claimed)
    except REFUSALS:
        if not screened.outside:
            raise
        return _failed(guide, point, f"gives {rounded(claimed)}, which cannot be simulated,")
    best = _best_by_formula(guide, screened, claimed)
    gain = guide.gain(point, claimed, best)
    promised = share_of(gain, guide.changeable(point, best)) if gain > 0 else 0.0
    inside = claimed if cuts_cycles else _within_ranges(guide, claimed)
    if guide.is_trusted or cuts_cycles:
        # Where the formula sees no gain, any in a simulation would be its noise, or its ends.
        least = NEGLIGIBLE_IF_RANDOM if rivals.is_random else NEGLIGIBLE
        options = [best, inside] if promised > least else [inside]
        found = rivals.best_of(options)
        is_promised = promised > least and found == best
    else:
        found, is_promised = _best_by_simulation(rivals, [best, inside]), False
    return replace(_judged(rivals, found, is_promised), formula_share=promised)


def _failed(guide: Guide, point: Point, failure: str) -> Contest:
    if guide.subject.formulas:  # In Python, a stated optimum may use the other decisions.
        point = guide.subject.parameters_of(point)
    return Contest(point, {}, {}, Estimate(math.nan, math.nan), math.nan, True, failure, math.nan)


def _best_by_formula(guide: Guide, screened: Screening, claimed: Point) -> Point:
    point, start = screened.point, screened.rival or claimed
    # Formulas that are not trees are valued one policy at a time.
    trials = math.inf if guide.subject.formulas else _TRIALS_A_DECISION * len(claimed)
    found = guide.best(point, claimed, Effort(trials=trials, start=start), bounded=guide.left_open)
    return found if found and guide.gain(point, start, found) >= 0 else start


def _best_by_simulation(rivals: Rivals, starts: list[Point]) -> Point:
    claimed, spans = rivals.advised, rivals.guide.reaches(rivals.advised)
    jumps = (each for each in rivals.on_jumps(claimed) if rivals.guide.admits(claimed, each))
    found = rivals.best_of([*starts, *jumps])
    if rivals.is_random:
        return found
    start = min(claimed, found, key=rivals.excess)
    # The search tells costs apart by a share of their size, so they must have their usual size.
    size = abs(rivals.cost())
    costs = partial(one_by_one, lambda each: size + rivals.excess(each), spans)
    further = minimise(costs, spans, effort=Effort(trials=_SIMULATIONS, start=start))
    return min(start, further or start, key=rivals.excess)


def _judged(rivals: Rivals, found: Point, is_promised: bool) -> Contest:
    """A loss that the formula `is_promised` too cannot come from the ends of a random run."""
    claimed, guide = rivals.advised, rivals.guide
    rest = {key: value for key, value in rivals.point.items() if key not in claimed}
    unbeaten = Contest(rest, claimed, claimed, Estimate(0.0, 0.0), 0.0, False)
    if found == claimed:
        return unbeaten
    count, unclear = REPLICATIONS, False
    if not rivals.is_random:
        least = NEGLIGIBLE * rivals.changeable(found) if rivals.loss(found).mean else 0.0
    elif not is_promised:
        least = NEGLIGIBLE_IF_RANDOM * rivals.saving(found).moved
    else:
        least = NEGLIGIBLE_IF_RANDOM * guide.changeable(rivals.point, found)
        for count in (REPLICATIONS, _MORE_REPLICATIONS):
            saving = estimate(rivals.saving(found, count).samples, rivals.settings.confidence)
            unclear = saving.low <= least < saving.high
            if not unclear:
                break
    loss = rivals.loss(found, count)
    if not loss.mean:
        return replace(unbeaten, found=found if unclear else claimed, unclear=unclear)
    return replace(
        unbeaten,
        found=found,
        loss=loss,
        share=share_of(loss.mean, rivals.cost(count) - loss.mean),
        beaten=bool(loss.low > least),
        changeable_share=share_of(loss.mean, rivals.changeable(found)),
        unclear=unclear,
    )
