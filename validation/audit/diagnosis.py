"""From wrong terms to what is wrong with each: a slip, a truncated series, or just a pattern."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytic import Claim
from validation.audit.approximations import LooseRepair, repair_approximations
from validation.audit.explanations import Explainer
from validation.audit.findings import Finding, findings
from validation.audit.repair import Repair, Repairer
from validation.audit.series import SeriesFinder
from validation.audit.subject import Observation, Subject
from validation.audit.summands import wrong_costs
from validation.formulas.form import Formulas
from validation.formulas.values import columns_from
from validation.own.cash import PROFIT, TOTAL
from validation.ranges import Point
from validation.verdicts import Verdict

# With fewer points, too many edits would fit by chance.
_FEWEST_POINTS = 4


class Diagnosis(NamedTuple):
    """`corrected` holds the formulas with the `repairs`, if those put every term right."""

    findings: list[Finding]
    repairs: Sequence[Repair] = ()
    corrected: Formulas | None = None


def diagnose(
    subject: Subject,
    observations: Sequence[Observation],
    observe: Callable[[list[Point]], list[Observation]],
    effort: int,
    seed: int,
) -> Diagnosis:
    """Explain the wrong terms and try to repair them; `observe` simulates the fresh points."""
    given = (subject, observations, observe, effort, seed)
    found = Explainer(*given).explain(findings(observations, subject.example))
    repairs, corrected = list[Repair](), None
    wrong = [e.name for e in found if e.verdict is Verdict.DIFFERS and e.claim is Claim.EXACT]
    if subject.formulas and len(observations) >= _FEWEST_POINTS:
        wrong += _without_a_value(subject.formulas, observations)
        terms = {term.name for each in observations for term in each.measured}
        repairer = Repairer(*given)
        repairs = repairer.repair([name for name in dict.fromkeys(wrong) if name in terms])
        loose = [each for each in found if each.claim is not Claim.EXACT]
        repairs += repair_approximations(repairer, [each for each in loose if each.differs])
        fixed = {name for e in repairs if not isinstance(e, LooseRepair) for name in e.terms}
        if fixed >= {*wrong, *(each.name for each in loose)}:
            corrected = repairer.formulas
        found = [
            _with_repair(e, subject.formulas, repairer.formulas, repairs, observations)
            for e in found
        ]
    if subject.own_scenario:
        finder = SeriesFinder(*given)
        for place, each in enumerate(found):
            is_open = each.name in wrong and not (each.repair or each.pattern or each.missing)
            series = finder.find(each.name) if is_open else None
            if series:
                found[place] = replace(each, region=None, approximation=series, keys=series.keys)
    return Diagnosis(found, repairs, corrected)


def _without_a_value(formulas: Formulas, observations: Sequence[Observation]) -> list[str]:
    failed = [each.point for each in observations if each.failure]
    values = formulas.values(columns_from(failed)) if failed else {}
    return [name for name, each in values.items() if np.isnan(each).any()]


def _with_repair(
    finding: Finding,
    written: Formulas,
    repaired: Formulas,
    repairs: Sequence[Repair],
    observations: Sequence[Observation],
) -> Finding:
    name = finding.name
    is_fixed = any(name in each.terms for each in repairs)
    if is_fixed and finding.differs:
        finding = replace(finding, verdict=Verdict.DIFFERS)
    if name in (TOTAL, PROFIT) and finding.verdict is Verdict.DIFFERS:
        costs = wrong_costs(name, written.tree_of(name), observations)
        # What the repaired total also seems to get wrong is only written in an unusual way.
        odd = wrong_costs(name, repaired.tree_of(name), observations) if is_fixed else ()
        finding = replace(finding, wrong_costs=tuple(each for each in costs if each not in odd))
    if not is_fixed:
        return finding
    # The term must be right beside the file's definitions as they are, so a changed one goes in.
    changed = {k for k, line in repaired.definitions.items() if line != written.definitions[k]}
    keep = [each for each in written.definitions if not repaired.needs([each]) & changed]
    return replace(finding, repair=str(repaired.written_out(repaired.terms[name].tree, keep)))
