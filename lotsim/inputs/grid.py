"""A table of cells, kept by column. Each distinct cell is looked at only once."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from sim.limits import CELLS

Cell = str | float | datetime.date | datetime.time | datetime.timedelta
"""Trimmed text, which is empty in a blank cell. Only a workbook or Parquet has the other types."""

Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def text_of(cell: Cell) -> str:
    """A cell as a label: the id 7 is not 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass(frozen=True, eq=False)
class Column:
    """Each row's code is the place of its cell among the distinct `cells`. Some may be unused."""

    codes: Ints
    cells: Sequence[Cell]

    @classmethod
    def of(cls, cells: Sequence[Any] | NDArray[Any]) -> Self:
        """From a cell for each row. The distinct cells keep the order in which they first come."""
        import pandas as pd

        objects = cells if isinstance(cells, np.ndarray) else np.fromiter(cells, object, len(cells))
        codes, distinct = pd.factorize(objects)
        if codes.min(initial=0) < 0:  # Keeping a NaN takes twice as long, and one is rare.
            codes, distinct = pd.factorize(objects, use_na_sentinel=False)
        return cls(codes.astype(np.min_scalar_type(len(distinct))), distinct.tolist())

    @classmethod
    def joined(cls, parts: Sequence["Column"]) -> "Column":
        """One below another."""
        if len(parts) == 1:
            return parts[0]
        merged = cls.of([cell for part in parts for cell in part.cells])
        codes, start = [], 0
        for part in parts:
            codes.append(merged.codes[start : start + len(part.cells)][part.codes])
            start += len(part.cells)
        return cls(np.concatenate(codes), merged.cells)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Cell:
        return self.cells[int(self.codes[row])]

    def __iter__(self) -> Iterator[Cell]:
        return map(self.cells.__getitem__, self.codes.tolist())

    def take(self, rows: Ints | Flags | slice) -> "Column":
        """Only these rows. The distinct cells stay as they are, so codes keep their meaning."""
        return Column(self.codes[rows], self.cells)

    def sample(self, count: int = 5000) -> "Column":
        """At most so many rows, evenly spaced."""
        return self.take(slice(None, None, len(self) // count + 1))

    def where(self, test: Callable[[Cell], object]) -> Flags:
        """Whether each row's cell passes the test, which is run once for each distinct cell."""
        return np.fromiter(map(test, self.cells), bool, len(self.cells))[self.codes]

    def letters(self) -> str:
        """All its text but for figures, which is next to nothing in a million receipts or times."""
        cells: Any = self.cells
        try:
            text = "".join(cells)
        except TypeError:
            text = "".join(cell for cell in cells if isinstance(cell, str))
        return text.encode(errors="replace").translate(None, b"0123456789 +-.,:/").decode()

    def holds(self, cell: Cell) -> Flags:
        """Whether each row has this cell."""
        if cell not in self.cells:
            return np.zeros(len(self), bool)
        found: Flags = self.codes == self.cells.index(cell)
        return found

    def replaced(self, cells: Sequence[Cell]) -> "Column":
        """With another cell for each of its distinct ones. Those that become alike are one."""
        merged = Column.of(cells)
        return Column(merged.codes[self.codes], merged.cells)

    def paired(self, other: "Column", join: Callable[[Cell, Cell], Cell]) -> "Column":
        """Row by row, what `join` makes of this column's cell and the other's."""
        width = len(other.cells)
        pairs = Column.of(self.codes.astype(np.int64) * width + other.codes)
        places: Any = pairs.cells
        return pairs.replaced(
            [join(self.cells[p // width], other.cells[p % width]) for p in places]
        )

    def first_rows(self) -> dict[int, int]:
        """The first row of each code that is used, in the order of the rows."""
        first = np.full(len(self.cells), len(self))
        np.minimum.at(first, self.codes, np.arange(len(self)))
        order = np.argsort(first)[: np.count_nonzero(first < len(self))]
        return dict(zip(order.tolist(), first[order].tolist(), strict=True))

    def count(self) -> int:
        """How many distinct cells are used."""
        return int(np.count_nonzero(np.bincount(self.codes)))

    def used(self) -> list[Cell]:
        """The distinct cells that some row has, in the order of the rows."""
        return [self.cells[code] for code in self.first_rows()]


@dataclass(frozen=True)
class Row:
    """`number` is the line of the file or the row of the sheet, from 1."""

    number: int
    cells: tuple[Cell, ...]


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Row]):
    """Columns of one length, which make a `Row` when one is asked for."""

    numbers: Ints
    columns: Sequence[Column]

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, at: int) -> Row: ...

    @overload
    def __getitem__(self, at: slice | Ints | Flags) -> "Rows": ...

    def __getitem__(self, at: int | slice | Ints | Flags) -> "Row | Rows":
        if isinstance(at, int):
            return Row(int(self.numbers[at]), tuple(column[at] for column in self.columns))
        if isinstance(at, np.ndarray) and at.dtype == bool and at.all():
            return self
        return Rows(self.numbers[at], [column.take(at) for column in self.columns])

    def any_of(self, flags: Iterable[Flags]) -> Flags:
        """Whether each row is flagged at least once; with no flags, none is."""
        found = np.zeros(len(self), bool)
        for each in flags:
            found |= each
        return found

    def equal_to(self, row: Row) -> Flags:
        """Whether each row has the same cells as this one."""
        places = np.flatnonzero(self.columns[0].holds(row.cells[0]))
        for column, cell in zip(self.columns[1:], row.cells[1:], strict=True):
            if len(places):
                places = places[column.take(places).holds(cell)]
        found = np.zeros(len(self), bool)
        found[places] = True
        return found


@dataclass(frozen=True)
class Grid:
    """A sheet, without its blank rows and columns. Only a text file has a `delimiter`."""

    label: str
    rows: Rows
    delimiter: str | None = None


def tidy(numbers: Ints, columns: Sequence[Column]) -> Rows:
    """With trimmed cells, and no blank row or column."""
    trimmed = (_trimmed(column) for column in columns)
    rows = Rows(numbers, [column for column in trimmed if list(column.cells[:2]) not in ([], [""])])
    rows = rows[rows.any_of(~column.holds("") for column in rows.columns)]
    check_cells(len(rows), len(rows.columns))
    return rows


def from_rows(numbered: Iterable[tuple[int, Sequence[Any]]]) -> Rows:
    """From each row's number and its cells. Short rows are padded, and the result is tidied."""
    rows = {number: cells for number, cells in numbered if any(each != "" for each in cells)}
    used = sorted({at for cells in rows.values() for at, each in enumerate(cells) if each != ""})
    check_cells(len(rows), len(used))
    # True would count as the same cell as 1.
    columns = ([_cell(c[at]) if at < len(c) else "" for c in rows.values()] for at in used)
    return tidy(np.fromiter(rows, int, len(rows)), list(map(Column.of, columns)))


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table that is past the limit on cells."""
    key = f"{rows:,} rows by {columns:,} columns"
    CELLS.check(rows * columns, key, "delete stray cells far from the table")


def _trimmed(column: Column) -> Column:
    cells: Any = column.cells
    try:
        text = "".join(cells)
        plain = text.isascii() and "\x1a" not in text
    except TypeError:
        plain = False
    trimmed = list(map(str.strip if plain else _cell, cells))
    return column if plain and trimmed == cells else column.replaced(trimmed)


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value.translate(_INVISIBLE).strip()
    cell: Cell = float(value) if isinstance(value, int) else value
    return cell
