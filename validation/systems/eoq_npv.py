"""A stock that buys a lot each time it runs out, and pays for it later."""

from analytic.eoq_npv import MODEL, Parameters, Policy
from analytic.steady import BoughtItem
from sim import Scenario
from sim.results import Basis
from validation.probes import unmet_share
from validation.system import Experiment, System
from validation.systems.steady import PURCHASE_TERMS, one_stock, supplier


def scenario(parameters: Parameters, policy: Policy, form: str) -> Scenario:
    """Whole cycles with discounted cash, except under the form `average-cost`."""
    if form == "average-cost":
        # This form puts the time value of money into its prices, and discounts nothing.
        item = BoughtItem(
            demand_rate=parameters.demand_rate,
            order_cost=parameters.order_cost,
            holding_cost=parameters.carrying_cost(),
            unit_cost=parameters.cash_price(),
        )
        return one_stock("Lots bought", item, supplier(item), policy.lot_size)
    return one_stock(
        "Lots bought, with discounted cash",
        parameters,
        supplier(parameters, parameters.credit_period),
        policy.lot_size,
        discount_rate=parameters.discount_rate,
    )


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """One steady run, valued as an annuity, in which no demand may go unmet."""
    built = scenario(parameters, policy, form)
    return [Experiment(built, Basis.ANNUITY, PURCHASE_TERMS, zeros={"unmet_demand": unmet_share})]


SYSTEM = System(MODEL, experiments)
