"""Running a deterministic system until its state repeats."""

from dataclasses import dataclass

from sim.expressions.seasons import common_period
from sim.mechanics.arithmetic import TIME_TOLERANCE
from sim.mechanics.tally import Tally
from sim.reference.actors.buyer import Buyer
from sim.reference.long_run.dated_laws import DatedLaws, Dates
from sim.reference.long_run.state import SAME, Snapshot
from sim.reference.simulation import Simulation
from sim.scenario.cycles import trends

# The work that the search may take, in events. A panel of curves, or a forecast, counts as several.
_WORK, _WORK_A_STOCK, _A_PANEL, _A_COVER = 50_000, 2_000, 25, 100
# It may go so many times as far, if the laws are known to need that.
_OVERTIME = 16


@dataclass(frozen=True)
class Mark:
    """The run just before an order."""

    buyer: Buyer
    levels: list[float]
    state: Snapshot
    dates: Dates
    tally: Tally


class _RepeatError(Exception):
    """Leaves the run in the middle of an event."""


class RepeatSearch:
    """Brent's method: the state at each order is compared with that at order 1, 2, 4, 8 and so on.

    So it keeps little, and finds the shortest period. After `run`, the last two `marks` are one
    period apart if the state `repeats`. `orders` has the time and the buyer of each order.
    """

    def __init__(self, simulation: Simulation, abandons: bool = False) -> None:
        """If it `abandons` the run at the repeat, that is of no further use."""
        self._abandons = abandons
        self.simulation, self._chain = simulation, simulation._chain
        self.laws = DatedLaws(self._chain)
        self.marks: list[Mark] = []
        self.repeats = False
        self.orders: list[tuple[float, Buyer]] = []
        self._work = 0
        self._until: float | None = None
        scenario = self._chain.network.scenario
        self._has_trend = bool(trends(scenario.stock))
        self._first = scenario.last_start
        # An amount that is paid once has to be behind the first mark.
        self._paid = max((each.at for each in scenario.cash.values() if each.amount), default=-1.0)

    def run(self) -> None:
        """Run until the state repeats, or until the horizon or the allowance of work is reached."""
        chain, clock = self._chain, self._chain.clock
        last = chain.network.end * (1 - TIME_TOLERANCE)
        for buyer in chain.buyers:
            buyer.before_ordering = self._look
        while not self.repeats and clock.peek() < last:
            self._work += 1
            if not self._work % 64 and self._is_spent():
                break
            try:
                clock.step()
            except _RepeatError:
                break
        for buyer in chain.buyers:
            buyer.before_ordering = None

    def _is_spent(self) -> bool:
        panels = sum(group.panels for group in self._chain.groups)
        allowed = _WORK + _WORK_A_STOCK * len(self._chain.stocks)
        share, now = (self._work + _A_PANEL * panels) / allowed, self._chain.clock.now
        if share <= 1:
            return False
        if self._until is None:
            self._until = self._needed_by_laws(_OVERTIME * now)
        return now >= self._until or share > 2 * _OVERTIME

    def _needed_by_laws(self, reach: float) -> float:
        """The time within `reach` that their seasons need, to repeat or else to be sampled."""
        start, periods = self.laws.in_time()
        if self._has_trend or not (start or periods):
            return 0.0
        policies = [buyer.policy for buyer in self._chain.buyers if buyer.policy]
        cycles = {getattr(each, "repeat", None) or each.interval or 0.0 for each in policies}
        common = common_period(periods | cycles - {0.0})
        # A mark may come at twice the time at which it could first serve.
        to_repeat = 2 * max(start, self._first + common) + 1.1 * common
        to_sample = 4 * max(start, self._first, *periods)
        return next((each for each in (to_repeat, to_sample) if each <= reach), 0.0)

    def _look(self, buyer: Buyer, quantity: float) -> None:
        chain, now = self._chain, self._chain.clock.now
        if buyer.cover:
            self._work += _A_COVER
        if self.repeats or now < self._first or now <= self._paid * (1 + TIME_TOLERANCE):
            return
        self.orders.append((now, buyer))
        is_due = len(self.orders).bit_count() == 1
        earlier = self.marks[-1] if self.marks else None
        is_alike = earlier is not None and self._may_match(earlier, buyer)
        if not (is_due or is_alike):
            return
        state, dates = Snapshot(chain, buyer, quantity), self.laws.dates()
        if earlier and is_alike and state.matches(earlier.state):
            self._work += _A_COVER // 2
            self.repeats = self.laws.repeat(earlier.dates, dates)
        if is_due or self.repeats:
            levels = [stock.net_at(now) for stock in chain.stocks]
            mark = Mark(buyer, levels, state, dates, self.simulation._count())
            self.marks = [*self.marks[-1:], mark]
        if self.repeats and self._abandons:
            raise _RepeatError

    def _may_match(self, earlier: Mark, buyer: Buyer) -> bool:
        """A quick test, which spares most orders the full one."""
        now = self._chain.clock.now
        if buyer is not earlier.buyer or now <= earlier.state.time or self._has_trend:
            return False
        pairs = zip(self._chain.stocks, earlier.levels, strict=True)
        return all(abs(s.net_at(now) - level) <= SAME * s.scale + s.slack() for s, level in pairs)
