"""A cover's lot is right, or is refused, where little of a surplus would be left to show."""

from math import exp, expm1

import pytest

from sim import ScenarioError, simulate
from tests.sim.building import covering, every, flowing, hazard, steady, system


def bought(horizon, period=5, **shop):
    shop |= {"supply": {"unit_cost": 1}, "policy": covering(period)}
    return -simulate(system(horizon, shop=shop)).npv.mean


@pytest.mark.parametrize("units", [50, 1e-30, 1e30])
def test_demand_that_fades_as_fast_as_the_stock_needs_what_it_would_without_either(units):
    demand = flowing(f"{units} * exp(-6 * since_delivery)")
    found = bought(10, demand=demand, deterioration=hazard(6))
    assert found == pytest.approx(10 * units, rel=1e-9, abs=0)


@pytest.mark.study
@pytest.mark.parametrize(
    ("demand", "rate", "lot"),
    [
        (steady(50), 4, 50 * expm1(20) / 4),
        (every(1, 50), 3, 50 * expm1(15) / expm1(3)),
        (flowing("50 * (since_delivery < 1)"), 4, 50 * expm1(4) / 4),
        (flowing("50 * exp(-20 * since_delivery)"), 1, 50 / 19),
    ],
)
def test_a_lot_under_steep_decay(demand, rate, lot):
    assert bought(5, demand=demand, deterioration=hazard(rate)) == pytest.approx(lot, rel=1e-8)


def test_a_lot_whose_surplus_would_be_sold():
    lot = bought(5, demand=flowing("50 + 2 * on_hand"))
    assert lot == pytest.approx(25 * expm1(10), rel=1e-8)


def test_decay_that_turns_steep_does_not_inherit_the_last_lot():
    rate = "where(t < 5, 0.1, 6)"
    demand = flowing(f"where(t < 5, 50, 40) * exp(-{rate} * since_delivery)")
    assert bought(10, demand=demand, deterioration=hazard(rate)) == pytest.approx(450, rel=1e-9)


def test_demand_that_is_far_from_its_typical_size():
    exploding = flowing("exp(100 * since_delivery)")
    assert bought(0.01, 0.01, demand=exploding) == pytest.approx((exp(1) - 1) / 100, rel=1e-9)
    assert bought(5, demand=flowing("1e15 * (t > 4)")) == pytest.approx(1e15, rel=1e-9)


def test_a_lot_that_rounding_hides_is_refused():
    with pytest.raises(ScenarioError, match=r"policy\.cover: .* lost in rounding"):
        bought(5, demand=every(1, 50), deterioration=hazard(6))
