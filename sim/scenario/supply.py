"""Where a stock's units come from: supply lanes, or a machine."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.expressions.laws import Law
from sim.scenario.distributions import Amount, PositiveAmount, Share, mean_of
from sim.scenario.numbers import EXPRESSION, LOT, NonNegative, Number, PerLot, Positive, Varying
from sim.scenario.prices import Credit, UnitCost
from sim.scenario.table import Flag, Name, ScenarioTable

OUTSIDE = "outside"

_Speed = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=True), EXPRESSION]


class Outages(ScenarioTable):
    """Working spells and outages that alternate in calendar time, starting with a working one."""

    uptime: PositiveAmount = Field(description="The length of a working spell.")
    downtime: Amount = Field(description="The length of an outage.")

    @property
    def switch_rate(self) -> float:
        """Failures and repairs together, per unit of time."""
        return 2 / (mean_of(self.uptime) + mean_of(self.downtime))


class Screening(ScenarioTable):
    """Each delivery is inspected, in turn. Its bad units stay on hand until that is done."""

    rate: _Speed = Field(
        default=math.inf,
        description="Units screened per unit of time (x). By default, screening takes no time.",
    )
    unit_cost: NonNegative = Field(
        default=0.0, description="The cost per unit screened (d), paid on delivery."
    )
    salvage_price: NonNegative = Field(
        default=0.0, description="What a bad unit is sold for when its lot is screened (v)."
    )


class OpenOrder(ScenarioTable):
    """An order that is already on its way at time 0."""

    at: NonNegative = Field(description="When it arrives.")
    quantity: Positive = Field(description="Its size.")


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
    order_cost: PerLot = Field(
        default=0.0,
        description="The cost per lot (K), paid as the lot falls due. It may depend on lot, "
        "lot_number and t.",
    )
    unit_cost: UnitCost = Field(
        default=0.0,
        description="The cost per unit (c), paid out of the chain: a number, an expression of lot, "
        "lot_number and t, or price breaks.",
    )
    transfer_price: NonNegative = Field(
        default=0.0, description="The price per unit that is paid to the source stock's party."
    )
    transport_cost: PerLot = Field(
        default=0.0, description="The cost per shipment. It may depend on lot, lot_number and t."
    )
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
    credit: Credit | None = Field(default=None, description="The supplier's credit period.")
    screening: Screening | None = Field(
        default=None, description="The inspection of each delivery, and the sale of its bad units."
    )
    joint: Name | None = Field(
        default=None, description="The name of a [joint.NAME] cost that this lane shares."
    )
    on_the_way: tuple[OpenOrder, ...] = Field(
        default=(), description="Orders that were placed and shipped before time 0."
    )
    order_delay: NonNegative = Field(
        default=0.0, description="The time before the source sees an order."
    )
    calendar: Name | None = Field(
        default=None,
        description="The name of a [calendar.NAME]. Shipments leave on its open days, and "
        "order_delay and lead_time count only those.",
    )
    dispatch_calendar: Name | None = Field(
        default=None,
        description="The name of a [calendar.NAME] with the days on which shipments leave, in "
        "place of those of calendar.",
    )
    when_closed: Literal["wait", "skip"] = Field(
        default="wait",
        description='With sourcing = "first-available": whether an order waits for this lane '
        'while it is disrupted or closed or, with "skip", tries the next.',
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

    rate: Annotated[float | Law, Varying(_Speed, LOT)] = Field(
        default=math.inf,
        description="Units made per unit of time while running (P). It may depend on lot, "
        "lot_number and t. By default, a run takes no time.",
    )
    setup_cost: PerLot = Field(
        default=0.0,
        description="The cost per run, paid as its setup begins. It may depend on lot, lot_number "
        "and t.",
    )
    setup_time: Amount = Field(default=0.0, description="The time before each run.")
    unit_cost: PerLot = Field(
        default=0.0,
        description="The cost per unit, paid as it is made. It may depend on lot, lot_number "
        "and t.",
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
    machine: Name | None = Field(
        default=None, description="The name of a [machine.NAME] that it shares with other products."
    )
    rejects_to: Name | None = Field(
        default=None, description="The stock that bad output goes to. By default, it is scrapped."
    )
    rework: Flag = Field(
        default=False,
        description="If true, this way takes no orders. Straight after each run of another way, it "
        "reworks what that run rejected to its input.",
    )
    share: Positive | None = Field(
        default=None, description="This way's weight in a split order. Give one to all, or to none."
    )
    quantity: Positive | None = Field(
        default=None,
        description='With sourcing = "first-available", the size of its runs, in place of the '
        "policy's quantity.",
    )
    processing_time: Amount = Field(
        default=0.0,
        description="In place of a rate, the time that a run takes, whatever its size. It starts "
        "when all its inputs are there, and it pauses in a breakdown.",
    )
    inputs_due: Literal["start", "order"] = Field(
        default="start",
        description="When a run counts in its inputs' service and backorders: from its start or, "
        'with "order", from when it falls due.',
    )

    @property
    def is_gradual(self) -> bool:
        """Whether a run makes its units little by little."""
        return self.rate != math.inf

    @model_validator(mode="after")
    def _inputs_differ(self) -> Self:
        names = [entry.source for entry in self.inputs]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"inputs: '{name}' is listed twice; keep one entry")
        if self.processing_time and self.is_gradual:
            raise ValueError("processing_time: it takes the place of rate; remove one of them")
        if self.inputs_due == "order" and not self.inputs:
            raise ValueError("inputs_due: has no effect without inputs; remove it")
        return self


class SharedMachine(ScenarioTable):
    """One machine for several products. Their runs queue for it, with their setups."""

    breakdowns: Outages | None = Field(
        default=None, description="Outages of the machine. Any run on it pauses during each."
    )
