"""A machine among curved stocks. Its group moves its run on, at a rate that may vary."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

from sim.expressions.arrays import Values
from sim.expressions.laws import Law, value_at, variables_of
from sim.mechanics.arithmetic import rounding_slack
from sim.mechanics.network import MachinePlan
from sim.mechanics.tally import StockCount, Till
from sim.randomness.streams import Streams
from sim.reference.books import Books
from sim.reference.curved.balance import Balances
from sim.reference.curved.shelves import Booking, Stream
from sim.reference.curved.stock import CurvedStock
from sim.reference.curves.grid import probe
from sim.reference.curves.passing import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.detailed.machine import DetailedMachine
from sim.reference.machine import Feed, State
from sim.reference.stock import Stock
from sim.scenario.money import Category
from sim.scenario.prices import lot_state


@dataclass
class Pace:
    """A machine over one panel. `lacks` are the inputs that slow it down."""

    machine: "CurvedMachine"
    rate: Values = 0.0
    lacks: list[Feed] = field(default_factory=list)
    can_finish_at_once: bool = False

    @property
    def is_running(self) -> bool:
        return probe(self.rate) > 0.0

    @property
    def holder(self) -> object:
        return self.machine.holder

    @property
    def output(self) -> Stream:
        return Stream(self.rate * self.machine.good, self.machine.terms)

    def finish(self, sketch: Sketch) -> Iterator[Booking]:
        machine = self.machine
        if self.is_running:
            sketch.guard(machine.remaining, -self.rate)
            yield Booking(machine.meters[StockCount.PRODUCED], self.rate)
            if machine.unit_till:
                cost = machine.over(sketch, "unit_cost", machine.table.unit_cost)
                yield Booking(machine.unit_till, cost * self.rate)

    def begin(self) -> None:
        self.machine.begin(self)

    def settle(self, passed: Passed) -> None:
        self.machine.remaining = max(self.machine.remaining - passed.total(self.rate), 0.0)
        self.machine.end_if_due()


class CurvedMachine(DetailedMachine):
    """`rework` is the way that takes up this one's rejects, and has been `promised` so many."""

    stock: CurvedStock

    def __init__(
        self, plan: MachinePlan, stocks: list[Stock], books: Books, streams: Streams
    ) -> None:
        super().__init__(plan, stocks, books, streams)
        network, table = books.chart.network, self.table
        self.rejects = stocks[network.number[table.rejects_to]] if table.rejects_to else None
        if self.rejects:
            cast(CurvedStock, self.rejects).is_routed_to = True
        self.stock.machines.append(self)
        self.rework: CurvedMachine | None = None
        self.promised = 0.0
        self.holder = self.key if table.ship == "after" else None
        self.terms = self.stock.usual_terms
        self.unit_till = None
        if isinstance(table.unit_cost, Law) or (table.unit_cost and self.is_one_of_several):
            category = Category.REWORK if table.rework else Category.PRODUCTION
            self.unit_till = books.till(Till(books.chart.key(self.stock.name, category)))

    def remaining_at(self, now: float) -> float:
        found = self.stock.group.look(self.stock, now)
        if found is None:
            return self.remaining
        balance, passed = found
        return self.remaining - passed.total(balance.paces[self.stock.machines.index(self)].rate)

    def over(self, sketch: Sketch, key: str, law: float | Law) -> Values:
        """One of its keys over a panel."""
        state = lot_state(self.size, self.runs, sketch.start)
        if "t" not in variables_of(law):
            return value_at(law, f"{self.key}.{key}", state)
        return sketch.law(f"{self.key}.{key}", law, {**state, "t": sketch.times})

    def pace_over(self, sketch: Sketch, balances: Balances) -> Pace:
        """The rate over a panel, which it also takes from its inputs and sends to the rejects."""
        if self.state is not State.RUNNING or self.broken or self._is_done():
            return Pace(self)
        full = math.inf if self.instantaneous else self.over(sketch, "rate", self.table.rate)
        rate, limits = full, []
        for feed in self.feeds:
            if (offer := balances[feed.stock.number].offer()) is not math.inf:
                limits.append((feed, offer * feed.output_per_unit))
                rate = limits[-1][1] if _is_endless(rate) else sketch.lesser(rate, limits[-1][1])
        if _is_endless(rate):
            return Pace(self, can_finish_at_once=True)
        for feed in self.feeds:
            balance = balances[feed.stock.number]
            balance.drawn = balance.drawn + rate / feed.output_per_unit
        if self.rejects:
            balances[self.rejects.number].sent += rate * (1.0 - self.good)
        usual = probe(rate)
        starved = usual < probe(full) * (1 - 1e-12)
        return Pace(self, rate, [f for f, most in limits if starved and probe(most) == usual])

    def begin(self, pace: Pace) -> None:
        """Act on the pace that holds from now on."""
        if pace.can_finish_at_once:
            self._work_alarm.set(self.clock.now)
        if pace.lacks and self.table.rework:
            # Rejects that went bad meanwhile will never come.
            self._withdraw(self.remaining)
            self.stock.shift_position(self.remaining * (1.0 - self.good))
            self.remaining = 0.0
        else:
            for feed in pace.lacks:
                self._wait_for(feed)
        self.end_if_due()

    def end_if_due(self) -> None:
        if self.state is State.RUNNING and self._is_done():
            self._end_alarm.set(self.clock.now)

    def _is_done(self) -> bool:
        return self.remaining <= rounding_slack(self.size, self.stock.speed, self.clock.now)

    def _advance(self) -> None:
        self.stock.advance()

    def _end_time(self) -> float:
        return self.clock.now if self._is_done() else math.inf

    def _set_up(self) -> None:
        super()._set_up()
        state = lot_state(self.size, self.runs, self.clock.now)
        if self.stock.tracks_prices and not self.table.rework:
            cost = value_at(self.table.unit_cost, f"{self.key}.unit_cost", state)
            self.terms = self.stock.terms_for(cost)
        if self.rework:
            self.promised = self.size * (1.0 - self.good) * self.rework.feeds[0].output_per_unit
            self.rework.announce(self.promised)
            self.stock.shift_position(self.promised)

    def _hand_over(self, quantity: float) -> None:
        now = self.clock.now
        self.stock.take_in(quantity * self.good, self.terms, self.holder)
        if self.rejects:
            self.rejects.take_back(quantity * (1.0 - self.good))
        if self.unit_till and quantity:
            state = lot_state(self.size, self.runs, now)
            cost = value_at(self.table.unit_cost, f"{self.key}.unit_cost", state)
            self.unit_till.add(now, quantity * cost)

    def _release_output(self) -> None:
        self.stock.release(self.holder)

    def _finish(self) -> None:
        if self.rework:
            self._make(self.remaining)
            self.rework.take_up(self.promised)
        super()._finish()
        self.stock.flow_alarm.set(self.clock.now)

    def take_up(self, promised: float) -> None:
        """Rework all that its input holds, ahead of any other run."""
        feed = self.feeds[0]
        there = feed.stock.net * feed.output_per_unit - self.remaining - sum(self.queue)
        there = there if there > feed.stock.slack() else 0.0
        self.ordered -= promised - there
        self._withdraw(promised - there)
        if there:
            self.release(there)

    def _withdraw(self, quantity: float) -> None:
        self.stock.shift_position(-quantity)
        for feed in self.feeds:
            feed.stock.shift_position(quantity / feed.output_per_unit)


def _is_endless(rate: Values) -> bool:
    return isinstance(rate, float) and rate == math.inf
