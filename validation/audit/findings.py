"""What the observations say of each term."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from analytic import Claim
from validation.audit.regions import Columns
from validation.audit.subject import Observation
from validation.ranges import Point
from validation.verdicts import DECAYING, Comparison, Verdict

_ROUNDING, _UNSETTLED = 1e-6, 0.05
# The shares of the points below which an approximation holds hardly anywhere, and not mostly.
_HARDLY, _MOSTLY = 0.1, 0.5
WITHIN = 0.01
"""How close a truncated series must be, to count as holding."""


@dataclass(frozen=True)
class Series:
    """A term is right up to this `order` in the `keys`. It is within 1% at `holds` of `points`.

    That held all through the `region`. At the example it is so while the first key stays
    below the `limit`, with any others scaled alike.
    """

    keys: tuple[str, ...]
    order: int
    holds: int = 0
    points: int = 0
    region: str | None = None
    limit: float | None = None

    def describe(self) -> str:
        """Its order and where it holds, in two or three sentences."""
        names = " and ".join(self.keys)
        where = f", and wherever {self.region}" if self.region else ""
        alike = f" and {self.keys[1]} moves with it" if self.keys[1:] else ""
        limit = f" At the example, that holds while {self.keys[0]} ≤ {self.limit}{alike}."
        return (
            f"It is an approximation: a series in {names}, cut after order {self.order}. It is "
            f"within {WITHIN:.0%} at {self.holds} of {self.points} points{where}."
        ) + (limit if self.limit else "")


@dataclass(frozen=True)
class Finding:
    """One term over all points. `keys` are the parameters that its error was found to involve.

    `region` is where it is wrong or, for an approximation, where it is within its tolerance.
    `repair` is the term put right, in plain notation. `approximation` is there if a term that is
    claimed to be exact is a truncated series, and `wrong_costs` are the parts of a total.

    A declared approximation has its verdict `at_example`, if that point tested it. Points at which
    it passes by the floor are `untested`, and in no other count.
    """

    name: str
    claim: Claim
    verdict: Verdict
    agrees: int
    differs: int
    inconclusive: int
    largest_gap: float
    missing: bool = False
    pattern: str | None = None
    region: str | None = None
    keys: tuple[str, ...] = ()
    tolerance: float = math.nan
    repair: str | None = None
    approximation: Series | None = None
    wrong_costs: tuple[str, ...] = ()
    untested: int = 0
    at_example: Verdict | None = None
    is_random: bool = False

    @property
    def agrees_by_floor(self) -> bool:
        """Whether its gap is beyond its tolerance, and passes as a share of all the terms."""
        is_off = abs(self.largest_gap) > max(self.tolerance, _ROUNDING)
        return is_off and self.verdict is Verdict.AGREES and self.claim is Claim.EXACT

    @property
    def share_held(self) -> float:
        """Of the points that tested it, the share at which it agrees."""
        return self.agrees / (self.agrees + self.differs + self.inconclusive or 1)

    def describe(self) -> str:
        """What the error looks like, in a sentence or two."""
        points = self.agrees + self.differs + self.inconclusive
        if self.claim is Claim.APPROXIMATION and not self.missing:
            return " ".join(self._as_approximation(points))
        if self.missing:
            cause = "it is unclaimed cash, in the simulation but not the formula"
            return f"{self.name} is missing: {cause}."
        article = "a" if self.claim is Claim.LOWER_BOUND else "an"
        wrong = "is wrong" if self.claim is Claim.EXACT else f"fails as {article} {self.claim}"
        where = f"only when {self.region} " if self.region else ""
        opening = f"{self.name} {wrong} {where}({self.differs} of {points} points)."
        if self.approximation:
            opening = f"{self.name} is not exact ({self.differs} of {points} points)."
        if self.wrong_costs:
            opening += f" The fault is in its {' and '.join(self.wrong_costs)} part."
        if self.approximation:
            return f"{opening} {self.approximation.describe()}"
        if abs(self.largest_gap) < _ROUNDING and not self.repair:
            return (
                f"{opening} The gap is at most {abs(self.largest_gap):.0e}, which may be rounding "
                "in the formula or in the simulation; if so, give a wider tolerance."
            )
        if self.pattern:
            return f"{opening} {self.pattern[0].upper()}{self.pattern[1:]}."
        if self.repair or self.wrong_costs:
            return opening
        return f"{opening} No {'further ' if self.region else ''}pattern was found in the error."

    def _as_approximation(self, points: int) -> Iterator[str]:
        if self.verdict is Verdict.DIFFERS:
            reason = ""
            if self.at_example is Verdict.DIFFERS:
                reason = ": it misses at the example"
            elif self.repair:
                reason = ": a small edit makes it hold"
            yield f"{self.name} fails as an approximation{reason}."
        subject = "It" if self.verdict is Verdict.DIFFERS else self.name
        where = f", and at every one where {self.region}" if self.region and self.agrees else ""
        yield f"{subject} is within its tolerance at {self.agrees} of {points} points{where}."
        if self.untested:
            yield f"At {self.untested} more, it is too small to test."
        if self.verdict is Verdict.INCONCLUSIVE and self.differs:
            if self.at_example is Verdict.INCONCLUSIVE:
                yield "At the example, it is too near the edge of its tolerance to tell."
            else:
                yield "That is too few to tell it from a slip; keep to ranges that it is meant for."
        if self.pattern:
            yield f"{self.pattern[0].upper()}{self.pattern[1:]}."


def columns_of(observations: Sequence[Observation]) -> Columns:
    """The numeric parameters that vary."""
    if not observations:
        return {}
    columns = {}
    for key in observations[0].point:
        values = [each.point[key] for each in observations]
        if all(isinstance(v, Real) and math.isfinite(v) for v in values) and len(set(values)) > 1:
            columns[key] = np.array(values, dtype=float)
    return columns


def findings(observations: Sequence[Observation], example: Point | None = None) -> list[Finding]:
    """One for each term that was compared at any point, with no explanation yet."""
    names = dict.fromkeys(name for each in observations for name in each.comparisons)
    return [
        _finding(name, [o for o in observations if name in o.comparisons], example)
        for name in names
    ]


def _finding(name: str, observations: Sequence[Observation], example: Point | None) -> Finding:
    compared = [each.comparisons[name] for each in observations]
    claim, is_wrong = compared[0].claim, any(each.differs_in(name) for each in observations)
    missing = is_wrong and not any(_mentions(each, name) for each in observations)
    is_loose = claim is Claim.APPROXIMATION and not missing
    tested = [each for each in compared if _is_tested(each)]
    counts = Counter(each.verdict for each in (tested if is_loose else compared))
    gaps = (
        each.gap for each in compared if abs(each.analytic) + abs(each.simulated) > each.allowance
    )
    finding = Finding(
        name=name,
        claim=claim,
        verdict=Verdict.DIFFERS if is_wrong else _verdict_if_never_wrong(name, observations),
        agrees=counts[Verdict.AGREES],
        differs=counts[Verdict.DIFFERS],
        inconclusive=counts[Verdict.INCONCLUSIVE],
        largest_gap=max(gaps, key=abs, default=0.0),
        missing=missing,
        tolerance=max(each.tolerance for each in compared),
        untested=len(compared) - counts.total(),
        is_random=any(each.half_width for each in compared),
    )
    if not (is_loose and tested):
        return finding
    there = (each.comparisons[name] for each in observations if each.point == example)
    finding = replace(finding, at_example=next((e.verdict for e in there if _is_tested(e)), None))
    return replace(finding, verdict=_verdict_on_approximation(finding))


def _is_tested(comparison: Comparison) -> bool:
    return comparison.holds or comparison.verdict is not Verdict.AGREES


def _verdict_if_never_wrong(name: str, observations: Sequence[Observation]) -> Verdict:
    compared = [each.comparisons[name] for each in observations]
    # A system that is near a limit, such as a full machine, takes very long to settle.
    rough = [each.comparisons[name].verdict for each in observations if each.is_unsettled]
    excused = rough.count(Verdict.INCONCLUSIVE) if len(rough) <= _UNSETTLED * len(compared) else 0
    if sum(each.verdict is Verdict.INCONCLUSIVE for each in compared) > excused:
        return Verdict.INCONCLUSIVE
    return Verdict.INCONCLUSIVE if is_under_the_floor(compared) else Verdict.AGREES


def is_under_the_floor(compared: Sequence[Comparison]) -> bool:
    """Whether a term only ever passed by a floor that is wider than rounding."""
    is_claimed = any(each.analytic and each.tolerance > DECAYING.relative for each in compared)
    return is_claimed and not any(map(_is_tested, compared))


def _verdict_on_approximation(finding: Finding) -> Verdict:
    """Before any search for an edit, which may still make it differ."""
    if finding.at_example in (Verdict.DIFFERS, Verdict.INCONCLUSIVE):
        return finding.at_example
    if finding.at_example is Verdict.AGREES:
        return Verdict.AGREES if finding.share_held >= _HARDLY else Verdict.INCONCLUSIVE
    if finding.agrees < _HARDLY * (finding.agrees + finding.differs):
        return Verdict.DIFFERS
    return Verdict.AGREES if finding.share_held >= _MOSTLY else Verdict.INCONCLUSIVE


def _mentions(observation: Observation, name: str) -> bool:
    assert observation.claims is not None
    assert observation.agreement is not None
    return bool(observation.claims.terms.get(name)) or name not in observation.agreement.parts
