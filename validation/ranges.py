"""Points, and the ranges over which an audit or a search chooses them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from analytic import ModelError
from sim.scenario.distributions import Floats

Point = dict[str, Any]


@dataclass(frozen=True)
class Range:
    """From `low` to `high`; or, if there are `choices`, one of those.

    A search may widen it down to `least` and up to `most`, where those are given.
    """

    low: float = 0.0
    high: float = 0.0
    whole: bool = False
    choices: tuple[Any, ...] = ()
    least: float | None = None
    most: float | None = None

    def at(self, share: float) -> Any:
        """The value at a share from 0 to 1 of the way through."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        if self.whole:
            return int(min(self.low + int(share * (self.high - self.low + 1)), self.high))
        if share in (0, 1):
            return self.high if share else self.low
        # A range of several orders of magnitude is sampled evenly in each.
        if self.low > 0 and self.high >= 100 * self.low:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + share * (self.high - self.low))

    def over(self, shares: Floats) -> Floats:
        """`at`, for many shares at once. Any choices must be numbers."""
        if self.choices:
            places = np.minimum(shares * len(self.choices), len(self.choices) - 1)
            chosen: Floats = np.array(self.choices, dtype=float)[places.astype(int)]
            return chosen
        if self.whole:
            whole: Floats = np.minimum(self.low + np.floor(shares * self.count), self.high)
            return whole
        if self.low > 0 and self.high >= 100 * self.low:
            inside = self.low * (self.high / self.low) ** shares
        else:
            inside = self.low + shares * (self.high - self.low)
        return np.where(shares < 1, inside, self.high)

    def holds(self, value: Any) -> bool:
        return value in self.choices if self.choices else bool(self.low <= value <= self.high)

    def admits(self, value: Any) -> bool:
        """Whether a search may go there."""
        return self.holds(value) or (
            self.most is not None and (self.least or 0) <= value <= self.most
        )

    @property
    def count(self) -> float:
        """How many values it holds."""
        return len(self.choices) or (self.high - self.low + 1 if self.whole else math.inf)

    @property
    def varies(self) -> bool:
        return len(self.choices) != 1


def range_from(key: str, given: Any) -> Range:
    """A pair is a range, whole if both ends are; a list is a choice; anything else is fixed."""
    if isinstance(given, list | range) and len(given):
        return Range(choices=tuple(given))
    if not isinstance(given, tuple | list | range):
        return Range(choices=(given,))
    numbers = all(isinstance(end, Real) and math.isfinite(end) for end in given)
    if len(given) != 2 or not numbers or given[0] > given[1]:
        raise ModelError(
            f"ranges.{key}: {given!r} is no range; write (low, high), a list of values or one value"
        )
    if given[0] == given[1]:
        return Range(choices=(given[0],))
    return Range(float(given[0]), float(given[1]), all(isinstance(e, Integral) for e in given))


def show_point(point: Point) -> str:
    return ", ".join(f"{key} = {show_value(value)}" for key, value in point.items())


def show_value(value: Any) -> str:
    """A value as it can be typed back in, with no digit lost."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show_value, value))}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def flattened(values: Mapping[str, Any]) -> Point:
    """With a key such as `m.0` for each entry of a list."""
    flat: Point = {}
    for key, value in values.items():
        if isinstance(value, list | tuple | dict):
            entries = value.items() if isinstance(value, dict) else enumerate(value)
            flat |= {f"{key}.{place}": each for place, each in entries}
        else:
            flat[key] = value
    return flat
