import numpy as np
import pytest
from scipy import stats

import lotsim
from validation.ranges import Range
from validation.search import Trial
from validation.stress.safety_stock import with_safety_for

SPAN = Range(0.0, 60.0)


def safety_for(target, start, shortage_cost=0.0):
    """Each replication serves normal demand once, with a mean of 100 and a deviation of 20."""

    def serve(point, seed, count):
        demand = np.random.default_rng(seed).normal(100, 20, count)
        short = np.maximum(demand - 100 - point["safety_stock"], 0)
        return Trial(point["safety_stock"] + shortage_cost * short, 1 - short / 100)

    found = with_safety_for(target, serve, {"safety_stock": start}, SPAN, 10_000, seed=0)
    return found["safety_stock"]


@pytest.mark.parametrize("start", [0.0, 18.0, 50.0, 200.0])
def test_too_little_and_too_much_are_both_brought_to_the_fill_rate(start):
    z = safety_for(0.98, start) / 20
    assert 0.98 <= 1 - 0.2 * (stats.norm.pdf(z) - z * stats.norm.sf(z)) <= 0.983


def test_safety_stock_that_pays_for_itself_is_kept():
    best = 20 * stats.norm.isf(1 / 20)  # The newsvendor's, which serves 99.6%.
    assert safety_for(0.95, best, shortage_cost=20) == best


def test_it_stays_within_its_range():
    assert safety_for(0.5, 30.0) == 0


def test_a_fill_rate_out_of_reach_changes_nothing():
    def serve(point, seed, count):
        return Trial(np.full(count, point["safety_stock"]), np.full(count, 0.9))

    policy = {"safety_stock": 5.0}
    assert with_safety_for(0.95, serve, policy, SPAN, 100, seed=0) == policy


def test_a_retuned_level_meets_its_fill_rate_with_little_to_spare(monkeypatch):
    """The demand of twelve weeks has a gamma distribution, so the true fill rate is known."""
    monkeypatch.setattr("validation.search.budget._SECONDS", 1.0)
    week, target = 1 / 52, 0.98
    shop = {
        "holding_cost": 2,
        "demand": {"kind": "constant", "rate": 1000},
        "supply": {"order_cost": 50},
        "policy": {"kind": "base-stock", "review_period": 12 * week, "order_up_to": 12_000 * week},
    }
    scenario = {"time": {"horizon": 10}, "stock": {"shop": shop}}
    options = {"fill_rate": target, "engine": "compiled", "workers": 1}
    level = lotsim.stress(scenario, cv=1, **options).levels[-1]
    demand = stats.gamma(12, scale=1000 * week)
    top = level.tuned.settings["stock.shop.policy.order_up_to"]
    served = 1 - demand.expect(lambda units: units - top, lb=top) / demand.mean()
    assert target <= served <= target + 0.003
