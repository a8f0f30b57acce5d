"""A scenario's stocks and policies, as tables."""

from lotsim.inputs.sources import as_data
from lotsim.outputs.fields import cell
from lotsim.outputs.tables import TextTable, number
from sim import Scenario, Stock
from sim.expressions.laws import Law
from sim.scenario.demand import Demand
from sim.scenario.distributions import mean_of
from sim.scenario.graph import ROUTES, routes_of


def stock_table(scenario: Scenario) -> TextTable:
    """A row for each stock, with its source, its demand and its holding cost."""
    columns = ("stock", "source", "customers", "mean demand", "mean lead time", "holding cost")
    rows = [
        (
            name,
            _source(scenario, name),
            f"{stock.demand.kind}, {stock.demand.shortage}" if stock.demand else "",
            _demand(stock.demand) if stock.demand else "",
            cell([mean_of(lane.lead_time) for lane in stock.lanes]),
            _holding_cost(stock),
        )
        for name, stock in scenario.stock.items()
    ]
    return TextTable("", columns, rows, labels=3)


def _holding_cost(stock: Stock) -> str:
    if stock.carrying_rate:
        return f"{cell(stock.holding_cost)} + {cell(stock.carrying_rate)} of the price"
    return cell(stock.holding_cost)


def _source(scenario: Scenario, name: str) -> str:
    stock = scenario.stock[name]
    ways = []
    for production in stock.productions:
        way = "reworked" if production.rework else "made"
        if production.inputs:
            way += f" from {', '.join(each.source for each in production.inputs)}"
        if production.machine:
            way += f" on {production.machine}"
        ways.append(way)
    routed = [
        f"{ROUTES[key.rpartition('.')[2]]} of {other}"
        for other, each in scenario.stock.items()
        for key, target in routes_of(each).items()
        if target == name
    ]
    lanes = [lane.source for lane in stock.lanes if stock.policy or not routed]
    return ", ".join([*ways, *lanes, *routed])


def _demand(demand: Demand) -> str:
    rate = getattr(demand, "rate", None)
    if not demand.is_shaped:
        return number(demand.mean_rate)
    bare = str(rate) if isinstance(rate, Law) else number(demand.bare_rate)
    return bare if demand.factor == 1 else f"({bare}) * ({cell(demand.factor)})"


def policy_table(scenario: Scenario) -> TextTable:
    """A row for each stock, with its kind of policy and that policy's keys."""
    rows = []
    for name, stock in as_data(scenario)["stock"].items():
        rule = {key: v for key, v in stock.get("policy", {}).items() if not callable(v)}
        rows.append((name, rule.pop("kind", "none"), cell(rule)))
    return TextTable("", ("stock", "rule", "settings"), rows, labels=3)
