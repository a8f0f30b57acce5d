"""The function `lotsim.demand`."""

import os
from typing import TYPE_CHECKING, Any

from lotsim.commands.demand.result import DemandProfile
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.history import read_history
from lotsim.inputs.history.periods import days_in

if TYPE_CHECKING:
    pass


@with_shared_parameters
def demand(
    file: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    item: str | int | None = None,
    period: str | None = None,
    unit: str = "year",
    **reading: Any,
) -> DemandProfile:
    """Read a sales history, describe it, and fit a demand model to it.

    Args:
        file: A CSV, TSV or Excel file.
        column: The column of amounts, by heading or by number from 1. By default it is guessed.
        item: The one item to read. By default, all are added up.
        period: Add sales up to a "day", "week", "fortnight", "month", "quarter" or "year". By
            default, the spacing of the dates.
        unit: The unit of time of the scenario that the fit is for.
        **reading: How to read the file: `count`, `item_column`, `date_column`, `date_order`,
            `decimal`, `sheet`, `gaps`, `partial` and `returns`, as the flags of `lotsim demand`.

    Returns:
        A `DemandProfile`, with the clean series, its statistics and the fits.

    Raises:
        InputError: If the file cannot be read, or can be read in more than one way.

    Example:
        >>> import lotsim, pathlib
        >>> rows = "date,units\\n2024-01-01,4\\n2024-01-02,6\\n2024-01-04,2"
        >>> _ = pathlib.Path("sales.csv").write_text(rows)
        >>> lotsim.demand("sales.csv").values
        (4.0, 6.0, 0.0, 2.0)
    """
    if days_in(unit) is None:
        raise InputError(f"--unit: '{unit}' has no known length; use day, week, month or year")
    history = read_history(file, column=column, item=item, period=period, **reading)
    return DemandProfile(history, unit.strip().lower().removesuffix("s"))
