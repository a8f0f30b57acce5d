"""Curved stocks that are joined by flows, and so move on together, one panel at a time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim.errors import ScenarioError
from sim.expressions.arrays import Values
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import Reading
from sim.money.ledger import Entry, Meter
from sim.reference.books import Books, book
from sim.reference.clock import Alarm, Clock, Either, Story
from sim.reference.curves.grid import SIZE, Grid, is_zero
from sim.reference.curves.integrals import Passed
from sim.reference.curves.panels import Fitter, Panel
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.balance import Balance, Guesses, Maker
from sim.reference.stocks.curved.settlement import begin, move_on
from sim.reference.stocks.curved.shelves import Booking
from sim.reference.stocks.curved.stock import CurvedStock

_SETTLED, _MOST_ROUNDS, _MOST_ROUNDS_IN_A_LOOP = 2e-12, 40, 3000
_ROUNDING, _MOST_TINY_PANELS = 2e-11, 400


class _Flows(Sketch):
    balances: dict[int, Balance]
    bookings: list[Booking]


class _Unbooked(NamedTuple):
    meter: Meter
    curve: Values
    is_level: bool
    passed: Passed

    def reading(self) -> Reading:
        """The curve's sum, plain and discounted."""
        return self.passed.reading(self.meter, self.curve)

    def entries(self) -> list[Entry]:
        """The curve as chords, for a trace."""
        return self.passed.entries(self.curve, self.is_level)


