"""The derivatives of a tree that is a polynomial in one variable."""

import math
from itertools import zip_longest

from sim.expressions.tree import Node, make, number, symbol

_HIGHEST_DEGREE, _LARGEST_TREE = 12, 2000
_ZERO, _ONE = number(0), number(1)


def derivatives(tree: Node, variable: str) -> list[Node]:
    """Those that still vary, from the straight line up. There are none if it is no polynomial.

    By Rolle's theorem, each only rises or only falls between the zeros of the one before it.
    """
    coefficients = _coefficients(tree, variable) or []
    found = []
    for order in reversed(range(1, len(coefficients) - 1)):
        total = _ZERO
        for power in reversed(range(order, len(coefficients))):
            term = _times(number(math.perm(power, order)), coefficients[power])
            total = _plus(_times(total, symbol(variable)), term)
        found.append(total)
    return found


def _coefficients(node: Node, variable: str) -> list[Node] | None:
    """From the constant up; None if it is no polynomial, or too large a one."""
    if variable not in node.names:
        return [node]
    if node.kind == "name":
        return [_ZERO, _ONE]
    if node.kind not in ("+", "-", "*", "/", "^", "negate"):
        return None
    left = _coefficients(node.parts[0], variable)
    right = [_ONE] if node.kind == "negate" else _coefficients(node.parts[1], variable)
    if left is None or right is None:
        return None
    match node.kind:
        case "negate":
            return [make("negate", each) for each in left]
        case "+" | "-":
            return [make(node.kind, *pair) for pair in zip_longest(left, right, fillvalue=_ZERO)]
        case "*":
            return _product(left, right)
        case "/" if len(right) == 1:
            return [make("/", each, right[0]) for each in left]
        case "^" if node.parts[1].kind == "number":
            return _power(left, node.parts[1].value)
    return None


def _power(base: list[Node], exponent: float) -> list[Node] | None:
    if exponent not in range(_HIGHEST_DEGREE + 1):
        return None
    found: list[Node] | None = [_ONE]
    for _ in range(int(exponent)):
        found = _product(found, base) if found else None
    return found


def _product(left: list[Node], right: list[Node]) -> list[Node] | None:
    found = [_ZERO] * (len(left) + len(right) - 1)
    for first, one in enumerate(left):
        for second, other in enumerate(right):
            found[first + second] = _plus(found[first + second], _times(one, other))
    is_small = len(found) <= _HIGHEST_DEGREE + 1 and sum(e.size for e in found) <= _LARGEST_TREE
    return found if is_small else None


def _plus(one: Node, other: Node) -> Node:
    if _ZERO in (one, other):
        return other if one == _ZERO else one
    return make("+", one, other)


def _times(one: Node, other: Node) -> Node:
    if _ZERO in (one, other):
        return _ZERO
    if _ONE in (one, other):
        return other if one == _ONE else one
    return make("*", one, other)
