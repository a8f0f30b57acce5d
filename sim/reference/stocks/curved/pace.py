"""What a curved stock needs to know of a machine over one panel."""

from collections.abc import Iterator
from typing import Protocol

from sim.expressions.arrays import Values
from sim.reference.curves.integrals import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.shelves import Booking, Stream


class Pace(Protocol):
    """A machine over one panel, in which it makes `rate` units a unit of time, good or bad."""

    rate: Values

    @property
    def output(self) -> Stream:
        """The good units that it makes."""

    @property
    def holder(self) -> object:
        """What keeps that output aside until the run ends; None if it is free at once."""

    @property
    def is_working(self) -> bool:
        """Whether it makes anything, or a processing time runs."""

    @property
    def is_starved(self) -> bool:
        """Whether a lack of inputs slows or stops it."""

    def finish(self, sketch: Sketch) -> Iterator[Booking]:
        """End the panel when the run ends, and say what to book."""

    def begin(self) -> None:
        """The panel has been accepted, so the machine acts on this pace."""

    def settle(self, passed: Passed) -> None:
        """Move the run on by the part of the panel that has passed."""
