"""Valuing a policy so that it gains nothing from where a run happens to begin and end."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sim import Result, Scenario, Schedule, Stock
from sim.expressions.laws import DATED, typical
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds, traffic
from sim.reference.long_run.periods import measured_over
from sim.replications.engines import Engine, fastest_engine
from sim.results import Basis
from sim.results.ends import change_in_worth
from sim.scenario.cycles import cycle_lengths, dated_lengths, trends
from sim.scenario.distributions import Floats, mean_of
from sim.scenario.prices import typical_price

# The order cycles that a run should hold. With no noise to hide it, a part of one shows sooner.
_CYCLES, _STEADY_CYCLES, _FEWEST_CYCLES, _COMMON_CYCLES = 100, 400, 20, 50
# The seconds on SimPy that one replication may take, with the compiled engine and without.
_SECONDS, _SIMPY_ONLY_SECONDS, _FOR_THE_FEWEST = 0.5, 0.1, 5
_CONFIRMING, _STEADY_CONFIRMING = 4, 10
# Cash that is discounted by more than e to this power changes no decision.
_LAST_EXPONENT = 14
_CROWDING = 5.0


@dataclass(frozen=True)
class LongRun:
    """A run `times` as long as written, after `warmup` if that is given, with its ends valued.

    If the horizon `really_ends`, what is left there is worth nothing. If the system `drifts`, a
    longer run would be another system. If it `is_common`, a `common_window` stands for the length
    as written.
    """

    times: float = 1
    warmup: float | None = None
    really_ends: bool = False
    drifts: bool = False
    is_common: bool = False

    def apply(self, scenario: Scenario) -> Scenario:
        """The scenario with this warm-up and length. One with no end stays as it is."""
        money = scenario.money
        is_timed = money.discount_rate or money.inflation
        if not (_is_endless(scenario) or self.really_ends or self.drifts or is_timed):
            # Else the last cover would stop at the horizon, with an order's cost on a few units.
            scenario = scenario.with_time(goes_on=True)
        time = scenario.time
        if _is_endless(scenario) or (self.times == 1 and self.warmup in (None, time.warmup)):
            return scenario
        warmup = time.warmup if self.warmup is None else self.warmup
        window = {"warmup": warmup, "horizon": warmup + self.times * (scenario.end - time.warmup)}
        scenario = scenario.model_copy(update={"time": time.model_copy(update=window)})
        return scenario if self.warmup is None else _without_anchors(scenario)

    def confirming(self, scenario: Scenario) -> Self:
        """A longer run still, on which to check what a search on this one has found."""
        if self.really_ends or self.drifts or _is_endless(scenario):
            return self
        longer = _CONFIRMING if scenario.is_random else _STEADY_CONFIRMING
        if fastest_engine(scenario) is Engine.SIMPY:
            longer //= 2
        times = max(math.ceil(longer * self.times), 2)
        return replace(self, times=min(times, max(_useful(scenario), math.ceil(self.times))))

    def shortened(self, scenario: Scenario, share: float) -> Self:
        """A part of a run that is longer than it need be. Seasons are not cut."""
        seasonal = any(s.demand and len(s.demand.pattern) > 1 for s in scenario.stock.values())
        if self.times > 1 or self.really_ends or self.drifts or seasonal or _is_endless(scenario):
            return self
        least = max(_CYCLES * _longest_cycle(Network(scenario)), 10 * scenario.time.warmup)
        return replace(
            self, times=min(max(share, least / (scenario.end - scenario.time.warmup)), 1)
        )

    def correction(self, result: Result, basis: Basis) -> Floats:
        """What to add to each replication's profit, or take off its cost."""
        ends = self.really_ends
        return change_in_worth(result, basis, fixed_costs=not ends, closing=not ends)

    def resolution(self, scenario: Scenario) -> float:
        """A gain per unit of time that a part of a cycle could explain: one order at each stock."""
        if self.really_ends or scenario.is_long_run:
            return 0.0
        rate = scenario.money.discount_rate if scenario.is_discounted else 0.0
        span = self.times * (scenario.end - scenario.time.warmup)
        closing = math.exp(-rate * span) / span
        # A warm-up says that the opening state is of no interest, so it must not decide either.
        opening = rate if scenario.time.warmup else 0.0
        return sum(map(fixed_cost, scenario.stock.values())) * (opening + closing)


def plan_long_run(
    scenario: Scenario, basis: Basis, *, horizon_ends: bool = False, keep_start: bool = False
) -> LongRun:
    """With `keep_start`, the warm-up and the anchors stay, as a model's own definition needs."""
    network = Network(scenario)
    if scenario.is_long_run or scenario.time.stagger:
        return LongRun()
    if horizon_ends or really_ends(scenario):
        return LongRun(really_ends=True)
    if _drifts(scenario):
        return LongRun(drifts=True)
    if scenario.is_infinite:
        return LongRun()
    span, rates = scenario.end - scenario.time.warmup, [each.units for each in traffic(network)]
    used = [(stock, rate) for stock, rate in zip(network.stocks, rates, strict=True) if rate]
    cycle = _longest_cycle(network)
    seconds = simpy_seconds(network) * span / scenario.end
    allowed = _SECONDS if fastest_engine(scenario) is Engine.COMPILED else _SIMPY_ONLY_SECONDS
    affordable = allowed / seconds
    wanted = min(
        (_CYCLES if scenario.is_random else _STEADY_CYCLES) * cycle / span, int(affordable)
    )
    # A model's own run holds whole cycles already.
    least = 0 if keep_start else min(_FEWEST_CYCLES * cycle / span, _FOR_THE_FEWEST * affordable)
    times = max(min(math.ceil(max(wanted, least)), _useful(scenario)), 1)
    if keep_start:
        return LongRun(times)
    if basis is not Basis.AVERAGE and scenario.is_discounted:
        # Early cash weighs most however long the run is, so none of it may be left out.
        return LongRun(times, 0.0)
    lasts = max((abs(stock.initial) / rate for stock, rate in used), default=0.0)
    forgotten = min(lasts + cycle, span * max(times, affordable))
    # Where the run is long enough as it is, its start weighs little.
    needed = times > 1 or lasts > span / _FEWEST_CYCLES
    return LongRun(times, max(scenario.time.warmup, forgotten) if needed else None)


