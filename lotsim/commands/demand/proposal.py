"""A fitted demand model, as a table of a scenario file."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsim.commands.demand.fitting import Fit, fit
from lotsim.commands.demand.patterns import LEVEL, Patterns, autocorrelation
from lotsim.inputs.history.record import History
from sim.scenario.distributions import Floats

_WIDTH = 76


@dataclass(frozen=True)
class Proposal:
    """`sample` is what the fits describe: the history, with any season divided out."""

    sample: Floats
    fits: list[Fit]
    table: dict[str, Any]


def propose(history: History, patterns: Patterns, unit: str) -> Proposal:
    is_open = patterns.factors > 0
    sample = np.array(history.values)[is_open] / patterns.factors[is_open]
    if patterns.season:
        # So that the model's expected total over these periods is the history's.
        sample *= math.fsum(history.values) / (sample.mean() * patterns.factors.sum())
    fitted = np.count_nonzero(patterns.season)
    fits = fit(sample, math.sqrt((len(sample) - 1) / (len(sample) - fitted)) if fitted else 1.0)
    best = fits[0]
    table = {"kind": "periodic", "period": history.period_in(unit) or 1.0, "size": best.size}
    if best.chance < 1:
        table["chance"] = best.chance
    if patterns.season:
        table["season"] = list(patterns.season)
    if isinstance(best.size, dict) and (
        memory := _memory(sample[sample > 0] if best.chance < 1 else sample)
    ):
        table["autocorrelation"] = memory
    return Proposal(sample, fits, table)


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
    return (
        textwrap.fill(
            f"{key} = {_value(value)}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )
        if isinstance(value, list)
        else f"{key} = {_value(value)}"
    )


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignment(key, each) for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:.0f}" if value == round(value) or value >= 1e6 else f"{value:.6g}"
