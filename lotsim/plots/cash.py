"""The cash-flow diagram: lumps as arrows, flows as areas."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lotsim.docstrings import with_shared_parameters
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import Changes, Source, read, scenario_from
from lotsim.outputs.style import GREY, PALETTE, dress, legend_above, literal, panel, time_label
from lotsim.outputs.tables import words
from lotsim.plots.traces import end_of_cycles, opening, paths_of, period_of, with_chosen_warmup
from sim.results.trace import Trace
from sim.scenario.distributions import Floats

_CYCLES, _MOST_ARROWS, _STEPS = 2, 100, 40
_COLOURS = (*PALETTE, GREY)
# Once the colours are used up, hatches and hollow heads tell the categories apart.
_HATCHES = (None, "////", "....")


@with_shared_parameters
def cash_flows(
    source: Source,
    until: float | None = None,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The whole chain's cash by category, from the end of the warm-up; income points up.

    Amounts are at the stated prices, undiscounted, at the time that they are incurred. Where
    there are both payments and flows, the flows have their own scale, on the right.

    Args:
        until: The time at which the figure ends. By default, after the first few cycles.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the input is not valid, or `until` is too late to trace.

    Examples:
        >>> from lotsim import plots
        >>> plots.cash_flows("eoq").figure.savefig("cash-flows.pdf")
    """
    document = read(source)
    with as_input_error(document.label):
        given = scenario_from(document, overrides, policy, form)
        scenario, period = with_chosen_warmup(given, seed), period_of(given)
        start, unit = scenario.time.warmup, scenario.time.unit
        trace = opening(scenario, seed, until, start)
    until = until or end_of_cycles(paths_of(trace), _CYCLES, start, period)
    entries = _by_category(trace, until)
    lumps = _lumps(entries)
    for category in [each for each, sums in lumps.items() if len(sums) > _MOST_ARROWS]:
        entries[f"{category}, averaged"] = _averaged(lumps.pop(category), start, until)
    times, flows = _flows(entries, start, until)
    places = {name: place for place, name in enumerate({**flows, **lumps})}
    with panel(ax, height=4) as ax:
        rates = _second_scale(ax) if lumps and flows else ax
        handles = _draw_flows(rates, times, flows, places) + _draw_lumps(ax, lumps, places)
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set_ylabel("payments (money)")
        if flows:
            rates.set_ylabel(f"flows (money per {literal(unit)})")
        if rates is not ax:
            _align_zeros(ax, rates)
        margin = 0.015 * (until - start)
        ax.set(xlim=(start - margin, until + margin), xlabel=time_label(unit))
        if handles:
            legend_above(ax, handles, columns=4)
        else:
            ax.set_title("No cash in this time")
        return ax


def _by_category(trace: Trace, until: float) -> dict[str, Floats]:
    """Rows of start, end, level and slope, in signed money."""
    found = defaultdict(list)
    for account in trace._accounts():
        rows = np.array(account.entries).reshape(-1, 4) * (1, 1, account.price, account.price)
        found[str(account.key.category)].append(rows[rows[:, 0] < until * (1 - 1e-12)])
    return {category: np.concatenate(parts) for category, parts in found.items()}


def _lumps(entries: dict[str, Floats]) -> dict[str, dict[float, float]]:
    """Each category's sum at each instant. Payments within the chain cancel."""
    lumps = {}
    for category, rows in entries.items():
        sums: dict[float, float] = defaultdict(float)
        for time, _, amount, _ in rows[rows[:, 0] == rows[:, 1]]:
            sums[float(f"{time:.11g}")] += amount
        least = 1e-9 * np.abs(rows[:, 2]).max(initial=0)
        kept = {time: amount for time, amount in sums.items() if abs(amount) > least}
        if kept:
            lumps[category] = kept
    return lumps


