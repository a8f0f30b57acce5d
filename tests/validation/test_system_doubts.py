"""An audit doubts the user's description of the system before it accuses the formula."""

import json
import math
import tomllib
from contextlib import suppress

import pytest

import lotsim
from lotsim.cli import main
from lotsim.commands.report.referee import of_audit, passages
from lotsim.inputs.sources import case_from, read
from validation.audit.idle_keys import idle_keys
from validation.audit.observer import Observer
from validation.audit.points import sample
from validation.audit.reruns import Reruns
from validation.audit.subject import Subject
from validation.claims import Settings
from validation.systems.registry import catalogue_names

CUSTOMER_CREDIT = """
parameters = { D = 900, K = 70, h = 0.8, c = 4, M = 0.1, N = 0.04, Ic = 0.15 }
decisions.T = { range = [0.05, 0.6] }
formula.ordering = "K / T"
formula.holding = "h * D * T / 2"
formula.interest_charged = "c * Ic * D * max(T + N - M, 0)^2 / (2 * T)"
assume.left_out = ["purchase"]
money.payment_delay = { revenue = "N" }
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
supply = { order_cost = "K", unit_cost = "c", credit = { period = "M", interest_charged = "Ic" } }
policy = { kind = "cycle", period = "T", cover = "next" }
"""

# The formula's machine runs until the stock reaches S. The simulated one makes S + B and stops.
UP_TO_A_LEVEL = """
parameters = { P = 30, D = 10, K = 80, h = 2, b = 9 }
decisions = { S = { range = [5.0, 60.0] }, B = { range = [1.0, 4.0] } }
policy = { S = 28, B = 2 }
constraints = ["P > 1.6 * D"]
define.T = "(S + B) * P / (D * (P - D))"
formula.setup = "K / T"
formula.holding = "h * S^2 * P / (2 * D * (P - D)) / T"
formula.backorder = "b * B^2 * P / (2 * D * (P - D)) / T"
[stock.plant]
holding_cost = "h"
demand = { kind = "constant", rate = "D", backorder_cost = "b" }
production = { rate = "P", setup_cost = "K" }
policy = { kind = "sS", reorder_point = "-B", order_up_to = "S" }
"""

RANGES = {"D": (500.0, 2000.0), "K": (20.0, 90.0), "h": (1.0, 4.0), "T": (0.05, 0.5)}


def eoq(p):
    return {"ordering": p.K / p.T, "holding": p.h * p.D * p.T / 2}


def shop(p, demand=(), supply=(), money=(), horizon="long-run", **keys):
    stock = {
        "holding_cost": p.h,
        "demand": {"kind": "constant", "rate": p.D, **dict(demand)},
        "supply": {"order_cost": p.K, **dict(supply)},
        "policy": {"kind": "cycle", "period": p.T, "cover": "next"},
    }
    return {"time": {"horizon": horizon}, "money": dict(money), "stock": {"shop": stock | keys}}


def doubts(formula=eoq, scenario=lambda p: shop(p), points=6, more=(), **definitions):
    ranges = RANGES | dict(more)
    return lotsim.audit(formula, scenario, ranges, points=points, workers=1, **definitions)._doubts


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"money": {"payment_delay": 0.1}}, "money.payment_delay"),
        ({"demand": {"backorder_cost": 5}}, "stock.shop.demand.backorder_cost"),
        ({"supply": {"lead_time": 0.01}}, "stock.shop.supply.lead_time"),
        ({"supply": {"credit": {"period": 1, "interest_earned": 0.1}}}, "stock.shop.supply.credit"),
        ({"deterioration": {"kind": "shelf-life", "life": 3}}, "stock.shop.deterioration"),
        ({"initial": 5, "party": "a", "demand": {"price": 9, "shortage_cost": 0}}, None),
    ],
)
def test_a_key_that_changes_nothing_is_named(keys, idle):
    found = doubts(scenario=lambda p: shop(p, **keys), points=4)
    assert [each.key for each in found.keys] == ([idle] if idle else [])


@pytest.mark.study
def test_a_key_that_acts_at_only_a_few_points_is_not_idle():
    def formula(p):
        return eoq(p) | {"penalty": 3 * max(p.D * p.T - 900, 0) ** 2 / (2 * p.D * p.T)}

    def scenario(p):
        return shop(p, cap={"level": 900, "penalty": 3})

    assert not doubts(formula, scenario, more={"K": 50.0, "h": 2.0}, points=16).keys


def test_a_huge_revenue_does_not_make_a_small_cost_look_idle():
    def formula(p):
        return {"profit": 1e13 * p.D - sum(eoq(p).values())}

    assert not doubts(formula, lambda p: shop(p, demand={"price": 1e13}), points=4).keys


def test_what_the_scenario_alone_shows_is_a_warning_of_a_run():
    def warnings(**money):
        demand = {"kind": "constant", "rate": 1, "lost_sale_cost": 4}
        stock = {"initial": 9, "demand": demand}
        return lotsim.run({"time": {"horizon": 1}, "money": money, "stock": {"a": stock}}).warnings

    assert warnings(payment_delay=0.1) == [
        "money.payment_delay: has no effect unless cash is discounted",
        'stock.a.demand.lost_sale_cost: has no effect unless shortage is "lost" or "mixed"',
    ]
    assert len(warnings(payment_delay=0.1, discount_rate=0.1)) == 1


