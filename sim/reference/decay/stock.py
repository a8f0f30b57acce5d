"""A stock whose units go bad."""

import math
from typing import assert_never

import numpy as np

from sim.mechanics.arithmetic import crossing_time, instant_end
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.money.ledger import Meter, RecordingMeter
from sim.reference.clock import Alarm, Clock
from sim.reference.decay.ageing import Ageing
from sim.reference.decay.curves import (
    ACCURACY,
    AreaMeter,
    Curve,
    GrowthMeter,
    first_crossing,
    value_at,
)
from sim.reference.decay.piles import EMPTY, Pile, Pool
from sim.reference.decay.shelf import Shelf
from sim.reference.decay.weibull import Weibull
from sim.reference.stock import Stock
from sim.scenario.deterioration import AnyDeterioration, ExponentialDecay, ShelfLife, WeibullDecay
from sim.scenario.distributions import Floats


def _pile_for(table: AnyDeterioration) -> Pile:
    match table:
        case ShelfLife():
            return Shelf(table.life, table.issue == "oldest")
        case ExponentialDecay():
            return Pool(Weibull(table.rate, 1.0))
        case WeibullDecay():
            law = Weibull(table.scale, table.shape)
            return Ageing(law, table.issue == "oldest") if table.clock == "age" else Pool(law)
        case _:
            assert_never(table)


class DecayingStock(Stock):
    """`net`, where positive, and `held` are the totals of two piles. Slopes leave decay out.

    `unbooked` gives the waste since `since`, which positions have not yet been told of. It holds
    up to `until`.
    """

    def __init__(self, clock: Clock, network: Network, number: int, meters: list[Meter]) -> None:
        super().__init__(clock, network, number, meters)
        table, money = network.stocks[number].deterioration, network.scenario.money
        assert table is not None
        self._free_pile, self._held_pile = _pile_for(table), _pile_for(table)
        self._free_pile.add(0.0, max(self.net, 0.0))
        self._free: Curve | None = None
        self._held = EMPTY.level
        self.unbooked: Curve = EMPTY.waste
        self.until = self._end = network.end
        # The quadrature also has to follow the discount factor.
        rates = [abs(money.growth_of(name)) for name in ("holding", "penalty", "disposal")]
        self._longest = 4 / max(rates) if any(rates) else math.inf
        recording = isinstance(meters[0], RecordingMeter)
        self._on_hand = meters[StockCount.ON_HAND] = AreaMeter(recording)
        self._over_cap = meters[StockCount.OVER_CAP] = AreaMeter(recording)
        self._waste = meters[StockCount.WASTE] = GrowthMeter(recording)
        self._expiry_alarm = Alarm(clock, priority(Phase.EXPIRY, number), self._expire)

    def slack(self) -> float:
        return max(super().slack(), ACCURACY * self.scale)

    def net_at(self, now: float) -> float:
        if self._free is None or now <= self.since:
            return super().net_at(now)
        return value_at(self._free, now)

    def held_at(self, now: float) -> float:
        return value_at(self._held, now) if now > self.since else self.held

    def advance(self) -> None:
        if self._catch_up():
            self.flow_alarm.set(self.clock.now)

    def update_flows(self) -> None:
        self._catch_up()
        super().update_flows()

    def book_levels(self, now: float) -> None:
        """Curves are drawn in `update_flows`."""

    def ship(self, quantity: float) -> None:
        super().ship(quantity)
        self._free_pile.shipped(self.clock.now)
        self._held_pile.shipped(self.clock.now)

    def hold_back(self, quantity: float) -> None:
        super().hold_back(quantity)
        self._resize(self._held_pile, self.held)

    def release_held(self) -> None:
        self.advance()
        self._free_pile.absorb(self._held_pile)
        super().release_held()

    def _change(self, amount: float) -> None:
        super()._change(amount)
        self._resize(self._free_pile, self.net)

    def _resize(self, pile: Pile, level: float) -> None:
        change = level - pile.total
        if level <= 0.0:
            pile.take(self.clock.now, math.inf)
        elif abs(change) <= 1e-14 * level:
            return  # The same sum, taken in another order.
        elif change < 0.0:
            pile.take(self.clock.now, -change)
        else:
            pile.add(self.clock.now, change)

    def _catch_up(self) -> bool:
        """Bring the piles and the positions to the present, and say whether time had passed."""
        now = self.clock.now
        if now <= self.since:
            return False
        waste = value_at(self.unbooked, now)
        self._held_pile.move(now)
        self.held = self._held_pile.total
        queued = self._free is None and self.net < 0.0
        self.net = self.net_at(now)
        if self._free is not None:
            self._free_pile.move(now)
        elif queued:
            self._book_overshoot(now)
        self.since, self.unbooked = now, EMPTY.waste
        self.scale = max(self.scale, abs(self.net), self.held)
        remnant = self.net
        self._drop_rounding()
        if not self.slope and remnant != self.net:
            # Decay alone never quite reaches zero.
            self._waste.add(now, remnant)
            waste += remnant
        # A fast outflow can pass the end of a cohort between two instants.
        self._resize(self._free_pile, self.net)
        self.shift_position(-waste)
        return True

    def _expire(self) -> None:
        now = self.clock.now
        self.advance()
        free, held = self._free_pile.expire(now), self._held_pile.expire(now)
        if free or held:
            self._waste.add(now, free + held)
            self.held = self._held_pile.total
            self._change(-free)
            self.shift_position(-free - held)
        self.flow_alarm.set(now)

    def _draw_lines(self, now: float) -> None:
        net, slope = self.net, self.slope
        limit = min(self._end, now + self._longest)
        stocked = net > 0.0 or (net == 0.0 and slope > 0.0)
        flows = (self.inflow, self.inflow - slope) if stocked else (0.0, 0.0)
        free = self._free_pile.plan(now, *flows, limit)
        held = self._held_pile.plan(now, self.held_slope, 0.0, limit)
        self._free, self._held = free.level if stocked else None, held.level
        self.until = max(min(free.until, held.until, self._end), instant_end(instant_end(now)))
        self._expiry_alarm.set(self.until)

        def on_hand(times: Floats) -> Floats:
            return free.level(times) + held.level(times)

        self.unbooked = lambda times: free.waste(times) + held.waste(times)
        self._on_hand.follow(now, on_hand)
        self._waste.follow(now, self.unbooked)
        self.meters[StockCount.BACKORDERS].hold(now, *((0.0, 0.0) if stocked else (-net, -slope)))
        self.crossing_alarm.set(min(self._next_threshold(now), self._follow_cap(now, on_hand)))
        for position, _ in self.watchers:
            position.forecast()

    def _next_threshold(self, now: float) -> float:
        """When the stock runs out, clears its backlog, or has made enough for an order."""
        if self._free is None:
            return crossing_time(now, self.net, self.slope, 0.0)
        target = 0.0 if self.slope < 0.0 else self.dock.needed()
        if self.slope == 0.0 or target == math.inf:
            return math.inf
        return first_crossing(self._free, now, self.until, target, 0.0)

    def _follow_cap(self, now: float, on_hand: Curve) -> float:
        if self.cap == math.inf:
            return math.inf
        self._over_cap.follow(now, lambda times: np.maximum(on_hand(times) - self.cap, 0.0))
        return first_crossing(on_hand, now, self.until, self.cap, self.slack())
