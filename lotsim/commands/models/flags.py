"""The command line of `lotsim models`."""

from typing import Annotated

from typer import Argument

from lotsim.commands.flags import TABLES, with_flags
from lotsim.outputs.delivery import Output


@with_flags(*TABLES)
def command(
    word: Annotated[
        str | None, Argument(metavar="[WORD]", help="A model's name, or words to search for.")
    ] = None,
    *,
    output: Output,
) -> None:
    """List the built-in models and example scenarios, search them, or show one model."""
    from lotsim.commands.models.function import models

    output.deliver(models(word))
