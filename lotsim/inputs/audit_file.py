"""Reading an audit file, which means running it."""

import ast
import traceback
import warnings
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.files import read_text
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.modules import OwnModules
from sim.errors import misspelt
from validation.audit.definitions import Definitions
from validation.audit.file import AuditFileSystem

_KNOWN = {field.name: field for field in fields(Definitions)}
# An unused `examples` or `decision` may well be the file's own, so slips for these are not refused.
_EVERYDAY = {"decisions", "example"}
# Where spelling is no guide to what was meant.
_MEANT = {
    "optimal": "optimum",
    "optimum_policy": "optimum",
    "approximation": "approximate",
    "constants": None,
}


def definitions_in(path: Path, modules: OwnModules) -> dict[str, Any]:
    """The names that the file defines and that an audit understands. It fills `modules`."""
    text, names = read_text(path), dict[str, Any](__name__="__audit__", __file__=str(path))
    try:
        tree = ast.parse(text, str(path))
        with modules.loading(path.resolve().parent, tree):
            exec(compile(tree, str(path), "exec"), names)
    except SyntaxError as error:
        raise InputError(f"{path}: line {error.lineno}: {error.msg}; fix that line") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename == str(path)), 1)
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{path}: line {line}: {reason}; fix that line") from None
    for name, field in _KNOWN.items():
        if name not in names and field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f"{path}: {name}: missing; define it (`lotsim new audit` shows how)")
    _refuse_misspellings(path, names, tree)
    return {name: names[name] for name in _KNOWN if name in names}


def system_in(path: Path, label: str) -> AuditFileSystem:
    """An audit file's system, for the commands that need its formula to work at the example."""
    modules = OwnModules()
    names = definitions_in(path, modules)
    about = ast.get_docstring(ast.parse(read_text(path))) or path.stem
    summary = about.partition("\n")[0].rstrip(".")
    with as_input_error(label):
        system = AuditFileSystem(path.stem, summary, Definitions(**names), modules.installed)
        system.check_example()
    if system.guessed:
        taken = f"lotsim takes {', '.join(system.decisions) or 'none'}"
        fix = 'to say which they are, add a list such as decisions = ["lot"]'
        warnings.warn(f"{label}: decisions: not given, so {taken}; {fix}", stacklevel=1)
    return system


def _refuse_misspellings(path: Path, names: dict[str, Any], tree: ast.Module) -> None:
    """A misspelt optional name would be skipped in silence. One that the file uses is a helper."""
    used = {
        node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    }
    for name in names.keys() - _KNOWN.keys() - used:
        meant = _MEANT.get(name, misspelt(name, _KNOWN.keys() - _EVERYDAY))
        if meant and meant not in names:
            raise InputError(f"{path}: {name}: nothing uses it; did you mean '{meant}'?")
