"""A stock that knows its units: their ages, their prices and the stores that they are in."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from sim.expressions.arrays import Values
from sim.expressions.laws import Law, variables_of
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.decay import ACCURACY
from sim.mechanics.tally import StockCount, Till
from sim.money.ledger import Meter
from sim.reference.books import Books
from sim.reference.clock import Alarm, Clock
from sim.reference.curves.integrals import Passed
from sim.reference.curves.panels import Fitter
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.returns import ReturnFlow
from sim.reference.stocks.curved.shelves import Shelves
from sim.reference.stocks.curved.store import Store
from sim.reference.stocks.delivery import Delivery, OpenCredit, Terms
from sim.reference.stocks.stock import Stock
from sim.scenario.money import Category
from sim.scenario.prices import lot_state, price_of

ROUNDING = 1e-12


class Flows(Protocol):
    """What a stock reads of its balance over a panel: how fast its level and position change."""

    sketch: Sketch
    shelves: list[Shelves]
    change: Values
    position_change: Values


class Panels(Protocol):
    """What a stock knows of its group. Its state is as of `since`, and curves go on to `until`."""

    since: float
    until: float
    fitter: Fitter
    flow_alarm: Alarm

    def catch_up(self) -> None:
        """Bring the group's stocks to the present."""

    def balance_of(self, number: int) -> Flows | None:
        """A stock's flows over the present panel, if there is one."""

    def look(self, number: int, now: float) -> tuple[Flows, Passed] | None:
        """Those flows and the part of the panel that has passed, if any has."""


