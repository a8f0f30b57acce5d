"""How far rounding may have moved a value. Each operation passes on its parts' errors."""

from collections.abc import Sequence

import numpy as np

from sim.expressions.operations import ON_ARRAYS, SWITCHING, Values

Rounded = tuple[Values, Values]
"""A value, and a bound on its error. The bound is infinite or NaN if none is known."""

ULP = 2.0**-52
"""Neighbouring floats differ by at most this share."""

_UNDERFLOW = 1e-307
_EXACT = SWITCHING | {"and", "or", "not"}
# These round their argument once more, and the libraries give them to a few places less.
_SPECIAL = ("pdf", "cdf", "loss", "factorial")


def is_exact(error: Values) -> bool:
    """Whether it is the plain 0 of an input, which lets most of the arithmetic be skipped."""
    return isinstance(error, float) and not error


def error_of(kind: str, value: Values, parts: Sequence[Values], errors: Sequence[Values]) -> Values:
    """A bound on the error of an operation's `value`, given its parts and their errors."""
    if kind in ("negate", "abs"):
        return errors[0]
    if kind == "where":
        chosen = ON_ARRAYS[kind](parts[0], *errors[1:])
        return chosen + _moved(kind, value, parts, errors[:1])
    if kind in _EXACT:
        return _moved(kind, value, parts, errors)
    size = abs(value)
    if kind == "exp":
        return size * (ULP + np.expm1(errors[0])) + _UNDERFLOW
    if kind in _SPECIAL:
        shifted = errors[0] + 2 * ULP * abs(parts[0])
        own = 8 * ULP * size
        if kind == "cdf":  # Where it rounds to 1, it is off by no more than its tail.
            own = np.minimum(own, ON_ARRAYS[kind](-parts[0]))
        return own + _moved(kind, value, parts, [shifted]) + _UNDERFLOW
    if kind == "^":
        return ULP * size + _moved(kind, size, [abs(parts[0]), parts[1]], errors) + _UNDERFLOW
    if kind in ("+", "-", "*", "/"):
        return _of_arithmetic(kind, size, parts, errors)
    return ULP * size + _moved(kind, value, parts, errors)


def _of_arithmetic(
    kind: str, size: Values, parts: Sequence[Values], errors: Sequence[Values]
) -> Values:
    (left, right), (left_error, right_error) = parts, errors
    error = ULP / 2 * size
    if kind in ("+", "-"):
        for each in errors:
            if not is_exact(each):
                error = error + each
    elif kind == "*":
        if not is_exact(left_error):
            error = error + left_error * (abs(right) + right_error)
        if not is_exact(right_error):
            error = error + right_error * abs(left)
    elif not is_exact(right_error):
        least = np.maximum(abs(right) - right_error, 0.0)
        error = error + (left_error + size * right_error) / least
    elif not is_exact(left_error):
        error = error + np.divide(left_error, abs(right))
    return error


def _moved(kind: str, value: Values, parts: Sequence[Values], errors: Sequence[Values]) -> Values:
    """How far the value moves when each part in turn is off by its error, either way."""
    operation, moved = ON_ARRAYS[kind], 0.0
    for place, error in enumerate(errors):
        if is_exact(error):
            continue
        before, part, after = parts[:place], parts[place], parts[place + 1 :]
        # Twice the error, since a step of under half a place would be rounded away.
        step = 2 * error
        above = operation(*before, part + step, *after)
        below = operation(*before, part - step, *after)
        moved = moved + np.maximum(abs(above - value), abs(below - value))
    return moved
