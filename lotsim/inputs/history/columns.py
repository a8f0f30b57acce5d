"""Which columns of a table hold the dates, the items and the amounts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from difflib import get_close_matches
from itertools import pairwise

from lotsim.inputs.history.cells import has_word, is_missing, mostly
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.record import Account, listed
from lotsim.inputs.history.spelling import month_number, plain, stamps
from lotsim.inputs.history.table import SalesTable
from lotsim.inputs.sheets import Cell, Row, text_of

_DATE = "date datum fecha data day week month year period time timestamp monat jahr mois"
_UNITS = "quantity qty units demand menge anzahl quantite cantidad aantal pieces pcs"
_SALES = f"{_UNITS} sales sold orders volume amount count absatz ventes ventas"
_ITEM = "item product part sku article artikel material description"
_OTHER = (
    f"{_DATE} {_ITEM} quarter hour weekday id no nr number # code index receipt transaction "
    "invoice ticket store shop till customer price preis prix precio cost discount"
)


def date_cells(table: SalesTable, options: Options, account: Account) -> dict[int, list[Cell]]:
    """Each row's date, under the column it stands in. Any other key is a column that helped."""
    if options.date_column is not None:
        found = [table.find(options.date_column, "--date-column", account)]
    else:
        found = table.dated or _coded(table, options)
        if not table.dated and (joined := _year_and_part(table, account)):
            return joined
    if len({tuple(table.cells(at)) for at in found}) > 1:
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
    return {at: table.cells(at) for at in found[:1]}


def _coded(table: SalesTable, options: Options) -> list[int]:
    """Columns of bare numbers, such as 202401, whose headings say that they are dates."""
    return [
        at
        for at in table.numeric
        if has_word(table.headings[at], _DATE)
        and not has_word(table.headings[at], _SALES)
        and table.headings[at] != options.column
        and mostly(bool(stamps(cell, True)) for cell in table.cells(at))
        and not (has_word(table.headings[at], "week") and len(text_of(table.cells(at)[0])) > 5)
    ]


def _year_and_part(table: SalesTable, account: Account) -> dict[int, list[Cell]]:
    """Dates that are split over columns called year and month, say."""
    names = ("year", "month", "day", "week", "quarter")
    at = {name: found[0] for name in names if (found := table.headed(name))}
    spellings = {
        "year month day": "{}-{}-{}",
        "year week": "{}-W{}",
        "year month": "{}-{}",
        "year quarter": "{}-Q{}",
    }
    for parts, spelling in spellings.items():
        if set(parts.split()) <= at.keys():
            used = [at[part] for part in parts.split()]
            account.say(f"Dates are made from the columns {table.names(used)}.")
            cells: list[Cell] = [
                spelling.format(*(_part(row.cells[column]) for column in used))
                for row in table.rows
            ]
            return dict.fromkeys(used, cells)
    return {}


def _part(cell: Cell) -> str:
    return str(month_number(cell) or plain(cell).lstrip("qwek "))


def names_items(heading: str) -> bool:
    return has_word(heading, _ITEM) and not has_word(heading, f"{_SALES} price cost")


def rows_of(item: str, rows: Sequence[Row], column: int) -> list[int]:
    """The places of the item's rows. Case, accents and spacing do not matter."""
    cells = [row.cells[column] for row in rows]
    alike = {cell for cell in set(cells) if plain(cell) == plain(item)}
    return [at for at, cell in enumerate(cells) if cell in alike]


def item_column(table: SalesTable, among: list[int], options: Options, account: Account) -> int:
    item = options.item or ""
    if options.item_column is not None:
        among = [table.find(options.item_column, "--item-column", account)]
    found = [at for at in among if rows_of(item, table.rows, at)]
    if not found:
        words = [at for at in among if at not in table.numeric] or among[:1]
        known = sorted({text_of(cell) for at in words for cell in table.cells(at)} - {""})
        known = [name for name in known if not re.match(r"\d+:\d\d", name)]
        near = get_close_matches(item, known, n=1)
        mend = f"did you mean '{near[0]}'?" if near else f"the file has {listed(known) or 'none'}"
        raise account.refusal(f"--item: there is no item '{item}'; {mend}")
    if len(found) > 1:
        found = [at for at in found if names_items(table.headings[at])] or found
    if len(found) > 1:
        raise account.refusal(
            f"'{item}' is in the columns {table.names(found)}; say which with --item-column"
        )
    _note_likenesses(item, {text_of(cell) for cell in table.cells(found[0])}, account)
    return found[0]


def _note_likenesses(item: str, names: set[str], account: Account) -> None:
    wanted, forms = plain(item), {name: plain(name) for name in sorted(names)}
    if len(same := [f"'{name}'" for name, form in forms.items() if form == wanted]) > 1:
        account.warn(f"{listed(same)} are read as one item; rename any that is not")
    inside = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
    if near := [f"'{n}'" for n, form in forms.items() if form != wanted and inside.search(form)]:
        account.say(f"Items with similar names are not included: {listed(near, 3)}.")


def amount_column(
    table: SalesTable, taken: set[int], days: Sequence[date], account: Account
) -> int | None:
    """The column of amounts; or None for a log in which a row is one unit."""
    headings = table.headings
    named = [at for at, heading in enumerate(headings) if has_word(heading, _UNITS)]
    numeric = [at for at in sorted({*table.numeric, *named}) if at not in taken]
    is_log = len(set(days)) < len(days)
    likely = [at for at in numeric if not is_label(table, at, days)]
    if (likely or is_log) and (labels := [at for at in numeric if at not in likely]):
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


def is_label(table: SalesTable, column: int, days: Sequence[date]) -> bool:
    """Whether numbers are not demand: prices, receipts, or a count of the rows."""
    heading = table.headings[column]
    if has_word(heading, _SALES) and not has_word(heading, "id price code no"):
        return False
    if has_word(heading, _OTHER) or plain(heading) == "order":
        return True
    texts = [text_of(cell) for cell in table.cells(column) if not is_missing(cell)]
    if len(texts) < max(len(table.rows), 3) or not all(
        text.isdecimal() and len(text) < 19 for text in texts
    ):
        return False
    numbers = [int(text) for text in texts]
    if all(later - earlier == 1 for earlier, later in pairwise(numbers)):
        return True
    by_day = defaultdict(list)
    for day, number in zip(days, numbers, strict=False):
        by_day[day].append(number)
    # Receipt numbers only ever rise from one day to the next.
    steps = pairwise(by_day[day] for day in sorted(by_day))
    return 2 < len(by_day) < len(days) and all(max(a) < min(b) for a, b in steps)
