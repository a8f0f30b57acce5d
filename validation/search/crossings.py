"""A scenario's jumps as values of the decisions, however those enter the scenario."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import lru_cache, partial
from itertools import islice, pairwise
from typing import NamedTuple

from sim import Scenario, ScenarioError
from sim.expressions.laws import Law
from validation.ranges import Point, Range, numbers_in
from validation.search.jumps import ABOVE, BELOW, ON, Jump, jumps_of
from validation.search.sizes import Measure, covered_orders, has_curved_cover, sizes_of

Scenarios = Callable[[Point], Sequence[Scenario]]
"""What a point is valued on. It may raise `ValueError` or `ArithmeticError` if there is nothing."""

DIGITS = 6
"""A crossing is rounded to so many digits, to its cheaper side, so that it can be typed."""
# A decision is followed in so many steps of this factor, each way.
_RUNGS, _FACTOR = 8, 2.5
_RETREATS, _MOST_STEPS, _REMEMBERED = 6, 3, 128
# A count may size the scenario itself, which then is not grown far past so many parts.
_SMALL = 10
_PLACING = ("policy", "initial", "anchor", "start", "on_the_way")


class Crossing(NamedTuple):
    """At this `value` of the decision `key`, the cost jumps or kinks for the scenario's `cause`.

    `source` is the number of that scenario. With no `jump`, the decision changes the cause itself,
    as in `unit_cost = "where(Q < 400, 10, 9)"`. `place` is the order's, in a schedule or a list.
    """

    key: str
    value: float
    cause: str
    source: int = 0
    jump: Jump | None = None
    place: int = 0


class Crossings:
    """Finds them for the decisions of these `ranges`, inside the ranges and far beyond."""

    def __init__(self, scenarios: Scenarios, ranges: Mapping[str, Range]) -> None:
        self._build, self._ranges = scenarios, ranges
        remembered = lru_cache(_REMEMBERED)
        self._built = remembered(self._or_nothing)
        self._sizes = remembered(lambda at, source: sizes_of(self._built(at)[source]))
        self._jumps = remembered(lambda at, source: jumps_of(self._built(at)[source]))
        self._covers = remembered(
            lambda at, source, name: covered_orders(self._built(at)[source], name)
        )
        # A key of a policy is no name, so no expression can depend on it.
        self._idle = {key for key in ranges if ".policy." in key}

    def at(self, point: Point, keys: Iterable[str] = ()) -> list[Crossing]:
        """Those that a change of one of the `keys`, or of any decision, reaches from a point."""
        keys = [key for key in keys or self._ranges if isinstance(point.get(key), int | float)]
        found: list[Crossing] = []
        for source in range(len(self._scenarios(point))):
            sizes = self._sizes(_frozen(point), source)
            for jump in self._jumps(_frozen(point), source):
                for place in range(len(sizes[jump.stock][jump.measure])):
                    wanted = (Crossing(key, 0.0, jump.key, source, jump, place) for key in keys)
                    found += filter(None, (self._solved(each, point) for each in wanted))
        for key in keys:
            found += self._steps(point, key)
        return list({(each.key, each.value): each for each in reversed(found)}.values())[::-1]

    def follow(self, crossing: Crossing, point: Point) -> Crossing | None:
        """The same crossing, after other decisions have moved to this point."""
        jump = crossing.jump
        if jump is None:
            steps = (e for e in self._steps(point, crossing.key) if e.cause == crossing.cause)
            return min(steps, key=lambda each: abs(each.value - crossing.value), default=None)
        if jump.step:
            step = self._step_of(crossing, point)
            jump = jump._replace(at=step * round(jump.at / jump.step), step=step)
        return self._solved(crossing._replace(jump=jump), point) if jump.at else None

    def _scenarios(self, point: Point) -> Sequence[Scenario]:
        return self._built(_frozen(point))

    def _or_nothing(self, at: "_Frozen") -> Sequence[Scenario]:
        try:
            return self._build(at.point)
        except (ValueError, ArithmeticError):
            return ()

    def _excess(self, crossing: Crossing, point: Point, value: float) -> float:
        """By what share the measure passes the jump at this value; NaN if there is none."""
        jump, point = crossing.jump, point | {crossing.key: value}
        assert jump is not None
        try:
            scenario = self._scenarios(point)[crossing.source]
            if jump.measure is Measure.ORDER and has_curved_cover(scenario.stock[jump.stock]):
                sizes = self._covers(_frozen(point), crossing.source, jump.stock)
            else:
                sizes = self._sizes(_frozen(point), crossing.source)[jump.stock][jump.measure]
            return sizes[crossing.place] / jump.at - 1
        except (LookupError, ScenarioError):
            return math.nan

    def _ladder(self, point: Point, key: str, way: int) -> Iterator[float]:
        """Values ever further from the point's, which close in on any limit of the decision."""
        span, last = self._ranges[key], point[key]
        unit = abs(last) or (span.high - span.low) / 16 or 1.0
        is_positive, bulk = last > 0 and span.low >= 0, _bulk(self._scenarios(point))
        for rung in range(1, _RUNGS + 1):
            value = point[key] + way * unit * (_FACTOR**rung - 1)
            if is_positive:
                value = point[key] * _FACTOR ** (way * rung)
            value = self._typed(key, value)
            if value != last and not self._scenarios(point | {key: value}):
                yield from self._up_to_limit(point, key, last, value)
                return
            if value != last:
                yield value
            if _bulk(self._scenarios(point | {key: value})) > _FACTOR * max(bulk, _SMALL):
                return
            last = value

    def _up_to_limit(self, point: Point, key: str, last: float, refused: float) -> Iterator[float]:
        span = self._ranges[key]
        ends = [each for each in (span.least, span.most, span.low, span.high) if each is not None]
        for _ in range(_RETREATS):
            inside = (each for each in ends if min(last, refused) < each < max(last, refused))
            tried = self._typed(key, next(inside, (last + refused) / 2))
            if tried in (last, refused):
                return
            if self._scenarios(point | {key: tried}):
                yield tried
                last = tried
            else:
                refused = tried

    def _is_whole(self, key: str) -> bool:
        span = self._ranges[key]
        return span.whole or (bool(span.choices) and all(isinstance(e, int) for e in span.choices))

    def _typed(self, key: str, value: float) -> float:
        return round(value) if self._is_whole(key) else value

    def _solved(self, crossing: Crossing, point: Point) -> Crossing | None:
        excess, key, jump = partial(self._excess, crossing, point), crossing.key, crossing.jump
        assert jump is not None
        for way in (1, -1):
            near = point[key]
            for far in self._ladder(point, key, way):
                here, there = excess(near), excess(far)
                if here * there <= 0 and here != there:
                    rises = (there > here) == (far > near)
                    side = jump.side if rises else -jump.side
                    value = _root(excess, min(near, far), max(near, far), side, self._is_whole(key))
                    if value is None:
                        return None
                    # Cycles that grow together come no nearer to falling in step.
                    step = jump.step and self._step_of(crossing, point | {key: value})
                    return crossing._replace(value=value) if math.isclose(step, jump.step) else None
                if not abs(there) < abs(here):
                    break
                near = far
        return None

    def _step_of(self, crossing: Crossing, point: Point) -> float:
        """The step of the crossing's jump at another point; 0 if there is none."""
        assert crossing.jump is not None
        if crossing.source >= len(self._scenarios(point)):
            return 0.0
        jumps, own = self._jumps(_frozen(point), crossing.source), crossing.jump
        return next((e.step for e in jumps if (e.key, e.stock) == (own.key, own.stock)), 0.0)

    def _steps(self, point: Point, key: str) -> Iterator[Crossing]:
        """Both sides of each place at which the decision makes a number of the scenario jump."""
        if key in self._idle or not self._scenarios(point):
            return
        known: dict[float, Point] = {}

        def number(name: str, value: float) -> float:
            if value not in known:
                known[value] = _numbers(self._scenarios(point | {key: value}))
            return float(known[value].get(name, math.nan))

        ladders = [[point[key], *self._ladder(point, key, way)] for way in (1, -1)]
        varying = [
            name
            for name, own in _numbers(self._scenarios(point)).items()
            if any(abs(number(name, value) - own) > 0 for ladder in ladders for value in ladder)
        ]
        found = False
        for name in varying:
            for ladder in ladders:
                steps = (
                    step
                    for cell in pairwise(ladder)
                    for step in _steps_in(partial(number, name), *cell, self._is_whole(key))
                )
                for step in islice(steps, _MOST_STEPS):
                    found = True
                    yield from (Crossing(key, value, name.partition(":")[2]) for value in step)
        if not found:
            self._idle.add(key)


