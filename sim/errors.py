"""The simulator's ways to fail, and wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 40


class ScenarioError(ValueError):
    """A scenario that cannot be run. The message names the key and the mend."""


class ConservationError(RuntimeError):
    """Units appeared or vanished during a run. This is a fault in lotsim, not in the scenario."""


def choices(name: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest valid one, or else a list of them."""
    names = sorted(known)
    alike = [each for each in names if each.casefold() == name.casefold()]
    if near := alike or get_close_matches(name, names, n=1):
        return f"did you mean '{near[0]}'?"
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"use one of {', '.join(names[:_MOST_LISTED])}{more}"
