"""The state of a run as arrays of records. Fields have the reference engine's names."""

import itertools
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from sim.mechanics.tally import StockCount

NONE = -1
"""In place of an index."""

CACHE_LINE = 64
STOCK_COUNTS = len(StockCount)


class Kind(IntEnum):
    """What an event does. Those before `CUSTOMER` are alarms: first a stock's, then a machine's."""

    UPDATE_FLOWS = 0
    CROSS = auto()
    REVIEW = auto()
    DISPATCH = auto()
    EXPIRE = auto()
    JUDGE = auto()
    WORK = auto()
    END_RUN = auto()
    CUSTOMER = auto()
    TIMED_REVIEW = auto()
    RELEASE_LOT = auto()
    RELEASE_RUN = auto()
    ANNOUNCE = auto()
    REQUEST = auto()
    DELIVER = auto()
    RUN_OUT = auto()
    FALL_DUE = auto()
    END_PERIOD = auto()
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
    BATCHES_FULL = auto()
    LOOPING = auto()
    UNDEFINED_TIME = auto()


class Rule(IntEnum):
    """How a buyer sizes an order. `LOTS` is (r, Q), and `TOP_UP` is (s, S) or base stock."""

    NONE = 0
    CYCLE = auto()
    LOTS = auto()
    TOP_UP = auto()
    JOINT = auto()


class MachineState(IntEnum):
    """A run with a rate is `RUNNING`. One with a processing time first gathers its inputs."""

    IDLE = 0
    SETTING_UP = auto()
    RUNNING = auto()
    GATHERING = auto()
    PROCESSING = auto()


class Cycle(IntEnum):
    """What ends a cycle of the cycle service level."""

    DELIVERY = 0
    ORDER = auto()
    REVIEW = auto()


class Occasion(IntEnum):
    """When a lot is billed."""

    ORDER = 0
    DISPATCH = auto()
    RECEIPT = auto()


def _record(*groups: str, lined_up: bool = False) -> np.dtype[Any]:
    """Groups of names: floats, integers and flags, and round again.

    Records that are `lined_up` each start on a cache line, so that fewer lines hold them.
    """
    fields = [
        (name, code)
        for names, code in zip(groups, itertools.cycle(("f8", "i8", "?")))
        for name in names.split()
    ]
    packed = np.dtype(fields, align=True)
    spare = -packed.itemsize % CACHE_LINE // 8 if lined_up else 0
    return np.dtype(fields + [(f"spare_{each}", "f8") for each in range(spare)], align=True)


# `halt` is the `Status` of a run that cannot go on, and `culprit` the turn of an undefined time.
CLOCK = _record(
    "now instant_end end origin",
    "events sequence repeats loop_limit exhausted spare_order orders_used first_machine_alarm "
    "halt culprit room batch_room stocks lanes meters",
    "opened vacant",
)
EVENT = np.dtype(
    [("time", "f8"), ("order", "i8"), ("value", "f8"), ("kind", "i4"), ("index", "i4")]
)
ALARM = _record("due", "turn")
METER = _record("total present level slope since growth baseline", "", "discounting priced")
SERIES = _record("constant", "next stop")
# An order, or a shipment that left at `due`.
ORDER = _record("priority quantity due price born", "sequence lane left right")
BATCH = _record("amount born due units")
CALENDAR = _record("day", "head length open_in_head open_in_length counts opens")
# A first_ and a last_ field bound a stock's entries in another array, as in range(first, last).
# What every customer touches comes first, to fit in few cache lines.
STOCK = _record(
    "net scale cap limit last_arrival customer_size arrivals demanded",
    "first_watcher last_watcher times sizes demand_turn calendar",
    "flowing decaying is_alone demand_is_flow times_are_gaps ran_short proportional partial",
    "speed accuracy since held slope held_slope waiting_share demand_rate accepted_rate inflow "
    "last_offer cycle_start promised owed short_since longest_backlog demand_start next_customer",
    "orders machine first_use last_use luck",
    "",
    # Its batches, and how they age.
    "stored hazard_scale hazard_shape life",
    "shelf first_batch last_batch lives picks",
    "is_whole is_pool newest_first follows_shipments",
    # Its customers' patience.
    "patience recent recent_since joining overdue",
    "pending expiry_turn",
    "",
    # Its service.
    "unjudged claimed lag",
    "cycle open_orders",
    "is_lenient is_claimed",
    lined_up=True,
)
BUYER = _record(
    "value drain trigger scale since speed accuracy reorder_point target allowance start interval "
    "delay spacing minimum multiple maximum",
    "rule lots reviews turn first_lane last_lane first_member last_member calendar",
    "decaying routed is_echelon",
    lined_up=True,
)
MACHINE = _record(
    "top_rate run_size remaining rate since ready_at good due left",
    "product state queue first_feed last_feed setup_times processing_times good_fractions switches "
    "turn",
    "ships_after linked broken instantaneous processes claims_inputs",
)
LANE = _record(
    "share priority in_transit departure arrival reopening order_delay",
    "source destination meters pay_on under_way lead_times good_fractions switches receipt_turn "
    "closing_turn calendar dispatch_calendar first_break last_break first_open last_open",
    "keep_order carries_ages skips incremental",
)
BREAK = _record("size price")
OPEN_ORDER = _record("at quantity")
FEED = _record("output_per_unit rate", "stock machine", "late")
WATCHER = _record("weight", "buyer")


class World(NamedTuple):
    """`stocks` and `buyers` go by the stock's number; `machines` and `lanes` have their own.

    `indexes` holds lists of numbers: the feeds that use a stock, the members of joint groups, and
    the tables of calendars. A stock's `batches` lie on its `shelf`, a stretch of `batch_room`.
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
    batches: Any
    calendars: Any
    breaks: Any
    open_orders: Any
    scratch: Any


DTYPES = World(
    clock=CLOCK,
    events=EVENT,
    alarms=ALARM,
    meters=METER,
    series=SERIES,
    draws=np.float64,
    exhausted=np.int64,
    orders=ORDER,
    stocks=STOCK,
    buyers=BUYER,
    machines=MACHINE,
    lanes=LANE,
    feeds=FEED,
    watchers=WATCHER,
    indexes=np.int64,
    batches=BATCH,
    calendars=CALENDAR,
    breaks=BREAK,
    open_orders=OPEN_ORDER,
    scratch=np.float64,
)
