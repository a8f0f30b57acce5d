"""The command line of `lotsim audit`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

from typer import Argument, Option

from lotsim.commands.flags import RUN_OPTIONS, VERDICT_OUTPUTS, with_flags
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar


@with_flags(
    "vary", "overrides", "form", "budget", "tolerance", "describe", *RUN_OPTIONS, *VERDICT_OUTPUTS
)
def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="A model; or an audit file in Python, which is run.")
    ],
    points: Annotated[
        int | None, Option("--points", metavar="N", help="Default: 200, or 16 if random.")
    ] = None,
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Test a formula of your own, or a model's form, over ranges of its parameters."""
    from lotsim.commands.audit.function import audit

    ranges, describe = keywords.pop("vary"), keywords.pop("describe")
    # What the user's code prints must not spoil the result.
    with redirect_stdout(sys.stderr), progress_bar("Auditing") as progress:
        outcome = audit(file, ranges=ranges, points=points, **keywords, progress=progress)
        outcome.regret  # noqa: B018
        if describe or output.json:
            outcome._description = outcome.system
    output.deliver(outcome)
