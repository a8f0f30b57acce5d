"""The keys for laws, plans, money and routes, drawn together in random networks."""

import re

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from sim import Scenario, ScenarioError, Simulation, simulate
from sim.compiled.coverage import uncovered
from tests.sim.building import (
    covering,
    cycle,
    flowing,
    hazard,
    poisson,
    reorder,
    schedule,
    steady,
    system,
)


def some(**choices):
    """A table with any of these keys."""
    lists = {key: st.sampled_from(each) for key, each in choices.items()}
    return st.fixed_dictionaries({}, optional=lists)


def joined(*tables):
    return st.tuples(*tables).map(lambda each: {k: v for table in each for k, v in table.items()})


def one(*tables):
    return st.sampled_from(tables)


DECAY = [
    hazard(0.4),
    hazard("where(age < 0.3, 0, 1)"),
    hazard("1.5 * age^0.5", issue="newest"),
    hazard("0.3 + 0.2 * sin(t)"),
    {"kind": "shelf-life", "life": 0.67},
    {"kind": "shelf-life", "life": 0.43, "issue": "newest"},
]
KEEPING = joined(
    st.just({"holding_cost": 1}),
    some(
        holding_cost=["1 + age", "0.2 * on_hand^0.5", "where(age < 0.4, 1, 2) + t"],
        deterioration=DECAY,
        carrying_rate=[0.2],
        charge=[{"carbon": {"per_unit_held": 0.1, "per_unit_received": -0.2}}],
    ),
)
DEMANDS = joined(
    one(
        steady(9),
        poisson("8 + 3 * sin(2 * t)"),
        flowing("9 + 6 * sin(3 * t)"),
        flowing("3 + 8 * min(since_delivery, 0.35) + 0.4 * on_hand"),
        {
            "kind": "periodic",
            "period": 0.37,
            "size": {"dist": "gamma", "mean": 3, "sd": 2},
            "spread": True,
        },
    ),
    one(
        {},
        {"shortage": "lost"},
        {"shortage": "mixed", "backorder_fraction": "1 / (1 + backorders)"},
        {"shortage": "mixed", "backorder_fraction": "exp(-wait)"},
    ),
    st.just({"price": 7, "backorder_cost": 2, "lost_sale_cost": 3}),
    some(
        factor=["1 + t / 9"],
        returns=[
            {"share": 0.3, "to": "spare"},
            {"share": 0.4, "to": "shop", "delay": 0.31},
            {"share": 0.2, "to": "shop"},
        ],
    ),
)
LANES = joined(
    st.just({"order_cost": 2, "unit_cost": 3}),
    some(
        **{"from": ["plant"]},
        lead_time=[0.23, 1.1],
        unit_cost=["3 + t", {"breaks": [0, 7], "prices": [3, 2], "kind": "incremental"}],
        credit=[{"period": 0.41, "interest_earned": 0.1, "interest_charged": 0.2}],
        good_fraction=[0.85, {"dist": "uniform", "low": 0.6, "high": 1}],
        screening=[{"rate": 31, "unit_cost": 0.1, "salvage_price": 1}],
    ),
)
MACHINES = joined(
    st.just({"rate": 23, "setup_cost": 4, "unit_cost": 1, "machine": "line"}),
    some(
        rate=["20 + 8 * cos(t)", "15 + lot", float("inf")],
        setup_time=[0.07],
        ship=["after"],
        inputs=[[{"from": "plant"}], [{"from": "spare", "yield": 0.9}]],
    ),
)
REWORK = {"rework": True, "rate": 17, "inputs": [{"from": "spare"}], "machine": "line"}
WAYS = st.one_of(
    st.fixed_dictionaries({"supply": LANES}),
    st.fixed_dictionaries({"production": MACHINES}),
    MACHINES.map(
        lambda e: {"production": [e | {"good_fraction": 0.8, "rejects_to": "spare"}, REWORK]}
    ),
    st.fixed_dictionaries(
        {"supply": LANES, "production": MACHINES, "sourcing": one("split", "first-available")}
    ),
)
POLICIES = one(
    reorder(2.1, 8.3),
    reorder(1.3, None, quantities=[4.1, 9.7]),
    cycle(0.83, 8.9, lots=2, growth=1.5, spacing=0.19),
    covering(0.59),
    covering(0.91, 0.39, safety_stock=0.7),
    schedule([0.11, 0.73], repeat=1.31, cover=[0.29, 0.41]),
)


