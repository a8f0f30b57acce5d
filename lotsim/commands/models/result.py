"""The list of built-in models and example scenarios."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from lotsim.commands.models.description import formulas_of, symbols_of
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable
from validation.system import System
from validation.systems.registry import THEMES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ModelEntry:
    """`forms` maps each form, the default first, to its solvers."""

    name: str
    summary: str
    source: str
    policy: list[str]
    forms: dict[str, list[str]]
    theme: str = ""


class Catalogue(Outcome):
    """`models` describes each model, and `examples` maps each scenario's name to its title."""

    def __init__(
        self,
        models: list[ModelEntry],
        examples: dict[str, str],
        shown: System[Any, Any] | None = None,
    ) -> None:
        self.models, self.examples, self._shown = models, examples, shown

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A model that is shown alone also has its example and formulas."""
        examples = [{"name": name, "summary": title} for name, title in self.examples.items()]
        found: dict[str, Any] = {"models": list(map(asdict, self.models)), "examples": examples}
        if self._shown:
            found["models"][0]["example"] = dict(self._shown.model.example)
            found["models"][0]["formulas"] = {
                form: {line.key: str(line.tree) for line in formulas.lines}
                for form, formulas in self._shown.formulas.items()
            }
        return found

    def to_frame(self) -> "pd.DataFrame":
        """What `--csv` writes: a row for each model and for each example."""
        import pandas as pd

        rows = [("model", each.name, each.summary, " ".join(each.forms)) for each in self.models]
        rows += [("example", name, title, "") for name, title in self.examples.items()]
        return pd.DataFrame(rows, columns=["kind", "name", "summary", "forms"])

    def _headline(self) -> str:
        if self._shown:
            return f"{self._shown.model.name}: {self._shown.model.summary}"
        return "Built-in models and example scenarios"

    def _tables(self) -> list[TextTable]:
        if self._shown:
            return [*symbols_of(self._shown), *formulas_of(self._shown)]
        # Names are padded alike, so that the themes' tables line up.
        names = [*(each.name for each in self.models), *self.examples]
        width = max(map(len, names))
        tables = []
        for theme in THEMES:
            rows = [(e.name.ljust(width), _with_forms(e)) for e in self.models if e.theme == theme]
            tables.append(TextTable(theme, ("model", "system"), rows, labels=2))
        rows = [(name.ljust(width), title) for name, title in self.examples.items()]
        tables.append(TextTable("Examples", ("file", "holds"), rows, labels=2))
        return [each for each in tables if each.rows]

    def _remarks(self) -> list[str]:
        if not self._shown:
            return [
                "Use a name in place of a file. `lotsim models NAME` shows a model, and "
                "`lotsim new NAME` copies one."
            ]
        model = self._shown.model
        page = "" if self._shown.formulas else f"Its formulas are in docs/models/{model.name}.md. "
        copy = f"`lotsim new mine --from {model.name}` gives a file to edit."
        return [f"Source: {model.source.rstrip('.')}.", page + copy]


def _with_forms(entry: ModelEntry) -> str:
    if len(entry.forms) > 1:
        return f"{entry.summary} (forms: {', '.join(entry.forms)})"
    return entry.summary
