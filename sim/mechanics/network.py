"""A scenario's stocks and lanes, numbered in the one order that every engine uses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sim.mechanics.days import WorkingDays, working_days
from sim.mechanics.phases import RANKS, Phase
from sim.scenario import graph
from sim.scenario.kinds import StockKinds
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
    """One way of making a numbered stock."""

    key: str
    production: Production
    product: int
    share: float


@dataclass(frozen=True, slots=True)
class Ageing:
    """What becomes of a stock's units, unless it is curved. In a pool, their ages do not differ."""

    hazard_scale: float = 0.0
    hazard_shape: float = 1.0
    life: float = math.inf
    is_whole: bool = False
    is_pool: bool = False
    newest_first: bool = False
    follows_shipments: bool = False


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
            bool(stock.production or stock.drains or number in self.inputs)
            or (stock.decays and self.names[number] in self.kinds.curved)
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
    def kinds(self) -> StockKinds:
        """Which of the three ways keeps each stock."""
        return StockKinds(self.scenario.stock, self.names)

    @cached_property
    def curved_groups(self) -> list[list[int]]:
        """The stocks that need curves, grouped by the flows between."""
        return [sorted(map(self.number.__getitem__, group)) for _, group in self.kinds.groups]

    @cached_property
    def limits(self) -> list[float]:
        """The most that a customer can find in each stock, with its second stores."""
        limits = [stock.limit for stock in self.stocks]
        for number, (*inner, last) in self.stores.items():
            limits[number] = limits[last] + sum(self.stocks[e].capacity or 0.0 for e in inner)
        return limits

    @cached_property
    def calendars(self) -> dict[str | None, WorkingDays]:
        """The working days of each calendar, by its name."""
        return {name: working_days(table) for name, table in self.scenario.calendar.items()}

    def ageing(self, number: int) -> Ageing:
        """What becomes of this stock's units, if it is not curved."""
        decay = self.stocks[number].deterioration
        if decay is None or not decay.has_effect:
            return Ageing(newest_first=bool(decay and decay.issue == "newest"))
        assert decay.weibull is not None
        return Ageing(
            *decay.weibull,
            life=decay.shelf_life,
            is_whole=decay.is_whole,
            is_pool=self.kinds.is_pool(self.names[number]),
            newest_first=decay.issue == "newest",
            follows_shipments=decay.follows_shipments,
        )

    def carries_ages(self, link: Link) -> bool:
        """Whether units come down it with their age, and lose some of their life on the way."""
        return self.kinds.takes_ages(self.names[link.destination])

    def owner_of(self, turn: int) -> str:
        """The key of the stock whose event has this priority."""
        phase, rank = divmod(turn + Phase.USER * RANKS, RANKS)
        if phase == Phase.USER:
            return "processes"
        if phase == Phase.REVIEW:
            rank = self.review_ranks.index(rank)
        number = rank // 2 if phase == Phase.DISPATCH else rank
        return f"stock.{self.names[number]}" if number < len(self.names) else "stock"
