"""A formula against its simulation, term by term."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analytic import Claim, ModelError
from sim import Estimate
from sim.progress import Progress, part_of
from sim.replications.options import RunOptions
from sim.replications.running import extend, run_replications
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation import verdicts
from validation.measuring import Measurement, measure
from validation.system import Case, Experiment
from validation.verdicts import Comparison, Tolerance, Verdict, judge, worst

PILOT_REPLICATIONS = 20
LOOKS = 4
FEWEST_SIGHTINGS = 15


@dataclass(frozen=True)
class Claims:
    """What a formula says. `weight` gives the sign with which a term enters the value."""

    terms: Mapping[str, float]
    figures: Mapping[str, float] = field(default_factory=dict)
    kinds: Mapping[str, Claim] = field(default_factory=dict)
    weight: Callable[[str], float] = lambda term: 1.0

    @property
    def value(self) -> float:
        return math.fsum(self.weight(name) * value for name, value in self.terms.items())

    @property
    def gross(self) -> float:
        return sum(map(abs, self.terms.values()))


@dataclass(frozen=True, kw_only=True)
class Settings(RunOptions):
    """How hard to look. With no `replications`, they are added until the verdict is clear."""

    tolerance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise ModelError(f"tolerance: {self.tolerance:g} is out of range; use 0.01 for 1%")


@dataclass(frozen=True)
class Agreement:
    """`terms` make up the value; `checks` are the figures beside it, and the assumptions."""

    analytic: float
    simulated: Estimate
    terms: tuple[Comparison, ...]
    checks: tuple[Comparison, ...]
    replications: int
    engine: str
    parts: Mapping[str, Mapping[str, float]]
    tail_bound: float | None

    @property
    def verdict(self) -> Verdict:
        return worst(each.verdict for each in (*self.terms, *self.checks))


def claims_of(case: Case) -> Claims:
    evaluation = case.evaluate()
    kinds = case.model.form(case.form).claims
    return Claims(evaluation.terms, evaluation.figures, kinds, case.model.weight)


def compare(
    claims: Claims,
    experiments: Sequence[Experiment],
    settings: Settings,
    progress: Progress | None = None,
) -> Agreement:
    """Simulate the experiments, and judge every claim."""
    level = corrected_confidence(experiments, settings)
    measurements = [
        _until_clear(claims, each, settings, level, part_of(progress, place, len(experiments)))
        for place, each in enumerate(experiments)
    ]
    return agreement(claims, measurements, settings, level)


def corrected_confidence(experiments: Sequence[Experiment], settings: Settings) -> float:
    """Bonferroni's level for one interval, over all random numbers and all looks at them."""
    numbers = sum(
        len(each.terms) + len(each.figures) + len(each.zeros)
        for each in experiments
        if each.scenario.is_random
    )
    looks = LOOKS if settings.replications is None else 1
    return 1 - (1 - settings.confidence) / (max(numbers, 1) * looks)


def agreement(
    claims: Claims, measurements: Sequence[Measurement], settings: Settings, level: float
) -> Agreement:
    """Judge claims against measurements that have already been made."""
    terms: dict[str, Comparison] = {}
    checks: list[Comparison] = []
    totals = []
    for each in measurements:
        terms |= {term.name: term for term in _judge_terms(claims, each, settings, level)}
        checks += _judge_checks(claims, each, settings, level)
        totals.append(estimate(each.value(claims.weight), settings.confidence, random=each.random))
    for name in claims.terms.keys() - terms.keys():
        # No scenario has such cash.
        allowance = _tolerance(claims, name, settings, None).allowance(0.0, claims.gross)
        terms[name] = judge(name, claims.terms[name], Estimate(0.0, 0.0), allowance)
    bounds = [each.result.tail_bound for each in measurements if each.result.tail_bound is not None]
    return Agreement(
        analytic=claims.value,
        simulated=Estimate(
            math.fsum(total.mean for total in totals),
            math.hypot(*(total.half_width for total in totals)),
        ),
        terms=tuple(terms[name] for name in {**claims.terms, **terms}),
        checks=tuple(checks),
        replications=max(each.result.replications for each in measurements),
        engine=" and ".join(sorted({each.result.engine for each in measurements})),
        parts={name: parts for each in measurements for name, parts in each.parts.items()},
        tail_bound=sum(bounds) if bounds else None,
    )


