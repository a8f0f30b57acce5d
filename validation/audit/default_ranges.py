"""The range of a value that was given none."""

import math
from collections.abc import Callable, Mapping

from sim import ScenarioError
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.replications.options import RunOptions
from sim.replications.runs import run_replications
from validation.floor import is_trade
from validation.measurement import measure
from validation.ranges import Point, Range
from validation.system import Case

# A parameter of 0 goes up to where it moves some term by this share.
_TELLING = 0.1
_MOST_SECONDS = 2.0


def around_decision(value: float) -> Range:
    """From half to twice a value; a small whole number ranges a little further."""
    if isinstance(value, int):
        low, high = sorted((int(value / 2), 2 * value))
        low, high = min(low, value - 2), max(high, value + 2)
        return Range(max(low, 0) if value >= 0 else low, high, whole=True)
    if not value or math.isinf(value):
        return Range(choices=(value,))
    return Range(min(value / 2, value * 2), max(value / 2, value * 2))


def around_parameter(value: float) -> Range:
    """As for a decision, but a count stays above 0, and nothing passes 1.

    Beyond 1, a share, a load or the shape of a curve would mean another model.
    """
    span = around_decision(value)
    if span.whole:
        return Range(max(span.low, 1), span.high, whole=True) if value > 0 else span
    halfway = (value + 1) / 2
    if value < 1 <= span.high:
        return Range(span.low, halfway)
    if 0 < span.low <= 1 < value:
        return Range(halfway, span.high)
    return span


def above_zero(case: Case, values: Point, key: str, allows: Callable[[Point], bool]) -> Range:
    """For a parameter whose value is 0, and so has no scale. It is held if it may be nothing else.

    The scale is that at which it matters beside the other `values`: to the formula, or else to the
    simulation.
    """
    sizes = [abs(each) for each in values.values() if each and math.isfinite(each)]
    least, most = (math.floor(math.log10(end([1.0, *sizes]))) for end in (min, max))
    steps = (float(f"5e{power}") for power in range(least - 4, most + 2))
    cases = {step: case.at(values | {key: step}) for step in steps if allows(values | {key: step})}
    if not cases:
        return Range(choices=(values[key],))
    top = _first_telling(cases, _claimed) or _first_telling(cases, _simulated)
    top = top or min(cases, key=lambda step: abs(math.log(2 * step)))
    # The example tests 0 itself. A model may well break down there, so no other point does.
    return Range(top / 50, top)


def _first_telling(
    cases: Mapping[float, Case], terms_of: Callable[[Case], Mapping[str, float]]
) -> float | None:
    """The step at which a term has moved clearly; or else the last, if any has moved by then."""
    first, moved = None, None
    for step, case in cases.items():
        try:
            terms = terms_of(case)
        except (ValueError, ArithmeticError):
            continue
        first = first or terms
        # A term that the parameter prices starts near 0, so it is set beside the other costs.
        costs = sum(abs(each) for name, each in first.items() if not is_trade(name))
        for name, value in terms.items():
            start = first.get(name, 0.0)
            change, size = abs(value - start), max(abs(start), costs / len(terms))
            if change > _TELLING * size:
                return step
            if change > 1e-6 * size:
                moved = step
    return moved


def _claimed(case: Case) -> Mapping[str, float]:
    return case.evaluate().terms


def _simulated(case: Case) -> Mapping[str, float]:
    terms: dict[str, float] = {}
    for experiment in case.experiments():
        if simpy_seconds(Network(experiment.scenario)) > _MOST_SECONDS:
            raise ScenarioError("it would take too long")
        result = run_replications(experiment.scenario, RunOptions().alone().exactly(1))
        terms |= {name: float(e[0]) for name, e in measure(experiment, result).terms.items()}
    return terms
