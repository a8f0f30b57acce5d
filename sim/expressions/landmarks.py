"""What an integral's tree says of where its body may have a kink, a pole or a narrow peak."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from sim.expressions.operations import COMPARE, SWITCHING
from sim.expressions.polynomials import derivatives
from sim.expressions.tree import BINDERS, Node, make, number, renamed, substituted


class Landmark(NamedTuple):
    """A part of the body to follow along the range.

    By `kind`, the range is cut where the `tree` passes "zero" or a "whole" number. If it is
    "steep", it may change by `span` in one panel, as long as its size is below `reach`. If it is a
    "sum", each summand has the `inner` landmarks.
    """

    kind: str
    tree: Node
    is_monotone: bool = False
    span: float = math.inf
    reach: float = math.inf
    inner: tuple["Landmark", ...] = ()


# How far an argument may move in a panel, so that no product of such factors can hide a peak
# between two nodes; and the size beyond which the function is flat, or overflows.
_EXPONENT, _SCORE, _COUNT, _ANGLE = (200.0, 745.0), (20.0, 38.5), (40.0, 171.0), (6.0, math.inf)
STEEP = {"exp": _EXPONENT, "pdf": _SCORE, "cdf": _SCORE, "loss": _SCORE, "factorial": _COUNT}
# Inside a landmark that is scanned, a factor must change less, so that the scan can follow it.
_FINER = 8
MILD_POWER, _ZERO = 100, number(0)
# Each of these only rises or only falls, between its own landmarks.
_MONOTONE = ("+", "-", "*", "/", "^", "negate", "exp", "log", "sqrt", "cdf", "abs", "min", "max")


@lru_cache(maxsize=512)
def landmarks_of(body: Node, variable: str) -> tuple[Landmark, ...]:
    """The innermost come first, so each is smooth in the panels that the earlier ones leave."""
    return tuple(dict.fromkeys(_landmarks(body, variable, is_scanned=False)))


@lru_cache(maxsize=512)
def without_ties(body: Node, variable: str) -> Node:
    """The body with no allowance for rounding at its jumps, which would shift each of them.

    What has another switch inside may rest at a tie over a whole stretch, and keeps the allowance.
    """
    if variable not in body.names or not body.parts:
        return body
    plain = body.with_parts(*[without_ties(part, variable) for part in body.parts])
    if body.kind not in (*COMPARE, "floor", "ceil"):
        return plain
    inside = (node for part in body.parts for node in part.walk())
    if any(node.kind in SWITCHING and variable in node.names for node in inside):
        return plain
    # The allowance is a share of a comparison's right side, so 0 has none.
    if body.kind in COMPARE:
        return make(body.kind, make("-", *body.parts), _ZERO)
    excess = make("-", body.parts[0], body)
    if body.kind == "floor":
        return make("-", body, make("<", excess, _ZERO))
    return make("+", body, make(">", excess, _ZERO))


def _landmarks(node: Node, variable: str, is_scanned: bool) -> Iterator[Landmark]:
    """`is_scanned` says that the node lies inside a landmark that may rise and fall."""
    if variable not in node.names:
        return
    if node.kind in BINDERS:
        yield from _of_binder(renamed(node, [variable]), variable, is_scanned)
        return
    own = [
        each._replace(is_monotone=_is_monotone(each.tree, variable))
        for each in _of_operation(node, variable, is_scanned)
        if variable in each.tree.names
    ]
    scans = not all(each.is_monotone for each in own)
    for place, part in enumerate(node.parts):
        is_numerator = node.kind == "/" and place == 0
        yield from _landmarks(part, variable, is_scanned or (scans and not is_numerator))
    for each in own:
        if not each.is_monotone:
            # Between its turning points, a scan of a polynomial can miss nothing.
            slopes = derivatives(each.tree, variable)
            yield from (Landmark("zero", slope, is_monotone=True) for slope in slopes)
        yield each


def _of_operation(node: Node, variable: str, is_scanned: bool) -> Iterator[Landmark]:
    kind, parts = node.kind, node.parts
    if kind in (*COMPARE, "min", "max"):
        for pair in combinations(parts, 2):
            yield from _zeros(make("-", *pair))
    elif kind in ("floor", "ceil"):
        yield Landmark("whole", parts[0])
    elif kind in ("abs", "log", "sqrt"):
        yield from _zeros(parts[0])
    elif kind == "/":
        yield from _zeros(parts[1])
    elif kind == "^":
        yield from _of_power(*parts, variable=variable)
    elif kind in STEEP:
        span, reach = STEEP[kind]
        yield _steep(parts[0], (span / _FINER if is_scanned else span, reach))
    elif kind in ("sin", "cos") and is_scanned:
        yield _steep(parts[0], _ANGLE)


def _zeros(node: Node) -> Iterator[Landmark]:
    """A product is followed factor by factor, lest a steep one hide another's roots."""
    kind, parts = node.kind, node.parts
    if kind == "-" and _ZERO in parts:
        yield from _zeros(parts[1] if parts[0] == _ZERO else parts[0])
    elif kind in ("*", "/", "negate"):
        for part in parts:
            yield from _zeros(part)
    elif kind not in ("^", "sqrt", "abs", "exp", "pdf", "cdf"):  # These add no new zeros.
        yield Landmark("zero", node)


