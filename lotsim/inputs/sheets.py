"""A CSV, TSV or Excel file, as people save it, as a grid of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.files import decode, read_bytes, within_limit
from lotsim.inputs.messages import as_input_error
from sim.errors import choices
from sim.limits import CELLS

Cell = str | float | datetime.date | datetime.time | datetime.timedelta
"""Trimmed text, which is empty in a blank cell. Only a workbook has the other types."""

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError)
# A comma comes last, because it also turns up inside numbers.
_DELIMITERS = "\t;|,"
_SAMPLE_CHARACTERS = 100_000
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,7})(\d{1,12})["'][^<>/]*>""")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


@dataclass(frozen=True)
class Row:
    """`number` is the line of the file or the row of the sheet, from 1."""

    number: int
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class Grid:
    """Rows of one width, without the blank rows and columns. A workbook has no `delimiter`."""

    label: str
    rows: tuple[Row, ...]
    delimiter: str | None = None


def read_grid(path: Path, sheet: str | None = None) -> Grid:
    """The cells of a file, whose type is told from its contents and not from its name."""
    raw = read_bytes(path)
    with as_input_error(str(path)):
        if raw.startswith(_WORKBOOK_MARKS):
            grid = _workbook(raw, str(path), sheet)
        elif sheet is not None:
            raise InputError(f"{path}: --sheet: only a workbook has sheets; drop the flag")
        else:
            grid = _delimited(decode(raw, str(path)), str(path))
    if not grid.rows:
        raise InputError(f"{path}: holds no cells; give a table with a row of column names")
    return grid


def _workbook(raw: bytes, label: str, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    def rows_of(name: str) -> tuple[Row, ...]:
        return _tidy(enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1))

    try:
        _check_archive(raw, label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            mend = choices(sheet, book.sheet_names)
            raise InputError(f"{label}: --sheet: there is no sheet '{sheet}'; {mend}")
        names = book.sheet_names if sheet is None else [sheet]
        filled = {name: rows for name in names if (rows := rows_of(name))}
    except (CalamineError, *_BAD_ARCHIVE) as error:
        raise InputError(
            f"{label}: cannot be read as a workbook ({error}); save it again as .xlsx or .csv"
        ) from None
    # A cover sheet comes last.
    filled = dict(sorted(filled.items(), key=lambda named: not _holds_figures(named[1])))
    if len(filled) > 1:
        first, *others = filled
        warnings.warn(
            f"{label}: read the sheet '{first}', not {', '.join(others)}; choose with --sheet",
            stacklevel=2,
        )
    return Grid(label, next(iter(filled.values()), ()))


def _check_archive(raw: bytes, label: str) -> None:
    """A small workbook can unpack to gigabytes, or claim a vast sheet with one far-off cell."""
    if not raw.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:

        def blocks() -> Iterator[bytes]:
            for entry in archive.infolist():
                with archive.open(entry) as part:
                    yield from iter(partial(part.read, 1 << 20), b"")
                yield b""

        rows, widest, tail = 0, b"", b""
        for block in within_limit(blocks(), f"{label}: unpacked, its"):
            for letters, row in _FILLED_CELL.findall(tail + block):
                rows, widest = max(rows, int(row)), max(widest, letters.rjust(7))
            if not block:
                columns = sum((c - 64) * 26**at for at, c in enumerate(widest.strip()[::-1]))
                _check_cells(rows, columns)
                rows, widest = 0, b""
            tail = block[-200:]


def _check_cells(rows: int, columns: int) -> None:
    key = f"{rows:,} rows by {columns:,} columns"
    CELLS.check(rows * columns, key, "delete stray cells far from the table")


def _holds_figures(rows: Sequence[Row]) -> bool:
    figures = (row for row in rows if any(re.match(r"-?\d", str(cell)) for cell in row.cells))
    return sum(1 for _ in figures) > (len(rows) - 1) / 2


def _delimited(text: str, label: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n|$)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text[:_SAMPLE_CHARACTERS])
    reader = _reader(text, delimiter, strict=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{label}: row {line}: {error}; check its quotation marks") from None
    return Grid(label, _tidy(rows), delimiter)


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


def _tidy(numbered: Iterable[tuple[int, Sequence[Any]]]) -> tuple[Row, ...]:
    rows = {number: [_cell(each) for each in cells] for number, cells in numbered}
    rows = {number: cells for number, cells in rows.items() if any(each != "" for each in cells)}
    used = sorted({at for cells in rows.values() for at, each in enumerate(cells) if each != ""})
    _check_cells(len(rows), len(used))
    return tuple(
        Row(number, tuple(cells[at] if at < len(cells) else "" for at in used))
        for number, cells in rows.items()
    )


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value.translate(_INVISIBLE).strip()
    cell: Cell = float(value) if isinstance(value, int) else value
    return cell


def text_of(cell: Cell) -> str:
    """A cell as a label: the id 7 is not 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
