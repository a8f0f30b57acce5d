"""The cost per unit of time of each stage, term by term."""

import math
from collections.abc import Callable
from typing import NamedTuple

from analytic.assembly.inputs import Parameters, Policy


class WorkInProcess(NamedTuple):
    """Mean stock at preprocessing per unit of run size: in one lot, and in endlessly many."""

    one_lot: float
    many_lots: float

    def per_unit(self, lots: int) -> float:
        """Its mean stock for each unit of a run that leaves in so many `lots`."""
        return (self.one_lot + (lots - 1) * self.many_lots) / lots


Flow = Callable[[Parameters], WorkInProcess]


def connected(parameters: Parameters) -> WorkInProcess:
    """Each lot leaves as assembly uses up the last, and the run starts as late as it can."""
    making = preprocessing_load(parameters)
    half = 1 / (2 * parameters.processed_yield)
    return WorkInProcess(half * making, half * abs(making - assembly_load(parameters)))


def published(parameters: Parameters) -> WorkInProcess:
    """Eq. 13: a lot leaves at the end of each of n_c equal parts of the cycle."""
    idle = 1 - preprocessing_load(parameters)
    half = 1 / (2 * parameters.processed_yield)
    return WorkInProcess(half * (1 + idle), half * idle)


def assembly_load(parameters: Parameters) -> float:
    """The share of time in which assembly runs (D/P_F)."""
    return parameters.demand_rate / parameters.assembly_rate


def preprocessing_load(parameters: Parameters) -> float:
    """The share of time in which preprocessing runs (D/(f_c P_W))."""
    return parameters.demand_rate / parameters.processed_yield / parameters.preprocessing_rate


def terms(flow: Flow, parameters: Parameters, policy: Policy) -> dict[str, float]:
    """The plant's costs under this flow of work in process, and then the warehouse's."""
    warehouse = warehouse_terms(
        parameters, policy.order_quantity, policy.order_cost, policy.safety_factor
    )
    return _plant_terms(flow, parameters, policy) | warehouse


def _plant_terms(flow: Flow, given: Parameters, policy: Policy) -> dict[str, float]:
    run = policy.shipments * policy.order_quantity
    runs, load = given.demand_rate / run, assembly_load(given)
    processed = run / given.processed_yield
    mean_raw = processed / given.raw_yield / (2 * policy.raw_lots) * preprocessing_load(given)
    mean_waiting = run * flow(given).per_unit(policy.processed_lots)
    mean_ready = run / given.ready_yield / (2 * policy.ready_lots) * load
    mean_processed = processed / (2 * policy.processed_lots) * load
    mean_finished = policy.order_quantity / 2 * ((policy.shipments - 1) * (1 - load) + load)
    per_raw_lot = given.raw_order_cost + given.raw_transport_cost
    per_ready_lot = given.ready_order_cost + given.ready_transport_cost
    return {
        "raw_ordering_and_transport": runs * policy.raw_lots * per_raw_lot,
        "raw_holding": given.raw_holding_cost * mean_raw,
        "preprocessing_setup": runs * given.preprocessing_setup,
        "work_in_process": given.wip_holding_cost * mean_waiting,
        "ready_ordering_and_transport": runs * policy.ready_lots * per_ready_lot,
        "ready_holding": given.ready_holding_cost * mean_ready,
        "processed_transport": runs * policy.processed_lots * given.processed_transport_cost,
        "processed_holding": given.processed_holding_cost * mean_processed,
        "assembly_setup": runs * given.assembly_setup,
        "finished_holding": given.finished_holding_cost * mean_finished,
    }


def warehouse_terms(
    given: Parameters, quantity: float, order_cost: float, safety_factor: float
) -> dict[str, float]:
    """The warehouse's costs at a lot Q, an order cost A and a safety factor K."""
    orders = given.demand_rate / quantity
    spread = given.demand_sd * math.sqrt(given.lead_time)
    # These are ln(A_0/A) and (sqrt(1 + K²) - K)/2, written so that no digits cancel.
    reduction = math.log1p((given.base_order_cost - order_cost) / order_cost)
    worst_loss = 0.5 / (math.hypot(1, safety_factor) + safety_factor)
    return {
        "investment": given.capital_rate / given.reduction_rate * reduction,
        "warehouse_ordering": order_cost * orders,
        "warehouse_holding": given.warehouse_holding_cost * (quantity / 2 + safety_factor * spread),
        "shortage": given.shortage_cost * orders * spread * worst_loss,
    }
