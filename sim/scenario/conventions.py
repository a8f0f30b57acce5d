"""Warnings where a default is unlikely to be what was meant. Writing the key out ends each."""

from collections.abc import Iterator, Mapping

from sim.scenario import graph
from sim.scenario.demand import Demand, PeriodicDemand, PoissonDemand
from sim.scenario.deterioration import ExponentialDecay, WeibullDecay
from sim.scenario.distributions import Distribution, Poisson, mean_of
from sim.scenario.policies import BaseStock
from sim.scenario.stock import Stock
from sim.scenario.supply import Production, Supply
from sim.scenario.table import ScenarioTable

Doubts = Iterator[tuple[ScenarioTable, str, str, str]]
"""A table, the full key of a setting in it, what the default does, and the likelier value."""

# With fewer customers than this between reviews, over one review in eight orders nothing.
_SLOW_MOVER = 2.0


def doubtful_defaults(stocks: Mapping[str, Stock], name: str) -> Iterator[str]:
    """A warning for each key of one stock that was left out and probably matters."""
    stock = stocks[name]
    for table, key, does, likelier in (
        *_of_decay(stocks, stock),
        *_of_demand(stock),
        *_of_supply(stock),
        *_of_service(stock),
    ):
        field = key.rpartition(".")[2]
        if field not in table.model_fields_set:
            default = type(table).model_fields[field].default
            kept = f'"{default}"' if isinstance(default, str) else f"{default:g}"
            yield f"stock.{name}.{key}: by default {does}; write {likelier}, or {kept} to keep that"


def _counts_units(demand: Demand | None) -> bool:
    if isinstance(demand, PoissonDemand) and isinstance(demand.size, float):
        return demand.size.is_integer()
    return isinstance(getattr(demand, "size", None), Poisson) and not getattr(demand, "spread", 0)


def _of_decay(stocks: Mapping[str, Stock], stock: Stock) -> Doubts:
    decay = stock.deterioration
    if decay is None or not stock.decays or decay.follows_shipments:
        return
    if isinstance(decay, ExponentialDecay | WeibullDecay) and _counts_units(stock.demand):
        does = "stock decays as a fluid, so customers who want whole units find parts of one"
        yield decay, "deterioration.units", does, '"whole"'
    sources = (stocks[lane.source].deterioration for lane in stock.lanes if lane.source in stocks)
    if decay.goes_by_age and any(each and each.goes_by_age for each in sources):
        does = "a unit is new again when it arrives, however old it was at its source"
        yield decay, "deterioration.age_from", does, '"source"'


def _of_demand(stock: Stock) -> Doubts:
    demand = stock.demand
    if demand is None or demand.is_flow:
        return
    if isinstance(demand, PoissonDemand) and 0 < demand.waiting_share < 1:
        does = "a part of each customer's demand waits, and the rest is lost"
        yield demand, "demand.backorder_by", does, '"customer" for each to wait or leave'
    is_count = isinstance(demand, PeriodicDemand) and isinstance(demand.size, Poisson)
    if isinstance(demand, PeriodicDemand) and is_count and len(set(demand.season)) > 1:
        does = "the season multiplies each count, which is then neither whole nor Poisson"
        yield demand, "demand.season_scales", does, '"mean"'
    policy = stock.policy
    to_order = isinstance(policy, BaseStock) and not (policy.order_up_to or policy.interval)
    if to_order and demand.waiting_share and stock.production and not stock.response_time:
        does = "a customer whose order is made in the same instant counts as short"
        if not any(way.is_gradual for way in stock.productions):
            yield demand, "demand.at_once", does, '"same-instant"'


def _of_supply(stock: Stock) -> Doubts:
    lane: Supply
    for key, lane in graph.keyed(stock, "supply")[:-1]:
        if lane.disruptions and stock.sourcing == "first-available":
            does = "orders wait for this lane to reopen, and the next lane is not tried"
            yield lane, f"{key}.when_closed", does, '"skip"'
    way: Production
    for key, way in graph.keyed(stock, "production"):
        is_service = isinstance(way.setup_time, Distribution) and not way.is_gradual
        if is_service and (way.breakdowns or way.inputs):
            does = "a run is only its setup, which goes on in a breakdown and without its inputs"
            yield way, f"{key}.processing_time", does, "the time here in place of setup_time"


def _of_service(stock: Stock) -> Doubts:
    demand, policy = stock.demand, stock.policy
    if not (isinstance(demand, PoissonDemand) and policy):
        return
    if policy.interval and demand.event_rate * policy.interval < _SLOW_MOVER:
        does = "the cycle service level leaves out the many reviews that order nothing"
        if isinstance(policy, BaseStock):
            yield stock, "service_cycle", does, '"review"'
    elif stock.sourcing == "split" and len({mean_of(e.lead_time) for e in stock.lanes}) > 1:
        does = "each part of a split order ends a cycle, which flatters the cycle service level"
        yield stock, "service_cycle", does, '"order"'
    for key, way in graph.keyed(stock, "production"):
        if way.inputs[1:] and isinstance(policy, BaseStock) and not policy.interval:
            does = "a component's service leaves out the runs that queue for it"
            yield way, f"{key}.inputs_due", does, '"order"'
