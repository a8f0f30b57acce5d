"""A delivery, and the terms on which its units were bought."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(eq=False, slots=True)
class OpenCredit:
    """One delivery's credit. All but `due` are interest per unit of time.

    `earning` is what its sales so far earn.
    """

    due: float
    earned_per_sale: float
    charged_per_unit: float
    earning: float = 0.0


class Terms(NamedTuple):
    """Units on the same terms need not be told apart, unless by age."""

    price: float = 0.0
    credit: OpenCredit | None = None

    def sell(self, quantity: float) -> None:
        """These units are sold, so that they earn interest until their credit is due."""
        if self.credit:
            self.credit.earning += self.credit.earned_per_sale * quantity


@dataclass(eq=False, slots=True)
class Delivery:
    """`bad` units are kept aside, on hand, until the lane sells them off."""

    good: float
    bad: float
    price: float
    credit: OpenCredit | None = None
    born: float | None = None
