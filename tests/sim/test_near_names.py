"""One rule suggests a name everywhere: it finds each slip, and offers nothing that misleads."""

from pathlib import Path

import pytest

import lotsim
from sim import Scenario
from sim.errors import choices, misspelt, nearest
from validation import Cash
from validation.own.cash import cash_for, cash_of_terms

COSTS = ["holding_cost", "order_cost", "shortage_cost", "backorder_cost", "unit_cost"]
SHOP = {"holding_cost": 1, "demand": {"kind": "constant", "rate": 1, "shortage_cost": 1}}


def scenario(**more):
    stocks = {"shop": SHOP, "depot": {"holding_cost": 1}}
    return Scenario.model_validate({"time": {"horizon": 1}, "stock": stocks} | more)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("shortge_cost", "shortage_cost"),
        ("holdng_cst", "holding_cost"),
        ("bakordr_cost", None),
        ("back_ordr_cost", "backorder_cost"),
        ("storage_cost", None),
        ("folding_list", None),
    ],
)
def test_two_slips_are_allowed_only_in_a_long_stretch(name, meant):
    assert nearest(name, COSTS) == meant


def test_a_part_of_a_name_is_near_but_is_no_slip():
    assert (nearest("holding", COSTS), misspelt("holding", COSTS)) == ("holding_cost", None)


def test_no_list_is_offered_where_there_is_none():
    assert choices("lot", []) == "there is none to choose from, so remove it"
    assert choices("lot", ["price", "fee"]) == "use one of fee, price"


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("holdng", "holding"),
        ("Holding", "holding"),
        ("holding_cost", "holding"),
        ("order", "ordering"),
        ("ordering_costs", "ordering"),
        ("backorders", "backorder"),
        ("lost_sales", "lost_sale"),
        ("total_cost", "total"),
        ("depot_holdng", "depot_holding"),
        ("holding_depot", "depot_holding"),
        ("depot_holding_cost", "depot_holding"),
        ("storage", None),
        ("shop_storage", None),
        ("rent", None),
        ("shipping", None),
        ("handling", None),
        ("inspection", None),
    ],
)
def test_a_term_is_pointed_to_its_cash_in_both_kinds_of_file(name, meant):
    with pytest.raises(ValueError, match=f"did you mean '{meant}'" if meant else "use one of"):
        cash_of_terms({name: f"formula.{name}"}, scenario(), [])
    with pytest.raises(ValueError, match=f"Call it '{meant}'" if meant else "after a category"):
        cash_for(name, scenario(), {})


def test_a_process_may_pay_under_any_name_but_a_slip():
    paying = scenario(processes=[lambda run: iter(())])
    for name in ("storage", "holding_fee"):
        assert cash_for(name, paying, {}) == Cash(name)
    with pytest.raises(ValueError, match="Call it 'holding'"):
        cash_for("holdng", paying, {})


@pytest.mark.parametrize("horizon", ["long_run", "longrun", "Long Run", "long-rn", "infinit"])
def test_a_slip_for_a_horizon_is_not_read_as_an_expression(horizon):
    with pytest.raises(lotsim.InputError, match="long-run"):
        lotsim.load({"time": {"horizon": horizon}, "stock": {"shop": SHOP}})


def test_an_expression_that_looks_like_a_horizon_is_still_one():
    data = {"parameters": {"long": 9, "runs": 2}, "time": {"horizon": "long - runs"}}
    assert lotsim.load(data | {"stock": {"shop": SHOP}}).time.horizon == 7


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("constraint", "constraints"),
        ("contraints", "constraints"),
        ("optimal", "optimum"),
        ("aproximate", "approximate"),
        ("approximation", "approximate"),
        ("term", "terms"),
        ("constants", None),
        ("terms_of_trade", None),
        ("examples", None),
    ],
)
def test_an_audit_file_may_define_anything_but_a_slip(cli, name, meant):
    text = lotsim.new("mine.py").read_text().partition("def optimum")[0]
    text = text.replace("constraints", "unused_rule")
    Path("mine.py").write_text(f"{text}\ndecisions = ['lot']\n{name} = 1\n")
    ran = cli("solve mine.py --policy lot=50")
    assert ran.status == (2 if meant else 0)
    assert ran.err == "" if meant is None else f"did you mean '{meant}'?" in ran.err
