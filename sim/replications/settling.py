"""How long a random system takes to forget its start, shown by starting it from far apart.

Pilots are run from the scenario's own start and from a far one, on the same random numbers, for
longer and longer until their levels have come together. The long run is then sized by that time.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim.expressions.laws import variables_of
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds, traffic
from sim.replications.engines import Engine, choose, fastest_engine
from sim.replications.far_starts import pilots, still_apart
from sim.scenario.demand import PeriodicDemand
from sim.scenario.distributions import Distribution, Floats, mean_of, variance_of
from sim.scenario.money import Money
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Stock
from sim.statistics.stability import follows_position, surplus_matters

# A system that fails the first try is slow, and few pilots would let it pass a later one by luck.
_FIRST_PILOTS, _LATER_PILOTS = 8, 24
# The seconds on SimPy that the longest pilot may take, by the engine that will run it.
_MOST_SECONDS = {Engine.COMPILED: 13.0, Engine.SIMPY: 0.3}
# A level whose mean is so many times its standard deviation does not wander; it grows.
# That is believed once the pilots are so many times as long as the shortest.
_PLAIN_GROWTH, _PATIENCE = 5, 8
# A run warms up, and is measured, for so many times as long as it takes to forget its start.
_WARMUP, _MEASURED = 2, 4
# So many of its own lengths wear off a memory that the tables show.
_LENGTHS = 3


class Memory(NamedTuple):
    """The `time` in which a system forgets its start; or, with a `warning`, the longest tried."""

    time: float
    warning: str | None = None

    def fit(self, scenario: Scenario) -> Scenario:
        """The scenario, measured late enough and long enough for the start not to count."""
        time = scenario.time
        warmup = max(time.warmup, _last_start(scenario) + _WARMUP * self.time)
        return scenario.with_time(
            warmup=warmup,
            horizon=warmup + max(scenario.end - time.warmup, _MEASURED * self.time),
            stagger=max(time.stagger, self.time),
            auto_warmup=False,
        )


def memory_of(scenario: Scenario, least: float, seed: int, engine: Engine) -> Memory:
    """The first time that is enough, of `least` and its doublings. The horizon is a number."""
    plain = scenario.model_copy(update={"money": Money()})
    pace = simpy_seconds(Network(plain)) / plain.end
    most = max(_MOST_SECONDS[fastest_engine(plain)] / pace, plain.end)
    time, key = max([(least, "time.horizon"), *_hidden_memories(Network(plain))])
    spread, earlier = np.zeros(len(scenario.stock)), np.full(len(scenario.stock), math.inf)
    count = _FIRST_PILOTS
    while time <= most:
        end = _last_start(plain) + time
        pilot = plain.with_time(warmup=0.0, horizon=end, stagger=0.0, auto_warmup=False)
        # The run itself comes next, so it helps to repay the compiled engine.
        chosen = choose(engine, pilot, count * pace * (2 * end + plain.end))
        network = Network(pilot)
        tallies = pilots(pilot, seed, count, chosen)
        levels = np.array([tally.net for tally in tallies])
        spread = np.maximum(spread, levels.std(axis=0, ddof=1))
        slow = next(still_apart(network, tallies, spread, seed, chosen), None)
        if slow is None:
            return Memory(time)
        time, key, count = 2 * time, f"stock.{slow}", _LATER_PILOTS
        means = levels.mean(axis=0)
        is_growing = time > _PATIENCE * least and _runs_away(network, earlier, means, spread)
        if is_growing or _is_a_random_walk(network, slow):
            break
        earlier = means
    tried = min(time / 2, most)
    return Memory(
        tried,
        f"{key}: the system does not forget its start in a time of {roughly(tried)}, so its "
        "averages are not those of the long run; it has none, or settles too slowly to simulate",
    )


def roughly(time: float) -> str:
    """A time to two digits, for a message."""
    return f"{float(f'{time:.2g}'):,.10g}"


def _last_start(scenario: Scenario) -> float:
    return scenario.with_time(warmup=0.0).last_start


def _runs_away(network: Network, earlier: Floats, means: Floats, spread: Floats) -> bool:
    """Whether a level that nothing holds back has doubled with the time, in every pilot alike."""
    return any(
        abs(mean) > max(_PLAIN_GROWTH * deviation, 1.8 * abs(before))
        and (mean < 0 or (surplus_matters(stock) and not (stock.decays or follows_position(stock))))
        for stock, before, mean, deviation in zip(
            network.stocks, earlier, means, spread, strict=True
        )
    )


def _is_a_random_walk(network: Network, name: str) -> bool:
    """Whether nothing that comes or goes depends on the level, so that it never forgets."""
    stock, demand = network.scenario.stock[name], network.scenario.stock[name].demand
    is_drawn = traffic(network)[network.number[name]].requests
    if is_drawn or network.scenario.has_user_code or follows_position(stock) or stock.production:
        return False
    all_wait = demand and demand.waiting_share == 1 and not (demand.patience or demand.is_shaped)
    return bool(all_wait) and not stock.decays and stock.capacity is None


def _hidden_memories(network: Network) -> Iterator[tuple[float, str]]:
    """Times over which a system remembers what no opening level sets, each with its key."""
    for key, part in network.scenario.parts():
        if isinstance(part, Distribution) and key.endswith("time") and part.expected:
            yield _LENGTHS * part.variance / part.expected, key  # A spell with a long tail.
    for name, stock, each in zip(network.names, network.stocks, traffic(network), strict=True):
        demand, decay = stock.demand, stock.deterioration
        if isinstance(demand, PeriodicDemand) and demand.autocorrelation > 0:
            spell = demand.period / (1 - demand.autocorrelation)
            yield _LENGTHS * spell, f"stock.{name}.demand.autocorrelation"
        if not (stock.policy and each.units):
            continue
        if (decay and decay.goes_by_age) or "age" in variables_of(stock.holding_cost):
            # The first units are all of one age, and so are those that replace them.
            stay = min(stock.policy.scale / each.units, decay.shelf_life if decay else math.inf)
            yield _LENGTHS * stay, f"stock.{name}"
        yield _time_to_spread(stock), f"stock.{name}.supply.lead_time"


def _time_to_spread(stock: Stock) -> float:
    """Under lost sales, the first orders go round in one bunch, which only chance spreads out."""
    demand, policy = stock.demand, stock.policy
    assert policy is not None
    if not (demand and demand.mean_rate and demand.waiting_share < 1 and stock.lanes):
        return 0.0
    lead_time = max((lane.lead_time for lane in stock.lanes), key=mean_of)
    lead, trigger = mean_of(lead_time), policy.trigger or 0.0
    if not policy.usual_order <= trigger < demand.mean_rate * lead:
        return 0.0
    # The variance that each round adds to the time of an order.
    blur = variance_of(lead_time) + trigger * demand.cv_over(1.0) ** 2 / demand.mean_rate
    return 0.15 * lead**3 / blur if blur else 0.0
