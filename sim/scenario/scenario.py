"""The whole description of a system. It is data: running it changes nothing in it."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from sim.expressions.laws import Law
from sim.scenario import checks, cycles
from sim.scenario.calendars import Calendar
from sim.scenario.money import Category, JointOrder, Money, Payment, Time
from sim.scenario.numbers import using
from sim.scenario.parameters import TABLES, Declarations
from sim.scenario.policies import CustomPolicy
from sim.scenario.stock import Stock
from sim.scenario.supply import SharedMachine
from sim.scenario.table import Name, ScenarioTable


class Scenario(ScenarioTable):
    """A supply chain: a network of stocks, its clock and its money.

    It also takes the tables `parameters`, `decisions`, `policy` and `define`. They give names to
    the expressions in the other tables, and are not kept once those are worked out.

    Examples:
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
    machine: dict[Name, SharedMachine] = Field(
        default_factory=dict, description="Machines that several products share, by name."
    )
    joint: dict[Name, JointOrder] = Field(
        default_factory=dict, description="Order costs that several lanes share, by name."
    )
    calendar: dict[Name, Calendar] = Field(
        default_factory=dict, description="Open and closed days, by name."
    )
    processes: tuple[Callable[[Any], Generator[Any, Any, Any]], ...] = Field(
        default=(),
        description="SimPy generator functions of your own. Each receives the running Simulation.",
    )

    @model_validator(mode="wrap")
    @classmethod
    def _with_its_names(cls, given: Any, check: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict) or not given.keys() & {*TABLES}:
            return check(given)
        declared = Declarations.model_validate({key: given[key] for key in TABLES if key in given})
        with using(declared.names):
            return check({key: value for key, value in given.items() if key not in TABLES})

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
        """Whether cash is discounted over an endless horizon."""
        return self.time.horizon == "infinite"

    @property
    def is_long_run(self) -> bool:
        """Whether averages are wanted over a settled system, with no horizon given."""
        return self.time.horizon == "long-run"

    @property
    def is_discounted(self) -> bool:
        """Whether policies are compared by present value. In the long run, averages count."""
        return bool(self.money.discount_rate) and not (self.is_long_run or self.time.goes_on)

    @property
    def has_income(self) -> bool:
        """Whether a stock sells anything, to customers or as salvage."""
        stocks = self.stock.values()
        screens = (lane.screening for stock in stocks for lane in stock.lanes)
        return (
            any(each.demand and each.demand.price for each in stocks)
            or any(each and each.salvage_price for each in screens)
            or any(Category.REVENUE in each.charge for each in stocks)
        )

    @property
    def end(self) -> float:
        """The time at which a run stops. For the long run it is a first guess."""
        if not isinstance(self.time.horizon, str):
            return self.time.horizon
        if self.is_long_run:
            return self.last_start + cycles.long_run_length(self.stock, self.calendar_cycle)
        net_rate = self.money.discount_rate - self.money.highest_inflation
        return self.last_start - math.log(self.time.tolerance) / net_rate

    @property
    def last_start(self) -> float:
        """The time by which all parts have begun."""
        starts = [self.time.warmup, self.anchor, *(payment.at for payment in self.cash.values())]
        for stock in self.stock.values():
            starts += [part.start for part in (stock.demand, stock.policy) if part]
            starts.append(stock.anchor or 0.0)
            starts += [order.at for lane in stock.lanes for order in lane.on_the_way]
        return max(starts + [each.head * each.day_length for each in self.calendar.values()])

    @property
    def calendar_cycle(self) -> float:
        """The time in which its slowest calendar comes round, or 0."""
        return max((each.length * each.day_length for each in self.calendar.values()), default=0.0)

    def with_time(self, **changes: Any) -> Self:
        """A copy with other keys in `time`. They are not checked."""
        return self.model_copy(update={"time": self.time.model_copy(update=changes)})

    @property
    def has_user_code(self) -> bool:
        """Whether it has a Python process or a Python policy."""
        policies = (stock.policy for stock in self.stock.values())
        return bool(self.processes) or any(isinstance(each, CustomPolicy) for each in policies)

    @property
    def is_random(self) -> bool:
        """Whether replications can differ. A user's own code counts as random."""
        return self.has_user_code or any(part.is_random for _, part in self.parts())

    def parts(self) -> Iterator[tuple[str, ScenarioTable]]:
        """Every table under the stocks and the machines, with its dotted key."""
        for name, stock in self.stock.items():
            yield from _walk(f"stock.{name}", stock)
        for name, machine in self.machine.items():
            yield from _walk(f"machine.{name}", machine)

    def laws(self) -> Iterator[tuple[str, Law]]:
        """Every value that depends on the running state, with its dotted key."""
        for key, part in self.parts():
            for name, value in vars(part).items():
                if isinstance(value, Law):
                    yield f"{key}.{name}", value


def _walk(key: str, table: ScenarioTable) -> Iterator[tuple[str, ScenarioTable]]:
    yield key, table
    for name, value in vars(table).items():
        if isinstance(value, ScenarioTable):
            yield from _walk(f"{key}.{name}", value)
        elif isinstance(value, tuple) and value and isinstance(value[0], ScenarioTable):
            for index, item in enumerate(value):
                yield from _walk(f"{key}.{name}.{index}", item)
