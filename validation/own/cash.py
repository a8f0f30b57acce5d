"""Which simulated cash a user's term stands for."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from analytic import ModelError
from sim import Scenario
from sim.errors import misspelt, nearest
from sim.scenario.money import Category
from validation.probes import AllCosts, AllIncome, Cash, CashSum
from validation.system import Case, Experiment

TOTAL, PROFIT = "total", "profit"


# The keys under a stock that put a price on each category.
_PRICES = {
    "revenue": ("demand.price",),
    "ordering": ("supply.order_cost",),
    "purchase": ("supply.unit_cost",),
    "transport": ("supply.transport_cost", "supply.transport_unit_cost"),
    "transit_holding": ("supply.transit_holding_cost",),
    "transfer": ("supply.transfer_price",),
    "setup": ("production.setup_cost",),
    "production": ("production.unit_cost",),
    "rework": ("production.unit_cost",),
    "holding": ("holding_cost", "carrying_rate"),
    "penalty": ("cap.penalty",),
    **{name: (f"demand.{name}_cost",) for name in ("backorder", "shortage", "lost_sale")},
    "disposal": ("deterioration.disposal_cost",),
    "joint_ordering": ("supply.joint",),
    **{name: (f"supply.credit.{name}",) for name in ("interest_earned", "interest_charged")},
    "screening": ("supply.screening.unit_cost",),
    "salvage": ("supply.screening.salvage_price",),
}


def categories_of(scenario: Scenario) -> list[str]:
    """Every category that it can book cash under: lotsim's own, and those that the file adds."""
    charged = (each for stock in scenario.stock.values() for each in stock.charge)
    return list(dict.fromkeys([*map(str, Category), *scenario.cash, *charged]))


def _named_cash(scenario: Scenario) -> dict[str, Cash]:
    charged = dict.fromkeys(each for stock in scenario.stock.values() for each in stock.charge)
    known: dict[str, Cash] = {category: Cash(category) for category in categories_of(scenario)}
    known[TOTAL] = AllCosts()
    known[PROFIT] = CashSum(parts=(AllIncome(), replace(known[TOTAL], times=-1.0)))
    for stock in scenario.stock:
        known |= {
            f"{stock}_{category}": Cash(category, stock) for category in (*Category, *charged)
        }
    return {_joined(name): cash for name, cash in known.items()} | known


def _joined(name: str) -> str:
    return name.replace(" ", "_").replace(".", "_")


def _meant(name: str, scenario: Scenario) -> str | None:
    """The cash that a name may stand for; if several are near, a whole category."""
    known = _named_cash(scenario)
    whole = [each for each, cash in known.items() if cash.stock is None]
    return nearest(name, known) or nearest(name, whole)


def cash_of_terms(
    keys: Mapping[str, str], scenario: Scenario, left_out: Sequence[str]
) -> dict[str, Cash]:
    """For a model file, whose terms have these `keys`. Each must match some priced cash.

    Beside `depot_holding`, plain `holding` is that of the other stocks.
    """
    known, found = _named_cash(scenario), dict[str, Cash]()
    for name, key in keys.items():
        if _joined(name) not in known:
            near = _meant(name, scenario)
            priced = [each for each in categories_of(scenario) if _is_priced(known[each], scenario)]
            fix = f"did you mean '{near}'?" if near else f"use one of {', '.join(priced)}"
            raise ModelError(f"{key}: no cash has this name; {fix}")
        found[name] = known[_joined(name)]
    for name, cash in found.items():
        named = {each.stock for each in found.values() if each.category == cash.category} - {None}
        if named and cash.stock is None:
            found[name] = cash = replace(cash, stock=tuple({*scenario.stock, ""} - named))
        if cash.category and not _is_priced(cash, scenario):
            stock = cash.stock if isinstance(cash.stock, str) else "NAME"
            price = _PRICES.get(str(cash.category), (f"charge.{cash.category}",))[0]
            raise ModelError(
                f"{keys[name]}: it matches no cash in the scenario; give stock.{stock}.{price}, or "
                "remove the term"
            )
        if cash.category in left_out:
            raise ModelError(f"{keys[name]}: assume.left_out has it too; remove one of the two")
    costs = AllCosts(but=tuple(left_out))
    whole = {TOTAL: costs, PROFIT: CashSum(parts=(AllIncome(), replace(costs, times=-1.0)))}
    return {name: whole.get(name, cash) for name, cash in found.items()}


