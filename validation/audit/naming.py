"""Which simulated cash a user's term stands for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from analytic import ModelError
from sim import Scenario
from sim.scenario.money import Category
from validation.judging import Claims
from validation.probes import AllCosts, AllIncome, Cash, CashSum
from validation.system import Case, Experiment

TOTAL, PROFIT = "total", "profit"


def cash_for(name: str, scenario: Scenario, stated: Mapping[str, Cash]) -> Cash:
    """A term is a category, a stock and a category, the total or the profit, unless `stated`."""
    charged = dict.fromkeys(each for stock in scenario.stock.values() for each in stock.charge)
    categories = [*map(str, Category), *scenario.cash, *charged]
    known: dict[str, Cash] = {category: Cash(category) for category in categories}
    known[TOTAL] = AllCosts()
    known[PROFIT] = CashSum(parts=(AllIncome(), replace(known[TOTAL], times=-1.0)))
    for stock in scenario.stock:
        known |= {
            f"{stock}_{category}": Cash(category, stock) for category in (*Category, *charged)
        }
    cash = stated.get(name) or known.get(name.replace(" ", "_").replace(".", "_"))
    near = [] if cash else get_close_matches(name, known, 1, 0.8 if scenario.processes else 0.6)
    if cash is None and scenario.processes and not near:
        cash = Cash(name)  # A process may pay under any name.
    if cash is None:
        raise ModelError(
            f"formula: which cash is its term '{name}'? Call it "
            + (f"'{near[0]}'" if near else f"after a category ({', '.join(categories)})")
            + f', or say so in terms = {{"{name}": Cash(category, stock)}}'
        )
    for kind, wanted, names in (
        ("stock", cash.stock, scenario.stock),
        ("category", cash.category, categories),
    ):
        for each in (wanted,) if isinstance(wanted, str) else wanted or ():
            if each not in names and not scenario.processes:
                raise ModelError(f"terms.{name}: no {kind} '{each}'; use {', '.join(names)}")
    return cash


def model_experiments(case: Case, claims: Claims) -> Sequence[Experiment]:
    """A built-in model's experiments, for a formula of its terms or of their sum."""
    experiments = case.experiments()
    known = [name for each in experiments for name in each.terms]
    if set(claims.terms) <= set(known):
        return experiments
    whole = PROFIT if case.model.maximises else TOTAL
    if set(claims.terms) == {whole} and sum(bool(e.terms) for e in experiments) == 1:
        return [
            replace(each, terms={whole: _signed_sum(each.terms, case.model.weight)})
            if each.terms
            else each
            for each in experiments
        ]
    stray = next(name for name in claims.terms if name not in known)
    raise ModelError(
        f"formula: {case.model.name} has no term '{stray}' to compare with; use {', '.join(known)}"
    )


def _signed_sum(terms: Mapping[str, Cash], weight: Callable[[str], float]) -> Cash:
    signed = (replace(cash, times=cash.times * weight(name)) for name, cash in terms.items())
    return CashSum(parts=tuple(signed))
