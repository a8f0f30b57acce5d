"""Every key of a scenario that makes the cost jump or kink, and the size at which it does."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sim import Scenario, Stock
from sim.expressions.arrays import Function, as_function
from sim.expressions.laws import Law
from sim.expressions.operations import SWITCHING
from sim.expressions.roots import find_roots
from sim.expressions.tree import Node, make
from sim.scenario.distributions import Floats
from sim.scenario.graph import keyed, shares_of, sources_of, units_drawn
from sim.scenario.policies import BaseStock, FixedCycle, Policy
from sim.scenario.prices import PriceBreaks
from sim.scenario.supply import Production, Supply
from validation.search.sizes import Measure, Sizes, sizes_of

ABOVE, ON, BELOW = 1, 0, -1
# Just past a limit that is itself on the dear side. A scenario takes 1e-11 for a tie.
_PAST = 1e-8
# A law is scanned at these multiples of the present size.
_SCAN = np.geomspace(1e-4, 1e4, 321)
_ROWS = frozenset({"floor", "ceil"})
_MEASURES = {
    "on_hand": Measure.PEAK,
    "age": Measure.LASTS,
    "since_delivery": Measure.CYCLE,
    "wait": Measure.WAIT,
}


class Jump(NamedTuple):
    """The cost jumps or kinks where a `measure` of the `stock` is `at` this value, for this `key`.

    `side` says where a value that has to be rounded should fall: `ABOVE`, `BELOW`, or exactly `ON`.
    The last kind lies at a multiple of a `step`, such as another stock's cycle.
    """

    key: str
    stock: str
    measure: Measure
    at: float
    side: int
    step: float = 0.0


def jumps_of(scenario: Scenario) -> list[Jump]:
    """Of an endless row of jumps, such as full trucks, only those near the present policy."""
    sizes, jumps = sizes_of(scenario), []
    for name in sorted(sizes):
        found = [*_of_orders(scenario, name, sizes[name]), *_of_storage(scenario, name, sizes)]
        found += _of_neighbours(scenario, name, sizes)
        jumps += [each for each in dict.fromkeys(found) if 0 < each.at < math.inf]
    return jumps


def _of_orders(scenario: Scenario, name: str, sizes: Sizes) -> Iterator[Jump]:
    stock, usual = scenario.stock[name], max(sizes[Measure.ORDER])
    policy = stock.policy
    assert policy is not None
    ways = [*keyed(stock, "production"), *keyed(stock, "supply")]
    keys = [key for key, way in ways if not getattr(way, "rework", False)]
    weights = sorted({policy.growth**lot for lot in (0, policy.lots - 1)})
    whole = sum(policy.growth**lot for lot in range(policy.lots))
    for key, way, share in zip(keys, stock.ways, shares_of(stock), strict=True):
        for weight in weights:
            part = (share if stock.sourcing == "split" else 1.0) * weight / whole
            for field, lot, side in _of_lots(way, usual * part):
                order = _orderable(policy, lot / part, side)
                yield Jump(f"stock.{name}.{key}.{field}", name, Measure.ORDER, order, side)
    rules = [("minimum", policy.minimum, ABOVE), ("maximum", policy.maximum or 0.0, BELOW)]
    rules += [("multiple", size, BELOW) for size in _multiples(policy.multiple or 0.0, usual)]
    for field, size, side in rules:
        yield Jump(f"stock.{name}.policy.{field}", name, Measure.ORDER, size, side)


def _of_lots(way: Production | Supply, usual: float) -> list[tuple[str, float, int]]:
    laws = {field: law for field, law in vars(way).items() if isinstance(law, Law)}
    found = [("unit_cost", *each) for each in _breaks(way.unit_cost)]
    # The rows come last, since the best lot beyond a far break may be the next full truck.
    for kinds in (SWITCHING - _ROWS, _ROWS):
        near = [usual, *(lot for _, lot, _ in found)]
        for field, law in laws.items():
            switches = _switches(law, "lot", near, kinds, is_price=field != "rate")
            found += [(field, *each) for each in switches]
    return found


def _breaks(cost: float | Law | PriceBreaks) -> Iterator[tuple[float, int]]:
    if isinstance(cost, PriceBreaks):
        for lot, before, after in zip(cost.breaks[1:], cost.prices, cost.prices[1:], strict=False):
            if after > before and cost.kind == "all-units":
                yield lot * (1 - _PAST), BELOW
            else:
                yield lot, ABOVE


def _orderable(policy: Policy, size: float, side: int) -> float:
    """The nearest order on that side that the rules allow; 0 if there is none."""
    if policy.multiple:
        packs = round(size / policy.multiple, 10)
        size = policy.multiple * (math.floor(packs) if side == BELOW else math.ceil(packs))
    return size if policy.minimum <= size <= (policy.maximum or math.inf) else 0.0


def _of_storage(scenario: Scenario, name: str, sizes: Mapping[str, Sizes]) -> Iterator[Jump]:
    stock = scenario.stock[name]
    limits = [
        ("capacity", Measure.PEAK, stock.capacity),
        ("cap.level", Measure.PEAK, stock.cap and stock.cap.level),
        (
            "deterioration.life",
            Measure.LASTS,
            stock.deterioration and stock.deterioration.shelf_life,
        ),
        ("demand.patience", Measure.WAIT, stock.demand and stock.demand.patience),
    ]
    for key, lane in keyed(stock, "supply"):
        limits.append((f"{key}.credit.period", Measure.LASTS, lane.credit and lane.credit.period))
    for key, measure, limit in limits:
        yield Jump(f"stock.{name}.{key}", name, measure, limit or 0.0, BELOW)
    for key, law in _laws_of(stock):
        for variable in sorted(law.variables & _MEASURES.keys()):
            measure = _MEASURES[variable]
            usual = max(sizes[name][measure])
            usual = usual if usual > 0 else max(sizes[name][Measure.CYCLE])
            for at, _ in _switches(law, variable, [usual], SWITCHING, is_price=False):
                yield Jump(f"stock.{name}.{key}", name, measure, float(f"{at:.7g}"), BELOW)


def _laws_of(stock: Stock) -> Iterator[tuple[str, Law]]:
    for prefix, table in (
        ("", stock),
        ("demand.", stock.demand),
        ("deterioration.", stock.deterioration),
    ):
        for field, value in vars(table).items() if table else ():
            if isinstance(value, Law):
                yield prefix + field, value


def _of_neighbours(scenario: Scenario, name: str, sizes: Mapping[str, Sizes]) -> Iterator[Jump]:
    """Where its cycle falls in step with another's, or with its customers."""
    stock, cycle = scenario.stock[name], max(sizes[name][Measure.CYCLE])
    others = {other: scenario.stock[other] for other in sizes if other != name}
    steps = {}
    for joint in sorted({lane.joint for lane in stock.lanes if lane.joint}):
        members = (o for o, each in others.items() if any(e.joint == joint for e in each.lanes))
        cycles = (max(sizes[member][Measure.CYCLE]) for member in members)
        steps[f"joint.{joint}"] = min(cycles, default=0.0)
    demand = stock.demand
    if demand and not demand.is_flow and isinstance(stock.policy, FixedCycle | BaseStock):
        steps[f"stock.{name}.demand.period"] = demand.timetable or 0.0
    for key, step in steps.items():
        yield from (Jump(key, name, Measure.CYCLE, at, ON, step) for at in _multiples(step, cycle))
    drawing = [other for other, each in others.items() if name in sources_of(each)]
    is_fixed = (getattr(others[each].policy, "quantity", None) for each in drawing)
    has_lumps = len(drawing) == 1 and (any(is_fixed) or not scenario.is_random)
    if has_lumps and stock.policy and stock.policy.cycle_stock:
        units = sum(each for source, each in units_drawn(others[drawing[0]]) if source == name)
        lump = units * max(sizes[drawing[0]][Measure.ORDER])
        for order in _multiples(lump, max(sizes[name][Measure.ORDER])):
            yield Jump(f"stock.{drawing[0]}.policy", name, Measure.ORDER, order, ON, lump)


