"""The command line of `lotsim validate`."""

from typing import Annotated, Any

from typer import Argument

from lotsim.commands.flags import CHANGES, RUN_OPTIONS, VERDICT_OUTPUTS, with_flags
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar


@with_flags(*CHANGES, "method", "tolerance", *RUN_OPTIONS, *VERDICT_OUTPUTS)
def command(
    model: Annotated[
        str | None, Argument(metavar="[MODEL]", help="A model file or name. Default: all models.")
    ] = None,
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Simulate a policy and compare it with the formula, term by term."""
    from lotsim.commands.validate.function import validate

    with progress_bar("Validating") as progress:
        outcome = validate(model, **keywords, progress=progress)
    output.deliver(outcome)
