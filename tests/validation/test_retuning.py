"""A re-tuned cycle meets its fill rate, and is no worse than the same cycle with safety stock."""

import numpy as np
import pytest

import lotsim
from validation.ranges import Range
from validation.search import Trial
from validation.stress.safety_stock import with_safety_for

PERIOD, WEEK, TARGET = 0.2236, 1 / 52, 0.98


def cycles(period, safety, seed, count):
    """Each cycle's cost a year and share served, by a simulation that shares nothing with ours.

    A cycle starts anywhere in a week, with the demand of one period and the safety stock on hand.
    Each week has a steady rate of demand, exponential with the mean 1,000.
    """
    luck, weeks = np.random.default_rng(seed), int(period / WEEK) + 2
    ends = np.clip(WEEK * (np.arange(weeks + 1) - luck.random((count, 1))), 0, period)
    rates = luck.exponential(1000, (weeks, count)).T
    asked = np.diff(ends) * rates
    left = 1000 * period + safety - np.cumsum(asked, axis=1)
    held = (np.maximum(left + asked, 0) ** 2 - np.maximum(left, 0) ** 2) / (2 * rates)
    return (50 + 2 * held.sum(axis=1)) / period, 1 + np.minimum(left[:, -1], 0) / (1000 * period)


def truth(period, safety, count=100_000):
    return [each.mean() for each in cycles(period, safety, 0, count)]


def evaluate(point, seed, count):
    """A replication is 45 cycles."""
    both = cycles(point["period"], point["safety_stock"], seed, 45 * count)
    return Trial(*(each.reshape(count, -1).mean(axis=1) for each in both))


def advised(period, plain, seed):
    lucky, given = {"period": period, "safety_stock": 60.0}, {"period": plain, "safety_stock": 0.0}
    return with_safety_for(TARGET, evaluate, lucky, Range(0.0, 330.0), 60, seed, plain=given)


@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_a_longer_cycle_that_was_lucky_gives_way_to_plain_safety_stock(seed):
    found = advised(0.29, PERIOD, seed)
    cost, served = truth(PERIOD, found["safety_stock"], 30_000)
    assert found["period"] == PERIOD
    assert TARGET - 0.001 < served < TARGET + 0.006  # The check has an error of 0.0004 itself.
    assert cost < 1.05 * 612.4


def test_a_cycle_that_is_really_better_is_kept():
    assert advised(PERIOD, 0.08, seed=0)["period"] == PERIOD


@pytest.mark.study
def test_a_safety_stock_of_78_is_not_enough_and_82_is():
    assert truth(PERIOD, 78, 400_000) == [pytest.approx(604.4, abs=0.6), pytest.approx(0.978, 5e-4)]
    assert truth(PERIOD, 82, 400_000) == [pytest.approx(612.3, abs=0.6), pytest.approx(0.980, 5e-4)]


@pytest.mark.study
def test_a_stress_test_retunes_the_cycle_to_its_fill_rate(monkeypatch):
    monkeypatch.setattr("validation.search.budget._MOST", 120)  # What each of five levels gets.
    shop = {
        "holding_cost": 2,
        "demand": {"kind": "constant", "rate": 1000},
        "supply": {"order_cost": 50},
        "policy": {"kind": "cycle", "period": PERIOD, "cover": "next"},
    }
    source = {"time": {"horizon": 10}, "stock": {"shop": shop}}
    level = lotsim.stress(source, cv=1, fill_rate=TARGET, replications=10, workers=1).levels[-1]
    period, safety = (
        level.tuned.settings[f"stock.shop.policy.{k}"] for k in ("period", "safety_stock")
    )
    cost, served = truth(period, safety)
    assert served >= TARGET
    # The same cycle, with the safety stock that makes it cost as much, serves no better.
    plain_cost, plain_served = truth(PERIOD, safety + (cost - truth(PERIOD, safety)[0]) / 1.95)
    assert plain_cost == pytest.approx(cost, abs=1)
    assert plain_served < served + 0.0005
    assert cost < 1.025 * 612.4
