"""Points at which the audit's own choice of values, and not the formula, explains a fault."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from analytic import Claim
from validation.audit.default_ranges import around_parameter
from validation.audit.points import is_corner
from validation.audit.subject import FormulaError, Observation, Subject
from validation.ranges import Point, Range, show_point
from validation.verdicts import Verdict

Observe = Callable[[Point], Observation]

# How far a point is moved, as a share of a range.
_STEP = 1e-4
_LARGEST_COUNT, _WITNESSES = 100, 3


def off_the_limit(subject: Subject, observe: Observe, seen: Observation) -> Observation:
    """The point just beside one at which the model breaks down; or else the same one.

    A formula may be 0 / 0 where a rate is exactly 0, and a system may stop ordering where exactly
    nobody waits. Neither says anything of the values in between, which the neighbour tests.
    """
    point = seen.point
    spans = {key: each for key, each in subject.ranges.items() if not (each.whole or each.choices)}
    ends = [key for key, span in spans.items() if point[key] in (span.low, span.high)]
    if seen.failure:
        # Where the user's own range leads there, the formula is claimed to have a value.
        keys = [*ends, *spans] if point == subject.example else ends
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
    subject: Subject, observations: Sequence[Observation], observe: Observe
) -> dict[str, Range]:
    """Whole ranges for the parameters that only the formula shows to be counts.

    A scenario takes an order every 2.4 periods, but a formula for whole multiples does not. Such a
    parameter has a whole value and no range, and rounding it puts wrong points right.
    """
    values = subject.case.values()
    keys = [
        key
        for key in subject.unranged
        if 1 <= values[key] <= _LARGEST_COUNT and isinstance(values[key], float)
        if values[key].is_integer()
    ]
    wrong = [each.point for each in observations if each.failure or _is_plainly_wrong(each)]
    wrong.sort(key=lambda point: is_corner(subject.ranges, point))
    witnesses = wrong[:_WITNESSES]

    def is_cured_by(counts: Sequence[str]) -> bool:
        rounded = (e | {key: max(round(e[key]), 1) for key in counts} for e in witnesses)
        return all(subject.allows(e) and _agrees(observe(e)) for e in rounded)

    # A fault in a small region would also vanish as its points are moved.
    if not keys or 2 * len(wrong) < len(observations) or not is_cured_by(keys):
        return {}
    for key in tuple(keys):
        fewer = [each for each in keys if each != key]
        if fewer and is_cured_by(fewer):
            keys = fewer
    return {key: around_parameter(int(values[key])) for key in keys}


def _is_plainly_wrong(seen: Observation) -> bool:
    return any(
        each.verdict is Verdict.DIFFERS and abs(each.gap) > 2 * each.tolerance
        for each in seen.comparisons.values()
        if each.claim is Claim.EXACT
    )


def _agrees(seen: Observation) -> bool:
    exact = [each for each in seen.comparisons.values() if each.claim is Claim.EXACT]
    return bool(exact) and all(each.verdict is Verdict.AGREES for each in exact)
