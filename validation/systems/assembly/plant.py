"""The plant: raw → work in process → processed → finished, with ready parts."""

from typing import NamedTuple

from analytic.assembly import Parameters, Policy
from sim import BaseStock, Input, Production, Stock, Supply
from sim.scenario.policies import AnyPolicy
from validation.probes import Cash

PLANT_TERMS = {
    "raw_ordering_and_transport": Cash(("ordering", "transport"), "raw"),
    "raw_holding": Cash("holding", "raw"),
    "preprocessing_setup": Cash("setup", "work_in_process"),
    "work_in_process": Cash("holding", "work_in_process"),
    "ready_ordering_and_transport": Cash(("ordering", "transport"), "ready"),
    "ready_holding": Cash("holding", "ready"),
    "processed_transport": Cash("transport", "processed"),
    "processed_holding": Cash("holding", "processed"),
    "assembly_setup": Cash("setup", "finished"),
    "finished_holding": Cash("holding", "finished"),
}


class Plan(NamedTuple):
    """The timing of a run, counted from the start of preprocessing."""

    first_lot: float
    lot_spacing: float
    assembly_start: float


def run_size(policy: Policy) -> float:
    """The finished units that one run makes: all its shipments."""
    return policy.shipments * policy.order_quantity


def cycle_length(parameters: Parameters, policy: Policy) -> float:
    """The time from the start of one run to the next."""
    return run_size(policy) / parameters.demand_rate


def just_in_time(parameters: Parameters, policy: Policy) -> Plan:
    """Lots leave at assembly's pace, as early as the first and the last can both be ready."""
    lots = policy.processed_lots
    making = run_size(policy) / lots / parameters.processed_yield / parameters.preprocessing_rate
    using = run_size(policy) / lots / parameters.assembly_rate
    first = making + (lots - 1) * max(making - using, 0.0)
    return Plan(first, using, first)


def notice(parameters: Parameters, policy: Policy, plan: Plan) -> float:
    """The time from the decision to make a run until its first shipment is ready."""
    return plan.assembly_start + policy.order_quantity / parameters.assembly_rate


def plant(given: Parameters, policy: Policy, plan: Plan, runs: AnyPolicy) -> dict[str, Stock]:
    """The stocks, given the rule that orders `runs`. Each passes what it is asked for upstream."""
    preprocessing = run_size(policy) / given.processed_yield / given.preprocessing_rate
    assembling = run_size(policy) / given.assembly_rate
    raw = Stock(
        party="plant",
        holding_cost=given.raw_holding_cost,
        supply=Supply(order_cost=given.raw_order_cost, transport_cost=given.raw_transport_cost),
        policy=_to_order(policy.raw_lots, 0.0, preprocessing / policy.raw_lots),
    )
    work_in_process = Stock(
        party="plant",
        holding_cost=given.wip_holding_cost,
        partial_shipments=False,
        production=Production(
            rate=given.preprocessing_rate,
            setup_cost=given.preprocessing_setup,
            inputs=(_input("raw", given.raw_yield),),
        ),
        policy=BaseStock(order_up_to=0),
    )
    processed = Stock(
        party="plant",
        holding_cost=given.processed_holding_cost,
        supply=Supply(source="work_in_process", transport_cost=given.processed_transport_cost),
        policy=_to_order(policy.processed_lots, plan.first_lot, plan.lot_spacing),
    )
    ready = Stock(
        party="plant",
        holding_cost=given.ready_holding_cost,
        supply=Supply(order_cost=given.ready_order_cost, transport_cost=given.ready_transport_cost),
        policy=_to_order(policy.ready_lots, plan.assembly_start, assembling / policy.ready_lots),
    )
    finished = Stock(
        party="plant",
        holding_cost=given.finished_holding_cost,
        partial_shipments=False,
        production=Production(
            rate=given.assembly_rate,
            setup_cost=given.assembly_setup,
            inputs=(_input("processed", given.processed_yield), _input("ready", given.ready_yield)),
        ),
        policy=runs.model_copy(update={"delay": plan.assembly_start}),
    )
    return {
        "raw": raw,
        "work_in_process": work_in_process,
        "processed": processed,
        "ready": ready,
        "finished": finished,
    }


def _input(source: str, output_per_unit: float) -> Input:
    return Input(source=source, yield_=output_per_unit)


def _to_order(lots: int, delay: float, spacing: float) -> BaseStock:
    return BaseStock(order_up_to=0, lots=lots, delay=delay, spacing=spacing if lots > 1 else 0.0)
