"""A value in many digits, for the few points at which floats lose too many."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from sim.expressions.calculator import Calculator, converted, in_floats, unsettled
from sim.expressions.evaluator import EXACT, Call, Columns, Evaluator
from sim.expressions.landmarks import without_ties
from sim.expressions.operations import Operations, Primitives, choose_one, operations
from sim.expressions.panels import joined
from sim.expressions.roots import ABSOLUTE, MOST_STEPS, RELATIVE
from sim.expressions.rounding import ULP
from sim.expressions.tree import Node

_FEWEST_DIGITS = 50
_INTEGRAL_DIGITS, _INTEGRAL_ERROR, _USUAL_NODES = 32, 1e-18, 100
# Beyond so many binary places of magnitude, single operations would take seconds.
_WIDEST, _HIGHEST_POWER = 20_000, 1e18


@cache
def _context(digits: int) -> Any:
    import mpmath

    context = mpmath.mp.clone()
    context.dps = digits
    return context


def _power(base: Any, exponent: Any) -> Any:
    if abs(exponent) > _HIGHEST_POWER:
        raise OverflowError
    return base**exponent


@cache
def _operations(digits: int) -> Operations:
    mp = _context(digits)
    return operations(
        Primitives(mp, operator.truediv, _power, mp.gamma, mp.ncdf, min, max, choose_one)
    )


def precisely(tree: Node, point: Columns, call: Call | None = None, nudge: int = 0) -> float:
    """The value for these floats, which is rounded to a float only at the end.

    With a `nudge` of 1 or -1, each input that is no whole number or short decimal is moved by a
    few places of a float, and fewer digits are used. That shows how much the inputs decide.
    """
    inputs = [node.value for node in tree.walk() if node.kind == "number"]
    for each in point.values():
        inputs += each if isinstance(each, tuple) else [each]
    # Enough for the fourth power of the smallest input to be told from 0, beside 1.
    smallest = min([1.0, *(abs(each) for each in inputs if abs(each) > 0)])
    digits = _FEWEST_DIGITS + 20 * math.ceil(-math.log10(smallest) / 5)
    calculator = _PreciseCalculator(digits if nudge else digits + 20, nudge, call)
    return float(calculator.value(tree, converted(point, calculator.read)))


class _PreciseCalculator(Calculator):
    def __init__(self, digits: int, nudge: int, call: Call | None) -> None:
        super().__init__(call)
        self._mp, self.operations, self._nudge = _context(digits), _operations(digits), nudge

    def read(self, number: Any) -> Any:
        """The decimal that a float was written as, with the nudge. So 1e24 is 1e12 squared."""
        number = float(number)
        exact = self._mp.mpf(repr(number))
        if not self._nudge or number.is_integer() or float(f"{number:.12g}") == number:
            return exact
        # Equal inputs stay equal, and unequal ones move by unequal shares.
        places = 2 + 6 * (abs(number) ** 0.5 * 1e6 % 1)
        return exact + exact * (self._nudge * places * ULP)

    def apply(self, kind: str, values: Sequence[Any]) -> Any:
        """The result of one operation, which may be infinite or NaN."""
        mp = self._mp
        try:
            found = mp.mpf(self.operations[kind](*map(mp.convert, values)))
        except (ArithmeticError, ValueError, TypeError):  # The last is for a complex result.
            return mp.mpf(in_floats(kind, values))
        if not mp.isfinite(found) or (found and abs(mp.mag(found)) > _WIDEST):
            return mp.mpf(in_floats(kind, values))
        return found

    def over_a_range(self, node: Node, names: Columns, low: Any, high: Any) -> Any:
        """An integral or a root. The floats say where to look, and mpmath gives the digits."""
        body, name = node.parts[0], node.parts[1].value
        if node.kind == "integral":
            body = without_ties(body, name)

        def function(place: Any) -> Any:
            return self.unbounded(body, {**names, name: self._mp.mpf(place)})

        if node.kind == "root":
            return self._root(node, function, low, high)
        if low == high:
            return self._mp.zero
        area = self._area(node, function, self._edges(node, names, *sorted([low, high])))
        return area if low < high else -area

    def _edges(self, node: Node, names: Columns, low: Any, high: Any) -> list[Any]:
        limits = (Node("number", node.place, value=float(each)) for each in (low, high))
        fixed = node.with_parts(*node.parts[:2], *limits)
        overflows: list[str] = []
        with np.errstate(all="ignore", over="call", call=lambda kind, _: overflows.append(kind)):
            areas = Evaluator(EXACT, call=self._call).areas(fixed, converted(names, float))[0]
        panels = joined(areas.panels)
        # More digits mend an overflow, but no other reason for which the floats found nothing.
        if not len(panels.low) or (np.isnan(areas.value[0]) and not overflows):
            raise unsettled(node)
        return [low, *map(self._mp.mpf, sorted(panels.low.tolist())[1:]), high]

    def _area(self, node: Node, function: Callable[[Any], Any], edges: Sequence[Any]) -> Any:
        rules, mp = _context(_INTEGRAL_DIGITS), self._mp

        def over(low: Any, high: Any, scale: Any, method: str, degree: int) -> Any:
            # mpmath's tolerance is absolute, and its nodes are dense only around 0.
            def folded(share: Any) -> Any:
                offset = (high - low) * mp.mpf(share) / 2
                both = function(low + offset) + function(high - offset)
                return rules.mpf(both * (high - low) / (2 * scale))

            return rules.quad(folded, [0, 1], method=method, maxdegree=degree, error=True)

        panels = list(pairwise(edges))
        self.afford(node, len(panels) * node.parts[0].size * _USUAL_NODES)
        samples = ((b - a) * function(a + (b - a) * e) for a, b in panels for e in (0.23, 0.71))
        scale = sum(map(abs, samples)) or mp.one
        if not mp.isfinite(scale):
            raise unsettled(node)
        total = mp.zero
        for low, high in panels:
            area, error = over(low, high, scale, "gauss-legendre", 4)
            if not error < 1e-30:
                area, error = over(low, high, scale, "tanh-sinh", 6)
            if not (error < _INTEGRAL_ERROR and rules.isfinite(area)):
                raise unsettled(node)
            total += mp.mpf(area) * scale
        return total

    def _root(self, node: Node, function: Callable[[Any], Any], low: Any, high: Any) -> Any:
        from scipy.optimize import brentq

        ends = float(low), float(high)
        if function(ends[0]) * function(ends[1]) > 0:
            raise node.fault("the body has the same sign at both ends; widen the range")
        settings = {"xtol": ABSOLUTE, "rtol": RELATIVE, "maxiter": MOST_STEPS, "disp": False}
        root = self._mp.mpf(brentq(lambda x: float(function(x)), *ends, **settings))
        # One step along a secant doubles the digits, unless the body jumps or ends here.
        near = root + RELATIVE * abs(root) * math.copysign(1, low + high - 2 * root)
        here = function(root)
        rise = function(near) - here
        is_smooth = abs(here) < 4 * abs(rise) < math.inf
        return root - here * (near - root) / rise if is_smooth else root
