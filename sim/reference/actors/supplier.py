"""The supplier: a lane that orders go up and shipments come down, from outside or a warehouse."""

from collections.abc import Iterator
from dataclasses import dataclass

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import LaneCount, StockCount
from sim.randomness.streams import Streams, one_by_one
from sim.reference.actors.invoices import Invoices, JointCost
from sim.reference.actors.warehouse import Warehouse
from sim.reference.books import Books
from sim.reference.clock import Story, later
from sim.reference.stocks.delivery import Delivery
from sim.reference.stocks.stock import Stock
from sim.scenario.distributions import mean_of


@dataclass(eq=False, slots=True)
class Shipment:
    """Units on their way. `born` and `departure` count only where units age in transit."""

    arrival: float
    quantity: float
    price: float = 0.0
    born: float = 0.0
    departure: float = 0.0


class Lane:
    """Each lot is a process of its own. `source` is None for the outside, which never runs out.

    `shipments` are on their way, in the order in which they left. `screened` are deliveries, each
    with when it is sold off. The latest shipment left at `departure`, and an outage lasts until
    `reopening`.
    """

    def __init__(
        self,
        number: int,
        source: Warehouse | None,
        stock: Stock,
        books: Books,
        streams: Streams,
        joint: JointCost | None,
    ) -> None:
        network = books.network
        self.link = link = network.links[number]
        self.table = table = link.supply
        self.source, self.stock, self.clock = source, stock, stock.clock
        self.meters, self.share = books.of_lane(number), link.share
        self.invoices = Invoices(number, books, joint)
        self.carries_ages = network.carries_ages(link)
        self.on_order = self.in_transit = 0.0
        self.shipments: dict[Shipment, None] = {}
        self.screened: list[tuple[float, Delivery]] = []
        self.departure = self._arrival = -1.0
        self.reopening = 0.0
        self._receipt = priority(Phase.RECEIPT, link.destination)
        self._review = priority(Phase.REVIEW, network.review_ranks[link.destination])
        self._days = network.calendars.get(table.calendar)
        self._dispatch_days = network.calendars.get(table.dispatch_calendar or table.calendar)
        key = link.key
        self._lead_times = one_by_one(streams.amounts(f"{key}.lead_time", table.lead_time))
        self._good = one_by_one(streams.amounts(f"{key}.good_fraction", table.good_fraction))
        if table.disruptions:
            switches = one_by_one(streams.switches(f"{key}.disruptions", table.disruptions))
            self.clock.launch(self._close_at_times(switches))

    def supply(self, lot: float) -> Story:
        """Bill a lot, wait until its source can act on it, and have it shipped."""
        price = self.invoices.ordered(self.clock.now, lot)

        due = later(self._dispatch_days, self._seen(), 0.0)
        if due != self.clock.now:
            yield self.clock.at(due, self._review, lot)

        if self.source:
            self.source.request(self, self.link.priority, lot, price)  # It calls `ship`.
        else:
            yield from self.carry(self._load(lot, price, self.clock.now))

    def carry(self, shipment: Shipment) -> Story:
        """Travel, deliver, and wait while the delivery is screened."""
        self.shipments[shipment] = None
        self._book_transit(shipment.quantity)
        self.stock.expect()
        yield self.clock.at(shipment.arrival, self._receipt, shipment)

        del self.shipments[shipment]
        self._book_transit(-shipment.quantity)
        delivery = self._deliver(shipment)

        screening, now = self.table.screening, self.clock.now
        if screening:
            self.invoices.screened(now, shipment.quantity)
            begun = max(self.screened[-1][0], now) if self.screened else now
            yield from self._screen(delivery, begun + shipment.quantity / screening.rate)

    def open(self) -> None:
        """Set going the orders that were shipped before time 0."""
        for order in self.table.on_the_way:
            self._arrival = max(self._arrival, order.at)
            self.on_order += order.quantity
            self.stock.shift_position(order.quantity)
            self.stock.cycles.ordered(order.quantity)
            price = self.invoices.usual_price(order.quantity)
            self.clock.start(self.carry(Shipment(order.at, order.quantity, price)))

    def copy_from(self, other: "Lane", unreleased: float) -> None:
        """Start a forecast. What the source still owes is taken to leave now."""
        coming = [(each.arrival, each.quantity) for each in other.shipments]
        owed = other.on_order - other.in_transit - unreleased
        if owed > other.stock.slack():
            coming.append((self.clock.now + mean_of(self.table.lead_time), owed))
        for arrival, quantity in coming:
            self.on_order += quantity
            self.clock.start(self.carry(Shipment(arrival, quantity)))
        for done, delivery in other.screened:
            self.clock.start(self._screen(delivery, done))

    def can_cover(self, quantity: float) -> bool:
        """Whether the source may be asked now, and holds that much beyond what it has promised."""
        if self.table.when_closed == "skip" and self._leaving() > instant_end(self.clock.now):
            return False
        return self.source is None or self.source.can_cover(quantity)

    def announce(self, quantity: float) -> None:
        """An order is placed. Its lots fall due now or later."""
        self.on_order += quantity
        if self.source:
            self.clock.start(self._send_order(self.source, quantity))

    def release(self, lot: float) -> None:
        """One lot of an announced order falls due."""
        self.clock.start(self.supply(lot))

    def ship(self, quantity: float, price: float, born: float) -> None:
        """The warehouse sends off a lot, or a part of one."""
        self.clock.start(self.carry(self._load(quantity, price, born)))

    def _send_order(self, source: Warehouse, quantity: float) -> Story:
        source.foresee(quantity)
        seen = self._seen()
        if seen != self.clock.now:
            yield self.clock.at(seen, self._review, quantity)
        source.promise(quantity)

    def _screen(self, delivery: Delivery, done: float) -> Story:
        self.screened.append((done, delivery))
        yield self.clock.at(done, self._receipt, delivery.bad)
        self.screened.remove((done, delivery))
        bad = self.stock.sell_off(delivery)
        self.stock.meters[StockCount.ISSUED].add(self.clock.now, bad)
        self.invoices.sold_off(self.clock.now, bad)

    def _close_at_times(self, switches: Iterator[float]) -> Story:
        turn = priority(Phase.EXPIRY, self.stock.number)
        for failure in switches:
            yield self.clock.at(failure, turn)
            self.reopening = next(switches)

    def _seen(self) -> float:
        """When the source sees an order that is sent now."""
        delay = self.table.order_delay
        return later(self._days, self.clock.now, delay) if delay else self.clock.now

    def _leaving(self) -> float:
        return later(self._dispatch_days, max(self.clock.now, self.reopening), 0.0)

    def _load(self, quantity: float, price: float, born: float) -> Shipment:
        """Whatever leaves at one instant travels together."""
        now = self.clock.now
        if now != self.departure:
            arrival = later(self._days, self._leaving(), next(self._lead_times))
            self._arrival = max(arrival, self._arrival) if self.table.keep_order else arrival
            self.departure = now
            self.invoices.new_shipment(now)
        self.invoices.shipped(now, quantity, price)
        return Shipment(self._arrival, quantity, price, born, now)

    def _deliver(self, shipment: Shipment) -> Delivery:
        now, stock, quantity = self.clock.now, self.stock, shipment.quantity
        self.invoices.delivered(now, quantity, shipment.price)
        self.on_order -= quantity
        good = quantity * next(self._good)
        bad = quantity - good if self.table.screening else 0.0
        cost = shipment.price + self.table.transfer_price
        delivery = Delivery(good, bad, cost, self.invoices.credit(now, cost))
        stock.meters[StockCount.RECEIVED].add(now, good + bad)
        if self.carries_ages and stock.batches:
            lost = stock.batches.lost_on_the_way(good, shipment.born, shipment.departure)
            stock.meters[StockCount.WASTE].add(now, lost)
            delivery.good, delivery.born = good - lost, shipment.born
        stock.accept(delivery)
        stock.replenished(quantity)
        if delivery.good != quantity:
            stock.shift_position(delivery.good - quantity)
        return delivery

    def _book_transit(self, change: float) -> None:
        self.in_transit = self.in_transit + change if self.shipments else 0.0
        self.meters[LaneCount.IN_TRANSIT].hold(self.clock.now, self.in_transit)
