"""How much of a formula's value the decisions can change, from which a tolerance gets its floor."""

import math
from collections.abc import Iterator

from sim.scenario.money import Category
from validation.ranges import Point
from validation.system import Case

# These may be a thousand times the costs that a lot size is chosen to balance.
_TRADE = (Category.REVENUE, Category.PURCHASE, Category.PRODUCTION, Category.SALVAGE)
_MOST_MOVED_ALONE = 4


def changes_of_terms(case: Case) -> dict[str, float]:
    """How far each term moves, up to its own size, as the decisions are halved and doubled.

    Where no decision can be moved, each term counts whole.
    """
    case = case.solved()
    evaluate = case.model.form(case.form).terms
    terms, changes = evaluate(case.parameters, case.policy), dict[str, float]()
    for policy in _other_policies(case.policy_values()):
        try:
            moved = evaluate(case.parameters, case.model.policy(**policy))
        except (ValueError, ArithmeticError):
            continue
        for name, value in terms.items():
            change = abs(moved.get(name, 0.0) - value)
            if math.isfinite(change):
                changes[name] = max(changes.get(name, 0.0), min(change, abs(value)))
    return {name: float(changes.get(name, abs(value))) for name, value in terms.items()}


def changeable(case: Case) -> float:
    """The size of all the terms together, as far as the decisions change them."""
    return sum(changes_of_terms(case).values())


def is_trade(term: str) -> bool:
    """Whether a term is named after what goods are bought, made or sold for."""
    return term.replace(" ", "_").rpartition("_")[2] in _TRADE


def _other_policies(decisions: Point) -> Iterator[Point]:
    """All together, which keeps such constraints as t1 <= T; and then one at a time."""
    numbers = [key for key, value in decisions.items() if type(value) in (int, float)]
    groups = [tuple(numbers), *((key,) for key in numbers[:_MOST_MOVED_ALONE])]
    for keys in filter(None, dict.fromkeys(groups)):
        for factor in (0.5, 2.0):
            moved = {key: type(decisions[key])(factor * decisions[key]) for key in keys}
            if decisions | moved != decisions:
                yield decisions | moved
