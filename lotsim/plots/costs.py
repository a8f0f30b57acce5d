"""A formula's value around its optimum, over one decision or two."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from pydantic import ValidationError

from analytic.model import ModelError
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import Changes, Source, case_from, read
from lotsim.outputs.style import (
    DASHES,
    PALETTE,
    VERMILION,
    legend_above,
    literal,
    panel,
    value_label,
)
from lotsim.outputs.tables import number, words
from sim.errors import choices
from sim.scenario.distributions import Floats
from validation.own.solution import solved_with_grounds

_CURVE_POINTS, _SURFACE_POINTS = 401, 61


class _Landscape:
    """The value of policies that differ from the optimum in a few decisions."""

    def __init__(self, model: Source, overrides: Changes, policy: Changes, form: str | None):
        document = read(model)
        self.label = document.label
        with as_input_error(self.label):
            case = case_from(document, overrides, policy, form)
            self.case, grounds = solved_with_grounds(replace(case, policy=None))
            self._title = "optimum" if grounds and grounds.certain else "best found"
            self.best, self.best_value = self.case.policy_values(), self.case.evaluate().value
            self.given = case.policy_values() if case.policy else None
            self.given_value = case.evaluate().value if case.policy else math.nan
        if not self.best:
            raise InputError(f"{self.label}: decisions: there is none to vary; add one")
        self.whole = [name for name, value in self.best.items() if isinstance(value, int)]
        self.smooth = [name for name in self.best if name not in self.whole]

    def check(self, key: str, name: str) -> None:
        if name not in self.best:
            fix = choices(name, list(self.best))
            raise InputError(f"{self.label}: {key}: there is no decision '{name}'; {fix}")

    def value(self, changes: dict[str, Any]) -> float:
        """NaN for a policy that the model refuses, or that its optimiser may not choose."""
        case = self.case
        for name, value in changes.items():
            least = getattr(case.parameters, f"min_{name}", -math.inf)
            if not least <= value <= getattr(case.parameters, f"max_{name}", math.inf):
                return math.nan
        try:
            policy = case.model.policy.model_validate(self.best | changes)
            found = case.model.evaluate(case.parameters, policy, case.form)
            is_entry = any("." in each.partition(":")[0] for each in found.warnings)
            return math.nan if is_entry and case.system.is_own else found.value
        except (ModelError, ValidationError, OverflowError, ZeroDivisionError):
            return math.nan

    def span(self, name: str, points: int) -> list[Any]:
        """Values on both sides of the optimum, as far as the given policy at least."""
        best = self.best[name]
        reach = abs(best) or 1
        low, high = (0.3 * best, 2.2 * best) if best > 0 else (best - reach, best + reach)
        given = (self.given or {}).get(name, best)
        if given != best:
            low, high = min(low, given - 0.1 * abs(given)), max(high, given + 0.1 * abs(given))
        if name in self.smooth:
            return list(np.linspace(low, high, points).tolist())
        low, high = min(math.floor(low), best - 3), max(math.ceil(high), best + 4)
        step = math.ceil((high - low + 1) / points)
        return list(range(low + (best - low) % step, high + 1, step))

    def symbol(self, name: str) -> str:
        field = self.case.model.policy.model_fields.get(name)
        found = re.search(r"\((\w+)\)$", field.description or "") if field else None
        return found[1] if found else words(name)

    def axis_label(self, name: str) -> str:
        field = self.case.model.policy.model_fields.get(name)
        unit = " (units)" if field and (field.description or "").startswith("Units") else ""
        label, symbol = words(name), self.symbol(name)
        if symbol != label:
            label += f", {symbol}"
        return literal(label + unit)

    def mark(self, ax: Axes, across: str, up: str | None, shown: Sequence[str]) -> list[Any]:
        """The optimum and the given policy, at their value or at their second decision."""
        handles = []
        for title, policy, value, marker, size in (
            (self._title, self.best, self.best_value, "*", 13),
            ("given", self.given, self.given_value, "D", 6),
        ):
            if policy:
                at = ", ".join(f"{self.symbol(n)} = {number(policy[n], 5)}" for n in shown)
                (mark,) = ax.plot(policy[across], policy[up] if up else value, marker, ms=size)
                mark.set(color=VERMILION, mec="white", mew=0.6, zorder=5, clip_on=False)
                mark.set_label(literal(f"{title}: {number(value)} at {at}"))
                handles.append(mark)
        held = "; the other decisions as at the optimum" if len(shown) < len(self.best) else ""
        ax.set_xlabel(self.axis_label(across) + held)
        for axis, name in ((ax.xaxis, across), (ax.yaxis, up)):
            if name in self.whole:
                axis.set_major_locator(MaxNLocator(integer=True))
        return handles


@with_shared_parameters
def cost_curve(
    model: Source,
    decision: str | None = None,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The formula's value against one decision; by default the first that is continuous.

    If another decision is a whole number, its values near the optimum get a curve each.
    The rest stay at the optimum. A given policy is marked too, and infeasible parts are blank.

    Args:
        decision: The name of the decision on the horizontal axis.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the input is not a valid model, or it has no such decision.

    Examples:
        >>> from lotsim import plots
        >>> plots.cost_curve("eoq").figure.savefig("cost-curve.pdf")
    """
    land = _Landscape(model, overrides, policy, form)
    across = decision or [*land.smooth, *land.whole][0]
    land.check("decision", across)
    family = next((name for name in land.whole if name != across), None)
    places = sorted({*land.span(across, _CURVE_POINTS), land.best[across]})
    members = [{family: land.best[family] + step} for step in (0, -2, -1, 1, 2)] if family else [{}]
    curves = [
        (each, np.array([land.value(each | {across: x}) for x in places])) for each in members
    ]
    with panel(ax, height=3.9) as ax:
        lines = {}
        feasible = [(member, values) for member, values in curves if np.isfinite(values).any()]
        for place, (member, values) in enumerate(feasible):
            (line,) = ax.plot(places, values, color=(*PALETTE[:3], *PALETTE[4:])[place])
            line.set(linestyle=DASHES[place], lw=1.1 if place else 1.8)
            if across in land.whole and len(places) < 40:
                line.set(marker="o", markersize=3.5)
            if family:
                line.set_label(f"{land.symbol(family)} = {member[family]}")
                lines[member[family]] = line
        marks = land.mark(ax, across, None, [across, family] if family else [across])
        _near_optimum(ax, land, curves[0][1])
        ax.set_ylabel(value_label(land.case.model.value_name, 45))
        if lines:
            beside = ax.legend(
                handles=[lines[each] for each in sorted(lines)], title=words(family or "")
            )
            beside.set(loc="upper left", bbox_to_anchor=(1, 1))
            ax.add_artist(beside).set_clip_on(False)
        legend_above(ax, marks, columns=1)
        return ax


