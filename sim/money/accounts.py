"""The chart of accounts: which count each price applies to, who pays, and when it is valued."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.network import Network
from sim.mechanics.tally import AccountKey, LaneCount, StockCount, Till, lane_slot, stock_slot
from sim.money.ledger import Meter
from sim.scenario.graph import owner_of
from sim.scenario.money import Category
from sim.scenario.supply import Supply

DEFAULT_PARTY = "chain"

# The counts that each key of a user's charge applies to.
_PER_STOCK: dict[str, Any] = {
    "per_setup": StockCount.SETUPS,
    "per_unit_received": StockCount.ROUTED,
    "per_unit_made": StockCount.PRODUCED,
    "per_unit_sold": StockCount.SOLD,
    "per_unit_wasted": StockCount.WASTE,
    "per_unit_held": StockCount.ON_HAND,
    "per_unit_waiting": StockCount.BACKORDERS,
}
_PER_LANE: dict[str, Any] = {
    "per_order": LaneCount.ORDERS,
    "per_shipment": LaneCount.SHIPMENTS,
    "per_unit_received": LaneCount.DELIVERED,
}


class Charge(NamedTuple):
    """A price on one count. `timing` turns the count's present sum into a value at the anchor."""

    key: AccountKey
    slot: int
    price: float
    timing: float
    growth: float


_NO_CHARGE = Charge(AccountKey("", "", ""), 0, 0.0, 0.0, 0.0)


