"""The list of built-in models and example scenarios."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable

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


class Catalogue(Outcome):
    """`models` describes each model, and `examples` maps each scenario's name to its title."""

    def __init__(self, models: list[ModelEntry], examples: dict[str, str]) -> None:
        self.models, self.examples = models, examples

    def to_dict(self) -> dict[str, Any]:
        examples = [{"name": name, "summary": title} for name, title in self.examples.items()]
        return {"models": list(map(asdict, self.models)), "examples": examples}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [("model", each.name, each.summary, " ".join(each.forms)) for each in self.models]
        rows += [("example", name, title, "") for name, title in self.examples.items()]
        return pd.DataFrame(rows, columns=["kind", "name", "summary", "forms"])

    def _headline(self) -> str:
        return "Built-in models and example scenarios"

    def _tables(self) -> list[TextTable]:
        rows = [(each.name, each.summary, ", ".join(each.forms)) for each in self.models]
        return [
            TextTable("", ("model", "system", "forms, the default first"), rows, labels=3),
            TextTable("", ("example", "holds"), list(self.examples.items()), labels=2),
        ]

    def _remarks(self) -> list[str]:
        return ["Use a name in place of a file, or get a file to edit with `lotsim new NAME`."]
