"""Time, discounting, inflation, payment terms and fixed payments."""

from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sim.errors import misspelt
from sim.scenario.numbers import EXPRESSION, NonNegative, Number, Positive, is_declared
from sim.scenario.table import Flag, Name, ScenarioTable

TAIL_TOLERANCE = 1e-12


class Category(StrEnum):
    """The kinds of cash that the simulator books. All but revenue and salvage are costs."""

    REVENUE = "revenue"
    ORDERING = "ordering"
    PURCHASE = "purchase"
    TRANSFER = "transfer"
    TRANSPORT = "transport"
    TRANSIT_HOLDING = "transit_holding"
    SETUP = "setup"
    PRODUCTION = "production"
    HOLDING = "holding"
    PENALTY = "penalty"
    BACKORDER = "backorder"
    SHORTAGE = "shortage"
    LOST_SALE = "lost_sale"
    DISPOSAL = "disposal"
    JOINT_ORDERING = "joint_ordering"
    INTEREST_EARNED = "interest_earned"
    INTEREST_CHARGED = "interest_charged"
    SCREENING = "screening"
    SALVAGE = "salvage"
    REWORK = "rework"


def _shape(value: Any) -> str:
    return "<table>" if isinstance(value, dict) else "<number>"


def _word_or_number(value: Any) -> str:
    return "<word>" if _resembles(value, "infinite", "long-run") else "<number>"


def _resembles(value: Any, *words: str) -> bool:
    """Whether it is one of the words or a slip for one, rather than an expression."""
    if not isinstance(value, str) or (value not in words and is_declared(value)):
        return False
    return value.isalpha() or misspelt(value, words) is not None


Horizon = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[Literal["infinite", "long-run"], Tag("<word>")],
    Discriminator(_word_or_number),
]
Inflation = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[dict[str, Number], Tag("<table>")],
    Discriminator(_shape),
]
Delays = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[dict[str, NonNegative], Tag("<table>")],
    Discriminator(_shape),
]


class Time(ScenarioTable):
    """The run covers [0, horizon) and is measured over [warmup, horizon)."""

    unit: Name = Field(
        default="year",
        description="A label for the unit of every rate and duration. Nothing is converted.",
    )
    horizon: Horizon = Field(
        description='When the run ends; "infinite", which needs a discount rate; or "long-run", '
        "for averages for ever."
    )
    warmup: NonNegative = Field(
        default=0.0,
        description='Nothing before this time is measured. "auto" chooses it from a pilot run.',
    )
    auto_warmup: Flag = Field(
        default=False,
        description="If true, a pilot run chooses the warm-up, and warmup is the least it can be.",
    )
    goes_on: Flag = Field(
        default=False,
        description="If true, the measured time stands for the long run: a cover does not end at "
        "the horizon, and policies are compared by their averages.",
    )
    stagger: NonNegative = Field(
        default=0.0,
        description="Each replication but the first is measured later by a random time up to this, "
        "so that they do not all end in the same part of a cycle.",
    )
    tolerance: Annotated[float, Field(strict=True, gt=0, lt=1), EXPRESSION] = Field(
        default=TAIL_TOLERANCE,
        description="The discount factor at which an infinite horizon stops.",
    )

    @model_validator(mode="before")
    @classmethod
    def _read_auto(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not _resembles(given.get("warmup"), "auto"):
            return given
        if given["warmup"] != "auto":
            raise ValueError(f'warmup: {given["warmup"]!r} is text; give a number, or "auto"')
        return given | {"warmup": 0.0, "auto_warmup": True}

    @model_validator(mode="after")
    def _something_is_measured(self) -> Self:
        if not isinstance(self.horizon, str) and self.warmup >= self.horizon:
            raise ValueError(
                f"warmup: {self.warmup:g} leaves nothing to measure; "
                f"keep it below the horizon ({self.horizon:g})"
            )
        return self


def _for_category(setting: float | dict[str, float], category: str) -> float:
    if isinstance(setting, dict):
        return setting.get(category, setting.get("default", 0.0))
    return setting


class Money(ScenarioTable):
    """The time value of money. All rates are continuous."""

    discount_rate: NonNegative = Field(
        default=0.0,
        description="The continuous rate (r). For 10% compounded once a unit of time, give ln 1.1 "
        "= 0.0953.",
    )
    anchor: NonNegative | None = Field(
        default=None,
        description="The time at which cash is valued and prices are stated. By default, the end "
        "of the warm-up.",
    )
    inflation: Inflation = Field(
        default=0.0,
        description="The continuous growth of prices: one number, or a table by category with a "
        '"default".',
    )
    payment_delay: Delays = Field(
        default=0.0,
        description="How long after it is incurred cash is paid: one number, or a table by "
        'category with a "default".',
    )

    def inflation_of(self, category: str) -> float:
        """The rate at which the category's prices rise: its own, or else the default."""
        return _for_category(self.inflation, category)

    def delay_of(self, category: str) -> float:
        """How long after it arises the category's cash is paid: its own delay, or the default."""
        return _for_category(self.payment_delay, category)

    def growth_of(self, category: str) -> float:
        """The rate at which the present value of one payment grows with its date."""
        return self.inflation_of(category) - self.discount_rate

    @property
    def highest_inflation(self) -> float:
        """The fastest rate of any category, the default included."""
        listed = self.inflation if isinstance(self.inflation, dict) else {}
        return max(self.inflation_of(category) for category in [*listed, "default"])


class Payment(ScenarioTable):
    """Cash that no stock causes, such as rent or an investment."""

    amount: Number = Field(default=0.0, description="Paid once. It may be negative.")
    rate: Number = Field(default=0.0, description="Paid per unit of time. It may be negative.")
    at: NonNegative = Field(
        default=0.0, description="When the amount is paid, and when the rate starts."
    )
    party: Name | None = Field(default=None, description='Whose cash it is. By default, "chain".')


class Charge(ScenarioTable):
    """Cash of your own that a stock causes. A negative price is money that comes in."""

    per_order: Number = Field(default=0.0, description="Per lot that falls due on its lanes.")
    per_setup: Number = Field(default=0.0, description="Per run, as its setup begins.")
    per_shipment: Number = Field(default=0.0, description="Per shipment to this stock.")
    per_unit_received: Number = Field(
        default=0.0,
        description="Per unit that comes "
        "by a lane, good or bad, or as a return, reject or overflow.",
    )
    per_unit_made: Number = Field(default=0.0, description="Per unit made, good or bad.")
    per_unit_sold: Number = Field(default=0.0, description="Per unit that a customer receives.")
    per_unit_wasted: Number = Field(default=0.0, description="Per unit that decays or expires.")
    per_unit_held: Number = Field(default=0.0, description="Per unit on hand per unit of time.")
    per_unit_waiting: Number = Field(
        default=0.0, description="Per unit that customers wait for per unit of time."
    )


class JointOrder(ScenarioTable):
    """A cost that several lanes share."""

    order_cost: NonNegative = Field(
        description="The cost at each instant at which any of its lanes is ordered on (S)."
    )
    party: Name | None = Field(default=None, description='Whose cash it is. By default, "chain".')
