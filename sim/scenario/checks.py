"""Faults and oddities that show only when a scenario's tables are read together."""

from collections.abc import Iterator
from graphlib import CycleError
from typing import TYPE_CHECKING

from sim.errors import ScenarioError, choices
from sim.limits import PENDING, STOCKS
from sim.scenario import graph
from sim.scenario.demand import PeriodicDemand
from sim.scenario.deterioration import ShelfLife
from sim.scenario.money import Category
from sim.scenario.policies import Policy
from sim.scenario.stock import Stock
from sim.scenario.supply import OUTSIDE

if TYPE_CHECKING:
    from sim.scenario.scenario import Scenario

LARGEST_EXPONENT = 600.0
# Times that are closer than this share are one instant to the engines.
_ROUNDING = 1e-12


def check(scenario: "Scenario") -> None:
    """Raise `ScenarioError` at the first fault."""
    _check_size(scenario)
    _check_sources(scenario)
    _check_review(scenario)
    _check_groups(scenario)
    _check_correlation(scenario)
    _check_categories(scenario)
    _check_rates(scenario)


def _check_size(scenario: "Scenario") -> None:
    STOCKS.check(len(scenario.stock), "stock", "split the network")
    for name, stock in scenario.stock.items():
        if stock.policy and stock.policy.lots > 1:
            PENDING.check(stock.policy.lots, f"stock.{name}.policy.lots", "use fewer")


def _check_sources(scenario: "Scenario") -> None:
    stocks = scenario.stock
    if OUTSIDE in stocks:
        raise ScenarioError(f"stock.{OUTSIDE}: that name means the ample source; choose another")
    for name, stock in stocks.items():
        key = f"stock.{name}." + ("production.inputs" if stock.production else "supply.from")
        for source in graph.sources_of(stock):
            if source not in stocks:
                known = {*stocks} if stock.production else {*stocks, OUTSIDE}
                mend = choices(source, known - {name}) if known - {name} else "add that stock"
                raise ScenarioError(f"{key}: there is no stock '{source}'; {mend}")
    try:
        graph.upstream_first(stocks)
    except CycleError as error:
        loop = error.args[1]
        key = "production.inputs" if stocks[loop[0]].production else "supply.from"
        raise ScenarioError(
            f"stock.{loop[0]}.{key}: supply runs in a loop, {' -> '.join(loop)}; "
            f'give one of these stocks another source, such as "{OUTSIDE}"'
        ) from None


def _check_review(scenario: "Scenario") -> None:
    """A position that falls steadily would set off a base-stock policy without end."""
    draining: set[str] = set()
    for name, watchers in graph.echelons(scenario.stock).items():
        if scenario.stock[name].drains:
            draining |= {name, *watchers}
    for name in sorted(draining):
        policy = scenario.stock[name].policy
        if policy and policy.follows_position and policy.answers_every_change:
            raise ScenarioError(
                f"stock.{name}.policy: the position falls continuously, so this policy would "
                "order at every moment; give a review_period, or a reorder point below order_up_to"
            )


def _check_groups(scenario: "Scenario") -> None:
    first: dict[str, tuple[str, Policy]] = {}
    for name, stock in sorted(scenario.stock.items()):
        if stock.policy and (group := stock.policy.joint_group):
            other, policy = first.setdefault(group, (name, stock.policy))
            for key in ("review_period", "start"):
                if getattr(policy, key) != getattr(stock.policy, key):
                    raise ScenarioError(
                        f"stock.{name}.policy.{key}: differs from that of '{other}' in the same "
                        "group; make them equal, or name another group"
                    )


def _check_correlation(scenario: "Scenario") -> None:
    """Correlated stocks share one series of shocks, so their periods must coincide."""
    demands = sorted((name, stock.demand) for name, stock in scenario.stock.items())
    linked = [(n, d) for n, d in demands if isinstance(d, PeriodicDemand) and d.correlation]
    for name, demand in linked:
        for key in ("period", "start"):
            if getattr(demand, key) != getattr(linked[0][1], key):
                raise ScenarioError(
                    f"stock.{name}.demand.{key}: differs from that of '{linked[0][0]}', with which "
                    "it is correlated; make them equal"
                )


def _check_categories(scenario: "Scenario") -> None:
    if scenario.processes:
        return  # A process may book cash under any name.
    # Transfers follow the terms of purchases.
    known = {"default", *map(str, Category), *scenario.cash} - {Category.TRANSFER}
    for key in ("inflation", "payment_delay"):
        setting = getattr(scenario.money, key)
        for category in setting if isinstance(setting, dict) else ():
            if category not in known:
                mend = choices(category, known)
                raise ScenarioError(f"money.{key}.{category}: no such category; {mend}")


