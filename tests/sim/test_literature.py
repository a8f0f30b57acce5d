"""The catalogue's scenarios and formulas, term by term against the formulas of their sources.

Each formula is written here from the textbook, and takes the file's own names.
"""

import tomllib
from functools import reduce
from itertools import pairwise
from math import exp, lcm, log
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

import lotsim
from analytic.algorithms.donaldson import donaldson
from sim import simulate
from validation.own.cash import cash_for
from validation.systems.registry import CATALOGUE, catalogue_names, theme_of

# The policy at which each model's value is known.
POLICIES = {
    "ageing-holding": {"T": 0.35},
    "all-units-discount": {"Q": 800},
    "carbon": {"Q": 8763.56},
    "common-cycle": {"T": 0.5},
    "consignment": {"q": 122.86, "n": 4},
    "eoq-disruptions": {"Q": 772.81},
    "fresh-period": {"T": 0.3},
    "growing-shipments": {"q": 36.18, "n": 3, "g": 3.2},
    "impatient-backlog": {"t1": 0.3, "T": 0.4},
    "imperfect-quality": {"Q": 1434.48},
    "incremental-discount": {"Q": 1000},
    "joint-orders": {"T": 3.103, "m": [1, 3, 1]},
    "linear-trend": {"n": 7},
    "partial-backorders": {"T": 0.7, "F": 0.4},
    "ramp-demand": {"T": 0.4},
    "random-yield": {"Q": 277.35},
    "repair": {"T": 0.25, "n": 6},
    "rework": {"Q": 120},
    "setup-learning": {"n": 5},
    "stock-dependent": {"S": 20, "R": 3},
    "trade-credit": {"T": 0.2},
    "two-warehouses": {"Q": 800},
    "vendor-buyer": {"q": 110.335, "n": 5},
    "wagner-whitin": {"order": [1, 0, 1, 0, 1, 0, 0, 1, 0, 1, 1, 0]},
    "weibull-eoq": {"T": 0.35},
}


def area(function, first, last, *kinks):
    inside = [each for each in kinks if first < each < last] or None
    return quad(function, first, last, points=inside, epsabs=0, epsrel=1e-12)[0]


def trade_credit(v):
    earning = v.M**2 / (2 * v.T) if v.T >= v.M else v.M - v.T / 2
    return {
        "ordering": v.K / v.T,
        "holding": v.h * v.D * v.T / 2,
        "interest_charged": v.c * v.Ic * v.D * max(v.T - v.M, 0) ** 2 / (2 * v.T),
        "interest_earned": -v.c * v.Ie * v.D * earning,
    }


def discount(v, bill):
    return {"ordering": v.K * v.D / v.Q, "purchase": bill * v.D / v.Q, "holding": v.i * bill / 2}


def all_units_discount(v):
    return discount(v, v.Q * v.prices[sum(each <= v.Q for each in v.breaks) - 1])


def incremental_discount(v):
    return discount(v, float(np.diff(np.minimum([*v.breaks, np.inf], v.Q)) @ v.prices))


def ageing_holding(v):
    return {"ordering": v.K / v.T, "holding": v.h * v.D * v.T**v.gamma / (v.gamma + 1)}


def carbon(v):
    permits = v.C * (v.e * v.D / v.Q + v.g * v.Q / 2 - v.cap)
    return {"ordering": v.K * v.D / v.Q, "holding": v.h * v.Q / 2, "carbon": permits}


def setup_learning(v):
    setups = sum(v.S * i**-v.b for i in range(1, v.n + 1))
    return {"setup": setups, "holding": v.h * v.D * v.H**2 / (2 * v.n)}


def decaying(v, demand, exposure, kink=0):
    def level(t):
        return area(lambda u: demand(u) * exp(exposure(u) - exposure(t)), t, v.T, kink)

    holding = v.h * area(level, 0, v.T, kink)
    return {"ordering": v.K / v.T, "purchase": v.c * level(0) / v.T, "holding": holding / v.T}


