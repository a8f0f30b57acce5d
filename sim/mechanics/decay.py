"""Decay at a Weibull hazard, for both engines, so these functions stay fit to compile.

A `law` has a `hazard_scale` α and a `hazard_shape` β. Exposure is the integral of the hazard,
α·age^β, and the share e^(−exposure) of a batch survives it. `batches` have an `amount` and a time
`born`, and those from `first` to `last` are one stock's.
"""

import math
from typing import Any

from numpy.polynomial import legendre

from sim.mechanics.arithmetic import level_integral, ramp_integral

ACCURACY = 1e-9
"""The share of a decaying or curved stock's size below which a quantity is numerical error."""

POINTS = 8
"""Of the Gauss rule. A `scratch` list must have room for so many numbers."""

# How far to look ahead. Something else mostly happens early, so a young batch gets the least.
_LEAST_EXPOSURE, _MOST_EXPOSURE = 0.25, 3.0


def _gauss_rule() -> tuple[tuple[float, ...], ...]:
    """On 0 to 1: the nodes, the weights, and the weights of the integral up to each node."""
    nodes, weights = legendre.leggauss(POINTS)
    series = (legendre.legvander(nodes, POINTS - 1) * weights[:, None]).T
    series *= [[degree + 0.5] for degree in range(POINTS)]
    running = legendre.legval(nodes, legendre.legint(series, lbnd=-1)).T
    return tuple(tuple(e.ravel().tolist()) for e in ((nodes + 1) / 2, weights / 2, running / 2))


_NODES, _WEIGHTS, _RUNNING = _gauss_rule()


def exposure_by(law: Any, age: float) -> float:
    """The exposure that a unit has met by this age."""
    if law.hazard_shape == 1.0 or age <= 0.0:
        return float(law.hazard_scale * max(age, 0.0))
    # A plain power would raise an error in Python where it overflows.
    return float(law.hazard_scale * math.exp(min(law.hazard_shape * math.log(age), 600.0)))


def age_at(law: Any, exposure: float) -> float:
    """The age by which a unit has met that much exposure."""
    if law.hazard_shape == 1.0 or exposure <= 0.0:
        return float(exposure / law.hazard_scale)
    return math.exp(min(math.log(exposure / law.hazard_scale) / law.hazard_shape, 600.0))


def decay_over(
    law: Any, scratch: Any, amount: float, flow: float, age: float, span: float, growth: float
) -> tuple[float, float, float, float]:
    """What becomes of one batch in `span`, while `flow` adds to it or takes from it.

    Gives the waste and the area under the level, and both again with the weight e^(growth·t).
    """
    is_ageless = law.hazard_shape == 1.0
    if is_ageless and flow == 0.0:
        rate = law.hazard_scale
        area = amount * level_integral(-rate, span)
        present = amount * level_integral(growth - rate, span)
        return rate * area, area, rate * present, present
    waste = area = present_waste = present_area = done = 0.0
    while done < span and (amount != 0.0 or flow != 0.0):
        width = min(span - done, 1.0 / (abs(growth) + 1e-300))
        if is_ageless or age + done <= 0.0:
            if exposure_by(law, width) > 0.5:
                width = max(age_at(law, 0.5), 1e-300)
            lost, mean, weighted = _from_new(law, amount, flow * width, width, growth * width)
        else:
            # A power of the age is smooth only for about as long as that age.
            steep = law.hazard_shape * (exposure_by(law, age + done) + 0.5)
            width = min(width, (age + done) / max(steep, 1.0))
            panel = (age + done, width, growth * width)
            lost, mean, weighted = _by_gauss(law, scratch, amount, flow * width, panel)
        weight = math.exp(growth * done)
        line = amount * level_integral(growth, width) + flow * ramp_integral(growth, width)
        area += width * (amount + 0.5 * flow * width - mean)
        present_area += weight * (line - width * weighted)
        present_waste += weight * (lost * math.exp(growth * width) - growth * width * weighted)
        waste, amount = waste + lost, amount + flow * width - lost
        done = span if width == span - done else done + width
    return waste, area, present_waste, present_area


def _from_new(
    law: Any, amount: float, added: float, width: float, growth: float
) -> tuple[float, float, float]:
    """The waste so far: at the end of a panel from age 0, its mean, and its weighted mean.

    These are series in the exposure and in `growth`, which is that of the whole panel.
    """
    exposure, shape = exposure_by(law, width), law.hazard_shape
    lost = mean = weighted = 0.0
    old, new, size = -amount, -added, 1.0
    for order in range(1, 40):
        old *= -exposure / order
        new *= -exposure * shape / (1.0 + order * shape)
        power = order * shape + 1.0
        lost, mean = lost + old + new, mean + old / power + new / (power + 1.0)
        term, step = 1.0, 0.0
        while abs(term) > 1e-17:
            weighted += term * (old / (power + step) + new / (power + step + 1.0))
            step += 1.0
            term *= growth / step
        size *= exposure / order
        if size < 1e-17:
            break
    return lost, mean, weighted


