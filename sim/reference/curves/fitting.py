"""Choosing each panel: as long as its curves stay smooth, and no further than their next kink."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sim.errors import ScenarioError
from sim.expressions.arrays import Values
from sim.reference.curves.crossings import first_crossings, gaps_of
from sim.reference.curves.grid import TO_SERIES, TO_TAIL, WEIGHTS, Grid, terms_at
from sim.reference.curves.sketch import Sketch, TooWideError, Watched
from sim.scenario.distributions import Floats

TOLERANCE = 1e-11
"""The last terms of each curve's series, as a share of the curve."""

_TO_END = TO_SERIES @ terms_at(1.0)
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


class _Errors(NamedTuple):
    """For each watched curve: its error, its integral, and its least value."""

    tails: Floats
    sizes: Floats
    lowest: Floats


class Fitter:
    """Fits one panel after another, and remembers what worked.

    `origin` is the latest time at which some age was 0, where a law may be infinitely steep.
    """

    def __init__(self, width: float) -> None:
        self.width, self.origin = width, 0.0
        self.at_kink = False
        self._plans: dict[float, _Plan] = {}
        self._usual = width
        self._largest: dict[str, float] = {}
        self._noise: dict[str, float] = {}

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
        self._age = round(self._lead / fitter._usual, 10)
        self._crowding, self._cut, self._attempts = _Crowding(), False, 0
        if (plan := fitter._plans.get(self._age)) and (self._age or not self._lead):
            self._width, self._crowding, self._cut = min(plan.width, limit), *plan[1:]
            self._first = self._width
        self._tried: dict[_Crowding, float] = {}
        self._fitted: list[_Crowding] = []
        self._shrunk = 0
        self._scales: _Errors | None = None

    def run(self) -> Panel[SketchT]:
        while self._attempts < _MOST_ATTEMPTS:
            self._attempts += 1
            if self._crowding.lead >= self._width:
                self._crowding = _Crowding()
            try:
                if panel := self._attempt(Grid(self._width, *self._crowding)):
                    return panel
            except TooWideError as fault:
                self._fall_back(fault)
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
        errors = _errors_of(watched, grid) if watched else None
        excess = self._excess(errors, watched) if errors else np.zeros(1)
        smooth, stop = bool(excess.max() <= 1), sketch.stop
        gaps, noise = gaps_of(sketch)
        # A rough sketch on a grid that is only being tried out says little about crossings.
        is_telling = len(gaps) and (smooth or self._shrunk or not self._tried)
        switch, guard = first_crossings(sketch, gaps, noise, smooth) if is_telling else _NEVER
        stop = min(stop, switch, guard)
        straight = not (watched or sketch.switches or sketch.guards)
        if stop < grid.width * (1 - 1e-9) and not straight:
            kept = grid.share_at(stop) >= _WORTH_KEEPING and stop > 1e-9 * grid.width
            # Beyond a switch the flows are of another kind, and the sketch may have taken that one.
            if not (smooth and kept and switch == math.inf):
                self._width, self._cut, self._scales = max(stop, 1e-15 * grid.width), True, None
                self._tried.clear()
                return None
        if smooth and (len(gaps) == 0 or not _in_doubt(gaps, noise, grid, self._shortest)):
            _check_ends(sketch)
        elif smooth:
            self._width /= 4
            return None
        elif errors and not self._is_the_best_possible(sketch, errors, excess):
            return None
        largest = self._fitter._largest
        for each, size in zip(watched, errors.sizes.tolist() if errors else (), strict=True):
            largest[each.key] = max(largest.get(each.key, 0.0), size)
        return self._accept(sketch, stop)

    def _accept(self, sketch: SketchT, stop: float) -> Panel[SketchT]:
        fitter, width = self._fitter, self._width
        kinked = self._cut or stop <= width
        if self._attempts > 1 and width > 1e-6 * fitter._usual:
            if len(fitter._plans) >= _MOST_PLANS:
                fitter._plans.clear()
            fitter._plans[self._age] = _Plan(width, self._crowding, self._cut)
        if width < self._first and (self._shrunk or not kinked):
            fitter.width = width * (1 if self._shrunk else _GROWTH)
        elif not kinked and width == fitter.width:
            fitter.width = width * _GROWTH
        return Panel(sketch, float(min(stop, width)), bool(kinked))

    def _excess(self, errors: _Errors, watched: list[Watched]) -> Floats:
        """Each curve's error, as a multiple of what is allowed."""
        # Late in a run the clock's own rounding shows in any law of time.
        allowed: Values = TOLERANCE + min(2e-15 * self._start / self._width, 1e-4)
        if noise := self._fitter._noise:
            allowed += np.array([noise.get(each.key, 0.0) for each in watched])
        room = allowed * errors.sizes
        if self._scales and len(self._scales.lowest) == len(room):
            room = np.fmax(room, 0.01 * TOLERANCE * self._scales.lowest)
        excess: Floats = np.fmin(errors.tails / (room + 1e-300), 1e300)
        return excess

    def _is_the_best_possible(self, sketch: Sketch, errors: _Errors, excess: Floats) -> bool:
        """Accept a rough sketch if nothing can improve it; otherwise prepare the next attempt."""
        worst = int(excess.argmax())
        if not self._scales or len(self._scales.lowest) != len(excess):
            self._scales = errors._replace(lowest=errors.lowest * self._width)
        if not self._shrunk:
            self._tried[self._crowding] = float(excess[worst])
            untried = (c for c in self._crowdings(sketch) if c not in self._tried)
            # Crowding at the end has mended the end, so what is left needs a shorter panel.
            is_mended = self._crowding.power < 0 and excess[worst] < 0.01 * max(
                self._tried.values()
            )
            if not is_mended and (crowding := next(untried, None)):
                self._crowding = crowding
                return False
            # A shorter panel no longer ends where this one does.
            usable = (each for each in self._tried if each.power > 0)
            self._crowding = min(usable, key=self._tried.__getitem__)
        self._shrunk += 1
        key, relative = sketch.watched[worst].key, float(errors.tails[worst] / errors.sizes[worst])
        if self._shrunk > 2 and relative < _ROUNDING and _is_noise(sketch, sketch.watched[worst]):
            self._fitter._noise[key] = 10 * relative
            return False
        if self._width > self._shortest:
            factor = min(max(self._tried.pop(self._crowding, excess[worst]) ** -0.08, 0.1), 0.5)
            self._width = max(self._width * factor / self._shrunk, self._shortest)
            return False
        largest = self._fitter._largest
        sizes = np.fmax(self._scales.sizes, [largest.get(each.key, 0.0) for each in sketch.watched])
        rough = [
            each
            for each, is_rough in zip(
                sketch.watched, ~(errors.tails <= _AT_THE_LIMIT * sizes), strict=True
            )
            if is_rough
        ]
        if rough:
            raise _unbounded(sketch, rough[0])
        return True

    def _crowdings(self, sketch: Sketch) -> list[_Crowding]:
        crowdings = [_Crowding()]
        if 0 < self._lead < self._width:
            opening = self._fitter._plans.get(0.0)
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
            if 0.02 < (shape := round(1 + float(rises.min(initial=0.0)), 13)) < 0.999:
                self._fitted = [_Crowding(math.ceil(6 * shape) / shape)]
        return self._fitted + crowdings


