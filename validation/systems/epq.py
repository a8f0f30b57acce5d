"""A stock whose machine starts a run each time it runs out."""

from analytic.epq import MODEL, Parameters, Policy
from sim import Production
from sim.results import Basis
from validation.probes import Cash, stock_figure, unmet_share
from validation.system import Experiment, System
from validation.systems.steady import STOCK, one_stock


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """One steady run, in which a machine makes each lot at a finite rate."""
    machine = Production(
        rate=parameters.production_rate,
        setup_cost=parameters.setup_cost,
        unit_cost=parameters.unit_cost,
    )
    return [
        Experiment(
            one_stock("Lots made", parameters, machine, policy.lot_size),
            Basis.ANNUITY,
            terms={name: Cash(name) for name in ("setup", "production", "holding")},
            figures={"utilisation": stock_figure("utilisation", STOCK)},
            zeros={"unmet_demand": unmet_share},
        )
    ]


SYSTEM = System(MODEL, experiments)
