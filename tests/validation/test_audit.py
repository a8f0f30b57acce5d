"""The audit finds each kind of error, says what it is, and leaves a right formula alone."""

import math
import shlex
from pathlib import Path

import pytest

import lotsim
import sim
from sim.results import Basis
from validation import Cash, assert_agrees
from validation.claims import Claims, Settings
from validation.comparison import until_clear
from validation.system import Experiment

EXAMPLES = Path(__file__).parents[2] / "examples"
RANGES = {"demand": (100.0, 900.0), "fee": (5.0, 80.0), "rate": (1.0, 6.0), "lot": (10.0, 90.0)}
RANGES["n"] = (1, 5)


def shop(demand, fee, rate, lot, n):
    """Orders of n lots: ordering is fee·demand/(n·lot), and holding rate·n·lot/2."""
    stock = {
        "holding_cost": rate,
        "demand": {"kind": "constant", "rate": demand},
        "supply": {"order_cost": fee},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": n * lot},
    }
    return {"time": {"horizon": n * lot / demand}, "stock": {"shop": stock}}


def right(p):
    return {"ordering": p.fee * p.demand / (p.n * p.lot), "holding": p.rate * p.n * p.lot / 2}


def audit(formula, **options):
    return lotsim.audit(formula, shop, RANGES, points=40, **options)


def with_holding(slip):
    return lambda p: right(p) | {"holding": slip(right(p)["holding"], p)}


@pytest.mark.study
@pytest.mark.parametrize(
    ("slip", "pattern", "region"),
    [
        (lambda h, p: h * 2 / 3, "simulation × 2/3", None),
        (lambda h, p: h * 1.001, "simulation × 1.001", None),
        (lambda h, p: -h, "wrong sign", None),
        (lambda h, p: h / p.rate, "simulation × 1 / rate", None),  # Right at one end alone.
        (lambda h, p: h * math.sqrt(p.lot), "simulation × lot^0.5", None),
        (lambda h, p: h * p.demand / p.fee, "simulation × demand / fee", None),
        (lambda h, p: h * (p.n + 1) / p.n, "simulation × (n + 1) / n", None),
        (lambda h, p: h * p.n, "simulation × n", "n > 1"),
        (lambda h, p: h * math.exp(-p.lot / p.demand), "exp(-1 × lot / demand)", None),
        (lambda h, p: h + 3 * p.fee, "simulation + 3 × fee", None),
        (lambda h, p: h * (2 if p.n > 2 and p.rate > 3 else 1), "× 2", "rate > 3 and n > 2"),
        (lambda h, p: h * (2 if p.lot > p.fee else 1), "× 2", "fee < lot"),
        (lambda h, p: h * (1.5 + math.sin(p.demand)), None, None),
    ],
)
def test_the_shape_of_an_error_is_named(slip, pattern, region):
    result = audit(with_holding(slip))
    holding = result.findings["holding"]
    assert (result.verdict, result.findings["ordering"].verdict) == ("differs", "agrees")
    assert pattern in holding.pattern if pattern else holding.pattern is None
    assert holding.region == region
    assert ("No pattern was found" in str(result)) == (pattern is None)


def test_a_counterexample_is_small_and_round():
    result = audit(with_holding(lambda h, p: h * p.n))
    assert result.counterexamples["holding"] == {
        "demand": 100,
        "fee": 5,
        "rate": 1,
        "lot": 10,
        "n": 2,
    }


def test_a_missing_term_is_found_among_terms_and_in_a_total():
    partial = audit(lambda p: {"ordering": right(p)["ordering"]})
    assert partial.findings["unclaimed_holding_at_shop"].missing
    assert "simulated holding" in audit(lambda p: right(p)["ordering"]).findings["total"].pattern
    assert audit(lambda p: sum(right(p).values())).verdict == "agrees"


def test_a_term_may_have_any_name():
    def renamed(p):
        return {"rent": right(p)["holding"], "shop ordering": right(p)["ordering"]}

    assert audit(renamed, terms={"rent": Cash("holding")}).verdict == "agrees"
    with pytest.raises(lotsim.InputError, match="which cash is its term 'rent'"):
        audit(renamed)


def test_an_approximation_is_mapped_and_can_still_fail():
    rough = audit(with_holding(lambda h, p: h * (1 + p.lot / 500)), approximate=["holding"])
    limit = float(rough.findings["holding"].region.removeprefix("lot ≤ "))
    assert rough.verdict == "agrees"
    assert limit == pytest.approx(500 / 9, abs=3)  # where the excess is a tenth of the term
    assert audit(with_holding(lambda h, p: 2 * h), approximate=["holding"]).verdict == "differs"


