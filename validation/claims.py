"""A formula's claims, and the verdict on each from what has been measured."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from analytic import Claim, ModelError
from sim import Estimate
from sim.replications.options import RunOptions
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation import verdicts
from validation.floor import changes_of_terms, is_trade
from validation.measurement import Measurement
from validation.system import Case
from validation.verdicts import Comparison, Tolerance, judge

FEWEST_SIGHTINGS = 15
# A lone total is judged as if it were at most so many times the part that the decisions change.
_WIDEST_TOTAL = 10


@dataclass(frozen=True)
class Claims:
    """What a formula says. `weight` gives the sign with which a term enters the value.

    `changes` has how far the decisions move each term. With none, each counts whole.
    """

    terms: Mapping[str, float]
    figures: Mapping[str, float] = field(default_factory=dict)
    kinds: Mapping[str, Claim] = field(default_factory=dict)
    weight: Callable[[str], float] = lambda term: 1.0
    changes: Mapping[str, float] | None = None

    @property
    def value(self) -> float:
        """The sum of the terms, each with its sign."""
        return math.fsum(self.weight(name) * value for name, value in self.terms.items())

    @property
    def gross(self) -> float:
        """The sum of the terms' sizes, in which no income cancels a cost."""
        return sum(map(abs, self.terms.values()))


def claims_of(case: Case, is_exact: bool = False) -> Claims:
    """What the case's formula says at its policy.

    If the comparison `is_exact`, its floor is only for rounding, and needs no other policy.
    """
    evaluation = case.evaluate()
    kinds = case.model.form(case.form).claims
    changes = None if is_exact else changes_of_terms(case)
    return Claims(evaluation.terms, evaluation.figures, kinds, case.model.weight, changes)


@dataclass(frozen=True, kw_only=True)
class Settings(RunOptions):
    """How hard to look. With no `replications`, they are added until the verdict is clear.

    That may go past an experiment's own limit, for as many as one core makes in about `seconds`.
    """

    tolerance: float | None = None
    seconds: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise ModelError(f"tolerance: {self.tolerance:g} is out of range; use 0.01 for 1%")


def tolerance_for(
    claims: Claims, name: str, settings: Settings, measurement: Measurement | None
) -> Tolerance:
    """The user's; or else by the kind of claim, and by how exact the simulation can be."""
    if claims.kinds.get(name) is Claim.APPROXIMATION:
        default = verdicts.APPROXIMATE
    elif measurement and measurement.random:
        default = verdicts.RANDOM
    elif measurement and measurement.curved:
        default = verdicts.DECAYING
    else:
        default = verdicts.DETERMINISTIC
    if settings.tolerance is None:
        return default
    floor = default.floor * min(1.0, settings.tolerance / default.relative)
    return Tolerance(settings.tolerance, floor)


def _interval(samples: Floats, level: float, random: bool) -> Estimate:
    """Student's interval, widened by the first Cornish–Fisher term for the samples' skewness."""
    plain = estimate(samples, level, random=random)
    spread, count = float(np.std(samples)), len(samples)
    if not plain.half_width > 0 or not spread:
        return plain
    skewness = abs(float(np.mean(((samples - plain.mean) / spread) ** 3)))
    error = spread / math.sqrt(count - 1)
    shift = skewness * (2 * (plain.half_width / error) ** 2 + 1) / (6 * math.sqrt(count))
    return Estimate(plain.mean, plain.half_width + min(shift * error, plain.half_width))


def judge_terms(
    claims: Claims, measurement: Measurement, settings: Settings, level: float
) -> list[Comparison]:
    """A verdict on each term, and on any cash that the formula leaves out."""
    return [
        _judge_cash(
            name, claims.terms.get(name, 0.0), samples, claims, measurement, settings, level
        )
        for name, samples in measurement.terms.items()
        if name in claims.terms or samples.any()
    ]


def _judge_cash(
    name: str,
    claimed: float,
    samples: Floats,
    claims: Claims,
    measurement: Measurement,
    settings: Settings,
    level: float,
) -> Comparison:
    tolerance = tolerance_for(claims, name, settings, measurement)
    tolerance, allowance = _band(name, claimed, tolerance, claims, measurement)
    simulated = _interval(samples, level, measurement.random)
    rare = np.count_nonzero(samples) < min(FEWEST_SIGHTINGS, len(samples))
    if rare and measurement.random and name in measurement.priced and abs(claimed) > allowance:
        # A cost that seldom came up says little of its size.
        simulated = replace(simulated, half_width=math.nan)
    if measurement.error_bound:
        simulated = replace(simulated, half_width=measurement.error_bound)
    kind = claims.kinds.get(name, Claim.EXACT)
    return judge(name, claimed, simulated, allowance, kind, tolerance.relative)


def _band(
    name: str, claimed: float, tolerance: Tolerance, claims: Claims, measurement: Measurement
) -> tuple[Tolerance, float]:
    """The tolerance that applies to a term, and the amount that it allows."""
    # With the claimed sizes alone, one huge error would raise the floor and hide the others.
    sizes = {term: abs(float(each.mean())) for term, each in measurement.terms.items()}
    gross, changes = min(claims.gross, sum(sizes.values())), claims.changes or claims.terms
    changeable = sum(
        min(abs(changes.get(term, 0.0)), size) for term, size in sizes.items() if not is_trade(term)
    )
    is_lone_total = claims.terms.keys() == {name} and changeable > verdicts.NEGLIGIBLE * gross > 0
    if is_lone_total and tolerance.relative > verdicts.DECAYING.relative:
        # A share of a profit that is nearly all revenue would let any other cost through.
        share = min(_WIDEST_TOTAL * changeable / gross, 1.0)
        tolerance = replace(tolerance, relative=share * tolerance.relative)
    return tolerance, tolerance.allowance(claimed, gross, changeable)


def judge_checks(
    claims: Claims, measurement: Measurement, settings: Settings, level: float
) -> list[Comparison]:
    """A verdict on each figure beside the value, and on each amount that is assumed to be 0."""

    def check(name: str, claimed: float, samples: Floats, size: float) -> Comparison:
        if measurement.random and name in measurement.priced:
            return _judge_cash(name, claimed, samples, claims, measurement, settings, level)
        share = tolerance_for(claims, name, settings, measurement).relative
        simulated = _interval(samples, level, measurement.random)
        kind = claims.kinds.get(name, Claim.EXACT)
        return judge(name, claimed, simulated, share * size, kind, share)

    # A figure that is not cash has its own unit, so its floor is no share of the terms.
    figures = [
        check(name, claims.figures[name], samples, max(abs(claims.figures[name]), 1e-3))
        for name, samples in measurement.figures.items()
        if name in claims.figures
    ]
    return figures + [check(name, 0.0, samples, 1.0) for name, samples in measurement.zeros.items()]
