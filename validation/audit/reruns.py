"""Simulating a point again with one thing changed, to see which cash that moves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from sim import Scenario
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.replications.runs import run_replications
from sim.replications.warmup import sized_for_the_long_run
from validation.audit.subject import Observation, Subject
from validation.claims import Settings
from validation.description.cycles import shortened
from validation.floor import is_trade
from validation.measurement import measure
from validation.ranges import Point
from validation.system import Experiment

FEWEST_POINTS = 4
"""With fewer, it says little that something had no effect."""

# An audit's first points are corners of the ranges, where a limit is most likely to be reached.
_FIRST_POINTS, _LAST_POINTS = 32, 12
_SECONDS, _GLANCE_SECONDS, _ROUNDING = 4.0, 0.003, 1e-13

Name = TypeVar("Name")


class Cashes(NamedTuple):
    """One run's `compared` numbers by name, their `parts`, and the cash that is `left_out`.

    A part goes by its term and its category.
    """

    compared: dict[str, float]
    parts: dict[tuple[str, str], float]
    left_out: frozenset[str]

    def moved_from(self, other: "Cashes") -> set[str]:
        """The terms that differ. They go part by part, so that a large revenue hides nothing."""
        floor = _ROUNDING * untraded((kind, each) for (_, kind), each in self.parts.items())
        return {term for term, _ in differing(self.parts, other.parts, floor)}


def differing(one: Mapping[Name, float], other: Mapping[Name, float], floor: float) -> set[Name]:
    """The names whose numbers differ by more than rounding. One that is missing is 0."""
    return {
        name
        for name in {*one, *other}
        if not math.isclose(one.get(name, 0.0), other.get(name, 0.0), rel_tol=1e-9, abs_tol=floor)
    }


def untraded(amounts: Iterable[tuple[str, float]]) -> float:
    """The size of some named cash, without sales and purchases, which may dwarf the rest."""
    return sum(abs(amount) for name, amount in amounts if not is_trade(name))


class Reruns:
    """Pairs of runs on the same random numbers, at some `points` of an audit.

    The first `needed` of those are where each kind of cash was largest. The work is limited by a
    forecast, so that the findings are the same on any machine.
    """

    def __init__(
        self, subject: Subject, observations: Sequence[Observation], settings: Settings
    ) -> None:
        self._subject, self._settings, self._spent = subject, settings.alone(), 0.0
        usable = [each for each in observations if each.agreement and not each.is_unsettled]
        largest = _largest_cash(usable)
        self._priced, self._paid = set(largest), set[str]()
        # A corner may have a key at its default, or two that are equal.
        needed = _unique([*usable[-1:], *largest.values()])
        spread = [*usable[-_LAST_POINTS:], *usable[:_FIRST_POINTS]]
        self.observations = _unique([*needed, *spread])
        self.points = [each.point for each in self.observations]
        self.needed = max(len(needed), FEWEST_POINTS)
        self._experiments: dict[int, Experiment] = {}
        self._bases: dict[tuple[int, bool], tuple[Scenario, Cashes]] = {}

    @property
    def is_spent(self) -> bool:
        """Whether there is no time for more runs."""
        return self._spent > _SECONDS

    def renew(self) -> None:
        """Allow as much time again."""
        self._spent = 0.0

    def saw_all_cash(self) -> bool:
        """False if the audit's longer runs had a rare cost that these have missed."""
        return self._paid >= self._priced

    def experiment(self, place: int) -> Experiment:
        """That of one of the points, by its place."""
        if place not in self._experiments:
            (self._experiments[place],) = self._subject.experiments(self.points[place])
        return self._experiments[place]

    def pair(self, place: int, changed: Scenario, glance: bool = False) -> tuple[Cashes, Cashes]:
        """The point's cash as it is, and in the changed scenario. A `glance` is a few cycles."""
        scenario = self.experiment(place).scenario
        if (place, glance) not in self._bases:
            timed = _timed(scenario, glance, self._settings)
            self._bases[place, glance] = timed, self._run(place, timed)
            parts = self._bases[place, glance][1].parts
            self._paid |= {kind for (_, kind), amount in parts.items() if amount}
        timed, base = self._bases[place, glance]
        if changed == scenario:
            return base, base
        if changed.time == scenario.time:
            changed = changed.model_copy(update={"time": timed.time})
        return base, self._run(place, changed)

    def _run(self, place: int, scenario: Scenario) -> Cashes:
        self._spent += simpy_seconds(Network(scenario))
        result = run_replications(scenario, self._settings.exactly(1, self._settings.seed + place))
        found = measure(replace(self.experiment(place), scenario=scenario), result)
        zeros = {name: float(each[0]) for name, each in found.zeros.items()}
        return Cashes(
            {name: float(each[0]) for name, each in found.terms.items()} | zeros,
            _by_category(found.parts) | {(name, name): share for name, share in zeros.items()},
            frozenset(name for name, each in found.figures.items() if each.any()),
        )


def _timed(scenario: Scenario, glance: bool, settings: Settings) -> Scenario:
    """With numbers for its times where the two runs of a pair might choose different ones."""
    scenario = sized_for_the_long_run(scenario, brief=True).with_time(auto_warmup=False)
    if not glance:
        return scenario
    if scenario.is_long_run:
        # Without a key that it needs, a system may never repeat, which takes long to find out.
        scenario = run_replications(scenario, settings.exactly(1)).scenario
    return shortened(scenario, _GLANCE_SECONDS)


def _by_category(parts: Mapping[str, Mapping[str, float]]) -> dict[tuple[str, str], float]:
    """A measurement has each part twice; this leaves out those that go by the stock."""
    return {
        (term, kind): amount
        for term, each in parts.items()
        for kind, amount in each.items()
        if " at " not in kind
    }


def _largest_cash(observations: Sequence[Observation]) -> dict[str, Observation]:
    """For each category, the point at which it is largest beside the other cash."""
    best: dict[str, tuple[float, Observation]] = {}
    for each in observations:
        assert each.agreement is not None
        parts = [(kind, amount) for (_, kind), amount in _by_category(each.agreement.parts).items()]
        gross = untraded(parts) or 1.0
        for kind, amount in parts:
            if abs(amount) / gross > best.get(kind, (_ROUNDING,))[0]:
                best[kind] = abs(amount) / gross, each
    return {kind: each for kind, (_, each) in best.items()}


def _unique(observations: Sequence[Observation]) -> list[Observation]:
    return list({id(each): each for each in observations}.values())


def other_values(point: Point, key: str, points: Sequence[Point]) -> list[Point]:
    """The point with another value of one key: some that the audit gave it, and then near ones."""
    value = point[key]
    others = [each[key] for each in points if repr(each[key]) != repr(value)][:3]
    if type(value) is int:
        others += [value + 1, value - 1]
    elif isinstance(value, float) and math.isfinite(value):
        others += [1.1 * value, 0.9 * value] if value else [0.1]
    return [point | {key: each} for each in others]
