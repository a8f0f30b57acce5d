"""Distributions for sizes, times and yields."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from sim.limits import TOO_EXTREME
from sim.scenario.numbers import EXPRESSION, NonNegative, NonNegatives, Positive
from sim.scenario.table import ScenarioTable

Floats = NDArray[np.float64]

_TRIAL_DRAWS = 64


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _chances(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return _floats(np.clip(ndtr(scores), 1e-16, 1 - 1e-16))


def poisson_quantile(scores: Floats, means: float | Floats) -> Floats:
    """The Poisson counts, of these means, that stand at these standard normal scores."""
    from scipy.special import pdtrik

    return _floats(np.where(means > 0, np.ceil(pdtrik(_chances(scores), means)), 0.0))


class Distribution(ScenarioTable):
    """A random amount that is never negative.

    Drawing n and then m values gives the same numbers as drawing n + m at once.
    """

    @property
    def is_random(self) -> bool:
        """Always, even if its spread is 0."""
        return True

    @abstractmethod
    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """The next so many amounts."""

    @abstractmethod
    def quantile(self, scores: Floats) -> Floats:
        """The amounts that stand where these values stand in a standard normal distribution."""

    @property
    @abstractmethod
    def expected(self) -> float:
        """The mean of what `draw` returns."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """The variance of what `draw` returns."""

    @property
    def largest(self) -> float:
        """The most that a draw can be; infinite if there is no bound."""
        return math.inf


class _ByMean(Distribution):
    mean: Positive = Field(description="The mean.")

    @property
    def expected(self) -> float:
        return self.mean


class Poisson(_ByMean):
    """A count whose variance equals its mean."""

    dist: Literal["poisson"] = Field(
        default="poisson", description="The family of the distribution."
    )
    mean: Annotated[float, Field(strict=True, gt=0, le=1e15), EXPRESSION] = Field(
        description="The mean."
    )

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Whole counts, as floats."""
        return generator.poisson(self.mean, count).astype(np.float64)

    def quantile(self, scores: Floats) -> Floats:
        """The least count whose cumulative chance reaches that of each score."""
        return poisson_quantile(scores, self.mean)

    @property
    def variance(self) -> float:
        """Equal to the mean."""
        return self.mean


class Exponential(_ByMean):
    """An amount whose standard deviation equals its mean."""

    dist: Literal["exponential"] = Field(
        default="exponential", description="The family of the distribution."
    )

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Amounts of that mean, which is the scale and not the rate."""
        return generator.exponential(self.mean, count)

    def quantile(self, scores: Floats) -> Floats:
        """From the chance of the upper tail, which keeps large amounts accurate."""
        return -self.mean * np.log(_chances(-scores))

    @property
    def variance(self) -> float:
        """The square of the mean."""
        return self.mean**2


class Normal(_ByMean):
    """A normal amount. A draw below zero counts as zero, which raises the mean."""

    dist: Literal["normal"] = Field(default="normal", description="The family of the distribution.")
    sd: NonNegative = Field(description="The standard deviation.")

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Normal amounts, with those below zero raised to zero."""
        return np.maximum(generator.normal(self.mean, self.sd, count), 0.0)

    def quantile(self, scores: Floats) -> Floats:
        """So many standard deviations from the mean, but not below zero."""
        return np.maximum(self.mean + self.sd * scores, 0.0)

    @property
    def expected(self) -> float:
        """The mean after the cut at zero, which is above `mean`."""
        z = self.mean / self.sd if self.sd else math.inf
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.mean * math.erfc(-z / math.sqrt(2)) / 2 + self.sd * density

    def warnings(self, end: float) -> Iterator[str]:
        """That the cut at zero raises the mean by over 1%."""
        if self.expected > 1.01 * self.mean:
            yield (
                "draws below zero count as zero, which raises the mean from "
                f"{self.mean:g} to {self.expected:.4g}; a gamma distribution would keep it"
            )

    @property
    def variance(self) -> float:
        """That after the cut at zero, which is below sd²."""
        # Stein's identity for the normal, cut off at 0.
        positive = math.erfc(-self.mean / self.sd / math.sqrt(2)) / 2 if self.sd else 1.0
        return self.sd**2 * positive - self.expected * (self.expected - self.mean)


