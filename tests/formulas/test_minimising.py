"""The global search, against closed forms and brute force."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotsim
from sim.expressions.parser import parse
from validation.formulas.form import Formulas, Line
from validation.formulas.minimiser import Effort, minimise
from validation.formulas.solver import cases_of, costs_of
from validation.ranges import range_from


def best(text, *constraints, **ends):
    rules = tuple(Line("constraints", parse(each)) for each in constraints)
    formulas = Formulas(tuple(ends), {"total": Line("total", parse(text))}, constraints=rules)
    ranges = {key: range_from(key, each) for key, each in ends.items()}
    return minimise(lambda e: costs_of(formulas, (), e), ranges, cases_of(formulas, ranges, {}))


@pytest.mark.parametrize(
    ("arguments", "ends", "expected"),
    [
        (["50 / x + 2 * x"], {"x": (0.0, 1e6)}, {"x": 5}),
        (["(x - 1)^2 + 100 * (y - x^2)^2"], {"x": (-3.0, 3.0), "y": (-3.0, 3.0)}, {"x": 1, "y": 1}),
        (["x + y", "x * y >= 4"], {"x": (0.1, 50.0), "y": (0.1, 30.0)}, {"x": 2, "y": 2}),
        (["x", "abs(x - 7) + abs(y - 3) <= 1e-3"], dict.fromkeys("xy", (0.0, 99.0)), {"x": 6.999}),
        (["x - 500 * (x >= 400 and x <= 400.01)"], {"x": (1.0, 2000.0)}, {"x": 400}),
        (["x - 500 * ((x - 400)^2 <= 1e-4)"], {"x": (1.0, 2000.0)}, {"x": 399.99}),
        (["(30 * ceil(x / 7) + 400) / x + x / 50"], {"x": (1.0, 900.0)}, {"x": 140}),
        (["(n - 7312.4)^2 + (x - n / 2)^2"], {"n": (1, 10**5), "x": (0.0, 1e5)}, {"n": 7312}),
        (["(a - 17)^2 + (b - a - 9)^2 + (c - 2 * b)^2"], dict.fromkeys("abc", (1, 99)), {"c": 52}),
        (["x^2 / 50 - 2 * cos(3 * x - 1)"], {"x": (-40.0, 60.0)}, {"x": 0.332594}),
    ],
)
def test_hard_shapes(arguments, ends, expected):
    found = best(*arguments, **ends)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=2e-6)


def test_nothing_allowed_gives_nothing():
    assert best("x", "x > 5", x=(0.0, 5.0)) is None
    assert best("log(-x)", x=(1.0, 5.0)) is None


def test_seven_times_are_donaldsons():
    times = ["0", *"abcdef", "1"]
    held = (f"({e}^3 - {s}^3) / 3 - {s} * ({e}^2 - {s}^2) / 2" for s, e in zip(times, times[1:]))  # noqa: B905, RUF007
    found = best(" + ".join(held), " <= ".join("abcdef"), **dict.fromkeys("abcdef", (0.0, 1.0)))
    published = [0.230053, 0.398463, 0.541280, 0.669022, 0.786458, 0.896233]
    assert list(found.values()) == pytest.approx(published, abs=1e-6)


@pytest.mark.study
@settings(max_examples=settings().max_examples // 3)
@given(st.floats(2, 200), st.floats(100, 900), st.floats(0.9, 0.999), st.floats(0.9, 0.999))
def test_price_breaks_as_the_textbook_solves_them(fee, first, cut, more):
    breaks, prices = [0, first, 2 * first], [1, cut, cut * more]
    lots = [max(sqrt(2 * fee * 1300 / (0.3 * p)), b) for b, p in zip(breaks, prices, strict=True)]
    least = min(fee * 1300 / q + p * (1300 + 0.15 * q) for q, p in zip(lots, prices, strict=True))
    found = lotsim.solve(
        "all-units-discount", overrides={"K": fee, "breaks": breaks, "prices": prices}
    )
    assert found.value == pytest.approx(least, rel=1e-11)


@pytest.mark.study
@given(st.floats(20, 900), st.floats(5, 100), st.floats(1100, 6000), st.floats(1, 9))
def test_a_whole_and_a_continuous_decision_against_brute_force(setup, fee, rate, holding):
    n = np.arange(1, 301)
    fixed = 1000 * (setup / n + fee)
    held = (5 - holding) / 2 + holding * (1000 / rate + n * (1 - 1000 / rate) / 2)
    lots = np.sqrt(fixed / held)
    found = lotsim.solve("vendor-buyer", overrides={"S": setup, "K": fee, "P": rate, "hv": holding})
    assert found.value == pytest.approx((fixed / lots + held * lots).min(), rel=1e-11)


@pytest.mark.parametrize(
    ("trials", "start", "within"), [(40, {"x": 6.0, "n": 3}, 1e-3), (400, None, 1e-9)]
)
def test_a_slow_cost_is_tried_about_as_often_as_allowed(trials, start, within):
    ranges, tried = {"x": range_from("x", (1.0, 30.0)), "n": range_from("n", (1, 9))}, []

    def cost(policies):
        tried.extend(policies["x"])
        return 50 / policies["x"] + 2 * policies["x"] + (policies["n"] - 4) ** 2

    found = minimise(cost, ranges, effort=Effort(trials=trials, start=start))
    assert len(tried) <= 1.25 * trials
    assert (found["n"], 50 / found["x"] + 2 * found["x"]) == (4, pytest.approx(20, rel=within))


@pytest.mark.parametrize("ends", [(0.0, 90.0), (0.01, 900.0), (1, 10**6), [3.0, 7.0, 40.0]])
def test_a_start_in_a_dip_that_no_sample_finds_is_kept(ends):
    def cost(policies):
        return np.where(np.abs(policies["x"] - 7) < 1e-9, -1.0, policies["x"])

    effort = Effort(trials=200, start={"x": 7})
    assert minimise(cost, {"x": range_from("x", ends)}, effort=effort) == {"x": pytest.approx(7)}
