"""What the ends of a run leave out of its cash: the change in stock and backlog.

A run that closes with less stock than it opened with has sold units that it never paid for. Here a
unit is worth what it cost to get where it is, and a waiting customer is worth the price less that.
The scenario's `initial` stock is the zero of this scale: it is lent free, and has to be there at
the end.
"""

import math

import numpy as np

from sim.mechanics.tally import LaneCount, StockCount, by_lane, by_stock
from sim.results.result import Basis, Result
from sim.scenario.distributions import Floats, mean_of
from sim.scenario.money import Category

_ROUNDING = 1e-7
_STORED = {StockCount.RECEIVED: 1, StockCount.SOLD: -1, StockCount.ISSUED: -1, StockCount.WASTE: -1}
_WAITING = {StockCount.DEMANDED: 1, StockCount.SOLD: -1, StockCount.LOST: -1}


def change_in_worth(
    result: Result, basis: Basis, *, fixed_costs: bool = False, closing: bool = True
) -> Floats:
    """What to add to each replication's profit, or take off its cost.

    With `fixed_costs`, a unit also carries its share of orders, setups and shipments. With no
    `closing`, the end is real and worth nothing, so only what the warm-up bought is charged.
    """
    total = np.array([tally.total for tally in result._tallies])
    opening = total - np.array([tally.plain for tally in result._tallies])
    change, money = np.zeros(len(total)), result.scenario.money
    for category, worth in _worth_of_counts(result, total.sum(axis=0), fixed_costs).items():
        first = last = 1 / result._span
        if basis is not Basis.AVERAGE:
            first = result._chart.timing("", category)
            first *= result._annuity_factor() if basis is Basis.ANNUITY else 1.0
            last = first * math.exp(money.growth_of(category) * result._span)
        left = last * (total @ worth) if closing else 0.0
        change += left - first * (opening @ worth)
    # What keeps piling up will never be sold, or served.
    return change if result.is_stable else np.minimum(change, 0.0)


def ends_where_it_began(result: Result) -> bool:
    """Whether every stock, backlog and lane is as it was when measuring began."""
    count, plain = len(result.scenario.stock), np.array([t.plain for t in result._tallies])
    stocks, lanes = by_stock(plain, count), by_lane(plain, count)
    flows = [[sign * stocks[..., at] for at, sign in each.items()] for each in (_STORED, _WAITING)]
    flows.append([lanes[..., LaneCount.SHIPPED], -lanes[..., LaneCount.DELIVERED]])
    return all(
        (np.abs(np.sum(each, axis=0)) <= _ROUNDING * np.abs(each).sum(axis=0)).all()
        for each in flows
    )


def fewest_cycles(result: Result) -> float:
    """How often the slowest stock was refilled, of those that are meant to be."""
    cycles = result._counts[..., StockCount.CYCLES].mean(axis=0)
    moved = result._counts[..., [*_STORED]].any(axis=(0, 2))
    ruled = np.array([stock.policy is not None for stock in result._network.stocks])
    return float(min(cycles[(ruled & moved) | (cycles > 0)], default=0.0))


def _worth_of_counts(result: Result, counted: Floats, fixed_costs: bool) -> dict[Category, Floats]:
    """Stock and backlog are differences of counts, so their worth is a price on each count."""
    network, size = result._network, len(result._network.names)
    cost, revenue = np.zeros(len(counted)), np.zeros(len(counted))
    stocks, lanes = by_stock(counted, size), by_lane(counted, size)
    links: list[list[int]] = [[] for _ in range(size)]
    for number, link in enumerate(network.links):
        links[link.destination].append(number)

    def share(fixed: float, units: float) -> float:
        return fixed / units if fixed_costs and units else 0.0

    def price(
        cost: object, number: int, category: Category, count: StockCount | LaneCount
    ) -> float:
        """A price that varies counts at its measured mean."""
        if isinstance(cost, float | int):
            return cost
        plain = np.sum([tally.plain for tally in result._tallies], axis=0)
        is_lane = isinstance(count, LaneCount)
        units = by_lane(plain, size)[links[number]] if is_lane else by_stock(plain, size)[[number]]
        paid = result.cash(Basis.AVERAGE, category=category, stock=network.names[number]).sum()
        return float(paid * result._span / (units[:, count].sum() or math.inf))

    values: list[float] = []
    for number, stock in enumerate(network.stocks):  # Upstream first.
        count, routes, weights = stocks[number], [], []
        ways = [each for each in stock.productions if not each.rework]
        for made in ways:
            inputs = sum(values[network.number[e.source]] / e.yield_ for e in made.inputs)
            setup = price(made.setup_cost, number, Category.SETUP, StockCount.SETUPS)
            setups = share(setup * count[StockCount.SETUPS], count[StockCount.PRODUCED])
            unit = price(made.unit_cost, number, Category.PRODUCTION, StockCount.PRODUCED)
            routes.append((unit + inputs + setups) / mean_of(made.good_fraction))
            weights.append(count[StockCount.PRODUCED] / len(ways) if stock.ways[1:] else 1.0)
        for place in links[number]:
            link, moved, priced = network.links[place], lanes[place], by_lane(cost, size)[place]
            lane = link.supply
            unit = price(lane.unit_cost, number, Category.PURCHASE, LaneCount.BILLED)
            fixed = sum(
                price(each, number, category, at) * moved[at]
                for each, category, at in (
                    (lane.order_cost, Category.ORDERING, LaneCount.ORDERS),
                    (lane.transport_cost, Category.TRANSPORT, LaneCount.SHIPMENTS),
                )
            )
            carried = lane.transport_unit_cost + share(fixed, moved[LaneCount.SHIPPED])
            carried += 0.0 if link.source is None else values[link.source]
            priced[[LaneCount.SHIPPED, LaneCount.BILLED]] = carried, unit
            priced[LaneCount.DELIVERED] = -carried - unit
            routes.append((carried + unit) / mean_of(lane.good_fraction))
            weights.append(moved[LaneCount.SHIPPED])
        values.append(float(np.average(routes, weights=weights if any(weights) else None)))
    for owner, (_, *second_stores) in network.stores.items():
        for number in second_stores:
            values[number] = values[owner]
    for number, (stock, value) in enumerate(zip(network.stocks, values, strict=True)):
        worth = stock.demand.price if stock.demand else 0.0
        if not stocks[number][StockCount.RECEIVED]:
            worth = min(worth, value)  # Nothing shows that these customers will ever be served.
        for at, sign in _STORED.items():
            by_stock(cost, size)[number, at] += sign * value
        for at, sign in _WAITING.items():
            by_stock(cost, size)[number, at] -= sign * value
            by_stock(revenue, size)[number, at] += sign * worth
    return {Category.PURCHASE: cost, Category.REVENUE: revenue}
