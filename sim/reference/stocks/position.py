"""The inventory position that a policy watches, local or echelon."""

import math

from sim.mechanics.arithmetic import crossing_time, rounding_slack
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.reference.clock import Alarm, Clock


class Position:
    """Falls at `drain` between lumps. `alarm` calls the buyer when it is down to `trigger`."""

    def __init__(self, clock: Clock, network: Network, number: int) -> None:
        policy = network.stocks[number].policy
        self.clock, self.scale = clock, policy.scale if policy else 0.0
        self.is_echelon = bool(policy and policy.watches_echelon)
        self.value = self.drain = self.since = self.speed = 0.0
        self.trigger = -math.inf
        self.alarm = Alarm(clock, priority(Phase.REVIEW, network.review_ranks[number]))

    def slack(self) -> float:
        """The quantity below which a difference in it is only rounding."""
        return rounding_slack(self.scale, self.speed, self.clock.now)

    def at(self, now: float) -> float:
        """What it has come to. Looking changes nothing."""
        return self.value - self.drain * (now - self.since)

    def shift(self, change: float) -> None:
        """Change it by a lump, such as an order or a sale."""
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
        """Add to the rate at which it falls."""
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
        """Whether it is at or below the trigger, but for rounding."""
        return self.at(self.clock.now) <= self.trigger + self.slack()

    def forecast(self) -> None:
        """Set the alarm for when the drain will take the position down to the trigger."""
        now = self.clock.now
        if self.drain and not self.is_low():
            self.alarm.set(crossing_time(now, self.at(now), -self.drain, self.trigger))

    def _advance(self) -> None:
        now = self.clock.now
        self.value, self.since = self.value - self.drain * (now - self.since), now
