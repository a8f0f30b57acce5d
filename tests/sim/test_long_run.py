"""The long run and the infinite horizon, against sums that are known."""

from math import exp, expm1, pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim import Scenario, simulate
from sim.replications.warmup import sized_for_the_long_run
from tests.sim.building import (
    assert_covers,
    base_stock,
    covering,
    cycle,
    every,
    exactly,
    flowing,
    hazard,
    poisson,
    reorder,
    steady,
    system,
)

SHOP = {
    "holding_cost": 2,
    "demand": steady(10),
    "supply": {"order_cost": 5},
    "policy": reorder(0, 7),
}


def long_run(**tables):
    return simulate(system("long-run", **tables))


def test_the_opening_stock_and_a_late_start_are_left_behind():
    shop = SHOP | {
        "initial": 500,
        "demand": steady(10, start=3),
        "supply": {"order_cost": 5, "lead_time": 2.2},
    }
    shop["policy"] = reorder(22, 7)
    result = long_run(shop=shop, cash={"rent": {"rate": 4, "at": 70}})
    assert (result.average_cost.mean, result.long_run.period) == exactly((7 + 50 / 7 + 4, 0.7))
    assert (result.long_run.error_bound, result.warnings) == (0, [])


def test_the_period_is_the_shortest_after_which_everything_repeats():
    assert long_run(a=SHOP, b=SHOP | {"policy": reorder(0, 11)}).long_run.period == exactly(7.7)
    seasons = SHOP | {"demand": every(1, 7, season=[1, 1, 1, 2]), "supply": {"unit_cost": 1}}
    assert long_run(shop=seasons).average_cost.mean == exactly(2 * 7 + 35 / 4)


def test_a_state_that_only_tends_to_a_cycle_is_followed_until_it_gets_there():
    """A lot of 5 each year into a hazard of 0.1: all of it decays, so the mean level is 50."""
    result = long_run(shop={"deterioration": hazard(0.1), "policy": cycle(1, 5)})
    assert result.stocks["shop"].mean_on_hand.mean == pytest.approx(50, rel=1e-9)


@pytest.mark.parametrize(
    ("cost", "mean", "period"),
    [
        ("2 + sin(2 * pi * t / 3)", 2, 3),
        ("where(t < 40, 1, 3)", 3, 1),
        ("where(t > 40 and t < 40.01, 100, 3)", 3, 1),
        ("3 + exp(-t)", 3, 1),
    ],
)
def test_a_law_of_time_must_come_round_too(cost, mean, period):
    shop = {"initial": 1, "holding_cost": cost, "demand": every(1, 1), "policy": base_stock(1)}
    result = long_run(shop=shop)
    assert (result.average_cost.mean, result.long_run.period) == pytest.approx((mean, period))


def test_a_cost_by_the_lots_number_must_come_round_too():
    every_third = {"order_cost": "where(lot_number / 3 == floor(lot_number / 3), 30, 0)"}
    result = long_run(shop=SHOP | {"supply": every_third})
    assert result.average_cost.mean == exactly(7 + 10 / 0.7)


def test_a_state_that_never_repeats_has_an_error_bound_that_holds():
    result = long_run(a=SHOP, b=SHOP | {"policy": reorder(0, 7 * sqrt(2))})
    truth = 7 + 50 / 7 + 7 * sqrt(2) + 50 / (7 * sqrt(2))
    assert not result.long_run.repeats
    assert 0 < abs(result.average_cost.mean - truth) < result.long_run.error_bound < 1e-3 * truth
    assert "did not repeat" in result.warnings[-1]


@pytest.mark.study
@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"supply": {"order_cost": "5 * lot_number^-0.3"}}, "order_cost keeps changing"),
        ({"demand": every(1, 7, trend=0.001)}, "trend keeps changing"),
        ({"policy": cycle(1, 11)}, "a level keeps growing"),
        ({"policy": None}, "a level keeps growing"),
    ],
)
def test_a_system_with_no_long_run_is_given_no_bound(change, why):
    result = long_run(shop=SHOP | change)
    assert result.long_run.error_bound == float("inf")
    assert why in result.warnings[-1]


def test_a_cover_does_not_end_with_the_measured_period():
    shop = SHOP | {"supply": {"lead_time": 0.3, "unit_cost": 1}, "policy": covering(1)}
    for keys in ({}, {"trace": True}):
        assert simulate(system("long-run", shop=shop), **keys).average_cost.mean == exactly(20)


TIMES = st.sampled_from([0, 0.25, 0.5, 1.5])
SHOPS = st.fixed_dictionaries(
    {
        "holding_cost": st.sampled_from([1, "1 + age"]),
        "demand": st.sampled_from(
            [steady(8), every(0.25, 2, season=[1, 3]), flowing("9 + 4 * sin(4 * pi * t)")]
        ),
        "supply": st.fixed_dictionaries(
            {"from": st.just("plant"), "order_cost": st.just(3), "lead_time": TIMES}
        ),
        "policy": st.sampled_from(
            [
                reorder(2, 6),
                covering(1, 0.75),
                reorder(1, None, quantities=[2, 4]),
                base_stock(20, review_period=0.5, lots=2, spacing=0.25),
            ]
        ),
    }
)


