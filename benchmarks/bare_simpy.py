"""The example `shop`, plain and with a shelf life, written in SimPy with nothing to spare."""

import math
import random
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass

import simpy

DISCOUNT_RATE = 0.1
DEMAND_RATE = 1000
LEAD_TIME = 0.05
INITIAL, REORDER_POINT, QUANTITY = 155, 55, 100
HOLDING_COST, BACKORDER_COST, ORDER_COST = 2, 20, 50
# About as long as a lot lasts, so that some expires in most cycles.
SHELF_LIFE, DISPOSAL_COST = 0.1, 1


@dataclass(frozen=True)
class Totals:
    """The customers of one run, and the present value of its costs."""

    demands: int
    present_cost: float


def run_shop(horizon: float, seed: int) -> Totals:
    """Poisson customers who wait, at a shop with an (r, Q) policy and a fixed lead time."""
    env, gap = simpy.Environment(), random.Random(seed).expovariate
    net = position = INITIAL
    demands, cost, discount = 0, 0.0, 1.0

    def charge() -> None:
        """Pay for the level that has held since the last change."""
        nonlocal cost, discount
        before, discount = discount, math.exp(-DISCOUNT_RATE * env.now)
        rate = HOLDING_COST * net if net > 0 else -BACKORDER_COST * net
        cost += rate * (before - discount) / DISCOUNT_RATE

    def delivery() -> Generator[simpy.Event, None, None]:
        nonlocal net
        yield env.timeout(LEAD_TIME)
        charge()
        net += QUANTITY

    def customers() -> Generator[simpy.Event, None, None]:
        nonlocal net, position, demands, cost
        while True:
            yield env.timeout(gap(DEMAND_RATE))
            charge()
            demands += 1
            net -= 1
            position -= 1
            if position <= REORDER_POINT:
                position += QUANTITY
                cost += ORDER_COST * discount
                env.process(delivery())

    env.process(customers())
    env.run(until=horizon)
    charge()
    return Totals(demands, cost)


def run_perishable_shop(horizon: float, seed: int) -> Totals:
    """The same shop, which sells its oldest lot first and discards what outlives the shelf life."""
    env, gap = simpy.Environment(), random.Random(seed).expovariate
    net, position, demands, cost, discount = 0, INITIAL, 0, 0.0, 1.0
    shelf: deque[list[int]] = deque()

    def charge() -> None:
        nonlocal cost, discount
        before, discount = discount, math.exp(-DISCOUNT_RATE * env.now)
        rate = HOLDING_COST * net if net > 0 else -BACKORDER_COST * net
        cost += rate * (before - discount) / DISCOUNT_RATE

    def reorder() -> None:
        nonlocal position, cost
        while position <= REORDER_POINT:
            position += QUANTITY
            cost += ORDER_COST * discount
            env.process(lot(LEAD_TIME, QUANTITY))

    def lot(wait: float, size: int) -> Generator[simpy.Event, None, None]:
        nonlocal net, position, cost
        yield env.timeout(wait)
        charge()
        left = [min(size, net + size)]
        net += size
        if left[0] > 0:
            shelf.append(left)
            yield env.timeout(SHELF_LIFE)
        if left[0] > 0:
            charge()
            shelf.popleft()
            net -= left[0]
            position -= left[0]
            cost += DISPOSAL_COST * left[0] * discount
            reorder()

    def customers() -> Generator[simpy.Event, None, None]:
        nonlocal net, position, demands
        while True:
            yield env.timeout(gap(DEMAND_RATE))
            charge()
            demands += 1
            net -= 1
            position -= 1
            if shelf:
                shelf[0][0] -= 1
                if not shelf[0][0]:
                    shelf.popleft()
            if position <= REORDER_POINT:
                reorder()

    env.process(lot(0, INITIAL))
    env.process(customers())
    env.run(until=horizon)
    charge()
    return Totals(demands, cost)