def is_income(cash: Cash, scenario: Scenario) -> bool:
    """Salvage is income where lots are screened; elsewhere it is the name of a user's charge."""
    if cash.category == Category.SALVAGE:
        return any(lane.screening for stock in scenario.stock.values() for lane in stock.lanes)
    return cash.category == Category.REVENUE or isinstance(cash, CashSum)


def check_salvage(scenario: Scenario, is_profit: bool) -> None:
    """A charge is a cost whatever its name, so a positive one for salvage has the wrong sign.

    In a profit, where a term of that name is read as income, it is refused. Elsewhere it may be
    what it costs to salvage, and gets a warning.
    """
    tables: dict[str, Mapping[str, Any]] = {"cash": scenario.cash}
    tables |= {f"stock.{name}.charge": each.charge for name, each in scenario.stock.items()}
    for place, table in tables.items():
        for key, price in table.get(Category.SALVAGE, ()):
            if (key.startswith("per_") or key in ("amount", "rate")) and _is_positive(price):
                fault = (
                    f"{place}.salvage.{key}: a positive price here is paid, not received. For "
                    'money that comes in, put a minus sign before it, as in "-v", and before the '
                    "term salvage too; for a cost, choose another name"
                )
                if is_profit:
                    raise ModelError(fault)
                warnings.warn(fault, stacklevel=1)


def _is_positive(price: Any) -> bool:
    return isinstance(price, Real) and float(price) > 0


def _is_priced(cash: Cash, scenario: Scenario) -> bool:
    """A price that is written out counts even if it is 0, since a parameter may raise it."""
    category = str(cash.category)
    chosen = [cash.stock] if isinstance(cash.stock, str) else cash.stock or [*scenario.stock, ""]
    if category in scenario.cash and "" in chosen:
        return True
    # A transfer is also booked at the stock that sells.
    stocks = [e for name, e in scenario.stock.items() if name in chosen or category == "transfer"]
    return any(
        category in stock.charge or any(_is_set(stock, key) for key in _PRICES.get(category, ()))
        for stock in stocks
    )


def _is_set(table: Any, key: str) -> bool:
    if isinstance(table, tuple):
        return any(_is_set(each, key) for each in table)
    first, _, rest = key.partition(".")
    is_there = table is not None and first in table.model_fields_set
    return is_there and (not rest or _is_set(getattr(table, first), rest))


def cash_for(name: str, scenario: Scenario, stated: Mapping[str, Cash]) -> Cash:
    """A term is a category, a stock and a category, the total or the profit, unless `stated`."""
    known, categories = _named_cash(scenario), categories_of(scenario)
    cash = stated.get(name) or known.get(_joined(name))
    if cash is None and scenario.processes and not misspelt(name, known):
        cash = Cash(name)  # A process may pay under any name.
    if cash is None:
        near = _meant(name, scenario)
        raise ModelError(
            f"formula: which cash is its term '{name}'? Call it "
            + (f"'{near}'" if near else f"after a category ({', '.join(categories)})")
            + f', or say so in terms = {{"{name}": Cash(category, stock)}}'
        )
    for kind, wanted, names in (
        ("stock", cash.stock, scenario.stock),
        ("category", cash.category, categories),
    ):
        listed = (wanted,) if isinstance(wanted, str) else wanted
        for each in listed or ():
            if each not in names and not scenario.processes:
                raise ModelError(f"terms.{name}: no {kind} '{each}'; use {', '.join(names)}")
    return cash


def model_experiments(case: Case, names: Sequence[str]) -> Sequence[Experiment]:
    """A built-in model's experiments, for a formula of its terms or of their sum."""
    experiments = case.experiments()
    known = [name for each in experiments for name in each.terms]
    if set(names) <= set(known):
        return experiments
    whole = PROFIT if case.model.maximises else TOTAL
    if set(names) == {whole} and sum(bool(e.terms) for e in experiments) == 1:
        return [
            replace(each, terms={whole: _signed_sum(each.terms, case.model.weight)})
            if each.terms
            else each
            for each in experiments
        ]
    stray = next(name for name in names if name not in known)
    raise ModelError(
        f"formula: {case.model.name} has no term '{stray}' to compare with; use {', '.join(known)}"
    )


def _signed_sum(terms: Mapping[str, Cash], weight: Callable[[str], float]) -> Cash:
    signed = (replace(cash, times=cash.times * weight(name)) for name, cash in terms.items())
    return CashSum(parts=tuple(signed))
