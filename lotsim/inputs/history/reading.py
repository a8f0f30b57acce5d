"""Reading a history, whatever its layout."""

import os
import warnings
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.history.long import read_long
from lotsim.inputs.history.options import options_from
from lotsim.inputs.history.record import Account, History
from lotsim.inputs.history.series import to_history
from lotsim.inputs.history.wide import find_periods, read_wide
from lotsim.inputs.sheets import read_grid


def read_history(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    item: str | int | None = None,
    period: str | None = None,
    **reading: Any,
) -> History:
    """The demand in a CSV, TSV or Excel file. The keywords are the flags of `lotsim demand`."""
    account = Account(str(Path(path)))
    given = {"column": column, "item": item, "period": period, **reading}
    options = options_from(given, account.label)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        grid = read_grid(Path(path), options.sheet)
    account.warnings += [str(each.message) for each in caught]
    # A guess at the sheet or the encoding may be the cause of a refusal.
    guesses = "".join(f" ({each.removeprefix(f'{account.label}: ')})" for each in account.warnings)
    try:
        if across := find_periods(grid):
            entries = read_wide(grid, across, options, account)
        else:
            entries = read_long(grid, options, account)
        return to_history(entries, options, account)
    except InputError as error:
        raise InputError(f"{error}{guesses}") from None
