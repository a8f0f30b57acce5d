"""A plant that starts a run whenever its stock reaches zero, until the horizon's demand is made."""

from analytic import ModelError
from analytic.capacity import MODEL, Parameters, Policy
from analytic.discounting import growth
from sim import ConstantDemand, Money, Payment, Production, ReorderQuantity, Scenario, Stock, Time
from sim.results import Basis
from validation.probes import Cash, unmet_share
from validation.system import Experiment, System

# The last cycle is unlike the rest, so no shorter run can stand for the whole horizon.
MOST_RUNS = 10_000
# Both sides drop a remainder below this share of all demand. Above that, and up to this share of a
# lot, the formula counts a last run that the simulator may take for rounding.
_SURELY_ROUNDING = 5e-13
_SURELY_A_RUN = 2e-7


def scenario(parameters: Parameters, policy: Policy, form: str) -> Scenario:
    """Every form describes the same plant."""
    demand = parameters.demand_rate
    total = demand * parameters.horizon
    plant = Stock(
        holding_cost=parameters.holding_cost,
        demand=ConstantDemand(rate=demand, price=parameters.price),
        production=Production(
            rate=demand * growth(parameters.capacity_scale * policy.investment),
            setup_cost=parameters.setup_cost,
            unit_cost=parameters.unit_cost,
        ),
        policy=ReorderQuantity(
            reorder_point=0.0, quantity=min(policy.lot_size, total), total_limit=total
        ),
    )
    return Scenario(
        name="Plant with investment in capacity",
        time=Time(horizon=parameters.horizon),
        money=Money(
            discount_rate=parameters.discount_rate,
            inflation={"default": parameters.cost_inflation, "revenue": parameters.price_inflation},
        ),
        cash={"investment": Payment(amount=policy.investment)},
        stock={"plant": plant},
    )


def _require_countable_runs(parameters: Parameters, policy: Policy) -> None:
    longest = MOST_RUNS * policy.lot_size / parameters.demand_rate
    if parameters.horizon > longest:
        raise ModelError(
            f"horizon: {parameters.horizon:.12g} holds more than {MOST_RUNS} runs of "
            f"{policy.lot_size:.6g}, which is too many to validate; use a horizon below "
            f"{longest:.6g}, or simulate them all with `lotsim run`"
        )
    total = parameters.demand_rate * parameters.horizon
    runs = round(total / policy.lot_size)
    rest = total - runs * policy.lot_size
    if runs and _SURELY_ROUNDING * total < rest < _SURELY_A_RUN * policy.lot_size:
        raise ModelError(
            f"lot_size: {policy.lot_size!r} leaves a last run too small to tell from rounding; "
            f"use {total / runs!r}"
        )


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """The whole horizon, valued at time 0, with no demand unmet."""
    _require_countable_runs(parameters, policy)
    names = ("revenue", "setup", "production", "holding", "investment")
    return [
        Experiment(
            scenario(parameters, policy, form),
            Basis.PRESENT_VALUE,
            terms={name: Cash(name) for name in names},
            zeros={"unmet_demand": unmet_share},
        )
    ]


SYSTEM = System(MODEL, experiments, scenario)
