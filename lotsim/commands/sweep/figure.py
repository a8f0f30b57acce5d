"""How a value moves with the parameters: lines, heat maps, tornadoes and Sobol indices."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lotsim.commands.sweep.axes import Axis
from lotsim.commands.sweep.result import Subject, cell
from lotsim.outputs.style import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    VERMILION,
    legend_above,
    literal,
    name_rows,
    panel,
    value_label,
)
from validation.sweep.points import SolvedPoint
from validation.sweep.sobol import Index
from validation.verdicts import Verdict

_MOST_TICKS, _MOST_NAMES = 9, 30
_MOST_LETTERS_ACROSS = 55


def _ticks(axis: Any, values: Sequence[Any], most: int = _MOST_TICKS) -> None:
    places = range(0, len(values), math.ceil(len(values) / most))
    labels = [literal(cell(values[place])) for place in places]
    axis.set_ticks(places, labels)
    if axis.axis_name == "x" and len(labels) * (1 + max(map(len, labels))) > _MOST_LETTERS_ACROSS:
        axis.set_tick_params(rotation=90)


def _differs(point: SolvedPoint) -> bool:
    return point.confirmation is not None and point.confirmation.verdict is Verdict.DIFFERS


def _series(
    ax: Axes, places: Sequence[float], points: Sequence[SolvedPoint], subject: Subject, line: str
) -> None:
    pairs = sorted(zip(places, points, strict=True), key=lambda pair: pair[0])
    heights = [subject.response(point) for _, point in pairs]
    ax.plot(sorted(places), heights, "o", ls=line, ms=3.5, color=BLUE, label="formula")
    # A simulation measures the value, so it has no place on a plot of the loss.
    runs = [(x, p.confirmation) for x, p in pairs if p.confirmation and not subject.against]
    if runs:
        widths = np.nan_to_num([run.half_width for _, run in runs])
        ax.errorbar(
            [x for x, _ in runs],
            [run.simulated for _, run in runs],
            widths if widths.any() else None,
            fmt="o",
            ms=7,
            mfc="none",
            color=ORANGE,
            label="simulation",
        )
    wrong = [(x, subject.response(point)) for x, point in pairs if _differs(point)]
    if wrong:
        ax.plot(*np.transpose(wrong), "X", color=VERMILION, label="differs")
    lost = [x for x, point in pairs if not point.feasible]
    if lost:
        edge = ax.get_xaxis_transform()
        ax.plot(lost, [0.03] * len(lost), "x", color=GREY, transform=edge, label="infeasible")
    if runs or wrong or lost:
        legend_above(ax)
    ax.set_ylabel(value_label(subject.measure, 45))
    ax.ticklabel_format(axis="y", useOffset=False)


def plot_line(
    axis: Axis, points: Sequence[SolvedPoint], subject: Subject, ax: Axes | None = None
) -> Axes:
    """The value, or the loss, against one key. Values that are not finite numbers stand evenly."""
    with panel(ax) as ax:
        if all(type(value) in (int, float) and math.isfinite(value) for value in axis.values):
            _series(ax, axis.values, points, subject, "-")
        else:
            _series(ax, range(len(points)), points, subject, "none")
            _ticks(ax.xaxis, axis.values)
        ax.set_xlabel(literal(axis.key.name))
        return ax


def plot_instances(
    names: Sequence[str], points: Sequence[SolvedPoint], subject: Subject, ax: Axes | None = None
) -> Axes:
    """A mark for each row of a table, in its order, with no line between them."""
    with panel(ax) as ax:
        _series(ax, range(len(points)), points, subject, "none")
        _ticks(ax.xaxis, [name[:24] for name in names], _MOST_NAMES)
        ax.set_xlabel("instance")
        return ax


def plot_grid(
    axes: Sequence[Axis], points: Sequence[SolvedPoint], subject: Subject, ax: Axes | None = None
) -> Axes:
    """One cell a point, with the first key across and the second upward."""
    across, upward = axes
    shape = (len(across.values), len(upward.values))
    with panel(ax, height=4.4) as ax:
        heights = np.reshape([subject.response(point) for point in points], shape).T
        colours = mpl.colormaps["viridis"].with_extremes(bad=PALE)
        image = ax.imshow(heights, colours, origin="lower", aspect="auto", interpolation="nearest")
        ax.figure.colorbar(image, ax=ax, label=value_label(subject.measure, 50))
        handles: list[Any] = []
        if np.isnan(heights).any():
            handles.append(Patch(color=PALE, label="infeasible"))
        wrong = np.nonzero(np.reshape([_differs(point) for point in points], shape))
        if wrong[0].size:
            handles += ax.plot(*wrong, "X", color=VERMILION, mec="white", ms=8, label="differs")
        if handles:
            legend_above(ax, handles)
        _ticks(ax.xaxis, across.values)
        _ticks(ax.yaxis, upward.values)
        ax.set(xlabel=literal(across.key.name), ylabel=literal(upward.key.name))
        return ax


def plot_tornado(
    axes: Sequence[Axis], points: Sequence[SolvedPoint], subject: Subject, ax: Axes | None = None
) -> Axes:
    """`points` holds the base, then the ends of each axis in turn. The widest swing is on top."""
    heights = iter(map(subject.response, points))
    base = next(heights)
    bars = [(axis, {end: next(heights) - base for end in axis.ends}) for axis in axes]
    bars.sort(key=lambda bar: -np.ptp(np.nan_to_num([0, *bar[1].values()])))
    note = _left_out(len(bars), "widest swings")
    bars = bars[:_MOST_NAMES]
    with panel(ax, height=1.3 + 0.26 * len(bars)) as ax:
        for row, (axis, moves) in enumerate(bars):
            # The longer bar goes first, so that it cannot hide a shorter one on its side.
            for end in sorted(moves, key=lambda end: -abs(np.nan_to_num(moves[end]))):
                lower = axis.key.is_number and end < axis.key.base
                colour = BLUE if lower else ORANGE
                if not math.isnan(moves[end]):
                    ax.barh(row, moves[end], 0.65, left=base, color=colour)
            lost = [cell(end) for end, move in moves.items() if math.isnan(move)]
            if lost:
                where = literal(f"infeasible at {'; '.join(lost)}")
                edge = ax.get_yaxis_transform()
                ax.text(1.01, row, where, transform=edge, va="center", color=GREY, size=8)
        ax.axvline(base, color="black", linewidth=0.8)
        ax.use_sticky_edges = False
        name_rows(ax, [f"{a.key.name} ({' to '.join(map(cell, _span(a)))})" for a, _ in bars])
        ax.set_xlabel(value_label(subject.measure, 50) + note)
        ax.locator_params(axis="x", nbins=5)
        legend_above(ax, [Patch(color=BLUE, label="lowered"), Patch(color=ORANGE, label="raised")])
        return ax


def _left_out(count: int, what: str) -> str:
    return f"\nthe {_MOST_NAMES} {what} of {count}" if count > _MOST_NAMES else ""


def _span(axis: Axis) -> list[Any]:
    return list(dict.fromkeys((min(axis.ends), max(axis.ends))))


def plot_indices(indices: Sequence[Index], subject: Subject, ax: Axes | None = None) -> Axes:
    """Each parameter's first-order and total Sobol index, with the largest total on top."""
    note = _left_out(len(indices), "largest")
    indices = sorted(indices, key=lambda each: -each.total)[:_MOST_NAMES]
    with panel(ax, height=1.3 + 0.4 * len(indices)) as ax:
        rows = np.arange(len(indices))
        for name, shift, colour in (("first_order", -0.19, BLUE), ("total", 0.19, ORANGE)):
            ax.barh(
                rows + shift,
                [getattr(each, name) for each in indices],
                0.36,
                xerr=[getattr(each, f"{name}_half_width") for each in indices],
                color=colour,
                label=name.replace("_", " "),
            )
        name_rows(ax, [each.parameter for each in indices])
        ax.set_xlabel(textwrap.fill(f"share of the variance of the {subject.measure}", 60) + note)
        legend_above(ax)
        return ax
