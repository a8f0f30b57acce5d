"""What each stock did in one simulated run: its cycle, its lot and its highest levels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Scenario
from sim.mechanics.network import Network
from sim.mechanics.tally import LaneCount, StockCount, lane_slot, stock_slot
from sim.mechanics.workload import simpy_seconds
from sim.reference.long_run.periods import long_run_window, measured_over
from sim.reference.simulation import replicate
from sim.replications.warmup import sized_for_the_long_run
from sim.results.trace import Trace, _along
from sim.scenario.cycles import cycle_lengths
from sim.scenario.distributions import Floats
from sim.scenario.money import Money
from sim.scenario.policies import Schedule, Timetable

_SECONDS, _FEWEST_CYCLES, _ROUNDING = 0.25, 4, 1e-9
_WAITING = (StockCount.BACKORDERS, StockCount.OWED, StockCount.LACKING)


class Cycle(NamedTuple):
    """Means over a stock's cycles, of which so many `cycles` were seen.

    A cycle lasts from one delivery or start of a run to the next. A measure is None if the stock
    has no such thing. `spread` is the standard deviation of the cycles' lengths.
    """

    cycle_length: float | None
    lot: float | None
    run_length: float | None
    max_on_hand: float
    max_backorders: float
    cycles: int
    spread: float


class Cycles(NamedTuple):
    """Each stock's cycle from time `first` to `last`. If that `repeats`, it is the long run."""

    stocks: dict[str, Cycle]
    first: float
    last: float
    repeats: bool


def cycles_of(scenario: Scenario, seed: int) -> Cycles:
    """Simulate one run, or the start of a long one, and measure it."""
    window, period = _window(scenario)
    trace = replicate(window, seed, 0, True, lambda _: None)[1]
    assert trace is not None
    first, network = window.time.warmup, Network(window)
    last = first + period if period else window.end
    paths = {name: _Path(trace, network, name) for name in scenario.stock}
    found = {name: each.cycle(first, last, bool(period)) for name, each in paths.items()}
    ordering = (found[name] for name, each in scenario.stock.items() if each.policy)
    if first and not period and not all(each.cycle_length for each in ordering):
        # The only whole cycle may have begun in the warm-up.
        first, found = 0.0, {name: each.cycle(0.0, last, False) for name, each in paths.items()}
    return Cycles(found, first, last, bool(period))


def _window(scenario: Scenario) -> tuple[Scenario, float | None]:
    """The stretch to trace. If the state repeats, that is two periods, to finish every cycle."""
    if scenario.is_random:
        return shortened(sized_for_the_long_run(scenario), _SECONDS), None
    if isinstance(scenario.time.horizon, str):
        # Money moves no stock, so an infinite horizon has the cycle of the long run.
        plain = scenario.with_time(horizon="long-run").model_copy(update={"money": Money()})
        window, found, _, _ = long_run_window(plain)
        if found.period:
            first = window.time.warmup
            return measured_over(window, first, first + 2.01 * found.period), found.period
        if scenario.is_long_run:
            scenario = window
    return shortened(scenario, _SECONDS), None


def shortened(scenario: Scenario, seconds: float) -> Scenario:
    """The start of a run: about so many seconds of work, but at least a few cycles."""
    affordable = scenario.end * seconds / simpy_seconds(Network(scenario))
    least = scenario.last_start + _FEWEST_CYCLES * max(cycle_lengths(scenario.stock))
    if max(affordable, least) >= scenario.end:
        return scenario.with_time(auto_warmup=False)
    return measured_over(scenario, scenario.time.warmup, max(affordable, least))


