"""The base of every table in a scenario."""

from collections.abc import Iterator
from inspect import cleandoc
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field


class ScenarioTable(BaseModel):
    """Immutable, with no unknown key and no NaN.

    Every field has a description. Text in place of a number is an expression. A bad value
    raises pydantic's `ValidationError`.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True, defer_build=True
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """Have `help` list the keys, from the descriptions that the JSON Schema also uses."""
        super().__pydantic_init_subclass__(**keywords)
        keys = (
            f"    {name}: {field.description}".replace("\n", " ")
            for name, field in cls.model_fields.items()
        )
        cls.__doc__ = "\n".join([cleandoc(cls.__doc__ or ""), "", "Attributes:", *keys])

    @property
    def is_random(self) -> bool:
        """Whether this table itself, not one inside it, draws random numbers."""
        return False

    def warnings(self, end: float) -> Iterator[str]:
        """What is valid in it, but will not do what it seems to in a run up to `end`."""
        return iter(())


Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1)]
