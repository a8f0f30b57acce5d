"""A rough idea of a system's time scales, by which a long run is sized."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from sim.expressions.laws import DATED, Law
from sim.expressions.seasons import Seasons, common_period, seasons_of
from sim.scenario.distributions import Floats, mean_of
from sim.scenario.graph import units_drawn, upstream_first
from sim.scenario.stock import Stock

# So many of the longest cycle, or fewer where the shortest is far shorter.
_MOST_CYCLES, FEWEST_CYCLES, _SHORTEST_CYCLES = 500, 30, 20_000
_GOLDEN = 0.6180339887
# What has faded to this share of a law is lost in the noise of a random run.
_FADED = 1e-3
_LONGEST_SEASON, _MOST_SEASONS = 10_000, 12


def long_run_length(stocks: Mapping[str, Stock], calendar_cycle: float) -> float:
    """How long to measure a random system for."""
    lengths = cycle_lengths(stocks)
    longest = max(*lengths, calendar_cycle)
    wanted = math.ceil(_SHORTEST_CYCLES * min(lengths) / longest)
    return longest * min(max(wanted, FEWEST_CYCLES), _MOST_CYCLES)


def cycle_lengths(stocks: Mapping[str, Stock]) -> list[float]:
    """The times between orders, customers, seasons and outages, and the lead times."""
    rates, lengths = dict.fromkeys(stocks, 0.0), []
    for name in reversed(upstream_first(stocks)):
        stock = stocks[name]
        demand, policy = stock.demand, stock.policy
        if demand:
            rates[name] += demand.mean_rate
            lengths.append(max(len(demand.pattern), 1) / (demand.event_rate or math.inf))
        if policy:
            lengths.append(getattr(policy, "repeat", None) or policy.interval or 0.0)
            listed = sum(getattr(policy, "quantities", None) or ())
            lengths.append(max(policy.usual_order, listed) / (rates[name] or math.inf))
        lengths += [lane.order_delay + mean_of(lane.lead_time) for lane in stock.lanes]
        outages = [lane.disruptions for lane in stock.lanes]
        outages += [production.breakdowns for production in stock.productions]
        lengths += [2 / each.switch_rate for each in outages if each]
        for source, units in units_drawn(stock):
            rates[source] += units * rates[name]
    return [length for length in lengths if 0 < length < math.inf] or [1.0]


def trends(stocks: Mapping[str, Stock]) -> list[str]:
    """The keys of the demands whose mean keeps changing."""
    drifting = (name for name, stock in stocks.items() if stock.demand and stock.demand.drifts)
    return [f"stock.{name}.demand.trend" for name in drifting]


def scattered(count: int, step: float = _GOLDEN) -> Floats:
    """Points that fill 0 to 1 evenly, and that no period falls in step with."""
    points: Floats = np.modf(np.arange(1, count + 1) * step)[0]
    return points


def dated_lengths(laws: Iterable[tuple[str, Law]]) -> tuple[float, list[str]]:
    """The longest season or start of any law in time, and the keys of the laws that drift.

    A law also counts as drifting if it cannot be proved to settle, or takes too long over it.
    """
    longest, drifting = 0.0, []
    for key, law in laws:
        for variable in sorted(law.variables & DATED):
            seasons = seasons_of(law.tree, variable, _FADED)
            length = _length_of(seasons) if seasons else math.inf
            if length > _LONGEST_SEASON:
                drifting.append(key)
            elif variable == "t":
                longest = max(longest, length)
    return longest, drifting


def _length_of(seasons: Seasons) -> float:
    """Whole periods that outlast the start. Those that seldom come round together count apart."""
    period, common = max(seasons.periods, default=0.0), common_period(seasons.periods)
    if not period:
        return seasons.start
    period = common if common <= _MOST_SEASONS * period else period
    return period * max(math.ceil(seasons.start / period), 1)
