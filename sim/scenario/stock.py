"""One stock: its opening level, its costs, its customers and how it is refilled."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sim.expressions.laws import Law
from sim.scenario.demand import AnyDemand
from sim.scenario.deterioration import AnyDeterioration
from sim.scenario.distributions import mean_of
from sim.scenario.money import Charge
from sim.scenario.numbers import NonNegative, Number, Varying
from sim.scenario.policies import AnyPolicy
from sim.scenario.supply import Production, Supply
from sim.scenario.table import Flag, Name, ScenarioTable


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


Productions = Annotated[
    Annotated[Production, Tag("<table>")]
    | Annotated[tuple[Production, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(_one_or_many),
]


class Stock(ScenarioTable):
    """A place that holds one item."""

    initial: Number = Field(
        default=0.0,
        description="The level at time 0, free of charge. A negative level is backordered.",
    )
    holding_cost: Annotated[float | Law, Varying(NonNegative, ("age", "t", "on_hand"))] = Field(
        default=0.0,
        description="The cost per unit on hand per unit of time (h). It may depend on age, t and "
        "on_hand.",
    )
    carrying_rate: NonNegative = Field(
        default=0.0,
        description="Holding per unit of time as a share of what was paid for each unit (i), added "
        "to holding_cost.",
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
        description="With several lanes or ways of making it: divide each order by their shares, "
        "or use the first whose source has enough stock.",
    )
    demand: AnyDemand | None = Field(default=None, description="What customers ask of this stock.")
    supply: Supplies | None = Field(
        default=None,
        description="The lane by which orders arrive, or a list of lanes. With no supply and no "
        "production, orders come from outside, free and at once.",
    )
    production: Productions | None = Field(
        default=None, description="The machine that makes this stock, or a list of ways to make it."
    )
    policy: AnyPolicy | None = Field(
        default=None,
        description="When to order or produce, and how much. With no policy, the stock never "
        "orders.",
    )
    cap: Cap | None = Field(
        default=None, description="A contract's limit on the level, with a penalty above it."
    )
    deterioration: AnyDeterioration | None = Field(
        default=None, description="How units decay or expire."
    )
    capacity: NonNegative | None = Field(
        default=None,
        description="The most that it can hold (W). The excess goes to overflow_to, or else waits "
        "at the door.",
    )
    overflow_to: Name | None = Field(
        default=None, description="The stock that takes the excess, and that is emptied first."
    )
    charge: dict[Name, Charge] = Field(
        default_factory=dict, description="Cash of your own that this stock causes, by category."
    )
    service_cycle: Literal["delivery", "order", "review"] = Field(
        default="delivery",
        description="What ends a cycle of the cycle service level: each delivery, the last "
        "delivery of each order, or each review, a mean lead time later.",
    )

    @property
    def is_random(self) -> bool:
        """Whether chance decides which of its customers wait."""
        demand = self.demand
        return bool(demand and demand.backorder_by == "customer" and not demand.is_flow)

    @property
    def limit(self) -> float:
        """The level above which units wait at the door."""
        return math.inf if self.capacity is None or self.overflow_to else self.capacity

    @property
    def response_time(self) -> float:
        """The mean time from an order to its first units by the slowest way, if nothing queues."""
        times = [lane.order_delay + mean_of(lane.lead_time) for lane in self.lanes]
        times += [mean_of(e.setup_time) + mean_of(e.processing_time) for e in self.productions]
        return max(times) + (self.policy.delay if self.policy else 0.0)

    @property
    def decays(self) -> bool:
        """Whether it can lose units, by decay or at the end of a shelf life."""
        return self.deterioration is not None and self.deterioration.has_effect

    @property
    def drains(self) -> bool:
        """Whether the inventory position can fall continuously."""
        # What is made as a flow also expires as one.
        made_slowly = any(each.is_gradual for each in self.productions)
        law = self.deterioration if self.decays else None
        decays_steadily = law is not None and not law.is_whole and (made_slowly or law.is_gradual)
        return decays_steadily or (self.demand is not None and self.demand.is_flow)

    @property
    def lanes(self) -> tuple[Supply, ...]:
        """The supply lanes; a stock that neither makes nor names any buys outside."""
        if self.supply is None:
            return () if self.production else (Supply(),)
        return (self.supply,) if isinstance(self.supply, Supply) else self.supply

    @property
    def productions(self) -> tuple[Production, ...]:
        """Its ways of being made, whether the file gives none, one or a list."""
        if isinstance(self.production, Production):
            return (self.production,)
        return self.production or ()

    @property
    def ways(self) -> tuple[Production | Supply, ...]:
        """All that take orders, in the order in which they are tried."""
        return (*(each for each in self.productions if not each.rework), *self.lanes)

    @property
    def fixed_price(self) -> float | None:
        """What is paid for a unit, if that is the same for all."""
        costs = [(way.unit_cost, getattr(way, "transfer_price", 0.0)) for way in self.ways]
        prices = {cost + more if isinstance(cost, float) else None for cost, more in costs}
        return prices.pop() if len(prices) == 1 else None

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.overflow_to is not None and self.capacity is None:
            raise ValueError("capacity: missing; give the level above which units overflow")
        if self.limit == 0:
            raise ValueError("capacity: nothing would get in; raise it, or give overflow_to")
        if self.service_cycle == "review" and not (self.policy and self.policy.interval):
            raise ValueError('service_cycle: "review" needs a policy with a review_period; add one')
        if self.allocation == "proportional" and not self.partial_shipments:
            raise ValueError(
                'partial_shipments: allocation = "proportional" ships parts of orders; '
                "remove this key, or choose another rule"
            )
        shares = [way.share is not None for way in self.ways]
        if self.sourcing == "first-available" and any(shares):
            raise ValueError('supply: share has no effect with "first-available"; remove it')
        if self.sourcing == "split" and any(lane.when_closed == "skip" for lane in self.lanes):
            raise ValueError('sourcing: when_closed = "skip" needs "first-available"; set that')
        if any(shares) and not all(shares):
            raise ValueError("supply: only some sources have a share; give one to each, or none")
        return self
