"""A stock's counts, turned into service and mean levels."""

from dataclasses import dataclass

import numpy as np

from sim.mechanics.tally import StockCount
from sim.scenario.distributions import Floats
from sim.statistics.estimates import Estimate, linearised_ratio

_NONE = Estimate(0.0, 0.0)


@dataclass(frozen=True)
class StockResult:
    """One stock's service and levels. A share with nothing to count is NaN."""

    fill_rate: Estimate
    cycle_service_level: Estimate
    mean_on_hand: Estimate
    mean_backorders: Estimate
    demand_rate: Estimate
    shortage_rate: Estimate
    lost_rate: Estimate
    waste_rate: Estimate
    production_rate: Estimate
    utilisation: Estimate
    starved_fraction: Estimate
    mean_at_door: Estimate = _NONE


def measures(count: Floats, span: float) -> dict[str, Floats]:
    """The fields of a `StockResult` in each replication. `count` has a row for each count."""
    asked = count[StockCount.DEMANDED] + count[StockCount.REQUESTED]
    short = count[StockCount.SHORT] + count[StockCount.REQUESTED] - count[StockCount.PROMPT]
    # Sums of the same quantities in another order differ in their last digits.
    short = np.where(short > 1e-12 * asked, short, 0.0)
    # A run that began in the warm-up can wait for inputs that were requested before it ended.
    short = np.minimum(short, asked)
    cycles = count[StockCount.CYCLES]
    per_time = {
        "mean_on_hand": count[StockCount.ON_HAND],
        "mean_backorders": count[StockCount.BACKORDERS]
        + count[StockCount.OWED]
        + count[StockCount.LACKING],
        "demand_rate": asked,
        "shortage_rate": short,
        "lost_rate": count[StockCount.LOST],
        "waste_rate": count[StockCount.WASTE],
        "production_rate": count[StockCount.PRODUCED],
        "utilisation": count[StockCount.RUNNING],
        "starved_fraction": count[StockCount.STARVED],
        "mean_at_door": count[StockCount.AT_DOOR],
    }
    return {
        "fill_rate": linearised_ratio(asked - short, asked),
        "cycle_service_level": linearised_ratio(cycles - count[StockCount.SHORT_CYCLES], cycles),
        **{name: total / span for name, total in per_time.items()},
    }
