"""Reasons to think that the user described another system than the formula is about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from validation.audit.conventions import Convention, other_conventions
from validation.audit.idle_keys import IdleKey, idle_keys
from validation.audit.idle_parameters import IdleParameter, idle_parameters
from validation.audit.report import Report
from validation.audit.reruns import Reruns
from validation.audit.shared_factor import SharedFactor, shared_factor
from validation.audit.subject import Subject
from validation.claims import Settings
from validation.description.sentences import listed
from validation.verdicts import Verdict


@dataclass(frozen=True)
class Doubts:
    """`parameters` move no cash at all, and those that are `misplaced` move only other terms'."""

    keys: Sequence[IdleKey] = ()
    parameters: Sequence[IdleParameter] = ()
    misplaced: Sequence[IdleParameter] = ()
    conventions: Sequence[Convention] = ()
    factor: SharedFactor | None = None

    def warnings(self) -> list[str]:
        """What is to be said before anything else."""
        said = [
            f'With {each.key} = "{each.value}" in the system, {listed(each.terms)} would agree, '
            f"at all {each.points} points tried. The key is left out, so it has its default. "
            "Check which is meant before you change the formula."
            for each in self.conventions
        ]
        if self.parameters:
            return [self._of_parameters(), *said]
        return said + [
            f"{each.key} changes nothing: without it, the simulated cash that is compared is the "
            f"same at all {each.points} points tried. Check that the system is the one you mean."
            for each in self.keys
        ]

    def _of_parameters(self) -> str:
        names, keys = [each.name for each in self.parameters], [each.key for each in self.keys]
        terms = list(dict.fromkeys(term for each in self.parameters for term in each.terms))
        points = min(each.points for each in self.parameters)
        said = (
            f"{listed(names)} {'move' if names[1:] else 'moves'} the formula, in {listed(terms)}, "
            f"but no simulated cash that is compared, at {points} points tried."
        )
        if keys:
            said += f" Nor {'do the keys' if keys[1:] else 'does the key'} {listed(keys)}."
        return (
            f"{said} So the system may lack something that the formula assumes. Check that before "
            "you change the formula."
        )

    @property
    def blame_the_system(self) -> bool:
        """Whether the wrong terms may well be owed to the system."""
        return bool(self.parameters or self.conventions)

    def opening(self) -> list[str]:
        """The paragraphs that go before the findings."""
        return [*self.warnings(), *([self.factor.text] if self.factor else [])]

    def closing(self) -> Iterator[str]:
        """Hints on the terms that got no correction."""
        by_terms: dict[tuple[str, ...], list[str]] = {}
        for each in self.misplaced:
            by_terms.setdefault(each.terms, []).append(each.name)
        for terms, names in by_terms.items():
            yield (
                f"In {listed(terms)}, the formula depends on {listed(names)}, and the simulated "
                "cash does not. Either that is a slip, or the system lacks something."
            )

    def with_proviso(self, correction: str) -> str:
        """A correction's sentences, made conditional if the system is in doubt."""
        if not self.blame_the_system:
            return correction
        return f"Only if the system is as you meant it: {correction[0].lower()}{correction[1:]}"

    def to_dict(self) -> dict[str, Any]:
        """Its part of an audit's JSON."""
        return {
            "idle_keys": [each.key for each in self.keys],
            "idle_parameters": [each.name for each in self.parameters],
            "shared_factor": self.factor and self.factor._asdict(),
        }


def doubts_about(subject: Subject, report: Report, settings: Settings) -> Doubts:
    """This takes a few more runs. A built-in model's own scenario is not in doubt."""
    wrong = [e.name for e in report.findings if e.verdict is Verdict.DIFFERS and not e.missing]
    terms = {name for each in report.observations if each.claims for name in each.claims.terms}
    wrong = [name for name in wrong if name in terms]
    factor = shared_factor(subject, report.observations, wrong, settings.seed)
    if not subject.own_scenario:
        return Doubts(factor=factor)
    reruns = Reruns(subject, report.observations, settings)
    keys = idle_keys(reruns)
    reruns.renew()
    found = list(idle_parameters(subject, reruns, wrong))
    reruns.renew()
    conventions = list(other_conventions(reruns, wrong))
    explained = {e.name for e in report.findings if e.repair} | {*(factor.terms if factor else ())}
    explained |= {name for each in conventions for name in each.terms}
    return Doubts(
        keys,
        [each for each in found if not each.moves_other_cash],
        [each for each in found if each.moves_other_cash and not explained & {*each.terms}],
        conventions,
        factor,
    )
