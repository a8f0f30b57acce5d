"""All the meters of one run: those of the counts, and the tills."""

from collections.abc import Callable, Iterator
from typing import Protocol

from sim.mechanics.tally import LaneCount, Reading, StockCount, Till, lane_slot, stock_slot
from sim.money.accounts import Chart
from sim.money.ledger import EchoingMeter, Entry, Meter, RecordingMeter


class Unbooked(Protocol):
    """A curve that has run for a while, and that its meter has not been told of yet."""

    @property
    def meter(self) -> Meter:
        """The meter that it belongs to."""

    def reading(self) -> Reading:
        """Its sum, plain and discounted."""

    def entries(self) -> list[Entry]:
        """Its chords, for a trace."""


def book(passed: Unbooked) -> None:
    """Add a curve that has passed to its meter."""
    meter, (plain, present) = passed.meter, passed.reading()
    meter.total, meter.present = meter.total + plain, meter.present + present
    if isinstance(meter, RecordingMeter):
        meter.entries += passed.entries()


class Books:
    """`steepest` is the fastest rate at which the present value of any cash changes."""

    def __init__(self, chart: Chart, trace: bool = False) -> None:
        self.chart, self.network = chart, chart.network
        self.kind = RecordingMeter if trace else Meter
        self._stocks = len(self.network.names)
        slots = lane_slot(self._stocks, len(self.network.links), LaneCount.ORDERS)
        self.meters: list[Meter] = [self.kind() for _ in range(slots)]
        self.tills: list[tuple[Till, Meter]] = []
        self.busy: dict[tuple[str, int], Meter] = {}
        self.unbooked: list[Callable[[float], Iterator[Unbooked]]] = []
        self.is_measuring = False
        self.steepest = max(map(abs, chart.growth.values()), default=0.0)
        for charge in chart.echoes:
            meter = self.meters[charge.slot]
            echo = self.till(Till(charge.key, charge.price))
            self.meters[charge.slot] = EchoingMeter([*(meter.echoes or [meter]), echo])

    def of_stock(self, number: int) -> list[Meter]:
        """A stock's meters, in the order of `StockCount`."""
        first = stock_slot(number, StockCount.ON_HAND)
        return self.meters[first : first + len(StockCount)]

    def of_lane(self, number: int) -> list[Meter]:
        """A lane's meters, in the order of `LaneCount`."""
        first = lane_slot(self._stocks, number, LaneCount.ORDERS)
        return self.meters[first : first + len(LaneCount)]

    def till(self, till: Till) -> Meter:
        """A new running sum of cash."""
        meter = self.kind()
        self.tills.append((till, meter))
        self.steepest = max(self.steepest, abs(self._growth_of(till)))
        return meter

    def start_measuring(self, now: float) -> None:
        """End the warm-up on every meter."""
        self.is_measuring = True
        origin = self.network.scenario.time.warmup
        for slot, meter in enumerate(self.meters):
            meter.start_measuring(now, origin, self.chart.growth.get(slot))
        for till, meter in self.tills:
            self.start(till, meter, now)
        for meter in self.busy.values():
            meter.start_measuring(now, origin, None)

    def start(self, till: Till, meter: Meter, now: float) -> None:
        """End the warm-up on one till."""
        meter.start_measuring(now, self.network.scenario.time.warmup, self._growth_of(till))

    def _growth_of(self, till: Till) -> float:
        return self.network.scenario.money.growth_of(till.key.category)


class Reader:
    """The books as they stand at one time. Looking changes nothing."""

    def __init__(self, books: Books, now: float) -> None:
        self._now = now
        self._open: dict[int, list[Unbooked]] = {}
        for source in books.unbooked:
            for each in source(now):
                self._open.setdefault(id(each.meter), []).append(each)

    def total(self, meter: Meter) -> float:
        """The sum since time 0."""
        total = meter.total_at(self._now)
        for each in self._open.get(id(meter), ()):
            total += each.reading().plain
        return total

    def reading(self, meter: Meter) -> Reading:
        """The sums since measuring started."""
        present = meter.read(self._now).present
        for each in self._open.get(id(meter), ()):
            present += each.reading().present
        return Reading(self.total(meter) - meter.baseline, present)

    def history(self, meter: Meter) -> list[Entry]:
        """All the entries of a meter that keeps them."""
        meter = meter.echoes[0] if meter.echoes else meter
        entries = meter.history(self._now)
        for each in self._open.get(id(meter), ()):
            entries += each.entries()
        return entries
