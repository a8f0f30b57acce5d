"""A stock that buys a lot each time it runs out."""

from analytic.eoq import MODEL, Parameters, Policy
from sim.results import Basis
from validation.probes import unmet_share
from validation.system import Experiment, System
from validation.systems.steady import PURCHASE_TERMS, one_stock, supplier


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """One steady run, in which no demand may go unmet."""
    scenario = one_stock("Lots bought", parameters, supplier(parameters), policy.lot_size)
    return [
        Experiment(scenario, Basis.ANNUITY, PURCHASE_TERMS, zeros={"unmet_demand": unmet_share})
    ]


SYSTEM = System(MODEL, experiments)
