"""Running sums of lumps, flows and levels, discounted as they happen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sim.mechanics.arithmetic import present_area
from sim.mechanics.tally import Reading


class Entry(NamedTuple):
    """A straight stretch of a level or a flow; or, where `start` equals `end`, a lump."""

    start: float
    end: float
    level: float
    slope: float


class Meter:
    """One running sum. A flow is booked like a level: as the area under it.

    Once measuring starts, a meter with a `growth` rate also sums with the weight
    e^(growth·(t − origin)).
    """

    __slots__ = ("baseline", "growth", "level", "origin", "present", "since", "slope", "total")
    echoes: Sequence["Meter"] = ()

    def __init__(self) -> None:
        self.total = self.baseline = self.present = 0.0
        self.level = self.slope = self.since = self.origin = 0.0
        self.growth: float | None = None

    def start_measuring(self, now: float, origin: float, growth: float | None) -> None:
        """End the warm-up. With a `growth`, also sum values as of the time `origin`."""
        self.hold(now, self.level + self.slope * (now - self.since), self.slope)
        self.baseline, self.origin, self.growth = self.total, origin, growth

    def add(self, now: float, amount: float) -> None:
        """Book a lump."""
        self.total += amount
        if self.growth is not None:
            self.present += amount * math.exp(self.growth * (now - self.origin))

    def hold(self, now: float, level: float, slope: float = 0.0) -> None:
        """Book the stretch that ends now, and follow a new straight line from here."""
        span = now - self.since
        if span > 0.0 and (self.level or self.slope):
            self.total += (self.level + 0.5 * self.slope * span) * span
            if self.growth is not None:
                start = self.since - self.origin
                self.present += present_area(self.level, self.slope, self.growth, start, span)
        self.since, self.level, self.slope = now, level, slope

    def total_at(self, now: float) -> float:
        """The sum since time 0. Looking changes nothing."""
        span = now - self.since
        return self.total + (self.level + 0.5 * self.slope * span) * span

    def read(self, now: float) -> Reading:
        """The sums since measuring started."""
        present = self.present
        if self.growth is not None and (self.level or self.slope):
            start, span = self.since - self.origin, now - self.since
            present += present_area(self.level, self.slope, self.growth, start, span)
        return Reading(self.total_at(now) - self.baseline, present)

    def history(self, now: float) -> list[Entry]:
        """Everything booked up to now, if the meter keeps it."""
        return []


class RecordingMeter(Meter):
    """A meter that keeps every entry, for a trace."""

    __slots__ = ("entries",)

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []

    def add(self, now: float, amount: float) -> None:
        """Book a lump, and keep it unless it is 0."""
        if amount:
            self.entries.append(Entry(now, now, amount, 0.0))
        super().add(now, amount)

    def hold(self, now: float, level: float, slope: float = 0.0) -> None:
        """Keep the stretch that ends now, and follow a new line."""
        self.entries += self._open_stretch(now)
        super().hold(now, level, slope)

    def history(self, now: float) -> list[Entry]:
        """The entries kept, and the stretch that is still open."""
        return self.entries + self._open_stretch(now)

    def _open_stretch(self, now: float) -> list[Entry]:
        if now > self.since and (self.level or self.slope):
            return [Entry(self.since, now, self.level, self.slope)]
        return []


class EchoingMeter(Meter):
    """Passes all that it books on to its `echoes`, which may sum at other rates."""

    __slots__ = ("echoes",)

    def __init__(self, echoes: Sequence[Meter]) -> None:
        super().__init__()
        self.echoes = echoes

    def add(self, now: float, amount: float) -> None:
        """Book a lump here and in every echo."""
        super().add(now, amount)
        for echo in self.echoes:
            echo.add(now, amount)

    def hold(self, now: float, level: float, slope: float = 0.0) -> None:
        """Follow a new line here and in every echo."""
        super().hold(now, level, slope)
        for echo in self.echoes:
            echo.hold(now, level, slope)
