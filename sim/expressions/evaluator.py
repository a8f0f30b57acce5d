"""The value of an expression at many points at once, with a bound on its rounding error."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sim.expressions.integrals import Areas, Rule, integrate
from sim.expressions.operations import ON_ARRAYS, ONE_ENTRY, Values, pick
from sim.expressions.panels import repeated
from sim.expressions.roots import RELATIVE, find_roots
from sim.expressions.rounding import ULP, Rounded, error_of, is_exact
from sim.expressions.tree import Node

Columns = Mapping[str, Any]
"""For each name a number, or an array with one for each point. A list is a tuple of those."""

Call = Callable[[str, Sequence[Any]], Any]
"""Gives the value of a function that the file's reader supplies, from its name and arguments."""

# The most numbers in one array; the most values of a body for one point, and the most operations.
_COMFORTABLE, _MOST_VALUES, _MOST_WORK = 30_000, 20_000_000, 1_000_000_000


class Accuracy(NamedTuple):
    """The `rule` for integrals, and the share of a value by which `rounding` may move it."""

    rule: Rule
    rounding: float


EXACT = Accuracy(Rule(1 / 8, 1e-10, 20_000), 1e-11)
"""For a verdict, and for a scenario's numbers."""

ROUGH = Accuracy(Rule(1 / 4, 1e-4, 20_000), 1e-9)
"""For a search over a sum of terms."""

QUICK = Accuracy(Rule(1 / 4, 1e-4, 2_000), math.inf)
"""For signs and guesses. No error is bounded."""

QUICKEST = Accuracy(Rule(1 / 4, 1e-2, 256), math.inf)
"""To rule out one formula among thousands."""


