"""A scenario file's parameters and decisions, as the command line names and changes them."""

from collections.abc import Mapping
from typing import Any

from lotsim.errors import InputError
from sim import Scenario
from sim.errors import choices
from sim.scenario.parameters import TABLES, names_in


def declared(data: Mapping[str, Any], table: str) -> dict[str, Any]:
    found = data.get(table)
    return found if isinstance(found, dict) else {}


def has_symbols(data: Mapping[str, Any]) -> bool:
    return any(declared(data, table) for table in TABLES)


def symbol_key(data: Mapping[str, Any], key: str, label: str) -> str:
    """The full key of a parameter's or a decision's value. `D` is short for `parameters.D`."""
    table, _, rest = key.partition(".")
    name, dot, entry = (rest if table in ("parameters", "decisions", "policy") else key).partition(
        "."
    )
    if entry.partition(".")[0] in ("range", "about", "value"):
        return key
    if name in declared(data, "decisions") and not (entry and name not in declared(data, "policy")):
        return f"policy.{name}{dot}{entry}"
    for holder in ("parameters", "decisions"):
        if name in (symbols := declared(data, holder)):
            return f"{holder}.{name}" + ".value" * isinstance(symbols[name], dict) + dot + entry
    if has_symbols(data) and table not in (*TABLES, *Scenario.model_fields):
        names = [*declared(data, "parameters"), *declared(data, "decisions")]
        fix = (
            "change what it is defined by"
            if name in declared(data, "define")
            else choices(name, names)
        )
        raise InputError(f"{label}: {key}: there is no such parameter or decision; {fix}")
    return key


def ranges_of_decisions(data: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    tables = {
        name: each for name, each in declared(data, "decisions").items() if isinstance(each, dict)
    }
    return {name: tuple(each["range"]) for name, each in tables.items() if "range" in each}


def with_starting_values(data: dict[str, Any]) -> dict[str, Any]:
    """A search starts each decision that has no value in the middle of its range."""
    middles: dict[str, float] = {}
    for name, each in declared(data, "decisions").items():
        match each:
            case {"range": [int() as low, int() as high]} if value_of(data, name) is None:
                middles[name] = (low + high) // 2
            case {"range": [int() | float() as first, int() | float() as last]}:
                middles |= {name: (first + last) / 2} if value_of(data, name) is None else {}
    return data | {"policy": declared(data, "policy") | middles} if middles else data


def value_of(data: Mapping[str, Any], name: str) -> Any:
    """As written, or None."""
    tables = (declared(data, table) for table in ("policy", "decisions", "parameters"))
    found = next((table[name] for table in tables if name in table), None)
    return found.get("value") if isinstance(found, dict) else found


def check_all_are_used(data: Mapping[str, Any], as_written: Mapping[str, Any], label: str) -> None:
    """A change to a key may replace a name's only use, so its use in the file counts too."""
    used = _used(data) | _used(as_written)
    for table in ("parameters", "decisions", "define"):
        for name in declared(data, table):
            if name not in used:
                raise InputError(
                    f'{label}: {table}.{name}: nothing uses it; write "{name}" in place of a '
                    "number, or remove it"
                )


def _used(data: Mapping[str, Any]) -> set[str]:
    if not has_symbols(data):
        return set()
    waiting = names_in({key: each for key, each in data.items() if key not in TABLES})
    used: set[str] = set()
    while waiting:
        used.add(name := waiting.pop())
        meanings = [declared(data, table).get(name) for table in TABLES]
        waiting |= names_in(meanings) - used
    return used
