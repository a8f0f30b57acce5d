"""A supplier who makes each shipment in a run of its own, and a manufacturer who uses them up."""

from analytic.two_echelon import MODEL, Parameters, Policy
from analytic.two_echelon.inputs import HoldingRates
from sim import (
    BaseStock,
    ConstantDemand,
    FixedCycle,
    Input,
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


def scenario(parameters: Parameters, policy: Policy, form: str) -> Scenario:
    """The timetable of runs and shipments. Nothing in it reacts to a delay."""
    lot, shipments = policy.lot_size, policy.shipments
    undiscounted = form == "average-cost"
    rate = 0.0 if undiscounted else parameters.discount_rate
    holding = parameters.holding_rates() if undiscounted else HoldingRates(0.0, 0.0, 0.0)
    cycle = lot / parameters.demand_rate
    first_dispatch = lot / shipments / parameters.supplier_rate
    first_run = first_dispatch + parameters.lead_time
    span = repeating(first_run, cycle, shipments, rate)

    def timetable(start: float, lots: int) -> FixedCycle:
        return FixedCycle(
            start=start,
            period=cycle,
            quantity=lot,
            lots=lots,
            spacing=lot / lots / parameters.manufacturer_rate if lots > 1 else 0.0,
            total_limit=span.limit(lot),
        )

    supplier = Stock(
        party="supplier",
        holding_cost=holding.supplier,
        production=Production(
            rate=parameters.supplier_rate,
            setup_cost=parameters.supplier_setup,
            unit_cost=parameters.supplier_unit_cost,
            ship="after",
        ),
        policy=timetable(0.0, shipments),
    )
    material = Stock(
        party="manufacturer",
        holding_cost=holding.material,
        supply=Supply(
            source="supplier",
            lead_time=parameters.lead_time,
            transport_cost=parameters.transport_cost,
            transit_holding_cost=holding.supplier,
        ),
        policy=timetable(first_dispatch, shipments),
    )
    finished = Stock(
        party="manufacturer",
        holding_cost=holding.finished,
        demand=ConstantDemand(rate=parameters.demand_rate, start=first_run, price=parameters.price),
        production=Production(
            rate=parameters.manufacturer_rate,
            setup_cost=parameters.manufacturer_setup,
            unit_cost=parameters.manufacturer_unit_cost,
            inputs=(Input(source="material"),),
        ),
        policy=timetable(first_run, 1),
    )
    return Scenario(
        name="Supplier and manufacturer",
        time=span.time,
        money=Money(discount_rate=rate, anchor=first_run),
        stock={"supplier": supplier, "material": material, "finished": finished},
    )


def experiments(parameters: Parameters, policy: Policy, form: str) -> list[Experiment]:
    """Both parties' cash, less any constant that the form leaves out."""
    # The approximate forms leave out the cost of making what is demanded, which no policy changes.
    constant = 0.0 if form == "exact" else parameters.demand_rate
    production = {
        "supplier_production": Cash(
            "production", "supplier", less=constant * parameters.supplier_unit_cost
        ),
        "manufacturer_production": Cash(
            "production", "finished", less=constant * parameters.manufacturer_unit_cost
        ),
    }
    terms = {
        "supplier_setup": Cash("setup", "supplier"),
        "transport": Cash("transport"),
        "manufacturer_setup": Cash("setup", "finished"),
        "transit_holding": Cash("transit_holding"),
        "supplier_holding": Cash("holding", "supplier"),
        "material_holding": Cash("holding", "material"),
        "finished_holding": Cash("holding", "finished"),
    }
    beside = {"revenue": Cash("revenue")}
    undiscounted = form == "average-cost"
    return [
        Experiment(
            scenario(parameters, policy, form),
            Basis.ANNUITY,
            terms=terms if undiscounted else terms | production,
            figures=beside | production if undiscounted else beside,
            zeros={"unmet_demand": unmet_share},
        )
    ]


def operation(parameters: Parameters, policy: Policy, form: str) -> Operation:
    """A run is called when finished stock will just last until it can start.

    The supplier and the carrier then work to the same spacing as in the timetable.
    """
    (timetabled,) = experiments(parameters, policy, form)
    stocks, rate = timetabled.scenario.stock, timetabled.scenario.money.discount_rate
    notice = timetabled.scenario.anchor
    cover = parameters.demand_rate * notice

    def to_order(name: str) -> Stock:
        timetable = stocks[name].policy
        assert timetable is not None
        lots, delay, spacing = timetable.lots, timetable.start, timetable.spacing
        rule = BaseStock(order_up_to=0, lots=lots, delay=delay, spacing=spacing)
        return stocks[name].model_copy(update={"policy": rule, "partial_shipments": False})

    finished = {
        "initial": cover,
        "demand": ConstantDemand(rate=parameters.demand_rate),
        "policy": ReorderQuantity(reorder_point=cover, quantity=policy.lot_size, delay=notice),
    }
    time = operating(notice, policy.lot_size / parameters.demand_rate, rate)
    reacting = Scenario(
        name=timetabled.scenario.name,
        time=time,
        money=Money(discount_rate=rate, anchor=notice if time.horizon == "infinite" else None),
        stock={name: to_order(name) for name in ("supplier", "material")}
        | {"finished": stocks["finished"].model_copy(update=finished)},
    )
    return Operation(timetabled, buffers=("finished",)).on(reacting)


SYSTEM = System(MODEL, experiments, operation=operation)