def _by_gauss(
    law: Any, scratch: Any, amount: float, added: float, panel: tuple[float, float, float]
) -> tuple[float, float, float]:
    """The same for a later panel, to about 1e-12. With `expm1`, a slow decay keeps its digits."""
    age, width, growth = panel
    before, gained, mean, weighted = exposure_by(law, age), 0.0, 0.0, 0.0
    for node in range(POINTS):
        scratch[node] = math.expm1(exposure_by(law, age + width * _NODES[node]) - before)
        gained += _WEIGHTS[node] * scratch[node]
    for node in range(POINTS):
        so_far = 0.0
        for other in range(POINTS if added != 0.0 else 0):
            so_far += _RUNNING[node * POINTS + other] * scratch[other]
        line = amount + added * _NODES[node]
        lost = _WEIGHTS[node] * (line * scratch[node] - added * so_far) / (1.0 + scratch[node])
        mean, weighted = mean + lost, weighted + lost * math.exp(growth * _NODES[node])
    last = math.expm1(exposure_by(law, age + width) - before)
    return ((amount + added) * last - added * gained) / (1.0 + last), mean, weighted


def steady_span(law: Any, batches: Any, first: int, last: int, now: float, span: float) -> float:
    """As much of `span` as no batch all but vanishes in."""
    for place in range(first, last):
        age = now - batches[place].born
        so_far = exposure_by(law, age)
        limit = so_far + min(max(so_far, _LEAST_EXPOSURE), _MOST_EXPOSURE)
        if exposure_by(law, age + span) > limit:
            span = age_at(law, limit) - age
    return span


def time_to_close(
    law: Any,
    scratch: Any,
    batches: Any,
    places: tuple[int, int, int],
    flow: float,
    gap: tuple[float, float, float],
    now: float,
    span: float,
) -> float:
    """How long a gap takes to close, or infinity if that is more than `span`.

    `places` are `first`, `last`, and the batch that `flow` goes to. `gap` is its size, the steady
    rate at which it closes, and how much a unit of waste closes it. This is Newton's method, kept
    within a bracket. It cannot pass over a crossing, since a level that rises and then falls is
    concave while it rises.
    """
    size, steady, weight = gap
    most = max(steady, 0.0) * span
    for place in range(places[0], places[1] if weight > 0.0 else 0):
        age, peak = now - batches[place].born, batches[place].amount + max(flow, 0.0) * span
        most += peak * (exposure_by(law, age + span) - exposure_by(law, age))
    if most < size:
        return math.inf
    low, high, time = 0.0, math.inf, 0.0
    for _ in range(200):
        left, speed = size - steady * time, steady
        for place in range(places[0], places[1]):
            batch, own = batches[place], flow if place == places[2] else 0.0
            age = now - batch.born
            waste = decay_over(law, scratch, batch.amount, own, age, time, 0.0)[0]
            age = max(age + time, 1e-9 * span)
            hazard = law.hazard_shape * exposure_by(law, age) / age
            left -= weight * waste
            speed += weight * hazard * (batch.amount + own * time - waste)
        if left > 0.0 and time == span:
            return math.inf
        low, high = (time, high) if left > 0.0 else (low, time)
        step = left / speed if speed > 0.0 else math.inf
        if abs(step) <= 1e-9 * time:
            return time + step  # The next step would be about the square of this one.
        if high - low <= 1e-15 * time:
            break
        if low < time + step < min(high, span):
            time += step
        else:
            time = span if high == math.inf else 0.5 * (low + high)
    return time


def next_loss(law: Any, units: float, born: float, now: float, chance: float) -> float:
    """When the first of so many whole units decays. `chance` is uniform on 0 to 1."""
    exposure = exposure_by(law, now - born) - math.log1p(-chance) / units
    return born + age_at(law, exposure)


def whole_units(amount: float) -> float:
    """A part of a unit counts as one."""
    return -(-amount * (1.0 - 1e-12) // 1.0)


def unit_lost(amount: float, units: float, chance: float) -> float:
    """One of the `units` that a batch had decays. This is how much of it is still there."""
    return min(max(amount - chance * units // 1.0, 0.0), 1.0)


def lost_in_transit(law: Any, amount: float, young: float, old: float, chance: float) -> float:
    """How much of a shipment decays between two ages. For whole units that is binomial."""
    exposure = exposure_by(law, old) - exposure_by(law, young)
    share = -math.expm1(-exposure)
    if not law.is_whole or not 0.0 < share < 1.0:
        return amount * share
    units, lost = whole_units(amount), 0.0
    log_chance = -exposure * units
    while lost < units and chance >= math.exp(log_chance):
        chance -= math.exp(log_chance)
        log_chance += math.log((units - lost) / (lost + 1.0) * share) + exposure
        lost += 1.0
    # What is left of `chance` is uniform again, and says whether the part of a unit was hit.
    is_part_hit = chance * units < lost * math.exp(log_chance)
    return lost - (units - amount if is_part_hit else 0.0)
