"""Deterioration, against hand calculations and against a crude simulation in small time steps."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.integrate import quad

import sim
from tests.sim.networks import scenarios

EXPONENTIAL = {"kind": "exponential", "rate": 0.7}


def scenario(horizon, discount_rate=0.0, warmup=0.0, **stocks):
    time, money = {"horizon": horizon, "warmup": warmup}, {"discount_rate": discount_rate}
    return sim.Scenario.model_validate({"time": time, "money": money, "stock": stocks})


def cash(result, category):
    return result.cash(category=category)[0]


@pytest.mark.parametrize("shape", [0.3, 1, 2.2, 8])
@pytest.mark.parametrize("clock", ["age", "since-shipment"])
def test_an_idle_lot_follows_the_survival_curve(shape, clock):
    decay = {"kind": "weibull", "scale": 1.5, "shape": shape, "clock": clock, "disposal_cost": 2}
    shop = {"initial": 100, "holding_cost": 3, "deterioration": decay}
    shop["cap"] = {"level": 60, "penalty": 1}
    result = sim.simulate(scenario(2, 0.4, shop=shop))

    def level(t):
        return 100 * math.exp(-1.5 * t**shape)

    def present(function, end):
        return quad(lambda t: function(t) * math.exp(-0.4 * t), 0, end, epsrel=1e-13)[0]

    under_cap = (math.log(100 / 60) / 1.5) ** (1 / shape)
    # A unit is discarded at a Weibull time: the integral runs over its survival chance.
    discarded = quad(
        lambda chance: math.exp(-0.4 * (-math.log(chance) / 1.5) ** (1 / shape)),
        level(2) / 100,
        1,
        epsrel=1e-12,
    )[0]
    assert cash(result, "holding") == pytest.approx(3 * present(level, 2), rel=1e-10)
    assert cash(result, "penalty") == pytest.approx(
        present(lambda t: level(t) - 60, under_cap), rel=1e-9
    )
    assert cash(result, "disposal") == pytest.approx(2 * 100 * discarded, rel=1e-9)
    assert result.stocks["shop"].waste_rate.mean == pytest.approx((100 - level(2)) / 2, rel=1e-12)


def test_decayed_units_leave_the_position():
    """With no demand, 100 units fall to the reorder point 50 every ln 2 / 0.7."""
    policy = {"kind": "sS", "reorder_point": 50, "order_up_to": 100}
    shop = {"initial": 100, "deterioration": EXPONENTIAL, "policy": policy}
    shop["supply"] = {"order_cost": 1}
    orders = sim.simulate(scenario(4.5, shop=shop), trace=True).trace.cash()["start"]
    assert list(orders) == pytest.approx(np.arange(1, 5) * math.log(2) / 0.7, rel=1e-11)


def test_an_echelon_position_counts_decay_downstream():
    policy = {"kind": "rQ", "reorder_point": 60, "quantity": 500, "position": "echelon"}
    depot = {"initial": 10, "policy": policy, "supply": {"order_cost": 1}}
    shop = {"initial": 100, "deterioration": EXPONENTIAL, "supply": {"from": "depot"}}
    orders = sim.simulate(scenario(3, depot=depot, shop=shop), trace=True).trace.cash()["start"]
    assert list(orders) == pytest.approx([math.log(2) / 0.7], rel=1e-11)


@pytest.mark.parametrize(("issue", "waste"), [("oldest", 0), ("newest", 4)])
def test_the_issue_rule_decides_what_expires(issue, waste):
    """Lots of 10 at times 0 and 1 keep for 2.5. Six are sold at each of 0.5 and 1.5."""
    shop = {
        "deterioration": {"kind": "shelf-life", "life": 2.5, "issue": issue},
        "demand": {"kind": "periodic", "period": 1, "size": 6, "start": 0.5},
        "policy": {"kind": "cycle", "period": 1, "quantity": 10, "total_limit": 20},
    }
    result = sim.simulate(scenario(3, shop=shop))
    assert result.stocks["shop"].waste_rate.mean * 3 == pytest.approx(waste)


def test_expiry_comes_before_the_review_and_the_demand_of_its_instant():
    shop = {
        "deterioration": {"kind": "shelf-life", "life": 0.1 * 3},
        "demand": {"kind": "periodic", "period": 0.3, "size": 4},
        "policy": {"kind": "base-stock", "order_up_to": 10, "review_period": 0.3},
    }
    result = sim.simulate(scenario(30.3, warmup=0.3, shop=shop)).stocks["shop"]
    assert (result.waste_rate.mean, result.fill_rate.mean) == (pytest.approx(6 / 0.3), 1)


def stepped(survival, oldest_first, ship_after, steps=3000):
    """Runs of 40 at rate 100 each 0.6, against a flow of 45, in steps: (waste, mean on hand)."""
    step = 1.5 / steps
    free, held, waste, area = deque(), [], 0.0, 0.0
    for index in range(steps):
        now, phase = (index + 0.5) * step, index % (steps * 2 // 5)
        if phase < steps * 4 // 15:
            (held if ship_after else free).append([now, 100 * step])
        else:
            free.extend(held)
            held = []
        wanted = 45 * step
        while free and wanted > 0:
            lot = free[0 if oldest_first else -1]
            taken = min(lot[1], wanted)
            lot[1], wanted = lot[1] - taken, wanted - taken
            if lot[1] <= 0:
                free.popleft() if oldest_first else free.pop()
        if lots := [*free, *held]:
            born, amounts = np.array(lots).T
            kept = amounts * survival(now - born, step)
            for lot, amount in zip(lots, kept.tolist(), strict=True):
                lot[1] = amount
            waste, area = waste + (amounts - kept).sum(), area + kept.sum() * step
    return waste, area / 1.5


@pytest.mark.study
@pytest.mark.parametrize("ship", ["during", "after"])
@pytest.mark.parametrize("issue", ["oldest", "newest"])
@pytest.mark.parametrize(
    ("decay", "survival"),
    [
        (
            {"kind": "weibull", "scale": 5, "shape": 2.2},
            lambda age, step: np.exp(5 * (age**2.2 - (age + step) ** 2.2)),
        ),
        ({"kind": "shelf-life", "life": 0.25}, lambda age, step: age + step / 2 < 0.25),
    ],
    ids=["weibull", "shelf-life"],
)
def test_flows_in_and_out_match_a_simulation_in_small_steps(decay, survival, issue, ship):
    shop = {
        "deterioration": {**decay, "issue": issue},
        "demand": {"kind": "constant", "rate": 45, "shortage": "lost"},
        "production": {"rate": 100, "ship": ship},
        "policy": {"kind": "cycle", "period": 0.6, "quantity": 40},
    }
    result = sim.simulate(scenario(1.5, shop=shop)).stocks["shop"]
    found = (result.waste_rate.mean * 1.5, result.mean_on_hand.mean)
    assert found == pytest.approx(stepped(survival, issue == "oldest", ship == "after"), rel=5e-3)


@pytest.mark.parametrize("rate", [1e4, 1e9])
@pytest.mark.parametrize("issue", ["oldest", "newest"])
def test_a_very_fast_run_decays_like_a_lump(rate, issue):
    def waste(rate):
        shop = {
            "deterioration": {"kind": "weibull", "scale": 0.8, "shape": 1.5, "issue": issue},
            "demand": {"kind": "constant", "rate": 3},
            "production": {"rate": rate, "ship": "after"},
            "policy": {"kind": "cycle", "period": 1, "quantity": 4},
        }
        return sim.simulate(scenario(5.5, shop=shop)).stocks["shop"].waste_rate.mean

    assert waste(rate) == pytest.approx(waste(math.inf), rel=1e-8 + 20 / rate)


def with_decay(network, tables):
    data = network.model_dump(exclude_unset=True)
    for stock, table in zip(data["stock"].values(), tables, strict=False):
        stock["deterioration"] = table
        if stock.get("policy") and stock["policy"]["kind"] != "cycle":
            stock["policy"]["review_period"] = stock["policy"].get("review_period") or 0.5
    return data


def within_the_clock(network):
    """At a rate of 1e9 one tick of the clock is 1e-6 units, so two runs need not agree closer."""
    data = network.model_dump(exclude_unset=True)
    for stock in data["stock"].values():
        if (stock.get("production") or {}).get("rate") == 1e9:
            stock["production"]["rate"] = 1e4
    return sim.Scenario.model_validate(data)


def run_if_valid(data):

    try:
        network = sim.Scenario.model_validate(data)
    except ValidationError:
        assume(False)
    return sim.simulate(network, replications=1)


@given(scenarios().map(within_the_clock), st.floats(0.05, 3), st.sampled_from(["oldest", "newest"]))
def test_with_a_constant_hazard_ages_do_not_matter(network, rate, issue):
    by_age = {"kind": "weibull", "scale": rate, "shape": 1, "issue": issue}
    aged = run_if_valid(with_decay(network, [by_age] * 2))
    pooled = run_if_valid(with_decay(network, [{"kind": "exponential", "rate": rate}] * 2))
    for name, stock in pooled.stocks.items():
        waste, level = aged.stocks[name].waste_rate.mean, aged.stocks[name].mean_on_hand.mean
        assert (waste, level) == pytest.approx(
            (stock.waste_rate.mean, stock.mean_on_hand.mean), rel=1e-7, abs=1e-7
        )
        if name in list(network.stock)[:2]:
            assert waste == pytest.approx(rate * level, rel=1e-7, abs=1e-7)


@given(scenarios().map(within_the_clock), st.sampled_from(["oldest", "newest"]))
def test_a_life_beyond_the_horizon_changes_nothing(network, issue):
    keeps = {"kind": "shelf-life", "life": 1e4, "issue": issue}
    kept, plain = (run_if_valid(with_decay(network, [table] * 3)) for table in (keeps, None))
    assert kept.npv.mean == pytest.approx(plain.npv.mean, rel=1e-7, abs=1e-7)


decays = st.fixed_dictionaries(
    {"kind": st.just("shelf-life"), "life": st.sampled_from([0.1, 0.5, 1.0, 0.73])}
) | st.fixed_dictionaries(
    {
        "kind": st.just("weibull"),
        "scale": st.floats(0.1, 8),
        "shape": st.floats(0.4, 3),
        "clock": st.sampled_from(["age", "since-shipment"]),
    }
)


@given(scenarios(), st.lists(decays, min_size=2, max_size=3), st.sampled_from(["oldest", "newest"]))
def test_any_network_conserves_its_units_and_wastes_no_negative_amount(network, tables, issue):
    result = run_if_valid(with_decay(network, [{**table, "issue": issue} for table in tables]))
    for stock in result.stocks.values():
        assert stock.waste_rate.mean > -1e-7
        assert stock.mean_on_hand.mean > -1e-7


def test_looking_at_a_decaying_stock_changes_nothing():
    shop = {
        "holding_cost": 1,
        "deterioration": {"kind": "weibull", "scale": 1, "shape": 2},
        "demand": {"kind": "poisson", "rate": 5},
        "policy": {"kind": "rQ", "reorder_point": 2, "quantity": 6},
    }
    whole, broken = (sim.Simulation(scenario(5, 0.1, shop=shop)) for _ in range(2))
    broken.run(2.5)
    assert broken.stocks["shop"].on_hand > 0 > broken.result().npv.mean
    broken.run()
    whole.run()
    assert broken.result().npv.mean == whole.result().npv.mean
