"""The smallest edit that makes a stated optimum the minimum of a confirmed formula."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from validation.audit.guide import REFUSALS, Guide
from validation.audit.optimum import Screening, screen
from validation.audit.points import is_corner, sample
from validation.audit.repair.instructions import Repair
from validation.audit.repair.minima import Minima, minimum_at
from validation.audit.repair.search import Repairer
from validation.audit.rivals import NEGLIGIBLE_IF_RANDOM, Rivals
from validation.audit.subject import FormulaError, Observation
from validation.claims import Settings
from validation.formulas.form import Formulas
from validation.ranges import Point
from validation.verdicts import NEGLIGIBLE

# The points that are solved for the search, beyond one for each parameter: wrong ones, and others.
_WRONG, _OTHERS = 8, 6
_FRESH, _SIMULATED, _SIMULATED_IF_RANDOM, _MOST_MOVED = 10, 4, 2, 4
# How far a neighbour of the corrected optimum lies from it in a simulation.
_NEARBY, _NEARBY_IF_RANDOM = 0.01, 0.2

Spread = Callable[[Callable[[Any], Any], list[Any]], list[Any]]
"""Shares out some work on each of some items."""


@dataclass(frozen=True)
class OptimumRepair(Repair):
    """Its `terms` are decisions. So many of the new points were `simulated`."""

    simulated: int = 0

    def describe(self) -> str:
        """The instruction, the line as it then reads, and the evidence for it."""
        reads = "" if self.write == self.reads else f" It then reads {self.reads}."
        return (
            f"{self.instruction}{reads} With that, it gives the formula's best "
            f"{' and '.join(self.terms)} at every point, and at {self.fresh} new ones that played "
            f"no part in the search. The simulation confirms it at {self.simulated} more."
        )


class Restatement(NamedTuple):
    """It needs no `repairs` if the correction of a definition for the terms' sake is enough."""

    repairs: list[OptimumRepair]