class Gamma(_ByMean):
    """A positive amount that is skewed to the right."""

    dist: Literal["gamma"] = Field(default="gamma", description="The family of the distribution.")
    sd: Positive = Field(description="The standard deviation.")

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """With the shape (mean / sd)² and the scale sd² / mean."""
        return generator.gamma((self.mean / self.sd) ** 2, self.sd**2 / self.mean, count)

    def quantile(self, scores: Floats) -> Floats:
        """By the inverse of the incomplete gamma function."""
        from scipy.special import gammaincinv

        shape = (self.mean / self.sd) ** 2
        return _floats(gammaincinv(shape, _chances(scores)) * self.mean / shape)

    @property
    def variance(self) -> float:
        """The square of `sd`."""
        return self.sd**2


class Lognormal(_ByMean):
    """An amount whose logarithm is normal. The keys describe the amount, not its logarithm."""

    dist: Literal["lognormal"] = Field(
        default="lognormal", description="The family of the distribution."
    )
    sd: NonNegative = Field(description="The standard deviation of the amount itself.")

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """The logarithm has the variance ln(1 + (sd / mean)²)."""
        variance = math.log1p((self.sd / self.mean) ** 2)
        return generator.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance), count)

    def quantile(self, scores: Floats) -> Floats:
        """The logarithm is a straight line in the score."""
        variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * scores - variance / 2)

    @property
    def variance(self) -> float:
        """That of the amount, not of its logarithm."""
        return self.sd**2


class Beta(_ByMean):
    """A fraction between 0 and 1."""

    dist: Literal["beta"] = Field(default="beta", description="The family of the distribution.")
    sd: Positive = Field(description="The standard deviation.")

    @model_validator(mode="after")
    def _fits_the_unit_interval(self) -> Self:
        if self.mean >= 1:
            raise ValueError(f"mean: {self.mean:g} is not a fraction; use a value below 1")
        widest = math.sqrt(self.mean * (1 - self.mean))
        if self.sd >= widest:
            raise ValueError(f"sd: {self.sd:g} is too wide for this mean; keep below {widest:g}")
        return self

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """With the two shapes that give this mean and this standard deviation."""
        total = self.mean * (1 - self.mean) / self.sd**2 - 1
        return generator.beta(self.mean * total, (1 - self.mean) * total, count)

    def quantile(self, scores: Floats) -> Floats:
        """By the inverse of the incomplete beta function."""
        from scipy.special import betaincinv

        total = self.mean * (1 - self.mean) / self.sd**2 - 1
        return _floats(betaincinv(self.mean * total, (1 - self.mean) * total, _chances(scores)))

    @property
    def largest(self) -> float:
        """1, whatever the mean."""
        return 1.0

    @property
    def variance(self) -> float:
        """The square of `sd`."""
        return self.sd**2


class _Between(Distribution):
    low: NonNegative = Field(description="The least value.")
    high: NonNegative = Field(description="The greatest value.")

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.high <= self.low:
            raise ValueError(f"high: {self.high:g} is not above low ({self.low:g}); raise it")
        return self

    @property
    def largest(self) -> float:
        return self.high


class Uniform(_Between):
    """Any amount between two ends, all equally likely."""

    dist: Literal["uniform"] = Field(
        default="uniform", description="The family of the distribution."
    )

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """From `low` up to `high`, not only whole numbers."""
        return generator.uniform(self.low, self.high, count)

    def quantile(self, scores: Floats) -> Floats:
        """Each score's cumulative chance, as a share of the way from `low` to `high`."""
        return self.low + (self.high - self.low) * _chances(scores)

    @property
    def expected(self) -> float:
        """Halfway between the ends."""
        return (self.low + self.high) / 2

    @property
    def variance(self) -> float:
        """A twelfth of the squared width."""
        return (self.high - self.low) ** 2 / 12


