"""The retailer: any stock in its role of serving customers."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise

from sim.expressions.laws import Law, value_at
from sim.mechanics.network import Network
from sim.mechanics.phases import LAST, Phase, priority
from sim.mechanics.tally import StockCount
from sim.randomness.arrivals import arrival_times, arrival_values, unit_gaps
from sim.randomness.open_days import flow_on_open_days
from sim.randomness.streams import Streams, one_by_one
from sim.reference.actors.patience import Patience
from sim.reference.clock import Alarm, Story, later
from sim.reference.curves.arrivals import VaryingArrivals
from sim.reference.stocks.stock import SOLD, Stock
from sim.scenario.demand import AnyDemand, PoissonDemand

_ARRIVALS, _DEMANDED = int(StockCount.ARRIVALS), int(StockCount.DEMANDED)


class Retailer:
    """A share of its sales may come back to the stock `returns_to`.

    `unjudged` is what customers wait for since this instant, where that is not yet a shortage.
    """

    def __init__(
        self, stock: Stock, network: Network, streams: Streams, returns_to: Stock | None
    ) -> None:
        self.stock, self.clock, self._returns_to = stock, stock.clock, returns_to
        self._network, self._streams = network, streams
        self._demand = demand = stock.table.demand
        self._key = f"stock.{stock.name}.demand"
        self._turn = priority(Phase.DEMAND, stock.number)
        self.patience = Patience(stock, demand.patience) if demand and demand.patience else None
        self._luck: Iterator[float] | None = None
        if stock.table.is_random:
            self._luck = one_by_one(streams.chances(f"{self._key}.backorder_by"))
        self.unjudged = 0.0
        self._end_of_instant: Alarm | None = None
        if demand and demand.at_once == "same-instant":
            self._end_of_instant = Alarm(self.clock, priority(Phase.FLOW, LAST))
            self.clock.start(self._judge_shortages(self._end_of_instant))
        if returns_to:
            stock.send_back = self._send_back

    def serve_customers(self, arrivals: Iterable[tuple[float, float]]) -> Story:
        """Wait for each customer and serve them; or, for a flow, for each change of its rate."""
        clock, stock, turn, meet = self.clock, self.stock, self._turn, self._way_to_meet()
        for (time, amount), (following, _) in pairwise(chain(arrivals, [(math.inf, 0.0)])):
            yield clock.at(time, turn)
            stock.next_customer = following
            meet(amount)

    def open(self) -> None:
        """Queue the opening backlog, and let the scenario's customers come."""
        demand = self._demand
        if self.patience and self.stock.net < 0.0:
            self.patience.join(-self.stock.net)
        if isinstance(demand, PoissonDemand) and isinstance(demand.rate, Law):
            self.clock.launch(self._serve_at_varying_rate(demand, demand.rate))
        elif demand:
            self.clock.launch(self.serve_customers(self._arrivals(demand)))

    def serve(self, size: float) -> None:
        """A customer takes what there is; the rest waits or is lost."""
        stock, meters = self.stock, self.stock.meters
        meters[_ARRIVALS].total += 1.0
        meters[_DEMANDED].total += size
        if stock.flowing:
            stock.advance()
        before = stock.net
        if size <= before and size <= stock.limit:
            meters[SOLD].add(self.clock.now, size)
            stock.sell(size)
        else:
            stock.sell(size - self._fall_short(size))
        if self._returns_to:
            there = max(before, 0.0)
            is_met = size - min(there, stock.limit) <= stock.slack()
            self._send_back(size if is_met else there - max(stock.net, 0.0))

    def _way_to_meet(self) -> Callable[[float], None]:
        assert self._demand is not None
        if self._demand.is_flow:
            return self.stock.set_demand_rate
        return self.serve if self._demand.factor == 1 else self._serve_with_factor

    def _arrivals(self, demand: AnyDemand) -> Iterable[tuple[float, float]]:
        """The time and the size of each customer, or of each new rate of a flow."""
        name, streams = self.stock.name, self._streams
        if demand.calendar and demand.is_flow:
            calendar = self._network.scenario.calendar[demand.calendar]
            return flow_on_open_days(name, demand, calendar, streams)
        times = one_by_one(arrival_times(name, demand, streams))
        days = self._network.calendars.get(demand.calendar)
        if days:
            times = (later(days, demand.start, time - demand.start) for time in times)
        return zip(times, one_by_one(arrival_values(name, demand, streams)), strict=True)

    def _serve_at_varying_rate(self, demand: PoissonDemand, rate: Law) -> Story:
        """The law is followed only as far as the clock has come, since it may go wrong later."""
        name, streams = self.stock.name, self._streams
        days = self._network.calendars.get(demand.calendar)
        sizes = one_by_one(arrival_values(name, demand, streams))
        gaps = one_by_one(unit_gaps(name, streams))
        meet = self._way_to_meet()
        for time, is_customer in VaryingArrivals(f"{self._key}.rate", rate, demand.start, gaps):
            yield self.clock.at(time, self._turn)
            if is_customer and later(days, time, 0.0) == time:
                meet(next(sizes))

    def _serve_with_factor(self, size: float) -> None:
        assert self._demand is not None
        stock, now = self.stock, self.clock.now
        stock.advance()
        since_delivery = max(now - stock.delivered, 0)
        state = {"t": now, "since_delivery": since_delivery, "on_hand": stock.on_show()}
        self.serve(size * value_at(self._demand.factor, f"{self._key}.factor", state))

    def _fall_short(self, size: float) -> float:
        """Book a sale that the stock may not cover, and return the part that is lost."""
        stock, now = self.stock, self.clock.now
        stock.scale = max(stock.scale, size)
        short = size - min(max(stock.net, 0.0), stock.limit)
        if short <= stock.slack():
            stock.meters[SOLD].add(now, size)
            return 0.0
        share = stock.backlog_rule.share_at(now, max(-stock.net, 0.0), stock.is_forecast)
        if self._luck:
            share = float(next(self._luck) < share)
        lost = short * (1.0 - share)
        waiting = short - lost
        # What was at the door comes in at once, for a customer who waits.
        let_in = min(waiting, max(stock.net - stock.limit, 0.0))
        stock.meters[SOLD].add(now, size - short + let_in)
        stock.meters[StockCount.LOST].add(now, lost)
        if self._end_of_instant and waiting:
            self.unjudged += waiting
            self._end_of_instant.set(now)
            self._book_shortage(short - waiting)
        else:
            self._book_shortage(short)
        if self.patience and waiting > let_in:
            self.patience.join(waiting - let_in)
        return lost

    def _book_shortage(self, quantity: float) -> None:
        if quantity:
            self.stock.cycles.ran_short = True
            self.stock.meters[StockCount.SHORT].add(self.clock.now, quantity)

    def _judge_shortages(self, end_of_instant: Alarm) -> Story:
        """Customers are short only if they still wait when their instant ends."""
        while True:
            yield end_of_instant
            late = min(self.unjudged, -self.stock.net)
            self.unjudged = 0.0
            if late > self.stock.slack():
                self._book_shortage(late)

    def _send_back(self, sold: float) -> None:
        returns = self._demand.returns if self._demand else None
        target = self._returns_to
        # Returns that serve waiting customers are returned again, in ever smaller amounts.
        if returns and target and sold * returns.share > 1e-14 * self.stock.scale:
            self.clock.start(_come_back(target, sold * returns.share, returns.delay))


def _come_back(stock: Stock, quantity: float, delay: float) -> Story:
    clock = stock.clock
    yield clock.at(clock.now + delay, priority(Phase.RECEIPT, stock.number), quantity)
    stock.take_back(quantity)
