"""How much of a formula's value the decisions can change, from which a tolerance gets its floor."""

import math
from collections.abc import Callable, Iterator, Mapping

from sim.scenario.money import Category
from validation.ranges import Point
from validation.system import Case

# These may be a thousand times the costs that a lot size is chosen to balance.
_TRADE = (Category.REVENUE, Category.PURCHASE, Category.PRODUCTION, Category.SALVAGE)
_MOST_MOVED_ALONE = 4

Costs = Callable[[Point], Mapping[str, float]]
"""Each cost of a policy, by name; none if it has no value."""


def changes_of(costs_at: Costs, policy: Point) -> dict[str, float]:
    """How far each cost moves, up to its own size, as the decisions are halved and doubled.

    Where no decision can be moved, each counts whole.
    """
    others = list(filter(None, map(costs_at, _other_policies(policy))))
    changes = {}
    for name, cost in costs_at(policy).items():
        moves = [abs(each.get(name, 0.0) - cost) for each in others]
        changes[name] = float(min(max(filter(math.isfinite, moves), default=math.inf), abs(cost)))
    return changes


def changeable(costs_at: Costs, policy: Point) -> float:
    """The cost that the decisions can change, in all."""
    return math.fsum(changes_of(costs_at, policy).values())


def changes_of_terms(case: Case) -> dict[str, float]:
    """`changes_of` a case's formula, which is valued even where a constraint is broken."""
    case = case.solved()
    terms, own = case.model.form(case.form).terms, case.policy_values()

    def terms_at(decisions: Point) -> Mapping[str, float]:
        try:
            policy = case.policy if decisions == own else case.model.policy(**decisions)
            return terms(case.parameters, policy)
        except (ValueError, ArithmeticError):
            return {}

    return changes_of(terms_at, own)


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
