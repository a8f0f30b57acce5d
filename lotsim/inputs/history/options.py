"""What a user can say about how a history is to be read."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from lotsim.errors import InputError
from lotsim.inputs.messages import parse


class Options(BaseModel):
    """Each is a flag of `lotsim demand`, and a key of a scenario's demand table."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    column: str | None = Field(
        default=None, description="The column of amounts, by heading or by number from 1."
    )
    count: bool = Field(default=False, description="If true, each row counts as one unit.")
    item: str | None = Field(default=None, description="The one item to read.")
    item_column: str | None = Field(default=None, description="The column of items.")
    date_column: str | None = Field(default=None, description="The column of dates.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in a date such as 01/02/03."
    )
    period: Literal["day", "week", "fortnight", "month", "quarter", "year"] | None = Field(
        default=None, description="The period to which sales are added up."
    )
    decimal: Literal["point", "comma", ".", ","] | None = Field(
        default=None, description="The decimal mark, for a number such as 1.234."
    )
    sheet: str | tuple[str, ...] | None = Field(
        default=None, description="The sheet of a workbook, or several to read as one."
    )
    where: dict[str, str | tuple[str, ...]] = Field(
        default_factory=dict,
        description="The only rows to read: for each column, the values that it may have.",
    )
    encoding: str | None = Field(default=None, description="The encoding of a text file.")
    sign: Literal["positive", "negative"] | None = Field(
        default=None, description="The sign that sales have. Amounts of the other are returns."
    )
    gaps: Literal["zero", "skip"] = Field(
        default="zero", description="Whether a period with no value counts as zero or is left out."
    )
    partial: Literal["keep", "drop"] = Field(
        default="keep", description="What becomes of an incomplete first or last period."
    )
    returns: Literal["net", "ignore"] = Field(
        default="net", description="Whether negative amounts are taken off the sales or left out."
    )

    @field_validator("where", mode="before")
    @classmethod
    def _may_be_pairs(cls, given: Any) -> Any:
        """As on the command line: "store=1", or a list of those."""
        pairs = [given] if isinstance(given, str) else given
        if not isinstance(pairs, list | tuple):
            return given
        values: dict[str, list[str]] = {}
        for pair in pairs:
            column, equals, value = (part.strip() for part in str(pair).partition("="))
            if not (column and equals):
                raise ValueError(f"'{pair}' names no column and value; write it as store=1")
            values.setdefault(column, []).append(value)
        return values


def several(names: str | tuple[str, ...] | None) -> list[str]:
    """The names of an option that takes none, one or more, as a list."""
    return [names] if isinstance(names, str) else list(names or ())


def options_from(given: dict[str, Any], label: str) -> Options:
    """Check the keywords, singly and together. One that is None keeps its default."""
    options = parse(Options, {key: each for key, each in given.items() if each is not None}, label)
    if options.count and options.column is not None:
        raise InputError(f"{label}: --count: counts rows, and --column adds up a column; drop one")
    if options.item_column is not None and options.item is None:
        raise InputError(f"{label}: --item-column: has no effect alone; add --item")
    sheets = several(options.sheet)
    for sheet in sheets:
        if sheets.count(sheet) > 1:
            raise InputError(f"{label}: --sheet: '{sheet}' is given twice; keep one")
    return options
