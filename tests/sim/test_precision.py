"""Precision, the automatic warm-up and the warning of instability."""

import numpy as np
import pytest
from pydantic import ValidationError

from sim import Scenario, ScenarioError, Simulation, simulate
from sim.replications.warmup import mser

POISSON = {"kind": "poisson", "rate": 10, "backorder_cost": 5}
RQ = {"kind": "rQ", "reorder_point": 10, "quantity": 12}


def shop(horizon=20, warmup=0, **stock):
    table = {"initial": 15, "holding_cost": 1, "demand": POISSON, "policy": RQ} | stock
    if "production" not in table:
        table["supply"] = {"lead_time": 1, "order_cost": 8}
    return Scenario(time={"horizon": horizon, "warmup": warmup}, stock={"shop": table})


def cycle(quantity):
    return {"kind": "cycle", "period": 1, "quantity": quantity}


def test_replications_are_added_until_the_precision_is_met():
    shares = []
    result = simulate(shop(), precision=0.01, progress=shares.append)
    assert result.replications > 30
    assert 0.007 < result.average_cost.half_width / result.average_cost.mean <= 0.01
    assert result.average_cost == simulate(shop(), replications=result.replications).average_cost
    assert not result.warnings
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_budget_that_ends_first_is_reported():
    result = simulate(shop(), precision=0.001, replications=1, budget=40)
    assert result.replications == 40
    assert "not 0.1%, when the budget of 40" in result.warnings[0]


def test_a_deterministic_run_is_precise_at_once():
    result = simulate(shop(demand={"kind": "constant", "rate": 10}), precision=1e-6)
    assert (result.replications, result.warnings) == (1, [])


@pytest.mark.parametrize(
    ("asked", "key"),
    [
        ({"precision": 0}, "precision"),
        ({"precision": float("nan")}, "precision"),
        ({"budget": 50}, "budget"),
        ({"precision": 0.1, "budget": 1}, "budget"),
        ({"precision": 0.1, "budget": 5, "replications": 6}, "budget"),
    ],
)
def test_bad_goals_are_refused(asked, key):
    with pytest.raises(ScenarioError, match=f"^{key}:"):
        simulate(shop(), **asked)


def test_mser_by_hand():
    # Dropping 0 to 3 leaves squared errors of 1.65, 0.43, 0.0625 and 0.074.
    assert mser(np.array([10.0, 5, 1, 2, 1, 2])) == 2
    assert mser(np.full(10, 0.3) + 1e-16 * np.arange(10)) == 0


def test_an_automatic_warmup_outlasts_a_glut():
    # 500 units at 10 a year last 50 years.
    result = simulate(shop(200, "auto", initial=500))
    assert 45 <= result.to_dict()["warmup"] <= 70
    assert not result.warnings
    # The position is uniform on 11 to 22, and 10 units are on their way.
    stock = result.stocks["shop"]
    assert stock.mean_on_hand.mean - stock.mean_backorders.mean == pytest.approx(6.5, abs=0.3)


def test_a_run_too_short_to_settle_says_so():
    result = simulate(shop(40, "auto", initial=500))
    assert result.warmup == 20
    assert "had not settled" in result.warnings[0]


def test_auto_is_never_silently_ignored():
    simulation = Simulation(shop(warmup="auto"))
    simulation.run()
    assert "has no effect" in simulation.result().warnings[0]
    with pytest.raises(ValidationError, match='or "auto"'):
        shop(warmup="long")


@pytest.mark.parametrize("warmup", [0, 50])
@pytest.mark.parametrize(
    ("stock", "growing"),
    [
        ({"policy": cycle(8)}, "backlog"),
        ({"policy": cycle(12)}, "stock"),
        ({"production": {"rate": 8}}, "backlog"),
        (
            {"policy": cycle(9.7), "demand": {"kind": "constant", "rate": 10}, "initial": 0},
            "backlog",
        ),
        ({"policy": cycle(10), "demand": {"kind": "constant", "rate": 10}, "initial": 0}, None),
        ({"production": {"rate": 12}}, None),
        ({"policy": RQ | {"reorder_point": -40}}, None),
        ({"policy": cycle(8), "demand": POISSON | {"shortage": "lost", "backorder_cost": 0}}, None),
    ],
)
def test_growth_is_noticed_and_a_settled_backlog_is_not(stock, growing, warmup):
    result = simulate(shop(150, warmup, **stock))
    assert result.is_stable == (growing is None)
    assert [f"its {growing} keeps growing" in each for each in result.warnings] == [True] * bool(
        growing
    )


def test_an_unstable_average_is_not_made_precise():
    result = simulate(shop(50, policy=cycle(5)), precision=1e-4)
    assert result.replications == 30
    assert "not pursued" in result.warnings[-1]
