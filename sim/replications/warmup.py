"""Choosing a warm-up by MSER-5, the marginal standard error rule, from a pilot of its own."""

from typing import NamedTuple

import numpy as np

from sim.mechanics.network import Network
from sim.mechanics.tally import StockCount, by_stock
from sim.mechanics.workload import simpy_seconds
from sim.reference.simulation import Simulation
from sim.replications.engines import Engine, fastest_engine
from sim.replications.settling import memory_of
from sim.scenario.checks import check
from sim.scenario.cycles import FEWEST_CYCLES, cycle_lengths, dated_lengths
from sim.scenario.distributions import Floats
from sim.scenario.scenario import Scenario
from sim.statistics.stability import follows_position, surplus_matters

# A pilot is 500 slices of time. Only the means of five are used, so it stops at every fifth.
_BATCHES = 100
_PILOTS, _FIRST_PILOT = 5, 1 << 30
_FIRST_SECONDS, _LENGTHENING = 0.3, 4
# The seconds on SimPy that a replication of the long run may take, by the engine that will run it.
_COMPILED_SECONDS, _SIMPY_SECONDS = 0.5, 0.3
_WARMUP_CYCLES, _STAGGER_CYCLES, _BRIEF_CYCLES = 5, 20, 10


class WarmupChoice(NamedTuple):
    """A scenario with a number for its warm-up, and any doubt about that number."""

    scenario: Scenario
    warnings: tuple[str, ...] = ()


def mser(batches: Floats) -> int:
    """How many batch means to drop, at most half, to leave the least squared standard error."""
    errors = np.array([batches[d:].var() / len(batches[d:]) for d in range(len(batches) // 2 + 1)])
    # A series that is level but for rounding needs no warm-up.
    rounding = (1e-9 * np.abs(batches).max()) ** 2
    return int(np.argmax(errors <= errors.min() + rounding))


def longest_cycle(scenario: Scenario) -> float:
    """Of its orders, customers, lead times, outages, seasons and calendars."""
    season = dated_lengths(scenario.laws())[0]
    return max(season / 2, scenario.calendar_cycle, *cycle_lengths(scenario.stock))


def sized_for_the_long_run(scenario: Scenario, brief: bool = False, cycle: float = 0.0) -> Scenario:
    """A random "long-run" with numbers for its times. A pilot may still lengthen the warm-up.

    A `brief` one is for work that makes hundreds of replications, and has no pilot. A `cycle` that
    is known may be longer than the tables suggest.
    """
    if not (scenario.is_long_run and scenario.is_random):
        return scenario
    cycle, first = max(cycle, longest_cycle(scenario)), scenario.last_start
    seconds = _COMPILED_SECONDS if fastest_engine(scenario) is Engine.COMPILED else _SIMPY_SECONDS
    seconds, fewest = (seconds / 8, _BRIEF_CYCLES) if brief else (seconds, FEWEST_CYCLES)
    share = min(seconds / simpy_seconds(Network(scenario)), 1.0)
    cycles = max(round(share * (scenario.end - first) / cycle), fewest)
    warmup = first + min(cycles // 5, _WARMUP_CYCLES) * cycle
    return scenario.with_time(
        warmup=warmup,
        horizon=warmup + cycles * cycle,
        stagger=min(cycles // 5, _STAGGER_CYCLES) * cycle,
        auto_warmup=not brief,
        goes_on=True,
    )


def settle(sized: Scenario, seed: int, engine: Engine) -> WarmupChoice:
    """Times by which a random long run has forgotten its start; or else a warning that it has not.

    It begins from the times of `sized_for_the_long_run`, and keeps them if they are enough.
    """
    time = sized.time
    least = (time.warmup - sized.with_time(warmup=0.0).last_start + time.stagger / 2) / 2
    memory = memory_of(sized, least, seed, engine)
    if memory.warning:
        return WarmupChoice(_with_warmup(sized, time.warmup), (memory.warning,))
    if memory.time > least:
        return WarmupChoice(memory.fit(sized))
    choice = choose_warmup(sized, seed, keep_length=True)
    # Chance alone sometimes makes the rule drop half of a run, so it has a second try.
    return choose_warmup(sized, seed + 1, keep_length=True) if choice.warnings else choice


def choose_warmup(scenario: Scenario, seed: int, keep_length: bool = False) -> WarmupChoice:
    """Replace an automatic warm-up. A long run is piloted only as far as it takes to settle.

    With `keep_length` the horizon moves with the warm-up.
    """
    if not scenario.time.auto_warmup or scenario.is_long_run:
        return WarmupChoice(scenario)
    pilot = _with_warmup(scenario, 0.0)
    length = pilot.end * min(_FIRST_SECONDS / simpy_seconds(Network(pilot)), 1)
    pilots = range(_FIRST_PILOT, _FIRST_PILOT + (_PILOTS if scenario.is_random else 1))
    while True:
        series = np.mean([_batch_means(pilot, seed, number, length) for number in pilots], axis=0)
        dropped = max(map(mser, series))
        if dropped <= _BATCHES // 4 or length >= pilot.end:
            break
        length = min(length * _LENGTHENING, pilot.end)
    warmup = max(length * dropped / _BATCHES, scenario.time.warmup)
    settled = _with_warmup(scenario, warmup)
    if keep_length:
        settled = settled.with_time(horizon=scenario.end + warmup - scenario.time.warmup)
    check(settled)
    if dropped < _BATCHES // 2:
        return WarmupChoice(settled)
    doubt = (
        f"time.warmup: the system had not settled by {warmup:g}, half of the run, so the averages "
        "still depend on how it started; "
        + ("give a larger number for time.horizon" if keep_length else "lengthen time.horizon")
    )
    return WarmupChoice(settled, (doubt,))


def _with_warmup(scenario: Scenario, warmup: float) -> Scenario:
    return scenario.with_time(warmup=warmup, auto_warmup=False)


def _batch_means(scenario: Scenario, seed: int, number: int, length: float) -> Floats:
    """Two series: the cost, and the units on hand or backordered."""
    simulation = Simulation(scenario, seed=seed, replication=number)
    stocks, totals = simulation._network.stocks, [(0.0, 0.0)]
    # A free bin for scrap fills for ever, and that is no reason to wait.
    counted = [follows_position(each) or surplus_matters(each) for each in stocks]
    for batch in range(1, _BATCHES + 1):
        simulation.run(length * (batch / _BATCHES))
        result = simulation.result()
        counts = by_stock(result._tallies[0].plain, len(scenario.stock))
        units = counts[counted, StockCount.ON_HAND].sum() + counts[:, StockCount.BACKORDERS].sum()
        totals.append((result.samples("average_cost")[0] * result.end, units))
    return np.diff(totals, axis=0).T
