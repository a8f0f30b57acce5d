"""One place in which units are kept, in order of age."""

import math
from dataclasses import replace

import numpy as np

from sim.mechanics.arithmetic import instant_end
from sim.mechanics.tally import Till
from sim.money.ledger import Meter
from sim.reference.books import Books
from sim.reference.stocks.curved.ages import AgeAxis, better_span
from sim.reference.stocks.curved.cohorts import Cohort, StoreLaws, merged
from sim.reference.stocks.delivery import Terms
from sim.scenario.money import Category

_MOST_STEPS = 60


class Store:
    """`cohorts` are oldest first. `shipped` is when the stock last shipped to another."""

    def __init__(self, books: Books, number: int, carrying_rate: float, width: float) -> None:
        network = books.chart.network
        name, table = network.names[number], network.stocks[number]
        self.number, self.meters = number, books.of_stock(number)
        self.laws = StoreLaws(name, table)
        self.ages = AgeAxis(self.laws, width)
        self.capacity = (table.capacity or 0.0) if table.overflow_to else math.inf
        self.limit = table.limit
        self.cap = table.cap.level if table.cap else math.inf
        self.carrying_rate = carrying_rate
        self.holding_till: Meter | None = None
        if self.laws.holding or carrying_rate:
            self.holding_till = books.till(Till(books.chart.key(name, Category.HOLDING)))
        self.cohorts: list[Cohort] = []
        self.shipped = 0.0

    @property
    def free(self) -> float:
        """The units that may be issued."""
        return math.fsum([each.amount for each in self.cohorts if each.holder is None])

    @property
    def total(self) -> float:
        """All its units, with those that are kept aside."""
        return math.fsum([each.amount for each in self.cohorts])

    def newest(self, holder: object) -> Cohort | None:
        """The youngest cohort that this holder keeps aside; for None, the youngest free one."""
        return next((each for each in reversed(self.cohorts) if each.holder is holder), None)

    def next_out(self) -> Cohort | None:
        """The cohort that is issued first."""
        if not self.laws.oldest_first:
            return self.newest(None)
        return next((each for each in self.cohorts if each.holder is None), None)

    def add(self, now: float, amount: float, terms: Terms, holder: object) -> None:
        """Put in a lump of new units."""
        last = self.newest(holder)
        if last and last.terms == terms and not self.laws.goes_by_age:
            last.amount += amount
        else:
            self.cohorts.append(Cohort(amount, now, terms, holder))

    def join(self, newer: Cohort) -> None:
        """Make one cohort of the newest and the one before it, where that loses nothing."""
        *others, _ = self.held_by(newer.holder)
        both = merged(others[-1], newer) if others else None
        if both:
            self.remove([newer])
            self.cohorts = [both if each is others[-1] else each for each in self.cohorts]

    def take(self, now: float, wanted: float) -> float:
        """Issue up to so many units, and return how many there were."""
        taken = 0.0
        while taken < wanted:
            cohort = self.next_out()
            if cohort is None:
                break
            part = min(cohort.amount, wanted - taken)
            cohort.terms.sell(part)
            if part == cohort.amount:
                self.remove([cohort])
                taken += part
            else:
                cohort.amount, taken = cohort.amount - part, wanted
                self.narrow(cohort, now)
        return taken

    def remove(self, gone: list[Cohort]) -> float:
        """Take these cohorts out, and return their units."""
        if gone:
            ids = set(map(id, gone))
            self.cohorts = [each for each in self.cohorts if id(each) not in ids]
        return math.fsum([each.amount for each in gone])

    def held_by(self, holder: object) -> list[Cohort]:
        """The cohorts that this holder keeps aside."""
        return [each for each in self.cohorts if each.holder is holder]

    def expired(self, now: float) -> list[Cohort]:
        """The cohorts whose youngest units have reached the shelf life."""
        life = self.laws.life
        if life == math.inf:
            return []
        return [each for each in self.cohorts if each.born + life <= instant_end(now)]

    def narrow(self, cohort: Cohort, now: float) -> None:
        """Move the end that is issued first, so that the cohort spans just its `amount`."""
        if not cohort.span:
            return
        amount, oldest_first = cohort.amount / cohort.kept, self.laws.oldest_first
        if isinstance(cohort.inflow, float) and not self.laws.thins_out:
            found = min(amount / cohort.inflow, cohort.span)
        else:
            times, young = np.array([now]), np.array([max(now - cohort.born, 0.0)])
            span = np.array([cohort.span])
            for _ in range(_MOST_STEPS):
                first = young if oldest_first else young + (cohort.span - span)
                with np.errstate(all="ignore"):
                    profile = self.ages.profile(cohort, times, first, span, None)
                    better = np.minimum(
                        better_span(span, profile, amount, oldest_first), cohort.span
                    )
                span, step = better, abs(better - span)
                if step <= 1e-14 * (young + span):
                    break
            found = float(span[0])
        cohort.born -= 0.0 if oldest_first else cohort.span - found
        cohort.span = found

    def copy_from(self, other: "Store") -> None:
        """Hold the same units, with no prices."""
        self.cohorts = [replace(each, terms=Terms()) for each in other.cohorts]
        self.shipped, self.ages = other.shipped, other.ages
