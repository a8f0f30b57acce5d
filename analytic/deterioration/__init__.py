"""A producer who ships equal lots from a stock that decays at a Weibull rate.

>>> parameters = Parameters(**MODEL.example)
>>> policy = MODEL.solve(parameters)
>>> result = MODEL.evaluate(parameters, policy)
>>> policy.shipments, round(result.value, 2), round(result.figures["production_time"], 6)
(7, 34096.18, 0.305977)
"""

from functools import partial
from typing import Any

from analytic.deterioration.cycle import Plan, exact, item_age, series
from analytic.deterioration.inputs import Parameters, Policy, Retailer, check
from analytic.deterioration.optimum import doubt, optimum
from analytic.deterioration.profit import figures, terms
from analytic.model import Claim, Form, Model

__all__ = ["MODEL", "Parameters", "Policy", "Retailer"]


def _form(plan: Plan, summary: str, approximate: tuple[str, ...] = ()) -> Form[Parameters, Policy]:
    return Form(
        summary=summary,
        terms=partial(terms, plan),
        solvers={"search": partial(optimum, plan)},
        doubt=doubt,
        figures=partial(figures, plan),
        claims=dict.fromkeys(approximate, Claim.APPROXIMATION),
    )


def _notes(parameters: Parameters, policy: Policy) -> dict[str, Any]:
    ours = {"pricing": "the retailer's model is lotsim's own, not the paper's"}
    return ours if parameters.retailer else {}


MODEL: Model[Parameters, Policy] = Model(
    name="deterioration",
    summary="A producer ships equal lots from a stock that decays at a Weibull rate",
    source="H. Pouralikhani, A. Kimiagari and M. Keyvanloo, on inventory, pricing and production "
    "planning with time-dependent deterioration (in Persian, accepted 2013)",
    value_name="profit per unit of time",
    parameters=Parameters,
    policy=Policy,
    example={
        "production_rate": 800,
        "setup_cost": 1000,
        "shipment_cost": 800,
        "holding_cost": 30,
        "unit_cost": 80,
        "price": 196.225,
        "order_interval": 0.08561,
        "order_quantity": 34.95,  # Not printed in the paper; inferred from its production time.
        "decay_scale": 0.05,
        "decay_shape": 2.2,
    },
    forms={
        "exact": _form(exact, "The paper's equations: the hazard restarts at each shipment"),
        "item-age": _form(item_age, "Each unit decays by its own age; the oldest ships first"),
        "series": _form(
            series,
            "The paper's first-order expansion in the decay scale (eqs. 3–14)",
            approximate=("holding", "production", "units_lost", "left_over"),
        ),
    },
    income=("revenue",),
    check=check,
    notes=_notes,
)
