"""An audit's results in sentences."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from analytic import Claim
from validation.audit.findings import is_under_the_floor
from validation.audit.report import FAILURE, Report
from validation.audit.subject import Observation
from validation.own.cash import PROFIT, TOTAL
from validation.ranges import Point, rounded, show_point
from validation.verdicts import Verdict

_NO_EFFECT = "has no effect"
_NUMBER = re.compile(r"[-+]?\d[\d,.]*(e[-+]?\d+)?")


def unusual(point: Point, usual: Point) -> Point:
    """The values of a point that differ from the `usual` ones."""
    return {key: value for key, value in point.items() if usual.get(key) != value}


def where_in(point: Point, usual: Point) -> str:
    """A point in words, naming only what differs from the model's own values."""
    changed = unusual(point, usual)
    if len(changed) == len(point):
        return show_point(point)
    return f"{show_point(changed)} and otherwise the model's own values"


def _counterexample(name: str, observation: Observation, usual: Point) -> str:
    where = where_in(observation.point, usual)
    if name == FAILURE and observation.failure:
        return f"At {where}, it {observation.failure}."
    term = observation.comparisons[name]
    spread = f" ± {term.half_width:.2g}" if term.half_width else ""
    # Enough digits for the two numbers to look different.
    digits = max(6, 1 - math.floor(math.log10(abs(term.gap) or 1)))
    return (
        f"At {where}, the formula gives {term.analytic:,.{digits}g} "
        f"and the simulation {term.simulated:,.{digits}g}{spread}."
    )


def _unclear(name: str, report: Report) -> str | None:
    spent = [
        each.agreement.replications
        for each in report.observations
        if each.agreement
        and not (each.part_cycle or each.is_unsettled)
        and name in each.comparisons
        and each.comparisons[name].verdict is Verdict.INCONCLUSIVE
    ]
    if not spent:
        compared = [e.comparisons[name] for e in report.observations if name in e.comparisons]
        if not is_under_the_floor(compared):
            return None
        gap = max(abs(each.gap) for each in compared)
        return (
            f"{name} is up to {100 * gap:.3g}% off, but so small beside the other costs that no "
            "point tested it; give ranges in which it is larger."
        )
    points = "1 point" if len(spent) == 1 else f"{len(spent)} points"
    fix = "raise the budget or the tolerance"
    if name in (TOTAL, PROFIT):
        fix = f"give its terms one by one, or {fix}"
    return f"{name} is still unclear at {points}, after up to {max(spent):,} replications; {fix}."


def caveats(report: Report) -> Iterator[tuple[str, str]]:
    """What is amiss in the scenario, and not in the formula; each with its advice."""
    points = len(report.observations)
    cut = report.part_cycles
    if cut:
        steady = all(each.agreement and not each.agreement.simulated.half_width for each in cut)
        fault = "is not a whole number of cycles" if steady else "holds too few cycles"
        fix = "Measure over whole cycles" if steady else "Lengthen it, and add a warm-up"
        yield (
            f"The horizon {fault} at {len(cut)} of {points} points.",
            "A term is off there, but no more than a longer run explains, so that is not held "
            f"against the formula. {fix}.",
        )
    rough = [each.point for each in report.observations if each.is_unsettled]
    if rough:
        yield (
            f"The system did not settle at {len(rough)} of {points} points.",
            f"Only a large error would show there. One is {rounded(rough[0])}. Follow the "
            "simulation's warning, or rule such points out with a constraint.",
        )
    for reason, left in _grouped(report.left_out, lambda each: each.left_out).items():
        yield (
            f"{_count(len(left))} left out, because {reason} there.",
            f"One is {rounded(left[0].point)}.",
        )
    for limit, moved in _grouped(report.observations, lambda each: each.limit).items():
        yield f"{_count(len(moved))} moved a little, because {limit}.", ""
    if report.counts:
        yield (
            f"The formula holds only for whole values of {', '.join(report.counts)}.",
            "The audit kept to those. Give a range of whole numbers to say so.",
        )
    yield from _warnings_of_runs(report)
    for stock in dict.fromkeys(each.stock for each in report.shortages):
        shares = [each.share for each in report.shortages if each.stock == stock]
        span = " to ".join(dict.fromkeys(f"{100 * end(shares):.3g}%" for end in (min, max)))
        yield (
            f"There is a shortage at '{stock}' that nothing prices: {span} of its demand is not "
            f"served at once, at {len(shares)} of {points} points.",
            "If the formula assumes none, the policy is wrong. If it is meant, write out a "
            "shortage_cost, even of 0.",
        )