def _errors_of(watched: list[Watched], grid: Grid) -> _Errors:
    curves = np.array([each.curve for each in watched])
    paced = curves * grid.pace
    sizes = np.maximum(np.abs(paced) @ WEIGHTS, [each.least for each in watched])
    return _Errors(np.abs(paced @ TO_TAIL).max(axis=1), sizes, np.abs(curves).min(axis=1))


def _is_noise(sketch: Sketch, watched: Watched) -> bool:
    """A law that loses digits, as exp(x) − 1 does, has terms that stop falling."""
    terms = np.abs((watched.curve * sketch.grid.pace) @ TO_SERIES)
    return bool(terms[8:20].mean() < 2 * terms[20:].mean())


def _in_doubt(gaps: Floats, noise: Floats, grid: Grid, shortest: float) -> bool:
    """Whether a switch swings so fast that it could cross zero unseen between the points."""
    sizes, tails = np.abs(gaps), np.abs(gaps @ TO_TAIL).max(axis=1)
    rough = (tails > 1e-3 * sizes.max(axis=1) + 100 * noise) & (10 * tails > sizes.min(axis=1))
    if not rough.any() or grid.width <= 1e3 * shortest:
        return False
    turns = np.count_nonzero(np.diff(np.sign(np.diff(gaps[rough]))), axis=1)
    return bool(turns.max() > 3)


def _check_ends(sketch: Sketch) -> None:
    """A law may leave its range after the last point."""
    for key, curve, _, law in sketch.watched:
        is_near = law and (curve[-1] < 3 * (curve[-2] - curve[-1]) or law.most < math.inf)
        if law and is_near and sketch.stop >= sketch.grid.width and sketch.grid.power > 0:
            paced, pace = curve * sketch.grid.pace, sketch.grid.pace_at(1.0)
            end, noise = paced @ _TO_END / pace, 1e-3 * abs(curve[-1] - curve[-2])
            if not -noise - 1e-11 * curve.max() <= end <= law.most * (1 + 1e-11) + noise:
                raise TooWideError(len(curve), law.refusal(key, sketch.start, end))


def _unbounded(sketch: Sketch, worst: Watched) -> ScenarioError:
    if worst.law:
        return worst.law.refusal(worst.key, sketch.start, math.inf)
    return sketch.too_fast(worst.key, 0).refusal
