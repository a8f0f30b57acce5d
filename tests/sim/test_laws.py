"""Laws that vary, against SciPy's integration of the textbook equations and against hand sums."""

import math
from itertools import pairwise
from math import exp, log, sin, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.stats import kstest

from sim import ScenarioError, Simulation, simulate
from tests.sim.building import (
    covering,
    cycle,
    every,
    exactly,
    flowing,
    hazard,
    look,
    min_max,
    one_order,
    poisson,
    reorder,
    run,
    schedule,
    steady,
    system,
    value,
)

# Each law as a file has it, and as Python. They take a size `a` and the time `k` of a kink.
DEMANDS = {
    "100 * (1 + a * t)": lambda a, k, t, s, level: 100 * (1 + a * t),
    "20 + 300 * min(since_delivery, k)": lambda a, k, t, s, level: 20 + 300 * min(s, k),
    "80 + a * on_hand": lambda a, k, t, s, level: 80 + a * level,
    "(50 + 9 * on_hand^0.6) * exp(-a * t / 4)": lambda a, k, t, s, level: (
        (50 + 9 * level**0.6) * exp(-a * t / 4)
    ),
    "where(since_delivery < k, 150, 60) + 30 * sin(9 * t)": lambda a, k, t, s, level: (
        (150 if s < k else 60) + 30 * sin(9 * t)
    ),
    "70 + a * max(on_hand, 12)": lambda a, k, t, s, level: 70 + a * max(level, 12),
}
HAZARDS = {
    "a": lambda a, k, age, t: a,
    "a * 1.5 * age^0.5": lambda a, k, age, t: a * 1.5 * age**0.5,
    "where(age > k, a, 0)": lambda a, k, age, t: a * (age > k),
    "a * age * (1 + t)": lambda a, k, age, t: a * age * (1 + t),
    "1 / (1 + a - age)": lambda a, k, age, t: 1 / (1 + a - age),
}
HOLDINGS = {
    "2 + a * age": lambda a, k, age, t, level: 2 + a * age,
    "where(age < k, 1, 3) * exp(t / 5)": lambda a, k, age, t, level: (
        (1 if age < k else 3) * exp(t / 5)
    ),
    "a * on_hand^0.5": lambda a, k, age, t, level: a * level**0.5,
    "a * age^0.3 + on_hand / 50": lambda a, k, age, t, level: a * age**0.3 + level / 50,
}
WAITING = {
    "1 / (1 + a * wait)": lambda a, wait, waiting: 1 / (1 + a * wait),
    "exp(-a * wait)": lambda a, wait, waiting: exp(-a * wait),
    "1 / (1 + wait + a * backorders / 10)": lambda a, wait, waiting: (
        1 / (1 + wait + a * waiting / 10)
    ),
}
SIZES, KINKS = st.floats(0.1, 2), st.floats(0.05, 0.45)


def one_of(laws):
    return st.sampled_from(sorted(laws))


