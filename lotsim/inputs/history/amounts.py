"""A column of amounts as numbers."""

import math
import re
from collections.abc import Callable

import numpy as np

from lotsim.errors import InputError
from lotsim.inputs.grid import Cell, Column, Ints, text_of
from lotsim.inputs.history.cells import is_missing, is_number, signed
from lotsim.inputs.history.columns import is_label
from lotsim.inputs.history.decimal_marks import decimal_mark, examples
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.record import Account
from lotsim.inputs.history.table import SalesTable
from lotsim.inputs.numerals import mark_of, proven_mark, read_numbers
from sim.scenario.distributions import Floats

_LARGEST = 1e15
_BARE = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?") for mark in ".,"}


def read_amounts(
    whole: SalesTable,
    chosen: SalesTable,
    column: int,
    days: Ints | None,
    options: Options,
    account: Account,
) -> Floats:
    """Those of the chosen rows, with NaN for a blank. The whole table may show the decimal mark."""
    first = chosen[column].first_rows()
    rows = {chosen[column].cells[code]: row for code, row in first.items()}
    own = {chosen.place(rows[cell]): _tidy(cell) for cell in examples(rows)}
    every = [cell for cell in examples(whole[column].cells) if is_number(cell)]
    others = {at: whole[at] for at in whole.numeric if at != column and at not in whole.dated}

    def holds_amounts(at: int) -> bool:
        return bool(whole.headings[at]) and not is_label(whole, at, days)

    mark = (
        options.decimal
        or proven_mark(map(signed, [*filter(is_number, own.values()), *every]))
        or decimal_mark(every, others, holds_amounts, whole.delimiter, account)
    )
    try:
        return as_numbers(chosen[column], mark_of(own, mark, whole.delimiter), chosen.place)
    except InputError as error:
        raise account.refusal(str(error)) from None


def as_numbers(column: Column, mark: str, place: Callable[[int], str]) -> Floats:
    """Each row's amount under this decimal mark, or NaN. `place` names a row for a message."""
    numbers = np.full(len(column.cells), math.nan)
    for code, row in column.first_rows().items():
        cell, amount = column.cells[code], None
        if isinstance(cell, str) and _BARE[mark].fullmatch(cell):
            amount = float(cell.replace(",", "."))
        elif not is_missing(cell):
            (amount,) = read_numbers({place(row): _tidy(cell)}, mark).values()
        if amount and not 1 / _LARGEST < abs(amount) < _LARGEST:
            raise InputError(
                f"{place(row)}: '{text_of(cell)}' is too large or small for an amount; fix it"
            )
        numbers[code] = amount
    return numbers[column.codes]


def without_bare_total(table: SalesTable, account: Account) -> SalesTable:
    """A last row with no date, and with the sum of those above it, is a total by any name."""
    last = table.rows[-1]
    if any(any(c.isdigit() for c in text_of(last.cells[at])) for at in table.dated):
        return table
    # With no dates to go by, a short series could add up by luck.
    fewest = 1 if table.dated else 4
    sums = [
        any(_adds_up(table[at].take(table[at].where(is_number)), mark, fewest) for mark in ".,")
        for at in table.numeric
        if is_number(last.cells[at])
    ]
    adds_up = any(sums) if table.dated else all(sums)
    if not sums or not adds_up:
        return table
    account.warn(f"row {last.number} is the sum of the rows above it, so is left out as a total")
    return table.take(slice(-1))


def _adds_up(column: Column, mark: str, fewest: int) -> bool:
    try:
        amounts = as_numbers(column, mark, str)
    except InputError:
        return False
    parts = amounts[:-1]
    if np.count_nonzero(parts) < fewest:
        return False
    return math.isclose(parts.sum(), amounts[-1], rel_tol=1e-9)


def _tidy(cell: Cell) -> Cell:
    return "" if is_missing(cell) else signed(cell)
