"""Keys that cannot be used together, or that need one another. The manual lists them."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sim.errors import ScenarioError
from sim.expressions.laws import Law, variables_of
from sim.scenario import graph
from sim.scenario.deterioration import HazardDecay
from sim.scenario.kinds import StockKind, StockKinds
from sim.scenario.money import Category
from sim.scenario.policies import ReorderQuantity, Timetable
from sim.scenario.stock import Stock

if TYPE_CHECKING:
    from sim.scenario.scenario import Scenario

Faults = Iterator[tuple[str, str]]
"""Keys under one stock, each with what is wrong and how to correct it."""


def check_combinations(scenario: "Scenario") -> None:
    """Raise `ScenarioError` at the first pair that does not fit."""
    stocks = scenario.stock
    drawn = {source for stock in stocks.values() for source in graph.sources_of(stock)}
    senders: dict[str, list[tuple[str, str]]] = {name: [] for name in stocks}
    for name, stock in stocks.items():
        for key, target in graph.routes_of(stock).items():
            senders[target].append((name, key))
    kinds = StockKinds(stocks)
    for name, stock in stocks.items():
        for faults in (
            _second_store(scenario, name, drawn, senders),
            _ways(stock),
            _cover(name, stock, name in drawn, senders[name]),
            _wait(stock),
            _money(stock, name in drawn),
            _ages(scenario, name, senders[name]),
            _foresight(stock),
            _door(scenario, name),
            _without_curves(kinds, name, stock),
        ):
            for key, reason in faults:
                raise ScenarioError(f"stock.{name}.{key}: {reason}")


def _second_store(
    scenario: "Scenario", name: str, drawn: set[str], senders: dict[str, list[tuple[str, str]]]
) -> Faults:
    stock = scenario.stock[name]
    target = stock.overflow_to
    if target is None:
        return
    store = scenario.stock[target]
    if name in graph.stores_of(scenario.stock, target):
        yield "overflow_to", "the overflow runs in a loop; let the last store have no capacity"
    own = [key for key in ("demand", "supply", "production", "policy") if getattr(store, key)]
    if own or target in drawn or len(senders[target]) > 1:
        why = f"has a {own[0]} of its own" if own else "has another use"
        yield "overflow_to", f"'{target}' {why}; name a stock that only holds this one's excess"
    opening = [scenario.stock[each].initial for each in graph.stores_of(scenario.stock, name)]
    if any(opening[1:]) and min(opening) < 0:
        yield "initial", "customers cannot wait at a second store, or while it has stock; use one"
    if any(production.ship == "after" for production in stock.productions):
        yield "capacity", 'it cannot be combined with production.ship = "after"; remove one'


def _ways(stock: Stock) -> Faults:
    rejected = {each.rejects_to for each in stock.productions if not each.rework} - {None}
    for key, way in graph.keyed(stock, "production"):
        if way.rework and (len(way.inputs) != 1 or way.inputs[0].source not in rejected):
            yield f"{key}.rework", "it needs one input, the rejects_to of another way of this stock"
        if way.rework and (way.share or way.quantity):
            yield f"{key}.rework", "it takes no orders; remove its share and its quantity"
        if way.processing_time and stock.productions[1:]:
            yield f"{key}.processing_time", "the stock is made in several ways; give each a rate"
        lots = isinstance(stock.policy, ReorderQuantity) and stock.policy.quantity
        if way.quantity and not (lots and stock.sourcing == "first-available"):
            yield (
                f"{key}.quantity",
                'it needs sourcing = "first-available" and an "rQ" policy with one quantity; '
                "set those, or remove it",
            )


def _cover(name: str, stock: Stock, is_drawn: bool, senders: list[tuple[str, str]]) -> Faults:
    if not (isinstance(stock.policy, Timetable) and stock.policy.covers):
        return
    returns = stock.demand.returns if stock.demand else None
    foreseen = [] if returns and returns.delay else [(name, "demand.returns.to")]
    unforeseen = [f"stock.{other}.{key}" for other, key in senders if (other, key) not in foreseen]
    if is_drawn or not stock.demand:
        why = "other stocks draw on this one" if is_drawn else "this stock has none"
        yield "policy.cover", f"it goes by the stock's own demand, but {why}; give a quantity"
    if unforeseen:
        yield "policy.cover", f"it cannot foresee the units of {unforeseen[0]}; give a quantity"
    if stock.sourcing == "first-available" and stock.ways[1:]:
        yield "policy.cover", 'it cannot be combined with sourcing = "first-available"; remove one'


def _wait(stock: Stock) -> Faults:
    """The case that is plain before the run. Others are refused when a customer has to wait."""
    if not stock.demand or "wait" not in variables_of(stock.demand.backorder_fraction):
        return
    if stock.policy and (stock.policy.trigger or 0.0) < 0:
        yield "demand.backorder_fraction", unknown_wait("stock runs out before it is ordered")


def unknown_wait(why: str) -> str:
    """The refusal of a law of `wait` where the next delivery has no date, with its fix."""
    return (
        f"wait cannot be known, as {why}; order by a cycle or a schedule with a fixed lead time, "
        "or let the share depend on backorders"
    )


def _money(stock: Stock, is_drawn: bool) -> Faults:
    for key, lane in graph.keyed(stock, "supply"):
        on_price = lane.credit and lane.credit.earn_on == "price"
        if on_price and (is_drawn or not (stock.demand and stock.demand.price)):
            yield (
                f"{key}.credit.earn_on",
                'with "price", all that leaves must be sold at a demand.price; give one, or use '
                '"cost"',
            )
        if lane.screening and Category.SALVAGE in stock.charge:
            yield "charge.salvage", "screening books its income there; choose another name"
    for key, production in graph.keyed(stock, "production"):
        if stock.carrying_rate and "t" in variables_of(production.unit_cost):
            yield "carrying_rate", f"it cannot be combined with t in {key}.unit_cost; remove one"


def _ages(scenario: "Scenario", name: str, senders: list[tuple[str, str]]) -> Faults:
    """Units that came as a flow are of all ages, and are summed along the age alone."""
    stock = scenario.stock[name]
    decay = stock.deterioration
    hazard = decay.rate if isinstance(decay, HazardDecay) else None
    holding = stock.holding_cost
    mixed = {
        "deterioration.rate": variables_of(hazard) >= {"age", "t"},
        "holding_cost": isinstance(holding, Law) and holding.switches_jointly("age"),
    }
    if not any(mixed.values()):
        return
    owner = scenario.stock[graph.owner_of(scenario.stock, name)]
    made = any(each.is_gradual or each.inputs for each in owner.productions)
    if made or any(key != "overflow_to" for _, key in senders):
        key = next(key for key, is_mixed in mixed.items() if is_mixed)
        what = "have a kink that depends" if key == "holding_cost" else "depend"
        yield (
            key,
            f"where units arrive as a flow, it cannot {what} on both age and another variable; "
            "use one of them",
        )


def _foresight(stock: Stock) -> Faults:
    """Keys that a forecast of the stock, or of its next delivery, does not follow."""
    demand, policy = stock.demand, stock.policy
    covers = isinstance(policy, Timetable) and policy.covers
    if not demand or not (covers or "wait" in variables_of(demand.backorder_fraction)):
        return
    keys = [key for key in graph.calendars_of(stock) if covers or key != "demand.calendar"]
    keys += [f"{k}.order_delay" for k, e in graph.keyed(stock, "supply") if e.order_delay]
    keys += [
        f"{k}.processing_time" for k, e in graph.keyed(stock, "production") if e.processing_time
    ]
    if covers and demand.patience:
        keys.append("demand.patience")
    for key in keys:
        other = "policy.cover" if covers else "wait in demand.backorder_fraction"
        yield key, f"it cannot be combined with {other}; remove one"


def _door(scenario: "Scenario", name: str) -> Faults:
    """Units at the door are the newest, and are only counted. These keys would single them out."""
    stock = scenario.stock[name]
    if stock.limit == math.inf:
        return
    owner = scenario.stock[graph.owner_of(scenario.stock, name)]
    laws = (stock.demand.factor, getattr(stock.demand, "rate", None)) if stock.demand else ()
    others = {
        'deterioration.issue = "newest"': stock.deterioration
        and stock.deterioration.issue == "newest",
        "a holding_cost that varies": isinstance(stock.holding_cost, Law),
        "a carrying_rate on several prices": stock.carrying_rate and owner.fixed_price is None,
        "supply.credit": any(lane.credit for lane in owner.lanes),
        "demand that depends on on_hand": any("on_hand" in variables_of(law) for law in laws),
    }
    for other in (other for other, is_there in others.items() if is_there):
        yield (
            "capacity",
            f"alone, it cannot be combined with {other}; add overflow_to, or remove one",
        )


def _without_curves(kinds: StockKinds, name: str, stock: Stock) -> Faults:
    """Keys that need batches or straight lines. `kinds` is asked only if there are any."""

    def refusal(cause: str) -> str:
        fix = "; a run may have a processing_time in place of its rate"
        return f"it cannot be combined with {cause}" + (
            fix if cause.endswith((".production.rate", ".ship")) else "; remove one"
        )

    decay, demand = stock.deterioration if stock.decays else None, stock.demand
    for key, is_there in (
        ("deterioration.units", decay and decay.is_whole),
        ("deterioration.age_from", decay and decay.age_from == "source"),
        ("demand.patience", demand and demand.patience and demand.is_flow),
    ):
        if is_there and name in kinds.curved:
            yield key, refusal(kinds.curved[name])
    if decay and decay.age_from == "source":
        asked = f"stock.{name}.deterioration.age_from"
        for source in (source for source, key in kinds.age_sources.items() if key == asked):
            cause = kinds.ageless(source)
            if cause:
                yield "deterioration.age_from", refusal(cause)
    for key, way in graph.keyed(stock, "production"):
        for source in (entry.source for entry in way.inputs):
            if way.processing_time and source in kinds.gradual:
                fix = 'let that run have ship = "after", or a processing_time of its own'
                flow = kinds.gradual[source]
                yield f"{key}.processing_time", f"{flow} makes '{source}' come as a flow; {fix}"
            if way.inputs_due == "order" and kinds.of(source) is not StockKind.LINEAR:
                cause = kinds.curved.get(source, f"stock.{source}.deterioration")
                yield f"{key}.inputs_due", refusal(cause)