def _check_rates(scenario: "Scenario") -> None:
    money = scenario.money
    growth = money.highest_inflation - money.discount_rate
    if scenario.is_infinite and growth >= 0:
        raise ScenarioError(
            f"time.horizon: an infinite horizon needs money.discount_rate "
            f"({money.discount_rate:g}) above money.inflation ({money.highest_inflation:g}); "
            "raise the discount rate, or give a finite horizon"
        )
    end = scenario.end
    if growth * (end - scenario.time.warmup) > LARGEST_EXPONENT:
        raise ScenarioError(
            f"money.inflation: at {money.highest_inflation:g}, prices outgrow any number before "
            "the horizon; lower it (0.05 is 5% per unit of time), or shorten time.horizon"
        )
    rates = money.inflation.values() if isinstance(money.inflation, dict) else [money.inflation]
    steepest = max(abs(rate - money.discount_rate) for rate in [*rates, 0.0])
    anchors = {f"stock.{name}.anchor": stock.anchor for name, stock in scenario.stock.items()}
    for key, anchor in {"money.anchor": money.anchor, **anchors}.items():
        if anchor is not None and anchor >= end:
            raise ScenarioError(f"{key}: {anchor:g} is not before the horizon; move it earlier")
        if anchor is not None and steepest * abs(anchor - scenario.time.warmup) > LARGEST_EXPONENT:
            raise ScenarioError(f"{key}: {anchor:g} is too far off to value cash; move it nearer")


def warnings_for(scenario: "Scenario") -> Iterator[str]:
    """Settings that are valid, but do not do what they seem to."""
    if "tolerance" in scenario.time.model_fields_set and not scenario.is_infinite:
        yield 'time.tolerance: has no effect unless the horizon is "infinite"'
    if scenario.time.auto_warmup:
        yield 'time.warmup: "auto" has no effect on a Simulation that you step; give a number'
    end = scenario.end
    for key, part in scenario.parts():
        yield from (f"{key}: {warning}" for warning in part.warnings(end))
    for name, stock in sorted(scenario.stock.items()):
        if (stock.supply or stock.production) and not stock.policy and not scenario.processes:
            yield f"stock.{name}: it has no policy, so it never orders or produces"
        if stock.policy and stock.policy.spacing and stock.policy.lots == 1:
            yield f"stock.{name}.policy.spacing: has no effect unless lots is above 1"
        yield from _near_misses(name, stock)
        for lane in stock.lanes:
            source = scenario.stock.get(lane.source)
            if lane.priority is not None and (not source or source.allocation != "priority"):
                yield (
                    f"stock.{name}.supply.priority: has no effect unless '{lane.source}' is a "
                    'stock with allocation = "priority"'
                )
    for name, payment in scenario.cash.items():
        if payment.at >= end or (payment.amount and payment.at < scenario.time.warmup):
            yield f"cash.{name}.at: {payment.at:g} is outside the measured time and is not counted"


def _near_misses(name: str, stock: Stock) -> Iterator[str]:
    """Times that look like a whole number of periods, rounded. A hair too late costs a period."""
    demand, policy, made = stock.demand, stock.policy, stock.production
    lumps = demand.timetable if demand and not demand.is_flow else None
    review = policy.interval if policy else None
    times = {
        "supply" + (f".{place}" if len(stock.lanes) > 1 else "") + ".lead_time": lane.lead_time
        for place, lane in enumerate(stock.lanes)
    }
    times |= {"production.setup_time": made.setup_time} if made else {}
    times |= {"policy.delay": policy.delay} if policy else {}
    if isinstance(stock.deterioration, ShelfLife):
        times["deterioration.life"] = stock.deterioration.life
    pairs = [(key, time, period) for key, time in times.items() for period in (lumps, review)]
    warned = set()
    for key, time, period in [*pairs, ("policy", review, lumps), ("demand.period", lumps, review)]:
        if not (period and isinstance(time, float)) or not time / period < 1e6 or key in warned:
            continue
        periods, whole = time / period, round(time / period)
        if _ROUNDING * whole < abs(periods - whole) <= min(0.01 * whole, 0.25):
            warned |= {key, "demand.period"} if key == "policy" else {key}
            yield (
                f"stock.{name}.{key}: {time:.10g} is {periods:.10g} periods of {period:.10g}, "
                f"nearly {whole} but not quite, which can act like a whole period more or less; "
                f"if you mean {whole}, write {whole * period:.15g}, or count time in periods"
            )
