"""An audit's verdict in one line."""

from lotsim.outputs.tables import words
from validation.audit.report import Report
from validation.verdicts import Verdict


def headline(report: Report) -> str:
    """The verdict, what it is owed to, and the number of points."""
    verdict, count = report.verdict, len(report.observations)
    named = [each.name for each in report.findings if each.verdict is verdict]
    if report.optimum.verdict is verdict:
        named.append("the optimum")
    if report.failures:
        named.append("having no value")
    if verdict is Verdict.INCONCLUSIVE and any(each.suspect for each in report.shortages):
        named.append("an unpriced shortage")
    where = "" if verdict is Verdict.AGREES else f" in {', '.join(map(words, named))}"
    points = f"{count} points" if count > 1 else "1 point"
    return f"{verdict}{where} ({points})"
