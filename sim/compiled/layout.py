"""The state of a run as arrays of records. Fields have the reference engine's names."""

import itertools
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from sim.mechanics.tally import LaneCount, StockCount

NONE = -1
"""In place of an index."""

STOCK_COUNTS, LANE_COUNTS = len(StockCount), len(LaneCount)


class Kind(IntEnum):
    """What an event does. Those before `CUSTOMER` are alarms: first a stock's, then a machine's."""

    UPDATE_FLOWS = 0
    CROSS = auto()
    REVIEW = auto()
    DISPATCH = auto()
    WORK = auto()
    END_RUN = auto()
    CUSTOMER = auto()
    TIMED_REVIEW = auto()
    RELEASE_LOT = auto()
    RELEASE_RUN = auto()
    DELIVER = auto()
    BREAK_OR_REPAIR = auto()
    CLOSE_LANE = auto()
    MEASURE = auto()


ALARMS, STOCK_ALARMS = int(Kind.CUSTOMER), int(Kind.WORK)
MACHINE_ALARMS = ALARMS - STOCK_ALARMS


class Status(IntEnum):
    """Why the loop has handed back to Python."""

    PAUSED = 0
    FINISHED = auto()
    FULL = auto()
    LOOPING = auto()


class Rule(IntEnum):
    NONE = 0
    CYCLE = auto()
    LOTS = auto()
    TOP_UP = auto()
    JOINT = auto()


class MachineState(IntEnum):
    IDLE = 0
    SETTING_UP = auto()
    RUNNING = auto()


class Occasion(IntEnum):
    ORDER = 0
    DISPATCH = auto()
    RECEIPT = auto()


def _record(*groups: str) -> np.dtype[Any]:
    """Groups of names: floats, integers and flags, and round again."""
    fields = [
        (name, code)
        for names, code in zip(groups, itertools.cycle(("f8", "i8", "?")))
        for name in names.split()
    ]
    return np.dtype(fields, align=True)


CLOCK = _record(
    "now instant_end end origin",
    "events sequence repeats loop_limit exhausted spare_order orders_used first_machine_alarm "
    "room stocks lanes meters",
    "opened vacant full",
)
EVENT = np.dtype(
    [("time", "f8"), ("order", "i8"), ("value", "f8"), ("kind", "i4"), ("index", "i4")]
)
ALARM = _record("due", "turn")
METER = _record("total present level slope since growth baseline", "", "discounting priced")
SERIES = _record("constant", "next stop")
ORDER = _record("priority quantity due", "sequence lane left right")
# A first_ and a last_ field bound a stock's entries in another array, as in range(first, last).
# What every customer touches comes first, to fit in few cache lines.
STOCK = _record(
    "net scale cap last_arrival customer_size",
    "first_watcher last_watcher times sizes demand_turn",
    "flowing demand_is_flow times_are_gaps ran_short proportional partial",
    "speed since held slope held_slope waiting_share demand_rate accepted_rate inflow last_offer "
    "cycle_start promised owed short_since longest_backlog",
    "orders machine first_use last_use",
)
BUYER = _record(
    "value drain trigger scale since speed reorder_point target allowance start interval delay "
    "spacing",
    "rule lots reviews turn first_lane last_lane first_member last_member",
    "routed",
)
MACHINE = _record(
    "top_rate run_size remaining rate since ready_at good",
    "product state queue first_feed last_feed setup_times good_fractions switches turn",
    "ships_after linked broken instantaneous",
)
LANE = _record(
    "share priority in_transit departure arrival reopening",
    "source destination meters pay_on under_way lead_times good_fractions switches receipt_turn "
    "closing_turn",
    "keep_order",
)
FEED = _record("output_per_unit rate", "stock machine", "late")
WATCHER = _record("weight", "buyer")


class World(NamedTuple):
    """`stocks` and `buyers` go by the stock's number; `machines` and `lanes` have their own.

    `indexes` holds lists of numbers: the feeds that use a stock, and the members of joint groups.
    `exhausted` lists the series whose block of `draws` is used up.
    """

    clock: Any
    events: Any
    alarms: Any
    meters: Any
    series: Any
    draws: Any
    exhausted: Any
    orders: Any
    stocks: Any
    buyers: Any
    machines: Any
    lanes: Any
    feeds: Any
    watchers: Any
    indexes: Any


DTYPES = World(
    *(CLOCK, EVENT, ALARM, METER, SERIES, np.float64, np.int64, ORDER),
    *(STOCK, BUYER, MACHINE, LANE, FEED, WATCHER, np.int64),
)
