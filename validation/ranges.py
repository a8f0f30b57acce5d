"""Points, and the ranges over which an audit or a search chooses them."""

import math
from collections.abc import Iterator, Mapping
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
        if self._is_wide:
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
        if self._is_wide:
            inside = self.low * (self.high / self.low) ** shares
        else:
            inside = self.low + shares * (self.high - self.low)
        return np.where(shares < 1, inside, self.high)

    def share_of(self, value: float) -> float:
        """The share at which `at` gives this value, or the nearest one that it can."""
        if self.choices:
            place = np.abs(np.array(self.choices) - value).argmin()
            return float(place + 0.5) / len(self.choices)
        value = min(max(value, self.low), self.high)
        if self.whole:
            return (round(value) - self.low + 0.5) / self.count
        if self._is_wide:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low or 1.0)

    @property
    def _is_wide(self) -> bool:
        """A range of several orders of magnitude is sampled evenly in each."""
        return self.low > 0 and self.high >= 100 * self.low

    def holds(self, value: Any) -> bool:
        """Whether the value lies within it, whole or not."""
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
        """Whether it is more than one fixed value."""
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
    """As `key = value, ...`, with no digit lost."""
    return ", ".join(f"{key} = {show_value(value)}" for key, value in point.items())


def rounded(point: Point) -> str:
    """A point in words, to five digits."""
    return show_point(
        {k: float(f"{v:.5g}") if isinstance(v, float) else v for k, v in point.items()}
    )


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


def numbers_in(data: Any, key: str = "") -> Point:
    """Each number in nested data, by its dotted key. A list's entries go by name or by place."""
    if isinstance(data, int | float) and not isinstance(data, bool):
        return {key: data}
    found: Point = {}
    for inner, each in _entries(data, key):
        found |= numbers_in(each, inner)
    return found


def with_numbers(data: Any, point: Point, key: str = "") -> Any:
    """A copy of nested data, with the point's values at those keys of `numbers_in` that it has."""
    if not isinstance(data, dict | list | tuple):
        return point.get(key, data)
    entries = [with_numbers(each, point, inner) for inner, each in _entries(data, key)]
    return dict(zip(data, entries, strict=True)) if isinstance(data, dict) else entries


def _entries(data: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(data, dict):
        for name, each in data.items():
            yield f"{key}.{name}" if key else name, each
    elif isinstance(data, list | tuple):
        for place, each in enumerate(data):
            name = each.get("name", place) if isinstance(each, dict) else place
            yield f"{key}.{name}", each
