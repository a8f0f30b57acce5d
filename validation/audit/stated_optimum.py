"""The verdict on a stated optimum: where it is tried, and what is said of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from analytic import Claim
from validation.audit.findings import Finding
from validation.audit.optimum import Contest, Screening, contest, screen
from validation.audit.points import is_corner, sample
from validation.audit.subject import Observation, Subject
from validation.claims import Settings
from validation.formulas.form import Formulas
from validation.ranges import Point, rounded, show_point
from validation.verdicts import Verdict

CONTESTS = 4
# The points at which a claimed optimum is screened: in Python, in a model file, and a solver's.
_SCREENED, _SCREENED_IN_A_FILE, _SCREENED_IF_SOLVED = 400, 120, 32
# Constraints that only trim the ranges may forbid the optimum at this share of the points.
_TRIMMED = 0.05
_MOST_LISTED = 8


@dataclass(frozen=True)
class StatedOptimum:
    """Both lists are empty if no optimum is stated. `is_exact` is said of the formula."""

    screenings: Sequence[Screening]
    contests: Sequence[Contest]
    is_exact: bool

    @property
    def worst_contest(self) -> Contest | None:
        """Where the stated optimum did worst: it failed, or else lost the largest share."""
        return max(self.contests, key=lambda c: (c.beaten, bool(c.failure), c.share), default=None)

    @property
    def verdict(self) -> Verdict:
        """The optimum of an approximation or of a bound is expected to lose a little."""
        lost = any(each.failure or (each.beaten and self.is_exact) for each in self.contests)
        return Verdict.DIFFERS if lost else Verdict.AGREES

    def to_dict(self) -> dict[str, Any] | None:
        """Its part of an audit's JSON."""
        if not self.contests:
            return None
        return {
            "verdict": self.verdict,
            "points": [asdict(each) for each in self.contests],
            "screened": len(self.screenings),
            "beaten": sum(each.beaten for each in self.screenings),
        }

    def paragraphs(self) -> Iterator[str]:
        """How it did at its worst."""
        if self.worst_contest:
            yield _in_words(self.worst_contest, self.screenings)


def try_optimum(
    subject: Subject,
    observations: Sequence[Observation],
    findings: Sequence[Finding],
    corrected: Formulas | None,
    spread: Callable[[Callable[[Any], Any], list[Any]], list[Any]],
    settings: Settings,
) -> StatedOptimum:
    """Screen it at many points, and contest it at the worst. `spread` shares out the work."""
    is_exact = all(each.claim is Claim.EXACT for each in findings)
    trusted = is_exact and all(each.verdict is not Verdict.DIFFERS for each in findings)
    # A search by simulation would only find where to cut the last cycle.
    trusted |= any(each.part_cycle for each in observations)
    valued = [each.point for each in observations if not each.failure]
    screened = spread(partial(screen, subject), _to_screen(subject, valued, settings.seed))
    screenings = [each for each in screened if each]
    contests = spread(
        partial(contest, subject, settings, trusted), _to_contest(subject, screenings)
    )
    return StatedOptimum(screenings, [each for each in contests if each], is_exact)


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
        return sample(subject.ranges, subject.allows, wanted, seed)
    return points[:wanted] if formulas else points


def _to_contest(subject: Subject, screenings: Sequence[Screening]) -> list[Screening]:
    """The worst that screening found; failing that, typical points, which are the last ones."""
    typical = [each for each in screenings if not is_corner(subject.ranges, each.point)]
    trimmed = sum(each.forbidden for each in typical) <= _TRIMMED * len(typical)
    kept = [each for each in screenings[::-1] if not (each.forbidden and trimmed)]
    return sorted(kept, key=_gravity, reverse=True)[:CONTESTS]


def _gravity(screening: Screening) -> float:
    if screening.failed or screening.forbidden:
        return math.inf
    return screening.share if screening.beaten else 0.0


def _in_words(contest: Contest, screenings: Sequence[Screening]) -> str:
    count, lost = len(screenings), sum(each.beaten for each in screenings)
    if contest.failure:
        return f"The optimum {contest.failure} at {show_point(contest.point)}."
    if not contest.beaten:
        forbidden = sum(each.forbidden for each in screenings)
        more = f" The constraints forbid it at {forbidden} more." if forbidden else ""
        tested = count - forbidden
        return f"A search found nothing better than the stated optimum, at {tested} points.{more}"
    where = f", at {rounded(contest.point)}" if len(contest.point) <= _MOST_LISTED else ""
    return (
        f"The stated optimum is beaten at {max(lost, 1)} or more of {count} points. "
        f"Following it loses up to {contest.share:.3%} "
        f"({contest.loss.mean:,.6g}): it has {rounded(contest.claimed)} where a search finds "
        f"{rounded(contest.found)}{where}."
    )
