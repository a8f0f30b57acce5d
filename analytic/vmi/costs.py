"""The chain's annuities, as functions of n and of the time T = q/D between deliveries."""

import math
from bisect import bisect_left
from enum import Enum, auto
from typing import NamedTuple

from analytic.discounting import annuity, falling, growth, level, level_drop, rising
from analytic.vmi.inputs import Parameters, Policy, total_demand


class Valuation(Enum):
    """How a form values the one system."""

    EXACT = auto()
    COMMON_CLOCK = auto()
    PUBLISHED = auto()
    AVERAGE = auto()


class _Knot(NamedTuple):
    """One cycle's discounted penalty at the T where a cap starts to bind."""

    value: float
    slope: float
    weight: float  # Σπ_j·D_j over the caps that bind from here on

    def advance(self, rate: float, time: float) -> "_Knot":
        span = time * level(rate * time)
        return _Knot(
            self.value + self.slope * span + self.weight * time * time * falling(rate * time),
            self.slope * math.exp(-rate * time) + self.weight * span,
            self.weight,
        )


class Costs:
    """The retailers are summed once, so that a cost takes time logarithmic in their number."""

    def __init__(self, parameters: Parameters, valuation: Valuation) -> None:
        retailers = parameters.retailers
        self.rate = 0.0 if valuation is Valuation.AVERAGE else parameters.discount_rate
        self.demand = total_demand(parameters)
        self.busy_share = self.demand / parameters.production_rate
        self.setup_cost = parameters.setup_cost
        self.holding_cost = parameters.holding_cost
        self.order_cost = math.fsum(one.order_cost for one in retailers)
        self.retail_weight = math.fsum(one.holding_cost * one.demand_rate for one in retailers)
        self.common_clock = valuation is Valuation.COMMON_CLOCK
        # The published form lacks a divisor r on the stock that waits after a run.
        self.waiting_factor = self.rate if valuation is Valuation.PUBLISHED else 1.0
        caps = sorted(
            (one.cap / one.demand_rate, one.penalty * one.demand_rate)
            for one in retailers
            if 0 < one.penalty < math.inf and one.cap < math.inf
        )
        self.cap_times = [time for time, _ in caps]
        self._knots: list[_Knot] = []
        knot, previous = _Knot(0.0, 0.0, 0.0), 0.0
        for time, weight in caps:
            knot = knot.advance(self.rate, time - previous)
            knot, previous = knot._replace(weight=knot.weight + weight), time
            self._knots.append(knot)

    def setup(self, interval: float, fewest: int, most: float) -> float:
        """The setup annuity; over a range of n, a lower bound on it."""
        if self.setup_cost == 0:
            return 0.0
        return self.setup_cost * annuity(self.rate, most * interval) * self._clock(interval, fewest)

    def manufacturer_holding(self, interval: float, fewest: int, most: float) -> float:
        """The annuity of stock built up in a run and then waiting to be shipped.

        Over a range of n this is a lower bound: each factor is monotone in n, and is taken at the
        end where it is least.
        """
        if self.holding_cost == 0:
            return 0.0
        cycle, step = fewest * interval, self.rate * interval
        run = self.busy_share * cycle
        building = run * rising(self.rate * run) * self._clock(interval, fewest)
        waiting = self.waiting_factor * interval * level_drop(step, fewest) / level(step)
        if self.busy_share and not self.common_clock:
            waiting *= math.exp(-step * self.busy_share * most)
        return self.holding_cost * self.demand * (building + waiting) / level(self.rate * cycle)

    def ordering(self, interval: float) -> float:
        """The annuity of all the retailers' order costs, paid at each delivery."""
        return self.order_cost * annuity(self.rate, interval)

    def mean_cover(self, interval: float) -> float:
        """a·w(T): a retailer's discounted mean stock, per unit of its demand rate."""
        return interval * falling(self.rate * interval) / level(self.rate * interval)

    def penalty(self, interval: float) -> float:
        """The annuity of what is paid on stock above the retailers' caps."""
        last = bisect_left(self.cap_times, interval) - 1
        if last < 0:
            return 0.0
        knot = self._knots[last].advance(self.rate, interval - self.cap_times[last])
        return knot.value * annuity(self.rate, interval)

    def at_retailers(self, interval: float) -> float:
        """The three terms that do not depend on n."""
        holding = self.retail_weight * self.mean_cover(interval)
        return self.ordering(interval) + holding + self.penalty(interval)

    def total(self, fewest: int, most: float, interval: float) -> float:
        """The value when fewest == most; otherwise a lower bound over that range of n."""
        return (
            self.setup(interval, fewest, most)
            + self.manufacturer_holding(interval, fewest, most)
            + self.at_retailers(interval)
        )

    def terms(self, policy: Policy) -> dict[str, float]:
        """Each annuity by name, at one shipment size q and count n."""
        interval, shipments = policy.shipment_size / self.demand, policy.shipments
        return {
            "setup": self.setup(interval, shipments, shipments),
            "manufacturer_holding": self.manufacturer_holding(interval, shipments, shipments),
            "ordering": self.ordering(interval),
            "retailer_holding": self.retail_weight * self.mean_cover(interval),
            "penalty": self.penalty(interval),
        }

    def _clock(self, interval: float, shipments: int) -> float:
        """What moves a value from the start of the first run to the form's anchor."""
        if not self.common_clock:
            return 1.0
        return growth(self.rate * self.busy_share * shipments * interval)


def terms(valuation: Valuation, parameters: Parameters, policy: Policy) -> dict[str, float]:
    """The five annuities of a policy."""
    return Costs(parameters, valuation).terms(policy)


def shares(valuation: Valuation, parameters: Parameters, policy: Policy) -> dict[str, float]:
    """What each party pays: a retailer its own holding, the manufacturer all the rest."""
    costs = Costs(parameters, valuation)
    cover = costs.mean_cover(policy.shipment_size / costs.demand)
    rest = (value for name, value in costs.terms(policy).items() if name != "retailer_holding")
    return {"share.manufacturer": math.fsum(rest)} | {
        f"share.{one.name}": one.holding_cost * one.demand_rate * cover
        for one in parameters.retailers
    }
