"""Policies that order by the clock."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from sim.scenario.numbers import (
    NonNegative,
    NonNegatives,
    Positive,
    worked_out,
)
from sim.scenario.policies.base import Policy, check_one_of


def _cover_shape(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<list>"
    return "<word>" if value == "next" else "<number>"


_Length = Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["next"], Tag("<word>")]
_COVER = (
    "In place of a quantity: enough to clear the backlog and then last this long after delivery; "
    'or "next", until the next delivery or else the horizon.'
)


class Timetable(Policy):
    """A policy that orders by the clock. With `cover`, the simulator works out how much."""

    safety_stock: NonNegative = Field(
        default=0.0, description="With cover, what should still be left when the cover ends."
    )

    @abstractmethod
    def time_of(self, order: int) -> float:
        """When an order is placed, counted from 0; infinity if there is none."""

    @abstractmethod
    def quantity_of(self, order: int) -> float | None:
        """The size of an order, counted from 0; None if a cover decides it."""

    @abstractmethod
    def cover_of(self, order: int) -> float | Literal["next"] | None:
        """How long an order, counted from 0, must last; None if it has a quantity."""

    @property
    def covers(self) -> bool:
        """Whether the simulator works out the quantities."""
        return self.cover_of(0) is not None

    @property
    def follows_position(self) -> bool:
        """Only a cover takes account of what is already there."""
        return self.covers

    def _check_safety_stock(self) -> None:
        if self.safety_stock and not self.covers:
            raise ValueError("safety_stock: has no effect without cover; remove it")


class FixedCycle(Timetable):
    """Order every `period`: a `quantity`, whatever the position, or enough for a `cover`."""

    kind: Literal["cycle"] = Field(default="cycle", description="The rule.")
    period: Positive = Field(description="The time between orders (T).")
    quantity: Positive | None = Field(default=None, description="The size of each order (Q).")
    cover: Annotated[_Length, Discriminator(_cover_shape)] | None = Field(
        default=None, description=_COVER
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        check_one_of(self, "quantity", "cover")
        self._check_safety_stock()
        return self

    def time_of(self, order: int) -> float:
        """So many periods after `start`."""
        return self.start + self.period * order

    def quantity_of(self, order: int) -> float | None:
        """The same for every order; None with a cover."""
        return self.quantity

    def cover_of(self, order: int) -> float | Literal["next"] | None:
        """The same for every order; None with a quantity."""
        return self.cover

    @property
    def interval(self) -> float:
        """The period T."""
        return self.period

    @property
    def target(self) -> float:
        """Q, or 0 with a cover."""
        return self.quantity or 0.0

    @property
    def cycle_stock(self) -> float:
        """One order, or 0 with a cover."""
        return self.target

    @property
    def most_orders(self) -> float:
        """Those within `total_limit`, and one for the rest; infinite if not known."""
        if self.total_limit is None or self.quantity is None:
            return math.inf
        return 1 + self.total_limit / self.quantity


class Schedule(Timetable):
    """Order at the given `times`: the given `quantities`, or enough for a `cover`."""

    kind: Literal["schedule"] = Field(default="schedule", description="The rule.")
    times: NonNegatives = Field(description="When it orders, counted from start.")
    quantities: NonNegatives | None = Field(
        default=None, description="The size of each order. At a 0, nothing is ordered."
    )
    cover: (
        Annotated[_Length | Annotated[NonNegatives, Tag("<list>")], Discriminator(_cover_shape)]
        | None
    ) = Field(default=None, description=f"{_COVER} A list gives each order its own.")
    repeat: Positive | None = Field(
        default=None, description="The period after which the schedule starts again."
    )

    @field_validator("cover", mode="before")
    @classmethod
    def _may_name_a_list(cls, given: Any) -> Any:
        return given if given == "next" else worked_out(given)

    @model_validator(mode="after")
    def _lists_fit(self) -> Self:
        check_one_of(self, "quantities", "cover")
        self._check_safety_stock()
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise ValueError(f"times: {later:g} is not after {earlier:g}; put them in order")
        for key in ("quantities", "cover"):
            listed = getattr(self, key)
            if isinstance(listed, tuple) and len(listed) != len(self.times):
                raise ValueError(
                    f"{key}: there are {len(listed)} for {len(self.times)} times; give one a time"
                )
        if self.repeat and self.repeat <= self.times[-1] - self.times[0]:
            raise ValueError(
                f"repeat: {self.repeat:g} is not longer than the schedule; use a value above "
                f"{self.times[-1] - self.times[0]:g}"
            )
        return self

    def time_of(self, order: int) -> float:
        """From the list, round after round if it repeats; infinity past its end."""
        rounds, place = divmod(order, len(self.times))
        if rounds and not self.repeat:
            return math.inf
        return self.start + self.times[place] + rounds * (self.repeat or 0.0)

    def quantity_of(self, order: int) -> float | None:
        """From the list, which starts again with each round; None with a cover."""
        return self.quantities[order % len(self.times)] if self.quantities else None

    def cover_of(self, order: int) -> float | Literal["next"] | None:
        """The order's own cover if there is a list, or else the common one."""
        return self.cover[order % len(self.times)] if isinstance(self.cover, tuple) else self.cover

    @property
    def interval(self) -> float:
        """On average."""
        return (self.repeat or self.times[-1] or 1.0) / len(self.times)

    @property
    def target(self) -> float:
        """The largest quantity, or 0 with a cover."""
        return max(self.quantities or (0.0,))

    @property
    def cycle_stock(self) -> float:
        """The largest order, or 0 with a cover."""
        return self.target

    @property
    def most_orders(self) -> float:
        """One for each time, unless the schedule repeats."""
        return math.inf if self.repeat else len(self.times)

    def warnings(self, end: float) -> Iterator[str]:
        """That an order lies beyond the horizon."""
        late = [time for time in self.times if self.start + time > end]
        if late:
            yield f"the order at {late[0]:g} is beyond the horizon, so it is never placed"
