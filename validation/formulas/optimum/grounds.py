"""Whether a policy may be called optimal, and why."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from validation.ranges import Point


class Grounds(NamedTuple):
    """If it is not `certain`, the policy is only the best found. `reason` is a clause.

    No policy in the ranges is better by more than `gap`, which is infinite if no bound is known.
    """

    certain: bool
    reason: str
    gap: float = math.inf


class Optimum(NamedTuple):
    """The `policy` is None if no allowed one was found."""

    policy: Point | None
    grounds: Grounds


EXHAUSTIVE = Grounds(True, "every policy in the ranges was tried", 0.0)
BOUNDED = Grounds(True, "a bound shows that no policy in the ranges is better", 0.0)
COVERED = Grounds(True, "a dense search of one or two decisions at a time covered every case")
UNSEEN = Grounds(False, "the formula was searched without a view of its cases")
UNBOUNDED = Grounds(False, "the search was too large to be complete, and no bound is known")
OPEN = Grounds(False, "the search was too large to be complete, and its bound leaves a gap")
BEATEN = Grounds(False, "it is the stated optimum, which beats the search but has no proof")
DELICATE = Grounds(False, "the formula loses too many digits to rounding for a bound")


def together(grounds: Sequence[Grounds]) -> Grounds:
    """For a policy whose independent parts have these grounds. The weakest counts."""
    weakest = max(grounds, key=lambda e: (not e.certain, e.gap, e.reason != EXHAUSTIVE.reason))
    return weakest._replace(gap=sum(each.gap for each in grounds))
