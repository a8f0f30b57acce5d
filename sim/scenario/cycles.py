"""A rough idea of a system's time scales, by which a long run is sized."""

import math
from collections.abc import Mapping

from sim.scenario.distributions import mean_of
from sim.scenario.graph import units_drawn, upstream_first
from sim.scenario.stock import Stock

# So many of the longest cycle, or fewer where the shortest is far shorter.
_MOST_CYCLES, FEWEST_CYCLES, _SHORTEST_CYCLES = 500, 30, 20_000


def long_run_length(stocks: Mapping[str, Stock]) -> float:
    """How long to measure a random system for."""
    lengths = cycle_lengths(stocks)
    longest = max(lengths)
    wanted = math.ceil(_SHORTEST_CYCLES * min(lengths) / longest)
    return longest * min(max(wanted, FEWEST_CYCLES), _MOST_CYCLES)


def cycle_lengths(stocks: Mapping[str, Stock]) -> list[float]:
    """The times between orders, customers, seasons and outages, and the lead times."""
    rates, lengths = dict.fromkeys(stocks, 0.0), []
    for name in reversed(upstream_first(stocks)):
        stock = stocks[name]
        if demand := stock.demand:
            rates[name] += demand.mean_rate
            lengths.append(max(len(demand.pattern), 1) / (demand.event_rate or math.inf))
        if policy := stock.policy:
            lengths.append(getattr(policy, "repeat", None) or policy.interval or 0.0)
            listed = sum(getattr(policy, "quantities", None) or ())
            lengths.append(max(policy.cycle_stock, listed) / (rates[name] or math.inf))
        lengths += [mean_of(lane.lead_time) for lane in stock.lanes]
        outages = [lane.disruptions for lane in stock.lanes]
        outages += [production.breakdowns for production in stock.productions]
        lengths += [2 / each.switch_rate for each in outages if each]
        for source, units in units_drawn(stock):
            rates[source] += units * rates[name]
    return [length for length in lengths if 0 < length < math.inf] or [1.0]
