"""The inventory position that a policy watches, local or echelon."""

import math
from collections.abc import Callable

from sim.mechanics.arithmetic import crossing_time, rounding_slack
from sim.reference.clock import Alarm, Clock


class Position:
    """Falls at `drain` between lumps, and calls `review` when it is at or below `trigger`."""

    def __init__(self, clock: Clock, turn: int, scale: float, review: Callable[[], None]) -> None:
        self.clock, self.scale = clock, scale
        self.value = self.drain = self.since = self.speed = 0.0
        self.trigger, self.is_echelon = -math.inf, False
        self.alarm = Alarm(clock, turn, review)

    def slack(self) -> float:
        return rounding_slack(self.scale, self.speed, self.clock.now)

    def at(self, now: float) -> float:
        return self.value - self.drain * (now - self.since)

    def shift(self, change: float) -> None:
        if self.drain:
            self._advance()
        self.value += change
        if abs(change) > self.scale:
            self.scale = abs(change)
        # No slack is wider than this, so most demands are spared working it out.
        near = self.value <= self.trigger + 1e-7 * self.scale
        if change < 0.0 and near and self.is_low():
            self.alarm.set(self.clock.now)
        elif self.drain:
            self.forecast()

    def steepen(self, change: float) -> None:
        self._advance()
        self.drain += change
        self.speed = max(self.speed, abs(self.drain))
        if abs(self.drain) <= 1e-12 * self.speed:
            self.drain = 0.0
        self.forecast()

    def drop_rounding(self, level: float) -> None:
        """Lumps such as 0.1 round the same way in every cycle, which would add up to a miss."""
        if not self.speed and abs(self.value - level) <= self.slack():
            self.value = level

    def is_low(self) -> bool:
        return self.at(self.clock.now) <= self.trigger + self.slack()

    def forecast(self) -> None:
        """Set the alarm for when the drain will take the position down to the trigger."""
        now = self.clock.now
        if self.drain and not self.is_low():
            self.alarm.set(crossing_time(now, self.at(now), -self.drain, self.trigger))

    def _advance(self) -> None:
        now = self.clock.now
        self.value, self.since = self.value - self.drain * (now - self.since), now
