"""A stock's units by delivery, and the moments at which they go bad."""

import math
from bisect import insort
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.decay import lost_in_transit, next_loss, unit_lost, whole_units
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.randomness.streams import Streams, one_by_one
from sim.reference.clock import Alarm

if TYPE_CHECKING:
    from sim.reference.stock import Stock


@dataclass(slots=True)
class Batch:
    """At `due` it expires, or one of the `units` that it had when that was drawn goes bad."""

    amount: float
    born: float
    due: float = math.inf
    units: float = 0.0


class Batches:
    """`queue` is oldest first, and holds `stored` in all. A pool is one batch that stays.

    Customers only lower the stock's level. `trim` takes their units out when it next matters.
    """

    def __init__(self, stock: "Stock", network: Network, streams: Streams) -> None:
        name = network.names[stock.number]
        self.stock, self.clock, self.law = stock, stock.clock, network.ageing(stock.number)
        self.queue = [Batch(0.0, 0.0)] if self.law.is_pool else []
        self.stored = 0.0
        key = f"stock.{name}.deterioration"
        if self.law.is_whole:
            self._lives = one_by_one(streams.chances(f"{key}.lives"))
            self._picks = one_by_one(streams.chances(f"{key}.picks"))
        self._alarm = Alarm(self.clock, priority(Phase.EXPIRY, stock.number), self._spoil)
        self._store(stock.net, 0.0)

    @property
    def next_out(self) -> int:
        return len(self.queue) - 1 if self.law.newest_first else 0

    def trim(self) -> None:
        level, queue = max(self.stock.net, 0.0), self.queue
        surplus, self.stored = self.stored - level, level
        if not (level or self.law.is_pool):
            queue.clear()
        while len(queue) > 1 and queue[self.next_out].amount <= surplus + 1e-14 * level:
            surplus -= queue.pop(self.next_out).amount
        if len(queue) == 1:
            queue[0].amount = level
        elif queue:
            queue[self.next_out].amount -= surplus

    def add(self, quantity: float, born: float) -> None:
        """Before the stock's level rises by that much. Waiting customers take their part."""
        self.trim()
        self._store(quantity + min(self.stock.net, 0.0), born)

    def parts(self, quantity: float) -> list[tuple[float, float]]:
        """The amount and the birth of each batch that a shipment would take."""
        self.trim()
        found: list[tuple[float, float]] = []
        slack = self.stock.slack()
        for batch in reversed(self.queue) if self.law.newest_first else self.queue:
            if quantity <= batch.amount + slack:
                return [*found, (quantity, batch.born)]
            found.append((batch.amount, batch.born))
            quantity -= batch.amount
        return [*found, (quantity, self.clock.now)]

    def spoilt_on_the_way(self, quantity: float, born: float, departure: float) -> float:
        now, law = self.clock.now, self.law
        if born + law.life <= instant_end(now):
            return quantity
        chance = next(self._picks) if law.is_whole else 0.0
        return lost_in_transit(law, quantity, departure - born, now - born, chance)

    def _store(self, amount: float, born: float) -> None:
        if amount > 0.0 and not self.law.is_pool:
            # A batch of whole units draws its first loss when the alarm rings.
            due = self.clock.now if self.law.is_whole else born + self.law.life
            insort(self.queue, Batch(amount, born, due), key=attrgetter("born"))
            self.stored += amount
            self._alarm.set(due)

    def _soonest(self) -> int:
        queue = self.queue
        return min(range(len(queue)), key=lambda at: queue[at].due) if self.law.is_whole else 0

    def _spoil(self) -> None:
        stock, now, queue = self.stock, self.clock.now, self.queue
        stock.advance()
        self.trim()
        if queue and (batch := queue[place := self._soonest()]).due <= instant_end(now):
            lost = self._lose_a_unit(batch) if self.law.is_whole else batch.amount
            batch.amount, self.stored = batch.amount - lost, self.stored - lost
            if not batch.amount:
                del queue[place]
            if lost:
                stock.remove(lost, StockCount.WASTE)
        if queue:
            self._alarm.set(queue[self._soonest()].due)

    def _lose_a_unit(self, batch: Batch) -> float:
        """The unit that goes bad may have left meanwhile, so issues need no new draw."""
        lost = unit_lost(batch.amount, batch.units, next(self._picks)) if batch.units else 0.0
        batch.units = whole_units(batch.amount - lost)
        if batch.units:
            batch.due = next_loss(
                self.law, batch.units, batch.born, self.clock.now, next(self._lives)
            )
        return lost
