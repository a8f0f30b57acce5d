"""Choosing each panel: as long as its curves stay smooth, and no further than their next kink."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sim.expressions.arrays import Values
from sim.reference.curves.crossings import first_crossings, gaps_of
from sim.reference.curves.grid import Grid
from sim.reference.curves.roughness import (
    Errors,
    check_ends,
    errors_of,
    in_doubt,
    is_noise,
    unbounded,
)
from sim.reference.curves.sketch import Sketch, TooWideError, Watched
from sim.scenario.distributions import Floats

TOLERANCE = 1e-11
"""The last terms of each curve's series, as a share of the curve."""

_TOWARDS_THE_END, _MOST_PLANS = -4.0, 64
_NEVER = (math.inf, math.inf)
_GRADED, _GROWTH, _MOST_ATTEMPTS = 6.0, 3.0, 400
# A panel of which less than this share is wanted is drawn again, shorter.
_WORTH_KEEPING = 0.02
# The error that is accepted in a panel that the clock cannot make shorter, and as a law's rounding.
_AT_THE_LIMIT, _ROUNDING = 1e-6, 1e-7

SketchT = TypeVar("SketchT", bound=Sketch)


class Panel(NamedTuple, Generic[SketchT]):
    """A sketch that holds from its start for `length`. `kinked` says that a crossing ends it."""

    sketch: SketchT
    length: float
    kinked: bool


class _Crowding(NamedTuple):
    power: float = 1.0
    lead: float = 0.0


class _Plan(NamedTuple):
    """A panel that took several attempts. The next cycle is likely to need it at the same age."""

    width: float
    crowding: _Crowding
    kinked: bool


class Fitter:
    """Fits one panel after another, and remembers what worked.

    `origin` is the latest time at which some age was 0, where a law may be infinitely steep.
    """

    def __init__(self, width: float) -> None:
        self.width, self.origin = width, 0.0
        self.at_kink = False
        self.plans: dict[float, _Plan] = {}
        self.usual = width
        self.largest: dict[str, float] = {}
        self.noise: dict[str, float] = {}

    def fit(self, draw: Callable[[Grid], SketchT], start: float, limit: float) -> Panel[SketchT]:
        """Raises `ScenarioError` if the curves cannot be followed beyond `start`."""
        with np.errstate(all="ignore"):
            return _Search(self, draw, start, limit).run()


