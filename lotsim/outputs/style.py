"""The one look of all figures, applied without touching Matplotlib's global settings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from lotsim.errors import InputError
from lotsim.outputs.files import replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, "#CC79A7", "#56B4E9", "#000000")
GREY, PALE = "#707070", "#DDDDDD"
# Lines differ in dashes too, for print in black and white.
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

_FONT_SIZE = 9
_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": _FONT_SIZE,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@contextmanager
def panels(
    axes: Sequence[Axes] | None,
    rows: int,
    height: float,
    width: float = 6.5,
    ratios: Sequence[float] | None = None,
) -> Iterator[Sequence[Axes]]:
    """The given axes, or a new figure with so many, one above another."""
    if axes is None:
        import matplotlib.pyplot as plt

        # A notebook's display starts with its first figure; in the context, that would be undone.
        plt.close(plt.figure())
    with mpl.rc_context(_SETTINGS):
        if axes is None:
            figure = plt.figure(figsize=(width, height), layout="constrained")
            axes = list(figure.subplots(rows, squeeze=False, height_ratios=ratios)[:, 0])
        elif isinstance(axes, Axes):
            axes = [axes]
        if len(axes) != rows:
            raise InputError(
                f"ax: this figure has {rows} panels, not {len(axes)}; pass {rows} axes"
            )
        for ax in axes:
            dress(ax)
        yield axes


@contextmanager
def panel(ax: Axes | None, height: float = 3.6, width: float = 6.5) -> Iterator[Axes]:
    """The given axes, or those of a new figure of this size in inches."""
    with panels(None if ax is None else [ax], 1, height, width) as (only,):
        yield only


def dress(ax: Axes) -> None:
    """The part of the look that axes made elsewhere lack, and that ticks made later would."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=_FONT_SIZE)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(_FONT_SIZE)
        formatter = axis.get_major_formatter()
        if isinstance(formatter, ScalarFormatter):
            formatter.set_useOffset(False)


def legend_above(ax: Axes, handles: Sequence[Any] | None = None, columns: int = 4) -> None:
    """A legend that can hide no data."""
    if handles is None:
        handles = ax.get_legend_handles_labels()[0]
    labels = [str(each.get_label()) for each in handles]
    ax.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderpad=0)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the rows of a horizontal chart, with the first on top."""
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def time_label(unit: str) -> str:
    """The label of a time axis, such as "time (year)"."""
    return f"time ({literal(unit)})"


def value_label(name: str, width: int = 60) -> str:
    """A value's name with its unit. A model's own unit of time is that of its parameters."""
    is_rate = " per " not in name and any(word in name for word in ("annu", "average"))
    unit = "(money per unit of time)" if is_rate else "(money)"
    return literal(name) + (" " if len(name) + len(unit) < width else "\n") + unit


def literal(text: str) -> str:
    """A user's text, with its dollars kept from being read as mathematics."""
    return text.replace("$", r"\$")


def save(draw: Callable[[], Axes | Sequence[Axes]], path: Path) -> None:
    """Draw a figure with no window, and write it whole."""
    mpl.use("Agg")
    import matplotlib.pyplot as plt

    drawn = draw()
    figure: Any = (drawn if isinstance(drawn, Axes) else drawn[0]).figure
    # Journals refuse the Type 3 fonts that a PDF gets by default.
    with mpl.rc_context({"pdf.fonttype": 42}), replacing(path) as scratch:
        figure.savefig(scratch, dpi=200)
    plt.close(figure)
