"""How a run moves on among linear stocks: at a steady rate, until an input or an outage ends it."""

import math
from collections.abc import Mapping

from sim.mechanics.arithmetic import net_rate
from sim.mechanics.network import MachinePlan
from sim.mechanics.tally import StockCount
from sim.randomness.streams import Streams
from sim.reference.actors.manufacturer import Feed, Machine, State
from sim.reference.books import Books
from sim.reference.stocks.linear import LinearStock


class LinearMachine(Machine[LinearStock]):
    """From `since` on, `remaining` falls at `rate`. `due` is the sum of the runs in its queue."""

    def __init__(
        self, plan: MachinePlan, stocks: Mapping[int, LinearStock], books: Books, streams: Streams
    ) -> None:
        super().__init__(plan, stocks, books, streams)
        self.since, self.rate, self.due = self.clock.now, 0.0, 0.0
        self.stock.producer = self
        self._draws = [_Draw(self, feed) for feed in self.feeds]

    def remaining_at(self, now: float) -> float:
        """Where the line of `remaining` has come to."""
        return self.remaining - self.rate * (now - self.since)

    def release(self, lot: float) -> None:
        """A run that falls due may claim its inputs from then on."""
        super().release(lot)
        self.due += lot
        if self.claims_inputs:
            for feed in self.feeds:
                feed.stock.claim(lot / feed.output_per_unit)

    def pace(self) -> None:
        """Set the rate that holds from this instant on."""
        now = self.clock.now
        self._advance()
        rate, starved = 0.0, False
        if self.state is State.RUNNING and not self.broken:
            full = math.inf if self.instantaneous else self.top_rate
            limits = [draw.limit() for draw in self._draws]
            rate = min([full, *limits])
            starved = rate < full and net_rate(rate, full) != 0.0
            if rate == math.inf:
                rate = 0.0
                self._work_alarm.set(now)
            for feed, limit in zip(self.feeds, limits, strict=True):
                if starved and limit == rate:
                    self._go_short(feed)
        self._set_rate(rate)
        self.meters[StockCount.STARVED].hold(now, float(starved or self.awaits_inputs))
        if self.table.processing_time:
            self.meters[StockCount.RUNNING].hold(now, float(self.is_processing))
        if self.state is State.RUNNING:
            self._end_alarm.set(self._end_time())

    def use_up_inputs(self) -> None:
        """An input will run out before the clock can stop again, so it is used at once."""
        self._advance()
        possible = self.remaining
        for feed in self.feeds:
            feed.stock.advance()
            possible = min(possible, feed.stock.net * feed.output_per_unit)
        if self.rate and possible > 0.0:
            self._make(possible)
            self.stock.flow_alarm.set(self.clock.now)

    def _advance(self) -> None:
        now = self.clock.now
        self.remaining, self.since = self.remaining_at(now), now

    def _end_time(self) -> float:
        now = self.clock.now
        if self._is_done():
            return now
        # An input may have run out at this very instant.
        rate = min([self.rate, *(draw.limit() for draw in self._draws)])
        return now + self.remaining / rate if rate else math.inf

    def _take_order(self) -> None:
        super()._take_order()
        self.due = self.due - self.size if self.queue else 0.0

    def _hand_over(self) -> None:
        self._set_rate(0.0)
        super()._hand_over()

    def _put_out(self, quantity: float) -> None:
        if self.table.ship == "after":
            self.stock.hold_back(quantity * self.good)
        else:
            self.stock.receive(quantity * self.good)

    def _release_output(self) -> None:
        self.stock.release_held()

    def _set_rate(self, rate: float) -> None:
        now, stock = self.clock.now, self.stock
        if rate == self.rate:
            return
        self.rate = rate
        stock.advance()
        if self.table.ship == "after":
            stock.held_slope = rate * self.good
        else:
            stock.inflow = rate * self.good
        self.meters[StockCount.PRODUCED].hold(now, rate)
        self.meters[StockCount.RUNNING].hold(now, float(rate > 0.0))
        for draw in self._draws:
            draw.set_output_rate(rate)


class _Draw:
    """The `Draw` of one machine on one input."""

    def __init__(self, machine: LinearMachine, feed: Feed[LinearStock]) -> None:
        self._machine, self._stock, self._yield = machine, feed.stock, feed.output_per_unit
        self.rate, self.claims = 0.0, machine.claims_inputs
        feed.stock.draws.append(self)

    def limit(self) -> float:
        """The output rate that this input can keep up, after machines that rank earlier."""
        offer = self._stock.offer()
        if offer == math.inf:
            return offer
        taken = 0.0
        for draw in self._stock.draws:
            if draw is self:
                break
            taken += draw.rate
        return max(net_rate(offer, taken), 0.0) * self._yield

    def set_output_rate(self, rate: float) -> None:
        stock = self._stock
        self.rate = rate / self._yield
        if stock.offer() < math.inf:
            # An empty input is shared, so the other machines' parts of it change.
            stock.last_offer = math.nan
        stock.flow_alarm.set(stock.clock.now)

    def claimed(self, now: float) -> float:
        return (self._machine.due + self._machine.unfed_at(now)) / self._yield

    def pace_again(self) -> None:
        self._machine.stock.flow_alarm.set(self._machine.clock.now)

    def use_up(self) -> None:
        self._machine.use_up_inputs()
