"""A term that is declared an approximation: is it one, or is it a slip?"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sim.expressions.tree import BINDERS, Node
from validation.audit.findings import Finding
from validation.audit.repair import Repair, Repairer
from validation.audit.repair.edits import Edit
from validation.audit.repair.evidence import Evidence, values_of
from validation.audit.subject import Observation
from validation.formulas.form import Formulas
from validation.formulas.trees import node_at

NEARLY_ALL = 0.9
"""The share of the points at which an approximation holds nearly everywhere."""
# Among hundreds of edits, some bring a fair approximation a little closer by chance.
_CLOSER = 1 / 3
_MOST_DROPPED, _CURVES = 3, {"exp", "log", *BINDERS}


@dataclass(frozen=True)
class LooseRepair(Repair):
    """One that leaves the term an approximation."""

    def describe(self) -> str:
        """The instruction, and what it achieves."""
        return (
            f"{self.instruction} With that, {' and '.join(self.terms)} is within its tolerance at "
            f"{NEARLY_ALL:.0%} of the points or more, with {self.fresh} new ones that played no "
            "part in the search. It stays an approximation, so another edit may do as well."
        )


class _SmallEditsOnly(Evidence):
    def admits(self, edit: Edit) -> bool:
        """To put the exact function in the place of its series would mend any approximation."""
        old, new = (
            Counter(node.kind if node.parts else str(node) for node in tree.walk())
            for tree in (node_at(edit.line.tree, edit.path), edit.new)
        )
        return (old - new).total() <= _MOST_DROPPED and not (new - old).keys() & _CURVES


class LooseEvidence(_SmallEditsOnly):
    """For the terms in `tolerances`, an edit of `written` need only hold nearly everywhere."""

    tells_edits_apart = False

    def __init__(
        self,
        written: Formulas,
        tolerances: Mapping[str, float],
        observations: Sequence[Observation],
        terms: Sequence[str],
    ) -> None:
        super().__init__(observations, terms)
        self._gaps, self._noise = {}, dict(self.doubt)
        for name, tolerance in tolerances.items():
            self.doubt[name] = self.doubt[name] + tolerance * np.abs(self.truth[name])
            self.only_typing[name] = self.is_noisy[name] = True
            self._gaps[name] = self._gaps_of(name, written.tree_of(name))

    def agrees(self, name: str, tree: Node) -> bool:
        """Whether it holds and is no worse nearly everywhere, and much closer where it missed."""
        if name not in self._gaps:
            return super().agrees(name, tree)
        before, after = self._gaps[name], self._gaps_of(name, tree)
        missed = before > self.doubt[name]
        is_fit = (after <= self.doubt[name]) & (after <= before + self._noise[name])
        if is_fit.mean() < NEARLY_ALL:
            return False
        return not missed.any() or bool(np.median(after[missed] / before[missed]) <= _CLOSER)

    def probe_among(self, name: str, places: Sequence[int], gaps: np.ndarray) -> int:
        """A middling point, since the right edit may still miss at the worst."""
        return sorted(places, key=lambda each: gaps[each])[len(places) // 2]

    def _gaps_of(self, name: str, tree: Node) -> np.ndarray:
        return np.nan_to_num(np.abs(values_of(tree, self.columns) - self.truth[name]), nan=np.inf)


def repair_approximations(repairer: Repairer, missing: Sequence[Finding]) -> list[Repair]:
    """For approximations that miss somewhere: an edit that makes each exact, or else nearly right.

    One that holds nearly everywhere may well have left out a small part on purpose, so only a
    typing error counts against it.
    """
    rare = {each.name for each in missing if each.share_held >= NEARLY_ALL}

    def exact(observations: Sequence[Observation], terms: Sequence[str]) -> Evidence:
        evidence = _SmallEditsOnly(observations, terms)
        evidence.only_typing |= dict.fromkeys(rare, True)
        return evidence

    # A random run stops once it can judge the tolerance, which is too soon to show exactness.
    repairs = repairer.repair([each.name for each in missing if not each.is_random], exact)
    fixed = rare.union(*(each.terms for each in repairs))
    tolerances = {each.name: each.tolerance for each in missing if each.name not in fixed}
    loose: Callable[..., Evidence] = partial(LooseEvidence, repairer.formulas, tolerances)
    return repairs + [LooseRepair(**vars(e)) for e in repairer.repair(list(tolerances), loose)]
