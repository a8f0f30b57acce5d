"""What an audit found."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

from analytic import Claim
from lotsim.commands.audit.costs import CostOfError
from lotsim.commands.audit.headline import headline
from lotsim.errors import InputError
from lotsim.outputs.outcome import Outcome
from lotsim.outputs.tables import TextTable, allowed, percent, readings_table, words
from sim.errors import choices
from validation.audit.regret import Regret
from validation.audit.repair import Repair
from validation.audit.report import FAILURE, Report
from validation.audit.sentences import caveats, paragraphs
from validation.audit.subject import Observation, Subject
from validation.audit.system_doubts import Doubts
from validation.description.system import Description
from validation.ranges import Point
from validation.verdicts import Verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


Replay = Callable[[Point], str | None]


class Audit(Outcome):
    """`findings` has each term and check; `counterexamples` has a point for each wrong one.

    `regret` is what following the formula's optimum loses at the example, as a share. It may take
    a search, so it is worked out when it is first needed.
    """

    def __init__(
        self,
        name: str,
        report: Report,
        subject: Subject,
        replay: Replay,
        seed: int,
        find_regret: Callable[[], Regret | None],
        doubts: Doubts,
        find_description: Callable[[], Description],
    ) -> None:
        self._doubts, self._find_description = doubts, find_description
        self._report, self._usual, self._replay = report, subject.usual, replay
        self._cost = CostOfError(report, subject.usual, find_regret)
        self._formulas = subject.formulas
        self._readings = dict(subject.formulas.readings) if subject.formulas else {}
        self.name, self.seed, self.verdict = name, seed, report.verdict
        self.points = len(report.observations)
        self.findings = {each.name: each for each in report.findings}
        self.counterexamples = {key: each.point for key, each in report.counterexamples.items()}
        if doubts.blame_the_system or _every_term_differs(report):
            self._description = self.system

    @property
    def warnings(self) -> list[str]:
        """What is amiss in the scenario, and not in the formula."""
        return [*self._doubts.warnings(), *(finding for finding, _ in caveats(self._report))]

    @cached_property
    def system(self) -> Description:
        """The simulated system in sentences, and what it did at the example. Print it."""
        return self._find_description()

    @property
    def regret(self) -> float | None:
        """0 if the audit found no fault; None if there is no optimum to follow or to search."""
        return self._cost.share

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. This works out the regret, which may take a search."""
        report = self._report
        terms = [
            {
                **asdict(each),
                "description": each.describe() if each.differs else None,
                "counterexample": self._example(each.name),
            }
            for each in report.findings
        ]
        return {
            **{key: getattr(self, key) for key in ("name", "verdict", "points", "seed")},
            "terms": terms,
            "corrections": [
                {"key": each.line.key, "plain": str(each.tree), "terms": list(each.terms)}
                | {key: getattr(each, key) for key in ("write", "in_place_of", "reads", "fresh")}
                for each in (*report.repairs, *report.optimum.repairs)
            ],
            **self._cost.to_dict(),
            **self._doubts.to_dict(),
            "system": self.system.to_dict(),
            "held": report.held,
            "unreached": [each._asdict() for each in report.unreached],
            "read_as": self._readings,
            "warnings": self.warnings,
            "failures": [{"point": each.point, "reason": each.failure} for each in report.failures],
            "failure_counterexample": self._example(FAILURE) if report.failures else None,
            "optimum": report.optimum.to_dict(),
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for each term at each point."""
        import pandas as pd

        rows = []
        for number, each in enumerate(self._report.observations):
            results = [
                {"term": name, **asdict(term), "gap": term.gap}
                for name, term in each.comparisons.items()
            ] or [{"term": FAILURE, "verdict": Verdict.DIFFERS, "failure": each.failure}]
            rows += [{"point": number, **each.point, **result} for result in results]
        return pd.DataFrame(rows).drop(columns="name", errors="ignore")

    def plot(self, ax: "Axes | None" = None, term: str | None = None) -> "Axes":
        """Where a term is off, and by how much; by default, the worst term.

        Args:
            ax: The Matplotlib axes to draw on. By default, new ones.
            term: The name of the term to draw.

        Returns:
            The axes that were drawn on.
        """
        from lotsim.commands.audit.figure import plot_errors

        if term is not None and term not in self.findings:
            raise InputError(f"term: there is no '{term}'; {choices(term, self.findings)}")
        ranked = sorted(
            self.findings.values(),
            key=lambda f: (f.verdict is Verdict.DIFFERS, f.differs, abs(f.largest_gap)),
        )
        if not ranked:
            raise InputError(f"{self.name}: the formula has no value anywhere, so nothing to plot")
        return plot_errors(
            self._report.observations, self.findings[term] if term else ranked[-1], ax
        )

    @property
    def _repairs(self) -> list[Repair]:
        """Those of the terms, and then those of the stated optimum."""
        return [*self._report.repairs, *self._report.optimum.repairs]

    def _example(self, name: str) -> dict[str, Any] | None:
        found: Observation | None = self._report.counterexamples.get(name)
        if found is None:
            return None
        term = found.comparisons.get(name)
        values = {"analytic": term.analytic, "simulated": term.simulated} if term else {}
        return {"point": found.point, **values, "command": self._replay(found.point)}

    def _headline(self) -> str:
        return f"{self.name}: {headline(self._report)}"

    def _tables(self) -> list[TextTable]:
        findings = self._report.findings
        rows = [
            (
                words(each.name) + ("" if each.claim is Claim.EXACT else f" ({each.claim})"),
                *map(str, (each.agrees, each.differs, each.inconclusive)),
                percent(each.largest_gap, matters=each.verdict is not Verdict.AGREES),
                allowed(each.tolerance),
                str(each.verdict),
            )
            for each in findings
        ]
        columns = ("term", "agree", "differ", "unclear", "largest gap", "tolerance", "verdict")
        tables = readings_table(self._readings)
        if rows:
            tables.append(TextTable("", columns, rows))
        return tables

    def _remarks(self) -> list[str]:
        remarks = [line for text in self._doubts.opening() for line in ("", text)]
        corrections = {each.describe() for each in self._repairs}
        for text, example in paragraphs(self._report, self._usual):
            command = self._replay(example.point) if example and self.points > 1 else None
            remarks += ["", self._doubts.with_proviso(text) if text in corrections else text]
            if command:
                remarks.append(f"$ {command}")
        for text in (*self._doubts.closing(), *self._cost.paragraphs()):
            remarks += ["", text]
        return remarks[1:]


def _every_term_differs(report: Report) -> bool:
    """Of the terms that the formula has, and that are not 0 throughout."""
    terms = (each.agreement.terms for each in report.observations if each.agreement)
    claimed = {term.name for each in terms for term in each if term.analytic}
    return bool(claimed) and all(
        each.verdict is Verdict.DIFFERS for each in report.findings if each.name in claimed
    )
