"""Reading an audit file, which means running it."""

import ast
import traceback
import warnings
from dataclasses import MISSING, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from lotsim.errors import InputError
from lotsim.inputs.files import read_text
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.modules import OwnModules
from validation.audit.as_model import AuditFileModel
from validation.audit.formula import Formula, Own
from validation.own.model import OwnModel

_KNOWN = {field.name: field for field in fields(Formula)}
FOR_A_MODEL = ("decisions", "example")
"""What an audit file may define for the other commands."""
_SLIPS = {"constraint": "constraints", "optimal": "optimum", "optimum_policy": "optimum"}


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
    return {name: names[name] for name in (*_KNOWN, *FOR_A_MODEL) if name in names}


def model_in(path: Path, label: str) -> OwnModel:
    given = definitions_in(path, modules := OwnModules())
    extras = {key: given.pop(key) for key in FOR_A_MODEL if key in given}
    summary = ast.get_docstring(ast.parse(read_text(path))) or path.stem
    with as_input_error(label):
        own = Own(Formula(**given), modules.installed)
        model = AuditFileModel(path.stem, summary.partition("\n")[0].rstrip("."), own, **extras)
        model.system  # noqa: B018
    if model.guessed:
        taken = f"lotsim takes {', '.join(model.decisions) or 'none'}"
        fix = 'to say which they are, add a list such as decisions = ["lot"]'
        warnings.warn(f"{label}: decisions: not given, so {taken}; {fix}", stacklevel=1)
    return model


def _refuse_misspellings(path: Path, names: dict[str, Any], tree: ast.Module) -> None:
    """A misspelt optional name would be skipped in silence. One that the file uses is a helper."""
    used = {
        node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    }
    for name in names.keys() - _KNOWN.keys() - used:
        meant = _SLIPS.get(name) or next(iter(get_close_matches(name, _KNOWN, 1, 0.8)), None)
        if meant and meant not in names:
            raise InputError(f"{path}: {name}: nothing uses it; did you mean '{meant}'?")
