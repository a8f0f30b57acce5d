"""The command line of `lotsim reproduce`."""

from typing import Annotated

from typer import Argument

from lotsim.commands.flags import OUTPUTS, with_flags
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar


@with_flags(*OUTPUTS)
def command(
    model: Annotated[
        str | None, Argument(metavar="[MODEL]", help="A model with a paper. Default: all of them.")
    ] = None,
    *,
    output: Output,
) -> None:
    """Set a paper's printed results beside ours."""
    from lotsim.commands.reproduce.function import reproduce

    with progress_bar("Reproducing") as progress:
        outcome = reproduce(model, progress=progress)
    output.deliver(outcome)