def _near_optimum(ax: Axes, land: _Landscape, values: Floats) -> None:
    """Keep the scale to the best curve, which the steep ends of the others would flatten."""
    seen = [*values, land.best_value, land.given_value]
    low, high = np.nanmin(seen), np.nanmax(seen)
    if high - low > 1e-6 * abs(high):
        ax.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))


@with_shared_parameters
def cost_surface(
    model: Source,
    decisions: Sequence[str] | None = None,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The formula's value as a map over two decisions, across and upward; brighter is better.

    The rest stay at the optimum. A given policy is marked too, and infeasible parts are blank.

    Args:
        decisions: The names of the two decisions. By default, lotsim chooses.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the input is not a valid model, or it has no two such decisions.

    Examples:
        >>> from lotsim import plots
        >>> plots.cost_surface("eoq-backorders").figure.savefig("cost-surface.pdf")
    """
    land = _Landscape(model, overrides, policy, form)
    if len(land.best) < 2:
        raise InputError(
            f"{land.label}: a surface needs two decisions, and there is one; draw the curve"
        )
    names = [*land.smooth, *land.whole][:2] if decisions is None else decisions
    if isinstance(names, str) or len(names) != 2 or names[0] == names[1]:
        raise InputError(f"{land.label}: decisions: name two of {', '.join(land.best)}")
    for name in names:
        land.check("decisions", name)
    across, up = names
    xs, ys = (land.span(name, _SURFACE_POINTS) for name in names)
    values = np.array([[land.value({across: x, up: y}) for x in xs] for y in ys])
    maximises = land.case.model.maximises
    with panel(ax, height=4.4) as ax:
        # The worst tenth would take up most of the colours.
        limits = np.nanquantile(
            [*values.flat, land.best_value], (0.1, 1) if maximises else (0, 0.9)
        )
        mesh = ax.pcolormesh(xs, ys, values, shading="nearest", rasterized=True)
        mesh.set(cmap="viridis" if maximises else "viridis_r", clim=limits)
        if across in land.smooth and up in land.smooth and limits[0] < limits[1]:
            heights = np.linspace(limits[0], limits[1], 9)[1:-1]
            ax.contour(xs, ys, values, heights, colors="white", linewidths=0.4, linestyles="-")
        label = value_label(land.case.model.value_name)
        bar = ax.figure.colorbar(mesh, ax=ax, label=label, extend="min" if maximises else "max")
        bar.ax.ticklabel_format(useOffset=False)
        handles = land.mark(ax, across, up, names)
        if np.isnan(values).any():
            handles.append(Patch(facecolor="white", edgecolor="black", lw=0.5, label="infeasible"))
        legend_above(ax, handles, columns=1)
        ax.set_ylabel(land.axis_label(up))
        rows = np.flatnonzero(np.isfinite(values).any(axis=1))
        if up in land.whole and len(rows):
            ax.set_ylim(bottom=ys[rows[0]] - (ys[1] - ys[0]) / 2)
        return ax
