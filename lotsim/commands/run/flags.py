"""The command line of `lotsim run`."""

from functools import partial
from typing import Annotated, Any

from lotsim.commands.flags import (
    CHANGES,
    OUTPUTS,
    RUN_OPTIONS,
    File,
    chosen_figure,
    figure_flag,
    with_flags,
)
from lotsim.outputs.delivery import Output
from lotsim.outputs.terminal import progress_bar

_FIGURES = ("network", "levels", "cash-flows", "cumulative-npv")


@with_flags(*CHANGES, "precision", "budget", "describe", *RUN_OPTIONS, *OUTPUTS)
def command(
    file: File,
    figure: Annotated[str | None, figure_flag(_FIGURES)] = None,
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Simulate a scenario or a model."""
    from lotsim.commands.run.function import run

    describe = keywords.pop("describe")
    draw = chosen_figure(figure, _FIGURES, output)
    with progress_bar("Simulating") as progress:
        outcome = run(file, **keywords, progress=progress)
    if describe:
        from lotsim.inputs.description import description_of_run

        changes = (keywords[key] for key in ("overrides", "policy", "seed"))
        outcome._description = description_of_run(file, outcome.scenario, *changes)
    given = {key: keywords[key] for key in CHANGES}
    if figure != "network":
        given["seed"] = keywords["seed"]
    output.deliver(outcome, partial(draw, file, **given) if draw else None)
