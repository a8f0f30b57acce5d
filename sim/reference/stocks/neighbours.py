"""What a stock needs to know of the actors around it. They know stocks, and stocks only this."""

from typing import Protocol


class Producer(Protocol):
    """The machine that makes a linear stock."""

    def pace(self) -> None:
        """Set the rate of production that holds from this instant on."""


class Input(Protocol):
    """One machine's use of a stock as an input."""

    def reserved(self, now: float) -> float:
        """The units that the machine has been told to use, and has not taken yet."""

    def wake(self) -> None:
        """Units have arrived."""


class Draw(Protocol):
    """The steady `rate` at which one machine takes units from a linear stock.

    If it `claims`, its runs count in the stock's service from when they fall due.
    """

    rate: float
    claims: bool

    def claimed(self, now: float) -> float:
        """The units that runs which are due have yet to take."""

    def pace_again(self) -> None:
        """The rate that the stock can keep up has changed."""

    def use_up(self) -> None:
        """The stock will run out before the clock can stop again, so it is used at once."""


class Impatience(Protocol):
    """A flow of customers who give up after a time."""

    def leaving(self, joining: float) -> float:
        """The rate at which customers give up, now that they join the queue at this rate."""

    def first_loss(self) -> float:
        """When the customer at the head of the queue will have waited too long."""


class Carrier(Protocol):
    """A lane that takes units from a stock to another."""

    carries_ages: bool

    def ship(self, quantity: float, price: float, born: float) -> None:
        """Send off units that were ordered at this price, and whose age counts from `born`."""
