"""A scenario file's parameters and decisions, as the command line names and changes them."""

from collections.abc import Mapping
from typing import Any

from lotsim.errors import InputError
from sim import Scenario
from sim.errors import choices
from sim.scenario.parameters import TABLES, names_in


def declared(data: Mapping[str, Any], table: str) -> dict[str, Any]:
    """A table of an unchecked file, such as "parameters"; empty if it is missing or malformed."""
    found = data.get(table)
    return found if isinstance(found, dict) else {}


def has_symbols(data: Mapping[str, Any]) -> bool:
    """Whether the file declares any name for its expressions to use."""
    return any(declared(data, table) for table in TABLES)


def symbol_key(data: Mapping[str, Any], key: str, label: str) -> str:
    """The full key of a parameter's or a decision's value. `D` is short for `parameters.D`."""
    table, _, rest = key.partition(".")
    short = rest if table in ("parameters", "decisions", "policy") else key
    name, dot, entry = short.partition(".")
    if entry.partition(".")[0] in ("range", "about", "value"):
        return key
    if name in declared(data, "decisions") and (not entry or name in declared(data, "policy")):
        return f"policy.{name}{dot}{entry}"
    for holder in ("parameters", "decisions"):
        symbols = declared(data, holder)
        if name in symbols:
            value = ".value" if isinstance(symbols[name], dict) else ""
            return f"{holder}.{name}{value}{dot}{entry}"
    if has_symbols(data) and table not in (*TABLES, *Scenario.model_fields):
        if name in declared(data, "define"):
            fix = "change what it is defined by"
        else:
            fix = choices(name, [*declared(data, "parameters"), *declared(data, "decisions")])
        raise InputError(f"{label}: {key}: there is no such parameter or decision; {fix}")
    return key


def ranges_of_decisions(data: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """The (low, high) of each decision that has a `range`."""
    return {
        name: tuple(each["range"])
        for name, each in declared(data, "decisions").items()
        if isinstance(each, dict) and "range" in each
    }


def with_starting_values(data: dict[str, Any]) -> dict[str, Any]:
    """A search starts each decision that has no value in the middle of its range."""
    middles: dict[str, float] = {}
    for name, each in declared(data, "decisions").items():
        if value_of(data, name) is not None:
            continue
        match each:
            case {"range": [int() as low, int() as high]}:
                middles[name] = (low + high) // 2
            case {"range": [int() | float() as first, int() | float() as last]}:
                middles[name] = (first + last) / 2
    if not middles:
        return data
    return data | {"policy": declared(data, "policy") | middles}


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
        name = waiting.pop()
        used.add(name)
        meanings = [declared(data, table).get(name) for table in TABLES]
        waiting |= names_in(meanings) - used
    return used
