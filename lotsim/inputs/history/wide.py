"""The wide layout: a column for each period, and a row for each item or year. It is made long."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lotsim.inputs.grid import Cell, Column, Grid, Rows, text_of
from lotsim.inputs.history.cells import has_word, is_date, is_missing, is_number, is_total, mostly
from lotsim.inputs.history.columns import names_items
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.periods import is_unbroken
from lotsim.inputs.history.record import Account
from lotsim.inputs.history.stamps import month_number, plain, stamps
from lotsim.inputs.history.table import TOP_ROWS, SalesTable, left_out

_COUNTED = re.compile(r"(?:p|t|w|wk|m|d|period|week|month|day)[ _]?\d{1,4}|q[1-4]")
_YEAR = re.compile(r"(?:19|20)\d\d")


@dataclass(frozen=True)
class Across:
    """The place of the row of headings, and the columns in it that are periods."""

    header: int
    columns: list[int]
    dated: bool


def find_periods(grid: Grid) -> Across | None:
    """The row near the top whose cells name three or more periods; None if the sheet is long."""
    for at, (row, below) in enumerate(pairwise(grid.rows[:TOP_ROWS])):
        if at > 2 and sum(map(is_number, grid.rows[at - 1].cells)) > 2:
            break  # Rows of numbers have begun, so no headings follow.
        for looks in (is_date, _is_code, _is_undated_period):
            columns = [column for column, cell in enumerate(row.cells) if looks(cell)]
            under = [below.cells[column] for column in columns]
            if len(columns) < 3 or (looks is not _is_code and mostly(map(looks, under))):
                continue
            if looks is _is_code and not _run_evenly([row.cells[column] for column in columns]):
                continue
            if all(is_number(cell) or is_missing(cell) for cell in under) or len(columns) > 5:
                return Across(at, columns, looks is not _is_undated_period)
    return None


def _is_code(cell: Cell) -> bool:
    """Such as 2024, 202401, or a spreadsheet's count of days."""
    return text_of(cell).isdecimal() and bool(stamps(cell, True))


def _run_evenly(codes: list[Cell]) -> bool:
    """Amounts and part numbers can look like codes, but do not step through the calendar."""
    found = [stamps(code, True)["ymd"] for code in codes]
    days = [stamp.date for stamp in found]
    enough = found[0].stated is not None or len(days) > 5
    return enough and all(a < b for a, b in pairwise(days)) and is_unbroken(days)


def _is_undated_period(cell: Cell) -> bool:
    return bool(month_number(cell) or _COUNTED.fullmatch(plain(cell)))


def read_wide(grid: Grid, across: Across, options: Options, account: Account) -> SalesTable:
    """The sheet as a long table, with a row for each of its rows in each period."""
    for key in ("column", "count", "date_column"):
        if getattr(options, key):
            raise account.refusal(
                f"--{key.replace('_', '-')}: the columns are periods here; "
                "drop it, and choose a row with --item"
            )
    header, columns = grid.rows[across.header], _periods(grid, across)
    labels = sorted({*range(len(header.cells))} - {*columns})
    left_out(grid.rows[: across.header], "a title", account)
    items = _items(grid, across, labels, account)
    table = SalesTable(list(map(text_of, header.cells)), items, [], [])
    beyond = [at for at in labels if at > columns[0]]
    if beyond:
        account.say(f"Left out column {table.names(beyond)}, which is not a period.")
    labels = [at for at in labels if at < columns[0]] or labels
    # Row by row, so that each item's periods follow one another.
    count, width = len(table.rows), len(columns)
    rows = np.repeat(np.arange(count, dtype=np.int32), width)
    places = np.tile(np.arange(width, dtype=np.int32), count)
    periods = Column.of([header.cells[at] for at in columns]).take(places)
    stacked = Column.joined([table[at] for at in columns])
    amounts = stacked.take(places.astype(np.int64) * count + rows)
    years = None if across.dated else _years(table, labels, periods, options)
    if years is not None:
        labels.remove(years)
        periods = table[years].take(rows).paired(periods, lambda y, part: f"{part} {text_of(y)}")
    first, last = table.name(columns[0]), table.name(columns[-1])
    what = "an item" if years is None else "a year"
    account.say(f"A row is {what}, and the columns {first} to {last} are periods.")
    long = Rows(
        table.rows.numbers[rows], [*(table[at].take(rows) for at in labels), periods, amounts]
    )
    headings = [*(table.headings[at] for at in labels), "", ""]
    dated = [len(labels)] if across.dated or years is not None else []
    came_from = np.array(columns, np.int32)[places]
    return SalesTable(headings, long, dated, [len(labels) + 1], grid.delimiter, came_from)


def _years(table: SalesTable, labels: list[int], periods: Column, options: Options) -> int | None:
    """The column of years, where months or quarters run across. A year may be an item."""
    if not all(stamps(f"{each} 2001") for each in periods.cells):
        return None
    for at in labels:
        years = [text_of(cell) for cell in table[at].used()]
        if all(map(_YEAR.fullmatch, years)) and options.item not in years:
            is_named = has_word(table.headings[at], "year years yr jahr annee ano anno jaar")
            is_run = 1 < len(years) == int(max(years)) - int(min(years)) + 1
            if is_named or (is_run and not names_items(table.headings[at])):
                return at
    return None


def _periods(grid: Grid, across: Across) -> list[int]:
    """A mistyped date among the headings is kept, to be refused, or its sales would be lost."""
    cells, found = grid.rows[across.header].cells, set(across.columns)

    def is_mistyped(at: int) -> bool:
        if not across.dated or at > across.columns[-1] + 1:
            return False
        return bool(re.search(r"\d", text_of(cells[at]))) and not is_total(cells[at], False)

    return [at for at in range(across.columns[0], len(cells)) if at in found or is_mistyped(at)]


def _items(grid: Grid, across: Across, labels: list[int], account: Account) -> Rows:
    header, rows = grid.rows[across.header], grid.rows[across.header + 1 :]
    totals = rows.any_of(rows.columns[at].where(is_total) for at in labels)
    if totals.all():
        totals[:] = False  # With no other rows, the totals are the sales.
    empty = ~rows.any_of(~rows.columns[at].holds("") for at in across.columns)
    left_out(rows[totals], "a total", account)
    left_out(rows[empty], "holding no amounts", account)
    rows = rows[~(totals | empty | rows.equal_to(header))]
    if not rows:
        raise account.refusal("has no rows of sales; add them below the headings")
    return rows
