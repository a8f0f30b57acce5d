"""The result of a stress test, and how it is laid out."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from lotsim.commands.stress.notes import Note
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, interval, number, percent, words
from sim import Estimate
from validation.stress.levels import Level, Performance, Trials

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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
        self.pressure, self.levels, self.fill_rate, self.seed = (
            pressure,
            levels,
            target,
            trials.options.seed,
        )
        failing = (each.level for each in levels if each.given.fill_rate.mean < target)
        self.fails_at = next(failing, None)

    @property
    def warnings(self) -> list[str]:
        found: dict[str, list[str]] = {}
        for each in self.levels:
            for warning in each.warnings:
                found.setdefault(warning, []).append(_label(each))
        return [f"at {self.pressure} {', '.join(at)}: {text}" for text, at in found.items()]

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "policy", "formula", "value_name", "pressure", "fill_rate", "fails_at")
        return {
            **{key: getattr(self, key) for key in (*keys, "own_cv", "seed", "warnings")},
            "notes": [note.text for note in self._notes],
            "levels": list(map(_record, self.levels)),
        }

    def to_frame(self) -> "pd.DataFrame":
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
        rows = [
            (
                _label(each),
                _cell(each.given.value),
                "" if each.gap is None else percent(round(each.gap, 5)),
                *(number(v, 5) for v in (each.given.p5, each.given.p95, each.given.cvar)),
                _share(each.given.fill_rate),
                *([_cell(each.given.waste, 3)] if wasteful else []),
            )
            for each in self.levels
        ]
        columns = ("value", "gap", "5%", "95%", "CVaR", "fill rate", *["waste"] * wasteful)
        formula = "" if self.formula is None else f"; the formula gives {number(self.formula, 7)}"
        title = f"{self.value_name[0].upper()}{self.value_name[1:]}{formula}"
        return [TextTable(title, (words(self.pressure), *columns), rows), *self._retuned()]

    def _retuned(self) -> list[TextTable]:
        tuned = [
            (each, each.tuned, each.saving) for each in self.levels if each.tuned and each.saving
        ]
        if not tuned:
            return []
        keys = [
            k
            for k in tuned[0][1].policy
            if any(t.policy[k] != self.policy.get(k, 0) for _, t, _ in tuned)
        ]
        rows = [
            (
                _label(level),
                *(number(best.policy[key], 4) for key in keys),
                _cell(best.value),
                _share(best.fill_rate),
                _cell(saving, 4) if abs(saving.mean) > 1e-7 * abs(best.value.mean) else "0",
            )
            for level, best, saving in tuned
        ]
        given = ", ".join(f"{k} = {number(self.policy[k], 4)}" for k in keys if k in self.policy)
        title = "Re-tuned for each level" + (f", from {given}" if given else "")
        columns = (words(self.pressure), *keys, "value", "fill rate", "saving")
        return [TextTable(title, columns, rows)]

    def _remarks(self) -> list[str]:
        most = max(each.replications for each in self.levels)
        runs = f"Up to {most} replications a level, seed {self.seed}."
        return [
            *(note.text for note in self._notes),
            f"{runs} CVaR is the mean of the worst 5% of them.",
        ]


def _label(level: Level) -> str:
    return level.level if isinstance(level.level, str) else f"{level.level:.4g}"


def _cell(estimate: Estimate, digits: int = 7) -> str:
    return interval(estimate.mean, estimate.half_width, digits)


def _share(estimate: Estimate) -> str:
    return f"{estimate.mean:.2%}"


def _performance(performance: Performance) -> dict[str, Any]:
    return {key: value for key, value in asdict(performance).items() if key != "samples"}


def _record(level: Level) -> dict[str, Any]:
    given = {key: value for key, value in _performance(level.given).items() if key != "policy"}
    return {
        **{key: getattr(level, key) for key in ("level", "formula", "gap", "replications")},
        **given,
        "produced": level.produced._asdict(),
        "tuned": _performance(level.tuned) if level.tuned else None,
        "saving": asdict(level.saving) if level.saving else None,
    }
