"""One store over a panel: which cohorts the flows enter and leave, and what the store holds."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sim.expressions.arrays import Values
from sim.mechanics.tally import StockCount
from sim.money.ledger import Meter
from sim.reference.curves.grid import is_zero, probe
from sim.reference.curves.integrals import Passed
from sim.reference.curves.sketch import Sketch
from sim.reference.stocks.curved.ages import SLIGHT_EXPOSURE
from sim.reference.stocks.curved.cohorts import Cohort
from sim.reference.stocks.curved.courses import Course, Hazard, SpreadCourse
from sim.reference.stocks.curved.store import Store
from sim.reference.stocks.delivery import Terms


class Stream(NamedTuple):
    """Units that flow in, and what was paid for them."""

    rate: Values
    terms: Terms


class Booking(NamedTuple):
    """A curve to add to a meter: a rate of flow, or else a level."""

    meter: Meter
    curve: Values
    is_level: bool = False


class Shelves:
    """`on_hand` and `waste` are the store's totals, and `free_waste` leaves out what is aside."""

    def __init__(self, sketch: Sketch, store: Store, may_fill: bool) -> None:
        self.sketch, self.store = sketch, store
        laws = store.laws
        self.opening, self.free = store.total, store.free
        self._hazard: Hazard | None = None
        if (self.opening or may_fill) and not laws.decays_by_age:
            self._hazard = Hazard(sketch, store, sketch.start - store.shipped)
        self.courses = [self._course(cohort, bool(cohort.span), False) for cohort in store.cohorts]
        self._new: dict[int, Course] = {}
        self.on_hand: Values = self.opening
        self.waste: Values = 0.0
        self.free_waste: Values = 0.0
        self.intake: Values = 0.0
        self.draw: Values = 0.0

    def _course(self, cohort: Cohort, is_spread: bool, is_new: bool) -> Course:
        kind = SpreadCourse if is_spread else Course
        return kind(self.sketch, self.store, cohort, self._hazard, is_new)

    def follow(self, streams: Mapping[object, Stream], draw: Values) -> None:
        """Take in the streams, each for its holder, and issue `draw`."""
        sketch, laws, free = self.sketch, self.store.laws, streams.get(None)
        self.intake, self.draw = sum([each.rate for each in streams.values()], 0.0), draw
        if free and not (laws.oldest_first and self.free):
            # What is issued straight from the inflow never becomes stock.
            surplus = sketch.excess(free.rate, draw)
            if not laws.oldest_first or probe(surplus) <= 0.0:
                draw, streams = (
                    sketch.excess(draw, free.rate),
                    {**streams, None: free._replace(rate=surplus)},
                )
        del self.courses[len(self.store.cohorts) :]
        inflows = {
            id(self._growing(holder, stream)): stream.rate
            for holder, stream in streams.items()
            if probe(stream.rate) > 0.0
        }
        issuable = [each for each in self.courses if each.cohort.holder is None]
        drawn = issuable[0 if laws.oldest_first else -1] if issuable else None
        on_hand = waste = free_waste = 0.0
        for course in self.courses:
            course.follow(inflows.get(id(course), 0.0), draw if course is drawn else 0.0)
            on_hand, waste = on_hand + course.level, waste + course.waste
            if course.cohort.holder is None:
                free_waste = free_waste + course.waste
        self.on_hand, self.waste, self.free_waste = on_hand, waste, free_waste

    def _growing(self, holder: object, stream: Stream) -> Course:
        sketch, store = self.sketch, self.store
        last = next((c for c in reversed(self.courses) if c.cohort.holder is holder), None)
        if last and last.cohort.terms == stream.terms and self._continues(last, stream.rate):
            return last
        if id(holder) not in self._new:
            cohort = Cohort(0.0, sketch.start, stream.terms, holder)
            self._new[id(holder)] = self._course(cohort, store.laws.goes_by_age, True)
        self.courses.append(self._new[id(holder)])
        self.courses[-1].cohort.terms = stream.terms
        return self.courses[-1]

    def _continues(self, course: Course, rate: Values) -> bool:
        """Whether a flow can go on adding to this cohort."""
        if not self.store.laws.goes_by_age:
            return True
        cohort, steady = course.cohort, not self.store.laws.decays_by_clock
        even = isinstance(rate, float) and isinstance(cohort.inflow, float)
        return steady and even and cohort.inflow == rate and not course.age and bool(cohort.span)

    def finish(self) -> Iterator[Booking]:
        """Once the flows are known: end the panel where it must end, and say what to book."""
        sketch, store, on_hand = self.sketch, self.store, self.on_hand
        for course in self.courses:
            course.guard()
        if not is_zero(self.waste):
            # What is made of smooth laws is less smooth than they are.
            size = self.opening + sketch.grid.width * probe(self.intake)
            sketch.watch(store.laws.hazard_key, self.waste, SLIGHT_EXPOSURE * size)
            sketch.watch(store.laws.hazard_key, on_hand, 0.1 * sketch.grid.width * size)
        door = sketch.excess(on_hand, store.limit) if store.limit < np.inf else 0.0
        on_hand = on_hand - door
        yield Booking(store.meters[StockCount.ON_HAND], on_hand, True)
        yield Booking(store.meters[StockCount.AT_DOOR], door, True)
        yield Booking(store.meters[StockCount.WASTE], self.waste)
        if store.cap < np.inf:
            over = sketch.excess(on_hand, store.cap)
            yield Booking(store.meters[StockCount.OVER_CAP], over, True)
        if store.holding_till and self.courses:
            cost = self._holding() - store.carrying_rate * self.courses[0].cohort.terms.price * door
            if store.laws.holding:
                sketch.watch(store.laws.holding_key, cost, sketch.grid.width * abs(probe(cost)))
            yield Booking(store.holding_till, cost)

    def _holding(self) -> Values:
        laws, rate, cost = self.store.laws, self.store.carrying_rate, 0.0
        if laws.holding:
            seen = self.seen(laws.holding.is_plain_in_level)
            each_own = self.courses if laws.holds_by_age else ()
            costs = [course.holding(seen) * course.level for course in each_own]
            cost = sum(costs) if costs else self.courses[0].holding(seen) * self.on_hand
        if rate:
            cost = cost + rate * sum([c.cohort.terms.price * c.level for c in self.courses])
        return cost

    def seen(self, may_be_negative: bool) -> Values:
        """The level as a law sees it. A sketch that runs past the last unit may go below 0."""
        on_hand = self.on_hand
        if may_be_negative:
            return on_hand
        return max(on_hand, 0.0) if isinstance(on_hand, float) else np.maximum(on_hand, 0.0)

    def settle(self, passed: Passed, crumb: float) -> None:
        """A cohort of less than `crumb` is gone."""
        for course in self.courses:
            course.settle(passed)
        store = self.store
        store.cohorts = [each for each in store.cohorts if each.amount > crumb]
        for course in self.courses:
            if course.is_new and course.cohort.span and course.cohort.amount > crumb:
                store.join(course.cohort)
