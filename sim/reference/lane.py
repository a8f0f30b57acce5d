"""A supply lane: orders go up it, and shipments come down."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import TYPE_CHECKING

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import LaneCount, StockCount
from sim.randomness.streams import Streams, one_by_one
from sim.reference.books import Books
from sim.reference.clock import Moment, later

if TYPE_CHECKING:
    from sim.reference.stock import Stock


class Lane:
    """A lot's `price` and when it was `born` go with it, but only a detailed lane uses them.

    `days` count its working time, and shipments leave on `dispatch_days`.
    """

    def __init__(self, number: int, stocks: list["Stock"], books: Books, streams: Streams) -> None:
        network = books.network
        self.link = link = network.links[number]
        self.meters, self.share = books.of_lane(number), link.share
        supply, key = link.supply, link.key
        self.source = None if link.source is None else stocks[link.source]
        self.destination = stocks[link.destination]
        self.clock = self.destination.clock
        self.on_order = self.in_transit = 0.0
        self._under_way = 0
        self._departure = self._arrival = -1.0
        self._reopening = 0.0
        self._receipt = priority(Phase.RECEIPT, link.destination)
        self._review = priority(Phase.REVIEW, network.review_ranks[link.destination])
        self.carries_ages = network.carries_ages(link)
        self.days = network.calendars.get(supply.calendar)
        self.dispatch_days = network.calendars.get(supply.dispatch_calendar or supply.calendar)
        self._lead_times = one_by_one(streams.amounts(f"{key}.lead_time", supply.lead_time))
        self._good = one_by_one(streams.amounts(f"{key}.good_fraction", supply.good_fraction))
        if supply.disruptions:
            switches = one_by_one(streams.switches(f"{key}.disruptions", supply.disruptions))
            self.clock.launch(self._close_at_times(switches))

    def open(self) -> None:
        for order in self.link.supply.on_the_way:
            latest, self._arrival = max(self._arrival, order.at), order.at
            self.on_order += order.quantity
            self.destination.shift_position(order.quantity)
            self.destination.service.ordered(order.quantity)
            self._carry(order.quantity, 1)
            self._send(order.quantity, self._usual_price(order.quantity), 0.0)
            self._arrival = latest

    def can_cover(self, quantity: float) -> bool:
        """Whether the source holds that much beyond what it has promised, and may be asked."""
        source, now = self.source, self.clock.now
        if self.link.supply.when_closed == "skip" and self._leaving() > instant_end(now):
            return False
        if source is None:
            return True
        source.advance()
        return source.net - source.dock.promised >= quantity - source.slack()

    def announce(self, quantity: float) -> None:
        self.on_order += quantity
        if self.source:
            self.source.dock.tell(-quantity, echelons=True)
            self._at(self._seen(), self.source.dock.promise, quantity)

    def release(self, quantity: float) -> None:
        """One lot of an announced order falls due."""
        self.meters[LaneCount.ORDERS].add(self.clock.now, 1.0)
        price = self._price_of(quantity)
        self._bill("order", quantity, price)
        due = later(self.dispatch_days, self._seen(), 0.0)
        self._at(due, partial(self._request, price), quantity)

    def ship(self, quantity: float, price: float, born: float) -> None:
        now, meters = self.clock.now, self.meters
        # Whatever leaves at one instant travels together.
        if now != self._departure:
            arrival = later(self.days, self._leaving(), next(self._lead_times))
            self._arrival = max(arrival, self._arrival) if self.link.supply.keep_order else arrival
            self._departure = now
            meters[LaneCount.SHIPMENTS].add(now, 1.0)
        meters[LaneCount.SHIPPED].add(now, quantity)
        self._bill("dispatch", quantity, price)
        self._carry(quantity, 1)
        self._send(quantity, price, born)

    def _seen(self) -> float:
        """When the source sees an order that is sent now."""
        delay = self.link.supply.order_delay
        return later(self.days, self.clock.now, delay) if delay else self.clock.now

    def _leaving(self) -> float:
        return later(self.dispatch_days, max(self.clock.now, self._reopening), 0.0)

    def _at(self, time: float, action: Callable[[float], None], quantity: float) -> None:
        if time == self.clock.now:
            action(quantity)
        else:
            self.clock.call(time, self._review, action, quantity)

    def _request(self, price: float, quantity: float) -> None:
        if self.source:
            self.source.dock.request(self, quantity, price)
        else:
            self.ship(quantity, price, self.clock.now)

    def _usual_price(self, lot: float) -> float:
        return 0.0

    def _price_of(self, lot: float) -> float:
        return 0.0

    def _send(self, quantity: float, price: float, born: float) -> None:
        self.clock.call(self._arrival, self._receipt, self._deliver, quantity)

    def _close_at_times(self, switches: Iterator[float]) -> Generator[Moment, None, None]:
        turn = priority(Phase.EXPIRY, self.destination.number)
        for failure in switches:
            yield Moment(self.clock, failure, turn)
            self._reopening = next(switches)

    def _deliver(self, quantity: float) -> None:
        now, stock = self.clock.now, self.destination
        good = self._unload(quantity, 0.0)
        stock.meters[StockCount.RECEIVED].add(now, good)
        stock.receive(good)
        stock.service.replenished(quantity)
        if good != quantity:
            stock.shift_position(good - quantity)

    def _unload(self, quantity: float, price: float) -> float:
        """Book a shipment's arrival, and return how much of it is good."""
        self.meters[LaneCount.DELIVERED].add(self.clock.now, quantity)
        self._bill("receipt", quantity, price)
        self._carry(-quantity, -1)
        self.on_order -= quantity
        return quantity * next(self._good)

    def _carry(self, quantity: float, shipments: int) -> None:
        self._under_way += shipments
        self.in_transit = self.in_transit + quantity if self._under_way else 0.0
        self.meters[LaneCount.IN_TRANSIT].hold(self.clock.now, self.in_transit)

    def _bill(self, occasion: str, quantity: float, price: float) -> None:
        if self.link.supply.pay_on == occasion:
            self.meters[LaneCount.BILLED].add(self.clock.now, quantity)
