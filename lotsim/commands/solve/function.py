"""The function `lotsim.solve`."""

from lotsim.commands.solve.result import Solution
from lotsim.docstrings import with_shared_parameters
from lotsim.inputs.messages import as_input_error, raise_on_overflow
from lotsim.inputs.sources import Changes, Source, case_from, read


@with_shared_parameters
def solve(
    model: Source,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    method: str | None = None,
) -> Solution:
    """Find a model's optimal policy by its formula, or value a given policy. Nothing is simulated.

    Returns:
        A `Solution`, with the policy, its value and the terms of that value.

    Raises:
        InputError: If the input is not a valid model, or the policy is not feasible.

    Examples:
        >>> import lotsim
        >>> given = {"demand_rate": 1000, "order_cost": 50, "holding_cost": 2.5}
        >>> lotsim.solve("eoq", overrides=given).policy
        {'lot_size': 200.0}
    """
    document = read(model)
    with as_input_error(document.label), raise_on_overflow():
        return Solution(case_from(document, overrides, policy, form, method))