@st.composite
def systems(draw):
    shop = draw(KEEPING) | draw(WAYS) | {"demand": draw(DEMANDS), "policy": draw(POLICIES)}
    made = {"rate": 29, "machine": "line", "unit_cost": 1}
    plant = draw(KEEPING) | {"production": made, "policy": reorder(3.7, 13.1)}
    stocks = {
        "shop": shop | draw(some(initial=[6.1, -1.7])),
        "plant": plant,
        "spare": draw(KEEPING),
    }
    if draw(st.booleans()):
        stocks["shop"] |= {"capacity": 4.3, "overflow_to": "shed"}
        stocks["shed"] = draw(KEEPING)
    money = {"discount_rate": draw(one(0, 0.3))}
    if stocks["shop"]["demand"].get("returns", {}).get("to") == "shop":
        # A loop of returns through units of all ages is right, but too slow for the suite.
        for name in stocks.keys() & {"shop", "shed"}:
            stocks[name] |= {"holding_cost": 1, "deterioration": hazard(0.4)}
    return {"time": {"horizon": 2.9}, "money": money, "machine": {"line": {}}, "stock": stocks}


def interrupted(simulation):
    """Customers who want nothing cut every panel short, and should change nothing else."""
    while True:
        yield simulation.env.timeout(0.2137)
        for stock in simulation.stocks.values():
            stock.demand(0)


def check(data):
    try:
        scenario = Scenario(**data)
        simulation = Simulation(scenario, trace=True)
        for time in (0.7, 1.5, 2.3, 2.9):
            simulation.run(time)
            shop = simulation.stocks["shop"]
            tracked = simulation._chain.buyers[simulation._network.number["shop"]].position
            assert tracked.at(time) == pytest.approx(shop.position, abs=1e-7)
            assert shop.on_hand <= data["stock"]["shop"].get("capacity", 1e9) + 1e-7
    except (ValidationError, ScenarioError) as error:
        if not re.search(
            r"wait cannot be known|policy\.cover: |capacity: it cannot|two prices", str(error)
        ):
            raise
        return False
    result = simulation.result()  # This checks that the units add up.
    again = simulate(Scenario(**data, processes=[interrupted]), replications=1)
    values = [
        {(t.stock, t.category): t.present_value.mean for t in each.terms}
        for each in (result, again)
    ]
    assert values[0] == pytest.approx(values[1], rel=1e-7, abs=1e-7)
    cash = result.trace.cash()["present_value"]
    assert cash.sum() == pytest.approx(result.npv.mean, abs=1e-4 * cash.abs().sum())
    return True


