"""Building and changing trees, and finding where one passes from one case to another."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

from sim.expressions.tree import (
    BINDERS,
    COMPARISONS,
    Node,
    make,
    number,
    renamed,
    substituted,
    symbol,
)

__all__ = [
    "ONE",
    "TWO",
    "UNDEFINED",
    "ZERO",
    "Path",
    "make",
    "node_at",
    "number",
    "renamed",
    "replaced",
    "substituted",
    "switches",
    "symbol",
]

Path = tuple[int, ...]
"""The way from a tree's root to one of its nodes, by the number of each part."""

ZERO, ONE, TWO = number(0), number(1), number(2)
UNDEFINED = make("/", ZERO, ZERO)
"""What is left when none of a formula's cases holds."""


def node_at(tree: Node, path: Path) -> Node:
    """The node that the path leads to; the tree itself for an empty path."""
    return node_at(tree.parts[path[0]], path[1:]) if path else tree


def replaced(tree: Node, path: Path, new: Node) -> Node:
    """A copy of the tree, with `new` in place of the node at the path."""
    if not path:
        return new
    parts = list(tree.parts)
    parts[path[0]] = replaced(parts[path[0]], path[1:], new)
    return Node(tree.kind, tree.place, tuple(parts), tree.value)


@lru_cache(maxsize=256)
def switches(tree: Node) -> tuple[Node, ...]:
    """The tree is smooth while each of these keeps its sign, if it is a difference, or its value.

    An integral passes to another case when a switch in its body crosses one of its limits.
    """
    return tuple(dict.fromkeys(each for each in _switches(tree) if each.names))


def _switches(tree: Node) -> Iterator[Node]:
    kind, parts = tree.kind, tree.parts
    if kind in (*COMPARISONS, "min", "max"):
        yield from (make("-", *pair) for pair in combinations(parts[:8], 2))
    elif kind == "abs":
        yield make("-", parts[0], ZERO)
    elif kind in ("floor", "ceil"):
        yield tree
    for part in parts[2:] if kind in BINDERS else parts:
        yield from _switches(part)
    if kind not in BINDERS:
        return
    name = parts[1].value
    for inner in _switches(parts[0]):
        if name not in inner.names:
            yield inner
        elif kind == "integral":
            yield from (substituted(inner, {name: end}) for end in parts[2:])
        elif kind == "root":
            yield substituted(inner, {name: tree})
        else:
            counted = make(">=", *inner.parts) if inner.kind == "-" else inner
            yield tree.with_parts(counted, *parts[1:])