@dataclass(frozen=True)
class _Frozen:
    """A point as the key of a cache. Its values may be lists."""

    text: str
    point: Point = field(compare=False)


def _frozen(point: Point) -> _Frozen:
    return _Frozen(repr(point), point)


def points_on_jumps(scenarios: Scenarios, point: Point, ranges: Mapping[str, Range]) -> list[Point]:
    """The point with one decision at a time moved onto a jump. It may lie outside the `ranges`."""
    return [point | {each.key: each.value} for each in Crossings(scenarios, ranges).at(point)]


def _root(
    excess: Callable[[float], float], low: float, high: float, side: int, is_whole: bool
) -> float | None:
    """Where `excess` is 0, rounded to one side."""
    if is_whole:
        is_negative = excess(low) < 0 or excess(high) > 0
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if (excess(middle) < 0) == is_negative else (low, middle)
        exact = [each for each in (low, high) if abs(excess(each)) < 1e-11]
        return exact[0] if exact else {ABOVE: high, BELOW: low}.get(side)
    middle = low - excess(low) * (high - low) / (excess(high) - excess(low))
    if not abs(excess(middle)) < 1e-13:
        from scipy.optimize import brentq

        try:
            middle = brentq(excess, low, high, xtol=1e-13 * max(abs(low), abs(high)), disp=False)
        except ValueError:
            return None
    if side == ON:
        return float(f"{middle:.14g}")
    context = Context(DIGITS, ROUND_CEILING if side == ABOVE else ROUND_FLOOR)
    return float(context.create_decimal(f"{middle:.12g}"))


