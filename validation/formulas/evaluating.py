"""The value of a formula at many points at once. It is NaN where there is none."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from sim.expressions.tree import BINDERS, Node
from sim.scenario.distributions import Floats
from validation.formulas.calculus import (
    Values,
    along_new_axis,
    edges_between,
    find_root,
    integrate,
    scan,
)
from validation.formulas.library import call
from validation.formulas.trees import make, number, switches

Columns = Mapping[str, Any]
"""For each name a number, or an array with one for each point. A list is a tuple of those."""

EXACT, ROUGH, ROUGHEST = 1e-8, 1e-4, math.inf
"""How far an integral may still be changing; see `integrate`."""

# The most numbers in one array: for speed, and for a single point at all.
_COMFORTABLE, _LARGEST = 200_000, 5_000_000
_TIE, _WHOLE, _MOST_STEPS = 1e-12, 1e-9, 100


def _density(score: Values) -> Values:
    return np.exp(-score * score / 2) / math.sqrt(math.tau)


def _below(score: Values) -> Values:
    from scipy.special import ndtr

    return ndtr(np.asarray(score, dtype=float))


def _factorial(count: Values) -> Values:
    from scipy.special import gamma

    # An overflow must not pass for a number: x / inf would be 0, whatever x is.
    found = gamma(np.asarray(count, dtype=float) + 1)
    return np.where((count >= 0) & np.isfinite(found), found, np.nan)


def _choose(condition: Values, chosen: Values, other: Values) -> Values:
    return np.where(condition == 0, other, np.where(np.isnan(condition), np.nan, chosen))


def _truth(value: Values) -> Values:
    return np.abs(np.sign(value))


def _compare(test: Callable[[Any, Any], Any], left: Values, right: Values) -> Values:
    excess = left - right
    excess = np.where(np.abs(excess) <= _TIE * np.abs(right), 0.0, excess)
    return np.where(np.isnan(excess), np.nan, test(excess, 0.0))


_TESTS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_TESTS |= {"==": np.equal, "!=": np.not_equal}
_OPERATIONS: dict[str, Callable[..., Values]] = {
    **{sign: partial(_compare, test) for sign, test in _TESTS.items()},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "abs")},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
    "negate": operator.neg,
    "floor": lambda x: np.floor(x + np.minimum(_TIE * np.abs(x), 0.25)),
    "ceil": lambda x: np.ceil(x - np.minimum(_TIE * np.abs(x), 0.25)),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "factorial": _factorial,
    "pdf": _density,
    "cdf": _below,
    "loss": lambda score: _density(score) - score * _below(-score),
    "where": _choose,
    "and": lambda a, b: _choose(a, _truth(b), 0.0),
    "or": lambda a, b: _choose(a, 1.0, _truth(b)),
    "not": lambda a: 1 - _truth(a),
}


class _TooManyPointsError(Exception):
    """They have to be taken fewer at a time."""


def columns_from(points: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Points as columns. The keys `D.0`, `D.1` and so on make up the list `D`."""
    return nested({key: np.array([each[key] for each in points], float) for key in points[0]})


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for key, value in flat.items():
        name, dot, _ = key.partition(".")
        columns[name] = (*columns.get(name, ()), value) if dot else value
    return columns


