"""The simulator's ways to fail, and wording that its messages share."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_MOST_LISTED = 40


class ScenarioError(ValueError):
    """A scenario that cannot be run. The message names the key and the fix."""


class ConservationError(RuntimeError):
    """Units appeared or vanished during a run. This is a fault in lotsim, not in the scenario."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is a slip for, or the only one that it is a part of.

    A shared word is not enough: `storage_cost` is no slip for `order_cost`.
    """
    names = {each.casefold(): each for each in known}
    wanted = name.casefold()
    for each in get_close_matches(wanted, names, n=len(names) or 1):
        if _slips(wanted, each) <= 1 + (len(wanted) > 7):
            return names[each]
    words = set(re.split(r"[-_ .]", wanted))
    parts = {each: set(re.split(r"[-_ .]", each)) for each in names}
    whole = [e for e in names if words <= parts[e] or (wanted[3:] and e.startswith(wanted))]
    whole = whole or [each for each in names if parts[each] < words]
    return names[whole[0]] if len(whole) == 1 else None


def _slips(one: str, other: str) -> int:
    """Letters added, lost or changed. Two that change places are one slip."""
    if sorted(one) == sorted(other) and sum(map(str.__ne__, one, other)) == 2:
        return 1
    steps = SequenceMatcher(None, one, other).get_opcodes()
    return sum(max(b - a, d - c) for kind, a, b, c, d in steps if kind != "equal")


def choices(name: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest valid one, or else a list of them."""
    names = sorted(known)
    if near := nearest(name, names):
        return f"did you mean '{near}'?"
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"use one of {', '.join(names[:_MOST_LISTED])}{more}"
