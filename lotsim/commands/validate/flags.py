"""The command line of `lotsim validate`."""

from typing import Annotated, Any

from typer import Argument

from lotsim.commands.flags import CHANGES, RUN_OPTIONS, VERDICT_OUTPUTS, with_flags
from lotsim.errors import InputError
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar


@with_flags(*CHANGES, "method", "tolerance", "describe", *RUN_OPTIONS, *VERDICT_OUTPUTS)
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

    describe = keywords.pop("describe")
    if describe and model is None:
        raise InputError("--describe: it applies to one model; name it")
    with progress_bar("Validating") as progress:
        outcome = validate(model, **keywords, progress=progress)
    if describe and model is not None:
        from lotsim.commands.validate.result import Validation
        from lotsim.inputs.description import description_of_case

        assert isinstance(outcome, Validation)
        outcome._description = description_of_case(model, outcome._case, keywords["seed"])
    output.deliver(outcome)
