"""From text to a tree, by the precedence of the operators."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from sim.errors import choices
from sim.expressions.tree import (
    ARGUMENTS,
    BINDERS,
    COMPARISONS,
    DEEPEST,
    LONGEST,
    PRECEDENCE,
    ExpressionError,
    Node,
    Place,
    too_deep,
)

NAME = re.compile(r"(?!\d)[^\W²³¹⁰⁴-⁹]+")
WORDS = ("and", "or", "not")

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=!]=|[-+*/^<>()\[\],−×·≤≥≠])|(?P<other>\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_REMAINDER = "for the remainder of t / 7, write t - 7 * floor(t / 7)"
_HINTS = {
    "=": "to compare, write ==",
    "%": f"write 0.05 for 5%; {_REMAINDER}",
    "&": "write and",
    "|": "write or, or abs(x)",
    "!": "write factorial(n) for n!",
    "²": "write ^2",
    "³": "write ^3",
    "$": "LaTeX is read in a file with a [formula], and needs a $ at each end",
    "\\": "LaTeX is read in a file with a [formula], and needs a $ at each end",
}
_OTHER_NAMES = {"ln": "log", "if": "where", "int": "integral"}
_END = "end"


class _Token(NamedTuple):
    kind: str
    text: str
    place: Place

    def __str__(self) -> str:
        return "the end" if self.kind == _END else f"'{self.text[:20]}'"


@lru_cache(maxsize=2048)
def parse(text: str, functions: frozenset[str] = frozenset()) -> Node:
    """Raises `ExpressionError` at the first character that does not fit.

    `functions` are those that the file defines itself.
    """
    if len(text) > LONGEST:
        raise ExpressionError(
            Place(text, LONGEST), f"it is over {LONGEST:,} characters long; shorten it"
        )
    reader = _Reader(text, functions)
    tree = reader.expression()
    reader.close(_END)
    return tree


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        word, place = found[0], Place(text, found.start())
        if found.lastgroup == "other":
            raise ExpressionError(
                place, f"{word!r} has no meaning; {_HINTS.get(word, 'remove it')}"
            )
        is_sign = found.lastgroup == "sign" or word in WORDS
        yield _Token(_SPELLINGS.get(word, word) if is_sign else str(found.lastgroup), word, place)
    yield _Token(_END, "", Place(text, len(text)))


class _Reader:
    def __init__(self, text: str, functions: frozenset[str]) -> None:
        self._waiting = list(_tokens(text))[::-1]
        self._functions, self._depth = functions, 0

    @property
    def _next(self) -> _Token:
        return self._waiting[-1]

    def expression(self, least: int = 0) -> Node:
        """Read on while the operators bind at least so tightly."""
        self._depth += 1
        if self._depth > DEEPEST:
            raise too_deep(self._next.place)
        left, compared = self._operand(), None
        while self._next.kind != "not" and PRECEDENCE.get(self._next.kind, -1) >= least:
            sign = self._waiting.pop()
            rank = PRECEDENCE[sign.kind]
            right = self.expression(PRECEDENCE["negate"] if sign.kind == "^" else rank + 1)
            if sign.kind in COMPARISONS and compared:  # a < b < c
                left = Node(
                    "and", sign.place, (left, Node(sign.kind, sign.place, (compared, right)))
                )
            else:
                left = Node(sign.kind, sign.place, (left, right))
            compared = right if sign.kind in COMPARISONS else None
        self._depth -= 1
        return left

    def close(self, kind: str) -> None:
        token = self._waiting.pop()
        if token.kind == kind:
            return
        if token.kind in ("number", "name", "("):
            reason = f"an operator is missing before {token}; for a product, write *"
        elif kind != _END:
            reason = f"'{kind}' is missing before {token}; add it"
        else:
            hint = "a decimal has a point, as in 0.5" if token.kind == "," else "remove it"
            reason = f"{token} is out of place; {hint}"
        raise ExpressionError(token.place, reason)

    def _operand(self) -> Node:
        token = self._waiting.pop()
        if token.kind in ("-", "+", "not"):
            kind = "not" if token.kind == "not" else "negate"
            inner = self.expression(PRECEDENCE[kind])
            return inner if token.kind == "+" else Node(kind, token.place, (inner,))
        node = self._atom(token)
        while self._next.kind == "[":
            node = Node("entry", self._waiting.pop().place, (node, self.expression()))
            self.close("]")
        return node

    def _atom(self, token: _Token) -> Node:
        if token.kind == "number":
            value = float(token.text)
            if math.isinf(value):
                raise ExpressionError(token.place, "the number is too large; use a smaller one")
            return Node("number", token.place, value=value)
        if token.kind == "name":
            called = self._next.kind == "("
            return self._call(token) if called else Node("name", token.place, value=token.text)
        if token.kind == "[":
            return Node("list", token.place, self._listed("]"))
        if token.kind != "(":
            raise ExpressionError(token.place, f"a number or a name is missing before {token}")
        inner = self.expression()
        self.close(")")
        return inner

    def _call(self, token: _Token) -> Node:
        name = token.text
        if name in self._functions:
            self._waiting.pop()
            return Node("call", token.place, self._listed(")"), name)
        if name in ("mod", "fmod", "rem"):
            raise ExpressionError(token.place, f"there is no function {token}; {_REMAINDER}")
        if name not in ARGUMENTS:
            fix = choices(_OTHER_NAMES.get(name, name), [*ARGUMENTS, *self._functions])
            raise ExpressionError(
                token.place, f"there is no function {token} (for a product, write *); {fix}"
            )
        self._waiting.pop()
        parts, (least, most) = self._listed(")"), ARGUMENTS[name]
        if not least <= len(parts) <= most:
            wanted = "1 argument" if least == 1 else f"{least} arguments"
            if most > least:
                wanted += " or more"
            raise ExpressionError(token.place, f"{name} takes {wanted}, not {len(parts)}")
        if name in BINDERS and parts[1].kind != "name":
            raise parts[1].fault(f"{name} needs a name here, as in {name}(x^2, x, 1, 5)")
        return Node(name, token.place, parts)

    def _listed(self, closing: str) -> tuple[Node, ...]:
        parts = [self.expression()]
        while self._next.kind == ",":
            self._waiting.pop()
            parts.append(self.expression())
        self.close(closing)
        return tuple(parts)
