"""An audit from start to end."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from analytic import ModelError
from sim import Scenario
from sim.progress import Progress, part_of
from sim.replications.engines import load_kernel
from sim.replications.runs import run_replications
from validation.audit.caveats import Shortage
from validation.audit.counterexamples import shrink
from validation.audit.coverage import Unreached, held_values, unreached_cases
from validation.audit.diagnosis import diagnose
from validation.audit.findings import Finding
from validation.audit.observer import Observer
from validation.audit.points import sample
from validation.audit.repair import Repair
from validation.audit.sampling import WITNESSES, hidden_counts, off_the_limit
from validation.audit.stated_optimum import CONTESTS, StatedOptimum, try_optimum
from validation.audit.subject import FormulaError, Observation, Subject
from validation.claims import Settings
from validation.comparison import PILOT_REPLICATIONS
from validation.formulas.form import Formulas
from validation.jobs import plan_job
from validation.measurement import acts_randomly, draws_randomly
from validation.ranges import Point
from validation.verdicts import Verdict, worst

POINTS, RANDOM_POINTS = 200, 16
_FRESH, _RANDOM_FRESH = 16, 6
_TRIES, _RANDOM_TRIES, _MOST_SHRUNK = 60, 6, 4
FAILURE = "formula"
"""Among the counterexamples, the name of the one at which the formula has no value."""


@dataclass(frozen=True)
class Report:
    """All that an audit saw. `corrected` has the formulas put right, if every term could be.

    `left_out` has the points that are not among the `observations`, and `counts` the parameters
    that were found to need whole values. The audit chose the ranges of the `unranged` ones.
    """

    observations: Sequence[Observation]
    findings: Sequence[Finding]
    counterexamples: Mapping[str, Observation]
    optimum: StatedOptimum
    repairs: Sequence[Repair] = ()
    corrected: Formulas | None = None
    left_out: Sequence[Observation] = ()
    counts: Sequence[str] = ()
    unranged: Sequence[str] = ()
    held: Point = field(default_factory=dict)
    unreached: Sequence[Unreached] = ()

    @property
    def part_cycles(self) -> list[Observation]:
        """The points at which the horizon, and not the formula, may explain a gap."""
        return [each for each in self.observations if each.part_cycle]

    @property
    def shortages(self) -> list[Shortage]:
        """The shortages that nothing prices, at all the points."""
        return [shortage for each in self.observations for shortage in each.shortages]

    @property
    def failures(self) -> list[Observation]:
        """The points at which the formula has no value."""
        return [each for each in self.observations if each.failure]

    @property
    def verdict(self) -> Verdict:
        """The worst of the terms and the optimum. A suspect shortage prevents `agrees`."""
        if self.failures:
            return Verdict.DIFFERS
        doubts = [Verdict.INCONCLUSIVE for each in self.shortages if each.suspect]
        if len(self.left_out) > 3 * len(self.observations):
            doubts.append(Verdict.INCONCLUSIVE)
        return worst([self.optimum.verdict, *doubts, *(each.verdict for each in self.findings)])


def run_audit(
    subject: Subject,
    settings: Settings,
    points: int | None = None,
    budget: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """`budget` caps the replications at one point of a random system."""
    for key, number, least in (("points", points, 1), ("budget", budget, 2)):
        if number is not None and number < least:
            raise ModelError(f"{key}: {number} is too few; ask for {least} or more")
    scouts = sample(subject.ranges, subject.allows, 8, settings.seed)
    scenarios = [each for point in scouts for each in _scenarios(subject, point)]
    random = any(map(draws_randomly, scenarios)) or any(
        acts_randomly(run_replications(each, settings.alone().exactly(3)))
        for each in scenarios
        if each.has_user_code
    )
    count = points or (RANDOM_POINTS if random else POINTS)
    chosen = _points(subject, count, settings.seed)
    repeats = len(chosen) / len(scouts) * (settings.replications or 3 * PILOT_REPLICATIONS)
    runs = [
        (each, repeats if random and each.is_random else len(chosen) / len(scouts))
        for each in scenarios
    ]
    job = plan_job(runs, settings.compute)
    if random and not settings.replications and any(each.is_long_run for each in scenarios):
        # A rare cost lengthens such a run a hundredfold, which no forecast shows.
        job = replace(job, seconds=max(job.seconds, len(chosen) * settings.seconds / 4))
    # Bonferroni's correction, so that the chance of any false alarm stays within the level.
    confidence = 1 - (1 - settings.confidence) / (len(chosen) + CONTESTS)
    inner = replace(settings.alone(), confidence=confidence)
    report = part_of(progress, 0, 1)
    observer = Observer(subject, inner, budget)

    def spread(
        work: Callable[[Any], Any], items: list[Any], told: Progress | None = None
    ) -> list[Any]:
        return job.map(partial(_within, subject, work), items, told)

    # A count that is taken for a rate can make every run slow, so a few points look for one first.
    witnesses = chosen[-WITNESSES:] if subject.possible_counts else []
    early = spread(observer, witnesses) if random else list(map(observer, witnesses))
    counts = hidden_counts(subject, early, observer)
    if counts:
        subject.ranges |= counts
        chosen, early = _points(subject, count, settings.seed), []
    rest = chosen[: len(chosen) - len(early)]
    seen = [*spread(observer, rest, lambda share: report(0.7 * share)), *early]
    if job.compiled:
        load_kernel()
    seen = [off_the_limit(subject, observer, each) for each in seen]
    observations = [each for each in seen if not each.left_out]
    effort = _RANDOM_FRESH if random else _FRESH
    if subject.formulas:
        # Further points serve the wrong terms alone, and a rare cost beside them would take long.
        names = (
            name for each in observations for name in each.comparisons if each.differs_in(name)
        )
        observer = replace(observer, only=tuple(dict.fromkeys(names)))

    def observe(points: list[Point]) -> list[Observation]:
        return spread(observer, points) if points[1:] else list(map(observer, points))

    found, repairs, corrected = diagnose(subject, observations, observe, effort, settings.seed)
    examples = _counterexamples(subject, observations, found, observer, random)
    report(0.85)
    # With no order cost, or no holding cost, a model has no optimum to test.
    inside = [each for each in observations if subject.is_in_default_ranges(each.point)]
    optimum = try_optimum(subject, inside, found, corrected, spread, inner)
    tested = [each.point for each in observations]
    return Report(
        observations,
        found,
        examples,
        optimum,
        repairs,
        corrected,
        left_out=[each for each in seen if each.left_out],
        counts=list(counts),
        unranged=subject.unranged,
        held=held_values(subject, tested),
        unreached=unreached_cases(subject.formulas, tested),
    )


def _points(subject: Subject, count: int, seed: int) -> list[Point]:
    """For a model file, up to a third are its example and points aimed at its jumps and cases."""
    example = subject.example
    special = [example] if subject.tests_example and subject.allows(example) else []
    special += [*subject.beside_jumps(), *subject.aimed(seed)]
    special = list({repr(each): each for each in special}.values())[: count // 3]
    usual = sample(subject.ranges, subject.allows, count - len(special), seed)
    corners = len(usual) // 4
    every = (*usual[:corners], *special, *usual[corners:])
    return list({repr(each): each for each in every}.values())


def _within(subject: Subject, work: Callable[[Any], Any], item: Any) -> Any:
    with subject.system.surroundings():
        return work(item)


def _scenarios(subject: Subject, point: Point) -> list[Scenario]:
    try:
        subject.claims(point)
    except FormulaError:
        return []
    return [each.scenario for each in subject.experiments(point)]


def _counterexamples(
    subject: Subject,
    observations: Sequence[Observation],
    found: Sequence[Finding],
    observer: Observer,
    random: bool,
) -> dict[str, Observation]:
    tries, examples = _RANDOM_TRIES if random else _TRIES, {}
    known = {repr(each.point): each for each in observations}

    def observe(point: Point) -> Observation:
        if repr(point) not in known:
            known[repr(point)] = observer(point)
        return known[repr(point)]

    failure = next((each for each in observations if each.failure), None)
    if failure:
        examples[FAILURE] = shrink(subject, failure, observe, lambda o: bool(o.failure), _TRIES)
    for place, name in enumerate(each.name for each in found if each.verdict is Verdict.DIFFERS):
        wrong = [each for each in observations if each.differs_in(name)]
        start = max(wrong, key=partial(_gap, name))
        # A counterexample should be plain to the eye, not just beyond the ninth digit.
        plain = min(0.01, statistics.median(map(partial(_gap, name), wrong)))
        fails = partial(_fails_plainly, name, plain)
        examples[name] = shrink(
            subject, start, observe, fails, tries if place < _MOST_SHRUNK else 0
        )
    return examples


def _gap(name: str, observation: Observation) -> float:
    return abs(observation.comparisons[name].gap)


def _fails_plainly(name: str, least_gap: float, observation: Observation) -> bool:
    return observation.differs_in(name) and _gap(name, observation) >= least_gap
