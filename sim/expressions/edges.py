"""Where a law next jumps, bends or rises to a narrow peak, however short the event is."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sim.expressions.bounds import Doubt, Stretch
from sim.expressions.intervals import Interval, hull, image, size
from sim.expressions.landmarks import MILD_POWER, STEEP
from sim.expressions.operations import COMPARE, SWITCHING
from sim.expressions.tree import Node, make, number

CLOCKS = {"t": 1.0, "since_delivery": 1.0, "age": 1.0, "wait": -1.0}
"""The variables that move evenly with time, and their slopes."""

# How far the logarithm of a divisor may move in a panel, and the size beyond which it is flat.
_DIVISOR = (20.0, 100.0)
# A switch that is in doubt this often has two sides that are all but equal over a long stretch.
_MOST_DOUBTS = 300
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class _Peak(NamedTuple):
    """A part that may move by `span` in one panel, while its size is below `reach`."""

    part: Node
    is_logarithmic: bool
    span: float
    reach: float

    def measure(self, values: Interval) -> Interval:
        """The part's values, on the scale that `span` is for."""
        ends = image("log", size(values)) if self.is_logarithmic else values
        return hull(*[min(max(end, -self.reach), self.reach) for end in ends])


class Edges:
    """Follows the parts of a law that could hide an event between two points."""

    def __init__(self, tree: Node) -> None:
        self.parts = list(_eventful(tree))
        self._peaks = [peak for node in tree.walk() for peak in _peaks(node)]

    def first(
        self,
        lines: Mapping[str, tuple[float, float]],
        length: float,
        instant: float,
        heeds_peaks: bool,
    ) -> float:
        """The offset of the first edge, or infinity. One within an `instant` of an end is none.

        `lines` has the start and the slope of each variable whose course is known. Before a peak,
        the edge is where a panel must end if its points are to show the peak.
        """
        place, last, step = instant, length - instant, math.inf
        passed: dict[int, Interval] = {}
        tries: Counter[int] = Counter()
        while place < last:
            step = min(step, last - place)
            moved = {name: (at + slope * place, slope) for name, (at, slope) in lines.items()}
            stretch = Stretch(moved, step)
            for part in self.parts:
                stretch.bounds(part)
            doubt = next((e for e in stretch.doubts if tries[id(e.node)] < _MOST_DOUBTS), None)
            if doubt:
                tries[id(doubt.node)] += 1
                if doubt.latest <= instant:
                    return place + doubt.soonest
                if step <= 1e-3 * instant:
                    return place + step
                step = _shorter(step, doubt, instant)
            elif heeds_peaks and not self._shows_peaks(stretch, lines, passed):
                if step <= place / 8:
                    return place
                step /= 4
            elif step == last - place:
                break
            else:
                place, step = place + step, 2 * step
        return math.inf

    def _shows_peaks(
        self, stretch: Stretch, lines: Mapping[str, object], passed: dict[int, Interval]
    ) -> bool:
        """Whether a panel can take in this stretch too. If so, it is added to what has `passed`."""
        wider = {}
        for place, peak in enumerate(self._peaks):
            if id(peak.part) in stretch.seen and peak.part.names <= lines.keys():
                ends = peak.measure(stretch.seen[id(peak.part)])
                low, high = wider[place] = hull(*ends, *passed.get(place, ()))
                if high - low > peak.span:
                    return False
        passed |= wider
        return True


def without_idle_steps(node: Node) -> Node:
    """The same law, with floor(x) == 3 as 3 <= x < 4, since no other step of it is an edge."""
    if node.names.isdisjoint(CLOCKS) or not node.parts:
        return node
    node = node.with_parts(*map(without_idle_steps, node.parts))
    if node.kind not in COMPARE:
        return node
    sign, (stairs, level) = node.kind, node.parts
    if stairs.kind == "number":
        sign, stairs, level = _MIRRORED[sign], level, stairs
    if stairs.kind not in ("floor", "ceil") or level.kind != "number":
        return node
    inner, height = stairs.parts[0], level.value
    if stairs.kind == "ceil":
        sign, inner, height = _MIRRORED[sign], make("negate", inner), -height
    reached = make(">=", inner, number(math.ceil(height)))
    not_passed = make("<", inner, number(math.floor(height) + 1))
    tests = {">=": reached, "<=": not_passed, "==": make("and", reached, not_passed)}
    opposites = {"<": ">=", ">": "<=", "!=": "=="}
    return tests[sign] if sign in tests else make("not", tests[opposites[sign]])


def _shorter(step: float, doubt: Doubt, instant: float) -> float:
    """Newton's step towards a switch, if the slopes say enough."""
    aim = doubt.soonest - instant / 2
    is_telling = doubt.latest < math.inf or aim > step / 4
    return aim if is_telling and 1e-3 * instant < aim < step else step / 4


def _eventful(node: Node) -> Iterator[Node]:
    """The largest parts that switch or peak by the clock."""
    if node.names.isdisjoint(CLOCKS):
        return
    if node.kind in (*SWITCHING, "where") or any(_peaks(node)):
        yield node
    else:
        for part in node.parts:
            yield from _eventful(part)


def _peaks(node: Node) -> Iterator[_Peak]:
    kind, parts = node.kind, node.parts
    if kind in STEEP:
        yield _Peak(parts[0], False, *STEEP[kind])
    elif kind == "/" and _has_a_sum(parts[1]):
        yield _Peak(parts[1], True, *_DIVISOR)
    elif kind == "^" and (parts[1].kind != "number" or parts[1].value > MILD_POWER):
        yield _Peak(node, True, *STEEP["exp"])
    elif kind == "^" and parts[1].value < 0.0 and _has_a_sum(parts[0]):
        yield _Peak(node, True, *_DIVISOR)


def _has_a_sum(divisor: Node) -> bool:
    """1 / (1 + t^8) has a peak. A bare power, such as 1 / age^0.5, has only a steep start."""
    return any(each.kind == "+" and each.names for each in divisor.walk())
