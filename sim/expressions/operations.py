"""What each operation means. It is defined once, for floats, for arrays and for many digits.

An infinity may pass through an expression, so that min(1 / 0, 5) is 5. NaN stands for no value,
and spreads to all that needs it.
"""

import math
import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from sim.expressions.tree import COMPARISONS, Node

Values = Any
"""A number or an array."""

Operations = Mapping[str, Callable[..., Values]]

COMPARE: dict[str, Callable[[Any, Any], Any]] = dict(
    zip(
        COMPARISONS,
        (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
        strict=True,
    )
)
SWITCHING = frozenset({*COMPARE, "min", "max", "abs", "floor", "ceil"})
"""The operations that have kinks or jumps."""

ONE_ENTRY = "this is a list; take one entry of it, as in D[1]"

# 3 × 0.1 is 0.3 to a comparison and to floor, as it is to the clock.
_TIE, _WHOLE = 1e-12, 1e-9


class Primitives(NamedTuple):
    """What one kind of number brings with it. `library` has exp, log, floor, pi and their like."""

    library: Any
    divide: Callable[..., Values]
    power: Callable[..., Values]
    gamma: Callable[..., Values]
    cdf: Callable[..., Values]
    minimum: Callable[..., Values]
    maximum: Callable[..., Values]
    choose: Callable[..., Values]


def operations(primitives: Primitives) -> Operations:
    """Each kind of node as a function of its parts' values. "whole" is for counts and entries."""
    library, divide, power, gamma, cdf, minimum, maximum, choose = primitives
    root_of_two_pi = library.sqrt(2 * library.pi)

    def given(needed: Values, value: Values) -> Values:
        return choose(library.isnan(needed), math.nan, value)

    def raised(base: Values, exponent: Values) -> Values:
        if isinstance(exponent, float) and abs(exponent) > 0:
            return power(base, exponent)
        # Otherwise NaN^0 and 1^NaN would be 1.
        return given(minimum(base, exponent), power(base, exponent))

    def compare(test: Callable[[Any, Any], Any], left: Values, right: Values) -> Values:
        is_tied = abs(left - right) < _TIE * abs(right)
        return given(minimum(left, right), test(choose(is_tied, right, left), right))

    def where(condition: Values, chosen: Values, other: Values) -> Values:
        return given(condition, choose(condition != 0, chosen, other))

    def pdf(score: Values) -> Values:
        return library.exp(-score * score / 2) / root_of_two_pi

    def whole(value: Values) -> Values:
        nearest = library.floor(value + 0.5)
        return choose(abs(value - nearest) <= _WHOLE, nearest, math.nan)

    return {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": divide,
        "^": raised,
        "negate": operator.neg,
        "abs": abs,
        **{name: getattr(library, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
        "min": lambda *values: reduce(minimum, values),
        "max": lambda *values: reduce(maximum, values),
        "floor": lambda x: library.floor(x + minimum(_TIE * abs(x), 0.25)),
        "ceil": lambda x: library.ceil(x - minimum(_TIE * abs(x), 0.25)),
        "whole": whole,
        "factorial": lambda n: choose(n > -1, gamma(n + 1), math.nan),
        "pdf": pdf,
        "cdf": cdf,
        "loss": lambda score: pdf(score) - score * cdf(-score),
        **{sign: partial(compare, test) for sign, test in COMPARE.items()},
        "where": where,
        "not": lambda a: where(a, 0.0, 1.0),
        "and": lambda a, b: where(a, where(b, 1.0, 0.0), 0.0),
        "or": lambda a, b: where(a, 1.0, where(b, 1.0, 0.0)),
    }


def choose_one(condition: bool, chosen: Values, other: Values) -> Values:
    """`numpy.where` for single numbers."""
    return chosen if condition else other


def entries_of(node: Node) -> tuple[Node, ...]:
    """The list that an "entry" picks from."""
    if node.parts[0].kind != "list":
        raise node.fault("only a list has entries; for a product, write * and round brackets")
    return node.parts[0].parts


def pick(entries: Values, place: Values) -> Values:
    """The entry at each place, counted from 1, or NaN. Entries are numbers, or arrays too."""
    if isinstance(place, float) and place.is_integer() and 1 <= place <= len(entries):
        return entries[int(place) - 1]
    place = ON_ARRAYS["whole"](place)
    rows = np.where((place >= 1) & (place <= len(entries)), place, 0).astype(int)
    if all(isinstance(each, float) for each in entries):
        return np.array([math.nan, *entries])[rows]
    table = np.stack(np.broadcast_arrays(math.nan, *entries, rows)[:-1])
    return np.take_along_axis(table, np.broadcast_to(rows, table.shape[1:])[None], axis=0)[0]


def _special(name: str, values: Values) -> Values:
    from scipy import special

    return getattr(special, name)(values)


def _cdf(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2


ON_FLOATS = operations(
    Primitives(math, operator.truediv, math.pow, math.gamma, _cdf, min, max, choose_one)
)
"""These take no NaN. Where one raises an error, `ON_ARRAYS` says whether it is infinite or NaN."""

ON_ARRAYS = operations(
    Primitives(
        np,
        np.divide,
        np.power,
        partial(_special, "gamma"),
        partial(_special, "ndtr"),
        np.minimum,
        np.maximum,
        np.where,
    )
)
"""The caller must turn off NumPy's warnings."""
