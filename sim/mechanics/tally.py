"""What an engine counts. Cash is one of these counts times a price, applied afterwards."""

from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import NamedTuple

from sim.scenario.distributions import Floats
from sim.scenario.money import Category


class StockCount(IntEnum):
    """The running sums of each stock, in their order in a `Tally`."""

    # Levels, integrated over time.
    ON_HAND = 0
    BACKORDERS = auto()
    OVER_CAP = auto()
    OWED = auto()
    # Customers.
    ARRIVALS = auto()
    DEMANDED = auto()
    SOLD = auto()
    SHORT = auto()
    LOST = auto()
    # Downstream stocks and machines: units due, units that had no wait, and units that left.
    REQUESTED = auto()
    PROMPT = auto()
    ISSUED = auto()
    # Units that decayed or expired.
    WASTE = auto()
    # Replenishment.
    RECEIVED = auto()
    CYCLES = auto()
    SHORT_CYCLES = auto()
    # The machine: runs, units started, and time spent producing or held up by an input.
    SETUPS = auto()
    PRODUCED = auto()
    RUNNING = auto()
    STARVED = auto()
    # Units that came with no order: returns, rejects and overflow.
    ROUTED = auto()
    # Levels: what a full stock has no room for, and what it lacks for the runs that are due.
    AT_DOOR = auto()
    LACKING = auto()


class LaneCount(IntEnum):
    """The running sums of each lane, in their order in a `Tally`."""

    ORDERS = 0
    BILLED = auto()
    SHIPMENTS = auto()
    SHIPPED = auto()
    IN_TRANSIT = auto()
    DELIVERED = auto()
    # Money: what was billed at prices that go by the lot.
    SPENT = auto()


class AccountKey(NamedTuple):
    """Whose cash it is, which stock caused it ("" for none), and what kind it is."""

    party: str
    stock: str
    category: str

    @property
    def is_income(self) -> bool:
        """Whether a positive amount is money that comes in."""
        return self.category == Category.REVENUE


class IncomeKey(AccountKey):
    """An account of income under another name than revenue. Its name alone would mean a cost."""

    @property
    def is_income(self) -> bool:
        """Always, whatever the category is called."""
        return True


class Till(NamedTuple):
    """Cash that has a running sum of its own, since no count of fixed price gives it.

    The sum is multiplied by `price`, and paid `delay` later than its category is.
    """

    key: AccountKey
    price: float = 1.0
    delay: float = 0.0


class Reading(NamedTuple):
    """A sum as it is, and weighted by inflation and discount back to the end of the warm-up."""

    plain: float
    present: float


@dataclass
class Tally:
    """One replication's counts, measured up to `end`.

    The arrays are flat: the counts of each stock in turn, then those of each lane. `total` runs
    from time 0, the others from the end of the warm-up. `net`, `held` and `in_transit` are the
    closing levels. `payments` holds the tills. Each stock's closing backlog began at
    `short_since`, and `longest_backlog` is how long the longest one that cleared had lasted.
    `user_drew` says whether a user's code drew from a random stream. `busy` is the time that each
    shared machine spent on each stock. `fell_back` says that SimPy ran in place of the compiled
    engine.
    """

    end: float
    total: Floats
    plain: Floats
    present: Floats
    net: Floats
    held: Floats
    in_transit: Floats
    payments: list[tuple[Till, Reading]]
    short_since: Floats
    longest_backlog: Floats
    user_drew: bool = False
    busy: dict[tuple[str, int], float] = field(default_factory=dict)
    fell_back: bool = False


def stock_slot(stock: int, count: StockCount) -> int:
    """Where a stock's count lies in the flat arrays of a `Tally`."""
    return stock * len(StockCount) + count


def lane_slot(stocks: int, lane: int, count: LaneCount) -> int:
    """Where a lane's count lies, after those of so many `stocks`."""
    return stocks * len(StockCount) + lane * len(LaneCount) + count


def by_stock(counts: Floats, stocks: int) -> Floats:
    """A view of flat counts (the last axis) with an axis for the stock and one for the count."""
    return counts[..., : stocks * len(StockCount)].reshape(*counts.shape[:-1], stocks, -1)


def by_lane(counts: Floats, stocks: int) -> Floats:
    """A view of flat counts (the last axis) with an axis for the lane and one for the count."""
    lanes = counts[..., stocks * len(StockCount) :]
    return lanes.reshape(*counts.shape[:-1], lanes.shape[-1] // len(LaneCount), len(LaneCount))
