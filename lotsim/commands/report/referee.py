"""An audit as a referee's note: the term, a counterexample, the correction and the cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analytic import Claim
from lotsim.commands.audit.result import Audit
from lotsim.commands.report.findings import Finding, Tone
from lotsim.commands.report.formulas import Typeset, before_and_after
from lotsim.outputs.tables import TextTable, interval, number, percent, words
from validation.audit.sentences import general_remarks, where_in
from validation.ranges import show_point
from validation.verdicts import Verdict


@dataclass(frozen=True)
class Passage:
    """One heading of the note, and what stands under it, in this order."""

    heading: str
    paragraphs: Sequence[str] = ()
    formulas: Sequence[Typeset] = ()
    tables: Sequence[TextTable] = ()
    commands: Sequence[str] = ()


def of_audit(audit: Audit) -> list[Finding]:
    """Any doubt about the system, and then the verdict."""
    doubts = " ".join(audit._doubts.warnings())
    if not doubts:
        return [_verdict(audit)]
    doubt = Finding("The simulated system may not be the one that is meant.", doubts, Tone.CAUTION)
    return [_verdict(audit), doubt] if audit.verdict is Verdict.AGREES else [doubt, _verdict(audit)]


def _verdict(audit: Audit) -> Finding:
    """With any corrections, and what the error loses."""
    report, points = audit._report, f"{audit.points} points in its ranges"
    if audit.verdict is Verdict.AGREES:
        detail = f"It was compared with the simulation, term by term, at {points}."
        for each in report.findings:
            if each.claim is Claim.APPROXIMATION:
                detail += f" {each.describe()}"
            elif each.claim is not Claim.EXACT:
                detail += f" {each.name} holds as the {each.claim} that it is declared to be."
        return Finding("The audit finds no error in the formula.", detail, Tone.GOOD)
    if audit.verdict is Verdict.INCONCLUSIVE:
        detail = f"It was tried at {points}. The audit says what is still unclear."
        return Finding("The audit cannot yet confirm the formula.", detail, Tone.CAUTION)
    wrong = [each for each in report.findings if each.verdict is Verdict.DIFFERS]
    names = ", ".join(words(each.name) for each in wrong)
    if not wrong:
        lead = (
            "The formula has no value in places."
            if report.failures
            else "The stated optimum is wrong."
        )
    elif all(each.approximation for each in wrong):
        lead = f"The formula is only an approximation in {names}."
    else:
        lead = f"The formula is wrong in {names}."
    doubts = audit._doubts
    if doubts.blame_the_system:
        lead = f"For the system as it is written, t{lead[1:]}"
    said = [doubts.factor.text] if doubts.factor else []
    said += [doubts.with_proviso(each.instruction) for each in audit._repairs]
    said += audit._cost.in_short()
    return Finding(lead, " ".join(said) or f"It was tried at {points}.", Tone.BAD)


def passages(audit: Audit) -> Iterator[Passage]:
    """The note's headings in order, leaving out any with nothing to say."""
    report = audit._report
    doubts = audit._doubts
    if doubts.warnings():
        yield Passage("First check the system", doubts.warnings())
    flawed = [each.describe() for each in report.findings if each.differs]
    if flawed:
        shared = [doubts.factor.text] if doubts.factor else []
        yield Passage("What is wrong", [*shared, " ".join(flawed), *doubts.closing()])
    yield from _counterexamples(audit)
    if audit._formulas:
        shown = [
            line for each in audit._repairs for line in before_and_after(audit._formulas, each)
        ]
        said = [doubts.with_proviso(each.describe()) for each in audit._repairs]
        wrong = (each for each in report.findings if each.verdict is Verdict.DIFFERS)
        left = [words(each.name) for each in wrong if not (each.repair or each.approximation)]
        if left:
            said.append(f"No small edit was found that puts {', '.join(left)} right.")
        if said:
            yield Passage("The correction", said, shown)
    costs = audit._cost.paragraphs()
    if costs:
        yield Passage("What the error costs", costs)
    corrections = {each.describe() for each in audit._repairs}
    others = [text for text, _ in general_remarks(report, audit._usual) if text not in corrections]
    if others:
        yield Passage("Also", others)


def _counterexamples(audit: Audit) -> Iterator[Passage]:
    """Terms that fail at the same point share a table."""
    examples = {k: e for k, e in audit._report.counterexamples.items() if k in e.comparisons}
    points = {show_point(each.point): each.point for each in examples.values()}
    for place, point in enumerate(points.values()):
        terms = [each.comparisons[name] for name, each in examples.items() if each.point == point]
        rows = [
            (
                words(e.name),
                number(e.analytic),
                interval(e.simulated, e.half_width),
                percent(e.gap, matters=True),
            )
            for e in terms
        ]
        table = TextTable("", ("term", "formula", "simulation", "gap"), rows)
        command = audit._replay(point)
        yield Passage(
            "Another counterexample" if place else "A counterexample",
            [f"Take {where_in(point, audit._usual)}."],
            (),
            [table],
            [command] if command else [],
        )
