"""The function `lotsim.demand`."""

from typing import Any, overload

from lotsim.commands.demand.items import DemandTable
from lotsim.commands.demand.result import DemandProfile
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.history import read_histories, read_history
from lotsim.inputs.history.periods import days_in
from lotsim.inputs.history.reader import Paths
from sim.progress import Progress, part_of


@overload
def demand(file: Paths, *, by: str | int, **reading: Any) -> DemandTable: ...


@overload
def demand(file: Paths, *, by: None = None, **reading: Any) -> DemandProfile: ...


@with_shared_parameters
def demand(
    file: Paths,
    *,
    column: str | int | None = None,
    item: str | int | None = None,
    period: str | None = None,
    unit: str = "year",
    by: str | int | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> DemandProfile | DemandTable:
    """Read a sales history, describe it, and fit a demand model to it.

    Args:
        file: A CSV, TSV, Excel or Parquet file, an archive or a folder; or a list of them.
        column: The column of amounts, by heading or by number from 1. By default it is guessed.
        item: The one item to read. By default, all are added up.
        period: Add sales up to a "day", "week", "fortnight", "month", "quarter" or "year". By
            default, the spacing of the dates.
        unit: The unit of time of the scenario that the fit is for.
        by: A column, such as that of the items. Each name in it is described by itself.
        **reading: How to read the file: `where`, `count`, `item_column`, `date_column`,
            `date_order`, `decimal`, `sheet`, `encoding`, `sign`, `gaps`, `partial` and `returns`,
            as the flags of `lotsim demand`. `where` is a dictionary, such as `{"store": 1}`.

    Returns:
        A `DemandProfile`, with the clean series, its statistics and the fits. With `by`, a
        `DemandTable` of them.

    Raises:
        InputError: If the file cannot be read, or can be read in more than one way.

    Examples:
        >>> import lotsim, pathlib
        >>> rows = "date,units\\n2024-01-01,4\\n2024-01-02,6\\n2024-01-04,2"
        >>> _ = pathlib.Path("sales.csv").write_text(rows)
        >>> lotsim.demand("sales.csv").values
        (4.0, 6.0, 0.0, 2.0)
    """
    if days_in(unit) is None:
        raise InputError(f"--unit: '{unit}' has no known length; use day, week, month or year")
    unit = unit.strip().lower().removesuffix("s")
    reading |= {"column": column, "item": item, "period": period}
    if by is None:
        return DemandProfile(read_history(file, progress=progress, **reading), unit)
    found = read_histories(file, str(by), progress=part_of(progress, 0, 2), **reading)
    return DemandTable(*found, unit, part_of(progress, 1, 2))
