"""Sums over the ages of units that came as a flow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim.errors import ScenarioError
from sim.expressions.arrays import Values
from sim.expressions.laws import Law
from sim.reference.curves.grid import NODES, RUNNING, WEIGHTS, Grid
from sim.reference.curves.integrals import Passed
from sim.reference.curves.panels import Fitter
from sim.reference.curves.sketch import Sketch, TooWideError
from sim.reference.stocks.curved.cohorts import Cohort, StoreLaws
from sim.scenario.distributions import Floats

SLIGHT_EXPOSURE, MOST_EXPOSURE = 1e-3, 4.0
"""Exposure is the integral of a hazard. Less than the first needs no digits of its own, and more
than the second is too much for one panel."""

_NONE_SURVIVE, _MOST_BANDS = 200.0, 2000


class _Band(NamedTuple):
    """Ages over which the laws are smooth, with the exposure up to them and the hazard in them."""

    first: float
    last: float
    grid: Grid
    exposure: float
    hazard: Values


class Profile(NamedTuple):
    """A cohort at each of some times (rows): its ages, and the units that each age stands for."""

    ages: Floats
    units: Floats
    hazards: Floats
    ends: tuple[Floats, Floats]
    """The units per unit of age among the youngest and among the oldest."""

    def mean(self, values: Values) -> Floats:
        """The mean over the units of a value that goes by age, at each time."""
        mean: Floats = (self.units * values).sum(axis=1) / (self.units.sum(axis=1) + 1e-300)
        return mean


def limit_exposure(sketch: Sketch, laws: StoreLaws, exposure: Values) -> None:
    """Refuse a panel in which so much decays that the rest would lose its digits."""
    if not isinstance(exposure, float) and exposure[-1] > MOST_EXPOSURE:
        node = int(np.argmax(exposure > 0.9 * MOST_EXPOSURE))
        if isinstance(laws.hazard, Law):
            raise TooWideError(node, laws.hazard.refusal(laws.hazard_key, sketch.start, math.inf))
        raise sketch.too_fast(laws.hazard_key, node)


class AgeAxis:
    """One store's ages, cut into bands as far as they are needed. `kinks` are among the cuts."""

    def __init__(self, laws: StoreLaws, width: float) -> None:
        self._laws, self._fitter = laws, Fitter(width)
        self._steady = laws.hazard if isinstance(laws.hazard, float) else 0.0
        self._bands: list[_Band] = []
        self._reach = self._exposure = 0.0
        self.kinks: list[float] = []

    def profile(
        self, cohort: Cohort, times: Floats, young: Floats, span: Floats, sketch: Sketch | None
    ) -> Profile:
        """The units from the age `young` to `young + span`, if none of those has been issued."""
        old = young + np.maximum(span, 1e-13 * young + 1e-200)
        self._extend(old, sketch)
        parts = list(self._parts(cohort, times, young, old))
        ages, density, widths, hazards = (np.hstack(each) for each in zip(*parts, strict=True))
        inside, rows = widths > 0.0, np.arange(len(times))
        first, last = inside.argmax(axis=1), -1 - inside[:, ::-1].argmax(axis=1)
        return Profile(ages, density * widths, hazards, (density[rows, first], density[rows, last]))

    def _parts(
        self, cohort: Cohort, times: Floats, young: Floats, old: Floats
    ) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        laws, least, most = self._laws, young.min(), old.max()
        bands = [b for b in self._bands if b.last > least and b.first < most] or self._bands[-1:]
        for first, last, grid, exposure, hazard in bands:
            low, high = (grid.share_at(np.clip(e, first, last) - first) for e in (young, old))
            shares = low[:, None] + (high - low)[:, None] * NODES
            ages = np.maximum(first + grid.offset_at(shares), 1e-300)
            pace = grid.pace_at(shares) * (high - low)[:, None]
            hazards = np.zeros_like(ages)
            density = cohort.inflow_at(times[:, None] - ages) + hazards
            if isinstance(laws.hazard, float):
                density = density * np.exp(-laws.hazard * ages)
            elif laws.decays_by_age:
                # Only a sliver of no width can lie on the very edge of a law's range.
                hazards = np.nan_to_num(laws.hazard.along({"age": ages}, []), posinf=0.0)
                before = exposure + grid.weights(grid.offset_at(low)) @ hazard
                density = density * np.exp(-before[:, None] - (hazards * pace) @ RUNNING)
            yield ages, density, pace * WEIGHTS, hazards

    def _extend(self, old: Floats, sketch: Sketch | None) -> None:
        while self._reach < old.max() and self._exposure < _NONE_SURVIVE:
            try:
                drawn, length, kinked = self._fitter.fit(self._draw, self._reach, math.inf)
                if len(self._bands) > _MOST_BANDS:
                    raise drawn.too_fast(self._laws.hazard_key, 0).refusal
            except ScenarioError as error:
                if sketch is None:
                    return
                words = str(error).replace(" time ", " age ", 1)
                refusal = ScenarioError(words.replace(";", f", by time {sketch.start:.6g};", 1))
                raise TooWideError(int(np.argmax(old > self._reach)), refusal) from None
            hazard = drawn.watched[0].curve if self._laws.decays_by_age else self._steady
            first, self._reach, self._fitter.at_kink = self._reach, self._reach + length, kinked
            self._bands.append(_Band(first, self._reach, drawn.grid, self._exposure, hazard))
            self._exposure += Passed(drawn, length, self._reach).total(hazard)
            if kinked:
                self.kinks.append(self._reach)

    def _draw(self, grid: Grid) -> Sketch:
        laws, sketch = self._laws, Sketch(grid, self._reach)
        state = {"age": sketch.times, "t": 1.0, "on_hand": 1.0}
        if laws.thins_out:
            hazard = sketch.law(laws.hazard_key, laws.hazard, state, SLIGHT_EXPOSURE)
            exposure = grid.running(hazard)
            limit_exposure(sketch, laws, exposure)
            sketch.watch(laws.hazard_key, np.exp(-exposure))
        if laws.holding and laws.holds_by_age:
            # Its other variables move no kink along the age, so any values will do for them.
            holding = laws.holding.along(state, sketch.switches)
            sketch.follow(laws.holding, {"age": sketch.times})
            sketch.watch(laws.holding_key, np.nan_to_num(holding, posinf=0.0, neginf=0.0))
        return sketch


def better_span(span: Floats, profile: Profile, amount: Values, oldest_first: bool) -> Floats:
    """A step towards the span of ages that holds just this amount.

    It is Newton's, but allows for a slope in the density, which may be 0 at the end that moves.
    """
    density, units = profile.ends[1 if oldest_first else 0], profile.units.sum(axis=1)
    lacking, slope = amount - units, 2 * (density - units / (span + 1e-100)) / (span + 1e-100)
    further = np.sqrt(np.maximum(density * density + 2 * slope * lacking, 0.0))
    better: Floats = np.maximum(span + 2 * lacking / (density + further + 1e-300), 0.0)
    return np.where(better > 0.0, better, span * amount / (units + 1e-300))
