"""Points as vectors of numbers, so that a search can step between them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sim.scenario.distributions import Floats
from validation.ranges import Point, Range

Place = tuple[float, ...]
"""The values that vary; a choice is its number in the list."""

# A continuous value is kept to this many decimal places of its range's width.
_DIGITS = 5
# A place this share of the width from an edge is on it. A range grows by at most so many widths.
_EDGE, _WIDEST = 0.02, 1024
# A range reaches this share of a jump's value past it.
_PAST = 0.25


class Grid:
    """An axis for each key that can vary. `ceilings` pair a key with one that caps it."""

    def __init__(
        self, ranges: Mapping[str, Range], ceilings: Sequence[tuple[str, str]] = ()
    ) -> None:
        self._ranges = ranges
        self.keys = [key for key, each in ranges.items() if _has_room(each)]
        free = [ranges[key] for key in self.keys]
        self.low = np.array([0.0 if each.choices else each.low for each in free])
        self.high = np.array([len(e.choices) - 1.0 if e.choices else e.high for e in free])
        self.whole = np.array([each.whole or bool(each.choices) for each in free], dtype=bool)
        self.size = len(free)
        axes = {key: axis for axis, key in enumerate(self.keys) if not ranges[key].choices}
        self._ceilings = [(axes[a], axes[b]) for a, b in ceilings if a in axes and b in axes]
        reach = _WIDEST * (self.high - self.low)
        least = [end if e.least is None else e.least for e, end in zip(free, self.low, strict=True)]
        most = [end if e.most is None else e.most for e, end in zip(free, self.high, strict=True)]
        self._least = np.maximum(least, self.low - reach)
        self._most = np.minimum(most, self.high + reach)
        self._limits = np.array([self._least, self._most])
        places = _DIGITS - np.floor(np.log10(self.high - self.low))
        self._fineness = np.where(self.whole, 1.0, 10.0**places)
        self._noted = self.low, self.high

    @property
    def ranges(self) -> dict[str, Range]:
        """The ranges, as far as they have been widened, or searched beyond a jump."""
        lows, highs = np.minimum(self.low, self._noted[0]), np.maximum(self.high, self._noted[1])
        ends = zip(self.keys, lows.tolist(), highs.tolist(), strict=True)
        return dict(self._ranges) | {
            key: replace(self._ranges[key], low=low, high=high)
            for key, low, high in ends
            if not self._ranges[key].choices
        }

    def widen(self, place: Place) -> bool:
        """Double each range that may grow and has this place on its edge; say if any did."""
        self.include(place)
        width = self.high - self.low
        low = np.where(place <= self.low + _EDGE * width, self.low - width, self.low)
        high = np.where(place >= self.high - _EDGE * width, self.high + width, self.high)
        low, high = np.maximum(low, self._least), np.minimum(high, self._most)
        changed = bool((low < self.low).any() or (high > self.high).any())
        self.low, self.high = low, high
        return changed

    def include(self, place: Place) -> None:
        """Stretch the ranges past a place that lies outside them."""
        self.low, self.high = self._around(place, self.low, self.high)

    def note(self, place: Place) -> None:
        """Report ranges that reach past a place, but keep the steps as fine as they are."""
        self._noted = self._around(place, *self._noted)

    def _around(self, place: Place, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        past = _PAST * np.abs(place)
        past = np.where(self.whole, np.ceil(past), past)
        return (
            np.where(place < low, np.maximum(place - past, self._limits[0]), low),
            np.where(place > high, np.minimum(place + past, self._limits[1]), high),
        )

    def beyond(self, centre: Place, place: Place, axis: int) -> "Grid":
        """A grid whose `axis` starts at the place, and leads away from the centre."""
        part, value = copy.copy(self), place[axis]
        part.include(place)
        part._least, part._most = self._least.copy(), self._most.copy()
        reach = max(abs(value), abs(value - centre[axis]), 1.0 if self.whole[axis] else 0.0)
        if value > centre[axis] and value < self._most[axis]:
            part.low[axis] = part._least[axis] = value
            part.high[axis] = min(value + reach, self._most[axis])
        elif value < centre[axis] and value > self._least[axis]:
            part.high[axis] = part._most[axis] = value
            # A lot near 0 would take very long to simulate.
            low = value / 3 if self._least[axis] > 0 else value - reach
            part.low[axis] = max(np.floor(low) if self.whole[axis] else low, self._least[axis])
        return part

    def allowed(self, axis: int, value: float) -> list[float]:
        """A value as a coordinate, if a range may grow so far; of choices, its neighbours."""
        span = self._ranges[self.keys[axis]]
        if not span.choices:
            least, most = self._limits[:, axis]
            return [float(value)] if least <= value <= most else []
        numbers = [each for each in span.choices if isinstance(each, int | float)]
        below = max((each for each in numbers if each <= value), default=None)
        above = min((each for each in numbers if each >= value), default=None)
        near = dict.fromkeys(each for each in (below, above) if each is not None)
        return [float(span.choices.index(each)) for each in near]

    def vector(self, move: Mapping[str, float]) -> Floats:
        """A move by key as one by axis. A choice moves only by itself."""
        keys = (key if not self._ranges[key].choices else None for key in self.keys)
        return np.array([move.get(key, 0.0) if key else 0.0 for key in keys])

    def snap(self, vectors: Floats) -> Floats:
        """The nearest allowed values."""
        rounded = np.round(vectors * self._fineness) / self._fineness
        inside: Floats = np.clip(rounded, self.low, self.high)
        for axis, ceiling in self._ceilings:
            top = np.ceil(inside[..., ceiling]) if self.whole[axis] else inside[..., ceiling]
            inside[..., axis] = np.clip(top, self.low[axis], inside[..., axis])
        return inside

    def places(self, vectors: Floats) -> list[Place]:
        """The allowed places that are closest to these vectors, without repeats."""
        return list(dict.fromkeys(map(tuple, (self.snap(vectors) + 0.0).tolist())))

    def nearest(self, vector: Floats) -> Place:
        """The allowed place that is closest to a vector."""
        return self.places(np.array([vector]))[0]

    def steps(self, share: float) -> Floats:
        """A share of each range's width; at least 1 where values are whole."""
        steps = share * (self.high - self.low)
        return np.asarray(np.where(self.whole, np.maximum(np.round(steps), 1), steps), dtype=float)

    def scatter(self, count: int, generator: np.random.Generator) -> list[Place]:
        """A Latin hypercube."""
        strata = generator.random((count, self.size)).argsort(axis=0)
        shares = (strata + generator.random(strata.shape)) / max(count, 1)
        return self.places(self.low + shares * (self.high - self.low))

    def place(self, point: Point) -> Place:
        """The place nearest to a point."""
        vector = [_number(self._ranges[key], point.get(key)) for key in self.keys]
        return tuple(np.clip(np.where(self.whole, np.round(vector), vector), self.low, self.high))

    def point(self, place: Place) -> Point:
        """The values by key, with those that cannot vary."""
        numbers = dict(zip(self.keys, place, strict=True))
        return {
            key: _value(each, numbers[key]) if key in numbers else each.at(0.0)
            for key, each in self._ranges.items()
        }


def _has_room(each: Range) -> bool:
    return len(each.choices) > 1 if each.choices else each.high > each.low


def _number(each: Range, value: Any) -> float:
    if each.choices:
        return each.choices.index(value) if value in each.choices else len(each.choices) // 2
    return float(value) if isinstance(value, int | float) else (each.low + each.high) / 2


def _value(each: Range, number: float) -> Any:
    if each.choices:
        return each.choices[int(number)]
    return int(number) if each.whole else float(number)
