"""The keys of a scenario by their paths: their values, and the symbols that a user gave them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from analytic import ModelError
from sim import Scenario, ScenarioError
from sim.scenario.table import ScenarioTable
from validation.system import Case

Path = tuple[str | int, ...]
"""The names of fields, the names in tables of tables, and the places in lists, from the top."""

Symbols = Mapping[Path, str]

_NUDGE, _MOST_STOCKS = 1e-7, 6


def entries_of(value: Any) -> list[tuple[Any, Any]]:
    """What a table, a dictionary or a list of tables holds, each with its step in a path."""
    if isinstance(value, ScenarioTable):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    is_listed = isinstance(value, tuple) and value and isinstance(value[0], ScenarioTable)
    return list(enumerate(value)) if is_listed else []


def tables_in(value: Any, path: Path) -> list[tuple[Path, ScenarioTable]]:
    """The value itself if it is a table, or else the tables that it lists or names."""
    if isinstance(value, ScenarioTable):
        return [(path, value)]
    return [((*path, step), e) for step, e in entries_of(value) if isinstance(e, ScenarioTable)]


def default_of(table: ScenarioTable, key: str) -> Any:
    """For a key that is required, something that equals no value."""
    return type(table).model_fields[key].get_default(call_default_factory=True)


def with_values(scenario: Scenario, changes: Mapping[Path, Any]) -> Scenario:
    """A checked copy. A key whose new value is None is left out. Raises `ValidationError`."""
    found: Scenario = _with_values(scenario, changes)
    return found


def _with_values(value: Any, changes: Mapping[Path, Any]) -> Any:
    if () in changes:
        return changes[()]
    entries = dict(entries_of(value))
    if not (changes and entries):
        return value
    is_table = isinstance(value, ScenarioTable)
    kept = {}
    for step, each in entries.items():
        inner = {path[1:]: new for path, new in changes.items() if path[0] == step}
        if inner or not is_table or step in value.model_fields_set:
            kept[step] = _with_values(each, inner)
    kept = {step: each for step, each in kept.items() if each is not None}
    if is_table:
        return type(value).model_validate(kept)
    return kept if isinstance(value, dict) else tuple(kept.values())


def by_key(scenario: Scenario, paths: Iterable[Path]) -> dict[str, list[Path]]:
    """The paths under their dotted keys. Among many stocks, `stock.*` stands for all at once."""
    found: dict[str, list[Path]] = {}
    for path in paths:
        is_shared = path[0] == "stock" and len(scenario.stock) > _MOST_STOCKS
        found.setdefault(dotted(("stock", "*", *path[2:]) if is_shared else path), []).append(path)
    return found


def dotted(path: Path) -> str:
    """As a message names a key."""
    return ".".join(str(_in_a_file(step)) for step in path)


def _in_a_file(step: str | int) -> str | int:
    return {"source": "from", "yield_": "yield"}.get(str(step), step)


def _leaves(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    entries = entries_of(value)
    if not entries:
        yield path, value
    for step, each in entries:
        yield from _leaves(each, (*path, step))


def symbols_in_file(scenario: Scenario, tables: Mapping[str, Any]) -> Symbols:
    """The text that a file has for each value of its scenario."""
    stocks = dict(tables.get("stock", {}))
    for name, table in list(stocks.items()):
        if "each" in table:
            copies = (e for e in scenario.stock if re.fullmatch(rf"{re.escape(name)}\d+", e))
            stocks = dict.fromkeys(copies, table) | stocks
    found = {}
    for path, value in _leaves(scenario):
        written: Any = {**tables, "stock": stocks}
        for step in path:
            inside = dict(enumerate(written)) if isinstance(written, list) else written
            is_table = isinstance(inside, Mapping)
            written = inside.get(step, inside.get(_in_a_file(step))) if is_table else None
        if isinstance(written, str) and written != "auto" and not isinstance(value, str):
            found[path] = written
    return found


def symbols_by_trial(case: Case) -> list[Symbols]:
    """For each scenario that Python builds: the keys that keep equal to a parameter that moves."""
    values = case.values()
    moving = [key for key, each in values.items() if isinstance(each, float) and each]
    moved = {key: values[key] * (1 + _NUDGE * place) for place, key in enumerate(moving, 1)}
    names = {(values[key], moved[key]): key for key in moving}
    try:
        pairs = zip(case.experiments(), case.at(values | moved).experiments(), strict=True)
        leaves = [[dict(_leaves(each.scenario)) for each in pair] for pair in pairs]
    except (ValueError, ArithmeticError, ModelError, ScenarioError):
        return [{} for _ in case.experiments()]
    return [
        {
            path: names[value, after.get(path)]
            for path, value in before.items()
            if isinstance(value, float) and (value, after.get(path)) in names
        }
        for before, after in leaves
    ]
