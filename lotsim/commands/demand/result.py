"""A sales history: how it was read, what it shows, and a demand model for it."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain, repeat, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from lotsim.commands.demand.distributions import Fit
from lotsim.commands.demand.goodness_of_fit import NEAR_ENOUGH, SERVICE
from lotsim.commands.demand.patterns import LEVEL, find_patterns, pattern_of
from lotsim.commands.demand.proposal import BOOTSTRAP, as_toml, propose
from lotsim.inputs.history import History
from lotsim.inputs.history.record import counted
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_FEW_PERIODS, _STEEP = 20, 0.05


class DemandProfile(Outcome):
    """`fit` names the best of the `fits` that behaves like the history, or else the bootstrap.

    `demand` is that as a scenario's table, and `toml` is its text.
    """

    def __init__(self, history: History, unit: str) -> None:
        self._history, self._unit = history, unit
        self.values, self.dates, self.period = history.values, history.dates, history.period
        self.how = history.how
        self.periods, self.total = len(self.values), math.fsum(self.values)
        self.mean = self.total / self.periods
        self.sd = float(np.std(self.values, ddof=1)) if self.periods > 1 else math.nan
        self.zero_share = self.values.count(0) / self.periods
        self._patterns = find_patterns(history)
        self.autocorrelation = self._patterns.autocorrelation
        self.trend, self.season = self._patterns.trend, self._patterns.season
        self._proposal = propose(history, self._patterns, unit)
        self.fits, self.demand = self._proposal.fits, self._proposal.table
        self.fit, self.pattern = self._proposal.name, pattern_of(self.values)
        note = f"a {self.period}, in {unit}s" if self.period else "set this to a period's length"
        self.toml = as_toml(self.demand, note)

    @property
    def warnings(self) -> list[str]:
        """Doubts about the reading, a short history, a fit that fails its check, or a trend."""
        found = list(self._history.warnings)
        if self.periods < _FEW_PERIODS:
            found.append(f"a fit to {counted(self.periods, 'period')} is rough; add more history")
        check = self._proposal.checks[0 if self.fit == BOOTSTRAP else -1]
        doubt = max(check.doubts.values(), default=0)
        if check.faults:
            found.append(
                f"the best fit ({self.fits[0].name}) is not like the history: "
                f"{', and '.join(check.faults[:2])}; the bootstrap is proposed in its place"
            )
        elif doubt > NEAR_ENOUGH and self.periods >= _FEW_PERIODS:
            safe = [*takewhile(lambda each: check.doubts[each] <= NEAR_ENOUGH, check.doubts)]
            period = self.period or "period"
            stock = f"stock for more than {counted(safe[-1], period)}" if safe else "stock"
            found.append(
                f"a {stock} that serves {SERVICE:.0%} on this fit may really serve as little as "
                f"{SERVICE - doubt:.0%}; the history is too short to tell, so add some margin"
            )
        rise = self.trend * self.periods / 2 / (self.mean or math.nan)
        if self._patterns.trend_p < LEVEL and abs(rise) > _STEEP:
            end = f"{rise:.0%} above" if rise > 0 else f"{min(-rise, 1):.0%} below"
            found.append(
                f"demand ends about {end} its mean; "
                "the proposal keeps to the mean, so allow for the trend"
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the series, its statistics, the fits and the proposed demand."""
        keys = ("periods", "total", "mean", "sd", "period", "zero_share", "autocorrelation")
        return {key: getattr(self, key) for key in (*keys, "trend", "season")} | {
            "trend_p": self._patterns.trend_p,
            "season_p": self._patterns.season_p,
            "first": self.dates[0].isoformat() if self.dates else None,
            "last": self.dates[-1].isoformat() if self.dates else None,
            "values": self.values,
            "fits": [asdict(fit) for fit in self.fits],
            **{
                key: getattr(self, key)
                for key in ("pattern", "fit", "demand", "toml", "how", "warnings")
            },
        }

    def to_frame(self) -> "pd.DataFrame":
        """The clean series."""
        import pandas as pd

        index = {"date": self.dates} if self.dates else {"period": range(1, self.periods + 1)}
        return pd.DataFrame({**index, "demand": self.values})

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """The series, and its distribution beside the best fits, on two axes.

        Args:
            axes: The Matplotlib axes to draw on, one for each panel. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.demand.figure import plot_history

        return plot_history(self._history, self._proposal, axes)

    def _headline(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if self.dates else ""
        return f"{self._history.label}: {counted(self.periods, self.period or 'period')}{span}"

    def _tables(self) -> list[TextTable]:
        period, patterns = self.period or "period", self._patterns
        season = f"{min(self.season):.2f} to {max(self.season):.2f}" if self.season else ""
        figures = [
            ("total", number(self.total, 12), ""),
            (f"mean a {period}", number(self.mean), ""),
            ("standard deviation", number(self.sd), ""),
            ("coefficient of variation", number(self.sd / (self.mean or math.nan), 3), ""),
            ("range", f"{number(min(self.values))} to {number(max(self.values))}", ""),
            (f"{period}s with no demand", f"{self.zero_share:.1%}", ""),
            ("pattern", self.pattern, ""),
            ("autocorrelation, lag 1", number(self.autocorrelation, 2), ""),
            (f"trend, each {period}", number(self.trend, 3), _finding(patterns.trend_p)),
            ("seasonal factors", season, _finding(patterns.season_p)),
        ]
        verdicts = ["fails" if each.faults else "passes" for each in self._proposal.checks]
        fits = [
            (fit.name, _parameters(fit), number(round(fit.aic - self.fits[0].aic, 1)), verdict)
            for fit, verdict in zip(self.fits, chain(verdicts, repeat("")), strict=False)
        ]
        title = "With the season divided out" if self.season else ""
        return [
            TextTable("", ("how it was read",), [(sentence,) for sentence in self.how]),
            TextTable("", ("demand", "value", "test"), figures),
            TextTable(
                title, ("distribution", "parameters", "AIC above the best", "check"), fits, labels=2
            ),
        ]

    def _remarks(self) -> list[str]:
        remarks = [f'# For a scenario with time.unit = "{self._unit}"; rename the stock to suit.']
        if self._patterns.trend_p < LEVEL and self.fit != BOOTSTRAP:
            growth = self.trend / self.mean / self.demand["period"]
            remarks += [
                "# This is demand at the history's mean level, and its spread takes in the trend.",
                f"# To carry the trend on from that level, add: trend = {growth:.3g}",
            ]
        return [*remarks, *self.toml.splitlines()]


def _finding(p: float) -> str:
    if math.isnan(p):
        return "not tested"
    verdict = "found" if p < LEVEL else "not found"
    size = "< 0.001" if p < 0.001 else f"= {p:.3f}"
    return f"{verdict} (p {size})"


def _parameters(fit: Fit) -> str:
    size = fit.size if isinstance(fit.size, dict) else {"size": fit.size}
    if "weights" in size:
        mean = np.average(size["values"], weights=size["weights"])
        variance = np.average((np.array(size["values"]) - mean) ** 2, weights=size["weights"])
        size = {"mean": float(mean), "sd": math.sqrt(variance)}
    shown = dict(size)
    if fit.chance < 1:
        shown["chance"] = fit.chance
    return ", ".join(f"{key} {number(each, 4)}" for key, each in shown.items() if key != "dist")
