"""The optimum from a formula's structure, and its bounds, against brute force and closed forms."""

import itertools
from functools import partial
from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim.expressions.parser import parse
from validation.formulas.form import Formulas, Line
from validation.formulas.minimiser import Effort
from validation.formulas.optimum import limits
from validation.formulas.optimum.enclosures import Enclosure, enclose
from validation.formulas.optimum.neighbours import stepped
from validation.formulas.optimum.problem import in_floats, problem_of
from validation.formulas.solver import Solver, costs_of
from validation.ranges import range_from

study = partial(pytest.param, marks=pytest.mark.study)


def solver_of(text, *constraints, **ends):
    rules = tuple(Line("constraints", parse(each)) for each in constraints)
    formulas = Formulas(tuple(ends), {"total": Line("total", parse(text))}, constraints=rules)
    ranges = {key: range_from(key, each) for key, each in ends.items()}
    return Solver(partial(costs_of, formulas, ()), {}, ranges, {}, formulas)


def solved(*texts, **ends):
    solver = solver_of(*texts, **ends)
    policy, grounds = solver.optimum()
    return solver.costs_at([policy])[0], policy, grounds


def alike(names, low, high):
    return dict.fromkeys(names, (low, high))


@pytest.mark.parametrize(
    "text",
    [
        "x * y - x / y + (x - y)^2 - y^3 + x^-2",
        "sqrt(x) + log(y) + x^0.3 + 2^y + abs(x)^y",
        "exp(-x * y) + pdf(x) + cdf(y - x) + loss(x * y)",
        "sin(3 * x) * cos(y) + abs(x - 1)",
        "min(x, y, 1) - max(x * y, 0.5)",
        "floor(x) * y + ceil(x * y) + [3, -1, 4][ceil(abs(x))]",
        "where(x < y and not y >= 2 or x > 3, x^2, sqrt(y)) + (floor(x) == 1) - (floor(y) != 0)",
    ],
)
def test_an_enclosure_holds_every_value_and_every_slope(text):
    random, tree = np.random.default_rng(0), parse(text)
    lows = random.uniform(-3, 4, (2, 2000, 1))
    highs = lows + 10 ** random.uniform(-3, 0.5, lows.shape)
    one, other = lows + (highs - lows) * random.random((2, 2, 2000, 8))
    units = np.eye(2)[..., None, None]
    boxes = {e: Enclosure((lows[i], highs[i]), (units[i], units[i])) for i, e in enumerate("xy")}
    with np.errstate(all="ignore"):
        (low, high), slopes = enclose(tree, boxes)
        first, second = (in_floats(tree, dict(zip("xy", e, strict=True))) for e in (one, other))
        rises = [slope * (other - one) for slope in slopes]
    has_value, slack = np.isfinite(first + second), 1e-9 * (1 + abs(first) + abs(second))
    assert has_value.mean() > 0.2
    assert ((low - slack <= first) & (first <= high + slack))[has_value].all()
    assert (np.minimum(*rises).sum(axis=0) - slack <= second - first)[has_value].all()
    assert (np.maximum(*rises).sum(axis=0) + slack >= second - first)[has_value].all()
    assert np.nanmedian((high - low)[(highs - lows < 0.01).all(axis=0)]) < 1


LOTS = "50 / x + 2 * x + 80 / y + y + 90 / z + z"


@pytest.mark.parametrize(
    ("texts", "ends", "least"),
    [
        (["x / 2 - 900 * exp(-((x - 731) / 0.001)^2)"], {"x": (1.0, 1e6)}, 731 / 2 - 900),
        (["x - 500 * (x == 400)"], {"x": (1.0, 2000.0)}, -100),
        (["(30 * ceil(x / 7) + 400) / x + x / 50"], {"x": (1.0, 9e5)}, 1000 / 140 + 2.8),
        (["(n - 7312.4)^2 + (x - n / 2)^2"], {"n": (1, 10**5), "x": (0.0, 1e5)}, 0.16),
        ([LOTS, "x >= y >= z"], alike("xyz", 0.1, 50.0), 2 * sqrt(220 * 4)),
        ([LOTS, "x + y + z < 12"], alike("xyz", 1, 100), 50 / 3 + 6 + 24 + 26.5),
        (["3 * x + 2 * y + 4 * z", "x + y + z >= 10", "x - y >= 1"], alike("xyz", 0.0, 99.0), 25.5),
        (["4 / x + 9 / y", "x + y == 10"], alike("xy", 0.1, 50.0), 2.5),
        study(
            ["3 * sqrt(x) + 2 * sqrt(y) + 4 * sqrt(z)", "x + y + z >= 25"],
            alike("xyz", 0.0, 10.0),
            5 * sqrt(10) + 4 * sqrt(5),
        ),
        study(
            ["30 * (x > 0) + x + 5 * (y > 0) + 3 * y + 12 * (z > 0) + 2 * z", "x + y + z >= 14"],
            alike("xyz", 0.0, 10.0),
            49,
        ),
        study(
            ["500 / Q + Q / 4 + 20 / q + q", "n * q == Q"],
            {"n": (1, 30), "q": (0.1, 100.0), "Q": (1.0, 500.0)},
            min(2 * sqrt((500 / n + 20) * (n / 4 + 1)) for n in range(1, 31)),
        ),
    ],
)
def test_hard_shapes_are_solved_with_a_proof(texts, ends, least):
    cost, _, grounds = solved(*texts, **ends)
    assert cost == pytest.approx(least, rel=1e-8)
    assert grounds.certain
    assert grounds.gap <= 1e-6 * abs(least)


