"""A flow of demand that stops on closed days."""

import itertools
import math
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.days import working_days, working_later
from sim.randomness.arrivals import arrival_times, arrival_values
from sim.randomness.streams import Series, Streams, one_by_one
from sim.scenario.calendars import Calendar
from sim.scenario.demand import AnyDemand


def flow_on_open_days(
    name: str, demand: AnyDemand, calendar: Calendar, streams: Streams
) -> Iterator[tuple[float, float]]:
    """Each time on the clock at which the rate changes, with that rate. There is always another."""
    series = (each(name, demand, streams) for each in (arrival_times, arrival_values))
    changes, start = zip(*map(one_by_one, series), strict=True), demand.start
    days = working_days(calendar)
    dated = ((working_later(*days, start, time - start), rate) for time, rate in changes)
    (change, following), rate = next(dated), 0.0
    for opening, closing in _open_spells(calendar):
        if rate and change > instant_end(opening):
            yield opening, rate
        while instant_end(change) < closing:
            yield change, following
            rate, (change, following) = following, next(dated)
        if rate:
            yield closing, 0.0
        elif change == math.inf:
            break
    yield from itertools.repeat((math.inf, 0.0))


def open_flow_series(
    name: str, demand: AnyDemand, calendar: Calendar, column: int, streams: Streams
) -> Series:
    """The times (0) or the rates (1) of `flow_on_open_days`."""
    numbers = map(itemgetter(column), flow_on_open_days(name, demand, calendar, streams))
    return lambda count: np.fromiter(numbers, np.float64, count)


def _open_spells(calendar: Calendar) -> Iterator[tuple[float, float]]:
    days, head, length = calendar.days(), calendar.head, calendar.day_length
    never_closes, opening = all(days[head:]), None
    for day, is_open in enumerate(itertools.chain(days[:head], itertools.cycle(days[head:]))):
        if is_open and opening is None:
            opening = day * length
        if opening is not None and (not is_open or (never_closes and day >= head)):
            yield opening, math.inf if is_open else day * length
            if is_open:
                return
            opening = None
