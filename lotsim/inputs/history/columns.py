"""Which columns of a table hold the dates and the amounts."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from lotsim.inputs.grid import Cell, Column, Ints, text_of
from lotsim.inputs.history.cells import has_word, mostly
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.record import Account
from lotsim.inputs.history.stamps import month_number, plain, stamps
from lotsim.inputs.history.table import SalesTable

_DATE = "date datum fecha data day week month year period time timestamp monat jahr mois"
_UNITS = "quantity qty units demand menge anzahl quantite cantidad aantal pieces pcs"
_SALES = f"{_UNITS} sales sold orders volume amount count absatz ventes ventas"
_ITEM = "item product part sku article artikel material description"
_MEASURES = f"{_DATE} quarter hour weekday price preis prix precio cost discount total value tax"
_OTHER = (
    f"{_DATE} {_ITEM} quarter hour weekday id no nr number # code index receipt transaction "
    "invoice ticket store shop till customer price preis prix precio cost discount"
)


def date_cells(table: SalesTable, options: Options, account: Account) -> dict[int, Column]:
    """Each row's date, under the column it stands in. Any other key is a column that helped."""
    if options.date_column is not None:
        found = [table.find(options.date_column, "--date-column", account)]
    elif table.dated:
        found = table.dated
    else:
        found = _coded(table, options)
        joined = _year_and_part(table, account)
        if joined:
            return joined
    if len({tuple(table[at].sample()) for at in found}) > 1:
        # A month beside a day only repeats it.
        firsts = {at: stamps(table.rows[0].cells[at], True).values() for at in found}
        days = [at for at in found if any(each.stated is None for each in firsts[at])]
        if len(days) != 1:
            raise account.refusal(
                f"the columns {table.names(found)} hold dates; say which with --date-column"
            )
        found = days
    if found:
        account.say(f"Dates are in column {table.name(found[0])}.")
    return {at: table[at] for at in found[:1]}


def _coded(table: SalesTable, options: Options) -> list[int]:
    """Columns of bare numbers, such as 202401, whose headings say that they are dates."""
    return [
        at
        for at in table.numeric
        if has_word(table.headings[at], _DATE)
        and not has_word(table.headings[at], _SALES)
        and table.headings[at] != options.column
        and mostly(bool(stamps(cell, True)) for cell in table[at].sample())
        and not (has_word(table.headings[at], "week") and len(text_of(table[at][0])) > 5)
    ]


def _year_and_part(table: SalesTable, account: Account) -> dict[int, Column]:
    """Dates that are split over columns called year and month, say."""
    columns = {}
    for name in ("year", "month", "day", "week", "quarter"):
        found = table.headed(name)
        if found:
            columns[name] = found[0]
    spellings = {
        "year month day": "{}-{}-{}",
        "year week": "{}-W{}",
        "year month": "{}-{}",
        "year quarter": "{}-Q{}",
    }
    for parts, spelling in spellings.items():
        if set(parts.split()) <= columns.keys():
            used = [columns[part] for part in parts.split()]
            account.say(f"Dates are made from the columns {table.names(used)}.")
            first, *others = (table[at].replaced(list(map(_part, table[at].cells))) for at in used)
            # A part holds no line end. A NUL would not do, as pandas 2 cuts text short there.
            for other in others:
                first = first.paired(other, lambda one, two: f"{one}\n{two}")
            cells = [spelling.format(*str(each).split("\n")) for each in first.cells]
            return dict.fromkeys(used, first.replaced(cells))
    return {}


def _part(cell: Cell) -> str:
    return str(month_number(cell) or plain(cell).lstrip("qwek "))


def names_a_measure(heading: str) -> bool:
    """Whether the heading is of an amount, a price or a time, and not of an id or a type."""
    return has_word(heading, f"{_SALES} {_MEASURES}") and not has_word(heading, "id code no type")


def names_items(heading: str) -> bool:
    """Whether the heading is such as 'Product' or 'SKU', and not such as 'Product price'."""
    return has_word(heading, _ITEM) and not has_word(heading, f"{_SALES} price cost")


def amount_column(
    table: SalesTable, taken: set[int], days: Ints | None, account: Account
) -> int | None:
    """The column of amounts; or None for a log in which a row is one unit."""
    headings = table.headings
    named = [at for at, heading in enumerate(headings) if has_word(heading, _UNITS)]
    numeric = [at for at in sorted({*table.numeric, *named}) if at not in taken]
    is_log = days is not None and bool(np.bincount(days - days.min()).max() > 1)
    likely = [at for at in numeric if not is_label(table, at, days)]
    labels = [at for at in numeric if at not in likely]
    if labels and (likely or is_log):
        account.say(f"Column {table.names(labels)} is not taken for amounts; see --column.")
    if not likely and is_log:
        return None
    likely = likely or numeric
    units = [at for at in likely if at in named]
    if len(likely) > 1 and len(units) == 1:
        others = table.names([at for at in likely if at not in units])
        account.warn(f"read column {table.name(units[0])}, not {others}; choose with --column")
        return units[0]
    if len(likely) > 1:
        raise account.refusal(
            f"the columns {table.names(likely)} hold numbers; say which is demand with --column"
        )
    if not likely:
        raise account.refusal(
            "has no column of amounts; name it with --column, or count rows with --count"
        )
    if is_log and not has_word(headings[likely[0]], _SALES):
        account.warn(
            f"column {table.name(likely[0])} is taken for amounts, and naming it with --column "
            "confirms that; if each row is one unit, use --count"
        )
    return likely[0]


def is_label(table: SalesTable, column: int, days: Ints | None) -> bool:
    """Whether numbers are not demand: prices, receipts, or a count of the rows."""
    heading = table.headings[column]
    if has_word(heading, _SALES) and not has_word(heading, "id price code no"):
        return False
    if has_word(heading, _OTHER) or plain(heading) == "order":
        return True
    step = len(table.rows) // 5000 + 1
    texts = [text_of(cell) for cell in table[column].take(slice(None, None, step))]
    if len(texts) < 3 or not all(text.isdecimal() and len(text) < 19 for text in texts):
        return False
    numbers = [int(text) for text in texts]
    if all(later - earlier == step for earlier, later in pairwise(numbers)):
        return True
    if days is None:
        return False
    by_day = defaultdict(list)
    for day, number in zip(days[::step].tolist(), numbers, strict=False):
        by_day[day].append(number)
    # Receipt numbers only ever rise from one day to the next.
    steps = pairwise(by_day[day] for day in sorted(by_day))
    return 2 < len(by_day) < len(numbers) and all(max(a) < min(b) for a, b in steps)