def test_a_huge_constant_does_not_blur_the_policy():
    _, policy, _ = solved("50 / x + 3 * x - 1e13", x=(0.1, 50.0))
    assert policy["x"] == pytest.approx(sqrt(50 / 3), rel=1e-6)


def test_parts_that_nearly_cancel_keep_their_digits():
    holding = "4e14 * exp(1e-7 * T) / T - 4e14 / T - 4e7"
    _, policy, _ = solved(f"50 / T + {holding}", T=(0.5, 40.0))
    assert policy["T"] == pytest.approx(5, rel=1e-4)


def test_limits_that_nothing_meets_are_shown_to_be_so():
    policy, grounds = solver_of(LOTS, "x + y + z <= 2", **alike("xyz", 1, 100)).optimum()
    assert (policy, grounds.certain) == (None, True)


def test_a_dip_beside_an_integral_is_found_but_not_called_certain():
    text = "integral(u / x, u, 0, x) - 900 * exp(-((x - 731) / 0.01)^2)"
    cost, _, grounds = solved(text, x=(1.0, 1e6))
    assert cost == pytest.approx(731 / 2 - 900)
    assert not grounds.certain


@pytest.mark.study
@pytest.mark.parametrize(
    "dip",
    [
        "exp(-(T - 0.9) * (T - 0.9) * 1e10)",
        "exp(-1e10 * log(T / 0.9)^2)",
        "(cdf(1e7 * (T - 0.89999)) - cdf(1e7 * (T - 0.90001)))",
    ],
)
def test_a_narrow_dip_is_found_where_bounds_close_slowly(dip):
    text = f"250 / T + 2e5 * (exp(0.1 * t) - 1 - 0.1 * t) / T + 4000 * (T - t)^2 / T - 5000 * {dip}"
    _, policy, _ = solved(text, "t <= T", t=(0.05, 1.0), T=(0.05, 1.2))
    assert policy["T"] == pytest.approx(0.9, rel=1e-4)


def test_a_solver_that_runs_out_of_work_gives_its_gap(monkeypatch):
    monkeypatch.setattr(limits, "_MOST_PIECES", 0)
    cost, _, grounds = solved(LOTS, "3 * x + 5 * y + 7 * z <= 58", **alike("xyz", 1, 100))
    x, y, z = np.meshgrid(*[np.arange(1, 20)] * 3)
    costs = 50 / x + 2 * x + 80 / y + y + 90 / z + z
    assert not grounds.certain
    assert 0 < grounds.gap < 0.1 * cost
    assert cost - grounds.gap <= costs[3 * x + 5 * y + 7 * z <= 58].min() <= cost + 1e-9


def test_few_trials_stay_few():
    solver, tried = solver_of(LOTS, "x + y + z <= 12", **alike("xyz", 1.0, 50.0)), []

    def costs(columns):
        tried.extend(columns["x"])
        return solver.costs(columns)

    found = Solver(costs, {}, solver.ranges, {}, solver.formulas).optimum(Effort(trials=300))
    assert 100 < len(tried) < 400
    assert not found.grounds.certain


def test_a_pair_of_steps_moves_along_a_limit():
    ranges = {name: range_from(name, (1, 50)) for name in "xy"}
    problem = problem_of([parse("90 / x + 10 / y")], [parse("x + y <= 12")], ranges, {})
    assert stepped(problem, {"x": 2, "y": 10}, refits=False) == {"x": 9, "y": 3}


ITEM = st.tuples(st.integers(50, 900), st.integers(1, 9), st.integers(2, 25), st.integers(0, 30))


@settings(max_examples=settings().max_examples // 3)
@given(st.tuples(ITEM, ITEM, ITEM), st.integers(30, 300), st.sampled_from(["<=", "<", ">="]))
def test_whole_lots_with_discounts_and_a_limit_against_brute_force(items, room, sign):
    lots, costs, used, terms, usages = np.meshgrid(*[np.arange(1, 41)] * 3), 0, 0, [], []
    for name, lot, (fee, size, start, rebate) in zip("xyz", lots, items, strict=True):
        costs, used = costs + fee / lot + lot + np.where(lot < start, rebate, 0), used + size * lot
        terms.append(f"{fee} / {name} + {name} + where({name} < {start}, {rebate}, 0)")
        usages.append(f"{size} * {name}")
    room = min(room, used.max())
    fits = {"<=": used <= room, "<": used < room, ">=": used >= room}[sign]
    rule = f"{' + '.join(usages)} {sign} {room}"
    cost, _, grounds = solved(" + ".join(terms), rule, **alike("xyz", 1, 40))
    assert cost == pytest.approx(costs[fits].min(), rel=1e-9)
    assert grounds.certain


@settings(max_examples=settings().max_examples // 3)
@given(st.integers(1, 300), st.lists(ITEM, min_size=4, max_size=4))
def test_a_base_period_with_whole_multiples_against_brute_force(joint, items):
    fees, held = np.array([(fee, size * start) for fee, size, start, _ in items]).T
    multiples = np.array(list(itertools.product(range(1, 8), repeat=4)))
    least = np.sqrt(2 * (joint + (fees / multiples).sum(axis=1)) * (multiples @ held)).min()
    ordering = " + ".join(f"{fee} / {name}" for fee, name in zip(fees, "abcd", strict=True))
    holding = " + ".join(f"{rate} * {name}" for rate, name in zip(held, "abcd", strict=True))
    text = f"({joint} + {ordering}) / T + T / 2 * ({holding})"
    cost, _, grounds = solved(text, T=(0.01, 99.0), **alike("abcd", 1, 7))
    assert cost == pytest.approx(least, rel=1e-10)
    assert grounds.certain
