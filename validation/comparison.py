"""A formula against its simulation, term by term."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from sim import Estimate, Result, Scenario
from sim.compiled.cache import is_jit_disabled
from sim.compiled.coverage import uncovered
from sim.limits import EVENTS, REPLICATIONS, RESULTS
from sim.mechanics.network import Network
from sim.mechanics.workload import event_rates
from sim.progress import Progress, part_of
from sim.replications.budget import expected_seconds
from sim.replications.engines import Engine
from sim.replications.options import RunOptions
from sim.replications.runs import extend, run_replications
from sim.replications.warmup import sized_for_the_long_run
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.claims import Claims, Settings, claims_of, tolerance_for
from validation.controls import FEWEST_REPLICATIONS, Control, control_for, controlled, read_control
from validation.doubts import judged, judgement_on
from validation.measurement import Measurement, draws_randomly, measure
from validation.start import start_bias
from validation.system import Case, Experiment
from validation.verdicts import Comparison, Verdict, judge, worst

PILOT_REPLICATIONS = 20
LOOKS, _LONGEST = 4, 100
SECONDS_A_POINT = 4.0
"""The `seconds` for each point of a job that has many."""


@dataclass(frozen=True)
class Agreement:
    """`terms` make up the value; `checks` are the figures beside it, and the assumptions.

    `warnings` are those of the simulations. `unsettled` has the ones among them which say that a
    run had not settled, so that only a large error could show, or none.
    """

    analytic: float
    simulated: Estimate
    terms: tuple[Comparison, ...]
    checks: tuple[Comparison, ...]
    replications: int
    engine: str
    parts: Mapping[str, Mapping[str, float]]
    tail_bound: float | None
    unsettled: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The worst among the terms and the checks."""
        return worst(each.verdict for each in (*self.terms, *self.checks))


def compare(
    claims: Claims,
    experiments: Sequence[Experiment],
    settings: Settings,
    progress: Progress | None = None,
    own_scenario: bool = False,
) -> Agreement:
    """Simulate the experiments, and judge every claim.

    The times of a user's `own_scenario` are tested for a bias. A built-in one's are planned.
    """
    level = corrected_confidence(experiments, settings)
    measurements = []
    for place, each in enumerate(experiments):
        simulate = until_clear if own_scenario or each.scenario.is_long_run else _replicated
        report = part_of(progress, place, len(experiments))
        measurements.append(simulate(claims, each, settings, level, report))
    return agreement(claims, measurements, settings, level)


def compare_case(case: Case, settings: Settings, progress: Progress | None = None) -> Agreement:
    """`compare`, for a case's own formula and experiments."""
    own_scenario = case.system.own_scenario
    return compare(claims_of(case), case.experiments(), settings, progress, own_scenario)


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
    totals, warnings, unsettled = [], [], []
    for each in measurements:
        found = judgement_on(claims, each, settings, level)
        terms |= {term.name: term for term in found.terms}
        checks += found.checks
        unsettled += found.unsettled
        warnings += found.warnings
        totals.append(estimate(each.value(claims.weight), settings.confidence, random=each.random))
    for name in claims.terms.keys() - terms.keys():
        # No scenario has such cash.
        tolerance = tolerance_for(claims, name, settings, None)
        allowance = tolerance.allowance(0.0, claims.gross)
        terms[name] = judge(
            name, claims.terms[name], Estimate(0.0, 0.0), allowance, tolerance=tolerance.relative
        )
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
        unsettled=tuple(unsettled),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def until_clear(
    claims: Claims,
    experiment: Experiment,
    settings: Settings,
    level: float,
    progress: Progress | None = None,
    only: Collection[str] = (),
) -> Measurement:
    """Simulate one experiment, with more replications for as long as a verdict is inconclusive.

    Then measure what bias its start has left. With `only`, other terms' verdicts may stay unclear.
    """
    measurement = _replicated(claims, experiment, settings, level, progress, only)
    if not measurement.random:
        return measurement
    compared = [*chain(*judged(claims, measurement, settings, level))]
    bias = start_bias(experiment, measurement, compared, settings, level)
    return replace(measurement, start_bias=bias)


