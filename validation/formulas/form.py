"""The formulas of one form of a model, as its file has them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sim.expressions.tree import BINDERS, DEEPEST, Node, too_deep
from sim.expressions.values import fault_in, is_delicate
from sim.scenario.distributions import Floats
from validation.formulas.latex.writer import as_latex
from validation.formulas.library import call, has_calls, is_list
from validation.formulas.trees import make, number, renamed, substituted, switches, symbol
from validation.formulas.values import EXACT, QUICK, ROUGH, Accuracy, Columns, evaluate


@dataclass(frozen=True)
class Line:
    """One formula. `key` is its dotted key in the file; a function has `arguments`."""

    key: str
    tree: Node
    arguments: tuple[str, ...] = ()
    is_latex: bool = False

    @cached_property
    def uses(self) -> frozenset[str]:
        """The names and functions that it mentions itself, without its arguments."""
        called = {node.value for node in self.tree.walk() if node.kind == "call"}
        return (self.tree.names - {*self.arguments}) | called


@dataclass(frozen=True)
class Formulas:
    """`symbols` are the parameters and decisions, of which `lists` has the lists' lengths.

    `shared` names the definitions that the scenario uses too. To change one of those would change
    the system, and not only the claim about it. `readings` has all the file's LaTeX in plain form.
    """

    symbols: tuple[str, ...]
    terms: Mapping[str, Line]
    definitions: Mapping[str, Line] = field(default_factory=dict)
    constraints: tuple[Line, ...] = ()
    optimum: Mapping[str, Line] = field(default_factory=dict)
    lists: Mapping[str, int] = field(default_factory=dict)
    shared: frozenset[str] = frozenset()
    readings: Mapping[str, str] = field(default_factory=dict)

    @property
    def lines(self) -> list[Line]:
        """The definitions, the terms, the stated optimum and the constraints, in that order."""
        groups = (self.definitions, self.terms, self.optimum)
        return [*(line for group in groups for line in group.values()), *self.constraints]

    def with_tree(self, line: Line, tree: Node) -> "Formulas":
        """With another tree for one term or definition."""
        terms, definitions = (
            {name: replace(e, tree=tree) if e.key == line.key else e for name, e in group.items()}
            for group in (self.terms, self.definitions)
        )
        return replace(self, terms=terms, definitions=definitions)

    def needs(self, names: Collection[str]) -> set[str]:
        """Those names, and all that their definitions use in turn."""
        found, waiting = set[str](), list(names)
        while waiting:
            name = waiting.pop()
            if name in self.definitions and name not in found:
                waiting += self.definitions[name].uses
            found.add(name)
        return found

    def written_out(self, tree: Node, keep: Collection[str] = ()) -> Node:
        """With each definition in place of its name, except those to `keep`."""
        return (_Writer(self, keep) if keep else self._writer).written_out(tree)

    @cached_property
    def _writer(self) -> "_Writer":
        return _Writer(self, ())

    @cached_property
    def trees(self) -> dict[str, Node]:
        """Each term, written out."""
        return {name: self.tree_of(name) for name in self.terms}

    def tree_of(self, term: str) -> Node:
        """One term, with its definitions written out."""
        return self.written_out(self.terms[term].tree)

    @cached_property
    def switches(self) -> tuple[Node, ...]:
        """What decides between the cases of any term; see `trees.switches`."""
        return tuple(dict.fromkeys(e for tree in self.trees.values() for e in switches(tree)))

    @cached_property
    def _breaches(self) -> list[Node]:
        return [_breach(self.written_out(line.tree)) for line in self.constraints]

    def values(self, columns: Columns, accuracy: Accuracy = EXACT) -> dict[str, Floats]:
        """Each term at each point, with NaN where it has no value."""
        if accuracy.rule == ROUGH.rule and not self.is_delicate(columns):
            accuracy = accuracy._replace(rounding=math.inf)
        rows = evaluate(list(self.trees.values()), columns, accuracy)
        return dict(zip(self.trees, rows, strict=True))

    def is_delicate(self, columns: Columns) -> bool:
        """Whether rounding may mislead a search near the first of these points.

        Bounding it at every point would take three times as long. It is bounded at two round points
        nearby, which a search comes back to again and again.
        """
        key = tuple((name, _round_pair(each)) for name, each in columns.items())
        if key not in self._delicate:
            nearby = {name: _as_column(pair) for name, pair in key}
            self._delicate[key] = is_delicate(list(self.trees.values()), nearby, call)
        return self._delicate[key]

    @cached_property
    def _delicate(self) -> dict[tuple[Any, ...], bool]:
        return {}

    def value_of(self, tree: Node, columns: Columns, accuracy: Accuracy = EXACT) -> Floats:
        """The value at each point of a tree that may use the definitions."""
        row: Floats = evaluate([self.written_out(tree)], columns, accuracy)[0]
        return row

    def breaches(self, columns: Columns) -> Floats:
        """A row for each constraint: 0 where it holds, and else up to 1 for how far it is off."""
        breaches: Floats = np.nan_to_num(evaluate(self._breaches, columns, QUICK), nan=1.0)
        return breaches

    def in_notation_of(self, line: Line, tree: Node) -> str:
        """The tree as text: LaTeX between $ signs if the line is LaTeX, and otherwise plain."""
        return f"${self.in_latex(tree)}$" if line.is_latex else str(tree)

    def in_latex(self, tree: Node) -> str:
        """The tree as LaTeX that this file would read back the same, without $ signs."""
        listed = (name for name, line in self.definitions.items() if is_list(line.tree))
        return as_latex(tree, {*self.symbols, *self.definitions}, {*self.lists, *listed})

    def why_no_value(self, tree: Node, values: Mapping[str, Any]) -> str:
        """The reason, which points at the operation that fails for these values."""
        numbers = {
            name: make("list", *map(number, each)) if isinstance(each, tuple) else number(each)
            for name, each in values.items()
        }
        if has_calls(self.written_out(tree)):
            return (
                "check that its lists are as long as each other, and that its numbers are possible"
            )
        fault = fault_in(substituted(self.written_out(tree), numbers))
        return str(fault).replace("0 / 0 has no value", "it is 0 / 0, or no case holds")


def _round_pair(column: Any) -> tuple[Any, ...]:
    """The powers of 2 around a column's first value. A fixed or a whole number stays as it is."""
    if isinstance(column, tuple):
        return tuple(map(_round_pair, column))
    if not isinstance(column, np.ndarray):
        return float(column), float(column)
    first = float(column.flat[0]) if column.size else 0.0
    if first.is_integer():
        return first, first
    above = math.copysign(2.0 ** min(math.frexp(first)[1], 1000), first)
    return above / 2, above


