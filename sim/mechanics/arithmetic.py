"""Scalar arithmetic that every engine shares: plain functions of floats, fit to be compiled."""

import math

TIME_TOLERANCE = 1e-12
"""Times this close, relative to their size, are one instant."""


def instant_end(time: float) -> float:
    """The latest time that still belongs to the instant at `time`."""
    return time + TIME_TOLERANCE * time


def rounding_slack(scale: float, speed: float, now: float) -> float:
    """How far rounding may have moved a level of size `scale` that changes at up to `speed`."""
    # The cap keeps a very fast machine from making real quantities look like rounding.
    return min(4.0 * TIME_TOLERANCE * (scale + speed * now), 1e-7 * scale)


def level_integral(rate: float, span: float) -> float:
    """The integral of e^(rate·s) for s from 0 to `span`."""
    x = rate * span
    if abs(x) < 1e-3:
        return span * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    return math.expm1(x) / rate


def ramp_integral(rate: float, span: float) -> float:
    """The integral of s·e^(rate·s) for s from 0 to `span`."""
    x = rate * span
    if abs(x) < 0.05:
        tail = 1 / 144 + x * (1 / 840 + x * (1 / 5760 + x * (1 / 45360)))
        return span * span * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x * tail))))
    return (x * math.exp(x) - math.expm1(x)) / (rate * rate)


def present_area(level: float, slope: float, rate: float, start: float, span: float) -> float:
    """The area under a straight line from `start` on, weighted by e^(rate·t)."""
    area = level * level_integral(rate, span)
    if slope != 0.0:
        area += slope * ramp_integral(rate, span)
    return area * math.exp(rate * start)


def shortest_step(now: float) -> float:
    """A span within which the clock may fail to stop for a crossing."""
    return 4.0 * TIME_TOLERANCE * now


def crossing_time(now: float, level: float, slope: float, target: float) -> float:
    """When a level reaches `target`: infinity if it never does, and never within this instant."""
    if not (target - level) * slope > 0.0:  # So too where a level has overflowed.
        return math.inf
    return max(now + (target - level) / slope, instant_end(instant_end(now)))


def above(
    now: float, level: float, slope: float, mark: float, slack: float
) -> tuple[float, float, float]:
    """The part of a straight line that is above `mark`, its slope, and when the line crosses."""
    excess = 0.0 if abs(level - mark) <= slack else level - mark
    crossing = crossing_time(now, excess, slope, 0.0)
    if excess > 0.0 or (excess == 0.0 and slope > 0.0):
        return excess, slope, crossing
    return 0.0, 0.0, crossing


def lots_to_order(position: float, reorder_point: float, lot: float, slack: float) -> float:
    """The (r, Q) rule: as many whole lots as lift the position above the reorder point."""
    gap = reorder_point + slack - position
    return (gap // lot + 1.0) * lot if gap >= 0.0 else 0.0


def top_up(position: float, reorder_point: float, order_up_to: float, slack: float) -> float:
    """The (s, S) rule: up to S, at or below s."""
    return order_up_to - position if position <= reorder_point + slack else 0.0


def unserved_rate(level: float, demand: float, inflow: float, waiting_share: float) -> float:
    """How much steady demand is not served at once, when `waiting_share` of it would wait."""
    if level > 0.0 or (level == 0.0 and inflow >= demand):
        return 0.0
    if level < 0.0 or inflow <= waiting_share * demand:
        return demand
    # The inflow keeps the queue empty but cannot serve all: enough customers leave to balance it.
    return (demand - inflow) / (1.0 - waiting_share)


def net_rate(inflow: float, outflow: float) -> float:
    """Inflow less outflow, and exactly 0 where the two differ only by rounding."""
    net = inflow - outflow
    return 0.0 if abs(net) <= TIME_TOLERANCE * inflow else net


def is_instantaneous(quantity: float, rate: float, now: float) -> bool:
    """Whether a run is too short for the clock to tell when an input runs out during it."""
    return quantity / rate <= 1e-9 * now


def backlog_spell(
    since: float, longest: float, now: float, net: float, slope: float
) -> tuple[float, float]:
    """When the present backlog began (infinity if there is none), and the longest that cleared."""
    if net < 0.0:
        return min(since, now), longest
    return now if net == 0.0 and slope < 0.0 else math.inf, max(longest, now - since)


def within_rules(
    wanted: float, minimum: float, multiple: float, most: float, slack: float
) -> float:
    """An order after its minimum, its multiple (0 for none) and its limit; 0 if none fits."""
    if wanted <= slack:
        return 0.0
    size = max(wanted, minimum)
    if multiple != 0.0:
        size = -(-(size - slack) // multiple) * multiple
        most = (most + slack) // multiple * multiple if most < size else size
    size = min(size, most)
    return size if size > slack and size >= minimum - slack else 0.0