def _warnings_of_runs(report: Report) -> Iterator[tuple[str, str]]:
    """Each kind once, with the numbers of the first point that gave it."""
    kinds: dict[str, dict[int, str]] = defaultdict(dict)
    for place, each in enumerate(report.observations):
        for warning in each.agreement.warnings if each.agreement else ():
            kinds[_NUMBER.sub("", warning)].setdefault(place, warning)
    for warnings in kinds.values():
        first = min(warnings)
        # A key that rests at some points, as the spacing of a single lot does, is in use.
        if _NO_EFFECT in warnings[first] and len(warnings) < len(report.observations):
            continue
        count = f"{len(warnings)} of {len(report.observations)} points"
        yield (
            f"The simulation warns at {count}: {warnings[first].rstrip('.')}.",
            f"That is at {rounded(report.observations[first].point)}.",
        )


def _own_ranges(report: Report) -> Iterator[str]:
    """A term may be wrong only where the model was never meant to go."""
    for finding in report.findings:
        keys = [key for key in finding.keys if key in report.unranged]
        if keys and finding.region and finding.claim is Claim.EXACT and finding.differs:
            yield (
                f"The audit chose the range of {' and '.join(keys)}. If the model assumes that "
                f"{finding.region} never happens, say so in a constraint."
            )


def _grouped(
    observations: Sequence[Observation], reason_of: Callable[[Observation], str | None]
) -> dict[str, list[Observation]]:
    groups = defaultdict(list)
    for each in observations:
        reason = reason_of(each)
        if reason:
            groups[reason].append(each)
    return groups


def _count(points: int) -> str:
    return "1 point was" if points == 1 else f"{points} points were"


def _untested(report: Report) -> Iterator[str]:
    """What the verdict says nothing about."""
    idle = _never_seen(report)
    if idle:
        advice = "Give a range to whatever prices it."
        yield f"Not tested, being 0 at every point: {', '.join(idle)}. {advice}"
    if report.held:
        held = show_point(report.held)
        yield f"These were held at one value, so the verdict is for that alone: {held}."
    if report.unreached:
        cases = "; ".join(f"{each.condition}, in {each.key}" for each in report.unreached)
        yield f"No point reached these cases, so they were not tested: {cases}."


def _never_seen(report: Report) -> list[str]:
    """The terms that are 0 on both sides throughout, whose agreement shows nothing."""
    terms = [
        term for each in report.observations if each.agreement for term in each.agreement.terms
    ]
    seen = {term.name for term in terms if term.analytic or term.simulated}
    return [name for name in dict.fromkeys(term.name for term in terms) if name not in seen]


def paragraphs(report: Report, usual: Point) -> Iterator[tuple[str, Observation | None]]:
    """Each thing worth saying, with the counterexample that shows it, if there is one."""
    examples = report.counterexamples
    for finding in report.findings:
        if finding.verdict is Verdict.DIFFERS:
            example = examples[finding.name]
            yield f"{finding.describe()} {_counterexample(finding.name, example, usual)}", example
        elif finding.differs:
            yield finding.describe(), None
    yield from ((repair.describe(), None) for repair in report.repairs)
    yield from general_remarks(report, usual)


def general_remarks(report: Report, usual: Point) -> Iterator[tuple[str, Observation | None]]:
    """All that is not about one wrong term."""
    if report.failures:
        share, example = (
            f"{len(report.failures)} of {len(report.observations)}",
            report.counterexamples[FAILURE],
        )
        opening = f"The formula has no value at {share} points."
        yield f"{opening} {_counterexample(FAILURE, example, usual)}", example
    for finding in (each for each in report.findings if not each.differs):
        text = _unclear(finding.name, report) if finding.verdict is Verdict.INCONCLUSIVE else None
        if text:
            yield text, None
        elif finding.agrees_by_floor:
            opening = f"{finding.name} is up to {100 * abs(finding.largest_gap):.3g}% off."
            yield f"{opening} It agrees only because that is tiny beside the other terms.", None
    yield from ((" ".join(caveat).strip(), None) for caveat in caveats(report))
    yield from ((text, None) for text in (*dict.fromkeys(_own_ranges(report)), *_untested(report)))
    yield from ((text, None) for text in report.optimum.paragraphs())
