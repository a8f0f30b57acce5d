"""The result of a stress test, and how it is laid out."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from lotsim.commands.stress.notes import Note
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import (
    DIGITS,
    TextTable,
    interval,
    number,
    numbers,
    percent,
    share_interval,
    words,
)
from sim import Estimate
from validation.ranges import Point
from validation.stress.levels import Level, Performance, Trials

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_SHOWN = 30


class Stress(Outcome):
    """`levels` are the steps by which `pressure` was raised.

    `fails_at` is the first of them at which the fill rate is below `fill_rate`, if any is.
    `held_to_target` says whether the re-tuned policies had to reach that rate. `own_cv` is the
    cv of the most variable demand as written.
    """

    def __init__(
        self,
        trials: Trials,
        pressure: str,
        levels: list[Level],
        target: float,
        notes: list[Note],
        own_cv: float | None,
    ) -> None:
        self._notes, self.own_cv = notes, own_cv
        self.held_to_target = trials.fill_rate is not None
        subject = trials.subject
        self.name, self.policy, self.formula = subject.name, subject.policy, subject.formula
        self.value_name, self.maximises = subject.value_name, subject.maximises
        self.pressure, self.levels = pressure, levels
        self.fill_rate, self.seed = target, trials.options.seed
        failing = (each.level for each in levels if each.given.fill_rate.mean < target)
        self.fails_at = next(failing, None)

    @property
    def warnings(self) -> list[str]:
        """Each warning once, with the levels at which it came up."""
        found: dict[str, list[str]] = {}
        for each in self.levels:
            for warning in each.warnings:
                found.setdefault(warning, []).append(_label(each))
        return [f"at {self.pressure} {', '.join(at)}: {text}" for text, at in found.items()]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It leaves out the values of single replications."""
        keys = ("name", "policy", "formula", "value_name", "pressure", "fill_rate", "fails_at")
        return {
            **{key: getattr(self, key) for key in (*keys, "own_cv", "seed", "warnings")},
            "notes": [note.text for note in self._notes],
            "levels": list(map(_record, self.levels)),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each level, with nested keys joined by dots."""
        import pandas as pd

        return pd.json_normalize(list(map(_record, self.levels)))

    def plot(self, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """On three axes: the value as pressure rises, the fill rate, and the distributions.

        Args:
            ax: The Matplotlib axes to draw on, one for each panel. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.stress.figure import plot_stress

        return plot_stress(self, ax)

    def _headline(self) -> str:
        at = self.fails_at
        verdict = "holds at every level" if at is None else f"first fails at {self._named(at)}"
        return f"{self.name}: a fill rate of {self.fill_rate * 100:g}% {verdict}"

    def _named(self, level: float | str) -> str:
        return f"'{level}'" if isinstance(level, str) else f"{words(self.pressure)} {level:.4g}"

    def _tables(self) -> list[TextTable]:
        wasteful = any(each.given.waste.mean for each in self.levels)
        columns = ["value", "gap", "5%", "95%", "CVaR", "fill rate"]
        if wasteful:
            columns.append("waste")
        rows = [_row(each, wasteful) for each in self.levels]
        formula = "" if self.formula is None else f"; the formula gives {number(self.formula)}"
        title = f"{self.value_name[0].upper()}{self.value_name[1:]}{formula}"
        return [TextTable(title, (words(self.pressure), *columns), rows), *self._retuned()]

    def _retuned(self) -> list[TextTable]:
        tuned = [
            (each, each.tuned, each.saving) for each in self.levels if each.tuned and each.saving
        ]
        changes = [changes_at(level) for level, _, _ in tuned]
        if not any(changes):
            return []
        given = {key: pair[0] for each in changes for key, pair in each.items()}
        # Rounding could put a policy on the wrong side of a price break.
        digits = [10 if level._on_a_jump else 4 for level, _, _ in tuned]
        rows = [
            (
                key,
                numbers(old, 4),
                *(
                    numbers(changed[key][1], shown) if key in changed else numbers(old, 4)
                    for changed, shown in zip(changes, digits, strict=True)
                ),
            )
            for key, old in given.items()
        ]
        if rows[_MOST_SHOWN:]:
            more = f"{len(rows) - _MOST_SHOWN} more in --json"
            rows[_MOST_SHOWN:] = [(more, *[""] * (len(tuned) + 1))]
        rows += [
            ("value", "", *(_cell(best.value) for _, best, _ in tuned)),
            ("fill rate", "", *(_share(best.fill_rate) for _, best, _ in tuned)),
            ("saving", "", *(_saving(saving, best) for _, best, saving in tuned)),
        ]
        names = (self._named(level.level).strip("'") for level, _, _ in tuned)
        return [TextTable("The policy, re-tuned for each level", ("", "before", *names), rows)]

    def _remarks(self) -> list[str]:
        most = max(each.replications for each in self.levels)
        runs = f"Up to {most} replications a level, seed {self.seed}."
        remarks = []
        if any(e.tuned for e in self.levels) and not any(map(changes_at, self.levels)):
            remarks.append("Re-tuning found no clearly better policy.")
        remarks += [note.text for note in self._notes]
        remarks.append(f"{runs} CVaR is the mean of the worst 5% of them.")
        return remarks


def changes_at(level: Level) -> dict[str, tuple[Any, Any]]:
    """What re-tuning changed, with the value before and after."""
    if not level.tuned:
        return {}
    given, tuned = _own_values(level.given), _own_values(level.tuned)
    pairs = {key: (given.get(key, 0), value) for key, value in tuned.items()}
    return {key: pair for key, pair in pairs.items() if numbers(pair[0]) != numbers(pair[1])}


def _own_values(performance: Performance) -> Point:
    """A model's decisions; or a scenario's levels and lots, named as for `--policy`."""
    settings = performance.settings.items()
    return {
        re.sub(r"^stock\.(.*)\.policy\.", r"\1.", k): v for k, v in settings
    } or performance.policy


def _row(level: Level, with_waste: bool) -> tuple[str, ...]:
    given = level.given
    cells = [
        _label(level),
        _cell(given.value),
        "" if level.gap is None else percent(level.gap, matters=False),
        *map(number, (given.p5, given.p95, given.cvar)),
        _share(given.fill_rate),
    ]
    if with_waste:
        cells.append(_cell(given.waste, 3))
    return tuple(cells)


def _label(level: Level) -> str:
    return level.level if isinstance(level.level, str) else f"{level.level:.4g}"


def _cell(estimate: Estimate, digits: int = DIGITS) -> str:
    return interval(estimate.mean, estimate.half_width, digits)


def _saving(saving: Estimate, best: Performance) -> str:
    return _cell(saving, 4) if abs(saving.mean) > 1e-7 * abs(best.value.mean) else "0"


def _share(estimate: Estimate) -> str:
    return share_interval(estimate.mean, 0.0)


def _performance(performance: Performance) -> dict[str, Any]:
    left_out = ("samples",) if performance.settings else ("samples", "settings")
    return {key: value for key, value in asdict(performance).items() if key not in left_out}


def _record(level: Level) -> dict[str, Any]:
    given = {
        key: value
        for key, value in _performance(level.given).items()
        if key not in ("policy", "settings")
    }
    return {
        **{key: getattr(level, key) for key in ("level", "formula", "gap", "replications")},
        **given,
        "produced": level.produced._asdict(),
        "tuned": _performance(level.tuned) if level.tuned else None,
        "saving": asdict(level.saving) if level.saving else None,
    }
