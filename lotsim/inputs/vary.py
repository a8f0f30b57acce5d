"""The one grammar of `--vary KEY=VALUES`: a list, a range, or a percentage either way."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeGuard, assert_never

from lotsim.errors import InputError
from lotsim.inputs.overrides import parse_value, split_assignments

FORMS = "write a list (1,2,5), a range (1:5, or 1:5:20 for 20 points) or a percentage (±40%)"
_PERCENTAGE = re.compile(r"(?:±|\+-|-\+|\+/-)?\s*(\d+\.?\d*|\.\d+)\s*%(?::(.*))?")


@dataclass(frozen=True)
class Listed:
    """These values alone."""

    values: tuple[Any, ...]


@dataclass(frozen=True)
class Span:
    """From `low` to `high`; if there is a `count`, so many evenly spaced values."""

    low: float
    high: float
    count: int | None = None

    def spaced(self, count: int, whole: bool) -> tuple[float, ...]:
        """So many values from end to end, or fewer if whole ones repeat."""
        last = count - 1
        values = ((self.low * (last - at) + self.high * at) / last for at in range(count))
        # Fifteen digits turn 0.30000000000000004 into the 0.3 that was meant.
        return tuple(dict.fromkeys(round(v) if whole else float(f"{v:.15g}") for v in values))


@dataclass(frozen=True)
class Percentage:
    """A span that reaches this `share` of the key's own value either way."""

    share: float
    count: int | None = None

    def around(self, base: object, where: str) -> Span:
        """A whole value moves by at least 1."""
        if not (is_number(base) and base and math.isfinite(base)):
            shown = "not set" if base is None else base
            is_list = isinstance(base, tuple | list)
            why = "has no one value to move from" if is_list else "changes nothing"
            raise InputError(f"{where}: is {shown}, so a percentage {why}; give low:high")
        step = abs(base) * self.share
        if isinstance(base, int) and step:
            step = max(round(step), 1)
        return Span(base - step, base + step, self.count)


Variation = Listed | Span | Percentage


def parse_variations(assignments: Iterable[str] | None) -> dict[str, Variation]:
    """Every `--vary` of a command line, by its key."""
    texts = split_assignments("--vary", assignments or ())
    return {key: parse_variation(text, f"--vary {key}") for key, text in texts.items()}


def parse_variation(text: str, where: str) -> Variation:
    """Read what follows `KEY=`. A message about it starts with `where`."""
    text = text.strip()
    whole = parse_value(text)
    if isinstance(whole, list):
        return listed(whole, where)
    if isinstance(whole, str) and ":" in whole:
        text = whole  # It may have been in quotes.
    found = _PERCENTAGE.fullmatch(text)
    if found:
        count = None if found[2] is None else _count(parse_value(found[2]), where)
        return Percentage(float(found[1]) / 100, count)
    if ":" in text:
        return span([parse_value(part.strip()) for part in text.split(":")], where)
    parts = [part.strip() for part in text.removeprefix("[").removesuffix("]").split(",")]
    if any(re.fullmatch(r"0\d+", part) for part in parts):
        raise InputError(f"{where}: in '{text}' commas part the values; drop the thousands marks")
    return listed(list(map(parse_value, parts)), where)


def listed(values: Iterable[Any], where: str) -> Listed:
    """From at least one value. A message about them starts with `where`."""
    plain = tuple(map(_plain, values))
    if not plain:
        raise InputError(f"{where}: there are no values; {FORMS}")
    return Listed(plain)


def span(given: Iterable[Any], where: str) -> Span:
    """From the two ends, and perhaps a count."""
    parts = list(map(_plain, given))
    if len(parts) not in (2, 3) or not all(is_number(p) and math.isfinite(p) for p in parts):
        raise InputError(f"{where}: '{':'.join(map(str, parts))}' is not a range; {FORMS}")
    count = _count(parts[2], where) if len(parts) == 3 else None
    return Span(parts[0], parts[1], count)


def as_range(variation: Variation, base: object, where: str) -> tuple[Any, Any] | list[Any]:
    """As an audit or a search takes it: (low, high), whole if both ends are, or a list.

    `base` is the key's own value, if it has one.
    """
    match variation:
        case Listed(values):
            words = [each for each in values if isinstance(each, str)]
            if is_number(base) and words:
                raise InputError(f"{where}: '{words[0]}' is not a number; {FORMS}")
            return list(values)
        case Percentage():
            return as_range(variation.around(base, where), base, where)
        case Span(low, high, count):
            if count is None or low >= high:
                return low, high
            from sim.limits import POINTS  # Not at the top, which `--help` pays for.

            POINTS.check(count, "vary", "ask for fewer")
            return list(variation.spaced(count, isinstance(low, int) and isinstance(high, int)))
        case _:
            assert_never(variation)


def is_number(value: object) -> TypeGuard[float]:
    """Whether it is a real number. Infinity is one, but NaN, True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's."""
    return value.item() if hasattr(value, "item") else value


def _count(given: Any, where: str) -> int:
    if type(given) is not int or given < 2:
        raise InputError(
            f"{where}: {given} is not a number of points; use a whole number of 2 or more"
        )
    return given
