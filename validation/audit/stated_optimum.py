"""The verdict on a stated optimum: where it is tried, and what is said of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from analytic import Claim
from validation.audit.findings import Finding
from validation.audit.guide import Guide
from validation.audit.optimum import Contest, Screening, contest, screen
from validation.audit.points import is_corner, sample
from validation.audit.repair.optimum import OptimumRepair, Spread, restate
from validation.audit.rivals import CHANGEABLE, in_percent
from validation.audit.subject import Observation, Subject
from validation.claims import Settings
from validation.formulas.form import Formulas
from validation.ranges import Point, rounded, show_point
from validation.verdicts import NEGLIGIBLE, Verdict

CONTESTS = 4
# The points at which a claimed optimum is screened: in Python, in a model file, and a solver's.
_SCREENED, _SCREENED_IN_A_FILE, _SCREENED_IF_SOLVED = 400, 120, 32
# Constraints that only trim the ranges may forbid the optimum at this share of the points.
_TRIMMED = 0.05
# The share of the changeable cost by which the optimum of an approximation may miss its minimum.
_ALLOWED_IF_APPROXIMATE = 0.01
_MOST_LISTED, _TOO_SMALL_TO_SHOW = 8, 1e-5


@dataclass(frozen=True)
class StatedOptimum:
    """Both lists are empty if no optimum is stated.

    The optimum of an approximation or of a bound may lose an `allowance`, by its own formula and in
    the simulation. The search `is_misled` if it followed terms that are wrong. It `is_mended` by
    its `repairs`, or with none by those of the terms.
    """

    screenings: Sequence[Screening]
    contests: Sequence[Contest]
    allowance: float | None = None
    is_misled: bool = False
    repairs: Sequence[OptimumRepair] = ()
    is_mended: bool = False

    @property
    def worst_contest(self) -> Contest | None:
        """Where the stated optimum did worst: it failed, or else lost the largest share."""
        return max(
            self.contests,
            key=lambda c: (c.beaten, bool(c.failure), c.unclear, c.share, c.formula_share),
            default=None,
        )

    @property
    def verdict(self) -> Verdict:
        """It agrees only if it was simulated, and a better policy would have been seen."""
        if any(map(self._is_lost, self.contests)):
            return Verdict.DIFFERS
        is_open = self.is_misled or not self.contests or any(e.unclear for e in self.contests)
        return Verdict.INCONCLUSIVE if self.screenings and is_open else Verdict.AGREES

    @property
    def may_lose(self) -> bool:
        """Whether the formula or the simulation has shown a better policy, however slightly."""
        return any(e.beaten or e.loss.mean or e.formula_share > NEGLIGIBLE for e in self.contests)

    def _is_lost(self, contest: Contest) -> bool:
        if contest.failure or self.allowance is None:
            return contest.beaten
        lost = min(contest.formula_share, contest.changeable_share)
        return contest.beaten and lost > self.allowance

    def to_dict(self) -> dict[str, Any] | None:
        """Its part of an audit's JSON."""
        if not self.contests:
            return None
        return {
            "verdict": self.verdict,
            "points": [asdict(each) for each in self.contests],
            "screened": len(self.screenings),
            "beaten": sum(each.beaten for each in self.screenings),
            "corrected": self.is_mended,
        }

    def paragraphs(self) -> Iterator[str]:
        """How it did at its worst, and its correction."""
        worst = self.worst_contest
        if worst is None:
            if self.screenings:
                yield "The stated optimum was not tested: it is too large to simulate."
        elif worst.failure:
            yield f"The optimum {worst.failure} at {show_point(worst.point)}."
        else:
            yield self._beaten(worst) if worst.beaten else self._unbeaten(worst)
        yield from (each.describe() for each in self.repairs)
        if self.is_mended and not self.repairs:
            yield "The correction of the formula puts the stated optimum right too."

    def _beaten(self, worst: Contest) -> str:
        lost = sum(each.beaten for each in self.contests)
        if self.allowance is None and not self.is_misled:
            lost = max(lost, sum(each.beaten for each in self.screenings))
        amount, changeable = f"({worst.loss.mean:,.6g})", in_percent(worst.changeable_share)
        share, more = f"{worst.share:.3%}", f" That is {changeable} {CHANGEABLE}."
        if worst.share < _TOO_SMALL_TO_SHOW:
            share, more = f"{changeable} {CHANGEABLE}", ""
        elif math.isclose(worst.share, worst.changeable_share, rel_tol=0.01):
            more = ""
        return (
            f"The stated optimum is beaten at {lost} or more of {len(self.screenings)} points. "
            f"Following it loses up to {share} {amount}: {_both_policies(worst)}.{more}"
        )

    def _unbeaten(self, worst: Contest) -> str:
        tried = len(self.contests)
        promised = worst.formula_share
        if not worst.unclear:
            promised = max(each.formula_share for each in self.contests)
        by_formula = f"{in_percent(promised)} {CHANGEABLE}"
        if worst.unclear:
            return (
                f"By the formula, the stated optimum loses {by_formula}: {_both_policies(worst)}. "
                "The simulation is too noisy to confirm that; a longer horizon may do so."
            )
        if self.is_misled:
            return (
                f"The stated optimum was not beaten at {tried} points, but that shows little: the "
                "search follows the formula, which is wrong."
            )
        if self.may_lose:
            return (
                f"The stated optimum may not be quite the best. At the worst of {tried} points, "
                f"the formula shows a loss of {by_formula}, and the simulation none that matters."
            )
        forbidden = sum(each.forbidden for each in self.screenings)
        more = f" The constraints forbid it at {forbidden} more." if forbidden else ""
        tested = len(self.screenings) - forbidden
        if self.allowance is not None:
            more += " The formula that it followed is not exact, so a better policy may exist."
        return f"A search found nothing better than the stated optimum, at {tested} points.{more}"


