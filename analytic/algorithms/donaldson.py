"""The best times for n orders, when demand is a + bt up to a horizon (Donaldson, 1977)."""

import math


def donaldson(first_rate: float, growth: float, horizon: float, orders: float) -> list[float]:
    """The time of each order, and then the horizon.

    Each lot is the demand rate at its arrival times the length of the cycle before. So the first
    cycle fixes all the others, and it is chosen so that the last one ends at the horizon.

    >>> [round(each, 4) for each in donaldson(0, 900, 1, 2)]
    [0.0, 0.5774, 1]
    """
    from scipy.optimize import brentq

    last_rate = first_rate + growth * horizon
    if orders % 1 or not 1 <= orders <= 10_000 or horizon <= 0 or min(first_rate, last_rate) < 0:
        raise ValueError("demand must not turn negative, and the orders must be a count")

    def times_after(first_cycle: float) -> list[float]:
        times = [0.0, first_cycle]
        while len(times) <= orders:
            rate, before = first_rate + growth * times[-1], times[-1] - times[-2]
            if times[-1] >= horizon or rate + 2 * growth * before < 0 or rate <= 0:
                return [*times, 2 * horizon if first_cycle else 0.0]
            times.append(times[-1] + 2 * before / (1 + math.sqrt(1 + 2 * growth * before / rate)))
        return times

    first = brentq(
        lambda x: times_after(x)[-1] - horizon,
        0,
        horizon,
        xtol=1e-15 * horizon,
        rtol=1e-15,
        disp=False,
    )
    return [*times_after(first)[: int(orders)], horizon]