def restate(
    guide: Guide, screenings: Sequence[Screening], spread: Spread, settings: Settings
) -> Restatement | None:
    """None unless the whole policy is then right, by the formula and in the simulation."""
    subject, formulas = guide.subject, guide.corrected or guide.subject.formulas
    if formulas is None or formulas.optimum.keys() <= formulas.lists.keys():
        return None

    def solved(points: list[Point]) -> list[Observation]:
        # The same parameters with other decisions are no new point.
        new = {repr(subject.parameters_of(each)): each for each in points}
        wanted = [each for key, each in new.items() if key not in used]
        used.update(new)
        return spread(partial(minimum_at, guide), wanted)

    used: set[str] = set()
    seen = solved(_to_solve(guide, screenings))
    repairer = _OptimumRepairer(guide, formulas, seen, solved, settings.seed)
    repairs, restated = repairer.restated()
    if restated is None or not (repairs or guide.corrected):
        return None
    mended = replace(guide, restated=restated)
    pool = sample(subject.ranges, subject.allows, 4 * _FRESH, abs(settings.seed) + 99)[::-1]
    again = spread(partial(screen, mended), [*pool, *(each.point for each in screenings)])
    if any(each.beaten or each.failed or each.forbidden for each in again):
        return None
    # Outside the ranges, the formula may no longer describe the system.
    count = _SIMULATED_IF_RANDOM if subject.case.scenario().is_random else _SIMULATED
    outside = [each.point for each in again[: len(pool)] if each.outside][: count // 2]
    points = [*outside, *(each for each in pool if each not in outside)][:count]
    if not all(spread(partial(_holds_in_simulation, mended, settings), points)):
        return None
    return Restatement([OptimumRepair(**vars(each), simulated=len(points)) for each in repairs])


def _to_solve(guide: Guide, screenings: Sequence[Screening]) -> list[Point]:
    """No corners, where two policies may tie."""
    ranges = guide.subject.ranges
    typical = [each for each in screenings[::-1] if not is_corner(ranges, each.point)]
    wrong = [e.point for e in typical if e.beaten or e.failed or e.forbidden]
    others = [each.point for each in typical if each.point not in wrong]
    count = _WRONG + min(len(ranges), 3 * _WRONG)
    return [*wrong[:count], *(others + wrong[count:])[:_OTHERS]]


class _OptimumRepairer(Repairer):
    """Its terms are the lines of the optimum, each tried with the other decisions at their best.

    The costs take the optimum's place among the formulas, so that edits can borrow their parts.
    """

    def __init__(
        self,
        guide: Guide,
        formulas: Formulas,
        seen: Sequence[Observation],
        solved: Callable[[list[Point]], list[Observation]],
        seed: int,
    ) -> None:
        super().__init__(guide.subject, seen, solved, _FRESH, seed)
        self._given = formulas
        self._decisions = {key.partition(".")[0] for key in guide.subject.decisions}
        self._counts = {key for key in guide.subject.decisions if guide.range_of(key).whole}
        others = (*formulas.terms.values(), *formulas.constraints)
        self.formulas = replace(
            formulas,
            terms={k: line for k, line in formulas.optimum.items() if k not in formulas.lists},
            optimum=formulas.terms,
            shared=formulas.shared | formulas.needs([e for line in others for e in line.uses]),
        )

    def restated(self) -> tuple[list[Repair], Formulas | None]:
        """The repairs and all the formulas with them; none if the values would run in a circle."""
        repairs = self.repair(list(self.formulas.terms), Minima)
        lines = {**self._given.optimum, **self.formulas.terms}
        formulas = replace(self._given, definitions=self.formulas.definitions)
        needs = {k: formulas.written_out(e.tree).names & {*lines} for k, e in lines.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError:
            return [], None
        return repairs, replace(formulas, optimum={name: lines[name] for name in order})

    def _for_term(self, name: str) -> Repair | None:
        """Other decisions are tried last: at an optimum they follow the parameters, so a fit
        cannot tell them apart.
        """
        later = {name}
        for each in self.formulas.terms:
            if self.formulas.tree_of(each).names & later:
                later.add(each)
        unused = self._decisions - self.formulas.tree_of(name).names - self._counts
        for hidden in dict.fromkeys(map(frozenset, (later | unused, later))):
            symbols = tuple(each for each in self._given.symbols if each not in hidden)
            lists = {k: length for k, length in self._given.lists.items() if k not in hidden}
            self.formulas = replace(self.formulas, symbols=symbols, lists=lists)
            repair = super()._for_term(name)
            if repair:
                return repair
        return None


def _holds_in_simulation(guide: Guide, settings: Settings, point: Point) -> bool:
    """Whether neither the optimum as it was written nor a neighbour beats the corrected one."""
    try:
        policy = guide.stated(point)
        assert policy is not None
        rivals = Rivals(guide, point, policy, settings)
        share = NEGLIGIBLE_IF_RANDOM if rivals.is_random else NEGLIGIBLE
        least = share * guide.changeable(point, policy)
        others = [each for each in _challengers(rivals) if rivals.is_allowed(each)]
        return bool(others) and not any(rivals.loss(each).low > least for each in others)
    except (FormulaError, *REFUSALS):
        return False


def _challengers(rivals: Rivals) -> Iterator[Point]:
    guide, policy = rivals.guide, rivals.advised
    try:
        yield replace(guide, restated=None).stated(rivals.point) or policy
    except FormulaError:
        yield policy
    if not guide.is_trusted:  # The minimum of an approximation is not quite the system's.
        return
    spans = guide.reaches(policy)
    step = _NEARBY_IF_RANDOM if rivals.is_random else _NEARBY
    for key, sign in itertools.product(list(policy)[:_MOST_MOVED], (-1, 1)):
        value = policy[key] + sign * (1 if spans[key].whole else step * policy[key])
        if spans[key].admits(value):
            yield policy | {key: value}