def needs_common_window(scenario: Scenario) -> bool:
    """Whether it is a deterministic "long-run" with seasons or a trend.

    Few policies keep step with a season. Each would be measured on its own part of one, and that
    can outweigh what sets them apart.
    """
    demands = (stock.demand for stock in scenario.stock.values() if stock.demand)
    seasonal = any(len(set(each.pattern)) > 1 for each in demands)
    is_dated = seasonal or _has_dated_laws(scenario) or bool(trends(scenario.stock))
    return is_dated and scenario.is_long_run and not scenario.is_random


def common_window(scenario: Scenario, period: float | None = None) -> Scenario:
    """The scenario with times on which to compare policies: whole periods, if one is known."""
    season = dated_lengths(scenario.laws())[0]
    cycle = max(_longest_cycle(Network(scenario)), *cycle_lengths(scenario.stock))
    first = max(scenario.last_start, scenario.time.warmup) + max(5 * cycle, 2 * season)
    length = max(_COMMON_CYCLES * cycle, 4 * season)
    length = period * math.ceil(length / period) if period else length
    return measured_over(scenario, first, first + length)


def really_ends(scenario: Scenario) -> bool:
    """Whether a policy's total limit is about what the run needs, or its schedule ends."""
    network = Network(scenario)
    if any(isinstance(s.policy, Schedule) and not s.policy.repeat for s in network.stocks):
        return not isinstance(scenario.time.horizon, str)
    return any(
        stock.policy.total_limit <= 2 * each.units * scenario.end
        for stock, each in zip(network.stocks, traffic(network), strict=True)
        if stock.policy and stock.policy.total_limit is not None and each.units
    )


def crowding(result: Result) -> Floats:
    """A penalty, as a share of the cost, for units that wait at a full stock's door.

    They wait there free, so a search would use the door as a store. The mean number goes by the
    square of the excess, so its root outweighs any gain from the very first unit on.
    """
    shares = (
        np.sqrt(np.maximum(result.samples("mean_at_door", name), 0.0) / stock.limit)
        for name, stock in result.scenario.stock.items()
        if stock.limit < math.inf
    )
    return _CROWDING * sum(shares, np.zeros(result.replications))


def fixed_cost(stock: Stock) -> float:
    """What one order costs, whatever its size."""
    setup = sum(typical(each.setup_cost) for each in stock.productions)
    return setup + sum(typical(e.order_cost) + typical(e.transport_cost) for e in stock.lanes)


def economic_lot(stock: Stock, rate: float) -> float:
    """The textbook lot, as a rough guide to sizes."""
    holding = typical(stock.holding_cost)
    holding += stock.carrying_rate * typical_price(stock.ways[0].unit_cost)
    return math.sqrt(2 * fixed_cost(stock) * rate / holding) if holding else 0.0


def lead_time(stock: Stock) -> float:
    """The mean time from an order to its delivery, on the stock's slowest lane."""
    return max((lane.order_delay + mean_of(lane.lead_time) for lane in stock.lanes), default=0.0)


def _longest_cycle(network: Network) -> float:
    pairs = zip(network.stocks, traffic(network), strict=True)
    return max((_cycle(s, each.units) for s, each in pairs if s.policy and each.units), default=0.0)


def _cycle(stock: Stock, rate: float) -> float:
    """About how long the stock's cycle is, under its own policy or under a good one."""
    assert stock.policy is not None
    lot = max(stock.policy.usual_order, economic_lot(stock, rate))
    return max(lot / rate, stock.policy.interval or 0.0, lead_time(stock))


def _is_endless(scenario: Scenario) -> bool:
    return scenario.is_infinite or scenario.is_long_run


def _has_dated_laws(scenario: Scenario) -> bool:
    return any(law.variables & DATED for _, law in scenario.laws())


def _is_past_its_start(scenario: Scenario) -> bool:
    """Whether it is a stretch of a long run, in which the laws only go through their seasons."""
    season, drifting = dated_lengths(scenario.laws())
    return scenario.time.goes_on and not drifting and season < scenario.time.warmup


def _drifts(scenario: Scenario) -> bool:
    stocks, money = scenario.stock.values(), scenario.money
    return (
        (_has_dated_laws(scenario) and not _is_past_its_start(scenario))
        or money.highest_inflation > money.discount_rate
        or bool(trends(scenario.stock))
        or any(each.policy and each.policy.total_limit is not None for each in stocks)
    )


def _useful(scenario: Scenario) -> int:
    """How many times its length a discounted run can be, and still gain by it."""
    rate = (
        0.0
        if scenario.time.goes_on
        else scenario.money.discount_rate - scenario.money.highest_inflation
    )
    span = scenario.end - scenario.time.warmup
    return math.ceil(min(_LAST_EXPONENT / (rate * span), 1e9)) if rate > 0 else 10**9


def _without_anchors(scenario: Scenario) -> Scenario:
    stocks = {
        name: each.model_copy(update={"anchor": None}) for name, each in scenario.stock.items()
    }
    money = scenario.money.model_copy(update={"anchor": None})
    return scenario.model_copy(update={"stock": stocks, "money": money})
