"""What a network's shape tells a search: which values to change together, and which not to."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sim import BaseStock, Scenario
from sim.mechanics.network import Network
from sim.mechanics.workload import traffic
from sim.scenario import graph
from validation.long_run import economic_lot, lead_time
from validation.ranges import Point

Move = dict[str, float]
LEVELS = ("reorder_point", "order_up_to")


class Structure(NamedTuple):
    """What a system tells a search.

    Along its `main` moves the cost comes near to separating, so they can stand in for the axes of
    the keys that are `covered`. `others` help on the way. A key gains nothing by exceeding its key
    in `ceilings`. `guesses` are points by rules of thumb, which may be better to start from.
    """

    main: Sequence[Move] = ()
    covered: Sequence[str] = ()
    others: Sequence[Move] = ()
    ceilings: Sequence[tuple[str, str]] = ()
    guesses: Sequence[Point] = ()


def structure_of(scenario: Scenario) -> Structure:
    """Hold more at one stock; move stock down the chain; or trade safety stock for a larger lot."""
    stocks, echelons, fed = scenario.stock, graph.echelons(scenario.stock), _fed_by(scenario)

    def more_at(name: str, amount: float = 1.0) -> Move:
        # An echelon's level has to rise with any stock that it counts.
        watchers = (echelons[name] | {name: 1.0}).items()
        return {f"stock.{w}.policy.{key}": amount * each for w, each in watchers for key in LEVELS}

    main: list[Move] = []
    covered, others = [], []
    for name, stock in sorted(stocks.items()):
        key, sources = f"stock.{name}.policy", graph.sources_of(stock)
        # In a chain, moving stock down one link changes one echelon alone (Clark and Scarf).
        moved = [_added([more_at(source, -1), more_at(name)]) for source in sources]
        in_chain = [len(fed[source]) for source in sources] == [1]
        main += moved if in_chain else [more_at(name)]
        others += [more_at(name)] if in_chain else moved
        if len(fed[name]) > 1:
            main.append(_added([more_at(name, -len(fed[name])), *map(more_at, fed[name])]))
        main.append({f"{key}.quantity": 2.0, f"{key}.reorder_point": -1.0})
        if stock.policy and not stock.policy.cycle_stock:
            covered.append(f"{key}.order_up_to")
    network = Network(scenario)
    rates = {name: each.units for name, each in zip(network.names, traffic(network), strict=True)}

    def guess(safety: float) -> Point:
        """Each stock covers its lead time; those with customers hold the safety stock too."""
        levels, lots = [], {}
        for name, stock in stocks.items():
            if stock.policy:
                lot = economic_lot(stock, rates[name]) or stock.policy.cycle_stock
                level = rates[name] * lead_time(stock)
                if stock.demand:
                    level += rates[name] * (stock.policy.interval or 0.0)
                    if level:
                        level *= 1 + safety * stock.demand.cv_over(level / rates[name])
                levels.append(more_at(name, level))
                lots[f"stock.{name}.policy.quantity"] = lot
                if stock.policy.cycle_stock:
                    levels.append({f"stock.{name}.policy.order_up_to": lot})
        return _added(levels) | lots

    guesses = [guess(safety) for safety in (0, 1, 2, 3, 5, 8)]
    return Structure(main, covered, others, list(_ceilings(scenario)), guesses)


def _fed_by(scenario: Scenario) -> dict[str, list[str]]:
    fed: dict[str, list[str]] = defaultdict(list)
    for name in sorted(scenario.stock):
        for source in graph.sources_of(scenario.stock[name]):
            fed[source].append(name)
    return fed


def _ceilings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """An echelon never holds more than the one above it. Beyond that, all levels cost the same."""
    fed = _fed_by(scenario)
    for name in graph.upstream_first(scenario.stock):
        stock = scenario.stock[name]
        in_chain = [len(fed[lane.source]) for lane in stock.lanes] == [1]
        if not isinstance(stock.policy, BaseStock) or not in_chain:
            continue
        source = stock.lanes[0].source
        above = scenario.stock[source].policy
        whole_echelon = stock.policy.watches_echelon or not fed[name]
        if whole_echelon and isinstance(above, BaseStock) and above.watches_echelon:
            yield f"stock.{name}.policy.order_up_to", f"stock.{source}.policy.order_up_to"


def chain_moves(keys: Iterable[str]) -> Iterator[Move]:
    """For a model's numbered levels: raise all from one of them up, or all up to it."""
    chains: dict[str, list[str]] = defaultdict(list)
    for key in keys:
        chains[re.sub(r"\d+$", "", key)].append(key)
    for chain in chains.values():
        for cut in range(len(chain)):
            yield dict.fromkeys(chain[cut:], 1.0)
            yield dict.fromkeys(chain[:cut], 1.0)


def _added(moves: Iterable[Move]) -> Move:
    total: Move = defaultdict(float)
    for move in moves:
        for key, amount in move.items():
            total[key] += amount
    return total
