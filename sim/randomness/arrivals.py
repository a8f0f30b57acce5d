"""Every kind of demand as two series: when something happens, and how much.

Each value is a customer's size or, where demand is a flow, the rate from that time on. The engine
multiplies it by any law.
"""

import math
from typing import assert_never

from sim.expressions.laws import Law
from sim.randomness.sizes import periodic_sizes, recorded_sizes
from sim.randomness.streams import Series, Streams, constant, finite, running_sum, ticks
from sim.scenario.demand import (
    AnyDemand,
    ConstantDemand,
    FlowDemand,
    HistoryDemand,
    PeriodicDemand,
    PoissonDemand,
)
from sim.scenario.distributions import Floats

# Below this rate a gap could overflow.
_RAREST = 1e-305


def arrival_times(name: str, demand: AnyDemand, streams: Streams) -> Series:
    """When customers come or a flow changes, before any calendar; infinite after the last."""
    match demand:
        case ConstantDemand() | FlowDemand():
            return _once(demand.start)
        case PoissonDemand():
            return running_sum(arrival_gaps(name, demand, streams), demand.start)
        case PeriodicDemand() | HistoryDemand():
            return ticks(demand.start, demand.period)
        case _:
            assert_never(demand)


def arrival_gaps(name: str, demand: PoissonDemand, streams: Streams) -> Series:
    """The exponential times between Poisson customers, whose rate must be constant."""
    assert not isinstance(demand.rate, Law), "a rate that varies has a process of its own"
    if demand.rate < _RAREST:
        return constant(math.inf)
    gaps, mean = unit_gaps(name, streams), 1 / demand.rate

    def scaled(count: int) -> Floats:
        block = gaps(count)
        block *= mean
        return block

    return scaled


def unit_gaps(name: str, streams: Streams) -> Series:
    """The gaps that a stock's customers would come at if their rate were 1."""
    return streams.generator(f"stock.{name}.demand").standard_exponential


def arrival_values(name: str, demand: AnyDemand, streams: Streams) -> Series:
    """The size or the rate that goes with each of the `arrival_times`."""
    key = f"stock.{name}.demand"
    match demand:
        case ConstantDemand():
            return constant(demand.rate)
        case FlowDemand():
            return constant(1.0 if isinstance(demand.rate, Law) else demand.rate)
        case PoissonDemand():
            return streams.amounts(f"{key}.size", demand.size)
        case PeriodicDemand():
            sizes = periodic_sizes(key, demand, streams)
        case HistoryDemand():
            sizes = recorded_sizes(key, demand, streams)
        case _:
            assert_never(demand)
    if demand.spread:
        return finite(key, lambda count: sizes(count) / demand.period)
    return finite(key, sizes)


def _once(time: float) -> Series:
    never = constant(math.inf)
    pending = [time]

    def times(count: int) -> Floats:
        block = never(count)
        if pending:
            block[0] = pending.pop()
        return block

    return times