def try_optimum(
    subject: Subject,
    observations: Sequence[Observation],
    findings: Sequence[Finding],
    corrected: Formulas | None,
    spread: Spread,
    settings: Settings,
) -> StatedOptimum:
    """Screen it at many points, and contest it at the worst. `spread` shares out the work."""
    guide = Guide.after(subject, findings, corrected)
    is_misled = not corrected and any(each.verdict is Verdict.DIFFERS for each in findings)
    allowance = None
    if not corrected and any(each.claim is not Claim.EXACT for each in findings):
        allowance = _ALLOWED_IF_APPROXIMATE if subject.system.is_own and not is_misled else math.inf
    cuts_cycles = any(each.part_cycle for each in observations)
    valued = [each.point for each in observations if corrected or not each.failure]
    screened = spread(partial(screen, guide), _to_screen(subject, valued, settings.seed))
    screenings = [each for each in screened if each]
    chosen = _to_contest(subject, screenings)
    contests = spread(partial(contest, guide, settings, cuts_cycles), chosen)
    found = StatedOptimum(screenings, [each for each in contests if each], allowance, is_misled)
    if found.verdict is not Verdict.DIFFERS or is_misled or cuts_cycles:
        return found
    restatement = restate(guide, screenings, spread, settings)
    return replace(found, repairs=restatement.repairs, is_mended=True) if restatement else found


def _to_screen(subject: Subject, points: list[Point], seed: int) -> list[Point]:
    """Screening a user's own optimum is cheap, so few `points` need not make it less thorough."""
    if not subject.system.states_optimum(subject.case.form):
        return []
    if not subject.own_scenario:
        return points[-_SCREENED_IF_SOLVED:]
    formulas, wanted = subject.formulas, _SCREENED_IN_A_FILE if subject.formulas else _SCREENED
    # A claim that leaves some decisions open takes a search at each point, and so may a list.
    if formulas and {*subject.decisions} - {*formulas.optimum}:
        return points[-_SCREENED_IF_SOLVED:]
    if len(points) < wanted:
        example = [subject.example] if subject.example in points else []
        return [*example, *sample(subject.ranges, subject.allows, wanted - len(example), seed)]
    return points[:wanted] if formulas else points


def _to_contest(subject: Subject, screenings: Sequence[Screening]) -> list[Screening]:
    """The worst that screening found; failing that, typical points, which are the last ones."""
    typical = [each for each in screenings if not is_corner(subject.ranges, each.point)]
    trimmed = sum(each.forbidden for each in typical) <= _TRIMMED * len(typical)
    kept = [each for each in screenings[::-1] if not (each.forbidden and trimmed)]
    # Outside the ranges, the formula may no longer describe the system.
    outside = [each for each in kept if each.outside][: CONTESTS // 2]
    return sorted(kept, key=lambda e: (_gravity(e), e in outside), reverse=True)[:CONTESTS]


def _gravity(screening: Screening) -> float:
    if screening.failed or screening.forbidden:
        return math.inf
    return screening.share if screening.beaten else 0.0


def _both_policies(contest: Contest) -> str:
    where = f", at {rounded(contest.point)}" if len(contest.point) <= _MOST_LISTED else ""
    return f"it has {rounded(contest.claimed)} where a search finds {rounded(contest.found)}{where}"
