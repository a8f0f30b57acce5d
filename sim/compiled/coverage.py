"""What the compiled engine runs, key by key. It declines all else. Nothing here imports Numba.

A new key, word or kind therefore stays on SimPy until it is listed here, and a test fails until it
is in one of the two lists.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from sim.expressions.laws import Law
from sim.scenario import (
    calendars,
    demand,
    deterioration,
    distributions,
    money,
    policies,
    prices,
    stock,
    supply,
)
from sim.scenario.kinds import StockKinds
from sim.scenario.scenario import Scenario
from sim.scenario.table import ScenarioTable

ANY_TEXT = "*"

_DEMAND = (
    "start shortage=backorder,lost,mixed backorder_fraction backorder_cost shortage_cost "
    "lost_sale_cost price backorder_by=quantity,customer patience at_once=on-hand,same-instant "
    "calendar=*"
)
_POLICY = "start total_limit lots delay spacing minimum multiple maximum calendar=*"
_DECAY = "issue=oldest,newest disposal_cost units=fluid,whole age_from=arrival,source"
_REVIEWED = f"{_POLICY} review_period position=local,echelon"

# A bare key takes numbers, flags and tables. After "=" come the words that it takes too.
RUNS: Mapping[type[ScenarioTable], str] = {
    Scenario: "format name=* time money stock cash calendar",
    calendars.Calendar: "open holidays repeat day",
    money.Time: "unit=* horizon=infinite,long-run warmup auto_warmup goes_on stagger tolerance",
    money.Money: "discount_rate anchor inflation payment_delay",
    money.Payment: "amount rate at party=*",
    stock.Stock: (
        "initial holding_cost party=* anchor allocation=fcfs,priority,proportional "
        "partial_shipments sourcing=split,first-available demand supply production policy cap "
        "deterioration carrying_rate charge capacity service_cycle=delivery,order,review"
    ),
    money.Charge: (
        "per_order per_setup per_shipment per_unit_received per_unit_made per_unit_sold "
        "per_unit_wasted per_unit_held per_unit_waiting"
    ),
    stock.Cap: "level penalty paid_by=*",
    demand.ConstantDemand: f"kind=constant {_DEMAND} rate",
    demand.FlowDemand: f"kind=flow {_DEMAND} rate",
    demand.PoissonDemand: f"kind=poisson {_DEMAND} rate size",
    demand.PeriodicDemand: (
        f"kind=periodic {_DEMAND} period spread size chance season trend autocorrelation "
        "correlation season_scales=size,mean"
    ),
    demand.HistoryDemand: (
        f"kind=history {_DEMAND} period spread values resample=replay,bootstrap block"
    ),
    supply.Supply: (
        "source=* lead_time keep_order order_cost unit_cost transfer_price transport_cost "
        "transport_unit_cost transit_holding_cost pay_on=order,dispatch,receipt payment_delay "
        "paid_by=* share priority good_fraction disruptions on_the_way order_delay calendar=* "
        "dispatch_calendar=* when_closed=wait,skip"
    ),
    supply.OpenOrder: "at quantity",
    prices.PriceBreaks: "breaks prices kind=all-units,incremental",
    supply.Production: (
        "rate setup_cost setup_time unit_cost inputs ship=during,after good_fraction breakdowns "
        "processing_time inputs_due=start,order"
    ),
    deterioration.ExponentialDecay: f"kind=exponential {_DECAY} rate",
    deterioration.WeibullDecay: f"kind=weibull {_DECAY} scale shape clock=age,since-shipment",
    deterioration.HazardDecay: f"kind=hazard {_DECAY} rate",
    deterioration.ShelfLife: f"kind=shelf-life {_DECAY} life",
    supply.Input: "source=* yield_",
    supply.Outages: "uptime downtime",
    policies.ReorderQuantity: f"kind=rQ {_REVIEWED} reorder_point quantity",
    policies.MinMax: f"kind=sS {_REVIEWED} reorder_point order_up_to",
    policies.Joint: f"kind=joint {_REVIEWED} reorder_point order_up_to group=*",
    policies.BaseStock: f"kind=base-stock {_REVIEWED} order_up_to",
    policies.FixedCycle: f"kind=cycle {_POLICY} period quantity",
    distributions.Poisson: "dist=poisson mean",
    distributions.Exponential: "dist=exponential mean",
    distributions.Normal: "dist=normal mean sd",
    distributions.Gamma: "dist=gamma mean sd",
    distributions.Lognormal: "dist=lognormal mean sd",
    distributions.Beta: "dist=beta mean sd",
    distributions.Uniform: "dist=uniform low high",
    distributions.Triangular: "dist=triangular low high mode",
    distributions.Discrete: "dist=discrete values weights",
}

_SEVERAL_WAYS = "a stock that comes in several ways"

# A whole table, a key of one or a word of a key, with what to call it in a message.
DECLINES: Mapping[tuple[Any, ...], str] = {
    (Scenario, "processes"): "a SimPy process of your own",
    (policies.CustomPolicy,): "a Python policy of your own",
    **dict.fromkeys(
        [(Scenario, "machine"), (supply.Production, "machine"), (supply.SharedMachine,)],
        "a shared machine",
    ),
    **dict.fromkeys(
        [(Scenario, "joint"), (supply.Supply, "joint"), (money.JointOrder,)], "a joint order cost"
    ),
    (stock.Stock, "overflow_to"): "a second store",
    (demand.Demand, "factor"): "a factor on demand",
    **dict.fromkeys([(demand.Demand, "returns"), (demand.Returns,)], "a flow of returns"),
    **dict.fromkeys([(supply.Supply, "credit"), (prices.Credit,)], "a credit period"),
    **dict.fromkeys([(supply.Supply, "screening"), (supply.Screening,)], "screening"),
    (supply.Production, "rejects_to"): "a flow of rejects",
    (supply.Production, "rework"): "rework",
    **dict.fromkeys([(supply.Production, "share"), (supply.Production, "quantity")], _SEVERAL_WAYS),
    (policies.Schedule,): "a schedule",
    (policies.Policy, "growth"): "a growing lot",
    (policies.ReorderQuantity, "quantities"): "a list of quantities",
    **dict.fromkeys(
        [(policies.Timetable, "safety_stock"), (policies.FixedCycle, "cover")], "a cover"
    ),
}

_NUMBERS = (float, int, type(None))


def uncovered(scenario: Scenario, trace: bool = False) -> str | None:
    """A feature that only the SimPy engine has, as "key: what it is"."""
    if trace:
        return "trace: a full trace"
    return next(_declined("", scenario), None) or next(_declined_together(scenario), None)


def declined_as(kind: type, *path: str) -> str | None:
    """What a table, or a key or a word of it, is called if it is declined."""
    return next((DECLINES[base, *path] for base in kind.__mro__ if (base, *path) in DECLINES), None)


def _declined_together(scenario: Scenario) -> Iterator[str]:
    """Keys that it runs alone, but not with each other."""
    for name, table in scenario.stock.items():
        if table.production and table.ways[1:]:
            yield f"stock.{name}.production: {_SEVERAL_WAYS}"
        if table.carrying_rate and table.fixed_price is None:
            yield f"stock.{name}.carrying_rate: a carrying charge on units of different prices"
        if table.charge and isinstance(scenario.money.inflation, dict):
            yield f"stock.{name}.charge: a charge of your own with inflation by category"
    if any(table.decays for table in scenario.stock.values()):
        for cause, _ in StockKinds(scenario.stock).groups:
            yield f"{cause}: this key together with decay"


@cache
def keys_run(kind: type) -> Mapping[str, frozenset[str]] | None:
    """The keys of a table that the kernel runs, each with its words; None if it runs none."""
    listed = next((RUNS[base] for base in kind.__mro__ if base in RUNS), None)
    if listed is None:
        return None
    entries = (entry.partition("=") for entry in listed.split())
    return {key: frozenset(filter(None, words.split(","))) for key, _, words in entries}


@cache
def _default(kind: type[ScenarioTable], key: str) -> Any:
    return kind.model_fields[key].get_default(call_default_factory=True)


def _declined(key: str, table: ScenarioTable) -> Iterator[str]:
    kind = type(table)
    run = keys_run(kind)
    if run is None:
        yield f"{key}: {declined_as(kind) or 'this kind'}"
        return
    for name, value in vars(table).items():
        if name in run and isinstance(value, _NUMBERS):
            continue
        inner = f"{key}.{name}" if key else name
        if name in run:
            yield from _declined_in(inner, value, run[name], (kind, name))
        elif value != _default(kind, name):
            yield f"{inner}: {declined_as(kind, name) or 'this key'}"


def _declined_in(
    key: str, value: Any, words: frozenset[str], field: tuple[type, str]
) -> Iterator[str]:
    if isinstance(value, str):
        if value not in words and ANY_TEXT not in words:
            yield f"{key}: {declined_as(*field, value) or repr(value)}"
    elif isinstance(value, dict | tuple):
        for place, each in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(each, _NUMBERS):
                yield from _declined_in(f"{key}.{place}", each, words, field)
    elif isinstance(value, ScenarioTable):
        yield from _declined(key, value)
    elif isinstance(value, Law):
        yield f"{key}: a law that varies with {' and '.join(sorted(value.variables))}"
    else:
        yield f"{key}: this type of value"
