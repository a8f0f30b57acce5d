"""What a sweep returns."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from lotsim.commands.sweep.axes import Axis
from lotsim.commands.sweep.instances import Instance
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, allowed, interval, number, percent, words
from validation.sweep.points import SolvedPoint
from validation.sweep.sobol import Index
from validation.system import CLAIMED, Case
from validation.verdicts import worst

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_REMARKS = 10
_MOST_COLUMNS = 10


class Layout(StrEnum):
    """How the points are chosen: along one key, over two, a key at a time, or from a table."""

    LINE = "line"
    GRID = "grid"
    TORNADO = "tornado"
    TABLE = "table"


@dataclass(frozen=True)
class Subject:
    """What is swept: a case, under an optimal or a `fixed` policy, perhaps `against` a form.

    `doubts` has a reason for each point whose policy may not be the optimum.
    """

    case: Case
    fixed: bool
    against: str | None
    doubts: tuple[str, ...] = ()

    def after(self, points: Sequence[SolvedPoint]) -> "Subject":
        """With the doubts of these points."""
        return replace(self, doubts=tuple(each.doubt for each in points if each.doubt))

    @property
    def certain(self) -> bool:
        """Whether something was solved, and every optimum is known to be one."""
        return not self.doubts and (not self.fixed or self.against is not None)

    def caveats(self) -> list[str]:
        """What a remark says of the doubts."""
        if not self.doubts:
            return []
        points = "1 point" if len(self.doubts) == 1 else f"{len(self.doubts):,} points"
        return [f"At {points}, the optimum is not certain: {self.doubts[0]}."]

    @property
    def measure(self) -> str:
        """What a figure's axis shows."""
        if self.against:
            return f"loss under the form {self.against}"
        return self.case.model.value_name

    def response(self, point: SolvedPoint) -> float:
        """The number that `measure` names, at this point."""
        return point.regret.loss if point.regret else point.value

    def title(self) -> str:
        """The start of a headline: the case, whose policy it follows, and any true form."""
        if self.fixed or self.case.method == CLAIMED:
            policy = "a given policy" if self.fixed else "the stated policy"
        else:
            policy = "the optimal policy" if self.certain else "the best policy found"
        truth = f", when the form {self.against} is true" if self.against else ""
        return f"{self.case.title}: {policy}{truth}"

    def record(self) -> dict[str, Any]:
        """The keys that say in JSON what was swept."""
        names = {"model": self.case.model.name, "form": self.case.form}
        return names | {"against": self.against, "optimal": not self.fixed, "certain": self.certain}

    def errata(self) -> list[str]:
        """A warning for each known error, of the form that is followed or of the true one."""
        forms = dict.fromkeys(filter(None, (self.case.form, self.against)))
        errata = {name: self.case.model.form(name).erratum for name in forms}
        return [f"the form '{n}' has a known error. {text}" for n, text in errata.items() if text]


