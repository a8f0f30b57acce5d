"""The points at which a panel's curves are known, and the sums and values that follow from them.

A place in a panel is an `offset` in time from its start, or a `share` of it from 0 to 1.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from sim.expressions.arrays import Values
from sim.scenario.distributions import Floats

SIZE = 32
_PROBE = 20
_NEARLY_ALL = 1 - 2e-16

_ORDERS = np.arange(SIZE + 1)
_ANGLES = np.pi * (np.arange(SIZE) + 0.5) / SIZE
NODES = np.sin(_ANGLES / 2) ** 2
"""The shares at which curves are evaluated. Neither end is one, so a law may be infinite there."""

TO_SERIES = np.cos(np.outer(_ANGLES, _ORDERS[:-1])) * np.where(_ORDERS[:-1], 2, 1) / SIZE
TO_TAIL = TO_SERIES[:, -3:].copy()
"""Gives the last terms of a curve's series, which tell its error."""

_TO_INTEGRAL = chebyshev.chebint(TO_SERIES, lbnd=1, scl=-0.5, axis=1)


def terms_at(shares: Values) -> Floats:
    """The terms of a series at these shares, along a new last axis."""
    terms: Floats = np.cos(np.multiply.outer(2 * np.arcsin(np.sqrt(shares)), _ORDERS[:-1]))
    return terms


def weights_to(shares: Values) -> Floats:
    """The weights that integrate values at the nodes from 0 to each share."""
    # cos(x) − 1 in a form that keeps its digits, for the start of a panel.
    halves = np.sin(np.multiply.outer(np.arcsin(np.sqrt(shares)), _ORDERS))
    weights: Floats = -2 * (halves * halves) @ _TO_INTEGRAL.T
    return weights


WEIGHTS, RUNNING = weights_to(1.0), weights_to(NODES).T.copy()


class Grid:
    """A panel `width` long. With a `power` above 1, its points crowd towards the start.

    That makes a law such as age^0.3 smooth, if the age was 0 a time `lead` before the start. With
    a negative power they crowd towards the end, as on_hand^0.3 needs where stock runs out.
    """

    def __init__(self, width: float, power: float = 1.0, lead: float = 0.0) -> None:
        self.width, self.power, self.lead = width, power, lead
        self._growth = math.expm1(math.log1p(width / lead) / power) if lead else 0.0
        self.offsets: Floats = self.offset_at(NODES)
        self.pace: Values = self.pace_at(NODES)

    def offset_at(self, share: Values) -> Values:
        """The time from the panel's start to a share of it."""
        if self.power == 1:
            return self.width * share
        if self.power < 0:
            return self.width * -np.expm1(-self.power * np.log1p(-np.minimum(share, _NEARLY_ALL)))
        if self.lead:
            return self.lead * np.expm1(self.power * np.log1p(self._growth * share))
        return self.width * share**self.power

    def share_at(self, offset: Values) -> Values:
        """The share of the panel at a time from its start; at most 1."""
        if self.lead:
            share = np.expm1(np.log1p(offset / self.lead) / self.power) / self._growth
        elif self.power < 0:
            left = np.log1p(-np.minimum(offset / self.width, _NEARLY_ALL))
            share = np.where(offset < self.width, -np.expm1(left / -self.power), 1.0)
        else:
            share = (offset / self.width) ** (1 / self.power)
        return min(share, 1.0) if isinstance(share, float) else np.minimum(share, 1.0)

    def pace_at(self, share: Values) -> Values:
        """Time per share."""
        if self.power == 1:
            return self.width
        if self.power < 0:
            return self.width * -self.power * (1 - share) ** (-self.power - 1)
        if self.lead:
            growth = self._growth
            return self.lead * self.power * growth * (1 + growth * share) ** (self.power - 1)
        return self.width * self.power * share ** (self.power - 1)

    def running(self, rate: Values) -> Values:
        """A rate's integral from the start to each point."""
        if isinstance(rate, float):
            return rate * self.offsets if rate else 0.0
        return (rate * self.pace) @ RUNNING

    def weights(self, offsets: Values) -> Floats:
        """The weights that integrate a rate from the start to each offset."""
        weights: Floats = weights_to(self.share_at(offsets)) * self.pace
        return weights

    def values(self, curve: Values, offsets: Values) -> Values:
        """A curve between its points."""
        if isinstance(curve, float):
            return curve
        return terms_at(self.share_at(offsets)) @ (curve @ TO_SERIES)


def probe(curve: Values) -> float:
    """A curve's value well inside its panel. No panel holds a change of sign, so this tells it."""
    return curve if isinstance(curve, float) else float(curve[_PROBE])


def is_zero(curve: Values) -> bool:
    """Whether a curve is the constant 0."""
    return isinstance(curve, float) and not curve
