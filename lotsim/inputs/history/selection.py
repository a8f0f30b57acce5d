"""The rows that are asked for: those of one item, and those that meet `where`."""

import re

import numpy as np

from lotsim.inputs.grid import Cell, Column, Flags, text_of
from lotsim.inputs.history.columns import names_items
from lotsim.inputs.history.options import Options, several
from lotsim.inputs.history.record import Account, counted, listed
from lotsim.inputs.history.stamps import cased, plain
from lotsim.inputs.history.table import SalesTable
from sim.errors import nearest

# A column with more names than this holds receipts or times, unless its heading says otherwise.
_MOST_NAMES = 200_000


def spellings(name: str, column: Column) -> tuple[list[Cell], list[Cell]]:
    """The cells that are this name, and those that stay apart because only their case differs.

    Accents and spacing never matter. Case does not either, unless some cell has the name's own.
    If no cell is 12, one that a spreadsheet has saved as 12.0 or 1.2E+01 will do.
    """
    wanted = plain(name)
    alike = [cell for cell in column.cells if plain(cell) == wanted]
    if not alike and re.fullmatch(r"[1-9]\d{0,4}", name):
        resaved = re.compile(
            rf"{name}[.,]0+|{name[0]}[.,]?{name[1:].rstrip('0')}0*e\+0*{len(name) - 1}"
        )
        alike = [cell for cell in column.cells if resaved.fullmatch(plain(cell))]
    alike = [cell for cell in alike if column.holds(cell).any()]
    exact = [cell for cell in alike if cased(cell) == cased(name)] or alike
    return exact, [cell for cell in alike if cell not in exact]


def rows_where(table: SalesTable, options: Options, account: Account) -> tuple[Flags, set[int]]:
    """The rows that meet every condition, and the columns that those are about."""
    kept, columns = np.ones(len(table.rows), bool), set()
    for heading, values in options.where.items():
        at = table.find(heading, "--where", account)
        columns.add(at)
        cells = []
        for value in several(values):
            same, apart = spellings(value, table[at])
            if not same:
                fix = _instead(value, [table[at]])
                raise account.refusal(f"--where: no row has '{value}' in {table.name(at)}; {fix}")
            _note_spellings(same, apart, account)
            cells += same
        kept &= table.rows.any_of(map(table[at].holds, cells))
        account.say(f"Only rows with {' or '.join(several(values))} in {table.name(at)} are read.")
    if not kept.any():
        raise account.refusal("--where: no row meets all the conditions; drop one")
    return kept, columns


def item_rows(
    table: SalesTable, among: list[int], options: Options, account: Account
) -> tuple[Flags, int]:
    """The item's rows, and the column that names it."""
    item = options.item or ""
    if options.item_column is not None:
        among = [table.find(options.item_column, "--item-column", account)]
    else:
        among = [
            a for a in among if len(table[a].cells) < _MOST_NAMES or names_items(table.headings[a])
        ]
    matches = {at: spellings(item, table[at]) for at in among}
    found = [at for at in among if matches[at][0]]
    if not found:
        worded = [at for at in among if at not in table.numeric] or among[:1]
        fix = _instead(item, [table[at] for at in worded])
        raise account.refusal(f"--item: there is no item '{item}'; {fix}")
    if len(found) > 1:
        found = [at for at in found if names_items(table.headings[at])] or found
    if len(found) > 1:
        raise account.refusal(
            f"'{item}' is in the columns {table.names(found)}; say which with --item-column"
        )
    (at,) = found
    _note_spellings(*matches[at], account)
    inside = re.compile(rf"(?<![^\W_]){re.escape(plain(item))}(?![^\W_])")
    names = sorted(text_of(cell) for cell in table[at].used() if inside.search(plain(cell)))
    near = [f"'{name}'" for name in names if plain(name) != plain(item)]
    if near:
        account.say(f"Items with similar names are not included: {listed(near, 3)}.")
    rows = table.rows.any_of(map(table[at].holds, matches[at][0]))
    if table.across is None:
        where = f"column {table.name(at)}, in {rows.sum():,} of {counted(len(rows), 'row')}"
    else:
        where = f"row {listed(np.unique(table.rows.numbers[rows]))}"
    account.say(f"Item '{item}' is in {where}.")
    return rows, at


def _note_spellings(same: list[Cell], apart: list[Cell], account: Account) -> None:
    names = sorted({f"'{text_of(cell)}'" for cell in same})
    others = sorted({f"'{text_of(cell)}'" for cell in apart})
    if len(names) > 1:
        account.warn(f"{listed(names)} are read as one; rename any that is not the same")
    if others:
        account.warn(f"{listed(others)} is not read with {names[0]}; if it should be, rename it")


def _instead(name: str, columns: list[Column]) -> str:
    known = sorted({text_of(cell) for each in columns for cell in each.used()[:_MOST_NAMES]} - {""})
    known = [each for each in known if not re.match(r"\d+:\d\d", each)]
    near = nearest(name, known)
    return f"did you mean '{near}'?" if near else f"the file has {listed(known) or 'none'}"
