"""A built-in model, a model file and an audit file are one kind of thing to every command."""

import math
from pathlib import Path

import pytest

import lotsim
from lotsim.inputs.sources import case_from, read
from tests.sim.building import reorder, steady
from validation.audit.definitions import Definitions
from validation.audit.file import AuditFileSystem
from validation.audit.subject import Subject
from validation.ranges import Range

MODEL_FILE = """
[parameters]
demand_rate = 1000
order_cost = 50
holding_cost = 2.5
[decisions]
lot_size = { range = [10.0, 900.0] }
[formula]
ordering = "order_cost * demand_rate / lot_size"
holding = "holding_cost * lot_size / 2"
[optimum]
lot_size = "sqrt(2 * order_cost * demand_rate / holding_cost)"
[stock.shop]
holding_cost = "holding_cost"
demand = { kind = "constant", rate = "demand_rate" }
supply = { order_cost = "order_cost" }
policy = { kind = "rQ", reorder_point = 0, quantity = "lot_size" }
"""
AUDIT_FILE = """
ranges = {"demand_rate": (500.0, 1500.0), "lot_size": (10.0, 900.0)}
scenario = "eoq"
def formula(p):
    return {"ordering": 50 * p.demand_rate / p.lot_size, "holding": 1.25 * p.lot_size}
def optimum(p):
    return {"lot_size": (40 * p.demand_rate) ** 0.5}
"""
RANGES = {"D": (500.0, 5000.0), "Q": (50.0, 800.0)}


def eoq(p):
    return {"ordering": 50 * p.D / p.Q, "holding": p.Q}


def shop(p, price=0):
    stock = {"holding_cost": 2, "demand": steady(p.D, price=price), "supply": {"order_cost": 50}}
    return {"time": {"horizon": p.Q / p.D}, "stock": {"shop": stock | {"policy": reorder(0, p.Q)}}}


def plain(p):
    return shop(p)


def audit(formula, scenario=plain, ranges=RANGES, **options):
    return lotsim.audit(formula, scenario, ranges, points=6, workers=1, **options)


@pytest.mark.parametrize("source", ["eoq", "mine.toml", "mine.py"])
def test_the_same_model_in_each_form_gives_an_audit_the_same(cli, source):
    Path("mine.toml").write_text(MODEL_FILE)
    Path("mine.py").write_text(AUDIT_FILE)
    subject = Subject(case_from(read(source)), {})
    point = subject.case.values() | {"demand_rate": 4000.0, "lot_size": 100.0}
    terms = subject.claims(point).terms
    assert (terms["ordering"], terms["holding"]) == (2000, 125)
    assert subject.optimum(point) == {"lot_size": pytest.approx(400)}
    solver = subject.solver(point, {"lot_size": Range(10.0, 900.0)})
    assert solver.best() == {"lot_size": pytest.approx(400)}
    assert subject.allows(point)
    assert not subject.allows(point | {"lot_size": -1.0})


def test_every_choice_reaches_the_functions_as_it_is():
    choices, seen = [1, 3.5, None, "fast", (1, 2), math.inf], []

    def formula(p):
        seen.append(p.model_kind)
        return eoq(p)

    found = lotsim.audit(
        formula, plain, {"D": 900.0, "Q": 90.0, "model_kind": choices}, points=6, workers=1
    )
    assert found.verdict == "agrees"
    assert (
        {*map(repr, found.to_frame()["model_kind"])} == {*map(repr, seen)} == {*map(repr, choices)}
    )


def test_a_formula_with_no_value_anywhere_is_a_finding_but_cannot_be_solved(cli):
    Path("mine.py").write_text(AUDIT_FILE.replace("1.25 * p.lot_size", "1 / 0"))
    audited = cli("audit mine.py --points 4")
    assert (audited.status, "no value at 4 of 4 points" in audited.out) == (1, True)
    solved = cli("solve mine.py")
    assert (solved.status, "it raises ZeroDivisionError" in solved.err) == (2, True)


def test_an_optimum_that_always_fails_is_a_finding():
    found = audit(eoq, optimum=lambda p: 1 / 0)
    assert (found.verdict, "The optimum raises ZeroDivision" in str(found)) == ("differs", True)


def test_a_scenario_may_fail_in_the_middle_of_the_ranges():
    assert audit(eoq, lambda p: shop(p, 0 / (p.D - 2750))).verdict == "agrees"


def test_income_that_only_some_points_have_is_still_income():
    def price(p):
        return 9 if p.D > 4000 else 0

    def formula(p):
        return eoq(p) | ({"revenue": price(p) * p.D} if price(p) else {})

    def loss(factor):
        def optimum(p):
            return {"Q": factor * math.sqrt(50 * p.D)}

        found = audit(formula, lambda p: shop(p, price(p)), optimum=optimum)
        return max(each["share"] for each in found.to_dict()["optimum"]["points"])

    assert (loss(1), loss(0.5)) == (0, pytest.approx(0.25))


def test_an_example_that_a_replay_rules_out_does_not_stop_it():
    def rule(p):
        return p.Q <= p.D

    found = audit(eoq, ranges={"D": 60.0, "Q": 50.0}, constraints=rule, example={"Q": 700.0})
    assert found.verdict == "agrees"


def test_income_that_loading_never_met_is_still_income():
    def formula(p):
        return eoq(p) | ({"revenue": 9 * p.D} if p.D > 4999 else {})

    given = Definitions(formula, plain, RANGES)
    subject = Subject(AuditFileSystem("mine", "", given).example_case(), {})
    assert not subject.case.model.income
    assert subject.claims({"D": 5000.0, "Q": 100.0}).value == 2500 + 100 - 45_000


@pytest.mark.parametrize("name", ["_spare", "model_copy"])
def test_an_audit_takes_a_name_that_pydantic_keeps_for_itself(name):
    def formula(p):
        return eoq(p) | {"holding": p.Q * p[name]}

    found = audit(formula, ranges=RANGES | {name: [1, 2]})
    assert found.verdict == "differs"
    assert found.counterexamples["holding"][name] == 2
    assert audit(formula, ranges=RANGES | {name: 1}).verdict == "agrees"


@pytest.mark.parametrize("line", ["example = 3", "decisions = ['when']", "example = {'x': 1}"])
def test_a_variable_that_only_other_commands_need_does_not_stop_an_audit(cli, line):
    Path("mine.py").write_text(f"{AUDIT_FILE}{line}\n")
    audited = cli("audit mine.py --points 4")
    assert (audited.status, "goes on without it" in audited.err) == (0, True)
    assert cli("solve mine.py").status == 2
