"""The kinds of number that tables hold. Each may be written as an expression."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from sim.expressions.laws import Law
from sim.expressions.names import Names

_NO_NAMES = Names()
_names: ContextVar[Names] = ContextVar("names", default=_NO_NAMES)


@contextmanager
def using(names: Names) -> Iterator[None]:
    """The tables that are checked meanwhile may use these names."""
    token = _names.set(names)
    try:
        yield
    finally:
        _names.reset(token)


def is_declared(name: str) -> bool:
    """Whether the file that is being checked gives this name a meaning."""
    return name in _names.get()


def worked_out(value: Any) -> Any:
    """Text as the number or the list that it stands for."""
    if not isinstance(value, str):
        return value
    tree = _names.get().bind(value)
    return [each.value for each in tree.parts] if tree.kind == "list" else tree.value


def as_int(value: Any) -> Any:
    """`worked_out`, with a whole number such as 3.0 as an integer."""
    value = worked_out(value)
    return int(value) if type(value) is not bool and getattr(value, "real", 0.5) % 1 == 0 else value


@dataclass(frozen=True)
class Varying:
    """A number of the kind `constant`, or a `Law` of these variables."""

    constant: Any
    variables: tuple[str, ...]
    most: float = math.inf

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_wrap_validator_function(
            self._read,
            handler.generate_schema(self.constant),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda value: str(value) if isinstance(value, Law) else value
            ),
        )

    def _read(self, value: Any, as_constant: Callable[[Any], float]) -> float | Law:
        if isinstance(value, Law):
            if value.variables <= {*self.variables} and value.most == self.most:
                return value
            value = str(value)
        if not isinstance(value, str):
            return as_constant(value)
        tree = _names.get().bind(value, self.variables)
        return Law(tree, value, self.most) if tree.names else as_constant(value)


EXPRESSION = BeforeValidator(worked_out)
"""For a number, or a list of numbers that may be given by its name."""

Number = Annotated[float, Field(strict=True), EXPRESSION]
Positive = Annotated[float, Field(strict=True, gt=0), EXPRESSION]
NonNegative = Annotated[float, Field(strict=True, ge=0), EXPRESSION]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1), EXPRESSION]
Count = Annotated[int, Field(strict=True, ge=1), BeforeValidator(as_int)]
Index = Annotated[int, Field(strict=True, ge=0), BeforeValidator(as_int)]
NonNegatives = Annotated[tuple[NonNegative, ...], Field(min_length=1), EXPRESSION]

LOT = ("lot", "lot_number", "t")
PerLot = Annotated[float | Law, Varying(NonNegative, LOT)]
