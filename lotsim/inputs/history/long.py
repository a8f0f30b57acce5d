"""The long layout: a row for each period or each sale."""

import math
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from lotsim.errors import InputError
from lotsim.inputs.history.cells import is_number, read_amounts
from lotsim.inputs.history.columns import (
    amount_column,
    date_cells,
    is_label,
    item_column,
    names_items,
    rows_of,
)
from lotsim.inputs.history.dates import Dates, read_dates
from lotsim.inputs.history.marks import decimal_mark
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.record import Account, Entries, Entry, counted, listed
from lotsim.inputs.history.table import SalesTable, find_table
from lotsim.inputs.sheets import Cell, Grid, Row, text_of


def read_long(grid: Grid, options: Options, account: Account) -> Entries:
    table = _without_bare_total(find_table(grid, account), account)
    dated = date_cells(table, options, account)
    dates = Dates([], None)
    if dated:
        cells = zip(table.rows, next(iter(dated.values())), strict=True)
        places = {f"row {row.number}": cell for row, cell in cells}
        dates = read_dates(places, options.date_order, account)
    elif options.count or options.date_order:
        flag = "--count" if options.count else "--date-order"
        raise account.refusal(f"{flag}: no dates were found; drop it, or give --date-column")

    taken, chosen, column = {*dated, *table.dated}, list(range(len(table.rows))), None
    if options.column is not None:
        column = table.find(options.column, "--column", account)
    free = [at for at in range(len(table.headings)) if at not in taken and at != column]
    if options.item is not None:
        if column is None and options.item_column is None and table.headed(options.item):
            column = table.find(options.item, "--item", account)
        else:
            holder = item_column(table, free, options, account)
            chosen = rows_of(options.item, table.rows, holder)
            taken.add(holder)
            account.say(
                f"Item '{options.item}' is in column {table.name(holder)}, "
                f"in {len(chosen):,} of {counted(len(table.rows), 'row')}."
            )
    if column is None and not options.count:
        column = amount_column(table, taken, dates.days, account)

    amounts: list[float | None] = [1.0] * len(table.rows)
    if column is None:
        account.say("Each row counts as one unit.")
    else:
        account.say(f"Amounts are in column {table.name(column)}.")
        numbers = {f"row {row.number}": row.cells[column] for row in table.rows}
        others = [at for at in table.numeric if at != column and at not in taken]
        mark = options.decimal or decimal_mark(
            numbers.values(),
            {at: table.cells(at) for at in others},
            lambda at: bool(table.headings[at]) and not is_label(table, at, dates.days),
            grid.delimiter,
            account,
        )
        amounts = read_amounts(numbers, mark, grid.delimiter, account)
    _note_mixtures(table, chosen, taken, dates, options, account)
    rows = [Entry(dates.days[at] if dated else None, amounts[at]) for at in chosen]
    return Entries(rows, dates.days, dates.stated)


def _without_bare_total(table: SalesTable, account: Account) -> SalesTable:
    """A last row with no date, and with the sum of those above it, is a total by any name."""
    *above, last = table.rows
    if any(any(c.isdigit() for c in text_of(last.cells[at])) for at in table.dated):
        return table
    # With no dates to go by, a short series could add up by luck.
    sums, fewest = [], 1 if table.dated else 4
    for at in table.numeric:
        cells = {str(row.number): row.cells[at] for row in table.rows if is_number(row.cells[at])}
        if is_number(last.cells[at]):
            sums.append(any(_adds_up(cells, mark, fewest, account) for mark in ".,"))
    if not sums or not (any(sums) if table.dated else all(sums)):
        return table
    account.warn(f"row {last.number} is the sum of the rows above it, so is left out as a total")
    return replace(table, rows=above)


def _adds_up(cells: dict[str, Cell], mark: str, fewest: int, account: Account) -> bool:
    try:
        *parts, last = (each or 0.0 for each in read_amounts(cells, mark, None, account))
    except InputError:
        return False
    return sum(map(bool, parts)) >= fewest and math.isclose(math.fsum(parts), last, rel_tol=1e-9)


def _note_mixtures(
    table: SalesTable,
    chosen: list[int],
    taken: set[int],
    dates: Dates,
    options: Options,
    account: Account,
) -> None:
    """Say where rows were added up that may not belong together."""
    rows: list[Row] = [table.rows[at] for at in chosen]
    if not dates.days:
        numbers = {row.number for row in table.rows}
        blank = sorted(set(range(min(numbers), max(numbers))) - numbers)
        _note_numbering(table, chosen, account)
        if blank:
            account.say(f"Rows with no sales figure are not periods: {listed(blank)}.")
    elif (shared := len(chosen) - len({dates.days[at] for at in chosen})) > 0:
        copies = [row.number for row in _copies(rows)]
        if shared < len(chosen) / 5:
            days = Counter(dates.days[at] for at in chosen)
            twice = listed([day for day, count in days.items() if count > 1], 3)
            account.warn(f"rows with the same date are added up ({twice}); remove any duplicates")
        else:
            account.say("Rows with the same date are added up.")
        if copies:
            account.say(f"Rows that repeat an earlier row are counted too: {listed(copies, 3)}.")
    else:
        return
    for at in range(len(table.headings)) if options.item is None else ():
        names = sorted({text_of(row.cells[at]) for row in rows} - {""})
        words = at not in taken and at not in table.numeric and ":" not in "".join(names[:1])
        if (words or names_items(table.headings[at])) and 1 < len(names) < len(rows):
            account.warn(
                f"all of {listed(names, 3)} in column {table.name(at)} are read together; "
                "if they are items, choose one with --item"
            )
            return


def _note_numbering(table: SalesTable, chosen: list[int], account: Account) -> None:
    """Periods that are only numbered or named are taken as they come, which may be wrong."""
    for name in ("date", "period", "day", "week", "month"):
        for column in table.headed(name):
            labels = [text_of(table.rows[at].cells[column]) for at in chosen]
            numbers = [int(each) for each in labels if re.fullmatch(r"[0-9]{1,9}", each)]
            uneven = any(b != a + 1 and not b == 1 < a for a, b in pairwise(numbers))
            if uneven or name == "date" or any(a == b for a, b in pairwise(labels)):
                account.warn(
                    f"column {table.name(column)} neither holds dates nor counts up by one, and "
                    "each row is read as the next period; write dates such as 2024-01-31"
                )


def _copies(rows: list[Row]) -> list[Row]:
    firsts = {row.cells: row.number for row in reversed(rows)}
    return [row for row in rows if firsts[row.cells] != row.number]
