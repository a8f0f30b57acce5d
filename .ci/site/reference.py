"""A MkDocs hook that adds two pages: one from the JSON Schema, and one from the docstrings."""

import inspect
import json
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import lotsim

PACKAGES = ("lotsim", "lotsim.plots", "sim", "validation", "analytic")


def tables_in(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict) and "$ref" in entry:
        yield entry["$ref"].rpartition("/")[2]
    elif isinstance(entry, dict | list):
        for each in entry.values() if isinstance(entry, dict) else entry:
            yield from tables_in(each)


def row(key: str, entry: dict[str, Any], required: bool) -> str:
    meaning = entry["description"]
    if words := entry.get("enum") or [entry[each] for each in ("const",) if each in entry]:
        meaning += f" Write {' or '.join(f'`{json.dumps(each)}`' for each in words)}."
    if tables := dict.fromkeys(tables_in(entry)):
        meaning += f" See {', '.join(f'[{name}](#{name.lower()})' for name in tables)}."
    default = f"`{json.dumps(entry['default'])}`" if "default" in entry else ""
    return f"| `{key}` | {'required' if required else default} | {meaning} |"


def keys_page() -> Iterator[str]:
    schema = lotsim.schema()
    yield "# Keys, from the schema"
    yield (
        "Every key of a [scenario file](scenario.md) and a [model file](model-file.md), as "
        "`lotsim schema` gives it. Most tables are also classes of `sim`, with these names."
    )
    for name, table in {"Top level": schema, **schema["definitions"]}.items():
        rows = [
            row(key, entry, key in table.get("required", ()))
            for key, entry in table["properties"].items()
        ]
        yield from (f"## {name}", table.get("description", ""))
        yield "\n".join(["| Key | Default | Meaning |", "| --- | --- | --- |", *rows])


def api_page() -> Iterator[str]:
    tables = lotsim.schema()["definitions"]
    yield "# Python, from the docstrings"
    yield (
        "This is what `help()` shows. [Python](python.md) is the short guide, and the classes of "
        "a scenario's tables are under [Keys](keys.md)."
    )
    for package in PACKAGES:
        module = import_module(package)
        yield f"## {package}"
        public = {name: getattr(module, name) for name in module.__all__ if name not in tables}
        for name, each in sorted(public.items(), key=lambda pair: inspect.isclass(pair[1])):
            options = f"    options:\n      heading: {package}.{name}\n      toc_label: {name}"
            yield f"::: {each.__module__}.{each.__name__}\n{options}"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, parts in {"keys": keys_page(), "api": api_page()}.items():
        files.append(File.generated(config, f"reference/{name}.md", content="\n\n".join(parts)))
    return files