@pytest.mark.parametrize(
    ("slip", "reason"),
    [
        (lambda h, p: h / (p.n - 3), "ZeroDivisionError"),
        (lambda h, p: math.nan if p.n == 3 else h, "nan"),
    ],
)
def test_a_formula_with_no_value_is_a_finding(slip, reason):
    result = audit(with_holding(slip))
    assert (result.verdict, result.counterexamples["formula"]["n"]) == ("differs", 3)
    assert reason in result.to_dict()["failures"][0]["reason"]


def test_the_money_lost_by_a_wrong_optimum():
    def best(p):
        return math.sqrt(2 * p.fee * p.demand / p.rate) / p.n

    assert audit(right, optimum=lambda p: {"lot": best(p)}).verdict == "agrees"
    result = audit(right, optimum=lambda p: {"lot": best(p) / math.sqrt(2)})
    losses = [each["share"] for each in result.to_dict()["optimum"]["points"]]
    assert result.verdict == "differs"
    assert max(losses) == pytest.approx((math.sqrt(2) + 1 / math.sqrt(2)) / 2 - 1, rel=1e-4)


def queue(load):
    """A shop that holds nothing, and orders once 20 customers wait."""
    stock = {
        "demand": {"kind": "poisson", "rate": load, "backorder_cost": 1},
        "supply": {"lead_time": 1},
        "policy": {"kind": "rQ", "reorder_point": -20, "quantity": 20},
    }
    return {"time": {"warmup": 2, "horizon": 2 + 2000 / load}, "stock": {"shop": stock}}


def test_a_random_system_is_replicated_until_clear_or_out_of_budget():
    def verdict(factor, **options):
        def formula(load):
            # The position is even over -19 ... 0, and a lead time's demand comes on top.
            return {"backorder": factor * (9.5 + load)}

        return lotsim.audit(formula, queue, {"load": (20.0, 40.0)}, points=4, **options).verdict

    assert (verdict(1), verdict(1.03), verdict(1, budget=2)) == (
        "agrees",
        "differs",
        "inconclusive",
    )


def test_assert_agrees_passes_and_fails():
    assert_agrees(right, shop, RANGES, points=10)
    with pytest.raises(AssertionError, match=r"holding is wrong.*× 2"):
        assert_agrees(with_holding(lambda h, p: 2 * h), shop, RANGES, points=10)


def test_a_formula_against_a_built_in_model():
    def total(p):
        return p.order_cost * p.demand_rate / p.lot_size + p.holding_cost * p.lot_size / 2

    ranges = {"demand_rate": (100.0, 900.0), "lot_size": (10.0, 90.0), "unit_cost": 0}
    assert_agrees(total, "eoq", ranges, points=10)
    with pytest.raises(AssertionError, match="total is wrong"):
        assert_agrees(lambda p: total(p) + 1, "eoq", ranges, points=10)


def test_the_published_vmi_form_is_wrong_only_with_several_shipments():
    findings = lotsim.audit("vmi", form="published", points=30).findings
    assert [name for name, each in findings.items() if each.differs] == ["manufacturer_holding"]
    assert findings["manufacturer_holding"].region == "shipments > 1"


def test_the_published_capacity_form_leaves_holding_unclaimed():
    findings = lotsim.audit("capacity", form="published", points=20).findings
    assert [name for name, each in findings.items() if each.verdict == "differs"] == ["holding"]
    assert findings["holding"].missing


