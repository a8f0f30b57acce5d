"""The functions of a model file that take or give a list."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from analytic.algorithms.donaldson import donaldson
from analytic.algorithms.joint_orders import joint_multiples
from analytic.algorithms.wagner_whitin import wagner_whitin
from sim.expressions.operations import ONE_ENTRY, Values
from sim.expressions.tree import ExpressionError, Node


class Algorithm(NamedTuple):
    """An argument whose name ends in "s" is a list."""

    function: Callable[..., Any]
    arguments: tuple[str, ...]
    gives_a_list: bool = True


def _least_common_multiple(numbers: Sequence[float]) -> float:
    return math.nan if any(each % 1 for each in numbers) else math.lcm(*map(int, numbers))


LIBRARY = {
    "len": Algorithm(len, ("values",), gives_a_list=False),
    "lcm": Algorithm(_least_common_multiple, ("counts",), gives_a_list=False),
    "wagner_whitin": Algorithm(wagner_whitin, ("demands", "order_costs", "holding_cost")),
    "donaldson": Algorithm(donaldson, ("first_rate", "growth", "horizon", "order_count")),
    "joint_multiples": Algorithm(
        joint_multiples, ("joint_cost", "order_costs", "holding_costs", "demands", "is_always_paid")
    ),
}


def call(name: str, arguments: Sequence[Any]) -> Any:
    """At each point. Where a list is shorter than at other points, it ends in NaN."""
    if name == "len":
        return sum(1.0 - np.isnan(each) for each in arguments[0])
    flat = [e for each in arguments for e in (each if isinstance(each, tuple) else [each])]
    table = np.stack(np.broadcast_arrays(*flat), axis=-1).astype(float)
    lengths = tuple(len(each) if isinstance(each, tuple) else 0 for each in arguments)
    found = [_at(name, lengths, tuple(row)) for row in table.reshape(-1, len(flat)).tolist()]
    padded = np.full((max(map(len, found)), len(found)), np.nan)
    for place, each in enumerate(found):
        padded[: len(each), place] = each
    rows: Values = padded.reshape(-1, *table.shape[:-1])
    return tuple(rows) if LIBRARY[name].gives_a_list else rows[0]


@lru_cache(maxsize=4096)
def _at(name: str, lengths: tuple[int, ...], numbers: tuple[float, ...]) -> tuple[float, ...]:
    waiting = iter(numbers)
    arguments = [[next(waiting) for _ in range(n)] if n else next(waiting) for n in lengths]
    try:
        found = LIBRARY[name].function(*arguments) if np.isfinite(numbers).all() else math.nan
        return tuple(np.ravel(np.array(found, dtype=float)).tolist())
    except (ValueError, ArithmeticError, RecursionError):
        return (math.nan,)


def is_list(node: Node, lists: Collection[str] = ()) -> bool:
    """Whether the node gives a list. `lists` are the names that stand for one."""
    if node.kind == "call":
        return node.value in LIBRARY and LIBRARY[node.value].gives_a_list
    return node.kind == "list" or (node.kind == "name" and node.value in lists)


def has_calls(tree: Node) -> bool:
    """Whether it calls a function; once it is written out, that is one of the `LIBRARY`."""
    return any(node.kind == "call" for node in tree.walk())


def misused_lists(
    tree: Node, lists: Collection[str], may_be_one: bool = False
) -> Iterator[ExpressionError]:
    """In a tree that is written out, a list must stand just where one is wanted."""
    if is_list(tree, lists) and not may_be_one:
        yield tree.fault(ONE_ENTRY)
    for node in tree.walk():
        names = LIBRARY[node.value].arguments if node.kind == "call" else ()
        wanted = [name.endswith("s") for name in names] or [node.kind == "entry"]
        if names and len(names) != len(node.parts):
            yield node.fault(f"write it as {node.value}({', '.join(names)})")
        for place, part in enumerate(node.parts):
            is_wanted = place < len(wanted) and wanted[place]
            if is_list(part, lists) and not is_wanted:
                yield part.fault(ONE_ENTRY)
            elif is_wanted and names and not is_list(part, lists):
                yield part.fault(f"{node.value} needs a list here; give one")
            elif is_wanted and not is_list(part, lists):
                yield node.fault("only a list has entries; for a product, write * and ( )")