@pytest.mark.study
@settings(max_examples=settings().max_examples // 3)
@given(systems())
def test_any_mix_keeps_its_books_however_its_panels_fall(data):
    if not check(data):
        reject()


SHOP = {"demand": steady(1), "policy": cycle(1, 1)}
MADE = {"production": {"rate": 5}}


@pytest.mark.parametrize(
    ("stocks", "words"),
    [
        ({"a": {"capacity": 0}}, "capacity: nothing would get in"),
        ({"a": {"capacity": 3, "overflow_to": "c"}, "b": {}}, "overflow_to: there is no stock 'c'"),
        ({"a": {"capacity": 3, "overflow_to": "b"}, "b": SHOP}, "'b' has a demand of its own"),
        ({"a": {"capacity": 3, "overflow_to": "a"}}, "overflow runs in a loop"),
        (
            {"a": {"capacity": 3, "overflow_to": "b", "production": {"ship": "after"}}, "b": {}},
            "a.capacity: .*production.ship",
        ),
        ({"a": {"policy": covering(1)}}, "policy.cover: .*has none"),
        (
            {"a": SHOP | {"policy": covering(1)}, "b": {"supply": {"from": "a"}}},
            "policy.cover: .*draw on",
        ),
        ({"a": {"policy": cycle(1, 1, cover=1)}}, "cover: it takes the place of quantity"),
        ({"a": {"policy": schedule([0, 2, 1], cover="next")}}, "times: 1 is not after 2"),
        ({"a": {"policy": schedule([0, 2], quantities=[1])}}, "quantities: there are 1 for 2"),
        ({"a": {"policy": schedule([0, 2], cover=1, repeat=2)}}, "repeat: 2 is not longer"),
        (
            {"a": MADE | {"deterioration": hazard("age * t")}},
            "deterioration.rate: where units arrive as a flow",
        ),
        (
            {"a": MADE | {"holding_cost": "max(age, t)"}},
            "holding_cost: where units arrive as a flow",
        ),
        (
            {"a": {"production": {"unit_cost": "t"}, "carrying_rate": 1}},
            "carrying_rate: .*unit_cost",
        ),
        ({"a": {"production": {"rework": True}}}, "rework: it needs one input"),
        ({"a": {"production": {"machine": "line"}}}, r"no machine 'line'; add \[machine.line\]"),
        ({"a": {"supply": {"joint": "van"}}}, "no joint 'van'"),
        ({"a": {"supply": {"credit": {"period": 1, "earn_on": "price"}}}}, "credit.earn_on"),
        (
            {"a": {"supply": {"unit_cost": {"breaks": [1], "prices": [1]}}}},
            "breaks: they must start at 0",
        ),
        ({"a": {"demand": steady("t")}}, "may not depend on t"),
        ({"a": {"demand": poisson("on_hand")}}, "may not depend on on_hand; it may use t"),
    ],
)
def test_keys_that_do_not_fit_are_refused_by_name(stocks, words):
    with pytest.raises(ValidationError, match=words):
        system(1, **stocks)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"holding_cost": "age"}, "holding_cost: a law that varies with age"),
        ({"demand": poisson("t")}, "demand.rate: a law that varies with t"),
        ({"policy": covering(1)}, "policy.cover: a cover"),
        ({"policy": schedule([0], quantities=[1])}, "policy: a schedule"),
        ({"supply": {"credit": {"period": 1}}}, "supply.credit: a credit period"),
        (
            {"deterioration": {"kind": "shelf-life", "life": 1}, **MADE, "supply": None},
            "production.rate: this key together with decay",
        ),
        ({"supply": {}, **MADE}, "production: a stock that comes in several ways"),
        (
            {"supply": [{}, {"unit_cost": 1}], "carrying_rate": 1},
            "carrying_rate: .* different prices",
        ),
    ],
)
def test_the_compiled_engine_declines_by_name(change, words):
    with pytest.raises(ScenarioError, match=f"{words} is beyond the compiled engine"):
        simulate(system(1, a=SHOP | change), engine="compiled")


def test_the_compiled_engine_runs_fixed_charges_and_the_long_run_with_the_same_numbers():
    charge = {"carbon": {"per_order": 2, "per_unit_held": -0.1, "per_unit_sold": 1}}
    shop = {"carrying_rate": 0.2, "charge": charge, "supply": {"unit_cost": 3, "lead_time": 0.1}}
    for demand in (poisson(5), flowing("2 + 3")):
        scenario = system("long-run", a=shop | {"demand": demand, "policy": reorder(1, 2)})
        assert uncovered(scenario) is None
        results = [
            simulate(scenario, engine=each, replications=2) for each in ("simpy", "compiled")
        ]
        assert results[1].engine == "compiled"
        assert results[0].samples("average_cost") == pytest.approx(
            results[1].samples("average_cost"), rel=1e-9
        )
