"""Whether the laws that depend on the clock, or on a lot's number, come round again."""

from typing import NamedTuple

from sim.expressions.laws import DATED
from sim.expressions.seasons import SAME, Seasons, goes_into, periods_from, seasons_of
from sim.reference.chain import Chain
from sim.scenario import graph


class Dates(NamedTuple):
    """The clock, and the `lot_number` that each key has come to."""

    time: float
    lots: dict[str, float]


class DatedLaws:
    """The laws of a running chain that use `t` or `lot_number`, and its lists of seasons."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._dated = [
            (key, variable, law.tree)
            for key, law in chain.network.scenario.laws()
            for variable in sorted(law.variables & DATED)
        ]
        self._listed = {
            f"stock.{name}.demand": each.demand.timetable * len(each.demand.pattern)
            for name, each in chain.network.scenario.stock.items()
            if each.demand and each.demand.timetable and len(set(each.demand.pattern)) > 1
        }

    def dates(self) -> Dates:
        """Where the clock and the lots' numbers stand now."""
        lots: dict[str, float] = {}
        if not self._dated:
            return Dates(self._chain.clock.now, lots)
        for buyer in self._chain.buyers:
            table = buyer.stock.table
            keys = [*graph.keyed(table, "supply"), *graph.keyed(table, "production")]
            counts = [lane.invoices.lot_numbers for lane in buyer.lanes]
            counts += [machine.lot_numbers for machine in buyer.machines]
            for (key, _), numbers in zip(keys, counts, strict=True):
                lots |= {f"stock.{buyer.name}.{key}.{k}": n for k, n in numbers.items()}
        return Dates(self._chain.clock.now, lots)

    def repeat(self, first: Dates, second: Dates) -> bool:
        """Whether each provably does in every later period what it did between these dates."""
        for key, variable, tree in self._dated:
            since, length = _stretch(key, variable, first, second)
            periods = periods_from(tree, variable, since) if length else frozenset()
            if periods is None or not all(goes_into(period, length) for period in periods):
                return False
        return True

    def in_time(self) -> Seasons:
        """The start and the periods along the clock of all those that have any."""
        every = (seasons_of(tree, name) for _, name, tree in self._dated if name == "t")
        found = [each for each in every if each]
        start = max((each.start for each in found), default=0.0)
        return Seasons(
            start, frozenset(self._listed.values()).union(*[each.periods for each in found])
        )

    def untypical(self, first: Dates, second: Dates) -> list[str]:
        """For each law whose long run this stretch is no fair sample of, the reason."""
        reasons = [
            _too_long(key, f"{period:.6g}")
            for key, period in self._listed.items()
            if second.time - first.time < period * (1 - SAME)
        ]
        for key, variable, tree in self._dated:
            since, length = _stretch(key, variable, first, second)
            seasons = seasons_of(tree, variable)
            where = "time" if variable == "t" else "lot"
            if seasons is None:
                reasons.append(keeps_changing(key))
            elif periods_from(tree, variable, since) is None:
                reasons.append(f"{key} may change until about {where} {seasons.start:.3g}")
            elif 0 < length < max(seasons.periods, default=0.0) * (1 - SAME):
                period = f"{max(seasons.periods):.6g}" + ("" if variable == "t" else " lots")
                reasons.append(_too_long(key, period))
        return reasons


def keeps_changing(key: str) -> str:
    """Why there is no long run, for a key that is not proved to settle or to repeat."""
    return f"{key} keeps changing, as far as lotsim can tell"


def _too_long(key: str, period: str) -> str:
    return f"{key} has a period of {period}, which is longer than that"


def _stretch(key: str, variable: str, first: Dates, second: Dates) -> tuple[float, float]:
    """The first value of the variable that is still to be used, and how far it moves."""
    if variable == "t":
        return first.time, second.time - first.time
    begun = first.lots.get(key, 0)
    # A run that is under way goes by its own number.
    since = max(begun, 1) if ".production." in key else begun + 1
    return float(since), second.lots.get(key, 0) - begun
