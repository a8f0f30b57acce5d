"""A history once it is read, and the account of how that was done."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from lotsim.errors import InputError
from lotsim.inputs.history.periods import Period, days_in


@dataclass(frozen=True)
class History:
    """One amount a period, never negative. `dates` has a date for each, or is empty."""

    label: str
    values: tuple[float, ...]
    period: str | None
    dates: tuple[datetime.date, ...]
    how: tuple[str, ...]
    warnings: tuple[str, ...]

    def period_in(self, unit: str) -> float | None:
        """The length of a period in a unit of time, if both are known. A year has 365 days."""
        period, days = days_in(self.period or ""), days_in(unit)
        return period / days if period and days else None


class Entry(NamedTuple):
    """An item's sum on one day, by its ordinal; or, with no dates, at one place in the series.

    None stands for blank cells.
    """

    day: int
    amount: float | None


class Calendar(NamedTuple):
    """The dates of all items. `stated` is the period that their spelling shows.

    If they are `yearless`, only months were named, and the years are made up.
    """

    days: Sequence[datetime.date] = ()
    stated: Period | None = None
    yearless: bool = False


class Entries(NamedTuple):
    """One item's sales. `returns` are the count and the size of its negative amounts."""

    rows: Sequence[Entry]
    calendar: Calendar
    returns: tuple[int, float]


@dataclass
class Account:
    """What was done to the file called `label`, gathered while it is read."""

    label: str
    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    part: str = ""

    def say(self, sentence: str) -> None:
        """Add a sentence to those under "how it was read"."""
        self.how.append(f"{self.part}: {sentence}" if self.part else sentence)

    def of(self, label: str) -> "Account":
        """The same account, for one of several files or sheets."""
        return Account(label, self.how, self.warnings, label)

    def warn(self, text: str) -> None:
        """Add a warning, which starts with the file's name."""
        self.warnings.append(f"{self.label}: {text}")

    def refusal(self, text: str) -> InputError:
        """The error to raise, which starts with the file's name."""
        return InputError(f"{self.label}: {text}")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(things: Sequence[object] | NDArray[Any], most: int = 6) -> str:
    """The first `most`, with commas between them, and how many more there are."""
    more = f" and {len(things) - most:,} more" if len(things) > most else ""
    return ", ".join(map(str, things[:most])) + more
