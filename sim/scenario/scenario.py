"""The whole description of a system. It is data: running it changes nothing in it."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sim.scenario import checks
from sim.scenario.money import Money, Payment, Time
from sim.scenario.policies import CustomPolicy
from sim.scenario.stock import Stock
from sim.scenario.table import Name, ScenarioTable


class Scenario(ScenarioTable):
    """A supply chain: a network of stocks with no loop, its clock and its money.

    Example:
        >>> import sim
        >>> shop = sim.Stock(
        ...     holding_cost=2,
        ...     demand=sim.ConstantDemand(rate=1000),
        ...     policy=sim.ReorderQuantity(reorder_point=0, quantity=100),
        ... )
        >>> scenario = sim.Scenario(time=sim.Time(horizon=1), stock={"shop": shop})
        >>> print(sim.simulate(scenario).average_cost)  # A mean stock of 50, at 2 each.
        100
    """

    format: Literal[1] = Field(default=1, description="The version of the file format.")
    name: str = Field(default="Scenario", description="The title of the results.")
    time: Time = Field(description="How long the run is, and which part of it is measured.")
    money: Money = Field(
        default_factory=Money, description="Discounting, inflation and payment terms."
    )
    stock: Annotated[dict[Name, Stock], Field(min_length=1)] = Field(
        description='The stocks, by name. The name "outside" is kept for the ample source.'
    )
    cash: dict[Name, Payment] = Field(
        default_factory=dict,
        description="Cash that no stock causes, by category. It is a cost unless the name is "
        '"revenue".',
    )
    processes: tuple[Callable[[Any], Generator[Any, Any, Any]], ...] = Field(
        default=(),
        description="SimPy generator functions of your own. Each receives the running Simulation.",
    )

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        checks.check(self)
        return self

    @property
    def anchor(self) -> float:
        """The time at which cash is valued."""
        return self.time.warmup if self.money.anchor is None else self.money.anchor

    @property
    def is_infinite(self) -> bool:
        return self.time.horizon == "infinite"

    @property
    def end(self) -> float:
        """The time at which a run stops."""
        if self.time.horizon != "infinite":
            return self.time.horizon
        starts = [self.time.warmup, self.anchor, *(payment.at for payment in self.cash.values())]
        for stock in self.stock.values():
            starts += [part.start for part in (stock.demand, stock.policy) if part]
            starts.append(stock.anchor or 0.0)
        net_rate = self.money.discount_rate - self.money.highest_inflation
        return max(starts) - math.log(self.time.tolerance) / net_rate

    @property
    def has_user_code(self) -> bool:
        policies = (stock.policy for stock in self.stock.values())
        return bool(self.processes) or any(isinstance(each, CustomPolicy) for each in policies)

    @property
    def is_random(self) -> bool:
        """Whether replications can differ. A user's own code counts as random."""
        return self.has_user_code or any(part.is_random for _, part in self.parts())

    def parts(self) -> Iterator[tuple[str, ScenarioTable]]:
        """Every table under the stocks, with its dotted key."""
        for name, stock in self.stock.items():
            yield from _walk(f"stock.{name}", stock)


def _walk(key: str, table: ScenarioTable) -> Iterator[tuple[str, ScenarioTable]]:
    yield key, table
    for name, value in vars(table).items():
        if isinstance(value, ScenarioTable):
            yield from _walk(f"{key}.{name}", value)
        elif isinstance(value, tuple) and value and isinstance(value[0], ScenarioTable):
            for index, item in enumerate(value):
                yield from _walk(f"{key}.{name}.{index}", item)
