"""How much of a paper is reproduced, and how closely."""

import math
from collections.abc import Sequence
from itertools import cycle
from textwrap import shorten

import numpy as np
from matplotlib.axes import Axes

from lotsim.commands.reproduce.sections import Section
from lotsim.outputs.style import BLUE, DASHES, GREY, PALETTE, VERMILION, literal, name_rows, panels
from validation.papers.figure import Figure, Status

_COLOURS = {Status.REPRODUCED: BLUE, Status.NOT_REPRODUCED: VERMILION, Status.IMPOSSIBLE: GREY}
_MARKERS = {Status.REPRODUCED: "o", Status.NOT_REPRODUCED: "X", Status.IMPOSSIBLE: "s"}
_SMALLEST_GAP = 1e-7
_WIDTH = 8.0


def plot_papers(sections: Sequence[Section], axes: Sequence[Axes] | None) -> Sequence[Axes]:
    """A bar for each section of each paper, split by the status of its results."""
    with panels(axes, 1, 1.2 + 0.22 * len(sections), _WIDTH) as axes:
        _shares(axes[0], sections, [f"{each.model}: {each.title}" for each in sections])
        return axes


def plot_paper(sections: Sequence[Section], axes: Sequence[Axes] | None) -> Sequence[Axes]:
    """The statuses, the gaps, and our version of any curves that the paper only draws."""
    compared = [each for each in sections if any(map(_has_gap, each.figures))]
    drawn = [each for each in sections if _is_curves(each)]
    rows = 1 + len(drawn)
    if compared:
        rows += 1
    with panels(axes, rows, rows * max(2.0, 1 + 0.22 * len(sections)), _WIDTH) as axes:
        counted = [each for each in sections if not each.is_own]
        _shares(axes[0], counted, [each.title for each in counted])
        if compared:
            _gaps(axes[1], compared)
        for ax, section in zip(axes[rows - len(drawn) :], drawn, strict=True):
            _curves(ax, section)
        return axes


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    name_rows(ax, [shorten(name, 64, placeholder=" …") for name in names])


def _shares(ax: Axes, sections: Sequence[Section], names: Sequence[str]) -> None:
    totals, left = np.array([len(each.figures) for each in sections]), np.zeros(len(sections))
    for status, colour in _COLOURS.items():
        counts = np.array([each.counts[status] for each in sections])
        shares = 100 * counts / totals
        bars = ax.barh(range(len(sections)), shares, 0.8, left=left, color=colour, label=status)
        labels = [str(count or "") for count in counts]
        ax.bar_label(bars, labels, label_type="center", color="white", fontsize=8)
        left += shares
    _name_rows(ax, names)
    ax.set(xlim=(0, 100), xlabel="% of the section's results, with their number")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, columnspacing=1, handlelength=1)


def _has_gap(figure: Figure) -> bool:
    return figure.status is not Status.IMPOSSIBLE and math.isfinite(figure.printed - figure.ours)


def _gap(figure: Figure) -> float:
    size = max(abs(figure.printed), abs(figure.ours))
    return max(abs(figure.ours - figure.printed) / size if size else 0.0, _SMALLEST_GAP)


def _gaps(ax: Axes, sections: Sequence[Section]) -> None:
    for row, section in enumerate(sections):
        for status, colour in _COLOURS.items():
            gaps = [_gap(f) for f in section.figures if f.status is status and _has_gap(f)]
            ax.plot(gaps, [row] * len(gaps), _MARKERS[status], color=colour, alpha=0.5, ms=4)
    _name_rows(ax, [f"ours: {each.title}" if each.is_own else each.title for each in sections])
    ax.set(xscale="log", xlim=(_SMALLEST_GAP / 2, 3))
    ax.set_xlabel("relative gap of ours from the printed value (0 at the far left)")


def _is_curves(section: Section) -> bool:
    grid = section.grid()
    if not grid or not all(math.isnan(figure.printed) for figure in section.figures):
        return False
    return all(label.replace(".", "", 1).isdecimal() for label in grid)


def _curves(ax: Axes, section: Section) -> None:
    grid = section.grid() or {}
    for column, colour, dashes in zip(next(iter(grid.values())), cycle(PALETTE), cycle(DASHES)):
        ours = [cells[column].ours for cells in grid.values()]
        ax.plot(
            list(map(float, grid)), ours, "o", color=colour, ls=dashes, ms=3, label=literal(column)
        )
    title, _, variable = section.title.rpartition(" by ")
    ax.set(title=literal(f"{title or variable} (ours)"), xlabel=literal(variable if title else ""))
    ax.set_ylabel(literal(title.rpartition(", ")[2]))
    ax.legend()
