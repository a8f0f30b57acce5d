"""What an error costs: the better policies that must be found, and the two shares of the loss."""

import tomllib
from math import ceil, exp, log, sqrt

import pytest

import lotsim

EOQ = 'ordering = "K*D/Q", holding = "h*Q/2"'
LOT = "Q = { range = [100.0, 1000.0] }"
DISCOUNT = 'unit_cost = { breaks = [0, "B"], prices = ["c", "0.8*c"] }'
ROOT_TWO_OFF = (sqrt(2) + 1 / sqrt(2)) / 2 - 1


def shop(
    parameters="",
    decisions=LOT,
    formula=EOQ,
    supply="",
    *,
    policy='kind = "rQ", reorder_point = 0, quantity = "Q"',
    demand='kind = "constant", rate = "D"',
    top="",
    stock="",
):
    """The lot of 500 costs 1,000 here, unless something is added."""
    return tomllib.loads(
        f"""
        parameters = {{ D = 1000, K = 250, h = 2 {parameters and ","} {parameters} }}
        decisions = {{ {decisions} }}
        formula = {{ {formula} }}
        {top}
        [stock.shop]
        holding_cost = "h"
        demand = {{ {demand} }}
        supply = {{ order_cost = "K" {supply and ","} {supply} }}
        policy = {{ {policy} }}
        {stock}
        """
    )


def audit(data, points=8, **options):
    return lotsim.audit(data, points=points, workers=1, **options)


def said(found):
    return " ".join(str(found).split())


def at_the_example(found):
    return found.to_dict()["cost_of_error"]["example"]


def only_lots(data):
    """Ranges that hold all else still, which leaves one instance to search."""
    return data["parameters"]


@pytest.mark.study
@pytest.mark.parametrize("seed", range(3))
def test_a_price_break_that_the_formula_lacks_is_found_with_any_seed(seed):
    data = shop("c = 10, B = 900", formula=EOQ + ', purchase = "c*D"', supply=DISCOUNT)
    found, best = audit(data, 24, seed=seed, ranges=only_lots(data)), 250_000 / 900 + 900 + 8000
    assert found.regret == found.to_dict()["regret"] == pytest.approx(11_000 / best - 1)
    assert at_the_example(found)["by_simulation"] == {"Q": 900}
    assert "19.85%" in said(found)
    assert "loses nothing" not in said(found)
    # Of the purchases, only the discount of 2,000 depends on the lot.
    changeable = 250_000 / 900 + 900 + 2000
    assert found.to_dict()["regret_of_changeable"] == pytest.approx((11_000 - best) / changeable)


def test_a_range_that_the_stated_optimum_ignores_does_not_hide_its_loss():
    data = shop(decisions="Q = { range = [10.0, 100.0] }", top='optimum.Q = "sqrt(K*D/h)"')
    found = audit(data, ranges=only_lots(data))
    assert found.regret == pytest.approx(ROOT_TWO_OFF)
    assert "loses 60.66, or 6.07%" in said(found)
    assert "loses nothing" not in said(found)


@pytest.mark.study
def test_the_best_policy_may_lie_far_beyond_the_stated_one():
    data = shop(decisions="Q = { range = [10.0, 20.0] }", top='optimum.Q = "sqrt(2*K*D/h)/10"')
    assert audit(data, ranges=only_lots(data)).regret == pytest.approx((10 + 0.1) / 2 - 1)


def wrong_in_python(supply, ranges, policy=None, **keys):
    """Its holding cost is 1% too high, and it knows of no jump. No repair is sought in Python."""

    def formula(p):
        lot = p.Q if "Q" in p else 1000 * p.T
        return {"ordering": 250_000 / lot, "holding": 1.01 * lot}

    def scenario(p):
        stock = {
            "holding_cost": 2,
            "demand": {"kind": "constant", "rate": 1000},
            "supply": {"order_cost": 250, **supply(p)},
            "policy": policy(p) if policy else {"kind": "rQ", "reorder_point": 0, "quantity": p.Q},
        }
        return {"time": {"horizon": "long-run"}, "stock": {"shop": stock | keys}}

    return lotsim.audit(formula, scenario, ranges, points=4, workers=1)


