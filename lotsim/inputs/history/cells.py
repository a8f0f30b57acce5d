"""What a cell or a heading looks like."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from lotsim.errors import InputError
from lotsim.inputs.history.record import Account
from lotsim.inputs.history.spelling import plain, stamps
from lotsim.inputs.numerals import read_numbers
from lotsim.inputs.sheets import Cell, text_of

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "."}
_TOTAL = r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|sum|summe|suma|gesamt\w*|合计|合計|итого)"
_SUMMARY = rf"{_TOTAL}|average|mean"
_LARGEST = 1e15
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_date(cell: Cell) -> bool:
    return bool(stamps(cell))


@lru_cache(maxsize=8192)
def is_number(cell: Cell) -> bool:
    for mark in ".,":
        try:
            return read_numbers({"": _signed(cell)}, mark)[""] is not None
        except InputError:
            continue
    return False


@lru_cache(maxsize=8192)
def is_total(cell: Cell, exactly: bool = True) -> bool:
    """'Total' is exactly one. 'March total' is one too, but so is a brand of yoghurt."""
    if exactly:
        return bool(re.fullmatch(rf"(?:{_TOTAL}) ?:?", plain(cell)))
    return bool(re.search(rf"\b(?:{_SUMMARY})\b", plain(cell)))


def has_word(heading: str, words: str) -> bool:
    """Whether a heading such as 'UnitPrice' or 'unit_price' holds one of the words."""
    spaced = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return bool(set(re.findall(r"[^\W_]+|#", spaced)) & set(words.split()))


def mostly(flags: Iterable[bool]) -> bool:
    votes = list(flags)
    return sum(votes) > len(votes) / 2


def _signed(cell: Cell) -> Cell:
    """Accountants write -5 as (5) or 5-, and 0 as a dash."""
    if not isinstance(cell, str):
        return cell
    cell = cell.translate(_FULL_WIDTH)
    if cell in ("-", "–", "—"):
        return 0.0
    found = re.fullmatch(r"\((\d[^()]*)\)|(\d[\d., ]*)-", cell)
    return f"-{found[1] or found[2]}" if found else cell


def read_amounts(
    cells: Mapping[str, Cell], decimal: str | None, delimiter: str | None, account: Account
) -> list[float | None]:
    """Each key says where its cell is, for a message. A missing amount is None."""
    tidy = {where: "" if is_missing(cell) else _signed(cell) for where, cell in cells.items()}
    try:
        amounts = read_numbers(tidy, decimal, delimiter)
    except InputError as error:
        raise account.refusal(str(error)) from None
    for where, amount in amounts.items():
        if amount is not None and not (amount == 0 or 1 / _LARGEST < abs(amount) < _LARGEST):
            raise account.refusal(
                f"{where}: '{text_of(cells[where])}' is too large or small for an amount; mend it"
            )
    return list(amounts.values())
