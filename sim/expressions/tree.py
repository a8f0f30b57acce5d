"""The tree of an expression, its limits, and how it is built and written out."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

LONGEST, DEEPEST, LARGEST = 5_000, 100, 20_000
"""The most characters, levels and parts of one expression."""

ARGUMENTS: dict[str, tuple[int, int]] = {
    **dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "abs", "floor", "ceil"), (1, 1)),
    **dict.fromkeys(("factorial", "pdf", "cdf", "loss"), (1, 1)),
    **dict.fromkeys(("min", "max"), (2, LARGEST)),
    "where": (3, 3),
    **dict.fromkeys(("sum", "integral", "root"), (4, 4)),
}
"""The least and the most arguments of each function."""

BINDERS = ("sum", "integral", "root")
"""The functions whose second argument names a variable of the first."""

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
PRECEDENCE = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "negate": 7,
    "^": 8,
}
_TIGHTEST, _SHOWN = 9, 60


@dataclass(frozen=True, slots=True)
class Place:
    """A character of an expression, counted from 0."""

    text: str
    index: int

    def __str__(self) -> str:
        first = max(min(self.index - _SHOWN // 2, len(self.text) - _SHOWN), 0)
        part = "".join(c if c.isprintable() else " " for c in self.text[first : first + _SHOWN])
        before = "..." if first else ""
        after = "..." if first + _SHOWN < len(self.text) else ""
        return f'in "{before}{part}{after}" at character {self.index + 1}'


class ExpressionError(ValueError):
    """An expression that cannot be read or valued. The message points at the character."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(place, reason)
        self.place, self.reason = place, reason

    def __str__(self) -> str:
        return f"{self.place}, {self.reason}"


@dataclass(frozen=True, slots=True)
class Node:
    """`kind` is "number", "name", "list", "entry", "call", an operator or a function.

    A number or a name has a `value`; all else has `parts`. A call is of the file's own function,
    whose name is the `value`. `names` are those that need a value.
    """

    kind: str
    place: Place = field(compare=False)
    parts: tuple["Node", ...] = ()
    value: Any = None
    depth: int = field(init=False, compare=False)
    size: int = field(init=False, compare=False)
    names: frozenset[str] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth", 1 + max((p.depth for p in self.parts), default=0))
        object.__setattr__(self, "size", 1 + sum(part.size for part in self.parts))
        if self.depth > DEEPEST:
            raise too_deep(self.place)
        if self.size > LARGEST:
            raise self.fault(f"it has over {LARGEST:,} parts when written out; simplify it")
        needs = [part.names for part in self.parts]
        if self.kind in BINDERS:
            needs[:2] = [needs[0] - needs[1]]
        own = [self.value] if self.kind == "name" else []
        object.__setattr__(self, "names", frozenset(own).union(*needs))

    def fault(self, reason: str) -> ExpressionError:
        """An error to raise, which points at this node's place in the text."""
        return ExpressionError(self.place, reason)

    def with_parts(self, *parts: "Node") -> "Node":
        """A copy with other parts, at the same place."""
        return Node(self.kind, self.place, parts, self.value)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, each before its parts, from left to right."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting += reversed(node.parts)

    def __str__(self) -> str:
        """With just the brackets that it needs, so that it reads back as the same tree."""
        kind, parts = self.kind, self.parts
        if kind in ("number", "name"):
            return str(self.value).removesuffix(".0")
        if kind == "entry":
            return f"{_inside(parts[0], _TIGHTEST)}[{parts[1]}]"
        if kind not in PRECEDENCE:
            listed = ", ".join([str(part) for part in parts])
            return f"[{listed}]" if kind == "list" else f"{self.value or kind}({listed})"
        rank = PRECEDENCE[kind]
        if len(parts) == 1:
            return ("not " if kind == "not" else "-") + _inside(parts[0], rank)
        if kind == "^":
            return f"{_inside(parts[0], rank + 1)}^{_inside(parts[1], rank - 1)}"
        left = _inside(parts[0], rank + 1 if kind in COMPARISONS else rank)
        return f"{left} {kind} {_inside(parts[1], rank + 1)}"


def _inside(node: Node, least: int) -> str:
    text = str(node)
    negative = node.kind == "number" and text.startswith("-")
    rank = PRECEDENCE.get("negate" if negative else node.kind, _TIGHTEST)
    return text if rank >= least else f"({text})"


def too_deep(place: Place) -> ExpressionError:
    """The error for a tree of over `DEEPEST` levels."""
    return ExpressionError(place, f"it is over {DEEPEST} levels deep; simplify it")


_NOWHERE = Place("", 0)


def number(value: float) -> Node:
    """A number that stands in no text."""
    return Node("number", _NOWHERE, value=float(value))


def symbol(name: str) -> Node:
    """A name that stands in no text."""
    return Node("name", _NOWHERE, value=name)


def make(kind: str, *parts: Node) -> Node:
    """An operation, whose messages point at its first part."""
    return Node(kind, parts[0].place, parts)


def renamed(binder: Node, taken: Collection[str]) -> Node:
    """A sum, an integral or a root whose variable is none of the `taken` names."""
    body, variable, *ends = binder.parts
    name = variable.value
    if name not in taken:
        return binder
    while name in taken or name in body.names:
        name += "_"
    return binder.with_parts(substituted(body, {variable.value: symbol(name)}), symbol(name), *ends)


def substituted(tree: Node, values: Mapping[str, Node]) -> Node:
    """With trees in place of names. No sum or integral captures a name of those trees."""
    values = {name: values[name] for name in tree.names if name in values}
    if not values:
        return tree
    if tree.kind == "name":
        return values[tree.value]
    if tree.kind in BINDERS:
        tree = renamed(tree, {*values}.union(*(each.names for each in values.values())))
    return tree.with_parts(*[substituted(part, values) for part in tree.parts])
