"""Units that came together, and the laws of the store that they are in."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from sim.expressions.arrays import Values
from sim.expressions.laws import Law, variables_of
from sim.reference.curves.grid import NODES, TO_SERIES, Grid
from sim.reference.stocks.delivery import Terms
from sim.scenario.stock import Stock


class Inflow:
    """A rate that was not steady, over one panel from `start`."""

    def __init__(self, start: float, grid: Grid, curve: Values) -> None:
        self._start, self._grid = start, grid
        series = curve @ TO_SERIES
        self._series = chebyshev.chebtrim(series, 1e-14 * np.abs(series).max())

    def at(self, times: Values) -> Values:
        """The rate at these times."""
        shares = self._grid.share_at(np.clip(times - self._start, 0.0, self._grid.width))
        return np.maximum(chebyshev.chebval(1 - 2 * shares, self._series), 0.0)


@dataclass(slots=True)
class Cohort:
    """Units that came at the time `born`, or as a flow over the `span` before it.

    `inflow` is the rate of that flow, of which the share `kept` has outlived a hazard that goes by
    the clock. Units are kept aside, and not issued, as long as they have a `holder`.
    """

    amount: float
    born: float
    terms: Terms
    holder: object = None
    span: float = 0.0
    inflow: float | Inflow = 0.0
    kept: float = 1.0

    def inflow_at(self, births: Values) -> Values:
        """The rate at which the units came that were born at these times."""
        return self.inflow if isinstance(self.inflow, float) else self.inflow.at(births)


def merged(older: Cohort, newer: Cohort) -> Cohort | None:
    """One cohort for two that came one after the other, if one smooth inflow describes both.

    Otherwise each panel would leave a cohort, whose ends would cut later panels short.
    """
    border, span = newer.born - newer.span, older.span + newer.span
    alike = older.terms == newer.terms and older.holder is newer.holder
    if not (alike and older.span and newer.span and abs(older.born - border) <= 1e-13 * newer.born):
        return None
    first, grid = newer.born - span, Grid(span)
    births = first + grid.offsets
    rates = [each.kept * each.inflow_at(births) for each in (older, newer)]
    inflow = Inflow(first, grid, np.where(births < border, *rates))
    for each in (older, newer):
        births = each.born - each.span * NODES
        known = each.kept * each.inflow_at(births)
        if np.abs(inflow.at(births) - known).max() > 1e-11 * np.max(known):
            return None
    return Cohort(older.amount + newer.amount, newer.born, newer.terms, newer.holder, span, inflow)


class StoreLaws:
    """What happens to units while they are in one store."""

    def __init__(self, name: str, table: Stock) -> None:
        decay = table.deterioration if table.decays else None
        self.hazard_key = f"stock.{name}.deterioration"
        if hasattr(decay, "rate"):
            self.hazard_key += ".rate"
        self.holding_key = f"stock.{name}.holding_cost"
        self.hazard = decay.hazard if decay else 0.0
        self.life = decay.shelf_life if decay else math.inf
        self.holding = table.holding_cost if isinstance(table.holding_cost, Law) else None
        self.oldest_first = not table.deterioration or table.deterioration.issue == "oldest"
        self.from_shipment = bool(decay and decay.follows_shipments)
        self.decays_by_age = "age" in variables_of(self.hazard) and not self.from_shipment
        self.decays_by_clock = isinstance(self.hazard, Law) and not self.decays_by_age
        # Whether the older units of a steady inflow are fewer than the younger.
        self.thins_out = bool(self.hazard) and not self.decays_by_clock
        self.holds_by_age = "age" in variables_of(self.holding)

    @cached_property
    def goes_by_age(self) -> bool:
        """Whether units of different ages fare differently, and so must be kept apart."""
        return self.decays_by_age or self.holds_by_age or self.life < math.inf
