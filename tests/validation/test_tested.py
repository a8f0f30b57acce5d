"""An audit agrees only with what it tested, and does not blame a formula for its own sampling."""

import copy
import math

import pytest

import lotsim
from sim import Estimate
from validation.audit.default_ranges import around_parameter
from validation.verdicts import judge

LOTS = {
    "parameters": {"D": 800, "K": 90, "h": 3},
    "decisions": {"Q": {"range": [100.0, 900.0]}},
    "formula": {"ordering": "K * D / Q", "holding": "h * Q / 2"},
    "stock": {
        "shop": {
            "holding_cost": "h",
            "demand": {"kind": "constant", "rate": "D"},
            "supply": {"order_cost": "K"},
            "policy": {"kind": "rQ", "reorder_point": 0, "quantity": "Q"},
        }
    },
}
CYCLE = {"kind": "cycle", "period": "T", "cover": "next"}


def changed(data, changes):
    """With values at dotted keys; None removes one."""
    data = copy.deepcopy(data)
    for key, value in changes.items():
        *path, last = key.replace("shop.", "stock.shop.").split(".")
        table = data
        for name in path:
            table = table.setdefault(name, {})
        table[last] = value
        if value is None:
            del table[last]
    return data


def audit(data, points=30, **options):
    return lotsim.audit(data, points=points, workers=1, **options)


def said(found):
    return " ".join([found._headline(), *found._remarks()])


CYCLES = changed(
    LOTS,
    {
        "decisions": {"T": {"range": [0.1, 1.2]}},
        "formula": {"ordering": "K / T", "holding": "h * D * T / 2"},
        "shop.policy": CYCLE,
    },
)
DECAY = changed(
    CYCLES,
    {
        "parameters.theta": 0.4,
        "parameters.c": 5,
        "formula.holding": "h * D * (exp(theta * T) - 1 - theta * T) / (theta^2 * T)",
        "formula.purchase": "c * D * (exp(theta * T) - 1) / (theta * T)",
        "shop.supply.unit_cost": "c",
        "shop.deterioration": {"kind": "exponential", "rate": "theta"},
    },
)
BACKLOG = changed(
    CYCLES,
    {
        "parameters": {"D": 40, "K": 150, "c": 4, "b": 6},
        "decisions": {"t1": {"range": [0.3, 2.0]}, "T": {"range": [0.5, 3.0]}},
        "constraints": ["t1 <= T"],
        "approximate": ["purchase"],
        "formula": {"ordering": "K / T", "backorder": "b * D * (T - t1)^2 / (2 * T)"},
        "formula.purchase": "c * (D * t1 - D * (T - t1)) / T",
        "shop.holding_cost": None,
        "shop.demand.backorder_cost": "b",
        "shop.supply.unit_cost": "c",
        "shop.policy.cover": "t1",
    },
)


@pytest.mark.parametrize("policy", [{}, {"t1": 1.98, "T": 2.0}], ids=["optimum", "where it hides"])
def test_a_wrong_sign_is_no_approximation(policy):
    found = audit(BACKLOG | {"policy": policy})
    assert found.findings["purchase"].verdict == "differs"
    assert found.findings["purchase"].repair == "c * (D * t1 + D * (T - t1)) / T"


@pytest.mark.study
def test_a_fair_approximation_agrees_and_its_headline_has_the_share():
    series = {"approximate": ["purchase"], "formula.purchase": "c * D * (1 + theta * T / 2)"}
    found = audit(changed(DECAY, series | {"decisions.T.range": [0.1, 2.5]}), points=20)
    rows = found.to_frame().query("term == 'purchase'")
    x = rows.theta * rows["T"]
    share = ((x.map(math.expm1) / x) / (1 + x / 2) <= 1.1).mean()
    assert found.verdict == "agrees"
    assert 0.3 < share < 0.9
    assert f"purchase at {share:.0%} of the points" in found._headline()
    assert audit(changed(DECAY, series | {"policy.T": 3.0}), points=9).verdict == "differs"


