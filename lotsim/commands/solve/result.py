"""A policy and its value, term by term."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from analytic import ModelError
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, number, numbers, readings_table, words
from validation.own.solution import solved_with_grounds
from validation.system import CLAIMED, Case
from validation.verdicts import NEGLIGIBLE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Solution(Outcome):
    """A policy and its value. `figures` and `notes` are what the model reports beside it.

    It is `optimal` if it was solved for, and not given. It is `certain` if it is known to be the
    optimum, and otherwise only the best found; `grounds` says why. No policy in the ranges is
    better by more than `gap`, which is None if no bound is known.

    For a model of your own, `edges` lists the limits that the optimum lies on, and `claimed` has
    the file's stated optimum, with its value and what that loses.
    """

    def __init__(self, case: Case) -> None:
        self.optimal = case.policy is None
        case, grounds = solved_with_grounds(case)
        self._case = case
        self.certain = bool(grounds and grounds.certain)
        self.grounds = grounds.reason if grounds else None
        self.gap = grounds.gap if grounds and grounds.gap < math.inf else None
        self._evaluation = evaluation = case.evaluate()
        self.model, self.form = case.model.name, case.form
        self.policy = case.decisions()
        self.value, self.terms = evaluation.value, evaluation.terms
        self.figures, self.notes = evaluation.figures, evaluation.notes
        is_searched = self.optimal and case.method != CLAIMED
        self._edges = case.system.edges(case) if is_searched else []
        self.edges = [each.text for each in self._edges]
        self.claimed: dict[str, Any] | None = None
        self._doubts = [
            f"{each.text}, so a better policy may lie beyond it; widen the range"
            for each in self._edges
            if each.binds
        ]
        if is_searched and CLAIMED in case.model.form(case.form).solvers:
            self._compare_claim()

    def _compare_claim(self) -> None:
        try:
            case = replace(self._case, policy=None, method=CLAIMED).solved()
            value = case.evaluate().value
        except (ModelError, ValidationError) as error:
            reason = error if isinstance(error, ModelError) else "a count is too small"
            self._doubts.append(f"the stated optimum is no possible policy: {reason}")
            return
        loss = (self.value - value) * (1 if case.model.maximises else -1)
        share = loss / abs(self.value) if self.value else 0.0
        self.claimed = {
            "policy": case.decisions(),
            "value": value,
            "loss": loss,
            "share": share,
        }
        if share > NEGLIGIBLE:
            self._doubts.append(f"by the formula, the stated optimum loses {100 * share:.3g}%")
        elif share < -NEGLIGIBLE:
            self._doubts.append("the stated optimum is better than any found; widen the ranges")

    @property
    def warnings(self) -> list[str]:
        """Doubts about the policy, a known error of the form, and a stated optimum that loses."""
        erratum = self._case.model.form(self.form).erratum
        known = [f"the form '{self.form}' has a known error. {erratum}"] if erratum else []
        return [*self._evaluation.warnings, *known, *self._doubts]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = ("model", "form", "optimal", "certain", "grounds", "gap", "policy", "value", "terms")
        rest = ("figures", "notes", "edges", "claimed", "warnings")
        found = {key: getattr(self, key) for key in (*keys, *rest)}
        return found | {"read_as": self._case.readings}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each decision, term and figure, and one for the value."""
        import pandas as pd

        groups = {
            "policy": self._case.policy_values(),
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
        if self._case.method == CLAIMED or not self.optimal:
            which = "the stated policy" if self._case.method == CLAIMED else "the given policy"
        elif not self.certain:
            which = "the best policy found"
        elif any(each.binds for each in self._edges):
            which = "the optimal policy within the ranges"
        else:
            which = "the optimal policy"
        return f"{self._case.title}: {which}"

    def _tables(self) -> list[TextTable]:
        policy = [(name, numbers(value)) for name, value in self.policy.items()]
        terms = [(words(name), number(value)) for name, value in self.terms.items()]
        total = ("profit" if self._case.model.maximises else "total", number(self.value))
        beside = [(words(name), number(value)) for name, value in self.figures.items()]
        tables = [
            TextTable("", ("decision", "value"), policy),
            TextTable("", ("term", self._case.model.value_name), [*terms, total]),
            TextTable("", ("also", "value"), beside),
            *self._claim_table(),
            *readings_table(self._case.readings),
        ]
        return [table for table in tables if table.rows]

    def _claim_table(self) -> list[TextTable]:
        if self.claimed is None:
            return []
        pairs = {key: (each, self.claimed["policy"][key]) for key, each in self.policy.items()}
        pairs[self._case.model.value_name] = self.value, self.claimed["value"]
        rows = [(name, *map(numbers, pair)) for name, pair in pairs.items()]
        return [TextTable("", ("optimum", "found", "stated"), rows)]

    def _remarks(self) -> list[str]:
        is_own = self._case.system.is_own
        notes = [
            f"{name if is_own else words(name).capitalize()}: {_listed(e)}"
            for name, e in self.notes.items()
        ]
        if self.edges:
            which = "optimum" if self.certain else "policy"
            notes.append(f"The {which} lies on an edge: {'; '.join(self.edges)}.")
        if self.grounds and not self.certain:
            notes.append(f"It may not be the optimum: {self.grounds}.")
        if self.gap and not self.certain:
            share = f" ({100 * self.gap / abs(self.value):.2g}%)" if self.value else ""
            notes.append(f"No policy is better by more than {number(self.gap, 3)}{share}.")
        return notes


def _listed(note: Any) -> str:
    if isinstance(note, float) or (note and isinstance(note, list) and isinstance(note[0], float)):
        return numbers(note)
    return (", ".join(map(str, note)) or "none") if isinstance(note, list) else str(note)
