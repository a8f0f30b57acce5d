"""The amounts of demand in successive periods: patterned, correlated or recorded."""

import math

import numpy as np

from sim.randomness.streams import Series, Streams, ticks
from sim.scenario.demand import HistoryDemand, PeriodicDemand
from sim.scenario.distributions import Distribution, Floats


def periodic_sizes(key: str, demand: PeriodicDemand, streams: Streams) -> Series:
    size = demand.size
    if isinstance(size, Distribution) and (demand.autocorrelation or demand.correlation):
        scores = _normal_scores(key, demand, streams)

        def sizes(count: int) -> Floats:
            return size.quantile(scores(count))

        return _patterned(key, demand, streams, sizes)
    return _patterned(key, demand, streams, streams.amounts(f"{key}.size", size))


def _patterned(key: str, demand: PeriodicDemand, streams: Streams, sizes: Series) -> Series:
    if demand.chance == 1 and demand.season == (1.0,) and not demand.trend:
        return sizes
    periods, season = ticks(0.0, 1.0), np.array(demand.season)
    luck = streams.generator(f"{key}.chance")

    def patterned(count: int) -> Floats:
        numbers = periods(count)
        growth = np.maximum(1 + demand.trend * demand.period * numbers, 0.0)
        factors = season[numbers.astype(np.int64) % len(season)] * growth
        amounts: Floats = sizes(count) * factors * (luck.random(count) < demand.chance)
        return amounts

    return patterned


def _normal_scores(key: str, demand: PeriodicDemand, streams: Streams) -> Series:
    """A stationary AR(1) series of unit variance, part of whose shocks all stocks share."""
    own, common = streams.generator(f"{key}.size"), streams.generator("common demand")
    memory, shared = demand.autocorrelation, demand.correlation

    def shocks(count: int) -> Floats:
        mine = math.sqrt(1 - shared) * own.standard_normal(count)
        return mine + math.sqrt(shared) * common.standard_normal(count)

    if not memory:
        return shocks
    from scipy.signal import lfilter

    state = memory * shocks(1)

    def scores(count: int) -> Floats:
        nonlocal state
        block, state = lfilter([math.sqrt(1 - memory**2)], [1, -memory], shocks(count), zi=state)
        return np.asarray(block)

    return scores


def recorded_sizes(key: str, demand: HistoryDemand, streams: Streams) -> Series:
    values, periods = np.array(demand.values), ticks(0.0, 1.0)
    if demand.resample == "replay":
        return lambda count: values[periods(count).astype(np.int64) % len(values)]
    generator, length = streams.generator(key), demand.block or round(len(values) ** (1 / 3))
    waiting = np.empty(0)

    def resampled(count: int) -> Floats:
        nonlocal waiting
        blocks = max(math.ceil((count - len(waiting)) / length), 0)
        starts = (generator.random(blocks) * len(values)).astype(np.int64)
        fresh = values[(starts[:, None] + np.arange(length)) % len(values)]
        block, waiting = np.split(np.concatenate([waiting, fresh.ravel()]), [count])
        return block

    return resampled
