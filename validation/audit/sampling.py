"""Points at which the audit's own choice of values, and not the formula, explains a fault."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from analytic import Claim
from validation.audit.default_ranges import around_parameter
from validation.audit.subject import FormulaError, Observation, Subject
from validation.ranges import Point, Range, show_point
from validation.verdicts import Verdict

Observe = Callable[[Point], Observation]

# How far a point is moved, as a share of a range.
_STEP = 1e-4
WITNESSES = 3


def off_the_limit(subject: Subject, observe: Observe, seen: Observation) -> Observation:
    """The point just beside one at which the model breaks down; or else the same one.

    A formula may be 0 / 0 where a rate is exactly 0, and a system may stop ordering where exactly
    nobody waits. Neither says anything of the values in between, which the neighbour tests.
    """
    point = seen.point
    spans = {key: each for key, each in subject.ranges.items() if not (each.whole or each.choices)}
    ends = [key for key, span in spans.items() if not span.low < point[key] < span.high]
    if seen.failure:
        # Where the user's own range leads there, the formula is claimed to have a value.
        zeros = [key for key in spans if not point[key]]
        keys = [*zeros, *spans] if point == subject.example else ends
        for key in (key for key in keys if key in subject.unranged):
            beside = point | {key: _moved(point[key], spans[key])}
            if subject.allows(beside) and _has_value(subject, beside):
                limit = f"the formula has no value at exactly {show_point({key: point[key]})}"
                return replace(observe(beside), limit=limit)
    stopped = _stopped(seen)
    if stopped and ends:
        moves = [{key: _moved(point[key], spans[key]) for key in keys} for keys in _subsets(ends)]
        for beside in filter(subject.allows, (point | each for each in moves)):
            found = observe(beside)
            if found.comparisons and not any(map(found.differs_in, stopped)):
                limit = f"the system has no {' or '.join(stopped)} at the very end of a range"
                return replace(found, limit=limit)
            break
    return seen


def _subsets(keys: Sequence[str]) -> Iterator[Sequence[str]]:
    yield keys
    yield from ([key] for key in keys)


def _moved(value: float, span: Range) -> float:
    step = _STEP * (span.high - span.low)
    return value + step if value + step <= span.high else value - step


def _has_value(subject: Subject, point: Point) -> bool:
    try:
        subject.claims(point)
    except FormulaError:
        return False
    return True


def _stopped(seen: Observation) -> list[str]:
    """The wrong terms for which the simulation has no cash at all."""
    compared = seen.comparisons.items()
    return [name for name, each in compared if seen.differs_in(name) and not each.simulated]


def hidden_counts(
    subject: Subject, witnesses: Sequence[Observation], observe: Observe
) -> dict[str, Range]:
    """Whole ranges for the parameters that only the formula shows to be counts.

    A scenario takes an order every 2.4 periods, but a formula for whole multiples does not. All the
    `witnesses` are then wrong, and right at the whole values on either side.
    """
    keys, values = subject.possible_counts, subject.case.values()

    def moved(counts: Sequence[str], step: float) -> Iterator[Observation]:
        for each in witnesses:
            point = each.point | {k: max(math.floor(each.point[k]), 1) + step for k in counts}
            yield observe(point) if subject.allows(point) else Observation(point)

    def is_cured_by(counts: Sequence[str]) -> bool:
        return all(_agrees(each) for step in (0, 1) for each in moved(counts, step))

    if len(witnesses) < WITNESSES or not all(map(_is_faulted, witnesses)) or not is_cured_by(keys):
        return {}
    for key in tuple(keys):
        fewer = [each for each in keys if each != key]
        if fewer and is_cured_by(fewer):
            keys = fewer
    # A fault in a region of its values would also go as they are moved, and would not come back.
    if not all(map(_is_faulted, moved(keys, 0.5))):
        return {}
    return {key: around_parameter(int(values[key])) for key in keys}


def _is_faulted(seen: Observation) -> bool:
    exact = (each for each in seen.comparisons.values() if each.claim is Claim.EXACT)
    is_off = any(e.verdict is not Verdict.AGREES and abs(e.gap) > 2 * e.tolerance for e in exact)
    return is_off or bool(seen.failure)


def _agrees(seen: Observation) -> bool:
    exact = [each for each in seen.comparisons.values() if each.claim is Claim.EXACT]
    return bool(exact) and all(each.verdict is Verdict.AGREES for each in exact)
