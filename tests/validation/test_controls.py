"""Ordinary random models get a verdict. Control variates remove luck, and never hide an error."""

from dataclasses import replace

import numpy as np
import pytest

import lotsim
from benchmarks.calibration import CONTROLLED, RIGHT, count_controlled, failures
from lotsim.inputs.sources import case_from, read
from sim.replications.parallel import Compute
from validation.claims import Settings, claims_of
from validation.comparison import compare
from validation.controls import control_for, controlled, read_control

ALONE = Compute("compiled", 1)
NAMES = ["rq", "ss", "serial"]


# One link takes no time, and one level is above the next.
ODD_CHAIN = {
    "model": "serial",
    "parameters": {
        "demand_mean": 3,
        "backorder_cost": 9,
        "stages": [{"holding_cost": 4 - n, "lead_time": n % 3} for n in range(4)],
    },
    "policy": {"level_1": 4, "level_2": 9, "level_3": 8, "level_4": 13},
}


@pytest.mark.parametrize("source", [*CONTROLLED, ODD_CHAIN], ids=[*NAMES, "odd chain"])
def test_every_control_averages_zero(source):
    scenario = case_from(read(source)).scenario()
    scenario = scenario.model_copy(
        update={"time": scenario.time.model_copy(update={"horizon": scenario.time.warmup + 200})}
    )
    rows = read_control(control_for(scenario), 0, range(3000), ALONE)
    assert (np.abs(rows.mean(axis=0)) < 4 * rows.std(axis=0) / np.sqrt(len(rows)) + 1e-12).all()


@pytest.mark.parametrize("source", CONTROLLED, ids=NAMES)
def test_the_right_formula_agrees_and_one_that_is_5_percent_off_differs(source):
    counts = dict(count_controlled(source, seeds=1))
    assert not failures(counts)
    assert counts.pop(RIGHT) == {"agrees": 1}
    assert all(seen == {"differs": 1} for seen in counts.values())


def test_an_error_in_the_simulated_cash_is_not_controlled_away():
    case = case_from(read("rq-textbook"))
    dearer = case_from(read("rq-textbook"), {"backorder_cost": 150 * 1.03}, case.policy_values())
    found = compare(claims_of(case), dearer.experiments(), Settings(seconds=9, compute=ALONE))
    assert [term.name for term in found.terms if term.verdict == "differs"] == ["backorder"]
    assert found.terms[2].simulated == pytest.approx(1.03 * found.terms[2].analytic, rel=0.005)


def test_controlling_keeps_the_mean_and_cuts_the_spread():
    luck = np.random.default_rng(0).normal(size=(400, 3))
    samples = 10 + 2 * luck[:, 0] + 0.1 * luck[:, 2]
    corrected = controlled(samples, luck[:, :2])
    assert corrected.mean() == pytest.approx(10, abs=0.02)
    assert corrected.std() == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(
    ("name", "policy", "value"), [("rq", [3, 5], 107.92), ("ss", [6, 40], 35.022)]
)
def test_the_textbook_instances_are_shipped_and_agree(cli, name, policy, value):
    found = cli(f"validate {name}-textbook --strict --json --engine compiled --workers 1")
    assert (found.status, found.json["verdict"]) == (0, "agrees")
    assert list(found.json["policy"].values()) == policy
    assert found.json["analytic"] == pytest.approx(value, abs=0.005)
    assert cli(f"new {name}-textbook").status == cli(f"solve {name}-textbook.toml").status == 0


def test_serial_errors_that_cancel_are_both_found():
    case = case_from(read("serial"))
    right = claims_of(case)
    moved = {"holding": right.figures["holding"] + 1, "backorder": right.figures["backorder"] - 1}
    found = compare(replace(right, figures=moved), case.experiments(), Settings(compute=ALONE))
    assert {each.name: each.verdict for each in found.checks} == dict.fromkeys(moved, "differs")
    assert "differs" not in {each.verdict for each in found.terms}


def test_strict_gives_an_inconclusive_verdict_its_own_status(cli):
    vague = "validate ss-textbook --replications 3"
    assert [cli(f"{vague} {flag}").status for flag in ("", "--strict")] == [0, 3]
    assert cli("validate eoq --strict").status == 0
    assert cli("validate vmi --form published --strict").status == 1
    assert cli("audit newsvendor --points 1 --budget 2 --strict").status == 3
    assert cli("sweep eoq --strict").status == 2


def test_the_tolerance_is_always_shown(cli):
    assert "0.0000001%" in cli("validate eoq").out
    assert "2%" in cli("validate eoq --tolerance 2%").out
    assert "0.0000001%" in cli("audit eoq --points 2").out
    assert "0.0000001%" in cli("sweep eoq --vary order_cost=5 --simulate").out
    assert {term.tolerance for term in lotsim.validate("newsvendor", replications=2).terms} == {
        0.01
    }
