"""Judging one claimed number against its simulated value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from analytic import Claim
from sim import Estimate


class Verdict(StrEnum):
    """Whether the simulated interval is inside the tolerance, across its edge, or outside it."""

    AGREES = "agrees"
    INCONCLUSIVE = "inconclusive"
    DIFFERS = "differs"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """`differs` outweighs `inconclusive`, which outweighs `agrees`. No verdict at all agrees."""
    return max(verdicts, key=list(Verdict).index, default=Verdict.AGREES)


@dataclass(frozen=True)
class Tolerance:
    """A share of the term itself and, as a floor, a share of other terms."""

    relative: float
    floor: float

    def allowance(self, claimed: float, gross: float, changeable: float | None = None) -> float:
        """How far a claimed term may be off, beside terms whose sizes add up to `gross`.

        Only rounding grows with all of that. A wider floor is a share of the `changeable` part.
        """
        rounding = min(self.floor, DECAYING.floor) * gross
        floor = self.floor * (gross if changeable is None else changeable)
        return max(self.relative * abs(claimed), floor, rounding)


DETERMINISTIC = Tolerance(1e-9, 1e-13)
DECAYING = Tolerance(1e-8, 1e-12)
RANDOM = Tolerance(0.01, 1e-4)
APPROXIMATE = Tolerance(0.1, 1e-3)
NEGLIGIBLE = 1e-7
"""A loss below this share of the value is not held against a claimed optimum."""


@dataclass(frozen=True)
class Comparison:
    """A formula's number beside the simulated one. They may differ by `allowance`.

    `tolerance` is the share of the number that was allowed; a floor may give more.
    """

    name: str
    analytic: float
    simulated: float
    half_width: float
    verdict: Verdict
    claim: Claim
    allowance: float
    tolerance: float = math.nan

    @property
    def gap(self) -> float:
        """The formula's excess over the simulation, as a share of the larger of the two."""
        size = max(abs(self.analytic), abs(self.simulated))
        return (self.analytic - self.simulated) / size if size else 0.0

    @property
    def holds(self) -> bool:
        """Whether it agrees by its own tolerance, and not by the floor or as 0 against 0."""
        if self.verdict is not Verdict.AGREES or not self.analytic:
            return False
        reach = abs(self.analytic - self.simulated) + self.half_width
        is_bound = self.claim in (Claim.LOWER_BOUND, Claim.UPPER_BOUND)
        return is_bound or not reach > (1 + 1e-9) * self.tolerance * abs(self.analytic)


def judge(
    name: str,
    claimed: float,
    simulated: Estimate,
    allowance: float,
    claim: Claim = Claim.EXACT,
    tolerance: float = math.nan,
) -> Comparison:
    """An equivalence test: the whole interval must lie inside the band, or outside it."""
    low = -math.inf if claim is Claim.UPPER_BOUND else claimed - allowance
    high = math.inf if claim is Claim.LOWER_BOUND else claimed + allowance
    if low <= simulated.low and simulated.high <= high:
        verdict = Verdict.AGREES
    elif simulated.high < low or simulated.low > high:
        verdict = Verdict.DIFFERS
    else:
        verdict = Verdict.INCONCLUSIVE
    return Comparison(
        name, claimed, simulated.mean, simulated.half_width, verdict, claim, allowance, tolerance
    )
