"""Points aimed at the cases of a model file's formulas, and at the borders between them."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from sim.scenario.distributions import Floats
from validation.formulas.cases import Cases
from validation.formulas.form import Formulas
from validation.ranges import Point, Range

_SCOUTS, _A_CASE, _MOST_TRIED = 512, 3, 24
# How far from a border a point lies, as a share of the way through its case.
_INSET = 0.005


def points_in_cases(
    formulas: Formulas, ranges: Mapping[str, Range], allows: Callable[[Point], bool], seed: int
) -> list[Point]:
    """Allowed points inside each case and just inside its borders, rare cases first."""
    if not (formulas.switches and any(each.varies for each in ranges.values())):
        return []

    def allowed(shares: Floats) -> list[Point]:
        points = (
            {key: span.at(share) for (key, span), share in zip(ranges.items(), row, strict=True)}
            for row in shares[:_MOST_TRIED].tolist()
        )
        return list(itertools.islice(filter(allows, points), _A_CASE))

    cases = Cases(formulas.switches, ranges, {})
    generator = np.random.default_rng(abs(seed))
    known = generator.random((_SCOUTS, len(ranges)))
    # A line between two points that the constraints allow mostly stays allowed.
    is_allowed = ~formulas.breaches(cases.columns(known)).any(axis=0)
    if is_allowed.sum() > 16:
        known = known[np.broadcast_to(is_allowed, len(known))]
    middles, borders = cases.explore(known, generator, _INSET)
    numbers = cases.numbers(np.concatenate([known, middles, borders]))
    usual, inner, outer = np.split(numbers, np.cumsum([len(known), len(middles)]))
    rarest = sorted(np.unique(numbers), key=lambda number: (usual == number).sum())
    groups = [
        allowed(shares[labels == number])
        for number in rarest[:_MOST_TRIED]
        for shares, labels in ((middles, inner), (borders, outer))
    ]
    return [point for row in itertools.zip_longest(*groups) for point in row if point]
