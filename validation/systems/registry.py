"""The built-in models. Each is imported only when it is asked for."""

import tomllib
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from validation.system import System

CATALOGUE = Path(__file__).parents[1] / "catalogue"
"""Model files from the literature, in the format that users write."""

# The model a-b is the SYSTEM of the module validation.systems.a_b.
_NAMES = (
    "two-echelon",
    "vmi",
    "capacity",
    "assembly",
    "deterioration",
    "eoq",
    "eoq-backorders",
    "epq",
    "eoq-npv",
    "eoq-decay",
    "newsvendor",
    "rq",
    "ss",
    "serial",
)

THEMES = (
    "Published papers",
    "Textbook lot sizes",
    "Random demand",
    "Money",
    "Decay and varying demand",
    "Shortage",
    "Vendor and buyer",
    "Quality and returns",
    "Several products, plans and outages",
    "Features stacked",
)
_PAPERS = ("two-echelon", "vmi", "capacity", "assembly", "deterioration")
_RANDOM = ("newsvendor", "rq", "ss", "serial")


def python_names() -> list[str]:
    """The models that are written in Python."""
    return list(_NAMES)


def catalogue_names() -> list[str]:
    """The models that are model files, in alphabetical order."""
    return sorted(path.stem for path in CATALOGUE.glob("*.toml"))


def model_names() -> list[str]:
    """All built-in models: those in Python, then the model files."""
    return [*_NAMES, *catalogue_names()]


def theme_of(name: str) -> str:
    """The one of `THEMES` under which a model is listed."""
    if name not in _NAMES:
        return system_named(name).theme
    if name in _PAPERS:
        return "Published papers"
    return "Random demand" if name in _RANDOM else "Textbook lot sizes"


@cache
def system_named(name: str) -> System[Any, Any]:
    """One of `model_names`, loaded once and then shared."""
    if name in _NAMES:
        system: System[Any, Any] = import_module(
            f"validation.systems.{name.replace('-', '_')}"
        ).SYSTEM
        return system
    from validation.own.file import ModelFileSystem
    from validation.own.tables import ModelDeclarations, ModelTables, parts_of

    text = (CATALOGUE / f"{name}.toml").read_text(encoding="utf-8")
    claims, symbols, scenario = parts_of(tomllib.loads(text))
    tables, declared = ModelTables.model_validate(claims), ModelDeclarations.model_validate(symbols)
    return ModelFileSystem(name, tables, declared, scenario)
