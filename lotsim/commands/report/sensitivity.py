"""How a scenario's result moves with its costs and rates, on common random numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error, parse
from lotsim.inputs.sources import as_data
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, interval, words
from sim import Estimate, Result, Scenario
from sim.expressions.laws import times
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.progress import Progress, part_of
from sim.replications.budget import affordable
from sim.replications.engines import Engine, choose
from sim.replications.options import RunOptions
from sim.replications.runs import run_replications
from sim.results import Basis
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.stress.subjects import ScenarioPolicy

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

STEP = 0.2
_SECONDS, _FEWEST = 6.0, 3
_RATES = {
    ("demand", "rate"): "demand",
    ("demand", "values"): "demand",
    ("supply", "lead_time"): "lead time",
    ("production", "rate"): "production rate",
    ("production", "setup_time"): "setup time",
    ("production", "processing_time"): "processing time",
    ("supply", "order_delay"): "order delay",
    ("demand", "patience"): "patience",
    ("deterioration", "rate"): "decay rate",
    ("deterioration", "scale"): "decay scale",
    ("deterioration", "life"): "shelf life",
    ("stock", "carrying_rate"): "carrying rate",
    ("stock", "capacity"): "capacity",
    ("credit", "period"): "credit period",
    ("credit", "interest_earned"): "interest earned",
    ("credit", "interest_charged"): "interest charged",
    ("screening", "rate"): "screening rate",
    ("screening", "salvage_price"): "salvage price",
    ("returns", "share"): "share returned",
    ("cap", "penalty"): "cap penalty",
    ("money", "discount_rate"): "discount rate",
}


@dataclass(frozen=True)
class Move:
    """The paired `change` in the value when an input is multiplied by `factor` everywhere."""

    input: str
    factor: float
    change: Estimate | None = None
    fill_rate: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class Swing:
    """One input, moved down and up by the same share."""

    lowered: Move
    raised: Move

    @property
    def size(self) -> float:
        """The span of the value over both moves and the scenario as written."""
        moves = (self.lowered, self.raised)
        return float(np.ptp([0, *(move.change.mean for move in moves if move.change)]))


class Sensitivity(Outcome):
    """`swings` holds each input lowered and raised, the one that matters most first."""

    def __init__(self, base: Result, swings: Sequence[Swing], replications: int) -> None:
        self._base, self.replications = base, replications
        self.value_name = ScenarioPolicy(base.scenario).value_name
        self.swings = sorted(swings, key=lambda swing: -swing.size)
        self.moves = [move for swing in self.swings for move in (swing.lowered, swing.raised)]

    def to_dict(self) -> dict[str, Any]:
        """The moves in order of their swings, for the report's JSON."""
        moves = list(map(asdict, self.moves))
        return {"value_name": self.value_name, "replications": self.replications, "moves": moves}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each move."""
        import pandas as pd

        return pd.json_normalize(self.to_dict()["moves"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A pair of bars for each input, with their intervals."""
        from lotsim.outputs.style import BLUE, ORANGE, panel

        with panel(ax, height=1.2 + 0.3 * len(self.swings)) as ax:
            for first, colour, name in ((0, BLUE, "lower"), (1, ORANGE, "higher")):
                changes = [m.change or Estimate(np.nan, 0) for m in self.moves[first::2]]
                rows = np.arange(len(changes)) + 0.38 * first - 0.19
                widths = [each.half_width for each in changes]
                ax.barh(
                    rows,
                    [each.mean for each in changes],
                    0.36,
                    xerr=widths if any(widths) else None,
                    color=colour,
                    label=f"{STEP:.0%} {name}",
                )
            ax.axvline(0, color="black", linewidth=0.8)
            ax.set_yticks(range(len(self.swings)), [each.raised.input for each in self.swings])
            ax.tick_params(axis="y", length=0)
            ax.set(ylim=(len(self.swings) - 0.4, -0.6), xlabel=f"change in the {self.value_name}")
            ax.locator_params(axis="x", nbins=6)
            ax.xaxis.set_major_formatter("{x:,.10g}")
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
            return ax

    def _headline(self) -> str:
        return f"{self._base.scenario.name}: each input {STEP:.0%} lower and higher"

    def _tables(self) -> list[TextTable]:
        rows = [
            (each.raised.input, *_cells(each.lowered), *_cells(each.raised)) for each in self.swings
        ]
        columns = ("input", f"{STEP:.0%} lower", "fill rate", f"{STEP:.0%} higher", "fill rate")
        return [TextTable(f"Change in the {self.value_name}", columns, rows)]

    def _remarks(self) -> list[str]:
        notes = [f"With {m.input} at {m.factor:.0%}: {m.note}" for m in self.moves if m.note]
        paired = (
            f"Each change is paired with the scenario as written, over {self.replications} "
            f"replications on the same random numbers; seed {self._base.seed}."
        )
        if self._base.scenario.is_random:
            notes.append(paired)
        return notes


