"""Showing results and progress in a terminal. Users' names are never read as markup."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich import box
from rich.cells import cell_len
from rich.console import Console, Group
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table as RichTable
from rich.text import Text

from lotsim.outputs.encoding import encoding_of, fitted
from lotsim.outputs.tables import TextTable

_COLOURS = {"agrees": "green", "differs": "bold red", "inconclusive": "yellow"}
_PATIENCE = 0.5
_LONG = 500


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that they cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c >= " " and not "\x7f" <= c <= "\x9f" else repr(c)[1:-1] for c in text)


def layout(headline: str, tables: list[TextTable], remarks: list[str]) -> Group:
    """Characters that standard output lacks are spelt out first, so that the columns line up."""
    fit = partial(fitted, encoding=encoding_of(sys.stdout))
    headline, remarks = fit(headline), list(map(fit, remarks))
    tables = [table.with_text(fit) for table in tables]
    parts: list[Text | RichTable | Segments] = [Text(printable(headline), style="bold")]
    for table in tables:
        parts.append(Text())
        if table.title:
            parts.append(Text(printable(table.title)))
        parts.append(_grid(table))
    if remarks:
        parts += [Text(), *map(_remark, remarks)]
    return Group(*parts)


def _remark(text: str) -> Text:
    # A command is left in one piece, to be copied.
    command = text.startswith("$ ")
    return Text(printable(text), no_wrap=command, overflow="ignore" if command else "fold")


def _long_grid(table: TextTable) -> Segments:
    """Rich takes a millisecond to lay out a row, so a long table is only padded."""
    rows = [[printable(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        room = " " * (widths[place] - cell_len(cell))
        return cell + room if place < table.labels else room + cell

    head, *body = ("  ".join(map(padded, range(len(row)), row)) + "\n" for row in rows)
    rule = "─" * (sum(widths) + 2 * len(widths) - 2) + "\n"
    return Segments([Segment(head, Style(bold=True)), Segment(rule), *map(Segment, body)])


def _grid(table: TextTable) -> RichTable | Segments:
    if len(table.rows) > _LONG:
        return _long_grid(table)
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, column in enumerate(table.columns):
        side = "left" if place < table.labels else "right"
        grid.add_column(Text(printable(column)), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in table.rows:
        grid.add_row(*(Text(printable(cell), style=_COLOURS.get(cell, "")) for cell in row))
    return grid


def console() -> Console:
    """Standard output. A pipe has no width, so its tables are not squeezed."""
    screen = Console(highlight=False)
    return screen if screen.is_terminal else Console(highlight=False, width=120)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A callback for the share of work done. The bar appears only once the work proves long."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    screen = Console(stderr=True)
    columns = (TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal)
    task, began = bar.add_task(label, total=1.0), time.monotonic()

    def report(share: float) -> None:
        bar.update(task, completed=share)
        if time.monotonic() - began > _PATIENCE:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