class Chart:
    """Every charge of a network whose price is not zero.

    A count is summed at one rate of inflation. `echoes` are the charges that need it at another.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.scenario = network.scenario
        charges = [*self._stock_charges(), *self._lane_charges()]
        self.growth: dict[int, float] = {}
        self.charges: list[Charge] = []
        self.echoes: list[Charge] = []
        for charge in (*charges, *self._own_charges()):
            if charge.price:
                if self.growth.setdefault(charge.slot, charge.growth) == charge.growth:
                    self.charges.append(charge)
                else:
                    self.echoes.append(charge)

    def key(self, stock: str, category: str, payer: str | None = None) -> AccountKey:
        """The account for a stock's cash. Its own party pays, unless a `payer` is named."""
        return AccountKey(payer or self.party_of(stock), stock, str(category))

    def party_of(self, stock: str) -> str:
        """Whose cash a stock's is; "chain" if it names nobody, or for no stock."""
        return (self.scenario.stock[stock].party if stock else None) or DEFAULT_PARTY

    def timing(self, stock: str, category: str, delay: float = 0.0) -> float:
        """Moves a value from the end of the warm-up to its anchor, and allows for late payment."""
        scenario, money = self.scenario, self.scenario.money
        own = scenario.stock[stock].anchor if stock else None
        shift = (scenario.anchor if own is None else own) - scenario.time.warmup
        wait = money.delay_of(category) + delay
        return math.exp(-money.growth_of(category) * shift - money.discount_rate * wait)

    def fixed_payments(self, end: float, kind: type[Meter] = Meter) -> dict[Till, Meter]:
        """The scenario's `cash` tables, booked up to `end`."""
        warmup = self.scenario.time.warmup
        meters = {}
        for category, payment in sorted(self.scenario.cash.items()):
            meter = meters[Till(self.key("", category, payment.party))] = kind()
            meter.start_measuring(warmup, warmup, self.scenario.money.growth_of(category))
            if warmup <= instant_end(payment.at) < end:
                meter.add(payment.at, payment.amount)
            if payment.at < end:
                meter.hold(max(payment.at, warmup), payment.rate)
        return meters

    def _charge(
        self, stock: str, category: str, slot: int, price: object, payer: str | None = None
    ) -> Charge:
        """A price that varies is left to a till."""
        if not (price and isinstance(price, float | int)):
            return _NO_CHARGE
        key, growth = self.key(stock, category, payer), self.scenario.money.growth_of(category)
        return Charge(key, slot, price, self.timing(stock, category), growth)

    def _stock_charges(self) -> Iterator[Charge]:
        # These book their carrying charge by each unit's own price.
        curved = self.network.kinds.curved
        for number, stock in enumerate(self.network.stocks):
            prices: list[tuple[Category, StockCount, object]]
            prices = [(Category.HOLDING, StockCount.ON_HAND, stock.holding_cost)]
            if stock.carrying_rate and self.network.names[number] not in curved:
                carrying = stock.carrying_rate * (stock.fixed_price or 0.0)
                prices.append((Category.HOLDING, StockCount.ON_HAND, carrying))
            demand = stock.demand
            if demand:
                prices += [
                    (Category.BACKORDER, StockCount.BACKORDERS, demand.backorder_cost),
                    (Category.SHORTAGE, StockCount.SHORT, demand.shortage_cost),
                    (Category.LOST_SALE, StockCount.LOST, demand.lost_sale_cost),
                    (Category.REVENUE, StockCount.SOLD, demand.price),
                ]
            if len(stock.productions) == 1:
                production = stock.productions[0]
                prices += [
                    (Category.SETUP, StockCount.SETUPS, production.setup_cost),
                    (Category.PRODUCTION, StockCount.PRODUCED, production.unit_cost),
                ]
            decay = stock.deterioration
            if decay:
                prices.append((Category.DISPOSAL, StockCount.WASTE, decay.disposal_cost))
            name = self.network.names[number]
            for category, count, price in prices:
                yield self._charge(name, category, stock_slot(number, count), price)
            cap = stock.cap
            if cap:
                slot = stock_slot(number, StockCount.OVER_CAP)
                yield self._charge(name, Category.PENALTY, slot, cap.penalty, cap.paid_by)
            if stock.limit < math.inf:
                lanes = self.scenario.stock[owner_of(self.scenario.stock, name)].lanes or [Supply()]
                lane = max(lanes, key=lambda each: each.transit_holding_cost)
                slot, price = stock_slot(number, StockCount.AT_DOOR), lane.transit_holding_cost
                yield self._charge(name, Category.TRANSIT_HOLDING, slot, price, lane.paid_by)

    def _own_charges(self) -> Iterator[Charge]:
        network, size = self.network, len(self.network.names)
        owners = [(n, partial(stock_slot, n), _PER_STOCK) for n in range(size)] + [
            (link.destination, partial(lane_slot, size, number), _PER_LANE)
            for number, link in enumerate(network.links)
        ]
        for number, slot_of, counts in owners:
            for category, charge in network.stocks[number].charge.items():
                for key, count in counts.items():
                    name = network.names[number]
                    yield self._charge(name, category, slot_of(count), getattr(charge, key))

    def _lane_charges(self) -> Iterator[Charge]:
        names = self.network.names
        for number, link in enumerate(self.network.links):
            lane, buyer = link.supply, names[link.destination]
            for category, count, price in (
                (Category.ORDERING, LaneCount.ORDERS, lane.order_cost),
                (Category.TRANSPORT, LaneCount.SHIPMENTS, lane.transport_cost),
                (Category.TRANSPORT, LaneCount.SHIPPED, lane.transport_unit_cost),
                (Category.TRANSIT_HOLDING, LaneCount.IN_TRANSIT, lane.transit_holding_cost),
            ):
                slot = lane_slot(len(names), number, count)
                yield self._charge(buyer, category, slot, price, lane.paid_by)
            slot = lane_slot(len(names), number, LaneCount.BILLED)
            paid = (slot, lane.unit_cost)
            if not isinstance(lane.unit_cost, float):
                paid = (lane_slot(len(names), number, LaneCount.SPENT), 1.0)
            timing = self.timing(buyer, Category.PURCHASE, lane.payment_delay)
            yield self._charge(buyer, Category.PURCHASE, *paid)._replace(timing=timing)
            if link.source is not None and lane.transfer_price:
                growth = self.scenario.money.growth_of(Category.PURCHASE)
                # A transfer is billed like a purchase. To the seller it is a negative cost.
                for stock, sign in ((buyer, 1), (names[link.source], -1)):
                    key = AccountKey(self.party_of(stock), stock, str(Category.TRANSFER))
                    yield Charge(key, slot, sign * lane.transfer_price, timing, growth)