@settings(max_examples=15)
@given(SHOPS, TIMES, st.sampled_from([reorder(0, 12), base_stock(3)]))
def test_the_period_that_is_found_is_one(shop, setup_time, policy):
    """Later on, three such periods from any point give the same averages."""
    made = {"rate": 40, "setup_time": setup_time / 10, "setup_cost": 9}
    stocks = {"shop": shop, "plant": {"holding_cost": 0.3, "production": made, "policy": policy}}
    result = long_run(**stocks)
    period = result.long_run.period
    time = {"warmup": result.end + 0.37 * period, "horizon": result.end + 3.37 * period}
    again = simulate(Scenario(time=time | {"goes_on": True}, stock=stocks))
    assert again.average_cost.mean == pytest.approx(result.average_cost.mean, rel=1e-8)


@pytest.mark.parametrize("rate", [0.1, 1e-7])
def test_an_infinite_horizon_is_summed_however_slowly_cash_fades(rate):
    """At 1e-7 it would take 400 million cycles to run out."""
    shop = SHOP | {"initial": 3, "holding_cost": 0}
    money = {"discount_rate": rate, "inflation": {"rent": rate / 2}}
    result = simulate(system("infinite", money=money, cash={"rent": {"rate": 1}}, shop=shop))
    orders = 5 * exp(-0.3 * rate) / -expm1(-0.7 * rate)
    assert result.tail_is_summed
    assert -result.npv.mean == pytest.approx(orders + 2 / rate, rel=1e-11)


def test_the_tail_of_a_seasonal_law_is_summed_and_a_late_surprise_is_not_missed():
    def revenue(rate):
        shop = {"demand": flowing(rate, price=1), "policy": covering(1)}
        return simulate(system("infinite", money={"discount_rate": 0.5}, shop=shop))

    season = revenue("2 + cos(2 * pi * t)")
    assert season.tail_is_summed
    assert season.npv.mean == exactly(4 + 0.5 / (0.25 + 4 * pi**2))
    bump = revenue("2 + 1000 * exp(-(t - 20.5)^2 * 16)").npv.mean
    assert bump == pytest.approx(4 + 250 * sqrt(pi) * exp(-10.25 + 0.25 / 64), rel=1e-9)


def test_a_random_long_run_has_no_bias_from_where_it_ends():
    """Lots hardly differ, so with one window every run would hold the same part of a cycle."""
    good = {"dist": "uniform", "low": 0.7699, "high": 0.7701}
    shop = SHOP | {"supply": {"unit_cost": 100, "good_fraction": good}, "holding_cost": 0}
    shop["policy"] = reorder(0, 7.01)
    result = simulate(system("long-run", shop=shop | {"initial": 1}), replications=40)
    assert_covers(result.average_cost, 1000 / 0.77, within=1e-3)
    fixed = simulate(result.scenario.with_time(stagger=0.0)).average_cost
    assert not fixed.low <= 1000 / 0.77 <= fixed.high
    assert result.long_run.error_bound is None


def test_a_random_long_run_warms_up_until_a_large_opening_stock_is_gone():
    shop = {"initial": 400, "holding_cost": 1, "demand": poisson(10), "policy": reorder(0, 7)}
    assert_covers(long_run(shop=shop).average_cost, 4, within=0.02)


@pytest.mark.parametrize(
    ("cost", "mean"),
    [("2 + sin(t / 3)", 2), ("where(t < 150, 1, 1.1)", 1.1), ("2 + exp(-t / 40)", 2)],
)
def test_a_random_long_run_outlasts_a_slow_season_and_a_long_start(cost, mean):
    """The cycles of its orders alone would make a run of 50."""
    shop = {"demand": steady(10), "policy": reorder(0, 1), "supply": {"unit_cost": cost}}
    slow = {"demand": poisson(10)}
    scenario = sized_for_the_long_run(system("long-run", shop=shop, other=slow))
    law, times = scenario.stock["shop"].supply.unit_cost, scenario.time
    measured = law.along({"t": np.linspace(times.warmup, times.horizon, 9999)}, [])
    assert measured.mean() == pytest.approx(mean, rel=0.005)


@pytest.mark.parametrize("cost", ["1 + t / 1000", "lot_number^-0.3"])
def test_a_random_system_whose_law_drifts_has_no_long_run_either(cost):
    shop = {"demand": poisson(1), "policy": reorder(0, 1), "supply": {"unit_cost": cost}}
    result = simulate(system("long-run", shop=shop), replications=2)
    assert "unit_cost keeps changing" in result.warnings[-1]
