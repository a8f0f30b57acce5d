"""The state of a running chain, in a form in which two times can be compared."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from sim.expressions.laws import variables_of
from sim.mechanics.days import open_time
from sim.reference.actors.buyer import Buyer
from sim.reference.actors.manufacturer import Machine, State
from sim.reference.actors.retailer import Retailer
from sim.reference.actors.supplier import Lane, Shipment
from sim.reference.chain import Chain
from sim.reference.stocks.batches import Batches
from sim.reference.stocks.curved.stock import CurvedStock
from sim.reference.stocks.stock import Stock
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
        for buyer, retailer in zip(chain.buyers, chain.retailers, strict=True):
            self._add_stock(buyer.stock)
            self._add_customers(chain, retailer)
            self._add_buyer(buyer)
        for lane in chain.lanes:
            self._add_lane(lane)
        for machine in chain.machines:
            self._add_machine(machine)
        self.facts += [each.paid == now for each in chain.joint.values()]
        self.facts += [tuple(machine.queue) for machine in chain.shared.values()]
        for time, turn, value in chain.clock.agenda():
            self.facts.append(turn)
            self.durations.append(time - now)
            sizes = [value or 0.0]
            if isinstance(value, Shipment):
                sizes = [value.quantity, value.price]
            self.amounts += [(size, size) for size in sizes]

    def matches(self, earlier: "Snapshot") -> bool:
        """Whether the future from here is that of the earlier time, but for rounding."""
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

    def _add_stock(self, stock: Stock) -> None:
        now = self.time
        self._add(stock.scale, stock.net_at(now), stock.held_at(now), stock.dock.promised)
        self._add(stock.demand_rate, stock.demand_rate)
        self.facts += [stock.cycles.ran_short, stock.cycles.start == now, len(stock.cycles.orders)]
        self._add(stock.scale, *stock.cycles.orders)
        for order in sorted(stock.dock.orders):
            self.facts += [order.lane, order.due == now]
            self._add(stock.scale, order.quantity)
            self._add(order.price, order.price)
        if stock.batches:
            self._add_batches(stock, stock.batches)
        if isinstance(stock, CurvedStock):
            self._add_units(stock)

    def _add_customers(self, chain: Chain, retailer: Retailer) -> None:
        now, stock = self.time, retailer.stock
        demand, patience = stock.table.demand, retailer.patience
        if demand is None:
            return
        if demand.timetable:
            days, elapsed = chain.network.calendars.get(demand.calendar), now - demand.start
            elapsed = open_time(*days, now) - open_time(*days, demand.start) if days else elapsed
            varies = len(set(demand.pattern)) > 1
            self._add_phase(elapsed, demand.timetable, len(demand.pattern) if varies else 1)
        self._add(stock.scale, retailer.unjudged)
        if patience:
            self._add(stock.scale, patience.recent_at(now))
            self._add(stock.speed, patience.joining, patience.overdue)
        laws = (demand.factor, getattr(demand, "rate", None))
        if any("since_delivery" in variables_of(law) for law in laws):
            self._add_times([stock.delivered])

    def _add_batches(self, stock: Stock, batches: Batches) -> None:
        stock.advance()
        batches.trim(stock.net)
        if not batches.law.is_pool or batches.law.follows_shipments:
            self._add(stock.scale, *(batch.amount for batch in batches.queue))
            self._add_times(batch.born for batch in batches.queue)

    def _add_units(self, stock: CurvedStock) -> None:
        now = self.time
        for store in stock.stores:
            if store.laws.from_shipment:
                self._add_times([store.shipped])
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
        self._add(lane.stock.scale, lane.on_order, lane.in_transit)
        self.facts.append(lane.departure == self.time)
        self._add_times([max(lane.reopening, self.time)])
        if lane.carries_ages:
            for shipment in lane.shipments:
                self._add_times([shipment.born, shipment.departure])

    def _add_machine(self, machine: Machine[Any]) -> None:
        scale = machine.stock.scale
        self.facts += [machine.state, machine.broken, len(machine.queue)]
        self._add(scale, machine.ordered, *machine.queue)
        if machine.state is not State.IDLE:
            self._add(scale, machine.size, machine.remaining_at(self.time))
            self._add_times([max(machine.ready_at, self.time)])
            if machine.broken:
                self.durations.append(machine.left)
            self.facts += [feed.late for feed in machine.feeds]
