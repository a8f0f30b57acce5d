"""Schedules, covers and growing lots, against hand calculations."""

from math import exp

import pytest

from sim import ScenarioError, simulate
from tests.sim.building import (
    covering,
    every,
    exactly,
    flowing,
    hazard,
    lane,
    look,
    lumps,
    one_order,
    poisson,
    reorder,
    run,
    schedule,
    steady,
    system,
)


def orders(horizon, category="purchase", **shop):
    return lumps(run(horizon, shop={"supply": lane(), **shop}), category)


def test_a_schedule_orders_its_quantities_and_may_repeat():
    plan = schedule([0, 1, 2.5], quantities=[4, 0, 6])
    assert orders(9, policy=plan) == [(0, 4), (2.5, 6)]
    assert orders(9, policy=plan | {"start": 1, "repeat": 5}) == [
        (1, 4),
        (3.5, 6),
        (6, 4),
        (8.5, 6),
    ]


def test_a_cover_clears_the_backlog_and_counts_what_is_there_and_on_its_way():
    """Ten a year. The lead time of 1.5 is longer than the cycle, and 4 are there at first."""
    shop = {"initial": 4, "demand": steady(10), "supply": lane(lead_time=1.5)}
    assert orders(9, **shop, policy=covering(1, 0.8))[:3] == [(0, 19), (1, 10), (2, 10)]
    lost = shop | {"demand": steady(10, shortage="lost")}
    assert orders(9, **lost, policy=covering(1, 0.8))[:3] == [(0, 8), (1, 8), (2, 8)]


def test_a_cover_to_the_next_delivery_stops_at_the_horizon():
    shop = {"demand": steady(10), "supply": lane(lead_time=0.25)}
    assert orders(2.5, **shop, policy=covering(1)) == [(0, 12.5), (1, 10), (2, 2.5)]
    assert orders(2.2, **shop, policy=covering(1)) == [(0, 12.5), (1, 9.5)]


def test_a_cover_orders_nothing_while_there_is_enough_and_keeps_a_safety_stock():
    assert orders(4, initial=25, demand=steady(10), policy=covering(1)) == [(2, 5), (3, 10)]
    assert orders(2, demand=steady(10), policy=covering(1, safety_stock=3)) == [(0, 13), (1, 10)]


def test_each_date_of_a_schedule_may_have_its_own_cover():
    plan = schedule([0, 2], cover=[1, 0.5])
    assert orders(3, demand=flowing("2 * t"), policy=plan) == [(0, 1), (2, 5.25)]


def test_a_cover_of_lumps_leaves_out_the_one_at_its_end():
    demand = every(1, 10, season=[1, 2, 3])
    assert orders(6, demand=demand, policy=covering(2)) == [(0, 30), (2, 40), (4, 50)]


def test_a_cover_allows_for_the_yield_and_for_older_stock_that_decays_faster():
    """The 100 old units are never reached, as the newest go first. They halve by time 1."""
    decay = hazard("where(age > 1, log(2) * 50, 0)", issue="newest")
    shop = {"initial": 100, "demand": steady(10), "deterioration": decay}
    left = look(3, shop=shop | {"supply": lane(good_fraction=0.8), "policy": covering(1, start=1)})
    assert (left["shop"].on_hand, left["shop"].backorders) == pytest.approx((0, 0), abs=1e-9)
    assert orders(3, **shop, supply=lane(good_fraction=0.8), policy=covering(1, start=1))[-1] == (
        2,
        12.5,
    )


def test_a_cover_is_made_by_a_machine_too():
    """With decay, (P − D)(1 − e^−θt) = D(e^θ(T−t) − 1) at the end t of a run."""
    made = {"rate": 25, "unit_cost": 1}
    shop = {"demand": steady(10), "deterioration": hazard(0.5), "production": made}
    result = simulate(system("long-run", shop=shop | {"policy": covering(2)}))
    time = result.stocks["shop"].utilisation.mean * 2
    assert 15 * (1 - exp(-0.5 * time)) == exactly(10 * (exp(0.5 * (2 - time)) - 1))
    assert result.stocks["shop"].fill_rate.mean == 1


def test_a_cover_goes_by_the_mean_of_random_demand_and_does_not_peek():
    result = run(
        2, shop={"demand": poisson("40 * t", size=2), "supply": lane(), "policy": covering(1)}
    )
    first, second = lumps(result)
    sold = result.trace.levels().query("time == 1").iloc[0]
    assert first == (0, 40)
    assert second[1] == pytest.approx(120 - sold.on_hand + sold.backorders)
    assert second[1] != 120


def test_a_cover_with_a_shelf_life_is_the_least_that_does():
    life = {"kind": "shelf-life", "life": 1}
    assert orders(2, demand=every(2, 7), deterioration=life, policy=covering(2)) == [(0, 7)]
    with pytest.raises(ScenarioError, match=r"policy.cover: no order at time 0 lasts until 2,"):
        orders(2, demand=steady(7), deterioration=life, policy=covering(2))


def test_lots_may_grow_and_be_spaced_by_their_size():
    growing = one_order(14, lots=3, growth=2, delay=0.5)
    assert orders(9, policy=growing | {"spacing": 1}) == [(0.5, 2), (1.5, 4), (2.5, 8)]
    assert orders(9, policy=growing | {"spacing": "lot / 2"}) == [(0.5, 2), (1.5, 4), (3.5, 8)]


def test_quantities_are_used_in_turn():
    policy = reorder(0, None, quantities=[1, 2, 4])
    assert orders(9, demand=steady(1), policy=policy) == [(0, 1), (1, 2), (3, 4), (7, 1), (8, 2)]
    assert orders(1, initial=-2, policy=policy) == [(0, 1), (0, 2)]
