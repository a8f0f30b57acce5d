"""Faults that show only when a scenario's tables are read together."""

from graphlib import CycleError
from typing import TYPE_CHECKING, Literal

from sim.errors import ScenarioError, choices
from sim.limits import PENDING, STOCKS
from sim.scenario import graph
from sim.scenario.combinations import check_combinations
from sim.scenario.demand import PeriodicDemand
from sim.scenario.money import Category
from sim.scenario.policies import Policy
from sim.scenario.supply import OUTSIDE

if TYPE_CHECKING:
    from sim.scenario.scenario import Scenario

LARGEST_EXPONENT = 600.0


def check(scenario: "Scenario") -> None:
    """Raise `ScenarioError` at the first fault."""
    _check_size(scenario)
    _check_sources(scenario)
    _check_shared(scenario)
    _check_calendars(scenario)
    check_combinations(scenario)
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
        inputs = (entry.source for each in stock.productions for entry in each.inputs)
        named = [("production.inputs", source) for source in inputs]
        named += [("supply.from", lane.source) for lane in stock.lanes if lane.source != OUTSIDE]
        for key, other in [*named, *graph.routes_of(stock).items()]:
            if other not in stocks:
                known = stocks.keys() - {name}
                if key == "supply.from":
                    known.add(OUTSIDE)
                fix = choices(other, known) if known else "add that stock"
                raise ScenarioError(f"stock.{name}.{key}: there is no stock '{other}'; {fix}")
    try:
        graph.upstream_first(stocks)
    except CycleError as error:
        loop = error.args[1]
        key = "production.inputs" if stocks[loop[0]].production else "supply.from"
        raise ScenarioError(
            f"stock.{loop[0]}.{key}: supply runs in a loop, {' -> '.join(loop)}; "
            f'give one of these stocks another source, such as "{OUTSIDE}"'
        ) from None


def _check_shared(scenario: "Scenario") -> None:
    kinds: tuple[tuple[str, Literal["production", "supply"]], ...]
    kinds = (("machine", "production"), ("joint", "supply"))
    for kind, table in kinds:
        declared, used = getattr(scenario, kind), set()
        for name, stock in scenario.stock.items():
            for key, part in graph.keyed(stock, table):
                shared = getattr(part, kind)
                used.add(shared)
                if shared is not None and shared not in declared:
                    fix = choices(shared, declared) if declared else f"add [{kind}.{shared}]"
                    raise ScenarioError(
                        f"stock.{name}.{key}.{kind}: there is no {kind} '{shared}'; {fix}"
                    )
        for name in declared.keys() - used:
            raise ScenarioError(
                f'{kind}.{name}: nothing uses it; set {table}.{kind} = "{name}", or remove it'
            )


def _check_calendars(scenario: "Scenario") -> None:
    declared, used = scenario.calendar, set()
    for name, stock in scenario.stock.items():
        for key, calendar in graph.calendars_of(stock).items():
            used.add(calendar)
            if calendar not in declared:
                fix = choices(calendar, declared) if declared else f"add [calendar.{calendar}]"
                raise ScenarioError(f"stock.{name}.{key}: there is no calendar '{calendar}'; {fix}")
    for name, table in declared.items():
        if name not in used:
            raise ScenarioError(
                f'calendar.{name}: nothing uses it; set calendar = "{name}" in a demand, a policy '
                "or a supply, or remove it"
            )
        if table.day is None and scenario.time.unit.lower() not in ("day", "days"):
            raise ScenarioError(
                f"calendar.{name}.day: missing, and time.unit is '{scenario.time.unit}'; give the "
                'length of a day, such as "1 / 365", or set time.unit = "day"'
            )


def _check_review(scenario: "Scenario") -> None:
    """A position that falls steadily would set off a base-stock policy without end."""
    draining: set[str] = set()
    for name, watchers in graph.echelons(scenario.stock).items():
        stores = graph.stores_of(scenario.stock, name)
        if any(scenario.stock[store].drains for store in stores):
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
        if stock.policy and stock.policy.joint_group:
            other, policy = first.setdefault(stock.policy.joint_group, (name, stock.policy))
            for key in ("review_period", "start", "calendar"):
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
        for key in ("period", "start", "calendar"):
            if getattr(demand, key) != getattr(linked[0][1], key):
                raise ScenarioError(
                    f"stock.{name}.demand.{key}: differs from that of '{linked[0][0]}', with which "
                    "it is correlated; make them equal"
                )


def _check_categories(scenario: "Scenario") -> None:
    if scenario.processes:
        return  # A process may book cash under any name.
    # Transfers follow the terms of purchases.
    charged = (category for stock in scenario.stock.values() for category in stock.charge)
    known = {"default", *map(str, Category), *scenario.cash, *charged} - {Category.TRANSFER}
    for key in ("inflation", "payment_delay"):
        setting = getattr(scenario.money, key)
        if not isinstance(setting, dict):
            continue
        for category in setting:
            if category not in known:
                fix = choices(category, known)
                raise ScenarioError(f"money.{key}.{category}: no such category; {fix}")


def _check_rates(scenario: "Scenario") -> None:
    money = scenario.money
    growth = money.highest_inflation - money.discount_rate
    if scenario.is_infinite and growth >= 0:
        raise ScenarioError(
            f"time.horizon: an infinite horizon needs money.discount_rate "
            f"({money.discount_rate:g}) above money.inflation ({money.highest_inflation:g}); "
            "raise the discount rate, or give a finite horizon"
        )
    _check_anchors_fit_the_time(scenario)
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


def _check_anchors_fit_the_time(scenario: "Scenario") -> None:
    if scenario.time.stagger and isinstance(scenario.time.horizon, str):
        raise ScenarioError("time.stagger: it needs a number for the horizon; remove it")
    if scenario.is_long_run or scenario.time.stagger:
        anchors = {f"stock.{name}.anchor": stock.anchor for name, stock in scenario.stock.items()}
        for key, anchor in {"money.anchor": scenario.money.anchor, **anchors}.items():
            if anchor is not None:
                raise ScenarioError(
                    f"{key}: a long run or a staggered one has no fixed dates; remove it, or give "
                    "a number for time.horizon and no stagger"
                )