def integrate(slopes, cuts, state):
    """From the first of `cuts` to the last, never evaluating at one."""
    for first, last in pairwise(cuts):
        low, high = sorted((first, last))

        def inside(time, values, low=low, high=high):
            return slopes(min(max(time, low + 1e-14), high - 1e-14), values)

        state = solve_ivp(inside, (first, last), state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return state


def textbook(demand, decay, holding, waiting, a, k, period, cover, credit, rate):
    """Two cycles of the usual equations: back from the stock-out for the lot, then forward."""
    sums, backlog = dict.fromkeys(("purchase", "revenue"), 0.0), 0.0
    names = ("holding", "disposal", "revenue", "interest_earned", "interest_charged")
    for start in (0.0, period):

        def flows(age, level, start=start):
            level = max(level, 0.0)
            return demand(a, k, start + age, age, level), decay(a, k, age, start + age) * level

        def stocked(age, state, start=start):
            level, sold = max(state[0], 0.0), state[1]
            sales, waste = flows(age, level)
            cash = [
                holding(a, k, age, start + age, level) * level,
                0.5 * waste,
                15 * sales,
                -0.1 * 15 * sold * (age < credit),
                0.2 * 8 * level * (age > credit),
            ]
            return [-sales - waste, sales, *np.multiply(cash, exp(-rate * (start + age)))]

        def empty(age, state, start=start):
            asked, weight = flows(age, 0.0)[0], exp(-rate * (start + age))
            share = waiting(a, period - age, state[0])
            earned = -0.1 * 15 * state[1] * (age < credit)
            return [
                share * asked,
                0,
                *np.multiply([6 * state[0], 12 * (1 - share) * asked, earned], weight),
            ]

        def level_at(time, cuts):
            back = [each for each in sorted({*cuts, time}, reverse=True) if time <= each <= cover]
            return integrate(lambda age, state: [-sum(flows(age, state[0]))], back, [0.0])[0]

        cuts = {0.0, cover, period, k, credit}
        if (
            demand(a, k, 0, 0, 0) == demand(a, k, 0, 0, 12) < demand(a, k, 0, 0, 13)
            and level_at(0.0, cuts) > 12
        ):
            cuts.add(brentq(lambda age, cuts=cuts: level_at(age, cuts) - 12, 0, cover, xtol=1e-9))
        early, late = sorted(c for c in cuts if c <= cover), sorted(c for c in cuts if c >= cover)
        level = level_at(0.0, cuts)
        sums["purchase"] += 8 * (level + backlog) * exp(-rate * start)
        sums["revenue"] += 15 * backlog * exp(-rate * start)
        _, sold, *cash = integrate(stocked, early, [level, backlog, *[0.0] * 5])
        backlog, _, *more = integrate(empty, late, [0.0, sold, 0.0, 0.0, 0.0])
        for name, each in zip(
            (*names, "backorder", "lost_sale", "interest_earned"), [*cash, *more], strict=True
        ):
            sums[name] = sums.get(name, 0.0) + each
    return sums


def five_laws(demand, decay, holding, waiting, a, k, period, cover, credit, rate):
    customers = flowing(demand, shortage="mixed", backorder_fraction=waiting, price=15)
    terms = {"period": credit, "interest_earned": 0.1, "interest_charged": 0.2, "earn_on": "price"}
    shop = {
        "holding_cost": holding,
        "deterioration": hazard(decay, disposal_cost=0.5),
        "demand": customers | {"backorder_cost": 6, "lost_sale_cost": 12},
        "supply": {"unit_cost": 8, "credit": terms},
        "policy": covering(period, cover),
    }
    shared = {"parameters": {"a": a, "k": k}}
    return simulate(system(2 * period, money={"discount_rate": rate}, shared=shared, shop=shop))


@given(
    st.tuples(one_of(DEMANDS), one_of(HAZARDS), one_of(HOLDINGS), one_of(WAITING)),
    st.tuples(SIZES, KINKS, st.floats(0.55, 0.9), st.floats(0.15, 0.5), st.floats(0.05, 0.5)),
    st.sampled_from([0.0, 0.3, 3.0]),
)
def test_several_laws_at_once_agree_with_the_textbook_equations(texts, numbers, rate):
    laws = [
        each[text] for each, text in zip((DEMANDS, HAZARDS, HOLDINGS, WAITING), texts, strict=True)
    ]
    truth, result = textbook(*laws, *numbers, rate), five_laws(*texts, *numbers, rate)
    assert {name: value(result, name) for name in truth} == pytest.approx(
        truth, rel=1e-9, abs=1e-10
    )


def test_that_comparison_sees_a_kink_that_is_a_millionth_late():
    texts = [sorted(each)[-1] for each in (DEMANDS, HAZARDS, HOLDINGS, WAITING)]
    laws = [
        each[text] for each, text in zip((DEMANDS, HAZARDS, HOLDINGS, WAITING), texts, strict=True)
    ]
    truth = textbook(*laws, 1.0, 0.2, 0.7, 0.4, 0.1, 0.0)["holding"]
    late = value(five_laws(*texts, 1.0, 0.200001, 0.7, 0.4, 0.1, 0.0), "holding")
    assert late != pytest.approx(truth, rel=1e-7)


EXPOSURES = {
    "a * 1.5 * age^0.5": lambda a, k, age: a * age**1.5,
    "where(age > k, a, 0)": lambda a, k, age: a * max(age - k, 0),
    "a * 0.6 * age^-0.4": lambda a, k, age: a * age**0.6,
    "a": lambda a, k, age: a * age,
}
SPEEDS = {"300": lambda t: 300, "300 - 100 * t": lambda t: 300 - 100 * t}


@pytest.mark.study
@settings(max_examples=12)
@given(one_of(EXPOSURES), one_of(SPEEDS), SIZES, KINKS, st.sampled_from([0.0, 0.8]))
def test_a_run_whose_units_each_age_agrees_with_following_the_oldest_unit(decay, speed, a, k, rate):
    """The unit born at b is sold when b' = demand / (P(b) × its survival). The run outlasts 0.6."""
    made, horizon = SPEEDS[speed], 0.6

    def alive(born, time):
        return made(born) * exp(-EXPOSURES[decay](a, k, max(time - born, 0.0)))

    def over_births(cost, first, time):
        kinks = [time - k] if first < time - k else None
        return quad(
            lambda b: cost(time - b) * alive(b, time),
            first,
            time,
            points=kinks,
            epsrel=1e-12,
            epsabs=0,
        )[0]

    def slopes(time, state):
        holding = over_births(lambda age: 1 + 4 * age + 2 * (age > k), min(state[0], time), time)
        return [(60 + 50 * time) / alive(state[0], time), holding * exp(-rate * time)]

    oldest, holding = solve_ivp(slopes, (0, horizon), [0, 0], "DOP853", rtol=1e-11, atol=1e-12).y[
        :, -1
    ]
    shop = {
        "holding_cost": "1 + 4 * age + where(age > k, 2, 0)",
        "deterioration": hazard(decay),
        "demand": flowing("60 + 50 * t"),
        "production": {"rate": speed},
        "policy": one_order(500),
    }
    shared = {"parameters": {"a": a, "k": k}}
    simulation = Simulation(
        system(horizon, money={"discount_rate": rate}, shared=shared, shop=shop)
    )
    simulation.run()
    found = (value(simulation.result(), "holding"), simulation.stocks["shop"].on_hand)
    assert found == pytest.approx((holding, over_births(lambda age: 1, oldest, horizon)), rel=2e-8)


def everything(write):
    """A chain in which each key that may vary is written by `write(number, variable)`."""
    plant = {
        "holding_cost": write(0.5, "on_hand"),
        "production": {
            "rate": write(90, "t"),
            "setup_cost": write(7, "lot_number"),
            "unit_cost": write(2, "t"),
        },
        "policy": reorder(5, 30),
    }
    costs = {
        "order_cost": write(3, "lot"),
        "transport_cost": write(1, "t"),
        "unit_cost": write(4, "lot"),
    }
    waits = {
        "shortage": "mixed",
        "backorder_fraction": write(0.6, "backorders"),
        "backorder_cost": 2,
    }
    shop = {
        "holding_cost": write(1, "age"),
        "deterioration": hazard(write(0.3, "age")),
        "demand": flowing(write(20, "on_hand"), **waits, price=9),
        "supply": {"from": "plant", "lead_time": 0.3, **costs},
        "policy": reorder(2, 12),
    }
    kiosk = {
        "demand": poisson(write(15, "t"), **waits),
        "supply": {"from": "plant", "lead_time": 0.2},
        "policy": reorder(1, 6),
    }
    chain = system(3, money={"discount_rate": 0.2}, plant=plant, shop=shop, kiosk=kiosk)
    return {
        (t.stock, t.category): t.present_value.mean for t in simulate(chain, replications=2).terms
    }


def test_a_constant_written_as_an_expression_gives_the_constants_result():
    plain = everything(lambda number, _: number)
    assert everything(lambda number, _: f"2 * {number} / 2") == plain
    varying = everything(lambda number, variable: f"{number} + 0 * {variable}")
    assert varying == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("beta", [0.1, 0.4, 0.8])
def test_demand_that_fades_with_the_stock_empties_it_at_the_right_time(beta):
    shop = {"demand": flowing(f"2 * on_hand^{beta}"), "policy": min_max(0, 20)}
    period = simulate(system("long-run", shop=shop)).long_run.period
    assert period == pytest.approx(20 ** (1 - beta) / (2 * (1 - beta)), rel=1e-9)
    shop = {"demand": shop["demand"], "supply": {"unit_cost": 1}, "policy": covering(period)}
    assert value(run(period, shop=shop), "purchase") == pytest.approx(20, rel=1e-8)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("t^-0.5", 2 * sqrt(3)),
        ("t^-0.9 + 1", 10 * 3**0.1 + 3),
        ("sqrt(abs(t - 1))", (1 + 2**1.5) / 1.5),
        ("t - floor(t)", 1.5),
        ("[4, 1, 2][floor(t) + 1]", 7),
        ("where((t - 1.7)^2 < 1e-8, 2, 1)", 3 + 2e-4),
        ("where(sin(200 * t) > 0.999, 1, 0)", 96 * math.acos(0.999) / 100),
        ("max(2 - t, 0)", 2),
        ("min(t, 3 - t, 1)", 2),
        ("3 - t", 4.5),
        ("(exp(1e-9 * t) - 1) / 1e-9", 4.5),
    ],
)
def test_kinks_jumps_and_steep_starts_are_integrated(rate, total):
    result = run(3, shop={"initial": 100, "demand": flowing(rate, price=1)})
    noisy = "1e-9" in rate
    assert value(result, "revenue") == pytest.approx(total, rel=1e-6 if noisy else 1e-10)


