"""The terms of a value, as bars."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from lotsim.outputs.style import (
    BLUE,
    name_rows,
    panel,
    value_label,
)
from lotsim.outputs.tables import number, words


def plot_terms(terms: Mapping[str, float], value_name: str, ax: Axes | None = None) -> Axes:
    """One labelled bar for each term, on an axis named `value_name`."""
    with panel(ax, height=1 + 0.3 * len(terms)) as ax:
        bars = ax.barh(range(len(terms)), list(terms.values()), color=BLUE, height=0.6)
        ax.bar_label(bars, [number(value, 5) for value in terms.values()], padding=3)
        name_rows(ax, list(map(words, terms)))
        ax.margins(x=0.15)
        ax.set_xlabel(value_label(value_name))
        return ax
