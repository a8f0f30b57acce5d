"""The four textbook models of steady demand against the simulator."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from lotsim.inputs.sources import case_from, read
from validation.claims import Settings, claims_of
from validation.comparison import compare

MODELS = ["eoq", "eoq-backorders", "epq", "eoq-npv"]
costs = st.just(0.0) | st.floats(0.01, 500)


@pytest.mark.parametrize(
    ("model", "value"), [("eoq", 500), ("epq", 500), ("eoq-backorders", 500 * math.sqrt(4.5 / 7))]
)
def test_simulation_gives_the_textbook_cost(model, value):
    result = lotsim.validate(model)
    assert (result.verdict, result.simulated) == ("agrees", pytest.approx(value, rel=1e-11))


@pytest.mark.parametrize("model", MODELS)
@given(demand=st.floats(0.5, 1e5), cycle=st.floats(1e-3, 20), data=st.data())
def test_any_instance_and_policy_agree(model, demand, cycle, data):
    keys = ["holding_cost", "unit_cost", "setup_cost" if model == "epq" else "order_cost"]
    parameters = {"demand_rate": demand} | {key: data.draw(costs) for key in keys}
    policy, form = {"lot_size": demand * cycle}, None
    if model == "epq":
        parameters["production_rate"] = demand * data.draw(st.just(math.inf) | st.floats(1.01, 50))
    if model == "eoq-backorders":
        parameters["backorder_cost"] = data.draw(costs)
        short = data.draw(st.sampled_from([0.0, 1.0]) | st.floats(0.001, 0.999))
        policy["max_backorder"] = short * policy["lot_size"]
    if model == "eoq-npv":
        parameters["discount_rate"] = data.draw(st.sampled_from([0.0, 1e-12]) | st.floats(0.01, 2))
        parameters["credit_period"] = data.draw(st.floats(0, 2))
        form = data.draw(st.sampled_from(["exact", "average-cost"]))
    result = lotsim.validate(model, overrides=parameters, policy=policy, form=form)
    assert result.verdict == "agrees", str(result)


@pytest.mark.parametrize(
    ("model", "overlooked", "wrong"),
    [
        ("eoq", {"holding_cost": 2.500001}, "holding"),
        ("eoq-backorders", {"backorder_cost": 4.500001}, "backorder"),
        ("epq", {"production_rate": math.inf}, "holding"),
        ("eoq-npv", {"credit_period": 0.01}, "purchase"),
    ],
)
def test_a_formula_that_overlooks_something_is_caught_in_that_term(model, overlooked, wrong):
    case = case_from(read(model)).solved()
    real = replace(case, parameters=case.parameters.model_copy(update=overlooked))
    found = compare(claims_of(case), real.experiments(), Settings())
    assert [term.name for term in found.terms if term.verdict != "agrees"] == [wrong]


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("epq --set production_rate=1000", "production_rate"),
        ("eoq-backorders --policy lot_size=10 --policy max_backorder=11", "max_backorder"),
    ],
)
def test_an_infeasible_system_is_refused(cli, line, key):
    command = cli(f"validate {line}")
    assert (command.status, command.out) == (2, "")
    assert key in command.err
