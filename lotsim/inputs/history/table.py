"""Finding the table in a sheet: its headings and its rows, without titles, totals and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from lotsim.inputs.grid import Cell, Column, Flags, Grid, Ints, Row, Rows, text_of
from lotsim.inputs.history.cells import (
    is_date,
    is_missing,
    is_number,
    is_total,
    may_be_total,
    mostly,
)
from lotsim.inputs.history.record import Account, listed
from lotsim.inputs.history.stamps import plain
from sim.errors import choices

TOP_ROWS = 30
_SAMPLE_ROWS = 200
_UNIT = re.compile(r"[(\[].*[)\]]|[dmy]{2,4}([-/.][dmy]{2,4})+", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class SalesTable:
    """`headings` are empty where the file has none. `dated` and `numeric` list columns.

    A table that was wide ends in a column of periods and one of amounts, and `across` has the
    column of the sheet that each row came from. `sources` has its file or sheet, among several.
    """

    headings: list[str]
    rows: Rows
    dated: list[int]
    numeric: list[int]
    delimiter: str | None = None
    across: Ints | None = None
    sources: Column | None = None

    def __getitem__(self, column: int) -> Column:
        return self.rows.columns[column]

    def take(self, rows: Ints | Flags | slice) -> "SalesTable":
        """The same table with only these rows, which still know where they came from."""
        across = None if self.across is None else self.across[rows]
        sources = None if self.sources is None else self.sources.take(rows)
        return replace(self, rows=self.rows[rows], across=across, sources=sources)

    def place(self, row: int) -> str:
        """Where the row is in the user's files, for a message."""
        source = "" if self.sources is None else f"{self.sources[row]}, "
        column = "" if self.across is None else f", column {self.across[row] + 1}"
        return f"{source}row {self.rows.numbers[row]}{column}"

    def name(self, column: int) -> str:
        """The column in a message: its heading in quotes, or else its number from 1."""
        return f"'{self.headings[column]}'" if self.headings[column] else str(column + 1)

    def names(self, columns: list[int]) -> str:
        """Several columns in a message, each as `name` gives it."""
        return listed([self.name(column) for column in columns], 15)

    def headed(self, name: str) -> list[int]:
        """The columns with this heading; or else with it in another case, accents or spacing."""
        exact = [at for at, heading in enumerate(self.headings) if heading == name]
        return exact or [at for at, each in enumerate(self.headings) if plain(each) == plain(name)]

    def find(self, name: str, flag: str, account: Account) -> int:
        """A column by its heading, or else by its number from 1."""
        found, numbers = self.headed(name), [str(at + 1) for at in range(len(self.headings))]
        if len(found) == 1:
            return found[0]
        if found:
            fix = f"give its number, one of {listed([at + 1 for at in found])}"
            raise account.refusal(f"{flag}: several columns are called '{name}'; {fix}")
        if name in numbers:
            return numbers.index(name)
        known = [heading or number for heading, number in zip(self.headings, numbers, strict=True)]
        raise account.refusal(f"{flag}: there is no column '{name}'; {choices(name, known)}")


