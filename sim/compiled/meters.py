"""Running sums, as in `sim.money.ledger`, and the reading of random series."""

import math
from typing import Any

from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import STOCK_COUNTS, World
from sim.mechanics.arithmetic import present_area


@inlined
def add_to(clock: Any, meter: Any, amount: float) -> None:
    """Book a lump, with its present value if the meter discounts."""
    meter.total += amount
    if meter.discounting:
        meter.present += amount * math.exp(meter.growth * (clock.now - clock.origin))


@inlined
def hold_on(clock: Any, meter: Any, level: float, slope: float) -> None:
    """Book the stretch that ends now, and follow a new straight line from here."""
    span = clock.now - meter.since
    if span > 0.0 and (meter.level != 0.0 or meter.slope != 0.0):
        meter.total += (meter.level + 0.5 * meter.slope * span) * span
        if meter.discounting:
            start = meter.since - clock.origin
            meter.present += present_area(meter.level, meter.slope, meter.growth, start, span)
    meter.since, meter.level, meter.slope = clock.now, level, slope


@kernel
def follow(clock: Any, meter: Any, level: float, slope: float) -> None:
    """`hold_on` as a call, which keeps the less travelled code small and quick to compile."""
    hold_on(clock, meter, level, slope)


@inlined
def meter_of(world: World, stock: int, count: Any) -> Any:
    """The running sum of one `StockCount` of a stock."""
    return world.meters[stock * STOCK_COUNTS + count.value]


@inlined
def add(world: World, stock: int, count: Any, amount: float) -> None:
    """Book a lump on one of a stock's counts."""
    add_to(world.clock[0], meter_of(world, stock, count), amount)


@inlined
def hold(world: World, stock: int, count: Any, level: float, slope: float) -> None:
    """Have one of a stock's counts follow a new straight line."""
    follow(world.clock[0], meter_of(world, stock, count), level, slope)


@kernel
def book_up_to_now(clock: Any, meters: Any) -> None:
    """Close every meter's open stretch, and let its line go on."""
    for slot in range(clock.meters):
        meter = meters[slot]
        follow(clock, meter, meter.level + meter.slope * (clock.now - meter.since), meter.slope)


@kernel
def start_measuring(clock: Any, meters: Any) -> None:
    """End the warm-up: the sums so far become the baselines, and discounting begins."""
    book_up_to_now(clock, meters)
    for slot in range(clock.meters):
        meter = meters[slot]
        meter.baseline, meter.discounting = meter.total, meter.priced


@inlined
def draw(world: World, number: int) -> float:
    """The next number of a series. Python refills a block once the event that ends it is over.

    So one event may draw once from a series, or twice if it always does.
    """
    series = world.series[number]
    if series.stop == 0:
        return float(series.constant)
    value = world.draws[series.next]
    series.next += 1
    if series.next == series.stop:
        clock = world.clock[0]
        world.exhausted[clock.exhausted] = number
        clock.exhausted += 1
    return float(value)
