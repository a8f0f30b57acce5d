"""Units that each decay by their own age, under a Weibull law."""

import math
from dataclasses import astuple

import numpy as np

from sim.reference.adding import add_up
from sim.reference.decay.curves import Curve, first_crossing, value_at
from sim.reference.decay.piles import Cohort, Cohorts, Plan
from sim.reference.decay.weibull import Weibull
from sim.scenario.distributions import Floats

_NARROW, _BRIEF = 1e-4, 2e-7


class Ageing(Cohorts):
    def __init__(self, law: Weibull, oldest_first: bool) -> None:
        super().__init__(oldest_first)
        self._law = law
        self._plans: list[Plan] = []

    def move(self, now: float) -> None:
        for cohort, plan in zip(self._cohorts, self._plans, strict=False):
            cohort.amount = max(value_at(plan.level, now), 0.0)
            if cohort is self._growing:
                cohort.last = now
            if cohort is self._drawn:
                self._narrow(cohort, now)

    def _look_ahead(self, now: float, limit: float) -> Plan:
        law = self._law
        # Stretches stay short against the time over which survival changes, for the quadrature.
        stride = law.age_at(1.0) / max(law.shape, 1.0)
        if law.shape <= 1:
            stride = max(stride, (now - self._cohorts[-1].first) / 2)
        for cohort in self._cohorts:
            # The clock cannot resolve the edges of so brief a run, so it counts as a lump.
            brief = cohort.last - cohort.first < _BRIEF * min(stride, limit)
            if cohort.density and brief and cohort is not self._growing:
                cohort.first = cohort.last = (cohort.first + cohort.last) / 2
                cohort.density = 0.0
        until = min(limit, now + stride)
        if self._drawn and (flow := self._flow_of(self._drawn)) < 0.0:
            # Decay can only make it run out sooner.
            until = min(until, max(now - self._drawn.amount / flow, math.nextafter(now, math.inf)))
        plans = self._plans = [
            Plan(now, each.amount, self._flow_of(each), self._waste_of(each, now, until), until)
            for each in self._cohorts
        ]
        if self._drawn:
            until = min(until, first_crossing(plans[self._end].level, now, until, 0.0, 0.0))

        def waste(times: Floats) -> Floats:
            total: Floats = np.sum([plan.waste(times) for plan in plans], axis=0)
            return total

        return Plan(now, self.total, add_up(plan.flow for plan in plans), waste, until)

    def _waste_of(self, cohort: Cohort, now: float, until: float) -> Curve:
        law, flow, growing = self._law, self._flow_of(cohort), cohort is self._growing
        first, last, density, amount = astuple(cohort)
        if not density:
            return lambda times: law.pooled_waste(amount, flow, now - first, times - first)
        if cohort is self._drawn:
            return self._drawn_down(cohort, now, until)

        def died(times: Floats | float) -> Floats:
            return law.died(times - first) - (0.0 if growing else law.died(times - last))

        before = died(now)
        return lambda times: density * (died(times) - before)

    def _drawn_down(self, cohort: Cohort, now: float, until: float) -> Curve:
        """A cohort of mixed ages with a flow out of one end has no closed form."""
        from scipy.integrate import solve_ivp

        flow, growing = self._flow_of(cohort), cohort is self._growing

        def wasting(elapsed: float, waste: Floats) -> list[float]:
            time, left = now + elapsed, cohort.amount + flow * elapsed - waste[0]
            return [self._waste_rate(cohort, time if growing else cohort.last, left, time)]

        span = until - now
        size = cohort.amount or abs(flow) * span or 1.0
        solution = solve_ivp(
            wasting, (0.0, span), [0.0], "DOP853", dense_output=True, rtol=1e-12, atol=1e-12 * size
        ).sol
        return lambda times: solution(np.minimum(times - now, span))[0]

    def _waste_rate(self, cohort: Cohort, last: float, left: float, now: float) -> float:
        law, lived = self._law, left / cohort.density
        fixed_end = now - (last if self._oldest_first else cohort.first)
        survival = math.exp(-float(law.exposure(fixed_end)))
        if abs(lived) < _NARROW * fixed_end * survival:
            # The difference between two such close ages would be mostly rounding.
            middle = fixed_end + (0.5 if self._oldest_first else -0.5) * lived / survival
            return left * law.shape * float(law.exposure(middle)) / middle
        old, young = np.expm1(-law.exposure(self._ages(cohort.first, last, lived, now)))
        return float(cohort.density * (young - old))

    def _ages(self, first: float, last: float, lived: float, now: float) -> Floats:
        """The ages of a cohort's oldest and youngest units.

        The end that is issued first is found from `lived`, the cohort's amount over its density.
        """
        law, old, young = self._law, now - first, now - last
        if self._oldest_first:
            old = law.age_having_lived(float(law.lived(young)) + lived)
        else:
            young = law.age_having_lived(float(law.lived(old)) - lived)
        return np.array([old, young])

    def _narrow(self, cohort: Cohort, now: float) -> None:
        if not cohort.density:
            return
        ages = self._ages(cohort.first, cohort.last, cohort.amount / cohort.density, now)
        if self._oldest_first:
            cohort.first = min(max(now - float(ages[0]), cohort.first), cohort.last)
        else:
            cohort.last = max(min(now - float(ages[1]), cohort.last), cohort.first)
