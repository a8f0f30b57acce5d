"""A scenario's keys, put into their phrases."""

from collections.abc import Iterator, Mapping
from string import Formatter
from typing import Any

from sim import Scenario
from sim.scenario.table import ScenarioTable
from validation.description.keys import Path, Symbols, default_of, entries_of, tables_in
from validation.description.phrases import INSIDE, PHRASES, SUBJECTS, VALUES, Phrase
from validation.description.sentences import Assumption, Sentence, Value, joined, of_like_stocks

_WAYS = {"supply": "Lane", "production": "Way"}


def assumptions_of(scenario: Scenario, symbols: Symbols) -> list[Assumption]:
    """Those of each stock or group of like stocks, and then those of the whole system."""
    is_named = "unit" in scenario.time.model_fields_set
    reader = _Reader(symbols, scenario.time.unit if is_named else "unit of time")
    by_stock = {
        name: reader.in_order(stock, ("stock", name)) for name, stock in scenario.stock.items()
    }
    return [*of_like_stocks(by_stock), *joined((), [reader.in_order(scenario, ())])]


class _Reader:
    def __init__(self, symbols: Symbols, unit: str) -> None:
        self._symbols, self._unit = symbols, unit

    def in_order(self, table: ScenarioTable, path: Path) -> list[Sentence]:
        said = self._sentences(table, path)
        return sorted(said, key=lambda each: (SUBJECTS.index(each.subject), each.is_of_one))

    def _sentences(self, table: ScenarioTable, path: Path) -> Iterator[Sentence]:
        for kind, subject, phrases in PHRASES:
            if not isinstance(table, kind):
                continue
            for key, phrase in phrases.items():
                text = self._chosen(phrase, table, path, key)
                if text == INSIDE:
                    yield from self._inside(getattr(table, key), (*path, key))
                elif text:
                    yield Sentence(subject, tuple(self._filled(text, table, path, key)))

    def _chosen(self, phrase: Phrase, table: ScenarioTable, path: Path, key: str) -> str:
        if callable(phrase):
            return phrase(table)
        value = getattr(table, key)
        # A parameter that is 0 at the example is still a part of the model.
        is_parameter = isinstance(value, int | float) and (*path, key) in self._symbols
        if isinstance(phrase, Mapping):
            has_own = not is_parameter and any(value == each for each in phrase)
            return phrase[value] if has_own else phrase.get(..., "")
        is_said = key == "kind" or phrase == INSIDE or value != default_of(table, key)
        return phrase if is_said or is_parameter else ""

    def _inside(self, value: Any, path: Path) -> Iterator[Sentence]:
        """Each of several tables is named before its first sentence on a subject."""
        for inner, table in tables_in(value, path):
            label, labelled = "", set()
            if isinstance(value, dict):
                label = f"For {inner[-1]}: "
            elif isinstance(value, tuple) and len(value) > 1:
                label = f"{_WAYS[str(path[-1])]} {int(inner[-1]) + 1}: "
            for subject, parts, is_of_one in self._sentences(table, inner):
                opening = "" if subject in labelled else label
                yield Sentence(subject, (opening, *parts), is_of_one or bool(label))
                labelled.add(subject)

    def _filled(self, text: str, table: Any, path: Path, key: str = "") -> Iterator[str | Value]:
        for words, name, _, _ in Formatter().parse(text):
            yield words
            if name == "per":
                yield self._unit
            elif name is not None:
                yield from self._value(getattr(table, name or key), (*path, name or key))

    def _value(self, value: Any, path: Path) -> Iterator[str | Value]:
        if isinstance(value, ScenarioTable):
            yield from self._filled(VALUES[type(value)], value, path)
        elif isinstance(value, dict) or any(tables_in(value, path)):
            for place, (name, each) in enumerate(entries_of(value)):
                yield "; " if place else ""
                yield from self._value(each, (*path, name))
                if isinstance(value, dict):
                    yield " by default" if name == "default" else f" for {name}"
        elif value is None:
            yield "all alike"  # Only a list of weights is ever said when it is left out.
        else:
            yield Value(value, self._symbols.get(path))
