from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from validation.papers.capacity import figures
from validation.papers.figure import Status


def test_simulation_gives_the_reference_figures():
    result = lotsim.validate("capacity", policy={"lot_size": 100, "investment": 0.1})
    assert result.verdict == "agrees"
    assert {term.name: term.simulated for term in result.terms} == pytest.approx(
        {
            "revenue": 198253.324293,
            "setup": 1046.459399,
            "production": 157613.243483,
            "holding": 1240.491462,
            "investment": 0.1,
        },
        abs=6e-7,
    )


@pytest.mark.parametrize("form", ["exact", "fractional"])
def test_each_right_form_is_confirmed_at_its_optimum(form):
    assert lotsim.validate("capacity", form=form).verdict == "agrees"


@pytest.mark.parametrize("policy", ["", "--policy lot_size=58.3 --policy investment=10.1"])
def test_the_published_form_is_wrong_in_holding_alone(cli, policy):
    command = cli(f"validate capacity --form published --json {policy}")
    judged = command.json["terms"] + command.json["checks"]
    assert command.status == 1
    assert [term["name"] for term in judged if term["verdict"] != "agrees"] == ["holding"]


costs = st.just(0.0) | st.floats(0.01, 500)
inflation = st.sampled_from([0.1, 0.1 + 1e-12]) | st.floats(-0.5, 1)
instances = st.fixed_dictionaries(
    {
        "demand_rate": st.floats(0.5, 1e5),
        "setup_cost": costs,
        "unit_cost": costs,
        "holding_cost": costs,
        "price": costs,
        "discount_rate": st.just(0.1) | st.floats(0, 1),
        "cost_inflation": inflation,
        "price_inflation": inflation,
        "horizon": st.floats(0.05, 20),
    }
)
investments = st.sampled_from([0.0, 10.4, 1000.0]) | st.floats(1e-3, 20)


def simulated(parameters, cycles, investment, form):
    lot_size = parameters["demand_rate"] * parameters["horizon"] / cycles
    policy = {"lot_size": lot_size, "investment": investment}
    return lotsim.validate("capacity", overrides=parameters, policy=policy, form=form)


@given(instances, st.integers(1, 60) | st.floats(0.2, 60), investments)
def test_any_instance_and_policy_agree(parameters, cycles, investment):
    result = simulated(parameters, cycles, investment, "exact")
    assert result.verdict == "agrees", str(result)


@given(instances, st.integers(1, 60), investments)
def test_fractional_meets_the_simulation_for_whole_cycles(parameters, cycles, investment):
    result = simulated(parameters, cycles, investment, "fractional")
    for term in result.terms:
        assert term.simulated == pytest.approx(term.analytic, rel=1e-9), term.name


def test_fractional_is_caught_where_the_last_cycle_matters():
    result = simulated({"demand_rate": 1000, "horizon": 1}, 1.5, 1.0, "fractional")
    assert "holding" in [term.name for term in result.terms if term.verdict == "differs"]


def test_too_many_runs_are_refused(cli):
    command = cli("validate capacity --set horizon=1000 --set price_inflation=0.1")
    assert command.status == 2
    assert "horizon: 1000 holds more than" in command.err


def test_the_example_is_met_only_without_holding():
    example = {each.name: each.status for each in figures() if each.section == "Table 2"}
    met = [name for name, status in example.items() if status is Status.REPRODUCED]
    assert (met, len(example)) == (["revenue", "cost", "profit"], 5)


def test_which_columns_of_the_sensitivity_tables_are_met():
    rows = [each for each in figures() if not each.section.startswith("Table 2")]

    def columns(keep):
        return Counter(each.name.split()[1] for each in rows if keep(each))

    assert len(rows) == 63
    assert columns(lambda each: each.status is Status.REPRODUCED) == {
        "setup_cost": 9,
        "price": 5,
        "price_inflation": 8,
        "unit_cost": 5,
        "demand_rate": 1,
        "discount_rate": 1,
        "cost_inflation": 1,
    }
    assert columns(lambda each: each.status is Status.IMPOSSIBLE) == {
        "price": 4,
        "price_inflation": 1,
    }
    assert columns(lambda each: "Q = 58.9" in each.cause) == {"unit_cost": 4}


@pytest.mark.parametrize(
    ("lot_size", "status"),
    [("333.333", 0), ("333.33333", 2), ("333.333333333", 2), ("333.3333333333", 0), ("1e18", 0)],
)
def test_rounding_is_never_called_a_difference(cli, lot_size, status):
    command = cli(f"validate capacity --policy lot_size={lot_size} --policy investment=0.1")
    assert command.status == status
    assert ("too small to tell from rounding" in command.err) == (status == 2)
