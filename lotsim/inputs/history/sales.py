"""From a table to each item's sum on each day."""

from collections.abc import Iterator

import numpy as np

from lotsim.inputs.grid import Column, Flags, Ints, text_of
from lotsim.inputs.history import mixtures
from lotsim.inputs.history.amounts import read_amounts
from lotsim.inputs.history.cells import is_missing, is_positive
from lotsim.inputs.history.columns import amount_column, date_cells
from lotsim.inputs.history.dates import read_dates, without_times
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.periods import MONTH, QUARTER
from lotsim.inputs.history.record import Account, Calendar, Entries, Entry, counted, listed
from lotsim.inputs.history.selection import item_rows, rows_where
from lotsim.inputs.history.stamps import cased, month_number
from lotsim.inputs.history.table import SalesTable
from sim.scenario.distributions import Floats


def read_sales(
    table: SalesTable, options: Options, by: str | None, account: Account
) -> dict[str, Entries]:
    """The entries of each name in the column `by`; with none, those of all, under no name."""
    table, days, calendar, taken = _dated(table, options, account)
    kept, asked = rows_where(table, options, account)
    group = None if by is None else table.find(by, "--by", account)
    taken |= asked
    if group is not None:
        taken.add(group)
    column, rows = _named_amounts(table, options, account), kept
    if options.item is not None and (
        options.item_column or column is not None or not table.headed(options.item)
    ):
        among = [at for at in range(len(table.headings)) if at not in table.dated and at != column]
        among = [at for at in among if at not in taken or at in asked]
        own, holder = item_rows(table, among, options, account)
        rows, taken = kept & own, taken | {holder}
        if not rows.any():
            raise account.refusal(f"--where: no row of '{options.item}' meets it; drop one")
    elif options.item is not None:
        column = table.find(options.item, "--item", account)
    if column is None and not options.count:
        column = amount_column(table, taken, days, account)
    chosen = table if rows.all() else table.take(rows)
    amounts = _amounts(table, kept, chosen, column, days, options, account)
    if group is None:
        names = Column(np.zeros(len(amounts), np.uint8), [""])
    else:
        names = _names(chosen[group])
    if days is not None:
        places = days[rows]
    else:
        places, calendar = _places(chosen, names, account)
    free = [at for at in range(len(table.headings)) if at not in taken and at != column]
    if table.across is not None:
        _check_wide(chosen, places, names, free, options.item or by or options.where, account)
    elif days is not None and by is None:
        mixtures.note_same_dates(chosen, places, account)
    if days is not None and chosen.sources is not None:
        mixtures.note_overlaps(chosen.sources, places, account)
    mixtures.note_kinds(table, table.across if days is None else days, chosen, names, free, account)
    return dict(_summed(names, places, amounts, calendar, options))


def _dated(
    table: SalesTable, options: Options, account: Account
) -> tuple[SalesTable, Ints | None, Calendar, set[int]]:
    """The rows that have a date, their days, the calendar, and the columns that this used."""
    if table.across is None:
        dated, taken = date_cells(table, options, account), set(table.dated)
    else:
        dated, taken = {at: table[at] for at in table.dated}, {len(table.headings) - 2}
    if not dated:
        if options.count or options.date_order:
            flag = "--count" if options.count else "--date-order"
            raise account.refusal(f"{flag}: no dates were found; drop it, or give --date-column")
        if table.across is None and table.sources is None:
            numbers = table.rows.numbers
            gaps = np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers)
            if len(gaps):
                account.say(f"Rows with no sales value are not periods: {listed(gaps)}.")
        return table, None, Calendar(), taken
    column = without_times(next(iter(dated.values())))
    undated = column.where(is_missing)
    if undated.any():
        places = [table.place(row) for row in np.flatnonzero(undated)[:4].tolist()]
        # So many are more likely merged cells, whose date stands above them.
        if undated.sum() > max(len(undated) / 3, 1) or undated.all():
            raise account.refusal(f"{places[0]}: has no date, like many rows; write one in each")
        more = f" and {undated.sum() - 3:,} more" if len(places) > 3 else ""
        account.warn(f"left out {', '.join(places[:3])}{more}, with no date; add one to count it")
        table, column = table.take(~undated), column.take(~undated)
    days, calendar = read_dates(column, table.place, options.date_order, account)
    return table, days, calendar, taken | set(dated)


def _named_amounts(table: SalesTable, options: Options, account: Account) -> int | None:
    if table.across is not None:
        return len(table.headings) - 1
    return None if options.column is None else table.find(options.column, "--column", account)


