"""Control variates: statistics of the demand that a replication met, less their known means.

Each mean follows from the law of demand alone, so a control averages zero whatever the system
does. Taking its fitted share off a simulated cost therefore removes luck and adds no bias. The
scenario only suggests which stretches of demand are worth watching; no formula for a cost is used.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sim import MinMax, PeriodicDemand, Poisson, PoissonDemand, ReorderQuantity, Scenario
from sim.randomness.arrivals import arrival_gaps, arrival_values
from sim.randomness.streams import Streams
from sim.replications.parallel import Compute, spread
from sim.scenario.distributions import Floats
from validation.long_run import lead_time

FEWEST_REPLICATIONS = 100
_MOST_STAGES, _SECONDS_A_DRAW = 10, 5e-8


@dataclass(frozen=True)
class _Rushes:
    """From every `stride`-th customer on: by how much the next few come within `time`."""

    name: str
    demand: PoissonDemand
    first: int
    draws: int
    stride: int
    counts: tuple[int, ...]
    time: float

    def __call__(self, streams: Streams) -> list[float]:
        from scipy.special import gammainc

        times = np.cumsum(
            arrival_gaps(self.name, self.demand, streams)(self.draws + self.counts[-1])
        )
        starts, rate = times[self.first : self.draws : self.stride], self.demand.event_rate
        found = [
            float(times[self.draws - 1] - times[self.first]) * rate - (self.draws - 1 - self.first)
        ]
        for count in self.counts:
            spans = times[self.first + count : self.draws + count : self.stride] - starts
            # The time that so many customers take is Erlang.
            within, one_more = gammainc([count, count + 1], rate * self.time)
            mean = self.time * within - count / rate * one_more
            found.append(float(np.maximum(self.time - spans, 0).mean() - mean))
        return found


@dataclass(frozen=True)
class _Peaks:
    """In each period: by how much the demand of the last few was above a level.

    Each of the `windows` is a length and a level. A peak is also set against the calm of the
    periods that the next window adds; those are independent, so the mean is a product.
    """

    name: str
    demand: PeriodicDemand
    mean: float
    first: int
    draws: int
    windows: tuple[tuple[int, int], ...]

    @cached_property
    def _means(self) -> Floats:
        means, calms = [self.mean], []
        for length, level in self.windows:
            means += _excess([level, self._higher(length, level)], length * self.mean).tolist()
        for (length, level), (longer, upper) in pairwise(self.windows):
            room, usual = upper - level, (longer - length) * self.mean
            peak, beyond = _excess([level, level + 1], length * self.mean)
            rush, further = _excess([room, room + 1], usual)
            # For a whole number, the chance of exceeding a level is a difference of excesses.
            calms += [peak * (1 - rush + further), (peak - beyond) * (room - usual + rush)]
        return np.array(means + calms)

    def _higher(self, length: int, level: int) -> int:
        return round(level + math.sqrt(length * self.mean))

    def __call__(self, streams: Streams) -> list[float]:
        sums = _running_demand(self.name, self.demand, self.draws, streams)
        found, above = [(sums[-1] - sums[self.first]) / (self.draws - self.first)], []
        start = max(self.first + 1, self.windows[-1][0])
        for length, level in self.windows:
            totals = sums[start:] - sums[start - length : -length]
            found += [
                np.maximum(totals - each, 0).mean() for each in (level, self._higher(length, level))
            ]
            above.append(totals - level)
        for near, far in pairwise(above):
            found.append((np.maximum(near, 0) * (far <= near)).mean())
            found.append(((near > 0) * np.maximum(near - far, 0)).mean())
        return list(found - self._means)


@dataclass(frozen=True)
class _Overruns:
    """From each period on: by how much the next few took more than what was left of a lot.

    A lot is `size` units, and a new one is opened when `used` or more of it have gone. What is left
    depends on earlier demand alone, so it is a fixed level to the periods that follow.
    """

    name: str
    demand: PeriodicDemand
    mean: float
    first: int
    draws: int
    length: int
    size: int
    used: int

    def __call__(self, streams: Streams) -> list[float]:
        sums = _running_demand(self.name, self.demand, self.draws, streams)
        following, opened = np.searchsorted(sums, sums + self.used).tolist(), [0]
        while following[opened[-1]] < len(sums):
            opened.append(following[opened[-1]])
        gone = sums - np.repeat(sums[opened], np.diff([*opened, len(sums)]))
        start = max(self.first + 1 - self.length, 0)
        left = (self.size - gone[start : -self.length]).astype(int)
        totals = sums[start + self.length :] - sums[start : -self.length]
        least = left.min()
        means = _excess(np.arange(least, self.size + 1), self.length * self.mean)[left - least]
        overrun = float((np.maximum(totals - left, 0) - means).mean())
        return [float(sums[-1]) / self.draws - self.mean, overrun]


Control = _Rushes | _Peaks | _Overruns


def control_for(scenario: Scenario) -> Control | None:
    """For one stock with Poisson demand, by customer or by period; None for any other system."""
    shops = [(name, stock) for name, stock in scenario.stock.items() if stock.demand]
    has_own_times = isinstance(scenario.time.horizon, str) or scenario.time.stagger
    if len(shops) != 1 or has_own_times or scenario.has_user_code:
        return None
    name, stock = shops[0]
    demand, policy = stock.demand, stock.policy
    if demand and demand.is_shaped:
        return None
    if isinstance(demand, PoissonDemand) and isinstance(policy, ReorderQuantity):
        return _rushes(scenario, name, demand, policy)
    if isinstance(demand, PeriodicDemand) and isinstance(demand.size, Poisson):
        plain = PeriodicDemand(period=demand.period, size=demand.size)
        keys = ("start", "spread", "chance", "season", "trend", "autocorrelation", "correlation")
        if all(getattr(demand, key) == getattr(plain, key) for key in keys):
            return _peaks(scenario, name, demand, demand.size.mean)
    return None


def read_control(control: Control, seed: int, numbers: Sequence[int], compute: Compute) -> Floats:
    """A row of statistics for each of these replications."""
    seconds = len(numbers) * (_SECONDS_A_DRAW * control.draws + 1e-4)
    return np.array(spread(partial(_read, control, seed), numbers, seconds, compute))


def controlled(samples: Floats, statistics: Floats) -> Floats:
    """Samples with the same expectation and less spread.

    Each half is corrected by a fit to the other, so that the fit's own luck adds no bias.
    """
    # What seldom happened cannot be fitted.
    varied = ((statistics == statistics.min(axis=0)).mean(axis=0) < 0.5).tolist()
    if not any(varied) or np.count_nonzero(samples) < len(samples) / 2:
        return samples
    columns = statistics[:, varied] / statistics[:, varied].std(axis=0)
    corrected, even = samples.copy(), np.arange(len(samples)) % 2 == 0
    for fitted in (even, ~even):
        known = columns[fitted] - columns[fitted].mean(axis=0)
        shares = np.linalg.lstsq(known, samples[fitted] - samples[fitted].mean(), rcond=1e-3)[0]
        corrected[~fitted] -= columns[~fitted] @ shares
    return corrected if corrected.std() < samples.std() else samples


def _read(control: Control, seed: int, number: int) -> list[float]:
    return control(Streams(seed, number))


def _rushes(
    scenario: Scenario, name: str, demand: PoissonDemand, policy: ReorderQuantity
) -> _Rushes | None:
    stock, stride = scenario.stock[name], max(round(policy.target), 1)
    time = lead_time(stock)
    # Watch from each order on, for as many customers as would empty the shelf, and for more.
    first = round(stock.initial - policy.reorder_point) - 1
    first += stride * math.ceil((demand.event_rate * scenario.time.warmup - first) / stride)
    draws = math.floor(demand.event_rate * (scenario.end - time - demand.start))
    if demand.size != 1 or not time or not 0 <= first < draws - stride:
        return None
    step = math.sqrt(demand.event_rate * time) / 2
    beyond = (min(round(step * each), stride - 1) for each in (0, 1, 2, 3, 5))
    counts = sorted({max(round(policy.reorder_point) + 1, 1) + each for each in beyond})
    return _Rushes(name, demand, first, draws, stride, tuple(counts), time)


def _peaks(scenario: Scenario, name: str, demand: PeriodicDemand, mean: float) -> Control | None:
    first, draws = (
        math.ceil(each / demand.period) for each in (scenario.time.warmup, scenario.end)
    )
    stock, length, level, windows = scenario.stock.get(name), 1, 0.0, list[tuple[int, int]]()
    # Each stock up the chain covers a longer stretch of demand with a higher level.
    while stock and stock.policy and stock.lanes and len(windows) < _MOST_STAGES:
        policy, length = stock.policy, length + round(lead_time(stock) / demand.period)
        if max(first + 1, length) >= draws:
            return None
        if isinstance(policy, MinMax) and 1 <= policy.cycle_stock <= draws * mean and not windows:
            lot = round(policy.order_up_to), round(policy.cycle_stock)
            return _Overruns(name, demand, mean, first, draws, length, *lot)
        level = (policy.trigger or 0.0) + (0.0 if policy.watches_echelon else level)
        windows.append((length, round(level)))
        stock = scenario.stock.get(stock.lanes[0].source)
    return _Peaks(name, demand, mean, first, draws, tuple(windows)) if windows else None


def _running_demand(name: str, demand: PeriodicDemand, draws: int, streams: Streams) -> Floats:
    return np.append(0.0, np.cumsum(arrival_values(name, demand, streams)(draws)))


def _excess(levels: ArrayLike, mean: float) -> Floats:
    """E(X − level)⁺ for a Poisson X, as the demand of several periods is."""
    from scipy.special import gammainc

    whole = np.maximum(levels, 1)
    tail = mean * gammainc(whole, mean) - whole * gammainc(whole + 1, mean)
    return np.where(np.greater(levels, 0), tail, np.subtract(mean, levels))
