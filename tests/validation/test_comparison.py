"""Every verdict can be reached, and for the right reason."""

import math
from dataclasses import replace

import pytest

import lotsim
from analytic import Claim
from sim import Estimate
from sim.results import Basis
from validation.claims import Claims, Settings
from validation.comparison import compare
from validation.probes import Cash, unmet_share
from validation.system import Experiment
from validation.verdicts import judge


def shop(demand, reorder_point=0, horizon=10):
    """Lots of 10 against 20 a year: by hand, ordering costs 60 a year and holding 2 × 5."""
    stock = {
        "initial": 0,
        "holding_cost": 2,
        "demand": {"rate": 20, **demand},
        "supply": {"order_cost": 30},
        "policy": {"kind": "rQ", "reorder_point": reorder_point, "quantity": 10},
    }
    return Experiment(
        lotsim.load({"time": {"horizon": horizon}, "stock": {"shop": stock}}),
        Basis.AVERAGE,
        terms={"ordering": Cash("ordering"), "holding": Cash("holding")},
    )


STEADY = shop({"kind": "constant"})
# With whole customers the level is 1 to 10, so holding is 2 × 5.5.
RANDOM = shop({"kind": "poisson"}, horizon=300)


def verdicts(terms, experiment=STEADY, **settings):
    agreement = compare(Claims(terms), [experiment], Settings(**settings))
    return {each.name: each.verdict for each in (*agreement.terms, *agreement.checks)}


@pytest.mark.parametrize(("slip", "verdict"), [(5e-10, "agrees"), (2e-9, "differs")])
def test_a_deterministic_term_must_agree_to_nine_digits(slip, verdict):
    found = verdicts({"ordering": 60, "holding": 10 * (1 + slip)})
    assert found == {"ordering": "agrees", "holding": verdict}


def test_errors_that_cancel_in_the_total_are_both_found():
    assert set(verdicts({"ordering": 61, "holding": 9}).values()) == {"differs"}


def test_one_huge_error_does_not_hide_another():
    assert set(verdicts({"ordering": 1e18, "holding": 11}).values()) == {"differs"}


def test_a_term_that_the_formula_lacks_or_invents_is_found():
    assert verdicts({"ordering": 60})["holding"] == "differs"
    assert verdicts({"ordering": 60, "holding": 10, "tax": 1})["tax"] == "differs"
    partial = replace(STEADY, terms={"ordering": Cash("ordering")})
    assert verdicts({"ordering": 60}, partial)["unclaimed_holding_at_shop"] == "differs"


def test_a_shortage_that_the_formula_assumes_away_is_found():
    late = replace(shop({"kind": "constant"}, reorder_point=-2), zeros={"unmet": unmet_share})
    assert verdicts({"ordering": 60, "holding": 6.4}, late)["unmet"] == "differs"


def test_a_random_term_agrees_differs_or_is_inconclusive():
    assert set(verdicts({"ordering": 60, "holding": 11}, RANDOM).values()) == {"agrees"}
    assert verdicts({"ordering": 60, "holding": 10}, RANDOM)["holding"] == "differs"
    for too_few in (1, 2):
        vague = verdicts({"ordering": 60, "holding": 11}, RANDOM, replications=too_few)
        assert vague["ordering"] == "inconclusive"


@pytest.mark.parametrize(
    ("mean", "half_width", "claim", "verdict"),
    [
        (100.5, 0.4, Claim.EXACT, "agrees"),
        (100.5, 0.6, Claim.EXACT, "inconclusive"),
        (100.0, 5.0, Claim.EXACT, "inconclusive"),
        (102.0, 0.9, Claim.EXACT, "differs"),
        (100.0, math.nan, Claim.EXACT, "inconclusive"),
        (50.0, 5.0, Claim.UPPER_BOUND, "agrees"),
        (110.0, 5.0, Claim.UPPER_BOUND, "differs"),
        (150.0, 5.0, Claim.LOWER_BOUND, "agrees"),
        (90.0, 5.0, Claim.LOWER_BOUND, "differs"),
    ],
)
def test_the_whole_interval_decides(mean, half_width, claim, verdict):
    assert judge("term", 100.0, Estimate(mean, half_width), 1.0, claim).verdict == verdict
