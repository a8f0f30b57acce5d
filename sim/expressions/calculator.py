"""The value of an expression as one number, or the operation at which it has none."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sim.expressions.evaluator import EXACT, Call, Columns, Evaluator
from sim.expressions.operations import ON_ARRAYS, ON_FLOATS, ONE_ENTRY, entries_of
from sim.expressions.tree import BINDERS, ExpressionError, Node

MOST_WORK = 300_000
"""The most operations that a calculator takes on."""

_TOO_LARGE = "the result is too large to be a number; look for a mistake"
_TRIED_SHARES = 17


class OutOfReachError(ExpressionError):
    """There may be a value, but it cannot be found: it takes too much work, or does not settle."""


class Calculator:
    """Values trees in floats. All that one calculator does counts against the same limit."""

    operations = ON_FLOATS

    def __init__(self, call: Call | None = None) -> None:
        self._call, self._work = call, 0
        # The operation that made the latest infinity from finite numbers, and those numbers.
        self._infinite: tuple[Node, Sequence[Any]] | None = None

    def value(self, node: Node, names: Columns) -> Any:
        """A finite number. Anything else raises `ExpressionError` at the operation to blame."""
        found = self.unbounded(node, names)
        if abs(found) == math.inf:
            raise self._no_value(*self._infinite) if self._infinite else node.fault(_TOO_LARGE)
        return found

    def unbounded(self, node: Node, names: Columns) -> Any:
        """A number that may be infinite, as a part of an expression may be."""
        self._work += 1
        kind, parts = node.kind, node.parts
        if kind == "number":
            return self.read(node.value)
        if kind == "name":
            return names[node.value]
        if self._work > MOST_WORK:
            self.afford(node, 0)
        if kind not in self.operations:
            return self._structure(node, names)
        # What a condition passes over need not have a value.
        if kind == "where":
            return self.unbounded(parts[1 if self.unbounded(parts[0], names) else 2], names)
        values = [self.unbounded(parts[0], names)]
        if kind in ("and", "or") and bool(values[0]) == (kind == "or"):
            return self.apply(kind, [values[0], 0.0])
        for part in parts[1:]:
            values.append(self.unbounded(part, names))
        found = self.apply(kind, values)
        if not -math.inf < found < math.inf:
            self._note(node, values, found)
        return found

    def afford(self, node: Node, work: float) -> None:
        """Raise `OutOfReachError` if so many more operations would pass the limit."""
        if self._work + work > MOST_WORK:
            raise OutOfReachError(node.place, "it takes too many operations; simplify it")

    def read(self, number: Any) -> Any:
        """A float as this calculator's kind of number."""
        return float(number)

    def apply(self, kind: str, values: Sequence[Any]) -> Any:
        """The result of one operation, which may be infinite or NaN."""
        try:
            return float(self.operations[kind](*values))
        except (ArithmeticError, ValueError):
            return in_floats(kind, values)

    def entry(self, node: Node, names: Columns) -> Node:
        """The tree that an "entry" picks from its list."""
        entries = entries_of(node)
        return entries[self._place(node, names, len(entries))]

    def over_a_range(self, node: Node, names: Columns, low: Any, high: Any) -> Any:
        """An integral or a root."""
        found = float(self.at_one_point(node, names))
        if not math.isnan(found):
            return found
        body, name = node.parts[0], node.parts[1].value
        if node.kind == "root":
            ends = [self.unbounded(body, {**names, name: end}) for end in (low, high)]
            if min(ends) > 0 or max(ends) < 0:
                span = f"{float(low):g} and {float(high):g}"
                raise node.fault(f"the body has the same sign at {span}; widen the range")
        for step in range(_TRIED_SHARES):
            place = low + (high - low) * (step + 0.5) / _TRIED_SHARES
            self.unbounded(body, {**names, name: place})
        if node.kind == "root":
            raise node.fault("the body has no value in a part of the range; narrow the range")
        raise unsettled(node)

    def at_one_point(self, node: Node, names: Columns) -> Any:
        """What the evaluator of many points gives in floats: a number, NaN or a list."""
        with np.errstate(all="ignore"):
            found = Evaluator(EXACT, call=self._call).value(node, converted(names, float))[0]
        if isinstance(found, tuple):
            return tuple(self.read(np.asarray(each).item()) for each in found)
        return self.read(np.asarray(found).item())

    def _structure(self, node: Node, names: Columns) -> Any:
        kind, parts = node.kind, node.parts
        if kind == "list":
            raise node.fault(ONE_ENTRY)
        if kind == "sum":
            first, last = (self._whole(end, names) for end in parts[2:])
            self.afford(node, last - first)
            counters = (self.read(each) for each in range(first, last + 1))
            values = [self.unbounded(parts[0], {**names, parts[1].value: e}) for e in counters]
            found = sum(values, self.read(0))
        elif kind in BINDERS:
            low, high = (self.value(end, names) for end in parts[2:])
            return self.over_a_range(node, names, low, high)
        elif kind == "entry" and parts[0].kind not in ("name", "call"):
            return self.unbounded(self.entry(node, names), names)
        elif kind == "entry":
            is_named = parts[0].kind == "name"
            entries = names[parts[0].value] if is_named else self.at_one_point(parts[0], names)
            if not isinstance(entries, tuple):
                entries_of(node)
            found = entries[self._place(node, names, len(entries))]
        else:
            found = self.at_one_point(node, names)
        if math.isnan(found):
            raise node.fault("it has no value for these numbers; check what it uses")
        return found

    def _place(self, entry: Node, names: Columns, count: int) -> int:
        place = self._whole(entry.parts[1], names)
        if not 1 <= place <= count:
            raise entry.fault(f"there is no entry {place:.6g}; they run from 1 to {count}")
        return place - 1

    def _whole(self, node: Node, names: Columns) -> int:
        value = float(self.value(node, names))
        nearest = ON_FLOATS["whole"](value) if math.isfinite(value) else math.nan
        if math.isnan(nearest):
            raise node.fault(f"{value:.10g} is not a whole number; round it with floor or ceil")
        return int(nearest)

    def _note(self, node: Node, values: Sequence[Any], found: Any) -> None:
        """Remember where an infinity arose, and refuse NaN."""
        is_first = all(abs(each) < math.inf for each in values)
        if is_first:
            self._infinite = node, values
        if math.isnan(found):
            raise self._no_value(*(self._infinite or (node, values)))

    def _no_value(self, node: Node, values: Sequence[Any]) -> ExpressionError:
        is_pole = node.kind in ("/", "^", "log") and 0 in values
        if math.isinf(in_floats(node.kind, values)) and not is_pole:
            return node.fault(_TOO_LARGE)
        numbers = (Node("number", node.place, value=float(f"{float(e):.6g}")) for e in values)
        return node.fault(f"{node.with_parts(*numbers)} has no value")


def in_floats(kind: str, values: Sequence[Any]) -> float:
    """One operation as arrays do it, which gives an infinity or NaN where others raise an error."""
    with np.errstate(all="ignore"):
        return float(ON_ARRAYS[kind](*map(float, values)))


def converted(names: Columns, convert: Callable[[Any], Any]) -> Columns:
    """The same numbers and lists, each number as another kind."""
    return {
        name: tuple(map(convert, each)) if isinstance(each, tuple) else convert(each)
        for name, each in names.items()
    }


def unsettled(integral: Node) -> ExpressionError:
    """The refusal of an integral that could not be found."""
    return OutOfReachError(
        integral.place,
        "the integral does not converge, has no value in a part of its range, or has too many "
        "kinks or swings to follow; check its body, or narrow its range",
    )
