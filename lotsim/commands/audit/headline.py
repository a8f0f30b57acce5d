"""An audit's verdict in one line."""

from analytic import Claim
from lotsim.outputs.tables import words
from validation.audit.report import Report
from validation.verdicts import Verdict


def headline(report: Report) -> str:
    """The verdict, what it is owed to, the number of points, and where approximations held."""
    verdict, count = report.verdict, len(report.observations)
    named = [each.name for each in report.findings if each.verdict is verdict]
    if report.optimum.verdict is verdict:
        named.append("the optimum")
    if report.failures:
        named.append("having no value")
    if verdict is Verdict.INCONCLUSIVE and any(each.suspect for each in report.shortages):
        named.append("an unpriced shortage")
    if not named:
        named.append("most points")
    where = "" if verdict is Verdict.AGREES else f" in {', '.join(map(words, named))}"
    points = f"{count} points" if count > 1 else "1 point"
    said = f"{verdict}{where} ({points})"
    loose = [each for each in report.findings if each.claim is Claim.APPROXIMATION]
    tested = [each for each in loose if each.agrees or each.differs or each.inconclusive]
    if tested:
        shares = ", ".join(f"{words(each.name)} at {_share(each.share_held)}" for each in tested)
        said += f"; as an approximation, it held in {shares} of the points"
    untested = [words(each.name) for each in loose if each not in tested]
    return f"{said}; no point tested {', '.join(untested)}" if untested else said


def _share(share: float) -> str:
    """Never rounded to all or to none."""
    return f"{share:.1%}".replace(".0%", "%") if not 0.01 <= share <= 0.99 else f"{share:.0%}"
