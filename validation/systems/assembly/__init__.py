"""A plant that preprocesses and assembles, and the warehouse that it supplies."""

import math

from analytic.assembly import MODEL, Parameters, Policy
from sim import FixedCycle, Money, ReorderQuantity, Scenario, Stock, Supply, Time
from sim.results import Basis
from sim.scenario.demand import AnyDemand
from validation.probes import Cash, unmet_share
from validation.system import Experiment, Operation, System
from validation.systems.assembly.plant import (
    PLANT_TERMS,
    Plan,
    cycle_length,
    just_in_time,
    notice,
    plant,
    run_size,
)
from validation.systems.assembly.warehouse import (
    WAREHOUSE_TERMS,
    flow_period,
    investment,
    near_continuous,
    order_interval,
    reorder_point,
    warehouse,
    warehouse_alone,
)

__all__ = ["SYSTEM", "scenario", "steady_plant"]

_ORDERS_MEASURED = 100
_MOST_FLOW_CHANGES = 400_000


def scenario(
    parameters: Parameters, policy: Policy, form: str, demand: AnyDemand | None = None
) -> Scenario:
    """The plant feeding the warehouse, whose `demand` is by default a near-continuous flow.

    A run is ordered when the stock from assembly onward is within the plant's notice, at the
    mean demand, of the warehouse's reorder point. The plant is the same under every form.
    """
    plan, cycle = just_in_time(parameters, policy), cycle_length(parameters, policy)
    ahead = notice(parameters, policy, plan)
    level = reorder_point(parameters, policy) + parameters.demand_rate * ahead
    runs = ReorderQuantity(position="echelon", reorder_point=level, quantity=run_size(policy))
    customers = demand or near_continuous(parameters, policy)
    warmup = (math.ceil((ahead + parameters.lead_time) / cycle) + 1) * cycle
    cycles = math.ceil(_ORDERS_MEASURED / policy.shipments)
    return Scenario(
        name="Preprocessing, assembly and a warehouse",
        time=Time(warmup=warmup, horizon=warmup + cycles * cycle),
        money=Money(discount_rate=parameters.discount_rate),
        stock=plant(parameters, policy, plan, runs)
        | {"warehouse": warehouse(parameters, policy, customers, "finished", level)},
        cash=investment(parameters, policy),
    )


def steady_plant(parameters: Parameters, policy: Policy, plan: Plan) -> Scenario:
    """The plant on a timetable, filling an order of Q every Q/D, for two whole cycles."""
    cycle = cycle_length(parameters, policy)
    runs = FixedCycle(period=cycle, quantity=run_size(policy))
    orders = FixedCycle(
        start=notice(parameters, policy, plan),
        period=order_interval(parameters, policy),
        quantity=policy.order_quantity,
    )
    return Scenario(
        name="Plant with steady orders",
        # A run's last unit leaves within two cycles, so the second cycle is like all later ones.
        time=Time(warmup=cycle, horizon=3 * cycle),
        money=Money(discount_rate=parameters.discount_rate),
        stock=plant(parameters, policy, plan, runs)
        | {"warehouse": Stock(party="warehouse", supply=Supply(source="finished"), policy=orders)},
        cash=investment(parameters, policy),
    )


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """The plant under steady demand, and the warehouse alone under random demand."""
    steady = steady_plant(parameters, policy, just_in_time(parameters, policy))
    demand = near_continuous(parameters, policy)
    random = warehouse_alone(parameters, policy, demand, _ORDERS_MEASURED)
    affordable = int(_MOST_FLOW_CHANGES * flow_period(parameters, policy) / random.end)
    return [
        Experiment(
            steady,
            Basis.AVERAGE,
            terms=PLANT_TERMS | {"investment": Cash("investment")},
            zeros={"late_in_plant": unmet_share},
        ),
        Experiment(random, Basis.AVERAGE, WAREHOUSE_TERMS, most_replications=max(affordable, 2)),
    ]


def operation(parameters: Parameters, policy: Policy, form: str) -> Operation:
    """The plant and the warehouse already react to demand."""
    reacting = scenario(parameters, policy, form)
    # Off the beat of the orders, so that the least noise cannot tip one out of the window.
    shift = 0.37 * order_interval(parameters, policy)
    time = Time(warmup=reacting.time.warmup + shift, horizon=reacting.end + shift)
    terms = PLANT_TERMS | WAREHOUSE_TERMS | {"investment": Cash("investment")}

    def formula_at(variability: float) -> float:
        """The value of the same reorder point, which is more or fewer deviations of safety."""
        deviation = max(variability, 1e-12) * parameters.demand_rate
        safety = policy.safety_factor * parameters.demand_sd / deviation
        changed = parameters.model_copy(update={"demand_sd": deviation})
        return MODEL.evaluate(
            changed, policy.model_copy(update={"safety_factor": safety}), form
        ).value

    return Operation(
        Experiment(reacting.model_copy(update={"time": time}), Basis.AVERAGE, terms),
        buffers=("warehouse",),
        tunable=("order_quantity", "shipments"),
        formula_at=formula_at,
    )


SYSTEM = System(MODEL, experiments, scenario, operation)
