"""Calendars of short events against a plain sum: python benchmarks/calendars.py [SEED] [COUNT]

A shop orders at fixed dates what lasts until the next. Its demand, its holding cost and its
supplier's price have events that last from a day down to two minutes. The long run and the infinite
horizon must both equal a sum that is told where the events are, and reads no expression. The exit
status is 1 if one does not.
"""

import math
import random
import sys
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

import sim

SEED, COUNT, TOLERANCE = 2025, 200, 1e-7
BASES = {"demand": 10.0, "holding": 0.01, "price": 4.0}
CATEGORIES = ("revenue", "purchase", "holding")
SELLING_PRICE = 10.0

# Each is 1 from a to b, or around c, in every period P. {day} is the time within the period.
BOXES = (
    "{day} >= {a} and {day} < {b}",
    "{a} <= {day} < {b}",
    "abs({day} - {c}) < {half}",
    "not ({day} < {a} or {day} >= {b})",
    "where({day} < {a}, 0, where({day} < {b}, 1, 0))",
    "min({day} - {a}, {b} - {day}) > 0",
    "({day} - {a}) * ({b} - {day}) > 0",
    "floor(({day} - {a}) / (2 * {half})) == 0",
    "floor((t - {a}) / {P}) - floor((t - {b}) / {P})",
    "ceil((t - {a}) / {P}) != ceil((t - {b}) / {P})",
    "abs(t / {P} - floor(t / {P}) - {c} / {P}) <= {half} / {P}",
    "abs(sin(pi * (t - {c}) / {P})) < sin(pi * {half} / {P})",
    "cos(2 * pi * (t - {c}) / {P}) - cos(2 * pi * {half} / {P}) > 0",
)
SPELLINGS = {
    "box": BOXES,
    "once": ("t >= {a} and t < {b}", "abs(t - {c}) < {half}", "(t > {a}) - (t > {b})"),
    "tent": ("max(0, 1 - abs({day} - {c}) / {half})", "1 - min(1, abs(({day} - {c}) / {half}))"),
    "bell": ("exp(-(({day} - {c}) / {half})^2)", "pdf(({day} - {c}) * sqrt(2) / {half}) / pdf(0)"),
}
# The days of a year, and order cycles that do and do not go into it.
CYCLES = {360: (30, 45, 90, 120, 48, 80, 135, 720), 364: (28, 91, 56, 104), 365: (73, 146, 30)}
UNITS = {"day": 1.0, "hour": 24.0, "week": 1 / 7, "year": 1 / 365}

NODES, WEIGHTS = legendre.leggauss(16)
_SERIES = np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1))
RUNNING = legendre.legval(NODES, legendre.legint(_SERIES, lbnd=-1)).T


class Event(NamedTuple):
    """It adds up to `height` times the base to one `law`. Times are in days."""

    law: str
    shape: str
    spelling: str
    period: int
    centre: float
    half: float
    height: float

    def centres(self, end: float) -> np.ndarray:
        """Each time at which it comes, up to about this end."""
        if self.shape == "once":
            return np.array([self.centre])
        return np.arange(self.centre, end + self.period, self.period)

    def at(self, times: np.ndarray) -> np.ndarray:
        """What it adds at these times."""
        days = times if self.shape == "once" else times % self.period
        distance = np.abs(days - self.centre) / self.half
        if self.shape == "bell":
            return self.height * np.exp(-(distance**2))
        if self.shape == "tent":
            return self.height * np.maximum(1 - distance, 0.0)
        return np.where(distance < 1, self.height, 0.0)

    def text(self, day: float) -> str:
        """As a user would write it, if a day is so many units of time."""
        centre, half = self.centre * day, self.half * day
        times = {"a": centre - half, "b": centre + half, "c": centre, "half": half}
        return self.spelling.format(day=f"day_{self.period}", P=self.period * day, **times)


class Calendar(NamedTuple):
    """A shop with an order every `cycle` days. `rate` discounts by the day."""

    events: list[Event]
    cycle: int
    unit: str
    rate: float
    is_nested: bool

    def value(self, law: str, times: np.ndarray) -> np.ndarray:
        """One of its three laws at these times."""
        added = (each.at(times) for each in self.events if each.law == law)
        return BASES[law] * sum(added, np.ones_like(times))

    def text(self, law: str) -> str:
        """One of its three laws as an expression."""
        day, text = UNITS[self.unit], "1"
        for each in self.events:
            if each.law != law:
                continue
            if self.is_nested and each.shape in ("box", "once"):
                text = f"where({each.text(day)}, {text} + {each.height}, {text})"
            else:
                text = f"{text} + {each.height} * ({each.text(day)})"
        return f"{BASES[law] if law == 'price' else BASES[law] / day} * ({text})"

    def tables(self, horizon: str) -> dict[str, Any]:
        """Its scenario file."""
        day = UNITS[self.unit]
        shop = {
            "holding_cost": self.text("holding"),
            "demand": {"kind": "flow", "rate": self.text("demand"), "price": SELLING_PRICE},
            "supply": {"unit_cost": self.text("price")},
            "policy": {"kind": "cycle", "period": self.cycle * day, "cover": "next"},
        }
        periods = {e.period for e in self.events if f"day_{e.period}" in e.text(day)}
        return {
            "time": {"unit": self.unit, "horizon": horizon},
            "money": {"discount_rate": self.rate / day if horizon == "infinite" else 0},
            "define": {f"day_{p}": f"t - {p * day} * floor(t / {p * day})" for p in periods},
            "stock": {"shop": shop},
        }


