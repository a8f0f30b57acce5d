"""A stock that decays as a fluid at a Weibull or a constant hazard, with steady flows."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.decay import ACCURACY, POINTS, decay_over, steady_span, time_to_close
from sim.mechanics.network import Ageing, Network
from sim.mechanics.tally import Reading, StockCount
from sim.money.ledger import Entry, Meter
from sim.reference.books import Books, book
from sim.reference.clock import Alarm, Clock
from sim.reference.stocks.batches import Batch, Batches
from sim.reference.stocks.linear import LinearStock
from sim.reference.stocks.position import Position
from sim.reference.stocks.stock import BACKORDERS, ON_HAND

_WASTE, _AREA = 0, 1
_CHORDS = 32


class Stretch:
    """From `start` to `end`, for batches that each have an amount, a flow and an age."""

    def __init__(
        self, law: Ageing, parts: list[tuple[float, float, float]], start: float, end: float
    ) -> None:
        self._law, self.parts, self.start, self.end = law, parts, start, end
        self._known: dict[float, list[tuple[float, float, float, float]]] = {}

    def each(self, growth: float) -> list[tuple[float, float, float, float]]:
        """What `decay_over` says of each batch."""
        if growth not in self._known:
            law, scratch, span = self._law, [0.0] * POINTS, self.end - self.start
            self._known[growth] = [decay_over(law, scratch, *e, span, growth) for e in self.parts]
        return self._known[growth]

    def sums(self, which: int, growth: float) -> tuple[float, float]:
        """The waste or the area, plain and with that weight from `start` on."""
        plain = present = 0.0
        for each in self.each(growth):
            plain, present = plain + each[which], present + each[which + 2]
        return plain, present

    def entries(self, which: int) -> list[Entry]:
        """Chords, for a trace."""
        opening, flow = (sum(part[at] for part in self.parts) for at in (0, 1))
        span = self.end - self.start
        times = sorted({self.end, *(self.start + span * k / _CHORDS for k in range(_CHORDS))})
        wasted = [Stretch(self._law, self.parts, self.start, t).sums(_WASTE, 0.0)[0] for t in times]
        entries = []
        for (first, before), (last, after) in pairwise(zip(times, wasted, strict=True)):
            rate, level = (after - before) / (last - first), opening + flow * (first - self.start)
            line = (rate, 0.0) if which == _WASTE else (level - before, flow - rate)
            entries.append(Entry(first, last, *line))
        return entries


class _Unbooked(NamedTuple):
    meter: Meter
    which: int
    stretch: Stretch

    def reading(self) -> Reading:
        """The stretch's sum, plain and discounted."""
        growth, start = self.meter.growth, self.stretch.start - self.meter.origin
        plain, present = self.stretch.sums(self.which, growth or 0.0)
        return Reading(plain, 0.0 if growth is None else present * math.exp(growth * start))

    def entries(self) -> list[Entry]:
        """The stretch as chords, for a trace."""
        return self.stretch.entries(self.which)


