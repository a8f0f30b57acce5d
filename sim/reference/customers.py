"""The process that brings a stock its customers, or sets the rate of their flow."""

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise

from sim.expressions.laws import Law
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.randomness.arrivals import arrival_times, arrival_values, unit_gaps
from sim.randomness.open_days import flow_on_open_days
from sim.randomness.streams import Streams, one_by_one
from sim.reference.clock import Moment, later
from sim.reference.curves.arrivals import VaryingArrivals
from sim.reference.detailed.stock import DetailedStock
from sim.reference.fading import FadingStock
from sim.reference.stock import Stock
from sim.scenario.demand import PoissonDemand


def customers(stock: Stock, network: Network, streams: Streams) -> Generator[Moment, None, None]:
    name, demand = network.names[stock.number], network.stocks[stock.number].demand
    assert demand is not None
    days = network.calendars.get(demand.calendar)
    clock, turn = stock.clock, priority(Phase.DEMAND, stock.number)
    values = one_by_one(arrival_values(name, demand, streams))
    apply: Callable[[float], None] = stock.set_demand_rate if demand.is_flow else stock.serve
    if isinstance(stock, DetailedStock) and demand.factor != 1 and not demand.is_flow:
        apply = stock.meet
    if isinstance(demand, PoissonDemand) and isinstance(demand.rate, Law):
        key, gaps = f"stock.{name}.demand.rate", one_by_one(unit_gaps(name, streams))
        for time, is_customer in VaryingArrivals(key, demand.rate, demand.start, gaps):
            yield Moment(clock, time, turn)
            if is_customer and later(days, time, 0.0) == time:
                apply(next(values))
        return
    arrivals = zip(one_by_one(arrival_times(name, demand, streams)), values, strict=True)
    dated: Iterator[tuple[float, float]] = arrivals
    if demand.calendar and demand.is_flow:
        calendar = network.scenario.calendar[demand.calendar]
        dated = flow_on_open_days(name, demand, calendar, streams)
    elif days:
        dated = ((later(days, demand.start, t - demand.start), size) for t, size in arrivals)
    if isinstance(stock, FadingStock):
        for (time, value), (following, _) in pairwise(dated):
            yield Moment(clock, time, turn)
            stock.next_customer = following
            apply(value)
    for time, value in dated:
        yield Moment(clock, time, turn)
        apply(value)
