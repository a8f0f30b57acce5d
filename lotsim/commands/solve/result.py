"""A policy and its value, term by term."""

from typing import TYPE_CHECKING, Any

from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, number, words
from validation.system import Case

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Solution(Outcome):
    """A policy and its value. `figures` and `notes` are what the model reports beside it."""

    def __init__(self, case: Case) -> None:
        self.optimal = case.policy is None
        self._case = case = case.solved()
        self._evaluation = evaluation = case.evaluate()
        self.model, self.form = case.model.name, case.form
        self.policy = case.policy_values()
        self.value, self.terms = evaluation.value, evaluation.terms
        self.figures, self.notes = evaluation.figures, evaluation.notes

    @property
    def warnings(self) -> list[str]:
        erratum = self._case.model.form(self.form).erratum
        known = [f"the form '{self.form}' has a known error. {erratum}"] if erratum else []
        return [*self._evaluation.warnings, *known]

    def to_dict(self) -> dict[str, Any]:
        keys = ("model", "form", "optimal", "policy", "value", "terms", "figures", "notes")
        return {key: getattr(self, key) for key in (*keys, "warnings")}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        groups = {
            "policy": self.policy,
            "term": self.terms,
            "value": {"value": self.value},
            "figure": self.figures,
        }
        rows = [(kind, *item) for kind, group in groups.items() for item in group.items()]
        return pd.DataFrame(rows, columns=["kind", "name", "value"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The terms of the value, as bars.

        Args:
            ax: The Matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.solve.figure import plot_terms

        return plot_terms(self.terms, self._case.model.value_name, ax)

    def _headline(self) -> str:
        which = "optimal" if self.optimal else "given"
        return f"{self.model} ({self.form}): the {which} policy"

    def _tables(self) -> list[TextTable]:
        policy = [(name, number(value)) for name, value in self.policy.items()]
        terms = [(words(name), number(value, 11)) for name, value in self.terms.items()]
        total = ("profit" if self._case.model.maximises else "total", number(self.value, 11))
        beside = [(words(name), number(value)) for name, value in self.figures.items()]
        tables = [
            TextTable("", ("decision", "value"), policy),
            TextTable("", ("term", self._case.model.value_name), [*terms, total]),
            TextTable("", ("also", "value"), beside),
        ]
        return [table for table in tables if table.rows]

    def _remarks(self) -> list[str]:
        return [f"{words(name).capitalize()}: {_listed(note)}" for name, note in self.notes.items()]


def _listed(note: Any) -> str:
    return (", ".join(map(str, note)) or "none") if isinstance(note, list) else str(note)
