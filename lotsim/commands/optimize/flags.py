"""The command line of `lotsim optimize`."""

from typing import Any

from lotsim.commands.flags import CHANGES, OUTPUTS, RUN_OPTIONS, File, with_flags
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar


@with_flags(
    "vary", "fill_rate", "horizon_ends", *CHANGES, "budget", "precision", *RUN_OPTIONS, *OUTPUTS
)
def command(file: File, *, output: Output, **keywords: Any) -> None:
    """Search for the best policy by simulation."""
    from lotsim.commands.optimize.function import optimize

    with progress_bar("Searching") as progress:
        outcome = optimize(file, **keywords, progress=progress)
    output.deliver(outcome)
