"""Areas under smooth curves, the times at which they reach a level, and meters that follow them."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.tally import Reading
from sim.money.ledger import Entry, RecordingMeter
from sim.scenario.distributions import Floats

Curve = Callable[[Floats], Floats]
"""A level at each of an array of times."""

ACCURACY = 1e-9
"""The share of a decaying stock's size below which a quantity is numerical error."""

_CHORDS = 32

# Tanh-sinh quadrature on (0, 1). It copes with the kink that a Weibull curve has at age 0.
_STEPS = np.arange(-39, 40) / 12
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi / 24 * np.cosh(_STEPS) / (1 + np.cosh(np.pi * np.sinh(_STEPS)))
_SCAN = np.concatenate([[0.0], _NODES[(_NODES > 1e-9) & (_NODES < 0.999)], [1.0]])


def value_at(curve: Curve, time: float) -> float:
    return float(curve(np.array([time]))[0])


def first_crossing(curve: Curve, start: float, end: float, target: float, slack: float) -> float:
    """When the curve next passes `target`, having been clear of it; infinity if not by `end`."""
    from scipy.optimize import brentq

    times = start + (end - start) * _SCAN
    gaps = curve(times) - target
    clear = np.flatnonzero(np.abs(gaps) > slack)
    if not len(clear):
        return math.inf
    first = clear[0]
    beyond = np.flatnonzero(gaps[first:] * gaps[first] <= 0)
    if not len(beyond):
        return math.inf
    before, after = times[first + beyond[0] - 1 : first + beyond[0] + 1]

    def gap(time: float) -> float:
        return value_at(curve, time) - target

    bracketed = gap(before) * gap(after) < 0
    root = brentq(gap, before, after, xtol=1e-300, rtol=1e-15) if bracketed else after
    return max(float(root), instant_end(instant_end(start)))


class AreaMeter(RecordingMeter):
    """Sums the area under a level that follows curves. A trace gets each as a run of chords."""

    __slots__ = ("curve", "recording")

    def __init__(self, recording: bool) -> None:
        super().__init__()
        self.recording = recording
        self.curve: Curve | None = None

    def follow(self, now: float, curve: Curve | None) -> None:
        """Book the stretch that ends now, and follow a new curve, or none, from here."""
        stretch = self._stretch(now)
        self.total += stretch.plain
        self.present += stretch.present
        self.entries += self._open_stretch(now)
        self.since, self.curve = now, curve

    def hold(self, now: float, level: float, slope: float = 0.0) -> None:
        """Book the stretch that ends now, and stay on the curve."""
        self.follow(now, self.curve)

    def add(self, now: float, amount: float) -> None:
        super().add(now, amount)
        if not self.recording:
            self.entries.clear()

    def total_at(self, now: float) -> float:
        return self.total + self._stretch(now).plain

    def read(self, now: float) -> Reading:
        stretch = self._stretch(now)
        return Reading(self.total + stretch.plain - self.baseline, self.present + stretch.present)

    def _stretch(self, now: float) -> Reading:
        if self.curve is None or now <= self.since:
            return Reading(0.0, 0.0)
        return self._sums(self.curve, now)

    def _sums(self, curve: Curve, now: float) -> Reading:
        span = now - self.since
        times = self.since + span * _NODES
        areas = span * _WEIGHTS * curve(times)
        if self.growth is None:
            return Reading(float(areas.sum()), 0.0)
        weights = np.exp(self.growth * (times - self.origin))
        return Reading(float(areas.sum()), float(areas @ weights))

    def _open_stretch(self, now: float) -> list[Entry]:
        if not self.recording or self.curve is None or now <= self.since:
            return []
        times = np.unique(np.linspace(self.since, now, _CHORDS + 1))
        corners = zip(times.tolist(), self.curve(times).tolist(), strict=True)
        return [self._chord(*one, *other) for one, other in pairwise(corners)]

    def _chord(self, start: float, first: float, end: float, last: float) -> Entry:
        return Entry(start, end, first, (last - first) / (end - start))


class GrowthMeter(AreaMeter):
    """Sums a flow whose running total is the curve."""

    __slots__ = ()

    def _sums(self, curve: Curve, now: float) -> Reading:
        before, after = curve(np.array([self.since, now])).tolist()
        if self.growth is None:
            return Reading(after - before, 0.0)
        # By parts, since the flow itself may be infinite at age 0.
        area = super()._sums(lambda times: curve(times) - before, now).present
        closing = (after - before) * math.exp(self.growth * (now - self.origin))
        return Reading(after - before, closing - self.growth * area)

    def _chord(self, start: float, first: float, end: float, last: float) -> Entry:
        return Entry(start, end, (last - first) / (end - start), 0.0)