def _until_clear(
    claims: Claims, experiment: Experiment, settings: Settings, level: float, progress: Progress
) -> Measurement:
    scenario, most = experiment.scenario, experiment.most_replications
    adaptive = scenario.is_random and settings.replications is None
    count = min(PILOT_REPLICATIONS, most) if adaptive else settings.replications
    result = run_replications(scenario, settings.exactly(count), progress)
    measurement = measure(experiment, result)
    for look in range(2, LOOKS + 1 if adaptive else 0):
        judged = _judge_terms(claims, measurement, settings, level)
        judged += _judge_checks(claims, measurement, settings, level)
        unclear = [each for each in judged if each.verdict is Verdict.INCONCLUSIVE]
        if not unclear or result.replications >= most:
            break
        growth = max(map(_growth_needed, unclear)) * (2 if look == LOOKS else 1)
        result = extend(
            result, math.ceil(min(result.replications * growth, most)), settings.compute, progress
        )
        measurement = measure(experiment, result)
    return measurement


def _growth_needed(comparison: Comparison) -> float:
    """By what factor replications must grow for the interval to fit well inside the band."""
    if not comparison.allowance or math.isnan(comparison.half_width):
        return math.inf
    return max(2.0, (1.4 * comparison.half_width / comparison.allowance) ** 2)


def _tolerance(
    claims: Claims, name: str, settings: Settings, measurement: Measurement | None
) -> Tolerance:
    if claims.kinds.get(name) is Claim.APPROXIMATION:
        default = verdicts.APPROXIMATE
    elif measurement and measurement.random:
        default = verdicts.RANDOM
    elif measurement and measurement.decays:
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


def _judge_terms(
    claims: Claims, measurement: Measurement, settings: Settings, level: float
) -> list[Comparison]:
    # With the claimed size alone, one huge error would raise the floor and hide the others.
    simulated_gross = sum(abs(float(samples.mean())) for samples in measurement.terms.values())
    gross, judged = min(claims.gross, simulated_gross), []
    for name, samples in measurement.terms.items():
        claimed = claims.terms.get(name, 0.0)
        if name not in claims.terms and not samples.any():
            continue
        allowance = _tolerance(claims, name, settings, measurement).allowance(claimed, gross)
        simulated = _interval(samples, level, measurement.random)
        rare = np.count_nonzero(samples) < min(FEWEST_SIGHTINGS, len(samples))
        if rare and measurement.random and name in measurement.priced and abs(claimed) > allowance:
            # A cost that seldom came up says little of its size.
            simulated = replace(simulated, half_width=math.nan)
        kind = claims.kinds.get(name, Claim.EXACT)
        judged.append(judge(name, claimed, simulated, allowance, kind))
    return judged


def _judge_checks(
    claims: Claims, measurement: Measurement, settings: Settings, level: float
) -> list[Comparison]:
    def check(name: str, claimed: float, samples: Floats, size: float) -> Comparison:
        allowance = _tolerance(claims, name, settings, measurement).relative * size
        simulated = _interval(samples, level, measurement.random)
        return judge(name, claimed, simulated, allowance, claims.kinds.get(name, Claim.EXACT))

    # A figure has its own unit, so its floor is no share of the terms.
    figures = [
        check(name, claims.figures[name], samples, max(abs(claims.figures[name]), 1e-3))
        for name, samples in measurement.figures.items()
        if name in claims.figures
    ]
    return figures + [check(name, 0.0, samples, 1.0) for name, samples in measurement.zeros.items()]