def generated(chance: random.Random) -> Calendar:
    """One to four events. Each but a price's carries 0.01% to 1% of its law over a period."""
    year = chance.choice([360, 360, 360, 364, 364, 365])
    cycle, events = chance.choice(CYCLES[year]), []
    for _ in range(chance.randint(1, 4)):
        law = chance.choice(["demand", "demand", "holding", "price"])
        shape = chance.choice(["box"] * 5 + ["once", "tent", "bell"])
        part = Fraction(1, chance.choice([1, 1, 1, 2, 4, 5]))
        period = int(year * part) if (year * part).denominator == 1 else year
        half = 720 ** -chance.random() / 2
        centre = chance.uniform(4, period - 4) + (year if shape == "once" else 0)
        height = 10 ** chance.uniform(-4, -2) * period / (2 * half)
        if law == "price":
            # A price counts only if an order falls in it.
            date = cycle * chance.randint(1, 6)
            date = date if shape == "once" else date % period
            centre = date + chance.uniform(-0.9, 0.9) * half if 4 < date < period - 4 else centre
            centre, height = date if shape == "once" else centre, chance.uniform(-0.2, 0.5)
        spelling = chance.choice(SPELLINGS[shape])
        events.append(Event(law, shape, spelling, period, centre, half, height))
    unit, rate = chance.choice(["day", *UNITS]), chance.uniform(0.02, 0.3) / 365
    return Calendar(events, cycle, unit, rate, chance.random() < 0.3)


def cash_between(calendar: Calendar, first: int, last: int, rate: float) -> np.ndarray:
    """The revenue, purchases and holding costs between two order dates, valued at time 0."""
    marks = [
        each.centres(last)[:, None] + each.half * np.arange(-6, 7, dtype=float)
        for each in calendar.events
    ]
    cuts, cash = np.unique(np.concatenate(marks)), np.zeros(3)
    for date in range(first, last, calendar.cycle):
        end = date + calendar.cycle
        lot = kept = 0.0
        for low, high in pairwise([date, *cuts[(date < cuts) & (cuts < end)], end]):
            half = (high - low) / 2
            times = low + half * (1 + NODES)
            demand, worth = calendar.value("demand", times), np.exp(-rate * times)
            holding = half * worth * calendar.value("holding", times)
            cash[0] += SELLING_PRICE * half * WEIGHTS @ (demand * worth)
            # A unit that is sold now has been kept since the order.
            cash[2] += half * WEIGHTS @ (demand * (kept + RUNNING @ holding))
            lot, kept = lot + half * WEIGHTS @ demand, kept + WEIGHTS @ holding
        price = calendar.value("price", np.array([float(date)]))[0]
        cash[1] += lot * price * math.exp(-rate * date)
    return cash


def plain_sum(calendar: Calendar, horizon: str) -> np.ndarray:
    """The averages per unit of time in the long run, or the present values for ever."""
    lasting = [each.period for each in calendar.events if each.shape != "once"]
    period = math.lcm(calendar.cycle, *lasting)
    passing = [each.centre + 1 for each in calendar.events if each.shape == "once"]
    start = calendar.cycle * math.ceil(max(passing, default=0) / calendar.cycle)
    if horizon == "long-run":
        return cash_between(calendar, start, start + period, 0.0) / period / UNITS[calendar.unit]
    rate = calendar.rate
    tail = cash_between(calendar, start, start + period, rate) / -math.expm1(-rate * period)
    return cash_between(calendar, 0, start, rate) + tail


def gap(calendar: Calendar, horizon: str) -> float:
    """The largest relative error of lotsim. It is infinite if lotsim finds no repeat."""
    result = sim.simulate(sim.Scenario.model_validate(calendar.tables(horizon)))
    if not (result.long_run.repeats if result.long_run else result.tail_is_summed):
        return math.inf
    basis = "average" if horizon == "long-run" else "present_value"
    found = np.abs([result.cash(basis, category=each)[0] for each in CATEGORIES])
    return float(np.abs(found / plain_sum(calendar, horizon) - 1).max())


def gaps(seed: int, count: int, horizon: str) -> Iterator[float]:
    """The gap of each calendar. A miss is printed."""
    for number in range(count):
        calendar = generated(random.Random(f"{seed}.{number}"))
        try:
            found = gap(calendar, horizon)
        except sim.ScenarioError as error:
            found = math.inf
            print(error)
        if not found <= TOLERANCE:
            print(f"calendar {number} is off by {found:.2g}: {calendar.tables(horizon)}")
        yield found


def main(seed: int = SEED, count: int = COUNT) -> int:
    """Print how many calendars match, and return the exit status."""
    from laps import show

    passed = []
    for horizon in ("long-run", "infinite"):
        found = list(gaps(seed, count, horizon))
        right = sum(each <= TOLERANCE for each in found)
        label = f"{horizon}: within {TOLERANCE:g} of the plain sum"
        passed.append(show(label, f"{right} of {count}", "all", right == count))
        show("  the largest gap", f"{max(found):.1e}")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
