"""How the units in a stock decay or expire."""

import math
from abc import abstractmethod
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.expressions.laws import Law, typical, variables_of
from sim.expressions.names import Names
from sim.scenario.numbers import EXPRESSION, NonNegative, Positive, Varying
from sim.scenario.table import ScenarioTable


class Deterioration(ScenarioTable):
    """What every kind has."""

    issue: Literal["oldest", "newest"] = Field(
        default="oldest", description="Which units leave first."
    )
    disposal_cost: NonNegative = Field(default=0.0, description="The cost per unit wasted.")
    units: Literal["fluid", "whole"] = Field(
        default="fluid",
        description='Whether a share of the stock is lost all the time or, with "whole", each unit '
        "has its own random life.",
    )
    age_from: Literal["arrival", "source"] = Field(
        default="arrival",
        description='Whether a unit is new when it enters this stock or, with "source", keeps the '
        "age that it had there and ages in transit.",
    )

    @model_validator(mode="after")
    def _has_ages_of_its_own(self) -> Self:
        if self.weibull is None or self.follows_shipments:
            for key, default in (("units", "fluid"), ("age_from", "arrival")):
                if getattr(self, key) != default:
                    raise ValueError(
                        f'{key}: it needs "exponential", "shelf-life", or "weibull" by "age"; '
                        "use one of those, or remove it"
                    )
        return self

    @property
    def has_effect(self) -> bool:
        """Whether any unit can be lost, which a hazard of 0 rules out."""
        return self.shelf_life < math.inf or self.weibull is None or self.weibull[0] > 0

    @property
    def is_whole(self) -> bool:
        """Whether units are lost one by one, at random."""
        return self.units == "whole" and self.has_effect and self.shelf_life == math.inf

    @property
    def is_random(self) -> bool:
        """Only whole units draw their lives. A fluid decays with certainty."""
        return self.is_whole

    @property
    def is_gradual(self) -> bool:
        """Whether a lot that came all at once decays little by little."""
        return self.shelf_life == math.inf and not self.is_whole

    @property
    def shelf_life(self) -> float:
        """The age at which every unit expires; infinite if there is none."""
        return math.inf

    @property
    def follows_shipments(self) -> bool:
        """Whether all units share one age, which each shipment sets back to 0."""
        return False

    @property
    def goes_by_age(self) -> bool:
        """Whether an old unit fares otherwise than a new one."""
        if self.weibull is None:
            return "age" in variables_of(self.hazard)
        return self.shelf_life < math.inf or (self.weibull[1] != 1 and not self.follows_shipments)

    @property
    @abstractmethod
    def weibull(self) -> tuple[float, float] | None:
        """The scale and the shape of its hazard, if it has that form."""

    @property
    @abstractmethod
    def curve_rate(self) -> float:
        """About how often, per unit of time, the curve of a level has to be drawn afresh."""

    @property
    @abstractmethod
    def hazard(self) -> float | Law:
        """The share that is lost per unit of time, by `age` and `t`."""


class ExponentialDecay(Deterioration):
    """Units decay at a constant hazard, whatever their age."""

    kind: Literal["exponential"] = Field(default="exponential", description="The law of decay.")
    rate: NonNegative = Field(
        description="The share of the stock that is lost per unit of time (θ)."
    )

    @property
    def weibull(self) -> tuple[float, float]:
        """The scale θ, with the shape 1."""
        return self.rate, 1.0

    @property
    def curve_rate(self) -> float:
        """Once in every three mean lives."""
        return self.rate / 3

    @property
    def hazard(self) -> float:
        """θ, at every age."""
        return self.rate


class WeibullDecay(Deterioration):
    """Units decay at the hazard αβ·t^(β−1)."""

    kind: Literal["weibull"] = Field(default="weibull", description="The law of decay.")
    scale: NonNegative = Field(description="The scale α of the hazard αβ·t^(β−1).")
    shape: Annotated[float, Field(strict=True, ge=0.05, le=50), EXPRESSION] = Field(
        description="The shape β. Above 1, the hazard grows with t."
    )
    clock: Literal["age", "since-shipment"] = Field(
        default="age",
        description="What t is: each unit's own age or, for all units alike, the time since the "
        "stock last shipped to another.",
    )

    @property
    def weibull(self) -> tuple[float, float]:
        """α and β."""
        return self.scale, self.shape

    @property
    def follows_shipments(self) -> bool:
        """Whether t is the time since the last shipment."""
        return self.clock == "since-shipment"

    @property
    def curve_rate(self) -> float:
        """β times in each characteristic life, if the hazard rises with age; else 0."""
        steep = self.clock == "age" and self.shape > 1
        return float(self.shape * self.scale ** (1 / self.shape)) if steep else 0.0

    @property
    def hazard(self) -> float | Law:
        """αβ·age^(β−1) as a law, or the number α if β is 1."""
        if self.shape == 1:
            return self.scale
        text = f"{self.scale * self.shape!r} * age^{self.shape - 1!r}"
        return Law(Names().bind(text, ["age"]))


class HazardDecay(Deterioration):
    """Units decay at a hazard of your own."""

    kind: Literal["hazard"] = Field(default="hazard", description="The law of decay.")
    rate: Annotated[float | Law, Varying(NonNegative, ("age", "t"))] = Field(
        description="The share that is lost per unit of time (θ), an expression of age and t."
    )

    @property
    def weibull(self) -> tuple[float, float] | None:
        """A fixed rate is the scale, with the shape 1. A law has no such form."""
        return None if isinstance(self.rate, Law) else (self.rate, 1.0)

    @property
    def curve_rate(self) -> float:
        """Once in every three mean lives, at a typical rate."""
        return typical(self.rate) / 3

    @property
    def hazard(self) -> float | Law:
        """θ, as given."""
        return self.rate


class ShelfLife(Deterioration):
    """Every unit keeps for exactly the same time."""

    kind: Literal["shelf-life"] = Field(default="shelf-life", description="The law of decay.")
    life: Positive = Field(description="How long a unit keeps.")

    @property
    def shelf_life(self) -> float:
        """The age at which every unit expires."""
        return self.life

    @property
    def weibull(self) -> tuple[float, float]:
        """A scale of 0, since nothing decays before it expires."""
        return 0.0, 1.0

    @property
    def curve_rate(self) -> float:
        """0, since the level stays straight between expiries."""
        return 0.0

    @property
    def hazard(self) -> float:
        """0, since units are lost only at the end of their life."""
        return 0.0


AnyDeterioration = Annotated[
    ExponentialDecay | WeibullDecay | HazardDecay | ShelfLife, Field(discriminator="kind")
]