class DecayingStock(LinearStock):
    """`slope` is that of the flows alone. It books its level and its waste as it advances.

    It looks ahead only as far as `next_customer`, who will make it look again.
    """

    batches: Batches
    position: "DecayingPosition"

    def __init__(self, clock: Clock, books: Books, number: int) -> None:
        super().__init__(clock, books, number)
        self._furthest = books.network.end
        self._has_returns = bool(self.table.demand and self.table.demand.returns)
        self._booked = [
            (each, which)
            for count, which in ((ON_HAND, _AREA), (StockCount.WASTE, _WASTE))
            for each in (self.meters[count], *self.meters[count].echoes)
        ]
        books.unbooked.append(self._unbooked)

    def slack(self) -> float:
        """Rounding, or the error of the closed forms if that is more."""
        return max(super().slack(), ACCURACY * self.scale)

    @property
    def _is_stocked(self) -> bool:
        return self.net > 0.0 or (self.net == 0.0 and self.slope > 0.0)

    def net_at(self, now: float) -> float:
        """The line of the flows, less what has decayed."""
        stretch = self._stretch_to(now)
        return super().net_at(now) - (stretch.sums(_WASTE, 0.0)[0] if stretch else 0.0)

    def advance(self) -> None:
        """Move the level and each batch on to the present, and book the waste."""
        now = self.clock.now
        stretch = self._stretch_to(now)
        if stretch is None:
            super().advance()
            return
        for each in self._unbooked_in(stretch):
            book(each)
        opening, waste = self.net, self._thin_out(stretch)
        self.net, self.since = self.net + self.slope * (now - self.since) - waste, now
        self.scale = max(self.scale, self.net)
        if self.net and abs(self.net) <= min(self.slack(), opening):
            if not self.slope:
                # Decay alone never quite reaches zero.
                self.meters[StockCount.WASTE].add(now, self.net)
            waste, self.net = waste + self.net, 0.0
            self.flow_alarm.set(now)
        self.position.drift(-waste)

    def sell(self, quantity: float) -> None:
        """Where no flow can change, a customer needs no second event."""
        is_busy = self.slope or self.producer or self.feeds or self._has_returns or self.dock.orders
        if is_busy or self.net - quantity <= 1e-7 * self.scale:
            super().sell(quantity)
        else:
            self.net -= quantity
            Position.shift(self.position, -quantity)
            self._look_ahead(self.clock.now)

    def ship(self, quantity: float) -> None:
        """This also restarts the age of a hazard that counts from the last shipment."""
        super().ship(quantity)
        if self.batches.law.follows_shipments:
            self.batches.queue[0].born = self.clock.now

    def book_levels(self, now: float) -> None:
        """Its level is booked as it advances."""

    def _stretch_to(self, now: float) -> Stretch | None:
        """The batches were trimmed when the stock last looked ahead."""
        if now <= self.since or not self._is_stocked:
            return None
        out, since = self.batches.next_out, self.since
        parts = [
            (batch.amount, self.slope if place == out else 0.0, since - batch.born)
            for place, batch in enumerate(self.batches.queue)
        ]
        return Stretch(self.batches.law, parts, since, now)

    def _unbooked(self, now: float) -> Iterator[_Unbooked]:
        stretch = self._stretch_to(now)
        if stretch:
            yield from self._unbooked_in(stretch)

    def _unbooked_in(self, stretch: Stretch) -> list[_Unbooked]:
        return [_Unbooked(meter, which, stretch) for meter, which in self._booked]

    def _thin_out(self, stretch: Stretch) -> float:
        """Move the batches on, and return their waste."""
        batches, span, waste = self.batches, stretch.end - stretch.start, 0.0
        found = stretch.each(self.meters[ON_HAND].growth or 0.0)
        kept: list[Batch] = []
        crumb, batches.stored = super().slack(), 0.0
        for batch, (_, flow, _), (lost, *_) in zip(
            batches.queue, stretch.parts, found, strict=True
        ):
            waste, batch.amount = waste + lost, batch.amount + flow * span - lost
            if batch.amount > crumb or (batch is batches.queue[-1] and not kept):
                kept.append(batch)
                batches.stored += batch.amount
        batches.queue[:] = kept
        return waste

    def _draw_lines(self, now: float) -> None:
        if self._is_stocked:
            self.meters[BACKORDERS].hold(now, 0.0)
            self._look_ahead(now)
        else:
            super()._draw_lines(now)
            Position.forecast(self.position)

    def _look_ahead(self, now: float) -> None:
        """Set the alarms for the first batch to run out, an order to fill, and the policy."""
        self.batches.trim(self.net)
        law, queue, out = self.batches.law, self.batches.queue, self.batches.next_out
        slope, scratch, position = self.slope, [0.0] * POINTS, self.position
        reach = (self.next_customer - now) * (1.0 + 1e-9) if self.next_customer > now else math.inf
        span = steady_span(law, queue, 0, len(queue), now, min(reach, self._furthest))
        gap = (queue[out].amount, -slope, 1.0) if queue and slope < 0.0 else None
        lacking = self.dock.needed() - self.net
        if slope > 0.0 and self.slack() < lacking < math.inf:
            gap = (lacking, slope, -1.0)
        if gap:
            places = (out, out + 1, out)
            span = min(span, time_to_close(law, scratch, queue, places, slope, gap, now, span))
        if span < reach:
            _ring_in(self.crossing_alarm, now, span)
        above = position.at(now) - position.trigger
        if position.slack() < above < math.inf:
            places, gap = (0, len(queue), out), (above, position.drain, 1.0)
            wait = time_to_close(law, scratch, queue, places, slope, gap, now, span)
            _ring_in(position.alarm, now, wait)


def _ring_in(alarm: Alarm, now: float, wait: float) -> None:
    alarm.set(max(now + wait, instant_end(instant_end(now))))


class DecayingPosition(Position):
    """That of a decaying stock's own policy. The stock tells it of waste, and sets its alarm."""

    def __init__(self, stock: DecayingStock, network: Network) -> None:
        super().__init__(stock.clock, network, stock.number)
        self._stock, stock.position = stock, self

    def slack(self) -> float:
        """Rounding, or the error of the closed forms if that is more."""
        return max(super().slack(), ACCURACY * self.scale)

    def at(self, now: float) -> float:
        """Its value, once the stock has booked its waste up to now."""
        self._stock.advance()
        return super().at(now)

    def shift(self, change: float) -> None:
        """Change it by a lump, and have the stock look ahead again."""
        self._stock.advance()
        super().shift(change)
        self.forecast()

    def drift(self, change: float) -> None:
        """Book what has decayed."""
        self.value += change
        if self.is_low():
            self.alarm.set(self.clock.now)

    def drop_rounding(self, level: float) -> None:
        """Curves leave no regular pattern of rounding."""

    def forecast(self) -> None:
        """Only the stock knows when decay will take it down to the trigger."""
        self._stock.flow_alarm.set(self.clock.now)