class CurvedStock(Stock):
    """`net`, where it is positive, and `held` are the totals of its `stores`, second ones too.

    `slope` is that of the flows at the start of the panel, without decay. `holders` are the keys of
    the machines that keep their output aside. The stock last ran out at the time `emptied`.
    """

    def __init__(self, clock: Clock, books: Books, number: int, group: Panels) -> None:
        super().__init__(clock, books, number)
        network, demand = books.network, self.table.demand
        self.key = f"stock.{self.name}"
        self.group, self.flow_alarm, self.flowing = group, group.flow_alarm, True
        tables = [(each, network.stocks[each]) for each in network.stores[number]]
        self.stores = [Store(books, n, t.carrying_rate, group.fitter.width) for n, t in tables]
        self.tracks_prices = any(table.carrying_rate for _, table in tables)
        self.demand_laws: list[tuple[str, float | Law]] = []
        if demand and demand.is_flow:
            rate = getattr(demand, "rate", None)
            laws = {"rate": rate if isinstance(rate, Law) else 1.0, "factor": demand.factor}
            self.demand_laws = [(f"{self.key}.demand.{k}", v) for k, v in laws.items() if v != 1.0]
        self.sells_by_level = any("on_hand" in variables_of(law) for _, law in self.demand_laws)
        laws_of_level = [law for _, law in self.demand_laws if isinstance(law, Law)]
        self.is_plain_in_level = all(law.is_plain_in_level for law in laws_of_level)
        # Demand that fades with the stock needs its digits down to the last crumb.
        empty = dict.fromkeys(("t", "since_delivery"), 0.3 * group.fitter.width) | {"on_hand": 0.0}
        self._fades = not all(law.unchecked(empty) > 0.0 for law in laws_of_level)
        self.holders: list[str] = []
        self.returns: ReturnFlow | None = None
        self.is_routed_to = False
        self.credits: list[OpenCredit] = []
        self.interest: tuple[Meter, Meter] | None = None
        if any(lane.credit for lane in self.table.lanes):
            earned, charged = Category.INTEREST_EARNED, Category.INTEREST_CHARGED
            self.interest = (
                books.till(Till(books.chart.key(self.name, earned), price=-1.0)),
                books.till(Till(books.chart.key(self.name, charged))),
            )
        self.emptied = math.inf
        opening = [table.initial for _, table in tables]
        self.usual_terms = self.terms_for(self._usual_price() if self.tracks_prices else 0.0)
        self.net = math.fsum(opening)
        self.scale = abs(self.net)
        self._is_open = False
        for store, amount in zip(self.stores[1:], opening[1:], strict=True):
            self._move(store, -amount)
        self.match_stores()
        self._is_open = True

    def terms_for(self, price: float) -> Terms:
        """The terms of units at this price, which is dropped unless holding costs go by it."""
        return Terms(price if self.tracks_prices else 0.0)

    @property
    def slight(self) -> float:
        """An amount of demand that needs no digits of its own."""
        return 0.0 if self._fades else 0.01 * self.scale

    def steady_for(self, now: float) -> float:
        """The time until the next change that is known, beyond which a panel would be wasted."""
        demand, dues = self.table.demand, [each.due for each in self.credits]
        if self.backlog_rule.heeds_wait and self.net <= 0.0:
            dues.append(self.backlog_rule.next_delivery())
        if demand and demand.timetable and not self.is_forecast and now >= demand.start:
            periods = math.floor((now - demand.start) / demand.timetable + 1e-3) + 1
            dues.append(demand.start + periods * demand.timetable)
        return min([due for due in dues if due > instant_end(now)], default=math.inf) - now

    def slack(self) -> float:
        """Rounding, or the error of the curves if that is more."""
        return max(super().slack(), ACCURACY * self.scale)

    def net_at(self, now: float) -> float:
        """Where the curve of `net` has come to."""
        found = self.group.look(self.number, now)
        return self.net + found[1].total(found[0].change) if found else self.net

    def held_at(self, now: float) -> float:
        """What all its stores keep aside."""
        return math.fsum(aside for _, aside in self.levels_at(now))

    def bad_at(self, now: float) -> float:
        """What is left of the bad units that wait to be sold off."""
        return math.fsum(
            each for _, holder, each in self._amounts_at(now) if isinstance(holder, Delivery)
        )

    def own_levels(self, now: float) -> tuple[float, float]:
        """`net` and `held` in its first store alone."""
        net, (first, *others) = self.net_at(now), self.levels_at(now)
        return net - math.fsum(free for free, _ in others), first[1]

    def levels_at(self, now: float) -> list[tuple[float, float]]:
        """What each store holds that may be issued, and that is kept aside."""
        levels = [[0.0, 0.0] for _ in self.stores]
        for place, holder, amount in self._amounts_at(now):
            levels[place][holder is not None] += amount
        return [(free, aside) for free, aside in levels]

    def _amounts_at(self, now: float) -> Iterator[tuple[int, object, float]]:
        """The store, the holder and the amount of each cohort."""
        found = self.group.look(self.number, now)
        for place, store in enumerate(self.stores):
            if found is None:
                yield from ((place, each.holder, each.amount) for each in store.cohorts)
                continue
            for each in found[0].shelves[place].courses:
                change = found[1].total(each.inflow - each.draw - each.waste)
                yield place, each.cohort.holder, each.cohort.amount + change

    def on_show(self) -> float:
        """All that is in its first store."""
        return self.stores[0].total

    def position_change(self, times: Values) -> Values:
        """What flows have done to its position since the positions were last told."""
        balance = self.group.balance_of(self.number)
        if balance is None:
            return 0.0
        rate, grid = balance.position_change, balance.sketch.grid
        offsets = np.clip(times - self.group.since, 0.0, grid.width)
        return rate * offsets if isinstance(rate, float) else grid.weights(offsets) @ rate

    def advance(self) -> None:
        """Bring its whole group up to the present."""
        self.group.catch_up()

    def book_levels(self, now: float) -> None:
        """Its group books the levels."""

    def expire(self) -> None:
        """Write off what has reached its shelf life, and close the credits that are due."""
        now = self.clock.now
        for store in self.stores:
            gone = store.expired(now)
            if gone:
                free = math.fsum([each.amount for each in gone if each.holder is None])
                counted = (each.amount for each in gone if not isinstance(each.holder, Delivery))
                store.meters[StockCount.WASTE].add(now, store.remove(gone))
                self.count_aside()
                self._change(-free)
                self.shift_position(-math.fsum(counted))
        if self.credits:
            self.credits = [each for each in self.credits if each.due > now]

    def restart_ages(self) -> None:
        """A delivery comes or a run starts, so some law of age may be steep from here."""
        self.advance()
        self.delivered = self.group.fitter.origin = self.group.since
        self.flow_alarm.set(self.clock.now)

    def accept(self, delivery: Delivery) -> None:
        """Put a delivery away on its own terms. Waiting customers take their part."""
        self.restart_ages()
        terms = Terms(self.terms_for(delivery.price).price, delivery.credit)
        if delivery.credit:
            self.credits.append(delivery.credit)
        sold = min(delivery.good, max(-self.net, 0.0))
        terms.sell(sold)
        self._put_away(terms, {None: delivery.good - sold, delivery: delivery.bad})
        self.receive(delivery.good)

    def take_in(self, quantity: float, terms: Terms, holder: object) -> None:
        """Add a machine's output, which a `holder` keeps aside."""
        self.advance()
        waiting = max(-self.net, 0.0) if holder is None else 0.0
        self._put_away(terms, {holder: quantity - waiting})
        self.receive(quantity if holder is None else 0.0)

    def release(self, holder: object) -> None:
        """Make what was kept aside free to issue, with its ages. It joins the queue last."""
        self.advance()
        store = self.stores[0]
        output = store.held_by(holder)
        store.remove(output)
        store.cohorts += [replace(cohort, holder=None) for cohort in output]
        self.count_aside()
        self.receive(math.fsum([cohort.amount for cohort in output]))

    def sell_off(self, delivery: Delivery) -> float:
        """Remove a delivery's bad units from all stores, and return how many were left."""
        self.advance()
        amounts = [store.remove(store.held_by(delivery)) for store in self.stores]
        for store, amount in zip(self.stores, amounts, strict=True):
            self._move(store, -amount)
        self.count_aside()
        self.flow_alarm.set(self.clock.now)
        return math.fsum(amounts)

    def ship(self, quantity: float) -> None:
        """This also restarts the age of a hazard that counts from the last shipment."""
        super().ship(quantity)
        for store in self.stores:
            store.shipped = self.group.since
            if store.laws.from_shipment:
                self.group.fitter.origin = self.group.since

    def copy_from(self, other: Stock) -> None:
        """Start a forecast with the other stock's units, and their ages if it knows them."""
        super().copy_from(other)
        if not isinstance(other, CurvedStock):
            # Its customers come one by one, and only their mean is a flow.
            aside: dict[object, float] = {each: each.bad for each in self.bad_deliveries}
            aside |= dict.fromkeys(self.holders, other.held)
            self._put_away(self.usual_terms, {None: other.net, **aside})
            return
        for store, original in zip(self.stores, other.stores, strict=True):
            store.copy_from(original)

    def _usual_price(self) -> float:
        """What a unit that nobody ordered counts as having cost: that of a first usual lot."""
        table = self.table
        way, size = table.ways[0], table.policy.cycle_stock if table.policy else 0.0
        lot = lot_state(size or abs(table.initial) or 1.0, 1, 0.0)
        key = f"{self.key}.{'production' if table.production else 'supply'}.unit_cost"
        return price_of(way.unit_cost, key, lot) + getattr(way, "transfer_price", 0.0)

    def _change(self, amount: float) -> None:
        super()._change(amount)
        self.match_stores()

    def match_stores(self) -> None:
        """Issue or put away units, so that the stores hold what `net` says."""
        surplus = math.fsum([store.free for store in self.stores]) - max(self.net, 0.0)
        if self.net <= 0.0:
            surplus = math.inf
        if surplus > 1e-14 * self.net:
            for store in reversed(self.stores):
                taken = store.take(self.group.since, surplus)
                self._move(store, -taken)
                surplus -= taken
        elif surplus < 0.0:
            self._put_away(self.usual_terms, {None: -surplus})

    def _put_away(self, terms: Terms, amounts: dict[object, float]) -> None:
        """Fill the stores in turn, each with the same mix of good units and bad."""
        amounts = {key: each for key, each in amounts.items() if each > ROUNDING * self.scale}
        whole = left = math.fsum(amounts.values())
        for store in self.stores:
            room = store.capacity - store.total
            fits = left <= room + self.slack()
            part = left if fits else room
            if part and (fits or room > self.slack()):
                for holder, amount in amounts.items():
                    store.add(self.group.since, amount * (part / whole), terms, holder)
                self._move(store, part)
                self.group.fitter.origin = self.group.since
                left -= part
        self.count_aside()

    def _move(self, store: Store, quantity: float) -> None:
        """Book units that go into a second store, or come out of it."""
        if quantity and store is not self.stores[0]:
            now = self.clock.now
            self.meters[StockCount.ISSUED].add(now, quantity)
            store.meters[StockCount.RECEIVED].add(now, quantity)
            if self._is_open:
                store.meters[StockCount.ROUTED].add(now, max(quantity, 0.0))

    def count_aside(self) -> None:
        """Make `held` what the stores keep aside."""
        aside = (c.amount for store in self.stores for c in store.cohorts if c.holder is not None)
        self.held = math.fsum(aside)
