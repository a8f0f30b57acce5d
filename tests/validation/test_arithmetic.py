"""Right formulas that only their arithmetic could make look wrong."""

import math

import pytest
from scipy.special import gammainc

import lotsim

INTEGRAL_IN_BOTH = """
parameters = { D = 1000, K = 250 }
decisions.Q = { range = [100.0, 2000.0] }
define.h = "integral(exp(-u), u, 0, 1e6)"
formula = { ordering = "K * D / Q", holding = "h * Q / 2" }
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
supply = { order_cost = "K" }
policy = { kind = "rQ", reorder_point = 0, quantity = "Q" }
"""
PEAK = """
basis = "total"
time.horizon = 1
parameters = { mu = 1000.0, sd = 5.0 }
formula.revenue = "integral(x * pdf((x - mu) / sd) / sd, x, 0, 10000)"
[stock.shop]
initial = 2000
[stock.shop.demand]
kind = "periodic"
period = 1
size = { dist = "normal", mean = "mu", sd = "sd" }
price = 1
"""
GAMMA_DEMAND = """
time = { horizon = 3000, warmup = 1 }
parameters = { a = 0.4, b = 25.0, S = 20.0 }
formula.holding = "integral((S - x) * x^(a - 1) * exp(-x / b), x, 0, S) / (factorial(a - 1) * b^a)"
[stock.shop]
holding_cost = 1
policy = { kind = "base-stock", review_period = 1, order_up_to = "S" }
[stock.shop.demand]
kind = "periodic"
period = 1
size = { dist = "gamma", mean = "a * b", sd = "sqrt(a) * b" }
backorder_cost = 0
"""
SLOW_DECAY = """
parameters = { D = 1000, K = 250, h = 2, theta = THETA }
decisions.T = { range = [0.05, 1.2] }
define.S = "D / theta * (exp(theta * T) - 1)"
formula = { ordering = "K / T", holding = "h * (S - D * T) / (theta * T)" }
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
deterioration = { kind = "exponential", rate = "theta" }
supply = { order_cost = "K" }
policy = { kind = "cycle", period = "T", cover = "next" }
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "model.toml"
        path.write_text(text)
        return path

    return save


@pytest.mark.parametrize(
    ("text", "term", "truth"),
    [
        (INTEGRAL_IN_BOTH, "holding", math.sqrt(2 * 250 * 1000) / 2),
        (PEAK, "revenue", 1000),
        (PEAK.replace("sd = 5.0", "sd = 50.0"), "revenue", 1000),
        (GAMMA_DEMAND, "holding", 20 * gammainc(0.4, 0.8) - 10 * gammainc(1.4, 0.8)),
    ],
    ids=["integral in both", "narrow peak", "wider peak", "gamma demand"],
)
def test_the_formula_has_its_true_value_and_agrees(saved, text, term, truth):
    result = lotsim.validate(saved(text), engine="simpy", workers=1)
    claimed = {each.name: each.analytic for each in result.terms}
    assert claimed[term] == pytest.approx(truth, rel=1e-7)
    assert result.verdict == "agrees"


@pytest.mark.parametrize("theta", ["1e-3", "1e-6", "1e-9"])
def test_slow_decay_agrees(saved, theta):
    path = saved(SLOW_DECAY.replace("THETA", theta))
    assert lotsim.audit(path, points=10, workers=1).verdict == "agrees"


def test_slow_decay_is_solved_as_if_nothing_decayed(saved):
    solution = lotsim.solve(saved(SLOW_DECAY.replace("THETA", "1e-9")))
    assert solution.policy["T"] == pytest.approx(0.5, rel=1e-6)
    assert solution.value == pytest.approx(1000, rel=1e-9)


def test_a_tiny_error_still_shows_under_slow_decay(saved):
    wrong = SLOW_DECAY.replace("THETA", "1e-9").replace('"h * (S', '"1.000001 * h * (S')
    assert lotsim.validate(saved(wrong), policy={"T": 0.5}).verdict == "differs"


def test_rounding_does_not_hide_the_right_correction(saved):
    wrong = SLOW_DECAY.replace("THETA", "1e-9").replace("(S - D", "(S + D")
    found = lotsim.audit(saved(wrong), points=10, workers=1).findings["holding"]
    assert found.repair == "h * (S - D * T) / (theta * T)"
