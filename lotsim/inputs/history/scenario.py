"""Demand of kind `history` that names a file, turned into the values that the simulator takes."""

import re
import warnings
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.history.options import Options
from lotsim.inputs.history.reader import read_history
from lotsim.inputs.messages import parse
from sim.errors import choices
from sim.scenario.demand import HistoryDemand


def load_histories(data: dict[str, Any], folder: Path, label: str) -> None:
    """Change a scenario's unchecked `data` in place. What is malformed is left for its check."""
    stocks, time = data.get("stock"), data.get("time")
    if not isinstance(stocks, dict):
        return
    unit = time.get("unit", "year") if isinstance(time, dict) else "year"
    for name, stock in stocks.items():
        demand = stock.get("demand") if isinstance(stock, dict) else None
        if isinstance(demand, dict) and demand.get("kind") == "history":
            _load(demand, folder, str(unit), label, f"stock.{name}.demand")


def _load(demand: dict[str, Any], folder: Path, unit: str, label: str, under: str) -> None:
    place = f"{label}: {under}"
    known = {"file", *Options.model_fields, *HistoryDemand.model_fields}
    for key in demand:
        if key not in known:
            raise InputError(f"{place}.{key}: unknown key; {choices(str(key), known)}")
    # A period in words says how to add up the file; a number is its length.
    keys = [
        key
        for key, value in demand.items()
        if key in Options.model_fields and (key != "period" or isinstance(value, str))
    ]
    if "file" not in demand:
        if keys:
            raise InputError(f"{place}.{keys[0]}: says how to read a file; add file, or remove it")
        if "values" not in demand:
            raise InputError(f"{place}.values: missing; add it, or name a file of sales with file")
        return
    file = demand.pop("file")
    if "values" in demand:
        raise InputError(f"{place}.values: a file gives the values too; remove one of the two")
    files = file if isinstance(file, list | tuple) and file else [file]
    if not all(isinstance(each, str) and "\0" not in each for each in files):
        raise InputError(f"{place}.file: {file!r} is not valid; use a path in quotes, or a list")
    options = parse(Options, {key: demand.pop(key) for key in keys}, label, under)
    try:
        history = read_history([folder / each for each in files], **options.model_dump())
    except InputError as error:
        raise InputError(f"{place}.file: {_as_keys(str(error))}") from None
    for warning in history.warnings:
        warnings.warn(_as_keys(warning), stacklevel=2)
    demand["values"] = history.values
    length = history.period_in(unit)
    if "period" not in demand:
        if length is None:
            if history.period:
                cause = f"a {history.period} has no known length in the time unit '{unit}'"
            else:
                cause = f"{file} has no dates"
            raise InputError(f"{place}.period: missing, and {cause}; give a period's length")
        demand["period"] = length
    given = demand["period"]
    if length and isinstance(given, int | float) and not 0.99 * length < given < 1.01 * length:
        warnings.warn(
            f"{place}.period: {given} is used, though the file has one value a {history.period} "
            f'({length:.4g}); to add values up, name a period, as in period = "month"',
            stacklevel=2,
        )


def _as_keys(message: str) -> str:
    """The reader's messages name flags, which a scenario spells as keys."""
    flags = "|".join(key.replace("_", "-") for key in sorted(Options.model_fields, reverse=True))
    values = "dmy|mdy|ymd|point|comma|skip|drop|ignore|negative"

    def key(found: re.Match[str]) -> str:
        name = found[1].replace("-", "_")
        return f'{name} = "{found[2]}"' if found[2] else f"`{name}`"

    message = re.sub(
        r"""--where '?([^=']+)=((?<=\S=)[^';]*)'?""", r'where = { "\1" = "\2" }', message
    )
    return re.sub(rf"(?<!\S)--({flags})\b(?: ({values})\b)?", key, message)
