"""A producer whose stock decays, and the buyer or retailer to whom it ships."""

import math
from dataclasses import dataclass

from analytic.deterioration import MODEL, Parameters, Policy
from analytic.deterioration.cycle import Orders
from analytic.deterioration.profit import orders_of
from sim import (
    BaseStock,
    ConstantDemand,
    FixedCycle,
    MinMax,
    Money,
    PeriodicDemand,
    Production,
    ReorderQuantity,
    Result,
    Scenario,
    Stock,
    Supply,
    Time,
    WeibullDecay,
)
from sim.results import Basis
from sim.scenario.distributions import Floats
from validation.probes import Cash, Probe, stock_figure, unmet_share
from validation.system import Experiment, Operation, System

_SHIPMENTS_MEASURED = 48
_RETAILER_CASH = {
    "retailer_revenue": Cash("revenue", party="retailer"),
    "retailer_purchase": Cash("transfer", party="retailer"),
    "retailer_ordering": Cash("ordering", party="retailer"),
    "retailer_holding": Cash("holding", party="retailer"),
}


@dataclass(frozen=True)
class _Decisions:
    """What the parties decide. Whether the run is enough is for the simulator to find."""

    orders: Orders
    run_size: float
    cycle: float
    retail_price: float
    own_age: bool


def _decisions(parameters: Parameters, policy: Policy, form: str) -> _Decisions:
    figures = MODEL.evaluate(parameters, policy, form).figures
    orders = orders_of(parameters, policy)
    return _Decisions(
        orders=orders,
        run_size=parameters.production_rate * figures["production_time"],
        cycle=policy.shipments * orders.interval,
        retail_price=figures.get("retail_price", 0.0),
        own_age=form == "item-age",
    )


def _producer(parameters: Parameters, decided: _Decisions, once: bool = False) -> Stock:
    """With `once`, a single run that costs nothing."""
    charge = 0.0 if once else 1.0
    return Stock(
        party="producer",
        holding_cost=charge * parameters.holding_cost,
        production=Production(
            rate=parameters.production_rate,
            setup_cost=charge * parameters.setup_cost,
            unit_cost=charge * parameters.unit_cost,
        ),
        policy=FixedCycle(
            period=decided.cycle,
            quantity=decided.run_size,
            total_limit=decided.run_size if once else None,
        ),
        deterioration=WeibullDecay(
            scale=parameters.decay_scale,
            shape=parameters.decay_shape,
            clock="age" if decided.own_age else "since-shipment",
        ),
    )


def _timetable(orders: Orders) -> FixedCycle:
    return FixedCycle(start=orders.interval, period=orders.interval, quantity=orders.quantity)


def _downstream(parameters: Parameters, decided: _Decisions) -> dict[str, Stock]:
    orders, retailer = decided.orders, parameters.retailer
    lane = Supply(source="producer", transport_cost=parameters.shipment_cost)
    if retailer is None:
        sales = PeriodicDemand(
            start=orders.interval, period=orders.interval, size=orders.quantity, price=orders.price
        )
        buyer = Stock(party="producer", demand=sales, supply=lane, policy=_timetable(orders))
        return {"buyer": buyer}
    demand = retailer.demand_intercept - retailer.demand_slope * decided.retail_price
    # A lane's charges all fall on one party, so the producer's are booked at a dock of its own.
    dock = Stock(party="producer", supply=lane, policy=_timetable(orders))
    shop = Stock(
        party="retailer",
        holding_cost=retailer.holding_cost,
        demand=ConstantDemand(rate=demand, start=orders.interval, price=decided.retail_price),
        supply=Supply(source="dock", order_cost=retailer.order_cost, transfer_price=orders.price),
        policy=_timetable(orders),
        deterioration=WeibullDecay(scale=parameters.decay_scale, shape=parameters.decay_shape),
    )
    return {"dock": dock, "retailer": shop}


