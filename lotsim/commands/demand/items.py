"""Every item of a sales file, a row each."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from lotsim.commands.demand.result import DemandProfile
from lotsim.inputs.history import History
from lotsim.inputs.history.record import Account, counted, listed
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, number
from sim.progress import Progress
from sim.replications.parallel import Compute, spread

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SECONDS_AN_ITEM, _MOST_SHOWN = 0.02, 40


class DemandTable(Outcome):
    """`items` holds a `DemandProfile` for each name, the largest total first."""

    def __init__(
        self,
        histories: Mapping[str, History],
        account: Account,
        unit: str,
        progress: Progress | None = None,
    ) -> None:
        self._account, self._unit = account, unit
        self.how = tuple(account.how)
        work = partial(DemandProfile, unit=unit)
        seconds = _SECONDS_AN_ITEM * len(histories)
        profiles = spread(work, list(histories.values()), seconds, Compute(), progress)
        named = zip(histories, profiles, strict=True)
        self.items = dict(sorted(named, key=lambda pair: -pair[1].total))
        self.period = profiles[0].period

    @property
    def warnings(self) -> list[str]:
        """Each kind once, with the first item that has it."""
        found = list(self._account.warnings)
        cores = {name: name.casefold().strip(" .,;:'\"") for name in self.items}
        counts = Counter(cores.values())
        twins = sorted(f"'{name}'" for name, core in cores.items() if counts[core] > 1)
        if twins:
            found.append(f"{listed(twins)} differ only in case or a mark, and are kept apart")
        kinds: dict[str, list[str]] = {}
        for name, profile in self.items.items():
            for warning in profile.warnings:
                text = warning.removeprefix(f"{name}: ")
                fix = text.rpartition(";")[2]
                kinds.setdefault(fix, []).append(f"{name}: {text}")
        for first, *others in kinds.values():
            more = f" ({counted(len(others), 'other')} too)" if others else ""
            found.append(first + more)
        return found

    def _rows(self) -> list[dict[str, Any]]:
        """The columns that are named after parameters are per unit of time, as a model's are."""
        rows = []
        for name, each in self.items.items():
            periods = 1 / each.demand["period"]
            rows.append(
                {
                    "name": name,
                    "demand_rate": each.mean * periods,
                    "demand_mean": each.mean * periods,
                    "demand_sd": each.sd * math.sqrt(periods),
                    **{key: getattr(each, key) for key in ("periods", "total", "mean", "sd")},
                    "zero_share": each.zero_share,
                    "pattern": each.pattern,
                    "fit": each.fit,
                }
            )
        return rows

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: under "items", each item's figures and its fitted demand."""
        profiles = zip(self._rows(), self.items.values(), strict=True)
        items = [row | {"demand": each.demand, "warnings": each.warnings} for row, each in profiles]
        shared = {"period": self.period, "unit": self._unit, "how": self.how}
        return shared | {"items": items, "warnings": self.warnings}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item, which `sweep` takes as its `table`."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each item by how seldom it sells and by how much its sales vary.

        Args:
            ax: The Matplotlib axes to draw on. By default, a new figure is made.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.demand.figure import plot_items

        return plot_items([each.values for each in self.items.values()], self.period, ax)

    def _headline(self) -> str:
        patterns = Counter(each.pattern for each in self.items.values()).most_common()
        kinds = ", ".join(f"{count:,} {name}" for name, count in patterns)
        return f"{self._account.label}: {counted(len(self.items), 'item')} ({kinds})"

    def _tables(self) -> list[TextTable]:
        columns = (
            "name",
            "pattern",
            "fit",
            "total",
            f"mean a {self.period or 'period'}",
            "sd",
            "zeros",
        )
        rows = [
            (
                name,
                e.pattern,
                e.fit,
                number(e.total, 12),
                number(e.mean, 4),
                number(e.sd, 4),
                f"{e.zero_share:.0%}",
            )
            for name, e in list(self.items.items())[:_MOST_SHOWN]
        ]
        return [
            TextTable("", ("how it was read",), [(sentence,) for sentence in self.how]),
            TextTable("", columns, rows, labels=3),
        ]

    def _remarks(self) -> list[str]:
        hidden = len(self.items) - _MOST_SHOWN
        unit = self._unit if self.period else "period"
        remarks = []
        if hidden > 0:
            remarks.append(f"The {hidden:,} items that sell least are not shown.")
        remarks.append(
            f"--csv writes every item, with its demand per {unit}, for `lotsim sweep --table`."
        )
        return remarks
