"""What a cell or a heading looks like."""

import re
from collections.abc import Iterable
from functools import lru_cache

from lotsim.errors import InputError
from lotsim.inputs.grid import Cell, text_of
from lotsim.inputs.history.stamps import plain, stamps
from lotsim.inputs.numerals import read_numbers

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "."}
_TOTAL = r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|sum|summe|suma|gesamt\w*|合计|合計|итого)"
_SUMMARY = rf"{_TOTAL}|average|mean"
_MAY_BE_SUMMARY = re.compile(_SUMMARY, re.IGNORECASE)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def is_missing(cell: Cell) -> bool:
    """Whether it is blank, or stands for no value, as NA and ? do."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_date(cell: Cell) -> bool:
    """Whether it is a date in some order of day, month and year. A year alone is not."""
    return bool(stamps(cell))


@lru_cache(maxsize=8192)
def is_number(cell: Cell) -> bool:
    """Whether it is a number with either decimal mark, perhaps signed as accountants do."""
    for mark in ".,":
        try:
            return read_numbers({"": signed(cell)}, mark)[""] is not None
        except InputError:
            continue
    return False


def is_positive(cell: Cell) -> bool:
    """Whether it is a number above 0, which shows without knowing the decimal mark."""
    return is_number(cell) and bool(re.match(r"[^-−]*[1-9]", text_of(signed(cell))))


@lru_cache(maxsize=8192)
def is_total(cell: Cell, exactly: bool = True) -> bool:
    """'Total' is exactly one. 'March total' is one too, but so is a brand of yoghurt."""
    if exactly:
        return bool(re.fullmatch(rf"(?:{_TOTAL}) ?:?", plain(cell)))
    return bool(re.search(rf"\b(?:{_SUMMARY})\b", plain(cell)))


def may_be_total(cell: Cell) -> bool:
    """A quick first look, for columns of millions of receipts."""
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1].isdigit()):
        return False
    return bool(_MAY_BE_SUMMARY.search(cell if cell.isascii() else plain(cell)))


def has_word(heading: str, words: str) -> bool:
    """Whether a heading such as 'UnitPrice' or 'unit_price' holds one of the words."""
    spaced = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return bool(set(re.findall(r"[^\W_]+|#", spaced)) & set(words.split()))


def mostly(flags: Iterable[bool]) -> bool:
    """Whether more than half are true."""
    votes = list(flags)
    return sum(votes) > len(votes) / 2


def signed(cell: Cell) -> Cell:
    """Accountants write -5 as (5) or 5-, and 0 as a dash."""
    if not isinstance(cell, str):
        return cell
    cell = cell.translate(_FULL_WIDTH)
    if cell in ("-", "–", "—"):
        return 0.0
    found = re.fullmatch(r"\((\d[^()]*)\)|(\d[\d., ]*)-", cell)
    return f"-{found[1] or found[2]}" if found else cell