@pytest.mark.study
def test_a_slip_in_a_series_differs_though_it_holds_at_the_example():
    slip = {"approximate": ["purchase"], "formula.purchase": "c * D * (1 - theta * T / 2)"}
    finding = audit(changed(DECAY, slip | {"policy.T": 0.1}), points=60).findings["purchase"]
    assert (finding.at_example, finding.verdict) == ("agrees", "differs")
    assert finding.repair == "c * D * (1 + theta * T / 2)"


def test_with_no_example_an_approximation_must_mostly_hold():
    def verdict(excess):
        def cost(order_cost, demand_rate, holding_cost, lot_size):
            holding = holding_cost * lot_size / 2 * (1 + excess * (lot_size - 10) / 80)
            return {"ordering": order_cost * demand_rate / lot_size, "holding": holding}

        ranges = {"lot_size": (10.0, 90.0)}
        return lotsim.audit(cost, "eoq", ranges, points=40, approximate=["holding"]).verdict

    # It holds over a ninth of the range, divided by the excess.
    assert [verdict(each) for each in (0.15, 0.4, 9)] == ["agrees", "inconclusive", "differs"]


def test_a_pass_by_the_floor_or_as_zero_does_not_hold():
    def holds(claimed, simulated, allowance):
        found = judge("term", claimed, Estimate(simulated, 0.0), allowance, tolerance=0.1)
        assert found.verdict == "agrees"
        return found.holds

    assert [holds(10, 10.5, 1), holds(0.01, 0.1, 1), holds(0, 0, 1)] == [True, False, False]


POISSON = changed(
    LOTS,
    {
        "parameters": {"D": 400, "K": 25, "h": 8, "c": 3000, "p": 3300},
        "decisions.Q.range": [20, 200],
        "formula": {"revenue": "p * D", "purchase": "c * D", "holding": "h * (Q + 1) / 2"},
        "formula.ordering": "K * D / Q",
        "shop.demand": {"kind": "poisson", "rate": "D", "price": "p"},
        "shop.supply.unit_cost": "c",
    },
)


@pytest.mark.study
def test_a_missing_factor_in_a_random_approximation_is_found():
    data = changed(
        LOTS,
        {
            "parameters": {"D": 100, "K": 40, "h": 1, "p": 3},
            "decisions": {"k": {"range": [0.5, 2.5]}, "Q": {"range": [100, 200]}},
            "approximate": ["holding", "shortage"],
            "define.sL": "sqrt(D)",
            "formula.holding": "h * (k * sL + Q / 2)",
            "formula.shortage": "p * D / Q * loss(k)",
            "shop.demand": {"kind": "poisson", "rate": "D", "shortage_cost": "p"},
            "shop.supply.lead_time": 1,
            "shop.policy.reorder_point": "D + k * sL",
        },
    )
    found = audit(data, points=6, ranges={"k": (0.5, 1.0)}, replications=40).findings
    assert (found["holding"].verdict, found["shortage"].verdict) == ("agrees", "differs")
    assert found["shortage"].agrees == 0


def test_revenue_sets_no_floor():
    def ordering(text):
        found = lotsim.validate(
            changed(POISSON, {"formula.ordering": text}), policy={"Q": 50}, replications=5
        )
        return next(each for each in found.terms if each.name == "ordering")

    assert ordering("K * D / Q / 2").verdict == "differs"
    assert ordering("K * D / Q").allowance == pytest.approx(2.0)


def test_a_lone_profit_cannot_hide_a_cost_in_its_revenue():
    profit = {"profit": "(p - c) * D - K * D / Q / 2 - h * (Q + 1) / 2"}
    found = lotsim.validate(POISSON | {"formula": profit}, policy={"Q": 50}, replications=5)
    # Half of the ordering cost is missing, which is 100.
    assert found.terms[0].allowance < 100 < found.analytic / 1000
    assert found.verdict != "agrees"


SAFETY = changed(LOTS, {"parameters.ss": 0, "shop.policy.reorder_point": "ss"})


