"""A file's own names: its parameters, decisions and definitions."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from sim.errors import choices
from sim.expressions.names import VARIABLES, Meaning, Names
from sim.expressions.parser import NAME, WORDS, parse
from sim.scenario.table import ScenarioTable


def _readable(text: str) -> str:
    parse(text)
    return text


def _shape(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else _number_or_text(value)


def _number_or_text(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<number>"


_Plain = Annotated[float, Field(strict=True)]
_Text = Annotated[str, AfterValidator(_readable)]
_Entry = Annotated[
    Annotated[_Plain, Tag("<number>")] | Annotated[_Text, Tag("<text>")],
    Discriminator(_number_or_text),
]
_Value = Annotated[
    Annotated[_Plain, Tag("<number>")]
    | Annotated[_Text, Tag("<text>")]
    | Annotated[tuple[_Entry, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(_shape),
]


class Symbol(ScenarioTable):
    """A parameter or a decision. A bare value stands for a table with just that value."""

    value: _Value | None = Field(
        default=None, description="A number, an expression, or a list of them."
    )
    range: tuple[Any, ...] | None = Field(
        default=None,
        description="The least and the greatest value to try. It is whole if both ends are.",
    )
    about: str = Field(default="", description="What it stands for, in words.")

    @model_validator(mode="after")
    def _range_has_two_ends(self) -> Self:
        ends = self.range
        if ends is not None and not (
            len(ends) == 2
            and all(type(end) in (int, float) and abs(end) < 1e300 for end in ends)
            and ends[0] < ends[1]
        ):
            raise ValueError("range: give two finite numbers, the lower first, as in [0.1, 2]")
        return self


def as_table(value: Any) -> Any:
    """A bare value as the table of a `Symbol` with just that value."""
    return value if isinstance(value, dict | Symbol) else {"value": value}


_Symbols = dict[str, Annotated[Symbol, BeforeValidator(as_table)]]


class Declarations(ScenarioTable):
    """The tables that give a scenario's expressions their names."""

    parameters: _Symbols = Field(
        default_factory=dict, description="Named values, which any number may be an expression of."
    )
    decisions: _Symbols = Field(
        default_factory=dict, description="Named values that optimize may change, within a range."
    )
    policy: dict[str, _Value] = Field(
        default_factory=dict, description="The value of each decision."
    )
    define: dict[str, _Value] = Field(
        default_factory=dict,
        description="Named expressions. They may use each other, and the running state.",
    )

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        seen: dict[str, str] = {}
        for table in ("parameters", "decisions", "define"):
            for name in getattr(self, table):
                if name in (*VARIABLES, *WORDS):
                    raise ValueError(f"{table}.{name}: expressions keep that name; choose another")
                if not NAME.fullmatch(name):
                    raise ValueError(
                        f"{table}: '{name}' is no name; use letters, digits and _, a letter first"
                    )
                if seen.setdefault(name, table) != table:
                    raise ValueError(f"{table}.{name}: it is in [{seen[name]}] too; rename one")
        for name, parameter in self.parameters.items():
            if parameter.value is None:
                raise ValueError(f"parameters.{name}.value: missing; add it")
        for name in self.policy.keys() - self.decisions.keys():
            fix = choices(name, self.decisions) if self.decisions else "add it to [decisions]"
            raise ValueError(f"policy.{name}: there is no such decision; {fix}")
        return self

    @property
    def meanings(self) -> Mapping[str, Meaning]:
        """What each name stands for. A value in `policy` overrides the decision's own."""
        symbols = self.parameters | self.decisions
        return {
            **{name: each.value for name, each in symbols.items()},
            **self.policy,
            **self.define,
        }

    @property
    def names(self) -> Names:
        """The meanings, ready to bind expressions to."""
        return Names(self.meanings)


TABLES = ("parameters", "decisions", "policy", "define")
WORDING = frozenset({"name", "about", "unit", "party", "paid_by", "kind", "dist", "from", "file"})
"""The keys whose text is never an expression."""


def names_in(value: Any) -> set[str]:
    """The words in the text of some unchecked tables, which include all the names that they use."""
    return {
        name for text in _texts(value) for name in re.findall(rf"(?<![\w.]){NAME.pattern}", text)
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        for key, each in value.items():
            if not (key in WORDING and isinstance(each, str)):
                yield from _texts(each)
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _texts(each)
