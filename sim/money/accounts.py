"""The chart of accounts: which count each price applies to, who pays, and when it is valued."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.network import Network
from sim.mechanics.tally import AccountKey, LaneCount, StockCount, lane_slot, stock_slot
from sim.money.ledger import Meter
from sim.scenario.money import Category

DEFAULT_PARTY = "chain"


class Charge(NamedTuple):
    """A price on one count. `timing` turns the count's present sum into a value at the anchor."""

    key: AccountKey
    slot: int
    price: float
    timing: float
    growth: float


class Chart:
    """Every charge of a network whose price is not zero."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.scenario = network.scenario
        charges = [*self._stock_charges(), *self._lane_charges()]
        self.charges = [charge for charge in charges if charge.price]

    @cached_property
    def growth(self) -> dict[int, float]:
        """The net rate of each count that carries a price."""
        return {charge.slot: charge.growth for charge in self.charges}

    def party_of(self, stock: str) -> str:
        return (self.scenario.stock[stock].party if stock else None) or DEFAULT_PARTY

    def timing(self, stock: str, category: str, delay: float = 0.0) -> float:
        """Moves a value from the end of the warm-up to its anchor, and allows for late payment."""
        scenario, money = self.scenario, self.scenario.money
        own = scenario.stock[stock].anchor if stock else None
        shift = (scenario.anchor if own is None else own) - scenario.time.warmup
        wait = money.delay_of(category) + delay
        return math.exp(-money.growth_of(category) * shift - money.discount_rate * wait)

    def fixed_payments(self, end: float, kind: type[Meter] = Meter) -> dict[AccountKey, Meter]:
        """The scenario's `cash` tables, booked up to `end`."""
        warmup = self.scenario.time.warmup
        meters = {}
        for category, payment in sorted(self.scenario.cash.items()):
            meter = meters[AccountKey(payment.party or DEFAULT_PARTY, "", category)] = kind()
            meter.start_measuring(warmup, warmup, self.scenario.money.growth_of(category))
            if warmup <= instant_end(payment.at) < end:
                meter.add(payment.at, payment.amount)
            if payment.at < end:
                meter.hold(max(payment.at, warmup), payment.rate)
        return meters

    def _charge(
        self, stock: str, category: Category, slot: int, price: float, payer: str | None = None
    ) -> Charge:
        key = AccountKey(payer or self.party_of(stock), stock, str(category))
        growth = self.scenario.money.growth_of(category)
        return Charge(key, slot, price, self.timing(stock, category), growth)

    def _stock_charges(self) -> Iterator[Charge]:
        for number, stock in enumerate(self.network.stocks):
            prices = [(Category.HOLDING, StockCount.ON_HAND, stock.holding_cost)]
            if demand := stock.demand:
                prices += [
                    (Category.BACKORDER, StockCount.BACKORDERS, demand.backorder_cost),
                    (Category.SHORTAGE, StockCount.SHORT, demand.shortage_cost),
                    (Category.LOST_SALE, StockCount.LOST, demand.lost_sale_cost),
                    (Category.REVENUE, StockCount.SOLD, demand.price),
                ]
            if production := stock.production:
                prices += [
                    (Category.SETUP, StockCount.SETUPS, production.setup_cost),
                    (Category.PRODUCTION, StockCount.PRODUCED, production.unit_cost),
                ]
            if decay := stock.deterioration:
                prices.append((Category.DISPOSAL, StockCount.WASTE, decay.disposal_cost))
            name = self.network.names[number]
            for category, count, price in prices:
                yield self._charge(name, category, stock_slot(number, count), price)
            if cap := stock.cap:
                slot = stock_slot(number, StockCount.OVER_CAP)
                yield self._charge(name, Category.PENALTY, slot, cap.penalty, cap.paid_by)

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
            timing = self.timing(buyer, Category.PURCHASE, lane.payment_delay)
            bill = self._charge(buyer, Category.PURCHASE, slot, lane.unit_cost)
            yield bill._replace(timing=timing)
            if link.source is not None:
                # A transfer is billed like a purchase. To the seller it is a negative cost.
                for stock, sign in ((buyer, 1), (names[link.source], -1)):
                    key = AccountKey(self.party_of(stock), stock, str(Category.TRANSFER))
                    yield Charge(key, slot, sign * lane.transfer_price, timing, bill.growth)