def _of_power(base: Node, exponent: Node, *, variable: str) -> Iterator[Landmark]:
    yield from _zeros(base)
    if exponent.kind == "number" and abs(exponent.value) <= MILD_POWER:
        return
    size = make("abs", base)
    if variable not in exponent.names:
        # Near a base of 0 the logarithm has no bound, and the power hides nothing.
        size = make("min", make("max", size, number(0.5)), number(2))
    yield _steep(make("*", exponent, make("log", size)), _EXPONENT)


def _of_binder(node: Node, variable: str, is_scanned: bool) -> Iterator[Landmark]:
    body, own, *limits = node.parts
    for limit in limits:
        yield from _landmarks(limit, variable, is_scanned)
    if node.kind == "sum":
        inner = dict.fromkeys(_landmarks(body, variable, is_scanned))
        if any(own.value in each.tree.names for each in inner):
            yield Landmark("sum", node, inner=tuple(inner))
        else:
            yield from inner
        return
    # An integral bends where a landmark of its body passes one of its limits.
    for place in limits if node.kind == "integral" else [node]:
        yield from _landmarks_at(body, own.value, place, variable, is_scanned)


def _landmarks_at(
    body: Node, name: str, place: Node, variable: str, is_scanned: bool
) -> Iterator[Landmark]:
    """Those of an inner body, when its own variable `name` is at this `place`."""
    found = (each for key in (name, variable) for each in _landmarks(body, key, is_scanned))
    for each in dict.fromkeys(found):
        moved = _substituted(each, name, place, variable)
        if variable in moved.tree.names:
            yield moved


def _substituted(landmark: Landmark, name: str, place: Node, variable: str) -> Landmark:
    tree = substituted(landmark.tree, {name: place})
    if landmark.kind == "sum":
        inner = dict.fromkeys(_landmarks(tree.parts[0], variable, is_scanned=False))
        return landmark._replace(tree=tree, inner=tuple(inner))
    return landmark._replace(tree=tree, is_monotone=_is_monotone(tree, variable))


def _steep(tree: Node, limits: tuple[float, float]) -> Landmark:
    return Landmark("steep", tree, span=limits[0], reach=limits[1])


def _is_monotone(node: Node, variable: str) -> bool:
    """It surely is if the variable stands in it once, under monotone operations only."""
    if node.kind == "name":
        return True
    users = [part for part in node.parts if variable in part.names]
    if node.kind not in _MONOTONE or len(users) != 1:
        return False
    is_divisor = node.kind == "/" and users[0] is node.parts[1]
    return not is_divisor and _is_monotone(users[0], variable)
