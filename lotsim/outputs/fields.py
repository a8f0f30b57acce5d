"""Checked values beside their descriptions, as tables."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from lotsim.outputs.tables import TextTable, number, words


def cell(value: Any) -> str:
    """A value as text, with numbers to seven digits, and lists and tables on one line."""
    if isinstance(value, list | tuple):
        return "; ".join(map(cell, value))
    if isinstance(value, dict):
        return ", ".join(f"{words(key)} {cell(each)}" for key, each in value.items())
    if value is None:
        return "none"
    return number(value, 7) if type(value) in (int, float) else str(value)


def described(values: BaseModel, heading: str) -> list[TextTable]:
    """Each field beside its description. A list, such as the retailers, has its own table."""
    lists: list[TextTable] = []

    def rows(table: BaseModel, prefix: str) -> Iterator[tuple[str, str, str]]:
        for key, field in type(table).model_fields.items():
            value = getattr(table, key)
            if isinstance(value, BaseModel):
                yield from rows(value, f"{prefix}{key}.")
            elif value and isinstance(value, list | tuple) and isinstance(value[0], BaseModel):
                entries = [each.model_dump() for each in value]
                cells = [list(map(cell, each.values())) for each in entries]
                lists.append(
                    TextTable(words(key).capitalize(), list(map(words, entries[0])), cells)
                )
            elif value is not None:
                yield prefix + key, field.description or "", cell(value)

    return [TextTable("", (heading, "meaning", "value"), list(rows(values, "")), labels=2), *lists]
