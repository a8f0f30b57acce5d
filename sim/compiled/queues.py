"""Queues of waiting orders, by priority and then by age: skew heaps in one shared pool."""

from typing import Any

from sim.compiled.jit import kernel
from sim.compiled.layout import NONE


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
def push(clock: Any, orders: Any, queue: int, priority: float, quantity: float, lane: int) -> int:
    """Add an order that falls due now, and return the queue's first order."""
    if clock.spare_order != NONE:
        number = clock.spare_order
        clock.spare_order = orders[number].left
    elif clock.orders_used < clock.room:
        number = clock.orders_used
        clock.orders_used += 1
    else:
        clock.full = True
        return queue
    order = orders[number]
    clock.sequence += 1
    order.priority, order.sequence, order.quantity = priority, clock.sequence, quantity
    order.due, order.lane = clock.now, lane
    order.left = order.right = NONE
    return merge(orders, queue, number)


@kernel
def detach_first(orders: Any, queue: int) -> int:
    """Make the first order a queue of its own, and return the rest."""
    first = orders[queue]
    rest = merge(orders, first.left, first.right)
    first.left = first.right = NONE
    return rest


@kernel
def drop_first(clock: Any, orders: Any, queue: int) -> int:
    rest = detach_first(orders, queue)
    orders[queue].left, clock.spare_order = clock.spare_order, queue
    return rest
