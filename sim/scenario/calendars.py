"""Open and closed days."""

import math
from typing import Annotated, Self

from pydantic import Field, WithJsonSchema, model_validator

from sim.scenario.numbers import Count, Index, Positive
from sim.scenario.table import ScenarioTable

MOST_DAYS = 1_000_000

_Open = Annotated[bool, WithJsonSchema({"enum": [True, False, 1, 0]})]


class Calendar(ScenarioTable):
    """Open and closed days that repeat, with holidays. Day 0 starts at time 0."""

    open: Annotated[tuple[_Open, ...], Field(min_length=1)] = Field(
        default=(True,),
        description="Whether each day is open, from day 0, used over and over. A working week is "
        "[1, 1, 1, 1, 1, 0, 0].",
    )
    holidays: tuple[Index, ...] = Field(
        default=(), description="The numbers of further days that are closed, counted from 0."
    )
    repeat: Count | None = Field(
        default=None,
        description="The holidays come again after this many days. By default, they come once.",
    )
    day: Positive | None = Field(
        default=None,
        description='The length of a day, in the unit of time. It is 1 if time.unit is "day".',
    )

    @model_validator(mode="after")
    def _has_an_open_day(self) -> Self:
        if self.repeat and not self.holidays:
            raise ValueError("repeat: has no effect without holidays; remove it")
        if self.repeat and max(self.holidays) >= self.repeat:
            raise ValueError(
                f"holidays: day {max(self.holidays)} is not within the {self.repeat} days that "
                f"repeat; use 0 to {self.repeat - 1}"
            )
        if self.head + self.length > MOST_DAYS:
            raise ValueError(
                f"holidays: the calendar takes over {MOST_DAYS:,} days to come round; "
                "use earlier days, or a repeat that is a whole number of weeks"
            )
        if not any(self.days()[self.head :]):
            raise ValueError("open: no day is open; make one of them 1, and no holiday")
        return self

    @property
    def day_length(self) -> float:
        """In the scenario's unit of time; 1 unless `day` says otherwise."""
        return self.day or 1.0

    @property
    def head(self) -> int:
        """The days that pass before it only repeats."""
        return 0 if self.repeat else max(self.holidays, default=-1) + 1

    @property
    def length(self) -> int:
        """The days in which it then comes round."""
        return math.lcm(len(self.open), self.repeat or 1)

    def days(self) -> list[bool]:
        """Whether each day is open, through the `head` and one `length`."""
        closed, count = set(self.holidays), self.head + self.length
        return [
            self.open[day % len(self.open)] and day % (self.repeat or count) not in closed
            for day in range(count)
        ]
