"""What becomes of one cohort over a panel."""

import math

import numpy as np

from sim.expressions.arrays import Switches, Values
from sim.mechanics.arithmetic import TIME_TOLERANCE
from sim.reference.curves.grid import is_zero, probe
from sim.reference.curves.integrals import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.ages import (
    SLIGHT_EXPOSURE,
    Profile,
    better_span,
    limit_exposure,
)
from sim.reference.stocks.curved.cohorts import Cohort, Inflow
from sim.reference.stocks.curved.store import Store


class Hazard:
    """A hazard over a panel, with the share of the opening units that outlives it."""

    def __init__(self, sketch: Sketch, store: Store, age: float) -> None:
        laws, grid = store.laws, sketch.grid
        state = {"age": age + grid.offsets, "t": sketch.times}
        self.rate = sketch.law(laws.hazard_key, laws.hazard, state, SLIGHT_EXPOSURE)
        exposure = grid.running(self.rate)
        limit_exposure(sketch, laws, exposure)
        self.kept: Values = np.exp(-exposure) if not is_zero(self.rate) else 1.0


class Course:
    """A cohort of one age, or one whose ages do not matter. `is_new` if the panel starts it."""

    def __init__(
        self, sketch: Sketch, store: Store, cohort: Cohort, shared: Hazard | None, is_new: bool
    ) -> None:
        self.sketch, self.store, self.cohort, self.is_new = sketch, store, cohort, is_new
        self.age = max(sketch.start - cohort.born, 0.0)
        self.hazard = shared or self._own_hazard()
        self.level: Values = cohort.amount
        self.waste: Values = 0.0
        self.inflow: Values = 0.0
        self.draw: Values = 0.0
        if not is_new:
            sketch.stop = min(sketch.stop, store.laws.life - self.age)

    def _own_hazard(self) -> Hazard | None:
        return Hazard(self.sketch, self.store, self.age)

    def follow(self, inflow: Values, draw: Values) -> None:
        """Work out the level and the waste under these flows."""
        assert self.hazard is not None
        self.inflow, self.draw = inflow, draw
        kept, running = self.hazard.kept, self.sketch.grid.running
        if isinstance(kept, float):
            self.level = self.cohort.amount + running(inflow - draw)
        else:
            flow = inflow - draw
            still = isinstance(flow, float) and not flow
            self.level = kept * (self.cohort.amount + (0.0 if still else running(flow / kept)))
            self.waste = self.hazard.rate * self.level

    def guard(self) -> None:
        """End the panel when the cohort has been issued."""
        if self.cohort.amount and not is_zero(self.draw):
            self.sketch.guard(self.cohort.amount, self.inflow - self.draw - self.waste)

    def holding(self, on_hand: Values) -> Values:
        """The store's holding cost per unit."""
        laws, sketch = self.store.laws, self.sketch
        state = {"age": self.age + sketch.grid.offsets, "t": sketch.times, "on_hand": on_hand}
        return sketch.law(laws.holding_key, laws.holding or 0.0, state)

    def settle(self, passed: Passed) -> None:
        """Move the cohort on by the part of the panel that has passed."""
        cohort, drawn = self.cohort, passed.total(self.draw)
        opening = cohort.amount
        cohort.amount += passed.total(self.inflow) - drawn - passed.total(self.waste)
        cohort.terms.sell(drawn)
        if cohort.amount <= 1e-12 * opening:
            cohort.amount = 0.0
        if self.is_new:
            self.store.cohorts.append(cohort)


