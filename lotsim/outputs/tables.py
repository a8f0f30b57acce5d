"""Tables of text, and how numbers are written in them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

READINGS = ("LaTeX in", "was read as")


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns hold names, and the rest numbers. Cells are plain text."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def with_text(self, change: Callable[[str], str]) -> "TextTable":
        """The same table, with `change` applied to its title and to every cell."""
        columns, *rows = (list(map(change, row)) for row in (self.columns, *self.rows))
        return TextTable(change(self.title), columns, rows, self.labels)


def readings_table(readings: Mapping[str, str]) -> list[TextTable]:
    """How each formula in LaTeX was read, so that its author can check that."""
    return [TextTable("", READINGS, list(readings.items()), 2)] if readings else []


def number(value: float, digits: int = 9) -> str:
    """A number to so many significant digits, with thousands marked."""
    if math.isnan(value):
        return "n/a"
    return f"{value + 0.0:,.{max(digits, len(f'{abs(value):.0f}') if abs(value) < 1e15 else 0)}g}"


def numbers(value: float | Sequence[float], digits: int = 9) -> str:
    """A number, or a list of them."""
    if not isinstance(value, Sequence):
        return number(value, digits)
    return f"[{', '.join(f'{each:.{digits}g}' for each in value)}]"


def interval(mean: float, half_width: float, digits: int = 9) -> str:
    """An estimate, to the digits that its interval supports."""
    if not 1e-10 * abs(mean) < half_width < math.inf:
        return number(mean, digits)
    decimals = min(max(1 - math.floor(math.log10(half_width)), 0), 9)
    return f"{mean:,.{decimals}f} ± {half_width:,.{decimals}f}"


def percent(share: float) -> str:
    """A signed gap; in exponent form where a percentage would hide it."""
    if math.isnan(share):
        return "n/a"
    if share == 0:
        return "0"
    return f"{share:+.2%}" if abs(share) >= 1e-4 else f"{share:+.0e}"


def allowed(share: float) -> str:
    """A tolerance: a percentage, unless that would hide it."""
    return f"{100 * share:.3g}%" if share >= 1e-4 else f"{share:.2g}"


def words(name: str) -> str:
    """A key as it reads in a table."""
    head, dot, tail = name.partition(".")
    return head.replace("_", " ") + (f" of {tail}" if dot else "")
