"""The actors are SimPy processes, and SimPy's private fields are as the clock takes them to be."""

import ast
import gc
from pathlib import Path

import pytest
import simpy

from sim import Simulation, reference, simulate
from sim.mechanics.network import Network
from sim.reference import clock as clock_module
from sim.reference.clock import Alarm, Clock, Either
from tests.sim.building import cycle, lane, one_order, poisson, reorder, run, system

CHANGED = "SimPy has changed a private field that sim/reference/clock.py uses"
PRIVATE = {"_active_proc", "_eid", "_generator", "_now", "_ok", "_queue", "_resume", "_value"}


def test_simpy_keeps_its_events_in_a_heap_of_time_priority_and_number():
    env = simpy.Environment(5)
    late, early = env.timeout(2, "late"), env.timeout(1, "early")
    assert env._queue == [(6, 1, 1, early), (7, 1, 0, late)], CHANGED
    assert next(env._eid) == 2, CHANGED
    assert (early._ok, early._value) == (True, "early"), CHANGED
    env._now = 5.5
    assert env.now == 5.5, CHANGED
    env._queue.pop(0)
    env.step()
    assert (env.now, late.processed, early.processed) == (7, True, False), CHANGED


def test_simpy_resumes_a_process_by_its_private_method():
    def story():
        heard.append(env.active_process)
        heard.append((yield wait))

    env, heard = simpy.Environment(), []
    wait, generator = env.event(), story()
    process = env.process(generator)
    assert vars(process).keys() == {"env", "callbacks", "_generator", "_target"}, CHANGED
    assert process._generator is generator, CHANGED
    process._resume(env.timeout(0))
    assert (process.target, wait.callbacks) == (wait, [process._resume]), CHANGED
    process._resume(env.timeout(0, "go on"))
    assert heard == [process, "go on"], CHANGED
    assert env._queue[-1][3] is process, CHANGED  # Its end went through `schedule`.
    env._active_proc = process
    assert env.active_process is process, CHANGED


def fields_used(path):
    """SimPy's private fields that a file uses, on other objects or by extending SimPy's classes."""
    tree = ast.parse(path.read_text())
    bases = [base for node in ast.walk(tree) for base in getattr(node, "bases", ())]
    ours = {"Alarm", "Clock", "Either", "Environment", "Event", "Process", "Timeout"}
    extends = any(ast.unparse(base).rpartition(".")[2] in ours for base in bases)
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr in PRIVATE
        and (extends or ast.unparse(node.value) != "self")
    }


def test_only_the_clock_uses_those_fields():
    paths = Path(reference.__file__).parents[1].rglob("*.py")
    used = {path: fields_used(path) for path in paths}
    assert {path: fields for path, fields in used.items() if fields} == {
        Path(clock_module.__file__): PRIVATE
    }


def test_each_actor_is_a_process_that_waits():
    made = {"rate": 4, "setup_time": 1, "inputs": [{"from": "fruit"}]}
    scenario = system(
        9,
        fruit={"supply": lane(lead_time=2, order_delay=0.5), "policy": cycle(1, 5)},
        pulp={"production": {"processing_time": 9}, "policy": one_order(5)},
        jam={"production": made, "policy": one_order(40)},
        shop={
            "demand": poisson(1),
            "supply": lane("jam"),
            "policy": reorder(1, 3),
            "deterioration": {"kind": "shelf-life", "life": 2},
        },
    )
    simulation = Simulation(scenario)
    simulation.run(3.2)
    processes = [each for each in gc.get_objects() if isinstance(each, simpy.Process)]
    stories = set()
    for process in processes:
        if process.env is simulation.env and process.is_alive:
            inner = process._generator.gi_yieldfrom
            stories.add((process._generator.__qualname__, getattr(inner, "__name__", None)))
    assert stories >= {
        ("Lane.supply", None),
        ("Lane.supply", "carry"),
        ("Machine.work", "_produce"),
        ("Machine.work", "_process"),
        ("Retailer.serve_customers", None),
        ("Buyer.review_continuously", None),
        ("Buyer.review_periodically", None),
        ("Warehouse.dispatch", None),
        ("decay", None),
    }


@pytest.fixture
def clock():
    return Clock(Network(system(9, shop={})))


def test_an_alarm_rings_at_the_earliest_time_and_can_be_set_again(clock):
    def sleeper():
        while True:
            yield alarm
            woken.append(clock.now)

    alarm, woken = Alarm(clock, 0), []
    clock.start(sleeper())
    for time in (5, 3, 4):
        alarm.set(time)
    clock.run(until=6)
    alarm.set(7)
    clock.run()
    assert woken == [3, 7]


def test_either_alarm_wakes_an_actor_once(clock):
    def sleeper():
        woken.append((yield Either(one, other)))
        yield clock.at(8, 0)
        woken.append(clock.now)

    one, other, woken = Alarm(clock, 0), Alarm(clock, 0), []
    clock.start(sleeper())
    one.set(2)
    other.set(1)
    clock.run()
    assert woken == [other, 8]


def test_an_actor_that_fails_stops_the_run_before_any_other_event(clock):
    def failing():
        yield clock.at(1, -2)
        raise KeyError("mine")

    def bystander():
        yield clock.at(1, -1)
        pytest.fail("the run went on")

    clock.start(failing())
    clock.start(bystander())
    with pytest.raises(KeyError, match="mine"):
        clock.run()


def test_a_user_s_process_stays_the_active_one_when_it_orders():
    def manager(simulation):
        me = simulation.env.active_process
        simulation.stocks["shop"].order(5)
        active.append(simulation.env.active_process is me is not None)
        yield simulation.env.timeout(1)

    active = []
    run(3, processes=[manager], shop={"supply": lane(lead_time=1)})
    assert set(active) == {True}


def test_a_rule_s_own_error_reaches_its_author_as_it_was():
    class MineError(Exception):
        def __init__(self, *, code):
            self.code = code

    def rule(stock):
        raise MineError(code=7)

    policy = {"kind": "custom", "rule": rule, "review_period": 1}
    with pytest.raises(MineError) as caught:
        simulate(system(2, shop={"policy": policy}))
    assert caught.value.code == 7
