"""The function `lotsim.new`."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import BaseModel

from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.files import read_text
from lotsim.inputs.sources import (
    EXAMPLES,
    as_data,
    built_in,
    example_names,
    example_path,
    scenario_from,
)
from lotsim.outputs.files import write_text
from sim.errors import choices
from sim.expressions.laws import Law
from validation.systems.registry import model_names, python_names, system_named

DEFAULT_TEMPLATE, AUDIT = "shop", "audit"


@with_shared_parameters
def new(
    name: str | os.PathLike[str],
    *,
    template: str | None = None,
    output: str | os.PathLike[str] | None = None,
    scenario: bool = False,
    force: bool = False,
) -> Path:
    """Write a commented starter file.

    Args:
        name: A model or an example to copy, or else the name of your own file, which then
            starts from the simplest scenario. "audit", or a name that ends in .py, gives an
            audit file.
        template: The model or example to copy, if that is not `name`.
        output: Where to write. By default, NAME.toml.
        scenario: Whether to write a model as the scenario that simulates it.
        force: Whether to replace a file that exists.

    Returns:
        The path that was written.

    Raises:
        InputError: If there is no such template, or the file exists or cannot be written.

    Examples:
        >>> import lotsim
        >>> lotsim.new("mine", template="eoq").name
        'mine.toml'
    """
    known = [*model_names(), *example_names(), AUDIT]
    given = os.fspath(name)
    stem = given.removesuffix(".toml").removesuffix(".py")
    usual = AUDIT if given.endswith(".py") else DEFAULT_TEMPLATE
    if not template:
        template = Path(stem).name if Path(stem).name in known else usual
    if template not in known:
        raise InputError(f"{template}: no such model or example; {choices(template, known)}")
    suffix = ".py" if template == AUDIT else ".toml"
    path = Path(output or stem + suffix)
    if os.path.exists(path) and not force:
        raise InputError(f"{path}: already exists; choose another name, or replace it with --force")
    if template == AUDIT:
        text = read_text(EXAMPLES / "audit.py.txt")
    elif template not in python_names() and not (scenario and built_in(template).is_model):
        text = read_text(example_path(template))
    elif scenario:
        heading = f"# The example of the model {template} under the policy that solve gives.\n"
        data = as_data(scenario_from(built_in(template)))
        text = heading + tomli_w.dumps(_with_text_for_laws(data))
    else:
        text = "\n".join(_model_lines(template)) + "\n"
    write_text(path, text)
    return path


def _with_text_for_laws(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_text_for_laws(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_with_text_for_laws, value))
    return str(value) if isinstance(value, Law) else value


def _model_lines(name: str) -> Iterator[str]:
    model = system_named(name).model
    yield from (f"# {model.summary}.", "format = 1", f'model = "{name}"')
    yield f'# form = "{model.default_form}"  # one of: {", ".join(model.forms)}'
    yield from _table_lines("[parameters]", model.parameters, model.example)
    yield from ("", "# With no policy, lotsim uses the optimum.", "# [policy]")
    optimum = model.solve(model.parameters(**model.example)).model_dump()
    for key, field in model.policy.model_fields.items():
        value = optimum[key]
        shown = float(f"{value:.6g}") if isinstance(value, float) else value
        yield "# " + _line(key, shown, field.description)


def _table_lines(header: str, schema: type[BaseModel], values: Mapping[str, Any]) -> Iterator[str]:
    yield from ("", header)
    nested: list[str] = []
    for key, field in schema.model_fields.items():
        value, dotted = values.get(key), f"{header.strip('[]')}.{key}"
        kinds: tuple[Any, ...] = (field.annotation, *get_args(field.annotation))
        inner = next(filter(_is_table, kinds), None)
        if inner and isinstance(value, list | tuple):
            for each in value:
                nested += _table_lines(f"[[{dotted}]]", inner, each)
        elif inner and value:
            nested += _table_lines(f"[{dotted}]", inner, value)
        elif inner:
            lines = _table_lines(f"[{dotted}]", inner, {})
            nested += (f"# {line.removeprefix('# ')}" if line else "" for line in lines)
        elif key in values:
            yield _line(key, value, field.description)
        else:
            default = None if field.is_required() else field.default
            yield "# " + _line(key, default, field.description)
    yield from nested


def _is_table(annotation: Any) -> bool:
    plain = isinstance(annotation, type) and not get_args(annotation)
    return plain and issubclass(annotation, BaseModel)


def _line(key: str, value: Any, description: str | None) -> str:
    text = f"{key} = ..." if value is None else " ".join(tomli_w.dumps({key: value}).split())
    return f"{text:<32} # {description}" if description else text
