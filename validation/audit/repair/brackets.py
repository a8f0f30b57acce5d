"""The same operands and signs, with one pair of brackets more or one fewer."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from sim.expressions.tree import PRECEDENCE, Node
from validation.formulas.trees import make

ARITHMETIC = ("+", "-", "*", "/", "^")
_LONGEST = 24


def is_bracketed(parent: str, place: int, node: Node) -> bool:
    """Whether the node, as a part of its parent, is set off from what stands around it."""
    if parent not in ARITHMETIC or node.kind not in ARITHMETIC:
        return True
    if PRECEDENCE[node.kind] != PRECEDENCE[parent]:
        return PRECEDENCE[node.kind] < PRECEDENCE[parent]
    # Powers group to the right, and all else to the left.
    return place == (0 if parent == "^" else 1)


def regrouped(node: Node) -> Iterator[Node]:
    """Each tree that one pair of brackets more, or one fewer, makes of this one."""
    operands, signs = _flat(node)
    if len(signs) < _LONGEST:
        for first, last in combinations(range(len(operands)), 2):
            inside = _tree(operands[first : last + 1], signs[first:last])
            closed = [*operands[:first], inside, *operands[last + 1 :]]
            yield _tree(closed, signs[:first] + signs[last:])
    for place, operand in enumerate(operands):
        inner, more = _flat(operand)
        if more:
            opened = [*operands[:place], *inner, *operands[place + 1 :]]
            yield _tree(opened, signs[:place] + more + signs[place:])


def _flat(node: Node) -> tuple[list[Node], list[str]]:
    """What is written side by side. Anything in brackets is one operand."""
    if node.kind not in ARITHMETIC:
        return [node], []
    left, right = (
        ([part], []) if is_bracketed(node.kind, place, part) else _flat(part)
        for place, part in enumerate(node.parts)
    )
    return left[0] + right[0], [*left[1], node.kind, *right[1]]


def _tree(operands: Sequence[Node], signs: Sequence[str]) -> Node:
    if not signs:
        return operands[0]
    cut = min(range(len(signs)), key=lambda i: (PRECEDENCE[signs[i]], i if signs[i] == "^" else -i))
    left, right = (
        _tree(operands[: cut + 1], signs[:cut]),
        _tree(operands[cut + 1 :], signs[cut + 1 :]),
    )
    return make(signs[cut], left, right)