def test_a_hazard_may_be_infinitely_steep_where_it_starts():
    late = hazard("where(age > 0.2, 0.5 * (age - 0.2)^-0.5, 0)")
    left = look(1.2, shop={"initial": 1, "deterioration": late})["shop"].on_hand
    assert left == pytest.approx(exp(-1), rel=1e-6)


@pytest.mark.parametrize(
    ("shop", "words"),
    [
        ({"demand": flowing("5 - 2 * t")}, r"demand.rate: .* negative at time 2.5; .*max\("),
        ({"demand": poisson("5 - 2 * t")}, "demand.rate: .* negative at time 2.5;"),
        ({"demand": flowing("sqrt(1.5 - t)")}, "demand.rate: .* undefined at time 1.5;"),
        ({"demand": flowing("1 / t")}, "demand.rate: .* infinite at time 0;"),
        ({"holding_cost": "1 / abs(2 - age)"}, "holding_cost: .* infinite at time 2;"),
        (
            {"holding_cost": "log(on_hand - 90)", "demand": steady(4)},
            "holding_cost: .* negative at time 2.25;",
        ),
        ({"deterioration": hazard("1 - age")}, "deterioration.rate: .* negative at time 1;"),
        ({"deterioration": hazard("1 / age")}, "deterioration.rate: .* at time 0"),
        (
            {"supply": {"order_cost": "3 - lot_number"}, "policy": cycle(0.5, 1)},
            "order_cost: .* negative at time 1.5;",
        ),
        (
            {"supply": {"unit_cost": "1 / (t - 1)^2"}, "policy": cycle(1, 1)},
            "unit_cost: at time 1, .* 1 / 0 has no value",
        ),
        (
            {"production": {"rate": "2 - t"}, "policy": one_order(9)},
            "production.rate: .* negative at time 2;",
        ),
        (
            {"production": {"rate": "0 * lot"}, "policy": one_order(9)},
            "production.rate: .* would never end",
        ),
        (
            {"demand": steady(100, shortage="mixed", backorder_fraction="0.5 + backorders / 10")},
            f"backorder_fraction: .* larger than 1 at time {1 + log(2) / 10:.5f}",
        ),
        (
            {
                "demand": flowing("where(on_hand > 90, 30, 5)"),
                "production": {"rate": 10},
                "policy": one_order(99),
            },
            "stock.shop.*at time 0.5 it changes too fast",
        ),
    ],
)
def test_a_law_that_goes_wrong_names_its_key_and_the_time(shop, words):
    with pytest.raises(ScenarioError, match=words):
        run(3, shop={"initial": 100, **shop})


