"""Where a stock's units come from: supply lanes, or a machine."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.scenario.distributions import Amount, PositiveAmount, Share, mean_of
from sim.scenario.table import Flag, Name, NonNegative, Number, Positive, ScenarioTable

OUTSIDE = "outside"


class Outages(ScenarioTable):
    """Working spells and outages that alternate in calendar time, starting with a working one."""

    uptime: PositiveAmount = Field(description="The length of a working spell.")
    downtime: Amount = Field(description="The length of an outage.")

    @property
    def switch_rate(self) -> float:
        return 2 / (mean_of(self.uptime) + mean_of(self.downtime))


class Supply(ScenarioTable):
    """A lane into a stock, from the ample outside source or from another stock."""

    source: Name = Field(
        default=OUTSIDE,
        alias="from",
        description='The stock that ships, or "outside" for the ample source.',
    )
    lead_time: Amount = Field(
        default=0.0, description="The time from dispatch to receipt (L), drawn for each shipment."
    )
    keep_order: Flag = Field(
        default=False, description="If true, no shipment overtakes an earlier one."
    )
    order_cost: NonNegative = Field(
        default=0.0, description="The cost per lot (K), paid as the lot falls due."
    )
    unit_cost: NonNegative = Field(
        default=0.0, description="The cost per unit (c), paid out of the chain."
    )
    transfer_price: NonNegative = Field(
        default=0.0, description="The price per unit that is paid to the source stock's party."
    )
    transport_cost: NonNegative = Field(default=0.0, description="The cost per shipment.")
    transport_unit_cost: NonNegative = Field(default=0.0, description="The cost per unit shipped.")
    transit_holding_cost: NonNegative = Field(
        default=0.0, description="The cost per unit in transit per unit of time."
    )
    pay_on: Literal["order", "dispatch", "receipt"] = Field(
        default="order", description="When the unit cost and the transfer price are billed."
    )
    payment_delay: NonNegative = Field(
        default=0.0,
        description="The credit on the unit cost and the transfer price, added to "
        "money.payment_delay.",
    )
    paid_by: Name | None = Field(
        default=None,
        description="The party that pays ordering, transport and transit holding. By default, the "
        "stock's own.",
    )
    share: Positive | None = Field(
        default=None,
        description="This lane's weight in a split order. Give one to every lane, or to none.",
    )
    priority: Number | None = Field(
        default=None,
        description='The lowest is served first, by a source with allocation = "priority".',
    )
    good_fraction: Share = Field(
        default=1.0, description="The usable share of each delivery. All of it is paid for."
    )
    disruptions: Outages | None = Field(
        default=None,
        description="Outages of the lane. A shipment waits in transit until the lane reopens.",
    )

    @model_validator(mode="after")
    def _outside_is_no_party(self) -> Self:
        if self.source == OUTSIDE and self.transfer_price:
            raise ValueError("transfer_price: the outside source is no party; use unit_cost")
        return self


class Input(ScenarioTable):
    """A stock that production draws on."""

    source: Name = Field(alias="from", description="The stock that is used up.")
    yield_: Positive = Field(
        default=1.0, alias="yield", description="The output per unit of that stock."
    )


class Production(ScenarioTable):
    """A machine that makes a stock in runs, one at a time."""

    rate: Annotated[float, Field(strict=True, gt=0, allow_inf_nan=True)] = Field(
        default=math.inf,
        description="Units made per unit of time while running (P). By default, a run takes no "
        "time.",
    )
    setup_cost: NonNegative = Field(
        default=0.0, description="The cost per run, paid as its setup begins."
    )
    setup_time: Amount = Field(default=0.0, description="The time before each run.")
    unit_cost: NonNegative = Field(
        default=0.0, description="The cost per unit, paid as it is made."
    )
    inputs: tuple[Input, ...] = Field(
        default=(),
        description="The stocks that a run uses up. The machine slows or stops while one is short.",
    )
    ship: Literal["during", "after"] = Field(
        default="during", description="Whether output can be used during the run, or only after it."
    )
    good_fraction: Share = Field(
        default=1.0, description="The usable share of each run. Scrap uses inputs, time and money."
    )
    breakdowns: Outages | None = Field(
        default=None, description="Outages of the machine. A run pauses during each."
    )

    @model_validator(mode="after")
    def _inputs_differ(self) -> Self:
        names = [entry.source for entry in self.inputs]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"inputs: '{name}' is listed twice; keep one entry")
        return self
