"""Tables of text, and how numbers are written in them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

READINGS = ("LaTeX in", "was read as")
DIGITS = 6
"""Significant digits for a reader. JSON and CSV have them all."""

# A gap below the first is rounding error. One below the second is 0.00% to two decimals.
_ROUNDING, _HIDDEN = 1e-9, 5e-5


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


def number(value: float, digits: int = DIGITS) -> str:
    """A number to so many significant digits, with thousands marked."""
    if math.isnan(value):
        return "n/a"
    if abs(value) < 1e15:
        # Every digit before the point is shown, and so there is no exponent.
        digits = max(digits, len(f"{abs(value):.0f}"))
    return f"{value + 0.0:,.{digits}g}"  # Adding 0 turns -0 into 0.


def numbers(value: float | Sequence[float], digits: int = DIGITS) -> str:
    """A number, or a list of them."""
    if not isinstance(value, Sequence):
        return number(value, digits)
    return f"[{', '.join(f'{each:.{digits}g}' for each in value)}]"


def interval(mean: float, half_width: float, digits: int = DIGITS) -> str:
    """An estimate, to the digits that its interval supports."""
    if not 10.0**-digits * abs(mean) < half_width < math.inf:
        return number(mean, digits)
    decimals = min(max(1 - math.floor(math.log10(half_width)), 0), 9)
    return f"{mean:,.{decimals}f} ± {half_width:,.{decimals}f}"


def share_interval(mean: float, half_width: float) -> str:
    """An estimate of a share, such as a fill rate, as a percentage."""
    if math.isnan(mean):
        return "n/a"
    margin = f" ± {half_width:.2%}" if _HIDDEN <= half_width < math.inf else ""
    if mean < 1 - _ROUNDING:
        mean = min(mean, 0.9999)  # A shortage, however rare, must not read as none.
    return f"{mean:.2%}{margin}"


def percent(share: float, matters: bool | None = None) -> str:
    """A signed gap, with two decimals, or with as many as it takes to show one that `matters`.

    By default, any gap matters that is more than rounding error.
    """
    if math.isnan(share):
        return "n/a"
    if abs(share) >= _HIDDEN:
        return f"{share:+.2%}"
    if matters is None:
        matters = abs(share) > _ROUNDING
    if share and matters:
        sign = "+" if share > 0 else "-"
        return sign + _plain_percent(abs(share), 1)
    return "0.00%"


def allowed(share: float) -> str:
    """A tolerance, as a percentage like the gap beside it."""
    return _plain_percent(share, 3)


def _plain_percent(share: float, digits: int) -> str:
    if not math.isfinite(share):
        return "n/a"
    rounded = Decimal(f"{100 * share:.{digits}g}")
    return f"{rounded:f}%"


def words(name: str) -> str:
    """A key as it reads in a table."""
    head, dot, tail = name.partition(".")
    return head.replace("_", " ") + (f" of {tail}" if dot else "")
