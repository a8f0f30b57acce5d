"""Whether the laws that depend on the clock, or on a lot's number, come round again."""

from typing import NamedTuple

import numpy as np

from sim.expressions.arrays import Switches, Values
from sim.expressions.laws import DATED, Law
from sim.reference.chain import Chain
from sim.scenario import graph
from sim.scenario.cycles import scattered

# Points that fill a cube evenly, and that no period of a law falls in step with.
_STEPS = {"t": 0.6180339887, "since_delivery": 0.4142135624, "age": 0.7320508076}
_LEVEL_STEP = 0.2360679775
_FAR = (1, 2, 7, 100, 10_001, 1_000_003)
_MOST_NEAR = 50_000


class Dates(NamedTuple):
    """The clock, and the `lot_number` that each key has come to."""

    time: float
    lots: dict[str, float]


class DatedLaws:
    """The laws of a running chain that use `t` or `lot_number`."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._laws = {k: law for k, law in chain.network.scenario.laws() if law.variables & DATED}

    def dates(self) -> Dates:
        """Where the clock and the lots' numbers stand now."""
        lots: dict[str, float] = {}
        if not self._laws:
            return Dates(self._chain.clock.now, lots)
        for buyer in self._chain.buyers:
            table = buyer.stock.table
            keys = [*graph.keyed(table, "supply"), *graph.keyed(table, "production")]
            counts = [lane.invoices.lot_numbers for lane in buyer.lanes]
            counts += [machine.lot_numbers for machine in buyer.machines]
            for (key, _), numbers in zip(keys, counts, strict=True):
                lots |= {f"stock.{buyer.name}.{key}.{k}": n for k, n in numbers.items()}
        return Dates(self._chain.clock.now, lots)

    def repeat(self, first: Dates, second: Dates, end: float) -> bool:
        """Whether each is the same in every later period: all up to `end`, and some far off."""
        near = min((end - first.time) / (second.time - first.time), _MOST_NEAR)
        for key, law in self._laws.items():
            values, signs = self._sample(key, law, first, second, 0, 64)
            for periods in _FAR:
                later, later_signs = self._sample(key, law, first, second, periods, 64)
                if not (_same(later, values, periods) and _same(later_signs, signs, 0)):
                    return False
            every = np.arange(near + 1)[:, None]
            table = self._sample(key, law, first, second, every, 16)[0]
            if not _same(table, table[0], every):
                return False
        return True

    def drifting(self, first: Dates, second: Dates) -> list[str]:
        """The keys whose mean, long after this stretch, is no longer what it was in it."""
        found = []
        for key, law in self._laws.items():
            means = [np.mean(self._sample(key, law, first, second, k, 4096)[0]) for k in (0, 1000)]
            if not abs(means[1] - means[0]) <= 0.02 * abs(means[0]):
                found.append(key)
        return found

    def _sample(
        self, key: str, law: Law, first: Dates, second: Dates, periods: Values, count: int
    ) -> tuple[Values, Values]:
        """Its values, and the sides of its kinks, at some points of a later period."""
        period = second.time - first.time
        state = {name: period * scattered(count, step) for name, step in _STEPS.items()}
        state["t"] = first.time + state["t"] + periods * period
        scale = max(s.scale for s in self._chain.stocks if key.startswith(self._key_of(s.number)))
        state["lot"] = state["on_hand"] = scale * scattered(count, _LEVEL_STEP)
        begun = first.lots.get(key, 0)
        lots = second.lots.get(key, 0) - begun
        state["lot_number"] = (
            begun + 1 + np.floor(lots * scattered(count, _STEPS["t"])) + periods * lots
        )
        switches: Switches = []
        with np.errstate(all="ignore"):
            values = np.nan_to_num(law.along(state, switches), nan=-1.0, posinf=-2.0, neginf=-3.0)
            signs = [np.broadcast_to(one > other, state["t"].shape) for one, other in switches]
        return np.broadcast_to(values, state["t"].shape), np.array(signs, dtype=float)

    def _key_of(self, number: int) -> str:
        return f"stock.{self._chain.network.names[number]}."


def _same(later: Values, values: Values, periods: Values) -> bool:
    # The rounding in the period grows with the number of periods.
    room = (1e-10 + 1e-12 * periods) * np.abs(values).max(initial=0.0)
    return bool((np.abs(later - values) <= room).all())
