"""Users' policies and processes, and the guards around a run."""

import math

import pytest

import lotsim
from sim import ConservationError, ScenarioError, Simulation, simulate
from sim.reference.actors.supplier import Lane
from sim.reference.stocks.stock import Stock
from tests.sim.building import (
    base_stock,
    cycle,
    every,
    exactly,
    lane,
    min_max,
    poisson,
    run,
    steady,
    system,
)


@pytest.mark.parametrize("demand", [poisson(5), steady(5)])
@pytest.mark.parametrize("period", [None, 0.7])
def test_a_custom_rule_can_match_a_built_in_one(demand, period):
    shop = {"holding_cost": 1, "demand": demand, "supply": lane(lead_time=1, order_cost=3)}
    custom = {"kind": "custom", "rule": lambda stock: 9 - stock.position, "reorder_point": 4}
    ours, theirs = (
        run(20, shop=shop | {"policy": policy | {"review_period": period}}).npv.mean
        for policy in (min_max(4, 9), custom)
    )
    assert theirs == exactly(ours)


def test_each_replication_gets_a_fresh_rule():
    class Growing:
        calls = 0

        def __call__(self, stock):
            self.calls += 1
            return self.calls

    policy = {"kind": "custom", "rule": Growing(), "review_period": 1}
    result = simulate(system(3, shop={"supply": lane(), "policy": policy}), replications=2)
    assert result.samples("npv").tolist() == [-6, -6]


@pytest.mark.parametrize("answer", [None, -1, math.nan])
def test_a_rule_must_give_a_quantity(answer):
    with pytest.raises(ScenarioError, match=r"stock\.shop\.policy\.rule"):
        run(1, shop={"policy": {"kind": "custom", "rule": lambda stock: answer}})


def test_a_process_can_order_sell_return_and_pay():
    def manager(simulation):
        shop = simulation.stocks["shop"]
        shop.order(5)
        yield simulation.env.timeout(2)
        shop.demand(3)
        shop.add(1)
        simulation.pay(7, "audit", stock="shop")

    shop = {"supply": lane(lead_time=1), "demand": steady(0, price=4)}
    result = run(4, money={"discount_rate": 0.1}, processes=[manager], shop=shop)
    assert result.npv.mean == exactly(-5 + (12 - 7) * math.exp(-0.2))
    assert result.stocks["shop"].mean_on_hand.mean == exactly((5 + 2 * 3) / 4)


def test_a_process_that_never_lets_time_pass_is_stopped():
    def spin(simulation):
        while True:
            yield simulation.env.timeout(0)

    with pytest.raises(ScenarioError, match="processes: events repeat without end at time 0"):
        run(1, processes=[spin], shop={})


def test_a_period_too_short_for_the_clock_is_stopped(monkeypatch):
    monkeypatch.setenv("LOTSIM_MAX_EVENTS", "inf")  # Or the forecast would refuse it first.
    monkeypatch.setenv("LOTSIM_MAX_TRACE", "inf")
    with pytest.raises(ScenarioError, match=r"stock\.shop: events repeat without end"):
        run(2, shop={"demand": every(1e-30, start=1)})


def test_a_policy_that_would_order_at_every_moment_is_refused():
    with pytest.raises(ValueError, match="review_period"):
        system(1, shop={"demand": steady(1), "policy": base_stock(3)})


@pytest.mark.parametrize(
    ("part", "method"), [(Stock, "receive"), (Stock, "issue"), (Lane, "_book_transit")]
)
def test_the_conservation_check_catches_a_leak(monkeypatch, part, method):
    shop = {"supply": lane("depot", lead_time=1), "policy": cycle(1, 2)}
    scenario = system(2.5, depot={"initial": 9}, shop=shop)
    simulate(scenario)
    sound = getattr(part, method)

    def leaky(self, quantity, *rest):
        sound(self, quantity, *rest)
        if part is Stock:
            self.net -= 1e-4
        else:
            self.in_transit -= 1e-4

    monkeypatch.setattr(part, method, leaky)
    with pytest.raises(ConservationError):
        simulate(scenario)


def test_a_run_cannot_go_back():
    simulation = Simulation(system(5, shop={}))
    simulation.run(3)
    with pytest.raises(ScenarioError, match="until"):
        simulation.run(2)


def by_steps(env, end):
    while env.peek() < end * (1 - 1e-9):
        env.step()
    env.run(until=end)


def until_an_event(env, end):
    assert env.run(until=env.timeout(end * 0.99, "rang")) == "rang"
    env.run(until=end)


@pytest.mark.parametrize(
    "drive",
    [
        lambda env, end: env.run(until=end),
        lambda env, end: env.run(),
        lambda env, end: [env.run(until=end * share / 10) for share in range(1, 11)],
        by_steps,
        until_an_event,
    ],
)
@pytest.mark.parametrize("name", ["eoq", "ties"])
def test_simpy_s_own_ways_to_run_give_the_same_result(drive, name):
    # The third delivery, at 3 × 0.1, must come before the customer at 0.3.
    shop = {
        "demand": {"kind": "periodic", "period": 0.3, "size": 3, "start": 0.3, "shortage_cost": 1},
        "policy": {"kind": "cycle", "period": 0.1, "quantity": 1},
        "initial": -1,
    }
    scenario = lotsim.load("eoq") if name == "eoq" else system(3, shop=shop)
    ours, theirs = Simulation(scenario), Simulation(scenario)
    ours.run()
    drive(theirs.env, scenario.end)
    assert theirs.result().npv.mean == pytest.approx(ours.result().npv.mean, rel=1e-12)
    assert ours.result().npv.mean == pytest.approx(-2000 if name == "eoq" else 0)