def _chain(parameters: Parameters, decided: _Decisions, discount_rate: float) -> Scenario:
    # A cycle's last shipment falls on its end, which a run from 0 would leave out. So measure one
    # cycle's length from between two shipments, once the retailer has opened.
    warmup = 1.5 * decided.orders.interval
    one_cycle = Time(warmup=warmup, horizon=warmup + decided.cycle)
    return Scenario(
        name="A producer with decaying stock",
        time=Time(horizon="infinite") if discount_rate else one_cycle,
        money=Money(discount_rate=discount_rate),
        stock={"producer": _producer(parameters, decided), **_downstream(parameters, decided)},
    )


def _left_over(parameters: Parameters, decided: _Decisions) -> Experiment:
    """One run, and a look at the stock just after its last shipment, as a share of a shipment."""
    buyer = Stock(supply=Supply(source="producer"), policy=_timetable(decided.orders))
    glance = Time(warmup=decided.cycle, horizon=decided.cycle + decided.orders.interval / 1000)
    stocks = {"producer": _producer(parameters, decided, once=True), "buyer": buyer}
    return Experiment(
        Scenario(name="The end of one run", time=glance, stock=stocks),
        Basis.ANNUITY,
        terms={},
        zeros={"left_over": stock_figure("mean_on_hand", "producer", 1 / decided.orders.quantity)},
    )


def _retailer_profit(result: Result) -> Floats:
    revenue = _RETAILER_CASH["retailer_revenue"].read(result, Basis.ANNUITY)
    costs = Cash(party="retailer").read(result, Basis.ANNUITY) - revenue
    return revenue - costs


def scenario(parameters: Parameters, policy: Policy, form: str) -> Scenario:
    """One cycle or, with a discount rate, all of them from the first run."""
    return _chain(parameters, _decisions(parameters, policy, form), parameters.discount_rate)


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """The producer's cash and its lost units; in the pricing game, the retailer's cash too."""
    decided = _decisions(parameters, policy, form)
    revenue = Cash("revenue")
    figures: dict[str, Cash | Probe] = {
        "units_lost": stock_figure("waste_rate", "producer", decided.cycle)
    }
    if parameters.retailer:
        revenue = Cash("transfer", party="producer", times=-1.0)
        figures |= {**_RETAILER_CASH, "retailer_profit": _retailer_profit}
    terms = {
        "revenue": revenue,
        "setup": Cash("setup"),
        "shipment": Cash("transport"),
        "holding": Cash("holding", "producer"),
        "production": Cash("production"),
    }
    chain = _chain(parameters, decided, discount_rate=0.0)
    return [
        Experiment(chain, Basis.ANNUITY, terms, figures, zeros={"unmet_demand": unmet_share}),
        _left_over(parameters, decided),
    ]


def operation(parameters: Parameters, policy: Policy, form: str) -> Operation:
    """Orders go to the producer as they arise. It starts a run when half a shipment is left."""
    timetabled, orders = experiments(parameters, policy, form)[0], orders_of(parameters, policy)
    decided = _decisions(parameters, policy, form)
    rules = {
        "producer": MinMax(reorder_point=orders.quantity / 2, order_up_to=decided.run_size),
        "retailer": ReorderQuantity(
            start=orders.interval, reorder_point=0, quantity=orders.quantity
        ),
    }
    stocks = {
        name: stock.model_copy(
            update={"policy": rules.get(name, BaseStock(order_up_to=0)), "partial_shipments": False}
        )
        for name, stock in timetabled.scenario.stock.items()
    }
    warmup = timetabled.scenario.time.warmup
    cycles = math.ceil(_SHIPMENTS_MEASURED / policy.shipments)
    time = Time(warmup=warmup, horizon=warmup + cycles * decided.cycle)
    reacting = Scenario(name=timetabled.scenario.name, time=time, stock=stocks)
    served_by = None if parameters.retailer else "producer"
    return Operation(timetabled, (served_by or "retailer",), served_by=served_by).on(reacting)


SYSTEM = System(MODEL, experiments, scenario, operation)
