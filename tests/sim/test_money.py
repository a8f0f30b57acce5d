"""Cash, against hand calculations and 60-digit arithmetic."""

from decimal import Decimal, localcontext
from math import exp

import numpy as np
import pytest
from scipy.integrate import trapezoid

from sim import Scenario, simulate
from sim.mechanics.arithmetic import level_integral, present_area, ramp_integral
from tests.sim.building import every, exactly, lane, one_order, reorder, run, steady, system, value

TEN_PERCENT = {"discount_rate": 0.1}


def flow(rate, start, end):
    return (exp(-rate * start) - exp(-rate * end)) / rate


@pytest.mark.parametrize("sign", [1, -1])
def test_the_integrals_keep_their_digits_at_every_rate(sign):
    for exponent in [*np.geomspace(1e-15, 50, 200), 0.000999, 0.001, 0.04999, 0.05]:
        rate = sign * float(exponent) / 3
        with localcontext(prec=60):
            r = Decimal(rate)
            level = ((3 * r).exp() - 1) / r
            ramp = (3 * (3 * r).exp() - level) / r
            area = (7 * level + 2 * ramp) * (2 * r).exp()
        assert level_integral(rate, 3) == pytest.approx(float(level), rel=1e-13, abs=0)
        assert ramp_integral(rate, 3) == pytest.approx(float(ramp), rel=1e-13, abs=0)
        assert present_area(7, 2, rate, 2, 3) == pytest.approx(float(area), rel=1e-13, abs=0)


def lot_size_shop():
    supply = lane(order_cost=50, unit_cost=3)
    demand = steady(10, price=8)
    return {"holding_cost": 2, "demand": demand, "supply": supply, "policy": reorder(0, 20)}


def test_an_endless_sawtooth_and_its_tail():
    holding = 2 * (20 / 0.1 - 10 * flow(0.1, 0, 2) / 0.1)
    truth = 80 / 0.1 - (50 + 60 + holding) / (1 - exp(-0.2))
    result = run("infinite", money=TEN_PERCENT, shop=lot_size_shop())
    assert (result.npv.mean, result.annuity.mean) == exactly((truth, 0.1 * truth))
    time = {"horizon": "infinite", "tolerance": 1e-3}
    short = simulate(Scenario(time=time, money=TEN_PERCENT, stock={"shop": lot_size_shop()}))
    assert 1e-6 < abs(short.npv.mean - truth) <= short.tail_bound
    # A thousandth of the run's cash, both ways: 80 of revenue and 75 of cost a year.
    assert short.tail_bound == pytest.approx(1e-3 * (80 + 75) * short.end, rel=0.02)


def test_an_infinite_horizon_needs_a_positive_net_rate():
    with pytest.raises(ValueError, match=r"discount_rate \(0.1\).*inflation \(0.2\)"):
        system("infinite", money=TEN_PERCENT | {"inflation": {"holding": 0.2}}, shop={})


def test_average_cost_leaves_out_revenue_discount_and_inflation():
    result = run(10, money=TEN_PERCENT | {"inflation": 0.3}, shop=lot_size_shop())
    assert result.average_cost.mean == exactly(25 + 30 + 20)


def test_inflation_and_delay_go_by_category():
    money = TEN_PERCENT | {
        "inflation": {"ordering": 0.25, "default": 0.04},
        "payment_delay": {"revenue": 0.5},
    }
    result = run(4, money=money, shop=lot_size_shop())
    assert value(result, "ordering") == exactly(50 * (1 + exp(0.3)))
    assert value(result, "purchase") == exactly(60 * (1 + exp(-0.12)))
    assert value(result, "revenue") == exactly(80 * flow(0.06, 0, 4) * exp(-0.05))


@pytest.mark.parametrize(("pay_on", "time"), [("order", 1), ("dispatch", 2), ("receipt", 5)])
def test_a_lane_bills_each_cost_at_its_time(pay_on, time):
    prices = {"transport_cost": 7, "transport_unit_cost": 2, "transit_holding_cost": 3}
    supply = lane("depot", lead_time=3, pay_on=pay_on, payment_delay=0.5, order_cost=9, **prices)
    result = run(
        6,
        money=TEN_PERCENT | {"payment_delay": {"purchase": 0.25}},
        depot={"policy": one_order(4, at=2)},
        shop={"supply": supply, "policy": one_order(4, at=1)},
    )
    assert value(result, "purchase") == exactly(4 * exp(-0.1 * (time + 0.75)))
    assert value(result, "ordering") == exactly(9 * exp(-0.1))
    assert value(result, "transport") == exactly(15 * exp(-0.2))
    assert value(result, "transit_holding") == exactly(12 * flow(0.1, 2, 5))


