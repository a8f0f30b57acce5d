"""The value of a formula at many points at once. It is NaN where there is none."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sim.expressions.evaluator import EXACT, QUICK, QUICKEST, ROUGH, Accuracy, Columns, Evaluator
from sim.expressions.tree import Node
from sim.expressions.values import values_at
from sim.scenario.distributions import Floats
from validation.formulas.library import call, is_list

__all__ = [
    "EXACT",
    "QUICK",
    "QUICKEST",
    "ROUGH",
    "Accuracy",
    "Columns",
    "columns_from",
    "evaluate",
    "nested",
    "value_at",
]


def columns_from(points: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Points as columns. The keys `D.0`, `D.1` and so on make up the list `D`."""
    return nested({key: np.array([each[key] for each in points], float) for key in points[0]})


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The same values, with those of `D.0`, `D.1` and so on as the tuple `D`."""
    columns: dict[str, Any] = {}
    for key, value in flat.items():
        name, dot, _ = key.partition(".")
        columns[name] = (*columns.get(name, ()), value) if dot else value
    return columns


def evaluate(trees: Sequence[Node], columns: Columns, accuracy: Accuracy = EXACT) -> Floats:
    """A row for each tree and a column for each point. The trees hold no definitions."""
    found: Floats = values_at(trees, columns, accuracy, call)
    return found


def value_at(tree: Node, columns: Columns) -> Any:
    """For a tree that may be a list, which gives a tuple of rows."""
    if tree.kind == "list":
        return tuple(evaluate(tree.parts, columns))
    if not is_list(tree, [name for name, each in columns.items() if isinstance(each, tuple)]):
        return evaluate([tree], columns)[0]
    with np.errstate(all="ignore"):
        return Evaluator(EXACT, call=call).value(tree, columns)[0]
