"""A table of instances of a model: keys across the top, and one instance a row."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lotsim.commands.sweep.space import Key, Space
from lotsim.errors import InputError
from lotsim.inputs.grid import Grid, Row, text_of
from lotsim.inputs.numerals import read_numbers

_LABELS = {
    "name", "id", "label", "instance", "case", "example", "scenario", "item", "sku", "no", "#",
    "index", "note", "notes", "comment", "comments", "remark", "remarks", "description",
}  # fmt: skip
# What `lotsim demand --by` writes. Each that is no parameter of the model is a label.
_OF_SALES = {"demand_rate", "demand_mean", "demand_sd", "periods", "total", "mean", "sd"}
_OF_SALES |= {"zero_share", "pattern", "fit"}
_TOTALS = {"total", "totals", "grand total", "sum"}


@dataclass(frozen=True)
class Instance:
    """The `changes` that make one point, and the cells that say which it is in the result."""

    changes: dict[Key, Any]
    shown: dict[str, Any]


def read_instances(grid: Grid, space: Space, decimal: str | None) -> list[Instance]:
    """One for each row. A blank cell keeps the model's own value, with a warning."""
    header, *rows = _from_header(grid, space)
    if not rows:
        raise InputError(f"{grid.label}: has no row under its column names; add one an instance")
    if len(rows) > 1 and text_of(rows[-1].cells[0]).lower().rstrip(":") in _TOTALS:
        raise InputError(
            f"{grid.label}: row {rows[-1].number}: looks like a total; remove it, or rename it"
        )
    columns = _columns(header, rows, space, grid.label)
    keys = {place: key for place, key in columns.items() if isinstance(key, Key)}

    def where(row: Row, key: Key) -> str:
        return f"{grid.label}: row {row.number}, {key.name}"

    numeric = {
        where(row, key): row.cells[place]
        for row in rows
        for place, key in keys.items()
        if not isinstance(key.base, str | bool)
    }
    numbers = read_numbers(numeric, decimal, grid.delimiter)

    def value(row: Row, place: int) -> Any:
        key, text = keys[place], text_of(row.cells[place])
        if not text:
            return key.base
        found = numbers.get(where(row, key))
        if found is None:
            return {"true": True, "false": False}.get(text.lower(), text)
        return int(found) if key.is_whole and found.is_integer() else found

    for place, key in keys.items():
        blank = [row for row in rows if row.cells[place] == ""]
        if blank and key.base is not None:
            more = f" (and {len(blank) - 1} more)" if len(blank) > 1 else ""
            message = f"{where(blank[0], key)}{more}: blank, so the model's {key.base} is used"
            warnings.warn(message, stacklevel=2)
    instances = []
    for count, row in enumerate(rows, 1):
        labels = {n: text_of(row.cells[at]) for at, n in columns.items() if isinstance(n, str)}
        changes = {key: value(row, place) for place, key in keys.items()}
        shown: dict[str, Any] = {**labels} if labels else {"instance": count}
        shown |= {key.name: each for key, each in changes.items()}
        instances.append(Instance(changes, shown))
    return instances


def optional_values(instances: Sequence[Instance]) -> dict[str, Any]:
    """The first row's value of each key that the model lacks and that every row gives."""
    return {
        key.name: value
        for key, value in instances[0].changes.items()
        if key.base is None and all(each.changes[key] is not None for each in instances)
    }


def _key(heading: str, space: Space) -> Key | None:
    """`Demand rate` is `demand_rate`."""
    found = space.find(heading)
    if found:
        return found
    loose = re.sub(r"[\s-]+", "_", heading).lower()
    found = space.find(loose)
    if found:
        return found
    alike = [key for key in space.parameters if key.name.lower() == loose]
    alike += [key for key in space.parameters if key.name.lower().partition(".")[2] == loose]
    return alike[0] if loose and len(alike) == 1 else None


def _from_header(grid: Grid, space: Space) -> Sequence[Row]:
    """The rows from the first that names a key. What stands above it is a title."""
    for place, row in enumerate(grid.rows):
        if any(isinstance(cell, str) and _key(cell, space) for cell in row.cells):
            if place:
                message = f"the column names are in row {row.number}; what is above is not read"
                warnings.warn(f"{grid.label}: {message}", stacklevel=2)
            return grid.rows[place:]
    widest = max(grid.rows, key=lambda row: sum(cell != "" for cell in row.cells))
    headings = [text_of(cell) for cell in widest.cells]
    heading = next((each for each in headings if each and each.lower() not in _LABELS), "")
    raise InputError(
        f"{grid.label}: {heading or 'the first row'}: no column is a parameter of "
        f"{space.case.model.name}; {space.fix(heading)}"
    )


def _columns(header: Row, rows: Sequence[Row], space: Space, label: str) -> dict[int, Key | str]:
    """Each column's key, or its name if it is a label."""
    columns: dict[int, Key | str] = {}
    labels = _LABELS | _OF_SALES if {"pattern", "fit"} <= {*header.cells} else _LABELS
    for place, heading in enumerate(map(text_of, header.cells)):
        filled = next((row for row in rows if row.cells[place] != ""), None)
        if not heading and filled is None:
            continue
        if not heading and place:
            assert filled is not None
            raise InputError(
                f"{label}: row {filled.number}: '{text_of(filled.cells[place])}' is under no "
                "column name; name the column, or put quotes round a cell that holds a comma"
            )
        # pandas and R leave the first column, which numbers the rows, with no name.
        column = _key(heading, space) or heading.lower().rstrip(".") or "index"
        if isinstance(column, str) and column not in labels:
            raise InputError(
                f"{label}: {heading}: not a parameter of {space.case.model.name}, nor a label "
                f"such as name, id or note; {space.fix(heading)}"
            )
        if column in columns.values():
            raise InputError(f"{label}: {heading}: there are two such columns; keep one")
        columns[place] = column
    return columns
