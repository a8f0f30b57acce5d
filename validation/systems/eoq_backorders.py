"""A stock that buys a lot each time its backlog reaches a limit."""

from analytic.eoq_backorders import MODEL, Parameters, Policy
from sim.results import Basis
from validation.probes import Cash, stock_figure
from validation.system import Experiment, System
from validation.systems.steady import PURCHASE_TERMS, STOCK, one_stock, supplier


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """One steady run, whose reorder point is minus the largest backlog."""
    scenario = one_stock(
        "Lots bought, with planned backorders",
        parameters,
        supplier(parameters),
        policy.lot_size,
        reorder_point=-policy.max_backorder,
        backorder_cost=parameters.backorder_cost,
    )
    terms = {**PURCHASE_TERMS, "backorder": Cash("backorder")}
    figures = {"fill_rate": stock_figure("fill_rate", STOCK)}
    return [Experiment(scenario, Basis.ANNUITY, terms, figures)]


SYSTEM = System(MODEL, experiments)
