"""Awkward integrals against closed forms. One that cannot be found must have no value."""

from math import acos, atan, cos, gamma, lgamma, log, pi, sin, sqrt

import numpy as np
import pytest
from scipy.special import beta, gammainc, j0, ndtr, sici

from sim.expressions.names import Names
from sim.expressions.parser import parse
from sim.expressions.tree import ExpressionError
from validation.formulas.values import QUICK, ROUGH, evaluate

PEAKS = [
    ("exp(-x)", 0, 1e6, 1),
    ("exp(-x)", 0, 1e300, 1),
    ("1 / (1 + x^2)", -1e9, 3e9, pi - 1e-9 - 1 / 3e9),
    ("x * pdf((x - 1000) / 5) / 5", 0, 1e4, 1000),
    ("x * pdf((x - 1000) / 50) / 50", 0, 1e4, 1000),
    ("1 + pdf((x - 777) / 0.01)", 0, 1000, 1000.01),
    ("1 / (1 + ((x - 31.7) / 0.01)^2)", 0, 1e5, 0.01 * (atan(9996830) + atan(3170))),
    ("cdf((x - 400) / 0.1) - cdf((x - 402) / 0.1)", 0, 1e7, 2),
    ("1 + x^50 * exp(-x) / factorial(50)", 0, 1e5, 1e5 + 1),
    (f"exp(500 * log(x) - x - {lgamma(501)})", 0, 1e9, 1),
    ("pdf((log(x) - 7) / 0.001) / (0.001 * x)", 0, 1e7, 1),
    ("0.999^x", 0, 1e12, -1 / log(0.999)),
    ("1e20 * pdf((x - 3e-12) / 1e-15)", 0, 1e-9, 1e5),
    ("1e-200 * exp(-x / 1e20)", 0, 1e25, 1e-180),
    ("sum(pdf((x - 100 * i) / 0.5), i, 1, 5)", 0, 1e6, 2.5),
]
INFINITE_ENDS = [
    *[(f"x^({a} - 1) * exp(-x)", 0, 20, gamma(a) * gammainc(a, 20)) for a in (0.39, 0.1, 0.001)],
    ("x^-0.99 / (1 + x)^2", 0, 1e15, beta(0.01, 1.99)),
    ("x^-0.7 * (1 - x)^-0.6", 0, 1, beta(0.3, 0.4)),
    ("1 / sqrt(1 - x^2)", -1, 1, pi),
    ("abs(x - 0.3)^-0.5", 0, 1, 2 * sqrt(0.3) + 2 * sqrt(0.7)),
    ("(x - 5)^-0.8 * exp(5 - x)", 5, 500, gamma(0.2)),
    ("log(x) * x^-0.9", 0, 1, -100),
    ("1 / sqrt(x + 1e-10)", 0, 1, 2 * sqrt(1 + 1e-10) - 2e-5),
]
KINKS = [
    ("max(sin(x), 0)", 0, 6 * pi, 6),
    ("abs(sin(x))", 0, 300 * pi, 600),
    ("max(sin(x) - 0.99, 0)", 0, 20 * pi, 20 * (sin(acos(0.99)) - 0.99 * acos(0.99))),
    ("floor(x)", 0, 5000, 4999 * 2500),
    ("ceil(x^2)", 0, 10, sum(10 - sqrt(k) for k in range(100))),
    ("500 < x < 500.5", 0, 1e9, 0.5),
    ("x^2 - 14 * x + 49 < 0.01", 0, 1e5, 0.2),
    ("(x - 1) * (x - 1.001) * (x - 1.002) < 0", 0, 100, 1.001),
    ("x^3 - 3.3 * x^2 + 3.62 * x < 1.32", 0, 1e4, 1.1),
    ("max(x^2 - 2 * x + 1, 0)", 0, 3, 3),
    ("max(1 - cos(x), 0)", 0, 20, 20 - sin(20)),
    ("max(x, x)", 0, 2, 2),
    ("floor(x) * 0.1 >= 0.3", 0, 5, 2),
    ("[3, 5, 9][ceil(x)]", 0, 3, 17),
    ("sum(max(0.1 - abs(x - i), 0), i, 1, 40)", 0, 1e4, 0.4),
    ("sum(i, i, 1, floor(x))", 0, 4, 10),
    ("where(x > 1, log(x - 1), 0)", 0, 2, -1),
]
OTHERS = [
    ("sin(x) / x", 0, 1e3, sici(1e3)[0]),
    ("exp(-x) * sin(x)", 0, 1e6, 0.5),
    ("cos(100 * sin(x))", 0, pi, pi * j0(100)),
    ("(1 - cos(x)) / x^2", 0, 1, sici(1)[0] + cos(1) - 1),
    ("integral(pdf((u - x) / 0.01) / 0.01, u, 0, 100)", 10, 20, 10),
    ("integral(50 < u < 50.5, u, x, x + 0.5)", 0, 1e4, 0.25),
    ("integral((u - x)^-0.5, u, x, 1)", 0, 1, 4 / 3),
    ("max(integral(u, u, 0, x) - 2, 0)", 0, 4, 56 / 6 - 4),
    ("root(y^3 - x, y, 0, 10)", 0, 8, 12),
    ("max(sin(x), 0)", 6 * pi, 0, -6),
    ("log(-x)", 2, 2, 0),
]


