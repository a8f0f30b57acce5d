"""A scenario's stocks and lanes, numbered in the one order that every engine uses."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sim.expressions.laws import Law
from sim.mechanics.phases import RANKS, Phase
from sim.scenario import graph
from sim.scenario.demand import Returns
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Stock
from sim.scenario.supply import OUTSIDE, Production, Supply


@dataclass(frozen=True)
class Link:
    """A supply lane between numbered stocks; `source` is None for the outside."""

    key: str
    supply: Supply
    source: int | None
    destination: int
    share: float
    priority: float


@dataclass(frozen=True)
class MachinePlan:
    """One way of making a numbered stock."""

    key: str
    production: Production
    product: int
    share: float


class Network:
    """Stocks are numbered upstream first, with ties by name, so a file's order changes nothing.

    Lanes (`links`) and `machines` have numbers of their own: their places in those lists.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.end = scenario.end
        self.names = graph.upstream_first(scenario.stock)
        self.number = {name: number for number, name in enumerate(self.names)}
        self.stocks = [scenario.stock[name] for name in self.names]
        self.links = [link for number in range(len(self.names)) for link in self._links(number)]
        self.machines = [plan for number in range(len(self.names)) for plan in self._plans(number)]

    def _plans(self, number: int) -> Iterator[MachinePlan]:
        stock = self.stocks[number]
        shares = iter(graph.shares_of(stock) if stock.production else ())
        for place, production in enumerate(stock.productions):
            key = f"stock.{self.names[number]}.production" + (f".{place}" if place else "")
            yield MachinePlan(key, production, number, 0.0 if production.rework else next(shares))

    def _links(self, number: int) -> list[Link]:
        stock = self.stocks[number]
        links = []
        shares = graph.shares_of(stock)[len(stock.ways) - len(stock.lanes) :]
        for place, (lane, share) in enumerate(zip(stock.lanes, shares, strict=True)):
            source = None if lane.source == OUTSIDE else self.number[lane.source]
            ranked = source is not None and self.stocks[source].allocation == "priority"
            key = f"stock.{self.names[number]}.supply" + (f".{place}" if place else "")
            priority = (lane.priority or 0.0) if ranked else 0.0
            links.append(Link(key, lane, source, number, share, priority))
        return links

    @cached_property
    def review_ranks(self) -> list[int]:
        """Each stock's turn among simultaneous reviews: downstream first, ties by name."""
        height = [0] * len(self.names)
        for number in reversed(range(len(self.names))):
            for source in graph.sources_of(self.stocks[number]):
                above = self.number[source]
                height[above] = max(height[above], height[number] + 1)
        order = sorted(range(len(self.names)), key=lambda each: (height[each], self.names[each]))
        ranks = [0] * len(order)
        for rank, number in enumerate(order):
            ranks[number] = rank
        return ranks

    @cached_property
    def watchers(self) -> list[dict[int, float]]:
        """For each stock, the stocks whose policy counts it, with the weight that it has there."""
        echelons = graph.echelons(self.scenario.stock)
        watchers = []
        for name, stock in zip(self.names, self.stocks, strict=True):
            weights = echelons[name] | ({name: 1.0} if stock.policy else {})
            watchers.append({self.number[other]: weight for other, weight in weights.items()})
        return watchers

    @cached_property
    def inputs(self) -> set[int]:
        """The stocks that a machine draws on."""
        made = (machine.production for machine in self.machines)
        return {self.number[entry.source] for each in made for entry in each.inputs}

    @cached_property
    def flowing(self) -> list[bool]:
        """Whether each stock's level can change between events."""
        return [
            bool(stock.production or stock.decays or stock.drains or number in self.inputs)
            or any(lane.screening for lane in stock.lanes)
            for number, stock in enumerate(self.stocks)
        ]

    @cached_property
    def stores(self) -> dict[int, list[int]]:
        """For each stock that is no second store, the places where its units are kept."""
        second = {stock.overflow_to for stock in self.stocks}
        return {
            number: [self.number[store] for store in graph.stores_of(self.scenario.stock, name)]
            for number, name in enumerate(self.names)
            if name not in second
        }

    @cached_property
    def curved_groups(self) -> list[list[int]]:
        """The stocks whose levels may not follow straight lines, grouped by the flows between."""
        seeds = [number for number in self.stores if self._bends(number)]
        joined: dict[int, set[int]] = defaultdict(set)
        for number, stock in enumerate(self.stocks if seeds else ()):
            others = [entry.source for each in stock.productions for entry in each.inputs]
            others += [each.rejects_to for each in stock.productions if each.rejects_to]
            others += [returns.to] if (returns := _flowing_returns(stock)) else []
            for other in map(self.number.__getitem__, others):
                joined[number].add(other)
                joined[other].add(number)
        groups: list[list[int]] = []
        seen: set[int] = set()
        for seed in seeds:
            group, waiting = [], [seed]
            while waiting:
                if (number := waiting.pop()) not in seen:
                    seen.add(number)
                    group.append(number)
                    waiting += joined[number]
            groups += [sorted(group)] if group else []
        return groups

    def _bends(self, number: int) -> bool:
        """Whether it has a law that varies, or must tell its units or its inflows apart."""
        stock = self.stocks[number]
        demand, made = stock.demand, stock.productions
        flow = demand if demand and demand.is_flow else None
        return bool(
            stock.decays
            or stock.overflow_to
            or isinstance(stock.holding_cost, Law)
            or (stock.carrying_rate and stock.fixed_price is None)
            or (flow and (flow.is_shaped or isinstance(flow.backorder_fraction, Law)))
            or _flowing_returns(stock)
            or any(lane.credit for lane in stock.lanes)
            or (made and (made[1:] or stock.lanes))
            or any(e.rejects_to or Law in (type(e.rate), type(e.unit_cost)) for e in made)
        )

    def owner_of(self, turn: int) -> str:
        """The key of the stock whose event has this priority."""
        phase, rank = divmod(turn + Phase.USER * RANKS, RANKS)
        if phase == Phase.USER:
            return "processes"
        if phase == Phase.REVIEW:
            rank = self.review_ranks.index(rank)
        number = rank // 2 if phase == Phase.DISPATCH else rank
        return f"stock.{self.names[number]}" if number < len(self.names) else "stock"


def _flowing_returns(stock: Stock) -> Returns | None:
    """Sales are a flow also where a machine serves customers who wait."""
    demand = stock.demand
    return demand.returns if demand and (demand.is_flow or stock.production) else None
