"""The store that takes what another has no room for."""

from sim.reference.books import Books
from sim.reference.stocks.curved.stock import CurvedStock
from sim.reference.stocks.stock import Stock


class SecondStore(Stock):
    """A stock that only holds another's overflow. Its `owner` keeps its units and its books."""

    def __init__(self, books: Books, number: int, owner: CurvedStock) -> None:
        super().__init__(owner.clock, books, number)
        self.owner = owner

    def net_at(self, now: float) -> float:
        """What it holds that may be issued."""
        return self._levels_at(now)[0]

    def held_at(self, now: float) -> float:
        """What it holds that is kept aside."""
        return self._levels_at(now)[1]

    def _levels_at(self, now: float) -> tuple[float, float]:
        numbers = [store.number for store in self.owner.stores]
        return self.owner.levels_at(now)[numbers.index(self.number)]

    def book_levels(self, now: float) -> None:
        """Its owner's group books the levels."""

    def receive(self, quantity: float, born: float | None = None) -> None:
        """The owner decides where units go."""
        self.owner.receive(quantity, born)
