"""The command line of `lotsim new`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lotsim.outputs.delivery import printing
from lotsim.outputs.terminal import printable


def command(
    name: Annotated[
        str, Argument(metavar="NAME", help="A model, an example, audit, or your file's name.")
    ],
    template: Annotated[
        str | None, Option("--from", metavar="NAME", help="The model or example to start from.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.toml.")
    ] = None,
    scenario: Annotated[
        bool, Option("--scenario", help="Write a model as the scenario that simulates it.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a commented starter file."""
    from lotsim.commands.new.function import new

    path = new(name, template=template, output=output, scenario=scenario, force=force)
    with printing():
        print(f"Wrote {printable(str(path))}")
