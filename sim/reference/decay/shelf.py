"""Units that keep for a fixed time."""

from sim.mechanics.arithmetic import instant_end
from sim.reference.adding import add_up
from sim.reference.decay.piles import Cohort, Cohorts, Plan


class Shelf(Cohorts):
    """A lump expires all at once. What came as a flow expires as a flow, `_spoiling`."""

    def __init__(self, life: float, oldest_first: bool) -> None:
        super().__init__(oldest_first)
        self._life, self._spoiling = life, 0.0

    def expire(self, now: float) -> float:
        expired = 0.0
        while self._cohorts and self._cohorts[0].last + self._life <= instant_end(now):
            expired += self._cohorts.pop(0).amount
        return expired

    def move(self, now: float) -> None:
        span = now - self._since
        for cohort in self._cohorts:
            cohort.amount = max(cohort.amount + self._slope_of(cohort) * span, 0.0)
            if cohort is self._growing:
                cohort.last = now
            elif cohort is self._drawn and cohort.density and not self._oldest_first:
                cohort.last -= self._draw * span / cohort.density
            if cohort.density:
                cohort.first = cohort.last - cohort.amount / cohort.density

    def _slope_of(self, cohort: Cohort) -> float:
        return self._flow_of(cohort) - (self._spoiling if cohort is self._cohorts[0] else 0.0)

    def _look_ahead(self, now: float, limit: float) -> Plan:
        oldest = self._cohorts[0]
        eaten = self._draw if oldest is self._drawn and self._oldest_first else 0.0
        left = oldest.first + self._life - now
        self._spoiling, until = 0.0, limit
        if not oldest.density:
            until = min(until, now + left)
        elif eaten < oldest.density:
            # The oldest unit still in stock is getting older.
            if now + left <= instant_end(instant_end(now)):
                self._spoiling = oldest.density - eaten
            else:
                until = min(until, now + left / (1 - eaten / oldest.density))
        for cohort in self._cohorts:
            if (slope := self._slope_of(cohort)) < 0.0:
                until = min(until, now - cohort.amount / slope)
        flow, spoiling = add_up(map(self._flow_of, self._cohorts)), self._spoiling
        return Plan(now, self.total, flow, lambda times: spoiling * (times - now), until)

    def _narrow(self, cohort: Cohort, now: float) -> None:
        if cohort.density and self._oldest_first:
            cohort.first = cohort.last - cohort.amount / cohort.density
        elif cohort.density:
            cohort.last = cohort.first + cohort.amount / cohort.density
