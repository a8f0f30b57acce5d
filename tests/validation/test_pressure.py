"""A stress test adds pressure to the system as written."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import lotsim
from sim.randomness.arrivals import arrival_times, arrival_values
from sim.randomness.streams import Streams
from sim.scenario.distributions import mean_of, variance_of
from tests.sim.building import base_stock, every, min_max, poisson, reorder, steady, system
from tests.sim.networks import scenarios
from validation.stress.pressure import Pressure
from validation.stress.scenarios import press

FAST = {"engine": "compiled", "workers": 1}
QUICK = {"tune": False, "replications": 30, **FAST}


def gamma(mean, sd):
    return {"dist": "gamma", "mean": mean, "sd": sd}


def weekly(sd, lead_time, level, horizon, **pattern):
    stock = {
        "initial": level,
        "holding_cost": 1,
        "demand": every(1, gamma(100, sd), backorder_cost=19, **pattern),
        "supply": {"lead_time": lead_time},
        "policy": base_stock(level, review_period=1),
    }
    return system(horizon, warmup=20, a=stock)


def values(stress):
    return [each.given.value.mean for each in stress.levels]


@pytest.mark.parametrize(
    "pattern", [{"autocorrelation": 0.8}, {"season": [0.5, 1, 1.5]}, {"trend": 0.001}]
)
def test_the_scenario_s_own_cv_changes_nothing_and_more_keeps_the_pattern(pattern):
    scenario = weekly(50, 4, 700, 500, **pattern)
    stress = lotsim.stress(scenario, cv=[0.5, 0.6], **QUICK)
    written, same, more = values(stress)
    assert (stress.own_cv, same) == (0.5, written)
    assert more > written
    before, after = (
        each.stock["a"].demand for each in (scenario, press(scenario, Pressure(1, 0.6)))
    )
    assert after == before.model_copy(update={"size": after.size})
    assert (after.size.mean, after.size.sd) == pytest.approx((100, 60))


def totals(demand, periods=60_000):
    count = int(periods * max(demand.event_rate, 1))
    times, sizes = (
        each("a", demand, Streams(0, 0))(count) for each in (arrival_times, arrival_values)
    )
    return np.bincount((times + 1e-9).astype(int), sizes)[:-1]


@pytest.mark.parametrize("factor", [0.5, 1.6])
@pytest.mark.parametrize(
    "demand",
    [
        poisson(0.5),
        poisson(0.8, size=gamma(3, 2)),
        every(1, {"dist": "poisson", "mean": 4}, chance=0.6),
        {"kind": "history", "values": [0, 3, 9, 4, 1, 1]},
    ],
    ids=["customers", "sized customers", "intermittent", "history"],
)
def test_any_demand_keeps_its_mean_and_takes_the_cv(demand, factor):
    scenario = system(9, a={"demand": demand, "policy": base_stock(3)})
    own = scenario.stock["a"].demand
    assert totals(own).std() / own.mean_rate == pytest.approx(own.cv_over(1), rel=0.03)
    drawn = totals(press(scenario, Pressure(1, factor * own.cv_over(1))).stock["a"].demand)
    assert drawn.mean() == pytest.approx(own.mean_rate, rel=0.04)
    assert drawn.std() / drawn.mean() == pytest.approx(factor * own.cv_over(1), rel=0.04)


def test_a_wave_adds_to_a_season_and_never_flattens_it():
    scenario = weekly(10, 1, 300, 50, season=[0.5, 0.5, 1.5, 1.5])
    season = press(scenario, Pressure(1, season=0.3)).stock["a"].demand.season
    assert np.mean(season) == pytest.approx(1)
    assert max(season) > 1.6 > 0.4 > min(season)


def test_lost_yield_comes_on_top_of_what_is_lost_already():
    supply = {"lead_time": 0.05, "order_cost": 50, "unit_cost": 10, "good_fraction": 0.8}
    stock = {"initial": 200, "holding_cost": 2, "demand": steady(1000, backorder_cost=20)}
    scenario = system(20, a=stock | {"supply": supply, "policy": reorder(50, 250)})
    written, none, *more = values(lotsim.stress(scenario, yield_loss=[0, 0.05, 0.1], **QUICK))
    # Purchases are 12,500 and orders 250 a year; both grow as the yield falls.
    assert none == written == pytest.approx(12_950)
    assert more == pytest.approx([12_750 / 0.95 + 190, 12_750 / 0.9 + 180], rel=0.003)


def test_outages_and_lead_times_come_on_top_too():
    supply = {"lead_time": gamma(2, 1.2), "disruptions": {"uptime": 80, "downtime": 20}}
    scenario = system(9, a={"demand": steady(1), "supply": supply, "policy": reorder(0, 5)})
    (lane,) = press(scenario, Pressure(1, lead_time_cv=0.25, disruptions=0.1)).stock["a"].lanes
    up, down = mean_of(lane.disruptions.uptime), mean_of(lane.disruptions.downtime)
    assert (down, up / (up + down)) == pytest.approx((20, 0.8 * 0.9))
    assert math.sqrt(variance_of(lane.lead_time)) == pytest.approx(1.3)


@pytest.mark.parametrize("policy", [min_max(2, 4), base_stock(4)], ids=["sS", "base-stock"])
def test_default_levels_rise_from_a_slow_mover_s_own_cv(policy):
    stock = {"initial": 3, "holding_cost": 100, "demand": poisson(6, backorder_cost=2000)}
    supply = {"lead_time": 0.2, "order_cost": 20}
    stress = lotsim.stress(system(200, a=stock | {"supply": supply, "policy": policy}), **QUICK)
    assert stress.to_dict()["own_cv"] == pytest.approx(math.sqrt(52 / 6))
    assert [each.level for each in stress.levels] == ["as written", 3.7, 4.4, 5.9]
    assert values(stress) == sorted(values(stress))
    assert "as written, it is 2.94" in " ".join(str(stress).split())


def test_the_correlation_that_is_stated_is_the_one_produced():
    shop = {"initial": 100, "holding_cost": 1, "demand": steady(10), "policy": reorder(0, 100)}
    scenario = lotsim.load(system(50, a=shop, b=shop), overrides={"time.unit": "day"})
    asked = {"cv": 1, "autocorrelation": 0.8, "correlation": 0.8}
    thin, smooth = (
        lotsim.stress(scenario, shape=s, **asked, **QUICK) for s in ("intermittent", "smooth")
    )
    produced = thin.to_dict()["levels"][1]["produced"]
    assert produced == pytest.approx({"autocorrelation": 0.27, "correlation": 0.25}, abs=0.02)
    assert "really had is 0.26" in str(thin)
    assert smooth.levels[1].produced == pytest.approx((0.77, 0.77), abs=0.02)


@pytest.mark.study
def test_a_newsvendor_s_percentiles_are_those_of_one_period():
    # The profit is 9 min(D, 14) - 14; these are from the quantiles of the gamma distribution.
    prices = {"demand_mean": 10, "price": 10, "unit_cost": 2, "salvage_value": 1}
    model = {"model": "newsvendor", "parameters": prices, "policy": {"quantity": 14}}
    stress = lotsim.stress(model, cv=[0.5, 1], horizon=1, tune=False, replications=10_000, **FAST)
    for level, p5, cvar in zip(stress.levels, (16.74, -9.38), (9.34, -11.71), strict=True):
        assert (level.given.p5, level.given.cvar) == pytest.approx((p5, cvar), abs=1)
        assert level.given.p95 == pytest.approx(112)
        assert level.given.samples.min() >= -14


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr("validation.stress.levels._SECONDS", 3.0)
    monkeypatch.setattr("validation.search.budget._SECONDS", 2.0)


@pytest.mark.study
@pytest.mark.usefixtures("brief")
def test_retuning_reaches_a_safety_stock_far_above_a_small_reorder_point():
    costs = {"holding_cost": 2, "backorder_cost": 20, "order_cost": 50}
    model = {"model": "rq", "parameters": {"demand_rate": 1000, "lead_time": 0.02, **costs}}
    (level,) = lotsim.stress(model, cv=2, fill_rate=0.98, **FAST).levels
    assert level.tuned.value.mean < 1.03 * 709
    assert level.tuned.fill_rate.mean > 0.977


@pytest.mark.study
@pytest.mark.usefixtures("brief")
def test_a_policy_with_no_lot_is_offered_no_lot_factor():
    from scipy.stats import gamma as law

    stress = lotsim.stress(weekly(10, 2, 330, 1000), cv=0.5, **FAST)
    assert "lot_factor" not in stress.to_json()
    # The best level is the 95% point of three weeks' demand.
    best = law.ppf(0.95, 12, scale=25) - 330
    assert stress.levels[1].tuned.policy == {"safety_stock": pytest.approx(best, rel=0.1)}


@pytest.mark.study
@pytest.mark.usefixtures("brief")
def test_retuning_does_not_buy_in_the_warm_up():
    stock = {"holding_cost": 2.5, "demand": steady(1000, price=15, backorder_cost=1e4)}
    stock |= {"supply": {"order_cost": 50, "unit_cost": 10}, "policy": reorder(0, 400)}
    written, _ = lotsim.stress(system(1, warmup=0.1, a=stock), cv=0, **FAST).levels
    # Lots of 400 cost 625 a year, and the best, of 200, cost 500.
    assert written.tuned.policy["lot_factor"] == pytest.approx(0.5, abs=0.05)
    assert written.saving.mean == pytest.approx(125, abs=3)


@settings(max_examples=settings.default.max_examples // 2)
@given(scenarios())
def test_the_defaults_work_on_any_scenario(scenario):
    stress = lotsim.stress(scenario, tune=False, replications=2, **FAST)
    assert stress.levels[0].level == "as written"
    assert all(math.isfinite(each) for each in values(stress))
    assert all(each.level >= stress.own_cv for each in stress.levels[1:])


@pytest.mark.usefixtures("brief")
@pytest.mark.parametrize(
    "scenario",
    [
        system(1, a={"initial": 5, "holding_cost": 1}),
        system(0.01, a={"initial": 5, "demand": steady(900)}),
    ],
    ids=["no demand", "shorter than a week"],
)
def test_and_on_odd_ones_with_retuning(scenario):
    stress = lotsim.stress(scenario, replications=2, **FAST)
    assert stress.levels[0].given.value.mean == pytest.approx(
        lotsim.run(scenario).average_cost.mean
    )
    assert str(stress)


def test_a_very_long_run_gets_a_period_to_match():
    scenario = system(1e9, a={"demand": steady(1e-6), "policy": reorder(0, 500)})
    assert len(lotsim.stress(scenario, tune=False, replications=2, **FAST).levels) == 5
