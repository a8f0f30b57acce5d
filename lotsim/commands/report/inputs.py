"""A model's parameters and a scenario's stocks, as tables."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from lotsim.inputs.loading import as_data
from lotsim.outputs.tables import TextTable, number, words
from sim import Scenario, Stock
from sim.scenario.distributions import mean_of


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(_cell, value))
    if isinstance(value, dict):
        return ", ".join(f"{words(key)} {_cell(each)}" for key, each in value.items())
    if value is None:
        return "none"
    return number(value, 7) if type(value) in (int, float) else str(value)


def described(values: BaseModel, heading: str) -> list[TextTable]:
    """Each field beside its description. A list, such as the retailers, has its own table."""
    lists: list[TextTable] = []

    def rows(table: BaseModel, prefix: str) -> Iterator[tuple[str, str, str]]:
        for key, field in type(table).model_fields.items():
            value = getattr(table, key)
            if isinstance(value, BaseModel):
                yield from rows(value, f"{prefix}{key}.")
            elif value and isinstance(value, list | tuple) and isinstance(value[0], BaseModel):
                entries = [each.model_dump() for each in value]
                cells = [list(map(_cell, each.values())) for each in entries]
                lists.append(
                    TextTable(words(key).capitalize(), list(map(words, entries[0])), cells)
                )
            elif value is not None:
                yield prefix + key, field.description or "", _cell(value)

    return [TextTable("", (heading, "meaning", "value"), list(rows(values, "")), labels=2), *lists]


def setting(scenario: Scenario) -> str:
    time, rate = scenario.time, scenario.money.discount_rate
    end = "with no end" if scenario.is_infinite else f"to {number(scenario.end, 6)}"
    money = f"discounted continuously at {number(rate, 6)} per {time.unit}"
    return (
        f"The unit of time is the {time.unit}, and results are measured from "
        f"{number(time.warmup, 6)} {end}. Cash is {money if rate else 'not discounted'}."
    )


def stock_table(scenario: Scenario) -> TextTable:
    columns = ("stock", "source", "customers", "mean demand", "mean lead time", "holding cost")
    rows = [
        (
            name,
            _source(stock),
            f"{stock.demand.kind}, {stock.demand.shortage}" if stock.demand else "",
            number(stock.demand.mean_rate, 6) if stock.demand else "",
            _cell([mean_of(lane.lead_time) for lane in stock.lanes]),
            _cell(stock.holding_cost),
        )
        for name, stock in scenario.stock.items()
    ]
    return TextTable("", columns, rows, labels=3)


def _source(stock: Stock) -> str:
    if stock.production is None:
        return ", ".join(lane.source for lane in stock.lanes)
    inputs = ", ".join(each.source for each in stock.production.inputs)
    return f"made from {inputs}" if inputs else "made"


def policy_table(scenario: Scenario) -> TextTable:
    rows = []
    for name, stock in as_data(scenario)["stock"].items():
        rule = {key: v for key, v in stock.get("policy", {}).items() if not callable(v)}
        rows.append((name, rule.pop("kind", "none"), _cell(rule)))
    return TextTable("", ("stock", "rule", "settings"), rows, labels=3)
