"""The one rule that orders the events of an instant."""

from enum import IntEnum, auto


class Phase(IntEnum):
    """Events run by phase, then by their stock's rank, then in the order they were scheduled.

    An event that schedules another for an earlier phase of the same instant is followed by it.
    """

    MEASURE = 0
    EXPIRY = auto()
    RECEIPT = auto()
    REVIEW = auto()
    DISPATCH = auto()
    DEMAND = auto()
    USER = auto()
    FLOW = auto()


RANKS = 1 << 20
LAST = RANKS - 1
"""The rank that follows every stock."""


def priority(phase: int, rank: int) -> int:
    """A SimPy priority. SimPy's own two, 0 and 1, fall in the phase for users' processes."""
    return (phase - Phase.USER) * RANKS + rank