def _cells(move: Move) -> tuple[str, str]:
    change = interval(move.change.mean, move.change.half_width) if move.change else "n/a"
    return change, "" if move.fill_rate is None else f"{move.fill_rate:.2%}"


def values_of(result: Result) -> Floats:
    """Each replication's cost or profit, as a stress test defines it."""
    profit = result._profit(Basis.PRESENT_VALUE if result.scenario.is_discounted else Basis.AVERAGE)
    return profit if ScenarioPolicy(result.scenario).maximises else -profit


def fill_rate_of(result: Result) -> float | None:
    """The share of all customers' demand that is served at once."""
    shops = [result.stocks[name] for name, stock in result.scenario.stock.items() if stock.demand]
    asked = sum(shop.demand_rate.mean for shop in shops)
    return 1 - sum(shop.shortage_rate.mean for shop in shops) / asked if asked else None


@dataclass(frozen=True)
class _Place:
    input: str
    table: dict[str, Any]
    key: str


def _places(data: dict[str, Any]) -> Iterator[_Place]:
    """Every cost and rate that a scenario's data sets."""
    tables = [("money", data.get("money", {}))]
    for stock in data["stock"].values():
        tables.append(("stock", stock))
        for part in ("demand", "supply", "production", "cap", "deterioration"):
            held = stock.get(part, [])
            tables += [(part, each) for each in (held if isinstance(held, list) else [held])]
        tables += [("charge", each) for each in stock.get("charge", {}).values()]
    inner = ("credit", "screening", "returns")
    tables += [(part, table[part]) for _, table in tables for part in inner if part in table]
    tables += [("joint", each) for each in data.get("joint", {}).values()]
    for part, table in tables:
        for key in table:
            if part in ("charge", "joint") and key != "party":
                yield _Place("own charges" if part == "charge" else "joint order cost", table, key)
                continue
            if key.endswith("_cost") or key == "price":
                yield _Place(words(key), table, key)
            elif (part, key) in _RATES:
                yield _Place(_RATES[part, key], table, key)
        if part == "demand" and table.get("kind") == "periodic":
            table.setdefault("size", 1.0)
            yield _Place("demand", table, "size")


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        fixed = ("dist", "weights", "kind", "breaks")
        return {key: each if key in fixed else _times(each, factor) for key, each in value.items()}
    return [each * factor for each in value] if isinstance(value, list) else times(value, factor)


def _scaled(scenario: Scenario, name: str, factor: float) -> Scenario:
    data = as_data(scenario)
    for place in _places(data):
        if place.input == name:
            place.table[place.key] = _times(place.table[place.key], factor)
    return parse(Scenario, data, "not simulated")


def _affordable(base: Result, runs: int) -> int:
    """Replications for each of so many runs. The engine in use does not change their number."""
    count = affordable([base.scenario], _SECONDS, 1 / runs)
    return min(max(int(count), _FEWEST), base.replications)


def sensitivity(
    base: Result,
    options: RunOptions,
    progress: Progress | None = None,
) -> Sensitivity:
    """Move each kind of input in turn, at all stocks together, under an unchanged policy."""
    scenario = base.scenario
    if base.long_run and not scenario.is_random:
        # Another input gives another period.
        scenario = scenario.with_time(horizon="long-run", warmup=0.0, goes_on=False)
    names = list(dict.fromkeys(place.input for place in _places(as_data(scenario))))
    if not names:
        raise InputError("the scenario sets no cost and no rate, so there is nothing to vary")
    runs = 2 * len(names)
    count = (options.replications or _affordable(base, runs)) if scenario.is_random else 1
    seconds = runs * count * simpy_seconds(Network(scenario))
    engine = choose(Engine(options.compute.engine), scenario, seconds)
    paired = replace(
        options.exactly(count, base.seed), compute=replace(options.compute, engine=engine)
    )

    def move(name: str, factor: float) -> Move:
        try:
            with as_input_error("not simulated"):
                other = _scaled(scenario, name, factor)
                result = run_replications(other, paired)
        except InputError as error:
            return Move(name, factor, note=str(error))
        changes = values_of(result) - values_of(base)[:count]
        change = estimate(changes, base.confidence, random=scenario.is_random)
        drifts = base.is_stable and not result.is_stable
        note = "not stable, so the result holds for this horizon only." if drifts else None
        return Move(name, factor, change, fill_rate_of(result), note)

    swings = []
    for place, name in enumerate(names):
        swings.append(Swing(move(name, 1 - STEP), move(name, 1 + STEP)))
        part_of(progress, place, len(names))(1.0)
    return Sensitivity(base, swings, count)
