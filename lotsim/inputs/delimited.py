"""Text whose cells are parted by commas, tabs or the like."""

import csv
import io
import re
import warnings
from collections import Counter
from typing import Any

import numpy as np

from lotsim.errors import InputError
from lotsim.inputs.files import decode
from lotsim.inputs.grid import Column, Grid, Rows, check_cells, from_rows, tidy
from sim.progress import Progress

# A comma comes last, because it also turns up inside numbers.
_DELIMITERS = "\t;|,"
_SAMPLE = 100_000
_CELLS_A_CHUNK, _TRIAL_ROWS = 1_000_000, 5000
_FENCED = re.compile(rb"\s*```\w*[ \t]*\n")


def read_delimited(raw: bytes, label: str, encoding: str | None, progress: Progress) -> Grid:
    """The cells of a CSV file or its like, by the delimiter that it declares or that fits best."""
    is_plain = raw.isascii() and encoding is None and b"\0" not in raw
    data = raw if is_plain else decode(raw, label, encoding, "--encoding").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Lines that only mark the table become blank ones, so that the others keep their numbers.
    fence = _FENCED.match(data)
    if fence and data.rstrip().endswith(b"```"):
        data = b"\n" * fence[0].count(b"\n") + data[fence.end() :].rstrip()[:-3]
    head = data[:_SAMPLE].decode(errors="ignore")
    declared = re.match(r'"?sep=(.)"?[,;\t ]*(?=\n|$)', head, re.IGNORECASE)
    if declared:
        data, delimiter = data[len(declared[0].encode()) :], declared[1]
    else:
        delimiter = _delimiter(head)
    rows = None
    if len(data) > _SAMPLE and delimiter.isascii():
        rows = _by_column(data, delimiter, max(map(len, _reader(head, delimiter))), progress)
    if rows is None:
        rows = _by_row(data.decode(), delimiter, label)
    return Grid(label, rows, delimiter)


def _by_column(data: bytes, delimiter: str, width: int, progress: Progress) -> Rows | None:
    """Many times faster, with pandas. None if the file needs the stricter reader."""
    import pandas as pd

    lines = data.count(b"\n")
    if not data.endswith(b"\n"):
        lines += 1
    file = io.BytesIO(data)
    parts: list[list[Column]] = [[] for _ in range(width + 1)]
    check_cells(lines, width - data[:_SAMPLE].split(b"\n")[0].count(2 * delimiter.encode()))
    options: dict[str, Any] = {
        # pandas may cut a row that is too long, so a spare column has to stay empty.
        "names": range(width + 1),
        "index_col": False,
        "na_filter": False,
        "skip_blank_lines": False,
        "skipinitialspace": True,
        "low_memory": False,
        "sep": delimiter,
        "chunksize": max(_CELLS_A_CHUNK // width, 100),
    }
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            with pd.read_csv(io.BytesIO(data), dtype=object, **options) as trial:
                head = trial.get_chunk(min(_TRIAL_ROWS, options["chunksize"]))
            # Categories need no string for each row, but are slow if most rows have their own.
            types = {
                at: "category" if 4 * head[at].nunique() < len(head) else object for at in head
            }
            for chunk in pd.read_csv(file, dtype=types, **options):
                for at, column in enumerate(parts):
                    column.append(_column(chunk[at]))
                progress(file.tell() / len(data))
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        return None
    *columns, spare = (Column.joined(parts.pop(0)) for _ in range(width + 1))
    # With fewer rows than lines, a quotation mark has swallowed some, perhaps by mistake.
    if len(spare) != lines or list(spare.cells) != [""]:
        return None
    return tidy(np.arange(1, lines + 1, dtype=np.uint32), columns)


def _column(cells: Any) -> Column:
    if cells.dtype == object:
        return Column.of(cells.to_numpy())
    return Column.of(cells.cat.categories.tolist()).take(cells.cat.codes.to_numpy())


def _by_row(text: str, delimiter: str, label: str) -> Rows:
    reader = _reader(text, delimiter, strict=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{label}: row {line}: {error}; check its quotation marks") from None
    return from_rows(rows)


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    # Spaces after a closing quote are padding, which a strict reader would refuse.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(text: str) -> str:
    """The mark that cuts most rows to one width. `csv.Sniffer` trips on titles and on 1,5."""

    def evenness(delimiter: str) -> int:
        widths = Counter(len(cells) for cells in _reader(text, delimiter) if len(cells) > 1)
        return max(widths.values(), default=0)

    heading, *rest = text.strip().split("\n")
    numbers = all(re.fullmatch(r"[-+\d.,\s%]*", line) for line in rest)
    if numbers and not any(mark in heading for mark in _DELIMITERS) and "\t" not in text:
        return "\t"  # One column, in which a comma belongs to a number.
    return max(_DELIMITERS, key=evenness)
