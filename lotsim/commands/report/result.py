"""A report: its findings, each section's result, and its page."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import tomli_w

from lotsim.commands.report.page import picture, render, versions
from lotsim.commands.report.request import SAVED_AS, Request
from lotsim.commands.report.sections import Section
from lotsim.commands.run.result import Run
from lotsim.commands.solve.result import Solution
from lotsim.errors import InputError
from lotsim.inputs.files import read_text
from lotsim.inputs.sources import Document
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable
from validation.verdicts import worst

if TYPE_CHECKING:
    import pandas as pd

_JUDGING = ("audit", "validation")


class Report(Outcome):
    """`results` holds each section's own result, and `missing` the reason for any that has none.

    `verdict` is the worse of the validation's and the audit's, or None with neither. `findings`
    are the page's opening words.
    """

    def __init__(self, request: Request, document: Document, sections: Sequence[Section]) -> None:
        self._request, self._sections, self._input = request, sections, _as_toml(document)
        self._pictures = {each.title: list(map(picture, each.drawings)) for each in sections}
        self.results = {each.key: each.outcome for each in sections if each.outcome}
        self.missing = {each.key: each.missing for each in sections if each.missing}
        judged = [self.results[key] for key in _JUDGING if key in self.results]
        self.verdict = worst(each.verdict for each in judged) if judged else None  # type: ignore[attr-defined]
        leading = sorted(sections, key=lambda each: (not each.missing, each.key not in _JUDGING))
        self.findings = [finding for each in leading for finding in each.findings]
        self.command = request.command() if request.is_named or self._input else None
        self.name = document.label
        self._title = document.data.get("name") if document.is_own_model else None
        solution, run = self.results.get("policy"), self.results.get("simulation")
        if isinstance(solution, Solution):
            self.name = solution._case.title
        elif isinstance(run, Run):
            self.name = run.scenario.name

    @property
    def warnings(self) -> list[str]:
        """Those of every section, once each, and what had to be left out."""
        found = [warning for each in self._sections for warning in each.warnings]
        found += [f"the report has no {key} section: {why}" for key, why in self.missing.items()]
        pictures = (each for group in self._pictures.values() for each in group)
        found += [f"a figure is left out: {each.missing}" for each in pictures if each.missing]
        return list(dict.fromkeys(found))

    def to_html(self) -> str:
        """The whole page."""
        return render(
            report=self,
            title=self._title or self.name,
            request=self._request,
            sections=list(self._without_repeats()),
            pictures=self._pictures,
            input_text=self._input,
            saved_as=SAVED_AS,
            versions=versions(),
        )

    def _without_repeats(self) -> Iterator[Section]:
        """The sections, with each warning only where the page first gives it."""
        said = " ".join(each.detail for each in self.findings)
        for section in self._sections:
            new = [each for each in section.warnings if each.rstrip(".") not in said]
            said += " ".join(new)
            yield replace(section, warnings=new)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, with each section's own dictionary under `results`."""
        keys = ("name", "verdict", "command", "missing", "warnings")
        described = [each.description for each in self._sections if each.description]
        return {
            **{key: getattr(self, key) for key in keys},
            "seed": self._request.settings.seed,
            "versions": versions(),
            "system": described[0].to_dict() if described else None,
            "findings": list(map(asdict, self.findings)),
            "results": {key: each.to_dict() for key, each in self.results.items()},
        }

    def to_frame(self) -> "pd.DataFrame":
        """Every section's rows, with a column that names the section."""
        import pandas as pd

        frames = {key: each.to_frame() for key, each in self.results.items()}
        return pd.concat(frames, names=["section"]).reset_index("section").reset_index(drop=True)

    def plot(self, ax: Any = None) -> Any:
        """The figure of the validation, or of a scenario's simulation.

        Args:
            ax: The Matplotlib axes to draw on, one for each panel. By default, new ones.

        Returns:
            The axes that were drawn on.
        """
        for key in ("validation", "simulation", "policy"):
            if key in self.results:
                return self.results[key].plot(ax)  # type: ignore[attr-defined]
        raise InputError(f"{self.name}: the report has nothing to draw")

    def to_latex(self) -> str:
        """The findings, and then every section's tables."""
        return "\n".join([super().to_latex(), *(r.to_latex() for r in self.results.values())])

    def to_markdown(self) -> str:
        """The findings, and then every section's tables."""
        return "\n".join([super().to_markdown(), *(r.to_markdown() for r in self.results.values())])

    def _headline(self) -> str:
        return self.name

    def _tables(self) -> list[TextTable]:
        return []

    def _remarks(self) -> list[str]:
        return "\n\n".join(f"{each.lead}\n{each.detail}".strip() for each in self.findings).split(
            "\n"
        )


def _as_toml(document: Document) -> str | None:
    if document.code:
        return read_text(document.code)
    try:
        return tomli_w.dumps(document.data)
    except TypeError:
        return None
