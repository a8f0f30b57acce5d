"""The series of numbers that a run reads. Each method adds one, and returns its number."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from sim.randomness.streams import Series, Streams
from sim.scenario.distributions import Distribution
from sim.scenario.supply import Outages


class Source(NamedTuple):
    """A series that is not constant: its number, how to open it, and its likely length."""

    number: int
    open: Callable[[Streams], Series]
    expected: float


class SeriesList:
    """A `rate` is how many numbers are likely to be read per unit of time."""

    def __init__(self, end: float) -> None:
        self._end = end
        self.rows: list[dict[str, Any]] = []
        self.sources: list[Source] = []

    def constant(self, value: float) -> int:
        """One value for ever, which needs no block of draws."""
        self.rows.append({"constant": value})
        return len(self.rows) - 1

    def varying(self, opener: Callable[[Streams], Series], rate: float) -> int:
        """Numbers that Python supplies in blocks, from the series that `opener` makes."""
        self.sources.append(Source(len(self.rows), opener, rate * self._end))
        return self.constant(math.nan)

    def amounts(self, name: str, amount: float | Distribution, rate: float) -> int:
        """A fixed amount, or draws from the stream of this name."""
        if not isinstance(amount, Distribution):
            return self.constant(amount)
        return self.varying(lambda streams: streams.amounts(name, amount), rate)

    def switches(self, name: str, outages: Outages | None) -> int:
        """The times of failures and repairs in turn; infinite if there are no outages."""
        if outages is None:
            return self.constant(math.inf)
        return self.varying(lambda streams: streams.switches(name, outages), outages.switch_rate)

    def chances(self, name: str, rate: float) -> int:
        """Draws that are uniform on 0 to 1."""
        return self.varying(lambda streams: streams.chances(name), rate)
