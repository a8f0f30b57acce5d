"""Where each stock stands in a picture of the network."""

import re
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from sim import Scenario, Stock
from sim.scenario.graph import ROUTES, routes_of, sources_of, upstream_first
from sim.scenario.supply import OUTSIDE

_MOST_IN_TIER = 8


@dataclass
class Box:
    """One stock, or several that stand alike in a crowded tier."""

    names: list[str]
    x: float
    machines: str
    y: float = 0.0
    is_lowest: bool = False


@dataclass
class Route:
    """Units that go to another stock with no order. `what` is a value of `ROUTES`."""

    what: str
    source: Box
    target: Box

    @property
    def is_step(self) -> bool:
        """Whether it leads straight to the next box of the column."""
        source, target = self.source, self.target
        return self.what != "returns" and source.x == target.x and abs(source.y - target.y) == 1


def tiers_of(scenario: Scenario) -> list[list[str]]:
    """Stocks by distance from the sources; one with no source stands just before its first use."""
    stocks, depth = scenario.stock, dict[str, int]()
    users = defaultdict(list)
    for name in upstream_first(stocks):
        depth[name] = max((depth[each] + 1 for each in sources_of(stocks[name])), default=0)
        for each in sources_of(stocks[name]):
            users[each].append(depth[name])
    tiers = defaultdict(list)
    places = {name: depth[name] or min(users[name], default=1) - 1 for name in stocks}
    for name in sorted(stocks, key=_natural):
        # A stock that only takes another's overflow, rejects or returns stands beside it.
        for target in routes_of(stocks[name]).values():
            if not (depth[target] or users[target] or stocks[target].policy):
                places[target] = places[name]
    for name in sorted(stocks, key=_natural):
        tiers[places[name]].append(name)
    return [tiers[each] for each in sorted(tiers)]


def _natural(name: str) -> list[str]:
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def buyers_outside(scenario: Scenario) -> set[str]:
    """The stocks that buy from outside, but for those with no policy that a route fills."""
    stocks = scenario.stock
    routed = {target for stock in stocks.values() for target in routes_of(stock).values()}
    return {
        name
        for name, stock in stocks.items()
        if any(lane.source == OUTSIDE for lane in stock.lanes)
        and (stock.policy or name not in routed)
    }


def columns_of(scenario: Scenario) -> list[list[Box]]:
    """A column of boxes for each tier, each box in the order of its sources' heights."""
    placed: dict[str, Box] = {}
    columns, outside = [], buyers_outside(scenario)
    for x, tier in enumerate(tiers_of(scenario)):
        groups = defaultdict(list)
        for name in tier:
            stock = scenario.stock[name]
            feeds = frozenset(placed[each].names[0] for each in sources_of(stock))
            kind = (
                feeds,
                not stock.production,
                not stock.demand,
                name in outside,
                _machines(stock),
            )
            groups[kind if len(tier) > _MOST_IN_TIER else name].append(name)
        column = [Box(names, x, _machines(scenario.stock[names[0]])) for names in groups.values()]
        for box in column:
            sources = sources_of(scenario.stock[box.names[0]])
            box.y = fmean(placed[each].y for each in sources) if sources else float("inf")
        column = _arranged(sorted(column, key=lambda box: box.y), scenario)
        column[-1].is_lowest = True
        for row, box in enumerate(column):
            box.y = row - (len(column) - 1) / 2
            placed |= dict.fromkeys(box.names, box)
        columns.append(column)
    return columns


def _machines(stock: Stock) -> str:
    return ", ".join(dict.fromkeys(each.machine for each in stock.productions if each.machine))


def _arranged(column: list[Box], scenario: Scenario) -> list[Box]:
    """The products of one machine stand together, and a route's target just under its source."""
    named = {box.names[0]: box for box in column}
    source_of = {
        target: name
        for name in named
        for target in routes_of(scenario.stock[name]).values()
        if target in named and target != name and not named[target].machines
    }
    groups = defaultdict(list)
    for name in sorted(named, key=lambda name: name in source_of):
        machines = named[name].machines
        group = (machines, "") if machines else ("", name)
        groups[group].append(name)
    order: dict[str, None] = {}

    def place(names: list[str]) -> None:
        new = [name for name in names if name not in order]
        order.update(dict.fromkeys(sorted(new, key=lambda name: name in source_of.values())))
        for target, source in source_of.items():
            if source in new:
                place([target])

    for names in groups.values():
        place(names)
    return [named[name] for name in order]


def routes_between(scenario: Scenario, boxes: dict[str, Box]) -> list[Route]:
    """Each kind of route once for each pair of boxes. `boxes` has every stock's box, by name."""
    found = {
        (ROUTES[key.rpartition(".")[2]], boxes[name].names[0], boxes[target].names[0]): None
        for name, stock in scenario.stock.items()
        for key, target in routes_of(stock).items()
    }
    return [Route(what, boxes[source], boxes[target]) for what, source, target in found]
