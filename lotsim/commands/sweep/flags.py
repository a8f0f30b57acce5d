"""The command line of `lotsim sweep`."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from lotsim.commands.flags import (
    CHANGES,
    RUN_OPTIONS,
    VERDICT_OUTPUTS,
    Model,
    WaryParser,
    with_flags,
)
from lotsim.errors import InputError
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar

_SAMPLES = "256"


class Parser(WaryParser):
    """Typer has no flag whose value is optional, so a bare `--sobol` is given its default here."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as usual, once each `--sobol` has a number after it."""
        filled = []
        for argument, following in zip(args, [*args[1:], ""], strict=False):
            filled.append(argument)
            if argument == "--sobol" and not re.fullmatch(r"-?[\d.,]+", following):
                filled.append(_SAMPLES)
        return super().parse_args(ctx, filled)


@with_flags("vary", *CHANGES, "method", "tolerance", *RUN_OPTIONS, *VERDICT_OUTPUTS)
def command(
    model: Model,
    tornado: Annotated[
        bool, Option("--tornado", help="Vary one key at a time. The default with no --vary.")
    ] = False,
    table: Annotated[
        Path | None, Option("--table", metavar="FILE", help="CSV, TSV or Excel; an instance a row.")
    ] = None,
    sheet: Annotated[
        str | None,
        Option(
            "--sheet", metavar="NAME", help="The table's sheet. Default: the first with numbers."
        ),
    ] = None,
    decimal: Annotated[
        str | None, Option("--decimal", metavar="MARK", help="The table's: point or comma.")
    ] = None,
    encoding: Annotated[
        str | None, Option("--encoding", metavar="NAME", help="The table's, such as cp1254.")
    ] = None,
    sobol: Annotated[
        int | None,
        Option("--sobol", metavar="[N]", help=f"Sobol indices from N samples ({_SAMPLES})."),
    ] = None,
    against: Annotated[
        str | None,
        Option("--against", metavar="FORM", help="What the policy loses if this form is true."),
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Confirm each point by simulation.")
    ] = False,
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Solve a model again while its parameters vary; by default, each by 40% either way."""
    from lotsim.commands.sweep.function import sweep

    if output.strict and not simulate:
        raise InputError("--strict does nothing without --simulate; add that, or drop it")
    if table and output.csv and table.resolve() == output.csv.resolve():
        raise InputError(f"{output.csv}: --csv would replace the --table; give it another name")
    keywords |= {"table": table, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    with progress_bar("Sweeping") as progress:
        outcome = sweep(
            model,
            tornado=tornado,
            sobol=sobol,
            against=against,
            simulate=simulate,
            progress=progress,
            **keywords,
        )
    output.deliver(outcome)