@pytest.mark.study
def test_a_parameter_that_moves_no_cash_is_named_before_the_correction():
    found = lotsim.audit(tomllib.loads(CUSTOMER_CREDIT), points=24, workers=1)
    first, *rest = found._remarks()
    assert first.startswith("N moves the formula, in interest_charged, but no simulated cash")
    assert "money.payment_delay" in first
    assert "the system may lack something" in first
    assert json.loads(found.to_json())["warnings"][0] == first
    (correction,) = (text for text in rest if "in place of" in text)
    assert correction.startswith("Only if the system is as you meant it")
    doubt, verdict = of_audit(found)
    assert doubt.detail.startswith(first)
    assert "Only if the system" in verdict.detail
    assert next(passages(found)).paragraphs[0] == first


def test_a_parameter_that_the_system_lacks_is_named():
    def formula(p):
        return eoq(p) | {"holding": p.h * p.D * p.T / 2 * (1 + p.theta * p.T / 3)}

    found = doubts(formula, more={"theta": 0.2})
    assert [(each.name, each.terms) for each in found.parameters] == [("theta", ("holding",))]


@pytest.mark.study
def test_a_wrong_symbol_casts_no_doubt_on_the_correction():
    found = doubts(lambda p: eoq(p) | {"holding": p.K * p.D * p.T / 2})
    assert not found.opening()
    assert found.with_proviso("Write h.") == "Write h."
    (hint,) = found.closing()
    assert hint.startswith("In holding, the formula depends on K, and the simulated cash does not")


@pytest.mark.study
@pytest.mark.parametrize(("worth", "meant"), [(9.0, True), (7.0, False)])
def test_a_default_that_the_formula_does_not_share_is_named(worth, meant):
    def formula(p):
        earned = -worth * 0.1 * p.D * (1 - p.T / 2)
        return eoq(p) | {"purchase": 5 * p.D, "interest_earned": earned}

    def scenario(p):
        credit = {"period": 1, "interest_earned": 0.1}
        return shop(p, demand={"price": 9}, supply={"unit_cost": 5, "credit": credit})

    said = 'With stock.shop.supply.credit.earn_on = "price" in the system, interest_earned would'
    found = doubts(formula, scenario)
    assert [text.startswith(said) for text in found.warnings()] == ([True] if meant else [])


@pytest.mark.study
def test_terms_that_share_a_wrong_cycle_are_told_what_the_policy_does():
    found = lotsim.audit(tomllib.loads(UP_TO_A_LEVEL), points=8, workers=1)
    # T = 30 × 30 / (10 × 20), but a lot of 30 lasts 3. It takes 1 to make, from a level of -2.
    assert found._doubts.opening() == [
        "All 3 wrong terms share a wrong cycle length. At the example, the formula has T = 4.5, "
        "but the simulated cycle lasts 3. That alone explains setup and backorder, and a further "
        "error remains in holding. The simulated policy may not be the one that the formula means."
    ]
    said = str(found._description)
    assert "does not go on until the stock reaches the order-up-to level" in said
    assert "A lot is 30. The machine runs for 1 on it. The highest stock is 18." in said


def present_value(p):
    held = p.h * p.D * (p.T / p.r + math.expm1(-p.r * p.T) / p.r**2)
    return {"ordering": p.K / -math.expm1(-p.r * p.T), "holding": held / -math.expm1(-p.r * p.T)}


def scaled(formula, factor):
    return lambda p: {name: factor(p) * value for name, value in formula(p).items()}


@pytest.mark.parametrize(
    ("factor", "named"),
    [
        (lambda p: 12, "× 12. There are 12 months in a year"),
        pytest.param(lambda p: p.T, "cash per cycle, and not per", marks=pytest.mark.study),
        pytest.param(lambda p: 1 / 365, "/ 365. There are 365 days", marks=pytest.mark.study),
        pytest.param(lambda p: p.h, "simulation × h.", marks=pytest.mark.study),
        pytest.param(lambda p: 2 + math.sin(p.D), "a wrong cycle length", marks=pytest.mark.study),
    ],
)
def test_a_factor_that_all_terms_share_is_named(factor, named):
    assert named in doubts(scaled(eoq, factor)).factor.text


@pytest.mark.study
@pytest.mark.parametrize(
    ("factor", "named"),
    [
        (lambda p: p.r, "an annuity, and not a present value"),
        (lambda p: -math.expm1(-p.r * p.T), "the present value of one cycle"),
        (lambda p: math.exp(-p.r * p.T), "cash paid a cycle later"),
    ],
)
def test_a_shared_discount_factor_is_named(factor, named):
    def scenario(p):
        return shop(p, money={"discount_rate": p.r}, horizon="infinite")

    formula = scaled(present_value, factor)
    found = doubts(formula, scenario, more={"r": (0.1, 0.4)}, basis="present_value")
    assert named in found.factor.text


@pytest.mark.study
def test_unlike_errors_share_no_factor():
    found = doubts(lambda p: {"ordering": 2 * p.K / p.T, "holding": 1.5 * p.h * p.D * p.T})
    assert not found.opening()


def test_the_flag_reads_the_system_back(capsys):
    def printed(*flags):
        with suppress(SystemExit):
            main(["audit", "eoq", "--points", "1", *flags])
        return capsys.readouterr().out

    assert "- Simulated: A cycle lasts" in printed("--describe")
    assert "Simulated:" not in printed()


@pytest.mark.study
@pytest.mark.parametrize("name", catalogue_names())
def test_no_key_of_the_catalogue_is_idle(name):
    case = case_from(read(name))
    subject = Subject(case.system.with_middle_policy(case), {})
    is_random = subject.case.scenario().is_random
    settings = Settings(replications=2 if is_random else None).alone()
    points = sample(subject.ranges, subject.allows, 5 if is_random else 8, 0)
    reruns = Reruns(subject, list(map(Observer(subject, settings), points)), settings)
    assert len(reruns.points) >= reruns.needed
    assert idle_keys(reruns) == []
