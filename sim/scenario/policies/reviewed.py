"""Policies that look at the inventory position."""

from collections.abc import Callable
from statistics import fmean
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sim.scenario.numbers import (
    EXPRESSION,
    Number,
    Positive,
)
from sim.scenario.policies.base import Policy, check_one_of
from sim.scenario.table import Name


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
        """The review period; None if review is continuous."""
        return self.review_period

    @property
    def watches_echelon(self) -> bool:
        """Whether its position also counts the stocks downstream."""
        return self.position == "echelon"

    @property
    def follows_position(self) -> bool:
        """True, since a high position stops every built-in rule of this kind."""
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
        check_one_of(self, "quantity", "quantities")
        return self

    @property
    def trigger(self) -> float:
        """The reorder point r."""
        return self.reorder_point

    @property
    def target(self) -> float:
        """Q, or the mean of the listed quantities."""
        return self.quantity or fmean(self.quantities or ())

    @property
    def cycle_stock(self) -> float:
        """One lot."""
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
        """The name that it shares with the stocks that order with it."""
        return self.group


class BaseStock(ReviewedPolicy):
    """Order up to `order_up_to` at every review."""

    kind: Literal["base-stock"] = Field(default="base-stock", description="The rule.")
    order_up_to: Number = Field(
        description="An order lifts the inventory position to this level (S)."
    )

    @property
    def trigger(self) -> float:
        """S, since any fall below it is made up."""
        return self.order_up_to

    @property
    def target(self) -> float:
        """The level S."""
        return self.order_up_to

    @property
    def cycle_stock(self) -> float:
        """0, since it does not wait for the position to fall."""
        return 0.0


class CustomPolicy(ReviewedPolicy):
    """Your own rule: a function from a `StockView` to the quantity to order, 0 for none.

    Under continuous review it is called at `start` and whenever a customer or an order lowers the
    position. Give `reorder_point` to have it called only at or below that level, which a flow may
    also reach.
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
        """The reorder point; None if the rule is called at any position."""
        return self.reorder_point

    @property
    def cycle_stock(self) -> float:
        """0, since the rule's orders cannot be foreseen."""
        return 0.0

    @property
    def follows_position(self) -> bool:
        """False, since the rule may order at any position."""
        return False
