"""Which cost a single total gets wrong.

The total is multiplied out. A cost is right if some of the summands add up to its simulated value
at every point.
"""

from collections.abc import Sequence

import numpy as np

from sim.expressions.tree import Node
from sim.scenario.money import Category
from validation.audit.subject import Observation
from validation.formulas.trees import ZERO, make
from validation.formulas.values import columns_from, evaluate
from validation.own.cash import PROFIT

_MOST_SUMMANDS, _MOST_POINTS, _SPARE = 64, 120, 6
_INCOME = (Category.REVENUE, Category.SALVAGE)


def wrong_costs(name: str, tree: Node, observations: Sequence[Observation]) -> tuple[str, ...]:
    """Empty if the points are too few or too noisy to tell."""
    kept = [
        e
        for e in observations
        if e.agreement and not (e.part_cycle or e.is_unsettled or e.agreement.simulated.half_width)
    ]
    kept = sorted(kept, key=lambda each: each.differs_in(name))[-_MOST_POINTS:]
    summands = _summands(tree)
    if len(kept) < len(summands) + _SPARE:
        return ()
    values = evaluate(summands, columns_from([each.point for each in kept])).T
    splits = [each.agreement.parts.get(name, {}) for each in kept if each.agreement]
    sizes = np.abs(values).sum(axis=1) + [sum(map(abs, each.values())) for each in splits]
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        return ()
    design = values / sizes[:, None]
    scales = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    inverse = np.linalg.pinv(design / scales, 1e-10) / scales[:, None]
    wrong, shares = [], {}
    for category in dict.fromkeys(key for each in splits for key in each if " at " not in key):
        sign = -1.0 if name == PROFIT and category not in _INCOME else 1.0
        cash = sign * np.array([each.get(category, 0.0) for each in splits]) / sizes
        if np.abs(design @ (inverse @ cash) - cash).max() > 1e-8:
            wrong.append(category)
        else:
            shares[category] = inverse @ cash
    # The costs together must use each summand exactly once.
    is_off = np.abs(sum(shares.values()) - inverse @ design.sum(axis=1)) > 1e-3
    return (
        *wrong,
        *(key for key, each in shares.items() if (is_off & (np.abs(each) > 1e-3)).any()),
    )


def _summands(node: Node) -> list[Node]:
    kind, parts = node.kind, node.parts
    found = [node]
    if kind in ("+", "-", "negate"):
        *first, last = map(_summands, parts)
        found = [
            *(first[0] if first else ()),
            *(e if kind == "+" else make("negate", e) for e in last),
        ]
    elif kind == "*":
        right = _summands(parts[1])
        found = [make("*", one, other) for one in _summands(parts[0]) for other in right]
    elif kind in ("/", "integral", "sum"):
        found = [node.with_parts(each, *parts[1:]) for each in _summands(parts[0])]
    elif kind == "where":
        found = [node.with_parts(parts[0], each, ZERO) for each in _summands(parts[1])]
        found += [node.with_parts(parts[0], ZERO, each) for each in _summands(parts[2])]
    return found if len(found) <= _MOST_SUMMANDS else [node]
