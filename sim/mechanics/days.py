"""From the clock to working time and back. Both engines use these, so they stay fit to compile.

A time too far off to count its days is infinite. One that is negative or NaN gives NaN.
"""

import math
from itertools import accumulate
from typing import Any, NamedTuple

from sim.mechanics.arithmetic import instant_end
from sim.scenario.calendars import Calendar

# A count of days beyond this is no longer exact.
_NEVER = 1e15


class Layout(NamedTuple):
    """A `head` of days and then a `length` that repeats, each with how many of them are open.

    A table holds, from `counts` on, the open days before each day; and from `opens` on, the number
    of each open day.
    """

    day: float
    head: int
    length: int
    open_in_head: int
    open_in_length: int
    counts: int
    opens: int


class WorkingDays(NamedTuple):
    """The first two arguments of the functions below."""

    layout: Layout
    table: list[int]


def working_days(calendar: Calendar) -> WorkingDays:
    """A calendar as a table, so that no conversion has to step through its days."""
    days, head = calendar.days(), calendar.head
    counts = list(accumulate(map(int, days), initial=0))
    opened = (counts[head], counts[-1] - counts[head])
    layout = Layout(calendar.day_length, head, calendar.length, *opened, 0, len(counts))
    return WorkingDays(layout, counts + [day for day, is_open in enumerate(days) if is_open])


def _uncountable(days: float) -> float:
    return math.inf if days > 0.0 else math.nan


def open_time(layout: Any, table: Any, time: float) -> float:
    """How much open time has passed by a time on the clock."""
    days = time / layout.day
    if not 0.0 <= days <= _NEVER:
        return _uncountable(days)
    day = int(instant_end(days))
    rounds = max((day - layout.head) // layout.length, 0)
    place = layout.counts + day - rounds * layout.length
    today = max(days - day, 0.0) if table[place + 1] > table[place] else 0.0
    return float((table[place] + rounds * layout.open_in_length + today) * layout.day)


def working_later(layout: Any, table: Any, time: float, wait: float) -> float:
    """The first open moment at which `wait` of open time has passed since `time`."""
    days = (open_time(layout, table, time) + wait) / layout.day
    if not 0.0 <= days <= _NEVER:
        return _uncountable(days)
    count = int(instant_end(days))
    rounds = max((count - layout.open_in_head) // layout.open_in_length, 0)
    # As integers, the days of so many rounds could overflow in the kernel.
    passed = float(rounds) * layout.length
    day = table[layout.opens + count - rounds * layout.open_in_length] + passed
    found = (day + max(days - count, 0.0)) * layout.day
    return float(found) if found > instant_end(time) else time


def on_an_open_day(layout: Any, table: Any, time: float) -> float:
    """That time of day, on the first day that is open."""
    opening = working_later(layout, table, time, 0.0)
    if opening == time or not opening < math.inf:
        return opening
    return float(opening + max(time - int(instant_end(time / layout.day)) * layout.day, 0.0))
