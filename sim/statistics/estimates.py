"""Means with confidence intervals, from independent replications."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from sim.scenario.distributions import Floats


@dataclass(frozen=True)
class Estimate:
    """A mean and the half-width of its confidence interval.

    The half-width is 0 for a deterministic system, and NaN for one replication of a random one.
    """

    mean: float
    half_width: float

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.mean + self.half_width

    def __str__(self) -> str:
        if not self.half_width > 0:
            return f"{self.mean:,.10g}"
        decimals = min(max(1 - math.floor(math.log10(self.half_width)), 0), 12)
        has_sign = "±".encode(getattr(sys.stdout, "encoding", None) or "utf-8", "ignore")
        sign = "±" if has_sign else "+/-"
        return f"{self.mean:,.{decimals}f} {sign} {self.half_width:,.{decimals}f}"


def estimate(samples: Floats, confidence: float = 0.95, *, random: bool = True) -> Estimate:
    """Student's interval for the mean."""
    count, mean = len(samples), float(np.mean(samples))
    if not random:
        return Estimate(mean, 0.0)
    if count < 2:
        return Estimate(mean, math.nan)
    from scipy.special import stdtrit

    error = float(np.std(samples, ddof=1)) / math.sqrt(count)
    return Estimate(mean, float(stdtrit(count - 1, (1 + confidence) / 2)) * error)


def estimates(rows: Floats, confidence: float, *, random: bool) -> list[Estimate]:
    """`estimate` for each row, in one pass."""
    rows = np.ascontiguousarray(rows)
    count, means = rows.shape[1], rows.mean(axis=1).tolist()
    if not random or count < 2:
        return [Estimate(mean, math.nan if random else 0.0) for mean in means]
    from scipy.special import stdtrit

    errors = rows.std(axis=1, ddof=1) / math.sqrt(count)
    return list(map(Estimate, means, (stdtrit(count - 1, (1 + confidence) / 2) * errors).tolist()))


def linearised_ratio(parts: Floats, wholes: Floats) -> Floats:
    """Samples whose mean is sum(parts) / sum(wholes), and whose spread is that ratio's.

    Averaging each replication's own ratio would be biased, and undefined for an empty one.
    """
    if not wholes.any():
        return np.full(len(parts), math.nan)
    ratio = float(parts.sum() / wholes.sum())
    return ratio + (parts - ratio * wholes) / float(wholes.mean())
