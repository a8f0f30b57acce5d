"""The jumps of a cost are found in any decision, and a search goes to them."""

import math
import tomllib

import numpy as np
import pytest

from sim import Scenario
from validation.ranges import Range
from validation.search import Trial, search
from validation.search.crossings import Crossings, points_on_jumps

SHOP = '[stock.shop]\nholding_cost = 1\ndemand = { kind = "constant", rate = 5000 }\n'
BREAK = "unit_cost = { breaks = [0, 4000], prices = [5, 4.5] }"
BOUGHT = f"supply = {{ order_cost = 49, {BREAK} }}\n"
CYCLE = 'policy = { kind = "cycle", period = "x", cover = "next" }\n'
LOTS = 'policy = { kind = "rQ", reorder_point = 0, quantity = "x" }\n'


def builder(text):
    data = tomllib.loads('time.horizon = "long-run"\n' + text)
    return lambda point: [Scenario.model_validate(data | {"parameters": point})]


def places(text, start):
    span = Range(start / 2, 2 * start, isinstance(start, int))
    return sorted(each["x"] for each in points_on_jumps(builder(text), {"x": start}, {"x": span}))


def supplied(keys):
    return f"{SHOP}supply = {{ {keys} }}\n"


def with_keys(policy, keys):
    return policy.replace(" }", f", {keys} }}")


CASES = {
    "nothing": (supplied("order_cost = 49") + CYCLE, 0.14, []),
    "a lot": (SHOP + BOUGHT + LOTS, 700, [4000]),
    "a period": (SHOP + BOUGHT + CYCLE, 0.14, [0.8]),
    "a period, from above": (SHOP + BOUGHT + CYCLE, 9.0, [0.8]),
    "far away": (SHOP + BOUGHT + LOTS, 10.0, [4000]),
    "orders a year": (SHOP + BOUGHT + CYCLE.replace('"x"', '"3 / x"'), 20, [3]),
    "a level": (
        SHOP + BOUGHT + 'policy = { kind = "sS", reorder_point = -300, order_up_to = "x" }',
        700.0,
        [3700],
    ),
    "a review period": (
        SHOP + BOUGHT + 'policy = { kind = "base-stock", review_period = "x", order_up_to = 9 }',
        0.14,
        [0.8],
    ),
    "a schedule": (
        SHOP
        + BOUGHT
        + 'policy = { kind = "schedule", times = [0, "x"], repeat = 1, cover = "next" }',
        0.5,
        [0.2, 0.8],
    ),
    "yield": (supplied(f"good_fraction = 0.9, {BREAK}") + CYCLE, 0.14, [0.72]),
    "two lots": (SHOP + BOUGHT + with_keys(LOTS, "lots = 2"), 700, [8000]),
    "two lanes": (
        f"{SHOP}supply = [{{ share = 1, {BREAK} }}, {{ share = 3 }}]\n{LOTS}",
        700,
        [16_000],
    ),
    "packs": (SHOP + BOUGHT + with_keys(LOTS, "multiple = 300"), 700, [600, 900, 4200]),
    "too large to order": (SHOP + BOUGHT + with_keys(LOTS, "maximum = 3000"), 700, [3000]),
    "a minimum": (SHOP + with_keys(CYCLE, "minimum = 1000"), 0.14, [0.2]),
    "a surcharge": (SHOP + BOUGHT.replace("4.5", "6") + LOTS, 700.0, [3999.99]),
    "strictly above": (supplied('unit_cost = "where(lot > 4000, 4, 5)"') + LOTS, 700, [4001]),
    "free freight": (supplied('transport_cost = "where(lot < 2000, 30, 0)"') + CYCLE, 0.1, [0.4]),
    "trucks": (
        supplied('transport_cost = "80 * ceil(lot / 300)"') + LOTS,
        1000.0,
        [300, 600, 900, 1200, 1500],
    ),
    "a run": (
        SHOP + 'production = { rate = 9000, unit_cost = "where(lot < 3000, 5, 4)" }\n' + CYCLE,
        0.14,
        [0.6],
    ),
    "credit": (supplied("credit = { period = 0.3 }") + LOTS, 700.0, [1500]),
    "credit by the order": (
        supplied('credit = { period = "where(x >= 1234, 9e9, 8e9)" }') + LOTS,
        700,
        [1233, 1234],
    ),
    "a step on a slope": (
        supplied('order_cost = "sqrt(x) + where(x < 950, 0, 7)"') + LOTS,
        700.0,
        [949.999, 950],
    ),
    "a slope alone": (supplied('order_cost = "sqrt(x)"') + LOTS, 700.0, []),
    "a capacity": (SHOP + "capacity = 900\nproduction = { rate = 10000 }\n" + LOTS, 700.0, [1800]),
    "a cap": (
        supplied("lead_time = 0.01") + "cap = { level = 900, penalty = 1 }\n" + LOTS,
        700.0,
        [950],
    ),
    "a shelf life": (
        SHOP + 'deterioration = { kind = "shelf-life", life = 0.3 }\n' + LOTS,
        700.0,
        [1500],
    ),
    "holding by age": (SHOP.replace("= 1", '= "where(age < 0.25, 1, 3)"') + CYCLE, 0.1, [0.25]),
    "a stock upstream": (
        supplied('from = "depot"')
        + CYCLE
        + f'[stock.depot]\n{BOUGHT}policy = {{ kind = "base-stock", order_up_to = 0 }}',
        0.14,
        [0.8],
    ),
    "a joint order": (
        "joint.van.order_cost = 9\n"
        + (supplied('joint = "van"') + CYCLE.replace('"x"', "0.25")).replace("shop", "other")
        + supplied('joint = "van"')
        + CYCLE,
        0.6,
        [0.5, 0.75],
    ),
}


