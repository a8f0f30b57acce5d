"""Short events are never stepped over, and a repeat is claimed only where it is proved."""

import math
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import calendars
from sim import simulate
from sim.expressions.arrays import as_function
from sim.expressions.bounds import Stretch
from sim.expressions.edges import without_idle_steps
from sim.expressions.names import Names
from sim.expressions.parser import parse
from sim.expressions.seasons import common_period, seasons_of
from sim.scenario.cycles import dated_lengths
from tests.sim.building import (
    assert_covers,
    covering,
    cycle,
    flowing,
    hazard,
    look,
    poisson,
    reorder,
    steady,
    system,
)

DAY = "(t - 360 * floor(t / 360))"
WIDTH = 1e-3
# Each has the area WIDTH, around x = 3.3.
PULSES = [
    "(abs(x - 3.3) < 0.0005)",
    "(floor(1000 * x) == 3300)",
    "(floor(x / 5 - 0.66) - floor(x / 5 - 0.6602))",
    "(abs(sin(x / 2 - 1.65)) < sin(0.00025))",
    "max(0, 1 - 1000 * abs(x - 3.3))",
    "pdf(1000 * (x - 3.3))",
    "2^(-1e6 * (x - 3.3) * (x - 3.3)) * sqrt(log(2) / pi)",
    "(cdf(1e5 * (x - 3.3)) - cdf(1e5 * (x - 3.301)))",
    "sin(pi / 8) * 4 / pi / (1 + (1000 * (x - 3.3))^8)",
]


def tree_of(text):
    return Names().bind(text, ["t", "lot_number", "on_hand"])


def sale(first, period=30):
    rate = f"where({DAY} >= {first} and {DAY} < {first + 1}, 500, 10)"
    return {"demand": flowing(rate, price=10), "policy": covering(period)}


def total(result, category):
    return abs(result.cash(category=category)[0])


def test_a_yearly_sale_is_part_of_the_long_run():
    result = simulate(system("long-run", shop=sale(34)))
    assert result.long_run.period == 360
    assert result.cash("average", category="revenue")[0] == pytest.approx(40_900 / 360, rel=1e-11)


def test_a_yearly_sale_is_part_of_an_infinite_horizon():
    rate = 3e-4
    result = simulate(system("infinite", money={"discount_rate": rate}, shop=sale(34)))
    sales = 4900 * (math.exp(-34 * rate) - math.exp(-35 * rate)) / -math.expm1(-360 * rate)
    assert total(result, "revenue") == pytest.approx((100 + sales) / rate, rel=1e-11)


def test_a_sale_on_the_day_of_an_order_is_not_refused():
    assert total(simulate(system(360, shop=sale(150))), "revenue") == pytest.approx(40_900, 1e-11)


@pytest.mark.parametrize("pulse", PULSES)
def test_a_short_event_is_found_along_every_clock(pulse):
    def law(variable):
        return re.sub(r"\bx\b", variable, pulse)

    def cost(**shop):
        return total(simulate(system(5, shop=shop)), "purchase" if "supply" in shop else "holding")

    buying = {"supply": {"unit_cost": 1}, "policy": covering(5)}
    for variable in ("t", "since_delivery"):
        lot = cost(demand=flowing(f"1 + 1000 * {law(variable)}"), **buying)
        assert lot == pytest.approx(6, rel=1e-7)
    assert cost(initial=1, holding_cost=f"1 + 1000 * {law('age')}") == pytest.approx(6, rel=1e-7)
    decaying = {"initial": 1, "deterioration": hazard(f"1000 * {law('age')}")}
    assert look(5, shop=decaying)["shop"].on_hand == pytest.approx(math.exp(-1), rel=1e-7)


def test_a_short_event_is_found_in_the_ages_of_units_that_came_as_a_flow():
    """Each of the 2 units that are made by time 2 passes the dear age by time 6."""
    shop = {
        "holding_cost": "1000 * pdf(1000 * (age - 3.3))",
        "production": {"rate": 1},
        "policy": cycle(100, 2),
    }
    assert total(simulate(system(6, shop=shop)), "holding") == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("pulse", [PULSES[3], PULSES[5]])
def test_poisson_customers_come_in_a_short_rush(pulse):
    rate = f"1 + 1e5 * {pulse.replace('x ', 't ')}"
    result = simulate(system(5, shop={"initial": 1e4, "demand": poisson(rate, price=1)}))
    assert_covers(result.npv, 5 + 1e5 * WIDTH, within=0.15)


@pytest.mark.parametrize(
    ("text", "start", "period"),
    [
        (f"where({DAY} < 1e-6, 2, 1)", 0, 360),
        ("2 + sin(2 * pi * t / 7) + cos(2 * pi * t / 365) * on_hand", 0, 2555),
        ("2 + sin(t) + sin(pi * t)", 0, math.inf),
        ("abs(sin(pi * t / 12)) + cos(pi * t / 4)^2", 0, 12),
        ("[3, 1, 2][1 + floor(t / 2) - 3 * floor(t / 6)]", 0, 6),
        ("2 + (-1)^floor(t / 7)", 0, 14),
        ("5 + 0 * sin(t)", 0, 0),
        ("5 + (abs(t - 1e9) < 1e-2)", 1e9, 0),
        ("where(t < 100, t, 2 + sin(pi * t))", 100, 2),
        ("max(2 + sin(pi * t), 101 - t)", 100, 2),
        ("1 + (t > 50) * (t - floor(t) < 0.5)", 50, 1),
        ("2 + sin(pi * t) + exp(-t)", 25, 2),
        ("max(0, 10 * t - t^2)", 10, 0),
    ],
)
def test_the_seasons_of_a_law_are_read_from_its_tree(text, start, period):
    seasons = seasons_of(tree_of(text), "t")
    assert common_period(seasons.periods) == pytest.approx(period)
    assert 0.98 * start <= seasons.start <= 2 * start