def weibull_eoq(v):
    return decaying(v, lambda t: v.D, lambda t: v.alpha * t**v.beta)


def fresh_period(v):
    return decaying(v, lambda t: v.D, lambda t: v.theta * max(t - v.td, 0), v.td)


def ramp_demand(v):
    return decaying(v, lambda t: v.b * min(t, v.mu), lambda t: v.theta * t, v.mu)


def linear_trend(v):
    cycles = list(pairwise(donaldson(v.a, v.b, v.H, v.n)))
    held = sum(area(lambda t, s=s: (t - s) * (v.a + v.b * t), s, e) for s, e in cycles)
    return {"ordering": len(cycles) * v.K, "holding": v.h * held}


def stock_dependent(v):
    cycle, held = ((v.S**k - v.R**k) / (v.alpha * k) for k in (1 - v.beta, 2 - v.beta))
    sums = {"revenue": v.s * (v.S - v.R), "ordering": v.K, "purchase": v.c * (v.S - v.R)}
    return {key: each / cycle for key, each in (sums | {"holding": v.h * held}).items()}


def two_warehouses(v):
    owned = min(v.W, v.Q)
    t = log(1 + v.ar * (v.Q - owned) / v.D) / v.ar
    cycle = t + log(1 + v.ao * owned * exp(-v.ao * t) / v.D) / v.ao
    return {
        "ordering": v.K / cycle,
        "purchase": v.c * v.Q / cycle,
        "owned_holding": v.ho * (owned - v.D * (cycle - t)) / (v.ao * cycle),
        "rented_holding": v.hr * (v.Q - owned - v.D * t) / (v.ar * cycle),
    }


def impatient_backlog(v):
    level = v.D / v.theta * (exp(v.theta * v.t1) - 1)
    backlog = v.D / v.delta * log(1 + v.delta * (v.T - v.t1))
    lost = v.D * (v.T - v.t1) - backlog
    return {
        "ordering": v.K / v.T,
        "purchase": v.c * (level + backlog) / v.T,
        "holding": v.h * (level - v.D * v.t1) / (v.theta * v.T),
        "backorder": v.p * lost / (v.delta * v.T),
        "lost_sale": v.l * lost / v.T,
    }


def partial_backorders(v):
    return {
        "ordering": v.K / v.T,
        "holding": v.h * v.D * v.T * v.F**2 / 2,
        "backorder": v.beta * v.p * v.D * v.T * (1 - v.F) ** 2 / 2,
        "lost_sale": v.l * v.D * (1 - v.beta) * (1 - v.F),
    }


def two_parties(v, parts, buyer=None, vendor=None):
    batch = sum(parts)
    both = v.q * v.D / v.P + batch * (1 - v.D / v.P) / 2
    buyer = both - vendor if buyer is None else buyer
    return {
        "setup": v.S * v.D / batch,
        "ordering": v.n * v.K * v.D / batch,
        "buyer_holding": v.hb * buyer,
        "vendor_holding": v.hv * (both - buyer),
    }


def vendor_buyer(v):
    return two_parties(v, [v.q] * v.n, buyer=v.q / 2)


def growing_shipments(v):
    parts = v.q * v.g ** np.arange(v.n)
    return two_parties(v, parts, buyer=parts @ parts / (2 * parts.sum()))


def consignment(v):
    return two_parties(v, [v.q] * v.n, vendor=v.q * v.D / (2 * v.P))


def imperfect_quality(v):
    bad = v.b / 2
    cycle, held = v.Q * (1 - bad) / v.D, (1 - v.b + v.b**2 / 3) / (2 * v.D) + bad / v.x
    sums = {"salvage": v.v * v.Q * bad, "ordering": v.K, "purchase": v.c * v.Q}
    sums |= {"screening": v.d * v.Q, "holding": v.h * v.Q**2 * held}
    return {"revenue": v.s * v.D} | {key: each / cycle for key, each in sums.items()}


def random_yield(v):
    holding = v.h * v.Q * (v.mean**2 + v.sd**2) / (2 * v.mean)
    return {"ordering": v.K * v.D / (v.Q * v.mean), "holding": holding}


