"""Scenarios that are no instance of a lot-sizing model. Each function gives the reason, if any."""

from collections import defaultdict
from contextlib import suppress

from sim import Scenario, ScenarioError
from sim.mechanics.network import Network
from sim.mechanics.workload import traffic
from sim.replications.options import RunOptions
from sim.replications.runs import run_replications
from sim.scenario.distributions import mean_of


def lack_of_demand(scenario: Scenario, options: RunOptions) -> str | None:
    """A stock whose customers never come."""
    idle = [name for name, e in scenario.stock.items() if e.demand and not e.demand.mean_rate]
    if idle:
        # A law's typical rate may be 0 where its others are not.
        with suppress(ScenarioError):
            result = run_replications(scenario, options.exactly(1))
            idle = [name for name in idle if not result.samples("demand_rate", name).any()]
    return f"'{idle[0]}' has no demand" if idle else None


def lack_of_capacity(scenario: Scenario) -> str | None:
    """A machine that could never catch up with demand, in a run with no end."""
    is_endless = scenario.is_long_run or scenario.is_infinite
    if not (is_endless and any(stock.productions for stock in scenario.stock.values())):
        return None
    network, needs = Network(scenario), defaultdict[str, float](float)
    for name, stock, flow in zip(network.names, network.stocks, traffic(network), strict=True):
        if stock.lanes or len(stock.productions) != 1:
            continue
        (way,) = stock.productions
        if isinstance(way.rate, float | int) and mean_of(way.good_fraction):
            machine = way.machine or name
            needs[machine] += flow.units / (way.rate * mean_of(way.good_fraction))
            if needs[machine] >= 1:
                return f"'{machine}' cannot keep up with demand"
    return None