@pytest.mark.parametrize(
    "text",
    [
        "1 + 1e-13 * t",
        "2 + sin(t^2)",
        "t - 360 * floor(t / 360.0001)",
        f"{DAY} < 1 + t / 1e9",
        "t * on_hand",
        "floor(log(1 + t)) - 2 * floor(log(1 + t) / 2)",
    ],
)
def test_a_law_that_does_not_repeat_has_no_seasons(text):
    assert seasons_of(tree_of(text), "t") is None


def test_a_random_long_run_is_sized_by_a_season_that_samples_would_miss():
    shop = {"demand": poisson(f"1 + 1000 * (abs({DAY} - 34) < 0.01)")}
    assert dated_lengths(system("long-run", shop=shop).laws()) == (pytest.approx(360), [])


@pytest.mark.study
@pytest.mark.parametrize(
    ("cost", "why"),
    [
        ("where(t < 1e8, 1, 2)", "may change until about time 1"),
        ("1 + (t - 1e8 * floor(t / 1e8) > 9e7)", "has a period of 1e+08"),
        ("1 + (lot_number > 1e8)", "may change until about lot 1"),
    ],
)
def test_what_lies_beyond_the_search_is_named_and_gets_no_bound(cost, why):
    shop = {"demand": steady(1), "policy": reorder(0, 1), "supply": {"unit_cost": cost}}
    result = simulate(system("long-run", shop=shop))
    assert (result.long_run.repeats, result.long_run.error_bound) == (False, math.inf)
    assert why in result.warnings[-1]


@pytest.mark.study
def test_a_sale_out_of_step_with_the_orders_is_within_the_error_bound():
    result = simulate(system("long-run", shop=sale(34, period=10 * math.pi)))
    error = result.cash("average", category="revenue")[0] - 40_900 / 360
    assert not result.long_run.repeats
    assert abs(error) < min(result.long_run.error_bound, 0.1)


def grown(parts):
    one = ["exp", "log", "sqrt", "sin", "cos", "abs", "floor", "ceil", "pdf", "cdf", "loss", "-"]
    two = ["+", "-", "*", "/", "^", "<", ">=", "==", "!=", ">", "<=", "and", "or"]
    return st.one_of(
        st.builds("{}({})".format, st.sampled_from([*one, "factorial", "not "]), parts),
        st.builds("(({}) {} ({}))".format, parts, st.sampled_from(two), parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
        st.builds("where({}, {}, {})".format, parts, parts, parts),
    )


LAWS = st.recursive(st.sampled_from(["t", "(t - 2)", "(0.7 * t)", "2", "3", "0.5"]), grown)


def values_of(tree, times):
    with np.errstate(all="ignore"):
        return np.broadcast_to(as_function(tree)({"t": times}, []), times.shape)


@pytest.mark.study
@settings(max_examples=150)
@given(LAWS, st.sampled_from([0.13, 1.71, 2.93]), st.sampled_from([0.011, 0.53, 7.7]))
def test_bounds_hold_every_value_and_a_proved_period_is_one(text, start, width):
    tree, times = parse(text), start + width * np.linspace(1e-3, 0.999, 41)
    values = values_of(tree, times)
    if not (tree.names and np.isfinite(values).all()):
        return
    low, high = Stretch({"t": (start, 1.0)}, width).bounds(tree).values
    room = 1e-9 * (1 + np.abs(values))
    assert np.all((low - room <= values) & (values <= high + room))
    assert np.array_equal(values_of(without_idle_steps(tree), times), values)
    seasons = seasons_of(tree, "t")
    if seasons and seasons.start < 1e3 and common_period(seasons.periods) < 1e3:
        times = times + seasons.start
        later = values_of(tree, times + 3 * (common_period(seasons.periods) or 11.0))
        assert later == pytest.approx(values_of(tree, times), rel=1e-6, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("sign", ["<", "<=", ">", ">=", "==", "!="])
def test_a_condition_on_a_whole_number_means_the_same_without_its_steps(sign):
    times = np.arange(0, 6, 0.25)
    for form in ("floor(t) {} 3", "ceil(t) {} 3", "2.5 {} floor(t)", "3 {} ceil(t)"):
        tree = tree_of(form.format(sign))
        assert np.array_equal(values_of(without_idle_steps(tree), times), values_of(tree, times))


@settings(max_examples=2)
@given(st.integers(0, 10**6), st.sampled_from(["long-run", "infinite"]))
def test_a_calendar_of_short_events_equals_a_plain_sum(seed, horizon):
    calendar = calendars.generated(random.Random(seed))
    assert calendars.gap(calendar, horizon) <= calendars.TOLERANCE


def test_the_plain_sum_is_that_of_a_sale_worked_by_hand():
    event = calendars.Event("demand", "box", calendars.BOXES[0], 360, 34.5, 0.5, 49.0)
    calendar = calendars.Calendar([event], 30, "day", 0.0, False)
    holding = 0.01 * (12 * 10 * 30**2 / 2 + 490 * 4.5)
    by_hand = np.array([40_900, 4 * 4090, holding]) / 360
    assert calendars.plain_sum(calendar, "long-run") == pytest.approx(by_hand, rel=1e-12)
    assert calendars.gap(calendar, "long-run") < 1e-10
