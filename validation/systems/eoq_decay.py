"""One decaying stock that orders a lot whenever it runs out."""

from analytic import ModelError
from analytic.eoq_decay import MODEL, Parameters, Policy
from sim import ConstantDemand, ExponentialDecay, ReorderQuantity, Scenario, Stock, Supply, Time
from sim.results import Basis
from validation.probes import Cash, stock_figure, unmet_share
from validation.system import Experiment, System

_CYCLES = 10
_MOST_DECAY = 14


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """One steady run, in which the stock decays at a constant rate."""
    shop = Stock(
        holding_cost=parameters.holding_cost,
        demand=ConstantDemand(rate=parameters.demand_rate),
        supply=Supply(order_cost=parameters.order_cost, unit_cost=parameters.unit_cost),
        policy=ReorderQuantity(reorder_point=0.0, quantity=policy.lot_size),
        deterioration=ExponentialDecay(
            rate=parameters.decay_rate, disposal_cost=parameters.disposal_cost
        ),
    )
    # The simulator finds each stock-out itself. The formula's cycle only sets the window, from
    # mid-cycle so that no order sits on its edge; a wrong one shows in the holding cost.
    cycle = MODEL.evaluate(parameters, policy, form).figures["cycle"]
    if parameters.decay_rate * cycle > _MOST_DECAY:
        raise ModelError(
            f"lot_size: {policy.lot_size:.6g} decays to less than a millionth before it runs out, "
            "which the simulator cannot tell from rounding; validate a smaller lot"
        )
    time = Time(warmup=cycle / 2, horizon=(_CYCLES + 0.5) * cycle)
    return [
        Experiment(
            Scenario(name="A decaying stock", time=time, stock={"shop": shop}),
            Basis.ANNUITY,
            terms={name: Cash(name) for name in ("ordering", "purchase", "holding", "disposal")},
            figures={name: stock_figure(name, "shop") for name in ("mean_on_hand", "waste_rate")},
            zeros={"unmet_demand": unmet_share},
        )
    ]


SYSTEM = System(MODEL, experiments)
