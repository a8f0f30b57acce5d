"""Choosing an engine, and running a batch of replications on it."""

import multiprocessing
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

from sim.compiled.cache import Waits, is_cached, is_jit_disabled
from sim.compiled.coverage import uncovered
from sim.compiled.loader import has_failed, is_loaded, load
from sim.errors import ScenarioError
from sim.mechanics.network import Network
from sim.mechanics.tally import Tally
from sim.money.accounts import Chart
from sim.progress import Progress, part_of
from sim.randomness.streams import Streams
from sim.reference.simulation import replicate
from sim.scenario.scenario import Scenario

SPEED_UP = 40
"""About how many times faster the compiled engine is."""

# Seconds of SimPy work that repay using the kernel: in memory, on disk, or yet to be compiled.
_LOADED, _CACHED, _UNCOMPILED = 0.02, 1.2, 15.0
_waits = Waits(_CACHED)


class Engine(StrEnum):
    """The values of `--engine`. A result never names `AUTO`, but the engine that ran."""

    AUTO = "auto"
    SIMPY = "simpy"
    COMPILED = "compiled"


def fastest_engine(scenario: Scenario) -> Engine:
    """By the scenario alone, so that work sized from it is the same on any machine."""
    return Engine.SIMPY if uncovered(scenario) else Engine.COMPILED


def choose(asked: Engine, scenario: Scenario, simpy_seconds: float, trace: bool = False) -> Engine:
    """The engine for a job that would take SimPy so long; SimPy, once the kernel has failed."""
    feature = uncovered(scenario, trace)
    if asked is Engine.COMPILED and feature:
        raise ScenarioError(
            f"{feature} is beyond the compiled engine; use the engine auto or simpy"
        )
    if has_failed():
        return Engine.SIMPY
    if asked is not Engine.AUTO:
        return asked
    if feature or simpy_seconds < _LOADED or is_jit_disabled():
        return Engine.SIMPY
    if is_loaded():
        return Engine.COMPILED
    if simpy_seconds + _waits.here < _CACHED:
        return Engine.SIMPY
    # Earlier jobs count, or many short ones would stay slow for ever. Workers leave that choice to
    # their parent, so that they do not all compile at once.
    earlier = _waits.in_all() if multiprocessing.parent_process() is None else 0.0
    repays = simpy_seconds + earlier >= _UNCOMPILED or is_cached()
    return Engine.COMPILED if repays else Engine.SIMPY


def note_wait(scenario: Scenario, seconds: float) -> None:
    """`auto` has spent so long on SimPy."""
    if seconds >= _LOADED and not uncovered(scenario) and not has_failed():
        _waits.add(seconds)


def load_kernel() -> None:
    """Load the compiled engine if possible, after which `auto` uses it for short runs too."""
    load()


def prepare(engine: Engine) -> Engine:
    """Compile now if need be, so that workers do not each do so. Returns the engine to plan for."""
    if engine is Engine.COMPILED and not is_loaded() and not is_cached():
        load()
    return Engine.SIMPY if has_failed() else engine


def run_batch(
    engine: Engine, scenario: Scenario, seed: int, numbers: Sequence[int], progress: Progress
) -> list[Tally]:
    """The counts of the replications with these numbers. SimPy stands in for a missing kernel."""
    if scenario.time.stagger:
        return [
            _staggered(engine, scenario, seed, number, part_of(progress, at, len(numbers)))
            for at, number in enumerate(numbers)
        ]
    parts = [(number, part_of(progress, at, len(numbers))) for at, number in enumerate(numbers)]
    if engine is Engine.SIMPY:
        return [replicate(scenario, seed, number, False, report)[0] for number, report in parts]
    if load() is None:
        stand_ins = run_batch(Engine.SIMPY, scenario, seed, numbers, progress)
        return [replace(tally, fell_back=True) for tally in stand_ins]
    from sim.compiled.runner import Runner

    runner = Runner(Chart(Network(scenario)))
    tallies = []
    for number, report in parts:
        tallies.append(runner.replicate(seed, number, report))
        report(1.0)
    return tallies


def _staggered(
    engine: Engine, scenario: Scenario, seed: int, number: int, progress: Progress
) -> Tally:
    """One replication, measured later by a random time and then dated as the others are."""
    time, chance = scenario.time, Streams(seed, number).generator("time.stagger").random()
    later = time.stagger * chance if number else 0.0
    moved = scenario.with_time(
        warmup=time.warmup + later, horizon=scenario.end + later, stagger=0.0
    )
    (tally,) = run_batch(engine, moved, seed, [number], progress)
    return replace(tally, end=scenario.end, short_since=tally.short_since - later)
