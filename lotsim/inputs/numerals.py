"""Numbers as people write them: decimal commas, thousands marks and per cent."""

import re
from collections.abc import Iterable, Mapping

from lotsim.errors import InputError
from lotsim.inputs.grid import Cell

_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-"})
_CURRENCY = re.compile(r"^([-+]?)[$€£¥] ?| ?[$€£¥]$")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    digits = rf"(?:{grouped}|{lakhs}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_numbers(
    cells: Mapping[str, Cell], decimal: str | None = None, delimiter: str | None = None
) -> dict[str, float | None]:
    """Read cells that share one way of writing numbers. A blank cell is None.

    Each key says where its cell is, for a message. Without `decimal`, the mark is the one that
    some cell proves, as 2,5 does. Failing that, 1,234 is refused, and so is 1.234 unless the
    file's `delimiter` is a comma.
    """
    mark = mark_of(cells, decimal, delimiter)
    readings = {where: _readings(where, cell) for where, cell in cells.items() if cell != ""}
    for where, reading in readings.items():
        if mark not in reading:
            raise InputError(
                f"{where}: '{cells[where]}' is not a number with the decimal mark '{mark}'; "
                "write all numbers one way, or check --decimal"
            )
    return {where: readings[where][mark] if where in readings else None for where in cells}


def proven_mark(numbers: Iterable[Cell]) -> str | None:
    """The decimal mark of the first number that can be read in only one way, if there is any."""
    for cell in numbers:
        marks = list(_readings("", cell))
        if len(marks) == 1:
            return marks[0]
    return None


def mark_of(cells: Mapping[str, Cell], decimal: str | None, delimiter: str | None) -> str:
    """The decimal mark, as `read_numbers` settles it."""
    if decimal is not None:
        if decimal not in _MARKS:
            raise InputError(f"--decimal: '{decimal}' is not a decimal mark; use point or comma")
        return _MARKS[decimal]
    readings = {where: _readings(where, cell) for where, cell in cells.items() if cell != ""}
    mark = proven_mark(cells[where] for where in readings)
    if mark:
        return mark
    for where, reading in readings.items():
        if reading["."] != reading[","] and (delimiter != "," or "," in str(cells[where])):
            raise InputError(
                f"{where}: '{cells[where]}' may be {reading['.']:g} or {reading[',']:g}; "
                "say which with --decimal point or --decimal comma"
            )
    return "."


def _readings(where: str, cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes sense of it."""
    if isinstance(cell, float):
        return dict.fromkeys(_PATTERNS, cell)
    text = _CURRENCY.sub(r"\1", str(cell).translate(_PLAIN))
    if text.lower() in ("inf", "infinity", "∞"):
        return dict.fromkeys(_PATTERNS, float("inf"))
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    found = {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")) / scale
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    if not found:
        raise InputError(f"{where}: '{cell}' is not a number; fix that cell")
    return found
