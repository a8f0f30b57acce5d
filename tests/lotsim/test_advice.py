"""`optimize` gains nothing from the ends of a run, scales, and says when it has not converged."""

import math

import pytest

import lotsim
from benchmarks import advice, optimize_networks
from tests.sim.building import base_stock, every, poisson, reorder, steady, system

FAST = {"engine": "compiled", "workers": 1}


def long_run_profit(source, policy):
    run = lotsim.run(source, policy=policy, overrides={"time.horizon": 26_000}, seed=9, **FAST)
    return (
        run.result.cash("average", category="revenue") - run.result.samples("average_cost")
    ).mean()


@pytest.mark.study
def test_the_warehouse_is_not_told_to_buy_in_the_warm_up():
    found = lotsim.optimize("warehouse", budget=500, **FAST)
    before, after = (long_run_profit("warehouse", each) for each in ({}, found.policy))
    assert before == pytest.approx(146.9, abs=0.3)
    assert after > before + 2
    assert found.gain.mean == pytest.approx(after - before, abs=2.5)  # It counts interest too.
    assert found.policy["stock.warehouse.policy.quantity"] < 800


def shop(horizon, warmup=0, rate=0, initial=0, **demand):
    """The best lot is √(2 · 50 · 1000 / 2.5) = 200, at 500 a year."""
    stock = {
        "initial": initial,
        "holding_cost": 2.5,
        "demand": steady(1000, **demand),
        "supply": {"order_cost": 50, "unit_cost": 10},
        "policy": reorder(0, 90),
    }
    return system(horizon, warmup=warmup, money={"discount_rate": rate}, shop=stock)


@pytest.mark.parametrize(
    "scenario",
    [shop(1, warmup=0.1), shop(1, initial=1500), shop(0.3, price=15), shop(2, 0.5, 0.1, price=15)],
    ids=["warm-up", "opening stock", "short", "discounted"],
)
def test_a_short_run_gives_the_economic_lot(scenario):
    found = lotsim.optimize(scenario, vary={"quantity": (20.0, 2000.0)}, budget=100, **FAST)
    carrying = 2.5 + 10 * scenario.money.discount_rate
    (lot,), best = found.policy.values(), math.sqrt(100_000 / carrying)
    assert (lot / best + best / lot) / 2 < 1.003


def test_a_closing_backlog_saves_no_purchases():
    scenario = shop(1, backorder_cost=7.5)
    vary = {"reorder_point": (-1500.0, 0.0)}
    found = lotsim.optimize(scenario, vary=vary, policy={"quantity": 200}, budget=100, **FAST)
    assert list(found.policy.values()) == [pytest.approx(-200 * 2.5 / (2.5 + 7.5), abs=6)]


def test_a_horizon_that_really_ends_buys_for_one_season(cli):
    # The newsvendor: a unit costs 4 and sells at 10, so the best is the 60% point of demand.
    demand = every(1, {"dist": "uniform", "low": 0, "high": 100}, price=10, shortage="lost")
    stock = {
        "demand": demand,
        "supply": {"unit_cost": 4},
        "policy": base_stock(20, review_period=1),
    }
    options = {"vary": {"order_up_to": (0, 150)}, "budget": 3000, "replications": 400, **FAST}
    ending, lasting = (
        lotsim.optimize(system(1, shop=stock), horizon_ends=ends, **options)
        for ends in (True, False)
    )
    assert list(ending.policy.values()) == [pytest.approx(60, abs=8)]
    assert min(lasting.policy.values()) > 90  # What is left over sells next time.
    assert "really ends" in str(ending)
    refused = cli("optimize eoq --horizon-ends")
    assert (refused.status, "it is for a scenario" in refused.err) == (2, True)


def test_the_best_policy_is_kept_and_a_worse_range_is_said_to_be():
    best = {"policy": {"quantity": 200}, "budget": 60, **FAST}
    kept = lotsim.optimize(shop(1), vary={"quantity": (20.0, 2000.0)}, **best)
    assert (kept.policy, kept.gain.mean) == (kept.start, 0)
    beside = lotsim.optimize(shop(1), vary={"quantity": [500, 900]}, **best)
    assert any("the start is better" in each for each in beside.warnings)


def test_a_range_is_widened_to_reach_a_busy_machine_s_base_stock():
    def cost(level):  # Of an M/M/1 queue that is 90% busy.
        return level - 9 + 11 * 9 * 0.9**level

    made = {"setup_time": {"dist": "exponential", "mean": 1}}
    stock = {"initial": 5, "holding_cost": 1, "demand": poisson(0.9, backorder_cost=10)}
    scenario = system(5000, warmup=200, a=stock | {"production": made, "policy": base_stock(5)})
    found = lotsim.optimize(scenario, **FAST)
    assert (min(range(60), key=cost), round(cost(22), 2)) == (22, 22.75)
    assert cost(*found.policy.values()) < 1.01 * cost(22)
    assert not found.warnings


@pytest.mark.study
def test_a_warehouse_with_nine_retailers_comes_within_a_percent():
    instance = optimize_networks.warehouse(10)
    found = lotsim.optimize(instance.scenario, seed=1, budget=1200, **FAST)
    assert instance.least == pytest.approx(38.579, abs=5e-4)
    assert optimize_networks.gap(instance, found.policy) < 0.01
    assert (found.converged, found.warnings) == (True, [])


@pytest.mark.parametrize("size", [3, 10])
def test_a_search_that_is_cut_short_says_so(size):
    found = lotsim.optimize(optimize_networks.warehouse(size).scenario, budget=20, **FAST)
    assert found.to_dict()["converged"] is False
    assert any("had not converged" in each for each in found.warnings)


def test_the_long_run_benchmark_can_tell_bad_advice():
    start = advice.draw(0)
    assert advice.long_run_gain(start, lotsim.load(start, policy={"reorder_point": 0})).high < 0
