"""What a simulation measured, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, interval, number, share_interval, words
from sim import Estimate, Result, Scenario
from sim.results import Basis, CashTerm, LongRunResult, MachineResult, StockResult
from sim.results.ends import change_in_worth
from sim.results.trace import Trace
from sim.statistics.estimates import estimate
from validation.long_run import really_ends

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_STOCK_COLUMNS = {
    "fill_rate": "fill rate",
    "cycle_service_level": "cycle service",
    "mean_on_hand": "mean on hand",
    "mean_backorders": "mean backorders",
}


_SHARES = ("fill_rate", "cycle_service_level", "starved_fraction")
_ROUNDING = 1e-7
_IF_ANY = {
    "lost_rate": "lost sales rate",
    "waste_rate": "waste rate",
    "starved_fraction": "time starved",
    "mean_at_door": "at the door",
}


class Run(Outcome):
    """What a simulation measured. `result` also gives each replication's own values."""

    def __init__(self, result: Result, is_model: bool = False) -> None:
        self.result, self._is_model = result, is_model

    @property
    def scenario(self) -> Scenario:
        """The scenario that was simulated."""
        return self.result.scenario

    @property
    def engine(self) -> str:
        """The engine that ran: "simpy" or "compiled"."""
        return self.result.engine

    @property
    def seed(self) -> int:
        """The seed of the random numbers."""
        return self.result.seed

    @property
    def demands(self) -> int:
        """The customers who arrived, in all replications together."""
        return self.result.demands

    @property
    def npv(self) -> Estimate:
        """The present value of revenue less cost."""
        return self.result.npv

    @property
    def annuity(self) -> Estimate:
        """The level flow per unit of time that has the same NPV."""
        return self.result.annuity

    @property
    def average_cost(self) -> Estimate:
        """Cost per unit of time, with no discount and no inflation."""
        return self.result.average_cost

    @property
    def terms(self) -> list[CashTerm]:
        """The cash of each party, stock and category."""
        return self.result.terms

    @property
    def stocks(self) -> Mapping[str, StockResult]:
        """The service and the mean levels of each stock, by name."""
        return self.result.stocks

    @property
    def machines(self) -> Mapping[str, MachineResult]:
        """The use of each shared machine, by name."""
        return self.result.machines

    @property
    def long_run(self) -> LongRunResult | None:
        """How a horizon of "long-run" was measured; None for any other."""
        return self.result.long_run

    @property
    def trace(self) -> Trace | None:
        """The record of the first replication, if one was asked for."""
        return self.result.trace

    @property
    def warnings(self) -> list[str]:
        """The simulator's own, and one if the stock left at the horizon distorts the averages."""
        found = list(self.result.warnings)
        if not self._is_model:  # A model's scenario is cut to fit its formula.
            found += _heavy_ends(self.result)
        return found

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the estimates with their intervals, and the warnings."""
        return self.result.to_dict() | {"warnings": self.warnings}

    def to_frame(self) -> "pd.DataFrame":
        """What `--csv` writes: a row for each estimate, with its mean and its half-width."""
        return self.result.to_frame()

    def plot(self, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """The first replication's stock levels and discounted cash, on two axes.

        Args:
            ax: The Matplotlib axes to draw on, one for each panel. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.plots.paths import plot_run

        return plot_run(self.result, ax)

    def _headline(self) -> str:
        return self.scenario.name

    def _tables(self) -> list[TextTable]:
        unit = self.scenario.time.unit
        totals = [
            ("NPV (revenue less cost)", _cell(self.npv)),
            (f"annuity, per {unit}", _cell(self.annuity)),
            (f"average cost, per {unit}", _cell(self.average_cost)),
        ]
        tables = [TextTable("", ("", "estimate"), totals), self._cash_table(), self._stock_table()]
        machines = [
            (name, _share(each.utilisation), _share(each.load))
            for name, each in self.result.machines.items()
        ]
        tables.append(TextTable("", ("machine", "time in use", "time needed"), machines))
        return [table for table in tables if table.rows]

    def _cash_table(self) -> TextTable:
        skip = 0 if len({term.party for term in self.terms}) > 1 else 1
        columns = ("party", "stock", "category", "present value", "annuity", "average")
        rows = [
            (
                *(term.party, term.stock, words(term.category)),
                *map(_cell, (term.present_value, term.annuity, term.average)),
            )[skip:]
            for term in sorted(self.terms, key=lambda term: (term.party, term.stock))
        ]
        return TextTable("", columns[skip:], rows, labels=3 - skip)

    def _stock_table(self) -> TextTable:
        stocks = self.stocks
        columns = _STOCK_COLUMNS | {
            key: title
            for key, title in _IF_ANY.items()
            if any(getattr(stock, key).mean for stock in stocks.values())
        }
        rows = []
        for name, stock in stocks.items():
            row = [name]
            for key in columns:
                measure = getattr(stock, key)
                row.append(_share(measure) if key in _SHARES else _cell(measure))
            rows.append(row)
        return TextTable("", ("stock", *columns.values()), rows)

    def _remarks(self) -> list[str]:
        result = self.result
        if not self.scenario.is_random:
            how = "Nothing is random"
        elif result.replications == 1:
            how = f"One replication, so no intervals; seed {result.seed}"
        else:
            level = f"{100 * result.confidence:g}%"
            how = f"{result.replications} replications, {level} intervals, seed {result.seed}"
        remarks = [f"{how}; {result.engine} engine."]
        if result.long_run:
            remarks += _on_the_long_run(result, result.long_run)
        elif result._chose_warmup:
            remarks.append(f"Measured from time {number(result.warmup, 5)}, chosen by MSER-5.")
        if not result.is_stable:
            remarks.append("Not stable: these results hold for this horizon, not for the long run.")
        if result.tail_is_summed:
            remarks.append("The state repeats, so the present values are exact sums to infinity.")
        elif result.tail_bound is not None:
            remarks.append(
                f"The infinite horizon was run to time {number(result.end, 5)}; "
                f"later cash is worth at most {result.tail_bound:.1e}."
            )
        return remarks


def _on_the_long_run(result: Result, found: LongRunResult) -> Iterator[str]:
    first, length = number(result.warmup), number(result.end - result.warmup)
    if found.repeats:
        yield f"The state repeats every {length}, so one period is the long run."
    elif result.scenario.is_random:
        yield f"The long run is measured for {length} after a warm-up of {first}."
    if result.scenario.money.discount_rate:
        yield f'The NPV and the annuity are for {length} from time {first}; "infinite" is for ever.'


def _heavy_ends(result: Result) -> Iterator[str]:
    scenario = result.scenario
    if result.long_run or not result.is_stable or scenario.is_infinite or really_ends(scenario):
        return
    weight = float(change_in_worth(result, Basis.AVERAGE, fixed_costs=True).mean())
    profit = result._profit(Basis.AVERAGE)
    noise = estimate(profit, result.confidence, random=scenario.is_random).half_width
    gross = sum(abs(term.average.mean) for term in result.terms)
    if abs(weight) > noise and abs(weight) > _ROUNDING * gross:
        yield (
            f"time.horizon: the run ends with a different stock or backlog than it started with, "
            f"which makes its averages look {'worse' if weight > 0 else 'better'} by about "
            f"{number(abs(weight), 3)} per {scenario.time.unit}, more than their interval; "
            "unless the horizon really ends there, lengthen it"
        )


def _cell(estimate: Estimate) -> str:
    return interval(estimate.mean, estimate.half_width)


def _share(estimate: Estimate) -> str:
    return share_interval(estimate.mean, estimate.half_width)
