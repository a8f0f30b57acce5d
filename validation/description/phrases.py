"""What each key of a scenario means, in the words of a paper's list of assumptions.

In a phrase, `{}` is the key's value, `{name}` is another key of its table, and `{per}` is the unit
of time. A text is said unless the key has its default. A dictionary has a text for each value, so
it can speak of a default too; `...` stands for the other values. A function takes the table and
returns a text.
"""

from collections.abc import Callable, Mapping
from typing import Any

from sim.scenario import demand, deterioration, distributions, money, policies, prices, supply
from sim.scenario.calendars import Calendar
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Cap, Stock

Phrase = str | Mapping[Any, str] | Callable[[Any], str]

INSIDE, SILENT = "<inside>", ""
"""For a key whose tables speak for themselves, and for one that changes nothing in a system."""

SUBJECTS = (
    *("Demand", "Shortages", "Decay", "Supply", "Production", "Credit", "Policy", "Stock"),
    *("Prices", "Calendars", "Money", "Horizon"),
)


def _source(stock: Stock) -> str:
    if stock.supply:
        return INSIDE
    is_bought = stock.policy and not stock.production
    return "Orders come from outside, free and at once." if is_bought else SILENT


def _runs(stock: Stock) -> str:
    """A paper's machine often runs until the stock reaches a level, which ours does not."""
    if not (stock.policy and any(way.is_gradual for way in stock.productions)):
        return SILENT
    if hasattr(stock.policy, "order_up_to"):
        return (
            "A run's size is fixed when it is ordered. The machine makes that lot and stops: it "
            "does not go on until the stock reaches the order-up-to level."
        )
    return "A run's size is fixed when it is ordered."


def _speed(way: supply.Production) -> str:
    if way.is_gradual:
        return "A machine makes {} per {per} while it runs."
    return SILENT if way.processing_time else "A machine makes each lot in no time."


def _horizon(time: money.Time) -> str:
    return {
        "long-run": "The system is measured in the long run, once it has settled.",
        "infinite": "The horizon is infinite.",
    }.get(str(time.horizon), "The horizon ends at time {}.")


def _covers(policy: policies.FixedCycle | policies.Schedule) -> str:
    if policy.cover is None:
        return SILENT
    until = "until the next delivery, or else the horizon"
    lasts = until if policy.cover == "next" else "for {} after its delivery"
    return f"Each order is sized to clear any backlog and then last {lasts}."


_AT_THE_POINT = "When the inventory position is at or below {reorder_point},"
_BY_PERIOD = {
    False: "It all comes at the start of the period.",
    True: "It flows evenly over the period.",
}

