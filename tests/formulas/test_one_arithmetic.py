"""An expression has one value: in a scenario, in a formula, and as a law at one time or many."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim import ScenarioError
from sim.expressions.evaluator import EXACT, Evaluator
from sim.expressions.laws import Law
from sim.expressions.names import Names
from sim.expressions.parser import parse
from sim.expressions.tree import ARGUMENTS, BINDERS, PRECEDENCE, ExpressionError
from tests.sim.building import base_stock, flowing, run, value
from validation.formulas.values import evaluate

TIMES = np.array([0.0, 0.3, -0.5, 1.0, 2.7, 1e-9, 800.0])
LEAVES = ["t", "t", "t", "x", "0", "1", "2", "0.1", "0.3", "(-1)", "(-0.5)", "171", "1e-9", "1e200"]
SIGNS = sorted(PRECEDENCE.keys() - {"not", "negate"})
FUNCTIONS = sorted(ARGUMENTS.keys() - {*BINDERS})


def grown(parts):
    def called(name):
        count = ARGUMENTS[name][0]
        arguments = st.lists(parts, min_size=count, max_size=count).map(", ".join)
        return arguments.map(f"{name}({{}})".format)

    return st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from(SIGNS), parts),
        st.sampled_from(FUNCTIONS).flatmap(called),
        st.builds(str.format, st.sampled_from(["(-{})", "(not {})", "[4, 0, 0.3][{}]"]), parts),
    )


PLAIN = st.recursive(st.sampled_from(LEAVES), grown, max_leaves=6)
LIMITS = st.sampled_from(["0", "1", "3", "(-1)", "0.3", "min(t, 4)"])
OVER_A_RANGE = st.builds(
    "{}({} {} x, x, {}, {})".format,
    st.sampled_from(BINDERS),
    PLAIN,
    st.sampled_from("+-*"),
    LIMITS,
    LIMITS,
)
ANY = st.recursive(OVER_A_RANGE | PLAIN, grown, max_leaves=2)


def in_a_scenario(text, time):
    try:
        return Names({"t": time, "x": 0.7}).bind(text).value
    except ExpressionError:
        return math.nan


def in_a_formula(text, times):
    return evaluate([parse(text)], {"t": times, "x": 0.7})[0]


def at_one_time(law, time):
    try:
        return law.at("key", {"t": time, "x": 0.7})
    except ScenarioError:
        return math.nan


@given(ANY)
def test_a_scenario_and_a_formula_give_the_same_value_or_none(text):
    in_scenarios = [in_a_scenario(text, time) for time in TIMES.tolist()]
    np.testing.assert_allclose(in_a_formula(text, TIMES), in_scenarios, rtol=2e-11, atol=1e-300)


@settings(max_examples=3 * settings().max_examples)
@given(PLAIN)
def test_a_law_gives_that_value_wherever_floats_suffice(text):
    tree, state = parse(f"abs({text})"), {"t": TIMES, "x": 0.7}
    law = Law(tree)
    with np.errstate(all="ignore"):
        along = np.broadcast_to(law.along(state, []), TIMES.shape)
        rounding = Evaluator(EXACT).value(tree, state)[1]
    along = np.where(np.isfinite(along), along, np.nan)
    alone = np.array([at_one_time(law, time) for time in TIMES.tolist()])
    np.testing.assert_array_equal(np.isnan(alone), np.isnan(along))
    suffices = np.isfinite(along) & (rounding <= 1e-11 * along)
    for other in (alone, in_a_formula(str(tree), TIMES)):
        np.testing.assert_allclose(along[suffices], other[suffices], rtol=2e-11)


@pytest.mark.parametrize(
    ("text", "time", "truth"),
    [
        ("floor(t / 0.1)", 0.3, 3),
        ("ceil(t / 0.1)", 0.1 * 3, 3),
        ("t >= 0.1 * 3", 0.3, 1),
        ("factorial(t)", -0.5, math.sqrt(math.pi)),
        ("factorial(t)", -1.0, math.nan),
        ("factorial(t)", -1.5, math.nan),
        ("factorial(t)", 171.0, math.nan),
        ("1 / (1 + exp(t))", 1e6, 0),
        ("min(1 / t, 5)", 0.0, 5),
        ("3 < 1 / t", 0.0, 1),
        ("1 / t", 0.0, math.nan),
        ("sqrt(t)^0", -1.0, math.nan),
        ("1^log(t)", -1.0, math.nan),
        ("max(0, sqrt(t))", -1.0, math.nan),
        ("where(t > 5, 1 / 0, 2)", 1.0, 2),
        ("t or log(-t)", 1.0, 1),
    ],
)
def test_edge_cases_everywhere(text, time, truth):
    law = Law(Names().bind(text, ["t"]))
    with np.errstate(all="ignore"):
        along = law.along({"t": np.array([time, 0.77])}, [])[0]
    found = [
        in_a_scenario(text, time),
        in_a_formula(text, time)[0],
        at_one_time(law, time),
        along if np.isfinite(along) else math.nan,
    ]
    assert found == pytest.approx([truth] * 4, rel=1e-14, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "time", "truth"),
    [
        ("(exp(t) - 1) / t", 1e-9, 1 + 5e-10),
        ("(exp(t) - (1 + t)) / t^2", 1e-9, 0.5 + 1e-9 / 6),
        ("(t - log(1 + t)) / t^2", 1e-20, 0.5),
        ("(sin(t) - t) / t^3", 1e-60, -1 / 6),
        ("where(exp(t) - 1 - t > 0, 1, 2)", 1e-20, 1),
        ("(integral(exp(t * u), u, 0, 1) - 1) / t", 1e-9, 0.5 + 1e-9 / 6),
        ("integral((exp(t * u) - 1 - t * u) / t^2, u, 0, 1)", 1e-9, 1 / 6 + 1e-9 / 24),
        ("(root(exp(u) - 1 - t, u, -1, 1) - t) / t^2", 1e-9, -0.5 + 1e-9 / 3),
        ("sum((-t)^k / factorial(k), k, 0, 200)", 30.0, math.exp(-30)),
        ("exp(t) / exp(t - 1)", 800.0, math.e),
        ("1 - cdf(t)", 10.0, math.erfc(10 / math.sqrt(2)) / 2),
        # The inputs do not decide these beyond their last digit, so the plain answer stands.
        ("1000 * t - 100", 0.1, 0),
        ("ceil(1000 * t - 100)", 0.1, 0),
        ("(1 + ceil(1000 * t - 100)) * integral(u, u, 0, 2)", 0.1, 2),
        ("abs(integral(t - u, u, -1, 0))", -0.5, 0),
        ("5 - 3 * t", 5 / 3, 0),
        ("sqrt(1 - 10 * t)", 0.1, 0),
        ("1 / (1 - 10 * t)", 0.1, math.nan),
    ],
)
def test_digits_that_floats_would_lose(text, time, truth):
    found = [in_a_scenario(text, time), in_a_formula(text, time)[0]]
    assert found == pytest.approx([truth] * 2, rel=1e-11, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("rate", "sold"), [("t - floor(t)", 1.5), ("where(t >= 2, sqrt(t - 2), 0)", 2 / 3)]
)
def test_a_curve_may_start_just_short_of_a_tie(rate, sold):
    shop = {"initial": 9, "demand": flowing(rate, price=1), "supply": {}}
    result = run(3, shop=shop | {"policy": base_stock(9, review_period=1 - 1e-9)})
    assert value(result, "revenue") == pytest.approx(sold, rel=1e-9)


def test_definitions_lose_no_digits_between_them():
    names = Names({"theta": 1e-9, "grown": "exp(theta)", "gain": "grown - 1"})
    assert names.bind("gain / theta").value == pytest.approx(1 + 5e-10, rel=1e-14)


def test_of_several_roots_it_finds_the_one_that_scipy_does():
    from scipy.optimize import brentq

    highs = np.array([each for each in np.linspace(4, 60, 60) if math.sin(each) < 0])
    truth = [brentq(math.sin, 1, high, xtol=1e-300, rtol=1e-15) for high in highs]
    assert len(set(np.round(truth))) > 5
    assert in_a_formula("root(sin(u), u, 1, t)", highs) == pytest.approx(truth, rel=1e-14)
