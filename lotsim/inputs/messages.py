"""Turning whatever went wrong with a user's input into one clear message."""

import re
import traceback
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analytic import ModelError
from lotsim.errors import InputError
from lotsim.inputs.files import read_text
from sim import ConservationError, Scenario, ScenarioError
from sim.errors import choices, nearest
from sim.limits import TOO_EXTREME
from sim.scenario.parameters import TABLES, Declarations

TableT = TypeVar("TableT", bound=BaseModel)

_FIXES = {
    "greater_than": "use a value above {gt:g}",
    "greater_than_equal": "use a value of at least {ge:g}",
    "less_than": "use a value below {lt:g}",
    "less_than_equal": "use a value of at most {le:g}",
    "finite_number": "use a finite number",
    "float_type": "use a number, or an expression in quotes",
    "int_type": "use a whole number",
    "bool_type": "use true or false",
    "string_type": "use text in quotes",
    "string_too_short": "give a name",
    "literal_error": "use {expected}",
    "too_short": "give at least one entry",
    "tuple_type": "use a list, such as [1, 2]",
    "dict_type": "use a table of keys",
    "model_type": "use a table of keys",
    "model_attributes_type": "use a table of keys",
    "callable_type": "give a function, which only Python can do",
}


@contextmanager
def as_input_error(label: str) -> Iterator[None]:
    """Report the simulator's and the models' refusals as faults in the input called `label`."""
    try:
        with _as_error_at_line(label):
            yield
    except (ScenarioError, ModelError) as error:
        raise InputError(f"{label}: {error}") from None
    except ValidationError as error:
        schema = Scenario if error.title == Scenario.__name__ else None
        raise InputError(f"{label}: {_describe(error, schema, '')}") from None
    except ArithmeticError:
        raise InputError(f"{label}: {TOO_EXTREME}") from None
    except ConservationError as error:
        raise InputError(
            f"{label}: the run lost track of stock, so it has no result ({error}); look for "
            "quantities or times of vastly different sizes, and if there are none, report this "
            "input as a fault in lotsim"
        ) from None


@contextmanager
def _as_error_at_line(name: str) -> Iterator[None]:
    """Report a failure in an audit file's own policy or process by its line."""
    try:
        yield
    except (InputError, ModelError, ScenarioError):
        raise
    except Exception as error:
        if not name.endswith(".py"):
            raise
        # A worker's traceback arrives only as text.
        story = "".join(traceback.format_exception(error))
        frames = re.findall(r'File "(.+)", line (\d+), in <?(\w+)', story)
        lines = [line for file, line, function in frames if _is_in(Path(name), file, function)]
        if not lines:
            raise
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{name}: line {lines[-1]}: {reason}; fix that line") from None


def _is_in(path: Path, file: str, function: str) -> bool:
    # A function that is sent to a worker loses the name of its file.
    sent = file == "<dynamic-code>" and path.suffix == ".py"
    return function in read_text(path) if sent else file == str(path)


def raise_on_overflow() -> AbstractContextManager[object]:
    """Make NumPy's overflows errors, for `as_input_error`. A user's own code is not run so."""
    return np.errstate(over="raise", invalid="raise", divide="raise")


def parse(schema: type[TableT], data: Any, label: str, under: str = "") -> TableT:
    """Check `data`, which stands under the key `under` in the input called `label`."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{label}: {_describe(error, schema, under)}") from None
    except ArithmeticError:
        raise InputError(f"{label}: {TOO_EXTREME}") from None


def _describe(error: ValidationError, schema: type[BaseModel] | None, under: str) -> str:
    # A misspelt key also leaves the right one missing, and the misspelling is the better clue.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    if schema is Scenario and fault["loc"][:1] in [(each,) for each in TABLES]:
        schema = Declarations
    path, tables, table = _locate(schema, fault["loc"])
    key = ".".join([under, *path] if under else path)
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"])
        names_a_key = " " not in reason.partition(": ")[0] or not key
        return ".".join(filter(None, [key, reason])) if names_a_key else f"{key}: {reason}"
    if fault["type"].startswith("union_tag"):
        return _describe_kind(key, fault, tables)
    if fault["type"] == "extra_forbidden":
        known = _keys(table) - {"processes"} if table else set()
        if table is Scenario:
            known.update(TABLES)
        fix = choices(path[-1], known) if known else "remove it"
        return f"{key}: unknown key; {fix}"
    if fault["type"] == "missing":
        return f"{key}: missing; add it"
    fix = _FIXES.get(fault["type"], "").format(**fault.get("ctx", {})) or fault["msg"].lower()
    return f"{key}: {_shown(fault['input'])} is not valid; {fix}"


def _describe_kind(key: str, fault: ErrorDetails, tables: list[type[BaseModel]]) -> str:
    field = fault["ctx"]["discriminator"].strip("'")
    kinds = [table.model_fields[field].default for table in tables if field in table.model_fields]
    if fault["type"] == "union_tag_invalid":
        tag = str(fault["ctx"]["tag"])
        return f"{key}.{field}: there is no {field} '{tag}'; {choices(tag, kinds)}"
    given = fault["input"] if isinstance(fault["input"], dict) else {}
    slip = nearest(field, map(str, given))
    if slip:
        return f"{key}.{slip}: unknown key; did you mean '{field}'?"
    return f"{key}.{field}: missing; use one of {', '.join(kinds)}"


def _shown(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _keys(table: type[BaseModel]) -> set[str]:
    return {field.alias or name for name, field in table.model_fields.items()}


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation):
        return [annotation] if issubclass(annotation, BaseModel) else []
    found = (table for part in get_args(annotation) for table in _tables_in(part))
    return list(dict.fromkeys(found))


class _Place(NamedTuple):
    """The keys as a user wrote them, the tables that may stand there, and the one around it."""

    path: list[str]
    tables: list[type[BaseModel]]
    holder: type[BaseModel] | None


def _locate(schema: type[BaseModel] | None, location: Sequence[int | str]) -> _Place:
    """Follow a location through the schema, leaving out the tags that pydantic adds to it."""
    path: list[str] = []
    tables = [schema] if schema else []
    holder, named = None, False
    for part in location:
        if isinstance(part, int) or named:
            path.append(str(part))
            named = False
        elif part.startswith(("<", "[")):
            continue
        elif len(tables) > 1:
            tables = [table for table in tables if part in _tags(table)]
        else:
            path.append(part)
            holder = tables[0] if tables else None
            fields = {f.alias or n: f for n, f in holder.model_fields.items()} if holder else {}
            annotation = fields[part].annotation if part in fields else None
            tables = _tables_in(annotation)
            named = getattr(annotation, "__origin__", None) is dict
    return _Place(path, tables, holder)


def _tags(table: type[BaseModel]) -> list[Any]:
    return [
        table.model_fields[key].default for key in ("kind", "dist") if key in table.model_fields
    ]