def evaluate(trees: Sequence[Node], columns: Columns, accuracy: float = EXACT) -> Floats:
    """A row for each tree and a column for each point. The trees hold no definitions."""
    flat = (e for each in columns.values() for e in (each if isinstance(each, tuple) else [each]))
    count = max((each.size for each in flat if isinstance(each, np.ndarray)), default=1)
    found, first, batch = np.empty((len(trees), count)), 0, count
    with np.errstate(all="ignore"):
        while first < count:
            chosen = slice(first, first + batch)
            scope = columns if batch == count else {k: _cut(v, chosen) for k, v in columns.items()}
            try:
                for row, tree in enumerate(trees):
                    own = _widened(tree, scope) if accuracy == EXACT else scope
                    found[row, chosen] = _Evaluator(batch, accuracy).value(tree, own, 1)
                first += batch
            except _TooManyPointsError:
                batch = max(batch // 4, 1)
    found[np.isinf(found)] = np.nan
    return found


def value_at(tree: Node, columns: Columns) -> Any:
    """For a tree that may be a list. It takes all the points at once."""
    with np.errstate(all="ignore"):
        return _Evaluator(1, EXACT).value(tree, columns, 1)


def _widened(tree: Node, scope: Columns) -> Columns:
    """With more digits, where the processor has them, since closed forms often take nearly equal
    numbers from each other. An integral does not, and would be slow.
    """
    if any(node.kind == "integral" for node in tree.walk()):
        return scope
    wide = partial(np.asarray, dtype=np.longdouble)
    used = ((name, scope[name]) for name in tree.names)
    return {k: tuple(map(wide, v)) if isinstance(v, tuple) else wide(v) for k, v in used}


def _cut(column: Any, chosen: slice) -> Any:
    if isinstance(column, tuple):
        return tuple(_cut(each, chosen) for each in column)
    return column[chosen] if np.size(column) > 1 else column


class _Evaluator:
    """`axes` counts the points' axis, and one for each sum or integral around a node."""

    def __init__(self, points: int, accuracy: float) -> None:
        self._points, self._accuracy, self._work = points, accuracy, 0

    def value(self, node: Node, scope: Columns, axes: int) -> Values:
        kind, parts = node.kind, node.parts
        if kind == "name":
            return scope[node.value]
        if kind == "number":
            return node.value
        if kind in BINDERS:
            return self._over_a_range(node, scope, axes)
        values = [self.value(part, scope, axes) for part in parts]
        if kind in ("list", "call"):
            return tuple(values) if kind == "list" else call(node.value, values)
        return _pick(*values) if kind == "entry" else _OPERATIONS[kind](*values)

    def _over_a_range(self, node: Node, scope: Columns, axes: int) -> Values:
        body, variable, *ends = node.parts
        low, high = (np.asarray(self.value(end, scope, axes), dtype=float) for end in ends)
        used = (scope[name] for name in node.names)
        shapes = (np.shape(each[0] if isinstance(each, tuple) else each) for each in used)
        outer = np.broadcast_to(0.0, np.broadcast_shapes(*shapes, ()))

        def at(tree: Node, places: Values) -> Values:
            self._afford(node, np.broadcast(places, outer).size)
            value = self.value(tree, {**scope, variable.value: places}, axes + 1)
            return np.broadcast_to(value, np.broadcast(value, places).shape)

        if node.kind == "root":
            lifted = (each + along_new_axis(0.0, axes) for each in (low, high))
            return find_root(partial(at, body), *lifted)[0]
        if node.kind == "integral":
            kinks = _kinks(node, at, scan(low, high, axes))
            edges = edges_between(low, high, [partial(at, each) for each in kinks], axes)
            return integrate(partial(at, body), edges, self._accuracy)
        first, last = _whole(low), _whole(high)
        longest = int(np.nanmax(np.append(last - first + 1, 1)))
        self._afford(node, longest * first.size)
        counters = first + along_new_axis(np.arange(longest), axes)
        self._afford(node, np.broadcast(counters, last).size)
        summands = np.where(counters <= last, at(body, counters), 0.0)
        return np.where(np.isnan(last - first), np.nan, summands.sum(axis=0))

    def _afford(self, node: Node, copies: int) -> None:
        if copies > _COMFORTABLE and self._points > 1:
            raise _TooManyPointsError
        # Even a single number costs as much time as a thousand in an array.
        self._work += node.size * (copies // self._points + 1000)
        if copies > _LARGEST or self._work > 200 * _LARGEST:
            raise node.fault("it takes too many operations; simplify it")


def _kinks(integral: Node, at: Callable[[Node, Values], Values], places: Values) -> Iterator[Node]:
    """What is 0 wherever the body has a kink or a jump."""
    body, variable = integral.parts[:2]
    for switch in (each for each in switches(body) if variable.value in each.names):
        if switch.kind == "-":
            yield switch
        elif switch.kind != "sum":
            steps = np.unique(np.floor(at(switch.parts[0], places)))
            steps = steps[np.isfinite(steps)]
            if len(steps) and np.ptp(steps) <= _MOST_STEPS:
                levels = np.arange(steps[0] + 1, steps[-1] + 1)
                yield from (make("-", switch.parts[0], number(each)) for each in levels)


def _whole(value: Values) -> Values:
    nearest = np.rint(value)
    return np.where(np.abs(value - nearest) <= _WHOLE, nearest, np.nan)


def _pick(entries: tuple[Values, ...], place: Values) -> Values:
    if isinstance(place, float) and place.is_integer() and 1 <= place <= len(entries):
        return entries[int(place) - 1]
    place = _whole(place)
    known = (place >= 1) & (place <= len(entries))
    rows = np.where(known, place, 0).astype(int)
    if all(isinstance(each, float) for each in entries):
        return np.array([np.nan, *entries])[rows]
    table = np.stack(np.broadcast_arrays(np.nan, *entries, rows)[:-1])
    return np.take_along_axis(table, np.broadcast_to(rows, table.shape[1:])[None], axis=0)[0]
