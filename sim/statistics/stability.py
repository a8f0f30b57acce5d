"""Noticing a backlog or a stock that keeps growing.

In a settled system a closing level is, on average, within one order of the level's time average.
A level that has grown steadily since time 0 closes at twice its average. So may one that happens to
end at a peak, which is why a backlog must also have outlasted those that cleared.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sim.mechanics.network import Network
from sim.mechanics.tally import StockCount, Tally, by_stock
from sim.scenario.distributions import Floats, mean_of
from sim.scenario.graph import sources_of
from sim.scenario.stock import Stock

# The share of steady growth's excess that counts, and how rarely chance may pass for it.
_SHARE, _FALSE_ALARMS = 0.3, 0.002
# One random replication has no spread to judge by, so it must be this many orders out.
_ORDERS_IF_ALONE = 10
_LONGER = 1.1


def instabilities(
    network: Network, tallies: Sequence[Tally], *, harmless_too: bool = True
) -> Iterator[str]:
    """A warning for each stock that is not stable. A surplus that costs nothing is harmless."""
    scenario, end = network.scenario, tallies[0].end
    span = end - scenario.time.warmup
    counts = by_stock(np.array([tally.plain for tally in tallies]), len(network.names))
    net = np.array([tally.net for tally in tallies])
    lasted = end - np.array([tally.short_since for tally in tallies])
    cleared = np.array([tally.longest_backlog for tally in tallies])
    outages = longest_outages(network)
    share = _SHARE * span / (end + scenario.time.warmup)
    orders = _ORDERS_IF_ALONE if len(tallies) == 1 and scenario.is_random else 1
    largest = max(stock.policy.scale if stock.policy else 0.0 for stock in network.stocks)
    for number, (name, stock) in enumerate(zip(network.names, network.stocks, strict=True)):
        count, closing = counts[:, number].T, net[:, number]
        waiting, average = np.maximum(-closing, 0), count[StockCount.BACKORDERS] / span
        lump = count[StockCount.DEMANDED].sum() / (count[StockCount.ARRIVALS].sum() or math.inf)
        swing = max(_order_size(stock), 0.0 if stock.drains else lump)
        grown = share * average.mean()
        # It may simply be at a peak like earlier ones, or in its first outage.
        lasting = np.mean(lasted[:, number] > _LONGER * cleared[:, number]) > 0.5
        outage = outages[name] * (stock.demand.mean_rate if stock.demand else 0.0)
        if lasting and _exceeds(waiting, average, max(orders * swing, grown, outage)):
            yield _message(name, "backlog", waiting, average, "raise the supply or the capacity")
        elif not follows_position(stock) and (harmless_too or surplus_matters(stock)):
            on_hand, average = np.maximum(closing, 0), count[StockCount.ON_HAND] / span
            grown = share * (average.mean() - stock.initial)
            least = max(orders * max(swing, largest), grown, _seasonal_swing(stock))
            if on_hand.mean() > stock.initial + least and _exceeds(on_hand, average, least):
                yield _message(name, "stock", on_hand, average, "order less, or by the position")


def follows_position(stock: Stock) -> bool:
    """Whether it has a policy that stops ordering once there is enough."""
    return bool(stock.policy and stock.policy.follows_position)


def surplus_matters(stock: Stock) -> bool:
    """Whether more units on hand can change any cash, unlike in a free bin for scrap."""
    has_costs = stock.holding_cost or stock.carrying_rate or stock.cap or stock.charge
    has_effects = (
        stock.decays or stock.capacity is not None or (stock.demand and stock.demand.is_shaped)
    )
    return bool(has_costs or has_effects or any(lane.credit for lane in stock.lanes))


def _order_size(stock: Stock) -> float:
    """How far the level falls between two orders."""
    policy = stock.policy
    if policy is None:
        return 0.0
    between = (policy.interval or 0.0) * (stock.demand.mean_rate if stock.demand else 0.0)
    return max(policy.cycle_stock, between, -(policy.trigger or 0.0))


def longest_outages(network: Network) -> dict[str, float]:
    """The longest mean outage of each stock's own supply, or of any upstream."""
    longest: dict[str, float] = {}
    machines = network.scenario.machine
    for name, stock in zip(network.names, network.stocks, strict=True):
        spells = [lane.disruptions for lane in stock.lanes]
        spells += [each.breakdowns for each in stock.productions]
        spells += [machines[each.machine].breakdowns for each in stock.productions if each.machine]
        own = (mean_of(each.downtime) for each in spells if each)
        longest[name] = max([0.0, *own, *(longest[source] for source in sources_of(stock))])
    return longest


def _seasonal_swing(stock: Stock) -> float:
    """How far a level that is refilled evenly moves with the seasons."""
    pattern = np.array(stock.demand.pattern if stock.demand else ())
    return float(np.ptp(np.cumsum(pattern - pattern.mean()))) if len(pattern) else 0.0


def _exceeds(closing: Floats, average: Floats, least: float) -> bool:
    excess = closing - average
    if excess.mean() <= least * (1 + 1e-9) + 1e-9 * closing.mean():
        return False
    if len(excess) == 1:
        return True
    from scipy.special import stdtrit

    error = excess.std(ddof=1) / math.sqrt(len(excess))
    return bool(excess.mean() > stdtrit(len(excess) - 1, 1 - _FALSE_ALARMS) * error)


def _message(name: str, what: str, closing: Floats, average: Floats, fix: str) -> str:
    return (
        f"stock.{name}: not stable; its {what} keeps growing, to {closing.mean():,.6g} at the end "
        f"against {average.mean():,.6g} on average, so the averages and their intervals hold for "
        f"this horizon only; {fix}"
    )