@pytest.mark.parametrize(
    ("holding", "verdict"),
    [("h * (Q / 2 + ss)", "agrees"), ("h * (Q + ss) / 2", "differs"), ("h * Q / 2", "differs")],
)
def test_a_parameter_of_zero_is_varied_as_far_as_it_matters(holding, verdict):
    found = audit(changed(SAFETY, {"formula.holding": holding}), points=12)
    assert found.verdict == verdict
    assert 10 < found.to_frame().ss.max() < 1000


@pytest.mark.study
def test_a_formula_may_have_no_value_at_a_zero_that_is_only_the_example():
    data = changed(DECAY, {"parameters.theta": 0})
    found = audit(data, points=9)
    assert found.verdict == "agrees"
    assert "no value at exactly theta = 0" in said(found)
    assert audit(data, points=16, ranges={"theta": (0.0, 0.5)}).to_dict()["failures"]


def test_held_values_and_unreached_cases_are_named():
    data = changed(
        LOTS,
        {
            "parameters.W": 950,
            "parameters.B": [200, 5000],
            "define.extra": "max(Q - W, 0)",
            "formula.holding": "h * (Q + extra) / 2 + where(Q > 500, 0, where(Q > 600, 1, 0))",
            "formula.ordering": "K * D / Q + 0 * sum(Q >= B[j], j, 1, 2)",
        },
    )
    found = audit(data, ranges={"W": 950.0})
    assert found._report.held == {"W": 950}
    assert {*found._report.unreached} == {
        ("define.extra", "Q - W > 0"),
        ("formula.holding", "Q > 600"),
        ("formula.ordering", "Q >= B[2]"),
    }
    assert "W = 950" in said(found)
    assert "Q - W > 0, in define.extra" in said(found)
    assert "No point" not in said(audit(LOTS, points=8))


def test_a_price_break_that_the_formula_forgets_is_reached():
    prices = {"breaks": [0, 1200], "prices": [5, 4]}
    data = changed(LOTS, {"formula.purchase": "5 * D", "shop.supply.unit_cost": prices})
    assert audit(data, points=9).verdict == "agrees"
    assert audit(changed(data, {"decisions.Q.widen": True}), points=9).verdict == "differs"


def test_a_point_with_no_demand_is_left_out():
    data = changed(
        CYCLES,
        {
            "parameters": {"a": 90, "b": 10, "K": 70},
            "decisions.p": {"range": [5.0, 11.0]},
            "formula.holding": None,
            "shop.holding_cost": None,
            "shop.demand.rate": "max(a - b * p, 0)",
        },
    )
    found = audit(data)
    assert found.verdict == "agrees"
    assert "'shop' has no demand" in found.warnings[0]
    assert audit(changed(data, {"formula.ordering": "K / T^2"})).verdict == "differs"
    assert audit(data, points=8, ranges={"a": 10.0}).verdict == "inconclusive"


def test_a_point_beyond_a_machines_capacity_is_left_out():
    data = changed(
        LOTS,
        {
            "parameters.P": 1000,
            "formula": {"setup": "K * D / Q", "holding": "h * Q * (1 - D / P) / 2"},
            "shop.supply": None,
            "shop.production": {"rate": "P", "setup_cost": "K"},
        },
    )
    found = audit(data)
    assert found.verdict == "agrees"
    assert "cannot keep up" in found.warnings[0]


def test_a_system_that_stops_at_the_end_of_a_range_is_tested_just_inside():
    data = changed(
        CYCLES,
        {
            "decisions.F": {"range": [0.0, 1.0]},
            "formula.holding": "h * D * T * F^2 / 2",
            "shop.demand": {"kind": "constant", "rate": "D", "shortage": "lost"},
            "shop.demand.lost_sale_cost": 0,
            "shop.policy.cover": "F * T",
        },
    )
    found = audit(data)
    assert found.verdict == "agrees"
    assert "has no ordering at the very end" in said(found)


def test_a_count_of_items_is_held():
    data = {
        "parameters": {"D": [150, 400], "K": [30, 50], "N": 2},
        "decisions": {"T": {"range": [0.05, 0.5]}},
        "formula": {"ordering": "sum(K[i], i, 1, N) / T"},
        "stock": {
            "item": {
                "each": "i to 2",
                "demand": {"kind": "constant", "rate": "D[i]"},
                "supply": {"order_cost": "K[i]"},
                "policy": CYCLE,
            }
        },
    }
    found = audit(data, points=10)
    assert (found.verdict, found._report.held) == ("agrees", {"N": 2})