def _as_column(pair: tuple[Any, ...]) -> Any:
    return tuple(map(_as_column, pair)) if isinstance(pair[0], tuple) else np.array(pair)


def _breach(condition: Node) -> Node:
    if condition.kind in ("and", "or"):
        return make("max" if condition.kind == "and" else "min", *map(_breach, condition.parts))
    if condition.kind not in ("<", "<=", ">", ">=", "=="):
        return make("not", condition)
    gap = make("abs", make("-", *condition.parts))
    size = make("+", make("+", *(make("abs", side) for side in condition.parts)), number(1e-300))
    return make("where", condition, number(0), make("max", make("/", gap, size), number(1e-15)))


class _Writer:
    """A name that the file does not declare, such as `t`, takes its meaning where it is used."""

    def __init__(self, formulas: Formulas, keep: Collection[str]) -> None:
        self._lines = {k: line for k, line in formulas.definitions.items() if k not in keep}
        self._declared = {*formulas.symbols, *formulas.definitions}
        self._known: dict[str, tuple[Node, list[str]]] = {}
        self._open: list[str] = []

    def written_out(self, node: Node, depth: int = 0) -> Node:
        if depth > DEEPEST:
            raise too_deep(node.place)
        if node.kind == "name":
            if node.value == "pi" and "pi" not in self._declared:
                return number(np.pi)
            return self._meaning(node, depth)[0] if node.value in self._lines else node
        if node.kind in BINDERS:
            node = renamed(node, self._declared)
        parts = tuple([self.written_out(part, depth + 1) for part in node.parts])
        if node.kind == "call" and node.value in self._lines:
            body, arguments = self._meaning(node, depth)
            return substituted(body, dict(zip(arguments, parts, strict=True)))
        is_same = all(new is old for new, old in zip(parts, node.parts, strict=True))
        return node if is_same else Node(node.kind, node.place, parts, node.value)

    def _meaning(self, node: Node, depth: int) -> tuple[Node, list[str]]:
        name, line = node.value, self._lines[node.value]
        if len(node.parts) != len(line.arguments):
            raise node.fault(
                f"{name} is defined as {name}({', '.join(line.arguments)}); write it so"
            )
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise node.fault(f"the definitions run in a circle, {circle}; break it")
        if name not in self._known:
            # An argument hides a parameter of its name, but not from the definitions that it uses.
            own = {each: f"{each}'" for each in line.arguments if each in self._declared}
            body = substituted(line.tree, {old: symbol(new) for old, new in own.items()})
            self._open.append(name)
            try:
                body = self.written_out(body, depth + 1)
            finally:
                self._open.pop()
            self._known[name] = body, [own.get(each, each) for each in line.arguments]
        return self._known[name]
