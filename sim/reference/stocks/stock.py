"""What every stock has: a level that the actors change by lumps, and the meters that book it."""

import math
from collections.abc import Callable

from sim.mechanics.arithmetic import backlog_spell, rounding_slack
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import StockCount
from sim.reference.books import Books
from sim.reference.clock import Alarm, Clock
from sim.reference.stocks.backlog import BacklogRule
from sim.reference.stocks.batches import Batches
from sim.reference.stocks.delivery import Delivery
from sim.reference.stocks.dock import Dock
from sim.reference.stocks.neighbours import Input
from sim.reference.stocks.position import Position
from sim.reference.stocks.service_cycles import ServiceCycles
from sim.reference.sums import add_up

ON_HAND, BACKORDERS = int(StockCount.ON_HAND), int(StockCount.BACKORDERS)
SOLD = int(StockCount.SOLD)


class Stock:
    """`net` is what may be issued; below zero it is what customers wait for.

    `held` is on hand but kept aside: output until its run ends, and bad units until they are sold
    off. Units that wait at the door, above `limit`, are a part of both.

    If the stock is `flowing`, its levels also move between events, and each kind of stock says
    how. Whatever may have changed a flow sets `flow_alarm`. `scale` and `speed` are the largest
    level and flow so far, which tell how much rounding there can be.
    """

    batches: Batches | None = None
    """Its units by age, where ages matter and no curves keep them."""

    send_back: Callable[[float], None] | None = None
    """Told of each sale to customers who have waited, where a share of sales is returned."""

    is_forecast = False

    def __init__(self, clock: Clock, books: Books, number: int) -> None:
        network = books.network
        self.clock, self.number, self.meters = clock, number, books.of_stock(number)
        self.name = network.names[number]
        self.table = table = network.stocks[number]
        self.flowing, self.limit = network.flowing[number], network.limits[number]
        self.cap = table.cap.level if table.cap else math.inf
        self.net, self.held = table.initial, 0.0
        self.slope = self.inflow = self.demand_rate = 0.0
        self.scale, self.speed = abs(table.initial), 0.0
        self.short_since, self.longest_backlog = math.inf, 0.0
        self.delivered = 0.0  # The time of the latest delivery or start of a run.
        self.next_customer = math.inf
        self.bad_deliveries: list[Delivery] = []
        self.dock = Dock(clock, number, table)
        self.cycles = ServiceCycles(self.meters, table)
        self.backlog_rule = BacklogRule(self.name, table.demand)
        self.feeds: list[Input] = []
        self.watchers: list[tuple[Position, float]] = []
        self.flow_alarm = Alarm(clock, priority(Phase.FLOW, number))

    def open(self) -> None:
        """Book the opening stock at time 0."""
        self.shift_position(self.net)
        self.book_levels(0.0)
        if self.flowing:
            self.flow_alarm.set(0.0)

    def copy_from(self, other: "Stock") -> None:
        """Start a forecast from the state of a stock that is up to date."""
        self.is_forecast = True
        self.net, self.held, self.scale = other.net, other.held, other.scale
        self.delivered, self.bad_deliveries = other.delivered, [*other.bad_deliveries]

    def slack(self) -> float:
        """The quantity below which a difference in its level is only rounding."""
        return rounding_slack(self.scale, self.speed, self.clock.now)

    def net_at(self, now: float) -> float:
        """What `net` has come to. Looking changes nothing."""
        return self.net

    def held_at(self, now: float) -> float:
        """What `held` has come to. Looking changes nothing."""
        return self.held

    def bad_at(self, now: float) -> float:
        """The part of `held` that waits to be sold off."""
        return math.fsum([each.bad for each in self.bad_deliveries])

    def own_levels(self, now: float) -> tuple[float, float]:
        """`net` and `held`, without what is in a second store."""
        return self.net_at(now), self.held_at(now)

    def on_show(self) -> float:
        """The level that the laws of demand see."""
        return max(self.net, 0.0) + self.held

    def promised(self, now: float) -> float:
        """The units that stocks and machines downstream have ordered, and not had yet."""
        return self.dock.promised + add_up(feed.reserved(now) for feed in self.feeds)

    def advance(self) -> None:
        """Bring `net` and `held` up to the present."""

    def accept(self, delivery: Delivery) -> None:
        """Take in a delivery from a lane, and keep its bad units aside."""
        self.restart_ages()
        self.hold_back(delivery.bad)
        if delivery.bad:
            self.bad_deliveries.append(delivery)
        self.receive(delivery.good, delivery.born)

    def receive(self, quantity: float, born: float | None = None) -> None:
        """Add units, which are new unless they were `born` before. Waiting customers come first."""
        now = self.clock.now
        self.advance()
        if self.batches:
            self.batches.add(quantity, now if born is None else born, self.net)
        self.scale = max(self.scale, quantity, self.net + quantity)
        sold = min(quantity, -self.net)
        if self.net < 0.0:
            self.meters[SOLD].add(now, sold)
        self._change(quantity)
        self.dock.wake()
        for feed in self.feeds:
            feed.wake()
        if self.send_back:
            self.send_back(sold)

    def take_back(self, quantity: float) -> None:
        """Add units that nobody ordered, such as returns."""
        self.meters[StockCount.RECEIVED].add(self.clock.now, quantity)
        self.meters[StockCount.ROUTED].add(self.clock.now, quantity)
        self.receive(quantity)
        self.shift_position(quantity)

    def sell(self, quantity: float) -> None:
        """A customer takes this much, now or when it comes. The stock must be up to date."""
        self._change(-quantity)
        self.shift_position(-quantity)

    def issue(self, quantity: float) -> None:
        """Hand units to a lane or a machine."""
        self.advance()
        self.meters[StockCount.ISSUED].add(self.clock.now, quantity)
        self._change(-quantity)

    def ship(self, quantity: float) -> None:
        """Hand units to a lane."""
        self.issue(quantity)

    def remove(self, quantity: float, count: StockCount) -> None:
        """Book units that decay or, with a minus sign, customers who give up."""
        self.meters[count].add(self.clock.now, abs(quantity))
        self._change(-quantity)
        self.shift_position(-quantity)

    def hold_back(self, quantity: float) -> None:
        """Add units that may not be issued yet."""
        self.advance()
        self.held += quantity

    def release_held(self) -> None:
        """Make the output of a run that has ended free to issue."""
        output, self.held = self.held, 0.0
        self.receive(output)

    def sell_off(self, delivery: Delivery) -> float:
        """Remove a delivery's bad units, and return how many were left."""
        self.advance()
        self.bad_deliveries = [each for each in self.bad_deliveries if each is not delivery]
        self.held = self.bad_at(self.clock.now)
        self.flow_alarm.set(self.clock.now)
        return delivery.bad

    def set_demand_rate(self, rate: float) -> None:
        """From now on, customers come as a flow of this many units per unit of time."""
        self.advance()
        self.demand_rate = rate
        self.flow_alarm.set(self.clock.now)

    def restart_ages(self) -> None:
        """A delivery comes or a run starts."""
        self.delivered = self.clock.now

    def replenished(self, quantity: float) -> None:
        """A delivery or a run is complete, which may end a cycle of service."""
        self.cycles.replenished(self.clock.now, quantity, self.slack(), self.net < 0.0)

    def expect(self) -> None:
        """The time of the next delivery may have changed, and with it the share that waits."""
        if self.backlog_rule.heeds_wait and self.flowing:
            self.flow_alarm.set(self.clock.now)

    def shift_position(self, change: float) -> None:
        """Change each inventory position that counts this stock."""
        for position, weight in self.watchers:
            position.shift(weight * change)

    def book_levels(self, now: float) -> None:
        """Meter a level that stands still."""
        net, meters = self.net, self.meters
        if self.limit < math.inf:
            meters[StockCount.AT_DOOR].hold(now, max(net - self.limit, 0.0))
            net = min(net, self.limit)
        meters[ON_HAND].hold(now, net if net > 0.0 else 0.0)
        if net < 0.0 or meters[BACKORDERS].level:
            meters[BACKORDERS].hold(now, max(-net, 0.0))
            self.time_backlog(now)
        if self.cap < math.inf:
            meters[StockCount.OVER_CAP].hold(now, max(net - self.cap, 0.0))

    def time_backlog(self, now: float) -> None:
        """Note when a backlog begins, and how long the longest has lasted."""
        self.short_since, self.longest_backlog = backlog_spell(
            self.short_since, self.longest_backlog, now, self.net, self.slope
        )

    def _change(self, amount: float) -> None:
        self.net += amount
        # No slack is wider than this, so most changes are spared working it out.
        if abs(self.net) <= 1e-7 * self.scale and abs(self.net) <= self.slack():
            self.net = 0.0
        if self.flowing:
            self.flow_alarm.set(self.clock.now)
        else:
            self.book_levels(self.clock.now)
