"""The candidates of a search by simulation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from lotsim.outputs.style import BLUE, GREY, VERMILION, literal, panels

if TYPE_CHECKING:
    from lotsim.commands.optimize.result import Optimum

# The worst candidates would flatten the rest.
_SHOWN = 0.75


def plot_search(optimum: "Optimum", axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """One panel for each key, with the candidates that came nearest in value to the winner."""
    frame, keys = optimum.to_frame(), list(optimum.policy)
    distance = (frame["value"] - frame["value"].iloc[0]).abs()
    shown = frame[distance <= distance.quantile(_SHOWN)]
    short = shown["fill_rate"] < (optimum.target or 0)
    with panels(axes, len(keys), height=0.6 + 2.2 * len(keys)) as axes:
        for key, ax in zip(keys, axes, strict=True):
            ax.scatter(shown[key][~short], shown["value"][~short], 12, BLUE, label="candidate")
            if short.any():
                missed = shown[short]
                ax.scatter(
                    missed[key], missed["value"], 12, GREY, marker="x", label="fill rate too low"
                )
            ax.errorbar(
                [optimum.policy[key]],
                [optimum.value.mean],
                [optimum.value.half_width],
                fmt="D",
                color=VERMILION,
                capsize=3,
                label="winner, on new replications",
            )
            ax.set(xlabel=literal(key), ylabel=literal(optimum.value_name))
        which = f"the {len(shown)} nearest in value of {len(frame)} candidates"
        axes[0].set_title(f"{literal(optimum.name)}: {which}", pad=20)
        axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
        return axes
