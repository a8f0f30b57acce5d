"""A plant that preprocesses and assembles, and a warehouse with random demand.

>>> parameters = Parameters(**MODEL.example)
>>> policy = MODEL.solve(parameters)
>>> policy.shipments, policy.raw_lots, policy.ready_lots, policy.processed_lots
(4, 3, 4, 9)
>>> round(MODEL.evaluate(parameters, policy).value, 4)
10807.1601
"""

from functools import partial

from analytic.assembly.costs import Flow, connected, published, terms
from analytic.assembly.inputs import Parameters, Policy, check
from analytic.assembly.optimum import branch_and_bound, gradient
from analytic.model import Claim, Form, Model

__all__ = ["MODEL", "Parameters", "Policy"]


def _doubt(parameters: Parameters, method: str) -> str | None:
    return "the method 'gradient' rounds fractional counts" if method == "gradient" else None


def _form(flow: Flow, summary: str, erratum: str | None = None) -> Form[Parameters, Policy]:
    return Form(
        summary=summary,
        terms=partial(terms, flow),
        solvers={
            "branch-and-bound": partial(branch_and_bound, flow),
            "gradient": partial(gradient, flow),
        },
        claims={"warehouse_holding": Claim.APPROXIMATION, "shortage": Claim.UPPER_BOUND},
        erratum=erratum,
        doubt=_doubt,
    )


MODEL: Model[Parameters, Policy] = Model(
    name="assembly",
    summary="Preprocessing, assembly and a warehouse with random demand",
    source="A. Varyani and P. Fattahi, on the production quantity in a two-echelon system with "
    "stochastic demand, IJIEPM (in Persian) 24(1), 2013",
    value_name="expected cost per unit of time",
    parameters=Parameters,
    policy=Policy,
    example={
        "demand_rate": 1000,
        "demand_sd": 50,
        "lead_time": 0.08,
        "assembly_rate": 3200,
        "preprocessing_rate": 4000,
        "raw_yield": 0.9,
        "ready_yield": 0.95,
        "processed_yield": 0.98,
        "raw_holding_cost": 6,
        "ready_holding_cost": 9,
        "wip_holding_cost": 10,
        "processed_holding_cost": 12,
        "finished_holding_cost": 14,
        "warehouse_holding_cost": 20,
        "raw_order_cost": 30,
        "raw_transport_cost": 20,
        "ready_order_cost": 25,
        "ready_transport_cost": 20,
        "processed_transport_cost": 15,
        "preprocessing_setup": 400,
        "assembly_setup": 1500,
        "base_order_cost": 200,
        "capital_rate": 0.1,
        "reduction_rate": 0.0002,
        "shortage_cost": 50,
    },
    forms={
        "connected": _form(connected, "Each processed lot reaches assembly as the last runs out"),
        "published": _form(
            published,
            "The formula as printed (eq. 13)",
            erratum="The term work_in_process is that of lots that leave evenly over the whole "
            "cycle, while processed_holding needs them all within the assembly run. No one plant "
            "has both; the form 'connected' times the lots for assembly.",
        ),
    },
    check=check,
)
