"""The command line of `lotsim solve`."""

from functools import partial
from typing import Annotated, Any

from lotsim.commands.flags import CHANGES, OUTPUTS, Model, chosen_figure, figure_flag, with_flags
from lotsim.outputs.delivery import Output

_FIGURES = ("cost-curve", "cost-surface")


@with_flags(*CHANGES, "method", *OUTPUTS)
def command(
    model: Model,
    figure: Annotated[str | None, figure_flag(_FIGURES)] = None,
    *,
    output: Output,
    **keywords: Any,
) -> None:
    """Find a model's optimal policy, or value a given one."""
    from lotsim.commands.solve.function import solve

    draw = chosen_figure(figure, _FIGURES, output)
    outcome = solve(model, **keywords)
    if keywords.pop("method"):
        keywords["policy"] = outcome.policy
    output.deliver(outcome, partial(draw, model, **keywords) if draw else None)
