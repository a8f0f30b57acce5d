"""The size of an order of which next to nothing is left when its cover ends.

Under steep decay, a far larger order leaves hardly more than the right one. So the excess being
near zero shows nothing, and only its sign and its course can be trusted.
"""

from collections.abc import Callable

from sim.reference.curves.crossings import root

Excess = Callable[[float], float]
"""For a quantity: above 0 if that is too much, and below 0 if it is too little."""

_ACCURACY, _MOST_DOUBLINGS = 1e-9, 60
_STEPS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


def checked_root(excess: Excess, guess: float) -> float | None:
    """The least quantity that is enough, or None if rounding hides it. A right `guess` is kept."""
    least = _least_enough(excess, guess * (1 + _STEPS[0]))
    if not least:
        return least
    for step in _STEPS:
        for side in (step * least, -step * least):
            aim = _aimed_at(excess, least, side)
            if aim is not None:
                near = (each for each in (guess, least) if abs(each - aim) <= _ACCURACY * aim / 10)
                return next(near, aim)
    return None


def _least_enough(excess: Excess, guess: float) -> float | None:
    is_short = excess(guess) < 0.0
    for _ in range(_MOST_DOUBLINGS):
        other = guess * (2.0 if is_short else 0.5)
        if (excess(other) < 0.0) != is_short:
            break
        guess = other
    else:
        return None if is_short else 0.0
    # Nothing left and nothing short may hide a surplus of any size.
    surplus = -min(excess(guess), excess(other))
    return root(lambda trial: excess(trial) or surplus, guess, other)


def _aimed_at(excess: Excess, quantity: float, step: float) -> float | None:
    """Where the excess on one side heads for zero, if it goes straight and gets there nearby.

    Close to zero it cannot be read, since the last crumbs of a stock are written off.
    """
    near = excess(quantity + step)
    if near * step <= 0.0:
        return None
    middle, far = excess(quantity + 2 * step), excess(quantity + 3 * step)
    rise = middle - near
    if not abs((far - middle - rise) * step) < _ACCURACY * quantity * abs(rise):
        return None
    aim = quantity + step - step * near / rise
    is_nearby = abs(aim - quantity) < abs(step) and abs(excess(aim)) < abs(near)
    return aim if is_nearby else None
