"""The built-in models. Each is imported only when it is asked for."""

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


def model_names() -> list[str]:
    return list(_NAMES)


def catalogue_names() -> list[str]:
    return sorted(path.stem for path in CATALOGUE.glob("*.toml"))


def system_named(name: str) -> System[Any, Any]:
    module = import_module(f"validation.systems.{name.replace('-', '_')}")
    system: System[Any, Any] = module.SYSTEM
    return system
