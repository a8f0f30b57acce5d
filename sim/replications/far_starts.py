"""Starting a system far behind or far ahead, to see which of its levels still show that later."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sim.compiled.coverage import uncovered
from sim.errors import ScenarioError
from sim.mechanics.network import Network
from sim.mechanics.tally import StockCount, Tally, by_stock
from sim.mechanics.workload import traffic
from sim.replications.engines import Engine, run_batch
from sim.scenario.checks import check
from sim.scenario.distributions import Floats, variance_of
from sim.scenario.graph import stores_of
from sim.scenario.scenario import Scenario
from sim.scenario.stock import Stock
from sim.scenario.supply import Input, OpenOrder, Supply
from sim.statistics.stability import follows_position, longest_outages, surplus_matters

_FIRST_NUMBER = 1 << 29
# A far start is so many standard deviations of the level away, and at least so many orders.
_DEVIATIONS, _ORDERS = 8, 3
# The share of that distance which may be left.
_LEFT = 0.25
# A late input brings so many times what its machine is likely to use.
_PLENTY = 1000


class _Start(NamedTuple):
    """A far start: so many `more` units in a stock, whose machine has to `wait` so long."""

    more: float
    wait: float


def pilots(scenario: Scenario, seed: int, count: int, engine: Engine) -> list[Tally]:
    """So many replications, with numbers that no run uses."""
    numbers = range(_FIRST_NUMBER, _FIRST_NUMBER + count)
    return run_batch(engine, scenario, seed, numbers, lambda share: None)


def still_apart(
    network: Network, tallies: list[Tally], spread: Floats, seed: int, engine: Engine
) -> Iterator[str]:
    """The stocks whose closing level in these `pilots` would differ after a far start.

    `spread` has the standard deviation of each level.
    """
    scenario, levels = network.scenario, _levels(network, tallies)
    counts = by_stock(np.array([tally.total for tally in tallies]), len(network.names))
    outages, behind, ahead, near = longest_outages(network), {}, {}, {}
    for number, (name, each) in enumerate(zip(network.names, traffic(network), strict=True)):
        stock, count = scenario.stock[name], counts[:, number].T
        step, demand = _step(stock, count), stock.demand
        # Early on, the pilots may by chance differ less than one demand would make them.
        lump = demand.cv_over(1.0) ** 2 * demand.mean_rate if demand else 0.0
        far = max(
            _DEVIATIONS * max(spread[number], lump), _ORDERS * step, outages[name] * each.units
        )
        # Two runs that order the same lots may stay up to one lot apart for ever.
        near[name] = max(_LEFT * far, 1.001 * step)
        if levels[name].min() > 0 and not (surplus_matters(stock) or follows_position(stock)):
            continue
        wait = far / each.units if stock.production and each.units else 0.0
        if wait > network.end / 2:
            yield name
        # The scenario's own start may be further off still.
        far = max(far, abs(levels[name].mean() - stock.initial)) if _forgets(stock, count) else 0.0
        far = float(math.ceil(far) if max(step, lump) >= 1 else far)
        if stock.policy:
            behind[name] = _Start(-far if _may_owe(scenario, name) else 0.0, wait)
        # A stock that orders by its position keeps no excess, though it may be slow to catch up.
        if far and not follows_position(stock):
            # What is sold before the first delivery would use up the distance.
            early = each.units * stock.response_time
            ahead[name] = _Start(far + (math.ceil(early) if far.is_integer() else early), 0.0)
    for sign, starts in ((-1, behind), (1, ahead)):
        for name, moved in _levels_after(network, starts, seed, len(tallies), engine).items():
            gaps = sign * (moved - levels[name])
            if gaps.mean() > near[name] + 2 * gaps.std(ddof=1) / math.sqrt(len(gaps)):
                yield name


def _levels(network: Network, tallies: list[Tally]) -> dict[str, Floats]:
    return dict(zip(network.names, np.array([tally.net for tally in tallies]).T, strict=True))


def _levels_after(
    network: Network, starts: Mapping[str, _Start], seed: int, count: int, engine: Engine
) -> dict[str, Floats]:
    """The closing levels of the stocks that were moved."""
    moved = [name for name, start in starts.items() if start.more or start.wait]
    if not moved:
        return {}
    other = _started(network, starts)
    try:
        check(other)
        tallies = pilots(other, seed, count, Engine.SIMPY if uncovered(other) else engine)
    except ScenarioError:
        return {}  # A user's law or rule need not make sense at a level that it never meets.
    levels = _levels(Network(other), tallies)
    return {name: levels[name] for name in moved}


def _step(stock: Stock, count: Floats) -> float:
    """The size of an order or a delivery."""
    delivery = count[StockCount.RECEIVED].sum() / (count[StockCount.CYCLES].sum() or math.inf)
    return float(max(delivery, stock.policy.usual_order if stock.policy else 0.0))


def _forgets(stock: Stock, count: Floats) -> bool:
    """Between a timetable and a certain demand, an opening stock is a safety stock for ever."""
    if stock.decays or follows_position(stock):
        return True
    asked = count[StockCount.DEMANDED] + count[StockCount.REQUESTED]
    has_random_yield = any(variance_of(way.good_fraction) for way in stock.ways)
    return has_random_yield or bool(np.ptp(asked) > 1e-9 * asked.max())


def _may_owe(scenario: Scenario, name: str) -> bool:
    return not any(scenario.stock[each].initial for each in stores_of(scenario.stock, name)[1:])


def _started(network: Network, starts: Mapping[str, _Start]) -> Scenario:
    """A backlog is made up in one run, so a machine is held up by an input that comes late."""
    stocks, rates = dict(network.scenario.stock), traffic(network)
    for name, (more, wait) in starts.items():
        stock = stocks[name]
        changes: dict[str, object] = {"initial": stock.initial + more}
        if wait:
            late = f"late input of {name}"
            used = rates[network.number[name]].units * network.end
            plenty = _PLENTY * (used - more + (stock.policy.scale if stock.policy else 0.0))
            stocks[late] = Stock(supply=Supply(on_the_way=(OpenOrder(at=wait, quantity=plenty),)))
            needed = Input(source=late)
            changes["production"] = tuple(
                way if way.rework else way.model_copy(update={"inputs": (*way.inputs, needed)})
                for way in stock.productions
            )
        stocks[name] = stock.model_copy(update=changes)
    return network.scenario.model_copy(update={"stock": stocks})
