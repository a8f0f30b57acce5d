"""What the result of every command can do."""

import io
import json
import math
import os
import sys
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.outputs.encoding import encoding_of, fitted
from lotsim.outputs.files import write_text
from lotsim.outputs.tables import TextTable

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Group

    from validation.description.system import Description


class Outcome(ABC):
    """A result: printable, and available as a dictionary, a data frame and a figure."""

    _description: "Description | None" = None
    """The system read back, if that is to be printed too."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """What `--csv` writes."""

    @abstractmethod
    def _headline(self) -> str: ...

    @abstractmethod
    def _tables(self) -> list[TextTable]: ...

    def _remarks(self) -> list[str]:
        return []

    def _all_remarks(self) -> list[str]:
        if self._description is None:
            return self._remarks()
        remarks = self._remarks()
        gap = [""] if remarks else []
        return [
            *remarks,
            *gap,
            "This is the system that was simulated.",
            *self._description.lines(),
        ]

    @property
    def warnings(self) -> list[str]:
        """Reasons to read the result with care."""
        return []

    def to_json(self) -> str:
        """Strict JSON: a number that is undefined or infinite is null."""
        system = {"system": self._description.to_dict()} if self._description else {}
        return json.dumps(_strict(self.to_dict() | system), indent=2, allow_nan=False)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame` as a CSV file, whole or not at all.

        Args:
            path: The file to write or replace.

        Raises:
            InputError: If it cannot be written.
        """
        frame = self.to_frame().map(_inert).rename(columns=_inert)
        write_text(Path(path), frame.to_csv(index=False))

    def to_latex(self) -> str:
        """The printed tables, as a fragment for a paper."""
        from lotsim.outputs.markup import as_latex

        return as_latex(self._headline(), self._tables(), self._all_remarks())

    def to_markdown(self) -> str:
        """The printed tables, as Markdown."""
        from lotsim.outputs.markup import as_markdown

        return as_markdown(self._headline(), self._tables(), self._all_remarks())

    def to_html(self) -> str:
        """The printed tables, as a whole page."""
        from lotsim.outputs.markup import as_page

        return as_page(self._headline(), self._tables(), self._all_remarks())

    def _repr_html_(self) -> str:
        from lotsim.outputs.markup import as_html

        # A notebook has no standard error for the warnings to go to.
        warnings = [f"Warning: {each}" for each in self.warnings]
        return as_html(self._headline(), self._tables(), [*self._all_remarks(), *warnings])

    def __rich__(self) -> "Group":
        from lotsim.outputs.terminal import layout

        return layout(self._headline(), self._tables(), self._all_remarks())

    def __str__(self) -> str:
        from rich.console import Console

        text = io.StringIO()
        Console(file=text, width=120, color_system=None, force_jupyter=False).print(
            self, crop=False
        )
        return _for_stdout("\n".join(line.rstrip() for line in text.getvalue().splitlines()))

    def __repr__(self) -> str:
        return _for_stdout(f"<{type(self).__name__}: {self._headline()}>")


def _for_stdout(text: str) -> str:
    """What `print` is given must be text that it can write."""
    return fitted(text, encoding_of(sys.stdout))


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
