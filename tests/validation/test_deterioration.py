import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from analytic.deterioration import MODEL, Parameters, Policy
from validation.claims import Settings, claims_of
from validation.comparison import compare
from validation.papers.deterioration import figures
from validation.papers.figure import Status
from validation.system import Case
from validation.systems import deterioration

RETAILER = {"demand_intercept": 1600, "demand_slope": 5, "order_cost": 100, "holding_cost": 40}
costs = st.just(0.0) | st.floats(0.01, 500)
forms = st.sampled_from(["exact", "item-age"])
shapes = st.just(1.0) | st.floats(0.2, 1) | st.floats(1, 6)


def case(form):
    return Case(deterioration.SYSTEM, Parameters(**MODEL.example), form, Policy(shipments=5))


def differing(claims, experiments):
    judged = compare(claims, experiments, Settings())
    return {each.name for each in judged.terms + judged.checks if each.verdict != "agrees"}


@pytest.mark.parametrize(("form", "profit"), [("exact", 34096.17739), ("item-age", 34058.90050)])
def test_simulation_gives_the_reference_figures(form, profit):
    result = lotsim.validate("deterioration", form=form)
    assert (result.verdict, result.policy) == ("agrees", {"shipments": 7})
    assert result.simulated == pytest.approx(profit, abs=5e-6)


@pytest.mark.study
@given(
    form=forms,
    hazard=st.just(0.0) | st.floats(1e-6, 4),
    shape=shapes,
    interval=st.floats(0.01, 3),
    quantity=st.floats(0.1, 1e4),
    headroom=st.floats(1, 2) | st.floats(2, 1000),
    prices=st.tuples(*[costs] * 5),
    shipments=st.integers(1, 9),
)
def test_any_instance_and_policy_agree(
    form, hazard, shape, interval, quantity, headroom, prices, shipments
):
    keys = ("setup_cost", "shipment_cost", "holding_cost", "unit_cost", "price")
    parameters = {
        "production_rate": quantity / interval * math.exp(hazard) * headroom,
        "order_interval": interval,
        "order_quantity": quantity,
        "decay_scale": hazard / interval**shape,
        "decay_shape": shape,
        **dict(zip(keys, prices, strict=True)),
    }
    result = lotsim.validate(
        "deterioration", overrides=parameters, policy={"shipments": shipments}, form=form
    )
    assert result.verdict == "agrees", str(result)


@pytest.mark.parametrize("form", ["exact", "item-age"])
@pytest.mark.parametrize(("scale", "shape"), [(0, 1), (0.05, 2.2), (20, 2.2), (0.2, 0.7)])
def test_both_profits_of_the_game_are_confirmed(form, scale, shape):
    changes = {"retailer": RETAILER, "decay_scale": scale, "decay_shape": shape}
    result = lotsim.validate("deterioration", overrides=changes, form=form)
    assert result.verdict == "agrees", str(result)
    (retailer,) = [check for check in result.checks if check.name == "retailer_profit"]
    assert min(retailer.simulated, result.simulated) > 0


def test_a_steep_shape_by_item_age():
    changes = {"decay_scale": 0.1 / 0.08561**30, "decay_shape": 30}
    result = lotsim.validate(
        "deterioration", overrides=changes, policy={"shipments": 1}, form="item-age"
    )
    assert result.verdict == "agrees"


def test_one_clock_is_caught_against_the_other():
    wrong = differing(claims_of(case("exact")), case("item-age").experiments())
    assert wrong == {"holding", "production", "units_lost"}


@pytest.mark.parametrize(("factor", "check"), [(0.9999, "unmet_demand"), (1.0001, "left_over")])
def test_a_run_of_the_wrong_size_is_caught(monkeypatch, factor, check):
    right = deterioration._decisions

    def wrong(*arguments):
        decided = right(*arguments)
        return replace(decided, run_size=decided.run_size * factor)

    monkeypatch.setattr(deterioration, "_decisions", wrong)
    assert check in differing(claims_of(case("exact")), case("exact").experiments())


def test_the_series_holds_for_slight_decay_and_fails_for_heavy(cli):
    line = "validate deterioration --form series --policy shipments=7"
    assert cli(line).status == 0
    assert cli(f"{line} --set decay_scale=100").status == 1


def test_npv_without_decay_or_holding_by_hand(cli):
    rate, interval, run = 2.0, 0.08561, 3 * 34.95 / 800
    sales = (196.225 * 34.95 - 800) / math.expm1(rate * interval)
    runs = (1000 - 80 * 800 * math.expm1(-rate * run) / rate) / -math.expm1(-3 * rate * interval)
    changes = "--set discount_rate=2 --set decay_scale=0 --set holding_cost=0"
    command = cli(f"run deterioration {changes} --policy shipments=3 --json")
    assert command.json["npv"]["mean"] == pytest.approx(sales - runs, rel=1e-9)


def test_the_starter_file_is_the_example(cli):
    assert cli("new deterioration").status == 0
    assert cli("solve deterioration.toml --json").json["policy"] == {"shipments": 7}


def test_the_papers_figures():
    found = figures()
    others = {each.name: each.status for each in found if each.status is not Status.REPRODUCED}
    assert others == {
        "shipments": Status.NOT_REPRODUCED,
        "price": Status.IMPOSSIBLE,
        **dict.fromkeys(
            ("whole intervals", "remainder", "production time", "idle time"), Status.IMPOSSIBLE
        ),
        "profit": Status.NOT_REPRODUCED,
        "unit_cost +50% makes a loss (1 = true)": Status.NOT_REPRODUCED,
    }
    assert "66,619.45" in next(each.cause for each in found if each.name == "profit")
