"""A stress test: the value and the service as pressure rises, and the spread of outcomes."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lotsim.outputs.style import BLUE, DASHES, GREY, ORANGE, literal, panel, panels, value_label
from lotsim.outputs.tables import words
from validation.stress.levels import Performance

if TYPE_CHECKING:
    from lotsim.commands.stress.result import Stress


def plot_stress(stress: "Stress", axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Three panels: the value, the fill rate, and the distribution of the value."""
    with panels(axes, 3, height=8) as axes:
        plot_fan(stress, axes[0])
        plot_service(stress, axes[1])
        plot_distributions(stress, axes[2])
        return axes


def _name(level: float | str) -> str:
    return literal(level) if isinstance(level, str) else f"{level:.4g}"


def _legend(ax: Axes, title: str | None = None) -> None:
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1))


def _places(stress: "Stress", ax: Axes) -> list[float]:
    """Levels stand at their values; if one has only a name, all stand evenly."""
    levels = [each.level for each in stress.levels]
    numbers = [level for level in levels if not isinstance(level, str)]
    places = numbers if len(numbers) == len(levels) else list(map(float, range(len(levels))))
    # Levels that stand close together would print over one another.
    if len(numbers) < max(len(levels), 2) or np.diff(sorted(places)).min() > 0.07 * np.ptp(places):
        ax.set_xticks(places, list(map(_name, levels)))
    ax.set_xlabel("coefficient of variation" if stress.pressure == "cv" else words(stress.pressure))
    return places


def _policies(stress: "Stress") -> list[tuple[str, list[Performance], str, str]]:
    given = [each.given for each in stress.levels]
    tuned = [each.tuned for each in stress.levels if each.tuned]
    both = [("as given", given, BLUE, "o-"), ("re-tuned", tuned, ORANGE, "s--")]
    return [policy for policy in both if policy[1]]


def plot_fan(stress: "Stress", ax: Axes | None = None) -> Axes:
    """The mean value, within the band that holds 90% of the replications."""
    with panel(ax) as ax:
        places = _places(stress, ax)
        for name, runs, colour, line in _policies(stress):
            low, high = [each.p5 for each in runs], [each.p95 for each in runs]
            ax.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
            ax.plot(
                places, [each.value.mean for each in runs], line, color=colour, ms=4, label=name
            )
        formulas = [each.formula for each in stress.levels if each.formula is not None]
        if formulas:
            ax.plot(places, formulas, ":", color="black", label="formula")
        ax.set(ylabel=value_label(stress.value_name, 30), title="Mean, and 5th to 95th percentile")
        ax.ticklabel_format(axis="y", useOffset=False)
        _legend(ax)
        return ax


def plot_service(stress: "Stress", ax: Axes | None = None) -> Axes:
    """The fill rate at each level, as given and re-tuned, against the target."""
    with panel(ax) as ax:
        places = _places(stress, ax)
        for name, runs, colour, line in _policies(stress):
            rates = [each.fill_rate.mean for each in runs]
            ax.plot(places, rates, line, color=colour, ms=4, label=name)
        ax.axhline(stress.fill_rate, color=GREY, linewidth=0.8, label="target")
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
        ax.set(ylabel="fill rate", title="Service")
        _legend(ax)
        return ax


def plot_distributions(stress: "Stress", ax: Axes | None = None) -> Axes:
    """The cumulative distribution of the value at each level, under the policy as given."""
    colours = mpl.colormaps["cividis_r"](np.linspace(0.15, 1, len(stress.levels)))
    with panel(ax) as ax:
        for each, colour, dashes in zip(stress.levels, colours, cycle(DASHES), strict=False):
            ax.ecdf(each.given.samples, color=colour, linestyle=dashes, label=_name(each.level))
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.set(
            xlabel=value_label(stress.value_name), ylabel="replications at or below", ylim=(0, 1.02)
        )
        ax.set_title("Distribution, policy as given")
        _legend(ax, words(stress.pressure))
        return ax
