"""The function `lotsim.schema`."""

import math
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import PydanticOmit

from lotsim.inputs.history.options import Options
from sim import Scenario
from validation.own.tables import ModelDeclarations, ModelTables

_TAGS = ("kind", "dist")


def schema() -> dict[str, Any]:
    """Describe every key of a scenario or of a model file with a formula, for an editor.

    It checks each key alone. Rules between keys, such as that a source exists, are checked
    when the file is loaded.

    Returns:
        A JSON Schema (draft 7), as a dictionary. It raises no error of its own.

    Examples:
        >>> import lotsim
        >>> lotsim.schema()["definitions"]["Stock"]["properties"]["holding_cost"]["description"]
        'The cost per unit on hand per unit of time (h). It may depend on age, t and on_hand.'
    """
    whole = Scenario.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_ForFiles
    )
    tables = whole.pop("$defs")
    _drop_python_only(whole, tables)
    _add_file_only(tables)
    for table in (whole, *tables.values()):
        _allow_expressions(table["properties"])
    _add_names(whole, tables)
    _add_model(whole, tables)
    for table in (whole, *tables.values()):
        _tidy(table)
    opening = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "lotsim scenario"}
    return {**opening, **whole, **opening, "definitions": tables}


class _ForFiles(GenerateJsonSchema):
    """TOML has no null and no functions, and a key's name is title enough."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def callable_schema(self, schema: Any) -> dict[str, Any]:
        raise PydanticOmit

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _drop_python_only(whole: dict[str, Any], tables: dict[str, Any]) -> None:
    whole["properties"].pop("processes", None)
    del tables["CustomPolicy"]
    policy = tables["Stock"]["properties"]["policy"]
    policy["oneOf"].remove({"$ref": "#/definitions/CustomPolicy"})


def _add_file_only(tables: dict[str, Any]) -> None:
    """What is turned into something else before a scenario's own check sees it."""
    time, history = tables["Time"]["properties"], tables["HistoryDemand"]
    time["warmup"] = _either(time["warmup"], {"const": "auto"})
    reading = Options.model_json_schema(schema_generator=_ForFiles)["properties"]
    for key in ("column", "item", "item_column", "date_column"):
        reading[key]["type"] = ["string", "number"]
    names = {"type": ["string", "number", "array"], "items": {"type": ["string", "number"]}}
    reading["sheet"] = names | {"description": reading["sheet"]["description"]}
    reading["where"] |= names | {
        "type": ["object", "string", "array"],
        "additionalProperties": names,
    }
    keys = history["properties"]
    keys["period"] = _either(keys["period"], reading.pop("period"))
    file = {
        "type": ["string", "array"],
        "items": {"type": "string"},
        "description": "A sales file, a folder or a list of them, to read in place of values.",
    }
    keys |= {"file": file, **reading}
    history["required"].remove("values")
    history["oneOf"] = [{"required": ["values"]}, {"required": ["file"]}]
    for table, name, alias in (
        ("Supply", "source", "from"),
        ("Input", "source", "from"),
        ("Input", "yield_", "yield"),
    ):
        # A file may also spell a key as Python does.
        keys = tables[table]["properties"]
        keys[name] = {**keys[alias], "description": f'Another spelling of "{alias}".'}
    for table, usual, other in (
        ("ReorderQuantity", "quantity", "quantities"),
        ("FixedCycle", "quantity", "cover"),
        ("Schedule", "quantities", "cover"),
    ):
        tables[table]["oneOf"] = [{"required": [usual]}, {"required": [other]}]
    tables["Input"]["anyOf"] = [
        {"required": [key]} for key in (*tables["Input"].pop("required"), "source")
    ]


def _children(part: Any) -> list[Any]:
    """What a part of the schema holds, if it is an object or an array."""
    if isinstance(part, dict):
        return list(part.values())
    return part if isinstance(part, list) else []


def _allow_expressions(part: Any) -> None:
    """Text may stand for any number, and for a list of numbers."""
    for inner in _children(part):
        _allow_expressions(inner)
    if isinstance(part, dict):
        if "oneOf" in part and "discriminator" not in part:
            part["anyOf"] = part.pop("oneOf")  # A word such as "infinite" is text too.
        of_numbers = part.get("type") == "array" and "string" in part["items"].get("type", ())
        if (part.get("type") in ("number", "integer") or of_numbers) and "const" not in part:
            part["type"] = [part["type"], "string"]


def _add_names(whole: dict[str, Any], tables: dict[str, Any]) -> None:
    declarations = ModelDeclarations.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_ForFiles
    )
    tables |= declarations["$defs"]
    whole["properties"] |= declarations["properties"]
    for key in ("parameters", "decisions"):
        table, bare = whole["properties"][key], {"type": ["number", "string", "array"]}
        table["additionalProperties"] = {"anyOf": [table["additionalProperties"], bare]}


def _add_model(whole: dict[str, Any], tables: dict[str, Any]) -> None:
    """With a [formula], the horizon follows from its basis, and so is not required."""
    model = ModelTables.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_ForFiles
    )
    tables |= model["$defs"]
    for table in (model, tables["Variant"], tables["Assumptions"]):
        for key, entry in table["properties"].items():
            if key in ("formula", "define", "optimum"):
                entry["additionalProperties"] = {"type": ["string", "number", "array"]}
            elif entry.get("type") == "array":
                entry["type"] = ["array", "string"]
    tables["Variant"]["additionalProperties"] = {"type": ["string", "number"]}
    whole["properties"] = model["properties"] | whole["properties"]
    each = {"type": "string", "description": 'In a model file, a counter, such as "i to len(D)".'}
    tables["Stock"]["properties"]["each"] = each
    listed = {"type": "object", "required": ["each", "value"]}
    for table in ("Schedule", "ReorderQuantity"):
        keys = tables[table]["properties"]
        for key in keys.keys() & {"times", "quantities"}:
            keys[key] = {"description": keys[key].pop("description"), "anyOf": [keys[key], listed]}
    whole["required"].remove("time")
    timed = {
        "required": ["time"],
        "properties": {"time": {"required": tables["Time"].pop("required")}},
    }
    whole["anyOf"] = [timed, {"required": ["formula"]}]
    whole["dependencies"] = {
        key: ["formula"] for key in model["properties"] if key not in ("formula", "define")
    }


def _either(usual: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    said = {key: usual.pop(key) for key in ("description", "default")}
    return {**said, "anyOf": [usual, other]}


def _tidy(table: dict[str, Any]) -> None:
    table["description"] = table["description"].partition("\n\n")[0]
    # In Python a class implies its kind; a file has to name it.
    tags = [tag for tag in _TAGS if tag in table["properties"]]
    required = tags + table.pop("required", [])
    if required:
        table["required"] = required
    _strip(table["properties"])


def _strip(part: Any) -> None:
    """Remove what JSON or a draft 7 reader cannot take."""
    if isinstance(part, dict):
        part.pop("discriminator", None)
        if part.get("default", 0) in (None, math.inf):
            del part["default"]
        if "$ref" in part and len(part) > 1:
            part["allOf"] = [{"$ref": part.pop("$ref")}]
    for inner in _children(part):
        _strip(inner)
