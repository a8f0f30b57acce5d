"""What must hold on any network."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim import Scenario, Simulation
from tests.sim.networks import rescaled, scenarios

MOST_EVENTS = 200_000


def started(scenario, **options):
    """A simulation that fails, where it would otherwise creep on for ever."""
    simulation = Simulation(scenario, **options)
    step, budget = simulation.env.step, iter(range(MOST_EVENTS))

    def counted():
        assert next(budget, None) is not None, f"stuck near time {simulation.now}"
        step()

    simulation.env.step = counted
    return simulation


def finished(scenario, **options):
    simulation = started(scenario, **options)
    simulation.run()
    return simulation.result()


def figures(result):
    (tally,) = result._tallies
    return np.concatenate([tally.total, tally.plain, tally.present, tally.net, tally.in_transit])


def check_books(scenario):
    simulation = started(scenario, trace=True)
    network = simulation._network
    # No level is known better than the output of one tick of the clock, at each of many crossings.
    rates = [table.production.rate for table in network.stocks if table.production]
    blur = 1e-7 + 20 * np.spacing(scenario.end) * max([0, *filter(np.isfinite, rates)])
    for time in np.linspace(0.013, scenario.end, 12):
        simulation.run(time)
        views = [simulation.stocks[name] for name in network.names]
        own = [view.on_hand + view.on_order - view.backorders for view in views]
        for number, (table, view) in enumerate(zip(network.stocks, views, strict=True)):
            assert min(view.on_hand, view.on_order, view.backorders) >= -1e-7
            if not table.demand:
                assert simulation._chain.stocks[number].net_at(time) >= -1e-7
            if table.policy:
                weights = [watchers.get(number, 0.0) for watchers in network.watchers]
                tracked = simulation._chain.buyers[number].position.at(time)
                assert tracked == pytest.approx(np.dot(weights, own), abs=blur)
    result = simulation.result()
    for stock in result.stocks.values():
        for share in (stock.fill_rate, stock.cycle_service_level, stock.utilisation):
            assert not share.mean > 1 + 1e-9
        assert min(stock.mean_on_hand.mean, stock.mean_backorders.mean) >= -1e-9
        if not scenario.time.warmup:
            assert not stock.fill_rate.mean < -1e-7
    traced = result.trace.cumulative_npv(np.array([scenario.end]))[0]
    assert traced == pytest.approx(result.npv.mean, rel=1e-9, abs=1e-8)
    return result


def check_looking(scenario, stops):
    simulation = started(scenario)
    for time in sorted(stops):
        simulation.run(time)
        if time > scenario.time.warmup:
            simulation.result()
    simulation.run()
    np.testing.assert_array_equal(figures(simulation.result()), figures(finished(scenario)))


def check_units(scenario, time, quantity):
    plain, scaled = finished(scenario), finished(rescaled(scenario, time, quantity))
    close = {"rel": 1e-9, "abs": 1e-9, "nan_ok": True}
    assert scaled.npv.mean == pytest.approx(plain.npv.mean, **close)
    assert scaled.average_cost.mean * time == pytest.approx(plain.average_cost.mean, **close)
    for name, stock in plain.stocks.items():
        other = scaled.stocks[name]
        assert other.mean_on_hand.mean / quantity == pytest.approx(stock.mean_on_hand.mean, **close)
        assert other.fill_rate.mean == pytest.approx(stock.fill_rate.mean, **close)


@given(scenarios())
def test_the_books_balance(scenario):
    check_books(scenario)


@given(scenarios(), st.lists(st.sampled_from([0.0, 0.3, 1.0, 2.1, 3.0, 3.14, 5.0]), max_size=4))
def test_stopping_to_look_changes_nothing(scenario, stops):
    check_looking(scenario, stops)


@given(scenarios(scalable=True), st.sampled_from([-20, 0, 9]), st.sampled_from([20, 0, -30]))
def test_other_units_give_the_same_answer(scenario, time, quantity):
    check_units(scenario, 2.0**time, 2.0**quantity)


@given(scenarios())
def test_the_order_of_the_file_changes_nothing(scenario):
    backwards = Scenario(**{**vars(scenario), "stock": dict(reversed(scenario.stock.items()))})
    np.testing.assert_array_equal(figures(finished(backwards)), figures(finished(scenario)))