def rework(v):
    return {
        "setup": v.S * v.D / v.Q,
        "production": v.c * v.D,
        "rework": v.cr * v.beta * v.D,
        "product_holding": v.h * v.Q * (1 - (1 + v.beta + v.beta**2) * v.D / v.P) / 2,
        "defective_holding": v.hd * v.beta * (1 + v.beta) * v.Q * v.D / (2 * v.P),
    }


def repair(v):
    bought, repaired = (1 - v.r) * v.D * v.T, v.r * v.D * v.T / v.n
    return {
        "ordering": v.K / v.T,
        "setup": v.n * v.S / v.T,
        "shop_holding": v.h * (bought**2 + v.n * repaired**2) / (2 * v.D * v.T),
        "returns_holding": v.hr * v.r * (bought + repaired) / 2,
    }


def joint_orders(v):
    used = np.mean([any(k % m == 0 for m in v.m) for k in range(reduce(lcm, v.m))])
    return {
        "joint_ordering": v.S / v.T * used,
        "ordering": np.divide(v.K, v.m).sum() / v.T,
        "holding": v.T * np.multiply(v.h, v.D) @ v.m / 2,
    }


def common_cycle(v):
    holding = v.T * np.multiply(v.h, v.D) @ (1 - np.divide(v.D, v.P)) / 2
    return {"setup": sum(v.S) / v.T, "holding": holding}


def wagner_whitin(v):
    times = np.flatnonzero(v.order)
    latest = [max(each for each in times if each <= month) for month in range(len(v.D))]
    holding = v.h * (np.arange(len(v.D)) - latest) @ v.D
    return {"ordering": sum(v.K[each] for each in times), "holding": holding}


def eoq_disruptions(v):
    both = v.failure + v.recovery
    wait = v.failure * (1 - exp(-both * v.Q / v.D)) / (both * v.recovery)
    sums = {"ordering": v.K, "holding": v.h * v.Q**2 / (2 * v.D), "lost_sale": v.l * v.D * wait}
    return {key: each / (v.Q / v.D + wait) for key, each in sums.items()}


# Each formula's value for the file as it is, and changes that reach its other cases.
DETERMINISTIC = {
    trade_credit: (616, {"T": 0.03}, {"T": 0.1}),
    all_units_discount: (978.6, {"Q": 399}, {"Q": 400}, {"breaks": [0, 9], "prices": [3, 2]}),
    incremental_discount: (1060.2, {"Q": 123}, {"Q": 555}, {"breaks": [0], "prices": [3]}),
    ageing_holding: (253.095238, {"gamma": 0.4}, {"gamma": 3.7}),
    carbon: (2781.780460, {"cap": 1e5}),
    setup_learning: (1942.478992, {"n": 1}, {"n": 17, "H": 0.7}),
    weibull_eoq: (8916.973675, {"beta": 0.35}, {"beta": 1}, {"alpha": 3, "beta": 4.2, "T": 1.1}),
    fresh_period: (9087.234670, {"T": 0.07}, {"T": 0.1}, {"theta": 6, "T": 1.2}),
    ramp_demand: (4066.028419, {"T": 0.1}, {"T": 0.12}),
    linear_trend: (125.260410, {"a": 2000, "b": -2000}),
    stock_dependent: (6.451912, {"R": 0}, {"beta": 0.9, "R": 0.01}),
    two_warehouses: (13920.398678, {"Q": 200}, {"Q": 300}, {"ao": 4, "ar": 9, "Q": 2500}),
    impatient_backlog: (9226.401650, {"t1": 0.4}, {"t1": 0.05, "T": 1.2, "delta": 40}),
    partial_backorders: (173.188571, {"F": 0}, {"F": 1}, {"beta": 0}),
    vendor_buyer: (1903.286631, {"n": 1}, {"n": 11, "P": 1001}),
    growing_shipments: (1818.219207, {"g": 1}, {"g": 1.7, "n": 6}),
    consignment: (2034.852575, {"n": 1}, {"n": 9, "P": 1100}),
    rework: (2479.427273, {"beta": 0}, {"beta": 0.4, "P": 2000}),
    repair: (9733.333333, {"n": 1}, {"n": 13, "r": 0.2}, {"n": 2, "r": 0.95}),
    joint_orders: (
        837.854404,
        {"m": [2, 3, 5]},
        {"m": [7, 11, 4], "T": 0.1},
        dict.fromkeys("KhDm", (2, 3, 4, 6, 9)),
    ),
    common_cycle: (
        835.333333,
        {"T": 0.1},
        {key: [7] for key in "DSh"} | {"P": [9], "setup_time": [0.1]},
    ),
    wagner_whitin: (864, {"h": 3}, {"D": [5, 0, 7], "K": [9, 8, 7], "order": [1, 0, 0]}),
}
RANDOM = {imperfect_quality: 1212274.299365, random_yield: 450.693909, eoq_disruptions: 173.950003}
TOTALS = (setup_learning, linear_trend, wagner_whitin)


