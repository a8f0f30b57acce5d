"""A stock whose customers follow laws or return goods, or whose deliveries are screened."""

import math
from collections.abc import Callable

from sim.errors import ScenarioError
from sim.expressions.laws import Law, value_at, variables_of
from sim.mechanics.phases import Phase, priority
from sim.reference.books import Books
from sim.reference.clock import Clock
from sim.reference.delivery import Delivery
from sim.reference.stock import Stock
from sim.scenario.combinations import unknown_wait
from sim.scenario.prices import lot_state, price_of


class DetailedStock(Stock):
    """`delivered` is the time of the latest delivery or start of a run.

    `next_delivery` gives the time of the next one that is known, or infinity.
    """

    def __init__(self, clock: Clock, books: Books, number: int) -> None:
        super().__init__(clock, books, number)
        self.name, self.table = books.network.names[number], books.network.stocks[number]
        self.key, demand = f"stock.{self.name}", self.table.demand
        self.waiting_law = demand.backorder_fraction if demand else None
        self.heeds_wait = "wait" in variables_of(self.waiting_law)
        self.returns_to: Stock | None = None
        self.delivered = 0.0
        self.next_delivery: Callable[[], float] = lambda: math.inf
        self.is_forecast = False
        self.bad_deliveries: list[Delivery] = []

    def bad_at(self, now: float) -> float:
        return math.fsum([each.bad for each in self.bad_deliveries])

    def on_show(self) -> float:
        """The level that the laws of demand see."""
        return max(self.net, 0.0) + self.held

    def usual_price(self) -> float:
        """What a unit that nobody ordered counts as having cost: that of a first usual lot."""
        table = self.table
        way, size = table.ways[0], table.policy.cycle_stock if table.policy else 0.0
        lot = lot_state(size or abs(table.initial) or 1.0, 1, 0.0)
        key = f"{self.key}.{'production' if table.production else 'supply'}.unit_cost"
        return price_of(way.unit_cost, key, lot) + getattr(way, "transfer_price", 0.0)

    def meet(self, size: float) -> None:
        """A customer of the scenario's own demand arrives."""
        assert self.table.demand is not None
        self.advance()
        now = self.clock.now
        state = {
            "t": now,
            "since_delivery": max(now - self.delivered, 0),
            "on_hand": self.on_show(),
        }
        self.serve(size * value_at(self.table.demand.factor, f"{self.key}.demand.factor", state))

    def serve(self, size: float) -> None:
        if not self.returns_to:
            super().serve(size)
            return
        self.advance()
        there = max(self.net, 0.0)
        super().serve(size)
        is_met = size - min(there, self.limit) <= self.slack()
        self._send_back(size if is_met else there - max(self.net, 0.0))

    def receive(self, quantity: float, born: float | None = None) -> None:
        self.advance()
        sold = min(quantity, -self.net)
        super().receive(quantity, born)
        self._send_back(sold)

    def restart_ages(self) -> None:
        """A delivery comes or a run starts."""
        self.delivered = self.clock.now

    def accept(self, delivery: Delivery) -> None:
        self.restart_ages()
        self.hold_back(delivery.bad)
        self.bad_deliveries += [delivery] * bool(delivery.bad)
        self.receive(delivery.good, delivery.born)

    def sell_off(self, delivery: Delivery) -> float:
        """Remove a delivery's bad units, and return how many were left."""
        self.advance()
        self.bad_deliveries = [each for each in self.bad_deliveries if each is not delivery]
        self.held = self.bad_at(self.clock.now)
        self.flow_alarm.set(self.clock.now)
        return delivery.bad

    def expect(self) -> None:
        if self.heeds_wait and self.flowing:
            self.flow_alarm.set(self.clock.now)

    def unknown_wait(self, time: float) -> ScenarioError:
        why = f"at time {time:.6g} a customer waits with no delivery on its way or timetabled"
        return ScenarioError(f"{self.key}.demand.backorder_fraction: {unknown_wait(why)}")

    def copy_from(self, other: Stock) -> None:
        """Start a forecast from the state of a stock that is up to date."""
        self.is_forecast, self.since = True, self.clock.now
        self.net, self.held, self.scale = other.net, other.held, other.scale
        if isinstance(other, DetailedStock):
            self.delivered, self.bad_deliveries = other.delivered, [*other.bad_deliveries]

    def _fall_short(self, now: float, size: float) -> float:
        if (
            isinstance(law := self.waiting_law, Law)
            and size - min(max(self.net, 0.0), self.limit) > self.slack()
        ):
            wait = max(self.next_delivery() - now, 0.0) if self.heeds_wait else 0.0
            if wait == math.inf and not self.is_forecast:
                raise self.unknown_wait(now)
            state = {"t": now, "wait": wait, "backorders": max(-self.net, 0.0)}
            key = f"{self.key}.demand.backorder_fraction"
            self.waiting_share = 1.0 if wait == math.inf else law.at(key, state)
        return super()._fall_short(now, size)

    def _send_back(self, sold: float) -> None:
        demand, target = self.table.demand, self.returns_to
        # Returns that serve waiting customers are returned again, in ever smaller amounts.
        if (
            target
            and demand
            and demand.returns
            and sold * demand.returns.share > 1e-14 * self.scale
        ):
            turn, returns = priority(Phase.RECEIPT, target.number), demand.returns
            self.clock.call(
                self.clock.now + returns.delay, turn, target.take_back, sold * returns.share
            )
