import math

import numpy as np
import pytest

from analytic import ModelError
from validation.ranges import Range
from validation.search import Trial, search

BOX = {"x": Range(0, 10), "y": Range(0, 10)}


def noisy(cost, fill_rate=lambda **_: 1.0, noise=0.02, calls=None):
    """Common noise of 10%, and some that is each point's own."""

    def evaluate(point, seed, replications):
        if cost(**point) is None:
            return None
        if calls is not None:
            calls.append((seed, replications))
        common = np.random.default_rng(seed).normal(size=(2, replications))
        own = np.random.default_rng([seed, abs(hash(tuple(point.values())))])
        spread = 0.1 * common[0] + noise * own.normal(size=replications)
        return Trial(cost(**point) * (1 + spread), fill_rate(**point) + 0.005 * common[1])

    return evaluate


def valley(x, y):
    return 10 + 5 * (x + y - 9) ** 2 + 0.1 * (x - y - 5) ** 2


@pytest.mark.parametrize(("budget", "noise", "gap"), [(120, 0.002, 0.02), (5000, 0.02, 0.005)])
def test_follows_a_narrow_valley_within_its_budget(budget, noise, gap):
    for seed in range(3):
        calls = []
        evaluate = noisy(valley, noise=noise, calls=calls)
        found = search(evaluate, BOX, {"x": 1, "y": 8}, fill_rate=None, budget=budget, seed=seed)
        assert valley(**found.point) < 10 * (1 + gap)
        assert sum(count for _, count in calls) == found.replications <= budget
        assert seed not in {used for used, _ in calls}
        assert found.candidates[0].point == found.point


def test_slides_along_a_fill_rate_limit():
    # The least x + 4y with xy >= 16 is 16, at (8, 2).
    evaluate = noisy(lambda x, y: x + 4 * y, lambda x, y: 1 - math.exp(-x * y / 8), noise=0.002)
    for seed in range(3):
        found = search(
            evaluate, BOX, {"x": 1, "y": 9}, fill_rate=1 - math.exp(-2), budget=2000, seed=seed
        )
        x, y = found.point.values()
        assert found.feasible
        assert x * y > 15.9
        assert x + 4 * y < 16.16


def test_says_when_the_fill_rate_is_out_of_reach():
    evaluate = noisy(valley, lambda x, y: x / 20)
    found = search(evaluate, BOX, None, fill_rate=0.9, budget=300, seed=0)
    assert not found.feasible
    assert found.point["x"] == 10


def test_a_fill_rate_out_of_reach_is_not_chased_at_any_cost():
    """Service stops at 90%, but for a trace that ever smaller lots add."""

    def evaluate(point, seed, count):
        lot = point["lot"]
        return Trial(np.full(count, 100 / lot + lot), np.full(count, 0.9 - 1e-7 * lot))

    found = search(
        evaluate, {"lot": Range(0.1, 30)}, {"lot": 5}, fill_rate=0.95, budget=300, seed=0
    )
    assert not found.feasible
    assert found.point["lot"] == pytest.approx(10, rel=0.05)


def test_whole_values_choices_and_impossible_points():
    def cost(low, high, pack, fixed):
        return None if high <= low else 1 + abs(low - 13) + abs(high - 15) + abs(pack - 6) + fixed

    ranges = {
        "low": Range(0, 40, True),
        "high": Range(0, 40, True),
        "pack": Range(choices=(1, 6, 12)),
        "fixed": Range(choices=(2,)),
    }
    start = {"low": 30, "high": 2, "pack": 1, "fixed": 2}
    found = search(noisy(cost), ranges, start, fill_rate=None, budget=2000, seed=0)
    assert found.point == {"low": 13, "high": 15, "pack": 6, "fixed": 2}
    assert type(found.point["low"]) is int


def test_nothing_to_vary_and_nothing_possible():
    fixed = {"x": Range(choices=(1,)), "y": Range(2, 2)}
    found = search(noisy(valley), fixed, None, fill_rate=None, budget=20, seed=0)
    assert found.point == {"x": 1, "y": 2}
    with pytest.raises(ModelError, match="no possible policy"):
        search(lambda *_: None, BOX, None, fill_rate=None, budget=100, seed=0)


def test_leaves_a_wide_valley_for_a_narrow_and_deeper_one():
    def cost(x, y):
        return min(10.5 + 0.1 * (x - 7) ** 2, 10 + 4 * (x - 2) ** 2) + 0.1 * (y - 5) ** 2

    for seed in range(3):
        evaluate = noisy(cost, noise=0.002)
        found = search(evaluate, BOX, {"x": 7, "y": 5}, fill_rate=None, budget=1000, seed=seed)
        assert cost(**found.point) < 10.05


def test_a_start_that_only_just_misses_the_fill_rate_is_not_left_for_a_far_one():
    """Any long cycle meets 95%. So do 10 units of safety stock, but only near the best cycle."""

    def cost(cycle, safety):
        return 100 + safety + min(2000 * (cycle - 1) ** 2, 50 + (cycle - 2.5) ** 2)

    def fill_rate(cycle, safety):
        return 0.99 if cycle > 2 else min(0.9 + 0.005 * safety, 1.0) - abs(cycle - 1)

    def evaluate(point, seed, count):
        return Trial(np.full(count, cost(**point)), np.full(count, fill_rate(**point)))

    ranges, start = {"cycle": Range(0.3, 3), "safety": Range(0, 300)}, {"cycle": 1, "safety": 0}
    for seed in range(5):
        found = search(evaluate, ranges, start, fill_rate=0.95, budget=120, seed=seed)
        assert found.feasible
        assert cost(**found.point) == pytest.approx(110, abs=1)


def test_a_lucky_sample_does_not_hand_the_win_to_a_costly_start():
    """The first sample overstates the fill rate by 0.02. The least x that meets 95% is 3."""
    seeds = []

    def evaluate(point, seed, count):
        seeds.append(seed)
        rate = 1 - math.exp(-point["x"]) + (0.02 if seed == seeds[0] else 0.0)
        return Trial(np.full(count, point["x"]), np.full(count, rate))

    found = search(evaluate, {"x": Range(0, 10)}, {"x": 10}, fill_rate=0.95, budget=60, seed=0)
    assert found.feasible
    assert found.point["x"] < 5