def test_a_law_that_would_go_wrong_later_or_in_an_empty_stock_does_no_harm():
    falling = {"demand": flowing("8 * (0.5 - since_delivery)", price=1), "policy": covering(0.5)}
    assert value(run(3, shop=falling), "revenue") == exactly(6)
    empty = {"initial": 1, "demand": steady(2), "deterioration": hazard("0 * sqrt(1 - t)")}
    assert run(3, shop=empty).stocks["shop"].mean_on_hand.mean == exactly(0.25 / 3)


def test_arrivals_by_time_are_a_poisson_process_on_their_own_clock():
    result = run(4, shop={"initial": 1e6, "demand": poisson("where(t < 1, 0, 300 * t)", price=1)})
    times = result.trace.cash()["start"].to_numpy()
    gaps = np.diff(150 * (times**2 - 1), prepend=0)
    assert times.min() > 1
    assert kstest(gaps, "expon").pvalue > 0.01
    assert kstest(np.diff(times) * len(times) / 3, "expon").pvalue < 0.01


def test_customers_one_by_one_go_by_their_own_wait_and_the_factor():
    """At 0.5, 1.5 and 2.5 they want 2t, and wait 2.5, 1.5 and 0.5 for an order placed later."""
    demand = every(
        1, 2, start=0.5, factor="t", shortage="mixed", backorder_fraction="1 / (1 + wait)"
    )
    shop = {
        "demand": demand,
        "supply": {"lead_time": 0.2},
        "policy": schedule([2.8], quantities=[1]),
    }
    assert look(2.7, shop=shop)["shop"].backorders == exactly(1 / 3.5 + 3 / 2.5 + 5 / 1.5)


