"""Formulas valued at many points, against closed forms."""

from math import exp, gamma, log, sqrt

import numpy as np
import pytest
from scipy.special import gammainc

from sim.expressions.parser import parse
from sim.expressions.tree import ExpressionError
from validation.formulas.values import evaluate

PLACES = np.array([0.003, 0.3, 0.5, 1.0, 2.7])


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("integral(exp(3 * x), x, 0, a)", lambda a: (exp(3 * a) - 1) / 3),
        ("integral(x^-0.5, x, 0, a)", lambda a: 2 * sqrt(a)),
        ("integral(log(x), x, a, 0)", lambda a: a - a * log(a)),
        ("integral(exp(-x^0.4), x, 0, a)", lambda a: gamma(3.5) * gammainc(2.5, a**0.4)),
        ("integral(min(x, 0.5), x, 0, a)", lambda a: a**2 / 2 - max(a - 0.5, 0) ** 2 / 2),
        ("integral(where(x^2 < 0.09, 1, 5), x, 0, a)", lambda a: a + 4 * max(a - 0.3, 0)),
        ("integral(max(1 - x^2, 0), x, -2, 1 + a)", lambda a: 4 / 3),
        ("integral(integral(u > 0.3, u, x, a), x, 0, a)", lambda a: max(a * a - 0.09, 0) / 2),
        ("integral(x * pdf(x - a), x, a - 40, a + 40)", lambda a: a),
        ("integral(ceil(x), x, 0, a)", lambda a: sum(max(a - k, 0) for k in range(3))),
        ("integral(1, x, a, a)", lambda a: 0),
        ("root(exp(x) - 1 - a, x, 0, 50)", lambda a: log(1 + a)),
        ("root(integral(u, u, 0, x) - a, x, 0, 9)", lambda a: sqrt(2 * a)),
        ("sum(sum(k, k, 1, i), i, 1, floor(a) + 1)", lambda a: [1, 4, 10][int(a)]),
        ("sum(a^k / factorial(k), k, 0, 40)", exp),
        ("sum(i, i, 1, floor(a))", lambda a: [0, 1, 3][int(a)]),
        ("sum([a, 2, 3][i] * i, i, 1, 3)", lambda a: a + 13),
        ("(exp(1e-5 * a) - 1) / (1e-5 * a)", lambda a: 1 + 5e-6 * a + (1e-5 * a) ** 2 / 6),
    ],
)
def test_sums_integrals_and_roots(text, truth):
    expected = pytest.approx(list(map(truth, PLACES)), rel=1e-10, abs=1e-14)
    assert evaluate([parse(text)], {"a": PLACES})[0] == expected
    assert [evaluate([parse(text)], {"a": each})[0, 0] for each in PLACES] == expected


@pytest.mark.parametrize(
    "text",
    [
        "integral(1 / x, x, 0, a)",
        "integral(1 / (x - 0.31), x, 0, a)",
        "integral(sqrt(0.5 - x), x, 0, a)",
        "root(x^2 + a, x, -1, 1)",
        "sum(i, i, 1, a / 2)",
        "[1, 2][a + 2]",
        "where(log(-a) > 0, 1, 2)",
        "1 / (a - 1)",
    ],
)
def test_what_has_no_value_gets_none(text):
    assert np.isnan(evaluate([parse(text)], {"a": 1.0})).all()


def test_too_much_work_is_refused():
    with pytest.raises(ExpressionError, match="too many operations"):
        evaluate([parse("sum(sum(i * k, i, 1, 1e5), k, 1, 1e5 * a)")], {"a": np.ones(9)})
