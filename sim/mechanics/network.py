"""A scenario's stocks and lanes, numbered in the one order that every engine uses."""

from dataclasses import dataclass
from functools import cached_property

from sim.mechanics.phases import RANKS, Phase
from sim.scenario import graph
from sim.scenario.scenario import Scenario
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
    """A machine, with the numbered stock that it makes."""

    key: str
    production: Production
    product: int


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
        self.machines = [
            MachinePlan(f"stock.{self.names[number]}.production", stock.production, number)
            for number, stock in enumerate(self.stocks)
            if stock.production
        ]

    def _links(self, number: int) -> list[Link]:
        stock = self.stocks[number]
        links = []
        for place, (lane, share) in enumerate(
            zip(stock.lanes, graph.shares_of(stock), strict=True)
        ):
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
            for number, stock in enumerate(self.stocks)
        ]

    def owner_of(self, turn: int) -> str:
        """The key of the stock whose event has this priority."""
        phase, rank = divmod(turn + Phase.USER * RANKS, RANKS)
        if phase == Phase.USER:
            return "processes"
        if phase == Phase.REVIEW:
            rank = self.review_ranks.index(rank)
        number = rank // 2 if phase == Phase.DISPATCH else rank
        return f"stock.{self.names[number]}" if number < len(self.names) else "stock"
