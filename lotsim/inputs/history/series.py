"""From entries to one amount a period: gaps, returns, and longer periods."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from lotsim.inputs.history.options import Options
from lotsim.inputs.history.periods import DAY, PERIODS, WEEK, Period, rhythm
from lotsim.inputs.history.record import Account, Entries, History, counted, listed
from lotsim.outputs.tables import number

Amounts = dict[int, float]
"""By the number of the period."""


@dataclass(frozen=True)
class _Axis:
    """The periods that amounts are numbered by. A file with no dates has none."""

    period: Period | None
    origin: int = 1
    yearless: bool = False

    @property
    def noun(self) -> str:
        return self.period.name if self.period else "period"

    def names(self, numbers: list[int]) -> str:
        if self.period is None:
            return listed([each + 1 for each in numbers], 3)
        starts = [self.period.start(each, self.origin) for each in numbers]
        return listed([f"{each:%B}" for each in starts] if self.yearless else starts, 3)


def to_history(entries: Entries, options: Options, account: Account) -> History:
    """One item's series, with its gaps filled, in the period that is asked for, net of returns."""
    days, stated, yearless = entries.calendar
    own = (stated or rhythm(days)) if days else None
    wanted = PERIODS[options.period] if options.period else own
    axis = _Axis(own, _origin(days, own), yearless)
    _note_returns(*entries.returns, options, account)
    amounts = _filled(entries, axis, options, account)
    if own and wanted and wanted != own:
        amounts, axis = _coarser(amounts, own, axis, wanted, options, account)
    values = _netted(amounts, axis, account)
    if not days:
        account.say(f"There are no dates, so each value is one {options.period or 'period'}.")
    period = None if yearless else axis.period
    dates = tuple(period.start(at, axis.origin) for at in amounts) if period else ()
    name = wanted.name if wanted else None
    return History(account.label, values, name, dates, tuple(account.how), tuple(account.warnings))


def _origin(days: Sequence[date], own: Period | None) -> int:
    """A file's own weeks keep their own weekday."""
    if own is None or own.days <= 1:
        return 1
    starts = {day.toordinal() % own.days for day in days}
    return starts.pop() if len(starts) == 1 else 1


def _note_returns(count: int, size: float, options: Options, account: Account) -> None:
    what = f"{counted(count, 'negative amount')} ({number(size)} in all)"
    if count and options.returns == "net":
        account.warn(f"{what} taken off sales as returns; --returns ignore leaves them out")
    elif count:
        account.say(f"Left out {what} as returns.")


def _filled(entries: Entries, axis: _Axis, options: Options, account: Account) -> Amounts:
    """The span is the whole file's, less the blank cells at either end."""
    period = axis.period
    parts, blank = defaultdict(list), set()
    for row in entries.rows:
        at = period.number(date.fromordinal(row.day), axis.origin) if period else row.day
        if row.amount is None:
            blank.add(at)
        else:
            parts[at].append(row.amount)
    if not parts:
        raise account.refusal("all the amounts are blank; check --column and --item")
    mixed = sorted(blank & parts.keys())
    if mixed:
        account.warn(f"rows with a blank amount add nothing to their period ({axis.names(mixed)})")
    blank -= parts.keys()
    seen = {period.number(day, axis.origin) for day in entries.calendar.days} if period else set()
    known = (seen | parts.keys()) - blank
    span = range(min(known), max(known) + 1)
    ends = sorted(at for at in blank if at not in span)
    if ends:
        what = counted(len(ends), f"blank {axis.noun}")
        account.warn(f"{what} at the start or end left out as unrecorded ({axis.names(ends)})")
    idle = known - parts.keys()
    if idle:
        account.say(f"The item has no rows in {counted(len(idle), axis.noun)}, counted as 0.")
    gaps = [at for at in span if at not in known]
    if gaps:
        what = f"{counted(len(gaps), axis.noun)} with no value ({axis.names(gaps)})"
        if options.gaps == "skip":
            account.say(f"Left out {what}.")
        else:
            account.warn(f"{what} counted as 0; --gaps skip leaves them out")
    kept = sorted(known) if options.gaps == "skip" else span
    return {at: math.fsum(parts.get(at, ())) for at in kept}


def _coarser(
    amounts: Amounts, own: Period, axis: _Axis, wanted: Period, options: Options, account: Account
) -> tuple[Amounts, _Axis]:
    if wanted.length < own.length:
        raise account.refusal(
            f"--period: the file has one value a {own.name}, which cannot be split into "
            f"{wanted.name}s; use {own.name} or longer"
        )
    origin = axis.origin
    first = own.start(min(amounts), origin)
    anchor = first.toordinal() if own == WEEK else 1

    def holder(at: int) -> int:
        return wanted.number(own.start(at, origin), anchor)

    parts = defaultdict(list)
    for at, amount in amounts.items():
        parts[holder(at)].append(amount)
    axis = _Axis(wanted, anchor, axis.yearless)
    monday = ", from Monday" if own == DAY and wanted.days else ""
    account.say(f"{own.name.capitalize()}s are added up into {wanted.name}s{monday}.")
    if own.days > 1 and wanted.months:
        account.warn(
            f"a {own.name} goes whole to the {wanted.name} of its date, so some {wanted.name}s "
            "get one more than others, which adds to the spread"
        )
    partial = sorted({holder(min(amounts) - 1), holder(max(amounts) + 1)} & parts.keys())
    if partial:
        what = f"{counted(len(partial), wanted.name)} only partly covered ({axis.names(partial)})"
        if options.partial == "keep":
            account.warn(f"{what} kept, which lowers the mean; --partial drop leaves them out")
        else:
            lost = math.fsum(amount for at in partial for amount in parts.pop(at))
            account.say(f"Left out {what}, with {number(lost)} units.")
    if not parts:
        raise account.refusal(f"--partial: no {wanted.name} is whole; use a shorter --period")
    return {at: math.fsum(each) for at, each in parts.items()}, axis


def _netted(amounts: Amounts, axis: _Axis, account: Account) -> tuple[float, ...]:
    """Returns beyond a period's sales cancel the sales before them, so the total is kept."""
    values = list(amounts.values())
    negative = [at for at, amount in amounts.items() if amount < 0]
    if negative:
        if math.fsum(values) < 0:
            raise account.refusal(
                "the amounts add up to less than 0; if sales are the negative ones, give "
                "--sign negative"
            )
        account.warn(
            f"returns exceed sales in {counted(len(negative), axis.noun)} "
            f"({axis.names(negative)}); the excess is taken off the sales before, or else after"
        )
        owed = 0.0
        for at in [*reversed(range(len(values))), *range(len(values))]:
            values[at], owed = max(values[at] - owed, 0.0), max(owed - values[at], 0.0)
    return tuple(value + 0.0 for value in values)
