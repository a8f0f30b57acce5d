"""The small edits of one formula that would undo a slip of the pen."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from sim.expressions.tree import BINDERS, COMPARISONS, Node
from validation.audit.repair.brackets import ARITHMETIC, is_bracketed, regrouped
from validation.formulas.form import Formulas, Line
from validation.formulas.library import is_list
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
_SHORT_LIST, _SHORT_PIECE = 6, 9
_NUMBERS = tuple(map(number, (0, 1, 2, 3, 4, 6)))


class Edit(NamedTuple):
    """`new` takes the place of the node at `path`. `size` says how much that changes."""

    size: float
    line: Line
    path: Path
    new: Node

    @property
    def tree(self) -> Node:
        """The line's whole tree, after the edit."""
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
    """Every node that an edit may change, which leaves out the variable that a sum names."""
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
        is_number = not each.arguments and not is_list(each.tree)
        if not is_number or formulas.needs([name]) & {*own}:
            continue
        if formulas.written_out(each.tree).names <= {*formulas.symbols}:
            names.append(name)
    short = (name for name, length in formulas.lists.items() if length <= _SHORT_LIST)
    entries = [
        make("entry", symbol(e), number(i + 1)) for e in short for i in range(formulas.lists[e])
    ]
    return [*map(symbol, names), *entries]


def pieces_of(formulas: Formulas) -> list[Node]:
    """The short parts of all the formulas. What one line lacks, another often has."""
    nodes = (node for each in formulas.lines for node in each.tree.walk())
    pieces = (
        e for e in nodes if 1 < e.size <= _SHORT_PIECE and e.kind not in (*_CONDITIONS, "list")
    )
    return list(dict.fromkeys(pieces))


def _with_atoms(formulas: Formulas, line: Line) -> Iterator[tuple[Site, list[Node]]]:
    """Each node, and the single things that have a meaning there."""
    symbols, lists = symbols_for(formulas, line), list(map(symbol, formulas.lists))
    hidden = line.uses - {*formulas.symbols, *formulas.definitions, "pi"}
    for site in sites(line.tree, (*line.arguments, *sorted(hidden))):
        variables = list(map(symbol, site.variables))
        yield site, [*symbols, *variables, *(make("entry", e, i) for e in lists for i in variables)]


def larger_edits(formulas: Formulas, line: Line) -> Iterator[Edit]:
    """There are several times as many of these, so they are tried last."""
    pieces, known = pieces_of(formulas), {*formulas.symbols, *formulas.definitions}
    for site, atoms in _with_atoms(formulas, line):
        node, names = site.node, [each for each in atoms if each.kind == "name"]
        if node.kind in (*_CONDITIONS, "list") or (site.parent == "entry" and not site.path[-1]):
            continue
        own = [each for each in pieces if each.names <= known | {*site.variables}]
        shifted = [make(sign, each, ONE) for each in (*atoms, *own) for sign in "+-"]
        options = list(own)
        if site.parent in (*BINDERS, "entry"):
            options += shifted
        if site.parent not in ("*", "/", "negate"):
            options += [join(node, piece) for piece in own for join in (times, over)]
        if site.parent not in ("+", "-"):
            # An integral's value at its other limit is the same thing with one symbol changed.
            twins = [
                substituted(node, {name: other})
                for name in sorted(node.names - formulas.lists.keys())
                if node.parts
                for other in (*names, *(make(sign, symbol(name), ONE) for sign in "+-"))
            ]
            summands = [*own, *twins]
            if node == ONE and site.variables:
                summands += [make(sign, *e) for e in permutations(atoms, 2) for sign in "*/"]
            options += [make(sign, node, each) for each in summands for sign in "+-"]
            options += [make("+", negated(each), node) for each in twins]
        if node.kind == "name":
            options += [make("^", node, negated(each)) for each in atoms]
        bounds = [ONE]
        if not site.path and "optimum" in line.key.split(".")[:-1]:
            # An optimum may have forgotten a constraint, such as v * Q <= W.
            pairs = (make(sign, *pair) for pair in permutations(names, 2) for sign in "*/")
            bounds += [*names, *own, *pairs]
        options += [make(kind, node, each) for each in bounds for kind in ("min", "max")]
        yield from (Edit(2.5 + abs(e.size - node.size) / 4, line, site.path, e) for e in options)


def edits_of(formulas: Formulas, line: Line) -> Iterator[Edit]:
    """Each change of one sign, symbol, number or pair of brackets in the line."""
    symbols, lists = symbols_for(formulas, line), list(map(symbol, formulas.lists))
    for site, atoms in _with_atoms(formulas, line):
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
    if is_bracketed(site.parent, site.path[-1] if site.path else 0, node):
        yield from ((1.1, each) for each in regrouped(node))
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
        operands = parts[1:] if kind == "where" else parts
        yield from ((0.9, part) for part in operands)
    if kind in ("-", "/"):
        yield 1.0, make("negate", parts[1]) if kind == "-" else make("/", ONE, parts[1])
    if len(parts) == 1 and parts[0].kind in ARITHMETIC:  # exp(x - 1) for exp(x) - 1
        yield 1.1, make(parts[0].kind, node.with_parts(parts[0].parts[0]), parts[0].parts[1])
    if kind in ARITHMETIC and len(parts[0].parts) == 1:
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
    """The product, with the factor where people would write it."""
    if node.kind == "/":
        return node.with_parts(times(node.parts[0], factor), node.parts[1])
    if factor.kind == "number" and node.kind == "*":
        return node.with_parts(times(node.parts[0], factor), node.parts[1])
    is_first = factor.kind == "number" or node.kind in ("+", "-", "integral", "sum", "where")
    return factor if node == ONE else make("*", *((factor, node) if is_first else (node, factor)))


def over(node: Node, divisor: Node) -> Node:
    """The quotient; a fraction takes the divisor into its denominator."""
    if node.kind == "/":
        return node.with_parts(node.parts[0], times(node.parts[1], divisor))
    return make("/", node, divisor)
