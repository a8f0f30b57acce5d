"""The EPQ over a finite horizon, with inflation and investment in the production rate.

>>> parameters = Parameters(**MODEL.example)
>>> policy = MODEL.solve(parameters)
>>> round(policy.lot_size, 2), policy.investment
(100.01, 0.1)
>>> result = MODEL.evaluate(parameters, policy)
>>> round(result.value, 4), result.notes["runs"]
(38353.0301, 10)
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from analytic.capacity.grid import grid_search
from analytic.capacity.inputs import Parameters, Policy, check, schedule
from analytic.capacity.optimum import best_exact, best_fractional
from analytic.capacity.values import Usage, exact, fractional, priced
from analytic.model import Claim, Form, Model

__all__ = ["MODEL", "Parameters", "Policy"]


def _terms(
    usage: Callable[[Parameters, float, float], Usage], parameters: Parameters, policy: Policy
) -> dict[str, float]:
    used = usage(parameters, policy.lot_size, policy.investment)
    return priced(parameters, used, policy.investment)


def _without_holding(function: Callable[..., Any], parameters: Parameters, *rest: Any) -> Any:
    return function(parameters.model_copy(update={"holding_cost": 0.0}), *rest)


def _notes(parameters: Parameters, policy: Policy) -> dict[str, Any]:
    return {"runs": schedule(parameters, policy.lot_size).earlier + 1}


def _doubt(parameters: Parameters, method: str) -> str | None:
    return "the method 'grid' can miss a narrow dip" if method == "grid" else None


_EXACT: Form[Parameters, Policy] = Form(
    summary="Whole cycles, then a shorter one that ends at the horizon",
    terms=partial(_terms, exact),
    solvers={"search": best_exact, "grid": partial(grid_search, exact)},
    doubt=_doubt,
)
_FRACTIONAL: Form[Parameters, Policy] = Form(
    summary="The paper's geometric sum, which allows a fractional number of cycles",
    terms=partial(_terms, fractional),
    solvers={"search": best_fractional, "grid": partial(grid_search, fractional)},
    doubt=_doubt,
    claims=dict.fromkeys(("setup", "production", "holding"), Claim.APPROXIMATION),
)
_PUBLISHED = replace(
    _FRACTIONAL,
    summary="The geometric sum with no holding cost, which gives the paper's Table 2",
    terms=partial(_without_holding, _FRACTIONAL.terms),
    solvers={name: partial(_without_holding, solve) for name, solve in _FRACTIONAL.solvers.items()},
    claims=dict.fromkeys(("setup", "production"), Claim.APPROXIMATION),
    erratum="The term holding is zero. The cost printed in Table 2 matches setup, production and "
    "investment alone; the forms 'exact' and 'fractional' charge for holding too.",
)

MODEL: Model[Parameters, Policy] = Model(
    name="capacity",
    summary="EPQ over a finite horizon, with inflation and investment in the production rate",
    source="H. Mokhtari and A. Fallahi, on an EPQ model with inflation, time value of money and "
    "investment in capacity, Sharif Industrial Engineering and Management (in Persian) "
    "35-1(2/2), 53–67, doi:10.24200/J65.2019.51273.1902",
    value_name="net present value",
    parameters=Parameters,
    policy=Policy,
    example={
        "demand_rate": 1000,
        "setup_cost": 100,
        "unit_cost": 150,
        "holding_cost": 130,
        "price": 170,
        "discount_rate": 0.1,
        "cost_inflation": 0.2,
        "price_inflation": 0.4,
        "capacity_scale": 2,
        "min_investment": 0.1,
        "max_investment": 10,
        "horizon": 1,
    },
    forms={"exact": _EXACT, "fractional": _FRACTIONAL, "published": _PUBLISHED},
    income=("revenue",),
    check=check,
    notes=_notes,
)