def test_a_multiple_that_only_the_formula_needs_whole_is_kept_whole():
    packs = {"parameters.m": 3, "shop.policy.quantity": "ceil(m) * Q"}
    packs["formula"] = {"ordering": "K * D / (m * Q)", "holding": "h * m * Q / 2"}
    found = audit(changed(LOTS, packs), points=12)
    assert (found.verdict, found._report.counts) == ("agrees", ["m"])
    forgotten = audit(changed(LOTS, {"parameters.h": 1, "formula.holding": "Q / 2"}), points=12)
    assert (forgotten.verdict, forgotten._report.counts) == ("differs", [])


@pytest.mark.parametrize(
    ("value", "ends"),
    [(0.8, (0.4, 0.9)), (1.5, (1.25, 3)), (0.2, (0.1, 0.4)), (40.0, (20, 80)), (2, (1, 4))],
)
def test_a_default_range_keeps_to_one_side_of_one(value, ends):
    span = around_parameter(value)
    assert (span.low, span.high) == pytest.approx(ends)


def test_salvage_that_would_be_paid_is_refused_with_the_way_to_write_it():
    def paper_seller(sign):
        size = {"dist": "normal", "mean": 50, "sd": 8}
        shop = {
            "demand": {"kind": "periodic", "period": 1, "size": size, "shortage": "lost"},
            "supply": {"unit_cost": 0.3},
            "deterioration": {"kind": "shelf-life", "life": 0.5},
            "charge": {"salvage": {"per_unit_wasted": f"{sign}0.12"}},
            "policy": {"kind": "cycle", "period": 1, "quantity": "Q"},
        }
        shop["demand"]["price"] = 1
        terms = {"revenue": "50 - short", "purchase": "0.3 * Q"}
        return {
            "decisions": {"Q": {"range": [40.0, 100.0]}},
            "define": {"short": "8 * loss((Q - 50) / 8)"},
            "formula": terms | {"salvage": f"{sign}0.12 * (Q - 50 + short)"},
            "stock": {"shop": shop},
        }

    with pytest.raises(lotsim.InputError, match=r"charge.salvage.per_unit_wasted: .* minus sign"):
        lotsim.solve(paper_seller(""))
    best = lotsim.solve(paper_seller("-"))
    assert (best.value, best.policy["Q"]) == pytest.approx((33.00, 56.60), abs=0.005)


@pytest.mark.study
def test_a_warning_of_the_simulation_reaches_the_audit():
    size = {"dist": "normal", "mean": "D", "sd": "D"}
    data = changed(
        CYCLES,
        {
            "parameters": {"D": 50, "c": 2},
            "formula": {"purchase": "c * D"},
            "shop.holding_cost": None,
            "shop.demand": {"kind": "periodic", "period": 1, "size": size, "backorder_cost": 0},
            "shop.supply": {"unit_cost": "c"},
            "shop.policy": {"kind": "base-stock", "review_period": 1, "order_up_to": "T"},
        },
    )
    warnings = audit(data, points=3).warnings
    assert [each for each in warnings if "warns at 3 of 3 points" in each and "zero" in each]


@pytest.mark.study
def test_a_stated_optimum_is_not_blamed_for_a_count_that_it_leaves_open():
    # With shipments nearly free, the best number of them lies beyond any search.
    found = audit("consignment", points=32, overrides={"K": 0.002})
    assert found.verdict == "agrees"


def test_a_cycle_that_is_cut_short_by_rounding_accuses_nothing():
    def validated(reorder_point):
        policy = {"S": 30.0, "R": reorder_point}
        return lotsim.validate("stock-dependent", overrides={"beta": 0.99}, policy=policy)

    emptied, kept = validated(0.0), validated(0.5)
    assert (emptied.verdict, kept.verdict, kept.warnings) == ("inconclusive", "agrees", [])
    assert "lost in rounding" in emptied.warnings[0]
