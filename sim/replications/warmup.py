"""Choosing a warm-up by MSER-5, the marginal standard error rule, from a pilot of its own."""

from typing import NamedTuple

import numpy as np

from sim.mechanics.network import Network
from sim.mechanics.tally import StockCount, by_stock
from sim.mechanics.workload import simpy_seconds
from sim.reference.simulation import Simulation
from sim.scenario.checks import check
from sim.scenario.distributions import Floats
from sim.scenario.scenario import Scenario

# A pilot is 500 slices of time. Only the means of five are used, so it stops at every fifth.
_BATCHES = 100
_PILOTS, _FIRST_PILOT = 5, 1 << 30
_FIRST_SECONDS, _LENGTHENING = 0.3, 4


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


def choose_warmup(scenario: Scenario, seed: int) -> WarmupChoice:
    """Replace an automatic warm-up. A long run is piloted only as far as it takes to settle."""
    if not scenario.time.auto_warmup:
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
    check(settled)
    if dropped < _BATCHES // 2:
        return WarmupChoice(settled)
    doubt = (
        f"time.warmup: the system had not settled by {warmup:g}, half of the run, so the averages "
        "still depend on how it started; lengthen time.horizon"
    )
    return WarmupChoice(settled, (doubt,))


def _with_warmup(scenario: Scenario, warmup: float) -> Scenario:
    time = scenario.time.model_copy(update={"warmup": warmup, "auto_warmup": False})
    return scenario.model_copy(update={"time": time})


def _batch_means(scenario: Scenario, seed: int, number: int, length: float) -> Floats:
    """Two series: the cost, and the units on hand or backordered."""
    simulation = Simulation(scenario, seed=seed, replication=number)
    totals = [(0.0, 0.0)]
    for batch in range(1, _BATCHES + 1):
        simulation.run(length * (batch / _BATCHES))
        result = simulation.result()
        counts = by_stock(result._tallies[0].plain, len(scenario.stock))
        units = counts[:, [StockCount.ON_HAND, StockCount.BACKORDERS]].sum()
        totals.append((result.samples("average_cost")[0] * result.end, units))
    return np.diff(totals, axis=0).T
