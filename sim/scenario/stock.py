"""One stock: its opening level, its costs, its customers and how it is refilled."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sim.scenario.demand import AnyDemand
from sim.scenario.deterioration import AnyDeterioration
from sim.scenario.policies import AnyPolicy
from sim.scenario.supply import Production, Supply
from sim.scenario.table import Flag, Name, NonNegative, Number, ScenarioTable


class Cap(ScenarioTable):
    """A contract's limit on a stock's level."""

    level: NonNegative = Field(description="The limit, which stock may exceed.")
    penalty: NonNegative = Field(description="The cost per unit above the level per unit of time.")
    paid_by: Name | None = Field(
        default=None, description="The party that pays the penalty. By default, the stock's own."
    )


def _one_or_many(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<table>"


Supplies = Annotated[
    Annotated[Supply, Tag("<table>")]
    | Annotated[tuple[Supply, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(_one_or_many),
]


class Stock(ScenarioTable):
    """A place that holds one item."""

    initial: Number = Field(
        default=0.0,
        description="The level at time 0, free of charge. A negative level is backordered.",
    )
    holding_cost: NonNegative = Field(
        default=0.0, description="The cost per unit on hand per unit of time (h)."
    )
    party: Name | None = Field(
        default=None, description='Whose cash this stock\'s is. By default, "chain".'
    )
    anchor: NonNegative | None = Field(
        default=None,
        description="The time at which this stock's cash is valued, in place of money.anchor.",
    )
    allocation: Literal["fcfs", "priority", "proportional"] = Field(
        default="fcfs",
        description="How orders from downstream are filled when stock is short: oldest first, by "
        "the lanes' priority, or the same share of each.",
    )
    partial_shipments: Flag = Field(
        default=True,
        description="If false, an order from downstream waits until it can be shipped whole.",
    )
    sourcing: Literal["split", "first-available"] = Field(
        default="split",
        description="With several lanes: divide each order by their shares, or use the first "
        "source that has enough stock.",
    )
    demand: AnyDemand | None = Field(default=None, description="What customers ask of this stock.")
    supply: Supplies | None = Field(
        default=None,
        description="The lane by which orders arrive, or a list of lanes. With no supply and no "
        "production, orders come from outside, free and at once.",
    )
    production: Production | None = Field(
        default=None, description="The machine that makes this stock."
    )
    policy: AnyPolicy | None = Field(
        default=None,
        description="When to order or produce, and how much. With no policy, the stock never "
        "orders.",
    )
    cap: Cap | None = Field(
        default=None, description="A contract's limit on the level, with a penalty above it."
    )
    deterioration: AnyDeterioration | None = Field(default=None, description="How units go bad.")

    @property
    def decays(self) -> bool:
        return self.deterioration is not None and self.deterioration.has_effect

    @property
    def drains(self) -> bool:
        """Whether the inventory position can fall continuously."""
        # What is made as a flow also expires as one.
        made_slowly = self.production is not None and math.isfinite(self.production.rate)
        law = self.deterioration
        spoils = law is not None and law.has_effect and (made_slowly or law.is_gradual)
        return spoils or (self.demand is not None and self.demand.is_flow)

    @property
    def lanes(self) -> tuple[Supply, ...]:
        """The supply lanes; a stock that neither makes nor names any buys outside."""
        if self.supply is None:
            return () if self.production else (Supply(),)
        return (self.supply,) if isinstance(self.supply, Supply) else self.supply

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.supply and self.production:
            raise ValueError(
                "production: a stock is either made or supplied; "
                "make it in a stock of its own, and list that as a source"
            )
        if self.allocation == "proportional" and not self.partial_shipments:
            raise ValueError(
                'partial_shipments: allocation = "proportional" ships parts of orders; '
                "remove this key, or choose another rule"
            )
        shares = [lane.share is not None for lane in self.lanes]
        if self.sourcing == "first-available" and any(shares):
            raise ValueError('supply: share has no effect with "first-available"; remove it')
        if any(shares) and not all(shares):
            raise ValueError("supply: only some sources have a share; give one to each, or none")
        return self