@pytest.mark.parametrize(("text", "start", "expected"), CASES.values(), ids=CASES)
def test_each_jump_is_found_in_the_decision(text, start, expected):
    assert places(text, start) == pytest.approx(expected, rel=1e-12)


def test_decay_brings_a_break_forward_and_rounding_keeps_the_discount():
    text = SHOP + BOUGHT + CYCLE + 'deterioration = { kind = "exponential", rate = 0.3 }'
    exact = math.log(1 + 0.3 * 4000 / 5000) / 0.3
    (period,) = places(text, 0.14)
    assert exact <= period < exact + 1e-6


def items_with_backorders(cuts):
    """The scenario and the cost of items that are bought apart, and the least of that cost."""
    text = "".join(
        f"[stock.s{i}]\n"
        f'demand = {{ kind = "constant", rate = 5000 }}\n{BOUGHT.replace("4.5", str(5 - cut))}'
        f'policy = {{ kind = "rQ", reorder_point = "r{i}", quantity = "Q{i}" }}\n'
        for i, cut in enumerate(cuts)
    )

    def item(lot, level, cut):
        held = ((lot + level) ** 2 + 3 * level**2) / (2 * lot) if level < 0 else lot / 2 + level
        return 49 * 5000 / lot + held - (5000 * cut if lot >= 4000 else 0)

    def cost(point):
        return sum(item(point[f"Q{i}"], point[f"r{i}"], cut) for i, cut in enumerate(cuts))

    plain = math.sqrt(2 * 49 * 5000 * 0.75)
    return text, cost, sum(min(plain, item(4000, -1000, cut)) for cut in cuts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "cuts", [[0.22], [0.17], pytest.param([0.22, 0.1, 0.5], marks=pytest.mark.study)]
)
def test_a_search_crosses_a_break_that_pays_only_with_more_backorders(cuts, seed):
    """A cut of 0.22 saves 1,100. The break costs 955 more, or 1,280 with the old backlog."""
    text, cost, least = items_with_backorders(cuts)
    ranges, start = {}, {}
    for i in range(len(cuts)):
        ranges[f"Q{i}"] = Range(28, 2800, least=1, most=math.inf)
        ranges[f"r{i}"] = Range(-700, 350, least=-math.inf, most=math.inf)
        start |= {f"Q{i}": 700.0, f"r{i}": 0.0}

    def found(crossings):
        def evaluate(point, seed, count):
            return Trial(np.full(count, cost(point)), np.ones(count))

        options = {"fill_rate": None, "budget": 120 * len(cuts), "seed": seed}
        return cost(search(evaluate, ranges, start, crossings=crossings, **options).point)

    assert found(Crossings(builder(text), ranges)) < least + 3 * len(cuts)
    assert (found(None) > least + 100) == (max(cuts) > 0.2)