def discount(at):
    return lambda p: {"unit_cost": {"breaks": [0, at], "prices": [10, 8]}}


@pytest.mark.study
def test_a_break_in_the_lot_is_found_for_a_cycle_whose_goods_decay():
    found = wrong_in_python(
        discount(990),
        {"T": (0.1, 0.95)},
        lambda p: {"kind": "cycle", "period": p.T, "cover": "next"},
        deterioration={"kind": "exponential", "rate": 0.1},
    )
    cycle = at_the_example(found)["by_simulation"]["T"]
    assert cycle == pytest.approx(log(1 + 0.1 * 990 / 1000) / 0.1, rel=1e-5)
    assert 10_000 * (exp(0.1 * cycle) - 1) >= 990


def test_a_full_truck_is_found():
    found = wrong_in_python(
        lambda p: {"transport_cost": "300 * ceil(lot / 430)"}, {"Q": (99.0, 1e3)}
    )

    def cost(lot):
        return (250 + 300 * ceil(lot / 430)) * 1000 / lot + lot

    loss = at_the_example(found)
    assert loss["by_simulation"]["Q"] == pytest.approx(430)
    assert found.regret == pytest.approx(cost(loss["by_formula"]["Q"]) / cost(430) - 1)


@pytest.mark.study
def test_a_price_that_the_users_own_code_lowers_in_a_narrow_window_is_found():
    found = wrong_in_python(lambda p: {"unit_cost": 8 if p.Q >= 998 else 10}, {"Q": (99.0, 1e3)})
    assert at_the_example(found)["by_simulation"]["Q"] == pytest.approx(998, rel=1e-5)


@pytest.mark.study
def test_a_better_policy_beyond_the_range_is_named_but_not_counted():
    found = wrong_in_python(discount(1200), {"Q": (99.0, 1e3)})
    assert found.regret < 1e-4
    assert at_the_example(found)["beyond"] == {"Q": 1200}
    assert "Outside the decisions' ranges, Q = 1200 is better" in said(found)


@pytest.mark.study
def test_a_search_by_simulation_that_finds_nothing_does_not_say_that_nothing_is_lost():
    found = wrong_in_python(lambda p: {}, {"Q": (99.0, 400.0)})
    assert found.regret == 0
    assert "may have missed one" in said(found)
    assert "loses nothing" not in said(found)


@pytest.mark.study
@pytest.mark.parametrize(
    "formula",
    [
        EOQ + ', purchase = "c*D", revenue = "2*c*D"',
        'profit = "c*D - K*D/Q - h*Q/2"',
    ],
)
def test_large_prices_neither_hide_a_wrong_optimum_nor_accuse_the_right_one(formula):
    def tried(optimum):
        data = shop(
            "c = 1e7",
            formula=formula,
            supply='unit_cost = "c"',
            demand='kind = "constant", rate = "D", price = "2*c"',
            top=f'optimum.Q = "{optimum}"',
        )
        return audit(data, ranges=only_lots(data))

    right, wrong = tried("sqrt(2*K*D/h)"), tried("sqrt(K*D/h)")
    assert (right.verdict, right.regret, wrong.verdict) == ("agrees", 0, "differs")
    assert wrong.regret == pytest.approx(ROOT_TWO_OFF * 1000 / (1e10 - 1000), rel=1e-2)
    assert wrong.to_dict()["regret_of_changeable"] == pytest.approx(ROOT_TWO_OFF, rel=1e-2)
    assert "of the cost that the decisions can change" in said(wrong)


def test_advice_that_breaks_a_constraint_has_no_regret_of_zero():
    top = 'constraints = ["Q <= 300"]\noptimum.Q = "sqrt(2*K*D/h)"'
    data = shop(top=top)
    found = audit(data, ranges=only_lots(data))
    assert (found.verdict, found.regret) == ("differs", None)
    assert "gives no policy that is allowed" in said(found)
