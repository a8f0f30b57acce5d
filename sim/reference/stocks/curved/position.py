"""An inventory position that counts curved stocks."""

import math

import numpy as np

from sim.expressions.arrays import Values
from sim.mechanics.arithmetic import instant_end
from sim.mechanics.decay import ACCURACY
from sim.mechanics.network import Network
from sim.mechanics.phases import LAST, Phase, priority
from sim.reference.clock import Alarm, Clock, Story
from sim.reference.curves.crossings import root
from sim.reference.curves.grid import NODES
from sim.reference.stocks.curved.stock import CurvedStock
from sim.reference.stocks.position import Position

_SCAN = np.concatenate([[0.0], NODES, [1.0]])


class CurvedPosition(Position):
    """`members` are the curved stocks that it counts, each with its weight."""

    def __init__(self, clock: Clock, network: Network, number: int) -> None:
        super().__init__(clock, network, number)
        self.members: list[tuple[CurvedStock, float]] = []
        # Last of all, when every member has drawn its curves.
        self._planning = Alarm(clock, priority(Phase.FLOW, LAST))
        clock.start(self._plan())

    def slack(self) -> float:
        """Rounding, or the error of the curves if that is more."""
        return max(super().slack(), ACCURACY * self.scale)

    def at(self, now: float) -> float:
        """Where its curve has come to. Looking changes nothing."""
        return float(self._curve(now))

    def shift(self, change: float) -> None:
        """Change it by a lump, and look ahead again."""
        self._advance()
        self.value += change
        self.scale = max(self.scale, abs(change))
        if change < 0.0 and self.is_low():
            self.alarm.set(self.clock.now)
        self.forecast()

    def drift(self, change: float, may_review: bool) -> None:
        """Book what flows have changed."""
        self.value += change
        if change < 0.0 and may_review and math.isfinite(self.trigger) and self.is_low():
            self.alarm.set(self.clock.now)

    def drop_rounding(self, level: float) -> None:
        """Curves leave no regular pattern of rounding."""

    def forecast(self) -> None:
        """Look for the trigger along the curves, once they have been drawn."""
        if math.isfinite(self.trigger):
            self._planning.set(self.clock.now)

    def _curve(self, times: Values) -> Values:
        values = self.value - self.drain * (times - self.since)
        for stock, weight in self.members:
            values = values + weight * stock.position_change(times)
        return values

    def _plan(self) -> Story:
        while True:
            yield self._planning
            self._set_alarm()

    def _set_alarm(self) -> None:
        now = self.clock.now
        until = min(stock.group.until for stock, _ in self.members)
        if not now < until < math.inf:
            return
        times = now + (until - now) * _SCAN
        gaps = self._curve(times) - self.trigger
        # A position that only touches the trigger is seen to when the panel ends.
        below = np.flatnonzero(gaps < -1e-12 * self.scale)
        if len(below) and gaps[0] > self.slack():
            before = times[np.flatnonzero(gaps[: below[0]] > 0.0)[-1]]
            due = root(lambda time: self.at(time) - self.trigger, before, times[below[0]])
            self.alarm.set(max(due, instant_end(instant_end(now))))
