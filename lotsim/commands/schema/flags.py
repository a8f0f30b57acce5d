"""The command line of `lotsim schema`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from lotsim.outputs.delivery import printing
from lotsim.outputs.files import write_text
from lotsim.outputs.terminal import printable


def command(
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """Print a JSON Schema, with which an editor can complete and check a scenario file."""
    from lotsim.commands.schema.function import schema

    text = json.dumps(schema(), indent=2, allow_nan=False)
    if output:
        write_text(output, text + "\n")
    with printing():
        print(f"Wrote {printable(str(output))}" if output else text)
