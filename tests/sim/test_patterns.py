"""Patterned, correlated and recorded demand."""

import math

import numpy as np
import pytest

import sim
from sim.randomness.arrivals import arrival_values
from sim.randomness.streams import Streams

NORMAL = sim.Normal(mean=100, sd=10)
DISTRIBUTIONS = [
    NORMAL,
    sim.Poisson(mean=3),
    sim.Exponential(mean=2),
    sim.Gamma(mean=5, sd=3),
    sim.Lognormal(mean=5, sd=2),
    sim.Beta(mean=0.7, sd=0.1),
    sim.Uniform(low=1, high=4),
    sim.Triangular(low=1, mode=2, high=6),
    sim.Discrete(values=(5, 1, 2), weights=(1, 2, 3)),
]


def draws(demand, count=40_000, name="a"):
    return arrival_values(name, demand, Streams(0, 0))(count)


def periodic(**keys):
    return sim.PeriodicDemand(period=0.5, **keys)


def test_season_and_trend_by_hand():
    demand = periodic(size=10, season=(1, 2), trend=-0.5)
    assert list(draws(demand, 6)) == [10, 15, 5, 5, 0, 0]


@pytest.mark.parametrize("size", DISTRIBUTIONS, ids=lambda size: size.dist)
def test_correlation_keeps_the_distribution(size):
    plain, linked = draws(periodic(size=size)), draws(periodic(size=size, correlation=0.5))
    assert (linked.mean(), linked.std()) == pytest.approx((plain.mean(), plain.std()), rel=0.03)


def test_correlations_are_as_stated():
    demand = periodic(size=NORMAL, autocorrelation=0.6, correlation=0.3)
    one, other = draws(demand), draws(demand, name="b")
    assert np.corrcoef(one[1:], one[:-1])[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(one, other)[0, 1] == pytest.approx(0.3, abs=0.03)
    assert one.std() == pytest.approx(10, rel=0.02)


def test_a_history_is_replayed_or_resampled_in_whole_blocks():
    assert list(draws(sim.HistoryDemand(values=(3, 0, 5)), 5)) == [3, 0, 5, 3, 0]
    blocks = draws(sim.HistoryDemand(values=tuple(range(10)), resample="bootstrap", block=4))
    assert (np.diff(blocks.reshape(-1, 4)) % 10 == 1).all()
    assert blocks.mean() == pytest.approx(4.5, abs=0.1)


@pytest.mark.parametrize(
    "demand",
    [
        periodic(size=NORMAL, autocorrelation=-0.4, correlation=0.2, chance=0.5, season=(1, 2, 3)),
        sim.HistoryDemand(values=(30, 0, 150, 20, 90), resample="bootstrap", block=3, spread=True),
    ],
)
def test_blocks_and_engines_change_nothing(demand):
    series = arrival_values("a", demand, Streams(0, 0))
    assert list(np.concatenate([series(count) for count in (1, 7, 2, 90)])) == list(
        draws(demand, 100)
    )
    policy = sim.ReorderQuantity(reorder_point=50, quantity=200)
    shop = sim.Stock(demand=demand, holding_cost=1, policy=policy)
    scenario = sim.Scenario(time=sim.Time(horizon=400), stock={"a": shop})
    one, other = (sim.simulate(scenario, replications=2, engine=e) for e in ("simpy", "compiled"))
    assert math.isclose(one.npv.mean, other.npv.mean, rel_tol=1e-9)
    assert one.npv.half_width > 0
