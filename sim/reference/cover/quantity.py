"""Finding the order that lasts just as long as a policy's `cover` says."""

import math
from functools import cache, partial
from typing import NamedTuple

from sim.errors import ScenarioError
from sim.expressions.laws import Law, variables_of
from sim.mechanics.arithmetic import instant_end
from sim.reference.actors.buyer import Buyer
from sim.reference.actors.outlook import delivery_after
from sim.reference.chain import Chain
from sim.reference.cover.check import Excess, checked_root
from sim.reference.cover.forecast import Forecaster
from sim.scenario.demand import ConstantDemand
from sim.scenario.deterioration import ShelfLife
from sim.scenario.policies import Timetable

_ACCURACY, _LARGEST, _FLATTEST = 2e-13, 1e12, 0.05
_SECANT_TRIALS, _MOST_TRIALS = 12, 150
# A search is repeated if its answer is below this share of the size that it went by.
_OUT_OF_SCALE = 1e-3
# The share of an order by which it is moved to check it, and the least slope that pins it down.
_NUDGE, _FIRM = 1e-6, 1e-3


class _NoAnswerError(Exception):
    """Its message has places for the times `now` and `end`."""


class _Trial(NamedTuple):
    quantity: float
    excess: float


class Cover:
    """Tries quantities in forecasts, until one runs out just as the cover ends."""

    def __init__(self, chain: Chain, buyer: Buyer, policy: Timetable) -> None:
        self._buyer, self._policy = buyer, policy
        self._forecaster = Forecaster(chain, buyer)
        network, table = chain.network, chain.network.stocks[buyer.stock.number]
        time = network.scenario.time
        self._horizon = math.inf if time.goes_on or isinstance(time.horizon, str) else network.end
        self._end = network.end
        self._may_expire = isinstance(table.deterioration, ShelfLife)
        demand = self._forecaster.demand
        laws = (getattr(demand, "rate", None), demand.factor)
        stores = (network.stocks[each] for each in network.stores[buyer.stock.number])
        self._surplus_fades = any(each.decays for each in stores) or any(
            "on_hand" in variables_of(law) for law in laws
        )
        # The integral of the stock for each trial of this order, and for the last checked answer.
        self._kept: dict[float, float] = {}
        self._kept_before, self._is_checking = math.nan, False
        # The position that the last order led to, which the next one is likely to need too.
        self._reached: float | None = None
        self._slope = 1.0

    def __call__(self, turn: int) -> float:
        """The quantity to order now, on the timetable's date of this number."""
        buyer, now = self._buyer, self._buyer.clock.now
        delivery, end = self._span(turn, 0.0)
        if end <= delivery and self._policy.cover_of(turn) == "next":
            return 0.0
        position, safety = buyer.position.at(now), self._policy.safety_stock
        needed = self._forecaster.demand.mean_rate * (end - now) + safety
        # What is left over is smooth in the quantity, so a first trial errs on the high side.
        reached = 1.3 * needed if self._reached is None else self._reached
        size = max(abs(reached), abs(position)) or 1.0
        self._kept.clear()
        self._is_checking = False
        excess = cache(partial(self._excess, turn))
        try:
            quantity = self._search(excess, reached - position, size, abs(position))
        except _NoAnswerError as error:
            reason = str(error).format(now=f"{now:.6g}", end=f"{end:.6g}")
            raise ScenarioError(
                f"stock.{buyer.name}.policy.cover: {reason}; shorten the cover"
            ) from None
        self._reached = position + quantity
        return quantity

    def _search(self, excess: Excess, guess: float, size: float, position: float) -> float:
        """Solve to a share of the answer itself, and check it if a surplus could go unseen."""
        quantity, is_firm = self._solve(excess, guess, size)
        while True:
            # The size was a guess, and demand may have faded since, or not yet have grown.
            found = max(quantity, position) or -excess(0.0)
            if not 0.0 < found < _OUT_OF_SCALE * size:
                break
            size = found
            quantity, is_firm = self._solve(excess, max(quantity, size), size)
        if self._surplus_fades and not is_firm:
            return self._checked(excess, quantity, _NUDGE * max(quantity, position))
        return quantity

    def _checked(self, excess: Excess, quantity: float, step: float) -> float:
        """An excess of about 0 proves the quantity only if a larger order would leave more."""
        self._is_checking = True
        here = excess(quantity)
        is_as_before = math.isclose(self._kept[quantity], self._kept_before, rel_tol=1e-10)
        if is_as_before or (here >= 0.0 and not quantity):
            return quantity
        rise = excess(quantity + step) - here
        if rise < _FIRM * step or -here > _FIRM * rise:
            root = checked_root(excess, quantity or step or -here)
            if root is None:
                raise _NoAnswerError(
                    "so little of the order at time {now} is left by {end} that its size is lost "
                    "in rounding"
                )
            quantity = root
        self._kept_before = self._kept.get(quantity, math.nan)
        return quantity

    def _span(self, turn: int, quantity: float) -> tuple[float, float]:
        """When the order's first units come, and when its cover ends."""
        policy, buyer = self._policy, self._buyer
        now, (wait, lot) = buyer.clock.now, buyer.lots_of(quantity)[0]
        delivery = min(delivery_after(way, now + wait, lot * way.share) for way in buyer.ways)
        length = policy.cover_of(turn)
        if isinstance(length, float):
            return delivery, delivery + length
        # The next order is taken to need as long as this one.
        following = policy.time_of(turn + 1) + (delivery - now)
        return delivery, min(following, self._horizon) if following < math.inf else self._end

    def _excess(self, turn: int, quantity: float) -> float:
        """Above 0 if that is too much, and below 0 if it is too little."""
        delivery, end = self._span(turn, quantity)
        is_instant = end <= instant_end(delivery)
        if is_instant:
            end = instant_end(instant_end(instant_end(delivery))) or 1e-300
        outcome = self._forecaster.outcome(quantity, delivery, end, self._is_checking)
        level, lost, wasted, self._kept[quantity], emptied = outcome
        safety = self._policy.safety_stock
        if safety:
            return level - safety if level > 0.0 else level - safety - lost
        demand = self._forecaster.demand
        if is_instant and isinstance(demand, ConstantDemand) and not demand.is_shaped:
            # An instant grows with the clock, so its demand would keep the state from repeating.
            return level - lost + demand.mean_rate * (end - delivery)
        if self._demand_at(end, delivery, 0.0) == 0.0 < self._demand_at(end, delivery, quantity):
            # Demand that fades with the stock is never short, so go by the time, not the level.
            rate = self._demand_at(end, delivery, level) if level > 0.0 else 0.0
            early = max(emptied, delivery) - end if emptied < math.inf else delivery - end
            return quantity * (level / rate if rate else early) / (end - delivery)
        if level > 0.0:
            return level
        if self._may_expire and not level - lost and wasted:
            return wasted  # Any surplus would have expired unseen.
        return level - lost

    def _demand_at(self, time: float, delivery: float, level: float) -> float:
        demand, rate = self._forecaster.demand, 1.0
        state = {"t": time, "since_delivery": time - delivery, "on_hand": level}
        if not demand.is_flow:
            return rate
        for law in (getattr(demand, "rate", None), demand.factor):
            if isinstance(law, Law) and "on_hand" in law.variables:
                rate *= law.unchecked(state)
        return rate

    def _solve(self, excess: Excess, guess: float, size: float) -> tuple[float, bool]:
        """The secant method, kept within a bracket. It also says if surpluses led to the answer."""
        low, high, trial = -math.inf, math.inf, max(guess, 0.0)
        sides: dict[bool, _Trial] = {}
        for count in range(_MOST_TRIALS):
            found, scale = excess(trial), max(trial, size)
            if abs(found) <= _ACCURACY * scale or (found > 0.0 and not trial):
                return trial, False
            low, high = (low, trial) if found > 0.0 else (trial, high)
            if high - low <= _ACCURACY * scale:
                return high, False
            earlier = _partner(trial, sides.get(found > 0.0), sides.get(found < 0.0))
            sides[found > 0.0] = _Trial(trial, found)
            slope = (
                (found - earlier.excess) / (trial - earlier.quantity) if earlier else self._slope
            )
            following = max(trial - found / slope, 0.0) if slope > 0.0 else math.nan
            if earlier and _FLATTEST < slope < 1 / _FLATTEST:
                # On one smooth side, the error of a step is about its length times the secant's.
                self._slope, reach = slope, abs(earlier.quantity - trial) / scale
                error = abs(following - trial) / scale * reach
                if earlier.excess * found > 0.0 and reach < 1e-3 and error < 10 * _ACCURACY:
                    return following, found > 0.0
            if not low < following < high or (count > _SECANT_TRIALS and count % 2):
                following = (max(low, 0.0) + high) / 2 if high < math.inf else 4 * scale
                following = following if low > -math.inf else 0.0
            if not count:
                # Demand may be far larger than was thought.
                largest = _LARGEST * max(size, -found)
            trial = following
            if trial > largest:
                break
        raise _NoAnswerError("no order at time {now} lasts until {end}, however large")


def _partner(quantity: float, same: _Trial | None, other: _Trial | None) -> _Trial | None:
    """The trial to draw a secant to. The slope differs on the two sides, so its own comes first."""
    if same and other and abs(same.quantity - quantity) > 30 * abs(other.quantity - quantity):
        return other
    return same or other
