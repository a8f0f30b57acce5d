"""Units that came together, and the laws of the store that they are in."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sim.expressions.arrays import Values
from sim.expressions.laws import Law, variables_of
from sim.reference.curves.grid import Grid
from sim.reference.delivery import Terms
from sim.scenario.deterioration import ShelfLife, WeibullDecay
from sim.scenario.stock import Stock


class Inflow(NamedTuple):
    """A rate that was not steady, over one panel from `start`."""

    start: float
    grid: Grid
    curve: Values


@dataclass(slots=True)
class Cohort:
    """Units that came at the time `born`, or as a flow over the `span` before it.

    `inflow` is the rate of that flow, of which the share `kept` has outlived any hazard that does
    not go by age. Units are kept aside, and not issued, as long as they have a `holder`.
    """

    amount: float
    born: float
    terms: Terms
    holder: object = None
    span: float = 0.0
    inflow: float | Inflow = 0.0
    kept: float = 1.0


class StoreLaws:
    """What happens to units while they are in one store."""

    def __init__(self, name: str, table: Stock) -> None:
        decay = table.deterioration if table.decays else None
        self.hazard_key = f"stock.{name}.deterioration" + ".rate" * hasattr(decay, "rate")
        self.holding_key = f"stock.{name}.holding_cost"
        self.hazard = decay.hazard if decay else 0.0
        self.life = decay.life if isinstance(decay, ShelfLife) else math.inf
        self.holding = table.holding_cost if isinstance(table.holding_cost, Law) else None
        self.oldest_first = not table.deterioration or table.deterioration.issue == "oldest"
        self.from_shipment = isinstance(decay, WeibullDecay) and decay.clock == "since-shipment"
        self.decays_by_age = "age" in variables_of(self.hazard) and not self.from_shipment
        self.holds_by_age = "age" in variables_of(self.holding)

    @cached_property
    def goes_by_age(self) -> bool:
        return self.decays_by_age or self.holds_by_age or self.life < math.inf
