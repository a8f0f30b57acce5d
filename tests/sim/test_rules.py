"""Planners' rules against hand calculations, on both engines."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from sim import Calendar, simulate
from sim.compiled.coverage import uncovered
from sim.mechanics.days import on_an_open_day, open_time, working_days, working_later
from tests.sim.building import (
    assert_covers,
    base_stock,
    covering,
    cycle,
    every,
    exactly,
    flowing,
    lane,
    look,
    lumps,
    min_max,
    once,
    one_order,
    poisson,
    reorder,
    run,
    schedule,
    steady,
    system,
    value,
)
from tests.sim.test_engines import differences

WEEK = {"open": [1, 1, 1, 1, 1, 0, 0], "day": 1}


def both(horizon, week=None, **tables):
    """A traced run, which the compiled engine has to agree with."""
    result = run(horizon, shared={"calendar": {"week": week}} if week else {}, **tables)
    assert uncovered(result.scenario) is None
    assert differences(result, simulate(result.scenario, replications=1, engine="compiled")) == {}
    return result


@pytest.mark.parametrize(
    ("wanted", "rules", "ordered"),
    [
        (7, {"minimum": 10}, 10),
        (7, {"multiple": 3}, 9),
        (0.3, {"multiple": 0.1}, 0.3),
        (7, {"minimum": 10, "multiple": 4}, 12),
        (70, {"maximum": 50}, 50),
        (58, {"multiple": 25, "maximum": 60}, 50),
        (70, {"multiple": 25, "total_limit": 60}, 50),
        (7, {"minimum": 10, "total_limit": 8}, 0),
        (0, {"minimum": 10}, 0),
    ],
)
def test_an_order_is_raised_rounded_and_cut(wanted, rules, ordered):
    policy = base_stock(wanted, review_period=5, **rules)
    assert value(both(1, a={"supply": lane(), "policy": policy}), "purchase") == exactly(ordered)


def test_a_cut_order_is_followed_at_once_under_continuous_review_only():
    def orders(**keys):
        policy = min_max(25, 100, maximum=10, **keys)
        return lumps(both(3.5, a={"demand": steady(5), "supply": lane(), "policy": policy}))

    assert orders() == [(0, 10), (0, 10), (0, 10), (1, 10), (3, 10)]
    assert orders(review_period=1) == [(0, 10), (1, 10), (2, 10), (3, 10)]


def test_a_cover_and_a_list_follow_the_rules_too():
    shop = {"demand": steady(7), "supply": lane()}
    assert lumps(run(3, a=shop | {"policy": covering(1, multiple=5)})) == [(0, 10), (1, 5), (2, 10)]
    listed = {"kind": "rQ", "reorder_point": 0, "quantities": [2, 12], "minimum": 7}
    assert lumps(run(2, a=shop | {"policy": listed})) == [(0, 7), (1, 12)]


@pytest.mark.parametrize(
    ("kind", "lot", "paid"),
    [("all-units", 399, 3990), ("all-units", 400, 3600), ("incremental", 900, 4000 + 3600 + 800)],
)
def test_a_lot_keeps_its_price_until_it_is_received(kind, lot, paid):
    prices = {"breaks": [0, 400, 800], "prices": [10, 9, 8], "kind": kind}
    supply = {"from": "b", "unit_cost": prices, "pay_on": "receipt", "lead_time": 1}
    source = {"initial": 100, "policy": one_order(900, at=1)}
    result = both(
        3, money={"discount_rate": 0.1}, a={"supply": supply, "policy": one_order(lot)}, b=source
    )
    later = (100 * math.exp(-0.1) + (lot - 100) * math.exp(-0.2)) / lot
    assert value(result, "purchase") == exactly(paid * later)


def test_open_orders_count_in_the_position_and_were_paid_for():
    supply = lane(lead_time=2, order_cost=9, transit_holding_cost=1)
    supply["on_the_way"] = [{"at": 1, "quantity": 4}, {"at": 3, "quantity": 6}]
    shop = {"initial": 2, "demand": steady(2), "supply": supply, "policy": reorder(4, 10)}
    result = both(5, a=shop)
    assert lumps(result) == [(4, 10)]
    assert value(result, "transit_holding") == exactly(4 * 1 + 6 * 3 + 10 * 1)
    assert result.stocks["a"].fill_rate.mean == 1
    supply["pay_on"] = "receipt"
    assert lumps(both(5, a=shop)) == [(1, 4), (3, 6)]


def test_an_order_is_paid_when_placed_and_seen_later():
    shop = {"supply": lane("w", order_delay=2, lead_time=1), "policy": one_order(4)}
    source = {"initial": 10, "supply": lane(), "policy": base_stock(10)}
    result = both(4, a=shop, w=source)
    assert (lumps(result, stock="a"), lumps(result, stock="w")) == ([(0, 4)], [(2, 4)])
    assert result.stocks["a"].mean_on_hand.mean == exactly(1)


def test_an_unseen_order_leaves_an_echelon_as_it_was():
    shop = {"demand": once(3, at=1), "supply": lane("w", order_delay=2), "policy": one_order(4)}
    source = {"initial": 10, "supply": lane(), "policy": base_stock(10, position="echelon")}
    assert lumps(both(4, a=shop, w=source), stock="w") == [(1, 3)]


CALENDARS = st.builds(
    Calendar,
    open=st.lists(st.booleans(), max_size=6).map(lambda days: [*days, True]),
    holidays=st.lists(st.integers(0, 12), max_size=3),
    day=st.sampled_from([1, 1 / 365, 0.1]),
)


@given(CALENDARS, st.integers(0, 200), st.integers(0, 60))
def test_working_time_is_that_of_counting_quarter_days(calendar, start, wait):
    def is_open(quarter):
        day = quarter // 4
        return calendar.open[day % len(calendar.open)] and day not in calendar.holidays

    days, quarter = working_days(calendar), calendar.day / 4
    opened = [each for each in range(start, 2000) if is_open(each)]
    assert open_time(*days, start * quarter) == exactly(quarter * sum(map(is_open, range(start))))
    assert working_later(*days, start * quarter, wait * quarter) == exactly(opened[wait] * quarter)
    same_hour = next(each for each in opened if each % 4 == start % 4)
    assert on_an_open_day(*days, start * quarter) == exactly(same_hour * quarter)


def test_a_lead_time_counts_working_days():
    def arrival(at, week=WEEK, **keys):
        shop = {"supply": lane(pay_on="receipt", **keys), "policy": one_order(1, at=at)}
        return lumps(both(30, week, a=shop))[0][0]

    assert arrival(3, lead_time=2, calendar="week") == 7
    assert arrival(5, lead_time=2, calendar="week") == 9
    assert arrival(3, WEEK | {"holidays": [7]}, lead_time=2, calendar="week") == 8
    assert arrival(13, WEEK | {"holidays": [0], "repeat": 14}, calendar="week") == 15
    assert arrival(4, lead_time=1, order_delay=1, calendar="week") == 8
    assert arrival(4, lead_time=2, dispatch_calendar="week") == 6
    assert arrival(5, lead_time=2, dispatch_calendar="week") == 9


def test_goods_stay_at_their_source_until_the_lane_opens():
    supply = {"from": "w", "calendar": "week", "transport_cost": 1}
    result = both(8, WEEK, a={"supply": supply, "policy": cycle(1, 1, start=5)}, w={"initial": 3})
    assert lumps(result, "transport") == [(7, 1)]
    assert result.stocks["w"].mean_on_hand.mean == exactly(3 * 7 / 8)


def test_reviews_move_to_open_days():
    def days(policy, week=WEEK):
        shop = {"demand": every(1), "supply": lane(), "policy": policy | {"calendar": "week"}}
        return lumps(both(15, week, a=shop))

    assert [day for day, _ in days(cycle(1, 1))] == [0, 1, 2, 3, 4, 7, 8, 9, 10, 11, 14]
    assert days(cycle(7, 1), WEEK | {"holidays": [7]}) == [(0, 1), (8, 1), (14, 1)]
    assert days(min_max(-6, 0)) == [(7, 7), (14, 7)]
    listed = {"supply": lane(), "policy": schedule([5, 6], quantities=[1, 2], calendar="week")}
    assert lumps(run(9, shared={"calendar": {"week": WEEK}}, a=listed)) == [(7, 1), (7, 2)]


def test_demand_stops_on_closed_days():
    def sold(demand, horizon=9):
        return both(
            horizon, WEEK, a={"initial": 99, "demand": demand | {"calendar": "week", "price": 1}}
        )

    history = {"kind": "history", "values": [1, 2, 3, 4, 5, 6, 7]}
    assert lumps(sold(history), "revenue")[-3:] == [(4, -5), (7, -6), (8, -7)]
    assert value(sold(history | {"spread": True}, 7.5), "revenue") == exactly(15 + 3)
    assert value(sold(every(2, 4, spread=True, season=[1, 2]), 8.5), "revenue") == exactly(16 + 2)
    assert sold(steady(2), 7).stocks["a"].mean_on_hand.mean == exactly(99 - (5 * 5 + 10 * 2) / 7)
    assert {time % 7 // 1 for time, _ in lumps(sold(poisson(5), 15), "revenue")} == {0, 1, 2, 3, 4}


@pytest.mark.parametrize("kind", [flowing, poisson])
def test_a_law_of_the_clock_stops_on_closed_days_too(kind):
    demand = kind("20 * t", calendar="week")
    scenario = system(8, shared={"calendar": {"week": WEEK}}, a={"demand": demand})
    found = simulate(scenario, confidence=0.999).stocks["a"].demand_rate
    assert found.mean == pytest.approx((250 + 150) / 8, abs=found.half_width + 1e-9)


def test_the_long_run_of_a_calendar_is_a_whole_round():
    week = WEEK | {"holidays": [2], "repeat": 21}
    shop = {"demand": steady(2, calendar="week"), "supply": lane(), "policy": reorder(0, 2)}
    result = simulate(system("long-run", shared={"calendar": {"week": week}}, a=shop))
    assert result.long_run.period == exactly(21)
    assert result.average_cost.mean == exactly(2 * 14 / 21)


FULL = {"capacity": 6, "holding_cost": 1, "supply": {"transit_holding_cost": 0.5}}


def test_what_does_not_fit_waits_at_the_door():
    shop = FULL | {"demand": steady(2), "policy": one_order(10)}
    result = both(5, a=shop)
    assert value(result, "holding") == exactly(6 * 2 + 6 * 3 / 2)
    assert value(result, "transit_holding") == exactly(0.5 * 4 * 2 / 2)
    assert result.stocks["a"].mean_at_door.mean == exactly(4 / 5)
    assert "0.8 units wait at the door" in result.warnings[0]
    seen = look(1, a=shop)["a"]
    assert (seen.on_hand, seen.on_order, seen.position) == (6, 2, 8)


@pytest.mark.parametrize(("shortage", "sold"), [("lost", 6), ("backorder", 8)])
def test_a_customer_finds_only_what_is_inside(shortage, sold):
    result = both(2, a=FULL | {"initial": 10, "demand": once(8, at=1, shortage=shortage, price=1)})
    assert result.stocks["a"].fill_rate.mean == exactly(6 / 8)
    assert lumps(result, "revenue") == [(1, -sold)]
    assert result.stocks["a"].mean_on_hand.mean == exactly((6 + 10 - sold) / 2)


def test_a_curved_stock_and_a_second_store_have_doors_too():
    decaying = FULL | {"initial": 12, "deterioration": {"kind": "exponential", "rate": 1}}
    assert value(run(40, a=decaying), "holding") == pytest.approx(6 * math.log(2) + 6, rel=1e-8)
    shop = {"capacity": 3, "overflow_to": "b", "demand": steady(2), "policy": one_order(13)}
    assert run(5, a=shop, b=FULL | {"supply": None}).stocks["b"].mean_at_door.mean == exactly(0.8)


def test_customers_give_up_in_turn():
    demand = every(1, 2, patience=2.5, lost_sale_cost=1)
    result = both(5, a={"demand": demand, "policy": one_order(3, at=3)})
    # The first two leave at 2.5. The delivery serves the next two and one of the two after them.
    assert lumps(result, "lost_sale") == [(2.5, 2), (4.5, 1)]
    assert result.stocks["a"].fill_rate.mean == 0


def test_a_customer_who_gives_up_is_not_ordered_for():
    shop = {"initial": -4, "demand": once(1, patience=1), "supply": lane()}
    assert lumps(both(3, a=shop | {"policy": base_stock(2, review_period=5, start=2)})) == [(2, 2)]


def test_a_flow_waits_only_so_long():
    shop = {"demand": steady(3, patience=2), "production": {"rate": 1}, "policy": one_order(99)}
    found = both(10, a=shop).stocks["a"]
    # The queue grows by 2 until its head, at time 3, has waited for 2. It then holds 6.
    assert found.mean_backorders.mean == exactly((6 * 3 / 2 + 6 * 7) / 10)
    assert found.lost_rate.mean == exactly(2 * 7 / 10)


def test_impatient_customers_of_one_machine_are_lost_as_queueing_theory_says():
    """M/M/1 in which a customer leaves a fixed time after arriving, even while being served."""
    rate, patience = 0.8, 1.5
    # The machine works on, but what it makes with nobody waiting expires at once.
    shop = {
        "demand": poisson(rate, patience=patience),
        "production": {"processing_time": {"dist": "exponential", "mean": 1}},
        "policy": cycle(0.5, 1),
        "deterioration": {"kind": "shelf-life", "life": 1e-6},
    }
    result = simulate(system(10_000, a=shop), engine="compiled", confidence=0.999)
    tail = math.exp((rate - 1) * patience)
    assert_covers(result.stocks["a"].lost_rate, rate * (1 - rate) * tail / (1 - rate * tail), 0.05)


def test_a_run_takes_its_inputs_at_once_and_pauses_in_a_breakdown():
    made = {"inputs": [{"from": "b"}], "processing_time": 2, "unit_cost": 1}
    made["breakdowns"] = {"uptime": 2, "downtime": 3}
    source = {"initial": 1, "policy": one_order(3, at=1)}
    result = both(7, a={"production": made, "policy": one_order(4)}, b=source)
    assert lumps(result, "production") == [(6, 4)]
    found = result.stocks
    assert (found["a"].utilisation.mean, found["a"].starved_fraction.mean) == exactly(
        (2 / 7, 1 / 7)
    )
    assert found["b"].mean_on_hand.mean == exactly(1 / 7)


def test_processing_on_a_shared_machine_and_beside_curves():
    made = {
        "production": {"processing_time": 2, "unit_cost": 1, "machine": "m"},
        "policy": one_order(1),
    }
    result = run(5, shared={"machine": {"m": {}}}, a=made, b=made | {"holding_cost": "age"})
    assert lumps(result, "production") == [(2, 1), (4, 1)]
    assert result.stocks["b"].utilisation.mean == exactly(2 / 5)


LIFE = {"kind": "shelf-life", "life": 1}
WHOLE = {"kind": "exponential", "rate": 1, "units": "whole"}
SLOW = {"production": {"rate": 1}}
FROM_B = {"inputs": [{"from": "b"}]}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"a": {"policy": cycle(1, 1, minimum=5, multiple=4, maximum=7)}}, "maximum: 7 is below"),
        ({"a": {"demand": steady(1, calendar="week")}}, r"demand.calendar: .* add \[calendar.week"),
        ({"a": {}, "shared": {"calendar": {"week": WEEK}}}, "calendar.week: nothing uses it"),
        ({"a": {"supply": {"calendar": "w"}}, "shared": {"calendar": {"w": {}}}}, "w.day: missing"),
        ({"a": {}, "shared": {"calendar": {"w": {"open": [0]}}}}, "open: no day is open"),
        ({"a": {}, "shared": {"calendar": {"w": {"holidays": [7], "repeat": 7}}}}, "use 0 to 6"),
        ({"a": {"demand": steady(1, shortage="lost", patience=1)}}, "patience: nobody waits"),
        ({"a": {"demand": flowing("t", patience=1)}}, "patience: it cannot be combined with"),
        ({"a": {"demand": poisson(1, backorder_by="customer")}}, "backorder_by: it needs"),
        ({"a": {"demand": every(1, season_scales="mean")}}, "season_scales: .* needs a size"),
        ({"a": {"supply": {"when_closed": "skip"}}}, "sourcing: when_closed"),
        ({"a": {"service_cycle": "review"}}, "service_cycle: .* needs a policy"),
        ({"a": {"capacity": 3, "deterioration": LIFE | {"issue": "newest"}}}, "capacity: alone"),
        ({"a": {"production": {"rate": 1, "processing_time": 1}}}, "takes the place of rate"),
        ({"a": {"production": FROM_B | {"processing_time": 1}}, "b": SLOW}, "'b' come as a flow"),
        (
            {"a": {"production": FROM_B | {"inputs_due": "order"}}, "b": {"holding_cost": "t"}},
            "inputs_due: it cannot be combined with stock.b.holding_cost",
        ),
        ({"a": SLOW | {"deterioration": WHOLE}}, "units: .* stock.a.production.rate; a run may"),
        ({"a": {"deterioration": WHOLE | {"kind": "hazard", "rate": "t"}}}, "units: it needs"),
        (
            {
                "a": {"supply": {"from": "b"}, "deterioration": LIFE | {"age_from": "source"}},
                "b": SLOW,
            },
            "age_from: it cannot be combined with stock.b.production.rate",
        ),
        (
            {"a": {"demand": steady(1), "supply": {"order_delay": 1}, "policy": covering(1)}},
            "order_delay: it cannot be combined with policy.cover",
        ),
    ],
)
def test_what_cannot_work_is_refused_by_name(tables, words):
    with pytest.raises(ValidationError, match=words):
        system(1, **tables)
