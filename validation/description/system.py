"""A whole system read back: what it assumes, what is compared, and what a run of it did."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from sim import Scenario, ScenarioError
from sim.results import Basis
from sim.scenario.money import Category
from validation.description.assumptions import assumptions_of
from validation.description.cycles import Cycle, Cycles, cycles_of
from validation.description.keys import Symbols, symbols_by_trial, symbols_in_file
from validation.description.sentences import (
    Assumption,
    Sentence,
    Value,
    listed,
    of_like_stocks,
    shown,
)
from validation.probes import Cash
from validation.system import Case, Experiment

SIMULATED = "Simulated"
MEASURES = {
    "cycle_length": "A cycle lasts {}.",
    "lot": "A lot is {}.",
    "run_length": "The machine runs for {} on it.",
    "max_on_hand": "The highest stock is {}.",
    "max_backorders": "The highest backlog is {}.",
}
"""The sentence for each field of a `Cycle` that is reported."""

_BASES = {
    Basis.AVERAGE: "the average cash per unit of time, with no discount and no inflation",
    Basis.PRESENT_VALUE: "the present value of all cash in the horizon",
    Basis.ANNUITY: "the annuity: the level flow that has the same present value",
}


@dataclass(frozen=True)
class Description:
    """The `assumptions` of one scenario in words, and each stock's simulated `measures`."""

    assumptions: Sequence[Assumption]
    measures: dict[str, dict[str, float | None]]

    def groups(self) -> Iterator[tuple[str, list[Assumption]]]:
        """Each heading, with what stands under it."""
        for stocks, said in groupby(self.assumptions, lambda each: each.stocks):
            if not stocks:
                yield "The whole system", list(said)
            else:
                yield f"Stock{'s' if stocks[1:] else ''} {listed(stocks)}", list(said)

    def __str__(self) -> str:
        return "\n".join(self.lines()[1:])

    def lines(self) -> list[str]:
        """For a terminal, with an empty line before each heading."""
        lines = []
        for heading, said in self.groups():
            lines += ["", heading, *(f"- {each.subject}: {each.text}" for each in said)]
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Its part of a command's JSON."""
        return {"assumptions": [e._asdict() for e in self.assumptions], "measures": self.measures}


def describe_case(case: Case, tables: Mapping[str, Any], seed: int) -> Description:
    """The simulations that test a formula. `tables` are those of its file, if it has one."""
    with case.system.surroundings():
        experiments = case.experiments()
        if case.formulas and "stock" in tables:
            symbols = [symbols_in_file(each.scenario, tables) for each in experiments]
        else:
            symbols = symbols_by_trial(case)
        pairs = zip(experiments, symbols, strict=True)
        parts = [describe(each.scenario, own, seed, each) for each, own in pairs if each.terms]
    return Description(
        [said for each in parts for said in each.assumptions],
        {stock: found for each in reversed(parts) for stock, found in each.measures.items()},
    )


def describe(
    scenario: Scenario, symbols: Symbols, seed: int, experiment: Experiment | None = None
) -> Description:
    """Read a scenario back, and simulate one run. An `experiment` says what is compared."""
    said = assumptions_of(scenario, symbols)
    if experiment:
        said.append(Assumption((), "Basis", _basis(experiment)))
    try:
        cycles = cycles_of(scenario, seed)
    except ScenarioError as error:
        return Description([*said, Assumption((), SIMULATED, f"No run was made: {error}.")], {})
    by_stock = {name: list(_sentences(each)) for name, each in cycles.stocks.items()}
    groups = dict.fromkeys(each.stocks for each in said if each.stocks and each.subject != "Others")
    for stocks in groups:
        place = max(place for place, each in enumerate(said) if each.stocks == stocks) + 1
        said[place:place] = of_like_stocks({name: by_stock[name] for name in stocks})
    said.append(Assumption((), SIMULATED, _stretch(scenario, cycles)))
    measures = {
        name: {key: getattr(each, key) for key in MEASURES} for name, each in cycles.stocks.items()
    }
    return Description(said, measures)


def _basis(experiment: Experiment) -> str:
    scenario, what = experiment.scenario, _BASES[experiment.basis]
    if not (scenario.money.discount_rate or scenario.money.inflation):
        is_total = experiment.basis is Basis.PRESENT_VALUE
        what = "the total of all cash in the horizon" if is_total else _BASES[Basis.AVERAGE]
    beside = [
        name
        for name, each in experiment.figures.items()
        if each == Cash(name) and (name != Category.REVENUE or scenario.has_income)
    ]
    left_out = f" It leaves out {listed(beside)}." if beside else ""
    return f"The formula is compared with {what}.{left_out}"


def _sentences(cycle: Cycle) -> Iterator[Sentence]:
    if cycle.cycles < 2 and cycle.cycle_length is None:
        how_often = "only once" if cycle.cycles else "by no order and no run"
        yield Sentence(SIMULATED, (f"It is refilled {how_often}.",))
    for key, text in MEASURES.items():
        value, (before, after) = getattr(cycle, key), text.split("{}")
        if value or key == "max_on_hand":
            yield Sentence(SIMULATED, (before, Value(value), after))


def _stretch(scenario: Scenario, cycles: Cycles) -> str:
    means = "A stock's figures are means over its cycles, from one delivery or run to the next"
    if cycles.repeats:
        return f"The state repeats every {shown(cycles.last - cycles.first)}. {means}."
    run = "one random run" if any(e.is_random for _, e in scenario.parts()) else "one run"
    return f"{means}, in {run} from time {shown(cycles.first)} to {shown(cycles.last)}."