def name_of(formula):
    return formula.__name__.replace("_", "-")


def terms_of(formula, changes):
    name = name_of(formula)
    parameters = tomllib.loads((CATALOGUE / f"{name}.toml").read_text())["parameters"]
    values = {key: each["value"] for key, each in parameters.items()} | POLICIES[name]
    return formula(SimpleNamespace(**values | changes))


def assert_the_file_says_so(formula, changes, truth):
    found = lotsim.solve(name_of(formula), overrides=POLICIES[name_of(formula)] | changes)
    assert list(found.terms.values()) == pytest.approx(list(truth.values()), rel=1e-10, abs=1e-9)


def net(terms):
    income = terms.get("revenue", 0) + terms.get("salvage", 0)
    return abs(sum(terms.values()) - 2 * income)


def simulated(formula, changes, names, **options):
    scenario = lotsim.load(name_of(formula), overrides=POLICIES[name_of(formula)] | changes)
    result, basis = (
        simulate(scenario, **options),
        "present_value" if formula in TOTALS else "average",
    )
    claimed = {name: cash_for(name, scenario, {}) for name in names}
    unclaimed = [key for key in result.accounts if not any(c.covers(key) for c in claimed.values())]
    # Goyal leaves out the purchases, which no decision changes.
    assert [key.category for key in unclaimed] == ["purchase"] * (formula is trade_credit)
    return result, {name: cash.read(result, basis) for name, cash in claimed.items()}


def test_every_file_has_its_formula():
    assert {*map(name_of, DETERMINISTIC | RANDOM)} == {
        e for e in catalogue_names() if theme_of(e) != "Features stacked"
    }
    assert len(DETERMINISTIC | RANDOM) == 25


@pytest.mark.parametrize("formula", DETERMINISTIC)
def test_each_term_of_a_deterministic_model(formula):
    printed, *others = DETERMINISTIC[formula]
    assert net(terms_of(formula, {})) == pytest.approx(printed, abs=1e-6)
    for changes in ({}, *others):
        truth = terms_of(formula, changes)
        result, found = simulated(formula, changes, truth)
        assert {name: each[0] for name, each in found.items()} == pytest.approx(
            truth, rel=1e-10, abs=1e-9
        )
        assert result.is_stable
        assert_the_file_says_so(formula, changes, truth)


@pytest.mark.parametrize("formula", RANDOM)
def test_each_term_of_a_random_model(formula):
    truth = terms_of(formula, {})
    assert net(truth) == pytest.approx(RANDOM[formula], abs=1e-6)
    assert_the_file_says_so(formula, {}, truth)
    _, found = simulated(formula, {}, truth, replications=30, workers=1)
    for name, samples in found.items():
        error = 3.7 * samples.std(ddof=1) / len(samples) ** 0.5  # Student's, at 99.9%.
        assert samples.mean() == pytest.approx(truth[name], abs=error, rel=1e-10)
        assert error < 0.15 * truth[name]
