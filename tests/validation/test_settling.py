"""No verdict comes from how a random run began, and every warning of a run reaches the verdict."""

import math

import pytest

import lotsim
from sim import Scenario, simulate
from validation.verdicts import Verdict

AGREES, INCONCLUSIVE, DIFFERS = Verdict


def poisson(rate, **more):
    return {"kind": "poisson", "rate": rate, **more}


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def base_stock(level, **more):
    return {"kind": "base-stock", "order_up_to": level, **more}


def model(terms, shop, **tables):
    formula = {name: repr(float(value)) for name, value in terms.items()}
    return {"formula": formula, "stock": {"shop": shop}, **tables}


def queue(load, level=20):
    """A machine that makes to stock is an M/M/1 queue, whose length is geometric."""
    terms = {
        "holding": level - load * (1 - load**level) / (1 - load),
        "backorder": 9 * load ** (level + 1) / abs(1 - load),
    }
    shop = {
        "holding_cost": 1,
        "demand": poisson(load, backorder_cost=9),
        "production": {"processing_time": exponential(1)},
        "policy": base_stock(level),
    }
    return model(terms, shop)


def erlang(lead_time=100, level=10):
    """Under lost sales, the orders on their way are the busy servers of Erlang's loss system."""
    lost = 1.0
    for servers in range(1, level + 1):
        lost = lead_time * lost / (servers + lead_time * lost)
    shop = {
        "holding_cost": 1,
        "demand": poisson(1, shortage="lost", lost_sale_cost=1),
        "supply": {"lead_time": lead_time},
        "policy": base_stock(level),
    }
    return model({"holding": level - lead_time * (1 - lost), "lost_sale": lost}, shop)


def lots(size, initial=0):
    """With no lead time, the level is equally often each of 1 to the lot size."""
    shop = {
        "initial": initial,
        "holding_cost": 1,
        "demand": poisson(1),
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": size},
    }
    return model({"holding": (size + 1) / 2}, shop)


def slow_decay(rate=0.01):
    """Each period adds 2 on average, and the level settles where decay takes as much."""
    shop = {
        "holding_cost": 1,
        "demand": {
            "kind": "periodic",
            "period": 1,
            "size": {"dist": "uniform", "low": 9, "high": 11},
        },
        "deterioration": {"kind": "exponential", "rate": rate},
        "policy": {"kind": "cycle", "period": 1, "quantity": 12},
    }
    return model({"holding": 2 / rate}, shop)


def constant_order(share=0.9):
    """Under lost sales, the stock is the waiting time in an M/D/1 queue."""
    demand = {"kind": "periodic", "period": 1, "size": exponential(1), "shortage": "lost"}
    policy = {"kind": "cycle", "period": 1, "quantity": share}
    shop = {"holding_cost": 1, "demand": demand, "policy": policy}
    return model({"holding": share**2 / (2 * (1 - share))}, shop)


def outages(up=1000, down=100):
    """A cycle is one lot of 10, and then the wait for a supplier who may have failed."""
    wait = down * down / (up + down) * -math.expm1(-1 / up - 1 / down)
    shop = {
        "holding_cost": 1,
        "demand": {"kind": "constant", "rate": 10, "shortage": "lost"},
        "supply": {"disruptions": {"uptime": exponential(up), "downtime": exponential(down)}},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": 10},
    }
    return model({"holding": 5 / (1 + wait)}, shop)


def over(horizon, given, warmup=0):
    return given | {"time": {"horizon": horizon, "warmup": warmup}}


def claiming(given, **terms):
    return given | {"formula": given["formula"] | {name: repr(e) for name, e in terms.items()}}


def validate(given, **options):
    return lotsim.validate(given, workers=1, **options)


def says(found, words):
    return any(words in warning for warning in found.warnings)


def normal_demand(mean, sd):
    size = {"dist": "normal", "mean": mean, "sd": sd}
    shop = {
        "holding_cost": 1,
        "demand": {"kind": "periodic", "period": 1, "size": size},
        "policy": base_stock(mean + sd, review_period=1),
    }
    # One standard deviation of safety stock, and the normal loss function at 1.
    return over(1000, model({"holding": sd * 1.0833155}, shop), warmup=1)


def test_every_warning_of_a_run_reaches_the_verdict():
    given = normal_demand(50, 40)
    found, run = validate(given, replications=20), lotsim.run(given, replications=2)
    assert found.verdict is DIFFERS
    assert says(run, "draws below zero count as zero")
    assert set(run.warnings) < set(found.warnings) == set(found.to_dict()["warnings"])


def test_a_cut_too_small_to_warn_of_is_named_only_where_it_can_explain_a_gap():
    given = claiming(normal_demand(100, 40), holding=47.0)
    assert not lotsim.run(given, replications=2).warnings
    assert says(validate(given, replications=10), "0.62% of its draws are cut at zero")
    found = validate(claiming(normal_demand(100, 20), holding=25.0), replications=10)
    assert (found.verdict, found.warnings) == (DIFFERS, [])


def test_an_overloaded_machine_gives_no_verdict_and_no_silent_figure():
    found = validate(queue(1.5), replications=5)
    assert {term.verdict for term in found.terms} == {INCONCLUSIVE}
    assert says(found, "does not forget its start")
    assert says(lotsim.run(queue(1.5), replications=2), "does not forget its start")