PHRASES: list[tuple[type, str, dict[str, Phrase]]] = [
    (Stock, "Demand", {"demand": {None: "It has no customers.", ...: INSIDE}}),
    (Stock, "Decay", {"deterioration": {None: "Nothing decays.", ...: INSIDE}}),
    (Stock, "Production", {"production": INSIDE}),
    (
        Stock,
        "Supply",
        {
            "supply": _source,
            "sourcing": "An order goes to the first way of supply that has enough stock.",
        },
    ),
    (Stock, "Policy", {"policy": {None: "It never orders.", ...: INSIDE}, "production": _runs}),
    (
        Stock,
        "Stock",
        {
            "initial": {0: "It starts empty.", ...: "It starts at a level of {}, free of charge."},
            "capacity": lambda stock: {
                (True, True): "It holds at most {}.",
                (True, False): "It holds at most {}, and the rest waits at the door.",
            }.get((stock.capacity is not None, bool(stock.overflow_to)), SILENT),
            "overflow_to": "The rest goes to {}, which is emptied first.",
            "allocation": {
                "priority": "When it is short, it fills orders by their lanes' priority.",
                "proportional": "When it is short, it fills the same share of each order.",
            },
            "partial_shipments": "It ships only whole orders.",
            "service_cycle": "For its service level, a cycle ends with each {}.",
        },
    ),
    (
        Stock,
        "Prices",
        {
            "holding_cost": "Holding costs {} per unit per {per}.",
            "carrying_rate": "Holding is charged at {} of a unit's cost per {per}.",
            "cap": INSIDE,
            "charge": INSIDE,
            "party": "Its cash belongs to {}.",
            "anchor": "Its cash is valued at time {}.",
        },
    ),
    (demand.ConstantDemand, "Demand", {"kind": "It is a steady flow of {rate} per {per}."}),
    (demand.FlowDemand, "Demand", {"kind": "It is a flow of {rate} per {per}."}),
    (
        demand.PoissonDemand,
        "Demand",
        {"kind": "Customers come as a Poisson process, {rate} per {per}, and each wants {size}."},
    ),
    (
        demand.PeriodicDemand,
        "Demand",
        {
            "kind": "In each period of {period} it is {size}.",
            "spread": _BY_PERIOD,
            "chance": "A period has any demand with the chance {}.",
            "season": "Each period in turn multiplies it by {}.",
            "trend": "It grows by {} of its first size per {per}.",
            "season_scales": "Season and trend multiply its mean, so that it stays Poisson.",
            "autocorrelation": "The normal scores of successive periods have the correlation {}.",
            "correlation": "Its normal scores have the correlation {} with other stocks'.",
        },
    ),
    (
        demand.HistoryDemand,
        "Demand",
        {
            "kind": "It is a history, with an amount for each period of {period}: {values}.",
            "spread": _BY_PERIOD,
            "resample": {
                "replay": "The history is replayed in order.",
                "bootstrap": "Blocks of the history are drawn at random.",
            },
            "block": "A block has {} periods.",
        },
    ),
    (
        demand.Demand,
        "Demand",
        {
            "factor": "It is multiplied by {}.",
            "start": "It begins at time {}.",
            "calendar": "It stops on the closed days of {}, and only open time counts.",
            "returns": INSIDE,
        },
    ),
    (
        demand.Returns,
        "Demand",
        {"share": "A share of {} of sales comes back to {to}.", "delay": "That takes {}."},
    ),
    (
        demand.Demand,
        "Shortages",
        {
            "shortage": {
                "backorder": "Unmet demand waits.",
                "lost": "Unmet demand is lost.",
                "mixed": "A share of {backorder_fraction} of unmet demand waits; the rest is lost.",
            },
            "backorder_by": "That share is the chance that a customer waits for all of it.",
            "patience": "A customer who has waited for {} is lost.",
            "at_once": "A customer whose units come in the same instant is not short.",
            "backorder_cost": "Waiting costs {} per unit per {per}.",
            "shortage_cost": "Each unit that is not served at once costs {}.",
            "lost_sale_cost": "Each lost unit costs {}.",
        },
    ),
    (demand.Demand, "Prices", {"price": "A unit sells for {}, as the customer receives it."}),
    (
        deterioration.ExponentialDecay,
        "Decay",
        {"kind": "Stock on hand decays at the rate {rate} per {per}."},
    ),
    (
        deterioration.WeibullDecay,
        "Decay",
        {
            "kind": "Stock decays at the Weibull hazard with scale {scale} and shape {shape}.",
            "clock": {
                "age": "The hazard goes by each unit's own age.",
                "since-shipment": "The hazard goes by the time since the stock last shipped.",
            },
        },
    ),
    (deterioration.HazardDecay, "Decay", {"kind": "Stock decays at the hazard {rate}."}),
    (deterioration.ShelfLife, "Decay", {"kind": "A unit expires at the age of {life}."}),
    (
        deterioration.Deterioration,
        "Decay",
        {
            "units": "Each whole unit has its own life.",
            "issue": lambda decay: (
                "The {} units leave first." if decay.goes_by_age or decay.issue != "oldest" else ""
            ),
            "age_from": "A unit keeps the age that it had at its source, and ages in transit.",
            "disposal_cost": "Each wasted unit costs {}.",
        },
    ),
    (
        supply.Supply,
        "Supply",
        {
            "lead_time": {
                0: "Orders come from {source}, with no lead time.",
                ...: "Orders come from {source}, with a lead time of {}.",
            },
            "order_delay": "The source sees an order only after {}.",
            "share": "Its weight in a split order is {}.",
            "priority": "Its priority at the source is {}.",
            "keep_order": "No shipment overtakes another.",
            "on_the_way": "On the way at the start: {}.",
            "calendar": "Shipments leave on the open days of {}, and only open time counts.",
            "dispatch_calendar": "Shipments leave only on the open days of {}.",
            "disruptions": "The lane {}; shipments wait for it to reopen.",
            "when_closed": "While it is closed, new orders try the next lane.",
            "good_fraction": "The usable share of a delivery is {}, and all of it is paid for.",
            "screening": INSIDE,
        },
    ),
    (
        supply.Screening,
        "Supply",
        {
            "rate": {
                float("inf"): "Screening takes no time.",
                ...: "Deliveries are screened at {} per {per}. Good units can be used at once, "
                "and bad ones stay on hand until their lot is screened.",
            },
            "unit_cost": "Screening costs {} per unit.",
            "salvage_price": "A bad unit is sold for {}.",
        },
    ),
    (
        supply.Supply,
        "Prices",
        {
            "order_cost": "The order cost is {} per lot.",
            "joint": "It shares the order cost {}.",
            "unit_cost": "A unit is bought for {}.",
            "transfer_price": "The source's party is paid {} per unit.",
            "pay_on": "Units are billed on {}, and not when they are ordered.",
            "transport_cost": "Each shipment costs {}.",
            "transport_unit_cost": "Shipping costs {} per unit.",
            "transit_holding_cost": "A unit in transit costs {} per {per}.",
            "paid_by": "Ordering and transport are paid by {}.",
        },
    ),
    (
        supply.Supply,
        "Credit",
        {
            "credit": INSIDE,
            "payment_delay": "Units are paid for {} later, which only a discount rate rewards.",
        },
    ),
    (
        prices.Credit,
        "Credit",
        {
            "period": "Each delivery is due {} after it arrives.",
            "interest_earned": "Until then, its sales earn simple interest of {}, on their "
            "{earn_on}, from the moment of each sale. Nothing is earned after that.",
            "interest_charged": "Once it is due, the cost of what is left of it is charged "
            "interest of {}.",
        },
    ),
    (
        supply.Production,
        "Production",
        {
            "rate": _speed,
            "processing_time": "A run takes all its inputs, and gives its output after {}.",
            "rework": "It takes no orders, but reworks each run's rejects straight after it.",
            "machine": "It shares the machine {}, on which runs take turns.",
            "setup_time": "A setup takes {}.",
            "inputs": "It uses {}.",
            "inputs_due": "A run counts in its inputs' service from when it falls due.",
            "ship": "Output is on hand as it is made, but can be used only after the run.",
            "good_fraction": "The usable share of a run is {}.",
            "rejects_to": "Bad units go to {}.",
            "breakdowns": "The machine {}, in use or not; a run pauses meanwhile.",
            "share": "Its weight in a split order is {}.",
            "quantity": "Its runs are of {}, in place of the policy's quantity.",
            "setup_cost": "Each setup costs {}.",
            "unit_cost": "Each unit that is made costs {}.",
        },
    ),
    (
        policies.ReorderQuantity,
        "Policy",
        {
            "kind": SILENT,
            "quantity": _AT_THE_POINT + " it orders as many lots of {} as lift it above that.",
            "quantities": _AT_THE_POINT + " it orders lots of {}, in turn.",
        },
    ),
    (
        policies.MinMax,
        "Policy",
        {"kind": _AT_THE_POINT + " it orders what lifts the position to {order_up_to}."},
    ),
    (
        policies.BaseStock,
        "Policy",
        {"kind": "At each review, it orders what lifts the inventory position to {order_up_to}."},
    ),
    (
        policies.Joint,
        "Policy",
        {
            "kind": "When any stock of the group {group} is at or below its reorder point, here "
            "{reorder_point}, all of them order. This one lifts its position to {order_up_to}."
        },
    ),
    (
        policies.CustomPolicy,
        "Policy",
        {
            "kind": "Your Python function {rule} decides what to order.",
            "reorder_point": "It is asked only when the inventory position is at or below {}.",
        },
    ),
    (
        policies.FixedCycle,
        "Policy",
        {
            "kind": "It orders every {period}.",
            "quantity": "Each order is for {}, whatever the stock.",
            "cover": _covers,
        },
    ),
    (
        policies.Schedule,
        "Policy",
        {
            "kind": "It orders at the times {times}.",
            "repeat": "That repeats every {}.",
            "quantities": "The orders are for {}, whatever the stock.",
            "cover": _covers,
        },
    ),
    (policies.Timetable, "Policy", {"safety_stock": "It aims to have {} left by then."}),
    (
        policies.ReviewedPolicy,
        "Policy",
        {
            "review_period": {None: "Review is continuous.", ...: "It reviews every {}."},
            "position": {
                "local": "The position is on hand plus on order, less backorders.",
                "echelon": "The position counts the stocks downstream too.",
            },
        },
    ),
    (
        policies.Policy,
        "Policy",
        {
            "start": "Its clock starts at time {}, and it orders nothing before.",
            "calendar": "A review on a closed day of {} moves to the next open one.",
            "minimum": "An order is raised to at least {}.",
            "multiple": "An order is rounded up to a multiple of {}.",
            "maximum": "An order is cut to at most {}.",
            "total_limit": "At most {} is ordered in the whole run.",
            "lots": "An order falls due in {} lots, with a time of {spacing} between them.",
            "growth": "Each lot is {} times the one before.",
            "delay": "An order's first lot falls due after {}.",
        },
    ),
    (
        Cap,
        "Prices",
        {
            "level": "Stock above {} costs a penalty of {penalty} per unit per {per}.",
            "paid_by": "The penalty is paid by {}.",
        },
    ),
    (
        money.Charge,
        "Prices",
        {
            "per_order": "The charge is {} per lot that is ordered.",
            "per_setup": "The charge is {} per run.",
            "per_shipment": "The charge is {} per shipment.",
            "per_unit_received": "The charge is {} per unit received.",
            "per_unit_made": "The charge is {} per unit made.",
            "per_unit_sold": "The charge is {} per unit sold.",
            "per_unit_wasted": "The charge is {} per unit wasted.",
            "per_unit_held": "The charge is {} per unit on hand per {per}.",
            "per_unit_waiting": "The charge is {} per unit that is waited for per {per}.",
        },
    ),
    (
        Scenario,
        "Policy",
        {
            **dict.fromkeys(("format", "name", "stock"), SILENT),
            **dict.fromkeys(("time", "money", "cash", "machine", "joint", "calendar"), INSIDE),
            "processes": "Your own Python also acts on the system: {}.",
        },
    ),
    (
        supply.SharedMachine,
        "Production",
        {"breakdowns": "The machine {}, in use or not; a run pauses meanwhile."},
    ),
    (
        money.JointOrder,
        "Prices",
        {
            "order_cost": "It costs {} at each instant at which any of its lanes orders.",
            "party": "It is paid by {}.",
        },
    ),
    (
        money.Payment,
        "Prices",
        {
            "amount": "An amount of {} is booked at time {at}.",
            "rate": "A flow of {} per {per} is booked from time {at}.",
            "party": "It is the cash of {}.",
        },
    ),
    (
        Calendar,
        "Calendars",
        {
            "open": "Days are open (1) and closed (0) in the pattern {}.",
            "holidays": "The days {} are closed.",
            "repeat": "They come again after {} days.",
            "day": "A day lasts {}.",
        },
    ),
    (
        money.Money,
        "Money",
        {
            "discount_rate": {
                0: "Cash is not discounted.",
                ...: "Cash is discounted continuously at {} per {per}.",
            },
            "anchor": "It is valued at time {}.",
            "inflation": "Prices grow continuously, per {per}, by {}.",
            "payment_delay": "Cash changes hands later by {}. That changes only its present "
            "value, and not the interest of a credit period.",
        },
    ),
    (
        money.Time,
        "Horizon",
        {
            "unit": "Time is counted by the {}.",
            "horizon": _horizon,
            "tolerance": "It is cut off when the discount factor falls to {}.",
            "warmup": "Nothing is measured before time {}.",
            "auto_warmup": "A pilot run chooses the warm-up.",
            "goes_on": "The measured time stands for the long run.",
            "stagger": "Each run but the first is measured later, by a random time up to {}.",
        },
    ),
]
"""A kind of table, the subject that its sentences come under, and the phrase for each key."""

VALUES: dict[type, str] = {
    **dict.fromkeys(
        (distributions.Poisson, distributions.Exponential), "a random amount ({dist}, mean {mean})"
    ),
    **dict.fromkeys(
        (distributions.Gamma, distributions.Lognormal, distributions.Beta),
        "a random amount ({dist}, mean {mean}, sd {sd})",
    ),
    distributions.Normal: "a random amount ({dist}, mean {mean}, sd {sd}; a draw below 0 is 0)",
    distributions.Uniform: "a random amount ({dist}, from {low} to {high})",
    distributions.Triangular: "a random amount ({dist}, from {low} to {high}, mode {mode})",
    distributions.Discrete: "a random amount ({dist}, of {values} with weights {weights})",
    prices.PriceBreaks: "{prices} from the lot sizes {breaks} on ({kind} price breaks)",
    supply.Outages: "works for {uptime} and is then down for {downtime}, over and over",
    supply.Input: "{source}, with a yield of {yield_}",
    supply.OpenOrder: "{quantity}, due at time {at}",
}
"""The tables that stand in a sentence as one value."""
