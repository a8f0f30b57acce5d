"""Screening, rework, returns, a second store, and what stocks share, worked by hand."""

from math import exp, log

import pytest

from sim import simulate
from tests.sim.building import (
    base_stock,
    covering,
    cycle,
    every,
    exactly,
    flowing,
    hazard,
    lane,
    look,
    lumps,
    once,
    one_order,
    poisson,
    reorder,
    run,
    schedule,
    steady,
    system,
    value,
)

SCREENED = {"good_fraction": 0.8, "screening": {"rate": 20, "unit_cost": 0.5, "salvage_price": 3}}
LINE = {"machine": {"line": {}}}


def levels(stocks, *names):
    return tuple(stocks[name].on_hand - stocks[name].backorders for name in names)


def test_bad_units_stay_until_their_lot_is_screened_and_are_then_income():
    """Two lots of 10 come at 0 and 0.25, and are screened in turn by 0.5 and 1."""
    shop = {
        "holding_cost": 1,
        "supply": SCREENED,
        "policy": schedule([0, 0.25], quantities=[10, 10]),
    }
    result = run(2, shop=shop)
    assert lumps(result, "salvage") == [(0.5, -6), (1, -6)]
    assert value(result, "holding") == exactly(8 * 2 + 8 * 1.75 + 2 * 0.5 + 2 * 0.75)
    assert (value(result, "salvage"), value(result, "screening")) == (12, 10)
    assert (result.npv.mean, result.average_cost.mean) == exactly((12 - 42.5, 42.5 / 2))
    assert (look(0.2, shop=shop)["shop"].on_hand, look(0.2, shop=shop)["shop"].position) == (10, 8)


def test_cash_that_is_only_called_salvage_is_still_a_cost():
    assert run(1, cash={"salvage": {"amount": 5}}, shop={}).npv.mean == -5


def test_bad_units_decay_and_overflow_like_the_good():
    shop = {"capacity": 4, "overflow_to": "shed", "supply": SCREENED, "policy": one_order(10)}
    result = run(1, shop=shop, shed={"deterioration": hazard(2)})
    assert value(result, "salvage") == exactly(3 * (0.8 + 1.2 * exp(-1)))


def reworking(**defects):
    first = {"machine": "line", "rate": 10, "good_fraction": 0.7, "rejects_to": "bad"}
    second = {
        "machine": "line",
        "rate": 6,
        "rework": True,
        "inputs": [{"from": "bad"}],
        "unit_cost": 2,
    }
    other = {"production": {"machine": "line", "rate": 10}, "policy": one_order(5, at=0.1)}
    shop = {"production": [first, second], "policy": base_stock(10, review_period=0.25)}
    return {"shared": LINE, "shop": shop, "bad": defects, "other": other}


def test_rework_follows_its_run_at_once_and_counts_as_on_order():
    stocks = look(1.75, **reworking())
    assert levels(stocks, "shop", "bad", "other") == exactly((10, 0, 2.5))
    result = run(3, **reworking())
    assert (value(result, "rework"), result.stocks["shop"].production_rate.mean) == exactly(
        (6, 13 / 3)
    )


def test_rework_ends_when_the_rejects_have_gone_bad():
    """3t(1 − …) is left after the run, and 6 a year are taken from it while it decays at 1."""
    tables = reworking(deterioration=hazard(1))
    tables["shop"]["policy"] = one_order(10)
    reworked = 6 * log(1 + 3 * (1 - exp(-1)) / 6)
    assert levels(look(3, **tables), "shop", "bad", "other") == exactly((7 + reworked, 0, 5))


def test_rejects_may_be_repaired_by_another_stocks_machine():
    made = {"production": {"good_fraction": 0.6, "rejects_to": "bad"}, "policy": cycle(1, 10)}
    seconds = {"production": {"inputs": [{"from": "bad"}]}, "policy": one_order(7)}
    assert levels(look(1.5, made=made, bad={}, seconds=seconds), "made", "seconds") == (12, 7)


@pytest.mark.parametrize(
    ("demand", "back"),
    [(steady(6), 0.5 * 6 * 1.3), (flowing("6 * t"), 0.5 * 3 * 1.3**2), (every(1, 6), 6)],
)
def test_a_share_of_sales_comes_back_after_the_delay(demand, back):
    shop = {
        "initial": 99,
        "demand": demand | {"returns": {"share": 0.5, "to": "used", "delay": 0.7}},
    }
    used = {"charge": {"collection": {"per_unit_received": 1}}}
    assert look(2, shop=shop, used=used)["used"].on_hand == exactly(back)
    assert value(run(2, shop=shop, used=used), "collection") == exactly(back)


@pytest.mark.parametrize("delay", [0, 0.13])
@pytest.mark.parametrize("demand", [steady(8), every(0.5, 4), flowing("8 + sin(t)")])
def test_returns_to_the_same_stock_are_sold_again_and_again(demand, delay):
    """Only what is sold comes back, so 10 units make 10 / (1 − 0.6) sales in the end."""
    returns = {"share": 0.6, "to": "shop", "delay": delay}
    shop = {"initial": 10, "demand": demand | {"returns": returns, "price": 1}}
    assert value(run(12, shop=shop), "revenue") == pytest.approx(25, rel=1e-8)


