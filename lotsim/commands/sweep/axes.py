"""The values through which one key runs: a list, a range, or a percentage either way."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, assert_never

from lotsim.commands.sweep.space import Key
from lotsim.errors import InputError
from lotsim.inputs.vary import (
    FORMS,
    Listed,
    Percentage,
    Span,
    Variation,
    is_number,
    listed,
    parse_variation,
    span,
)
from sim.limits import POINTS

_COUNT, _MOST_WHOLE_NUMBERS = 9, 25


@dataclass(frozen=True)
class Axis:
    """A range stands for everything between its ends, and a list for its `values` alone."""

    key: Key
    values: tuple[Any, ...]
    is_range: bool = False
    is_relative: bool = False

    @property
    def ends(self) -> tuple[Any, ...]:
        """What a tornado tries: the two ends of a range, or every value of a list."""
        if self.is_range:
            return tuple(dict.fromkeys((self.values[0], self.values[-1])))
        return self.values

    def at(self, share: float) -> Any:
        """The value at a share of the way along, so that a uniform share gives a uniform value."""
        if not self.is_range:
            return self.values[min(int(share * len(self.values)), len(self.values) - 1)]
        low, high = sorted((self.values[0], self.values[-1]))
        if self.key.is_whole:
            return min(low + int(share * (high - low + 1)), high)
        return float(low + share * (high - low))


def axis_of(key: Key, given: Any, label: str) -> Axis:
    """`given` is what `--vary KEY=` takes, a (low, high) tuple, or any other collection."""
    where = f"{label}: {key.name}"
    variation = _variation(given, where)
    match variation:
        case Listed(values):
            return Axis(key, _checked(key, values, where))
        case Span():
            return Axis(key, _spaced(key, variation, where), is_range=True)
        case Percentage():
            values = _spaced(key, variation.around(key.base, where), where)
            return Axis(key, values, is_range=True, is_relative=True)
        case _:
            assert_never(variation)


def _variation(given: Any, where: str) -> Variation:
    if isinstance(given, Variation):
        return given
    if isinstance(given, str):
        return parse_variation(given, where)
    if not isinstance(given, tuple):
        return listed(given if isinstance(given, Iterable) else [given], where)
    if len(given) != 2:
        raise InputError(f"{where}: a tuple is a range, (low, high); put values in a list")
    return span(given, where)


def _checked(key: Key, values: tuple[Any, ...], where: str) -> tuple[Any, ...]:
    for value in values:
        if not is_number(value) and (key.is_number or not isinstance(value, str | bool)):
            raise InputError(f"{where}: '{value}' is not a number; {FORMS}")
    if len(set(values)) < len(values):
        raise InputError(f"{where}: a value is given twice; keep one")
    return values


def _spaced(key: Key, ends: Span, where: str) -> tuple[float, ...]:
    low, high, count = ends.low, ends.high, ends.count or _COUNT
    if not low < high:
        raise InputError(f"{where}: the range {low:g}:{high:g} is empty; make low less than high")
    POINTS.check(count, key.name, "ask for fewer")
    if key.is_whole:
        if low % 1 or high % 1:
            raise InputError(f"{where}: takes whole numbers; give whole ends")
        if not ends.count and high - low < _MOST_WHOLE_NUMBERS:
            count = int(high - low) + 1
    return ends.spaced(count, key.is_whole)