class Triangular(_Between):
    """An amount between two ends, with a density that peaks at the mode."""

    dist: Literal["triangular"] = Field(
        default="triangular", description="The family of the distribution."
    )
    mode: NonNegative = Field(description="The most likely value.")

    @model_validator(mode="after")
    def _mode_inside(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError(
                f"mode: {self.mode:g} is out of range; put it from {self.low:g} to {self.high:g}"
            )
        return self

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """From `low` to `high`, most often near the mode."""
        return generator.triangular(self.low, self.mode, self.high, count)

    def quantile(self, scores: Floats) -> Floats:
        """From the rising side or the falling one, as each score's chance requires."""
        chances, width = _chances(scores), self.high - self.low
        rising = self.low + np.sqrt(chances * width * (self.mode - self.low))
        falling = self.high - np.sqrt((1 - chances) * width * (self.high - self.mode))
        return np.where(chances * width < self.mode - self.low, rising, falling)

    @property
    def expected(self) -> float:
        """The mean of the two ends and the mode."""
        return (self.low + self.mode + self.high) / 3

    @property
    def variance(self) -> float:
        """From the widths of the two sides, so that far ends lose no digits."""
        rise, fall = self.mode - self.low, self.high - self.mode
        return (rise**2 + rise * fall + fall**2) / 18


class Discrete(Distribution):
    """One of a list of values."""

    dist: Literal["discrete"] = Field(
        default="discrete", description="The family of the distribution."
    )
    values: NonNegatives = Field(description="The possible values.")
    weights: Annotated[tuple[NonNegative, ...], EXPRESSION] | None = Field(
        default=None, description="The relative chance of each value. By default, all are equal."
    )

    @model_validator(mode="after")
    def _one_weight_a_value(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.values):
            raise ValueError(
                f"weights: there are {len(self.weights)} for {len(self.values)} values; "
                "give one weight a value"
            )
        if self.weights is not None and not any(self.weights):
            raise ValueError("weights: all are 0; make at least one positive")
        return self

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """One uniform number picks each value, whatever the order of the list."""
        return self._pick(generator.random(count))

    def quantile(self, scores: Floats) -> Floats:
        """A higher score never picks a lower value."""
        return self._pick(_chances(scores))

    def _pick(self, chances: Floats) -> Floats:
        order = np.argsort(self.values, kind="stable")
        edges = np.cumsum(np.asarray(self.weights or np.ones(len(order)))[order])
        picks = np.searchsorted(edges / edges[-1], chances, side="right")
        return _floats(self.values)[order[picks]]

    @property
    def expected(self) -> float:
        """The weighted mean of the values."""
        return float(np.average(self.values, weights=self.weights))

    @property
    def largest(self) -> float:
        """The greatest value listed, even if its weight is 0."""
        return max(self.values)

    @property
    def variance(self) -> float:
        """The weighted mean of the squared distances from the mean."""
        return float(np.average(np.subtract(self.values, self.expected) ** 2, weights=self.weights))


def _shape(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Distribution) else "<number>"


def _can_be_drawn(distribution: Distribution) -> Distribution:
    """Finite keys may still give a shape or a scale that is not. A trial shows it for any kind."""
    try:
        with np.errstate(all="raise", under="ignore"):
            draws = distribution.draw(np.random.default_rng(0), _TRIAL_DRAWS)
            is_finite = math.isfinite(distribution.expected) and np.isfinite(draws).all()
    except (ArithmeticError, ValueError):
        is_finite = False
    if not is_finite:
        raise ValueError(f"its draws would not be finite, as {TOO_EXTREME}")
    return distribution


_AnyDistribution = Annotated[
    Poisson | Exponential | Normal | Gamma | Lognormal | Beta | Uniform | Triangular | Discrete,
    Field(discriminator="dist"),
    AfterValidator(_can_be_drawn),
]
Amount = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[_AnyDistribution, Tag("<table>")],
    Discriminator(_shape),
]
"""A fixed number or a distribution."""


def mean_of(amount: float | Distribution) -> float:
    """The mean of what is drawn, or a fixed amount itself."""
    return amount.expected if isinstance(amount, Distribution) else amount


def variance_of(amount: float | Distribution) -> float:
    """The variance of what is drawn; 0 for a fixed amount."""
    return amount.variance if isinstance(amount, Distribution) else 0.0


def _positive_mean(amount: float | Distribution) -> float | Distribution:
    if mean_of(amount) <= 0:
        raise ValueError("it is always 0; use a value above 0")
    return amount


def _at_most_one(amount: float | Distribution) -> float | Distribution:
    if (amount.largest if isinstance(amount, Distribution) else amount) > 1:
        raise ValueError(
            "it can exceed 1; use a number up to 1, or a beta, uniform, triangular or discrete "
            "distribution that stays within it"
        )
    return amount


PositiveAmount = Annotated[Amount, AfterValidator(_positive_mean)]
Share = Annotated[PositiveAmount, AfterValidator(_at_most_one)]
