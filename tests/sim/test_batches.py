"""Decay in closed form, whole units, and ages that travel."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from sim import Simulation, simulate
from sim.mechanics.decay import POINTS, decay_over, lost_in_transit
from sim.mechanics.network import Ageing, Network
from sim.scenario.kinds import StockKinds
from tests.sim.building import (
    assert_covers,
    cycle,
    every,
    exactly,
    lumps,
    once,
    one_order,
    poisson,
    reorder,
    steady,
    system,
)
from tests.sim.networks import perishable_scenarios
from tests.sim.test_engines import differences
from tests.sim.test_rules import both


@given(
    st.sampled_from([1e-9, 0.05, 2.0]),
    st.sampled_from([0.3, 1.0, 2.2, 9.0]),
    st.sampled_from([0.0, 1e-7, 0.3]),
    st.sampled_from([0.0, 40.0, -0.5]),
    st.sampled_from([0.0, -0.1, 3.0]),
)
def test_a_batch_follows_its_differential_equation(scale, shape, age, flow, growth):
    def integral(function, end):
        corners = [each for each in 10.0 ** np.arange(-8, 0) if each < end and age]
        return integrate.quad(
            function, 0, end, epsabs=0, epsrel=1e-11, points=corners or None, full_output=True
        )[0]

    def exposure(time):
        return scale * ((age + time) ** shape - age**shape)

    def waste(time):
        lost = integral(lambda then: -math.expm1(exposure(then) - exposure(time)), time)
        return -10 * math.expm1(-exposure(time)) + flow * lost

    def weighted(rate):
        return integral(lambda time: waste(time) * math.exp(rate * time), 1.1)

    line = integral(lambda time: (10 + flow * time) * math.exp(growth * time), 1.1)
    present = weighted(growth)
    truth = (
        waste(1.1),
        11 + flow * 1.1**2 / 2 - weighted(0),
        waste(1.1) * math.exp(1.1 * growth) - growth * present,
        line - present,
    )
    found = decay_over(Ageing(scale, shape), [0.0] * POINTS, 10.0, flow, age, 1.1, growth)
    assert found == pytest.approx(truth, rel=1e-10, abs=0)


@given(perishable_scenarios())
def test_closed_forms_agree_with_curves(scenario):
    closed = simulate(scenario, replications=1, engine="simpy")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StockKinds, "_beyond_closed_forms", lambda *_: iter(["a test"]))
        curved = simulate(scenario, replications=1, engine="simpy")
    # Curves take a billionth of a stock for nothing.
    gaps = differences(closed, curved).values()
    assert [pair for pair in gaps if abs(pair[0] - pair[1]) > 1e-9] == []


@pytest.mark.parametrize(
    "decay",
    [
        {"kind": "weibull", "scale": 1, "shape": 2},
        {"kind": "exponential", "rate": 1, "units": "whole"},
        {"kind": "shelf-life", "life": 0.4},
    ],
)
def test_stopping_and_looking_changes_nothing(decay):
    shop = {"demand": poisson(9), "policy": reorder(2, 5), "holding_cost": 1}
    scenario = system(5, money={"discount_rate": 0.1}, a=shop | {"deterioration": decay})
    assert not Network(scenario).curved_groups
    stopped = Simulation(scenario)
    for time in np.linspace(0.1, 5, 30):
        stopped.run(time)
        assert 0 <= stopped.stocks["a"].on_hand <= 7
        looked = stopped.result()
    assert looked.npv.mean == simulate(scenario, replications=1, engine="simpy").npv.mean


@pytest.mark.parametrize("initial", [6, 2.5])
def test_whole_units_have_independent_weibull_lives(initial):
    decay = {"kind": "weibull", "scale": 0.7, "shape": 2.5, "units": "whole"}
    scenario = system(1, a={"initial": initial, "deterioration": decay})
    result = simulate(scenario, replications=2000, engine="compiled", confidence=0.999, workers=1)
    share, lost = -math.expm1(-0.7), result.samples("waste_rate", "a")
    assert_covers(result.stocks["a"].waste_rate, initial * share, 0.05)
    assert lost.var() == pytest.approx(
        (initial // 1 + (initial % 1) ** 2) * share * (1 - share), rel=0.1
    )
    assert set(lost % 1) == {0, initial % 1}


@pytest.mark.parametrize("issue", ["oldest", "newest"])
def test_whole_units_waste_what_a_fluid_does_while_no_batch_runs_out(issue):
    decay = {"kind": "weibull", "scale": 0.1, "shape": 2, "issue": issue}
    shop = {"policy": cycle(1, 60), "demand": every(0.5, 4)}
    fluid, whole = (
        simulate(
            system(2.5, a=shop | {"deterioration": decay | {"units": units}}),
            replications=count,
            engine="compiled",
            confidence=0.999,
            workers=1,
        ).stocks["a"]
        for units, count in (("fluid", 1), ("whole", 1000))
    )
    assert_covers(whole.waste_rate, fluid.waste_rate.mean, 0.02)


@pytest.mark.parametrize(("amount", "exposure"), [(5, 0.4), (2.5, 1.0), (3000, 2.0)])
def test_whole_units_are_lost_on_the_way_as_a_binomial(amount, exposure):
    law, share = Ageing(exposure, is_whole=True), -math.expm1(-exposure)
    chances = (np.arange(400) + 0.5) / 400
    lost = np.array([lost_in_transit(law, amount, 0.0, 1.0, chance) for chance in chances])
    assert np.ceil(lost).tolist() == stats.binom(math.ceil(amount), share).ppf(chances).tolist()
    assert lost.mean() == pytest.approx(amount * share, rel=0.005)


def ageing(**keys):
    return {"age_from": "source", "disposal_cost": 1, **keys}


LIFE = ageing(kind="shelf-life", life=5)


def test_a_hub_hands_on_the_age_of_each_delivery():
    hub = {"supply": {"lead_time": 0.5}, "policy": cycle(1, 2, total_limit=6)}
    shop = {"supply": {"from": "hub", "lead_time": 1}, "policy": one_order(5, at=3)}
    result = both(9, hub=hub, shop=shop | {"deterioration": LIFE})
    assert lumps(result, "disposal") == [(5, 2), (6, 2), (7, 1)]


def test_an_old_delivery_is_sold_before_a_fresher_one_that_came_first():
    lanes = [{"from": "old", "lead_time": 1}, {}]
    shop = {"supply": lanes, "policy": one_order(8, at=2), "demand": once(3, at=4)}
    result = both(9, old={"initial": 4}, shop=shop | {"deterioration": LIFE})
    assert lumps(result, "disposal") == [(5, 1), (7, 4)]


def test_what_expires_on_the_way_serves_nobody():
    shop = {
        "initial": -3,
        "supply": {"lead_time": 5},
        "policy": one_order(3),
        "deterioration": LIFE,
    }
    result = both(6, shop=shop)
    assert lumps(result, "disposal") == [(5, 3)]
    assert result.stocks["shop"].mean_backorders.mean == 3


def test_a_hazard_goes_on_down_the_chain_as_if_the_units_had_not_moved():
    decay = ageing(kind="weibull", scale=0.1, shape=2)
    shop = {"supply": {"from": "dc", "lead_time": 1}, "policy": one_order(4, at=1)}
    result = both(
        3, dc={"initial": 10, "deterioration": decay}, shop=shop | {"deterioration": decay}
    )
    wasted = sum(3 * each.waste_rate.mean for each in result.stocks.values())
    assert wasted == exactly(10 * -math.expm1(-0.9))


def test_the_long_run_sees_the_ages():
    """The level repeats at every order, but the ages only once the opening units are gone."""
    shop = {"initial": 4, "demand": steady(1), "policy": reorder(3, 1)}
    decay = {"kind": "weibull", "scale": 0.01, "shape": 2}
    endless = simulate(system("long-run", a=shop | {"deterioration": decay}))
    assert endless.long_run.repeats
    window = {"horizon": 100 + 5 * endless.long_run.period, "warmup": 100}
    late = simulate(system(**window, a=shop | {"deterioration": decay}))
    assert endless.stocks["a"].waste_rate.mean == pytest.approx(
        late.stocks["a"].waste_rate.mean, 1e-8
    )
