"""The counts and the cash of a lane: its orders, shipments, deliveries and screening."""

from sim.expressions.laws import Law, value_at
from sim.mechanics.tally import AccountKey, IncomeKey, LaneCount, Till
from sim.money.ledger import Meter
from sim.reference.books import Books
from sim.reference.stocks.delivery import OpenCredit
from sim.scenario.money import Category
from sim.scenario.prices import lot_state, price_of


class JointCost:
    """Paid once at each instant at which any of its lanes is ordered on; last at `paid`."""

    def __init__(self, name: str, books: Books) -> None:
        table = books.network.scenario.joint[name]
        key = books.chart.key("", Category.JOINT_ORDERING, table.party)
        self._till, self.paid = books.till(Till(key, table.order_cost)), -1.0

    def order(self, now: float) -> None:
        """Pay, unless another lane has done so at this instant."""
        if now != self.paid:
            self.paid = now
            self._till.add(now, 1.0)


class Invoices:
    """The chart of accounts puts fixed prices on the counts. Other cash goes to tills here."""

    def __init__(self, number: int, books: Books, joint: JointCost | None) -> None:
        link, chart = books.network.links[number], books.chart
        name = books.network.names[link.destination]
        self._key, self._meters, self._joint = link.key, books.of_lane(number), joint
        self._supply = supply = link.supply
        self._demand = books.network.stocks[link.destination].demand
        self._lots = self._shipments = 0
        self._load = self._load_cost = 0.0

        def till(key: AccountKey, price: float = 1.0) -> Meter:
            return books.till(Till(key, price))

        self._ordering = self._transport = self._screening = self._salvage = None
        if isinstance(supply.order_cost, Law):
            self._ordering = till(chart.key(name, Category.ORDERING, supply.paid_by))
        if isinstance(supply.transport_cost, Law):
            self._transport = till(chart.key(name, Category.TRANSPORT, supply.paid_by))
        if supply.screening and supply.screening.unit_cost:
            self._screening = till(chart.key(name, Category.SCREENING), supply.screening.unit_cost)
        if supply.screening and supply.screening.salvage_price:
            income = IncomeKey(*chart.key(name, Category.SALVAGE))
            self._salvage = till(income, supply.screening.salvage_price)

    @property
    def lot_numbers(self) -> dict[str, float]:
        """What `lot_number` has come to, for the keys that use it."""
        lots = self._lots
        return {"order_cost": lots, "unit_cost": lots, "transport_cost": self._shipments}

    def usual_price(self, lot: float) -> float:
        """The unit cost of a first lot of this size, at time 0."""
        return price_of(self._supply.unit_cost, f"{self._key}.unit_cost", lot_state(lot, 1, 0.0))

    def ordered(self, now: float, lot: float) -> float:
        """Book a lot that falls due, and return its unit cost."""
        self._meters[LaneCount.ORDERS].add(now, 1.0)
        self._lots += 1
        supply, state = self._supply, lot_state(lot, self._lots, now)
        if self._ordering:
            self._ordering.add(now, value_at(supply.order_cost, f"{self._key}.order_cost", state))
        if self._joint:
            self._joint.order(now)
        price = price_of(supply.unit_cost, f"{self._key}.unit_cost", state)
        self._bill("order", now, lot, price)
        return price

    def new_shipment(self, now: float) -> None:
        """Book a shipment, which is empty so far."""
        self._meters[LaneCount.SHIPMENTS].add(now, 1.0)
        self._shipments += 1
        self._load = self._load_cost = 0.0

    def shipped(self, now: float, quantity: float, price: float) -> None:
        """Book units that join the latest shipment. It may still grow within its instant."""
        self._meters[LaneCount.SHIPPED].add(now, quantity)
        self._bill("dispatch", now, quantity, price)
        if self._transport:
            self._load += quantity
            state = lot_state(self._load, self._shipments, now)
            cost = value_at(self._supply.transport_cost, f"{self._key}.transport_cost", state)
            self._transport.add(now, cost - self._load_cost)
            self._load_cost = cost

    def delivered(self, now: float, quantity: float, price: float) -> None:
        """Book units that arrive, good or bad."""
        self._meters[LaneCount.DELIVERED].add(now, quantity)
        self._bill("receipt", now, quantity, price)

    def credit(self, now: float, cost: float) -> OpenCredit | None:
        """The credit on a delivery that comes now, at this cost a unit."""
        credit = self._supply.credit
        if credit is None:
            return None
        worth = self._demand.price if self._demand and credit.earn_on == "price" else cost
        earned, charged = credit.interest_earned * worth, credit.interest_charged * cost
        return OpenCredit(now + credit.period, earned, charged)

    def screened(self, now: float, quantity: float) -> None:
        """Pay for inspecting a delivery."""
        if self._screening:
            self._screening.add(now, quantity)

    def sold_off(self, now: float, quantity: float) -> None:
        """Take in the salvage of bad units."""
        if self._salvage:
            self._salvage.add(now, quantity)

    def _bill(self, occasion: str, now: float, quantity: float, price: float) -> None:
        if self._supply.pay_on == occasion:
            self._meters[LaneCount.BILLED].add(now, quantity)
            self._meters[LaneCount.SPENT].add(now, quantity * price)
