"""A fitted demand model, as a table of a scenario file."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsim.commands.demand.distributions import SEASONAL_POISSON, Fit, fit, seasonal_poisson
from lotsim.commands.demand.goodness_of_fit import Check, check_fit
from lotsim.commands.demand.patterns import LEVEL, Patterns, autocorrelation
from lotsim.inputs.history.record import History
from sim.scenario.distributions import Floats

_WIDTH = 76


BOOTSTRAP = "bootstrap"

# A day of the cycle with less than this share of a usual day's demand is all but closed.
_QUIET = 0.2
_MOST_CHECKED = 3


@dataclass(frozen=True)
class Proposal:
    """`sample` is what the fits describe: the history, with any season divided out.

    `checks` go with the first fits, up to one that passes. That is `name`; or else the bootstrap.
    """

    sample: Floats
    fits: list[Fit]
    checks: list[Check]
    name: str
    table: dict[str, Any]

    @property
    def is_seasonal(self) -> bool:
        """Whether the table keeps a season, as factors or as the blocks of a bootstrap."""
        return bool(self.table.keys() & {"season", "block"})


def propose(history: History, patterns: Patterns, unit: str) -> Proposal:
    """The best of the leading fits that behaves like the history, or else the bootstrap."""
    values, factors = np.array(history.values), patterns.factors
    # Divided by its tiny factor, a quiet day's one sale would look like a rush, and its zeros
    # would count twice: in that factor, and in the chance of a zero on any day.
    is_busy = factors >= _QUIET * (factors @ factors) / factors.sum()
    sample = values[is_busy] / factors[is_busy]
    if patterns.season:
        # So that the model's expected total over these periods is the history's.
        sample *= math.fsum(history.values) / (sample.mean() * factors.sum())
    fitted = len(set(factors[is_busy])) if patterns.season else 1
    widening = math.sqrt((len(sample) - 1) / (len(sample) - fitted)) if fitted > 1 else 1.0
    fits = fit(sample, widening)
    if patterns.season and fits[0].name != "fixed" and (values == values.round()).all():
        counted = seasonal_poisson(values[is_busy], factors[is_busy], float(sample.mean()))
        fits = sorted([*fits, counted], key=lambda each: each.aic)
    period = history.period_in(unit) or 1.0
    checks = []
    for each in fits[:_MOST_CHECKED]:
        table = {"kind": "periodic", "period": period} | _keys(each, sample, patterns.season)
        checks.append(check_fit(values, table))
        if not checks[-1].faults:
            return Proposal(sample, fits, checks, each.name, table)
    table = {"kind": "history", "period": period, "resample": BOOTSTRAP}
    if patterns.season:
        table["block"] = len(patterns.season)
    table["values"] = list(history.values)
    return Proposal(sample, fits, checks, BOOTSTRAP, table)


def _keys(fitted: Fit, sample: Floats, season: tuple[float, ...]) -> dict[str, Any]:
    keys: dict[str, Any] = {"size": fitted.size}
    if fitted.chance < 1:
        keys["chance"] = fitted.chance
    if season:
        keys["season"] = list(season)
    if fitted.name == SEASONAL_POISSON:
        keys["season_scales"] = "mean"
    if isinstance(fitted.size, dict):
        memory = _memory(sample[sample > 0] if fitted.chance < 1 else sample)
        if memory:
            keys["autocorrelation"] = memory
    return keys


def _memory(sizes: Floats) -> float:
    """The autocorrelation of the normal scores, which the simulator takes; 0 if it may be luck."""
    from scipy import stats

    found = autocorrelation(stats.norm.ppf(stats.rankdata(sizes) / (len(sizes) + 1)))
    clear = abs(found) > stats.norm.isf(LEVEL / 2) / math.sqrt(len(sizes))
    return math.trunc(1000 * found) / 1000 if clear else 0.0


def as_toml(table: dict[str, Any], period_note: str) -> str:
    """Short lines, so that a terminal does not fold them."""
    lines = ["[stock.shop.demand]"]
    for key, value in table.items():
        if key == "period":
            lines.append(f"period = {value!r}  # {period_note}")
        elif isinstance(value, dict) and value["dist"] == "discrete":
            lines += [_assignment(f"{key}.{name}", each) for name, each in value.items()]
        else:
            lines.append(_assignment(key, value))
    return "\n".join(lines)


def _assignment(key: str, value: Any) -> str:
    line = f"{key} = {_value(value)}"
    if isinstance(value, list):
        return textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return line


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignment(key, each) for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:.0f}" if value == round(value) or value >= 1e6 else f"{value:.6g}"
