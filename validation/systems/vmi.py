"""A manufacturer who tops up all its retailers together, whenever one of them runs out."""

import math
from dataclasses import replace
from typing import Any

from analytic.vmi import MODEL, Parameters, Policy, Retailer
from sim import (
    Cap,
    ConstantDemand,
    FixedCycle,
    Joint,
    Money,
    Production,
    ReorderQuantity,
    Scenario,
    Stock,
    Supply,
)
from sim.results import Basis
from validation.probes import Cash, unmet_share
from validation.system import Experiment, Operation, System
from validation.systems.cycles import operating, repeating

VENDOR = "manufacturer"


def scenario(parameters: Parameters, policy: Policy, form: str) -> Scenario:
    """The chain over whole cycles. The form decides the discount rate and the vendor's clock."""
    demand = math.fsum(retailer.demand_rate for retailer in parameters.retailers)
    batch = policy.shipments * policy.shipment_size
    first_delivery = batch / parameters.production_rate
    rate = 0.0 if form == "average-cost" else parameters.discount_rate
    deliveries = policy.shipments * len(parameters.retailers)
    span = repeating(first_delivery, batch / demand, deliveries, rate)
    vendor = Stock(
        party=VENDOR,
        anchor=None if form == "common-clock" else 0.0,
        holding_cost=parameters.holding_cost,
        production=Production(
            rate=parameters.production_rate, setup_cost=parameters.setup_cost, ship="after"
        ),
        policy=FixedCycle(period=batch / demand, quantity=batch, total_limit=span.limit(batch)),
    )
    retailers = {
        each.name: _retailer(each, policy.shipment_size * each.demand_rate / demand, first_delivery)
        for each in parameters.retailers
    }
    return Scenario(
        name="Vendor-managed retailers",
        time=span.time,
        money=Money(discount_rate=rate, anchor=first_delivery),
        stock={VENDOR: vendor, **retailers},
    )


def _retailer(retailer: Retailer, delivery: float, opening: float) -> Stock:
    # An infinite penalty is a limit on the policy, which the model enforces.
    penalised = math.isfinite(retailer.cap) and math.isfinite(retailer.penalty)
    return Stock(
        party=retailer.name,
        holding_cost=retailer.holding_cost,
        demand=ConstantDemand(rate=retailer.demand_rate, start=opening),
        supply=Supply(source=VENDOR, order_cost=retailer.order_cost, paid_by=VENDOR),
        policy=Joint(start=opening, reorder_point=0.0, order_up_to=delivery),
        cap=Cap(level=retailer.cap, penalty=retailer.penalty, paid_by=VENDOR)
        if penalised
        else None,
    )


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """One steady run, valued as an annuity, with the vendor's holding apart from the retailers'."""
    names = tuple(retailer.name for retailer in parameters.retailers)
    return [
        Experiment(
            scenario(parameters, policy, form),
            Basis.ANNUITY,
            terms={
                "setup": Cash("setup"),
                "manufacturer_holding": Cash("holding", VENDOR),
                "ordering": Cash("ordering"),
                "retailer_holding": Cash("holding", names),
                "penalty": Cash("penalty"),
            },
            # A share restates the terms: one wrong term would be reported twice.
            figures={}
            if MODEL.form(form).erratum
            else {f"share.{party}": Cash(party=party) for party in (VENDOR, *names)},
            zeros={"unmet_demand": unmet_share},
        )
    ]


def operation(parameters: Parameters, policy: Policy, form: str) -> Operation:
    """A run starts when the whole chain's stock will just last until it ends."""
    (timetabled,) = experiments(parameters, policy, form)
    stocks, money = timetabled.scenario.stock, timetabled.scenario.money
    demand = math.fsum(retailer.demand_rate for retailer in parameters.retailers)
    batch, run_time = policy.shipments * policy.shipment_size, timetabled.scenario.anchor
    time = operating(run_time, batch / demand, money.discount_rate)
    rule = ReorderQuantity(position="echelon", reorder_point=demand * run_time, quantity=batch)
    vendor: dict[str, Any] = {"policy": rule}
    if time.horizon != "infinite":
        vendor["anchor"], money = None, Money(discount_rate=money.discount_rate)
    reacting = Scenario(
        name=timetabled.scenario.name,
        time=time,
        money=money,
        stock=stocks | {VENDOR: stocks[VENDOR].model_copy(update=vendor)},
    )
    # A hard cap leaves no room for a safety stock.
    buffers = tuple(each.name for each in parameters.retailers if math.isfinite(each.penalty))
    return Operation(
        replace(timetabled, scenario=reacting, figures={}), buffers, upstream=(VENDOR,)
    )


SYSTEM = System(MODEL, experiments, operation=operation)
