"""A lane with prices that vary, credit, screening or a joint cost. It knows what is coming."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from sim.expressions.laws import Law, value_at
from sim.mechanics.tally import IncomeKey, LaneCount, StockCount, Till
from sim.money.ledger import Meter
from sim.randomness.streams import Streams
from sim.reference.books import Books
from sim.reference.delivery import Delivery, OpenCredit
from sim.reference.detailed.sharing import JointCost
from sim.reference.detailed.stock import DetailedStock
from sim.reference.lane import Lane
from sim.reference.stock import Stock
from sim.scenario.distributions import mean_of
from sim.scenario.money import Category
from sim.scenario.prices import lot_state, price_of


class Shipment(NamedTuple):
    arrival: float
    quantity: float
    price: float
    born: float = 0.0
    departure: float = 0.0


class DetailedLane(Lane):
    """`shipments` are on their way. `screened` are deliveries, each with when it is sold off."""

    def __init__(self, number: int, stocks: list[Stock], books: Books, streams: Streams) -> None:
        super().__init__(number, stocks, books, streams)
        self.stock, self.supply = cast(DetailedStock, self.destination), self.link.supply
        self.joint: JointCost | None = None
        self.shipments: list[Shipment] = []
        self.screened: list[tuple[float, Delivery]] = []
        self.lots = 0
        self._load = self._load_cost = 0.0
        supply, name, chart = self.supply, self.stock.name, books.chart
        self._tills: dict[Category, Meter] = {}
        for category, cost in (
            (Category.ORDERING, supply.order_cost),
            (Category.TRANSPORT, supply.transport_cost),
        ):
            if isinstance(cost, Law):
                self._tills[category] = books.till(Till(chart.key(name, category, supply.paid_by)))
        if screening := supply.screening:
            for category, key, price in (
                (Category.SCREENING, chart.key(name, Category.SCREENING), screening.unit_cost),
                (
                    Category.SALVAGE,
                    IncomeKey(*chart.key(name, Category.SALVAGE)),
                    screening.salvage_price,
                ),
            ):
                if price:
                    self._tills[category] = books.till(Till(key, price))

    @property
    def counters(self) -> dict[str, float]:
        """What `lot_number` has come to, for the keys that use it."""
        shipments = self.meters[LaneCount.SHIPMENTS].total
        return {"order_cost": self.lots, "unit_cost": self.lots, "transport_cost": shipments}

    def delivery_after(self, release: float, size: float = 0.0) -> float:
        """When a lot that falls due then is expected."""
        return release + mean_of(self.supply.lead_time)

    @property
    def is_punctual(self) -> bool:
        return isinstance(self.supply.lead_time, float)

    def known_deliveries(self) -> Iterator[float]:
        return (each.arrival for each in self.shipments)

    def copy_from(self, other: "DetailedLane", unreleased: float) -> None:
        """Start a forecast. What the source still owes is taken to leave now."""
        owed = other.on_order - other.in_transit - unreleased
        late = [Shipment(self.delivery_after(self.clock.now), owed, 0.0)]
        for shipment in other.shipments + (late if owed > other.stock.slack() else []):
            self.on_order, self._arrival = self.on_order + shipment.quantity, shipment.arrival
            self._carry(shipment.quantity, 1)
            self._send(shipment.quantity, 0.0, 0.0)
        for done, delivery in other.screened:
            self._sell_off_at(done, delivery)

    def _usual_price(self, lot: float) -> float:
        return price_of(self.supply.unit_cost, f"{self.link.key}.unit_cost", lot_state(lot, 1, 0.0))

    def _price_of(self, lot: float) -> float:
        now, supply, key = self.clock.now, self.supply, self.link.key
        self.lots += 1
        state = lot_state(lot, self.lots, now)
        self._pay(Category.ORDERING, value_at(supply.order_cost, f"{key}.order_cost", state))
        if self.joint:
            self.joint.order(now)
        return price_of(supply.unit_cost, f"{key}.unit_cost", state)

    def _bill(self, occasion: str, quantity: float, price: float) -> None:
        super()._bill(occasion, quantity, price)
        if self.supply.pay_on == occasion:
            self.meters[LaneCount.SPENT].add(self.clock.now, quantity * price)

    def ship(self, quantity: float, price: float, born: float) -> None:
        now = self.clock.now
        if now != self._departure:
            self._load = self._load_cost = 0.0
        super().ship(quantity, price, born)
        if Category.TRANSPORT in self._tills:
            # A shipment may still grow within its instant.
            self._load += quantity
            state = lot_state(self._load, round(self.meters[LaneCount.SHIPMENTS].total), now)
            cost = value_at(self.supply.transport_cost, f"{self.link.key}.transport_cost", state)
            self._pay(Category.TRANSPORT, cost - self._load_cost)
            self._load_cost = cost

    def _send(self, quantity: float, price: float, born: float) -> None:
        shipment = Shipment(self._arrival, quantity, price, born, self.clock.now)
        self.shipments.append(shipment)
        self.clock.call(self._arrival, self._receipt, self._arrive, shipment)
        self.stock.expect()

    def _arrive(self, shipment: Shipment) -> None:
        now, stock, screening = self.clock.now, self.stock, self.supply.screening
        self.shipments.remove(shipment)
        _, quantity, price, born, departure = shipment
        good = self._unload(quantity, price)
        price += self.supply.transfer_price
        delivery = Delivery(good, quantity - good if screening else 0.0, price, self._credit(price))
        stock.meters[StockCount.RECEIVED].add(now, good + delivery.bad)
        if self.carries_ages and stock.batches:
            spoilt = stock.batches.spoilt_on_the_way(good, born, departure)
            stock.meters[StockCount.WASTE].add(now, spoilt)
            delivery.good, delivery.born = good - spoilt, born
        stock.accept(delivery)
        stock.service.replenished(quantity)
        if delivery.good != quantity:
            stock.shift_position(delivery.good - quantity)
        if screening:
            self._pay(Category.SCREENING, quantity)
            begun = self.screened[-1][0] if self.screened else now
            self._sell_off_at(max(begun, now) + quantity / screening.rate, delivery)

    def _credit(self, cost: float) -> OpenCredit | None:
        if (credit := self.supply.credit) is None:
            return None
        demand = self.stock.table.demand
        worth = demand.price if demand and credit.earn_on == "price" else cost
        due = self.clock.now + credit.period
        return OpenCredit(due, credit.interest_earned * worth, credit.interest_charged * cost)

    def _sell_off_at(self, time: float, delivery: Delivery) -> None:
        self.screened.append((time, delivery))
        self.clock.call(time, self._receipt, self._sell_off, delivery.bad)

    def _sell_off(self, _: float) -> None:
        delivery = self.screened.pop(0)[1]
        quantity = self.stock.sell_off(delivery)
        self.stock.meters[StockCount.ISSUED].add(self.clock.now, quantity)
        self._pay(Category.SALVAGE, quantity)

    def _pay(self, category: Category, amount: float) -> None:
        if till := self._tills.get(category):
            till.add(self.clock.now, amount)
