"""The result of a search by simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, interval, number, share_interval
from sim import Estimate
from validation.long_run import LongRun
from validation.ranges import Point, Range, show_value
from validation.search import Found

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Optimum(Outcome):
    """The best policy found. Its estimates come from replications that the search never saw.

    `gain` is how much better it is than `start`, paired replication by replication. If the
    search has not `converged`, its budget ended while it was still gaining.
    """

    name: str
    policy: Point
    value: Estimate
    value_name: str
    maximised: bool
    fill_rate: Estimate
    target: float | None
    feasible: bool
    start: Point
    start_value: Estimate
    start_fill_rate: Estimate
    gain: Estimate
    replications: int
    seed: int
    confidence: float
    converged: bool
    _found: Found
    _random: bool
    _runs: tuple[LongRun | None, LongRun | None]
    _warnings: list[str]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the policy, such as a missed fill rate or too small a budget."""
        return self._warnings

    @property
    def _ranges(self) -> Mapping[str, Range]:
        return self._found.ranges

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It counts the candidates, which `to_frame` lists."""
        estimates = ("value", "fill_rate", "start_value", "start_fill_rate", "gain")
        plain = ("value_name", "maximised", "target", "feasible", "start", "replications", "seed")
        return {
            "name": self.name,
            "policy": self.policy,
            **{key: asdict(getattr(self, key)) for key in estimates},
            **{key: getattr(self, key) for key in plain},
            "confidence": self.confidence,
            "converged": self.converged,
            "ranges": {key: _shown(each) for key, each in self._ranges.items()},
            "candidates": len(self._found.candidates),
            "warnings": self.warnings,
        }

    def to_frame(self) -> "pd.DataFrame":
        """Every candidate as the search saw it, the winner first."""
        import pandas as pd

        sign = -1 if self.maximised else 1
        return pd.DataFrame(
            {
                **each.point,
                "value": sign * each.cost,
                "fill_rate": each.fill_rate,
                "replications": each.replications if self._random else 1,
                "finalist": each.finalist,
            }
            for each in self._found.candidates
        )

    def plot(self, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """The candidates' values against each key that varied, with one axes for each key.

        Args:
            ax: The Matplotlib axes to draw on, one for each panel. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.optimize.figure import plot_search

        return plot_search(self, ax)

    def _headline(self) -> str:
        return f"{self.name}: the best policy found"

    def _tables(self) -> list[TextTable]:
        policy = [
            (key, _shown(self._ranges[key]), _plain(self.start[key]), _plain(value))
            for key, value in self.policy.items()
        ]
        rates = (self.start_fill_rate, self.fill_rate)
        estimates = [
            (self.value_name, _cell(self.start_value), _cell(self.value)),
            ("fill rate", *(share_interval(each.mean, each.half_width) for each in rates)),
            ("gain", "", _cell(self.gain)),
        ]
        return [
            TextTable("", ("policy", "range", "start", "best"), policy),
            TextTable("", ("", "start", "best"), estimates),
        ]

    def _remarks(self) -> list[str]:
        aim = f"{'Highest' if self.maximised else 'Lowest'} {self.value_name}"
        if self.target is not None:
            aim += f" with a fill rate of at least {100 * self.target:g}%"
        tried = f"{aim}, of {len(self._found.candidates)} candidates"
        more = list(_about_runs(*self._runs))
        if self.policy == self.start:
            more.append("No other policy was clearly better, so the start is kept.")
        if not self._random:
            return [f"{tried}. Nothing is random.", *more]
        return [
            f"{tried} in {self._found.replications:,} replications.",
            f"Estimated on {self.replications:,} new replications, "
            f"{100 * self.confidence:g}% intervals, seed {self.seed}.",
            *more,
        ]


def _about_runs(searched: LongRun | None, confirmed: LongRun | None) -> Iterator[str]:
    if searched is None or confirmed is None:
        return
    if searched.really_ends:
        yield "The horizon really ends: what is left there is worth nothing."
        return
    yield "The change in stock and backlog is valued, so the results differ from those of `run`."
    if searched.is_common:
        yield "Demand or prices change with time, so all policies are measured over the same times."
    elif searched.drifts:
        yield (
            "The run is not lengthened: with a trend, a law of t or lot_number, a limit, or "
            "inflation above the discount rate, a longer one would be another system."
        )
    elif confirmed.times > 1:
        yield f"The estimates come from runs {confirmed.times:,.0f} times as long as written."


def _cell(estimate: Estimate) -> str:
    return interval(estimate.mean, estimate.half_width)


def _plain(value: object) -> str:
    return number(value) if isinstance(value, int | float) else str(value or "none")


def _shown(each: Range) -> str:
    if each.choices:
        shown = list(map(show_value, each.choices))
        return ", ".join([*shown[:2], "…", shown[-1]] if len(shown) > 12 else shown)
    return ":".join(
        str(int(e)) if each.whole else repr(float(f"{e:.6g}")) for e in (each.low, each.high)
    )
