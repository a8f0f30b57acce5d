"""One replication's record, run only as far as a figure needs."""

import math

import numpy as np
import pandas as pd

from lotsim.errors import InputError
from sim import Result, Scenario, Simulation, simulate
from sim.results.trace import Trace
from sim.scenario.distributions import Floats

MOST_ENTRIES = 300_000
_FIRST_LOOK, _FEW_RISES = 3_000, 8


def with_chosen_warmup(scenario: Scenario, seed: int) -> Scenario:
    """The scenario with an automatic warm-up or a long run chosen, as `run` chooses them."""
    is_open = scenario.time.auto_warmup or scenario.is_long_run
    return simulate(scenario, seed=seed, replications=1).scenario if is_open else scenario


def period_of(scenario: Scenario) -> float:
    """After how long the state of a long run repeats; 0 if it does not."""
    if not scenario.is_long_run or scenario.is_random:
        return 0.0
    return period_in(simulate(scenario))


def period_in(result: Result) -> float:
    """The same, from a run that has been made."""
    if result.long_run is None or result.long_run.period is None:
        return 0.0
    return result.long_run.period


def record(scenario: Scenario, seed: int, end: float, most: int | None = None) -> Result:
    """The first replication up to `end`, or until its trace has passed `most` entries."""
    simulation = Simulation(scenario, seed=seed, trace=True)
    warmup, before = scenario.time.warmup, None
    end = max(end, warmup + 1e-9 * (scenario.end - warmup))
    for halvings in range(20, -1, -1):
        simulation.run(end - (end - warmup) * (1 - 0.5**halvings))
        result = simulation.result()
        size = trace_in(result).size
        if before is None:
            before = size
        if size - before > (most or MOST_ENTRIES):
            break
    return result


def trace_in(result: Result) -> Trace:
    """The trace of a result that is known to have one, as any from `record` does."""
    assert result.trace is not None
    return result.trace


def opening(scenario: Scenario, seed: int, until: float | None, start: float = 0.0) -> Trace:
    """The trace up to `until` or, with none, enough of it to show the first cycles."""
    if until is None:
        most = _FIRST_LOOK * (4 + min(len(scenario.stock), 12))
        return trace_in(record(scenario, seed, scenario.end, most))
    if not start < until <= scenario.end:
        raise InputError(
            f"until: {until:g} is outside the run; "
            f"give a time after {start:g} and at most {scenario.end:g}"
        )
    trace = trace_in(record(scenario, seed, until))
    if trace.end < until:
        raise InputError(
            f"until: a figure holds about {MOST_ENTRIES:,} changes of stock and cash, and "
            f"{until:g} needs more; use at most {math.floor(trace.end * 1000) / 1000:g}"
        )
    return trace


def paths_of(trace: Trace) -> dict[str, pd.DataFrame]:
    """Each stock's corners, with `net` as its stock on hand less backorders."""
    corners = trace.levels()
    corners["net"] = corners["on_hand"] - corners["backorders"]
    return {str(name): path for name, path in corners.groupby("stock", sort=False)}


def end_of_cycles(
    paths: dict[str, pd.DataFrame], cycles: int, start: float = 0.0, period: float = 0.0
) -> float:
    """The end of about so many cycles of the slowest stock after `start`, or of a short trace.

    One `period` may hold many cycles, and is then shown whole.
    """
    later = [times[times > start] for times in map(_upturns, paths.values())]
    last = max(float(path["time"].iloc[-1]) for path in paths.values())
    if max(map(len, later)) <= _FEW_RISES:
        return last
    ends = [start + period]
    for times in filter(len, later):
        ends.append(times[cycles - 1] if len(times) >= cycles else last)
        # A cycle can hold a burst of small rises, and then the pause after it is the better guide.
        pause = np.diff(times[: 2 * _FEW_RISES]).max(initial=0)
        ends.append(start + (cycles - 0.75) * pause)
    return float(min(max(ends), last))


def _upturns(path: pd.DataFrame) -> Floats:
    steps = np.diff(path["net"].to_numpy())
    moving = np.flatnonzero(np.abs(steps) > 1e-9 * np.abs(steps).max(initial=0))
    rising = steps[moving] > 0
    times: Floats = path["time"].to_numpy()[moving[1:][rising[1:] & ~rising[:-1]]]
    return times
