"""The command line of `lotsim models`."""

from lotsim.commands.flags import TABLES, with_flags
from lotsim.outputs.delivery import Output


@with_flags(*TABLES)
def command(output: Output) -> None:
    """List the built-in models and example scenarios."""
    from lotsim.commands.models.function import models

    output.deliver(models())
