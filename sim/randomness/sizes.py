"""The amounts of demand in successive periods: patterned, correlated or recorded."""

import math
from collections.abc import Callable

import numpy as np

from sim.randomness.streams import Series, Streams, ticks
from sim.scenario.demand import HistoryDemand, PeriodicDemand
from sim.scenario.distributions import Distribution, Floats, mean_of, poisson_quantile


def periodic_sizes(key: str, demand: PeriodicDemand, streams: Streams) -> Series:
    """Each period's amount, after its season, its trend and its chance of any demand."""
    sizes = _scaled_sizes(key, demand, streams)
    if demand.chance == 1 and demand.season == (1.0,) and not demand.trend:
        return lambda count: sizes(np.ones(count))
    periods, season = ticks(0.0, 1.0), np.array(demand.season)
    luck = streams.generator(f"{key}.chance")

    def patterned(count: int) -> Floats:
        numbers = periods(count)
        growth = np.maximum(1 + demand.trend * demand.period * numbers, 0.0)
        factors = season[numbers.astype(np.int64) % len(season)] * growth
        return np.where(luck.random(count) < demand.chance, sizes(factors), 0.0)

    return patterned


def _scaled_sizes(key: str, demand: PeriodicDemand, streams: Streams) -> Callable[[Floats], Floats]:
    """Gives the next sizes, one for each factor of the season and the trend."""
    size = demand.size
    scales_mean = demand.season_scales == "mean"
    if isinstance(size, Distribution) and (demand.autocorrelation or demand.correlation):
        scores = _normal_scores(key, demand, streams)
        if scales_mean:
            return lambda factors: poisson_quantile(scores(len(factors)), size.expected * factors)
        return lambda factors: size.quantile(scores(len(factors))) * factors
    if scales_mean:
        generator = streams.generator(f"{key}.size")
        return lambda factors: generator.poisson(mean_of(size) * factors).astype(np.float64)
    amounts = streams.amounts(f"{key}.size", size)
    return lambda factors: amounts(len(factors)) * factors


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
    """A history over and over, or a circular block bootstrap of it."""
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
