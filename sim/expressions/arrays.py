"""The values of an expression at many points at once, and where it changes branch."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from sim.expressions.numbers import COMPARE, entries_of
from sim.expressions.tree import Node

Values = Any
"""A number or an array."""

Switches = list[tuple[Values, Values]]
"""Pairs of values. The expression is smooth as long as no pair changes order."""

Function = Callable[[Mapping[str, Values], Switches], Values]


def _factorial(count: Values) -> Values:
    from scipy.special import gamma

    return np.where(count >= 0, gamma(np.asarray(count, dtype=float) + 1), math.nan)


def _pdf(score: Values) -> Values:
    return np.exp(-np.square(score) / 2) / math.sqrt(2 * math.pi)


def _cdf(score: Values) -> Values:
    from scipy.special import ndtr

    return ndtr(score)


_SMOOTH: dict[str, Callable[..., Values]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    "factorial": _factorial,
    "pdf": _pdf,
    "cdf": _cdf,
    "loss": lambda score: _pdf(score) - score * _cdf(-score),
    # A branch that is not taken may have no value, but a condition must have one.
    "not": lambda a: _unless_undefined(a, a == 0),
    "and": lambda a, b: _unless_undefined(a, np.where(a != 0, np.sign(np.abs(b)), 0.0)),
    "or": lambda a, b: _unless_undefined(a, np.where(a != 0, 1.0, np.sign(np.abs(b)))),
    "where": lambda a, b, c: _unless_undefined(a, np.where(a != 0, b, c)),
}
SWITCHING = frozenset({*COMPARE, "min", "max", "abs", "floor", "ceil"})


def as_function(node: Node) -> Function:
    """It gives NaN where there is no value. The caller must turn off NumPy's warnings."""
    kind, value = node.kind, node.value
    if kind == "number":
        return lambda names, switches: value
    if kind == "name":
        return lambda names, switches: names[value]
    if kind == "list":
        raise node.fault("this is a list; take one entry of it, as in D[1]")
    if kind == "entry":
        entries = np.array([math.nan, *(each.value for each in entries_of(node))])
        place = as_function(node.parts[1])
        return lambda names, switches: _pick(entries, place(names, switches))
    parts = [as_function(part) for part in node.parts]
    if kind in SWITCHING:
        return lambda names, switches: _switch(kind, [p(names, switches) for p in parts], switches)
    operation = _SMOOTH[kind]
    if len(parts) == 2:
        left, right = parts
        return lambda names, switches: operation(left(names, switches), right(names, switches))
    return lambda names, switches: operation(*[part(names, switches) for part in parts])


def _unless_undefined(condition: Values, value: Values) -> Values:
    return np.where(np.isnan(condition), math.nan, value)


def _pick(entries: Values, place: Values) -> Values:
    whole = np.rint(place)
    known = (np.abs(place - whole) <= 1e-9) & (whole >= 1) & (whole < len(entries))
    return entries[np.where(known, whole, 0).astype(int)]


def _switch(kind: str, values: list[Values], switches: Switches) -> Values:
    first = values[0]
    if kind == "abs":
        switches.append((first, 0.0))
        return np.abs(first)
    if kind in ("floor", "ceil"):
        below = np.floor(first) if kind == "floor" else np.ceil(first) - 1
        step = below.flat[0]
        switches += [(first, step), (first, step + 1)]
        return below + (kind == "ceil")
    if kind in COMPARE:
        switches.append((first, values[1]))
        return _unless_undefined(np.minimum(*values), COMPARE[kind](*values))
    switches += combinations(values, 2)
    return reduce(np.minimum if kind == "min" else np.maximum, values)
