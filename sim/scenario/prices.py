"""What a supplier asks: price breaks, and a credit period."""

from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sim.expressions.laws import Law, typical, value_at
from sim.scenario.numbers import NonNegative, NonNegatives, PerLot
from sim.scenario.table import ScenarioTable


class PriceBreaks(ScenarioTable):
    """A price per unit that goes by the size of the lot."""

    breaks: NonNegatives = Field(description="The lot sizes at which prices start. The first is 0.")
    prices: NonNegatives = Field(description="The price per unit from each break on.")
    kind: Literal["all-units", "incremental"] = Field(
        default="all-units",
        description="Whether a price applies to the whole lot, or to its units beyond the break.",
    )

    @model_validator(mode="after")
    def _one_price_a_break(self) -> Self:
        if self.breaks[0] or any(low >= high for low, high in pairwise(self.breaks)):
            raise ValueError("breaks: they must start at 0 and rise, as in [0, 400, 800]")
        if len(self.prices) != len(self.breaks):
            raise ValueError(
                f"prices: there are {len(self.prices)} for {len(self.breaks)} breaks; "
                "give one price a break"
            )
        return self

    def mean_price(self, lot: float) -> float:
        """What a lot of this size costs per unit."""
        # A lot that was worked out may miss its break by rounding.
        band = bisect_right(self.breaks, lot * (1 + 1e-11))
        if self.kind == "all-units" or band == 1:
            return self.prices[band - 1]
        bands = zip(pairwise([*self.breaks[:band], lot]), self.prices, strict=False)
        return sum((high - low) * price for (low, high), price in bands) / lot


class Credit(ScenarioTable):
    """A period in which a delivery's sales earn interest, and after which its stock costs some."""

    period: NonNegative = Field(description="The time from a delivery until it is due (M).")
    interest_earned: NonNegative = Field(
        default=0.0, description="The simple interest that its sales earn until then (Ie)."
    )
    interest_charged: NonNegative = Field(
        default=0.0, description="The interest on the cost of what is left of it after that (Ic)."
    )
    earn_on: Literal["cost", "price"] = Field(
        default="cost", description="Whether a sale earns interest on its cost or on its price."
    )


def _shape(value: Any) -> str:
    return "<table>" if isinstance(value, dict | PriceBreaks) else "<number>"


UnitCost = Annotated[
    Annotated[PerLot, Tag("<number>")] | Annotated[PriceBreaks, Tag("<table>")],
    Discriminator(_shape),
]


def lot_state(lot: float, number: int, time: float) -> dict[str, float]:
    """The variables of a law that goes by the lot, under their names in expressions."""
    return {"lot": lot, "lot_number": number, "t": time}


def price_of(cost: float | Law | PriceBreaks, key: str, lot: Mapping[str, float]) -> float:
    """The mean price per unit of one lot."""
    return (
        cost.mean_price(lot["lot"]) if isinstance(cost, PriceBreaks) else value_at(cost, key, lot)
    )


def typical_price(cost: float | Law | PriceBreaks) -> float:
    """A rough price per unit: the first of the breaks, or a typical value of a law."""
    return cost.prices[0] if isinstance(cost, PriceBreaks) else typical(cost)
