"""The two engines give the same figures, and the right one is chosen."""

import functools
import math
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotsim
from lotsim.inputs.sources import example_names
from sim import CustomPolicy, Scenario, ScenarioError, simulate
from sim.compiled import cache, loader
from sim.compiled.coverage import uncovered
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.replications import engines
from sim.replications.engines import Engine, choose
from tests.sim.building import base_stock, cycle, every, hazard, one_order, poisson, reorder, system
from tests.sim.networks import ruled_scenarios, scenarios
from validation.system import Case
from validation.systems.registry import python_names, system_named

TOLERANCE = 1e-9
# A figure that is the difference of larger ones keeps their rounding, however near zero it is.
ROUNDING = 1e-12
# How a result was reached may differ.
HOW = {"engine": "", "tail_is_summed": None}
SHOP = lotsim.load("shop", overrides={"time.horizon": 2})


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}.{key}")
    else:
        yield path, value


def same(one, other):
    if not (isinstance(one, float) and isinstance(other, float)):
        return one == other
    undefined = math.isnan(one) and math.isnan(other)
    return undefined or math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=ROUNDING)


def differences(one, other):
    ours, theirs = (dict(leaves(result.to_dict() | HOW)) for result in (one, other))
    assert ours.keys() == theirs.keys()
    return {key: (ours[key], theirs[key]) for key in ours if not same(ours[key], theirs[key])}


def check_agreement(scenario, replications=2, seed=0):
    reference, compiled = (
        simulate(scenario, replications=replications, seed=seed, engine=engine, workers=1)
        for engine in ("simpy", "compiled")
    )
    assert (reference.engine, compiled.engine) == ("simpy", "compiled")
    assert differences(reference, compiled) == {}
    return compiled


@st.composite
def endless_scenarios(draw):
    tables = draw(scenarios()).model_dump(exclude_unset=True)
    tables["time"] |= {"horizon": "infinite", "tolerance": draw(st.sampled_from([1e-4, 1e-6]))}
    tables["money"]["discount_rate"] = draw(st.sampled_from([1.0, 1.7]))
    return Scenario(**tables)


@settings(max_examples=2 * settings.default.max_examples)
@given(scenarios(), st.integers(0, 99))
def test_the_engines_agree_on_any_network(scenario, seed):
    check_agreement(scenario, seed=seed)


@settings(max_examples=2 * settings.default.max_examples)
@given(ruled_scenarios(), st.integers(0, 99))
def test_the_engines_agree_with_decay_rules_and_conventions(scenario, seed):
    check_agreement(scenario, seed=seed)


@pytest.mark.parametrize(
    "keys",
    [
        {"deterioration": {"kind": "shelf-life", "life": 0.1, "issue": "newest"}},
        {"deterioration": {"kind": "exponential", "rate": 1, "disposal_cost": 1}},
        {"deterioration": {"kind": "exponential", "rate": 1, "units": "whole"}},
        {"demand.size": {"dist": "gamma", "mean": 1, "sd": 1}, "demand.price": 3},
        {"demand": every(0.001, {"dist": "poisson", "mean": 1}, price=3)},
    ],
)
def test_long_streaks_of_customers_change_nothing(keys):
    times = {"time.horizon": 3, "time.warmup": 0.5}
    changes = {f"stock.shop.{key}": value for key, value in keys.items()}
    check_agreement(lotsim.load("shop", overrides=times | changes))


@given(endless_scenarios())
def test_the_engines_agree_over_an_infinite_horizon(scenario):
    assert check_agreement(scenario).tail_bound is not None


@pytest.mark.parametrize("name", example_names())
def test_the_engines_agree_on_each_example(name):
    scenario = lotsim.load(name)
    if feature := uncovered(scenario):
        pytest.skip(feature)
    check_agreement(scenario)


@pytest.mark.parametrize("name", python_names())
def test_the_engines_agree_on_each_model(name):
    model = system_named(name).model
    parameters, found = model.parameters(**model.example), []
    for form in model.forms:
        case = Case(system_named(name), parameters, form).solved()
        for scenario in (case.scenario(), *(each.scenario for each in case.experiments())):
            if scenario not in found and not uncovered(scenario):
                found.append(scenario)
    assert found
    for scenario in found:
        check_agreement(scenario, replications=1)


