"""Stock over time, one strip a stock."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import Changes, Source, read, scenario_from
from lotsim.outputs.style import BLUE, GREY, VERMILION, dress, literal, panel, panels, time_label
from lotsim.plots.arrangement import tiers_of
from lotsim.plots.npv import draw_npv
from lotsim.plots.traces import (
    end_of_cycles,
    opening,
    paths_of,
    period_in,
    period_of,
    record,
    trace_in,
)
from sim import Result, Scenario
from sim.errors import choices
from sim.results.trace import Trace
from sim.scenario.distributions import Floats

_CYCLES, _MOST_STRIPS = 3, 8
_MOST_CORNERS, _COLUMNS = 6000, 1000


@with_shared_parameters
def levels(
    source: Source,
    until: float | None = None,
    stocks: Sequence[str] | None = None,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Stock on hand less backorders, up to `until`; by default over the first few cycles.

    Several stocks get a strip each, found in `ax.child_axes`. Past eight, a tier shares a strip.

    Args:
        until: The time at which the figure ends. By default, after the first few cycles.
        stocks: The names of the stocks to draw. By default, all.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the input is not valid, or `until` is too late to trace.

    Examples:
        >>> from lotsim import plots
        >>> plots.levels("epq").figure.savefig("levels.pdf")
    """
    document = read(source)
    scenario = scenario_from(document, overrides, policy, form)
    names = [stocks] if isinstance(stocks, str) else stocks
    if names is not None and not len(names):
        raise InputError(f"{document.label}: stocks: empty; name a stock, or leave it out for all")
    for name in names or ():
        if name not in scenario.stock:
            fix = choices(name, list(scenario.stock))
            raise InputError(f"{document.label}: stocks: there is no stock '{name}'; {fix}")
    # Levels do not depend on the warm-up, and a long one would be traced for nothing.
    clock = scenario.time.model_copy(update={"warmup": 0.0, "auto_warmup": False})
    with as_input_error(document.label):
        trace = opening(scenario.model_copy(update={"time": clock}), seed, until)
        period = period_of(scenario)
    strips = _strips(scenario, names)
    with panel(ax, height=_height(strips)) as ax:
        _draw_levels(ax, trace, scenario, strips, until, period)
        return ax


def plot_run(result: Result, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """The first replication's levels and cash. If it kept no trace, it is run again."""
    scenario = result.scenario
    trace = result.trace or trace_in(record(scenario, result.seed, result.end))
    strips = _strips(scenario, None)
    heights = (_height(strips), 2.6)
    with panels(axes, 2, sum(heights), ratios=heights) as axes:
        _draw_levels(axes[0], trace, scenario, strips, None, period_in(result))
        draw_npv(axes[1], trace, scenario)
        return axes


def _height(strips: Sequence[Sequence[str]]) -> float:
    return max(3.0, 0.9 + 0.95 * len(strips))


def _strips(scenario: Scenario, names: Sequence[str] | None) -> list[list[str]]:
    tiers = [[n for n in tier if names is None or n in names] for tier in tiers_of(scenario)]
    tiers = [tier for tier in tiers if tier]
    if sum(map(len, tiers)) <= _MOST_STRIPS:
        return [[name] for tier in tiers for name in tier]
    step = math.ceil(len(tiers) / _MOST_STRIPS)
    return [
        [name for tier in tiers[first : first + step] for name in tier]
        for first in range(0, len(tiers), step)
    ]


def _draw_levels(
    ax: Axes,
    trace: Trace,
    scenario: Scenario,
    strips: list[list[str]],
    until: float | None,
    period: float,
) -> None:
    every = paths_of(trace)
    paths = {name: every[name] for strip in strips for name in strip}
    until = until or end_of_cycles(paths, _CYCLES, period=period)
    ax.set(xlim=(0, until), xlabel=time_label(scenario.time.unit))
    for strip, names in zip(_split(ax, len(strips)), strips, strict=True):
        for name in names[1:]:
            strip.plot(*_corners(paths[name], until), color=GREY, linewidth=0.4, alpha=0.35)
        times, net = _corners(paths[names[0]], until)
        strip.plot(times, net, color=BLUE, linewidth=1.2 if len(times) < 2000 else 0.5)
        strip.fill_between(times, net, color=BLUE, alpha=0.12, linewidth=0)
        strip.axhline(0, color="black", linewidth=0.5, zorder=0)
        title, stock = literal(names[0]), scenario.stock[names[0]]
        if len(names) > 1:
            title += f", and {len(names) - 1} more in grey"
        elif stock.cap:
            strip.axhline(stock.cap.level, color=VERMILION, linestyle="--", linewidth=0.8)
            title += " (dashed: its cap)"
        elif stock.capacity is not None:
            strip.axhline(stock.capacity, color=VERMILION, linestyle="--", linewidth=0.8)
            title += " (dashed: its capacity)"
        if not any(paths[name]["net"].any() for name in names):
            strip.set_ylim(-0.05, 1)
        strip.set_title(title, fontsize=9, pad=3)
    ax.set_ylabel("on hand less backorders (units)", labelpad=4 if len(strips) == 1 else 36)


def _split(ax: Axes, count: int) -> list[Axes]:
    if count == 1:
        return [ax]
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    strips = []
    for row in reversed(range(count)):
        strip = ax.inset_axes((0, row / count, 1, 0.76 / count), sharex=ax)
        dress(strip)
        strip.spines["bottom"].set_visible(False)
        strip.tick_params(axis="x", bottom=False, labelbottom=False)
        strip.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        strips.append(strip)
    return strips


def _corners(path: pd.DataFrame, until: float) -> list[Floats]:
    """The corners up to `until`. Of too many to see, each sliver of time keeps its extremes."""
    shown = path.iloc[: path["time"].searchsorted(until, side="left") + 1]
    if len(shown) > _MOST_CORNERS:
        slivers = shown["net"].groupby((shown["time"] / until * _COLUMNS).astype(int))
        kept = [slivers.idxmin(), slivers.idxmax(), shown.index[[0, -1]]]
        shown = shown.loc[np.unique(np.concatenate(kept))]
    times, net = shown["time"].to_numpy(copy=True), shown["net"].to_numpy(copy=True)
    if times[-1] > until:
        times[-1], net[-1] = until, np.interp(until, times[-2:], net[-2:])
    return [times, net]
