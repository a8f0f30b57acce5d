"""How the units in a stock go bad. A unit's age counts from when it entered that stock."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import Field

from sim.expressions.laws import Law, typical
from sim.expressions.names import Names
from sim.scenario.numbers import EXPRESSION, NonNegative, Positive, Varying
from sim.scenario.table import ScenarioTable


class Deterioration(ScenarioTable):
    """What every kind has."""

    issue: Literal["oldest", "newest"] = Field(
        default="oldest", description="Which units leave first."
    )
    disposal_cost: NonNegative = Field(default=0.0, description="The cost per unit wasted.")

    @property
    def has_effect(self) -> bool:
        return True

    @property
    @abstractmethod
    def is_gradual(self) -> bool:
        """Whether a lot that came all at once goes bad little by little."""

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
    def has_effect(self) -> bool:
        return self.rate > 0

    @property
    def is_gradual(self) -> bool:
        return True

    @property
    def curve_rate(self) -> float:
        return self.rate / 3

    @property
    def hazard(self) -> float:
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
    def has_effect(self) -> bool:
        return self.scale > 0

    @property
    def is_gradual(self) -> bool:
        return True

    @property
    def curve_rate(self) -> float:
        steep = self.clock == "age" and self.shape > 1
        return float(self.shape * self.scale ** (1 / self.shape)) if steep else 0.0

    @property
    def hazard(self) -> float | Law:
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
    def has_effect(self) -> bool:
        return bool(self.rate)

    @property
    def is_gradual(self) -> bool:
        return True

    @property
    def curve_rate(self) -> float:
        return typical(self.rate) / 3

    @property
    def hazard(self) -> float | Law:
        return self.rate


class ShelfLife(Deterioration):
    """Every unit keeps for exactly the same time."""

    kind: Literal["shelf-life"] = Field(default="shelf-life", description="The law of decay.")
    life: Positive = Field(description="How long a unit keeps.")

    @property
    def is_gradual(self) -> bool:
        return False

    @property
    def curve_rate(self) -> float:
        return 0.0

    @property
    def hazard(self) -> float:
        return 0.0


AnyDeterioration = Annotated[
    ExponentialDecay | WeibullDecay | HazardDecay | ShelfLife, Field(discriminator="kind")
]
