"""A deterministic system for ever: one period of it is the long run, and its tail is a series."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.expressions.seasons import SAME, common_period
from sim.mechanics.conservation import check_conservation
from sim.mechanics.network import Network
from sim.mechanics.tally import Reading, Tally
from sim.reference.long_run.dated_laws import Dates, keeps_changing
from sim.reference.long_run.repeats import Mark, RepeatSearch
from sim.reference.simulation import Simulation
from sim.results import Basis
from sim.results.result import LongRunResult
from sim.scenario.cycles import scattered, trends
from sim.scenario.distributions import Floats
from sim.scenario.money import Money
from sim.scenario.scenario import Scenario

# The search ends by its work. This many times the first guess at a long run is no limit to it.
_FURTHEST = 1000
_LOOKS, _MANY_SEASONS = 128, 30


class Window(NamedTuple):
    """A scenario that measures the long run, and its undiscounted counts."""

    scenario: Scenario
    found: LongRunResult
    tally: Tally
    warnings: tuple[str, ...] = ()


def long_run_window(scenario: Scenario) -> Window:
    """One period of a deterministic system, or the best stretch there is if it never repeats."""
    guess = scenario.end
    plain = scenario.model_copy(update={"money": Money()})
    simulation = Simulation(measured_over(plain, scenario.time.warmup, _FURTHEST * guess))
    search = RepeatSearch(simulation, abandons=True)
    search.run()
    if not search.repeats:
        return _without_a_period(scenario, search)
    first, second = (mark.tally for mark in search.marks)
    check_conservation(simulation._network, second)
    # The period after the second mark, since the first may have been made in an untypical instant.
    period = second.end - first.end
    window = measured_over(scenario, second.end, second.end + period)
    tally = _combined(lambda a, b: b - a, first, second)
    tally = replace(tally, end=window.end, total=second.total, present=tally.plain)
    return Window(window, LongRunResult(True, period, 0.0), tally)


def measured_over(scenario: Scenario, first: float, last: float) -> Scenario:
    """The scenario with only this stretch of it measured, as a sample of its long run."""
    return scenario.with_time(warmup=first, horizon=last, auto_warmup=False, goes_on=True)


def _without_a_period(scenario: Scenario, search: RepeatSearch) -> Window:
    """The best stretch that the search has seen, with what can be said of its error."""
    periods = search.laws.in_time().periods
    first, last = _later_half(scenario, search, max(periods, default=0.0))
    reasons = [*search.laws.untypical(first, last), *map(keeps_changing, trends(scenario.stock))]
    window = measured_over(scenario, first.time, last.time)
    bound, is_stable, tally = _measured(window)
    said = (
        f"time.horizon: the state did not repeat by time {search.simulation.now:.6g}, so the "
        f"results are those from {first.time:.6g} to {last.time:.6g}"
    )
    if reasons or not is_stable:
        said += f"; {_no_averages(reasons[0]) if reasons else no_long_run(None)}"
        return Window(window, LongRunResult(False, None, math.inf), tally, (said,))
    rounded = float(f"{bound:.2g}")
    said += (
        f"; an average is off by at most {rounded:g} per {scenario.time.unit}, if cash never "
        "strays further from its trend than it did then"
    )
    if common_period(periods) > (last.time - first.time) * (1 + SAME):
        said += "; it may, as the seasons of the laws have not yet met in every way"
    return Window(window, LongRunResult(False, None, bound), tally, (said,))


def _later_half(scenario: Scenario, search: RepeatSearch, season: float) -> tuple[Dates, Dates]:
    """From one order to another if there still are any, and in whole seasons if it holds few."""
    now, marks, dates = search.simulation.now, search.marks, search.laws.dates()
    if len(marks) == 2 and marks[0].state.time < marks[1].state.time > now / 4:
        first, last = (mark.dates for mark in marks)
        ends = [time for time, buyer in search.orders if buyer is marks[0].buyer]
    else:
        end = now if search.simulation._clock.peek() < scenario.end else scenario.end
        middle = (scenario.last_start + max(end, scenario.last_start)) / 2
        first = dates._replace(time=middle)
        last = dates._replace(time=end if end > middle else scenario.end)
        ends = [last.time - (last.time - middle) % season] if season else []
    ends = [end for end in ends if end - first.time >= season * (1 - SAME)]
    if ends and last.time - first.time < _MANY_SEASONS * season:
        length = np.array(ends) - first.time
        odd = np.abs(length - season * np.rint(length / season)) + SAME * season
        last = last._replace(time=ends[int(np.argmin(odd / length))])
    return first, last


def no_long_run(key: str | None) -> str:
    """The warning for a system without a long run, because of this key or a growing level."""
    return _no_averages(keeps_changing(key) if key else "a level keeps growing")


def _no_averages(reason: str) -> str:
    return f"{reason}, so the results are not long-run averages; give a number for the horizon"


def _measured(window: Scenario) -> tuple[float, bool, Tally]:
    """The error bound, whether the system is stable, and its undiscounted counts.

    Cash is its long-run average times the time, plus a swing. The swing's range is the error.
    """
    simulation = Simulation(window.model_copy(update={"money": Money()}))
    first, span = window.time.warmup, window.end - window.time.warmup
    shares = np.append(np.sort(scattered(_LOOKS - 1)), 1.0)
    sums = []
    for share in shares:
        simulation.run(min(first + share * span, window.end))
        result = simulation.result()
        sums.append([share * result.account(key, Basis.AVERAGE)[0] for key in result.accounts])
    swings = np.array(sums) - np.outer(shares, sums[-1])
    # Twice, because the trend that is taken off is itself in error.
    return 2 * float(np.ptp(swings, axis=0).sum()), result.is_stable, result._tallies[0]


def summed_for_ever(scenario: Scenario) -> Tally | None:
    """The counts of an infinite horizon with present values to infinity, if the state repeats."""
    simulation = Simulation(scenario)
    end, search = scenario.end, RepeatSearch(simulation)
    search.run()
    if not search.repeats:
        return None
    first, second = (mark.tally for mark in search.marks)
    period = second.end - first.end
    # The plain counts still run to `end`: whole periods are skipped, and the rest is simulated.
    skipped = max(math.floor((end - second.end) / period - 1e-6), 0)
    simulation.run(max(end - skipped * period, simulation.now))
    rest = simulation._count()
    check_conservation(Network(scenario), rest)
    tally = _combined(lambda a, b, c: c + skipped * (b - a), first, second, rest)
    began = np.where(rest.short_since >= first.end, skipped * period, 0.0)
    tally = replace(tally, end=end, short_since=rest.short_since + began)
    return _with_tail(tally, simulation, search.marks, period)


def _with_tail(tally: Tally, simulation: Simulation, marks: list[Mark], period: float) -> Tally:
    def for_ever(first: float, second: float, growth: float) -> float:
        return first + (second - first) / -math.expm1(growth * period)

    first, second, money = marks[0].tally, marks[1].tally, simulation._network.scenario.money
    present = np.zeros_like(tally.present)
    for slot, growth in simulation._chart.growth.items():
        present[slot] = for_ever(first.present[slot], second.present[slot], growth)
    payments = [
        (
            till,
            Reading(now.plain, for_ever(a.present, b.present, money.growth_of(till.key.category))),
        )
        for (till, now), (_, a), (_, b) in zip(
            tally.payments, first.payments, second.payments, strict=True
        )
    ]
    return replace(tally, present=present, payments=payments)


def _combined(combine: Callable[..., Floats], *tallies: Tally) -> Tally:
    """The last tally, with each of its sums replaced by a combination of all of theirs."""
    last = tallies[-1]
    sums = {key: combine(*(getattr(each, key) for each in tallies)) for key in ("total", "plain")}
    paid = combine(*(np.array([r.plain for _, r in each.payments]) for each in tallies)).tolist()
    busy = combine(*(np.array(list(each.busy.values())) for each in tallies)).tolist()
    return replace(
        last,
        total=sums["total"],
        plain=sums["plain"],
        payments=[
            (till, Reading(each, each)) for (till, _), each in zip(last.payments, paid, strict=True)
        ],
        busy=dict(zip(last.busy, busy, strict=True)),
    )
