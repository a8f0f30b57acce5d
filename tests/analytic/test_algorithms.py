"""The exact solvers, against brute force."""

import itertools
from math import inf, lcm, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from analytic.algorithms.donaldson import donaldson
from analytic.algorithms.joint_orders import joint_multiples, share_with_an_order
from analytic.algorithms.wagner_whitin import wagner_whitin


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, 3, 20, 55]), st.integers(0, 150)), min_size=1, max_size=8
    ),
    st.floats(0, 3),
)
def test_no_plan_beats_wagner_and_whitins(periods, holding):
    def cost(plan):
        total, latest = 0.0, None
        for period, ((demand, fee), orders) in enumerate(zip(periods, plan, strict=True)):
            total, latest = (total + fee, period) if orders else (total, latest)
            total += (
                0 if not demand else inf if latest is None else holding * demand * (period - latest)
            )
        return total

    least = min(map(cost, itertools.product((0, 1), repeat=len(periods))))
    assert cost(wagner_whitin(*zip(*periods, strict=True), holding)) == pytest.approx(least)


@given(st.floats(0, 900), st.floats(0, 900), st.floats(0.5, 9), st.integers(1, 6))
def test_no_times_beat_donaldsons(first, last, horizon, orders):
    growth = (last - first) / horizon * (1 - 1e-15)

    def held(times):
        starts, lengths = np.array(times[:-1]), np.diff(times)
        return ((first + growth * starts) * lengths**2 / 2 + growth * lengths**3 / 3).sum()

    times, even = donaldson(first, growth, horizon, orders), np.linspace(0, horizon, orders + 1)
    assert (len(times), times[0], times[-1], times) == (orders + 1, 0, horizon, sorted(times))
    if orders > 1:
        found = minimize(
            lambda x: held([0, *np.sort(x), horizon]),
            even[1:-1],
            bounds=[(0, horizon)] * (orders - 1),
        )
        assert held(times) <= found.fun * (1 + 1e-12) + 1e-12


def counted_share(multiples):
    periods = range(lcm(*multiples))
    return sum(any(k % each == 0 for each in multiples) for k in periods) / len(periods)


@given(st.frozensets(st.integers(1, 12), min_size=1, max_size=4))
def test_the_share_of_periods_with_an_order(multiples):
    assert share_with_an_order(multiples) == pytest.approx(counted_share(multiples))


@given(
    st.sampled_from([0.1, 2, 30, 600]),
    st.lists(st.tuples(st.floats(5, 99), st.floats(5, 50)), min_size=1, max_size=3),
    st.booleans(),
)
def test_no_multiples_beat_those_found(joint, items, always):
    fees, rates = map(np.array, zip(*items, strict=True))

    def cost(plan):
        share = 1 if always else share_with_an_order(frozenset(plan))
        return sqrt(2 * (joint * share + (fees / plan).sum()) * (rates @ plan))

    least = min(map(cost, itertools.product(range(1, 9), repeat=len(items))))
    assert cost(joint_multiples(joint, fees, rates, [1] * len(items), always)) <= least * (
        1 + 1e-12
    )


def test_the_best_plan_may_order_no_item_in_every_period():
    assert joint_multiples(1, [400, 900], [1, 1], [1, 1]) == [2, 3]
