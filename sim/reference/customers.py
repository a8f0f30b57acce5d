"""The process that brings a stock its customers, or sets the rate of their flow."""

from collections.abc import Callable, Generator

from sim.expressions.laws import Law
from sim.mechanics.phases import Phase, priority
from sim.randomness.arrivals import arrival_times, arrival_values, unit_gaps
from sim.randomness.streams import Streams, one_by_one
from sim.reference.clock import Moment
from sim.reference.curves.arrivals import VaryingArrivals
from sim.reference.detailed.stock import DetailedStock
from sim.reference.stock import Stock
from sim.scenario.demand import AnyDemand, PoissonDemand


def customers(
    stock: Stock, name: str, demand: AnyDemand, streams: Streams
) -> Generator[Moment, None, None]:
    clock, turn = stock.clock, priority(Phase.DEMAND, stock.number)
    values = one_by_one(arrival_values(name, demand, streams))
    apply: Callable[[float], None] = stock.set_demand_rate if demand.is_flow else stock.serve
    if isinstance(stock, DetailedStock) and demand.factor != 1 and not demand.is_flow:
        apply = stock.meet
    if isinstance(demand, PoissonDemand) and isinstance(demand.rate, Law):
        key, gaps = f"stock.{name}.demand.rate", one_by_one(unit_gaps(name, streams))
        for time, is_customer in VaryingArrivals(key, demand.rate, demand.start, gaps):
            yield Moment(clock, time, turn)
            if is_customer:
                apply(next(values))
    else:
        for time, value in zip(
            one_by_one(arrival_times(name, demand, streams)), values, strict=True
        ):
            yield Moment(clock, time, turn)
            apply(value)