class _Search(Generic[SketchT]):
    def __init__(
        self, fitter: Fitter, draw: Callable[[Grid], SketchT], start: float, limit: float
    ) -> None:
        width = min(fitter.width, limit)
        self._fitter, self._draw, self._start, self._width = fitter, draw, start, width
        self._limit = limit
        self._first, self._lead = width, max(start - fitter.origin, 0.0)
        self._shortest = min(1e-12 * max(start, width), self._lead or math.inf)
        self._age = round(self._lead / fitter.usual, 10)
        self._crowding, self._cut, self._attempts = _Crowding(), False, 0
        plan = fitter.plans.get(self._age)
        if plan and (self._age or not self._lead):
            self._width, self._crowding, self._cut = min(plan.width, limit), *plan[1:]
            self._first = self._width
        self._tried: dict[_Crowding, float] = {}
        self._fitted: list[_Crowding] = []
        self._shrunk = 0
        self._scales: Errors | None = None

    def run(self) -> Panel[SketchT]:
        """Try widths and grids until a sketch holds."""
        while self._attempts < _MOST_ATTEMPTS:
            self._attempts += 1
            if self._crowding.lead >= self._width:
                self._crowding = _Crowding()
            try:
                panel = self._attempt(Grid(self._width, *self._crowding))
            except TooWideError as fault:
                self._fall_back(fault)
                continue
            if panel:
                return panel
        raise self._draw(Grid(self._shortest)).too_fast("stock", 0).refusal

    def _fall_back(self, fault: TooWideError) -> None:
        if (self._crowding.power > 1 and not fault.node) or self._crowding.power < 0:
            # Points so near an end can be lost in the rounding of a law's own arithmetic.
            self._tried[self._crowding], self._crowding = math.inf, _Crowding()
            return
        if self._width <= self._shortest:
            raise fault.refusal from None
        offsets = Grid(self._width, *self._crowding).offsets
        reach = offsets[fault.node - 1] if fault.node else offsets[0]
        self._width = max(min(float(reach), 0.999 * self._width), self._shortest)

    def _attempt(self, grid: Grid) -> Panel[SketchT] | None:
        sketch = self._draw(grid)
        watched = sketch.watched
        errors = errors_of(watched, grid) if watched else None
        excess = self._excess(errors, watched) if errors else np.zeros(1)
        smooth, stop = bool(excess.max() <= 1), sketch.stop
        gaps, noise = gaps_of(sketch)
        # A rough sketch on a grid that is only being tried out says little about crossings.
        is_telling = len(gaps) and (smooth or self._shrunk or not self._tried)
        switch, guard = first_crossings(sketch, gaps, noise, smooth) if is_telling else _NEVER
        stop = min(stop, switch, guard)
        # A rough sketch is drawn again anyway, so only a smooth one can hide a peak.
        edge = sketch.first_edge(float(min(stop, grid.width)), heeds_peaks=smooth)
        if edge < math.inf:
            self._cut_at(edge)
            return None
        straight = not (watched or sketch.switches or sketch.guards)
        if stop < grid.width * (1 - 1e-9) and not straight:
            kept = grid.share_at(stop) >= _WORTH_KEEPING and stop > 1e-9 * grid.width
            # Beyond a switch the flows are of another kind, and the sketch may have taken that one.
            if not (smooth and kept and switch == math.inf):
                self._cut_at(max(stop, 1e-15 * grid.width))
                return None
        if smooth and (len(gaps) == 0 or not in_doubt(gaps, noise, grid, self._shortest)):
            check_ends(sketch)
        elif smooth:
            self._width /= 4
            return None
        elif errors and not self._is_the_best_possible(sketch, errors, excess):
            return None
        largest = self._fitter.largest
        if errors:
            for each, size in zip(watched, errors.sizes.tolist(), strict=True):
                largest[each.key] = max(largest.get(each.key, 0.0), size)
        return self._accept(sketch, stop)

    def _cut_at(self, offset: float) -> None:
        self._width, self._cut, self._scales = offset, True, None
        self._tried.clear()

    def _accept(self, sketch: SketchT, stop: float) -> Panel[SketchT]:
        fitter, width = self._fitter, self._width
        kinked = self._cut or stop <= width
        if self._attempts > 1 and width > 1e-6 * fitter.usual:
            if len(fitter.plans) >= _MOST_PLANS:
                fitter.plans.clear()
            fitter.plans[self._age] = _Plan(width, self._crowding, self._cut)
        if width < self._first and (self._shrunk or not kinked):
            fitter.width = width * (1 if self._shrunk else _GROWTH)
        elif not kinked and width == fitter.width:
            fitter.width = width * _GROWTH
        return Panel(sketch, float(min(stop, width)), bool(kinked))

    def _excess(self, errors: Errors, watched: list[Watched]) -> Floats:
        """Each curve's error, as a multiple of what is allowed."""
        # Late in a run the clock's own rounding shows in any law of time.
        allowed: Values = TOLERANCE + min(2e-15 * self._start / self._width, 1e-4)
        noise = self._fitter.noise
        if noise:
            allowed += np.array([noise.get(each.key, 0.0) for each in watched])
        room = allowed * errors.sizes
        if self._scales and len(self._scales.lowest) == len(room):
            room = np.fmax(room, 0.01 * TOLERANCE * self._scales.lowest)
        excess: Floats = np.fmin(errors.tails / (room + 1e-300), 1e300)
        return excess

    def _is_the_best_possible(self, sketch: Sketch, errors: Errors, excess: Floats) -> bool:
        """Accept a rough sketch if nothing can improve it; otherwise prepare the next attempt."""
        worst = int(excess.argmax())
        if not self._scales or len(self._scales.lowest) != len(excess):
            self._scales = errors._replace(lowest=errors.lowest * self._width)
        if not self._shrunk:
            self._tried[self._crowding] = float(excess[worst])
            untried = (c for c in self._crowdings(sketch) if c not in self._tried)
            # Crowding at the end has fixed the end, so what is left needs a shorter panel.
            roughest = max(self._tried.values())
            is_fixed = self._crowding.power < 0 and excess[worst] < 0.01 * roughest
            crowding = None if is_fixed else next(untried, None)
            if crowding:
                self._crowding = crowding
                return False
            # A shorter panel no longer ends where this one does.
            usable = (each for each in self._tried if each.power > 0)
            self._crowding = min(usable, key=self._tried.__getitem__)
        self._shrunk += 1
        key, relative = sketch.watched[worst].key, float(errors.tails[worst] / errors.sizes[worst])
        if self._shrunk > 2 and relative < _ROUNDING and is_noise(sketch, sketch.watched[worst]):
            self._fitter.noise[key] = 10 * relative
            return False
        if self._width > self._shortest:
            factor = min(max(self._tried.pop(self._crowding, excess[worst]) ** -0.08, 0.1), 0.5)
            self._width = max(self._width * factor / self._shrunk, self._shortest)
            return False
        largest = self._fitter.largest
        sizes = np.fmax(self._scales.sizes, [largest.get(each.key, 0.0) for each in sketch.watched])
        rough = np.flatnonzero(~(errors.tails <= _AT_THE_LIMIT * sizes))
        if len(rough):
            raise unbounded(sketch, sketch.watched[rough[0]])
        return True

    def _crowdings(self, sketch: Sketch) -> list[_Crowding]:
        crowdings = [_Crowding()]
        if 0 < self._lead < self._width:
            opening = self._fitter.plans.get(0.0)
            powers = (opening.crowding.power if opening else 1.0, _GRADED)
            crowdings += [_Crowding(power, self._lead) for power in powers if power > 1]
        if not self._lead or self._fitter.at_kink:
            crowdings.append(_Crowding(_GRADED))
        if self._cut or self._width >= self._limit:
            crowdings.insert(1 if self._lead else len(crowdings), _Crowding(_TOWARDS_THE_END))
        if self._crowding == _Crowding(_GRADED):
            # So near the start a law is a pure power, which the right grid makes a polynomial.
            offsets = Grid(1.0, _GRADED).offsets
            ratios = [each.curve[1] / each.curve[0] for each in sketch.watched if each.law]
            rises = np.nan_to_num(np.log(ratios) / np.log(offsets[1] / offsets[0]))
            shape = round(1 + float(rises.min(initial=0.0)), 13)
            if 0.02 < shape < 0.999:
                self._fitted = [_Crowding(math.ceil(6 * shape) / shape)]
        return self._fitted + crowdings
