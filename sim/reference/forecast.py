"""Simulating one stock ahead from where it stands, with mean demand and a trial order."""

import copy
import math
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, cast

from sim.expressions.laws import times
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.money.accounts import Chart
from sim.randomness.streams import Streams
from sim.reference.books import Books, Reader
from sim.reference.buyer import Buyer
from sim.reference.chain import Chain
from sim.reference.curved.machine import CurvedMachine
from sim.reference.curved.stock import CurvedStock
from sim.reference.detailed.lane import DetailedLane
from sim.reference.detailed.machine import DetailedMachine
from sim.reference.detailed.stock import DetailedStock
from sim.scenario import graph
from sim.scenario.demand import Demand, FlowDemand, PoissonDemand
from sim.scenario.distributions import mean_of
from sim.scenario.money import Money
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Stock as StockTable
from sim.scenario.supply import Production, Supply


class Outcome(NamedTuple):
    """How a forecast ends. `level` counts what is still to come, and `emptied` is a time.

    `lost` and `wasted` count from the delivery on.
    """

    level: float
    lost: float
    wasted: float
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

    def outcome(self, quantity: float, delivery: float, end: float) -> Outcome:
        """What ordering this much now would lead to, up to but not including `end`."""
        ahead = self._copy()
        buyer, clock = ahead.buyers[self._number], ahead.clock
        stock = cast(DetailedStock, buyer.stock)
        for real, way in zip(self._buyer.ways, buyer.ways, strict=True) if quantity else ():
            for wait, lot in self._buyer.lots_of(quantity * real.share):
                _expect(buyer, way, real, clock.now + wait, lot)
        turn = priority(Phase.DEMAND, self._number)
        expected = self.demand.expected(clock.now, end)
        if self.demand.is_flow:
            expected = (next(same) for _, same in groupby(expected, key=itemgetter(1)))
        for time, value in expected:
            clock.call(
                time, turn, stock.set_demand_rate if self.demand.is_flow else stock.meet, value
            )
        counts = []
        for time in (delivery, end):
            clock.run_before(time, time)
            reader = Reader(ahead.books, time)
            counts.append(
                [reader.total(stock.meters[c]) for c in (StockCount.LOST, StockCount.WASTE)]
            )
        level = stock.net_at(end) + stock.held_at(end) - stock.bad_at(end) + buyer.on_order()
        lost, wasted = (after - before for before, after in zip(*counts, strict=True))
        return Outcome(level, lost, wasted, getattr(stock, "emptied", math.inf))

    def _copy(self) -> Chain:
        real, chain = self._buyer, self._chain
        real.stock.advance()
        now = real.clock.now
        ahead = Chain(Books(self._chart), Streams(0, 0), now)
        ahead.books.steepest = 0.0
        for number in ahead.network.stores:
            stock = cast(DetailedStock, ahead.stocks[number])
            stock.copy_from(chain.stocks[chain.network.number[stock.name]])
            if stock.flowing:
                stock.flow_alarm.set(now)
        buyer = ahead.buyers[self._number]
        buyer.turns = real.turns + 1
        if isinstance(buyer.stock, CurvedStock) and isinstance(real.stock, CurvedStock):
            group, original = buyer.stock.group, real.stock.group
            group.since, group.fitter = original.since, copy.copy(original.fitter)
            group.guesses = original.guesses
        twins = zip([*real.machines, *real.lanes], [*buyer.machines, *buyer.lanes], strict=True)
        ways = {id(way): twin for way, twin in twins}
        for lane in real.lanes:
            unreleased = sum(lot for _, way, lot in real.pending or () if way is lane)
            cast(DetailedLane, ways[id(lane)]).copy_from(cast(DetailedLane, lane), unreleased)
        for machine in cast("list[DetailedMachine]", real.machines):
            twin = cast(DetailedMachine, ways[id(machine)])
            twin.copy_from(machine)
            for start, size in machine.starts()[0]:
                twin.announce(size)
                buyer.release_at(start, twin, size)
            if (
                isinstance(twin, CurvedMachine)
                and isinstance(machine, CurvedMachine)
                and twin.rework
            ):
                twin.promised = machine.promised * bool(twin.remaining)
                twin.rework.announce(twin.promised)
        for due, way, lot in real.pending or ():
            _expect(buyer, ways[id(way)], way, due, lot)
        return ahead


def _expect(buyer: Buyer, way: Any, real: Any, due: float, lot: float) -> None:
    """Have a lot fall due in a forecast. A run waits as long as it would for the real machine."""
    way.announce(lot)
    if isinstance(real, DetailedMachine):
        due = max(due, real.starts()[1]) + mean_of(real.table.setup_time)
    buyer.release_at(due, way, lot)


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
