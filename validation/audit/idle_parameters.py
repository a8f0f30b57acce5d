"""Parameters that move a wrong term of the formula, but not its simulated cash."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from pydantic import ValidationError

from analytic import ModelError
from sim import Scenario, ScenarioError
from validation.audit.reruns import FEWEST_POINTS, Reruns, differing, other_values, untraded
from validation.audit.subject import FormulaError, Subject

_MOST_POINTS = 16


class IdleParameter(NamedTuple):
    """It moves these `terms` in the formula, and moved none of them at so many simulated `points`.

    If it `moves_other_cash`, the system knows of it, and a wrong symbol is the likelier cause.
    """

    name: str
    terms: tuple[str, ...]
    moves_other_cash: bool
    points: int


def idle_parameters(
    subject: Subject, reruns: Reruns, wrong: Collection[str]
) -> Iterator[IdleParameter]:
    """Each parameter and decision is changed alone, until it has moved the cash that it should."""
    if not wrong or len(reruns.points) < reruns.needed:
        return
    places = range(min(len(reruns.points), max(reruns.needed, _MOST_POINTS)))
    claimed = [dict(subject.claims(reruns.points[place]).terms) for place in places]
    for key in reruns.points[0]:
        in_formula, in_cash, tried = set[str](), set[str](), []
        for place in places:
            is_settled = in_formula <= in_cash and place >= reruns.needed
            if is_settled or in_cash >= {*wrong} or reruns.is_spent:
                break
            changed = _changed(subject, reruns, place, key)
            if changed:
                floor = 1e-12 * untraded(claimed[place].items())
                in_formula |= differing(claimed[place], changed[0], floor) & {*wrong}
                if in_formula - in_cash:
                    in_cash |= _moved(reruns, place, changed[1], wrong)
                    tried.append(place)
        terms = tuple(name for name in wrong if name in in_formula - in_cash)
        if terms and len(tried) >= FEWEST_POINTS and not reruns.is_spent and reruns.saw_all_cash():
            yield IdleParameter(key, terms, bool(in_cash), len(tried))


def _changed(
    subject: Subject, reruns: Reruns, place: int, key: str
) -> tuple[dict[str, float], Scenario] | None:
    """The formula's terms and the scenario, with another value of the key that the file allows."""
    for point in other_values(reruns.points[place], key, reruns.points):
        try:
            if subject.allows(point):
                return dict(subject.claims(point).terms), subject.experiments(point)[0].scenario
        except (FormulaError, ModelError, ValidationError):
            continue
    return None


def _moved(reruns: Reruns, place: int, changed: Scenario, wrong: Collection[str]) -> set[str]:
    try:
        before, after = reruns.pair(place, changed)
    except ScenarioError:  # Then it plainly has an effect.
        return {*wrong}
    return after.moved_from(before)
