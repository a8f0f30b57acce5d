"""A history once it is read, and the account of how that was done."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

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
    """A row of the chosen item. The amount of a blank cell is None."""

    date: datetime.date | None
    amount: float | None


@dataclass(frozen=True)
class Entries:
    """`calendar` has the dates of all items. `stated` is the period that their spelling shows."""

    rows: Sequence[Entry]
    calendar: Sequence[datetime.date] = ()
    stated: Period | None = None


@dataclass
class Account:
    """What was done to the file called `label`, gathered while it is read."""

    label: str
    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def say(self, sentence: str) -> None:
        self.how.append(sentence)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.label}: {text}")

    def refusal(self, text: str) -> InputError:
        return InputError(f"{self.label}: {text}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(things: Sequence[object], most: int = 6) -> str:
    more = f" and {len(things) - most:,} more" if len(things) > most else ""
    return ", ".join(map(str, things[:most])) + more
