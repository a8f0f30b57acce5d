"""The parts of LaTeX that reach over many items: lists, cases, and an integral up to its dt."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from sim.expressions.operations import COMPARE
from sim.expressions.tree import Node
from validation.formulas.latex.items import Item
from validation.formulas.latex.vocabulary import spellings
from validation.formulas.trees import UNDEFINED

_FILLERS, _LAST_WORDS = ("if", "for", "when", ""), ("otherwise", "else", "elsewhere")
_MOST_TESTS = 7


def split_at(items: Sequence[Item], kind: str) -> list[list[Item]]:
    """The runs of items between the signs of this kind, empty ones too."""
    pieces: list[list[Item]] = [[]]
    for item in items:
        if item.kind == kind:
            pieces.append([])
        else:
            pieces[-1].append(item)
    return pieces


def without_punctuation(items: Sequence[Item]) -> Sequence[Item]:
    """A formula in a paper is part of a sentence."""
    return items[:-1] if items and items[-1].kind in (",", ".", ";") else items


def differential_of(integral: Item, following: Sequence[Item]) -> int:
    """Where among the items that follow an integral its own dt stands."""

    def is_one(place: int) -> bool:
        mark, variable, *rest = following[place : place + 3]
        is_script = place > 0 and following[place - 1].kind in ("_", "^")
        runs_on = rest and variable.touches(rest[0]) and rest[0].kind in ("letter", "_", "^")
        is_letter = bool(spellings(variable)) and mark.text == "d" != variable.text
        return is_letter and not is_script and not (runs_on and rest[0].text != "d")

    found = [place for place in range(len(following) - 1) if is_one(place)]
    opened = [place for place, item in enumerate(following) if item.kind == r"\int"]
    # A parameter may be called d too, so the clearest spellings are tried first.
    upright = [place for place in found if following[place].kind == "text"]
    touching = [place for place in found if following[place].touches(following[place + 1])]
    for places in (upright, sorted({*upright, *touching}), found):
        if len(places) != len(opened) + 1:
            continue
        for closed, place in enumerate(places):
            if closed == sum(each < place for each in opened):
                return place
    raise integral.fault(r"it is not clear where this integral ends; end it with \,\mathrm{d}t")


def case_rows(cases: Item) -> Iterator[tuple[Sequence[Item], Sequence[Item] | None]]:
    """Each row's value and its condition, which is None for "otherwise"."""
    for row in filter(None, split_at(cases.items, "\\\\")):
        value, *rest = (without_punctuation(cell) for cell in split_at(row, "&"))
        words = [e for cell in rest for e in cell if e.kind != "text" or e.text not in _FILLERS]
        if not value or not words:
            raise row[0].fault(r"a case needs a value, & and a condition or \text{otherwise}")
        yield value, None if len(words) == 1 and words[0].text in _LAST_WORDS else words


def join_cases(cases: Item, rows: Sequence[Sequence[Any]]) -> Node:
    """The first case that holds counts. If none may, the formula has no value there."""
    conditions = [condition for _, condition in rows]
    if not rows or None in conditions[:-1]:
        raise cases.fault(r"give the cases in rows, with any \text{otherwise} last")
    for condition in filter(None, conditions):
        if condition.kind not in (*COMPARE, "and", "or", "not"):
            raise condition.fault(r"this is no condition; compare two things, as in T \le M")
    is_complete = conditions[-1] is None or _leave_nothing_out(conditions)
    tree: Node = rows[-1][0] if is_complete else UNDEFINED
    for value, condition in reversed(rows[:-1] if is_complete else rows):
        tree = Node("where", cases.place, (condition, value, tree))
    return tree if tree.kind != "where" or is_complete else _placed(tree, cases)


def _placed(tree: Node, cases: Item) -> Node:
    """So that a message about the missing case points at the cases."""
    if tree is UNDEFINED:
        return Node("/", cases.place, UNDEFINED.parts)
    return tree.with_parts(*tree.parts[:2], _placed(tree.parts[2], cases))


def _leave_nothing_out(conditions: Sequence[Node]) -> bool:
    """Whether one of them holds for any order of the things that they compare."""
    tests = (node for each in conditions for node in each.walk() if node.kind in COMPARE)
    pairs = list(dict.fromkeys(tuple(sorted(map(str, node.parts))) for node in tests))

    def holds(node: Node, signs: Sequence[int]) -> bool:
        if node.kind in COMPARE:
            sides = tuple(map(str, node.parts))
            sign = signs[pairs.index(sides)] if sides in pairs else -signs[pairs.index(sides[::-1])]
            return bool(COMPARE[node.kind](sign, 0))
        inner = (holds(part, signs) for part in node.parts)
        return all(inner) if node.kind == "and" else node.kind == "or" and any(inner)

    orders = product((-1, 0, 1), repeat=len(pairs))
    return len(pairs) <= _MOST_TESTS and all(any(holds(c, e) for c in conditions) for e in orders)