class Sweep(Outcome):
    """`rows` holds one flat record a point. `verdict` is None unless the points were simulated.

    It is `certain` if each policy that was solved for is known to be the optimum.
    """

    def __init__(
        self,
        subject: Subject,
        layout: Layout,
        axes: Sequence[Axis],
        instances: Sequence[Instance],
        points: Sequence[SolvedPoint],
        remarks: Sequence[str] = (),
    ) -> None:
        self._subject = subject = subject.after(points)
        self._axes, self._points, self._notes = axes, points, remarks
        self._instances, self.certain = instances, subject.certain
        self.model, self.form = subject.case.model.name, subject.case.form
        self.layout, self.against = layout, subject.against
        self.infeasible = sum(not point.feasible for point in points)
        self._verdicts = [point.confirmation.verdict for point in points if point.confirmation]
        self.verdict = worst(self._verdicts) if self._verdicts else None
        records = [
            each.shown | self._record(point) for each, point in zip(instances, points, strict=True)
        ]
        fullest_first = sorted(records, key=len, reverse=True)
        columns = dict.fromkeys(name for record in fullest_first for name in record)
        self.rows: list[dict[str, Any]] = [columns | record for record in records]

    def _change(self, point: SolvedPoint) -> float:
        base = self._points[0].value
        return (point.value - base) / abs(base) if base else math.nan

    def _record(self, point: SolvedPoint) -> dict[str, Any]:
        if not point.feasible:
            return {"feasible": False, "value": None, "reason": point.reason}
        record: dict[str, Any] = {"feasible": True}
        record |= {f"policy.{name}": value for name, value in point.policy.items()}
        record["value"] = point.value
        if self.layout is Layout.TORNADO:
            record["change"] = self._change(point)
        record |= {f"term.{name}": value for name, value in point.terms.items()}
        regret, found = point.regret, point.confirmation
        if regret:
            record |= {f"true_policy.{name}": value for name, value in regret.true_policy.items()}
            names = ("true_optimum", "true_value", "loss", "loss_share")
            record |= {name: getattr(regret, name) for name in names}
        if found:
            record |= {"simulated": found.simulated, "half_width": found.half_width}
            record["verdict"] = str(found.verdict)
        if self._subject.doubts:
            record["doubt"] = point.doubt
        return record | {"reason": _reason(point), "warning": "; ".join(point.warnings) or None}

    @property
    def warnings(self) -> list[str]:
        """Known errors of the forms, the first warning at any point, or that none is feasible."""
        warned = [at for at, point in enumerate(self._points) if point.warnings]
        found = self._subject.errata()
        if warned:
            more = f" (and {len(warned) - 1} more points)" if len(warned) > 1 else ""
            found.append(f"at {self._name(warned[0])}{more}: {self._points[warned[0]].warnings[0]}")
        if self.infeasible == len(self.rows):
            found.append("no point is feasible")
        return found

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: what was swept, the verdict, and the `rows`."""
        keys = ("layout", "verdict", "infeasible", "warnings", "rows")
        notes = {"notes": list(self._notes)}
        return self._subject.record() | notes | {key: getattr(self, key) for key in keys}

    def to_frame(self) -> "pd.DataFrame":
        """What `--csv` writes: the `rows`, with every column."""
        import pandas as pd

        return pd.DataFrame(self.rows)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A line, a heat map, a tornado or a mark an instance: of the value, or else the loss.

        Args:
            ax: The Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.sweep import figure

        points, subject = self._points, self._subject
        if self.layout is Layout.LINE:
            return figure.plot_line(self._axes[0], points, subject, ax)
        if self.layout is Layout.GRID:
            return figure.plot_grid(self._axes, points, subject, ax)
        if self.layout is Layout.TORNADO:
            return figure.plot_tornado(self._axes, points, subject, ax)
        names = [cell(next(iter(each.shown.values()))) for each in self._instances]
        return figure.plot_instances(names, points, subject, ax)

    def _name(self, place: int) -> str:
        instance = self._instances[place]
        if self.layout is Layout.TABLE:
            return " ".join(map(cell, next(iter(instance.shown.items()))))
        named = (f"{key.name} = {cell(value)}" for key, value in instance.changes.items())
        return ", ".join(named) or "the base"

    def _headline(self) -> str:
        counts = [f"{count} {verdict}" for verdict, count in Counter(self._verdicts).items()]
        if self.infeasible:
            counts.append(f"{self.infeasible} infeasible")
        noun = "points" if len(self.rows) > 1 else "point"
        headline = f"{self._subject.title()}, at {len(self.rows):,} {noun}"
        return f"{headline} ({', '.join(counts)})" if counts else headline

    def _tables(self) -> list[TextTable]:
        inputs = list(self._instances[0].shown)
        decisions = [name for name in self.rows[0] if name.startswith("policy.")]
        decisions = [name for name in decisions if name not in inputs]
        results = [self._cells(point) for point in self._points]
        outputs = list(dict.fromkeys(name for result in results for name in result))
        title = f"Value: {self._subject.case.model.value_name}"
        if len(inputs + decisions + outputs) > _MOST_COLUMNS:
            # A wider table would fold its numbers.
            title += ". --csv and --json give every column."
            if self.layout is Layout.TABLE:
                inputs = inputs[:1]
            if len(inputs + decisions + outputs) > _MOST_COLUMNS:
                decisions = []
        rows = [
            [
                *(cell(row[name]) for name in inputs + decisions),
                *(result.get(name, "") for name in outputs),
            ]
            for row, result in zip(self.rows, results, strict=True)
        ]
        columns = [*inputs, *(words(name.removeprefix("policy.")) for name in decisions), *outputs]
        labels = 1 if self.layout in (Layout.TORNADO, Layout.TABLE) else 0
        return [TextTable(title, columns, rows, labels)]

    def _cells(self, point: SolvedPoint) -> dict[str, str]:
        if not point.feasible:
            return {"value": "infeasible"}
        cells = {"value": number(point.value)}
        if self.layout is Layout.TORNADO:
            cells["change"] = percent(self._change(point))
        regret, found = point.regret, point.confirmation
        if regret:
            cells["true value"] = number(regret.true_value)
            cells["true optimum"] = number(regret.true_optimum)
            cells |= {"loss": number(regret.loss, 4), "share": percent(regret.loss_share)}
        if found:
            cells["simulated"] = interval(found.simulated, found.half_width)
            cells["verdict"] = str(found.verdict)
        return cells

    def _remarks(self) -> list[str]:
        reasons = []
        for place, point in enumerate(self._points):
            reason = _reason(point)
            if reason:
                reasons.append(f"At {self._name(place)}: {reason}")
        hidden = len(reasons) - _MOST_REMARKS
        if hidden > 0:
            reasons[_MOST_REMARKS:] = [f"--csv and --json give the reasons at {hidden} more."]
        shares = {
            each for p in self._points if p.confirmation for each in p.confirmation.tolerances
        }
        if shares:
            reasons.append(
                f"Each term's tolerance was {' or '.join(map(allowed, sorted(shares)))}."
            )
        return [*reasons, *self._subject.caveats(), *self._notes]


class SobolIndices(Outcome):
    """Each parameter's share of the variance of the value, or of the loss against a form."""

    def __init__(
        self,
        subject: Subject,
        axes: Sequence[Axis],
        indices: Sequence[Index],
        samples: int,
        seed: int,
        remarks: Sequence[str] = (),
    ) -> None:
        self._subject, self._notes = subject, remarks
        self._axes = {axis.key.name: axis for axis in axes}
        self.model, self.form = subject.case.model.name, subject.case.form
        self.indices = sorted(indices, key=lambda index: -index.total)
        self.samples, self.seed, self.certain = samples, seed, subject.certain

    @property
    def warnings(self) -> list[str]:
        """The known errors of the forms that were used."""
        return self._subject.errata()

    def _over(self, index: Index) -> str:
        axis = self._axes[index.parameter]
        return (" to " if axis.is_range else "; ").join(map(cell, axis.ends))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: what was swept, the samples, the seed and the indices."""
        indices = [asdict(index) | {"over": self._over(index)} for index in self.indices]
        rest = {key: getattr(self, key) for key in ("samples", "seed", "warnings")}
        return self._subject.record() | rest | {"notes": list(self._notes), "indices": indices}

    def to_frame(self) -> "pd.DataFrame":
        """What `--csv` writes: a row for each parameter, with the largest total index first."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["indices"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """First-order and total indices, as paired bars.

        Args:
            ax: The Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.sweep.figure import plot_indices

        return plot_indices(self.indices, self._subject, ax)

    def _headline(self) -> str:
        return self._subject.title()

    def _tables(self) -> list[TextTable]:
        rows = [
            (
                each.parameter,
                self._over(each),
                f"{each.first_order:z.3f} ± {each.first_order_half_width:.3f}",
                f"{each.total:z.3f} ± {each.total_half_width:.3f}",
            )
            for each in self.indices
        ]
        title = f"Sobol indices of the {self._subject.measure}"
        return [TextTable(title, ("parameter", "over", "first order", "total"), rows, 2)]

    def _remarks(self) -> list[str]:
        solves = self.samples * (len(self.indices) + 2)
        counts = f"{self.samples:,} samples, {solves:,} points, seed {self.seed}."
        return [counts, *self._subject.caveats(), *self._notes]


def cell(value: Any) -> str:
    """A key's value in a table or a label; blank for None."""
    if value is None:
        return ""
    return number(value) if type(value) in (int, float) else str(value)


def _reason(point: SolvedPoint) -> str | None:
    """Why a point is infeasible, or why its simulation did not agree."""
    found = point.confirmation
    if found is None:
        return point.reason
    if found.refusal:
        return f"not simulated: {found.refusal}"
    return f"{found.verdict} in {', '.join(found.doubted)}" if found.doubted else None
