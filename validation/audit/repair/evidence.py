"""What the simulation gave for each term, against which an edited formula is tried."""

from collections.abc import Sequence

import numpy as np

from sim.expressions.tree import ExpressionError, Node
from sim.scenario.distributions import Floats
from validation.audit.regions import Mask
from validation.audit.repair.edits import Edit
from validation.audit.subject import Observation
from validation.floor import is_trade
from validation.formulas.values import EXACT, Accuracy, Columns, columns_from, evaluate
from validation.verdicts import DECAYING, RANDOM

_IN_FLOATS = EXACT._replace(rounding=np.inf)


def values_of(tree: Node, columns: Columns, accuracy: Accuracy = EXACT) -> Floats:
    """NaN for an edit that asks for too much work, as a sum up to the demand may."""
    try:
        row: Floats = evaluate([tree], columns, accuracy)[0]
    except ExpressionError:
        return np.full(1, np.nan)
    return row


class Evidence:
    """At `points`, each term's `truth` is known to within its `doubt`.

    For a term that is `only_typing`, one of the many larger edits could fit by chance.
    """

    tells_edits_apart = True
    """Whether a correction must be the only formula that fits."""

    def __init__(self, observations: Sequence[Observation], terms: Sequence[str]) -> None:
        kept = [
            each
            for each in observations
            if each.measured and not (each.part_cycle or each.is_unsettled)
        ]
        self.observations, self.points = kept, [each.point for each in kept]
        self.columns = columns_from(self.points) if kept else {}
        found = [{term.name: term for term in each.measured} for each in kept]
        gross = np.array([sum(abs(term.simulated) for term in each.measured) for each in kept])
        costs = np.array(
            [sum(abs(e.simulated) for e in each.measured if not is_trade(e.name)) for each in kept]
        )
        self.truth: dict[str, Floats] = {}
        self.doubt: dict[str, Floats] = {}
        self.is_noisy: dict[str, bool] = {}
        for name in terms:
            pairs = [
                (e[name].simulated, e[name].half_width) if name in e else (0, 0) for e in found
            ]
            self.truth[name], noise = np.reshape(pairs, (-1, 2)).T
            self.is_noisy[name] = is_noisy = not (noise <= 1e-9 * gross).all()
            band = RANDOM if is_noisy else DECAYING
            # An interval that is not known rules nothing out.
            noise = np.nan_to_num(noise, nan=np.inf)
            floor = band.floor * (costs if is_noisy else gross)
            relative = np.full(len(kept), band.relative)
            if is_noisy:  # A lone total may have been judged more closely.
                relative = np.fmin(relative, [e[name].tolerance if name in e else 1 for e in found])
            self.doubt[name] = noise + relative * np.abs(self.truth[name]) + floor
        self.only_typing = dict(self.is_noisy)

    def admits(self, edit: Edit) -> bool:
        """Whether the edit is of a kind that would show a slip."""
        return True

    def probe_among(self, name: str, places: Sequence[int], gaps: Floats) -> int:
        """The point at which to try edits first, which is where the term is furthest off."""
        return max(places, key=lambda each: gaps[each])

    def agreement(self, name: str, tree: Node) -> Mask:
        """The points at which a tree, written out, meets the term's simulated value."""
        meets: Mask = np.abs(values_of(tree, self.columns) - self.truth[name]) <= self.doubt[name]
        return meets

    def agrees(self, name: str, tree: Node) -> bool:
        """Whether it meets the term at every point. More digits are tried at one miss at a time."""
        truth, doubt = self.truth[name], self.doubt[name]
        gaps = np.abs(values_of(tree, self.columns, _IN_FLOATS) - truth)
        return all(
            abs(values_of(tree, columns_from([self.points[i]]))[0] - truth[i]) <= doubt[i]
            for i in np.flatnonzero(~(gaps <= doubt))
        )
