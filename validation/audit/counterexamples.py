"""From a point where a formula fails to a small, round one where it still does."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from validation.audit.subject import Observation, Subject
from validation.ranges import Point, Range


def _simpler(value: Any, span: Range, usual: Any) -> Iterator[Any]:
    """Values to try in place of one, the simplest first."""
    if span.choices:
        yield from span.choices[: span.choices.index(value)]
        return
    options = [] if usual is None else [usual]
    if span.whole and span.high - span.low <= 12:
        options += sorted(range(int(span.low), int(span.high) + 1), key=abs)
    else:
        least = max(span.low, abs(value) / 1000, 1e-300)
        power = 10.0 ** math.ceil(math.log10(least))
        options += [0.0, 1.0, power / 5, power / 2, power]
        options += [float(f"{value:.{digits}g}") for digits in (1, 2, 3)]
    for option in dict.fromkeys(options):
        if option == value:
            return
        if span.low <= option <= span.high and not (span.whole and option % 1):
            yield int(option) if span.whole else option


def shrink(
    subject: Subject,
    start: Observation,
    observe: Callable[[Point], Observation],
    fails: Callable[[Observation], bool],
    tries: int,
) -> Observation:
    """Change all values at once if that works, then one by one, within so many `tries`."""
    best, seen = start, {repr(start.point)}

    def options(key: str) -> Iterator[Any]:
        span, usual = subject.ranges[key], subject.usual.get(key)
        if key in subject.unranged and usual == 0:  # Its range begins above that.
            span = replace(span, low=0.0)
        return _simpler(best.point[key], span, usual)

    def adopt(changes: Point) -> bool:
        nonlocal best
        point = best.point | changes
        if len(seen) > tries or repr(point) in seen or not subject.allows(point):
            return False
        seen.add(repr(point))
        found = observe(point)
        best = found if fails(found) else best
        return best is found

    if not adopt({key: next(options(key), value) for key, value in best.point.items()}):
        floats = {k: v for k, v in best.point.items() if isinstance(v, float)}
        rounded = {key: float(f"{value:.2g}") for key, value in floats.items()}
        spans = subject.ranges
        adopt({key: v for key, v in rounded.items() if spans[key].low <= v <= spans[key].high})
    # A change can make room for one that a constraint forbade before.
    for key in 2 * list(best.point):
        for option in options(key):
            if adopt({key: option}):
                break
    return best
