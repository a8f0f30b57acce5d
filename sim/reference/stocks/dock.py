"""The orders that a stock owes to the stocks downstream."""

import math
from dataclasses import dataclass, field

from sim.mechanics.phases import Phase, priority
from sim.reference.clock import Alarm, Clock
from sim.reference.stocks.neighbours import Carrier
from sim.scenario.stock import Stock as StockTable


@dataclass(order=True, slots=True)
class Order:
    """What is still to be shipped of a lot that fell `due`. The lowest order is filled first."""

    priority: float
    sequence: int
    quantity: float = field(compare=False)
    due: float = field(compare=False)
    lane: Carrier = field(compare=False)
    price: float = field(compare=False)


class Dock:
    """`orders` is a heap, and `alarm` calls the warehouse to fill them.

    `promised` counts every unit ordered by lane and not yet shipped; `owed` only those due.
    """

    def __init__(self, clock: Clock, number: int, table: StockTable) -> None:
        self._clock = clock
        self.is_proportional = table.allocation == "proportional"
        self.ships_parts = table.partial_shipments
        self.orders: list[Order] = []
        self.promised = self.owed = 0.0
        self.alarm = Alarm(clock, priority(Phase.DISPATCH, 2 * number + 1))

    def needed(self) -> float:
        """The level at which a rising stock can complete its next shipment."""
        if not self.orders:
            return math.inf
        return self.owed if self.is_proportional else self.orders[0].quantity

    def wake(self) -> None:
        """Call the warehouse, if any order waits."""
        if self.orders:
            self.alarm.set(self._clock.now)

    def wake_if_stalled(self, level: float, slope: float) -> None:
        """Output that has stopped growing is shipped as it is."""
        if self.ships_parts and level > 0.0 and slope <= 0.0:
            self.wake()
