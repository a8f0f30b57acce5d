"""Reading a history, whatever its layout."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.grid import Grid
from lotsim.inputs.history.amounts import without_bare_total
from lotsim.inputs.history.options import Options, options_from, several
from lotsim.inputs.history.record import Account, History, listed
from lotsim.inputs.history.sales import read_sales
from lotsim.inputs.history.series import to_history
from lotsim.inputs.history.table import SalesTable, find_table, joined
from lotsim.inputs.history.wide import find_periods, read_wide
from lotsim.inputs.sheets import read_grids
from sim.progress import Progress

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_history(paths: Paths, *, progress: Progress | None = None, **reading: Any) -> History:
    """The demand in some files or a folder. The keywords are the flags of `lotsim demand`."""
    with _opened(paths, reading, progress) as (table, options, account):
        return to_history(read_sales(table, options, None, account)[""], options, account)


def read_histories(
    paths: Paths, by: str, *, progress: Progress | None = None, **reading: Any
) -> tuple[dict[str, History], Account]:
    """That of each name in a column, and how the files were read. A history has its own remarks."""
    with _opened(paths, reading, progress) as (table, options, account):
        histories = {}
        for name, entries in read_sales(table, options, by, account).items():
            if any(row.amount is not None for row in entries.rows):
                histories[name] = to_history(entries, options, Account(name))
            else:
                account.warn(f"left out '{name}', whose amounts are all blank")
        if not histories:
            raise account.refusal("all the amounts are blank; check --column")
        return histories, account


@contextmanager
def _opened(
    given: Paths, reading: dict[str, Any], progress: Progress | None
) -> Iterator[tuple[SalesTable, Options, Account]]:
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))
    if not paths:
        raise InputError("file: there is none; name a file of sales")
    account = Account(listed(paths, 3))
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise account.refusal("a file is given twice; keep one")
    options = options_from(reading, account.label)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        grids = read_grids(paths, several(options.sheet), options.encoding, progress)
    account.warnings += [str(each.message) for each in caught]
    # A guess at the sheet or the encoding may be the cause of a refusal.
    guesses = "".join(f" ({each.removeprefix(f'{account.label}: ')})" for each in account.warnings)
    try:
        labels = [grid.label for grid in grids]
        if len(grids) == 1:
            tables = [_table(grids[0], options, account)]
        else:
            tables = [_table(grid, options, account.of(grid.label)) for grid in grids]
        del grids
        yield joined(tables, labels, account), options, account
    except InputError as error:
        raise InputError(f"{error}{guesses}") from None


def _table(grid: Grid, options: Options, account: Account) -> SalesTable:
    across = find_periods(grid)
    if across:
        return read_wide(grid, across, options, account)
    return without_bare_total(find_table(grid, account), account)