@pytest.mark.study
def test_the_examples_and_the_replay_command(cli):
    assert cli(f"audit {EXAMPLES / 'audit_right.py'} --points 30").status == 0
    wrong = cli(f"audit {EXAMPLES / 'audit_wrong.py'} --points 30 --json --csv a.csv --plot a.png")
    (term,) = [each for each in wrong.json["terms"] if each["verdict"] == "differs"]
    assert (wrong.status, term["name"]) == (1, "depot_holding")
    assert term["pattern"].endswith("simulation × 2")
    again = cli(shlex.join(shlex.split(term["counterexample"]["command"])[1:]))
    assert again.status == 1
    assert "the formula gives 20 and the simulation 10" in " ".join(again.out.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def formula(p):", "def formula(p)", "line 15: expected ':'"),
        ("from math import sqrt", "import nothing", "line 3: ModuleNotFoundError"),
        ("def scenario", "def system", "scenario: missing"),
        ("def optimum", "def optimun", "did you mean 'optimum'?"),
        ("(10.0, 1000.0)", "(1000.0, 10.0)", "ranges.lot"),
        ('"holding":', '"holdng":', "Call it 'holding'"),
        ('"rate": p.demand', '"rate": -p.demand', "scenario: stock.shop.demand"),
        ("p.lot <= 2 * p.demand", "False", "no point in them is feasible"),
        ('"stock": {', '"money": {"discount_rate": 1}, "stock": {', "basis: missing"),
    ],
)
def test_a_fault_in_an_audit_file(cli, old, new, message):
    assert cli("new mine.py").status == 0
    Path("mine.py").write_text(Path("mine.py").read_text().replace(old, new))
    command = cli("audit mine.py --points 5")
    assert (command.status, len(command.err.splitlines())) == (2, 1)
    assert "mine.py: " in command.err
    assert message in command.err


def test_the_starter_file_is_right(cli):
    cli("new audit")
    assert cli("audit audit.py --points 20").status == 0


def test_a_term_that_is_wrong_even_where_the_simulation_has_none():
    ranges = RANGES | {"rate": [0.0, 1.0, 2.5]}
    result = lotsim.audit(with_holding(lambda h, p: h + 3 * p.fee), shop, ranges, points=20)
    assert result.findings["holding"].pattern.endswith("simulation + 3 × fee")


def test_a_term_that_is_always_zero_is_called_untested():
    free = lotsim.audit(right, shop, RANGES | {"fee": 0.0}, points=4)
    assert "being 0 at every point: ordering." in str(free)
    assert "Not tested" not in str(lotsim.audit(right, shop, RANGES, points=4))


@pytest.mark.study
def test_terms_that_are_off_alike_are_said_to_be():
    def said(ordering, holding):
        def formula(p):
            terms, factor = right(p), 2 + math.sin(p.demand)
            return {
                "ordering": terms["ordering"] * factor**ordering,
                "holding": terms["holding"] * factor**holding,
            }

        return "explains ordering, holding" in str(lotsim.audit(formula, shop, RANGES, points=12))

    assert said(1, 1)
    assert not said(1, 2)


def test_a_tiny_gap_still_differs_but_may_be_rounding():
    result = lotsim.audit(with_holding(lambda h, p: h * (1 + 1e-8)), shop, RANGES, points=4)
    assert result.verdict == "differs"
    assert "may be rounding" in result.findings["holding"].describe()


def test_a_fractional_optimum_meets_fractional_rivals():
    # The best lot is √(2 · 100 · 6.25 / 8) = 12.5, and 12.6 beats both 12 and 13.
    ranges = {"demand": 100.0, "fee": 6.25, "rate": 8.0, "lot": (10, 90), "n": 1}
    result = lotsim.audit(right, shop, ranges, points=2, optimum=lambda p: {"lot": 12.6})
    contest = result.to_dict()["optimum"]["points"][0]
    assert result.verdict == "differs"
    assert contest["found"]["lot"] == pytest.approx(12.5, abs=0.01)


def test_one_huge_error_does_not_hide_another():
    def formula(p):
        return {"ordering": right(p)["ordering"] * 1e20, "holding": right(p)["holding"] * 2}

    assert lotsim.audit(formula, shop, RANGES, points=4).findings["holding"].differs == 4


def test_further_points_spend_nothing_on_a_term_that_is_not_in_doubt():
    """Lost sales are rare here, and take far longer to measure than the stock does."""
    shop = sim.Stock(
        initial=9,
        holding_cost=2,
        demand=sim.PoissonDemand(rate=10, shortage="lost", lost_sale_cost=15),
        supply=sim.Supply(lead_time=0.5),
        policy=sim.BaseStock(order_up_to=9),
    )
    terms = {"holding": Cash("holding"), "lost_sale": Cash("lost_sale")}
    scenario = sim.Scenario(time=sim.Time(warmup=1, horizon=6), stock={"shop": shop})
    experiment = Experiment(scenario, Basis.AVERAGE, terms, most_replications=60)
    claims = Claims({"holding": 20.0, "lost_sale": 5.62}, {}, {}, lambda _: 1.0)
    counts = [
        until_clear(claims, experiment, Settings(), 0.95, only=only).result.replications
        for only in ((), ("holding",))
    ]
    assert counts == [60, 20]