class Group:
    """The stocks' own state is as of `since`. The panel tells what follows, up to `until`.

    `makers` are the machines of each stock, by its number.
    """

    def __init__(self, clock: Clock, books: Books, numbers: list[int], width: float) -> None:
        self.clock, self.books, self.fitter = clock, books, Fitter(width)
        self.since = self.until = clock.now
        self.panels, self._usual = 0, width
        self.guesses: Guesses = {}
        self.flow_alarm = Alarm(clock, priority(Phase.FLOW, numbers[0]))
        self._end_alarm = Alarm(clock, priority(Phase.EXPIRY, numbers[0]))
        self._panel: Panel[_Flows] | None = None
        self._fault: ScenarioError | None = None
        self._is_abrupt, self._tiny_panels = True, 0
        books.unbooked.append(self._unbooked)
        self.stocks = [CurvedStock(clock, books, number, self) for number in numbers]
        self.makers: dict[int, list[Maker]] = {number: [] for number in numbers}
        clock.start(self.flow())

    def flow(self) -> Story:
        """Draw a panel of curves after each change, and book it when it ends."""
        while True:
            rung = yield Either(self.flow_alarm, self._end_alarm)
            if rung is self.flow_alarm:
                self._plan()
            else:
                self._end_if_due()

    def catch_up(self) -> None:
        """Bring the stocks to the present. A panel that ends within this instant is over."""
        now, panel = self.clock.now, self._panel
        if panel is None:
            self.since = max(self.since, now)
        elif self.until <= instant_end(now):
            self._settle(panel, Passed(panel.sketch, panel.length, now), True)
        elif now > self.since:
            self._settle(panel, Passed(panel.sketch, now - self.since, now), False)

    def look(self, number: int, now: float) -> tuple[Balance, Passed] | None:
        """What has flowed since the stock was last brought up to date. Looking changes nothing."""
        if self._panel is None or now <= self.since:
            return None
        return self._panel.sketch.balances[number], self._passed(self._panel, now)

    def balance_of(self, number: int) -> Balance | None:
        """A stock's flows over the present panel, if there is one."""
        return self._panel.sketch.balances[number] if self._panel else None

    def _passed(self, panel: Panel[_Flows], now: float) -> Passed:
        return Passed(panel.sketch, min(now - self.since, panel.length), now)

    def _unbooked(self, now: float) -> Iterator[_Unbooked]:
        if self._panel and now > self.since:
            passed = self._passed(self._panel, now)
            yield from (_Unbooked(*booking, passed) for booking in self._panel.sketch.bookings)

    def _settle(self, panel: Panel[_Flows], passed: Passed, is_whole: bool) -> None:
        sketch, now = panel.sketch, self.clock.now
        self._panel, self.fitter.at_kink = None, is_whole and panel.kinked
        # Panels that are too short for the clock still add up.
        self.since = max(now, self.until) if is_whole and now <= self.since else now
        passed.end = self.since
        for booking in sketch.bookings:
            book(_Unbooked(*booking, passed))
        for stock in self.stocks:
            balance = sketch.balances[stock.number]
            if stock.returns:
                stock.returns.record(passed, balance.sold, self._is_abrupt)
            move_on(balance, passed, is_whole)
        self._is_abrupt = panel.kinked or not is_whole
        self.flow_alarm.set(now)

    def _end_if_due(self) -> None:
        now = self.clock.now
        if self.until > instant_end(now):
            self._end_alarm.set(self.until)
        elif self._fault:
            raise self._fault
        else:
            self.catch_up()
            for stock in self.stocks:
                stock.expire()

    def _plan(self) -> None:
        self.catch_up()
        for stock in self.stocks:
            stock.expire()
        self.panels += 1
        try:
            self._panel = panel = self.fitter.fit(self._draw, self.since, self._reach())
        except ScenarioError as fault:
            if not self.since:
                raise
            # It may be no fault at all, if rounding has hidden a delivery or the horizon.
            self._panel, self._fault, self.until = None, fault, self.since * (1 + 2e-11)
        else:
            self._fault, self.until = None, self.since + panel.length
            # A law that jumps to and fro about some level would go on so for ever.
            is_tiny = panel.length < 1e-6 * self._usual and panel.sketch.switches
            self._tiny_panels = self._tiny_panels + 1 if is_tiny else 0
            if self._tiny_panels > _MOST_TINY_PANELS:
                raise panel.sketch.too_fast(self.stocks[-1].key, 0).refusal
            for stock in self.stocks:
                begin(panel.sketch.balances[stock.number])
        self._end_alarm.set(self.until)

    def _reach(self) -> float:
        end = self.books.chart.network.end
        reach = max(end - self.since, 1e-9 * end) if self.since <= end else math.inf
        delayed = (each.returns.reach(self.since) for each in self.stocks if each.returns)
        steady = (each.steady_for(self.since) for each in self.stocks)
        # The series must also follow the discount factor.
        return min(reach, 2 / (self.books.steepest or 1e-300), *delayed, *steady)

    def _draw(self, grid: Grid) -> _Flows:
        sketch = _Flows(grid, self.since)
        balances = sketch.balances = {
            each.number: Balance(sketch, each, self.makers[each.number], self.guesses)
            for each in self.stocks
        }
        if grid.power != 1 and self.books.steepest:
            sketch.watch("money", np.exp(self.books.steepest * grid.offsets))
        sketch.keep()
        loops = any(each.is_routed_to for each in self.stocks)
        best, stalled = math.inf, 0
        for _ in range(_MOST_ROUNDS_IN_A_LOOP if loops else _MOST_ROUNDS):
            for balance in balances.values():
                balance.supply(balances)
            for balance in balances.values():
                balance.fill()
            is_rounding = 0.98 * best < sketch.gap <= _ROUNDING
            best, stalled = (sketch.gap, 0) if sketch.gap < best else (best, stalled + 1)
            if sketch.gap <= _SETTLED or is_rounding:
                sketch.bookings = [
                    booking._replace(meter=meter)
                    for balance in balances.values()
                    for booking in balance.finish()
                    if not is_zero(booking.curve)
                    for meter in (booking.meter, *booking.meter.echoes)
                ]
                return sketch
            if stalled > 6:
                break
            sketch.new_round()
        raise sketch.too_fast(self.stocks[-1].key, SIZE // 3)