def test_a_level_that_wanders_has_no_long_run_to_agree_with():
    given = claiming(slow_decay(), holding=300.0)
    shop = given["stock"]["shop"]
    del shop["deterioration"]
    shop |= {"initial": 300, "policy": shop["policy"] | {"quantity": 10}}
    found = validate(given, tolerance=0.1, replications=10)
    assert abs(found.terms[0].gap) < 0.05
    assert found.verdict is INCONCLUSIVE


def test_an_opening_stock_neither_accuses_the_long_run_nor_stands_for_it():
    given = over(200, lots(10, initial=500))
    for holding in (5.5, 400.0):
        found = validate(claiming(given, holding=holding), replications=20, tolerance=0.05)
        assert found.verdict is INCONCLUSIVE
        assert says(found, "may depend on how the run starts")
    assert validate(claiming(given, holding=11.0), replications=20).verdict is DIFFERS
    total = claiming(given, holding=200 * 400.0) | {"basis": "total"}
    assert validate(total, replications=20, tolerance=0.05).verdict is AGREES


@pytest.mark.parametrize("horizon", [50, 350, 1250])
def test_a_part_of_a_huge_lot_is_not_held_against_the_formula(horizon):
    given = over(horizon, lots(100))
    assert validate(given, replications=20).verdict is INCONCLUSIVE
    assert validate(claiming(given, holding=101.0), replications=20).verdict is DIFFERS


def test_a_horizon_that_is_long_enough_keeps_its_numbers_and_its_verdict():
    given = over(2000, lots(10), warmup=100)
    found = validate(given, replications=30, tolerance=0.03)
    assert (found.verdict, found.warnings) == (AGREES, [])
    assert found.simulated == lotsim.run(given, replications=30).average_cost.mean


def test_a_safety_stock_that_a_timetable_keeps_for_ever_is_no_bias():
    shop = {
        "initial": 30,
        "holding_cost": 1,
        "demand": {"kind": "constant", "rate": 10},
        "supply": {"lead_time": {"dist": "uniform", "low": 0, "high": 2}},
        "policy": {"kind": "cycle", "period": 3, "quantity": 30},
    }
    found = validate(over(600, model({"holding": 35}, shop), warmup=3), tolerance=0.03)
    assert (found.verdict, found.warnings) == (AGREES, [])


@pytest.mark.study
def test_a_queue_near_full_load_is_measured_once_it_has_settled():
    found = validate(queue(0.98), replications=10)
    assert found.verdict is INCONCLUSIVE
    assert says(found, "to forget its start")
    for term, exact in zip(found.terms, (3.713, 294.4), strict=True):
        assert term.analytic == pytest.approx(exact, rel=2e-4)
        assert abs(term.simulated - exact) < term.half_width
        assert term.simulated == pytest.approx(exact, rel=0.5)


@pytest.mark.study
def test_a_plain_error_still_differs_on_a_slow_queue():
    for given in (queue(0.95), over(300, queue(0.95))):
        assert validate(claiming(given, holding=19.0), replications=20).verdict is DIFFERS


@pytest.mark.study
@pytest.mark.parametrize(
    "given", [queue(0.9), erlang(), lots(10, initial=2000), slow_decay(), constant_order()]
)
def test_a_long_run_finds_the_exact_average_of_a_slow_system(given):
    scenario = Scenario.model_validate({"time": {"horizon": "long-run"}, "stock": given["stock"]})
    result = simulate(scenario, replications=30, confidence=0.999, workers=1)
    assert not result.warnings
    for term in result.terms:
        exact = float(given["formula"][term.category])
        assert term.average.low < exact < term.average.high


@pytest.mark.study
@pytest.mark.parametrize(
    "given",
    [
        over(300, queue(0.95)),
        over(20_000, erlang(), warmup=500),
        over(100, slow_decay(), warmup=10),
        over(50, constant_order()),
        over(20, outages()),
    ],
)
def test_a_right_formula_is_not_accused_over_a_horizon_that_is_too_short(given):
    found = validate(given, replications=40)
    assert any(abs(e.analytic - e.simulated) > e.half_width + e.allowance for e in found.terms)
    assert found.verdict is INCONCLUSIVE
    assert says(found, "to forget its start")


@pytest.mark.study
def test_a_surplus_that_costs_nothing_may_grow_for_ever():
    given = lots(5)
    given["stock"]["shop"]["supply"] = {"from": "well"}
    given["stock"]["well"] = {"policy": {"kind": "cycle", "period": 5, "quantity": 10}}
    found = validate(given, replications=10, tolerance=0.05)
    assert found.verdict is AGREES
    assert says(found, "stock.well: not stable")


@pytest.mark.study
def test_a_spread_of_zero_does_not_make_a_part_of_a_cycle_an_error():
    shop = {
        "holding_cost": 1,
        "demand": {"kind": "constant", "rate": 10},
        "supply": {"lead_time": {"dist": "normal", "mean": 1, "sd": 0}, "good_fraction": 0.77},
        "policy": {"kind": "rQ", "reorder_point": 10, "quantity": 20},
    }
    assert validate(model({"holding": 7.7}, shop)).verdict is AGREES
