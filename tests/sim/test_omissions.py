"""A key, a word or a kind that an engine does not know is never ignored."""

from typing import Literal, get_args, get_origin

import pytest

from sim import Result, Scenario, ScenarioError, Simulation, Stock, simulate
from sim.compiled import blueprint, layout
from sim.compiled.coverage import ANY_TEXT, DECLINES, RUNS, declined_as, keys_run, uncovered
from sim.mechanics.network import Network
from sim.money.accounts import Chart
from sim.randomness.arrivals import arrival_times, arrival_values
from sim.randomness.streams import Streams
from sim.scenario.demand import ConstantDemand, Demand
from sim.scenario.policies import BaseStock, ReviewedPolicy
from sim.scenario.table import ScenarioTable
from tests.sim.building import poisson, reorder, system

SHOP = system(2, a={"demand": poisson(50), "supply": {}, "policy": reorder(0, 5)})


def parts_of(annotation):
    yield annotation
    if get_origin(annotation) not in (Literal, dict):
        for part in get_args(annotation):
            yield from parts_of(part)
    elif get_origin(annotation) is dict:
        yield from parts_of(get_args(annotation)[1])


def tables_under(table):
    inner = (part for field in table.model_fields.values() for part in parts_of(field.annotation))
    kinds = (e for e in inner if get_origin(e) is None and isinstance(e, type))
    return {table}.union(*(tables_under(e) for e in kinds if issubclass(e, ScenarioTable)))


def unhandled(table):
    """The keys and words of a table that the kernel neither runs nor says that it declines."""
    if (table,) in DECLINES:
        return []
    run, missing = keys_run(table) or {}, []
    for key, field in table.model_fields.items():
        parts = list(parts_of(field.annotation))
        words = [w for part in parts if get_origin(part) is Literal for w in get_args(part)]
        words = [w for w in words if isinstance(w, str)] + [ANY_TEXT] * (str in parts)
        if key in run:
            unknown = (w for w in words if w not in run[key] and not declined_as(table, key, w))
            missing += [f"{key}={word}" for word in unknown]
        elif not declined_as(table, key):
            missing.append(key)
    return missing


def test_every_key_is_run_by_the_kernel_or_declined():
    tables = tables_under(Scenario)
    assert {table.__name__: unhandled(table) for table in tables if unhandled(table)} == {}
    assert tables == RUNS.keys() | {entry[0] for entry in DECLINES if len(entry) == 1}
    for table in RUNS:
        assert keys_run(table).keys() <= table.model_fields.keys()


class Later(Stock):
    """A stock as a later version might have it."""

    colour: float | None = None
    allocation: Literal["fcfs", "lottery"] = "fcfs"
    holding_cost: float | str = 0.0


class Hunch(ReviewedPolicy):
    kind: Literal["hunch"] = "hunch"
    cycle_stock = property(lambda self: 1.0)


class Waves(Demand):
    kind: Literal["waves"] = "waves"
    bare_rate = is_random = property(lambda self: 1.0)

    def cv_over(self, length):
        return 0.0


def with_stock(stock):
    return SHOP.model_copy(update={"stock": {"a": stock}})


def test_that_check_can_fail():
    assert unhandled(Later) == ["holding_cost=*", "allocation=lottery", "colour"]
    assert "kind" in unhandled(Hunch)


@pytest.mark.parametrize(
    ("stock", "key"),
    [
        (Later(colour=5), "colour"),
        (Later(allocation="lottery"), "allocation"),
        (Later(holding_cost="2 * age"), "holding_cost"),
        (Stock().model_copy(update={"policy": Hunch()}), "policy"),
        (Stock().model_copy(update={"demand": Waves()}), "demand"),
    ],
)
def test_the_kernel_declines_what_is_not_on_its_list(stock, key):
    with pytest.raises(ScenarioError, match=f"^stock.a.{key}: .* beyond the compiled engine"):
        simulate(with_stock(stock), engine="compiled")


def test_a_new_key_at_its_default_and_a_plain_subclass_still_run_compiled():
    class Mine(BaseStock):
        pass

    stock = Later(policy=Mine(order_up_to=3), deterioration={"kind": "exponential", "rate": 0})
    assert uncovered(with_stock(stock)) is None
    assert isinstance(simulate(with_stock(stock), engine="compiled"), Result)


def test_an_unknown_policy_is_not_taken_for_order_up_to():
    scenario = with_stock(Stock().model_copy(update={"policy": Hunch()}))
    with pytest.raises(AssertionError, match="Hunch"):
        Simulation(scenario).run()
    with pytest.raises(AssertionError, match="Hunch"):
        blueprint.Blueprint(Chart(Network(scenario)))


@pytest.mark.parametrize("series", [arrival_times, arrival_values])
def test_an_unknown_demand_is_not_taken_for_another(series):
    assert series("a", ConstantDemand(rate=2, start=2), Streams(0, 0))(1) == [2]
    with pytest.raises(AssertionError, match="Waves"):
        series("a", Waves(), Streams(0, 0))


def test_a_kind_must_say_what_it_does():
    class Vague(ReviewedPolicy):
        pass

    with pytest.raises(TypeError, match="cycle_stock"):
        Vague()


def test_a_misspelt_field_of_the_kernel_is_an_error():
    with pytest.raises(KeyError, match="intervall"):
        blueprint._array(layout.BUYER, [{"start": 1.0}, {"intervall": 2.0}])


def test_machines_have_numbers_of_their_own():
    made = {"production": {"rate": 9, "inputs": [{"from": "b"}]}}
    network = Network(system(1, a={}, b={}, c=made, d={}, e=made))
    world = blueprint.Blueprint(Chart(network)).world
    assert [network.names[each] for each in world.machines["product"]] == ["c", "e"]
    assert dict(zip(network.names, world.stocks["machine"], strict=True)) == {
        **dict.fromkeys("abd", layout.NONE),
        "c": 0,
        "e": 1,
    }
