"""Price breaks, costs by lot, carrying rates, credit and a user's own charges, worked by hand."""

from math import exp

import pytest

from sim import simulate
from tests.sim.building import (
    base_stock,
    cycle,
    every,
    exactly,
    hazard,
    lane,
    lumps,
    once,
    one_order,
    reorder,
    run,
    schedule,
    steady,
    system,
    value,
)

BREAKS = {"breaks": [0, 10, 20], "prices": [5, 4, 3]}


@pytest.mark.parametrize(
    ("kind", "bills"), [("all-units", [45, 40, 75]), ("incremental", [45, 50, 105])]
)
def test_price_breaks(kind, bills):
    shop = {"supply": {"unit_cost": BREAKS | {"kind": kind}}}
    result = run(3, shop=shop | {"policy": schedule([0, 1, 2], quantities=[9, 10, 25])})
    assert lumps(result) == list(enumerate(bills))


def test_costs_go_by_the_lot_its_number_and_the_time():
    supply = {"order_cost": "lot_number", "unit_cost": "t + 1", "transport_cost": "ceil(lot / 4)"}
    result = run(3, shop={"supply": supply, "policy": schedule([0, 2], quantities=[3, 9])})
    assert lumps(result, "ordering") == [(0, 1), (2, 2)]
    assert lumps(result, "purchase") == [(0, 3), (2, 27)]
    assert lumps(result, "transport") == [(0, 1), (2, 3)]


def test_a_price_is_fixed_when_the_lot_falls_due_and_billed_on_its_terms():
    """The depot ships 4 at once and 8 at time 1. All are billed on receipt at the lot's price."""
    terms = {"unit_cost": BREAKS, "pay_on": "receipt", "lead_time": 0.5, "payment_delay": 2}
    shop = {"supply": {"from": "depot", **terms}, "policy": one_order(12)}
    depot = {"initial": 4, "policy": one_order(8, at=1)}
    result = run(3, money={"discount_rate": 0.1}, depot=depot, shop=shop)
    assert value(result, "purchase") == exactly(16 * exp(-0.25) + 32 * exp(-0.35))


def test_a_machine_may_learn_and_its_unit_cost_may_move_during_a_run():
    made = {"rate": "10 * lot_number", "unit_cost": "t", "setup_cost": "lot / lot_number"}
    result = run(4, shop={"production": made, "policy": cycle(2, 10)})
    assert value(result, "production") == exactly(10 * 0.5 + 10 * 2.25)
    assert lumps(result, "setup") == [(0, 10), (2, 5)]


@pytest.mark.parametrize(
    ("issue", "worth"), [("oldest", 5 * 5 + 4 * 10), ("newest", 5 * 9 + 4 * 6)]
)
def test_the_carrying_rate_goes_by_what_was_paid_for_the_units_that_are_left(issue, worth):
    shop = {
        "carrying_rate": 0.2,
        "holding_cost": 1,
        "deterioration": hazard(0, issue=issue),
        "demand": once(4, at=1),
        "supply": {"unit_cost": BREAKS},
        "policy": schedule([0, 1], quantities=[9, 10]),
    }
    assert value(run(2, shop=shop), "holding") == exactly(0.2 * (45 + worth) + 9 + 15)


def test_with_one_price_a_carrying_rate_is_a_holding_cost():
    shop = {"initial": 3, "demand": steady(4), "supply": lane(unit_cost=5), "policy": reorder(0, 2)}
    truth = value(run(2, shop=shop | {"holding_cost": 1}), "holding")
    for more in ({}, {"supply": lane(unit_cost="5 + 0 * t")}):
        assert value(run(2, shop=shop | {"carrying_rate": 0.2} | more), "holding") == exactly(truth)


@pytest.mark.parametrize(("period", "earned", "charged"), [(0.25, 0.375, 3.375), (2.5, 24, 0)])
def test_the_credit_period_may_be_shorter_or_longer_than_the_cycle(period, earned, charged):
    """Goyal's areas, for 12 a year in lots of 12: D·M²/2 or D(M − T/2), and D(T − M)²/2."""
    credit = {"period": period, "interest_earned": 0.1, "interest_charged": 0.2}
    shop = {"demand": steady(12, price=9), "policy": reorder(0, 12)}
    for earn_on, worth in (("cost", 5), ("price", 9)):
        supply = {"unit_cost": 5, "credit": credit | {"earn_on": earn_on}}
        result = simulate(system("long-run", shop=shop | {"supply": supply}))
        assert value(result, "interest_earned") == exactly(-0.1 * worth * earned)
        assert value(result, "interest_charged") == exactly(0.2 * 5 * charged)


def test_each_delivery_has_its_own_credit_and_shipments_count_as_its_sales():
    """Lots of 10 come at 0 and 1, due at 1.5 and 2.5. Six leave at each of 0.5, 1.25 and 2."""
    credit = {"period": 1.5, "interest_earned": 1, "interest_charged": 1}
    depot = {"supply": lane(credit=credit), "policy": schedule([0, 1], quantities=[10, 10])}
    shop = {
        "demand": every(0.75, 6, start=0.5),
        "supply": {"from": "depot"},
        "policy": base_stock(0),
    }
    result = run(2.7, depot=depot, shop=shop)
    assert value(result, "interest_earned") == exactly(-(6 * 1 + 4 * 0.25 + 2 * 1.25 + 6 * 0.5))
    assert value(result, "interest_charged") == exactly(2 * 0.2)


COUNTS = {
    "per_order": 2,
    "per_shipment": 2,
    "per_unit_received": 8,
    "per_setup": 1,
    "per_unit_made": 5,
    "per_unit_sold": 6,
    "per_unit_wasted": 5,
    "per_unit_held": 4 * 0.5 + 2 * 1 + 5 * 0.5,
    "per_unit_waiting": 2 * 0.5,
}


@pytest.mark.parametrize(("key", "count"), COUNTS.items())
def test_a_charge_of_your_own_applies_to_its_count(key, count):
    charge = {"charge": {"mine": {key: -3}}}
    bought = {"demand": once(6, at=0.5), "policy": cycle(1, 4), **charge}
    made = {"production": {}, "policy": one_order(5), **charge}
    made["deterioration"] = {"kind": "shelf-life", "life": 0.5}
    assert value(run(2, bought=bought, made=made), "mine") == exactly(-3 * count)


@pytest.mark.parametrize("decay", [0, 1e-15])
def test_a_charge_has_its_own_inflation_beside_another_price_on_the_same_count(decay):
    shop = {"initial": 1, "holding_cost": 2, "deterioration": hazard(decay)}
    shop["charge"] = {"carbon": {"per_unit_held": 3}}
    money = {"discount_rate": 0.1, "inflation": {"carbon": 0.4}}
    result = run(2, money=money, cash={"grant": {"amount": -7}}, shop=shop)
    truth = (2 * (1 - exp(-0.2)) / 0.1, 3 * (exp(0.6) - 1) / 0.3)
    assert (value(result, "holding"), value(result, "carbon")) == exactly(truth)
    assert result.npv.mean == exactly(7 - sum(truth))
    assert result.trace.cash()["present_value"].sum() == exactly(result.npv.mean)
