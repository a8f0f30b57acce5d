"""The store that takes what another has no room for."""

from sim.reference.curved.stock import CurvedStock
from sim.reference.detailed.stock import DetailedStock


class SecondStore(DetailedStock):
    """A stock that only holds another's overflow. Its `owner` keeps its units and its books."""

    owner: CurvedStock

    def net_at(self, now: float) -> float:
        return self._levels_at(now)[0]

    def held_at(self, now: float) -> float:
        return self._levels_at(now)[1]

    def _levels_at(self, now: float) -> tuple[float, float]:
        numbers = [store.number for store in self.owner.stores]
        return self.owner.levels_at(now)[numbers.index(self.number)]

    def book_levels(self, now: float) -> None:
        """Its owner's group books the levels."""

    def update_flows(self) -> None:
        """It has no flows of its own."""

    def serve(self, size: float) -> None:
        self.owner.serve(size)

    def receive(self, quantity: float, born: float | None = None) -> None:
        self.owner.receive(quantity, born)