def test_cash_before_an_anchor_is_compounded():
    shop = {"supply": lane(), "policy": one_order(5, at=1)}
    result = run(9, money=TEN_PERCENT | {"anchor": 3}, a=shop, b=shop | {"anchor": 7})
    assert value(result, "purchase", stock="a") == exactly(5 * exp(0.2))
    assert value(result, "purchase", stock="b") == exactly(5 * exp(0.6))
    assert result.annuity.mean == exactly(result.npv.mean / flow(0.1, 0, 6))


def test_measuring_includes_the_instant_at_which_the_warm_up_ends():
    cold, warm = (run(t + 4, warmup=t, money=TEN_PERCENT, shop=lot_size_shop()) for t in (0, 6))
    assert warm.npv.mean == exactly(cold.npv.mean)
    half = run(2, warmup=1, shop=lot_size_shop())
    assert half.average_cost.mean == exactly(2 * 5)


@pytest.mark.parametrize(("warmup", "lump"), [(0, 100), (2, 100), (3, 0)])
def test_fixed_payments(warmup, lump):
    rent = {"amount": 100, "rate": 6, "at": 2, "party": "owner"}
    result = run(5, warmup=warmup, money=TEN_PERCENT, cash={"rent": rent}, shop={})
    truth = (lump * exp(-0.2) + 6 * flow(0.1, max(2, warmup), 5)) * exp(0.1 * warmup)
    assert value(result, "rent", party="owner") == exactly(truth)


def test_a_transfer_moves_cash_between_parties_and_costs_the_chain_nothing():
    supply = {"from": "plant", "transfer_price": 3, "order_cost": 5, "paid_by": "maker"}
    shop = {"party": "seller", "supply": supply, "policy": one_order(4, at=1)}
    result = run(2, money=TEN_PERCENT, plant={"initial": 9, "party": "maker"}, shop=shop)
    assert result.cash(party="seller")[0] == exactly(12 * exp(-0.1))
    assert result.cash(party="maker")[0] == exactly(-7 * exp(-0.1))
    assert result.npv.mean == exactly(-5 * exp(-0.1))


@pytest.mark.parametrize(("demand", "area"), [(steady(2), 9), (every(1, 2), 4 + 2)])
def test_only_stock_above_a_cap_is_fined(demand, area):
    cap = {"level": 4, "penalty": 3, "paid_by": "vendor"}
    result = run(5, shop={"initial": 10, "demand": demand, "cap": cap})
    assert value(result, "penalty", party="vendor") == exactly(3 * area)


def test_a_cap_is_crossed_on_the_way_up_and_down():
    shop = {"demand": steady(1), "production": {"rate": 3}, "policy": one_order(9)}
    result = run(9, shop=shop | {"cap": {"level": 4, "penalty": 1}})
    assert value(result, "penalty") == exactly(2 * 3 / 2)


def test_the_trace_adds_up_to_the_result():
    shop = lot_size_shop() | {"demand": steady(10, price=8, backorder_cost=1)}
    shop["policy"] = reorder(-5, 20)
    result = run(7, money=TEN_PERCENT, cash={"rent": {"rate": 2, "amount": 3}}, shop=shop)
    cash, levels, stock = result.trace.cash(), result.trace.levels(), result.stocks["shop"]
    assert cash.present_value.sum() == exactly(result.npv.mean)
    assert -cash[cash.category != "revenue"].amount.sum() == exactly(7 * result.average_cost.mean)
    assert trapezoid(levels.on_hand, levels.time) == exactly(7 * stock.mean_on_hand.mean)
    assert trapezoid(levels.backorders, levels.time) == exactly(7 * stock.mean_backorders.mean)
    earlier = run(3.3, money=TEN_PERCENT, cash={"rent": {"rate": 2, "amount": 3}}, shop=shop)
    assert result.trace.cumulative_npv(np.array([3.3]))[0] == exactly(earlier.npv.mean)
