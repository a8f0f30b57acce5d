"""The wide layout: a row for each item, and a column for each period."""

import re
from dataclasses import dataclass
from itertools import pairwise

from lotsim.inputs.history.cells import (
    is_date,
    is_missing,
    is_number,
    is_total,
    mostly,
    read_amounts,
)
from lotsim.inputs.history.columns import item_column, rows_of
from lotsim.inputs.history.dates import Dates, read_dates
from lotsim.inputs.history.marks import decimal_mark
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.periods import is_unbroken
from lotsim.inputs.history.record import Account, Entries, Entry, counted, listed
from lotsim.inputs.history.spelling import month_number, plain, stamps
from lotsim.inputs.history.table import TOP_ROWS, SalesTable, left_out
from lotsim.inputs.sheets import Cell, Grid, Row, text_of

_COUNTED = re.compile(r"(?:p|t|w|wk|m|d|period|week|month|day)[ _]?\d{1,4}")


@dataclass(frozen=True)
class Across:
    """The place of the row of headings, and the columns in it that are periods."""

    header: int
    columns: list[int]
    dated: bool


def find_periods(grid: Grid) -> Across | None:
    for at, (row, below) in enumerate(pairwise(grid.rows[:TOP_ROWS])):
        if at and sum(map(is_number, grid.rows[at - 1].cells)) > 2 and at > 2:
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


def read_wide(grid: Grid, across: Across, options: Options, account: Account) -> Entries:
    for key in ("column", "count", "date_column"):
        if getattr(options, key):
            raise account.refusal(
                f"--{key.replace('_', '-')}: the columns are periods here; "
                "drop it, and choose a row with --item"
            )
    header, columns = grid.rows[across.header], _periods(grid, across)
    labels = [at for at in range(len(header.cells)) if at not in columns]
    left_out(list(grid.rows[: across.header]), "a title", account)
    table = SalesTable(
        list(map(text_of, header.cells)), _items(grid, across, labels, account), [], []
    )
    first, last = table.name(columns[0]), table.name(columns[-1])
    account.say(f"A row is an item, and the columns {first} to {last} are periods.")
    if beyond := [at for at in labels if at > columns[0]]:
        account.say(f"Left out column {table.names(beyond)}, which is not a period.")
    rows = _chosen(table, [at for at in labels if at < columns[0]] or labels, options, account)

    dates = Dates([], None)
    if across.dated:
        places = {f"row {header.number}, column {at + 1}": header.cells[at] for at in columns}
        dates = read_dates(places, options.date_order, account)
        if len(set(dates.days)) < len(dates.days):
            account.warn("columns with the same date are added up; remove any duplicates")
    elif len(rows) > 1:
        raise account.refusal(f"--item: '{options.item}' has several rows; keep one of them")
    cells = {f"row {row.number}, column {at + 1}": row.cells[at] for row in rows for at in columns}
    others = {at: table.cells(at) for at in columns}
    mark = options.decimal or decimal_mark(
        cells.values(), others, lambda _: True, grid.delimiter, account
    )
    amounts = read_amounts(cells, mark, grid.delimiter, account)
    days = dates.days * len(rows) if dates.days else [None] * len(amounts)
    entries = [Entry(day, amount) for day, amount in zip(days, amounts, strict=True)]
    return Entries(entries, dates.days, dates.stated)


def _periods(grid: Grid, across: Across) -> list[int]:
    """A mistyped date among the headings is kept, to be refused, or its sales would be lost."""
    cells = grid.rows[across.header].cells
    return [
        at
        for at in range(across.columns[0], len(cells))
        if at in across.columns
        or (
            across.dated
            and re.search(r"\d", text_of(cells[at]))
            and not is_total(cells[at], False)
            and at <= across.columns[-1] + 1
        )
    ]


def _items(grid: Grid, across: Across, labels: list[int], account: Account) -> list[Row]:
    header, *rows = grid.rows[across.header :]
    totals = [row for row in rows if any(is_total(row.cells[at]) for at in labels)]
    totals = totals if len(totals) < len(rows) else []
    empty = [row for row in rows if all(row.cells[at] == "" for at in across.columns)]
    left_out(totals, "a total", account)
    left_out(empty, "holding no amounts", account)
    unused = {row.number for row in totals + empty}
    rows = [row for row in rows if row.number not in unused and row.cells != header.cells]
    if not rows:
        raise account.refusal("has no rows of sales; add them below the headings")
    return rows


def _chosen(table: SalesTable, labels: list[int], options: Options, account: Account) -> list[Row]:
    if options.item is None:
        if len(table.rows) == 1:
            return table.rows
        names = [text_of(cell) for cell in table.cells(labels[0])] if labels else []
        raise account.refusal(
            f"has {counted(len(table.rows), 'item')}, a row each "
            f"({listed(names, 3) or 'unnamed'}); say which with --item"
        )
    column = item_column(table, labels, options, account)
    rows = [table.rows[at] for at in rows_of(options.item, table.rows, column)]
    numbers = listed([row.number for row in rows])
    if len(rows) > 1:
        account.warn(f"item '{options.item}' is in the rows {numbers}, which are added up")
    else:
        account.say(f"Item '{options.item}' is in row {numbers}.")
    return rows