class _Path:
    """One stock's entries in a trace, as rows of a start, an end, a level and a slope."""

    def __init__(self, trace: Trace, network: Network, name: str) -> None:
        self._trace, self._network = trace, network
        self._number = number = network.number[name]
        self._stock = network.stocks[number]
        self._slack = _ROUNDING * trace.end / max(len(self._of(StockCount.CYCLES)), 1)
        lanes = (place for place, link in enumerate(network.links) if link.destination == number)
        slots = (lane_slot(len(network.names), place, LaneCount.DELIVERED) for place in lanes)
        self._deliveries = np.reshape([e for slot in slots for e in trace._entries[slot]], (-1, 4))
        reworks = (way.inputs[0] for way in self._stock.productions if way.rework)
        self._rejects = [(network.number[each.source], each.yield_) for each in reworks]

    def cycle(self, first: float, last: float, repeats: bool) -> Cycle:
        every = self._starts()
        every = every[every >= first - self._slack]
        starts = every[every < last - self._slack]
        if not len(starts):
            return Cycle(None, None, None, *self._peaks(np.array([first, last])), 0, 0.0)
        if repeats:
            edges = np.append(starts, starts[0] + last - first)
            lengths = np.diff(edges)
        else:
            lengths = np.diff(starts)
            edges = np.append(starts, last) if len(starts) == 1 or self._ends_whole else starts
        count = len(edges) - 1
        made = self._total(self._of(StockCount.PRODUCED), edges)
        for number, output in self._rejects:
            made -= output * self._total(self._of(StockCount.ISSUED, number), edges)
        runs = int(self._within(self._runs(), edges).sum())
        running = self._total(self._of(StockCount.RUNNING), edges)
        is_cut_off = count == 1 and edges[-1] == self._trace.end and self._is_still_making()
        return Cycle(
            float(lengths.mean()) if len(lengths) else None,
            None if is_cut_off else (self._total(self._deliveries, edges) + made) / count,
            running / runs if runs and running and not is_cut_off else None,
            *self._peaks(edges),
            count,
            float(lengths.std()) if len(lengths) else 0.0,
        )

    @property
    def _ends_whole(self) -> bool:
        """Whether the last cycle is meant to end at the horizon, and is not cut off by it."""
        policy, goes_on = self._stock.policy, self._network.scenario.time.goes_on
        is_plan = isinstance(policy, Schedule) and not policy.repeat
        return not goes_on and (is_plan or (isinstance(policy, Timetable) and policy.covers))

    def _is_still_making(self) -> bool:
        return bool((self._of(StockCount.RUNNING)[:, 1] >= self._trace.end).any())

    def _of(self, count: StockCount, number: int | None = None) -> Floats:
        slot = stock_slot(self._number if number is None else number, count)
        return np.reshape(self._trace._entries[slot], (-1, 4))

    def _runs(self) -> Floats:
        """When each run began. Rework, which starts with rejects waiting, is part of its run."""
        times = np.unique(self._of(StockCount.SETUPS)[:, 0])
        for number, _ in self._rejects:
            held = self._of(StockCount.ON_HAND, number)
            waiting = _along(held, np.column_stack([times, times]))[:, 0]
            times = times[waiting <= _ROUNDING * held[:, 2].max(initial=0.0)]
        return times

    def _starts(self) -> Floats:
        times = np.sort(np.concatenate([self._deliveries[:, 0], self._runs()]))
        return times[np.diff(times, prepend=-math.inf) > self._slack]

    def _within(self, times: Floats, edges: Floats) -> NDArray[np.bool_]:
        first, last = float(edges[0] - self._slack), float(edges[-1] - self._slack)
        return (first <= times) & (times < last)

    def _total(self, entries: Floats, edges: Floats) -> float:
        """The lumps and the flows from the first edge to the last."""
        start, end, level, slope = entries.T
        low, high = (np.clip(each, edges[0], edges[-1]) for each in (start, end))
        flows = (level + slope * ((low + high) / 2 - start)) * (high - low)
        return float(flows.sum() + level[(start == end) & self._within(start, edges)].sum())

    def _peaks(self, edges: Floats) -> tuple[float, float]:
        """The mean of each cycle's highest stock, and that of its highest backlog."""
        paths = [self._of(count) for count in (StockCount.ON_HAND, *_WAITING)]
        times = np.unique(np.concatenate([edges, *(each[:, :2].ravel() for each in paths)]))
        times = times[(edges[0] <= times) & (times <= edges[-1])]
        ends = np.column_stack([times[:-1], times[1:]])
        ends = ends[np.diff(times) > self._slack]
        on_hand, *waiting = (_along(each, ends) for each in paths)
        peaks = np.zeros((len(edges) - 1, 2))
        highest = np.column_stack([on_hand.max(axis=1), np.sum(waiting, axis=0).max(axis=1)])
        np.maximum.at(peaks, np.searchsorted(edges, ends.mean(axis=1)) - 1, highest)
        means = peaks.mean(axis=0)
        means[means < _ROUNDING * means.max()] = 0.0
        return float(means[0]), float(means[1])