def _averaged(lumps: dict[float, float], start: float, until: float) -> Floats:
    """A crowd of lumps as the flow of equal area. As arrows, each would look like nothing."""
    edges = np.linspace(start, until, _STEPS + 1)
    sums, _ = np.histogram(np.clip(list(lumps), start, until), edges, weights=list(lumps.values()))
    return np.column_stack([edges[:-1], edges[1:], sums / np.diff(edges), np.zeros(_STEPS)])


def _flows(
    entries: dict[str, Floats], start: float, until: float
) -> tuple[Floats, dict[str, Floats]]:
    """Each category's rate at both ends of every stretch between corners."""
    stretches = {name: rows[rows[:, 0] < rows[:, 1]] for name, rows in entries.items()}
    ends = np.concatenate([[start, until], *(rows[:, :2].ravel() for rows in stretches.values())])
    corners = np.unique(np.clip(ends, start, until))
    times = np.repeat(corners, 2)[1:-1]
    flows = {}
    for category, rows in stretches.items():
        rate = np.zeros(len(times))
        spans = 2 * np.searchsorted(corners, np.clip(rows[:, :2], start, until))
        for (begin, _, level, slope), (first, last) in zip(rows, spans, strict=True):
            rate[first:last] += level + slope * (times[first:last] - begin)
        if np.abs(rate).max() > 1e-9 * np.abs(rows[:, 2]).max(initial=0):
            flows[category] = rate
    return times, flows


def _draw_flows(
    ax: Axes, times: Floats, flows: dict[str, Floats], places: dict[str, int]
) -> list[Any]:
    above, below = np.zeros(len(times)), np.zeros(len(times))
    handles = []
    for category, rate in flows.items():
        turn, place = divmod(places[category], len(_COLOURS))
        base = above if rate.sum() > 0 else below
        area = ax.fill_between(times, base, base + rate, facecolor=_COLOURS[place], alpha=0.35)
        area.set(hatch=_HATCHES[turn % len(_HATCHES)], linewidth=0, label=literal(words(category)))
        handles.append(area)
        base += rate
    return handles


def _draw_lumps(
    ax: Axes, lumps: dict[str, dict[float, float]], places: dict[str, int]
) -> list[Any]:
    """Arrows of one instant stand on one another."""
    reached: dict[tuple[float, bool], float] = defaultdict(float)
    handles = []
    for category, sums in lumps.items():
        turn, place = divmod(places[category], len(_COLOURS))
        colour = _COLOURS[place]
        times, amounts = np.array(list(sums)), np.array(list(sums.values()))
        tails = np.array([reached[time, amount > 0] for time, amount in sums.items()])
        for time, amount in sums.items():
            reached[time, amount > 0] += amount
        ax.vlines(times, tails, tails + amounts, color=colour, linewidth=1.3)
        style: dict[str, Any] = {"color": colour, "ms": 5, "ls": "none"}
        style |= {"mfc": "white" if turn else colour, "label": literal(words(category))}
        heads = [
            ax.plot(times[side], (tails + amounts)[side], marker=marker, **style)[0]
            for side, marker in ((amounts < 0, "v"), (amounts > 0, "^"))
            if side.any()
        ]
        handles.append(heads[0])
    return handles


def _second_scale(ax: Axes) -> Axes:
    """Axes for the flows, behind the arrows."""
    rates = ax.twinx()
    dress(rates)
    rates.spines["right"].set_visible(True)
    ax.set_zorder(rates.get_zorder() + 1)
    ax.patch.set_visible(False)
    return rates


def _align_zeros(*axes: Axes) -> None:
    ranges = [np.array([min(ax.dataLim.y0, 0), max(ax.dataLim.y1, 0)]) for ax in axes]
    sizes = [np.abs(each).max() for each in ranges]
    shares = np.array([each / size for each, size in zip(ranges, sizes, strict=True)])
    for ax, size in zip(axes, sizes, strict=True):
        ax.set_ylim(size * (shares.min() - 0.06), size * (shares.max() + 0.06))
