"""What every policy has."""

import math
from abc import abstractmethod
from typing import Annotated, Self

from pydantic import Field, model_validator

from sim.expressions.laws import Law
from sim.scenario.numbers import (
    Count,
    NonNegative,
    Positive,
    Varying,
)
from sim.scenario.table import Name, ScenarioTable


class Policy(ScenarioTable):
    """What every policy has, and what each kind must say of itself."""

    start: NonNegative = Field(default=0.0, description="The time of the first review.")
    total_limit: NonNegative | None = Field(
        default=None, description="The most that is ordered in the whole run."
    )
    lots: Count = Field(
        default=1,
        description="An order is announced upstream at once, and falls due in this many parts.",
    )
    growth: Positive = Field(
        default=1.0, description="Each lot of an order is this many times the one before."
    )
    delay: NonNegative = Field(default=0.0, description="The time from an order to its first lot.")
    spacing: Annotated[float | Law, Varying(NonNegative, ("lot",))] = Field(
        default=0.0,
        description="The time from one lot of an order to the next. It may depend on lot, the size "
        "of the earlier one.",
    )
    minimum: NonNegative = Field(default=0.0, description="An order is raised to this size.")
    multiple: Positive | None = Field(
        default=None, description="An order is rounded up to a multiple of this, such as a pack."
    )
    maximum: Positive | None = Field(
        default=None, description="An order is cut to this size, or to a multiple within it."
    )
    calendar: Name | None = Field(
        default=None,
        description="The name of a [calendar.NAME]. A review on one of its closed days moves to "
        "the next open one.",
    )

    @model_validator(mode="after")
    def _some_size_is_allowed(self) -> Self:
        if self.maximum and self.multiple and self.maximum / self.multiple > 1e308:
            raise ValueError("multiple: countless of them fit in maximum; raise it, or remove one")
        least = self._rounded_up(max(self.minimum, self.multiple or 0.0))
        if self.maximum is not None and self.maximum < least * (1 - 1e-12):
            raise ValueError(
                f"maximum: {self.maximum:g} is below the smallest order, {least:g}; raise it, or "
                "lower minimum or multiple"
            )
        return self

    @model_validator(mode="after")
    def _lots_stay_in_range(self) -> Self:
        if (self.lots - 1) * abs(math.log10(self.growth)) > 9:
            raise ValueError(
                f"growth: one of {self.lots} lots would be over a billion times another; "
                "use a value nearer 1, or fewer lots"
            )
        return self

    @property
    @abstractmethod
    def interval(self) -> float | None:
        """The time between reviews; None if review is continuous."""

    @property
    @abstractmethod
    def cycle_stock(self) -> float:
        """How far the position falls between two orders, if it falls smoothly and is watched."""

    @property
    def usual_order(self) -> float:
        """The `cycle_stock`, within the rules for an order's size."""
        return self.size_of(max(self.cycle_stock, self.multiple or 0.0))

    def size_of(self, wanted: float) -> float:
        """What `minimum`, `multiple` and `maximum` make of an order."""
        most = self.maximum or math.inf
        if self.maximum and self.multiple:
            most = self.multiple * math.floor(self.maximum / self.multiple * (1 + 1e-12))
        return min(self._rounded_up(max(wanted, self.minimum)), most)

    def _rounded_up(self, size: float) -> float:
        step = self.multiple
        return -step * (-size * (1 - 1e-12) // step) if step else size

    @property
    @abstractmethod
    def follows_position(self) -> bool:
        """Whether it is sure to stop ordering once the position is high enough."""

    @property
    def answers_every_change(self) -> bool:
        """Whether it acts on each fall of the position, however small, and so needs lumps."""
        return self.interval is None and (
            not self.cycle_stock if self.follows_position else self.trigger is None
        )

    @property
    def most_orders(self) -> float:
        """How many orders the total limit allows, where that is known."""
        return math.inf

    @property
    def joint_group(self) -> str | None:
        """The name of the stocks that order together with this one."""
        return None

    @property
    def trigger(self) -> float | None:
        """The position at or below which the policy may order."""
        return None

    @property
    def target(self) -> float:
        """The policy's lot size or order-up-to level."""
        return 0.0

    @property
    def scale(self) -> float:
        """The size of the positions that it works with, against which rounding is judged."""
        limit = math.inf if self.total_limit is None else self.total_limit
        return max(abs(self.trigger or 0.0), min(abs(self.target), limit))

    @property
    def watches_echelon(self) -> bool:
        """Whether its position also counts the stocks downstream."""
        return False


def check_one_of(policy: Policy, usual: str, other: str) -> None:
    """Raise `ValueError` unless exactly one of the two keys is given."""
    if getattr(policy, usual) is None and getattr(policy, other) is None:
        raise ValueError(f"{usual}: missing; add it, or give {other}")
    if getattr(policy, usual) is not None and getattr(policy, other) is not None:
        raise ValueError(f"{other}: it takes the place of {usual}; remove one of them")
