"""Record what a release promises: `PYTHONPATH=CHECKOUT python tests/released/record.py COMMIT`.

CHECKOUT holds the released commit, and the record goes in a folder named COMMIT. The tests beside
this file compare the working tree with every record, so never record from the working tree to make
them pass.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import shlex
import sys
import tempfile
from enum import Enum
from pathlib import Path
from unittest import mock

import typer
from pydantic import BaseModel

HERE = Path(__file__).parent
FILES = HERE / "format-1"
MODELS = sorted(path.stem.removeprefix("model-") for path in FILES.glob("model-*.toml"))
PACKAGES = ["lotsim", "lotsim.plots", "sim", "validation", "analytic"]
SHORT = "--set time.horizon=2"

# Every number that these print must stay as it is.
SEEDED = [
    *(f"run {path.name} --seed 3 --replications 2" for path in sorted(FILES.glob("*.toml"))),
    *(f"solve model-{name}.toml" for name in MODELS),
    *(f"solve {path.name}" for path in sorted(FILES.glob("own-*.toml"))),
]
# So must these, as far as a numerical search is the same from one SciPy to the next.
SOLVED = [f"solve {name}" for name in MODELS]
# These keep their keys and their exit status. Their advice and verdicts may become better.
SHAPED = [
    "models",
    "reproduce two-echelon",
    "demand sales.csv",
    "demand till.csv --by item",
    "solve trade-credit",
    "audit own-vendor-buyer.toml --points 8",
    "validate own-trade-credit.toml",
    "validate eoq",
    "validate vmi --form published",
    "validate newsvendor --replications 3",
    "audit audit_right.py --points 8",
    "audit audit_wrong.py --points 8",
    "sweep eoq",
    "sweep eoq --vary order_cost=10,20 --simulate",
    "sweep vmi --form published --against exact --vary setup_cost=100:200:2",
    "sweep eoq --sobol 16",
    f"stress shop {SHORT} --cv 0.5 --replications 3 --workers 1",
    f"optimize shop {SHORT} --budget 40 --fill-rate 90% --workers 1",
    f"report shop {SHORT} --no-tune --replications 3 --workers 1 -o {{scratch}}/report.html",
    "run nothing.toml",
    "run shop --no-such-flag",
    "solve",
]
# The results whose attributes are public.
RESULTS = [
    "lotsim.models()",
    "lotsim.solve('eoq')",
    "lotsim.validate('eoq')",
    "lotsim.validate('eoq').terms[0]",
    "lotsim.reproduce('two-echelon')",
    "lotsim.reproduce('two-echelon').figures['two-echelon'][0]",
    "lotsim.demand('sales.csv')",
    "lotsim.demand('till.csv', by='item')",
    "lotsim.audit('audit_wrong.py', points=8)",
    "[*lotsim.audit('audit_wrong.py', points=8).findings.values()][0]",
    "lotsim.sweep('eoq')",
    "lotsim.sweep('eoq', sobol=16)",
    "lotsim.sweep('eoq', sobol=16).indices[0]",
    "lotsim.run('eoq')",
    "lotsim.run('eoq').result",
    "lotsim.run('eoq').terms[0]",
    "lotsim.run('eoq', trace=True).trace",
    "lotsim.run('shop.toml', overrides={'time.horizon': 1}).stocks['shop']",
    "lotsim.optimize('eoq', budget=20)",
    "lotsim.stress('eoq', cv=0.5, tune=False, replications=2)",
    "lotsim.stress('eoq', cv=0.5, tune=False, replications=2).levels[0]",
    "lotsim.stress('eoq', cv=0.5, tune=False, replications=2).levels[0].given",
    "lotsim.report('eoq', tune=False, replications=2)",
]
# Users get these from a function and never build them, so their constructors are internal.
NOT_BUILT = {"sim.Result", "sim.StockView"}


def parameters_of(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def describe(name, thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters_of(thing)}
    if not inspect.isclass(thing):
        return {}
    if issubclass(thing, BaseModel):
        fields = thing.model_fields.items()
        return {"fields": {key: [field.alias, repr(field.default)] for key, field in fields}}
    if issubclass(thing, Enum):
        return {"members": {member.name: member.value for member in thing}}
    if issubclass(thing, Exception):
        return {"bases": {each.__name__: True for each in thing.__mro__[1:-3]}}
    members = {
        key: describe(key, member)
        for key, member in inspect.getmembers(thing)
        if not key.startswith("_")
    }
    built = not name.startswith("lotsim.") and name not in NOT_BUILT
    return {"members": members} | ({"parameters": parameters_of(thing)} if built else {})


def names():
    """Every public name, with its parameters, fields or members."""
    public = {package: importlib.import_module(package).__all__ for package in PACKAGES}
    for model in MODELS:
        public[f"analytic.{model.replace('-', '_')}"] = ["MODEL", "Parameters", "Policy"]
    return {
        (full := f"{module}.{name}"): describe(full, getattr(importlib.import_module(module), name))
        for module, listed in public.items()
        for name in listed
    }


def flags():
    """Each command's flags, and its arguments by their place."""
    from lotsim.cli import main

    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        main([])
    group, found = typer.main.get_command(call.call_args.args[0]), {}
    for name, command in {"": group, **group.commands}.items():
        found[name] = {}
        for place, each in enumerate(command.params):
            spellings = [*each.opts, *each.secondary_opts]
            for spelling in spellings if spellings[0].startswith("-") else [f"argument {place}"]:
                found[name][spelling] = {
                    "required": each.required,
                    "repeatable": each.multiple,
                    "takes a value": not getattr(each, "is_flag", False),
                    "default": str(each.default),
                }
    return found


