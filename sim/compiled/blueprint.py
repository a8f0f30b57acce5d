"""A network, flattened into the arrays that a run starts from."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from sim.compiled import layout
from sim.compiled.layout import (
    ALARMS,
    NONE,
    STOCK_ALARMS,
    Cycle,
    Kind,
    MachineState,
    Occasion,
    Rule,
    World,
)
from sim.compiled.rules import policy_row
from sim.compiled.series import SeriesList
from sim.mechanics.days import WorkingDays
from sim.mechanics.decay import ACCURACY, POINTS
from sim.mechanics.network import MachinePlan
from sim.mechanics.phases import LAST, Phase, priority
from sim.mechanics.runaway import loop_limit
from sim.mechanics.tally import LaneCount, StockCount, lane_slot, stock_slot
from sim.mechanics.workload import traffic
from sim.money.accounts import Chart
from sim.randomness.arrivals import arrival_gaps, arrival_times, arrival_values
from sim.randomness.open_days import open_flow_series
from sim.scenario.demand import PoissonDemand
from sim.scenario.distributions import Distribution
from sim.scenario.kinds import StockKind
from sim.scenario.prices import PriceBreaks

Row = dict[str, Any]


def _aligned(dtype: np.dtype[Any], count: int) -> Any:
    """Zeros that start on a cache line, so that a meter lies in one line and not two."""
    raw = np.zeros(count * dtype.itemsize + layout.CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % layout.CACHE_LINE
    return raw[start : start + count * dtype.itemsize].view(dtype)


def _array(dtype: np.dtype[Any], rows: list[Row]) -> Any:
    """A field that a row leaves out starts at 0. One that the layout lacks is a slip."""
    names = dtype.names or ()
    unknown = set().union(*rows).difference(names)
    if unknown:
        raise KeyError(f"the layout has no field {', '.join(sorted(unknown))}")
    array = _aligned(dtype, len(rows))
    array[:] = [tuple(row.get(name, 0) for name in names) for row in rows]
    return array


class Blueprint:
    """`world` is the state at time 0, but for the event queue, the orders and the draws."""

    def __init__(self, chart: Chart) -> None:
        self._network = network = chart.network
        self._traffic = traffic(network)
        self.series = SeriesList(network.end)
        self._indexes: list[int] = []
        self._watchers: list[Row] = []
        self._feeds: list[Row] = []
        self._uses: dict[int, list[int]] = defaultdict(list)
        self._breaks: list[Row] = []
        self._open_orders: list[Row] = []
        self._growth, self._shelves = chart.growth, 0
        self._calendars: dict[str | None, int] = {
            name: n for n, name in enumerate(network.calendars)
        }
        calendars = [self._calendar(each) for each in network.calendars.values()]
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
            series=_array(layout.SERIES, self.series.rows),
            draws=np.empty(0),
            exhausted=np.zeros(len(self.series.rows), np.int64),
            orders=np.empty(0, layout.ORDER),
            stocks=_array(layout.STOCK, stocks),
            buyers=_array(layout.BUYER, buyers),
            machines=_array(layout.MACHINE, machines),
            lanes=_array(layout.LANE, lanes),
            feeds=_array(layout.FEED, self._feeds),
            watchers=_array(layout.WATCHER, self._watchers),
            indexes=np.array(self._indexes, np.int64),
            batches=np.empty(0, layout.BATCH),
            calendars=_array(layout.CALENDAR, calendars),
            breaks=_array(layout.BREAK, self._breaks),
            open_orders=_array(layout.OPEN_ORDER, self._open_orders),
            scratch=np.zeros(POINTS),
        )

    def _calendar(self, days: WorkingDays) -> Row:
        first = self._append("day", self._indexes, days.table)["first_day"]
        return days.layout._asdict() | {"counts": first, "opens": first + days.layout.opens}

    def _days(self, name: str | None) -> int:
        return self._calendars.get(name, NONE)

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
            Kind.EXPIRE: priority(Phase.EXPIRY, number),
            Kind.JUDGE: priority(Phase.FLOW, LAST),
        }
        return _alarm_rows(turns, range(STOCK_ALARMS))

    def _stock(self, number: int) -> Row:
        network = self._network
        table, weights = network.stocks[number], network.watchers[number].items()
        watchers = ({"buyer": buyer, "weight": weight} for buyer, weight in weights)
        users = (network.machines[self._feeds[place]["machine"]] for place in self._uses[number])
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
            "limit": table.limit,
            "is_alone": self._is_alone(number),
            "expiry_turn": priority(Phase.EXPIRY, number),
            "cycle": Cycle[table.service_cycle.upper()],
            "lag": table.response_time if table.service_cycle == "review" else 0.0,
            "open_orders": NONE,
            "is_claimed": any(plan.production.inputs_due == "order" for plan in users),
            **self._decay(number),
            **self._shelf(number),
            **self._demand(number),
            **self._append("watcher", self._watchers, watchers),
            **self._append("use", self._indexes, self._uses[number]),
        }

    def _is_alone(self, number: int) -> bool:
        """Whether a customer who finds stock changes only its level and its own position."""
        network, table = self._network, self._network.stocks[number]
        if network.kinds.of(network.names[number]) is StockKind.DECAYING:
            law = network.ageing(number)
            is_still = law.is_pool and law.hazard_shape == 1 and not table.production
            is_still &= number not in network.inputs
        else:
            is_still = not (network.flowing[number] or table.cap or table.limit < math.inf)
        slots = (stock_slot(number, StockCount[each]) for each in ("ON_HAND", "SOLD", "WASTE"))
        growths = {self._growth[slot] for slot in slots if slot in self._growth}
        watched = network.watchers[number].keys() - {number}
        is_local = not (watched or (table.policy and table.policy.watches_echelon))
        is_plain = table.demand and not (table.demand.is_flow or table.demand.calendar)
        return bool(is_still and is_local and is_plain and len(growths) <= 1)

    def _decay(self, number: int) -> Row:
        decaying = self._network.kinds.of(self._network.names[number]) is StockKind.DECAYING
        return {"decaying": decaying, "accuracy": ACCURACY if decaying else 0.0}

    def _shelf(self, number: int) -> Row:
        network, name = self._network, self._network.names[number]
        if not network.kinds.has_batches(name):
            return {"shelf": NONE}
        law = network.ageing(number)
        row = asdict(law) | {"shelf": self._shelves}
        self._shelves += 1
        if law.is_whole:
            lots = self._traffic[number].lots
            for key in ("lives", "picks"):
                row[key] = self.series.chances(f"stock.{name}.deterioration.{key}", lots)
        return row

    def _demand(self, number: int) -> Row:
        name, table = self._network.names[number], self._network.stocks[number]
        demand = table.demand
        if demand is None:
            return {"times": NONE, "waiting_share": 1.0, "next_customer": math.inf, "luck": NONE}
        times, sizes = partial(arrival_times, name, demand), partial(arrival_values, name, demand)
        gaps, fixed, rate, calendar = False, None, demand.event_rate, demand.calendar
        if isinstance(demand, PoissonDemand):
            # Two short cuts for the commonest demand: the kernel adds up gaps faster than NumPy
            # does, and a fixed size needs no series.
            times, gaps = partial(arrival_gaps, name, demand), True
            fixed = None if isinstance(demand.size, Distribution) else demand.size
        elif calendar and demand.is_flow:
            days, calendar = self._network.scenario.calendar[calendar], None
            times, sizes = (partial(open_flow_series, name, demand, days, at) for at in (0, 1))
        luck = f"stock.{name}.demand.backorder_by"
        return {
            "times": self.series.varying(times, rate),
            "times_are_gaps": gaps,
            "last_arrival": demand.start,
            "demand_start": demand.start,
            "calendar": self._days(calendar),
            "sizes": self.series.varying(sizes, rate) if fixed is None else NONE,
            "customer_size": fixed or 0.0,
            "waiting_share": demand.waiting_share,
            "luck": self.series.chances(luck, rate / 10) if table.is_random else NONE,
            "patience": demand.patience or 0.0,
            "is_lenient": demand.at_once == "same-instant",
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
            "setup_times": self.series.amounts(f"{key}.setup_time", table.setup_time, runs),
            "processing_times": self.series.amounts(
                f"{key}.processing_time", table.processing_time, runs
            ),
            "processes": bool(table.processing_time),
            "claims_inputs": table.inputs_due == "order",
            "good_fractions": self.series.amounts(
                f"{key}.good_fraction", table.good_fraction, runs
            ),
            "switches": self.series.switches(f"{key}.breakdowns", table.breakdowns),
            **self._append("feed", self._feeds, feeds),
        }

    def _lane(self, number: int) -> Row:
        link = self._network.links[number]
        supply, lots = link.supply, self._traffic[link.destination].lots
        prices = supply.unit_cost if isinstance(supply.unit_cost, PriceBreaks) else None
        bands = zip(prices.breaks, prices.prices, strict=True) if prices else ()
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
            "lead_times": self.series.amounts(f"{link.key}.lead_time", supply.lead_time, lots),
            "good_fractions": self.series.amounts(
                f"{link.key}.good_fraction", supply.good_fraction, lots
            ),
            "switches": self.series.switches(f"{link.key}.disruptions", supply.disruptions),
            "order_delay": supply.order_delay,
            "calendar": self._days(supply.calendar),
            "dispatch_calendar": self._days(supply.dispatch_calendar or supply.calendar),
            "skips": supply.when_closed == "skip",
            "carries_ages": self._network.carries_ages(link),
            "incremental": bool(prices and prices.kind == "incremental"),
            **self._append("break", self._breaks, ({"size": s, "price": p} for s, p in bands)),
            **self._append("open", self._open_orders, map(dict, supply.on_the_way)),
        }

    def _buyers(self) -> list[Row]:
        rows: list[Row] = []
        groups: dict[str, list[int]] = defaultdict(list)
        lanes = 0
        for number, table in enumerate(self._network.stocks):
            row = (
                policy_row(table.policy)
                if table.policy
                else {"rule": Rule.NONE, "trigger": -math.inf}
            )
            row |= {"first_lane": lanes, "last_lane": lanes + len(table.lanes)}
            lanes += len(table.lanes)
            row |= {"calendar": self._days(table.policy.calendar if table.policy else None)}
            row |= self._decay(number)
            routed = table.sourcing == "first-available"
            rows.append(row | {"turn": self._review_turn(number), "routed": routed})
            if table.policy and table.policy.joint_group:
                groups[table.policy.joint_group].append(number)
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
