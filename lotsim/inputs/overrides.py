"""Changing one value of a file from the command line, by its dotted key."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from lotsim.errors import InputError


def split_assignments(flag: str, assignments: Iterable[str]) -> dict[str, str]:
    """The text of each key=value pair, by its key."""
    texts: dict[str, str] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} {assignment}: write it as key=value")
        if key in texts:
            raise InputError(f"{flag} {key}: given twice; keep one")
        texts[key] = text
    return texts


def parse_assignments(flag: str, assignments: Iterable[str]) -> dict[str, Any]:
    """Read key=value pairs. A value is read as TOML, or else taken as text."""
    return {key: parse_value(text) for key, text in split_assignments(flag, assignments).items()}


def parse_value(text: str) -> Any:
    """What the text means in TOML; or else the number that it spells; or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)  # TOML has no .5 or 5.
    except ValueError:
        return text


def assign(data: dict[str, Any], changes: Mapping[str, Any], label: str) -> None:
    """Set dotted keys in place. An entry of a list goes by its `name`, or its number from 0."""
    for key, value in changes.items():
        holder: Any = data
        rest = key
        while True:
            step, rest = _next_step(holder, rest, f"{label}: {key}")
            if not rest:
                holder[step] = value
                break
            if isinstance(holder, dict) and holder.get(step) is None:
                holder[step] = {}
            if isinstance(holder[step], tuple):
                holder[step] = list(holder[step])
            holder = holder[step]


def _next_step(holder: Any, key: str, where: str) -> tuple[Any, str]:
    steps: dict[str, Any]
    if isinstance(holder, dict):
        steps = {name: name for name in holder}
    elif isinstance(holder, list):
        steps = {str(index): index for index in range(len(holder))}
        steps |= {str(e["name"]): i for i, e in enumerate(holder) if _is_named(e)}
    else:
        raise InputError(f"{where}: there is a single value on the way; set that value as a whole")
    # A name may itself hold a dot.
    for name in sorted(steps, key=len, reverse=True):
        if key == name or key.startswith(f"{name}."):
            return steps[name], key[len(name) + 1 :]
    first, _, rest = key.partition(".")
    if isinstance(holder, list):
        raise InputError(f"{where}: no entry '{first}'; use one of {', '.join(steps)}")
    return first, rest


def _is_named(entry: Any) -> bool:
    return isinstance(entry, dict) and "name" in entry


def parameter_key(parameters: Mapping[str, Any], key: str) -> str:
    """The full key of a parameter: `B.cap` is short for `retailers.B.cap`."""
    key = key.removeprefix("parameters.")
    if key.partition(".")[0] not in parameters:
        for name, entries in parameters.items():
            if not isinstance(entries, list | tuple):
                continue
            if any(_is_named(each) and key.startswith(f"{each['name']}.") for each in entries):
                return f"{name}.{key}"
    return key
