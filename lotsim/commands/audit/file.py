"""Reading an audit file, which means running it."""

import ast
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from analytic import ModelError
from lotsim.commands.audit.modules import OwnModules
from lotsim.errors import InputError
from lotsim.inputs.files import read_text
from sim import ScenarioError
from validation.audit.formula import Formula

_KNOWN = {field.name: field for field in fields(Formula)}
_SLIPS = {"constraint": "constraints", "optimal": "optimum", "optimum_policy": "optimum"}


def definitions_in(path: Path, modules: OwnModules) -> dict[str, Any]:
    """The names that the file defines and that an audit understands. It fills `modules`."""
    text, names = read_text(path), dict[str, Any](__name__="__audit__", __file__=str(path))
    try:
        tree = ast.parse(text, str(path))
        with modules.loading(path.resolve().parent, tree):
            exec(compile(tree, str(path), "exec"), names)
    except SyntaxError as error:
        raise InputError(f"{path}: line {error.lineno}: {error.msg}; mend that line") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename == str(path)), 1)
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{path}: line {line}: {reason}; mend that line") from None
    for name, field in _KNOWN.items():
        if name not in names and field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f"{path}: {name}: missing; define it (`lotsim new audit` shows how)")
    _refuse_misspellings(path, names, tree)
    return {name: names[name] for name in _KNOWN if name in names}


@contextmanager
def as_error_at_line(name: str) -> Iterator[None]:
    """Report a failure in the file's own policy or process by its line."""
    try:
        yield
    except (InputError, ModelError, ScenarioError):
        raise
    except Exception as error:
        # A worker's traceback arrives only as text.
        story = "".join(traceback.format_exception(error))
        frames = re.findall(r'File "(.+)", line (\d+), in <?(\w+)', story)
        lines = [line for file, line, function in frames if _is_in(Path(name), file, function)]
        if not lines:
            raise
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{name}: line {lines[-1]}: {reason}; mend that line") from None


def _is_in(path: Path, file: str, function: str) -> bool:
    # A function that is sent to a worker loses the name of its file.
    sent = file == "<dynamic-code>" and path.suffix == ".py"
    return function in read_text(path) if sent else file == str(path)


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
