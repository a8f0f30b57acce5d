"""A file with a [formula], read as a model."""

import copy
import os
import warnings
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.history.scenario import load_histories
from lotsim.inputs.messages import as_input_error, parse
from sim import Scenario
from sim.errors import choices
from validation.own.file import ModelFileSystem
from validation.own.tables import SYMBOLS, ModelDeclarations, ModelTables, parts_of

_SALES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def system_from(data: dict[str, Any], folder: Path, label: str) -> ModelFileSystem:
    """A model file's system. Sales files are in `folder`, and messages call the file `label`."""
    scenario_keys = Scenario.model_fields.keys() - {"processes"}
    known = {*ModelTables.model_fields, *SYMBOLS, *scenario_keys}
    for key in data:
        if key not in known:
            fix = "a [formula] is about the file's own stocks, so remove it"
            fix = fix if key == "model" else choices(str(key), known)
            raise InputError(f"{label}: {key}: unknown key; {fix}")
    claims, symbols, scenario = parts_of(copy.deepcopy(data))
    tables, declared = parse(ModelTables, claims, label), parse(ModelDeclarations, symbols, label)
    _refuse_other_files(scenario, folder, label)
    load_histories(scenario, folder, label)
    with as_input_error(label):
        system = ModelFileSystem(Path(label).name.removesuffix(".toml"), tables, declared, scenario)
    for key in system.idle:
        warnings.warn(f"{label}: {key}: nothing uses it; use it, or remove it", stacklevel=1)
    return system


def _refuse_other_files(scenario: dict[str, Any], folder: Path, label: str) -> None:
    """A model file may come from a stranger, and a message about a bad cell would show the cell."""
    stocks = scenario.get("stock")
    if not isinstance(stocks, dict):
        return
    for name, stock in stocks.items():
        demand = stock.get("demand") if isinstance(stock, dict) else None
        file = demand.get("file") if isinstance(demand, dict) else None
        files = file if isinstance(file, list) else [file]
        names = (each for each in files if isinstance(each, str))
        paths = [Path(os.path.realpath(folder / each)) for each in names if "\0" not in each]
        if any(path.suffix.lower() not in _SALES or path.is_dir() for path in paths):
            raise InputError(
                f"{label}: stock.{name}.demand.file: a model file may name only a sales history; "
                f"give a file that ends in {', '.join(_SALES)}"
            )
