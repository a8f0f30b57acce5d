"""One attempt at the curves of a panel, with all that decides whether the attempt holds."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sim.errors import ScenarioError
from sim.expressions.arrays import Switches, Values
from sim.expressions.edges import CLOCKS
from sim.expressions.laws import Law
from sim.reference.curves.grid import Grid, probe

_ROUNDING = 1e-12
# A share of the clock that is a little more than a tie.
_INSTANT = 2e-12


class TooWideError(Exception):
    """The curves cannot be drawn as far as this node. `refusal` is for when no panel fits."""

    def __init__(self, node: int, refusal: ScenarioError) -> None:
        super().__init__()
        self.node, self.refusal = node, refusal


class Watched(NamedTuple):
    """A curve that the grid must resolve. An integral below `least` needs no digits of its own."""

    key: str
    curve: Values
    least: float = 0.0
    law: Law | None = None


class Sketch:
    """A curve is an array of its values on `grid`, or a float if it is constant.

    The panel ends where a pair of `switches` changes order, where one of `guards` falls to zero,
    or at the offset `stop`. `gap` is how far the last round moved what feeds back on itself.
    """

    def __init__(self, grid: Grid, start: float) -> None:
        self.grid, self.start = grid, start
        self.times = start + grid.offsets
        self.watched: list[Watched] = []
        self.switches: Switches = []
        self.guards: list[Values] = []
        self.stop, self.gap = math.inf, 0.0
        self._followed: list[tuple[Law, Mapping[str, Values]]] = []
        self._kept = [0, 0, 0, 0], math.inf

    def keep(self) -> None:
        """What has been drawn so far is the same in every round."""
        drawn = (self.watched, self.switches, self.guards, self._followed)
        self._kept = [len(each) for each in drawn], self.stop

    def new_round(self) -> None:
        """Forget all that was drawn since `keep`."""
        (watched, switches, guards, followed), self.stop = self._kept
        del self.watched[watched:], self.switches[switches:], self.guards[guards:]
        del self._followed[followed:]
        self.gap = 0.0

    def law(
        self, key: str, law: float | Law, state: Mapping[str, Values], least: float = 0.0
    ) -> Values:
        """A law's curve, which is then watched."""
        if not isinstance(law, Law):
            return law
        curve = self.checked(key, law, law.along(state, self.switches))
        if not curve.ndim:
            return float(curve)
        self.watched.append(Watched(key, curve, least, law))
        self.follow(law, state)
        return curve

    def follow(self, law: Law, state: Mapping[str, Values]) -> None:
        """Have the panel end at the law's next edge, also if that lies between two points."""
        if law.edges.parts:
            self._followed.append((law, state))

    def first_edge(self, length: float, heeds_peaks: bool) -> float:
        """The offset of the first edge within this length of any law drawn here, or infinity."""
        first, instant = math.inf, _INSTANT * (self.start + length)
        for law, state in self._followed:
            lines = {}
            for name in law.variables & state.keys():
                if not np.ndim(state[name]) and name not in ("on_hand", "backorders"):
                    lines[name] = (float(state[name]), 0.0)
                elif name in CLOCKS:
                    opening = state[name][0] - CLOCKS[name] * self.grid.offsets[0]
                    lines[name] = (float(opening), CLOCKS[name])
            first = min(first, law.edges.first(lines, min(first, length), instant, heeds_peaks))
        return first

    def checked(self, key: str, law: Law, values: Values) -> Values:
        """The values, if they are in the law's range. Their first axis is that of the nodes."""
        values = np.asarray(values)
        low, high = values.min(), values.max()
        if low >= 0.0 and high <= law.most and high < math.inf:
            return values
        size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        fits = (values >= -1e-15 * size) & (values <= min(law.most * (1 + _ROUNDING), size))
        if fits.all():
            return np.clip(values, 0.0, law.most)
        first = np.unravel_index(np.argmin(fits), fits.shape)
        node = int(first[0]) if first else 0
        raise TooWideError(node, law.refusal(key, self.start, float(values[first])))

    def too_fast(self, key: str, node: int) -> TooWideError:
        """The error for a curve that cannot be followed as far as this node."""
        reason = (
            "it changes too fast to follow; look for a mistake, or for a jump that undoes itself"
        )
        return TooWideError(node, ScenarioError(f"{key}: at time {self.start:.6g} {reason}"))

    def watch(self, key: str, curve: Values, least: float = 0.0) -> None:
        """Have the grid resolve this curve too."""
        if not isinstance(curve, float):
            self.watched.append(Watched(key, curve, least))

    def guard(self, opening: float, rate: Values) -> None:
        """End the panel when a quantity that changes at this rate is gone."""
        if not isinstance(rate, float):
            self.guards.append(opening + self.grid.running(rate))
        elif rate < 0.0:
            self.stop = min(self.stop, opening / -rate)

    def excess(self, one: Values, other: Values) -> Values:
        """How far one flow is above another, or 0 if it is not, or only by rounding."""
        gap = one - other
        if isinstance(gap, float):
            return gap if gap > _ROUNDING * one else 0.0
        self.switches.append((one, other))
        return np.maximum(gap, 0.0) if probe(gap) > _ROUNDING * probe(one) else 0.0

    def lesser(self, one: Values, other: Values) -> Values:
        """The smaller of two flows. The panel ends where they change places."""
        if isinstance(one, float) and isinstance(other, float):
            return min(one, other)
        self.switches.append((one, other))
        return np.minimum(one, other)

    def feed_back(self, guess: Values, found: Values) -> Values:
        """Note how far a round has moved a guess, and return the better one."""
        if isinstance(guess, float) and isinstance(found, float):
            moved, size = abs(found - guess), max(abs(found), abs(guess))
        else:
            moved, size = float(np.abs(found - guess).max()), float(np.abs(found).max())
        if not moved <= self.gap * size:
            self.gap = moved / size if 0.0 < size < math.inf and moved < math.inf else 1.0
        return found
