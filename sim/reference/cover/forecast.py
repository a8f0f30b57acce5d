"""Simulating one stock ahead from where it stands, with mean demand and a trial order."""

import copy
import math
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from sim.expressions.laws import times
from sim.mechanics.network import Network
from sim.mechanics.tally import StockCount
from sim.money.accounts import Chart
from sim.randomness.streams import Streams
from sim.reference.actors.buyer import Buyer, Way
from sim.reference.actors.curved_machine import CurvedMachine
from sim.reference.actors.manufacturer import Machine
from sim.reference.actors.outlook import agenda_of, start_after
from sim.reference.books import Books, Reader
from sim.reference.chain import Chain
from sim.reference.stocks.curved.stock import CurvedStock
from sim.scenario import graph
from sim.scenario.demand import Demand, FlowDemand, PoissonDemand
from sim.scenario.distributions import mean_of
from sim.scenario.money import Money
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Stock as StockTable
from sim.scenario.supply import Production, Supply

_COUNTS = (StockCount.LOST, StockCount.WASTE, StockCount.ON_HAND)


class Outcome(NamedTuple):
    """How a forecast ends. `level` counts what is still to come, and `emptied` is a time.

    `lost`, `wasted` and `kept`, the integral of the stock on hand, count from the delivery on.
    """

    level: float
    lost: float
    wasted: float
    kept: float
    emptied: float


class Forecaster:
    """The same parts as in the run, so that a forecast goes by the very same laws."""

    def __init__(self, chain: Chain, buyer: Buyer) -> None:
        self._chain, self._buyer = chain, buyer
        self._chart = Chart(Network(_alone(chain.network.scenario, buyer.name)))
        self._number = self._chart.network.number[buyer.name]
        demand = self._chart.network.stocks[self._number].demand
        assert demand is not None
        self.demand = demand

    def outcome(self, quantity: float, delivery: float, end: float, is_check: bool) -> Outcome:
        """What ordering this much now would lead to, up to but not including `end`.

        The run learns its panels from a forecast, unless that `is_check`.
        """
        ahead = self._copy(is_check)
        buyer, clock = ahead.buyers[self._number], ahead.clock
        stock = buyer.stock
        if quantity:
            for real, twin in zip(self._buyer.ways, buyer.ways, strict=True):
                for wait, lot in self._buyer.lots_of(quantity * real.share):
                    _expect(buyer, twin, real, clock.now + wait, lot)
        expected = self.demand.expected(clock.now, end)
        if self.demand.is_flow:
            expected = (next(same) for _, same in groupby(expected, key=itemgetter(1)))
        clock.start(ahead.retailers[self._number].serve_customers(expected))
        counts = []
        for time in (delivery, end):
            clock.run_before(time, time)
            reader = Reader(ahead.books, time)
            counts.append([reader.total(stock.meters[count]) for count in _COUNTS])
        level = stock.net_at(end) + stock.held_at(end) - stock.bad_at(end) + buyer.on_order()
        lost, wasted, kept = (after - before for before, after in zip(*counts, strict=True))
        emptied = stock.emptied if isinstance(stock, CurvedStock) else math.inf
        return Outcome(level, lost, wasted, kept, emptied)

    def _copy(self, is_check: bool) -> Chain:
        real, chain = self._buyer, self._chain
        real.stock.advance()
        now = real.clock.now
        ahead = Chain(Books(self._chart), Streams(0, 0), now)
        ahead.books.steepest = 0.0
        for number in ahead.network.stores:
            stock = ahead.stocks[number]
            stock.copy_from(chain.stocks[chain.network.number[stock.name]])
            if stock.flowing:
                stock.flow_alarm.set(now)
        group, original = ahead.group_of.get(self._number), chain.group_of.get(real.stock.number)
        if group and original:
            group.since, group.fitter = original.since, copy.copy(original.fitter)
            group.guesses = original.guesses
            if is_check:
                group.fitter, group.guesses = copy.deepcopy(group.fitter), dict(group.guesses)
        _copy_orders(real, ahead.buyers[self._number])
        return ahead


def _copy_orders(real: Buyer, buyer: Buyer) -> None:
    """Give a forecast's buyer all that the real one has ordered and not had yet."""
    buyer.turns = real.turns + 1
    twins: dict[Way, Way] = {}
    for lane, twin_lane in zip(real.lanes, buyer.lanes, strict=True):
        twins[lane] = twin_lane
        twin_lane.copy_from(lane, sum(lot.size for lot in real.pending if lot.way is lane))
    for machine, twin in zip(real.machines, buyer.machines, strict=True):
        twins[machine] = twin
        twin.copy_from(machine)
        for start, size in agenda_of(machine).runs:
            twin.announce(size)
            buyer.release_at(start, twin, size)
        if isinstance(twin, CurvedMachine) and isinstance(machine, CurvedMachine) and twin.rework:
            twin.promised = machine.promised if twin.remaining else 0.0
            twin.rework.announce(twin.promised)
    for lot in real.pending:
        _expect(buyer, twins[lot.way], lot.way, lot.due, lot.size)


def _expect(buyer: Buyer, twin: Way, real: Way, due: float, lot: float) -> None:
    """Have a lot fall due in a forecast. A run waits as long as it would for the real machine."""
    twin.announce(lot)
    if isinstance(real, Machine):
        due = start_after(real, due)
    buyer.release_at(due, twin, lot)


def _alone(scenario: Scenario, name: str) -> Scenario:
    """A stock with no prices and no chance, whose sources are ample."""
    table = scenario.stock[name]
    assert table.demand is not None
    defects = [each.inputs[0].source for each in table.productions if each.rework]
    kept = [store for each in (name, *defects) for store in graph.stores_of(scenario.stock, each)]
    stocks = {
        each: StockTable.model_construct(
            **{
                key: getattr(scenario.stock[each], key)
                for key in ("deterioration", "capacity", "overflow_to")
            }
        )
        for each in kept
    }
    changes = {
        "demand": _mean_demand(table.demand, name),
        "supply": tuple(map(_mean_lane, table.lanes)) or None,
        "production": tuple(_mean_production(each, defects) for each in table.productions) or None,
        "policy": table.policy,
    }
    stocks[name] = stocks[name].model_copy(update=changes)
    time = scenario.time.model_copy(update={"horizon": 1e300})
    return Scenario.model_construct(time=time, money=Money(), stock=stocks)


def _mean_demand(demand: Demand, name: str) -> Demand:
    returns = demand.returns if demand.returns and demand.returns.to == name else None
    demand = demand.model_copy(update={"returns": returns, "backorder_by": "quantity"})
    if not isinstance(demand, PoissonDemand):
        return demand
    rate = times(demand.rate, mean_of(demand.size))
    terms = {key: getattr(demand, key) for key in Demand.model_fields}
    return FlowDemand.model_validate(terms | {"rate": rate})


def _mean_lane(lane: Supply) -> Supply:
    means = {key: mean_of(getattr(lane, key)) for key in ("lead_time", "good_fraction")}
    return Supply(**means, share=lane.share, screening=lane.screening)


def _mean_production(way: Production, defects: list[str]) -> Production:
    return Production(
        rate=way.rate,
        ship=way.ship,
        good_fraction=mean_of(way.good_fraction),
        share=way.share,
        rework=way.rework,
        inputs=way.inputs if way.rework else (),
        rejects_to=way.rejects_to if way.rejects_to in defects else None,
    )
