"""What an audit's points leave untested: the values that were held, and the cases not reached."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sim.expressions.tree import BINDERS, COMPARISONS, ExpressionError, Node
from validation.audit.subject import Subject
from validation.formulas.form import Formulas
from validation.formulas.trees import UNDEFINED, ZERO, make, number, substituted
from validation.formulas.values import ROUGH, columns_from
from validation.ranges import Point

_MOST_CASES, _LONGEST_SUM = 300, 12
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Unreached(NamedTuple):
    """A case of the line with this `key`, by the `condition` under which it applies."""

    key: str
    condition: str


def held_values(subject: Subject, points: Sequence[Point]) -> Point:
    """The parameters and decisions that have one value at all the points."""
    if len(points) < 2:
        return {}
    first = points[0]
    same = {k: v for k, v in first.items() if all(repr(e[k]) == repr(v) for e in points)}
    return {**same, **subject.system.held}


def unreached_cases(formulas: Formulas | None, points: Sequence[Point]) -> list[Unreached]:
    """Each branch of a `where`, `min`, `max`, `abs` or comparison that no point takes."""
    if formulas is None or len(points) < 2:
        return []
    return _Walk(formulas, points).unreached()


class _Case(NamedTuple):
    """`way` has the conditions, sums and integrals that lie around it, from the outside in."""

    key: str
    condition: Node
    way: tuple[Node, ...]


class _Walk:
    def __init__(self, formulas: Formulas, points: Sequence[Point]) -> None:
        self._formulas, self._columns = formulas, columns_from(points)
        # These keep their names, so that a condition reads as the file has it.
        self._named = {
            name: line
            for name, line in formulas.definitions.items()
            if not line.arguments and formulas.written_out(line.tree).names <= {*formulas.symbols}
        }
        self._reached: dict[Unreached, bool] = {}
        self._visited: set[tuple[str, tuple[Node, ...]]] = set()

    def unreached(self) -> list[Unreached]:
        for line in self._formulas.terms.values():
            self._visit(line.key, self._formulas.written_out(line.tree, self._named), ())
        return [case for case, is_reached in self._reached.items() if not is_reached]

    def _visit(self, key: str, node: Node, way: tuple[Node, ...]) -> None:
        if len(self._reached) >= _MOST_CASES:
            return
        if node.kind == "name" and node.value in self._named:
            if (node.value, way) not in self._visited:
                self._visited.add((node.value, way))
                line = self._named[node.value]
                self._visit(line.key, self._formulas.written_out(line.tree, self._named), way)
        elif node.kind in BINDERS:
            self._visit_binder(key, node, way)
        elif node.kind in ("where", "min", "max", "abs", *COMPARISONS):
            for condition, branch in _branches(node):
                if branch != UNDEFINED and self._is_reached(_Case(key, condition, way)):
                    self._visit(key, branch, (*way, condition))
        else:
            for part in node.parts:
                self._visit(key, part, way)

    def _visit_binder(self, key: str, node: Node, way: tuple[Node, ...]) -> None:
        body, variable, *ends = node.parts
        for end in ends:
            self._visit(key, end, way)
        if node.kind == "root":
            self._visit(key, substituted(body, {variable.value: node}), way)
            return
        # Each entry of a list, such as a price break, is a case of its own.
        first, last = (self._values(end) for end in ends)
        is_fixed = node.kind == "sum" and not (np.ptp(first) or np.ptp(last))
        if is_fixed and last[0] - first[0] < _LONGEST_SUM:
            for index in range(round(first[0]), round(last[0]) + 1):
                self._visit(key, substituted(body, {variable.value: number(index)}), way)
        else:
            self._visit(key, body, (*way, node))

    def _is_reached(self, case: _Case) -> bool:
        """A condition on numbers alone, such as 1 < 2 in a sum, is no case to report."""
        count = case.condition
        for outer in reversed(case.way):
            if outer.kind in BINDERS:
                count = make("abs", outer.with_parts(count, *outer.parts[1:]))
            else:
                count = make("where", outer, count, ZERO)
        values = self._values(count)
        is_reached = bool((values > 0).any() or np.isnan(values).all())
        if case.condition.names:
            named = Unreached(case.key, str(case.condition))
            self._reached[named] = is_reached or self._reached.get(named, False)
        return is_reached

    def _values(self, tree: Node) -> np.ndarray:
        """NaN where it cannot be told, as for a limit that uses the variable of an outer sum."""
        try:
            if self._formulas.written_out(tree).names <= self._columns.keys():
                return self._formulas.value_of(tree, self._columns, ROUGH)
        except ExpressionError:
            pass
        return np.full(1, np.nan)


def _branches(node: Node) -> Iterator[tuple[Node, Node]]:
    """Each case of one operation: when it applies, and what is then used."""
    parts = node.parts
    if node.kind == "where":
        yield from ((parts[0], parts[1]), (_opposite(parts[0]), parts[2]))
    elif node.kind == "abs":
        yield from ((make(sign, parts[0], ZERO), parts[0]) for sign in (">", "<"))
    elif node.kind in COMPARISONS:
        yield from ((node, ZERO), (_opposite(node), ZERO))
    else:
        sign = "<" if node.kind == "min" else ">"
        for place, part in enumerate(parts):
            others = list(itertools.chain(parts[:place], parts[place + 1 :]))
            yield make(sign, part, make(node.kind, *others) if others[1:] else others[0]), part


def _opposite(condition: Node) -> Node:
    if condition.kind in _OPPOSITES:
        return make(_OPPOSITES[condition.kind], *condition.parts)
    return make("not", condition)
