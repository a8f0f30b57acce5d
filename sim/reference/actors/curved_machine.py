"""How a run moves on among curved stocks: with their group, at a rate that may vary."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sim.expressions.arrays import Values
from sim.expressions.laws import Law, value_at, variables_of
from sim.mechanics.network import MachinePlan
from sim.mechanics.tally import StockCount
from sim.randomness.streams import Streams
from sim.reference.actors.manufacturer import Feed, Machine, State
from sim.reference.books import Books
from sim.reference.curves.grid import probe
from sim.reference.curves.integrals import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.balance import Balances
from sim.reference.stocks.curved.group import Group
from sim.reference.stocks.curved.shelves import Booking, Stream
from sim.reference.stocks.curved.stock import CurvedStock
from sim.scenario.money import Category
from sim.scenario.prices import lot_state


@dataclass
class _Pace:
    """The `Pace` of one machine. `lacks` are the inputs that slow it down."""

    machine: "CurvedMachine"
    rate: Values = 0.0
    lacks: list[Feed[CurvedStock]] = field(default_factory=list)
    can_finish_at_once: bool = False

    @property
    def output(self) -> Stream:
        return Stream(self.rate * self.machine.good, self.machine.terms)

    @property
    def holder(self) -> object:
        return self.machine.holder

    @property
    def is_working(self) -> bool:
        return probe(self.rate) > 0.0 or self.machine.is_processing

    @property
    def is_starved(self) -> bool:
        return bool(self.lacks) or self.machine.awaits_inputs

    def finish(self, sketch: Sketch) -> Iterator[Booking]:
        machine = self.machine
        if probe(self.rate) > 0.0:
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


class CurvedMachine(Machine[CurvedStock]):
    """`rework` is the way that takes up this one's rejects, and has been `promised` so many.

    Its output is on these `terms`. If it has a `holder`, that keeps it aside until the run ends.
    """

    def __init__(
        self,
        plan: MachinePlan,
        stocks: Mapping[int, CurvedStock],
        books: Books,
        streams: Streams,
        group: Group,
    ) -> None:
        super().__init__(plan, stocks, books, streams)
        table, self._group = self.table, group
        if table.rejects_to:
            self.rejects = stocks[books.network.number[table.rejects_to]]
            self.rejects.is_routed_to = True
        group.makers[plan.product].append(self)
        self.rework: CurvedMachine | None = None
        self.promised = 0.0
        self.terms = self.stock.usual_terms
        self.holder: str | None = None
        if table.ship == "after":
            self.holder = self.key
            self.stock.holders.append(self.key)
        category = Category.REWORK if table.rework else Category.PRODUCTION
        self.unit_till = self._till_for(table.unit_cost, category, books)

    def find_rework(self) -> None:
        """Once all its stock's machines are built, find the one that takes up its rejects."""
        if self.table.rework:
            return
        for way in self._group.makers[self.stock.number]:
            assert isinstance(way, CurvedMachine)
            if way.table.rework and way.feeds[0].stock is self.rejects:
                self.rework = way
                return

    def remaining_at(self, now: float) -> float:
        """What the present run has yet to make, along the panel's curve."""
        found = self._group.look(self.stock.number, now)
        if found is None:
            return self.remaining
        balance, passed = found
        pace = balance.paces[self._group.makers[self.stock.number].index(self)]
        return self.remaining - passed.total(pace.rate)

    def over(self, sketch: Sketch, key: str, law: float | Law) -> Values:
        """One of its keys over a panel."""
        state = lot_state(self.size, self.runs, sketch.start)
        if "t" not in variables_of(law):
            return value_at(law, f"{self.key}.{key}", state)
        return sketch.law(f"{self.key}.{key}", law, {**state, "t": sketch.times})

    def pace_over(self, sketch: Sketch, balances: Balances) -> _Pace:
        """The rate over a panel, which it also takes from its inputs and sends to the rejects."""
        if self.state is not State.RUNNING or self.broken or self._is_done():
            return _Pace(self)
        full = math.inf if self.instantaneous else self.over(sketch, "rate", self.table.rate)
        rate, limits = full, []
        for feed in self.feeds:
            offer = balances[feed.stock.number].offer()
            if offer is not math.inf:
                limits.append((feed, offer * feed.output_per_unit))
                rate = limits[-1][1] if _is_endless(rate) else sketch.lesser(rate, limits[-1][1])
        if _is_endless(rate):
            return _Pace(self, can_finish_at_once=True)
        for feed in self.feeds:
            balance = balances[feed.stock.number]
            balance.drawn = balance.drawn + rate / feed.output_per_unit
        if self.rejects:
            balances[self.rejects.number].sent += rate * (1.0 - self.good)
        usual = probe(rate)
        starved = usual < probe(full) * (1 - 1e-12)
        return _Pace(self, rate, [f for f, most in limits if starved and probe(most) == usual])

    def begin(self, pace: _Pace) -> None:
        """Act on the pace that holds from now on."""
        if pace.can_finish_at_once:
            self._work_alarm.set(self.clock.now)
        if pace.lacks and self.table.rework:
            # Rejects that decayed meanwhile will never come.
            self._withdraw(self.remaining)
            self.stock.shift_position(self.remaining * (1.0 - self.good))
            self.remaining = 0.0
        else:
            for feed in pace.lacks:
                self._go_short(feed)
        self.end_if_due()

    def end_if_due(self) -> None:
        """Call its process, if the run has been made."""
        if self.state is State.RUNNING and self._is_done():
            self._end_alarm.set(self.clock.now)

    def _advance(self) -> None:
        self.stock.advance()

    def _end_time(self) -> float:
        return self.clock.now if self._is_done() else math.inf

    def _take_order(self) -> None:
        super()._take_order()
        state = lot_state(self.size, self.runs, self.clock.now)
        if self.stock.tracks_prices and not self.table.rework:
            cost = value_at(self.table.unit_cost, f"{self.key}.unit_cost", state)
            self.terms = self.stock.terms_for(cost)
        if self.rework:
            self.promised = self.size * (1.0 - self.good) * self.rework.feeds[0].output_per_unit
            self.rework.announce(self.promised)
            self.stock.shift_position(self.promised)

    def _put_out(self, quantity: float) -> None:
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

    def _hand_over(self) -> None:
        if self.rework:
            self._make(self.remaining)
            self.rework.take_up(self.promised)
        super()._hand_over()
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
