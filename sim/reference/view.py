"""What a user's policy or process sees of a running stock, and may do to it."""

import math
from numbers import Real

from sim.errors import ScenarioError
from sim.mechanics.tally import StockCount
from sim.reference.actors.buyer import Buyer
from sim.reference.actors.retailer import Retailer


class StockView:
    """A stock at the present moment. Looking at it changes nothing."""

    def __init__(self, buyer: Buyer, retailer: Retailer) -> None:
        self._buyer, self._stock = buyer, buyer.stock
        self._retailer, self._limit = retailer, buyer.stock.table.limit

    @property
    def name(self) -> str:
        """The stock's name."""
        return self._buyer.name

    @property
    def now(self) -> float:
        """The time on the clock."""
        return self._stock.clock.now

    @property
    def on_hand(self) -> float:
        """Units in the stock, with output that waits for its run to end."""
        net, held = self._stock.own_levels(self.now)
        return min(max(net, 0.0) + held, self._limit)

    @property
    def backorders(self) -> float:
        """Units that customers wait for, and units promised to stocks and machines downstream."""
        return max(-self._stock.net_at(self.now), 0.0) + self._stock.promised(self.now)

    @property
    def on_order(self) -> float:
        """Units ordered and not yet received or made, with those that wait at the door."""
        net, held = self._stock.own_levels(self.now)
        return self._buyer.on_order() + max(max(net, 0.0) + held - self._limit, 0.0)

    @property
    def position(self) -> float:
        """On hand + on order − backorders; for the whole echelon if the policy watches that."""
        if self._buyer.policy and self._buyer.policy.watches_echelon:
            return self._buyer.position.at(self.now)
        stock, now = self._stock, self.now
        # Second stores count, and units that wait to be sold off as bad do not.
        usable = max(stock.net_at(now), 0.0) + stock.held_at(now) - stock.bad_at(now)
        return usable + self._buyer.on_order() - self.backorders

    def order(self, quantity: float) -> None:
        """Order from the stock's sources, or have its machine make a run.

        Args:
            quantity: The units to order.

        Raises:
            ScenarioError: If the quantity is negative or not finite.
        """
        quantity = checked_quantity(f"stock.{self.name}: order()", quantity)
        if quantity:
            self._buyer.order(quantity)

    def demand(self, quantity: float) -> None:
        """A customer arrives.

        Args:
            quantity: The units that the customer asks for.

        Raises:
            ScenarioError: If the quantity is negative or not finite.
        """
        self._retailer.serve(checked_quantity(f"stock.{self.name}: demand()", quantity))

    def add(self, quantity: float) -> None:
        """Units turn up at no cost, as a return does.

        Args:
            quantity: The units to add.

        Raises:
            ScenarioError: If the quantity is negative or not finite.
        """
        quantity = checked_quantity(f"stock.{self.name}: add()", quantity)
        self._stock.meters[StockCount.RECEIVED].add(self.now, quantity)
        self._stock.receive(quantity)
        self._stock.shift_position(quantity)


def checked_quantity(key: str, quantity: object) -> float:
    """A quantity that came from a user's code."""
    if not isinstance(quantity, Real) or not 0 <= float(quantity) < math.inf:
        raise ScenarioError(f"{key}: gave {quantity!r}; give a finite quantity of 0 or more")
    return float(quantity)