def test_the_comparison_sees_a_slip_of_one_part_in_a_hundred_million():
    reference = simulate(SHOP, replications=2, engine="simpy")
    changes = {"time.horizon": 2, "stock.shop.holding_cost": 2 * (1 + 1e-8)}
    slipped = simulate(lotsim.load("shop", overrides=changes), replications=2, engine="compiled")
    assert ".npv.mean" in differences(reference, slipped)


def test_the_comparison_sees_other_draws():
    reference = simulate(SHOP, replications=2, engine="simpy")
    other = simulate(SHOP, replications=2, engine="compiled", seed=1)
    assert {".demands", ".stocks.shop.mean_on_hand.mean"} <= differences(reference, other).keys()


@pytest.fixture
def runner():
    from sim.compiled import runner

    return runner


def record_calls(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or method(*given))
    return calls


def follower(supply):
    return {"demand": poisson(1000), "supply": supply, "policy": base_stock(5), "holding_cost": 1}


CROWDED = {
    "shipments": system(5, a=follower({"lead_time": {"dist": "uniform", "low": 2, "high": 3}})),
    "orders": system(
        5, a=follower({"from": "b"}), b={"supply": {}, "policy": one_order(9000, at=4)}
    ),
    "runs": system(
        5, a={"demand": poisson(1000), "production": {"rate": 100}, "policy": base_stock(5)}
    ),
}


@pytest.mark.parametrize("crowd", CROWDED)
def test_a_queue_that_overflows_is_enlarged(crowd, runner, monkeypatch):
    enlargements = record_calls(monkeypatch, runner.Runner, "_make_room")
    check_agreement(CROWDED[crowd])
    assert len(enlargements) > 1


@given(scenarios() | ruled_scenarios())
def test_tiny_blocks_queues_and_turns_change_nothing(scenario):
    from sim.compiled import runner

    make_room = runner.Runner._make_room

    def start_small(self, size):
        make_room(self, size if len(self._world.events) else 2)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "_LARGEST_BLOCK", 2)
        patch.setattr(runner, "_FIRST_SHELF", 1)
        patch.setattr(runner, "_EVENTS_A_TURN", 3)
        patch.setattr(runner.Runner, "_make_room", start_small)
        check_agreement(scenario)


def test_one_event_may_draw_more_than_a_block(runner, monkeypatch):
    monkeypatch.setattr(runner, "_LARGEST_BLOCK", 256)
    lead_time = {"dist": "exponential", "mean": 1}
    shop = follower({"from": "b", "lead_time": lead_time, "transit_holding_cost": 1})
    check_agreement(system(3, a=shop, b={"supply": {}, "policy": cycle(1, 1000)}))


def test_both_engines_stop_a_loop_with_the_same_message(monkeypatch):
    monkeypatch.setenv("LOTSIM_MAX_EVENTS", "inf")  # Or the forecast would refuse it first.
    looping = system(2, a={"demand": every(1e-18, start=1), "supply": {}, "policy": reorder(0, 5)})
    messages = set()
    for engine in ("simpy", "compiled"):
        with pytest.raises(ScenarioError, match=r"stock\.a.*repeat without end") as caught:
            simulate(looping, engine=engine)
        messages.add(str(caught.value))
    assert len(messages) == 1


def idle(simulation):
    yield simulation.env.timeout(1)


BEYOND = {
    "processes": system(2, processes=(idle,), a={}),
    "stock.a.policy": system(2, a={"supply": {}, "policy": CustomPolicy(rule=lambda view: 0)}),
    "stock.a.deterioration.rate": system(2, a={"deterioration": hazard("age")}),
    "trace": SHOP,
}


