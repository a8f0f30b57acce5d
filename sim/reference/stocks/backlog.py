"""Which of the customers who find no stock will wait for it."""

import math
from collections.abc import Callable

from sim.errors import ScenarioError
from sim.expressions.laws import Law, variables_of
from sim.scenario.combinations import unknown_wait
from sim.scenario.demand import Demand


class BacklogRule:
    """The `share` that waits is fixed, unless there is a `law`. That may heed the wait.

    `next_delivery` gives the time of the next one that is known, or infinity.
    """

    def __init__(self, name: str, demand: Demand | None) -> None:
        self.key = f"stock.{name}.demand.backorder_fraction"
        self.share = demand.waiting_share if demand else 1.0
        self.law: Law | None = None
        if demand and isinstance(demand.backorder_fraction, Law):
            self.law = demand.backorder_fraction
        self.heeds_wait = "wait" in variables_of(self.law)
        self.next_delivery: Callable[[], float] = lambda: math.inf

    def share_at(self, now: float, backorders: float, is_forecast: bool) -> float:
        """The share that waits of a customer who comes now."""
        if self.law is None:
            return self.share
        wait = max(self.next_delivery() - now, 0.0) if self.heeds_wait else 0.0
        if wait < math.inf:
            return self.law.at(self.key, {"t": now, "wait": wait, "backorders": backorders})
        if is_forecast:
            return 1.0
        raise self.unknown_wait(now)

    def unknown_wait(self, time: float) -> ScenarioError:
        """The refusal of a law that needs a wait which nobody can tell."""
        why = f"at time {time:.6g} a customer waits with no delivery on its way or timetabled"
        return ScenarioError(f"{self.key}: {unknown_wait(why)}")
