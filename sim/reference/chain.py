"""The running parts of a network, built and joined together."""

from collections.abc import Callable
from functools import partial

from sim.expressions.laws import Law
from sim.mechanics.network import Network
from sim.randomness.streams import Streams, one_by_one
from sim.reference.batches import Batches
from sim.reference.books import Books
from sim.reference.buyer import Buyer
from sim.reference.clock import Clock
from sim.reference.curved.group import Group
from sim.reference.curved.machine import CurvedMachine
from sim.reference.curved.position import CurvedPosition
from sim.reference.curved.returns import ReturnFlow
from sim.reference.curved.second_store import SecondStore
from sim.reference.curved.stock import CurvedStock
from sim.reference.detailed.lane import DetailedLane
from sim.reference.detailed.machine import DetailedMachine
from sim.reference.detailed.sharing import JointCost, Station
from sim.reference.detailed.stock import DetailedStock
from sim.reference.fading import FadingPosition, FadingStock
from sim.reference.lane import Lane
from sim.reference.machine import Machine
from sim.reference.outlook import next_delivery
from sim.reference.position import Position
from sim.reference.stock import Stock
from sim.scenario.cycles import cycle_lengths
from sim.scenario.policies import Timetable
from sim.scenario.stock import Stock as StockTable


class Chain:
    """Each stock is plain, detailed, fading or curved, as its keys need, with ways to suit.

    Nothing is set going here but outages.
    """

    def __init__(self, books: Books, streams: Streams, start: float = 0.0) -> None:
        self.books, self.network = books, books.network
        network, scenario = self.network, self.network.scenario
        self.clock = clock = Clock(network, start)
        self.groups: list[Group] = []
        self.stocks = stocks = self._new_stocks()
        self.joint = {name: JointCost(name, books) for name in scenario.joint}
        self.stations = {name: Station(name, clock, books, streams) for name in scenario.machine}
        self.lanes = [self._new_lane(number, streams) for number in range(len(network.links))]
        curved = {
            w for group in self.groups for s in group.stocks for w in network.watchers[s.number]
        }
        self.buyers = [
            Buyer(stock, network, CurvedPosition if stock.number in curved else _position_of(stock))
            for stock in stocks
        ]
        for stock, name, table in zip(stocks, network.names, network.stocks, strict=True):
            if network.keeping.has_batches(name):
                stock.batches = Batches(stock, network, streams)
            if table.is_random:
                stock.luck = one_by_one(streams.chances(f"stock.{name}.demand.backorder_by"))
        self.machines = [
            _machine_for(stocks[p.product])(p, stocks, books, streams) for p in network.machines
        ]
        self._connect_supply()
        self._connect_positions()
        self._connect_returns()

    def catch_up(self) -> None:
        """Book all curves up to the present."""
        for group in self.groups:
            group.catch_up()
        for stock in self.stocks:
            if isinstance(stock, FadingStock):
                stock.advance()

    def _new_stocks(self) -> list[Stock]:
        network, books, clock = self.network, self.books, self.clock
        made: dict[int, Stock] = {}
        width = network.end
        if network.curved_groups:
            width = min(max(cycle_lengths(network.scenario.stock)), width)
        for numbers in network.curved_groups:
            self.groups.append(group := Group(clock, books, numbers, width))
            for number in numbers:
                made[number] = owner = CurvedStock(group, number)
                for other in network.stores[number][1:]:
                    made[other] = store = SecondStore(clock, books, other)
                    store.owner = owner
        return [
            made.get(number) or _kind_of(network, name)(clock, books, number)
            for number, name in enumerate(network.names)
        ]

    def _new_lane(self, number: int, streams: Streams) -> Lane:
        link = self.network.links[number]
        if not isinstance(self.stocks[link.destination], DetailedStock):
            return Lane(number, self.stocks, self.books, streams)
        lane = DetailedLane(number, self.stocks, self.books, streams)
        lane.joint = self.joint[link.supply.joint] if link.supply.joint else None
        return lane

    def _connect_supply(self) -> None:
        for lane in self.lanes:
            self.buyers[lane.link.destination].lanes.append(lane)
        for machine in self.machines:
            machine.stock.machine = machine
            self.buyers[machine.stock.number].machines.append(machine)
            if isinstance(machine, DetailedMachine) and machine.table.machine:
                machine.station = self.stations[machine.table.machine]
                machine.station.add(machine)
        for buyer in self.buyers:
            buyer.ways = [*(each for each in buyer.machines if not each.table.rework), *buyer.lanes]
            if isinstance(stock := buyer.stock, DetailedStock):
                buyer.pending, stock.next_delivery = [], partial(next_delivery, buyer)
            if isinstance(stock, CurvedStock):
                for way in (each for each in stock.machines if not each.table.rework):
                    reworks = (each for each in stock.machines if each.table.rework)
                    way.rework = next((e for e in reworks if e.feeds[0].stock is way.rejects), None)

    def _connect_positions(self) -> None:
        groups: dict[str, list[Buyer]] = {}
        for buyer in self.buyers:
            stock = buyer.stock
            if buyer.policy and (group := buyer.policy.joint_group):
                buyer.group = groups.setdefault(group, [])
                buyer.group.append(buyer)
            weights = self.network.watchers[stock.number].items()
            stock.watchers = [(self.buyers[other].position, weight) for other, weight in weights]
            for position, weight in stock.watchers:
                if isinstance(stock, CurvedStock) and isinstance(position, CurvedPosition):
                    position.members.append((stock, weight))

    def _connect_returns(self) -> None:
        for stock, table in zip(self.stocks, self.network.stocks, strict=True):
            if isinstance(stock, DetailedStock) and table.demand and table.demand.returns:
                stock.returns_to = target = self.stocks[
                    self.network.number[table.demand.returns.to]
                ]
                flows = table.demand.is_flow or table.production
                if flows and isinstance(stock, CurvedStock) and isinstance(target, CurvedStock):
                    stock.returns, target.is_routed_to = (
                        ReturnFlow(table.demand.returns, target),
                        True,
                    )


def _kind_of(network: Network, name: str) -> type[Stock]:
    if network.keeping.fades(name):
        return FadingStock
    is_detailed = _is_detailed(network.scenario.stock[name]) or network.keeping.takes_ages(name)
    return DetailedStock if is_detailed else Stock


def _position_of(stock: Stock) -> Callable[..., Position]:
    return partial(FadingPosition, stock) if isinstance(stock, FadingStock) else Position


def _is_detailed(table: StockTable) -> bool:
    demand, policy = table.demand, table.policy
    return bool(
        (
            demand
            and (demand.factor != 1 or demand.returns or isinstance(demand.backorder_fraction, Law))
        )
        or (isinstance(policy, Timetable) and policy.covers)
        or any(each.machine or isinstance(each.setup_cost, Law) for each in table.productions)
        or any(
            lane.screening
            or lane.joint
            or not {*map(type, (lane.order_cost, lane.unit_cost, lane.transport_cost))}
            <= {float, int}
            for lane in table.lanes
        )
    )


def _machine_for(stock: Stock) -> type[Machine]:
    if isinstance(stock, CurvedStock):
        return CurvedMachine
    return DetailedMachine if isinstance(stock, DetailedStock) else Machine