@pytest.mark.parametrize("key", BEYOND)
def test_a_feature_beyond_the_compiled_engine_is_named(key):
    scenario, trace = BEYOND[key], key == "trace"
    with pytest.raises(ScenarioError, match=f"^{key}: .* beyond the compiled engine"):
        simulate(scenario, engine="compiled", trace=trace)
    assert choose(Engine.AUTO, scenario, 1e6, trace) is Engine.SIMPY


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run trade-credit --engine compiled", "credit: a credit period"),
        ("validate trade-credit --engine compiled", "credit: a credit period"),
        ("run shop --engine fast", "use auto, simpy, compiled"),
    ],
)
def test_the_command_line_refuses_an_engine_clearly(cli, line, words):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize(
    ("kernel", "least_replications"), [("loaded", 1), ("cached", 30), ("uncompiled", 1000)]
)
def test_auto_takes_the_kernel_once_the_job_repays_it(kernel, least_replications, monkeypatch):
    monkeypatch.setattr(engines, "is_loaded", lambda: kernel == "loaded")
    monkeypatch.setattr(engines, "is_cached", lambda: kernel != "uncompiled")
    monkeypatch.setattr(engines, "_waits", SimpleNamespace(here=0.0, in_all=lambda: 0.0))
    shop = lotsim.load("shop")
    seconds = simpy_seconds(Network(shop))
    assert choose(Engine.AUTO, shop, least_replications * seconds) is Engine.COMPILED
    assert choose(Engine.AUTO, shop, least_replications * seconds / 100) is Engine.SIMPY
    assert choose(Engine.SIMPY, shop, 1e6) is Engine.SIMPY


@pytest.fixture
def first_use(monkeypatch, tmp_path):
    """Nothing is compiled yet. Calling it starts what stands for a new process."""
    monkeypatch.setattr(engines, "is_loaded", lambda: False)
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    return lambda: monkeypatch.setattr(engines, "_waits", cache.Waits(engines._CACHED))


def test_many_short_jobs_lead_to_compiling(first_use):
    chosen = []
    for _ in range(5):
        first_use()
        chosen.append(choose(Engine.AUTO, SHOP, 4.0))
        engines.note_wait(SHOP, 4.0)
    assert chosen == [Engine.SIMPY] * 3 + [Engine.COMPILED] * 2


def test_jobs_that_the_kernel_would_not_shorten_do_not(first_use):
    for _ in range(100):
        first_use()
        engines.note_wait(SHOP, 0.5)
        engines.note_wait(BEYOND["processes"], 10.0)
    assert choose(Engine.AUTO, SHOP, 4.0) is Engine.SIMPY


def test_a_run_notes_its_wait_unless_simpy_was_asked_for(first_use, monkeypatch):
    first_use()
    monkeypatch.setattr(engines, "_LOADED", 0.0)
    simulate(SHOP, replications=1, engine="simpy")
    assert engines._waits.here == 0
    assert simulate(SHOP, replications=1).engine == "simpy"
    assert engines._waits.here > 0


def test_a_kernel_that_is_imported_but_not_compiled_is_not_loaded(monkeypatch):
    monkeypatch.setattr(engines._waits, "here", 0.0)
    monkeypatch.setattr(loader, "load", functools.cache(loader.load.__wrapped__))
    assert choose(Engine.AUTO, SHOP, 0.5) is Engine.SIMPY


def test_the_result_says_which_engine_auto_took(runner):
    runner.load()
    assert lotsim.run("shop").engine == "compiled"
    assert lotsim.run("shop", overrides={"time.horizon": 0.01}, replications=1).engine == "simpy"


@pytest.mark.parametrize("adding", [sum, math.fsum], ids=["this Python", "compensated"])
def test_the_engines_add_flows_alike_to_the_last_digit(adding, monkeypatch):
    """0.1 + 0.2 + 0.3 is 0.6 only if the sum is compensated, as `sum` is from Python 3.12 on."""
    monkeypatch.setattr("sim.reference.stocks.linear.sum", adding, raising=False)
    users = {
        name: {"production": {"rate": rate, "inputs": [{"from": "ore"}]}, "policy": one_order(5)}
        for name, rate in zip("abc", (0.1, 0.2, 0.3), strict=True)
    }
    scenario = system(1, ore={"initial": 1}, **users)
    closing = {simulate(scenario, engine=e)._tallies[0].net[0] for e in ("simpy", "compiled")}
    assert closing == {1 - (0.1 + 0.2 + 0.3)} != {1 - math.fsum([0.1, 0.2, 0.3])}
