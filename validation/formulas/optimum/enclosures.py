"""Interval arithmetic: limits on a tree's value and on its slopes, over many boxes at once.

Rounding is not directed, so the limits are as good as floats are. mpmath's intervals are exact, but
take one box at a time. The caller must turn off NumPy's warnings.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from sim.expressions.operations import ON_ARRAYS, Values
from sim.expressions.tree import BINDERS, COMPARISONS, Node

Interval = tuple[Values, Values]
"""The least and the greatest. They are NaN where a box has no value at all."""

STEEP = 1e150
"""Stands for infinity, as the slope of a jump does, but gives 0 when it is multiplied by 0."""

_FLAT = (0.0, 0.0)
_OPAQUE = (*BINDERS, "call", "factorial")


class Enclosure(NamedTuple):
    """`slope` has one more axis than `value`: the first, with an entry for each decision."""

    value: Interval
    slope: Interval = _FLAT


def can_enclose(tree: Node) -> bool:
    """Whether it is free of integrals, roots, algorithms, and sums of an unknown length."""
    return not any(node.kind in _OPAQUE for node in tree.walk())


def exactly(value: Values) -> Enclosure:
    """A value that is the same all over a box."""
    return Enclosure((value, value))


def enclose(tree: Node, boxes: Mapping[str, Enclosure]) -> Enclosure:
    """The limits hold at every point of a box at which the tree has a value."""
    kind = tree.kind
    if kind == "number":
        return exactly(np.float64(tree.value))
    if kind == "name":
        return boxes[tree.value]
    if kind == "entry":
        entries = [enclose(each, boxes) for each in tree.parts[0].parts]
        return _entry(entries, enclose(tree.parts[1], boxes))
    parts = [enclose(each, boxes) for each in tree.parts]
    if kind in COMPARISONS:
        return _steps(_compared(kind, parts[0].value, parts[1].value))
    if kind in ("where", "not", "and", "or"):
        return _logic(kind, parts)
    if kind in ("floor", "ceil"):
        return _steps(_rising(kind, parts[0].value))
    if kind == "min":
        return reduce(_least, parts)
    if kind == "max":
        return _negative(reduce(_least, map(_negative, parts)))
    if kind == "negate":
        return _negative(parts[0])
    return _arithmetic(kind, *parts) if len(parts) == 2 else _function(kind, parts[0])


def truth_of(condition: Enclosure) -> tuple[Values, Values]:
    """Whether it holds all over each box, and whether it may hold somewhere in it."""
    low, high = condition.value
    return (low > 0) | (high < 0), (low < 0) | (high > 0)


def _arithmetic(kind: str, left: Enclosure, right: Enclosure) -> Enclosure:
    if kind in ("+", "-"):
        right = right if kind == "+" else _negative(right)
        return Enclosure(_plus(left.value, right.value), _plus(left.slope, right.slope))
    if kind == "*":
        slope = _plus(_times(left.slope, right.value), _times(right.slope, left.value))
        return Enclosure(_times(left.value, right.value), slope)
    if kind == "/":
        inverse = _inverse(right.value)
        value = _times(left.value, inverse)
        slope = _plus(left.slope, _minus(_times(right.slope, value)))
        return Enclosure(value, _times(slope, inverse))
    exponent = right.value[0]
    if right.slope is _FLAT and np.ndim(exponent) == 0:
        factor = _times(_power(left.value, exponent - 1), (exponent, exponent))
        return Enclosure(_power(left.value, exponent), _times(left.slope, factor))
    found = _function("exp", _arithmetic("*", right, _function("log", left)))
    # A negative number has a power at whole exponents only.
    return _chosen(left.value[0] < 0, _steps((-STEEP, STEEP)), found)


def _function(kind: str, inner: Enclosure) -> Enclosure:
    low, high = given = inner.value
    match kind:
        case "exp":
            value = factor = _rising(kind, given)
        case "log":
            given = np.maximum(low, 0.0), np.where(high < 0, np.nan, high)
            value = np.maximum(np.log(given[0]), -STEEP) + 0 * np.sign(given[1]), np.log(given[1])
            factor = _inverse(given)
        case "sqrt":
            return _arithmetic("^", inner, exactly(0.5))
        case "abs":
            value, factor = _size(given), (np.where(low < 0, -1, 1), np.where(high > 0, 1, -1))
        case "cdf":
            value, factor = _rising(kind, given), _bell(given)
        case "pdf":
            value = _bell(given)
            factor = _times(_minus(given), value)
        case "loss":
            value, factor = _rising(kind, (high, low)), _minus(_rising("cdf", _minus(given)))
        case _:
            start = -math.pi / 2 if kind == "sin" else 0.0
            value, factor = _cosine(given, start), _cosine(given, start + math.pi / 2)
    return Enclosure(value, _times(inner.slope, factor))


def _logic(kind: str, parts: list[Enclosure]) -> Enclosure:
    true, false = exactly(1.0), exactly(0.0)
    if kind == "where":
        return _where(*parts)
    if kind == "not":
        return _steps(_where(parts[0], false, true).value)
    second = _where(parts[1], true, false)
    branches = (second, false) if kind == "and" else (true, second)
    return _steps(_where(parts[0], *branches).value)


def _where(condition: Enclosure, chosen: Enclosure, other: Enclosure) -> Enclosure:
    surely, perhaps = truth_of(condition)
    either = _steps(_hull(chosen.value, other.value))
    return _chosen(surely, chosen, _chosen(perhaps, either, other))


def _entry(entries: list[Enclosure], place: Enclosure) -> Enclosure:
    low, high = place.value
    found = exactly(np.nan)
    for count, entry in enumerate(entries, 1):
        either = _chosen(high - low < 0.5, entry, _steps(_hull(found.value, entry.value)))
        found = _chosen((low - 1e-9 <= count) & (count <= high + 1e-9), either, found)
    return found


def _least(one: Enclosure, other: Enclosure) -> Enclosure:
    both = Enclosure(one.value, _hull(one.slope, other.slope))
    second = _chosen(other.value[1] <= one.value[0], other, both)
    slope = _chosen(one.value[1] <= other.value[0], one, second).slope
    low, high = map(np.minimum, one.value, other.value)
    return Enclosure((low, high), slope)


def _compared(sign: str, left: Interval, right: Interval) -> Interval:
    if sign in ("==", "!="):
        low, high = map(np.minimum, _compared("<=", left, right), _compared(">=", left, right))
        return (low, high) if sign == "==" else (1 - high, 1 - low)
    ends = ON_ARRAYS[sign](left[0], right[1]), ON_ARRAYS[sign](left[1], right[0])
    return np.minimum(*ends), np.maximum(*ends)


def _chosen(condition: Values, one: Enclosure, other: Enclosure) -> Enclosure:
    value, slope = (
        (np.where(condition, first[0], second[0]), np.where(condition, first[1], second[1]))
        for first, second in zip(one, other, strict=True)
    )
    return Enclosure(value, slope)


def _steps(value: Interval) -> Enclosure:
    steepest = np.where(value[0] < value[1], STEEP, 0.0)
    return Enclosure(value, (-steepest, steepest))


def _negative(given: Enclosure) -> Enclosure:
    return Enclosure(_minus(given.value), _minus(given.slope))


def _minus(given: Interval) -> Interval:
    return given if given is _FLAT else (-given[1], -given[0])


def _plus(one: Interval, other: Interval) -> Interval:
    if one is _FLAT or other is _FLAT:
        return other if one is _FLAT else one
    return one[0] + other[0], one[1] + other[1]


def _times(one: Interval, other: Interval) -> Interval:
    if one is _FLAT:
        return _FLAT
    # Most factors are single numbers, which need half the products.
    firsts, seconds = (each[:1] if each[0] is each[1] else each for each in (one, other))
    products = [first * second for first in firsts for second in seconds]
    return reduce(np.fmin, products), reduce(np.fmax, products)


def _inverse(given: Interval) -> Interval:
    low, high = given
    return (
        np.where((low < 0) & (high >= 0), -STEEP, np.minimum(np.divide(1, high), STEEP)),
        np.where((low <= 0) & (high >= 0), STEEP, np.divide(1, low)),
    )


def _power(base: Interval, exponent: float) -> Interval:
    if exponent < 0:
        return _inverse(_power(base, -exponent))
    low, high = _size(base) if exponent % 2 == 0 else base
    if exponent % 1:
        low = np.where(high < 0, np.nan, np.maximum(low, 0.0))
    return np.power(low, exponent), np.power(high, exponent)


def _rising(kind: str, given: Interval) -> Interval:
    return ON_ARRAYS[kind](given[0]), ON_ARRAYS[kind](given[1])


def _hull(one: Interval, other: Interval) -> Interval:
    return np.fmin(one[0], other[0]), np.fmax(one[1], other[1])


def _size(given: Interval) -> Interval:
    low, high = given
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def _bell(given: Interval) -> Interval:
    nearest, farthest = _size(given)
    return _rising("pdf", (farthest, nearest))


def _cosine(given: Interval, shift: float) -> Interval:
    low, high = ((each + shift) / (2 * math.pi) for each in given)
    ends = np.cos(given[0] + shift), np.cos(given[1] + shift)
    return (
        np.where(np.floor(high - 0.5) >= low - 0.5, -1.0, np.minimum(*ends)),
        np.where(np.floor(high) >= low, 1.0, np.maximum(*ends)),
    )