def _bulk(scenarios: Sequence[Scenario]) -> int:
    """Their stocks, and the entries of their schedules."""
    stocks = (stock for each in scenarios for stock in each.stock.values())
    return sum(len(getattr(stock.policy, "times", ())) or 1 for stock in stocks)


def _numbers(scenarios: Sequence[Scenario]) -> Point:
    """All the numbers of the scenarios, but for the policies and the opening state."""
    found: Point = {}
    for source, scenario in enumerate(scenarios):
        tables = {key: vars(part) for key, part in scenario.parts()}
        for kind in ("joint", "cash"):
            tables |= {f"{kind}.{k}": vars(part) for k, part in getattr(scenario, kind).items()}
        tables["money"] = vars(scenario.money)
        for key, table in tables.items():
            for name, value in table.items():
                if not {name, *key.split(".")[2:]} & {*_PLACING}:
                    value = value.typical if isinstance(value, Law) else value
                    found |= numbers_in(value, f"{source}:{key}.{name}")
    return found


def _steps_in(
    number: Callable[[float], float], near: float, far: float, is_whole: bool
) -> Iterator[tuple[float, float]]:
    """The neighbours between which a function jumps, the nearest first.

    Where it is smooth, its mean slope lies between the slopes at the two ends.
    """

    def slope(place: float) -> float:
        step = 1 if is_whole else 1e-7 * max(abs(near), abs(far))
        slopes = [(number(place + way * step) - number(place)) / (way * step) for way in (1, -1)]
        return min((each for each in slopes if not math.isnan(each)), key=abs, default=0.0)

    change = number(far) - number(near)
    if not abs(change) > 0:
        return
    least, most = sorted(slope(end) * (far - near) for end in (near, far))
    slack = 1e-5 * max(abs(number(near)), abs(number(far)))
    if least - slack <= change <= most + slack:
        return
    middle = (near + far) // 2 if is_whole else float(f"{(near + far) / 2:.{DIGITS}g}")
    if min(near, far) < middle < max(near, far) and abs(far - near) > 1e-12:
        yield from _steps_in(number, near, middle, is_whole)
        yield from _steps_in(number, middle, far, is_whole)
    else:
        yield near, far
