"""Periods of the calendar, and which of them a set of dates keeps to."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median_low


@dataclass(frozen=True)
class Period:
    """So many `days` or so many `months`. `cycle` of them make the usual season."""

    name: str
    days: int = 0
    months: int = 0
    cycle: int = 0

    def number(self, day: date, origin: int = 1) -> int:
        """Which period holds the day. Weeks start on the ordinal `origin`, by default a Monday."""
        if self.days:
            return (day.toordinal() - origin) // self.days
        return (12 * day.year + day.month - 1) // self.months

    def start(self, number: int, origin: int = 1) -> date:
        """The first day of the period that has this `number`."""
        if self.days:
            return date.fromordinal(number * self.days + origin)
        year, month = divmod(number * self.months, 12)
        return date(year, month + 1, 1)

    @property
    def length(self) -> float:
        """In days."""
        return self.days or self.months * 365 / 12


DAY = Period("day", days=1, cycle=7)
WEEK = Period("week", days=7, cycle=52)
FORTNIGHT = Period("fortnight", days=14, cycle=26)
MONTH = Period("month", months=1, cycle=12)
QUARTER = Period("quarter", months=3, cycle=4)
YEAR = Period("year", months=12)
PERIODS = {period.name: period for period in (DAY, WEEK, FORTNIGHT, MONTH, QUARTER, YEAR)}
_DAYS = {name: period.length for name, period in PERIODS.items()}
_DAYS |= {"hour": 1 / 24, "minute": 1 / 1440, "second": 1 / 86400}


def days_in(unit: str) -> float | None:
    """The length of a unit such as "weeks", in a year of 365 days; None if it is not known."""
    return _DAYS.get(unit.strip().lower().removesuffix("s"))


def rhythm(dates: Iterable[date]) -> Period:
    """The longest period of which the dates are labels, one for each, perhaps with gaps."""
    days = sorted(set(dates))
    steps = [(later - earlier).days for earlier, later in pairwise(days)]
    if not steps:
        return DAY
    if all(step == 28 for step in steps) and len(steps) > 1:
        return WEEK
    # The first or last working day of a month moves by a few days.
    spread = max(day.day for day in days) - min(day.day for day in days)
    if min(steps) >= 25 and (spread <= 3 or min(day.day for day in days) >= 25):
        months = [MONTH.number(b) - MONTH.number(a) for a, b in pairwise(days)]
        for period in (YEAR, QUARTER, MONTH):
            if all(step and step % period.months == 0 for step in months):
                return period
    if all(step % 14 == 0 for step in steps) and median_low(steps) == 14:
        return FORTNIGHT
    weekly = sum(step % 7 == 0 for step in steps) >= 0.8 * len(steps)
    return WEEK if weekly and len({WEEK.number(day) for day in days}) == len(days) else DAY


def is_unbroken(dates: Iterable[date]) -> bool:
    """Whether the dates keep to one period, with no gaps."""
    days = set(dates)
    period = rhythm(days)
    return period.number(max(days)) - period.number(min(days)) + 1 == len(days)
