"""How numbers are written for a reader."""

import pickle
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
import sim
from lotsim.outputs.tables import allowed, interval, number, percent, share_interval


@pytest.mark.parametrize(
    ("shown", "wanted"),
    [
        (number(244.12354147), "244.124"),
        (number(12345678.9), "12,345,679"),
        (interval(807.15113, 1e-8), "807.151"),
        (interval(27796.4, 464.2), "27,796 ± 464"),
        (percent(-0.42768), "-42.77%"),
        (percent(9e-13), "0.00%"),
        (percent(3e-7), "+0.00003%"),
        (percent(3e-7, matters=False), "0.00%"),
        (percent(-3e-11, matters=True), "-0.000000003%"),
        (allowed(0.01), "1%"),
        (share_interval(0.8986, 0.0046), "89.86% ± 0.46%"),
        (share_interval(0.999999, 0), "99.99%"),
        (share_interval(1, 0), "100.00%"),
    ],
)
def test_by_hand(shown, wanted):
    assert shown == wanted


@given(st.floats(-2, 2).filter(lambda each: abs(each) > 1e-16))
def test_a_gap_that_matters_is_a_percentage_near_its_value(share):
    shown = percent(share, matters=True)
    assert re.fullmatch(r"[+-]\d+\.\d+%", shown)
    assert 0.5 <= float(shown[:-1]) / (100 * share) <= 2


def test_a_table_has_one_kind_of_gap_and_json_every_digit():
    result = lotsim.validate("vmi", form="published")
    assert [row[3] for row in result._tables()[0].rows[:3]] == ["0.00%", "-42.77%", "0.00%"]
    assert "244.124 " in str(result)
    assert "244.123541" in result.to_json()


@pytest.mark.study
def test_a_retuned_policy_is_given_in_keys_that_repeat_it():
    """With steady demand, the best lot is the economic one, which is twice the given lot."""
    shop = {
        "holding_cost": 2.5,
        "demand": {"kind": "constant", "rate": 1000, "backorder_cost": 1000},
        "supply": {"order_cost": 50},
        "policy": {"kind": "sS", "reorder_point": 30, "order_up_to": 130},
    }
    scenario = {"time": {"horizon": "long-run"}, "stock": {"shop": shop}}
    stress = lotsim.stress(scenario, cv=0, engine="simpy", workers=1)
    tuned = stress.to_dict()["levels"][0]["tuned"]
    low, high = tuned["settings"].values()
    assert (low, high) == pytest.approx((0, 200), abs=10)
    again = lotsim.run(scenario, overrides=tuned["settings"])
    assert again.average_cost.mean == pytest.approx(tuned["value"]["mean"], rel=1e-6)
    assert "shop.order_up_to" in str(stress)
    assert "lot_factor" not in str(stress)


def test_a_stress_result_can_be_pickled_whatever_its_scenario_holds():
    shop = sim.Stock(
        demand=sim.PoissonDemand(rate=5),
        policy=sim.CustomPolicy(rule=lambda _: 5, review_period=1),
    )
    scenario = sim.Scenario(time=sim.Time(horizon=4), stock={"shop": shop})
    stress = lotsim.stress(scenario, cv=0.5, tune=False, replications=2)
    assert pickle.loads(pickle.dumps(stress)).to_json() == stress.to_json()
