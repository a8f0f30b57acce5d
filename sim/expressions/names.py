"""Putting a file's own names into an expression, which leaves a number or a law."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from sim.errors import choices
from sim.expressions.operations import entries_of
from sim.expressions.parser import parse
from sim.expressions.tree import BINDERS, DEEPEST, ExpressionError, Node, too_deep
from sim.expressions.values import constant

VARIABLES = ("t", "since_delivery", "on_hand", "age", "wait", "backorders", "lot", "lot_number")
"""The running state. Each key says which of these it may depend on."""

Meaning = float | str | Sequence[float | str] | None
"""A number, an expression or a list of them. A decision may have none yet."""

_BULKY = 500
_FIXED = 'give a fixed number, or use kind = "flow" for demand and "hazard" for decay'
_HINTS = {
    "e": "for a power of e, write exp(x)",
    "time": "the clock is t",
    "inf": "give a finite number",
    "nan": "give a finite number",
}


class Names:
    """The parameters, decisions and definitions of one file."""

    def __init__(self, meanings: Mapping[str, Meaning] | None = None) -> None:
        self._meanings: dict[str, Meaning] = {"pi": math.pi, **(meanings or {})}

    def __contains__(self, name: str) -> bool:
        return name in self._meanings

    def bind(self, text: str, variables: Collection[str] = ()) -> Node:
        """A tree with no names but `variables`, in which all that is constant is worked out."""
        tree = _Binding(self._meanings, variables).bind(parse(text), frozenset(), 0)
        return _folded(tree, is_guarded=False)


class _Binding:
    """Writes out the names. Constants are worked out later and whole, so that no digit is lost."""

    def __init__(self, meanings: Mapping[str, Meaning], variables: Collection[str]) -> None:
        self._meanings, self._variables = meanings, variables
        self._known: dict[str, Node] = {}
        self._open: list[str] = []

    def bind(self, node: Node, counters: frozenset[str], depth: int) -> Node:
        """`counters` are the variables of the sums and integrals around it."""
        if depth > DEEPEST:
            raise too_deep(node.place)
        if node.kind == "name":
            return node if node.value in counters else self._look_up(node, depth)
        parts: list[Node] = []
        for place, part in enumerate(node.parts):
            inner = (
                counters | node.parts[1].names if node.kind in BINDERS and place < 2 else counters
            )
            parts.append(self.bind(part, inner, depth + 1))
        return self._checked(node.with_parts(*parts)) if parts else node

    def _checked(self, node: Node) -> Node:
        running = node.names & {*self._variables}
        if running and node.kind in (*BINDERS, "list"):
            raise node.fault(f"a {node.kind} may not depend on {min(running)}; write it out")
        if running and node.kind == "entry":
            entries_of(node)
        is_bulky = node.size > _BULKY or node.depth > DEEPEST // 2
        if is_bulky and not node.names and node.kind != "list":
            # Worked out now, it does not count against the limits of the tree around it.
            with suppress(ExpressionError):
                return _folded(node, is_guarded=False)
        return node

    def _look_up(self, node: Node, depth: int) -> Node:
        name = node.value
        if name in self._variables:
            return node
        if name not in self._meanings:
            raise node.fault(self._unknown(name))
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise node.fault(f"the definitions run in a circle, {circle}; break it")
        if name not in self._known:
            self._open.append(name)
            self._known[name] = self._tree_of(self._meanings[name], node, depth + 1)
            self._open.pop()
        return self._known[name]

    def _tree_of(self, meaning: Meaning, node: Node, depth: int) -> Node:
        if meaning is None:
            name = node.value
            raise node.fault(
                f"the decision {name} has no value; give one in [policy], as {name} = 1"
            )
        if isinstance(meaning, str):
            return self.bind(parse(meaning), frozenset(), depth)
        if isinstance(meaning, Sequence):
            entries = [self._tree_of(each, node, depth + 1) for each in meaning]
            return self._checked(Node("list", node.place, tuple(entries)))
        return Node("number", node.place, value=float(meaning))

    def _unknown(self, name: str) -> str:
        if name in VARIABLES:
            allowed = ", ".join(self._variables)
            fix = f"it may use {allowed}" if allowed else _FIXED
            return f"this key may not depend on {name}; {fix}"
        known = {*self._meanings, *self._variables} - {"pi"}
        fix = choices(name, known) if known else "give a number"
        return f"there is no name '{name[:40]}' in [parameters]; {_HINTS.get(name, fix)}"


def _folded(node: Node, is_guarded: bool) -> Node:
    """With each constant part as a number. One that a condition guards may have no value."""
    if not node.parts:
        return node
    if node.kind != "list" and not node.names:
        try:
            return Node("number", node.place, value=constant(node))
        except ExpressionError:
            if not is_guarded or any(each.kind in BINDERS for each in node.walk()):
                raise
            return node
    if node.kind == "where" and not node.parts[0].names:
        return _folded(node.parts[1 if constant(node.parts[0]) else 2], is_guarded)
    first, *others = node.parts
    guards = is_guarded or node.kind in ("where", "and", "or")
    return node.with_parts(_folded(first, is_guarded), *[_folded(each, guards) for each in others])
