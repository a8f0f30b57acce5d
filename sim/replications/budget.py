"""How many replications a job can afford.

That depends on the scenarios alone, and not on the machine or on the engine in use, so a seed gives
the same answer everywhere.
"""

from collections.abc import Sequence

from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.replications.engines import SPEED_UP, Engine, fastest_engine
from sim.scenario.scenario import Scenario

# Seconds to set up one compiled replication, and to compile the engine.
_SETTING_UP, _COMPILING = 1e-4, 16.0


def expected_seconds(network: Network, engine: Engine) -> float:
    """About how long one replication takes."""
    seconds = simpy_seconds(network)
    return seconds / SPEED_UP + _SETTING_UP if engine is Engine.COMPILED else seconds


def affordable(scenarios: Sequence[Scenario], seconds: float, share: float = 1.0) -> float:
    """How many replications of all the scenarios fit in this `share` of a job of so many seconds.

    A job that only SimPy can run has nothing to compile, and spends that time on replications too.
    """
    engines = [fastest_engine(each) for each in scenarios]
    if Engine.SIMPY in engines:
        seconds += _COMPILING
    networks = map(Network, scenarios)
    return share * seconds / sum(map(expected_seconds, networks, engines))
