"""Saying where rows were added up, or strung together, that may not belong together."""

import re
import shlex
from datetime import date
from itertools import combinations, pairwise

import numpy as np

from lotsim.inputs.grid import Column, Flags, Ints, text_of
from lotsim.inputs.history.cells import has_word
from lotsim.inputs.history.columns import names_a_measure, names_items
from lotsim.inputs.history.record import Account, counted, listed
from lotsim.inputs.history.stamps import month_number
from lotsim.inputs.history.table import SalesTable

_KINDS = (
    "store shop branch outlet site location warehouse plant region channel status state type "
    "filiale magasin tienda"
)
# Notes on single rows are of no use beyond so many rows; nor is a column of so many numbers.
_MOST_ROWS, _MOST_NUMBERS = 200_000, 1000


def note_same_dates(chosen: SalesTable, days: Ints, account: Account) -> None:
    """Say that rows of one date are added up. If they are few, warn: they may be duplicates."""
    counts = np.bincount(days - days.min())
    shared = len(days) - np.count_nonzero(counts)
    if not shared:
        return
    if shared < len(days) / 5:
        dates = [date.fromordinal(int(days.min() + at)) for at in np.flatnonzero(counts > 1)]
        twice = listed(dates, 3)
        account.warn(f"rows with the same date are added up ({twice}); remove any duplicates")
    else:
        account.say("Rows with the same date are added up.")
    if len(days) <= _MOST_ROWS:
        codes = np.column_stack([column.codes for column in chosen.rows.columns])
        copies = np.delete(chosen.rows.numbers, np.unique(codes, axis=0, return_index=True)[1])
        if len(copies):
            account.say(f"Rows that repeat an earlier row are counted too: {listed(copies, 3)}.")


def note_overlaps(sources: Column, days: Ints, account: Account) -> None:
    """Warn of files or sheets that share dates, since one may hold a copy of the other's sales."""
    spans = {name: np.unique(days[sources.holds(name)]) for name in sources.used()}
    overlaps = []
    for one, other in combinations(spans, 2):
        both = np.intersect1d(spans[one], spans[other], assume_unique=True)
        if len(both):
            first = date.fromordinal(both[0])
            overlaps.append(f"{one} and {other} share {counted(len(both), 'date')} from {first}")
    if overlaps:
        more = f" (and {counted(len(overlaps) - 2, 'more pair')})" if len(overlaps) > 2 else ""
        account.warn(f"{'; '.join(overlaps[:2])}{more}; they are added up, so remove any copy")


def note_kinds(
    whole: SalesTable,
    days: Ints | None,
    chosen: SalesTable,
    names: Column,
    free: list[int],
    account: Account,
) -> None:
    """Name each free column that tells rows of one name apart, such as a store or a status."""
    for at in free:
        heading = whole.headings[at]
        if not (_varies(names.codes, chosen[at].codes).any() and _sorts_rows(whole, days, at)):
            continue
        kinds = sorted(text_of(cell) or "(blank)" for cell in chosen[at].used())
        commonest = np.argsort(-np.bincount(chosen[at].codes), kind="stable")[:2].tolist()
        example = next(filter(None, (text_of(chosen[at].cells[code]) for code in commonest)))
        fix = f"choose with --where {shlex.quote(f'{heading or at + 1}={example}')}"
        if names_items(heading) or not (heading or at in whole.numeric):
            fix = "if they are items, choose one with --item, or see each with --by"
        account.warn(
            f"all of {listed(kinds, 3)} in column {whole.name(at)} are read together; {fix}"
        )


def _sorts_rows(table: SalesTable, days: Ints | None, at: int) -> bool:
    """A weekday goes with the date, and a receipt has one date. A store does neither."""
    heading, column = table.headings[at], table[at]
    if names_items(heading) or has_word(heading, _KINDS):
        return days is not None or column.count() < len(column)
    is_number = at in table.numeric
    if names_a_measure(heading) or re.search(r"\d:\d\d", str(column[0])):
        return False
    if is_number and (
        len(column.cells) > _MOST_NUMBERS
        or not all(text_of(c).isdecimal() for c in column.used() if c)
    ):
        return False
    if days is None:
        return not is_number and not month_number(column[0]) and column.count() < len(column)
    codes, days = column.codes, days - days.min()
    if not _varies(days, codes).any():
        return False
    if _varies(codes, days)[codes].mean() > 0.5:
        return True
    return not is_number and column.count() < min(len(column), _MOST_NUMBERS)


def _varies(groups: Ints, values: Ints) -> Flags:
    """Whether each group has several values."""
    last = np.zeros(int(groups.max()) + 1, values.dtype)
    last[groups] = values
    return np.bincount(groups[last[groups] != values], minlength=len(last)) > 0


def note_numbering(chosen: SalesTable, account: Account) -> None:
    """Periods that are only numbered or named are taken as they come, which may be wrong."""
    for name in ("date", "period", "day", "week", "month"):
        for column in chosen.headed(name):
            labels = list(map(text_of, chosen[column].take(slice(_MOST_ROWS))))
            numbers = [int(each) for each in labels if re.fullmatch(r"[0-9]{1,9}", each)]
            uneven = any(b != a + 1 and not b == 1 < a for a, b in pairwise(numbers))
            if uneven or name == "date" or any(a == b for a, b in pairwise(labels)):
                account.warn(
                    f"column {chosen.name(column)} neither holds dates nor counts up by one, and "
                    "each row is read as the next period; write dates such as 2024-01-31"
                )
