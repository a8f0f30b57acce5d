"""The state of a running chain, in a form in which two times can be compared."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from sim.expressions.laws import variables_of
from sim.mechanics.days import open_time
from sim.reference.batches import Batches
from sim.reference.buyer import Buyer
from sim.reference.chain import Chain
from sim.reference.curved.stock import CurvedStock
from sim.reference.detailed.lane import Shipment
from sim.reference.detailed.stock import DetailedStock
from sim.reference.lane import Lane
from sim.reference.machine import Machine, State
from sim.reference.stock import Stock
from sim.scenario.policies import ReorderQuantity, Schedule

SAME = 1e-11
"""Quantities, or times, that differ by less than this share are the same."""


class Snapshot:
    """All that the future depends on, but for the clock itself. Times count from `time`.

    `facts` must be equal, and `durations` and `amounts` nearly so. Each amount has its scale.
    """

    def __init__(self, chain: Chain, ordering: Buyer, quantity: float) -> None:
        self.time = now = chain.clock.now
        self.facts: list[Any] = [ordering.name]
        self.durations: list[float] = []
        self.amounts = [(quantity, quantity)]
        chain.catch_up()
        for layout, _ in chain.network.calendars.values():
            self._add_phase(now, layout.day, layout.length)
        for buyer in chain.buyers:
            self._add_stock(chain, buyer.stock)
            self._add_buyer(buyer)
        for lane in chain.lanes:
            self._add_lane(lane)
        for machine in chain.machines:
            self._add_machine(machine)
        self.facts += [each.paid == now for each in chain.joint.values()]
        self.facts += [tuple(station.queue) for station in chain.stations.values()]
        for time, turn, value in chain.clock.agenda():
            self.facts.append(turn)
            self.durations.append(time - now)
            sizes = [value or 0.0]
            if isinstance(value, Shipment):
                sizes = [value.quantity, value.price]
                self._add_times([value.born, value.departure])
            self.amounts += [(size, size) for size in sizes]

    def matches(self, earlier: "Snapshot") -> bool:
        shapes = [(each.facts, len(each.durations), len(each.amounts)) for each in (self, earlier)]
        if shapes[0] != shapes[1]:
            return False
        tick = SAME * (self.time - earlier.time) + 1e-15 * self.time
        times = zip(self.durations, earlier.durations, strict=True)
        return all(abs(one - other) <= tick for one, other in times) and all(
            one == other or abs(one - other) <= SAME * abs(scale)
            for (one, _), (other, scale) in zip(self.amounts, earlier.amounts, strict=True)
        )

    def _add(self, scale: float, *amounts: float) -> None:
        self.amounts += [(amount, scale) for amount in amounts]

    def _add_times(self, times: Iterable[float]) -> None:
        self.durations += [time - self.time for time in times]

    def _add_phase(self, elapsed: float, period: float, count: int) -> None:
        """Where the time stands in a cycle of so many periods."""
        periods = math.floor(elapsed / period + 1e-6)
        self.facts.append(periods % count)
        self.durations.append(elapsed - periods * period)

    def _add_stock(self, chain: Chain, stock: Stock) -> None:
        now, demand = self.time, chain.network.stocks[stock.number].demand
        self._add(stock.scale, stock.net_at(now), stock.held_at(now), stock.dock.promised)
        self._add(stock.demand_rate, stock.demand_rate)
        self.facts += [stock.ran_short, stock.cycle_start == now]
        for order in sorted(stock.dock.orders):
            self.facts += [order.lane, order.due == now]
            self._add(stock.scale, order.quantity)
            self._add(order.price, order.price)
        if demand and demand.timetable:
            days, elapsed = chain.network.calendars.get(demand.calendar), now - demand.start
            elapsed = open_time(*days, now) - open_time(*days, demand.start) if days else elapsed
            varies = len(set(demand.pattern)) > 1
            self._add_phase(elapsed, demand.timetable, len(demand.pattern) if varies else 1)
        self.facts.append(len(stock.service.orders))
        self._add(stock.scale, *stock.service.orders, stock.service.unjudged)
        if patience := stock.patience:
            self._add(stock.scale, patience.recent_at(now))
            self._add(stock.speed, patience.joining, patience.overdue)
        if stock.batches:
            self._add_batches(stock, stock.batches)
        laws = (demand.factor, getattr(demand, "rate", None)) if demand else ()
        if isinstance(stock, DetailedStock) and any(
            "since_delivery" in variables_of(e) for e in laws
        ):
            self._add_times([stock.delivered])
        if isinstance(stock, CurvedStock):
            self._add_units(stock)

    def _add_batches(self, stock: Stock, batches: Batches) -> None:
        stock.advance()
        batches.trim()
        if not batches.law.is_pool or batches.law.follows_shipments:
            self._add(stock.scale, *(batch.amount for batch in batches.queue))
            self._add_times(batch.born for batch in batches.queue)

    def _add_units(self, stock: CurvedStock) -> None:
        now = self.time
        for store in stock.stores:
            self._add_times([store.shipped] * store.laws.from_shipment)
            for cohort in store.cohorts:
                price, credit = cohort.terms
                self.facts += [store.number, type(cohort.holder), credit is None]
                self._add(stock.scale, cohort.amount)
                self._add(price, price)
                if credit:
                    self._add_times([max(credit.due, now)])
                    self._add(credit.charged_per_unit, credit.charged_per_unit)
                if store.laws.goes_by_age:
                    self._add_times([cohort.born, cohort.born - cohort.span])
                    births = np.array([cohort.born - 0.6 * cohort.span])
                    rate = cohort.kept * float(np.mean(cohort.inflow_at(births)))
                    self._add(rate, rate)
        for credit in stock.credits:
            self._add_times([credit.due])
            self._add(credit.earned_per_sale * stock.scale, credit.earning)
        if stock.returns:
            self._add(stock.speed, *stock.returns.outlook(now))

    def _add_buyer(self, buyer: Buyer) -> None:
        policy, position = buyer.policy, buyer.position
        self._add(max(position.scale, buyer.stock.scale), position.at(self.time), buyer.allowance)
        if buyer.days and policy and policy.interval:
            cycle = getattr(policy, "repeat", None) or policy.interval
            self._add_phase(self.time - policy.start, cycle, 1)
        if isinstance(policy, ReorderQuantity | Schedule):
            listed = policy.times if isinstance(policy, Schedule) else policy.quantities
            self.facts.append(buyer.turns % len(listed or [0]))

    def _add_lane(self, lane: Lane) -> None:
        self._add(lane.destination.scale, lane.on_order, lane.in_transit)
        self.facts.append(lane._departure == self.time)
        self._add_times([max(lane._reopening, self.time)])

    def _add_machine(self, machine: Machine) -> None:
        scale = machine.stock.scale
        self.facts += [machine.state, machine.broken, len(machine.queue)]
        self._add(scale, machine.ordered, *machine.queue)
        if machine.state is not State.IDLE:
            self._add(scale, machine.size, machine.remaining_at(self.time))
            self._add_times([max(machine.ready_at, self.time)])
            self.durations += [machine.left] * bool(machine.broken)
            self.facts += [feed.late for feed in machine.feeds]
