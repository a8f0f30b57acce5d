"""A table file, as people save it, as grids of cells."""

import datetime
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lotsim.errors import InputError
from lotsim.inputs.archives import files_in
from lotsim.inputs.delimited import read_delimited
from lotsim.inputs.grid import Column, Grid, check_cells, tidy
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.workbooks import read_workbook
from sim.progress import Progress, part_of

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(
    paths: Sequence[Path],
    sheets: Sequence[str] = (),
    encoding: str | None = None,
    progress: Progress | None = None,
) -> list[Grid]:
    """The cells of each file or sheet. A file's type is told from its contents, not its name."""
    grids: list[Grid] = []
    for place, path in enumerate(paths):
        for label, raw in files_in(path):
            with as_input_error(label):
                if raw.startswith(_WORKBOOK_MARKS):
                    grids += read_workbook(raw, label, sheets)
                elif sheets:
                    raise InputError(f"{label}: --sheet: only a workbook has sheets; drop the flag")
                elif raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
                    grids.append(_parquet(raw, label))
                else:
                    report = part_of(progress, place, len(paths))
                    grids.append(read_delimited(raw, label, encoding, report))
    empty = [grid.label for grid in grids if not grid.rows]
    if empty:
        raise InputError(f"{empty[0]}: holds no cells; give a table with a row of column names")
    if encoding and not any(grid.delimiter for grid in grids):
        raise InputError(f"{grids[0].label}: --encoding: only a text file has one; drop the flag")
    return grids


def read_grid(path: Path, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """The one table that the path holds. Several are an `InputError`."""
    first, *others = read_grids([path], [] if sheet is None else [sheet], encoding)
    if others:
        raise InputError(f"{path}: holds {len(others) + 1} tables; give one of them")
    return first


def _parquet(raw: bytes, label: str) -> Grid:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{label}: Parquet needs PyArrow; install lotsim with its extra 'parquet'"
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        check_cells(file.metadata.num_rows, file.metadata.num_columns)
        columns = []
        for name in file.schema_arrow.names:
            values = file.read([name]).column(0)
            kind = getattr(values.type, "value_type", values.type)
            if pyarrow.types.is_dictionary(values.type):
                values = values.cast(kind)
            values = values.combine_chunks()
            if pyarrow.types.is_timestamp(kind):
                values = values.cast(pyarrow.date32(), safe=False)
            coded = values.dictionary_encode(null_encoding="encode")
            body = Column(coded.indices.to_numpy(), list(map(_cell, coded.dictionary.to_pylist())))
            columns.append(Column.joined([Column.of([name]), body]))
    except (pyarrow.ArrowException, OSError, OverflowError) as error:
        raise InputError(f"{label}: cannot be read as Parquet ({error}); save it as .csv") from None
    return Grid(label, tidy(np.arange(1, file.metadata.num_rows + 2), columns))


def _cell(value: Any) -> Any:
    if value is None or value != value:
        return ""
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e15 else str(value)
    return value if isinstance(value, float | datetime.date) else str(value)
