"""Defaults of a scenario that the formula does not share: with another choice, it agrees."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import ValidationError

from sim import ScenarioError
from sim.scenario.table import ScenarioTable
from validation.audit.reruns import FEWEST_POINTS, Reruns
from validation.description.keys import Path, by_key, entries_of, with_values
from validation.verdicts import Verdict

_MOST_POINTS = 16


class Convention(NamedTuple):
    """With this `value` of a `key` that was left out, the `terms` agree at so many `points`."""

    key: str
    value: str
    terms: tuple[str, ...]
    points: int


def other_conventions(reruns: Reruns, wrong: Collection[str]) -> Iterator[Convention]:
    """Each other word for each key that has its default. One random run could not judge those."""
    if not wrong or len(reruns.points) < reruns.needed or reruns.experiment(0).scenario.is_random:
        return
    scenario = reruns.experiment(0).scenario
    words = dict(_other_words(scenario, ()))
    places = range(min(len(reruns.points), max(reruns.needed, _MOST_POINTS)))
    for key, paths in by_key(scenario, words).items():
        for word in words[paths[0]]:
            terms = _put_right(reruns, places, dict.fromkeys(paths, word), wrong)
            if terms:
                yield Convention(key, word, terms, len(places))


def _put_right(
    reruns: Reruns, places: Sequence[int], changes: dict[Path, str], wrong: Collection[str]
) -> tuple[str, ...]:
    """The wrong terms that then agree at every place; none if a right term suffers."""
    mended = dict.fromkeys(wrong, 0)
    for place in places:
        try:
            changed = with_values(reruns.experiment(place).scenario, changes)
            if changed.is_random or reruns.is_spent:
                return ()
            cash = reruns.pair(place, changed)[1].compared
        except (ValidationError, ScenarioError):
            return ()
        for name, term in reruns.observations[place].comparisons.items():
            was_wrong = term.verdict is Verdict.DIFFERS
            if abs(term.analytic - cash.get(name, 0.0)) > term.allowance:
                if not was_wrong and name not in wrong:
                    return ()
                mended.pop(name, None)
            elif was_wrong and name in mended:
                mended[name] += 1
        if not mended:
            return ()
    return tuple(name for name, times in mended.items() if times >= FEWEST_POINTS)


def _other_words(value: Any, path: Path) -> Iterator[tuple[Path, list[str]]]:
    for step, each in entries_of(value):
        if isinstance(value, ScenarioTable) and step not in value.model_fields_set:
            kind = type(value).model_fields[step].annotation
            if get_origin(kind) is Literal:
                yield (*path, step), [word for word in get_args(kind) if word != each]
        yield from _other_words(each, (*path, step))