def find_table(grid: Grid, account: Account) -> SalesTable:
    """The headings and the rows of sales in a long sheet. The account tells what is left out."""
    rows, width = grid.rows, len(grid.rows.columns)
    sample = list(rows[:: len(rows) // _SAMPLE_ROWS + 1])
    columns = [[r.cells[at] for r in sample if not is_missing(r.cells[at])] for at in range(width)]
    dated = [at for at, cells in enumerate(columns) if _holds(cells, dates=True)]
    numeric = [at for at, cells in enumerate(columns) if at not in dated and _holds(cells)]
    shape = SalesTable([""] * width, rows, dated, numeric)
    if not dated and not numeric:
        raise account.refusal("has no column of numbers or dates; give a table of sales")
    header = _header(shape)
    last = next(at for at in reversed(range(len(rows))) if _is_data(rows[at], shape))
    if header is None:
        first = next(at for at in range(len(rows)) if _is_data(rows[at], shape))
        left_out(rows[:first], "a title", account)
    else:
        first = header + 1
        left_out(rows[:header], "a title", account)
    left_out(rows[last + 1 :], "a note", account)
    body = rows[first : last + 1]
    if header is None:
        headings = shape.headings
        account.say("There is no row of headings, so columns go by number.")
    else:
        units = _units(body, shape)
        left_out(units, "part of the headings", account)
        body = body[len(units) :]
        headings = [" ".join(text_of(cell).split()) for cell in rows[header].cells]
        again = body.equal_to(rows[header])
        left_out(body[again], "the headings again", account)
        body = body[~again]
        _check_width(rows[header], body, grid, account)
    worded = (column for column in body.columns if may_be_total(column.letters()))
    totals = body.any_of(column.where(may_be_total) for column in worded)
    totals[totals] = [_is_total(row, shape) for row in body[totals]]
    left_out(body[totals], "a total", account)
    if totals.all():
        raise account.refusal("has no rows of sales; add them below the headings")
    return SalesTable(headings, body[~totals], dated, numeric, grid.delimiter)


def joined(tables: Sequence[SalesTable], labels: Sequence[str], account: Account) -> SalesTable:
    """The tables of several files or sheets as one. Their columns may come in any order."""
    first = tables[0]
    if len(tables) == 1:
        return first
    wanted = list(map(plain, first.headings))
    orders = []
    for table, label in zip(tables, labels, strict=True):
        own = list(map(plain, table.headings))
        alike = own == wanted or (sorted(own) == sorted(wanted) and len({*own}) == len(own))
        if not alike or (table.across is None) != (first.across is None):
            theirs, ours = (each.names(list(range(len(each.headings)))) for each in (table, first))
            raise account.refusal(
                f"{label} has the columns {theirs}, but {labels[0]} has {ours}; make them the same"
            )
        orders.append(list(range(len(own))) if own == wanted else list(map(own.index, wanted)))
    pairs = list(zip(tables, orders, strict=True))
    columns = [Column.joined([t[order[at]] for t, order in pairs]) for at in range(len(wanted))]
    dated = sorted({order.index(at) for table, order in pairs for at in table.dated})
    numeric = sorted({order.index(at) for t, order in pairs for at in t.numeric} - {*dated})
    rows = Rows(np.concatenate([table.rows.numbers for table in tables]), columns)
    across = [table.across for table in tables if table.across is not None]
    sources = Column.of(labels).take(np.repeat(range(len(tables)), [len(t.rows) for t in tables]))
    delimiter = first.delimiter if len({table.delimiter for table in tables}) == 1 else None
    account.say(f"Read as one: {listed(labels)}.")
    return SalesTable(
        first.headings,
        rows,
        dated,
        numeric,
        delimiter,
        np.concatenate(across) if across else None,
        sources,
    )


def left_out(rows: Rows, what: str, account: Account) -> None:
    """Say that these rows, if there are any, were taken for `what`, such as "a title"."""
    if rows:
        text = next(text_of(cell) for cell in rows[0].cells if cell != "")
        noun = "rows" if len(rows) > 1 else "row"
        account.say(f"Left out {noun} {listed(rows.numbers)} as {what} ('{text[:40]}').")


def _holds(cells: list[Cell], dates: bool = False) -> bool:
    """Whether a column is of dates, or of numbers, but for the words above and below them."""
    fits = [is_date(cell) if dates else is_number(cell) for cell in cells]
    if not any(fits):
        return False
    # Of many part numbers, a few look like 20240131.
    if dates and any(is_number(cell) and not is_date(cell) for cell in cells[TOP_ROWS:]):
        return sum(fits) > 0.9 * len(fits)
    start = fits.index(True)
    rest = [
        fit
        for fit, cell in zip(fits[start:], cells[start:], strict=True)
        if not is_total(cell, False)
    ]
    return start < TOP_ROWS and mostly(rest)


def _is_data(row: Row, shape: SalesTable) -> bool:
    if any(is_date(row.cells[at]) for at in shape.dated):
        return True
    return any(is_number(row.cells[at]) for at in shape.numeric)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _header(shape: SalesTable) -> int | None:
    """The fullest row of words above the first whole row of data; of equals, the last."""
    usual = Counter(_filled(row) for row in shape.rows[:_SAMPLE_ROWS]).most_common(1)[0][0]
    found: list[int] = []
    for at, row in enumerate(shape.rows[:TOP_ROWS]):
        dates = [row.cells[column] for column in shape.dated]
        numbers = [row.cells[column] for column in shape.numeric]
        whole = all(map(is_date, dates)) and all(is_number(c) or is_missing(c) for c in numbers)
        if whole and _is_data(row, shape) and (found or _filled(row) >= usual):
            # 'Year, 2024' above the headings of two columns looks like data.
            below = shape.rows[at + 1 : at + 4]
            if dates or found or usual == 1 or not any(_is_words(r, shape, usual) for r in below):
                break
        if _is_words(row, shape, usual):
            found.append(at)
    named = [at for at in found if not any(_UNIT.fullmatch(str(c)) for c in shape.rows[at].cells)]
    return max(reversed(named or found), key=lambda at: _filled(shape.rows[at]), default=None)


def _is_words(row: Row, shape: SalesTable, usual: int) -> bool:
    if _filled(row) < min(2, usual) and all(row.cells[at] == "" for at in shape.numeric):
        return False
    if not _is_data(row, shape):
        return not shape.numeric or not all(is_missing(row.cells[at]) for at in shape.numeric)
    # Part numbers can head columns, beside a word that heads the dates.
    corner = row.cells[shape.dated[0]] if shape.dated else ""
    return bool(re.fullmatch(r"\D+", str(corner))) and not is_total(corner, False)


def _units(body: Rows, shape: SalesTable) -> Rows:
    """The rows of units under the headings. Without dates, only brackets tell them from typos."""

    def is_units(row: Row) -> bool:
        if shape.dated:
            return not any(re.search(r"\d", str(cell)) for cell in row.cells)
        return all(_UNIT.fullmatch(str(row.cells[at])) for at in shape.numeric)

    return body[: sum(1 for _ in takewhile(is_units, body))]


def _is_total(row: Row, shape: SalesTable) -> bool:
    undated = bool(shape.dated) and not any(is_date(row.cells[at]) for at in shape.dated)
    if not shape.dated and row.number > shape.rows[-1].number - 3:
        undated = True  # At the foot, 'Total 2024' and 'Average' are no items.
    return any(is_total(cell, not undated) for cell in row.cells if isinstance(cell, str))


def _check_width(header: Row, body: Rows, grid: Grid, account: Account) -> None:
    """An unquoted 1,234 would otherwise be read as 1."""
    if grid.delimiter != ",":
        return
    end = max(at for at, cell in enumerate(header.cells) if cell != "") + 1
    too_wide = body[body.any_of(column.where(is_number) for column in body.columns[end:])]
    if too_wide:
        raise account.refusal(
            f"row {too_wide[0].number}: has more cells than there are headings; "
            "put quotes round any number that holds a comma, or add the missing heading"
        )
