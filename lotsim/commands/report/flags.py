"""The command line of `lotsim report`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from lotsim.commands.flags import (
    CHANGES,
    RUN_OPTIONS,
    SERVICE,
    VERDICT_OUTPUTS,
    File,
    with_flags,
)
from lotsim.outputs.delivery import Output, tell
from lotsim.outputs.terminal import progress_bar


@with_flags(
    *SERVICE, "horizon_ends", *CHANGES, "method", "tolerance", *RUN_OPTIONS, *VERDICT_OUTPUTS
)
def command(
    file: File,
    page: Annotated[
        Path, Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ] = Path("report.html"),
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Write one page: the verdict, the policy, its validation, sensitivity and stress test."""
    import matplotlib as mpl

    from lotsim.commands.report.function import report

    mpl.use("Agg")  # No window is wanted.
    with progress_bar("Reporting") as progress:
        outcome = report(file, page, **keywords, progress=progress)
    tell("wrote", page)
    output.deliver(outcome)
