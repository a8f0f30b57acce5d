"""Putting a file's own names into an expression, which leaves a number or a law."""

import math
from collections.abc import Collection, Mapping, Sequence

from sim.errors import choices
from sim.expressions.numbers import Calculator, entries_of
from sim.expressions.parsing import parse
from sim.expressions.tree import BINDERS, DEEPEST, Node, too_deep

VARIABLES = ("t", "since_delivery", "on_hand", "age", "wait", "backorders", "lot", "lot_number")
"""The running state. Each key says which of these it may depend on."""

Meaning = float | str | Sequence[float | str] | None
"""A number, an expression or a list of them. A decision may have none yet."""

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
        return _Binding(self._meanings, variables).bind(parse(text), frozenset(), 0)


class _Binding:
    def __init__(self, meanings: Mapping[str, Meaning], variables: Collection[str]) -> None:
        self._meanings, self._variables = meanings, variables
        self._calculator = Calculator()
        self._known: dict[tuple[str, bool], Node] = {}
        self._open: list[str] = []

    def bind(self, node: Node, counters: frozenset[str], depth: int, fold: bool = True) -> Node:
        """`counters` are the variables of the sums and integrals around it."""
        if depth > DEEPEST:
            raise too_deep(node.place)
        if node.kind == "name":
            return node if node.value in counters else self._look_up(node, depth, fold)
        parts: list[Node] = []
        for place, part in enumerate(node.parts):
            inner = (
                counters | node.parts[1].names if node.kind in BINDERS and place < 2 else counters
            )
            # What a condition guards may have no value, so it is not worked out ahead.
            guarded = place > 0 and node.kind in ("where", "and", "or")
            parts.append(self.bind(part, inner, depth + 1, fold and not guarded))
        return self._folded(node.with_parts(*parts), fold) if parts else node

    def _folded(self, node: Node, fold: bool) -> Node:
        if running := node.names & {*self._variables}:
            if node.kind in (*BINDERS, "list"):
                raise node.fault(f"a {node.kind} may not depend on {min(running)}; write it out")
            if node.kind == "entry":
                entries_of(node)
            if fold and node.kind == "where" and node.parts[0].kind == "number":
                return self._settled(node.parts[1 if node.parts[0].value else 2])
            return self._settled(node) if fold and node.kind in ("where", "and", "or") else node
        if not fold or node.kind == "list" or node.names:
            return node
        return Node("number", node.place, value=self._calculator.value(node, {}))

    def _settled(self, node: Node) -> Node:
        """Work out what a condition held back."""
        if not node.parts:
            return node
        if node.kind != "list" and not node.names:
            return Node("number", node.place, value=self._calculator.value(node, {}))
        if node.kind == "where" and not node.parts[0].names:
            return self._settled(node.parts[1 if self._calculator.value(node.parts[0], {}) else 2])
        return node.with_parts(*[self._settled(part) for part in node.parts])

    def _look_up(self, node: Node, depth: int, fold: bool) -> Node:
        name = node.value
        if name in self._variables:
            return node
        if name not in self._meanings:
            raise node.fault(self._unknown(name))
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise node.fault(f"the definitions run in a circle, {circle}; break it")
        if (name, fold) not in self._known:
            self._open.append(name)
            self._known[name, fold] = self._tree_of(self._meanings[name], node, depth + 1, fold)
            self._open.pop()
        return self._known[name, fold]

    def _tree_of(self, meaning: Meaning, node: Node, depth: int, fold: bool) -> Node:
        if meaning is None:
            name = node.value
            raise node.fault(
                f"the decision {name} has no value; give one in [policy], as {name} = 1"
            )
        if isinstance(meaning, str):
            return self.bind(parse(meaning), frozenset(), depth, fold)
        if isinstance(meaning, Sequence):
            entries = [self._tree_of(each, node, depth + 1, fold) for each in meaning]
            return self._folded(Node("list", node.place, tuple(entries)), fold)
        return Node("number", node.place, value=float(meaning))

    def _unknown(self, name: str) -> str:
        if name in VARIABLES:
            allowed = ", ".join(self._variables)
            fix = f"it may use {allowed}" if allowed else _FIXED
            return f"this key may not depend on {name}; {fix}"
        known = {*self._meanings, *self._variables} - {"pi"}
        fix = choices(name, known) if known else "give a number"
        return f"there is no name '{name[:40]}' in [parameters]; {_HINTS.get(name, fix)}"
