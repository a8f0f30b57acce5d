"""LaTeX cut into letters, numbers, signs and nested brackets, by Lark.

What they mean depends on the names that a file declares, which no fixed grammar can know. That
also rules out SymPy's readers, which take `D(T - t)` for a function, and guess in doubt.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

from sim.expressions.tree import DEEPEST, LONGEST, ExpressionError, Place, too_deep

_GRAMMAR = r"""
start: _item*
_item: NUMBER | LETTER | COMMAND | SIGN | TEXT
     | group | round | square | curly | floor | ceil | abs | cases
!group: "{" _item* "}"
!round: "(" _item* ")"
!square: "[" _item* "]"
curly: OPEN_CURLY _item* CLOSE_CURLY
floor: OPEN_FLOOR _item* CLOSE_FLOOR
ceil: OPEN_CEIL _item* CLOSE_CEIL
abs: OPEN_BAR _item* CLOSE_BAR
cases: OPEN_CASES _item* CLOSE_CASES

OPEN_CASES.4: /\\begin\{d?cases\}|\\left\s*\\\{\s*\\begin\{array\}\s*\{[lcr ]*\}/
CLOSE_CASES.4: /\\end\{d?cases\}|\\end\{array\}\s*\\right\s*\./
OPEN_BAR.3: /\\left\s*\||\\lvert(?![a-zA-Z])/
CLOSE_BAR.3: /\\right\s*\||\\rvert(?![a-zA-Z])/
OPEN_CURLY.2: /\\\{|\\lbrace(?![a-zA-Z])/
CLOSE_CURLY.2: /\\\}|\\rbrace(?![a-zA-Z])/
OPEN_FLOOR.2: /\\lfloor(?![a-zA-Z])/
CLOSE_FLOOR.2: /\\rfloor(?![a-zA-Z])/
OPEN_CEIL.2: /\\lceil(?![a-zA-Z])/
CLOSE_CEIL.2: /\\rceil(?![a-zA-Z])/
TEXT.2: /\\(text(rm|it)?|math(rm|it)|mbox|operatorname)\s*\{[^{}]*\}|\{\\rm\s[^{}]*\}/
SIZE.2: /\\(left|right|[bB]igg?[lr]?|(display|text)style|(no)?limits|q?quad)(?![a-zA-Z])/
COMMAND: /\\[a-zA-Z]+/
SIGN: /\\\\(\[[0-9.]+[a-z]{2}\])?|<=|>=|[-+*\/^_<>=,.;&|'!−×·≤≥≠]/
NUMBER.1: /[0-9]+(\.[0-9]+)?|\.[0-9]+/
LETTER: /[^\W\d_]/
SPACE: /\s+|~|\\[,;:! ]/
%ignore SIZE
%ignore SPACE
"""
_SPELLINGS = {
    spelling: sign
    for sign, spellings in {
        "*": r"\cdot \times \ast × ·",
        "/": r"\div",
        "-": "−",
        "<": r"\lt",
        ">": r"\gt",
        "<=": r"\le \leq \leqslant ≤",
        ">=": r"\ge \geq \geqslant ≥",
        "!=": r"\ne \neq ≠",
        "==": "=",
        "and": r"\land \wedge",
        "or": r"\lor \vee",
        "not": r"\lnot \neg",
        r"\frac": r"\dfrac \tfrac \cfrac",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class Item:
    """`kind` is "number", "letter", "text", "name", a bracket's name, or else the sign or command.

    A bracket has `items`. `end` is the index after its last character.
    """

    kind: str
    text: str
    place: Place
    end: int
    items: tuple["Item", ...] = ()

    def fault(self, reason: str) -> ExpressionError:
        """An error to raise, which points at this item's first character."""
        return ExpressionError(self.place, reason)

    def touches(self, following: "Item") -> bool:
        """Whether the other starts where this ends, with no space between."""
        return self.end == following.place.index

    def __str__(self) -> str:
        return f"'{self.place.text[self.place.index : self.end][:24]}'"


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


def items_of(text: str, first: int, last: int) -> tuple[Item, ...]:
    """The items between two indices of the text."""
    from lark import UnexpectedCharacters, UnexpectedToken

    if len(text) > LONGEST:
        reason = f"it is over {LONGEST:,} characters long; shorten it"
        raise ExpressionError(Place(text, LONGEST), reason)
    try:
        tree = _parser().parse(" " * first + text[first:last])
    except UnexpectedCharacters as error:
        place = Place(text, error.pos_in_stream or 0)
        raise ExpressionError(place, f"{error.char!r} has no meaning here; remove it") from None
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise ExpressionError(Place(text, last), "a bracket is still open; close it") from None
        reason = f"'{error.token}' closes no bracket of its kind; match them"
        raise ExpressionError(Place(text, error.token.start_pos), reason) from None
    return tuple(_item(each, text, 0) for each in tree.children)


def _item(found: Any, text: str, depth: int) -> Item:
    if not isinstance(found, str):
        opening, *inside, closing = found.children
        place = Place(text, opening.start_pos)
        if depth > DEEPEST // 2:
            raise too_deep(place)
        items = tuple([_item(each, text, depth + 1) for each in inside])
        return Item(str(found.data), "", place, closing.end_pos, items)
    token: Any = found
    word, kind = str(token), token.type.lower()
    if kind == "text":
        inner = word.removeprefix("{\\rm") if word[0] == "{" else word.partition("{")[2]
        word = inner[:-1].replace("\\_", "_").strip(" ,")
        kind = word if word in ("and", "or", "not") else kind
    elif kind in ("sign", "command"):
        kind = "\\\\" if word.startswith("\\\\") else _SPELLINGS.get(word, word)
    return Item(kind, word, Place(text, token.start_pos), token.end_pos)
