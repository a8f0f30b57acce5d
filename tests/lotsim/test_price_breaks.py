"""`optimize` and re-tuning reach the best policy beyond a jump, or say that a range hides it."""

import pytest

import lotsim
from benchmarks import jumps

ALONE = {"engine": "simpy", "workers": 1}


def shop(policy, demand=None, **keys):
    """Lots of 700 cost 25,700 a year. Lots of 4,000 cost 61.25 + 2,000 + 22,500."""
    stock = {
        "holding_cost": 1,
        "demand": {"kind": "constant", "rate": 5000, **(demand or {})},
        "supply": {"order_cost": 49, "unit_cost": {"breaks": [0, 4000], "prices": [5, 4.5]}},
        "policy": policy,
    }
    return {"time": {"horizon": "long-run"}, "stock": {"shop": stock | keys}}


def cycle(period):
    return {"kind": "cycle", "period": period, "cover": "next"}


def model(high):
    """Its formula leaves the discount out."""
    return shop({"kind": "rQ", "reorder_point": 0, "quantity": "Q"}) | {
        "decisions": {"Q": {"range": [100.0, high]}},
        "formula": {"ordering": "49 * 5000 / Q", "holding": "Q / 2", "purchase": "25000"},
    }


def test_a_cycle_is_lengthened_to_the_break():
    found = lotsim.optimize(shop(cycle(0.14)), budget=30, **ALONE)
    assert found.policy == {"stock.shop.policy.period": 0.8}
    assert found.value.mean == pytest.approx(24_561.25, rel=1e-12)
    assert not any("range" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("source", "vary", "better"),
    [(shop(cycle(0.14)), {"period": (0.05, 0.3)}, "0.8"), (model(3000.0), None, "4,000")],
    ids=["--vary", "model file"],
)
def test_a_range_that_ends_short_of_a_better_break_is_said_to(source, vary, better):
    warnings = lotsim.optimize(source, vary=vary, budget=20, **ALONE).warnings
    assert any(f": {better} is better" in each and "unit_cost" in each for each in warnings)


def test_a_break_that_does_not_pay_is_not_advised():
    found = lotsim.optimize(
        shop(cycle(0.07), holding_cost=4), vary={"period": (0.05, 0.3)}, budget=20, **ALONE
    )
    assert not any("range" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("demand", "is_edge"),
    [({"backorder_cost": 3}, True), ({}, False), ({"shortage": "lost", "price": 9}, False)],
    ids=["customers may wait", "shortage is free", "sales are lost"],
)
def test_a_reorder_point_of_0_is_an_edge_only_if_a_lower_one_is_better(demand, is_edge):
    source = shop({"kind": "rQ", "reorder_point": 0, "quantity": 700}, demand)
    found = lotsim.optimize(source, vary={"reorder_point": (0, 80)}, budget=20, **ALONE)
    assert any("at the edge" in each for each in found.warnings) == is_edge


@pytest.mark.study
def test_a_cover_beyond_the_shelf_life_is_skipped():
    life = {"kind": "shelf-life", "life": 0.1}
    found = lotsim.optimize(shop(cycle(0.05), deterioration=life), budget=20, **ALONE)
    assert list(found.policy.values()) == [0.1]


@pytest.mark.study
def test_a_model_file_is_searched_up_to_a_break_at_the_end_of_its_range():
    assert lotsim.optimize(model(4000.0), budget=40, **ALONE).policy == {"Q": 4000}
    level = lotsim.stress(model(4000.0), cv=0, **ALONE).levels[0]
    assert level.tuned.policy["Q"] == 4000


@pytest.mark.study
def test_a_retuned_cycle_is_printed_with_the_digits_that_keep_its_discount():
    source = shop(cycle(0.14))
    source["stock"]["shop"]["demand"]["rate"] = 4900  # The break is at 0.816327, above 0.8163.
    row = next(e for e in str(lotsim.stress(source, cv=0, **ALONE)).splitlines() if ".period" in e)
    assert 4000 <= 4900 * float(row.split()[-1]) < 4000.1


@pytest.mark.study
@pytest.mark.parametrize("number", [3, 4, 16])
def test_a_generated_instance_comes_near_its_exact_optimum(number):
    instance = jumps.draw(number)
    assert instance.gap({"quantity": instance.economic, "reorder_point": 0}) > 0.1
    assert instance.gap(jumps.advice(instance, seed=number)) < 1e-3
