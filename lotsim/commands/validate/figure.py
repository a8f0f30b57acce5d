"""Formula against simulation."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from analytic import Claim
from lotsim.outputs.style import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    legend_above,
    name_rows,
    panel,
    value_label,
)
from lotsim.outputs.tables import percent, words
from validation.verdicts import Comparison, Verdict

_SMALLEST_GAP, _ROUNDING = 1e-16, 1e-8


def plot_comparison(terms: Sequence[Comparison], value_name: str, ax: Axes | None = None) -> Axes:
    """Paired bars, each pair labelled with its verdict and gap."""
    with panel(ax, height=1.3 + 0.4 * len(terms)) as ax:
        rows = np.arange(len(terms))
        ax.barh(rows - 0.19, [each.analytic for each in terms], 0.36, color=BLUE, label="formula")
        widths = np.nan_to_num([each.half_width for each in terms])
        ax.barh(
            rows + 0.19,
            [each.simulated for each in terms],
            0.36,
            xerr=widths if widths.any() else None,
            color=ORANGE,
            label="simulation",
        )
        for row, (term, width) in enumerate(zip(terms, widths, strict=True)):
            ax.annotate(
                _remark(term),
                (max(term.analytic, term.simulated + width, 0), row),
                xytext=(4, 0),
                textcoords="offset points",
                va="center",
                color=VERMILION if term.verdict is Verdict.DIFFERS else GREY,
                weight="bold" if term.verdict is Verdict.DIFFERS else "normal",
            )
        name_rows(ax, [words(each.name) for each in terms])
        ax.margins(x=0.35)
        ax.locator_params(axis="x", nbins=6)
        ax.set_xlabel(value_label(value_name))
        legend_above(ax)
        return ax


def _remark(term: Comparison) -> str:
    if term.claim is not Claim.EXACT:
        return f"{term.claim}:\n{term.verdict} ({percent(term.gap)})"
    if term.verdict is Verdict.AGREES and abs(term.gap) < _ROUNDING:
        return str(term.verdict)
    return f"{term.verdict} ({percent(term.gap, matters=term.verdict is not Verdict.AGREES)})"


def plot_gaps(models: Mapping[str, Sequence[Comparison]], ax: Axes | None = None) -> Axes:
    """One row a model and one mark a term, at the size of its gap."""
    marks = {
        Verdict.AGREES: ("o", BLUE),
        Verdict.INCONCLUSIVE: ("s", ORANGE),
        Verdict.DIFFERS: ("X", VERMILION),
    }
    with panel(ax, height=1.3 + 0.28 * len(models)) as ax:
        for (verdict, (marker, colour)), exact in product(marks.items(), (True, False)):
            points = [
                (max(abs(term.gap), _SMALLEST_GAP), row)
                for row, terms in enumerate(models.values())
                for term in terms
                if term.verdict is verdict and (term.claim is Claim.EXACT) == exact
            ]
            if points:
                gaps, rows = np.transpose(points)
                label = verdict if exact else f"{verdict}, as a bound or an approximation"
                fill = colour if exact else "none"
                ax.plot(gaps, rows, marker, color=colour, mfc=fill, alpha=0.7, label=label)
        name_rows(ax, list(models))
        ax.set(xscale="log", xlim=(_SMALLEST_GAP / 3, 2))
        ax.set_xlabel("relative gap between formula and simulation, by term")
        legend_above(ax, columns=2)
        return ax
