"""The values of a law at many points at once, and where it changes branch."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np

from sim.expressions.operations import ON_ARRAYS, ONE_ENTRY, SWITCHING, Values, entries_of, pick
from sim.expressions.tree import Node

__all__ = ["Function", "Switches", "Values", "as_function"]

Switches = list[tuple[Values, Values]]
"""Pairs of values. The expression is smooth as long as no pair changes order."""

Function = Callable[[Mapping[str, Values], Switches], Values]


def as_function(node: Node) -> Function:
    """It gives NaN where there is no value. The caller must turn off NumPy's warnings."""
    kind, value = node.kind, node.value
    if kind == "number":
        return lambda names, switches: value
    if kind == "name":
        return lambda names, switches: names[value]
    if kind == "list":
        raise node.fault(ONE_ENTRY)
    if kind == "entry":
        with np.errstate(all="ignore"):
            entries = [float(as_function(each)({}, [])) for each in entries_of(node)]
        place = as_function(node.parts[1])
        return lambda names, switches: pick(entries, place(names, switches))
    parts = [as_function(part) for part in node.parts]
    if kind in SWITCHING:
        return lambda names, switches: _switch(kind, [p(names, switches) for p in parts], switches)
    operation = ON_ARRAYS[kind]
    if len(parts) == 2:
        left, right = parts
        return lambda names, switches: operation(left(names, switches), right(names, switches))
    return lambda names, switches: operation(*[part(names, switches) for part in parts])


def _switch(kind: str, values: list[Values], switches: Switches) -> Values:
    found, first = ON_ARRAYS[kind](*values), values[0]
    if kind == "abs":
        switches.append((first, 0.0))
    elif kind in ("floor", "ceil"):
        step = found.flat[0] if kind == "floor" else found.flat[0] - 1
        switches += [(first, step), (first, step + 1)]
    else:
        switches += combinations(values, 2)
    return found
