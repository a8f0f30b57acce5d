"""Distributions, streams, and random systems against theory."""

import math
import tomllib
from importlib.resources import files

import numpy as np
import pytest

import sim
from sim import Outages, Scenario, simulate
from sim.randomness.arrivals import arrival_times
from sim.randomness.streams import Streams
from sim.statistics.estimates import estimate
from tests.sim.building import assert_covers, base_stock, lane, poisson, reorder, system

MOMENTS = [
    (sim.Poisson(mean=6), 6, 6),
    (sim.Exponential(mean=2), 2, 4),
    (sim.Normal(mean=10, sd=2), 10, 4),
    (sim.Gamma(mean=3, sd=2), 3, 4),
    (sim.Lognormal(mean=3, sd=2), 3, 4),
    (sim.Beta(mean=0.8, sd=0.1), 0.8, 0.01),
    (sim.Uniform(low=1, high=4), 2.5, 0.75),
    (sim.Triangular(low=0, mode=3, high=3), 2, 0.5),
    (sim.Discrete(values=[1, 9, 4], weights=[1, 0, 2]), 3, 2),
]


@pytest.mark.parametrize(("distribution", "mean", "variance"), MOMENTS)
def test_moments_and_blocks(distribution, mean, variance):
    draws = Streams(0, 0).amounts("x", distribution)(200_000)
    assert distribution.expected == pytest.approx(mean)
    for samples, truth in ((draws, mean), ((draws - mean) ** 2, variance)):
        assert_covers(estimate(samples, 0.9999), truth, 0.04)
    series = Streams(0, 0).amounts("x", distribution)
    assert np.array_equal(np.concatenate([series(n) for n in (1, 7, 292)]), draws[:300])


@pytest.mark.parametrize(
    "make",
    [
        lambda streams: arrival_times("a", sim.PoissonDemand(rate=3, start=1), streams),
        lambda streams: arrival_times("a", sim.PeriodicDemand(period=0.1, start=1), streams),
        lambda streams: streams.switches("a", Outages(uptime=sim.Exponential(mean=1), downtime=2)),
    ],
)
def test_times_do_not_depend_on_the_blocks(make):
    series = make(Streams(0, 0))
    assert np.array_equal(np.concatenate([series(n) for n in (2, 8, 90)]), make(Streams(0, 0))(100))


def test_demand_is_untouched_by_policy_and_neighbours():
    def demand(name="shop", **stocks):
        return simulate(system(9, **stocks), replications=3).samples("demand_rate", name).tolist()

    shop = {"demand": poisson(9, size={"dist": "exponential", "mean": 1})}
    supply = lane(lead_time={"dist": "exponential", "mean": 1})
    alone = demand(shop=shop)
    assert len(set(alone)) == 3
    assert demand(shop=shop | {"policy": reorder(3, 4), "supply": supply}) == alone
    assert demand(another=shop, shop=shop) == alone
    assert demand("another", another=shop, shop=shop) != alone


def chances(mean):
    return [math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(250)]


def test_service_under_reorder_quantity():
    shop = {"initial": 12, "demand": poisson(4), "supply": lane(lead_time=1)}
    scenario = system(1000, warmup=10, shop=shop | {"policy": reorder(4, 8)})
    stock, chance = simulate(scenario, confidence=0.999).stocks["shop"], chances(4)
    assert_covers(stock.fill_rate, np.mean([sum(chance[:y]) for y in range(5, 13)]), 0.02)
    assert_covers(stock.cycle_service_level, sum(chance[:5]), 0.06)


def test_base_stock_with_lost_sales_is_the_erlang_loss_system():
    supply = lane(lead_time={"dist": "gamma", "mean": 1, "sd": 0.7})
    shop = {"demand": poisson(3, shortage="lost"), "supply": supply, "policy": base_stock(4)}
    stock = simulate(system(600, warmup=10, shop=shop), confidence=0.999).stocks["shop"]
    served = 1 - chances(3)[4] / sum(chances(3)[:5])
    assert_covers(stock.fill_rate, served, 0.03)
    assert_covers(stock.mean_on_hand, 4 - 3 * served, 0.06)


def test_a_machine_making_to_order_is_a_queue_with_fixed_service():
    shop = {"demand": poisson(1), "production": {"rate": 2, "ship": "after"}}
    scenario = system(1000, warmup=20, shop=shop | {"policy": base_stock(0)})
    stock = simulate(scenario, confidence=0.999).stocks["shop"]
    assert_covers(stock.mean_backorders, 0.5 + 0.5**2 / (2 * (1 - 0.5)), 0.15)


def test_the_example_shop_costs_what_theory_says():
    # The position is uniform on r + 1, ..., r + Q, and lead-time demand is Poisson.
    net = np.arange(56, 156)[:, None] - np.arange(250)
    truth = 50 * 1000 / 100 + (np.where(net > 0, 2 * net, -20 * net) @ chances(50)).mean()
    assert truth == pytest.approx(611.737141, abs=5e-7)
    tables = tomllib.loads((files("lotsim") / "examples" / "shop.toml").read_text())
    result = simulate(Scenario(**tables | {"time": {"horizon": 81, "warmup": 1}}))
    assert_covers(result.average_cost, truth, 0.004)
