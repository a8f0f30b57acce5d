"""Time, discounting, inflation, payment terms and fixed payments."""

from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sim.scenario.table import Flag, Name, NonNegative, Number, Positive, ScenarioTable


class Category(StrEnum):
    """The kinds of cash that the simulator books. All but revenue are costs."""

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


def _shape(value: Any) -> str:
    return "<table>" if isinstance(value, dict) else "<number>"


def _word_or_number(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<number>"


Horizon = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Literal["infinite"], Tag("<word>")],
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
        description='When the run ends, or "infinite", which needs a discount rate.'
    )
    warmup: NonNegative = Field(
        default=0.0,
        description='Nothing before this time is measured. "auto" chooses it from a pilot run.',
    )
    auto_warmup: Flag = Field(
        default=False,
        description="If true, a pilot run chooses the warm-up, and warmup is the least it can be.",
    )
    tolerance: Annotated[Positive, Field(lt=1)] = Field(
        default=1e-12, description="The discount factor at which an infinite horizon stops."
    )

    @model_validator(mode="before")
    @classmethod
    def _read_auto(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("warmup"), str):
            return given
        if given["warmup"] != "auto":
            raise ValueError(f'warmup: {given["warmup"]!r} is text; give a number, or "auto"')
        return given | {"warmup": 0.0, "auto_warmup": True}

    @model_validator(mode="after")
    def _something_is_measured(self) -> Self:
        if self.horizon != "infinite" and self.warmup >= self.horizon:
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
        return _for_category(self.inflation, category)

    def delay_of(self, category: str) -> float:
        return _for_category(self.payment_delay, category)

    def growth_of(self, category: str) -> float:
        """The rate at which the present value of one payment grows with its date."""
        return self.inflation_of(category) - self.discount_rate

    @property
    def highest_inflation(self) -> float:
        listed = self.inflation if isinstance(self.inflation, dict) else {}
        return max(self.inflation_of(category) for category in [*listed, "default"])


class Payment(ScenarioTable):
    """Cash that no stock causes, such as rent or an investment."""

    amount: NonNegative = Field(default=0.0, description="Paid once.")
    rate: NonNegative = Field(default=0.0, description="Paid per unit of time.")
    at: NonNegative = Field(
        default=0.0, description="When the amount is paid, and when the rate starts."
    )
    party: Name | None = Field(default=None, description='Whose cash it is. By default, "chain".')