def _replicated(
    claims: Claims,
    experiment: Experiment,
    settings: Settings,
    level: float,
    progress: Progress | None = None,
    only: Collection[str] = (),
) -> Measurement:
    scenario, usual = experiment.scenario, experiment.most_replications

    def having(verdict: Verdict) -> list[Comparison]:
        groups = judged(claims, sample.measurement, settings, level)
        found = (one for one in chain(*groups) if one.verdict is verdict)
        return [one for one in found if not only or one.name in only]

    adaptive = scenario.is_random and settings.replications is None
    count = min(PILOT_REPLICATIONS, usual) if adaptive else settings.replications
    # A user's code may well be the same in every run, and then two runs will do to agree.
    first = 2 if adaptive and not draws_randomly(scenario) else count
    sample = _Sample(experiment, settings.exactly(first), progress)
    if count and count > sample.size and (sample.measurement.random or having(Verdict.DIFFERS)):
        sample.grow(count)
    stretch = sample.measurement.stretch
    if not adaptive:
        if sample.size >= FEWEST_REPLICATIONS and having(Verdict.INCONCLUSIVE):
            sample.control = control_for(scenario)
            sample.grow(sample.size)
        return sample.measurement
    usual = max(usual // stretch, sample.size)
    experiment = replace(experiment, most_replications=usual)
    sized = sample.measurement.result.scenario if stretch > 1 else scenario
    most = max(usual, _affordable(sized, settings))
    for look in range(2, LOOKS + 1):
        unclear = having(Verdict.INCONCLUSIVE)
        if not unclear or sample.size >= most or sample.measurement.has_no_long_run:
            break
        wanted = sample.size * max(map(_growth_needed, unclear)) * (2 if look == LOOKS else 1)
        times = _lengthening(experiment, wanted)
        if times:
            # Setting up a compiled run takes as long as a short one, so few long ones are quicker.
            start, end = sample.measurement.result.warmup, sample.measurement.result.end
            window = {"horizon": start + times * (end - start), "auto_warmup": False}
            longer = sample.measurement.result.scenario.with_time(**window)
            experiment, wanted = replace(experiment, scenario=longer), wanted / times
            sample = _Sample(experiment, settings.exactly(PILOT_REPLICATIONS), progress)
            most = max(usual, _affordable(longer, settings))
        # Controls take time of their own, so they wait until plain replications would take long.
        if not sample.control and wanted > usual and most >= FEWEST_REPLICATIONS:
            sample.control = control_for(scenario)
            if sample.control:
                # See what they leave before paying for more, if there is another look to come.
                wanted = max(FEWEST_REPLICATIONS, 2 * sample.size if look < LOOKS else wanted)
        sample.grow(math.ceil(min(wanted, most)))
    return sample.measurement


def _stretch(scenario: Scenario, result: Result) -> int:
    """How many times its usual length a long run had to be, to forget its start."""
    if not (scenario.is_long_run and scenario.is_random):
        return 1
    return max(int(result.end / sized_for_the_long_run(scenario).end), 1)


def _lengthening(experiment: Experiment, wanted: float) -> int:
    """How many times longer to make a long run that would need so many replications; or 0."""
    scenario, usual = experiment.scenario, experiment.most_replications
    is_worth_it = scenario.is_long_run and not uncovered(scenario) and wanted > 2 * usual
    return math.ceil(min(4 * wanted / usual, _LONGEST)) if is_worth_it and usual >= 100 else 0


class _Sample:
    """An experiment's replications so far, and what they measure under the `control`, if any."""

    def __init__(
        self, experiment: Experiment, options: RunOptions, progress: Progress | None
    ) -> None:
        self._experiment, self._options, self._progress = experiment, options, progress
        self._result = run_replications(experiment.scenario, options, progress)
        self._statistics: list[Floats] = []
        self.control: Control | None = None
        self._stretch = _stretch(experiment.scenario, self._result)
        self.grow(self.size)

    @property
    def size(self) -> int:
        return self._result.replications

    def grow(self, size: int) -> None:
        seed, compute = self._options.seed, self._options.compute
        if size > self.size:
            self._result = extend(self._result, size, compute, self._progress)
        measured = measure(self._experiment, self._result)
        self.measurement: Measurement = replace(measured, stretch=self._stretch)
        if self.control:
            new = range(len(self._statistics), size)
            self._statistics += list(read_control(self.control, seed, new, compute))
            change = partial(controlled, statistics=np.array(self._statistics))
            self.measurement = self.measurement.changed(change)


def _affordable(scenario: Scenario, settings: Settings) -> int:
    slow = uncovered(scenario) or settings.compute.engine == Engine.SIMPY or is_jit_disabled()
    network = Network(scenario)
    count = settings.seconds / expected_seconds(network, Engine.SIMPY if slow else Engine.COMPILED)
    events = network.end * sum(event_rates(network).values()) or 1
    return int(
        min(count, REPLICATIONS.most, RESULTS.most / len(network.names), EVENTS.most / events)
    )


def _growth_needed(comparison: Comparison) -> float:
    """By what factor replications must grow for the interval to fit well inside the band."""
    if not comparison.allowance or math.isnan(comparison.half_width):
        return math.inf
    return max(2.0, (1.4 * comparison.half_width / comparison.allowance) ** 2)
