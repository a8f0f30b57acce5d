"""One stock's flows over a panel: what comes in, what is sold, and where the rest goes."""

import math
from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from sim.errors import ScenarioError
from sim.expressions.arrays import Values
from sim.expressions.laws import variables_of
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.tally import StockCount
from sim.reference.curves.grid import is_zero, probe
from sim.reference.curves.integrals import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.pace import Pace
from sim.reference.stocks.curved.shelves import Booking, Shelves, Stream
from sim.reference.stocks.curved.stock import CurvedStock
from sim.reference.stocks.delivery import Delivery, Terms

Balances = Mapping[int, "Balance"]
"""Those of one group, by the stocks' numbers."""


Guesses = dict[tuple[str, float, float], tuple[float, float, Values]]
"""By stock, age and grid: the width, the opening level and the level of an earlier panel."""

_MOST_GUESSES = 64


class Maker(Protocol):
    """A machine that makes a curved stock. Its present run has `remaining` to make."""

    remaining: float

    def pace_over(self, sketch: Sketch, balances: Balances) -> Pace:
        """Its rate over a panel, which it also takes from its inputs and sends to the rejects."""


class Balance:
    """Each round calls `supply` on every stock, upstream first, and then `fill` on every stock.

    `routed` is the inflow of returns and rejects. It comes from the round before, which added it
    up in `sent`, since such flows may run in a loop.
    """

    def __init__(
        self, sketch: Sketch, stock: CurvedStock, makers: list[Maker], guesses: Guesses
    ) -> None:
        self._makers, self._guesses = makers, guesses
        self.sketch, self.stock, self.net = sketch, stock, stock.net
        may_fill = stock.is_routed_to or any(each.remaining for each in makers)
        self.shelves = [Shelves(sketch, store, may_fill) for store in stock.stores]
        self.paces: list[Pace] = []
        self.routed: Values = 0.0
        self.sent: Values = 0.0
        self.backlog: Values = max(-stock.net, 0.0)
        self.wait_is_unknown = False
        self._seen: Values = self.shelves[0].opening
        self._lost_from: list[Values] = [0.0] * len(self.shelves)
        self._state = {
            "t": sketch.times,
            "since_delivery": max(sketch.start - stock.delivered, 0.0) + sketch.grid.offsets,
        }
        self._demand: Values = None if stock.sells_by_level else self._demand_now()
        if stock.sells_by_level and self._seen:
            self._recall_level()

    @property
    def _like_this(self) -> tuple[str, float, float]:
        age = self.sketch.start - self.stock.group.fitter.origin
        return self.stock.name, float(f"{age:.6g}"), self.sketch.grid.power

    def _recall_level(self) -> None:
        """Cycles and forecasts repeat much the same panel, whose level then needs fewer rounds."""
        width, opening, level = self._guesses.pop(self._like_this, (0.0, 0.0, 0.0))
        is_alike = opening and math.isclose(width, self.sketch.grid.width, rel_tol=1e-3)
        if is_alike and abs(self._seen / opening - 1) < 0.3:
            self._seen = level * (self._seen / opening)

    def _note_level(self) -> None:
        guesses = self._guesses
        if len(guesses) >= _MOST_GUESSES:
            guesses.clear()
        guesses[self._like_this] = (self.sketch.grid.width, self.shelves[0].opening, self._seen)

    def _demand_now(self) -> Values:
        rate, state = self.stock.demand_rate, {**self._state, "on_hand": self._seen}
        if not rate:
            return rate
        for key, law in self.stock.demand_laws:
            rate = rate * self.sketch.law(key, law, state, self.stock.slight / (probe(rate) or 1.0))
        return rate

    def supply(self, balances: Balances) -> None:
        """Work out what flows in, and how much of the demand it serves."""
        stock = self.stock
        self.paces = [maker.pace_over(self.sketch, balances) for maker in self._makers]
        self.streams = self._streams()
        self.inflow: Values = self.streams[None].rate if None in self.streams else 0.0
        self.demand: Values = self._demand_now() if self._demand is None else self._demand
        self.drawn: Values = 0.0
        self._serve()
        if stock.returns:
            balances[stock.returns.target.number].sent += stock.returns.flow(self.sketch, self.sold)

    def offer(self) -> Values:
        """The rate at which another machine may draw on it: any, until it is empty."""
        if self.net:
            return math.inf if self.net > 0.0 else 0.0
        return self.sketch.excess(self.inflow, self.demand + self.drawn)

    def _streams(self) -> dict[object, Stream]:
        streams: dict[object, Stream] = {}
        arriving = [(pace.holder, pace.output) for pace in self.paces]
        for holder, stream in [*arriving, (None, Stream(self.routed, self.stock.usual_terms))]:
            if probe(stream.rate) > 0.0:
                streams[holder] = (
                    self._mixed(streams[holder], stream) if holder in streams else stream
                )
        return streams

    def _mixed(self, one: Stream, other: Stream) -> Stream:
        """Two flows as one, at their mean price."""
        rate, dearer = one.rate + other.rate, other.terms.price - one.terms.price
        if dearer and not isinstance(rate, float):
            raise ScenarioError(
                f"{self.stock.key}.carrying_rate: at time {self.sketch.start:.6g} units of two "
                "prices flow in together at rates that vary; use one price, or holding_cost"
            )
        return Stream(rate, Terms(one.terms.price + dearer * probe(other.rate) / probe(rate)))

    def _serve(self) -> None:
        sketch, demand, inflow = self.sketch, self.demand, self.inflow
        self.short: Values = 0.0
        self.lost: Values = 0.0
        self.queued: Values = 0.0
        self.sold: Values = demand
        if self.net > 0.0 or not (self.net or probe(sketch.excess(demand, inflow))):
            return
        waiting = self._waiting_share() if probe(demand) > 0.0 else 1.0
        self.short, self.sold = demand, inflow
        self.queued = waiting * demand - inflow
        if not self.net:
            self.queued = sketch.excess(waiting * demand, inflow)
            if probe(inflow) > 0.0 and probe(self.queued) <= 0.0:
                # The inflow keeps the queue empty, but enough customers leave to balance it.
                self.short = (demand - inflow) / (1.0 - waiting + 1e-300)
        self.lost = (1.0 - waiting) * self.short

    def _waiting_share(self) -> Values:
        stock, sketch = self.stock, self.sketch
        law = stock.backlog_rule.law
        if law is None:
            return stock.backlog_rule.share
        state = {"backorders": np.maximum(self.backlog, 0.0)}
        if "wait" in law.variables:
            delivery = stock.backlog_rule.next_delivery()
            if delivery == math.inf:
                # A shortage that is no more than rounding needs no answer.
                self.wait_is_unknown = True
                return 1.0
            state["wait"] = 0.0
            if delivery > instant_end(sketch.start):
                sketch.stop = min(sketch.stop, delivery - sketch.start)
                state["wait"] = np.abs(delivery - sketch.start - sketch.grid.offsets)
        return sketch.law(stock.backlog_rule.key, law, state, 1e-3 * sketch.grid.width)

    def fill(self) -> None:
        """Work out the levels that follow, and what they feed back into the next round."""
        stock, sketch, streams = self.stock, self.sketch, self.streams
        is_short = self.net < 0.0 or probe(self.short) > 0.0
        self.outflow: Values = self.sold + self.drawn
        if is_short:
            self._stow({key: each for key, each in streams.items() if key is not None}, 0.0)
            backlog = max(-self.net, 0.0) + sketch.grid.running(self.queued)
            follows = "backorders" in variables_of(stock.backlog_rule.law)
            self.backlog = sketch.feed_back(self.backlog, backlog) if follows else backlog
        else:
            self._stow(streams, self.outflow)
        if stock.sells_by_level and stock.demand_rate:
            self._seen = sketch.feed_back(self._seen, self.shelves[0].seen(stock.is_plain_in_level))
        if stock.is_routed_to:
            self.routed, self.sent = sketch.feed_back(self.routed, self.sent), 0.0

    def _stow(self, streams: dict[object, Stream], draw: Values) -> None:
        """The last store that has stock is drawn on. A full one takes in only what it loses."""
        sketch, shelves = self.sketch, self.shelves
        drawn = max((at for at, each in enumerate(shelves) if each.free), default=0)
        for at, each in enumerate(shelves):
            own, stream = streams, streams.get(None)
            is_full = each.opening >= each.store.capacity - self.stock.slack()
            streams = {}
            if stream and is_full:
                lost = self._lost_from[at]
                if at == drawn and probe(sketch.excess(stream.rate, lost + draw)) > 0.0:
                    drawn += 1
                spill = sketch.excess(stream.rate, lost + (draw if at == drawn else 0.0))
                own = {None: stream._replace(rate=stream.rate - spill)}
                streams = {None: stream._replace(rate=spill)} if probe(spill) > 0.0 else {}
            each.follow(own, draw if at == drawn else 0.0)
            if stream and is_full:
                self._lost_from[at] = sketch.feed_back(self._lost_from[at], each.waste)
            if stream and each.store.capacity < math.inf and not streams:
                room = each.store.capacity - each.opening
                if not is_full:
                    sketch.guard(room, each.waste + each.draw - each.intake)

    def finish(self) -> Iterator[Booking]:
        """Once the flows are known: end the panel where it must end, and say what to book."""
        stock, sketch, meters = self.stock, self.sketch, self.stock.meters
        courses = [course for each in self.shelves for course in each.courses]
        # A delivery's bad units left the position when they came.
        waste = sum([c.waste for c in courses if not isinstance(c.cohort.holder, Delivery)], 0.0)
        self.slope = self.inflow - self.outflow - self.queued
        self.change = self.slope - sum([each.free_waste for each in self.shelves], 0.0)
        self.position_change = self.routed - (self.demand - self.lost) - waste
        if stock.sells_by_level:
            self._note_level()
        if self.net < 0.0:
            sketch.guard(-self.net, self.queued)
        if stock.dock.orders:
            sketch.excess(self.inflow, self.outflow)
            lacking = stock.dock.needed() - self.net
            if lacking > stock.slack():
                sketch.guard(lacking, -self.change)
        received = sum([each.rate for each in self.streams.values()], 0.0)
        moved: Values = 0.0
        for each in self.shelves:
            yield from each.finish()
        for each in reversed(self.shelves[1:]):
            moved = moved + each.intake - each.draw
            yield Booking(each.store.meters[StockCount.RECEIVED], each.intake - each.draw)
            yield Booking(each.store.meters[StockCount.ROUTED], each.intake)
        for count, curve in (
            (StockCount.DEMANDED, self.demand),
            (StockCount.SOLD, self.sold),
            (StockCount.SHORT, self.short),
            (StockCount.LOST, self.lost),
            (StockCount.ISSUED, self.drawn + moved),
            (StockCount.RECEIVED, received),
            (StockCount.ROUTED, self.routed),
        ):
            yield Booking(meters[count], curve)
        yield Booking(meters[StockCount.BACKORDERS], self.backlog, True)
        for pace in self.paces:
            yield from pace.finish(sketch)
        running = any(pace.is_working for pace in self.paces)
        yield Booking(meters[StockCount.RUNNING], float(running))
        starved = any(pace.is_starved for pace in self.paces)
        yield Booking(meters[StockCount.STARVED], float(starved))
        yield from self._interest()
        # Laws are watched where they are evaluated. These are what the flows make of them.
        flows = (self.short, self.lost, self.routed, *[each.intake for each in self.shelves[1:]])
        size = sketch.grid.width * probe(self.demand + received + self.drawn)
        for curve in flows:
            if curve is not self.demand:
                sketch.watch(stock.key, curve, size)

    def _interest(self) -> Iterator[Booking]:
        stock, sketch = self.stock, self.sketch
        if stock.interest is None:
            return
        earned: Values = 0.0
        charged: Values = 0.0
        running = [each for each in stock.credits if each.due > instant_end(sketch.start)]
        for credit in running:
            earned += credit.earning
            sketch.stop = min(sketch.stop, credit.due - sketch.start)
        for course in (course for each in self.shelves for course in each.courses):
            own = course.cohort.terms.credit
            if own and own in running:
                earned = earned + own.earned_per_sale * sketch.grid.running(course.draw)
            elif own:
                charged = charged + own.charged_per_unit * course.level
        yield from (Booking(*pair) for pair in zip(stock.interest, (earned, charged), strict=True))

    def settle(self, passed: Passed) -> None:
        """Move its cohorts and its runs on by the part of the panel that has passed."""
        # Relative to what is there, since demand that fades with the stock is slow over the last.
        stocked = sum([each.opening for each in self.shelves])
        size = stocked if is_zero(self.inflow) else max(stocked, self.stock.scale)
        for each in self.shelves:
            each.settle(passed, 1e-13 * size)
        for pace in self.paces:
            pace.settle(passed)
