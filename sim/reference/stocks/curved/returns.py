"""Returns of a flow of sales, which repeat that flow after a delay."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sim.expressions.arrays import Values
from sim.mechanics.arithmetic import instant_end
from sim.reference.curves.grid import Grid
from sim.reference.curves.integrals import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.stock import Stock
from sim.scenario.cycles import scattered
from sim.scenario.demand import Returns
from sim.scenario.distributions import Floats


class _Sales(NamedTuple):
    """The sales of one panel. `is_abrupt` if they may jump or bend at its start."""

    start: float
    end: float
    grid: Grid
    curve: Values
    is_abrupt: bool


class ReturnFlow:
    """A `share` of a stock's flow of sales comes back to the stock `target` after a `delay`."""

    def __init__(self, table: Returns, target: Stock) -> None:
        self.share, self.delay, self.target = table.share, table.delay, target
        self._past: deque[_Sales] = deque()

    def flow(self, sketch: Sketch, sold: Values) -> Values:
        """The returns over a panel that `reach` allows."""
        if not self.delay:
            return self.share * sold
        first = instant_end(sketch.start) - self.delay
        last = sketch.start + sketch.grid.width * (1 - 1e-9) - self.delay
        sales = [each for each in self._past if each.end > first and each.start < max(last, first)]
        if not sales or (len(sales) == 1 and isinstance(sales[0].curve, float)):
            return self.share * sales[0].curve if sales else 0.0
        return self.share * self._sold_at(np.maximum(sketch.times - self.delay, first), sales)

    def reach(self, now: float) -> float:
        """How far a panel may go, to stay on sales that are known and smooth."""
        ahead = (each.start + self.delay for each in self._past if each.is_abrupt)
        due = next((time for time in ahead if time > instant_end(now)), now + self.delay)
        return due - now if self.delay else np.inf

    def record(self, passed: Passed, sold: Values, is_abrupt: bool) -> None:
        """Remember the sales of a panel that has passed, until they have come back."""
        past = self._past
        if not self.delay or passed.end <= passed.start:
            return
        if past and isinstance(sold, float) and isinstance(past[-1].curve, float):
            is_abrupt = past[-1].curve != sold
            if not is_abrupt:
                past[-1] = past[-1]._replace(end=passed.end)
                return
        past.append(_Sales(passed.start, passed.end, passed.grid, sold, is_abrupt or not past))
        while past[0].end + self.delay < passed.end:
            past.popleft()

    def outlook(self, now: float) -> list[float]:
        """The returns at some times ahead, which stand for all that is on its way."""
        times = now - self.delay * scattered(32)
        return (self.share * self._sold_at(times, list(self._past))).tolist() if self.delay else []

    @staticmethod
    def _sold_at(times: Floats, sales: list[_Sales]) -> Floats:
        rates = np.zeros(len(times))
        for each in sales:
            later = times >= each.start
            offsets = np.minimum(times[later] - each.start, each.grid.width)
            rates[later] = each.grid.values(each.curve, offsets)
        return np.maximum(rates, 0.0)