def _multiples(step: float, size: float) -> list[float]:
    """The whole multiples of a step on both sides of a size, and the one that it is on."""
    if not step > 0:
        return []
    count = round(size / step, 4)
    return [step * each for each in range(max(math.ceil(count) - 1, 1), math.floor(count) + 2)]


def _switches(
    law: Law, variable: str, near: Sequence[float], kinds: frozenset[str], is_price: bool
) -> Iterator[tuple[float, int]]:
    """Where these `kinds` of operation switch: on the cheaper side of a price, and else on each."""
    if variable not in law.variables or not near[0] > 0:
        return
    state = dict.fromkeys(law.variables, 1.0)
    for node in law.tree.walk():
        if node.kind in kinds and variable in node.names:
            for place in _places(node, variable, state, near):
                sides = {ON: place, BELOW: place * (1 - _PAST), ABOVE: place * (1 + _PAST)}
                values = {side: law.unchecked(state | {variable: at}) for side, at in sides.items()}
                yield from _worth_trying(sides, values, is_price)


def _worth_trying(
    sides: Mapping[int, float], values: Mapping[int, float], is_price: bool
) -> Iterator[tuple[float, int]]:
    apart = [e for e in (BELOW, ABOVE) if not math.isclose(values[e], values[ON], rel_tol=1e-6)]
    better = [side for side in apart if not is_price or values[side] < values[ON]]
    yield from ((sides[side], side) for side in better)
    if not (is_price and better):
        yield sides[ON], -apart[0] if len(apart) == 1 else ABOVE


def _places(
    node: Node, variable: str, state: Mapping[str, float], near: Sequence[float]
) -> Iterator[float]:
    """Where one condition, `min`, `max`, `abs`, `floor` or `ceil` switches.

    Of a row of whole numbers, it takes the first, and those next to the sizes that are `near`.
    """
    differences = [make("-", *pair) for pair in combinations(node.parts, 2)]
    for tree in differences or node.parts:
        along, levels = partial(_along, as_function(tree), state, variable), np.zeros(1)
        if node.kind in _ROWS:
            first, *others = np.floor(along(np.array([near[0] * _SCAN[0], *near])))
            beside = np.add.outer(others, [0, 1]).ravel()
            levels = np.unique([first + 1, others[0] - 1, others[0] + 2, *beside])
        yield from _passes(along, near[0] * _SCAN, levels)


def _along(function: Function, state: Mapping[str, float], variable: str, places: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.broadcast_to(function({**state, variable: places}, []), places.shape)


def _passes(along: Callable[[Floats], Floats], scan: Floats, levels: Floats) -> list[float]:
    """The places at which a function passes each of these levels."""
    values = along(scan)
    is_above, is_known = values >= levels[:, None], np.isfinite(values)
    rows, cells = np.nonzero((is_above[:, 1:] != is_above[:, :-1]) & is_known[1:] & is_known[:-1])
    if not len(rows):
        return []
    with np.errstate(all="ignore"):
        roots = find_roots(lambda x, at: along(x) - levels[rows[at]], scan[cells], scan[cells + 1])
    return [float(f"{root:.13g}") for root in roots]
