"""Delivering a command's result: to the terminal and to files, with an exit status."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.errors import ExitStatus, InputError
from lotsim.outputs.files import check_writable, write_text

if TYPE_CHECKING:
    from lotsim.outputs.outcome import Outcome

FIGURE_TYPES = (".png", ".svg", ".pdf")
_EXPORTS = {".tex": "to_latex", ".md": "to_markdown", ".html": "to_html"}


def tell(kind: str, message: object) -> None:
    """Print a line such as "warning: ..." to standard error."""
    from lotsim.outputs.terminal import printable

    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


@contextmanager
def printing() -> Iterator[None]:
    """A reader that leaves early, as `head` does, changes nothing: not even the exit status."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(
                f"standard output: cannot be written ({error.strerror}); send it elsewhere"
            ) from None


@dataclass(frozen=True)
class Output:
    """Where a result goes. Made before the work, so that a bad path costs no time."""

    json: bool = False
    csv: Path | None = None
    plot: Path | None = None
    export: Path | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if self.plot and self.plot.suffix.lower() not in FIGURE_TYPES:
            raise InputError(f"{self.plot}: not a type of figure; end it in .png, .svg or .pdf")
        if self.export and self.export.suffix.lower() not in _EXPORTS:
            raise InputError(f"{self.export}: not a type of export; end it in .tex, .md or .html")
        for path in (self.csv, self.plot, self.export):
            if path:
                check_writable(path)

    def deliver(self, outcome: "Outcome", draw: Callable[[], Any] | None = None) -> None:
        """Write and print the result, and exit with the status of its verdict, if that has one."""
        from lotsim.outputs.terminal import console

        for warning in outcome.warnings:
            tell("warning", warning)
        if self.csv:
            outcome.to_csv(self.csv)
        if self.export:
            write_text(self.export, getattr(outcome, _EXPORTS[self.export.suffix.lower()])())
        if self.plot:
            from lotsim.outputs.style import save

            save(draw or outcome.plot, self.plot)  # type: ignore[attr-defined]
        with printing():
            if self.json:
                print(outcome.to_json())
            else:
                screen = console()
                if screen.is_terminal:
                    screen.print(outcome, crop=False)
                else:
                    print(outcome)
        verdict = getattr(outcome, "verdict", None)
        if verdict == "differs":
            sys.exit(ExitStatus.DIFFERS)
        if self.strict and verdict != "agrees":
            sys.exit(ExitStatus.INCONCLUSIVE)
