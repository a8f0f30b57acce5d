"""A run of dates that share one spelling."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from lotsim.inputs.grid import Cell, Column, Ints, text_of
from lotsim.inputs.history.periods import MONTH, Period, is_unbroken
from lotsim.inputs.history.record import Account, Calendar
from lotsim.inputs.history.stamps import ORDERS, Stamp, stamps

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MINUTES = re.compile(r":\d\d(?::\d\d(?:[.,]\d+)?)?")
_HOUR = re.compile(r"(?<=[ T])\d\d?:00")
_AT_ONCE = 500_000


def read_dates(
    column: Column, place: Callable[[int], str], order: str | None, account: Account
) -> tuple[Ints, Calendar]:
    """Each row's day as an ordinal, and their calendar. `place` says where a row is."""
    first = column.first_rows()
    places = {column.cells[code]: place(row) for code, row in first.items()}
    readings = {cell: stamps(cell, True) for cell in places}
    orders = [order] if order else list(ORDERS)
    for cell, reading in readings.items():
        if not reading:
            fault = f"'{text_of(cell)}' is not a date"
            raise account.refusal(f"{places[cell]}: {fault}; write one such as 2024-01-31")
        if not reading.keys() & orders:
            raise account.refusal(
                f"{places[cell]}: '{cell}' is not a date with the {_ORDER_NAMES[orders[0]]}; "
                "write all dates one way, or check --date-order"
            )
        orders = [each for each in orders if each in reading]
    chosen = _settle(readings, orders, places, account)
    if any(len(reading) < 3 or len(set(reading.values())) > 1 for reading in readings.values()):
        account.say(f"Dates have the {_ORDER_NAMES[chosen]}.")
    found = {cell: reading[chosen] for cell, reading in readings.items()}
    ordinals = np.zeros(len(column.cells), np.int32)
    ordinals[list(first)] = [stamp.date.toordinal() for stamp in found.values()]
    days = list(dict.fromkeys(stamp.date for stamp in found.values()))
    return ordinals[column.codes], Calendar(days, _stated(found, places, account))


def without_times(column: Column) -> Column:
    """Where nearly every row has a time of its own, all get the same one, and at once."""
    if len(column.cells) < 2000:
        return column
    parts = []
    for start in range(0, len(column.cells), _AT_ONCE):
        cells: Any = column.cells[start : start + _AT_ONCE]
        try:
            hours: list[Any] = _MINUTES.sub(":00", "\0".join(cells)).split("\0")
        except TypeError:
            hours = [each.date() if isinstance(each, datetime) else each for each in cells]
        parts.append(Column.of(hours))
    hourly = Column.joined(parts)
    days = [_HOUR.sub("00:00", c, 1) if isinstance(c, str) else c for c in hourly.cells]
    return hourly.replaced(days).take(column.codes)


def _settle(
    readings: Mapping[Cell, Mapping[str, Stamp]],
    orders: list[str],
    places: Mapping[Cell, str],
    account: Account,
) -> str:
    days = {order: [reading[order].date for reading in readings.values()] for order in orders}
    spans = {order: max(each) - min(each) for order, each in days.items()}
    # Nearly any 05/01/24 could have its year first, but then its days would be years apart.
    if "ymd" in orders and spans["ymd"] > min(spans.values()):
        orders = [order for order in orders if order != "ymd"]
    doubtful = [cell for cell, each in readings.items() if len({each[o] for o in orders}) > 1]
    if not doubtful:
        return orders[0]
    cell = doubtful[0]
    if "ymd" not in orders and all(re.match(r"\d+\. ?\d+\.", str(each)) for each in doubtful):
        return "dmy"  # Where dates take points, the day is first.
    even = [order for order in orders if is_unbroken(days[order])]
    if len(even) == 1 and len(readings) > 12:
        account.warn(
            f"'{cell}' is read with the {_ORDER_NAMES[even[0]]}, as only that spaces the dates "
            "evenly; --date-order sets it"
        )
        return even[0]
    meanings = " or ".join(dict.fromkeys(f"{readings[cell][o].date:%d %B %Y}" for o in orders))
    flags = " or ".join(f"--date-order {order} ({_ORDER_NAMES[order]})" for order in orders)
    raise account.refusal(f"{places[cell]}: '{cell}' may be {meanings}; say which with {flags}")


def _stated(
    found: Mapping[Cell, Stamp], places: Mapping[Cell, str], account: Account
) -> Period | None:
    (first, model), *others = found.items()
    for cell, stamp in others:
        # A spreadsheet turns some of a column's months into their first days.
        months = {stamp.stated, model.stated} == {MONTH, None}
        if stamp.stated != model.stated and not (months and stamp.date.day == model.date.day):
            raise account.refusal(
                f"{places[cell]}: '{text_of(cell)}' and '{text_of(first)}' are periods of "
                "different lengths; keep to one, and remove any subtotals"
            )
    if model.stated == MONTH and not re.search(r"\d{4}", str(first)):
        months_alike = [a.date.month == b.date.month for a, b in pairwise(found.values())]
        if sum(months_alike) > len(months_alike) / 2:
            raise account.refusal(f"{places[first]}: '{first}' has no year; add it to the dates")
    return model.stated
