"""Customer demand, and what happens when it cannot be met."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from statistics import fmean
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sim.expressions.laws import Law, typical
from sim.scenario.distributions import Amount, Distribution, Poisson, mean_of, variance_of
from sim.scenario.numbers import (
    EXPRESSION,
    Count,
    Fraction,
    NonNegative,
    NonNegatives,
    Number,
    Positive,
    Varying,
)
from sim.scenario.table import Flag, Name, ScenarioTable

_OF_THE_STOCK = Varying(NonNegative, ("t", "since_delivery", "on_hand"))
_OF_THE_WAIT = Varying(Fraction, ("wait", "backorders"), most=1.0)


class Returns(ScenarioTable):
    """Sold units that come back."""

    share: Fraction = Field(description="The share of sales that comes back (r).")
    to: Name = Field(description="The stock that they come back to. It may be this one.")
    delay: NonNegative = Field(default=0.0, description="The time from a sale to its return.")


class Demand(ScenarioTable):
    """What every kind of demand has."""

    start: NonNegative = Field(default=0.0, description="When demand begins.")
    shortage: Literal["backorder", "lost", "mixed"] = Field(
        default="backorder",
        description="What becomes of demand that is not met: it waits, it is lost, or with "
        '"mixed" some of each.',
    )
    backorder_fraction: Annotated[float | Law, _OF_THE_WAIT] | None = Field(
        default=None,
        description='The share of each unmet quantity that waits, with shortage = "mixed". It '
        "may depend on wait and backorders.",
    )
    backorder_cost: NonNegative = Field(
        default=0.0, description="The cost per unit waiting per unit of time (p)."
    )
    shortage_cost: NonNegative = Field(
        default=0.0,
        description="The cost, paid once, per unit that is not served at once, whether lost or "
        "not.",
    )
    lost_sale_cost: NonNegative = Field(
        default=0.0, description="The cost, paid once, per unit lost."
    )
    price: NonNegative = Field(
        default=0.0, description="The revenue per unit, as the customer receives it."
    )
    factor: Annotated[float | Law, _OF_THE_STOCK] = Field(
        default=1.0,
        description="Multiplies the flow, or each customer's size. It may depend on t, "
        "since_delivery and on_hand.",
    )
    returns: Returns | None = Field(default=None, description="Sold units that come back.")
    backorder_by: Literal["quantity", "customer"] = Field(
        default="quantity",
        description="Whether backorder_fraction is a share of each unmet quantity or, with "
        '"customer", the chance that a customer waits for all of it.',
    )
    patience: Positive | None = Field(
        default=None, description="A customer who has waited this long is lost."
    )
    at_once: Literal["on-hand", "same-instant"] = Field(
        default="on-hand",
        description='Who counts as served at once: those who find stock or, with "same-instant", '
        "also those whose units are made or delivered with no wait.",
    )
    calendar: Name | None = Field(
        default=None,
        description="The name of a [calendar.NAME]. Demand stops on its closed days, so rates and "
        "periods count open time.",
    )

    @model_validator(mode="after")
    def _fraction_goes_with_mixed(self) -> Self:
        if self.shortage == "mixed" and self.backorder_fraction is None:
            raise ValueError(
                "backorder_fraction: missing; give the share of unmet demand that waits, 0 to 1"
            )
        if self.shortage != "mixed" and self.backorder_fraction is not None:
            raise ValueError(
                f'backorder_fraction: has no effect with shortage = "{self.shortage}"; '
                'remove it, or set shortage = "mixed"'
            )
        if self.shortage != "mixed" and self.backorder_by == "customer":
            raise ValueError('backorder_by: it needs shortage = "mixed"; set that, or remove it')
        if self.patience and not self.waiting_share:
            raise ValueError('patience: nobody waits; set shortage = "backorder", or remove it')
        return self

    @property
    def waiting_share(self) -> float:
        """The share of unmet demand that is backordered; a half, if that varies."""
        if isinstance(self.backorder_fraction, Law):
            return 0.5
        if self.backorder_fraction is not None:
            return self.backorder_fraction
        return 1.0 if self.shortage == "backorder" else 0.0

    @property
    def is_priced(self) -> bool:
        """Whether a shortage costs anything."""
        waits, leaves = self.waiting_share > 0, self.waiting_share < 1
        lost = self.lost_sale_cost or self.price
        return bool(self.shortage_cost or (waits and self.backorder_cost) or (leaves and lost))

    @property
    def is_flow(self) -> bool:
        """Whether the demand is a rate, not a series of lumps."""
        return False

    @property
    @abstractmethod
    def is_random(self) -> bool:
        """Whether its times or its amounts differ between replications."""

    @property
    def mean_rate(self) -> float:
        """Units per unit of time, in the long run. Where a law varies it, this is a rough guide."""
        return self.bare_rate * typical(self.factor)

    @property
    @abstractmethod
    def bare_rate(self) -> float:
        """The mean rate before `factor`."""

    @property
    def is_shaped(self) -> bool:
        """Whether a law or a factor shapes the amount."""
        return self.factor != 1.0 or isinstance(getattr(self, "rate", None), Law)

    def expected(self, first: float, last: float) -> Iterator[tuple[float, float]]:
        """The mean lumps in [first, last) with their times; or the mean rates from those times on.

        Laws are left out. Demand with no timetable counts as a flow.
        """
        yield max(self.start, first), self.bare_rate

    @abstractmethod
    def cv_over(self, length: float) -> float:
        """The coefficient of variation of demand over so long, leaving out season and trend.

        Periods count as independent.
        """

    @property
    def pattern(self) -> tuple[float, ...]:
        """The mean demand in each period of a cycle that repeats, if there is one."""
        return ()

    @property
    def drifts(self) -> bool:
        """Whether the mean keeps changing, so that there is no long run."""
        return False

    @property
    def timetable(self) -> float | None:
        """The period, for demand that is drawn by the clock."""
        return None

    @property
    def event_rate(self) -> float:
        """Arrivals, or changes of rate, per unit of time."""
        return 0.0


class _CertainFlow(Demand):
    @property
    def is_flow(self) -> bool:
        return True

    @property
    def is_random(self) -> bool:
        return False

    def cv_over(self, length: float) -> float:
        return 0.0


class ConstantDemand(_CertainFlow):
    """A steady flow of demand."""

    kind: Literal["constant"] = Field(default="constant", description="The kind of demand.")
    rate: NonNegative = Field(description="Units per unit of time (D).")

    @property
    def bare_rate(self) -> float:
        """D, as given."""
        return self.rate


class FlowDemand(_CertainFlow):
    """A flow of demand that may vary with time and with the stock."""

    kind: Literal["flow"] = Field(default="flow", description="The kind of demand.")
    rate: Annotated[float | Law, _OF_THE_STOCK] = Field(
        description="Units per unit of time (D), an expression of t, since_delivery and on_hand."
    )

    @property
    def bare_rate(self) -> float:
        """D, or a typical value of its law."""
        return typical(self.rate)

    def expected(self, first: float, last: float) -> Iterator[tuple[float, float]]:
        """One rate throughout. It is 1 where a law gives the rate."""
        yield max(self.start, first), 1.0 if isinstance(self.rate, Law) else self.rate


class PoissonDemand(Demand):
    """Customers who arrive at random, as a Poisson process."""

    kind: Literal["poisson"] = Field(default="poisson", description="The kind of demand.")
    rate: Annotated[float | Law, Varying(NonNegative, ("t",))] = Field(
        description="Customers per unit of time (λ). It may depend on t."
    )
    size: Amount = Field(default=1.0, description="The units that each customer wants.")

    @property
    def is_random(self) -> bool:
        """Always, even with a fixed size."""
        return True

    @property
    def bare_rate(self) -> float:
        """λ times the mean size."""
        return self.event_rate * mean_of(self.size)

    @property
    def event_rate(self) -> float:
        """λ, or a typical value of its law."""
        return typical(self.rate)

    def cv_over(self, length: float) -> float:
        """That of a compound Poisson sum; 0 if there is no demand."""
        if not self.bare_rate:
            return 0.0
        spread = variance_of(self.size) / mean_of(self.size) ** 2
        return math.sqrt((1 + spread) / (self.event_rate * length))


class _ByPeriod(Demand):
    """An amount of demand in each period."""

    period: Positive = Field(description="The length of a period.")
    spread: Flag = Field(
        default=False,
        description="If true, a period's demand flows evenly over it. Otherwise it all comes at "
        "its start.",
    )

    @property
    def is_flow(self) -> bool:
        return self.spread

    @property
    def event_rate(self) -> float:
        return 1 / self.period

    @property
    def timetable(self) -> float:
        return self.period

    @abstractmethod
    def mean_in(self, number: int) -> float:
        """The mean amount in a period, counted from 0."""

    def expected(self, first: float, last: float) -> Iterator[tuple[float, float]]:
        passed = (first - self.start) / self.period
        number = math.floor(passed + 1e-9) if self.spread else math.ceil(passed - 1e-9)
        for each in itertools.count(max(number, 0)):
            time = max(self.start + each * self.period, first)
            if time >= last:
                return
            yield time, self.mean_in(each) / (self.period if self.spread else 1.0)


class PeriodicDemand(_ByPeriod):
    """An amount in each period, perhaps with a season, a trend and correlation."""

    kind: Literal["periodic"] = Field(default="periodic", description="The kind of demand.")
    size: Amount = Field(default=1.0, description="The units wanted in a period.")
    chance: Fraction = Field(
        default=1.0, description="The probability that a period has any demand."
    )
    season: NonNegatives = Field(
        default=(1.0,), description="Factors on the size, one a period, used over and over."
    )
    season_scales: Literal["size", "mean"] = Field(
        default="size",
        description='Whether season and trend multiply each size or, with "mean", the mean of a '
        "Poisson size, so that sizes stay whole.",
    )
    trend: Number = Field(
        default=0.0,
        description="Demand is multiplied by 1 + trend × the time since start, and never by less "
        "than 0.",
    )
    autocorrelation: Annotated[float, Field(strict=True, gt=-1, lt=1), EXPRESSION] = Field(
        default=0.0,
        description="Between the normal scores of successive sizes, which follow an AR(1) process.",
    )
    correlation: Fraction = Field(
        default=0.0,
        description="Between the normal scores of the stocks that set this key. They need the "
        "same period and start.",
    )

    @model_validator(mode="after")
    def _correlation_needs_chance(self) -> Self:
        for key in ("autocorrelation", "correlation"):
            if getattr(self, key) and not isinstance(self.size, Distribution):
                raise ValueError(f"{key}: has no effect on a fixed size; give size a distribution")
        if self.season_scales == "mean" and not isinstance(self.size, Poisson):
            raise ValueError(
                'season_scales: "mean" needs a size with dist = "poisson"; set that, or remove it'
            )
        return self

    @property
    def is_random(self) -> bool:
        """Whether the size is drawn, or a period may have no demand."""
        return isinstance(self.size, Distribution) or self.chance < 1

    @property
    def bare_rate(self) -> float:
        """At the start, if there is a trend."""
        return self.chance * mean_of(self.size) * fmean(self.season) / self.period

    def cv_over(self, length: float) -> float:
        """From the spread of the size, and from the periods with no demand."""
        if not self.bare_rate:
            return 0.0
        spread = variance_of(self.size) / mean_of(self.size) ** 2
        return math.sqrt((spread + (1 - self.chance)) / self.chance * self.period / length)

    @property
    def pattern(self) -> tuple[float, ...]:
        """The mean amount in each period of the season, with no trend."""
        return tuple(self.chance * mean_of(self.size) * factor for factor in self.season)

    def mean_in(self, number: int) -> float:
        """With the season and the trend of that period, counted from 0."""
        growth = max(1 + self.trend * self.period * number, 0.0)
        return self.chance * mean_of(self.size) * self.season[number % len(self.season)] * growth

    @property
    def drifts(self) -> bool:
        """Whether it has a trend, up or down."""
        return bool(self.trend)


class HistoryDemand(_ByPeriod):
    """Recorded demand, replayed or resampled."""

    kind: Literal["history"] = Field(default="history", description="The kind of demand.")
    period: Positive = Field(default=1.0, description="The length of a period.")
    values: NonNegatives = Field(description="The recorded amounts, one a period.")
    resample: Literal["replay", "bootstrap"] = Field(
        default="replay",
        description="Replay the values in order, over and over; or draw blocks of them from "
        "random places, wrapping round at the end.",
    )
    block: Count | None = Field(
        default=None,
        description="The periods in a bootstrap block. By default, the cube root of the number of "
        "values.",
    )

    @model_validator(mode="after")
    def _block_fits(self) -> Self:
        if self.block is not None and self.resample == "replay":
            raise ValueError('block: has no effect on a replay; set resample = "bootstrap"')
        if self.block is not None and self.block > len(self.values):
            raise ValueError(f"block: {self.block} is too long; use at most {len(self.values)}")
        return self

    @property
    def is_random(self) -> bool:
        """A bootstrap is, and a replay is not."""
        return self.resample == "bootstrap"

    @property
    def bare_rate(self) -> float:
        """The mean of the values, per unit of time."""
        return fmean(self.values) / self.period

    def cv_over(self, length: float) -> float:
        """All of a history's variation counts, since it states no season."""
        mean = fmean(self.values)
        return float(np.std(self.values)) / mean * math.sqrt(self.period / length) if mean else 0.0

    @property
    def pattern(self) -> tuple[float, ...]:
        """A replay repeats its values. A bootstrap has no cycle."""
        return self.values if self.resample == "replay" else ()

    def mean_in(self, number: int) -> float:
        """The value that is replayed then or, in a bootstrap, the mean of all."""
        return fmean(self.values) if self.is_random else self.values[number % len(self.values)]

    def warnings(self, end: float) -> Iterator[str]:
        """That a replay is shorter than the run."""
        length = len(self.values) * self.period
        if self.resample == "replay" and self.start + length < end * (1 - 1e-9):
            yield f"the history lasts {length:g}, less than the run, so it is repeated"


AnyDemand = Annotated[
    ConstantDemand | FlowDemand | PoissonDemand | PeriodicDemand | HistoryDemand,
    Field(discriminator="kind"),
]
