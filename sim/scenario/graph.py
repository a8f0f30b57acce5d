"""The shape of a network: who draws on whom, and in what order."""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import Any, Literal

from sim.scenario.stock import Stock
from sim.scenario.supply import OUTSIDE, Production

ROUTES = {"rejects_to": "rejects", "to": "returns", "overflow_to": "overflow"}
"""What goes by each route, by the last part of its key."""


def sources_of(stock: Stock) -> list[str]:
    """The stocks that one stock draws on, by lane or as inputs."""
    inputs = [entry.source for production in stock.productions for entry in production.inputs]
    return inputs + [lane.source for lane in stock.lanes if lane.source != OUTSIDE]


def routes_of(stock: Stock) -> dict[str, str]:
    """The stocks that it sends units to with no order, by the key that says so."""
    routes = {f"{key}.rejects_to": each.rejects_to for key, each in keyed(stock, "production")}
    returns = stock.demand.returns if stock.demand else None
    routes |= {"demand.returns.to": returns.to if returns else None}
    routes |= {"overflow_to": stock.overflow_to}
    return {key: name for key, name in routes.items() if name is not None}


def calendars_of(stock: Stock) -> dict[str, str]:
    """The calendars that it names, by key."""
    named = {
        f"{key}.calendar": part.calendar
        for key, part in (("demand", stock.demand), ("policy", stock.policy))
        if part
    }
    if stock.supply:
        for key, lane in keyed(stock, "supply"):
            named[f"{key}.calendar"] = lane.calendar
            named[f"{key}.dispatch_calendar"] = lane.dispatch_calendar
    return {key: name for key, name in named.items() if name is not None}


def keyed(stock: Stock, table: Literal["supply", "production"]) -> list[tuple[str, Any]]:
    """A stock's lanes or productions, each with its key as the file has it."""
    listed = isinstance(getattr(stock, table), tuple)
    parts = stock.lanes if table == "supply" else stock.productions
    return [(f"{table}.{place}" if listed else table, part) for place, part in enumerate(parts)]


def stores_of(stocks: Mapping[str, Stock], name: str) -> list[str]:
    """A stock, then the one that it overflows to, and so on."""
    stores = [name]
    further = stocks[name].overflow_to
    while further and further not in stores:
        stores.append(further)
        further = stocks[further].overflow_to
    return stores


def owner_of(stocks: Mapping[str, Stock], name: str) -> str:
    """The stock whose units this one holds: itself, unless it is a second store."""
    owners = [other for other, stock in stocks.items() if stock.overflow_to == name]
    return owner_of(stocks, owners[0]) if owners else name


def upstream_first(stocks: Mapping[str, Stock]) -> list[str]:
    """Names by distance from the sources, then by name. Raises `graphlib.CycleError`."""
    sources = {name: sources_of(stocks[name]) for name in sorted(stocks)}
    depth: dict[str, int] = {}
    for name in TopologicalSorter(sources).static_order():
        depth[name] = 1 + max((depth[source] for source in sources[name]), default=0)
    return sorted(stocks, key=lambda name: (depth[name], name))


def shares_of(stock: Stock) -> list[float]:
    """The part of a split order that goes to each of its `ways`."""
    weights = [way.share or 1.0 for way in stock.ways]
    return [weight / sum(weights) for weight in weights]


def echelons(stocks: Mapping[str, Stock]) -> dict[str, dict[str, float]]:
    """For each stock, the echelon policies that count it, and their units in one of its own."""
    counted_by: dict[str, dict[str, float]] = {}
    for name in upstream_first(stocks):
        stock = stocks[name]
        routed = stock.sourcing == "first-available" and (stock.lanes or stock.ways[1:])
        weights: dict[str, float] = {}
        for source, units in units_drawn(stock):
            for watcher, weight in counted_by[source].items():
                known = weights.get(watcher, 0.0)
                weights[watcher] = max(known, weight) if routed else known + units * weight
        if stock.policy and stock.policy.watches_echelon:
            weights[name] = 1.0
        counted_by[name] = weights
    return counted_by


def units_drawn(stock: Stock) -> list[tuple[str, float]]:
    """What one unit that is ordered takes from each source."""
    drawn = []
    for way, share in zip(stock.ways, shares_of(stock), strict=True):
        if isinstance(way, Production):
            drawn += [(entry.source, share / entry.yield_) for entry in way.inputs]
        elif way.source != OUTSIDE:
            drawn.append((way.source, share))
    return drawn
