"""Rules that decide when to order or produce, and how much."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import pairwise
from statistics import fmean
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from sim.expressions.laws import Law
from sim.scenario.numbers import (
    EXPRESSION,
    Count,
    NonNegative,
    NonNegatives,
    Number,
    Positive,
    Varying,
    worked_out,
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
        return False


def _check_one_of(policy: Policy, usual: str, other: str) -> None:
    if getattr(policy, usual) is None and getattr(policy, other) is None:
        raise ValueError(f"{usual}: missing; add it, or give {other}")
    if getattr(policy, usual) is not None and getattr(policy, other) is not None:
        raise ValueError(f"{other}: it takes the place of {usual}; remove one of them")


class ReviewedPolicy(Policy):
    """A policy that looks at the inventory position."""

    review_period: Positive | None = Field(
        default=None, description="The time between reviews. By default, review is continuous."
    )
    position: Literal["local", "echelon"] = Field(
        default="local",
        description='Which inventory position it watches: the stock\'s own, or with "echelon" also '
        "that of the stocks downstream.",
    )

    @property
    def interval(self) -> float | None:
        return self.review_period

    @property
    def watches_echelon(self) -> bool:
        return self.position == "echelon"

    @property
    def follows_position(self) -> bool:
        return True


class ReorderQuantity(ReviewedPolicy):
    """(r, Q): at or below `reorder_point`, order as many lots of `quantity` as lift it above."""

    kind: Literal["rQ"] = Field(default="rQ", description="The rule.")
    reorder_point: Number = Field(
        description="It orders when the inventory position is at or below this level (r)."
    )
    quantity: Positive | None = Field(default=None, description="The lot size (Q).")
    quantities: Annotated[tuple[Positive, ...], Field(min_length=1), EXPRESSION] | None = Field(
        default=None, description="Lot sizes that are used in turn, in place of quantity."
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        _check_one_of(self, "quantity", "quantities")
        return self

    @property
    def trigger(self) -> float:
        return self.reorder_point

    @property
    def target(self) -> float:
        return self.quantity or fmean(self.quantities or ())

    @property
    def cycle_stock(self) -> float:
        return self.target


class _TwoLevels(ReviewedPolicy):
    reorder_point: Number = Field(
        description="It orders when the inventory position is at or below this level (s)."
    )
    order_up_to: Number = Field(
        description="An order lifts the inventory position to this level (S)."
    )

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        if self.order_up_to < self.reorder_point:
            raise ValueError(
                f"order_up_to: {self.order_up_to:g} is below reorder_point "
                f"({self.reorder_point:g}); raise it, or lower reorder_point"
            )
        return self

    @property
    def trigger(self) -> float:
        return self.reorder_point

    @property
    def target(self) -> float:
        return self.order_up_to

    @property
    def cycle_stock(self) -> float:
        return self.order_up_to - self.reorder_point


class MinMax(_TwoLevels):
    """(s, S): at or below `reorder_point`, order up to `order_up_to`."""

    kind: Literal["sS"] = Field(default="sS", description="The rule.")


class Joint(_TwoLevels):
    """When any stock of the `group` is at its reorder point, all order up to their levels."""

    kind: Literal["joint"] = Field(default="joint", description="The rule.")
    reorder_point: Number = Field(
        default=0.0,
        description="The whole group orders when this stock's position is at or below this level.",
    )
    group: Name = Field(
        default="joint",
        description="The name of the stocks that order together. They need the same start and "
        "review_period.",
    )

    @property
    def joint_group(self) -> str:
        return self.group


class BaseStock(ReviewedPolicy):
    """Order up to `order_up_to` at every review."""

    kind: Literal["base-stock"] = Field(default="base-stock", description="The rule.")
    order_up_to: Number = Field(
        description="An order lifts the inventory position to this level (S)."
    )

    @property
    def trigger(self) -> float:
        return self.order_up_to

    @property
    def target(self) -> float:
        return self.order_up_to

    @property
    def cycle_stock(self) -> float:
        return 0.0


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
    def quantity_of(self, order: int) -> float | None: ...

    @abstractmethod
    def cover_of(self, order: int) -> float | Literal["next"] | None: ...

    @property
    def covers(self) -> bool:
        return self.cover_of(0) is not None

    @property
    def follows_position(self) -> bool:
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
        _check_one_of(self, "quantity", "cover")
        self._check_safety_stock()
        return self

    def time_of(self, order: int) -> float:
        return self.start + self.period * order

    def quantity_of(self, order: int) -> float | None:
        return self.quantity

    def cover_of(self, order: int) -> float | Literal["next"] | None:
        return self.cover

    @property
    def interval(self) -> float:
        return self.period

    @property
    def target(self) -> float:
        return self.quantity or 0.0

    @property
    def cycle_stock(self) -> float:
        return self.target

    @property
    def most_orders(self) -> float:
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
        _check_one_of(self, "quantities", "cover")
        self._check_safety_stock()
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise ValueError(f"times: {later:g} is not after {earlier:g}; put them in order")
        for key in ("quantities", "cover"):
            if isinstance(listed := getattr(self, key), tuple) and len(listed) != len(self.times):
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
        rounds, place = divmod(order, len(self.times))
        if rounds and not self.repeat:
            return math.inf
        return self.start + self.times[place] + rounds * (self.repeat or 0.0)

    def quantity_of(self, order: int) -> float | None:
        return self.quantities[order % len(self.times)] if self.quantities else None

    def cover_of(self, order: int) -> float | Literal["next"] | None:
        return self.cover[order % len(self.times)] if isinstance(self.cover, tuple) else self.cover

    @property
    def interval(self) -> float:
        """On average."""
        return (self.repeat or self.times[-1] or 1.0) / len(self.times)

    @property
    def target(self) -> float:
        return max(self.quantities or (0.0,))

    @property
    def cycle_stock(self) -> float:
        return self.target

    @property
    def most_orders(self) -> float:
        return math.inf if self.repeat else len(self.times)

    def warnings(self, end: float) -> Iterator[str]:
        if late := [time for time in self.times if self.start + time > end]:
            yield f"the order at {late[0]:g} is beyond the horizon, so it is never placed"


class CustomPolicy(ReviewedPolicy):
    """Your own rule: a function from a `StockView` to the quantity to order, 0 for none.

    Under continuous review it is called at `start` and whenever a lump lowers the position. Give
    `reorder_point` to have it called only at or below that level, which a flow may also reach.
    Each replication works on its own deep copy of `rule`.
    """

    kind: Literal["custom"] = Field(default="custom", description="The rule.")
    rule: Callable[[Any], float] = Field(
        description="A function from a StockView to the quantity to order, or 0 for none."
    )
    reorder_point: Number | None = Field(
        default=None,
        description="The rule is called only when the inventory position is at or below this "
        "level.",
    )

    @property
    def trigger(self) -> float | None:
        return self.reorder_point

    @property
    def cycle_stock(self) -> float:
        return 0.0

    @property
    def follows_position(self) -> bool:
        return False


AnyPolicy = Annotated[
    ReorderQuantity | MinMax | BaseStock | FixedCycle | Schedule | Joint | CustomPolicy,
    Field(discriminator="kind"),
]
