"""Rules that decide when to order or produce, and how much."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sim.scenario.table import Count, Name, NonNegative, Number, Positive, ScenarioTable


class Policy(ScenarioTable):
    """What every policy has, and what each kind must say of itself."""

    start: NonNegative = Field(default=0.0, description="The time of the first review.")
    total_limit: NonNegative | None = Field(
        default=None, description="The most that is ordered in the whole run."
    )
    lots: Count = Field(
        default=1,
        description="An order is announced upstream at once, and falls due in this many equal "
        "parts.",
    )
    delay: NonNegative = Field(default=0.0, description="The time from an order to its first lot.")
    spacing: NonNegative = Field(default=0.0, description="The time between the lots of an order.")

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
    quantity: Positive = Field(description="The lot size (Q).")

    @property
    def trigger(self) -> float:
        return self.reorder_point

    @property
    def target(self) -> float:
        return self.quantity

    @property
    def cycle_stock(self) -> float:
        return self.quantity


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


class FixedCycle(Policy):
    """Order `quantity` every `period`, whatever the position."""

    kind: Literal["cycle"] = Field(default="cycle", description="The rule.")
    period: Positive = Field(description="The time between orders (T).")
    quantity: Positive = Field(description="The size of each order (Q).")

    @property
    def interval(self) -> float:
        return self.period

    @property
    def target(self) -> float:
        return self.quantity

    @property
    def cycle_stock(self) -> float:
        return self.quantity

    @property
    def follows_position(self) -> bool:
        return False

    @property
    def most_orders(self) -> float:
        return math.inf if self.total_limit is None else 1 + self.total_limit / self.quantity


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
    ReorderQuantity | MinMax | BaseStock | FixedCycle | Joint | CustomPolicy,
    Field(discriminator="kind"),
]