class Evaluator:
    """Values trees at so many `points`, within a limit on the work. NaN stands for no value.

    The caller must turn off NumPy's warnings.
    """

    def __init__(self, accuracy: Accuracy, points: int = 1, call: Call | None = None) -> None:
        self._rule, self._points, self._call = accuracy.rule, points, call
        self.is_bounding = accuracy.rounding < math.inf
        self._work, self._rounds = 0.0, 1.0
        self._inexact: set[str] = set()

    def value(self, node: Node, scope: Columns) -> Rounded:
        """The error is 0 unless it `is_bounding`. A list gives a tuple of values and of errors."""
        kind = node.kind
        if kind == "number":
            return node.value, 0.0
        if kind == "name":
            found = scope[node.value]
            is_rounded = self.is_bounding and node.value in self._inexact
            return found, ULP / 2 * abs(found) if is_rounded else 0.0
        if kind not in ON_ARRAYS:
            return self._structure(node, scope)
        values: list[Values] = []
        errors: list[Values] = []
        has_condition = kind in ("where", "and", "or")
        for part in node.parts:
            if has_condition and values and not _is_needed(kind, len(values), values[0], errors[0]):
                value, error = 0.0, 0.0
            else:
                value, error = self.value(part, scope)
            if isinstance(value, tuple):
                raise part.fault(ONE_ENTRY)
            values.append(value)
            errors.append(error)
        found = ON_ARRAYS[kind](*values)
        return found, error_of(kind, found, values, errors) if self.is_bounding else 0.0

    def areas(self, node: Node, scope: Columns) -> tuple[Areas, tuple[int, ...]]:
        """An integral at each point, in one row; and the shape that the points have."""
        sampler, low, high = self._over_a_range(node, scope)
        self._inexact.add(node.parts[1].value)
        return integrate(node, sampler, low, high, self._rule), sampler.shape

    def in_rounds(self, node: Node, scope: Columns, size: int, rounds: float) -> Rounded:
        """One of several `rounds` with `size` values each. It refuses ahead what is too much."""
        outer = self._rounds
        self._rounds *= rounds
        # Even a single number costs as much time as a thousand in an array.
        self._work += node.size * (size / self._points + 1000)
        self.afford(node, size)
        found = self.value(node, scope)
        self._rounds = outer
        if isinstance(found[0], tuple):
            raise node.fault(ONE_ENTRY)
        return found

    def afford(self, node: Node, size: float) -> None:
        """Raise `ExpressionError` if so many values of the node are beyond the limit."""
        if self._rounds * size > _MOST_VALUES * self._points or self._work > _MOST_WORK:
            raise node.fault("it takes too many operations; simplify it")

    def _structure(self, node: Node, scope: Columns) -> Rounded:
        kind = node.kind
        if kind == "integral":
            areas, shape = self.areas(node, scope)
            error = areas.error.reshape(shape) if self.is_bounding else 0.0
            return areas.value.reshape(shape), error
        if kind in ("sum", "root"):
            return self._sum(node, scope) if kind == "sum" else self._root(node, scope)
        values, errors = zip(*[self.value(part, scope) for part in node.parts], strict=True)
        if kind == "list":
            return values, 0.0 if all(map(is_exact, errors)) else errors
        if kind == "call":
            assert self._call is not None
            return self._call(node.value, values), 0.0
        if not isinstance(values[0], tuple):
            raise node.fault("only a list has entries; for a product, write * and round brackets")
        if any(isinstance(each, tuple) for each in (*values[0], values[1])):
            raise node.fault(ONE_ENTRY)
        return pick(*values), 0.0 if is_exact(errors[0]) else pick(errors[0], values[1])

    def _limits(self, node: Node, scope: Columns) -> list[Rounded]:
        limits = [self.value(each, scope) for each in node.parts[2:]]
        if any(isinstance(value, tuple) for value, _ in limits):
            raise node.fault(ONE_ENTRY)
        return limits

    def _over_a_range(self, node: Node, scope: Columns) -> tuple["_Sampler", Rounded, Rounded]:
        """A sampler and the two limits, with all the points in one row."""
        shape = _shape(node, scope)
        columns = {name: _in_a_row(scope[name], shape) for name in node.names}
        low, high = (
            (np.full(shape, value).ravel(), _in_a_row(error, shape))
            for value, error in self._limits(node, scope)
        )
        return _Sampler(self, node.parts[1].value, columns, shape), low, high

    def _sum(self, node: Node, scope: Columns) -> Rounded:
        first, last = (ON_ARRAYS["whole"](value) for value, _ in self._limits(node, scope))
        shape, counts = _shape(node, scope), last - first + 1
        longest, size = np.fmax.reduce(counts, axis=None, initial=0), math.prod(shape)
        self.afford(node, longest * size)
        total, error = np.where(np.isnan(counts), np.nan, 0.0), 0.0
        batch = max(_COMFORTABLE // size, 1)
        for start in range(0, int(longest), batch):
            steps = np.arange(start, min(start + batch, longest)).reshape(-1, *[1] * len(shape))
            own = {**scope, node.parts[1].value: first + steps}
            rounds = longest / len(steps)
            values, errors = self.in_rounds(node.parts[0], own, len(steps) * size, rounds)
            total = total + np.where(steps < counts, values, 0.0).sum(axis=0)
            if self.is_bounding:
                errors = errors + ULP * math.log2(longest + 1) * abs(values)
                error = error + np.where(steps < counts, errors, 0.0).sum(axis=0)
        return total, error

    def _root(self, node: Node, scope: Columns) -> Rounded:
        sampler, (low, _), (high, _) = self._over_a_range(node, scope)
        body = node.parts[0]
        low = np.where(np.isfinite(low) & np.isfinite(high), low, np.nan)
        roots = find_roots(lambda places, points: sampler.at(body, places, points)[0], low, high)
        roots[np.isnan(low)] = np.nan
        if not self.is_bounding:
            return roots.reshape(sampler.shape), 0.0
        # The body's own error moves the root the more, the flatter the body is.
        step = np.copysign(1e-6 * abs(roots) + 1e-15 * abs(high - low), low + high - 2 * roots)
        values, errors = sampler.at(body, np.stack([roots, roots + step]), np.arange(len(roots)))
        noise = np.broadcast_to(errors, values.shape)[0]
        shift = np.where(noise == 0, 0.0, noise * abs(step / (values[1] - values[0])))
        return roots.reshape(sampler.shape), (shift + RELATIVE * abs(roots)).reshape(sampler.shape)


class _Sampler:
    """Values trees along a `variable`. The `columns` have in one row the points of some `shape`."""

    def __init__(
        self, evaluator: Evaluator, variable: str, columns: Columns, shape: tuple[int, ...]
    ) -> None:
        self._evaluator, self._variable, self._columns = evaluator, variable, columns
        self.shape = shape

    def at(self, tree: Node, places: Values, points: Values, bounded: bool = False) -> Rounded:
        evaluator = self._evaluator
        was_bounding = evaluator.is_bounding
        evaluator.is_bounding |= bounded
        values = np.empty(places.shape)
        errors: Values = np.empty(places.shape) if evaluator.is_bounding else 0.0
        batch = max(_COMFORTABLE // len(places), 1)
        for start in range(0, len(points), batch):
            part = slice(start, start + batch)
            names = tree.names - {self._variable}
            scope = {name: at_points(self._columns[name], points[part]) for name in names}
            scope[self._variable] = own = places[:, part]
            values[:, part], error = evaluator.in_rounds(
                tree, scope, own.size, places.size / own.size
            )
            if evaluator.is_bounding:
                errors[:, part] = error
        evaluator.is_bounding = was_bounding
        return values, errors

    def counted(self, total: Node, places: Values, points: Values) -> tuple["_Sampler", Values]:
        first, last = (
            ON_ARRAYS["whole"](self.at(limit, places[None], points)[0][0])
            for limit in total.parts[2:]
        )
        counts = np.fmax(last - first + 1, 0)
        self._evaluator.afford(total, counts.sum())
        parents, ranks = repeated(counts)
        columns = {name: at_points(each, points[parents]) for name, each in self._columns.items()}
        columns[total.parts[1].value] = first[parents] + ranks
        return _Sampler(self._evaluator, self._variable, columns, parents.shape), parents


def at_points(column: Any, points: Values) -> Any:
    """A column's values at the points with these numbers. A single number stands for all."""
    if isinstance(column, tuple):
        return tuple(at_points(each, points) for each in column)
    if not isinstance(column, np.ndarray):
        return column
    return column[points] if column.size > 1 else column.item()


def _is_needed(kind: str, place: int, condition: Values, error: Values) -> bool:
    """Whether some point takes this part, which is not the first. It may be costly."""
    if not is_exact(error) and np.count_nonzero(error):
        return True
    holds = np.count_nonzero(condition)
    is_for_false = kind == "or" or place == 2
    return bool(holds < np.size(condition) if is_for_false else holds)


def _shape(node: Node, scope: Columns) -> tuple[int, ...]:
    columns = (scope[name] for name in node.names)
    flat = (e for each in columns for e in (each if isinstance(each, tuple) else [each]))
    shapes = {each.shape for each in flat if isinstance(each, np.ndarray)}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def _in_a_row(column: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(column, tuple):
        return tuple(_in_a_row(each, shape) for each in column)
    if not isinstance(column, np.ndarray):
        return column
    return np.full(shape, column).ravel() if column.size > 1 else column.item()
