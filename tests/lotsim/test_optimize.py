import json

import matplotlib.pyplot as plt
import pytest

import lotsim
from lotsim.cli import main

COSTS = {"holding_cost": 20, "backorder_cost": 150, "order_cost": 100}
MODEL = {"model": "rq", "parameters": {"demand_rate": 1.5, "lead_time": 2, **COSTS}}


def shop(demand, horizon=100, **tables):
    stock = {
        "holding_cost": 20,
        "demand": {"backorder_cost": 150, **demand},
        "supply": {"lead_time": 2, "order_cost": 100},
        "policy": {"kind": "rQ", "reorder_point": 12, "quantity": 15},
    }
    return {"time": {"horizon": horizon + 10, "warmup": 10}, "stock": {"shop": stock}, **tables}


RANDOM = shop({"kind": "poisson", "rate": 1.5}, horizon=2000)
STEADY = shop({"kind": "constant", "rate": 1.5}, horizon=50)


def exact(found):
    policy = {key.rpartition(".")[2]: value for key, value in found.policy.items()}
    return lotsim.solve(MODEL, policy=policy).value


def test_a_poor_policy_is_led_to_the_exact_optimum_and_valued_afresh():
    found = lotsim.optimize(RANDOM, budget=600, engine="compiled", workers=1)
    assert exact(found) <= 1.005 * lotsim.solve(MODEL).value
    assert found.value_name == "average cost"
    assert abs(found.value.mean - exact(found)) <= 2 * found.value.half_width < 0.02 * exact(found)
    assert found.gain.mean == pytest.approx(found.start_value.mean - found.value.mean)
    assert found.gain.low > 0
    assert not found.warnings


def test_a_fill_rate_raises_the_reorder_point():
    # With Q = 5 and Poisson(3) in a lead time, r = 5 fills 97.3% and r = 6 fills 99.0%.
    found = lotsim.optimize(
        RANDOM,
        policy={"quantity": 5},
        vary={"reorder_point": (0, 12)},
        fill_rate=0.982,
        budget=100,
        engine="compiled",
        precision=0.004,
    )
    assert found.policy == {"stock.shop.policy.reorder_point": 6}
    assert found.feasible
    assert found.value.half_width <= 0.004 * found.value.mean
    assert len(found.plot()) == 1
    plt.close("all")


def test_a_missed_target_and_an_edge_are_reported():
    found = lotsim.optimize(
        RANDOM, vary={"reorder_point": (0, 1)}, fill_rate=0.99, budget=20, engine="compiled"
    )
    assert not found.feasible
    assert "no candidate reached 0.99" in found.warnings[0]
    assert "edge of its range" in found.warnings[1]


def test_profit_is_maximised_where_something_is_sold():
    sold = shop({"kind": "constant", "rate": 1.5, "price": 500}, 50, money={"discount_rate": 0.1})
    found = lotsim.optimize(sold, vary={"reorder_point": [3, 6, 9]}, budget=20)
    assert (found.value_name, found.maximised) == ("annuity of profit", True)
    assert found.policy == {"stock.shop.policy.reorder_point": 3}
    # It is the annuity of all cash from time 0 on, for ever.
    for_ever = {"time.horizon": "infinite", "time.warmup": 0}
    again = lotsim.run(sold, policy=found.policy, overrides=for_ever)
    assert found.value.mean == pytest.approx(again.annuity.mean, rel=1e-5)


def test_a_model_is_led_from_a_poor_policy_to_its_formula(capsys):
    best = lotsim.solve("eoq")
    ((key, lot),) = best.policy.items()
    with pytest.raises(SystemExit) as stop:
        main(["optimize", "eoq", "--policy", f"{key}={2 * lot}", "--budget", "100", "--json"])
    assert stop.value.code == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["policy"][key] == pytest.approx(lot, rel=1e-3)
    assert printed["value"] == {"mean": pytest.approx(best.value, rel=1e-6), "half_width": 0}


def test_a_model_keeps_to_its_limits():
    # Less investment than the least allowed would be worth more.
    found = lotsim.optimize("capacity", budget=30)
    assert found.policy["investment"] >= 0.1
    assert found.value.mean == pytest.approx(lotsim.solve("capacity").value, rel=1e-8)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"vary": {"quantty": (1, 5)}}, "did you mean 'quantity'"),
        ({"vary": {"shp.quantity": (1, 5)}}, "no stock 'shp'"),
        ({"vary": {"quantity": (5, 1)}}, "the lower first"),
        ({"vary": {"quantity": (-5, -1)}}, "above 0"),
        ({"vary": {"quantity": (1, 5), "shop.quantity": (1, 5)}}, "twice"),
        ({"fill_rate": 95}, "use 0.95"),
        ({"budget": 3}, "budget: 3 is too few"),
    ],
)
def test_bad_requests(asked, message):
    with pytest.raises(lotsim.InputError, match=message):
        lotsim.optimize(STEADY, **{"budget": 20, **asked})


@pytest.mark.study
@pytest.mark.parametrize(
    ("keys", "lot"),
    [
        ({"policy.multiple": 60}, 240),
        ({"policy.minimum": 300}, 300),
        ({"policy.maximum": 150}, 150),
        ({"capacity": 150}, 150),
        ({"supply.unit_cost": {"breaks": [0, 1000], "prices": [10.6, 9.95]}}, 1000),
    ],
    ids=str,
)
def test_the_best_lot_keeps_to_the_rules(keys, lot):
    """With no rule it would be 224. The start, at 250, breaks each rule but the price break."""
    shop = {
        "holding_cost": 2,
        "demand": {"kind": "constant", "rate": 1000, "shortage": "lost", "lost_sale_cost": 50},
        "supply": {"order_cost": 50},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": 250},
    }
    changes = {f"stock.a.{key}": value for key, value in keys.items()}
    scenario = {"time": {"horizon": 20}, "stock": {"a": shop}}
    found = lotsim.optimize(scenario, overrides=changes, engine="compiled", workers=1)
    assert found.policy["stock.a.policy.quantity"] == pytest.approx(lot, rel=2e-3)
    assert not any("edge" in each or "door" in each for each in found.warnings)
