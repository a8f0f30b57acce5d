"""The full record of one replication: every level and every cash entry."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sim.mechanics.arithmetic import instant_end, present_area
from sim.mechanics.tally import AccountKey, StockCount, Till, stock_slot
from sim.money.accounts import Chart
from sim.money.ledger import Entry
from sim.scenario.distributions import Floats

if TYPE_CHECKING:
    import pandas as pd


class _Account(NamedTuple):
    key: AccountKey
    entries: list[Entry]
    price: float
    timing: float
    growth: float

    def value(self, entry: Entry, origin: float, until: float = math.inf) -> float:
        """The present value of an entry, or of its part before `until`."""
        start, span = entry.start - origin, min(entry.end, until) - entry.start
        if entry.end == entry.start:
            return self.price * self.timing * entry.level * math.exp(self.growth * start)
        area = present_area(entry.level, entry.slope, self.growth, start, span)
        return self.price * self.timing * area


class Trace:
    """The levels and the cash of one replication, from time 0 to `end`."""

    def __init__(
        self,
        chart: Chart,
        end: float,
        entries: list[list[Entry]],
        payments: list[tuple[Till, list[Entry]]],
    ) -> None:
        self._chart, self._entries, self._payments = chart, entries, payments
        self._origin = chart.scenario.time.warmup
        self.end = end

    @property
    def size(self) -> int:
        """How many entries it holds."""
        return sum(map(len, self._entries)) + sum(len(each) for _, each in self._payments)

    def levels(self) -> "pd.DataFrame":
        """The corners of each stock's path. Straight lines between them are exact.

        A jump is two rows with one time. `backorders` counts waiting customers and overdue orders.
        """
        import pandas as pd

        frames = []
        counts = (StockCount.ON_HAND, StockCount.BACKORDERS, StockCount.OWED, StockCount.LACKING)
        for number, name in enumerate(self._chart.network.names):
            paths = [
                np.array(self._entries[stock_slot(number, each)]).reshape(-1, 4) for each in counts
            ]
            times = np.unique(np.concatenate([[0.0, self.end], *(p[:, :2].ravel() for p in paths)]))
            ends = np.column_stack([times[:-1], times[1:]])
            on_hand, *waiting = (_along(path, ends).ravel() for path in paths)
            columns = {"time": ends.ravel(), "on_hand": on_hand, "backorders": sum(waiting)}
            frames.append(pd.DataFrame({"stock": name, **columns}).drop_duplicates())
        return pd.concat(frames, ignore_index=True)

    def cash(self) -> "pd.DataFrame":
        """Every measured entry: one payment where `start` equals `end`, or else a flow.

        `amount` is at the scenario's stated prices. Revenue is positive, and costs are negative.
        """
        import pandas as pd

        rows = []
        for account in self._accounts():
            for entry in account.entries:
                span = entry.end - entry.start
                units = (entry.level + entry.slope * span / 2) * span if span else entry.level
                value = account.value(entry, self._origin)
                rows.append((entry.start, entry.end, *account.key, account.price * units, value))
        columns = ["start", "end", *AccountKey._fields, "amount", "present_value"]
        frame = pd.DataFrame(rows, columns=columns)
        return frame.sort_values("start", kind="stable", ignore_index=True)

    def cumulative_npv(self, times: Floats) -> Floats:
        """The NPV of all cash up to and including each of `times`, which must be in order."""
        steps, partial = np.zeros(len(times) + 1), np.zeros(len(times))
        for account in self._accounts():
            for entry in account.entries:
                first, last = np.searchsorted(times, (entry.start, entry.end))
                steps[last] += account.value(entry, self._origin)
                for index in range(first, last):
                    partial[index] += account.value(entry, self._origin, times[index])
        return np.cumsum(steps)[:-1] + partial

    def _accounts(self) -> Iterator[_Account]:
        chart = self._chart
        accounts = [
            _Account(key, self._entries[slot], price, timing, growth)
            for key, slot, price, timing, growth in chart.charges
        ]
        for (key, price, delay), entries in self._payments:
            growth = chart.scenario.money.growth_of(key.category)
            timing = chart.timing(key.stock, key.category, delay)
            accounts.append(_Account(key, entries, price, timing, growth))
        for account in accounts:
            sign = 1.0 if account.key.is_income else -1.0
            measured = [each for each in account.entries if instant_end(each.start) >= self._origin]
            yield account._replace(entries=measured, price=sign * account.price)


def _along(path: Floats, ends: Floats) -> Floats:
    """A level at both ends of each interval. No interval straddles a corner of the path."""
    if not len(path):
        return np.zeros(ends.shape)
    start, end, level, slope = path[np.searchsorted(path[:, 0], ends[:, 0], side="right") - 1].T
    inside = (start <= ends[:, 0]) & (ends[:, 0] < end)
    values = level[:, None] + slope[:, None] * (ends - start[:, None])
    return np.where(inside[:, None], np.maximum(values, 0.0), 0.0)
