"""How much of each shared machine's time its products need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.expressions.laws import typical
from sim.mechanics.network import Network
from sim.mechanics.tally import StockCount, Tally, by_stock
from sim.scenario.distributions import Floats, mean_of


class Load(NamedTuple):
    """Shares of the time, in each replication: that it was in use, and that each stock needed."""

    busy: Floats
    needs: dict[str, Floats]

    @property
    def needed(self) -> Floats:
        """The share of the time that all its products need. Above 1, it is overloaded."""
        needed: Floats = np.sum(list(self.needs.values()), axis=0)
        return needed


def loads(network: Network, tallies: Sequence[Tally]) -> dict[str, Load]:
    """A stock needs the time that it took, setups included, times its use over what it got."""
    span = tallies[0].end - network.scenario.time.warmup
    counts = by_stock(np.array([tally.plain for tally in tallies]), len(network.names))
    found: dict[str, Load] = {}
    for machine, number in tallies[0].busy:
        count = counts[:, number].T
        busy = np.array([tally.busy[machine, number] for tally in tallies])
        used = count[StockCount.DEMANDED] + count[StockCount.REQUESTED] + count[StockCount.WASTE]
        got = count[StockCount.RECEIVED]
        way = next(e for e in network.stocks[number].productions if e.machine == machine)
        # A product that never had its turn is judged by its table.
        untried = 1 / (typical(way.rate) * mean_of(way.good_fraction))
        a_unit = np.divide(busy, got, out=np.full(len(got), untried), where=got > 0)
        earlier = found.get(machine, Load(np.zeros(len(tallies)), {}))
        needs = {**earlier.needs, network.names[number]: used * a_unit / span}
        found[machine] = Load(earlier.busy + busy / span, needs)
    return found


def overload(name: str, load: Load) -> str | None:
    """A warning, if its products need more time than there is."""
    needed = float(load.needed.mean())
    if needed <= 1.005:
        return None
    parts = ", ".join(
        f"{stock} {share.mean():.0%}" for stock, share in list(load.needs.items())[:8]
    )
    return (
        f"machine.{name}: overloaded; its products need {needed:.0%} of its time, with setups "
        f"({parts}), so they run short; raise their rates, make larger lots, or move one to "
        "another machine"
    )