def _amounts(
    table: SalesTable,
    kept: Flags,
    chosen: SalesTable,
    column: int | None,
    days: Ints | None,
    options: Options,
    account: Account,
) -> Floats:
    """With sales above 0. Whether they are written below it is judged on all `kept` rows."""
    if column is None:
        account.say("Each row counts as one unit.")
        return np.ones(len(chosen.rows))
    if table.across is None:
        account.say(f"Amounts are in column {table.name(column)}.")
    amounts = read_amounts(table, chosen, column, days, options, account)
    is_negative = options.sign is None and (amounts < 0).any() and not (amounts > 0).any()
    if is_negative and not any(map(is_positive, table[column].take(kept).used())):
        account.warn("no amount is above 0, so the negative ones are read as sales")
        return -amounts
    return -amounts if options.sign == "negative" else amounts


def _names(column: Column) -> Column:
    """Accents and spacing do not tell items apart. Each takes the first of its spellings."""
    first: dict[str, str] = {}
    return column.replaced(
        [first.setdefault(cased(e), text_of(e) or "(blank)") for e in column.cells]
    )


def _places(chosen: SalesTable, names: Column, account: Account) -> tuple[Ints, Calendar]:
    """With no dates: each row's place in its series, or its day if the months are named in turn."""
    import pandas as pd

    if chosen.across is None:
        mixtures.note_numbering(chosen, account)
        places = pd.Series(names.codes).groupby(names.codes).cumcount().to_numpy()
        labels = [column for column in chosen.rows.columns if month_number(column[0])]
    else:
        sources = 0 if chosen.sources is None else chosen.sources.codes.astype(np.int64)
        places = np.unique(sources * (1 << 32) + chosen.across, return_inverse=True)[1]
        labels = [chosen[len(chosen.headings) - 2]]
    if not places.any():
        return places, Calendar()
    for column in labels:
        months = np.array([month_number(cell) or 0 for cell in column.cells])[column.codes]
        first = int(months[places.argmin()]) - 1
        for period in (MONTH, QUARTER):
            if (months == (first + places * period.months) % 12 + 1).all() and places.max() < 9999:
                count = range(int(places.max()) + 1)
                starts = [MONTH.start(12 * 2001 + first + at * period.months) for at in count]
                ordinals = np.array([day.toordinal() for day in starts])
                account.say(f"The months have no year, so each value is the next {period.name}.")
                return ordinals[places], Calendar(starts, period, yearless=True)
    return places, Calendar()


def _check_wide(
    chosen: SalesTable,
    places: Ints,
    names: Column,
    free: list[int],
    is_asked: object,
    account: Account,
) -> None:
    """Each row is an item, so rows are not added up unless that is asked for."""
    sources = 0 if chosen.sources is None else chosen.sources.codes
    first = (places == places[0]) & (sources == np.ravel(sources)[0])
    numbers = np.unique(chosen.rows.numbers[first])
    if len(numbers) < first.sum():
        account.warn("columns with the same date are added up; remove any duplicates")
    if len(numbers) > names.take(first).count() and is_asked:
        which = f"the rows {listed(numbers)}" if len(names.cells) == 1 else "rows of one name"
        account.warn(f"{which} are added up")
    elif len(numbers) > 1 and not is_asked:
        fullest = min(free, key=lambda at: chosen[at].holds("").sum(), default=None)
        known = [] if fullest is None else list(map(text_of, chosen[fullest].take(first)))
        raise account.refusal(
            f"has {counted(len(numbers), 'item')}, a row each "
            f"({listed(known, 3) or 'unnamed'}); say which with --item, or see each with --by"
        )


def _summed(
    names: Column, places: Ints, amounts: Floats, calendar: Calendar, options: Options
) -> Iterator[tuple[str, Entries]]:
    import pandas as pd

    first, span = int(places.min()), int(np.ptp(places)) + 1
    keys = places - first
    if len(names.cells) > 1:
        # The codes may be single bytes, and NumPy 1 would keep their product in one.
        keys = keys + names.codes.astype(np.int64) * span
    is_return, is_blank = amounts < 0, np.isnan(amounts)
    counts = np.bincount(names.codes[is_return], minlength=len(names.cells)).tolist()
    sizes = np.bincount(names.codes[is_return], -amounts[is_return], len(names.cells)).tolist()
    if options.returns == "ignore":
        amounts = np.maximum(amounts, 0.0)
    sums = pd.Series(amounts, copy=False).groupby(keys).sum(min_count=1).dropna()
    rows: dict[int, list[Entry]] = {code: [] for code in names.first_rows()}
    blanks = [(key, None) for key in np.unique(keys[is_blank]).tolist()]
    for key, amount in [*sums.items(), *blanks]:
        rows[key // span].append(Entry(first + key % span, amount))
    for code, entries in rows.items():
        yield text_of(names.cells[code]), Entries(entries, calendar, (counts[code], sizes[code]))
