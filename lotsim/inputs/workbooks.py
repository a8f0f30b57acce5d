"""The sheets of an Excel or OpenDocument workbook."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from lotsim.errors import InputError
from lotsim.inputs.archives import BAD_ARCHIVE
from lotsim.inputs.files import within_limit
from lotsim.inputs.grid import Grid, Rows, check_cells, from_rows
from sim.errors import choices

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,7})(\d{1,12})["'][^<>/]*>""")


def read_workbook(raw: bytes, label: str, sheets: Sequence[str]) -> list[Grid]:
    """The named sheets; or else the first that is visible and holds figures."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    def rows_of(name: str) -> Rows:
        with _without_panic(f"{label}: the sheet '{name}'"):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return from_rows(enumerate(cells, 1))

    try:
        _check_archive(raw, label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for sheet in sheets:
            if sheet not in book.sheet_names:
                fix = choices(sheet, book.sheet_names)
                raise InputError(f"{label}: --sheet: there is no sheet '{sheet}'; {fix}")
        if len(sheets) == 1:
            return [Grid(label, rows_of(sheets[0]))]
        if sheets:
            return [Grid(f"{label}, sheet {name}", rows_of(name)) for name in sheets]
        shown = [e.name for e in book.sheets_metadata if e.visible == SheetVisibleEnum.Visible]
        tables = {name: rows_of(name) for name in shown or book.sheet_names}
    except (CalamineError, *BAD_ARCHIVE) as error:
        raise InputError(
            f"{label}: cannot be read as a workbook ({error}); save it again as .xlsx or .csv"
        ) from None
    filled = {name: rows for name, rows in tables.items() if rows}
    # A cover sheet comes last.
    names = sorted(filled, key=lambda name: not _holds_figures(filled[name]))
    others = names[1:]
    if shown:
        others += [f"{name} (hidden)" for name in book.sheet_names if name not in shown]
    if others and not names:
        raise InputError(f"{label}: only a hidden sheet may hold cells; name it with --sheet")
    if others:
        warnings.warn(
            f"{label}: read the sheet '{names[0]}', not {', '.join(others)}; choose with --sheet",
            stacklevel=2,
        )
    return [Grid(label, filled[names[0]] if names else from_rows([]))]


@contextmanager
def _without_panic(where: str) -> Iterator[None]:
    """The reader is in Rust. An impossible date makes it panic aloud, with no `Exception`."""
    usual, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{where} has a cell that cannot be read, such as a date that shows as ####; correct "
            "it, or save the sheet as .csv"
        ) from None
    finally:
        os.dup2(usual, 2)
        os.close(usual)
        os.close(nowhere)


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
                check_cells(rows, columns)
                rows, widest = 0, b""
            tail = block[-200:]


def _holds_figures(rows: Rows) -> bool:
    sample = rows[:: len(rows) // 2000 + 1]
    figures = (row for row in sample if any(re.match(r"-?\d", str(cell)) for cell in row.cells))
    return sum(1 for _ in figures) > (len(sample) - 1) / 2
