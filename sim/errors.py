"""The simulator's ways to fail, and wording that its messages share."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_MOST_LISTED = 40


class ScenarioError(ValueError):
    """A scenario that cannot be run. The message names the key and the fix."""


class ConservationError(RuntimeError):
    """Units appeared or vanished during a run. This is a fault in lotsim, not in the scenario."""


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is a slip for: one letter off, or two in a long name.

    Words that they share do not make it long: `storage_cost` is no slip for `shortage_cost`.
    """
    names = {each.casefold(): each for each in known}
    wanted = name.casefold()
    for each in get_close_matches(wanted, names, n=len(names) or 1):
        shared = sum(len(word) + 1 for word in _words(wanted) & _words(each))
        is_long = min(len(wanted), len(each)) - shared > 7
        if _slips(wanted, each) <= (2 if is_long else 1):
            return names[each]
    return None


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is a slip for; or else the only one that is close in its words.

    A shared word is not enough: `storage_cost` is no slip for `order_cost`.
    """
    parts = {each: _words(each.casefold()) for each in known}
    slip = misspelt(name, parts)
    if slip is not None:
        return slip
    wanted = name.casefold()
    words = _words(wanted)
    reordered = [each for each in parts if parts[each] == words]
    longer = [
        each
        for each in parts
        if parts[each] > words or (len(wanted) > 3 and each.casefold().startswith(wanted))
    ]
    inside = [each for each in parts if parts[each] < words]
    shorter = [each for each in inside if not any(parts[each] < parts[e] for e in inside)]
    found = reordered or longer or shorter
    return found[0] if len(found) == 1 else None


def _words(name: str) -> set[str]:
    return set(re.split(r"[-_ .]", name))


def _slips(one: str, other: str) -> int:
    """Letters added, lost or changed. Two that change places are one slip."""
    if sorted(one) == sorted(other) and sum(map(str.__ne__, one, other)) == 2:
        return 1
    steps = SequenceMatcher(None, one, other).get_opcodes()
    return sum(max(b - a, d - c) for kind, a, b, c, d in steps if kind != "equal")


def choices(name: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest valid one, or else a list of them."""
    names = sorted(known)
    if not names:
        return "there is none to choose from, so remove it"
    near = nearest(name, names)
    if near:
        return f"did you mean '{near}'?"
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"use one of {', '.join(names[:_MOST_LISTED])}{more}"
