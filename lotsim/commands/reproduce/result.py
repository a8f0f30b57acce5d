"""A paper's printed results and ours, with their statuses."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from lotsim.commands.reproduce.sections import MARKS, sections_of
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable
from validation.papers.figure import Figure, Status

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Reproduction(Outcome):
    """`figures` lists by model what each paper prints or states, and `counts` gives their number
    by status. `studies` lists our own, which are not counted.

    `model` is the one that was asked for, or None for all.
    """

    def __init__(
        self,
        model: str | None,
        figures: Mapping[str, Sequence[Figure]],
        warnings: Sequence[str] = (),
    ) -> None:
        self.model, self._warnings = model, warnings
        self.figures = {k: [e for e in each if not e.is_own] for k, each in figures.items()}
        self.studies = {k: [e for e in each if e.is_own] for k, each in figures.items()}
        self._sections = [each for name in figures for each in sections_of(name, figures[name])]
        self._sections.sort(key=lambda each: each.is_own)
        self._counted = [each for each in self._sections if not each.is_own]
        self.counts = _by_status(sum((each.counts for each in self._counted), Counter()))

    @property
    def warnings(self) -> list[str]:
        """That a file's own values were not used, or that it has no printed results."""
        return list(self._warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the counts, in all and by section, and every result."""
        return {
            "model": self.model,
            "counts": self.counts,
            "sections": [
                {"model": each.model, "section": each.title, "counts": _by_status(each.counts)}
                for each in self._counted
            ],
            "figures": _records(self.figures),
            "studies": _records(self.studies),
            "warnings": self.warnings,
        }

    def to_frame(self) -> "pd.DataFrame":
        """What `--csv` writes: a row for each printed result, and then for each of our own."""
        import pandas as pd

        return pd.DataFrame([*_records(self.figures), *_records(self.studies)])

    def plot(self, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Each section's results by status; for one paper, also their gaps and its curves.

        Args:
            ax: The Matplotlib axes to draw on, one for each panel. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.reproduce.figure import plot_paper, plot_papers

        return plot_paper(self._sections, ax) if self.model else plot_papers(self._counted, ax)

    def _notes(self) -> dict[str, int]:
        causes = (figure.cause for each in self._sections for figure in each.figures)
        return {cause: place for place, cause in enumerate(dict.fromkeys(filter(None, causes)), 1)}

    def _headline(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items() if count)
        subject = self.model or f"{len(self.figures)} papers"
        return f"{subject}: {sum(self.counts.values())} results; {counts}"

    def _tables(self) -> list[TextTable]:
        if self.model:
            notes = self._notes()
            return [each.table(notes) for each in self._sections]
        tables = []
        for model in self.figures:
            rows = [
                (each.title, *(str(each.counts[status] or "") for status in Status))
                for each in self._counted
                if each.model == model
            ]
            tables.append(TextTable(model, ("section", *Status), rows))
        return tables

    def _remarks(self) -> list[str]:
        if not self.model:
            count = sum(map(len, self.studies.values()))
            return [
                f"Our own studies give {count} more, which are not counted.",
                "`lotsim reproduce MODEL` shows them and every result, with the causes.",
            ]
        marked = {status for each in self._sections if each.grid() for status in each.counts}
        key = [f"{mark} {status}" for status, mark in MARKS.items() if mark and status in marked]
        legend = [f"Marks on our numbers: {'; '.join(key)}."] if key else []
        return legend + [f"[{place}] {cause}" for cause, place in self._notes().items()]


def _records(papers: Mapping[str, Sequence[Figure]]) -> list[dict[str, Any]]:
    return [
        {"model": model, **asdict(figure), "status": str(figure.status)}
        for model, figures in papers.items()
        for figure in figures
    ]


def _by_status(counts: Counter[Status]) -> dict[str, int]:
    return {str(status): counts[status] for status in Status}
