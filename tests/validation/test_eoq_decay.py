import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from analytic.eoq_decay import MODEL, Parameters, Policy
from validation.claims import Settings, claims_of
from validation.comparison import compare
from validation.system import Case
from validation.systems.eoq_decay import SYSTEM

costs = st.just(0.0) | st.floats(0.01, 500)


@given(
    demand=st.floats(0.1, 1e5),
    prices=st.tuples(costs, costs, costs, costs),
    rate=st.just(0.0) | st.floats(0.01, 200),
    cover=st.floats(1e-3, 50),
)
def test_any_instance_and_policy_agree(demand, prices, rate, cover):
    keys = ("order_cost", "holding_cost", "unit_cost", "disposal_cost")
    parameters = {"demand_rate": demand, "decay_rate": rate, **dict(zip(keys, prices, strict=True))}
    result = lotsim.validate("eoq-decay", overrides=parameters, policy={"lot_size": demand * cover})
    assert result.verdict == "agrees", str(result)


def test_the_slightest_decay():
    changes = {"demand_rate": 88921, "decay_rate": 1e-12}
    result = lotsim.validate("eoq-decay", overrides=changes, policy={"lot_size": 88921})
    assert result.verdict == "agrees"


def test_no_decay_simulates_the_plain_cost():
    result = lotsim.validate("eoq-decay", overrides={"decay_rate": 0})
    assert result.simulated == pytest.approx(10_000 + math.sqrt(200_000), rel=1e-12)


def test_half_a_lot_is_caught_as_the_mean_stock():
    case = Case(SYSTEM, Parameters(**MODEL.example), "exact", Policy(lot_size=120))
    claims = claims_of(case)
    wrong = replace(claims, terms={**claims.terms, "holding": 2 * 120 / 2})
    judged = compare(wrong, case.experiments(), Settings())
    assert [term.name for term in judged.terms if term.verdict == "differs"] == ["holding"]


def test_decay_too_deep_to_simulate_is_refused_and_not_blamed_on_the_formula():
    with pytest.raises(lotsim.InputError, match="validate a smaller lot"):
        lotsim.validate("eoq-decay", overrides={"demand_rate": 1e-9})