@pytest.mark.parametrize(("body", "low", "high", "truth"), PEAKS + INFINITE_ENDS + KINKS + OTHERS)
def test_an_awkward_integral(body, low, high, truth):
    text = f"integral({body}, x, {low}, {high})"
    assert Names().bind(text).value == pytest.approx(truth, rel=1e-11, abs=0)
    assert evaluate([parse(text)], {}, ROUGH)[0, 0] == pytest.approx(
        truth, rel=ROUGH.rule.tolerance, abs=0
    )


@pytest.mark.parametrize("high", [1e3, 1e7])
def test_no_root_of_a_polynomial_that_is_multiplied_out_hides(high):
    random = np.random.default_rng(0)
    close = 10 ** random.uniform(-1, 2, (300, 1)) * (
        1 + np.cumsum(random.uniform(0.02, 0.1, (300, 5)), 1)
    )
    roots = np.sort(np.hstack([close, close[:, :1] * random.uniform(0.01, 0.9, (300, 1))]))
    coefficients = np.array([np.poly(each) for each in roots])
    polynomial = " + ".join(f"c{place} * x^{6 - place}" for place in range(7))
    tree = parse(f"integral({polynomial} < 0, x, 0, {high})")
    (lengths,) = evaluate([tree], {f"c{k}": coefficients[:, k] for k in range(7)}, QUICK)
    # Rounding the coefficients moves such close roots by far more than their last digit.
    assert lengths == pytest.approx((roots[:, 1::2] - roots[:, ::2]).sum(axis=1), rel=1e-4)


def test_each_point_has_its_own_peak_and_kink():
    generator = np.random.default_rng(0)
    mean, sd = 10 ** generator.uniform(2, 3, 200), 10 ** generator.uniform(0, 1, 200)
    score = generator.uniform(-3, 3, 200)
    tree = parse("integral(max(x - Q, 0) * pdf((x - m) / s) / s, x, 0, 1e7)")
    found = evaluate([tree], {"m": mean, "s": sd, "Q": mean + score * sd})[0]
    truth = sd * (np.exp(-(score**2) / 2) / sqrt(2 * pi) - score * ndtr(-score))
    assert found == pytest.approx(truth, rel=1e-11)


@pytest.mark.parametrize(
    ("body", "low", "high", "words"),
    [
        ("1 / x", -1, 1, "1 / 0 has no value|does not converge"),
        ("x^-1.5", 0, 1, "does not converge"),
        ("1 / (x - 0.31)^2", 0, 1, "does not converge"),
        ("1 + 1e-9 / x", 0, 1, "does not converge"),
        ("1 / cos(x)", 0, 2, "does not converge"),
        ("1 / (x * log(x))", 0, 0.5, "does not converge"),
        ("sqrt((x - 3)^2 - 1e-6)", 0, 100, "has no value in a part"),
        ("log(x - 1)", 0, 3, r"log\(-0.9.*\) has no value"),
        ("floor(x)", 0, 1e9, "too many kinks"),
    ],
)
def test_an_integral_that_cannot_be_found_says_so(body, low, high, words):
    text = f"integral({body}, x, {low}, {high})"
    assert np.isnan(evaluate([parse(text)], {})).all()
    with pytest.raises(ExpressionError, match=words):
        Names().bind(text)