def test_a_split_order_is_both_bought_and_made():
    ways = [{"rate": 10, "share": 1, "setup_cost": 1, "unit_cost": 2}, {"share": 2, "unit_cost": 3}]
    result = run(2, shop={"production": ways, "supply": lane(share=3), "policy": one_order(12)})
    assert [value(result, each) for each in ("setup", "production", "purchase")] == exactly(
        [1, 16, 6]
    )


TWO_STORES = {"capacity": 5, "overflow_to": "shed"}


def test_the_second_store_is_emptied_first_and_counts_in_the_position():
    shop = {**TWO_STORES, "demand": steady(2), "supply": lane(), "policy": reorder(1, 9)}
    stocks = look(1, shop=shop, shed={})
    assert (*levels(stocks, "shop", "shed"), stocks["shop"].position) == exactly((5, 2, 7))
    assert lumps(run(5, shop=shop, shed={})) == [(0, 9), (4, 9)]


def test_a_run_overflows_store_after_store_and_only_makes_up_what_a_full_one_loses():
    shop = {**TWO_STORES, "initial": 5, "deterioration": hazard(0.4), "demand": steady(3)}
    shop |= {"production": {"rate": 10}, "policy": one_order(99)}
    stocks = look(2, shop=shop, shed={"capacity": 4, "overflow_to": "yard"}, yard={})
    assert levels(stocks, "shop", "shed", "yard") == exactly((5, 4, (10 - 3 - 2) * 2 - 4))


def test_demand_sees_the_first_store_alone_and_orders_draw_on_both():
    shop = {**TWO_STORES, "initial": 20, "demand": flowing("on_hand")}
    kiosk = {"supply": {"from": "shop"}, "policy": one_order(12, at=1)}
    stocks = look(2, shop=shop, shed={}, kiosk=kiosk)
    assert levels(stocks, "shop", "shed", "kiosk") == exactly((3 * exp(-1), 0, 12))


def product(demand, rate, policy, **keys):
    return {
        "demand": demand,
        "production": {"machine": "line", "rate": rate, **keys},
        "policy": policy,
    }


def test_runs_queue_for_a_shared_machine_with_their_setups():
    products = {
        name: product(None, 10, one_order(10, at=at), setup_time=0.5, setup_cost=1)
        for name, at in (("c", 0), ("a", 0.2), ("b", 0.1))
    }
    result = run(9, shared=LINE, **products)
    assert [lumps(result, "setup", name) for name in "cba"] == [[(0, 1)], [(1.5, 1)], [(3, 1)]]
    assert result.machines["line"].utilisation.mean == exactly(0.5)


def test_a_breakdown_of_a_shared_machine_stops_whatever_it_is_making():
    shared = {"machine": {"line": {"breakdowns": {"uptime": 1.5, "downtime": 1}}}}
    stocks = look(2.75, shared=shared, **{name: product(None, 10, one_order(10)) for name in "ab"})
    assert levels(stocks, "a", "b") == exactly((10, 7.5))


def test_a_run_does_not_block_the_machine_that_must_make_its_input():
    part = product(None, 10, base_stock(0))
    whole = product(None, 10, one_order(10), inputs=[{"from": "part"}])
    assert levels(look(2.5, shared=LINE, part=part, whole=whole), "whole") == exactly((10,))


@pytest.mark.study
@pytest.mark.parametrize("horizon", [20, "long-run"])
@pytest.mark.parametrize("policy", [reorder(10, 50), cycle(0.5, 37.5)], ids=["rQ", "cycle"])
def test_three_products_that_need_225_percent_run_short_and_it_says_why(policy, horizon):
    products = {name: product(steady(75), 100, policy) for name in "abc"}
    result = simulate(system(horizon, shared=LINE, **products))
    assert result.machines["line"].load.mean == pytest.approx(2.25)
    assert result.machines["line"].utilisation.mean == pytest.approx(1)
    assert all(stock.fill_rate.mean < 0.1 for stock in result.stocks.values())
    assert not result.is_stable
    assert "machine.line: overloaded; its products need 225% of its time" in result.warnings[0]


@pytest.mark.parametrize(
    "demand", [steady(75, shortage="lost"), poisson(75)], ids=["lost", "random"]
)
def test_the_load_is_the_same_with_lost_sales_and_random_demand(demand):
    products = {name: product(demand, 100, covering(0.5)) for name in "abc"}
    result = simulate(system(6, shared=LINE, **products), replications=3)
    assert result.machines["line"].load.mean == pytest.approx(2.25, rel=0.06)
    assert "overloaded" in result.warnings[0]


def test_a_machine_with_time_to_spare_gets_no_warning():
    products = {name: product(steady(30), 100, reorder(20, 30)) for name in "abc"}
    result = simulate(system("long-run", shared=LINE, **products))
    assert (result.machines["line"].load.mean, result.warnings) == (exactly(0.9), [])


def test_a_joint_cost_is_paid_once_at_each_instant_with_an_order():
    items = {
        name: {"supply": {"joint": "lorry"}, "policy": cycle(period, 1), "demand": once(0)}
        for name, period in (("a", 0.2), ("b", 0.3))
    }
    result = run(0.9, shared={"joint": {"lorry": {"order_cost": 5}}}, **items)
    assert lumps(result, "joint_ordering") == [(time, 5) for time in (0, 0.2, 0.3, 0.4, 0.6, 0.8)]
