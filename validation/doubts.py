"""What a simulation warns of, and which of that keeps it from giving a verdict.

A run that is unstable, or that has not forgotten its start, supports no verdict on a long run. Any
other warning is about how the system was described, so it only goes beside the verdict.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

from sim import Scenario
from sim.replications.settling import roughly
from sim.scenario.distributions import Normal
from sim.scenario.oddities import lost_tail
from validation.claims import Claims, Settings, judge_checks, judge_terms
from validation.measurement import Measurement
from validation.start import SKEWED, holds, is_biased
from validation.verdicts import Comparison, Verdict, worst

# A cost in the tail of a long lead time can move by so many times the share of draws that are cut.
_LEVERAGE = 50
# A long run that is stretched by more than this leaves few replications.
_SLOW = 4
# So many replications of a slow system make up for the skewness of each.
_MANY = 100
# The share of a cycle that is lost in rounding is known only roughly.
_TAILS = 10


class Judgement(NamedTuple):
    """The `terms` and `checks` as `judged`, and all the `warnings`.

    Those in `unsettled` say that the run is too rough for some verdict.
    """

    terms: list[Comparison]
    checks: list[Comparison]
    warnings: list[str]
    unsettled: list[str]


def judged(
    claims: Claims, measurement: Measurement, settings: Settings, level: float
) -> tuple[list[Comparison], list[Comparison]]:
    """The terms and the checks, each inconclusive if the run cannot support its verdict."""
    terms = judge_terms(claims, measurement, settings, level)
    checks = judge_checks(claims, measurement, settings, level)
    return _as_supported(measurement, terms), _as_supported(measurement, checks)


def judgement_on(
    claims: Claims, measurement: Measurement, settings: Settings, level: float
) -> Judgement:
    """The verdicts, with what `lotsim run` would warn of and what else may explain them."""
    result, bias = measurement.result, measurement.start_bias
    terms = judge_terms(claims, measurement, settings, level)
    checks = judge_checks(claims, measurement, settings, level)
    compared = [*terms, *checks]
    supported = [each for each in compared if _supports(measurement, each)]
    is_withheld = len(supported) < len(compared)
    is_unclear = is_withheld or worst(e.verdict for e in compared) is Verdict.INCONCLUSIVE
    warnings, unsettled = [*result.warnings, *_cut_draws(result.scenario, supported)], []
    if measurement.error_bound or measurement.has_no_long_run:
        unsettled += [*result._instabilities, *result._run_warnings]
    if bias and (is_withheld or any(is_biased(e, bias) for e in compared)):
        warnings.append(bias.warning)
        if is_unclear:
            unsettled.append(bias.warning)
    if is_unclear and measurement.stretch > _SLOW and not measurement.has_no_long_run:
        slowness = (
            f"time.horizon: the system needs a warm-up of {roughly(result.warmup)} to forget its "
            "start, so each replication is long and the intervals narrow slowly; ask for more "
            "replications, or allow a wider tolerance"
        )
        warnings.append(slowness)
        unsettled.append(slowness)
    terms, checks = _as_supported(measurement, terms), _as_supported(measurement, checks)
    return Judgement(terms, checks, warnings, unsettled)


def _as_supported(measurement: Measurement, compared: Sequence[Comparison]) -> list[Comparison]:
    return [
        each if _supports(measurement, each) else replace(each, verdict=Verdict.INCONCLUSIVE)
        for each in compared
    ]


def _supports(measurement: Measurement, comparison: Comparison) -> bool:
    is_accused = comparison.verdict is Verdict.DIFFERS
    if is_accused and measurement.stretch > 1 and measurement.result.replications < _MANY:
        gap = abs(comparison.analytic - comparison.simulated)
        if gap <= comparison.allowance + SKEWED * comparison.half_width:
            return False
    stocks = measurement.result.scenario.stock.values() if is_accused else ()
    if any(abs(comparison.gap) < _TAILS * lost_tail(each) for each in stocks):
        return False
    # The bound on a run that never repeated is one on its cash, and not on any other figure.
    is_unbounded = measurement.error_bound and not comparison.half_width
    if measurement.has_no_long_run or (is_unbounded and is_accused):
        return False
    bias = measurement.start_bias
    return bias is None or holds(comparison, bias.shifts)


def _cut_draws(scenario: Scenario, compared: Sequence[Comparison]) -> Iterator[str]:
    """A warning for each normal amount that is cut at zero often enough to explain a gap."""
    gaps = [abs(each.gap) for each in compared if each.verdict is Verdict.DIFFERS]
    for key, part in scenario.parts() if gaps else ():
        if isinstance(part, Normal) and part.sd:
            share = NormalDist(part.mean, part.sd).cdf(0.0)
            if _LEVERAGE * share > min(gaps):
                yield (
                    f"{key}: {100 * share:.2g}% of its draws are cut at zero, so the system is not "
                    "the one that a formula for a normal amount assumes, and that may explain the "
                    "difference; try it with an sd below a quarter of the mean"
                )
