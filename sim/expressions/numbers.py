"""The value of an expression as one number, within a limit on the work."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from sim.expressions.tree import BINDERS, COMPARISONS, Node

MOST_WORK = 300_000
"""The most operations for one value."""

# 3 × 0.1 is 0.3 to a comparison and to floor, as it is to the clock.
_TIE, _WHOLE = 1e-12, 1e-9


def _factorial(count: float) -> float:
    if count < 0:
        raise ValueError
    return math.gamma(count + 1)


def _pdf(score: float) -> float:
    return math.exp(-score * score / 2) / math.sqrt(2 * math.pi)


def _cdf(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2


_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "negate": operator.neg,
    "not": operator.not_,
    "abs": abs,
    "min": min,
    "max": max,
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    "floor": lambda x: math.floor(x + min(_TIE * abs(x), 0.25)),
    "ceil": lambda x: math.ceil(x - min(_TIE * abs(x), 0.25)),
    "factorial": _factorial,
    "pdf": _pdf,
    "cdf": _cdf,
    "loss": lambda score: _pdf(score) - score * _cdf(-score),
}
COMPARE: dict[str, Callable[[Any, Any], Any]] = dict(
    zip(
        COMPARISONS,
        (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
        strict=True,
    )
)


class Calculator:
    """Values trees. All that one calculator does counts against the same limit.

    A result is always finite: anything else raises `ExpressionError` at the operation.
    """

    def __init__(self) -> None:
        self._work = 0

    def value(self, node: Node, names: Mapping[str, float]) -> float:
        self._work += 1
        kind, parts = node.kind, node.parts
        if self._work > MOST_WORK:
            raise node.fault(f"it takes over {MOST_WORK:,} operations; simplify it")
        if kind == "number":
            return float(node.value)
        if kind == "name":
            return names[node.value]
        if kind in ("and", "or"):
            first = bool(self.value(parts[0], names))
            return float(first if first == (kind == "or") else bool(self.value(parts[1], names)))
        if kind == "where":
            return self.value(parts[1 if self.value(parts[0], names) else 2], names)
        if kind == "entry":
            return self.value(self.entry(node, names), names)
        if kind == "list":
            raise node.fault("this is a list; take one entry of it, as in D[1]")
        if kind in BINDERS:
            return _finite(node, self._over_a_range(node, names))
        values = [self.value(part, names) for part in parts]
        if kind in COMPARE:
            left, right = values
            return float(COMPARE[kind](right if _tied(left, right) else left, right))
        try:
            return _finite(node, float(_OPERATIONS[kind](*values)))
        except OverflowError:
            return _finite(node, math.inf)
        except (ValueError, ZeroDivisionError):
            numbers = (Node("number", node.place, value=float(f"{each:.6g}")) for each in values)
            raise node.fault(f"{node.with_parts(*numbers)} has no value") from None

    def entry(self, node: Node, names: Mapping[str, float]) -> Node:
        entries = entries_of(node)
        place = self._whole(node.parts[1], names)
        if not 1 <= place <= len(entries):
            raise node.fault(f"there is no entry {place:.6g}; they run from 1 to {len(entries)}")
        return entries[place - 1]

    def _whole(self, node: Node, names: Mapping[str, float]) -> int:
        value = self.value(node, names)
        if abs(value - round(value)) > _WHOLE:
            raise node.fault(f"{value:.10g} is not a whole number; round it with floor or ceil")
        return round(value)

    def _over_a_range(self, node: Node, names: Mapping[str, float]) -> float:
        body, variable, *ends = node.parts

        def at(value: float) -> float:
            return self.value(body, {**names, variable.value: value})

        if node.kind == "sum":
            first, last = (self._whole(end, names) for end in ends)
            return sum(at(float(each)) for each in range(first, last + 1))
        low, high = (self.value(end, names) for end in ends)
        return (_integral if node.kind == "integral" else _root)(node, at, low, high)


def entries_of(node: Node) -> tuple[Node, ...]:
    """The list that an "entry" picks from."""
    if node.parts[0].kind != "list":
        raise node.fault("only a list has entries; for a product, write * and round brackets")
    return node.parts[0].parts


def _tied(left: float, right: float) -> bool:
    return abs(left - right) <= _TIE * abs(right)


def _finite(node: Node, value: float) -> float:
    if not math.isfinite(value):
        raise node.fault("the result is too large to be a number; look for a mistake")
    return value


def _integral(node: Node, function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.integrate import quad

    area, error, _, *trouble = quad(
        function, low, high, epsabs=0, epsrel=1e-12, limit=200, full_output=True
    )
    if trouble and not error <= 1e-9 * abs(area):
        size = quad(lambda x: abs(function(x)), low, high, full_output=True)[0]
        if not error <= 1e-9 * size:
            raise node.fault("the integral does not converge; split it where its body jumps")
    return float(area)


def _root(node: Node, function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    ends = function(low), function(high)
    if min(ends) > 0 or max(ends) < 0:
        raise node.fault(f"the body has the same sign at {low:g} and {high:g}; widen the range")
    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=3000, disp=False))
