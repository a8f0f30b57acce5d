"""Queues of waiting orders, by priority and then by age: skew heaps in one shared pool."""

from typing import Any

from sim.compiled.jit import inlined, kernel
from sim.compiled.layout import NONE, Status


@kernel
def merge(orders: Any, one: int, other: int) -> int:
    """Join two queues, and return the first order of the whole."""
    root = last = NONE
    while one != NONE and other != NONE:
        a, b = orders[one], orders[other]
        if b.priority < a.priority or (b.priority == a.priority and b.sequence < a.sequence):
            one, other = other, one
        if last == NONE:
            root = one
        else:
            orders[last].left = one
        last, one = one, orders[one].right
        orders[last].right = orders[last].left
    rest = other if one == NONE else one
    if last == NONE:
        return rest
    orders[last].left = rest
    return root


@kernel
def new_order(clock: Any, orders: Any, quantity: float, lane: int, price: float) -> int:
    """One that falls due now; or `NONE` if there is no room, which ends the run."""
    if clock.spare_order != NONE:
        number = int(clock.spare_order)
        clock.spare_order = orders[number].left
    elif clock.orders_used < clock.room:
        number = int(clock.orders_used)
        clock.orders_used += 1
    else:
        clock.halt = Status.FULL.value
        return NONE
    order = orders[number]
    order.quantity, order.due, order.lane, order.price = quantity, clock.now, lane, price
    return number


@inlined
def discard(clock: Any, orders: Any, number: int) -> None:
    """Give an order's place back to the pool."""
    orders[number].left, clock.spare_order = clock.spare_order, number


@kernel
def push(clock: Any, orders: Any, queue: int, priority: float, number: int) -> int:
    """Add an order, and return the queue's first."""
    if number == NONE:
        return queue
    order = orders[number]
    clock.sequence += 1
    order.priority, order.sequence, order.due = priority, clock.sequence, clock.now
    order.left = order.right = NONE
    return merge(orders, queue, number)


@kernel
def append(clock: Any, orders: Any, queue: int, quantity: float) -> int:
    """For a queue of mere quantities."""
    return push(clock, orders, queue, 0.0, new_order(clock, orders, quantity, NONE, 0.0))


@kernel
def detach_first(orders: Any, queue: int) -> int:
    """Make the first order a queue of its own, and return the rest."""
    first = orders[queue]
    rest = merge(orders, first.left, first.right)
    first.left = first.right = NONE
    return rest


@kernel
def drop_first(clock: Any, orders: Any, queue: int) -> int:
    """Discard the first order of a queue, and return the new first."""
    rest = detach_first(orders, queue)
    discard(clock, orders, queue)
    return rest