def test_a_wait_that_cannot_be_known_is_refused():
    demand = steady(4, shortage="mixed", backorder_fraction="exp(-wait)")
    with pytest.raises(ValueError, match="backorder_fraction: wait cannot be known, as stock runs"):
        system(3, shop={"demand": demand, "policy": reorder(-1, 4)})
    late = {"lead_time": {"dist": "uniform", "low": 0, "high": 0.1}}
    with pytest.raises(ScenarioError, match=r"wait cannot be known, as at time 0.25 "):
        run(
            3, shop={"initial": 1, "demand": demand, "supply": late, "policy": cycle(1, 1, start=1)}
        )
    # An order that is on its way has a known arrival.
    assert (
        run(3, shop={"demand": demand, "supply": late, "policy": reorder(0, 4)})
        .stocks["shop"]
        .lost_rate.mean
        > 0
    )


def test_a_machine_that_runs_out_of_a_varying_input_follows_it():
    """The mill makes 2t a year. The bakery could use 3, so it keeps up until 1.5."""
    mill = {"production": {"rate": "2 * t"}, "policy": one_order(100)}
    bakery = {"production": {"rate": 3, "inputs": [{"from": "mill"}]}, "policy": one_order(100)}
    stocks = look(2, mill=mill, bakery=bakery)
    assert (stocks["mill"].on_hand, stocks["bakery"].on_hand) == exactly((0.25, 3.75))


def test_looking_and_tracing_change_nothing():
    shop = {
        "holding_cost": "1 + age",
        "deterioration": hazard("age", disposal_cost=1),
        "demand": flowing("20 + on_hand * t", price=2),
        "policy": reorder(2, 9),
    }
    scenario = system(2, money={"discount_rate": 0.3}, shop=shop)
    broken = Simulation(scenario, trace=True)
    broken.run(0.77)
    assert broken.stocks["shop"].on_hand > 0 < broken.result().npv.mean
    broken.run()
    result = broken.result()
    assert result.npv == simulate(scenario).npv
    assert result.trace.cash()["present_value"].sum() == pytest.approx(result.npv.mean, rel=1e-5)
