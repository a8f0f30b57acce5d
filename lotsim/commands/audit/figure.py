"""An audit's map of errors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from lotsim.outputs.style import GREY, legend_above, literal, panel
from lotsim.outputs.tables import words
from sim.scenario.distributions import Floats
from validation.audit.findings import Finding, columns_of
from validation.audit.regions import Columns
from validation.audit.subject import Observation
from validation.verdicts import Verdict


def _most_telling(columns: Columns, gaps: Floats, first: Sequence[str]) -> list[str]:
    """The parameters that the finding names, then those whose rank goes most with the gap's."""

    def ranks(values: Floats) -> Floats:
        order = np.unique(values, return_inverse=True)[1].astype(float)
        centred: Floats = order - order.mean()
        return centred / (np.linalg.norm(centred) or 1.0)

    rest = sorted(columns, key=lambda key: -abs(ranks(columns[key]) @ ranks(gaps)))
    return [key for key in dict.fromkeys([*first, *rest]) if key in columns]


def plot_errors(
    observations: Sequence[Observation], finding: Finding, ax: Axes | None = None
) -> Axes:
    """The points over the two parameters that matter most, coloured by the size of the error."""
    seen = [each for each in observations if finding.name in each.comparisons]
    terms = [each.comparisons[finding.name] for each in seen]
    gaps = np.array([abs(term.gap) for term in terms])
    columns = {"point": np.arange(len(seen), dtype=float), "relative gap": gaps}
    varying = columns_of(seen)
    across, up = [*_most_telling(varying, gaps, finding.keys), "point"][:2] if varying else columns
    up = "relative gap" if up == "point" else up
    x, y = ({**columns, **varying}[key] for key in (across, up))
    with panel(ax, height=4.2) as ax:
        for verdict, marker in ((Verdict.AGREES, "o"), (Verdict.INCONCLUSIVE, "s")):
            chosen = np.array([term.verdict is verdict for term in terms])
            if chosen.any():
                style = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.7}
                ax.scatter(x[chosen], y[chosen], 18, marker=marker, label=verdict, **style)  # type: ignore[arg-type]
        wrong = np.array([term.verdict is Verdict.DIFFERS for term in terms])
        if wrong.any():
            sizes = 100 * gaps[wrong]
            spread = sizes.max() / sizes.min()
            norm = LogNorm() if spread > 30 else None
            limits = {} if norm else {"vmin": 0, "vmax": sizes.max()}
            marks = ax.scatter(
                x[wrong], y[wrong], 30, sizes, marker="X", cmap="cividis_r", norm=norm, **limits
            )
            marks.set_label(Verdict.DIFFERS)
            ax.figure.colorbar(marks, ax=ax, label="gap between formula and simulation (%)")
        for axis, values in ((ax.xaxis, x), (ax.yaxis, y)):
            if not (values % 1).any():
                axis.set_major_locator(MaxNLocator(integer=True))
        ax.set(xlabel=literal(across), ylabel=literal(up))
        ax.set_title(literal(words(finding.name)), pad=22)
        legend_above(ax)
        return ax
