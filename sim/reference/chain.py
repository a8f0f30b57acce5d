"""The stocks and the actors of a network, built and joined together."""

from collections import defaultdict
from functools import partial
from typing import Any

from sim.randomness.streams import Streams
from sim.reference.actors.buyer import Buyer
from sim.reference.actors.curved_machine import CurvedMachine
from sim.reference.actors.decay import decay
from sim.reference.actors.invoices import JointCost
from sim.reference.actors.linear_machine import LinearMachine
from sim.reference.actors.manufacturer import Machine
from sim.reference.actors.outlook import next_delivery
from sim.reference.actors.retailer import Retailer
from sim.reference.actors.shared_machine import SharedMachine
from sim.reference.actors.supplier import Lane
from sim.reference.actors.warehouse import Warehouse
from sim.reference.books import Books
from sim.reference.clock import Clock
from sim.reference.stocks.batches import Batches
from sim.reference.stocks.curved.group import Group
from sim.reference.stocks.curved.position import CurvedPosition
from sim.reference.stocks.curved.returns import ReturnFlow
from sim.reference.stocks.curved.second_store import SecondStore
from sim.reference.stocks.curved.stock import CurvedStock
from sim.reference.stocks.decaying import DecayingPosition, DecayingStock
from sim.reference.stocks.linear import LinearStock
from sim.reference.stocks.position import Position
from sim.reference.stocks.stock import Stock
from sim.scenario.cycles import cycle_lengths
from sim.scenario.kinds import StockKind


class Chain:
    """`stocks`, `buyers` and `retailers` go by the stocks' numbers.

    Processes that only answer others are started here. Customers, reviews and machines wait for
    their `open`, since a forecast has none of the first two, and starts its machines in mid-run.
    """

    def __init__(self, books: Books, streams: Streams, start: float = 0.0) -> None:
        self.books, self.network, self._streams = books, books.network, streams
        self.clock = Clock(self.network, start)
        self.groups: list[Group] = []
        self.group_of: dict[int, Group] = {}
        self._linear: dict[int, LinearStock] = {}
        self._curved: dict[int, CurvedStock] = {}
        self.stocks = self._new_stocks()
        scenario = self.network.scenario
        self.joint = {name: JointCost(name, books) for name in scenario.joint}
        self.shared: dict[str, SharedMachine[Machine[Any]]] = {
            name: SharedMachine(name, self.clock, books, streams) for name in scenario.machine
        }
        self.lanes = self._new_lanes()
        self.machines = self._new_machines()
        self.buyers = self._new_buyers()
        self.retailers = [self._new_retailer(stock) for stock in self.stocks]
        self._connect_positions()

    def catch_up(self) -> None:
        """Book all curves up to the present."""
        for group in self.groups:
            group.catch_up()
        for stock in self.stocks:
            if isinstance(stock, DecayingStock):
                stock.advance()

    def _new_stocks(self) -> list[Stock]:
        network = self.network
        second_stores: dict[int, Stock] = {}
        if network.curved_groups:
            width = min(max(cycle_lengths(network.scenario.stock)), network.end)
            for numbers in network.curved_groups:
                second_stores |= self._add_group(Group(self.clock, self.books, numbers, width))
        for number, name in enumerate(network.names):
            kind = network.kinds.of(name)
            if kind is StockKind.LINEAR:
                self._add_linear(LinearStock(self.clock, self.books, number))
            elif kind is StockKind.DECAYING:
                self._add_linear(DecayingStock(self.clock, self.books, number))
        stocks = {**self._linear, **self._curved, **second_stores}
        return [stocks[number] for number in range(len(network.names))]

    def _add_linear(self, stock: LinearStock) -> None:
        self._linear[stock.number] = stock
        if self.network.kinds.has_batches(stock.name):
            stock.batches = Batches(self.clock, self.network, stock.number, self._streams)
            self.clock.start(decay(stock, stock.batches))

    def _add_group(self, group: Group) -> dict[int, Stock]:
        """Note its stocks, and return their second stores."""
        self.groups.append(group)
        second_stores: dict[int, Stock] = {}
        for stock in group.stocks:
            self._curved[stock.number], self.group_of[stock.number] = stock, group
            for number in self.network.stores[stock.number][1:]:
                second_stores[number] = SecondStore(self.books, number, stock)
        return second_stores

    def _new_lanes(self) -> list[Lane]:
        sources = {link.source for link in self.network.links}
        warehouses = {
            each.number: Warehouse(each) for each in self.stocks if each.number in sources
        }
        lanes = []
        for number, link in enumerate(self.network.links):
            source = None if link.source is None else warehouses[link.source]
            joint = self.joint[link.supply.joint] if link.supply.joint else None
            stock = self.stocks[link.destination]
            lanes.append(Lane(number, source, stock, self.books, self._streams, joint))
        return lanes

    def _new_machines(self) -> list[Machine[Any]]:
        machines: list[Machine[Any]] = []
        books, streams = self.books, self._streams
        for plan in self.network.machines:
            group = self.group_of.get(plan.product)
            if group:
                machines.append(CurvedMachine(plan, self._curved, books, streams, group))
            else:
                machines.append(LinearMachine(plan, self._linear, books, streams))
        for machine in machines:
            if machine.table.machine:
                machine.shared = self.shared[machine.table.machine]
                machine.shared.add(machine)
            if isinstance(machine, CurvedMachine):
                machine.find_rework()
        return machines

    def _new_buyers(self) -> list[Buyer]:
        lanes: dict[Stock, list[Lane]] = defaultdict(list)
        for lane in self.lanes:
            lanes[lane.stock].append(lane)
        machines: dict[Stock, list[Machine[Any]]] = defaultdict(list)
        for machine in self.machines:
            machines[machine.stock].append(machine)
        on_curves = {watcher for each in self._curved for watcher in self.network.watchers[each]}
        groups: dict[str, list[Buyer]] = defaultdict(list)
        buyers = []
        for stock in self.stocks:
            position = self._new_position(stock, stock.number in on_curves)
            buyer = Buyer(stock, self.network, position, lanes[stock], machines[stock])
            stock.backlog_rule.next_delivery = partial(next_delivery, buyer)
            if buyer.policy and buyer.policy.joint_group:
                buyer.group = groups[buyer.policy.joint_group]
                buyer.group.append(buyer)
            buyers.append(buyer)
        return buyers

    def _new_position(self, stock: Stock, counts_curves: bool) -> Position:
        if counts_curves:
            return CurvedPosition(self.clock, self.network, stock.number)
        if isinstance(stock, DecayingStock):
            return DecayingPosition(stock, self.network)
        return Position(self.clock, self.network, stock.number)

    def _new_retailer(self, stock: Stock) -> Retailer:
        demand, target = stock.table.demand, None
        if demand and demand.returns:
            target = self.stocks[self.network.number[demand.returns.to]]
            # Sales are a flow also where a machine serves customers who wait.
            flows = demand.is_flow or stock.table.production
            if flows and isinstance(stock, CurvedStock) and isinstance(target, CurvedStock):
                stock.returns = ReturnFlow(demand.returns, target)
                target.is_routed_to = True
        return Retailer(stock, self.network, self._streams, target)

    def _connect_positions(self) -> None:
        for stock in self.stocks:
            for number, weight in self.network.watchers[stock.number].items():
                position = self.buyers[number].position
                stock.watchers.append((position, weight))
                if isinstance(stock, CurvedStock) and isinstance(position, CurvedPosition):
                    position.members.append((stock, weight))
