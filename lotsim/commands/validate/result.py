"""The verdict on one model's formula, or on every model's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from analytic import Claim
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import (
    TextTable,
    allowed,
    interval,
    number,
    numbers,
    percent,
    readings_table,
    words,
)
from validation.comparison import Agreement
from validation.system import Case
from validation.verdicts import Comparison, Verdict, worst

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_MOST_CHECKS_SHOWN = 12


class Validation(Outcome):
    """One model's verdict. `checks` holds the quantities beside the value, and the assumptions."""

    def __init__(self, case: Case, agreement: Agreement, seed: int) -> None:
        self._case, self._agreement = case, agreement
        self.model, self.form, self.seed = case.model.name, case.form, seed
        self.policy = case.decisions()
        self.verdict, self.replications = agreement.verdict, agreement.replications
        self.analytic, self.simulated = agreement.analytic, agreement.simulated.mean
        self.half_width = agreement.simulated.half_width
        self.engine = agreement.engine
        self.terms, self.checks = agreement.terms, agreement.checks

    @property
    def warnings(self) -> list[str]:
        """Doubts about the policy, and every warning of the simulation."""
        return [*self._case.evaluate().warnings, *self._agreement.warnings]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = ("model", "form", "policy", "verdict", "analytic", "simulated", "half_width")
        return {
            **{
                key: getattr(self, key)
                for key in (*keys, "replications", "seed", "engine", "warnings")
            },
            "tail_bound": self._agreement.tail_bound,
            "read_as": self._case.readings,
            "terms": [_record(each) for each in self.terms],
            "checks": [_record(each) for each in self.checks],
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for each term and each check."""
        import pandas as pd

        return pd.DataFrame(
            {"model": self.model, "form": self.form, "kind": kind, **_record(each)}
            for kind, group in (("term", self.terms), ("check", self.checks))
            for each in group
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each term by formula and by simulation.

        Args:
            ax: The Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.validate.figure import plot_comparison

        return plot_comparison(self.terms, self._case.model.value_name, ax)

    def _headline(self) -> str:
        named = [
            words(each.name) for each in (*self.terms, *self.checks) if each.verdict is self.verdict
        ]
        where = "" if self.verdict is Verdict.AGREES else f" in {', '.join(named)}"
        return f"{self._case.title}: {self.verdict}{where}"

    def _tables(self) -> list[TextTable]:
        model = self._case.model
        total = (
            "profit" if model.maximises else "total",
            number(self.analytic),
            interval(self.simulated, self.half_width),
            *[""] * 3,
        )
        policy = ", ".join(f"{name} = {numbers(value)}" for name, value in self.policy.items())
        columns = ("formula", "simulated", "gap", "tolerance", "verdict")
        title = f"{model.value_name[0].upper()}{model.value_name[1:]}"
        if policy:
            title += f" at {policy}"
        tables = [TextTable(title, ("term", *columns), [*map(_row, self.terms), total])]
        checks = self.checks
        if len(checks) > _MOST_CHECKS_SHOWN:
            checks = tuple(each for each in checks if each.verdict is not Verdict.AGREES)
        if checks:
            tables.append(TextTable("", ("check", *columns), list(map(_row, checks))))
        return tables + readings_table(self._case.readings)

    def _remarks(self) -> list[str]:
        remarks = []
        if len(self.checks) > _MOST_CHECKS_SHOWN:
            agreeing = sum(each.verdict is Verdict.AGREES for each in self.checks)
            remarks.append(f"{agreeing} further checks agree.")
        if self.half_width != 0:
            remarks.append(f"{self.replications} replications, seed {self.seed}.")
        if self.verdict is Verdict.INCONCLUSIVE and self._agreement.unsettled:
            remarks.append("The simulation is not settled enough to tell; see the warning.")
        elif self.verdict is Verdict.INCONCLUSIVE:
            remarks.append("An interval is too wide to tell; ask for more with --replications.")
        elif self.verdict is Verdict.DIFFERS and self._agreement.warnings:
            remarks.append("The simulation gave a warning. Rule that out before the formula.")
        erratum = self._case.model.form(self.form).erratum
        if erratum:
            remarks.append(f"Known error: {erratum}")
        return remarks


class Validations(Outcome):
    """The verdicts of all the built-in models, by name."""

    def __init__(self, models: Mapping[str, Validation]) -> None:
        self.models = models
        self.verdict = worst(each.verdict for each in self)

    def __iter__(self) -> Iterator[Validation]:
        return iter(self.models.values())

    @property
    def warnings(self) -> list[str]:
        """Those of each model, after its name."""
        return [f"{name}: {text}" for name, each in self.models.items() for text in each.warnings]

    def to_dict(self) -> dict[str, Any]:
        """The worst verdict, each model's own dictionary, and all their warnings."""
        models = [each.to_dict() for each in self]
        return {"verdict": self.verdict, "models": models, "warnings": self.warnings}

    def to_frame(self) -> "pd.DataFrame":
        """The rows of all the models, one after another."""
        import pandas as pd

        return pd.concat([each.to_frame() for each in self], ignore_index=True)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each term's gap, model by model.

        Args:
            ax: The Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.validate.figure import plot_gaps

        return plot_gaps({each.model: each.terms for each in self}, ax)

    def _headline(self) -> str:
        agreeing = sum(each.verdict is Verdict.AGREES for each in self)
        return f"{agreeing} of {len(self.models)} formulas agree with their simulation"

    def _tables(self) -> list[TextTable]:
        rows = [
            (
                name,
                number(each.analytic),
                interval(each.simulated, each.half_width),
                _largest_gap(each.terms),
                str(each.verdict),
            )
            for name, each in self.models.items()
        ]
        return [
            TextTable(
                "", ("model", "formula", "simulated", "largest gap in a term", "verdict"), rows
            )
        ]


def _gap(comparison: Comparison) -> str:
    return percent(comparison.gap, matters=comparison.verdict is not Verdict.AGREES)


def _largest_gap(terms: Sequence[Comparison]) -> str:
    term = max(terms, key=lambda each: abs(each.gap))
    return _gap(term) + ("" if term.claim is Claim.EXACT else f" ({term.claim})")


def _record(comparison: Comparison) -> dict[str, Any]:
    fields = {**asdict(comparison), "gap": comparison.gap}
    return fields | {"verdict": str(comparison.verdict), "claim": str(comparison.claim)}


def _row(comparison: Comparison) -> tuple[str, ...]:
    claim = "" if comparison.claim is Claim.EXACT else f" ({comparison.claim})"
    return (
        words(comparison.name) + claim,
        number(comparison.analytic),
        interval(comparison.simulated, comparison.half_width),
        _gap(comparison) if comparison.analytic or comparison.verdict != "agrees" else "",
        _band(comparison),
        str(comparison.verdict),
    )


def _band(comparison: Comparison) -> str:
    """Where a floor gave more than the share, it is shown as an amount."""
    floored = comparison.allowance > (1 + 1e-9) * comparison.tolerance * abs(comparison.analytic)
    return f"±{comparison.allowance:.2g}" if floored else allowed(comparison.tolerance)
