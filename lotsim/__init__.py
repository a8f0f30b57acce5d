"""Simulate supply chains with discounted cash, and check lot-sizing formulas against them.

Each command is a function here: try `help(lotsim.validate)`. `lotsim.plots` has more figures, and
the package `sim` builds scenarios in Python.
"""

from lotsim.installation import is_command_line, name_clash, silence_interrupts

# This comes before the other imports, which Ctrl-C may break into.
if is_command_line():
    silence_interrupts()  # It reports a clash itself, with no traceback.
else:
    _clash = name_clash()
    if _clash:
        raise ImportError(_clash)

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lotsim.errors import InputError
from lotsim.version import __version__ as __version__

if TYPE_CHECKING:
    from lotsim.commands.audit.function import audit
    from lotsim.commands.audit.result import Audit
    from lotsim.commands.demand.function import demand
    from lotsim.commands.demand.items import DemandTable
    from lotsim.commands.demand.result import DemandProfile
    from lotsim.commands.models.function import models
    from lotsim.commands.models.result import Catalogue
    from lotsim.commands.new.function import new
    from lotsim.commands.optimize.function import optimize
    from lotsim.commands.optimize.result import Optimum
    from lotsim.commands.report.function import report
    from lotsim.commands.report.result import Report
    from lotsim.commands.reproduce.function import reproduce
    from lotsim.commands.reproduce.result import Reproduction
    from lotsim.commands.run.function import run
    from lotsim.commands.run.result import Run
    from lotsim.commands.schema.function import schema
    from lotsim.commands.solve.function import solve
    from lotsim.commands.solve.result import Solution
    from lotsim.commands.stress.function import stress
    from lotsim.commands.stress.result import Stress
    from lotsim.commands.sweep.function import sweep
    from lotsim.commands.sweep.result import SobolIndices, Sweep
    from lotsim.commands.validate.function import validate
    from lotsim.commands.validate.result import Validation, Validations
    from lotsim.inputs.sources import load

__all__ = [
    "Audit",
    "Catalogue",
    "DemandProfile",
    "DemandTable",
    "InputError",
    "Optimum",
    "Report",
    "Reproduction",
    "Run",
    "SobolIndices",
    "Solution",
    "Stress",
    "Sweep",
    "Validation",
    "Validations",
    "audit",
    "demand",
    "load",
    "models",
    "new",
    "optimize",
    "report",
    "reproduce",
    "run",
    "schema",
    "solve",
    "stress",
    "sweep",
    "validate",
]


_COMMAND_OF_RESULT = {
    "Audit": "audit",
    "DemandProfile": "demand",
    "Catalogue": "models",
    "Optimum": "optimize",
    "Report": "report",
    "Reproduction": "reproduce",
    "Run": "run",
    "Solution": "solve",
    "Stress": "stress",
    "SobolIndices": "sweep",
    "Sweep": "sweep",
    "Validation": "validate",
    "Validations": "validate",
}
_OTHER_MODULES = {"DemandTable": "commands.demand.items", "load": "inputs.sources"}


def __getattr__(name: str) -> Any:
    """Each name is imported on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'lotsim' has no attribute '{name}'")
    if name in _COMMAND_OF_RESULT:
        module = f"commands.{_COMMAND_OF_RESULT[name]}.result"
    else:
        module = _OTHER_MODULES.get(name, f"commands.{name}.function")
    return getattr(import_module(f"lotsim.{module}"), name)


def __dir__() -> list[str]:
    return list(__all__)
