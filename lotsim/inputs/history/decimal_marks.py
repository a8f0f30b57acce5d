"""Whether 1.234 is about one or about a thousand, when its own column does not tell."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping

from lotsim.inputs.grid import Cell, Column
from lotsim.inputs.history.cells import is_number
from lotsim.inputs.history.record import Account

_DOUBTFUL = re.compile(r"\D*[1-9]\d{0,2}([.,])\d{3}\D*")
_DECIMAL = re.compile(r".*([.,])(?:\d\d?|\d{4,})\D*")
_ONES = str.maketrans("0123456789", "1111111111")
_NAMES = {".": "point", ",": "comma"}


def shape_of(cell: Cell) -> str:
    """Numbers of one shape differ only in their digits, and are read in the same way."""
    if isinstance(cell, float):
        return ""
    text = str(cell)
    return text[:2] + text[2:].translate(_ONES)


def examples(cells: Iterable[Cell]) -> list[Cell]:
    """The first cell of each shape."""
    found: dict[str, Cell] = {}
    for cell in cells:
        found.setdefault(shape_of(cell), cell)
    return list(found.values())


def decimal_mark(
    cells: Collection[Cell],
    others: Mapping[int, Column],
    holds_amounts: Callable[[int], bool],
    delimiter: str | None,
    account: Account,
) -> str | None:
    """The mark that the rest of the file points to; None if there is no need, or no evidence."""
    marked = _marked(cells)
    found = [_DOUBTFUL.fullmatch(cell) for cell in marked]
    signs = {each[1] for each in found if each}
    if not all(found) or len(signs) != 1:
        return None
    (sign,) = signs
    shapes = {at: examples(column.cells) for at, column in others.items()}
    shown = (_DECIMAL.fullmatch(cell) for column in shapes.values() for cell in _marked(column))
    proven = {each[1] for each in shown if each}
    if len(proven) == 1:
        (mark,) = proven
        account.say(f"The decimal mark is a {_NAMES[mark]}, as the file's other numbers show.")
        return mark
    amounts = [cells, *(column for at, column in shapes.items() if holds_amounts(at))]
    if sign == "." and delimiter == ",":
        return None
    if any(re.fullmatch(r"[1-9]\d{3,}", str(cell)) for column in amounts for cell in column):
        mark, reason = sign, "other amounts have no thousands mark"
    elif delimiter == ",":
        mark, reason = ".", "commas part the columns"
    else:
        return None
    account.warn(
        f"'{marked[0]}' is read with a decimal {_NAMES[mark]}, as {reason}; --decimal sets it"
    )
    return mark


def _marked(cells: Collection[Cell]) -> list[str]:
    texts = (cell for cell in dict.fromkeys(cells) if isinstance(cell, str))
    return [text for text in texts if re.search("[.,]", text) and is_number(text)]
