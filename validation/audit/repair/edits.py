"""The small edits of one formula that would undo a slip of the pen."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from sim.expressions.tree import BINDERS, COMPARISONS, Node
from validation.formulas.trees import (
    ONE,
    TWO,
    ZERO,
    Path,
    make,
    number,
    replaced,
    substituted,
    symbol,
)
from validation.formulas.written import Formulas, Line

_ARITHMETIC = ("+", "-", "*", "/")
_ALIKE = (
    ("+", "-"),
    ("*", "/", "^"),
    ("+", "*"),
    ("<", "<=", ">", ">="),
    ("==", "!="),
    ("and", "or"),
    ("min", "max"),
    ("floor", "ceil"),
    ("exp", "log", "sqrt"),
    ("sin", "cos"),
    ("pdf", "cdf", "loss"),
)
_CONDITIONS = (*COMPARISONS, "and", "or", "not")
_NUMBERS = tuple(map(number, (0, 1, 2, 3, 4, 6)))


class Edit(NamedTuple):
    """`new` takes the place of the node at `path`. `size` says how much that changes."""

    size: float
    line: Line
    path: Path
    new: Node

    @property
    def tree(self) -> Node:
        return replaced(self.line.tree, self.path, self.new)


class Site(NamedTuple):
    """A node, with the kind of its parent and the variables of the sums and integrals around it."""

    path: Path
    node: Node
    parent: str
    variables: tuple[str, ...]


def sites(
    node: Node, variables: tuple[str, ...] = (), path: Path = (), parent: str = ""
) -> Iterator[Site]:
    yield Site(path, node, parent, variables)
    for place, part in enumerate(node.parts):
        if not (node.kind in BINDERS and place == 1):
            own = (node.parts[1].value,) if node.kind in BINDERS and place == 0 else ()
            yield from sites(part, variables + own, (*path, place), node.kind)


def symbols_for(formulas: Formulas, line: Line) -> list[Node]:
    """The numbers that the line can name, without running in a circle."""
    own = [name for name, each in formulas.definitions.items() if each is line]
    names = [name for name in formulas.symbols if name not in formulas.lists]
    for name, each in formulas.definitions.items():
        is_number = not each.arguments and each.tree.kind != "list"
        if is_number and not formulas.needs([name]) & {*own}:
            names += [name] * (formulas.written_out(each.tree).names <= {*formulas.symbols})
    nodes = (node for each in formulas.lines for node in each.tree.walk())
    entries = (e for e in nodes if e.kind == "entry" and e.parts[1].kind == "number")
    return [*map(symbol, names), *dict.fromkeys(entries)]


def edits_of(formulas: Formulas, line: Line) -> Iterator[Edit]:
    symbols, lists = symbols_for(formulas, line), list(map(symbol, sorted(formulas.lists)))
    hidden = line.uses - {*formulas.symbols, *formulas.definitions, "pi"}
    for site in sites(line.tree, (*line.arguments, *sorted(hidden))):
        variables = list(map(symbol, site.variables))
        atoms = [*symbols, *variables, *(make("entry", e, i) for e in lists for i in variables)]
        if site.parent == "entry" and site.path[-1] == 0:
            options: Iterator[tuple[float, Node]] = ((1.0, each) for each in lists)
        else:
            options = _changes(site, atoms)
        yield from (Edit(size, line, site.path, new) for size, new in options if new != site.node)
    # One symbol taken for another all through the line, or two that have changed places.
    for one, other in permutations((each for each in symbols if each.kind == "name"), 2):
        if sum(node == one for node in line.tree.walk()) > 1:
            yield Edit(2.0, line, (), substituted(line.tree, {one.value: other}))
        if one.value < other.value and {one.value, other.value} <= line.tree.names:
            yield Edit(2.0, line, (), substituted(line.tree, {one.value: other, other.value: one}))


def _changes(site: Site, atoms: Sequence[Node]) -> Iterator[tuple[float, Node]]:
    node = site.node
    if node.kind == "list":
        return
    yield from _of_operation(node)
    if node.kind not in _CONDITIONS:
        yield from ((2.0 if node.parts else 1.0, each) for each in (*atoms, *_NUMBERS))
        yield from _around(site, atoms)


def _of_operation(node: Node) -> Iterator[tuple[float, Node]]:
    """Another operation, fewer operands, or brackets in another place."""
    kind, parts = node.kind, node.parts
    others = dict.fromkeys(other for group in _ALIKE if kind in group for other in group)
    yield from ((1.0, make(other, *parts)) for other in others)
    if kind in ("-", "/", "^"):
        yield 1.0, make(kind, *parts[::-1])
    if kind in ("where", "integral"):
        yield 1.0, node.with_parts(*parts[:-2], parts[-1], parts[-2])
    if kind not in (*BINDERS, *COMPARISONS, "entry"):
        yield from ((0.9, part) for part in parts[kind == "where" :])
    if kind in ("-", "/"):
        yield 1.0, make("negate", parts[1]) if kind == "-" else make("/", ONE, parts[1])
    if kind in (*_ARITHMETIC, "^"):
        left, right = parts
        if left.kind in _ARITHMETIC:
            yield 1.1, make(left.kind, left.parts[0], make(kind, left.parts[1], right))
        if right.kind in _ARITHMETIC:
            yield 1.1, make(right.kind, make(kind, left, right.parts[0]), right.parts[1])
    if len(parts) == 1 and parts[0].kind in _ARITHMETIC:  # exp(x - 1) for exp(x) - 1
        yield 1.1, make(parts[0].kind, node.with_parts(parts[0].parts[0]), parts[0].parts[1])
    if kind in _ARITHMETIC and len(parts[0].parts) == 1:
        yield 1.1, parts[0].with_parts(make(kind, parts[0].parts[0], parts[1]))


def _around(site: Site, atoms: Sequence[Node]) -> Iterator[tuple[float, Node]]:
    """Something more done to a node. Within a product or a sum, it is done to the whole."""
    node = site.node
    if site.parent not in ("*", "/", "negate"):
        yield 1.0, negated(node)
        for atom in (TWO, *atoms):
            yield from ((1.0, times(node, atom)), (1.0, over(node, atom)))
    if site.parent not in ("+", "-"):
        yield from ((1.0, make(sign, node, ONE)) for sign in "+-")
        yield from ((1.5, make(sign, node, atom)) for sign in "+-" for atom in atoms)
    if node.kind == "number":
        yield from ((1.0, number(node.value * factor)) for factor in (2, 0.5))
        return
    yield from ((1.0, make("-", ONE, node)), (1.0, make("^", node, TWO)))
    yield from ((1.2, make(name, node)) for name in ("sqrt", "exp", "log"))
    yield from ((1.5, make("max", node, ZERO)), (1.5, make("^", node, number(3))))
    if node.kind == "name":
        for kind in ("min", "max", "^"):
            yield from ((2.0, make(kind, node, atom)) for atom in atoms if atom != node)


def negated(node: Node) -> Node:
    """With the sign before the first factor, where people write it."""
    if node.kind in ("*", "/"):
        return node.with_parts(negated(node.parts[0]), node.parts[1])
    return node.parts[0] if node.kind == "negate" else make("negate", node)


def times(node: Node, factor: Node) -> Node:
    if node.kind == "/":
        return node.with_parts(times(node.parts[0], factor), node.parts[1])
    if factor.kind == "number" and node.kind == "*":
        return node.with_parts(times(node.parts[0], factor), node.parts[1])
    is_first = factor.kind == "number" or node.kind in ("+", "-", "integral", "sum", "where")
    return factor if node == ONE else make("*", *((factor, node) if is_first else (node, factor)))


def over(node: Node, divisor: Node) -> Node:
    if node.kind == "/":
        return node.with_parts(node.parts[0], times(node.parts[1], divisor))
    return make("/", node, divisor)
