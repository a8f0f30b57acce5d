"""A paper's figures, grouped by section and laid out as tables."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from lotsim.outputs.tables import TextTable, number
from validation.papers.figure import Figure, Status

MARKS = {Status.REPRODUCED: "", Status.NOT_REPRODUCED: "!", Status.IMPOSSIBLE: "?"}
_MOST_COLUMNS = 8

Grid = dict[str, dict[str, Figure]]


@dataclass(frozen=True)
class Section:
    """One table or claim of one model's paper."""

    model: str
    title: str
    figures: Sequence[Figure]

    @property
    def is_own(self) -> bool:
        """Whether it is a study of ours, which is not counted among the paper's results."""
        return self.figures[0].is_own

    @property
    def counts(self) -> Counter[Status]:
        """How many of its figures have each status."""
        return Counter(figure.status for figure in self.figures)

    def grid(self) -> Grid | None:
        """The figures by row and column, if their names, as "ROW: COLUMN", fill a table."""
        rows: Grid = {}
        for figure in self.figures:
            row, _, column = figure.name.rpartition(": " if ": " in figure.name else ", ")
            rows.setdefault(row, {})[column] = figure
        columns = next(iter(rows.values())).keys()
        full = len(rows) * len(columns) == len(self.figures)
        regular = full and all(cells.keys() == columns for cells in rows.values())
        return rows if regular and len(rows) > 1 and 1 < len(columns) <= _MOST_COLUMNS else None

    def table(self, notes: Mapping[str, int]) -> TextTable:
        """`notes` numbers the causes. One that holds for the whole section goes in its title."""
        shared = set.intersection(*({f.cause for f in row} for row in self._rows())) - {""}
        title = f"Our own study, not counted: {self.title}" if self.is_own else self.title
        title = f"{title} {_references(shared, notes)}".rstrip()
        own = {cause: place for cause, place in notes.items() if cause not in shared}
        grid = self.grid()
        columns, rows = _grid_cells(grid, own) if grid else _list_cells(self.figures, own)
        if not any(row[-1] for row in rows):
            columns, rows = columns[:-1], [row[:-1] for row in rows]
        return TextTable(title, columns, rows, labels=2 if grid else 1)

    def _rows(self) -> list[list[Figure]]:
        grid = self.grid()
        if grid:
            return [list(row.values()) for row in grid.values()]
        return [[figure] for figure in self.figures]


def sections_of(model: str, figures: Iterable[Figure]) -> list[Section]:
    """The figures by the title of their section, in the order in which the titles first come."""
    grouped: dict[str, list[Figure]] = {}
    for figure in figures:
        grouped.setdefault(figure.section, []).append(figure)
    return [Section(model, title, group) for title, group in grouped.items()]


def _list_cells(
    figures: Sequence[Figure], notes: Mapping[str, int]
) -> tuple[list[str], list[list[str]]]:
    rows = [
        [each.name, _printed(each), _ours(each), str(each.status), _references([each.cause], notes)]
        for each in figures
    ]
    return ["result", "printed", "ours", "status", "note"], rows


def _grid_cells(grid: Grid, notes: Mapping[str, int]) -> tuple[list[str], list[list[str]]]:
    """Two lines a row, so that each number of ours stands under the printed one."""
    columns = list(next(iter(grid.values())))
    rows = []
    for label, cells in grid.items():
        figures = [cells[column] for column in columns]
        any_printed = not all(math.isnan(each.printed) for each in figures)
        if any_printed:
            rows.append([label, "printed", *map(_printed, figures), ""])
        ours = [MARKS[each.status] + _ours(each) for each in figures]
        references = _references([each.cause for each in figures], notes)
        rows.append(["" if any_printed else label, "ours", *ours, references])
    return ["", "", *columns, "note"], rows


def _references(causes: Iterable[str], notes: Mapping[str, int]) -> str:
    return "".join(f"[{place}]" for place in sorted({notes[c] for c in causes if c in notes}))


def _printed(figure: Figure) -> str:
    return number(figure.printed, 10)


def _ours(figure: Figure) -> str:
    """To one more digit than the paper prints, and at least four."""
    digits = f"{abs(figure.printed):.9e}".partition("e")[0].replace(".", "").rstrip("0")
    return number(figure.ours, max(4, len(digits) + 1))
