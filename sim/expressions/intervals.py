"""Interval arithmetic: the least and the greatest result of an operation over a range."""

import math

from sim.expressions.calculator import Calculator

Interval = tuple[float, float]

ANYTHING: Interval = (-math.inf, math.inf)
ZERO: Interval = (0.0, 0.0)

_LOWEST_FACTORIAL_AT = 0.46163214496836234

apply = Calculator().apply


def hull(*values: float) -> Interval:
    """The interval that just holds these values. NaN among them could be anything."""
    return ANYTHING if any(map(math.isnan, values)) else (min(values), max(values))


def plus(one: Interval, other: Interval) -> Interval:
    """All sums of a value from each."""
    low, high = one[0] + other[0], one[1] + other[1]
    return (low, high) if low <= high else ANYTHING


def negated(interval: Interval) -> Interval:
    """Its mirror image in 0."""
    return -interval[1], -interval[0]


def times(one: Interval, other: Interval) -> Interval:
    """All products. An infinite end is never reached, so 0 times it is 0."""
    corners = [a * b if a and b else 0.0 for a in one for b in other]
    return min(corners), max(corners)


def reciprocal(interval: Interval) -> Interval:
    """It has no bounds if 0 lies inside."""
    low, high = interval
    if low < 0.0 < high or low == high == 0.0:
        return ANYTHING
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def size(interval: Interval) -> Interval:
    """The absolute values."""
    low, high = interval
    return max(low, -high, 0.0), max(-low, high)


def power(base: Interval, exponent: Interval) -> Interval:
    """All powers. A negative base is left out where it has none."""
    if exponent[0] == exponent[1] and exponent[0] % 2 == 0:
        base = size(base)
    elif exponent[0] == exponent[1] and exponent[0] % 1:
        base = max(base[0], 0.0), max(base[1], 0.0)
    elif base[0] < 0.0 and (exponent[0] < exponent[1] or exponent[0] < 0.0 <= base[1]):
        return ANYTHING
    return hull(*[apply("^", (a, b)) for a in base for b in {*exponent}])


def image(kind: str, interval: Interval) -> Interval:
    """The values of a function of one argument, where it has any."""
    low, high = size(interval) if kind == "pdf" else interval
    if kind in ("sin", "cos"):
        return _wave(kind, low, high)
    if kind in ("log", "sqrt"):
        low = max(low, 0.0)
    places = [low, high]
    if kind == "factorial" and low < _LOWEST_FACTORIAL_AT < high:
        places.append(_LOWEST_FACTORIAL_AT)
    return hull(*[apply(kind, (place,)) for place in places])


def derivative(kind: str, interval: Interval, values: Interval) -> Interval:
    """The slopes of a function of one argument, whose `image` is `values`."""
    match kind:
        case "exp":
            return values
        case "log":
            return reciprocal(interval)
        case "sqrt":
            return reciprocal(plus(values, values))
        case "sin":
            return image("cos", interval)
        case "cos":
            return negated(image("sin", interval))
        case "pdf":
            return negated(times(interval, values))
        case "cdf":
            return image("pdf", interval)
    return ANYTHING


def _wave(kind: str, low: float, high: float) -> Interval:
    if not high - low < math.tau:
        return -1.0, 1.0
    least, most = hull(apply(kind, (low,)), apply(kind, (high,)))
    crest = math.pi / 2 if kind == "sin" else 0.0
    if (crest - low) % math.tau <= high - low:
        most = 1.0
    if (crest + math.pi - low) % math.tau <= high - low:
        least = -1.0
    return least, most
