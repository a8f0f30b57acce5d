"""A rough forecast of how much work a run is, from the scenario alone."""

import math
from typing import NamedTuple

from sim import limits
from sim.mechanics.network import Network
from sim.scenario.cycles import cycle_lengths
from sim.scenario.graph import units_drawn
from sim.scenario.kinds import StockKind
from sim.scenario.money import Money
from sim.scenario.policies import Policy, Schedule, Timetable

# Seconds that the SimPy engine takes on an ordinary machine.
_DEMAND, _ORDER, _STOCK = 4e-6, 2e-5, 1e-4
_EXPONENTIAL, _QUADRATURE, _CURVED, _COVER = 1e-5, 1.5e-4, 6e-4, 2e-3
_TO_REPEAT = 10  # cycles
_FLOWING = 5  # times as long


class Traffic(NamedTuple):
    """One stock's rates of customers, orders from downstream, timed reviews, own lots and units."""

    demands: float
    requests: float
    reviews: float
    lots: float
    units: float


def traffic(network: Network) -> list[Traffic]:
    """Each stock's rates per unit of time, by its number, worked out from the customers up."""
    count = len(network.names)
    units, lumps, found = [0.0] * count, [0.0] * count, []
    for number in reversed(range(count)):
        stock = network.stocks[number]
        policy, demands = stock.policy, stock.demand.event_rate if stock.demand else 0.0
        units[number] += stock.demand.mean_rate if stock.demand else 0.0
        changes = math.inf if stock.drains else lumps[number] + demands
        orders = _order_rate(policy, units[number], changes) if policy else 0.0
        reviews = 1 / policy.interval if policy and policy.interval else 0.0
        if isinstance(policy, Schedule):
            reviews = min(reviews, policy.most_orders / network.end)
        if policy:
            orders = min(orders, policy.most_orders / network.end)
        found.append(
            Traffic(
                demands,
                lumps[number],
                reviews,
                orders * policy.lots if policy else 0.0,
                units[number],
            )
        )
        for source, share in units_drawn(stock):
            units[network.number[source]] += units[number] * share
            lumps[network.number[source]] += orders
    return found[::-1]


def _order_rate(policy: Policy, units: float, changes: float) -> float:
    most = 1 / policy.interval if policy.interval else changes
    if policy.follows_position and policy.usual_order:
        most = min(most, units / policy.usual_order)
    most = most if math.isfinite(most) else 0.0
    # Under continuous review, an order that is cut is followed by another at once.
    return max(most, units / policy.maximum) if policy.maximum and not policy.interval else most


def simpy_seconds(network: Network) -> float:
    """About how long the SimPy engine takes over one replication."""
    seconds = 0.0
    for number, (demands, requests, reviews, lots, _) in enumerate(traffic(network)):
        policy = network.stocks[number].policy
        extra = _extra_seconds(network, number)
        seconds += extra * network.end * (demands + requests + reviews + 2 * lots)
        if isinstance(policy, Timetable) and policy.covers:
            seconds += _COVER * network.end * reviews
        each = _FLOWING if network.flowing[number] else 1
        seconds += _STOCK + each * network.end * (_DEMAND * (demands + reviews) + _ORDER * lots)
    scenario = network.scenario
    if scenario.is_long_run and not scenario.is_random:
        return seconds * min(_TO_REPEAT * max(cycle_lengths(scenario.stock)) / network.end, 1.0)
    return seconds


def _extra_seconds(network: Network, number: int) -> float:
    """What curves or decay add to each event at a stock."""
    stock, kind = network.stocks[number], network.kinds.of(network.names[number])
    if kind is StockKind.CURVED:
        return _CURVED
    if kind is StockKind.LINEAR:
        return _DEMAND if stock.deterioration and stock.deterioration.is_whole else 0.0
    is_still = not (stock.production or (stock.demand and stock.demand.is_flow))
    return _EXPONENTIAL if is_still and network.ageing(number).hazard_shape == 1 else _QUADRATURE


def event_rates(network: Network) -> dict[str, float]:
    """Events per unit of time, by the key that causes them."""
    rates = {}
    for name, stock, each in zip(network.names, network.stocks, traffic(network), strict=True):
        rates[f"stock.{name}.demand"] = each.demands
        rates[f"stock.{name}.policy"] = each.reviews + each.lots * max(len(stock.lanes), 1)
        if stock.deterioration and stock.deterioration.is_whole:
            rates[f"stock.{name}.deterioration"] = each.units
        elif stock.deterioration and stock.decays:
            rates[f"stock.{name}.deterioration"] = stock.deterioration.curve_rate
            rates["money"] = rates.get("money", 0.0) + _discount_curve_rate(network.scenario.money)
        if stock.demand and stock.demand.returns and stock.demand.returns.delay and stock.drains:
            rates[f"stock.{name}.demand.returns.delay"] = 1 / stock.demand.returns.delay
    for name, calendar in network.scenario.calendar.items():
        rates[f"calendar.{name}.day"] = 1 / calendar.day_length
    for plan in network.machines:
        if plan.production.breakdowns:
            rates[f"{plan.key}.breakdowns"] = plan.production.breakdowns.switch_rate
    for name, machine in network.scenario.machine.items():
        if machine.breakdowns:
            rates[f"machine.{name}.breakdowns"] = machine.breakdowns.switch_rate
    for link in network.links:
        if link.supply.disruptions:
            rates[f"{link.key}.disruptions"] = link.supply.disruptions.switch_rate
    return rates


def _discount_curve_rate(money: Money) -> float:
    """A decaying level is also drawn afresh whenever the discount factor has changed much."""
    return max(abs(money.growth_of(name)) for name in ("holding", "penalty", "disposal")) / 4


def check_size(network: Network, replications: int) -> None:
    """Refuse a job that is past a limit, naming its busiest part."""
    limits.REPLICATIONS.check(replications, "replications", "ask for fewer")
    limits.RESULTS.check(replications * len(network.names), "replications", "ask for fewer")
    rates = event_rates(network)
    events = replications * network.end * sum(rates.values())
    fewer = ", ask for fewer replications" if replications > 1 else ""
    fix = f"check its numbers and their unit, shorten time.horizon ({network.end:g}){fewer}"
    limits.EVENTS.check(events, max(rates, key=rates.__getitem__), fix)


def check_trace(network: Network, until: float) -> None:
    """Refuse a trace up to that time if it would hold too many events."""
    events = until * sum(event_rates(network).values())
    limits.TRACE.check(events, "trace", "trace a shorter run")
