"""The part of a panel that has passed, as sums to book and entries to trace."""

import math

import numpy as np

from sim.expressions.arrays import Values
from sim.mechanics.arithmetic import level_integral
from sim.mechanics.tally import Reading
from sim.money.ledger import Entry, Meter
from sim.reference.curves.grid import TO_SERIES
from sim.reference.curves.sketch import Sketch
from sim.scenario.distributions import Floats

_CHORDS = 32


class Passed:
    """The first `elapsed` of a sketch, which on the clock ends at `end`."""

    def __init__(self, sketch: Sketch, elapsed: float, end: float) -> None:
        self.grid, self.start, self.elapsed, self.end = sketch.grid, sketch.start, elapsed, end
        self._weights: dict[float, Floats] = {}

    def total(self, rate: Values, growth: float = 0.0) -> float:
        """A rate's integral, weighted by e^(growth × offset)."""
        if isinstance(rate, float):
            return float(rate) * (level_integral(growth, self.elapsed) if growth else self.elapsed)
        if not self._weights:
            self._weights[0.0] = self.grid.weights(self.elapsed)
        if growth not in self._weights:
            self._weights[growth] = self._weights[0.0] * np.exp(growth * self.grid.offsets)
        return float(rate @ self._weights[growth])

    def reading(self, meter: Meter, rate: Values) -> Reading:
        """A rate's integral, plain and with the meter's discounting."""
        growth = meter.growth
        if growth is None:
            return Reading(self.total(rate), 0.0)
        present = self.total(rate, growth) * math.exp(growth * (self.start - meter.origin))
        return Reading(self.total(rate), present)

    def entries(self, curve: Values, is_level: bool) -> list[Entry]:
        """A level becomes chords through its values, and a flow chords with its totals."""
        if self.end <= self.start:
            total = 0.0 if is_level else self.total(curve)
            return [Entry(self.end, self.end, total, 0.0)] if total else []
        if isinstance(curve, float):
            return [Entry(self.start, self.end, curve, 0.0)]
        series = np.abs(curve @ TO_SERIES)
        is_straight = self.grid.power == 1 and series[2:].max() <= 1e-12 * series.max()
        chords = _CHORDS
        if is_straight:
            chords = 1 if is_level else 2
        times = np.unique(np.linspace(self.start, self.end, chords + 1))
        offsets, spans = (
            (times - self.start) / (self.end - self.start) * self.elapsed,
            np.diff(times),
        )
        if is_level:
            values = self.grid.values(curve, offsets)
            levels, slopes = values[:-1], np.diff(values) / spans
        else:
            means = np.diff(self.grid.weights(offsets) @ curve) / spans
            slopes = np.gradient(means, spans.mean()) if len(spans) > 1 else 0.0 * means
            slopes = np.sign(slopes) * np.minimum(np.abs(slopes), 2 * np.abs(means) / spans)
            levels = means - slopes * spans / 2
        columns = (each.tolist() for each in (times[:-1], times[1:], levels, slopes))
        return [Entry(*row) for row in zip(*columns, strict=True)]
