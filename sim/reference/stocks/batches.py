"""A stock's units by delivery, each batch with its age and the time of its next loss."""

import math
from bisect import insort
from dataclasses import dataclass
from operator import attrgetter

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.decay import lost_in_transit, next_loss, unit_lost, whole_units
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.randomness.streams import Streams, one_by_one
from sim.reference.clock import Alarm, Clock


@dataclass(eq=False, slots=True)
class Batch:
    """At `due` it expires, or one of the `units` that it had when that was drawn decays."""

    amount: float
    born: float
    due: float = math.inf
    units: float = 0.0


class Batches:
    """`queue` is oldest first, and holds `stored` in all. A pool is one batch that stays.

    Customers only lower the stock's level. `trim` takes their units out when it next matters, so
    most methods need that level, `net`. `alarm` rings when a batch may be due.
    """

    def __init__(self, clock: Clock, network: Network, number: int, streams: Streams) -> None:
        self._clock, self.law = clock, network.ageing(number)
        self.queue = [Batch(0.0, 0.0)] if self.law.is_pool else []
        self.stored = 0.0
        if self.law.is_whole:
            key = f"stock.{network.names[number]}.deterioration"
            self._lives = one_by_one(streams.chances(f"{key}.lives"))
            self._picks = one_by_one(streams.chances(f"{key}.picks"))
        self.alarm = Alarm(clock, priority(Phase.EXPIRY, number))
        self._store(network.stocks[number].initial, 0.0)

    @property
    def next_out(self) -> int:
        """The place in the queue of the batch that is issued first."""
        return len(self.queue) - 1 if self.law.newest_first else 0

    def next_due(self) -> Batch | None:
        """The batch whose loss comes first, if there is any batch."""
        if not self.queue:
            return None
        return min(self.queue, key=attrgetter("due")) if self.law.is_whole else self.queue[0]

    def trim(self, net: float) -> None:
        """Take out the units that have been issued since the last trim."""
        level, queue = max(net, 0.0), self.queue
        surplus, self.stored = self.stored - level, level
        if not (level or self.law.is_pool):
            queue.clear()
        while len(queue) > 1 and queue[self.next_out].amount <= surplus + 1e-14 * level:
            surplus -= queue.pop(self.next_out).amount
        if len(queue) == 1:
            queue[0].amount = level
        elif queue:
            queue[self.next_out].amount -= surplus

    def add(self, quantity: float, born: float, net: float) -> None:
        """Before the stock's level rises by that much. Waiting customers take their part."""
        self.trim(net)
        self._store(quantity + min(net, 0.0), born)

    def reduce(self, batch: Batch, lost: float) -> None:
        """Before the stock's level falls by what this batch has lost."""
        batch.amount -= lost
        self.stored -= lost
        if not batch.amount:
            self.queue.remove(batch)

    def parts(self, quantity: float, net: float, slack: float) -> list[tuple[float, float]]:
        """The amount and the birth of each batch that a shipment would take."""
        self.trim(net)
        found: list[tuple[float, float]] = []
        for batch in reversed(self.queue) if self.law.newest_first else self.queue:
            if quantity <= batch.amount + slack:
                return [*found, (quantity, batch.born)]
            found.append((batch.amount, batch.born))
            quantity -= batch.amount
        return [*found, (quantity, self._clock.now)]

    def lost_on_the_way(self, quantity: float, born: float, departure: float) -> float:
        """How much of a shipment that arrives now has decayed or expired since it left."""
        now, law = self._clock.now, self.law
        if born + law.life <= instant_end(now):
            return quantity
        chance = next(self._picks) if law.is_whole else 0.0
        return lost_in_transit(law, quantity, departure - born, now - born, chance)

    def draw_loss(self, batch: Batch) -> float:
        """What a batch of whole units loses now. This also draws the time of its next loss.

        The unit that decays may have left meanwhile, so issues need no new draw.
        """
        lost = unit_lost(batch.amount, batch.units, next(self._picks)) if batch.units else 0.0
        batch.units = whole_units(batch.amount - lost)
        if batch.units:
            chance = next(self._lives)
            batch.due = next_loss(self.law, batch.units, batch.born, self._clock.now, chance)
        return lost

    def _store(self, amount: float, born: float) -> None:
        if amount > 0.0 and not self.law.is_pool:
            # A batch of whole units draws its first loss when the alarm rings.
            due = self._clock.now if self.law.is_whole else born + self.law.life
            insort(self.queue, Batch(amount, born, due), key=attrgetter("born"))
            self.stored += amount
            self.alarm.set(due)
