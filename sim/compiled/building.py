"""A network, flattened into the arrays that a run starts from."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, assert_never

import numpy as np

from sim.compiled import layout
from sim.compiled.layout import (
    ALARMS,
    NONE,
    STOCK_ALARMS,
    Kind,
    MachineState,
    Occasion,
    Rule,
    World,
)
from sim.mechanics.network import MachinePlan
from sim.mechanics.phases import Phase, priority
from sim.mechanics.runaway import loop_limit
from sim.mechanics.tally import LaneCount, lane_slot
from sim.mechanics.workload import traffic
from sim.money.accounts import Chart
from sim.randomness.arrivals import arrival_gaps, arrival_times, arrival_values
from sim.randomness.streams import Series, Streams
from sim.scenario.demand import PoissonDemand
from sim.scenario.distributions import Distribution
from sim.scenario.policies import (
    AnyPolicy,
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
    Schedule,
)
from sim.scenario.supply import Outages

Row = dict[str, Any]

_CACHE_LINE = 64


class Source(NamedTuple):
    """A series that is not constant: its number, how to open it, and its likely length."""

    number: int
    open: Callable[[Streams], Series]
    expected: float


def _aligned(dtype: np.dtype[Any], count: int) -> Any:
    """Zeros that start on a cache line, so that a meter lies in one line and not two."""
    raw = np.zeros(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + count * dtype.itemsize].view(dtype)


def _array(dtype: np.dtype[Any], rows: list[Row]) -> Any:
    """A field that a row leaves out starts at 0. One that the layout lacks is a slip."""
    names = dtype.names or ()
    if unknown := set().union(*rows).difference(names):
        raise KeyError(f"the layout has no field {', '.join(sorted(unknown))}")
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], dtype=dtype)


class Blueprint:
    """`world` is the state at time 0, but for the event queue, the orders and the draws."""

    def __init__(self, chart: Chart) -> None:
        self._network = network = chart.network
        self._traffic = traffic(network)
        self.sources: list[Source] = []
        self._series: list[Row] = []
        self._indexes: list[int] = []
        self._watchers: list[Row] = []
        self._feeds: list[Row] = []
        self._uses: dict[int, list[int]] = defaultdict(list)
        numbers = range(len(network.names))
        self._made_by = {plan.product: at for at, plan in enumerate(network.machines)}
        machines = [self._machine(at, plan) for at, plan in enumerate(network.machines)]
        alarms = [row for number in numbers for row in self._stock_alarms(number)]
        stocks = [self._stock(number) for number in numbers]
        lanes = [self._lane(number) for number in range(len(network.links))]
        buyers = self._buyers()
        meters = _aligned(layout.METER, lane_slot(len(stocks), len(lanes), LaneCount.ORDERS))
        meters["growth"][list(chart.growth)] = list(chart.growth.values())
        meters["priced"][list(chart.growth)] = True
        clock = {
            "end": network.end,
            "origin": network.scenario.time.warmup,
            "loop_limit": loop_limit(len(stocks)),
            "spare_order": NONE,
            "first_machine_alarm": len(alarms),
            "stocks": len(stocks),
            "lanes": len(lanes),
            "meters": len(meters),
        }
        alarms += [row for plan in network.machines for row in _machine_alarms(plan)]
        self.world = World(
            clock=_array(layout.CLOCK, [clock]),
            events=np.empty(0, layout.EVENT),
            alarms=_array(layout.ALARM, alarms),
            meters=meters,
            series=_array(layout.SERIES, self._series),
            draws=np.empty(0),
            exhausted=np.zeros(len(self._series), np.int64),
            orders=np.empty(0, layout.ORDER),
            stocks=_array(layout.STOCK, stocks),
            buyers=_array(layout.BUYER, buyers),
            machines=_array(layout.MACHINE, machines),
            lanes=_array(layout.LANE, lanes),
            feeds=_array(layout.FEED, self._feeds),
            watchers=_array(layout.WATCHER, self._watchers),
            indexes=np.array(self._indexes, np.int64),
        )

    def _constant(self, value: float) -> int:
        self._series.append({"constant": value})
        return len(self._series) - 1

    def _varying(self, opener: Callable[[Streams], Series], rate: float) -> int:
        self.sources.append(Source(len(self._series), opener, rate * self._network.end))
        return self._constant(math.nan)

    def _amounts(self, name: str, amount: float | Distribution, rate: float) -> int:
        if not isinstance(amount, Distribution):
            return self._constant(amount)
        return self._varying(lambda streams: streams.amounts(name, amount), rate)

    def _switches(self, name: str, outages: Outages | None) -> int:
        if outages is None:
            return self._constant(math.inf)
        return self._varying(lambda streams: streams.switches(name, outages), outages.switch_rate)

    @staticmethod
    def _append(name: str, rows: list[Any], more: Iterable[Any]) -> Row:
        first = len(rows)
        rows.extend(more)
        return {f"first_{name}": first, f"last_{name}": len(rows)}

    def _review_turn(self, number: int) -> int:
        return priority(Phase.REVIEW, self._network.review_ranks[number])

    def _stock_alarms(self, number: int) -> list[Row]:
        turns = {
            Kind.UPDATE_FLOWS: priority(Phase.FLOW, number),
            Kind.CROSS: self._review_turn(number),
            Kind.REVIEW: self._review_turn(number),
            Kind.DISPATCH: priority(Phase.DISPATCH, 2 * number + 1),
        }
        return _alarm_rows(turns, range(STOCK_ALARMS))

    def _stock(self, number: int) -> Row:
        network = self._network
        table, weights = network.stocks[number], network.watchers[number].items()
        watchers = ({"buyer": buyer, "weight": weight} for buyer, weight in weights)
        return {
            "net": table.initial,
            "scale": abs(table.initial),
            "ran_short": table.initial < 0,
            "cap": table.cap.level if table.cap else math.inf,
            "last_offer": math.inf,
            "short_since": math.inf,
            "flowing": network.flowing[number],
            "proportional": table.allocation == "proportional",
            "partial": table.partial_shipments,
            "orders": NONE,
            "machine": self._made_by.get(number, NONE),
            **self._demand(number),
            **self._append("watcher", self._watchers, watchers),
            **self._append("use", self._indexes, self._uses[number]),
        }

    def _demand(self, number: int) -> Row:
        name, demand = self._network.names[number], self._network.stocks[number].demand
        if demand is None:
            return {"times": NONE, "waiting_share": 1.0}
        times, gaps, fixed = partial(arrival_times, name, demand), False, None
        if isinstance(demand, PoissonDemand):
            # Two short cuts for the commonest demand: the kernel adds up gaps faster than NumPy
            # does, and a fixed size needs no series.
            times, gaps = partial(arrival_gaps, name, demand), True
            fixed = None if isinstance(demand.size, Distribution) else demand.size
        rate = demand.event_rate
        sizes = partial(arrival_values, name, demand)
        return {
            "times": self._varying(times, rate),
            "times_are_gaps": gaps,
            "last_arrival": demand.start,
            "sizes": self._varying(sizes, rate) if fixed is None else NONE,
            "customer_size": fixed or 0.0,
            "waiting_share": demand.waiting_share,
            "demand_is_flow": demand.is_flow,
            "demand_turn": priority(Phase.DEMAND, number),
        }

    def _machine(self, number: int, plan: MachinePlan) -> Row:
        network, table, key = self._network, plan.production, plan.key
        feeds = []
        for place, entry in enumerate(table.inputs, len(self._feeds)):
            stock = network.number[entry.source]
            self._uses[stock].append(place)
            feeds.append({"stock": stock, "machine": number, "output_per_unit": entry.yield_})
        runs = self._traffic[plan.product].lots
        return {
            "product": plan.product,
            "state": MachineState.IDLE,
            "top_rate": table.rate,
            "good": 1.0,
            "queue": NONE,
            "ships_after": table.ship == "after",
            "linked": bool(feeds) or plan.product in network.inputs,
            "turn": priority(Phase.EXPIRY, plan.product),
            "setup_times": self._amounts(f"{key}.setup_time", table.setup_time, runs),
            "good_fractions": self._amounts(f"{key}.good_fraction", table.good_fraction, runs),
            "switches": self._switches(f"{key}.breakdowns", table.breakdowns),
            **self._append("feed", self._feeds, feeds),
        }

    def _lane(self, number: int) -> Row:
        link = self._network.links[number]
        supply, lots = link.supply, self._traffic[link.destination].lots
        return {
            "source": NONE if link.source is None else link.source,
            "destination": link.destination,
            "share": link.share,
            "priority": link.priority,
            "departure": -1.0,
            "arrival": -1.0,
            "keep_order": supply.keep_order,
            "pay_on": Occasion[supply.pay_on.upper()],
            "meters": lane_slot(len(self._network.names), number, LaneCount.ORDERS),
            "receipt_turn": priority(Phase.RECEIPT, link.destination),
            "closing_turn": priority(Phase.EXPIRY, link.destination),
            "lead_times": self._amounts(f"{link.key}.lead_time", supply.lead_time, lots),
            "good_fractions": self._amounts(
                f"{link.key}.good_fraction", supply.good_fraction, lots
            ),
            "switches": self._switches(f"{link.key}.disruptions", supply.disruptions),
        }

    def _buyers(self) -> list[Row]:
        rows: list[Row] = []
        groups: dict[str, list[int]] = defaultdict(list)
        lanes = 0
        for number, table in enumerate(self._network.stocks):
            row = _policy_row(table.policy) if table.policy else {"rule": Rule.NONE}
            row |= {"first_lane": lanes, "last_lane": (lanes := lanes + len(table.lanes))}
            routed = table.sourcing == "first-available"
            rows.append(row | {"turn": self._review_turn(number), "routed": routed})
            if table.policy and (group := table.policy.joint_group):
                groups[group].append(number)
        for members in groups.values():
            bounds = self._append("member", self._indexes, members)
            for number in members:
                rows[number] |= bounds
        return rows


def _alarm_rows(turns: Mapping[Kind, int], kinds: range) -> list[Row]:
    return [{"due": math.inf, "turn": turns[Kind(kind)]} for kind in kinds]


def _machine_alarms(plan: MachinePlan) -> list[Row]:
    turns = {
        Kind.WORK: priority(Phase.DISPATCH, 2 * plan.product),
        Kind.END_RUN: priority(Phase.RECEIPT, plan.product),
    }
    return _alarm_rows(turns, range(STOCK_ALARMS, ALARMS))


def _rule_of(policy: AnyPolicy) -> Rule:
    match policy:
        case FixedCycle():
            return Rule.CYCLE
        case ReorderQuantity():
            return Rule.LOTS
        case MinMax() | BaseStock():
            return Rule.TOP_UP
        case Joint():
            return Rule.JOINT
        case CustomPolicy() | Schedule():
            raise AssertionError("`coverage` declines this policy")
        case _:
            assert_never(policy)


def _policy_row(policy: AnyPolicy) -> Row:
    return {
        "rule": _rule_of(policy),
        "trigger": -math.inf,
        "reorder_point": math.inf if policy.trigger is None else policy.trigger,
        "allowance": math.inf if policy.total_limit is None else policy.total_limit,
        "interval": policy.interval or 0.0,
        **{
            key: getattr(policy, key)
            for key in ("target", "scale", "start", "lots", "delay", "spacing")
        },
    }
