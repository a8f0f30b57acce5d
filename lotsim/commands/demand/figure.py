"""A sales history over time, and its distribution beside those fitted to it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator, NullFormatter
from pydantic import TypeAdapter

from lotsim.commands.demand.distributions import Fit
from lotsim.commands.demand.patterns import PATTERNS, SELDOM, UNEVEN, lumpiness
from lotsim.commands.demand.proposal import Proposal
from lotsim.inputs.history import History
from lotsim.outputs.style import BLUE, DASHES, GREY, PALETTE, literal, panel, panels
from sim.scenario.distributions import Amount, Floats

_FITS_SHOWN = 3


def plot_history(
    history: History, proposal: Proposal, axes: Sequence[Axes] | None = None
) -> Sequence[Axes]:
    """The series above; below, its cumulative distribution beside those of the best fits."""
    with panels(axes, 2, 5.6) as both:
        above, below = both
        units = f"units a {history.period or 'period'}"
        _series(above, history, units)
        below.ecdf(proposal.sample, color=BLUE, linewidth=2, label="history")
        chances = (np.arange(1000) + 0.5) / 1000
        for place, fit in enumerate(proposal.fits[:_FITS_SHOWN], 1):
            (line,) = below.plot(_quantiles(fit, chances), chances, label=fit.name)
            line.set(color=PALETTE[place], linestyle=DASHES[place])
        adjusted = ", with the season divided out" if proposal.is_seasonal else ""
        below.set(xlabel=units + adjusted, ylabel="share at or below")
        below.set_title("The history and the best fits")
        below.legend(loc="lower right")
    return both


def plot_items(series: Sequence[Sequence[float]], period: str | None, ax: Axes | None) -> Axes:
    """A dot for each item, in the four quadrants of smooth, erratic, intermittent and lumpy."""
    with panel(ax, height=4.0) as axes:
        points = np.array([lumpiness(each) for each in series])
        points = points[np.isfinite(points[:, 0])]
        gaps, spreads = points.T
        axes.scatter(gaps, spreads, 12, BLUE, alpha=0.6, linewidths=0, clip_on=False, zorder=3)
        axes.axvline(SELDOM, color=GREY, linestyle="--", linewidth=0.8)
        axes.axhline(UNEVEN, color=GREY, linestyle="--", linewidth=0.8)
        right, top = np.max([*points, (2 * SELDOM, 2 * UNEVEN)], axis=0) * 1.15
        axes.set(xscale="log", xlim=(0.9, right), ylim=(0, top))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        for side, names in enumerate(PATTERNS):
            for level, name in enumerate(names):
                place: dict[str, Any] = {
                    "ha": ("right", "left")[side],
                    "va": ("top", "bottom")[level],
                    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.85},
                    "zorder": 4,
                }
                shift = ((-4, 4)[side], (-4, 4)[level])
                axes.annotate(
                    name, (SELDOM, UNEVEN), shift, textcoords="offset points", fontsize=8, **place
                )
        axes.set_xlabel(f"{period or 'period'}s for each one with a sale")
        axes.set_ylabel("squared coefficient of variation of those sales")
    return axes


def _series(ax: Axes, history: History, units: str) -> None:
    times: Any = history.dates or range(1, len(history.values) + 1)
    ax.plot(times, history.values, color=BLUE, marker=".", markersize=3, linewidth=1)
    ax.axhline(float(np.mean(history.values)), color=GREY, linestyle="--", label="mean")
    if history.dates:
        locator: Any = AutoDateLocator(minticks=3)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        ax.set_xlabel("period")
    ax.set(ylabel=units, ylim=(0, None), title=literal(Path(history.label).name))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _quantiles(fit: Fit, chances: Floats) -> Floats:
    """From the simulator's own distribution, so the curve is what a scenario would draw."""
    from scipy.special import ndtri

    size: Any = TypeAdapter(Amount).validate_python(fit.size)
    within = (chances - 1 + fit.chance) / fit.chance
    scores = ndtri(np.clip(within, 1e-9, 1 - 1e-9))
    return np.where(within > 0, size if isinstance(size, float) else size.quantile(scores), 0.0)
