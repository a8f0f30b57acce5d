"""An inventory position from which decayed units leave as they decay."""

import math
from collections.abc import Callable

from sim.mechanics.phases import RANKS, Phase, priority
from sim.reference.clock import Alarm, Clock
from sim.reference.decay.curves import ACCURACY, first_crossing, value_at
from sim.reference.decay.stock import DecayingStock
from sim.reference.position import Position
from sim.scenario.distributions import Floats


class DecayingPosition(Position):
    """`members` are the decaying stocks that it counts, each with its weight."""

    def __init__(self, clock: Clock, turn: int, scale: float, review: Callable[[], None]) -> None:
        super().__init__(clock, turn, scale, review)
        self.members: list[tuple[DecayingStock, float]] = []
        # Last of all, when every member has drawn its curves.
        self._planning = Alarm(clock, priority(Phase.FLOW, RANKS - 1), self._plan)

    def slack(self) -> float:
        return max(super().slack(), ACCURACY * self.scale)

    def at(self, now: float) -> float:
        return value_at(self._curve, now)

    def shift(self, change: float) -> None:
        self._advance()
        self.value += change
        self.scale = max(self.scale, abs(change))
        if change < 0.0 and self.is_low():
            self.alarm.set(self.clock.now)
        self.forecast()

    def drop_rounding(self, level: float) -> None:
        """Decay leaves no regular pattern of rounding."""

    def forecast(self) -> None:
        if math.isfinite(self.trigger):
            self._planning.set(self.clock.now)

    def _curve(self, times: Floats) -> Floats:
        values = self.value - self.drain * (times - self.since)
        for stock, weight in self.members:
            values -= weight * stock.unbooked(times)
        return values

    def _plan(self) -> None:
        if not self.is_low():
            until = min(stock.until for stock, _ in self.members)
            self.alarm.set(first_crossing(self._curve, self.clock.now, until, self.trigger, 0.0))
