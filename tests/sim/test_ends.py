"""The worth of a change in stock and backlog, and the warnings about a run's ends and times."""

import math

import numpy as np
import pytest
from hypothesis import given

import lotsim
import sim
from sim import simulate
from sim.results import Basis
from sim.results.ends import change_in_worth, ends_where_it_began, fewest_cycles
from tests.sim.building import (
    base_stock,
    cycle,
    every,
    exactly,
    one_order,
    poisson,
    reorder,
    steady,
    system,
)
from tests.sim.networks import scenarios

SUPPLY = {"unit_cost": 3, "order_cost": 20}


def worth(scenario, basis=Basis.PRESENT_VALUE, **options):
    return change_in_worth(simulate(scenario), basis, **options)[0]


def test_closing_stock_is_worth_what_it_cost():
    # Lots of 10 at 0, 1 and 2, of which 25 are sold.
    shop = system(2.5, a={"demand": steady(10), "supply": SUPPLY, "policy": reorder(0, 10)})
    assert worth(shop) == exactly(5 * 3)
    assert worth(shop, Basis.AVERAGE, fixed_costs=True) == exactly(5 * (3 + 2) / 2.5)
    assert worth(shop, closing=False) == 0
    assert (ends_where_it_began(result := simulate(shop)), fewest_cycles(result)) == (False, 2)


def test_what_the_warm_up_bought_is_charged_and_the_closing_stock_discounted():
    stock = {"demand": steady(10), "supply": SUPPLY, "policy": one_order(100)}
    shop = system(5, warmup=1, money={"discount_rate": 0.1}, a=stock)
    assert worth(shop) == exactly(3 * (50 * math.exp(-0.4) - 90))
    assert worth(shop, closing=False) == exactly(-3 * 90)


def test_free_opening_stock_is_charged_as_it_is_used():
    assert worth(system(4, a={"initial": 50, "demand": steady(10), "supply": SUPPLY})) == -120


def test_a_backlog_is_worth_its_margin_unless_it_will_never_be_served():
    def closing(price, policy):
        return worth(
            system(20.5, a={"demand": steady(10, price=price), "supply": SUPPLY, "policy": policy})
        )

    assert closing(8, reorder(-10, 10)) == exactly(5 * (8 - 3))
    assert closing(0, reorder(-10, 10)) == exactly(-5 * 3)
    assert closing(8, reorder(-1000, 10)) == closing(8, cycle(1, 2)) == 0


def test_a_unit_carries_its_cost_through_lanes_and_machines():
    made = {"unit_cost": 1, "good_fraction": 0.5, "inputs": [{"from": "ore", "yield": 2}]}
    chain = system(
        1,
        ore={"supply": {"unit_cost": 4}, "policy": one_order(10)},
        metal={"production": made, "policy": one_order(12)},
        shop={
            "supply": {"from": "metal", "lead_time": 5, "transport_unit_cost": 2},
            "policy": one_order(1),
        },
    )
    # Nothing is sold, so the stock is worth all that was paid: 40 + 12 + 2.
    assert worth(chain) == exactly(54) == -simulate(chain).npv.mean


def test_whole_cycles_end_where_they_began():
    shop = {"demand": steady(10), "supply": SUPPLY | {"lead_time": 0.3}, "policy": reorder(1, 10)}
    assert ends_where_it_began(simulate(system(5.1, warmup=2.1, a=shop)))
    assert not ends_where_it_began(simulate(system(5.2, warmup=2.1, a=shop)))


@given(scenarios())
def test_both_engines_time_a_backlog_alike(scenario):
    ours, theirs = (
        simulate(scenario, replications=1, engine=e)._tallies[0] for e in ("simpy", "compiled")
    )
    assert ours.short_since == pytest.approx(theirs.short_since)
    assert ours.longest_backlog == pytest.approx(theirs.longest_backlog)


@pytest.mark.parametrize(
    "amount",
    [
        sim.Poisson(mean=3),
        sim.Exponential(mean=3),
        sim.Normal(mean=1, sd=2),
        sim.Gamma(mean=3, sd=2),
        sim.Lognormal(mean=3, sd=1),
        sim.Beta(mean=0.3, sd=0.2),
        sim.Uniform(low=1, high=4),
        sim.Triangular(low=1, mode=2, high=7),
        sim.Discrete(values=(1, 5), weights=(3, 1)),
    ],
    ids=lambda each: each.dist,
)
def test_a_variance_is_that_of_the_draws(amount):
    draws = amount.draw(np.random.default_rng(0), 400_000)
    assert amount.variance == pytest.approx(draws.var(), rel=0.02)


def test_run_warns_when_the_ends_outweigh_its_interval_and_keeps_its_figures():
    def run(horizon, **demand):
        shop = {"demand": demand or steady(10), "supply": SUPPLY, "policy": reorder(0, 10)}
        return lotsim.run(system(horizon, a=shop))

    assert run(2.5).average_cost.mean == exactly(3 * 50 / 2.5)
    assert "look worse by about 10 per year" in run(2.5).to_dict()["warnings"][0]
    assert run(3).warnings == run(3000, **poisson(10)).warnings == []


OUTAGES = {"disruptions": {"uptime": 5, "downtime": 3}}
DAILY = {"initial": 4, "demand": every(1, 2), "policy": base_stock(4, review_period=1)}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    "stocks",
    [
        {"s": DAILY | {"supply": OUTAGES}},
        {"s": DAILY | {"supply": {"disruptions": {"uptime": 78, "downtime": 12}}}},
        {"s": DAILY | {"supply": {"from": "w"}}, "w": {"policy": cycle(22, 44, start=22)}, "x": {}},
        {"s": DAILY | {"demand": every(1, 2, season=[0] * 7 + [8]), "policy": cycle(1, 2)}},
    ],
    ids=["outages", "first outage", "large lots upstream", "season"],
)
def test_a_backlog_that_clears_is_not_unstable(stocks, engine):
    result = simulate(system(88, warmup=8, **stocks), engine=engine)
    assert result.stocks["s"].mean_backorders.mean > 0 or "season" in str(stocks)
    assert (result.is_stable, result.warnings) == (True, [])


def test_one_that_grows_between_outages_still_is():
    starved = DAILY | {"supply": OUTAGES, "policy": cycle(1, 1.5)}
    assert "backlog keeps growing" in simulate(system(88, warmup=8, s=starved)).warnings[0]


def weekly(lead_time, period=0.0192, review=None):
    shop = {
        "initial": 34,
        "demand": every(period, {"dist": "poisson", "mean": 10}),
        "supply": {"lead_time": lead_time},
        "policy": base_stock(34, review_period=review or period),
    }
    return simulate(system(40, warmup=5, a=shop), replications=4)


def test_a_rounded_lead_time_is_warned_of_and_the_fix_that_it_names_works():
    rounded, meant = weekly(0.0385), weekly(0.0384)
    assert rounded.stocks["a"].fill_rate.mean == pytest.approx(0.42, abs=0.02)
    assert meant.stocks["a"].fill_rate.mean == pytest.approx(0.9228, abs=0.01)
    (warning,) = rounded.warnings
    assert warning.startswith("stock.a.supply.lead_time: 0.0385 is 2.005")
    assert "write 0.0384," in warning
    assert meant.warnings == weekly(2 / 52, 1 / 52).warnings == weekly(0.045).warnings == []


def test_so_is_a_review_that_drifts_against_demand():
    (warning,) = weekly(0, 1 / 52, review=0.0192).warnings
    assert warning.startswith("stock.a.policy: 0.0192 is 0.998")