def call(line):
    """The exit status of a command, run among the stored files, and the JSON that it prints."""
    from lotsim.cli import main

    printed = io.StringIO()
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(contextlib.chdir(FILES))
        stack.enter_context(contextlib.redirect_stdout(printed))
        stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        try:
            main([*shlex.split(line.format(scratch=scratch)), "--json"])
        except SystemExit as stop:
            return stop.code, json.loads(printed.getvalue() or "null")


def leaves(value, path=""):
    """Each value in some JSON, under its dotted key."""
    if isinstance(value, dict | list) and value:
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def figures(line):
    """What a command prints, but for its wording and the engine that happened to run."""
    status, printed = call(line)
    assert status == 0, line
    return dict(leaves({k: v for k, v in printed.items() if k not in ("engine", "warnings")}))


def keys_in(value, path=""):
    """The keys of some JSON. The entries of a list share theirs."""
    if isinstance(value, list):
        return {key for each in value for key in keys_in(each, f"{path}[]")}
    inner = value.items() if isinstance(value, dict) else ()
    return {
        key for name, each in inner for key in {f"{path}.{name}", *keys_in(each, f"{path}.{name}")}
    }


def shape(line):
    status, printed = call(line)
    return {"status": status, "keys": dict.fromkeys(sorted(keys_in(printed)), True)}


def attributes(expression):
    with contextlib.chdir(FILES):
        result = eval(expression, {"lotsim": importlib.import_module("lotsim")})
    fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
    found = {*dir(result), *(each.name for each in fields)}
    return {name: True for name in sorted(found) if not name.startswith("_")}


def write(release, name, record):
    """One entry a line, so that a later release's additions are easy to review."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    (HERE / release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    release = sys.argv[1]
    (HERE / release).mkdir(exist_ok=True)
    write(release, "names", names())
    write(release, "flags", flags())
    write(release, "attributes", {each: attributes(each) for each in RESULTS})
    write(release, "shapes", {line: shape(line) for line in SHAPED})
    write(release, "figures", {line: figures(line) for line in (*SEEDED, *SOLVED)})