class SpreadCourse(Course):
    """A cohort of many ages. Its youngest are of age 0 for as long as it `grows`.

    The span of its ages follows from its amount, and the amount from the hazard over that span.
    Each round of the sketch improves both.
    """

    grows = False
    _span: Values = None
    _profile: Profile | None = None

    def _own_hazard(self) -> None:
        return None

    @property
    def _kept(self) -> Values:
        """The share that outlives a hazard that goes by the clock."""
        return self.hazard.kept if self.hazard and self.store.laws.decays_by_clock else 1.0

    def follow(self, inflow: Values, draw: Values) -> None:
        """Work out the level, the waste and the span of ages under these flows."""
        sketch, laws, cohort = self.sketch, self.store.laws, self.cohort
        self.inflow, self.draw, self.grows = inflow, draw, probe(inflow) > 0.0
        if self.is_new and not self.grows:
            self.level = self.waste = 0.0
            return
        if self.is_new:
            # Units that come later have met less of a hazard that all face alike.
            rate = inflow / self._kept
            cohort.inflow = (
                rate if isinstance(rate, float) else Inflow(sketch.start, sketch.grid, rate)
            )
        if self.hazard is None:
            self._decay_by_age()
            return
        super().follow(inflow, draw)
        if laws.life < math.inf:
            self.waste = self._expiry()
            self.level = self.level - sketch.grid.running(self.waste)
        if laws.holds_by_age or laws.life < math.inf:
            self._find_ages()

    def _decay_by_age(self) -> None:
        sketch, opening = self.sketch, self.cohort.amount
        running, flow, before = sketch.grid.running, self.inflow - self.draw, self._profile
        if before is None:
            self.level = opening + running(flow)
        profile = self._find_ages()
        assert profile is not None
        if profile is not before:
            mean = profile.mean(profile.hazards)
            limit_exposure(sketch, self.store.laws, running(np.where(self.level > 0.0, mean, 0.0)))
            if self.grows:
                # The mean hazard of the very first units may be too steep to integrate alone.
                level = opening + running(flow - mean * np.maximum(self.level, 0.0))
            else:
                kept = np.exp(-running(mean))
                level = kept * (opening + (0.0 if is_zero(flow) else running(flow / kept)))
            self.level = (
                level if is_zero(flow) and not self.grows else sketch.feed_back(self.level, level)
            )
            self.waste = mean * (np.maximum(level, 0.0) if self.grows else level)

    def _find_ages(self) -> Profile | None:
        sketch, store, cohort = self.sketch, self.store, self.cohort
        laws, offsets, drawn = store.laws, sketch.grid.offsets, not is_zero(self.draw)
        young = 0.0 * offsets if self.grows else self.age + offsets
        widest = cohort.span + (offsets if self.grows else 0.0 * offsets)
        if self._is_expiring():
            widest = np.clip(laws.life - young, 0.0, widest)
        amount = np.maximum(self.level, 0.0) / (cohort.kept * self._kept)
        even = isinstance(cohort.inflow, float) and not laws.thins_out
        if not drawn or self._span is None:
            self._span = widest
        if drawn and even:
            self._span = np.minimum(amount / cohort.inflow, widest)
        first = young if laws.oldest_first else young + (widest - self._span)
        fixed = self._profile and not drawn and not self.grows
        if not fixed and (laws.holds_by_age or not even):
            self._profile = store.ages.profile(cohort, sketch.times, first, self._span, sketch)
        last = first + self._span
        if drawn and not even and self._profile:
            better = better_span(self._span, self._profile, amount, laws.oldest_first)
            step = np.clip(better, 1e-9 * widest, widest) - self._span
            # An end at which there are hardly any units need not be placed exactly.
            ends = self._profile.ends
            weight = ends[laws.oldest_first] / (np.maximum(*ends) + 1e-300)
            sketch.feed_back(last, last + weight * step)
            self._span = self._span + step
        sketch.switches += [(end, kink) for kink in store.ages.kinks for end in (first, last)]
        if laws.life < math.inf and not self._is_expiring():
            # The span is cut to the life nowhere, so the oldest age passes it smoothly.
            sketch.switches.append((last, laws.life))
        return self._profile

    def _is_expiring(self) -> bool:
        oldest = self.cohort.born - self.cohort.span
        start, width = self.sketch.start, self.sketch.grid.width
        return oldest + self.store.laws.life <= start + 2 * TIME_TOLERANCE * (start + width)

    def _expiry(self) -> Values:
        """What came as a flow expires as one, as far as it is not issued first."""
        if not self._is_expiring():
            return 0.0
        laws = self.store.laws
        reaching = self.cohort.inflow_at(self.sketch.times - laws.life)
        return self.sketch.excess(reaching, self.draw if laws.oldest_first else 0.0)

    def guard(self) -> None:
        """End the panel when the cohort is gone, whether it is issued or expires."""
        if self.cohort.amount:
            self.sketch.guard(self.cohort.amount, self.inflow - self.draw - self.waste)

    def holding(self, on_hand: Values) -> Values:
        """The store's holding cost per unit, as a mean over the cohort's ages."""
        laws, sketch, profile = self.store.laws, self.sketch, self._profile
        if not (laws.holding and laws.holds_by_age and profile):
            return super().holding(on_hand) if not laws.holds_by_age else 0.0
        columns = np.broadcast_to(on_hand, sketch.times.shape)[:, None]
        state = {"age": profile.ages, "t": sketch.times[:, None], "on_hand": columns}
        switches: Switches = []
        costs = np.where(profile.units > 0.0, laws.holding.along(state, switches), 0.0)
        sketch.follow(laws.holding, {"t": sketch.times})
        for pair in switches:
            if np.shape(pair[0] - pair[1]) == columns.shape:
                sketch.switches.append((np.squeeze(pair[0]), np.squeeze(pair[1])))
        return profile.mean(sketch.checked(laws.holding_key, laws.holding, costs))

    def settle(self, passed: Passed) -> None:
        """Move the cohort on, and with it the span of its ages."""
        super().settle(passed)
        cohort, now = self.cohort, max(passed.end, passed.start)
        if self.grows:
            cohort.born, cohort.span = now, cohort.span + passed.elapsed
        if self.hazard and self.store.laws.decays_by_clock:
            cohort.kept *= math.exp(-passed.total(self.hazard.rate))
        cohort.span = max(min(cohort.span, self.store.laws.life - (now - cohort.born)), 0.0)
        if cohort.amount and probe(self.draw) > 0.0:
            self.store.narrow(cohort, now)
